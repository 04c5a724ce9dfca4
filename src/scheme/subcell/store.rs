//! What the reconstruction has found for each troubled cell, in a dense list of vectors.

use std::iter::StepBy;
use std::ops::Range;

use crate::grid::{Marks, Place};
use crate::scheme::flux_buffer::FluxLayout;
use crate::simd::{AlignedVec, Expansion, Lanes, prefetch, vectors, vectors_mut};

/// The list has room for this many cells at least, so that on a small grid it never has to grow.
const LEAST: usize = 1024;
/// A sweep reads the batches in their order, and asks for them this many early.
const AHEAD: usize = 4;

/// The troubled cells and ghosts are numbered as they come, and each vector of them is a *batch*. A batch
/// holds the values on the cells' faces, as `[axis][side]`, and then the fluxes between their subcells.
///
/// A face has the law's primitive variables and the tracers' fractions as `[line][variable]`, and
/// then what [`crate::equations::Law::shock_across`] gives.
pub(crate) struct SubcellStore {
    pub(in crate::scheme) layout: FluxLayout,
    lanes: usize,
    /// The vectors in a batch.
    stride: usize,
    values: AlignedVec,
    /// For each tile that has marks, the number of its first marked cell.
    firsts: Vec<u32>,
    count: usize,
}

/// Some cells that follow each other in the list, with the lanes of a tile in which they are wanted.
#[derive(Clone, Copy)]
pub(in crate::scheme) struct Run {
    pub lanes: u8,
    first: usize,
}

/// The values of a [`Run`].
pub(in crate::scheme) struct Expanded<'a, V: Lanes> {
    pub expansion: Expansion<V>,
    batches: [&'a [V]; 2],
    /// How many vectors further on the same value lies in a batch that will be needed soon.
    ahead: usize,
}

impl<V: Lanes> Expanded<'_, V> {
    #[inline(always)]
    pub fn get(&self, index: usize) -> V {
        prefetch(&self.batches[1][index], self.ahead);
        self.expansion.of(self.batches[0][index], self.batches[1][index])
    }

    /// Some of them, whose bounds are then checked once.
    #[inline(always)]
    pub fn part(&self, start: usize, length: usize) -> Self {
        Self { batches: [&self.batches[0][start..][..length], &self.batches[1][start..][..length]], ..*self }
    }

    /// Leaves the other lanes of the `target` as they are.
    #[inline(always)]
    pub fn put(&self, index: usize, target: &mut V) {
        *target = V::select(self.expansion.chosen, self.get(index), *target);
    }
}

impl SubcellStore {
    /// Each batch ends with `spare` vectors.
    pub(in crate::scheme) fn new(layout: FluxLayout, lanes: usize, marks: &Marks, spare: usize) -> Self {
        let stride = 2 * layout.dimensions * (layout.face() + 1) + layout.inside() + spare;
        let values = AlignedVec::zeros(stride * (LEAST + 4 * lanes));
        Self { layout, lanes, stride, values, firsts: vec![0; marks.tile_count()], count: 0 }
    }

    /// Empties the list, and makes room for all that is marked.
    pub fn clear(&mut self, marks: &Marks) {
        // Some batches are left part full, and one more is read beyond the last.
        let needed = self.stride * (marks.count() + 4 * self.lanes);
        if needed > self.values.len() {
            self.values = AlignedVec::zeros(0);
            self.values = AlignedVec::zeros((needed + needed / 2).next_multiple_of(self.lanes));
        }
        self.count = 0;
    }

    /// Numbers the marked cells of tile `t` of row `j`, and returns the first one's number.
    #[inline(always)]
    pub(in crate::scheme) fn push(&mut self, marks: &Marks, j: isize, t: usize) -> usize {
        let first = self.count;
        self.firsts[marks.tile_number(j, t)] = first as u32;
        self.count += marks.row(j)[t].count_ones() as usize;
        first
    }

    /// Lets the next cell begin a batch, and returns the one that this leaves part full.
    pub(in crate::scheme) fn end_batch(&mut self) -> Option<usize> {
        let last = (!self.count.is_multiple_of(self.lanes)).then_some(self.count / self.lanes);
        self.count = self.count.next_multiple_of(self.lanes);
        last
    }

    /// The length of a face's values.
    #[inline(always)]
    pub fn face_length(&self) -> usize {
        self.layout.face() + 1
    }

    /// Where those on a side (0 lower, 1 upper) begin in a batch.
    #[inline(always)]
    pub(in crate::scheme) fn face(&self, axis: usize, side: usize) -> usize {
        (2 * axis + side) * self.face_length()
    }

    /// Where the fluxes between subcells begin.
    #[inline(always)]
    pub(in crate::scheme) fn inside(&self) -> usize {
        self.face(self.layout.dimensions, 0)
    }

    /// Where the spare vectors begin.
    #[inline(always)]
    pub(in crate::scheme) fn spare(&self) -> usize {
        self.inside() + self.layout.inside()
    }

    /// Where the values on a face of one marked cell lie among [`Self::values_mut`]. An edge is `2 * axis + side`.
    #[inline]
    pub(in crate::scheme) fn slots(&self, marks: &Marks, place: Place, edge: usize) -> StepBy<Range<usize>> {
        let (tile, before) = marks.before(place);
        let number = self.firsts[tile] as usize + before.count_ones() as usize;
        let lane = number & (self.lanes - 1);
        let first = (number - lane) * self.stride + self.face(0, edge) * self.lanes + lane;
        (first..first + self.face_length() * self.lanes).step_by(self.lanes)
    }

    #[inline]
    pub(in crate::scheme) fn values(&self) -> &[f64] {
        &self.values
    }

    #[inline]
    pub(in crate::scheme) fn values_mut(&mut self) -> &mut [f64] {
        &mut self.values
    }

    #[inline(always)]
    pub(in crate::scheme) fn batch<V: Lanes>(&self, batch: usize) -> &[V] {
        &vectors(&self.values)[batch * self.stride..][..self.stride]
    }

    #[inline(always)]
    pub(in crate::scheme) fn batch_mut<V: Lanes>(&mut self, batch: usize) -> &mut [V] {
        &mut vectors_mut(&mut self.values)[batch * self.stride..][..self.stride]
    }

    /// Puts zeros into the fluxes between subcells and the spare vectors, in the lanes of a batch that are `chosen` by a 1.
    pub(in crate::scheme) fn clear_inside<V: Lanes>(&mut self, batch: usize, chosen: V) {
        let first = self.inside();
        for (lane, _) in chosen.lanes().iter().enumerate().filter(|(_, it)| **it == 1.0) {
            self.batch_mut::<V>(batch)[first..].iter_mut().for_each(|value| value.lanes_mut()[lane] = 0.0);
        }
    }

    /// The marked cells of tile `t` of row `j`.
    #[inline(always)]
    pub(in crate::scheme) fn of_tile(&self, marks: &Marks, j: isize, t: usize) -> Run {
        Run { lanes: marks.row(j)[t], first: self.firsts[marks.tile_number(j, t)] as usize }
    }

    /// The marked cells below (`side` 0) or above the upper faces of that tile. A run may be empty.
    #[inline(always)]
    pub(in crate::scheme) fn beside_faces(
        &self,
        marks: &Marks,
        j: isize,
        t: usize,
        axis: usize,
        side: usize,
    ) -> [Run; 2] {
        const NONE: Run = Run { lanes: 0, first: 0 };
        if side == 0 || axis == 1 {
            return [self.of_tile(marks, j + side as isize, t), NONE];
        }
        let (own, next) = (self.of_tile(marks, j, t), self.of_tile(marks, j, t + 1));
        let own = Run { lanes: own.lanes >> 1, first: own.first + usize::from(own.lanes & 1) };
        let next = Run { lanes: (next.lanes & 1) << (self.lanes - 1), ..next };
        match own.first + own.lanes.count_ones() as usize == next.first {
            true => [Run { lanes: own.lanes | next.lanes, ..own }, NONE],
            false => [own, next],
        }
    }

    /// A run's `length` values from a place in the batch on.
    #[inline(always)]
    pub(in crate::scheme) fn expand<V: Lanes>(
        &self,
        Run { lanes, first }: Run,
        start: usize,
        length: usize,
    ) -> Expanded<'_, V> {
        let values = &vectors(&self.values)[first / V::WIDTH * self.stride + start..];
        Expanded {
            expansion: Expansion::new(lanes, first % V::WIDTH),
            batches: [&values[..length], &values[self.stride..][..length]],
            ahead: AHEAD * self.stride,
        }
    }
}
