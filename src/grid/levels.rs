//! The levels of an adaptive grid, and the patches on them.

use super::{Block, Grid};

/// A patch has this many cells along each axis, or fewer at the upper end of a level.
pub(crate) const SIDE: usize = 4;
/// The bits at the end of a key that hold the level.
const LEVEL_BITS: u32 = 4;
/// The most cells along an axis for which a key has room.
pub(crate) const MOST_CELLS: usize = 1 << 31;

/// Level 0 is the coarsest, and each has twice the cells of the one before along each axis.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Levels {
    /// The finest level's.
    pub grid: Grid,
    pub finest: usize,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Patch {
    pub level: usize,
    /// Among the patches that would cover the level.
    pub index: [usize; 2],
}

impl Patch {
    /// The patch that holds a cell of a level.
    pub fn of_cell(level: usize, cell: [usize; 2]) -> Self {
        Self { level, index: cell.map(|index| index / SIDE) }
    }

    /// The patch on a level that is no finer which covers this one.
    pub fn ancestor(self, level: usize) -> Self {
        Self { level, index: self.index.map(|index| index >> (self.level - level)) }
    }
}

impl Levels {
    pub fn cells(&self, level: usize) -> [usize; 2] {
        self.on(level).cells
    }

    pub fn on(&self, level: usize) -> Grid {
        self.grid.coarsened(self.finest - level)
    }

    /// A patch's cells, on its own level.
    pub fn block(&self, patch: Patch) -> Block {
        let (start, cells) = (patch.index.map(|index| index * SIDE), self.cells(patch.level));
        Block { start, cells: [0, 1].map(|axis| SIDE.min(cells[axis] - start[axis])) }
    }

    pub fn holds(&self, patch: Patch) -> bool {
        patch.level <= self.finest
            && (0..2).all(|axis| patch.index[axis] < self.cells(patch.level)[axis].div_ceil(SIDE))
    }

    /// The cell of a level across a side (0 lower, 1 upper) of another, unless the domain ends there.
    pub fn across(&self, level: usize, mut cell: [usize; 2], axis: usize, side: usize) -> Option<[usize; 2]> {
        let last = self.cells(level)[axis] - 1;
        cell[axis] = match cell[axis] == side * last {
            true => self.grid.periodic[axis].then_some((1 - side) * last)?,
            false => cell[axis] + 2 * side - 1,
        };
        Some(cell)
    }

    /// Likewise for a patch.
    pub fn beside(&self, patch: Patch, axis: usize, side: usize) -> Option<Patch> {
        let cell = self.across(patch.level, self.block(patch).on_side(axis, side, 0), axis, side)?;
        Some(Patch::of_cell(patch.level, cell))
    }

    /// In the order of their keys.
    pub fn children(&self, patch: Patch) -> impl DoubleEndedIterator<Item = Patch> {
        let child = move |n: usize| Patch {
            level: patch.level + 1,
            index: [2 * patch.index[0] + n % 2, 2 * patch.index[1] + n / 2],
        };
        (0..4).map(child).filter(|&child| self.holds(child))
    }

    /// Keys sort patches along Morton's curve, each before its children.
    pub fn key(&self, patch: Patch) -> u64 {
        let [x, y] = patch.index.map(|index| spread((index << (self.finest - patch.level)) as u64));
        (x | y << 1) << LEVEL_BITS | patch.level as u64
    }

    /// The last key of any patch that has the same lower corner.
    pub(super) fn last_key_at(&self, patch: Patch) -> u64 {
        self.key(patch) | ((1 << LEVEL_BITS) - 1)
    }

    pub fn patch(&self, key: u64) -> Patch {
        let level = level_of(key);
        Patch {
            level,
            index: [0, 1].map(|axis| squeeze(key >> (LEVEL_BITS + axis)) as usize >> (self.finest - level)),
        }
    }
}

/// The place of a patch's lower corner along the curve.
pub(super) fn corner_of(key: u64) -> u64 {
    key >> LEVEL_BITS
}

pub(super) fn level_of(key: u64) -> usize {
    key as usize & ((1 << LEVEL_BITS) - 1)
}

/// Each has runs of 2ⁿ ones and as many zeros.
const RUNS: [u64; 6] = [
    0x5555_5555_5555_5555,
    0x3333_3333_3333_3333,
    0x0f0f_0f0f_0f0f_0f0f,
    0x00ff_00ff_00ff_00ff,
    0x0000_ffff_0000_ffff,
    0x0000_0000_ffff_ffff,
];

/// Moves bit n to bit 2n.
fn spread(bits: u64) -> u64 {
    (0..5).rev().fold(bits, |bits, n| (bits | bits << (1 << n)) & RUNS[n])
}

fn squeeze(bits: u64) -> u64 {
    (0..5).fold(bits & RUNS[0], |bits, n| (bits | bits >> (1 << n)) & RUNS[n + 1])
}
