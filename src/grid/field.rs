//! The solution on one block, laid out for vector lanes that run across cells.

use super::{Block, Rimmed};
use crate::simd::AlignedVec;

/// Values at the Gauss points of a block's cells and of one layer of ghost cells.
///
/// A row is a sequence of tiles. A tile holds `lanes` neighbouring cells as
/// `[variable][y point][x point][lane]`, so each value of the tile is one vector. Tile 0 of a row
/// ends with the left ghost, and the block's own cells start with tile 1. The right ghost follows
/// the last cell, and any lanes after it are padding that nothing depends on.
#[derive(Clone)]
pub(crate) struct Field {
    data: AlignedVec,
    cells: [usize; 2],
    /// 1 in 2D, 0 in 1D.
    ghost_rows: usize,
    values_per_cell: usize,
    lanes: usize,
    row_length: usize,
}

/// Some tiles of row `j`.
#[derive(Clone)]
pub(crate) struct Piece {
    pub j: isize,
    pub tiles: std::ops::Range<usize>,
}

impl Field {
    /// `lanes` is a power of two.
    pub fn new(block: &Block, dimensions: usize, values_per_cell: usize, lanes: usize) -> Self {
        let ghost_rows = dimensions - 1;
        let row_length = (block.cells[0].div_ceil(lanes) + 2) * values_per_cell * lanes;
        Self {
            data: AlignedVec::zeros(row_length * (block.cells[1] + 2 * ghost_rows)),
            cells: block.cells,
            ghost_rows,
            values_per_cell,
            lanes,
            row_length,
        }
    }

    /// The block's extent, without ghosts.
    pub fn cells(&self) -> [usize; 2] {
        self.cells
    }

    pub fn values_per_cell(&self) -> usize {
        self.values_per_cell
    }

    pub fn lanes(&self) -> usize {
        self.lanes
    }

    /// The tiles of a row that hold the block's own cells are `1..=tiles()`.
    pub fn tiles(&self) -> usize {
        self.cells[0].div_ceil(self.lanes)
    }

    /// The whole array, for use with [`Self::offset`] and [`Self::row_range`].
    pub fn data(&self) -> &[f64] {
        &self.data
    }

    pub fn data_mut(&mut self) -> &mut [f64] {
        &mut self.data
    }

    /// Where row `j` lies in the array. Ghost rows are −1 and the block's height.
    #[inline(always)]
    pub fn row_range(&self, j: isize) -> std::ops::Range<usize> {
        let start = (j + self.ghost_rows as isize) as usize * self.row_length;
        start..start + self.row_length
    }

    /// Where some tiles of row `j` lie in the array.
    #[inline(always)]
    pub fn tile_range(&self, j: isize, tiles: std::ops::Range<usize>) -> std::ops::Range<usize> {
        let (start, tile) = (self.row_range(j).start, self.values_per_cell * self.lanes);
        start + tiles.start * tile..start + tiles.end * tile
    }

    /// The pieces of strips `strip` tiles wide, going up each. In 2D a strip begins with its ghosts.
    pub fn pieces(&self, strip: usize) -> impl Iterator<Item = Piece> + use<> {
        let (end, rows) = (self.tiles() + 1, -(self.ghost_rows as isize)..self.cells[1] as isize);
        (1..end).step_by(strip).flat_map(move |first| {
            rows.clone().map(move |j| Piece { j, tiles: first..end.min(first + strip) })
        })
    }

    #[inline(always)]
    pub fn piece(&self, piece: &Piece) -> &[f64] {
        &self.data[self.tile_range(piece.j, piece.tiles.clone())]
    }

    #[inline(always)]
    pub fn piece_mut(&mut self, piece: &Piece) -> &mut [f64] {
        let range = self.tile_range(piece.j, piece.tiles.clone());
        &mut self.data[range]
    }

    /// Where the first value of cell (`i`, `j`) lies. The others follow every `lanes` places.
    #[inline(always)]
    pub fn offset(&self, i: isize, j: isize) -> usize {
        let slot = (i + self.lanes as isize) as usize;
        let lane = slot & (self.lanes - 1);
        self.row_range(j).start + (slot - lane) * self.values_per_cell + lane
    }

    /// Copies the first `values.len()` values of a cell out, as `[variable][y point][x point]`.
    #[inline]
    pub fn read_cell(&self, i: isize, j: isize, values: &mut [f64]) {
        let cell = &self.data[self.offset(i, j)..];
        for (index, value) in values.iter_mut().enumerate() {
            *value = cell[index * self.lanes];
        }
    }

    /// The inverse of [`Self::read_cell`].
    #[inline]
    pub fn write_cell(&mut self, i: isize, j: isize, values: &[f64]) {
        let offset = self.offset(i, j);
        let cell = &mut self.data[offset..];
        for (index, value) in values.iter().enumerate() {
            cell[index * self.lanes] = *value;
        }
    }
}

/// Rows travel as they lie in memory, so all ranks must use the same number of lanes.
impl Rimmed for Field {
    fn pack(&self, axis: usize, side: usize, edge: &mut Vec<f64>) {
        let outermost = (side * (self.cells[axis] - 1)) as isize;
        if axis == 1 {
            return edge.extend_from_slice(&self.data[self.row_range(outermost)]);
        }
        edge.resize(self.cells[1] * self.values_per_cell, 0.0);
        for (j, cell) in (0..).zip(edge.chunks_exact_mut(self.values_per_cell)) {
            self.read_cell(outermost, j, cell);
        }
    }

    fn unpack(&mut self, axis: usize, side: usize, edge: &[f64]) {
        let ghost = [-1, self.cells[axis] as isize][side];
        if axis == 1 {
            let row = self.row_range(ghost);
            return self.data[row].copy_from_slice(edge);
        }
        for (j, cell) in (0..).zip(edge.chunks_exact(self.values_per_cell)) {
            self.write_cell(ghost, j, cell);
        }
    }
}
