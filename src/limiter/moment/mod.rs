//! The moment limiter and then the treatment of positivity, on the flagged cells after an update.

mod batch;
mod descent;
mod mixture;
mod modal;

use super::positivity::CheckPoints;
use super::{Equilibrium, Limiter, Positivity};
use crate::basis::inner_lobatto_points;
use crate::equations::Law;
use crate::grid::{Block, Field, Piece, Tile};
use crate::indicator::flag_tile;
use crate::simd::{Lanes, Mask, set_lanes};
use batch::{Batch, Results, for_each_batch};
use descent::MomentLimiter;
use mixture::TracerLimiter;
use modal::Modal;

/// Flags a cell that may not be positive. Limiting clears it again.
const SUSPECT_BIT: u8 = 0x80;

pub(super) fn limiter<V: Lanes, L: Law, const N: usize>(
    law: L,
    positivity: Positivity,
    tracers: usize,
    block: &Block,
) -> Box<dyn Limiter> {
    let values = Tile::<V, L, N>::VALUES;
    let with_tracers = values + tracers * Tile::<V, L, N>::POINTS;
    Box::new(Batched::<V, L, N> {
        positivity: if L::IS_GAS { positivity } else { Positivity::None },
        moments: MomentLimiter::new(law, Modal::new::<L::Scalar, N>()),
        points: CheckPoints::new(law, &check_points(positivity, N - 1)),
        values: vec![V::zero(); values],
        tracer_limiter: (tracers > 0).then(|| TracerLimiter::new(with_tracers)),
        results: Results::new(block.cell_count(), with_tracers),
        inadmissible: Vec::new(),
    })
}

fn check_points(positivity: Positivity, degree: usize) -> Vec<f64> {
    let inner = if positivity == Positivity::Scaling { inner_lobatto_points(degree) } else { Vec::new() };
    [-1.0, 1.0].into_iter().chain(inner).collect()
}

struct Batched<V: Lanes, L: Law, const N: usize> {
    positivity: Positivity,
    moments: MomentLimiter<V, L>,
    points: CheckPoints<L, N>,
    /// The batch at hand.
    values: Vec<V>,
    /// If the gas has tracers.
    tracer_limiter: Option<TracerLimiter<V, L::Scalar, N>>,
    results: Results<V>,
    inadmissible: Vec<usize>,
}

impl<V: Lanes, L: Law, const N: usize> Batched<V, L, N> {
    fn treat(&mut self, state: &Field, equilibrium: Option<Equilibrium>, batch: &Batch, troubled: bool) {
        V::run(
            #[inline(always)]
            || {
                let (values, used) = (&mut self.values[..Tile::<V, L, N>::VALUES], V::first(batch.count));
                batch.gather(state, [0, 0], values);
                let (mut changed, areas) = (V::first(0), batch.areas(state));
                if troubled && N > 1 {
                    self.moments.load_neighbours(state, equilibrium, batch);
                    changed = Self::limit_modes(&mut self.moments, values, &areas, used, false);
                }
                let suspect = match L::IS_GAS && self.positivity != Positivity::None {
                    true => used & !self.points.is_surely_positive(Tile::new(values), &state.scales),
                    false => V::first(0),
                };
                if const { L::IS_GAS } && suspect.any() {
                    if self.positivity == Positivity::Scaling {
                        changed = changed | self.points.fill_vacuum(values, areas, suspect, &state.scales);
                    }
                    let inadmissible = suspect & !self.points.has_positive_mean(Tile::new(values), areas);
                    let cells = set_lanes(inadmissible).map(|lane| batch.cells[lane]);
                    self.inadmissible.extend(cells.map(|[i, j]| j as usize * state.cells()[0] + i as usize));
                    let curable = suspect & !inadmissible;
                    changed = changed
                        | match self.positivity {
                            Positivity::Scaling => {
                                self.points.scale(values, areas, self.points.lowest(values), curable)
                            }
                            _ => Self::fall_back(
                                &self.points,
                                values,
                                curable,
                                &areas,
                                &mut self.moments,
                                state,
                                batch,
                            ),
                        };
                }
                let mut values = &*values;
                if let Some(tracer_limiter) = &mut self.tracer_limiter {
                    (values, changed) = (tracer_limiter.blend(state, batch, values, changed, troubled), used);
                }
                if changed.any() {
                    self.results.push(state, batch, values, changed.bits());
                }
            },
        )
    }

    /// The paper's fallback: limited linear modes only, and failing that the mean alone.
    /// Returns the lanes that changed.
    #[inline(always)]
    fn fall_back(
        points: &CheckPoints<L, N>,
        values: &mut [V],
        chosen: V::Mask,
        areas: &Option<[V; N]>,
        moments: &mut MomentLimiter<V, L>,
        state: &Field,
        batch: &Batch,
    ) -> V::Mask {
        let negative = chosen & !points.is_positive(values);
        if N > 1 && negative.any() {
            moments.load_neighbours(state, None, batch);
            Self::limit_modes(moments, values, areas, negative, true);
            let mean = moments.modal.means(values, areas.as_ref().map(|it| &it[..]));
            CheckPoints::<L, N>::shrink(values, &mean, negative & !points.is_positive(values), V::zero());
        }
        negative
    }

    /// Only the paper's cases, a gas in 2D at degrees 1 and 2, are worth kernels of their own.
    #[inline(always)]
    fn limit_modes(
        moments: &mut MomentLimiter<V, L>,
        values: &mut [V],
        areas: &Option<[V; N]>,
        chosen: V::Mask,
        linear: bool,
    ) -> V::Mask {
        let areas = areas.as_ref().map(|it| &it[..]);
        if const { L::IS_GAS && L::DIMENSIONS == 2 && (N == 2 || N == 3) } {
            moments.limit::<N>(values, areas, chosen, linear)
        } else {
            moments.limit::<0>(values, areas, chosen, linear)
        }
    }
}

impl<V: Lanes, L: Law, const N: usize> Limiter for Batched<V, L, N> {
    fn screen(&mut self, state: &mut Field, &Piece { j, ref tiles, .. }: &Piece, flags: &mut [u8]) {
        if !L::IS_GAS || self.positivity == Positivity::None {
            return;
        }
        V::run(
            #[inline(always)]
            || {
                let (nx, points, mut next) = (state.cells()[0], self.points, tiles.start);
                while let Some((t, suspect)) = points.next_suspect::<V>(state, j, next..tiles.end) {
                    flag_tile::<V>(&mut flags[j as usize * nx..][..nx], t, suspect, SUSPECT_BIT);
                    next = t + 1;
                }
            },
        )
    }

    fn limit(
        &mut self,
        state: &mut Field,
        flags: &mut [u8],
        equilibrium: Option<Equilibrium>,
        inadmissible: &mut Vec<usize>,
    ) {
        for_each_batch(flags, state.cells()[0], V::WIDTH, &mut |batch, troubled| {
            self.treat(state, equilibrium, batch, troubled)
        });
        self.results.write(state);
        inadmissible.append(&mut self.inadmissible);
    }

    fn acts_after_the_update(&self) -> bool {
        true
    }
}
