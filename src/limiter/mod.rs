//! Limiting of the flagged cells, gathered a vector at a time.

mod modal;
mod moment;
mod positivity;

use std::ops::Range;

use crate::equations::Law;
use crate::grid::{Block, Field, Tile, TileRow};
use crate::indicator::flag_tile;
use crate::simd::{Lanes, Mask, set_lanes};
use moment::MomentLimiter;
use positivity::CheckPoints;
pub(crate) use positivity::Positivity;

/// Flags a cell that may not be positive. Limiting clears it again.
const SUSPECT_BIT: u8 = 0x80;

/// The moment limiter followed by the treatment of positivity.
pub(crate) trait Limiter {
    /// Flags the cells among some tiles that a cheap bound cannot show to be positive.
    fn screen(&self, state: &Field, j: usize, tiles: Range<usize>, flags: &mut [u8]);

    /// Treats the flagged cells, whose ghost neighbours must be current. Returns the first cell,
    /// as an index into `flags`, whose mean is not positive, since nothing can mend that.
    fn limit(&mut self, state: &mut Field, flags: &mut [u8]) -> Option<usize>;
}

pub(crate) fn limiter<V: Lanes, L: Law, const N: usize>(
    law: L,
    positivity: Positivity,
    block: &Block,
) -> Box<dyn Limiter> {
    let (values, batches) = (Tile::<V, L, N>::VALUES, block.cell_count() / V::WIDTH + 2);
    Box::new(Batched::<V, L, N> {
        positivity: if L::IS_GAS { positivity } else { Positivity::None },
        moments: MomentLimiter::new(law),
        points: CheckPoints::new(law, positivity),
        values: vec![V::zero(); values],
        results: Vec::with_capacity(batches * values),
        destinations: Vec::with_capacity(batches),
        hopeless: None,
    })
}

/// Up to a vector of cells, by their column and row.
#[derive(Clone, Copy, Default)]
struct Batch {
    cells: [[isize; 2]; 8],
    count: usize,
}

impl Batch {
    /// Where each lane's cell, or its neighbour, lies in a field. Spare lanes repeat the last cell.
    #[inline(always)]
    fn offsets<V: Lanes>(&self, field: &Field, shift: [isize; 2]) -> [usize; 8] {
        let mut offsets = [0; 8];
        for lane in 0..V::WIDTH {
            let [i, j] = self.cells[lane.min(self.count - 1)];
            offsets[lane] = field.offset(i + shift[0], j + shift[1]);
        }
        offsets
    }

    #[inline(always)]
    fn gather<V: Lanes>(&self, field: &Field, shift: [isize; 2], values: &mut [V]) {
        let (offsets, span) = (self.offsets::<V>(field, shift), (values.len() - 1) * V::WIDTH + 1);
        let mut cells = [field.data(); 8];
        for lane in 0..V::WIDTH {
            cells[lane] = &field.data()[offsets[lane]..][..span];
        }
        for n in 0..values.len() {
            let mut lanes = [0.0; 8];
            for lane in 0..V::WIDTH {
                lanes[lane] = cells[lane][n * V::WIDTH];
            }
            values[n] = V::load(&lanes);
        }
    }
}

struct Batched<V: Lanes, L, const N: usize> {
    positivity: Positivity,
    moments: MomentLimiter<V, L, N>,
    points: CheckPoints<L, N>,
    /// The batch at hand.
    values: Vec<V>,
    /// Changed batches wait here, because neighbours are read as they were before any limiting.
    results: Vec<V>,
    /// For each of those, where its cells lie and which of them changed.
    destinations: Vec<([usize; 8], V::Mask)>,
    hopeless: Option<usize>,
}

impl<V: Lanes, L: Law, const N: usize> Batched<V, L, N> {
    fn treat(&mut self, state: &Field, batch: &Batch, troubled: bool) {
        V::run(
            #[inline(always)]
            || {
                let (values, used) = (&mut self.values[..Tile::<V, L, N>::VALUES], V::first(batch.count));
                batch.gather(state, [0, 0], values);
                let mut changed = V::first(0);
                if troubled && N > 1 {
                    self.moments.load_neighbours(state, batch);
                    changed = self.moments.limit(values, used);
                }
                let suspect = match L::IS_GAS && self.positivity != Positivity::None {
                    true => used & !self.points.is_surely_positive(Tile::new(values)),
                    false => V::first(0),
                };
                if suspect.any() {
                    let hopeless = suspect & !self.points.has_positive_mean(Tile::new(values));
                    if let Some([i, j]) = set_lanes(hopeless).next().map(|lane| batch.cells[lane]) {
                        let cell = j as usize * state.cells()[0] + i as usize;
                        self.hopeless = Some(self.hopeless.map_or(cell, |first| first.min(cell)));
                    }
                    let curable = suspect & !hopeless;
                    changed = changed
                        | match self.positivity {
                            Positivity::Scaling => self.points.scale(values, curable),
                            _ => self.points.fall_back(values, curable, &mut self.moments, state, batch),
                        };
                }
                if changed.any() {
                    self.results.extend_from_slice(values);
                    self.destinations.push((batch.offsets::<V>(state, [0, 0]), changed));
                }
            },
        )
    }

    fn write_results(&mut self, state: &mut Field) {
        V::run(
            #[inline(always)]
            || {
                let results = self.results.chunks_exact(Tile::<V, L, N>::VALUES);
                for (values, (offsets, changed)) in results.zip(&self.destinations) {
                    for lane in set_lanes(*changed) {
                        let cell =
                            &mut state.data_mut()[offsets[lane]..][..(values.len() - 1) * V::WIDTH + 1];
                        for n in 0..values.len() {
                            cell[n * V::WIDTH] = values[n].lanes()[lane];
                        }
                    }
                }
            },
        );
        self.results.clear();
        self.destinations.clear();
    }
}

impl<V: Lanes, L: Law, const N: usize> Limiter for Batched<V, L, N> {
    fn screen(&self, state: &Field, j: usize, tiles: Range<usize>, flags: &mut [u8]) {
        if !L::IS_GAS || self.positivity == Positivity::None {
            return;
        }
        V::run(
            #[inline(always)]
            || {
                let (row, nx, points) =
                    (TileRow::<V, L, N>::new(state, j as isize), state.cells()[0], self.points);
                let flags = &mut flags[j * nx..][..nx];
                for t in tiles {
                    flag_tile::<V>(flags, t, !points.is_surely_positive(row.tile(t)), SUSPECT_BIT);
                }
            },
        )
    }

    fn limit(&mut self, state: &mut Field, flags: &mut [u8]) -> Option<usize> {
        const RUN: usize = 16;
        // One batch for cells that are only suspect, and one for troubled cells.
        let mut batches = [Batch::default(); 2];
        for (j, row) in (0..).zip(flags.chunks_exact_mut(state.cells()[0])) {
            for (first, run) in (0..).step_by(RUN).zip(row.chunks_mut(RUN)) {
                if <[u8; RUN]>::try_from(&*run).is_ok_and(|run| run == [0; RUN]) {
                    continue;
                }
                for (i, flag) in (first..).zip(run).filter(|(_, flag)| **flag != 0) {
                    *flag &= !SUSPECT_BIT;
                    let batch = &mut batches[usize::from(*flag != 0)];
                    batch.cells[batch.count] = [i, j];
                    batch.count += 1;
                    if batch.count == V::WIDTH {
                        self.treat(state, batch, *flag != 0);
                        batch.count = 0;
                    }
                }
            }
        }
        for (batch, troubled) in batches.iter().zip([false, true]).filter(|(batch, _)| batch.count > 0) {
            self.treat(state, batch, troubled);
        }
        self.write_results(state);
        self.hopeless.take()
    }
}
