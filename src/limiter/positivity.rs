//! Keeping a gas's density and pressure positive within a cell whose mean is.

use std::ops::Range;

use crate::basis::{Basis, Row};
use crate::equations::{Law, State};
use crate::grid::{Field, Scales, Tile, TileRow};
use crate::simd::{Lanes, Mask};
use crate::word::choice;

choice! {
    /// Scalar laws have nothing to keep positive and ignore this.
    Positivity { Scaling = "scaling", Fallback = "fallback", None = "none" }
}

/// Scaling leaves at least this share of the mean's density and pressure at every point.
const FLOOR: f64 = 1e-6;
/// The pressure is a difference of energies, so below this share of E its sign is round-off.
pub(super) const ENERGY_ROUND_OFF: f64 = 1e-13;
/// Gas that expands towards a vacuum cools until that happens to a cell's mean. It is then slowed, so that this share of E is heat.
pub(super) const LEAST_HEAT: f64 = 1e-12;
/// It also thins without end. Below this density it is brought to rest, before products of its variables underflow.
pub(super) const VACUUM: f64 = 1e-60;
/// A trace whose density or pressure is below this share of the lowest at the cell's Gauss points
/// is not to be trusted, since its speed of sound may be anything.
const TRUSTED: f64 = 0.1;

/// Where a cell must be positive: at the Gauss points, and on their lines at some more.
#[derive(Clone, Copy)]
pub(crate) struct CheckPoints<L, const N: usize> {
    law: L,
    mean: Row,
    /// Interpolation to those in the lower half, which serves for their mirror images too.
    extra: [Row; 2],
    extra_count: usize,
    /// How far, in units of their range, a check point can lie outside the Gauss points' values.
    overshoot: f64,
}

impl<L: Law, const N: usize> CheckPoints<L, N> {
    /// There are at most four `places` on a line besides the Gauss points, and they are symmetric.
    pub fn new(law: L, places: &[f64]) -> Self {
        let (basis, places) =
            (Basis::new(N - 1), Vec::from_iter(places.iter().copied().filter(|&xi| xi <= 0.0)));
        let extra: [Row; 2] =
            std::array::from_fn(|n| places.get(n).map(|&xi| basis.interpolation(xi)).unwrap_or_default());
        let negative_weights = extra.iter().map(|row| row.iter().map(|weight| (-weight).max(0.0)).sum());
        // The extra hundredth keeps round-off from deciding a sign.
        let overshoot = negative_weights.fold(0.0, f64::max) + 0.01;
        Self { law, mean: basis.mean(), extra, extra_count: places.len(), overshoot }
    }

    /// Whether every state in a box around the cell's values is positive, and nowhere near a vacuum.
    #[inline(always)]
    pub fn is_surely_positive<V: Lanes>(&self, tile: Tile<V, L, N>, scales: &Scales) -> V::Mask {
        let (mut lowest, mut highest) = (tile.point(0), tile.point(0));
        for point in 1..Tile::<V, L, N>::POINTS {
            for v in 0..L::VARIABLES {
                (lowest[v], highest[v]) =
                    (lowest[v].min(tile.point(point)[v]), highest[v].max(tile.point(point)[v]));
            }
        }
        let (overshoot, last) = (V::splat(self.overshoot), L::ENERGY);
        let density = overshoot.mul_subtract_from(highest[0] - lowest[0], lowest[0]);
        let energy = overshoot.mul_subtract_from(highest[last] - lowest[last], lowest[last]);
        let mut thermal = V::splat(2.0 - 2.0 * ENERGY_ROUND_OFF) * density * energy;
        for v in 1..last {
            let momentum = overshoot.mul_add(highest[v] - lowest[v], highest[v].max(-lowest[v]));
            thermal = momentum.mul_subtract_from(momentum, thermal);
        }
        let is_positive = density.gt(V::splat(scales.thin_density.max(VACUUM))) & thermal.gt(V::zero());
        if !L::IS_MIXTURE {
            return is_positive;
        }
        let (product, volume) = (last + 1, last + 2);
        let (least, spread) = (
            overshoot.mul_subtract_from(highest[product] - lowest[product], lowest[product]),
            overshoot * (highest[volume] - lowest[volume]),
        );
        is_positive
            & lowest[volume].gt(spread)
            & least.gt(V::splat(self.law.least_capacity()) * (highest[volume] + spread))
    }

    /// The first of some tiles in row `j` with cells that are not surely positive, and those cells.
    #[inline(always)]
    pub fn next_suspect<V: Lanes>(
        &self,
        state: &Field,
        j: isize,
        tiles: Range<usize>,
    ) -> Option<(usize, V::Mask)> {
        let scales = state.scales;
        for (tile, t) in TileRow::<V, L, N>::new(state, j).tiles(tiles.clone()).zip(tiles) {
            let suspect = !self.is_surely_positive(tile, &scales);
            if suspect.any() && (suspect & state.own::<V>(j, t)).any() {
                return Some((t, suspect & state.own::<V>(j, t)));
            }
        }
        None
    }

    #[inline(always)]
    pub fn has_positive_mean<V: Lanes>(&self, tile: Tile<V, L, N>, areas: Option<[V; N]>) -> V::Mask {
        let mean = tile.true_mean(&self.mean, areas);
        self.law.is_admissible(&mean)
    }

    /// Gives a uniform state to those chosen cells whose mean is a vacuum to within round-off, or a hot one, and returns them.
    pub fn fill_vacuum<V: Lanes>(
        &self,
        values: &mut [V],
        areas: Option<[V; N]>,
        chosen: V::Mask,
        scales: &Scales,
    ) -> V::Mask {
        V::run(
            #[inline(always)]
            || {
                let (mut mean, last) = (Tile::<V, L, N>::new(values).true_mean(&self.mean, areas), L::ENERGY);
                let mut squared = V::zero();
                for v in 1..last {
                    squared = squared + mean[v] * mean[v];
                }
                let (kinetic, least) = (V::splat(0.5) * squared / mean[0], V::splat(LEAST_HEAT) * mean[last]);
                let heat = mean[last] - kinetic;
                let is_sound = chosen & mean[0].gt(V::zero()) & least.gt(V::zero()) & heat.gt(-least);
                let is_empty = is_sound & mean[0].lt(V::splat(VACUUM));
                let is_cold = is_sound & heat.lt(V::splat(2.0 * ENERGY_ROUND_OFF) * mean[last]);
                let changed =
                    is_empty | is_cold | is_sound & scales.is_hot_vacuum(mean[0], self.law.pressure(&mean));
                if changed.any() {
                    let (slowing, filling) =
                        (((mean[last] - least) / kinetic).sqrt(), V::splat(2.0 * VACUUM) / mean[0]);
                    for v in 1..last {
                        mean[v] = V::select(is_cold, slowing * mean[v], mean[v]).keep(!is_empty);
                    }
                    mean[0] = V::select(is_empty, filling * mean[0], mean[0]);
                    mean[last] = V::select(is_empty, filling * heat.max(least), mean[last]);
                    Self::shrink(values, &mean, changed, V::zero());
                }
                changed
            },
        )
    }

    /// The lowest density and pressure at any check point.
    pub fn lowest<V: Lanes>(&self, values: &[V]) -> [V; 2] {
        V::run(
            #[inline(always)]
            || {
                let (tile, mut lowest) = (Tile::<V, L, N>::new(values), [V::splat(f64::INFINITY); 2]);
                for point in 0..Tile::<V, L, N>::POINTS {
                    lowest = self.lower(lowest, &tile.point(point));
                }
                let between = self.lowest_between(values);
                [between[0].min(lowest[0]), between[1].min(lowest[1])]
            },
        )
    }

    /// The same without the Gauss points.
    pub fn lowest_between<V: Lanes>(&self, values: &[V]) -> [V; 2] {
        V::run(
            #[inline(always)]
            || {
                let (tile, mut lowest) = (Tile::<V, L, N>::new(values), [V::splat(f64::INFINITY); 2]);
                for weights in &self.extra[..self.extra_count] {
                    for line in 0..Tile::<V, L, N>::LINES {
                        for axis in 0..L::DIMENSIONS {
                            for side in 0..2 {
                                lowest = self.lower(lowest, &tile.trace(axis, line, side, weights));
                            }
                        }
                    }
                }
                lowest
            },
        )
    }

    #[inline(always)]
    fn lower<V: Lanes>(&self, [density, pressure]: [V; 2], u: &State<V>) -> [V; 2] {
        [u[0].min(density), self.law.pressure(u).min(pressure)]
    }

    /// Zhang and Shu's limiter (2010): shrinks the density, then the whole state, towards the mean.
    /// Pressure is concave in the state, so the share that a straight line gives is enough.
    /// Takes the result of [`Self::lowest`], and returns the lanes that changed.
    #[inline(always)]
    pub fn scale<V: Lanes>(
        &self,
        values: &mut [V],
        areas: Option<[V; N]>,
        mut lowest: [V; 2],
        chosen: V::Mask,
    ) -> V::Mask {
        let mean = Tile::<V, L, N>::new(values).true_mean(&self.mean, areas);
        let floor = V::splat(FLOOR) * mean[0];
        let thin = chosen & lowest[0].lt(floor);
        if thin.any() {
            Self::shrink(
                &mut values[..Tile::<V, L, N>::POINTS],
                &mean,
                thin,
                (mean[0] - floor) / (mean[0] - lowest[0]),
            );
            lowest = self.lowest(values);
        }
        let pressure = self.law.pressure(&mean);
        let floor =
            (V::splat(FLOOR) * pressure).max(V::splat(ENERGY_ROUND_OFF) * mean[L::ENERGY]).min(pressure);
        let cold = chosen & lowest[1].lt(floor);
        if cold.any() {
            Self::shrink(values, &mean, cold, (pressure - floor) / (pressure - lowest[1]));
            // That of a mixture is not concave.
            if L::IS_MIXTURE {
                Self::shrink(
                    values,
                    &mean,
                    cold & self.lowest(values)[1].lt(V::splat(0.5) * floor),
                    V::zero(),
                );
            }
        }
        thin | cold
    }

    #[inline(always)]
    pub fn is_positive<V: Lanes>(&self, values: &[V]) -> V::Mask {
        L::admits(self.lowest(values))
    }

    /// Whether the values between the Gauss points can be trusted, given the `lowest` at those.
    #[inline(always)]
    pub fn has_trusted_traces<V: Lanes>(&self, values: &[V], lowest: [V; 2]) -> V::Mask {
        let (between, share) = (self.lowest_between(values), V::splat(TRUSTED));
        between[0].gt(share * lowest[0]) & between[1].gt(share * lowest[1])
    }

    /// Keeps a `share` of the deviation from the mean, in the variables that `values` covers.
    #[inline(always)]
    pub fn shrink<V: Lanes>(values: &mut [V], mean: &State<V>, chosen: V::Mask, share: V) {
        for (values, &mean) in values.chunks_exact_mut(Tile::<V, L, N>::POINTS).zip(mean) {
            for value in values {
                *value = V::select(chosen, share.mul_add(*value - mean, mean), *value);
            }
        }
    }
}
