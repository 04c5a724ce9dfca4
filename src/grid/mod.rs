//! Uniform and adaptive grids, their division among ranks, and the arrays that a rank keeps on them.

mod band;
mod faces;
mod field;
mod levels;
mod links;
mod marks;
mod metric;
mod partition;
mod patch_layout;
mod scales;
mod sfc_partition;
mod tile;
mod tree;

pub(crate) use band::{Band, Piece};
pub(crate) use faces::{Beside, Faces, Layers, Located, Run};
pub(crate) use field::Field;
pub(crate) use levels::{Levels, MOST_CELLS, Patch, SIDE};
pub(crate) use links::{Links, Mortar};
pub(crate) use marks::Marks;
pub(crate) use metric::{ByPoint, Geometry, Metric};
pub(crate) use partition::{Block, Partition};
pub(crate) use patch_layout::{LocalPatch, Neighbour, PatchLayout};
pub(crate) use scales::Scales;
pub(crate) use sfc_partition::SfcPartition;
pub(crate) use tile::{Tile, TileRow};
pub(crate) use tree::Tree;

/// A column and a row of a field. Its ghosts are at −1 and at its extent.
pub(crate) type Place = [isize; 2];

/// The place across a side (0 lower, 1 upper).
#[inline(always)]
pub(crate) fn beyond(mut place: Place, axis: usize, side: usize) -> Place {
    place[axis] += 2 * side as isize - 1;
    place
}

/// A cell at the domain's edge.
#[derive(Clone, Copy)]
pub(crate) struct Outer {
    pub place: Place,
    /// See [`Band::halvings`].
    pub halvings: usize,
    /// Its index along the edge, among cells of its size.
    pub along: usize,
}

/// A uniform grid. Arrays are indexed by axis; a 1D grid has one row of cells on y ∈ [0, 1].
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Grid {
    pub dimensions: usize,
    pub cells: [usize; 2],
    pub lower: [f64; 2],
    pub upper: [f64; 2],
    pub periodic: [bool; 2],
    pub geometry: Geometry,
}

impl Grid {
    pub fn cell_count(&self) -> usize {
        self.cells[0] * self.cells[1]
    }

    /// The grid whose cells are 2^`halvings` times as wide and high.
    pub fn coarsened(&self, halvings: usize) -> Self {
        Self { cells: self.cells.map(|cells| (cells >> halvings).max(1)), ..*self }
    }

    /// The parts within the grid of a span of cells, from the first to the last, and of its periodic images.
    pub fn images(&self, axis: usize, [low, high]: [isize; 2]) -> impl Iterator<Item = [usize; 2]> + use<> {
        let (count, turns) = (self.cells[axis] as isize, if self.periodic[axis] { -1..2 } else { 0..1 });
        let parts =
            turns.map(move |turns| [(low + turns * count).max(0), (high + turns * count).min(count - 1)]);
        parts.filter(|[low, high]| low <= high).map(|part| part.map(|cell| cell as usize))
    }

    /// The point `xi` ∈ [−1, 1] of the face of a cell on a side (0 lower, 1 upper) of the domain.
    pub fn on_side(&self, axis: usize, side: usize, along: usize, xi: f64) -> [f64; 2] {
        let mut point = [self.lower, self.upper][side];
        point[1 - axis] = self.position(1 - axis, along, xi);
        point
    }

    /// Each axis's name with some words about it, for a message.
    pub fn describe(&self, words: impl Fn(usize) -> String) -> String {
        (0..self.dimensions)
            .map(|axis| format!("{} {}", ["x", "y"][axis], words(axis)))
            .collect::<Vec<_>>()
            .join(", ")
    }

    /// From one point to the nearest periodic image of another.
    pub fn offset(&self, from: [f64; 2], to: [f64; 2]) -> [f64; 2] {
        [0, 1].map(|axis| {
            let (offset, length) = (to[axis] - from[axis], self.upper[axis] - self.lower[axis]);
            if self.periodic[axis] && offset.abs() > 0.5 * length {
                offset - length.copysign(offset)
            } else {
                offset
            }
        })
    }

    pub fn spacing(&self, axis: usize) -> f64 {
        (self.upper[axis] - self.lower[axis]) / self.cells[axis] as f64
    }

    /// The position of the point `xi` ∈ [−1, 1] of a cell. It is measured from the domain's
    /// middle, so that mirror images on a domain centred at zero differ in sign only.
    pub fn position(&self, axis: usize, cell: usize, xi: f64) -> f64 {
        let middle = 0.5 * (self.lower[axis] + self.upper[axis]);
        let offset = cell as f64 + 0.5 - 0.5 * self.cells[axis] as f64;
        middle + (offset + 0.5 * xi) * self.spacing(axis)
    }
}
