//! Which rank holds which cells.

use super::{Grid, Place};

/// The imbalance accepted for block edges that allow more multiwavelet levels without messages.
const ALIGNMENT_COST: f64 = 0.03;

/// A rectangle of cells, such as one rank's.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Block {
    /// The global index of the first cell. A rank's is even.
    pub start: [usize; 2],
    pub cells: [usize; 2],
}

impl Block {
    pub fn cell_count(&self) -> usize {
        self.cells[0] * self.cells[1]
    }

    /// The index of each cell, row by row.
    pub fn indices(&self) -> impl Iterator<Item = [usize; 2]> + Clone + use<> {
        let [across, up] = [0, 1].map(|axis| self.start[axis]..self.start[axis] + self.cells[axis]);
        up.flat_map(move |j| across.clone().map(move |i| [i, j]))
    }

    /// Its parts of up to `side` cells along each axis, row by row.
    pub fn squares(&self, side: usize) -> impl Iterator<Item = Self> + use<> {
        let Self { start, cells } = *self;
        let corners =
            (0..cells[1]).step_by(side).flat_map(move |j| (0..cells[0]).step_by(side).map(move |i| [i, j]));
        corners.map(move |corner| Self {
            start: [0, 1].map(|axis| start[axis] + corner[axis]),
            cells: [0, 1].map(|axis| side.min(cells[axis] - corner[axis])),
        })
    }

    /// The place of a cell in a field on this block.
    #[inline]
    pub fn place(&self, cell: [usize; 2]) -> Place {
        [0, 1].map(|axis| cell[axis] as isize - self.start[axis] as isize)
    }

    /// The inverse of [`Self::number`].
    pub fn nth(&self, n: usize) -> [usize; 2] {
        [self.start[0] + n % self.cells[0], self.start[1] + n / self.cells[0]]
    }

    /// A cell's number among [`Self::indices`].
    #[inline]
    pub fn number(&self, cell: [usize; 2]) -> usize {
        (cell[1] - self.start[1]) * self.cells[0] + cell[0] - self.start[0]
    }

    /// The index of the `n`-th cell along a side (0 lower, 1 upper).
    #[inline]
    pub fn on_side(&self, axis: usize, side: usize, n: usize) -> [usize; 2] {
        let mut cell = self.start;
        cell[axis] += side * (self.cells[axis] - 1);
        cell[1 - axis] += n;
        cell
    }
}

/// A grid of blocks, numbered along x first.
///
/// Edges are even and a block is at least two cells wide, unless the grid is narrower, so the
/// indicator's pairs of cells never straddle two ranks.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Partition {
    /// For each axis, the first cell of each block and then the cell count.
    pub edges: [Vec<usize>; 2],
}

impl Partition {
    /// Uses the most ranks, up to `ranks`, that can be laid out as a grid of blocks.
    pub fn new(grid: &Grid, ranks: usize) -> Self {
        let most = grid.cells.map(|cells| (cells / 2).max(1));
        let layouts = (1..=most[0].min(ranks)).map(|across| [across, (ranks / across).min(most[1])]);
        let best = layouts.min_by_key(|&[across, up]| {
            let width = grid.cells[0].div_ceil(2 * across) * 2;
            let height = grid.cells[1].div_ceil(2 * up) * 2;
            // A block's left and right halos are strided and pad the vectors of every row, so
            // they cost about four times as much per cell as those below and above.
            (std::cmp::Reverse(across * up), width * height + 2 * width + 8 * height)
        });
        let best = best.unwrap_or([1, 1]);
        Self { edges: [0, 1].map(|axis| aligned_edges(grid.cells[axis], best[axis])) }
    }

    /// The number of blocks along each axis.
    pub fn shape(&self) -> [usize; 2] {
        [0, 1].map(|axis| self.edges[axis].len() - 1)
    }

    /// The number of ranks that get a block.
    pub fn ranks(&self) -> usize {
        self.shape()[0] * self.shape()[1]
    }

    /// Where a rank's block lies in the grid of blocks.
    pub fn place(&self, rank: usize) -> [usize; 2] {
        [rank % self.shape()[0], rank / self.shape()[0]]
    }

    /// The rank whose block has a cell.
    pub fn holder(&self, cell: [usize; 2]) -> usize {
        let [i, j] = [0, 1].map(|axis| self.edges[axis].partition_point(|&edge| edge <= cell[axis]) - 1);
        j * self.shape()[0] + i
    }

    pub fn block(&self, rank: usize) -> Block {
        let place = self.place(rank);
        let start = [0, 1].map(|axis| self.edges[axis][place[axis]]);
        let cells = [0, 1].map(|axis| self.edges[axis][place[axis] + 1] - start[axis]);
        Block { start, cells }
    }

    /// The rank beyond a block's lower (`side` 0) or upper (1) edge.
    pub fn neighbour(&self, rank: usize, axis: usize, side: usize, periodic: bool) -> Option<usize> {
        let (mut place, count) = (self.place(rank), self.shape()[axis]);
        if !periodic && place[axis] == side * (count - 1) {
            return None;
        }
        place[axis] = (place[axis] + if side == 0 { count - 1 } else { 1 }) % count;
        Some(place[1] * self.shape()[0] + place[0])
    }

    /// The smallest and the largest extent of any block along an axis.
    pub fn extents(&self, axis: usize) -> (usize, usize) {
        extents(&self.edges[axis])
    }
}

fn extents(edges: &[usize]) -> (usize, usize) {
    let widths = edges.windows(2).map(|pair| pair[1] - pair[0]);
    widths.fold((usize::MAX, 0), |(least, most), width| (least.min(width), most.max(width)))
}

/// Edges at multiples of the largest power of two that keeps the blocks balanced.
fn aligned_edges(cells: usize, blocks: usize) -> Vec<usize> {
    let edges_in = |unit: usize| -> Vec<usize> {
        let (each, spare) = (cells / unit / blocks, cells / unit % blocks);
        (0..blocks).map(|b| unit * (b * each + b.min(spare))).chain([cells]).collect()
    };
    let finest = edges_in(2);
    let widest = (1.0 + ALIGNMENT_COST) * extents(&finest).1 as f64;
    let levels = (2..=(cells / blocks).ilog2()).rev();
    let mut coarser = levels.map(|level| edges_in(1 << level));
    coarser.find(|edges| extents(edges).1 as f64 <= widest).unwrap_or(finest)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn partition(cells: [usize; 2], ranks: usize) -> Partition {
        Partition::new(
            &Grid {
                geometry: crate::grid::Geometry::Planar,
                dimensions: 2,
                cells,
                lower: [0.0; 2],
                upper: [1.0; 2],
                periodic: [false; 2],
            },
            ranks,
        )
    }

    #[test]
    fn blocks_cover_the_grid_and_split_no_pair() {
        for cells in [[1, 1], [3, 1], [97, 1], [50, 7], [13, 31], [512, 128]] {
            for ranks in 1..70 {
                let partition = partition(cells, ranks);
                assert!(partition.ranks() <= ranks);
                let blocks: Vec<_> = (0..partition.ranks()).map(|rank| partition.block(rank)).collect();
                assert_eq!(blocks.iter().map(Block::cell_count).sum::<usize>(), cells[0] * cells[1]);
                for (block, axis) in blocks.iter().flat_map(|block| [(block, 0), (block, 1)]) {
                    assert!(block.start[axis] % 2 == 0 && block.cells[axis] >= cells[axis].min(2));
                }
            }
        }
    }

    #[test]
    fn ranks_are_left_out_only_when_they_do_not_fit() {
        assert_eq!(partition([512, 128], 61).ranks(), 61);
        assert_eq!(partition([10, 10], 7).ranks(), 6);
        assert_eq!(partition([9, 1], 7).ranks(), 4);
    }

    #[test]
    fn edges_trade_a_little_balance_for_levels() {
        assert_eq!(aligned_edges(512, 3), [0, 176, 352, 512]);
    }
}
