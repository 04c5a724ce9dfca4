//! What the moment limiter does to a gas's tracers.
//!
//! Limiting each by its own moments would break their sums. So all follow the limited density, and
//! in a troubled cell are scaled alike until each lies between the means of the cells around.

use std::marker::PhantomData;

use super::Batch;
use crate::basis::{Basis, Row};
use crate::equations::Law;
use crate::grid::{Field, Tile};
use crate::limiter::{TracerTile, unit_bounds};
use crate::simd::{Lanes, copy};

/// Bounds are wider by this share of a tracer's scale, so that the round-off in one tracer does not flatten the others.
const LEEWAY: f64 = 1e-10;

/// `L` is a scalar law with the gas's dimensions.
pub(super) struct TracerLimiter<V, L, const N: usize> {
    mean: Row,
    own: Vec<V>,
    other: Vec<V>,
    law: PhantomData<L>,
}

impl<V: Lanes, L: Law, const N: usize> TracerLimiter<V, L, N> {
    /// For cells with that many values.
    pub fn new(values: usize) -> Self {
        Self {
            mean: Basis::new(N - 1).mean(),
            own: vec![V::zero(); values],
            other: vec![V::zero(); values],
            law: PhantomData,
        }
    }

    /// All values of a batch, given the new ones of its `gas` and the lanes in which those have `changed`.
    pub fn blend(
        &mut self,
        state: &Field,
        batch: &Batch,
        gas: &[V],
        changed: V::Mask,
        is_troubled: bool,
    ) -> &[V] {
        V::run(
            #[inline(always)]
            || {
                let first = gas.len() / Tile::<V, L, N>::POINTS;
                batch.gather(state, [0, 0], &mut self.own);
                copy(&self.own[..Tile::<V, L, N>::POINTS], &mut self.other);
                copy(gas, &mut self.own);
                let (mut own, mut bounds) = (
                    TracerTile::<V, L, N>::new(
                        &mut self.own,
                        first,
                        &self.mean,
                        batch.areas(state),
                        &state.scales.tracer_weights,
                    ),
                    unit_bounds(),
                );
                own.follow(&self.other, changed);
                if is_troubled {
                    let mut ranges = own.means().map(|mean| [mean; 2]);
                    for edge in 0..2 * L::DIMENSIONS {
                        batch.gather_beside(state, [edge / 2, edge % 2], N, &mut self.other);
                        let means = TracerTile::<V, L, N>::new(
                            &mut self.other,
                            first,
                            &self.mean,
                            None,
                            &state.scales.tracer_weights,
                        )
                        .means();
                        for (range, mean) in ranges.iter_mut().zip(means) {
                            *range = [mean.min(range[0]), mean.max(range[1])];
                        }
                    }
                    for ((bounds, [lowest, highest]), weight) in
                        bounds.iter_mut().zip(ranges).zip(state.scales.tracer_weights)
                    {
                        *bounds = [
                            (lowest - V::splat(LEEWAY / weight)).max(bounds[0]),
                            (highest + V::splat(LEEWAY / weight)).min(bounds[1]),
                        ];
                    }
                }
                let dense = own.dense();
                let breach = own.scale(&bounds, dense);
                own.clip(dense & !breach);
            },
        );
        &self.own
    }
}
