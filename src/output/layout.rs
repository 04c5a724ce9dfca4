//! The shapes of the arrays on a grid, and the boxes that a block of cells takes in them.

use crate::case::Case;
use crate::grid::{Block, Grid};
use crate::parallel::{Reduction, Team};

/// A slab is a quarter of a block, but holds no less state than is worth a collective write. On one
/// host it is an eighth, and no more than stays in cache.
const LEAST_BYTES: usize = 1 << 19;
const CACHED_BYTES: usize = 1 << 20;

/// All that the shapes of a snapshot's arrays depend on.
#[derive(Clone, Copy)]
pub(crate) struct Layout {
    pub grid: Grid,
    /// Points per cell along x and y; along y a 1D cell has one.
    pub points: [usize; 2],
    /// With the tracers.
    pub variables: usize,
}

impl Layout {
    pub fn new(case: &Case) -> Self {
        let points = [0, 1].map(|axis| if axis < case.grid.dimensions { case.scheme.degree + 1 } else { 1 });
        Self { grid: case.grid, points, variables: case.all_variables() }
    }

    pub fn points_per_cell(&self) -> usize {
        self.points[0] * self.points[1]
    }

    pub fn values_per_cell(&self) -> usize {
        self.variables * self.points_per_cell()
    }

    /// Turns `[x, y]` into the order of a file: `[y, x]`, or `[x]` in 1D. This gives the shape of
    /// `/troubled`, and the start and count of a block there and in `/state`.
    pub fn file_order(&self, by_axis: [usize; 2]) -> Vec<usize> {
        by_axis[..self.grid.dimensions].iter().rev().copied().collect()
    }

    pub fn state_shape(&self) -> Vec<usize> {
        [self.file_order(self.grid.cells), vec![self.variables], self.file_order(self.points)].concat()
    }

    /// That of `/state` on an adaptive grid, which lists its cells.
    pub fn listed_shape(&self, cells: usize) -> Vec<usize> {
        [vec![cells, self.variables], self.file_order(self.points)].concat()
    }

    /// The shape of a field for ParaView: `[1, y, x]`, and for a vector its components.
    pub fn field_shape(&self, components: usize) -> Vec<usize> {
        let [_, points] = self.field_box(&Block { start: [0; 2], cells: self.grid.cells });
        points.into_iter().chain((components > 1).then_some(components)).collect()
    }

    /// The start and count of a block in a field.
    pub fn field_box(&self, block: &Block) -> [[usize; 3]; 2] {
        let scaled = |first, cells: [usize; 2]| [first, cells[1] * self.points[1], cells[0] * self.points[0]];
        [scaled(0, block.start), scaled(1, block.cells)]
    }

    /// Collective. Cuts this rank's block into slabs, which follow each other in row-major order.
    /// Empty ones at the end give all ranks the same number.
    pub fn slabs(&self, team: &Team) -> Vec<Block> {
        let (block, cell_bytes) = (team.block, self.values_per_cell() * size_of::<f64>());
        // A parallel file system wants few and large writes.
        let (parts, most) = if team.comm.spans_nodes() { (4, usize::MAX) } else { (8, CACHED_BYTES) };
        let cells = block.cell_count().div_ceil(parts).clamp(LEAST_BYTES / cell_bytes, most / cell_bytes);
        let size = [cells.min(block.cells[0]), (cells / block.cells[0]).max(1)];
        let corners = |axis: usize| (0..block.cells[axis]).step_by(size[axis]);
        let slab = |corner: [usize; 2]| Block {
            start: [0, 1].map(|axis| block.start[axis] + corner[axis]),
            cells: [0, 1].map(|axis| size[axis].min(block.cells[axis] - corner[axis])),
        };
        let mut slabs: Vec<_> = corners(1).flat_map(|j| corners(0).map(move |i| [i, j])).map(slab).collect();
        let mut most = [slabs.len() as u64];
        team.comm.reduce(&mut most, Reduction::Max);
        slabs.resize(most[0] as usize, Block { start: block.start, cells: [0; 2] });
        slabs
    }
}
