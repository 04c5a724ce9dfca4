//! One bit for each cell of a block and its ghosts, laid out like a field's tiles.

use std::ops::Range;

use super::{Block, Place};

/// A byte for each tile, whose bit `n` is lane `n`.
pub(crate) struct Marks {
    bytes: Vec<u8>,
    cells: [usize; 2],
    lanes: usize,
    row_length: usize,
}

impl Marks {
    pub fn new(block: &Block, lanes: usize) -> Self {
        let row_length = block.cells[0].div_ceil(lanes) + 2;
        Self { bytes: vec![0; row_length * (block.cells[1] + 2)], cells: block.cells, lanes, row_length }
    }

    /// The tiles of row `j`. Ghost rows are −1 and the block's height.
    #[inline(always)]
    pub fn row(&self, j: isize) -> &[u8] {
        &self.bytes[(j + 1) as usize * self.row_length..][..self.row_length]
    }

    #[inline(always)]
    pub fn row_mut(&mut self, j: isize) -> &mut [u8] {
        &mut self.bytes[(j + 1) as usize * self.row_length..][..self.row_length]
    }

    /// The marks of the cells across a side (0 lower, 1 upper) from those of tile `t` of row `j`.
    #[inline(always)]
    pub fn beside(&self, j: isize, t: usize, axis: usize, side: usize) -> u8 {
        let (row, last) = (self.row(j), self.lanes - 1);
        match (axis, side) {
            (0, 0) => (row[t] << 1 | row[t.max(1) - 1] >> last) & u8::MAX >> (7 - last),
            (0, _) => row[t] >> 1 | (row[(t + 1).min(row.len() - 1)] & 1) << last,
            _ => self.row((j + 2 * side as isize - 1).clamp(-1, self.cells[1] as isize))[t],
        }
    }

    /// Whether any cell in some tiles of row `j` is marked.
    #[inline(always)]
    pub fn any_in(&self, j: isize, tiles: Range<usize>) -> bool {
        self.row(j)[tiles].iter().fold(0, |any, marks| any | marks) != 0
    }

    /// From the first to the last of them that has one. Without any it is empty.
    #[inline]
    pub fn span(&self, j: isize, tiles: Range<usize>) -> Range<usize> {
        if !self.any_in(j, tiles.clone()) {
            return tiles.end..tiles.end;
        }
        let row = &self.row(j)[tiles.clone()];
        let [before, after] = [
            row.iter().take_while(|&&it| it == 0).count(),
            row.iter().rev().take_while(|&&it| it == 0).count(),
        ];
        tiles.start + before..tiles.end - after
    }

    /// Clears the flags, `[j][i]`, of the marked cells.
    pub fn clear_flags(&self, flags: &mut [u8]) {
        const RUN: usize = 64;
        for (j, row) in (0..).zip(flags.chunks_exact_mut(self.cells[0])) {
            for (first, run) in (0..).step_by(RUN).zip(row.chunks_mut(RUN)) {
                if run.iter().fold(0, |any, flag| any | flag) != 0 {
                    (first..)
                        .zip(run)
                        .filter(|(i, flag)| **flag != 0 && self.is_marked([*i, j]))
                        .for_each(|(_, flag)| *flag = 0);
                }
            }
        }
    }

    /// Marks the cells whose flag, `[j][i]`, is not zero, and no others.
    pub fn assign(&mut self, flags: &[u8]) {
        const RUN: usize = 8;
        self.bytes.fill(0);
        for (j, row) in (0..).zip(flags.chunks_exact(self.cells[0])) {
            let (runs, rest) = row.as_chunks::<RUN>();
            for (first, run) in (0..).step_by(RUN).zip(runs).filter(|(_, run)| **run != [0; RUN]) {
                let bits = run.iter().rev().fold(0, |bits, &flag| bits << 1 | u8::from(flag != 0));
                let (byte, _) = self.place([first, j]);
                for (n, lane) in (0..RUN).step_by(self.lanes).enumerate() {
                    self.bytes[byte + n] = bits >> lane & u8::MAX >> (RUN - self.lanes);
                }
            }
            ((runs.len() * RUN) as isize..).zip(rest).for_each(|(i, &flag)| self.mark([i, j], flag != 0));
        }
    }

    /// Copies the marks of `count` cells of a tile from one place to another, for each move.
    pub fn copy_within(&mut self, moves: &[[Place; 2]], count: usize) {
        for &[from, to] in moves {
            let ((from, first), (to, bit)) = (self.place(from), self.place(to));
            self.bytes[to] |= (self.bytes[from] >> first & ((1 << count) - 1)) << bit;
        }
    }

    /// The number of tiles, with those of ghosts.
    pub fn tile_count(&self) -> usize {
        self.bytes.len()
    }

    /// The number of tile `t` of row `j` among them.
    #[inline(always)]
    pub fn tile_number(&self, j: isize, t: usize) -> usize {
        (j + 1) as usize * self.row_length + t
    }

    /// The marked cells and ghosts.
    pub fn count(&self) -> usize {
        let (words, rest) = self.bytes.as_chunks::<8>();
        let words = words.iter().map(|&word| u64::from_ne_bytes(word)).filter(|&word| word != 0);
        words.chain(rest.iter().map(|&byte| byte.into())).map(|bits| bits.count_ones() as usize).sum()
    }

    /// The number of a cell's tile, and the marks of the lanes before its own.
    #[inline]
    pub fn before(&self, cell: Place) -> (usize, u8) {
        let (byte, bit) = self.place(cell);
        (byte, self.bytes[byte] & ((1 << bit) - 1))
    }

    #[inline]
    fn place(&self, [i, j]: Place) -> (usize, usize) {
        let slot = (i + self.lanes as isize) as usize;
        ((j + 1) as usize * self.row_length + (slot >> self.lanes.trailing_zeros()), slot & (self.lanes - 1))
    }

    #[inline]
    pub fn mark(&mut self, cell: Place, marked: bool) {
        let (byte, bit) = self.place(cell);
        self.bytes[byte] |= u8::from(marked) << bit;
    }

    #[inline]
    pub fn is_marked(&self, cell: Place) -> bool {
        let (byte, bit) = self.place(cell);
        self.bytes[byte] >> bit & 1 == 1
    }
}
