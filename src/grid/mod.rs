//! The uniform grid, its division among ranks, and the arrays that a rank keeps on its block.

mod faces;
mod field;
mod marks;
mod partition;
mod tile;

pub(crate) use faces::Faces;
pub(crate) use field::{Field, Piece};
pub(crate) use marks::Marks;
pub(crate) use partition::{Block, Partition};
pub(crate) use tile::{Tile, TileRow};

/// An array on a block with a rim that mirrors the neighbouring blocks' edges.
pub(crate) trait Rimmed {
    /// Appends the edge that the neighbour on a side (0 lower, 1 upper) needs.
    fn pack(&self, axis: usize, side: usize, edge: &mut Vec<f64>);

    /// Fills the rim on a side with what the neighbour there packed.
    fn unpack(&mut self, axis: usize, side: usize, edge: &[f64]);
}

/// A uniform grid. Arrays are indexed by axis; a 1D grid has one row of cells on y ∈ [0, 1].
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Grid {
    pub dimensions: usize,
    pub cells: [usize; 2],
    pub lower: [f64; 2],
    pub upper: [f64; 2],
    pub periodic: [bool; 2],
}

impl Grid {
    pub fn cell_count(&self) -> usize {
        self.cells[0] * self.cells[1]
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
