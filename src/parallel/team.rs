//! The ranks that share a grid.

use std::cell::OnceCell;

use super::Comm;
use crate::grid::{Block, Grid, Partition};

/// The ranks that hold a block of a grid, and this rank's place among them. On an adaptive grid
/// the partition is unused, and the block is the extent of the field that holds the rank's patches.
pub(crate) struct Team {
    pub comm: Comm,
    pub grid: Grid,
    pub partition: Partition,
    pub block: Block,
    node: OnceCell<Comm>,
}

impl Team {
    /// Collective. The ranks that the grid is too small for get `None`; rank 0 never does.
    pub fn new(all: &Comm, grid: &Grid) -> Option<Self> {
        let partition = Partition::new(grid, all.size());
        let needed = all.rank() < partition.ranks();
        let comm = all.split(usize::from(needed));
        needed.then(|| Self {
            block: partition.block(comm.rank()),
            comm,
            grid: *grid,
            partition,
            node: OnceCell::new(),
        })
    }

    /// Collective. All ranks, for an adaptive grid that has no patches yet.
    pub fn for_patches(all: &Comm, grid: &Grid) -> Self {
        let block = Block { start: [0; 2], cells: [2; 2] };
        Self {
            comm: all.split(0),
            grid: *grid,
            partition: Partition::new(grid, 1),
            block,
            node: OnceCell::new(),
        }
    }

    /// Collective the first time: those of the ranks that share this one's memory.
    pub fn node(&self) -> &Comm {
        self.node.get_or_init(|| self.comm.node())
    }
}
