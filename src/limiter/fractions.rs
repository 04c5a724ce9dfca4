//! Keeping a gas's tracers within their bounds, and in step with a density that a limiter has changed.
//!
//! All tracers of a cell are treated alike, so any sum of them that is uniform stays so.

use crate::basis::Row;
use crate::equations::{Fractions, Law, MAX_TRACERS};
use crate::grid::Tile;
use crate::simd::{Lanes, Mask};

/// A mass fraction this close to its mean differs by round-off, and holds no other tracer back. Near zero, this and
/// the next count in the tracer's own scale.
pub(super) const ROUND_OFF: f64 = 1e-14;
/// A mean this far beyond 0 or 1 tells of a step that was too long.
pub(super) const BREACH: f64 = 1e-12;

/// A tile's densities and, after the gas's other variables, those of its tracers.
pub(crate) struct TracerTile<'a, V, L, const N: usize> {
    density: Tile<'a, V, L, N>,
    tracers: &'a mut [V],
    mean: &'a Row,
    areas: Option<[V; N]>,
    /// See [`crate::grid::Scales::tracer_weights`].
    weights: &'a Fractions,
}

impl<'a, V: Lanes, L: Law, const N: usize> TracerTile<'a, V, L, N> {
    const POINTS: usize = Tile::<V, L, N>::POINTS;

    /// `L` is a scalar law with the gas's dimensions, and the `first` tracer is that variable.
    #[inline(always)]
    pub fn new(
        values: &'a mut [V],
        first: usize,
        mean: &'a Row,
        areas: Option<[V; N]>,
        weights: &'a Fractions,
    ) -> Self {
        let (gas, tracers) = values.split_at_mut(first * Self::POINTS);
        Self { density: Tile::new(gas), tracers, mean, areas, weights }
    }

    /// Each tracer's mass over the gas's.
    #[inline(always)]
    pub fn means(&self) -> [V; MAX_TRACERS] {
        let (per_mass, mut means) =
            (V::splat(1.0) / self.density.integral(self.mean, self.areas), [V::zero(); MAX_TRACERS]);
        for (mean, tracer) in means.iter_mut().zip(self.tracers.chunks_exact(Self::POINTS)) {
            *mean = Tile::<V, L, N>::new(tracer).integral(self.mean, self.areas) * per_mass;
        }
        means
    }

    /// The gas that has moved within the chosen cells since their densities were `before` had the mean mixture.
    #[inline(always)]
    pub fn follow(&mut self, before: &[V], chosen: V::Mask) {
        let means = self.means();
        for (mean, tracer) in means.into_iter().zip(self.tracers.chunks_exact_mut(Self::POINTS)) {
            for n in 0..Self::POINTS {
                tracer[n] = V::select(
                    chosen,
                    mean.mul_add(self.density.values()[n] - before[n], tracer[n]),
                    tracer[n],
                );
            }
        }
    }

    /// In each lane, the least distance of any tracer's density from a bound, which is negative beyond one.
    #[inline(always)]
    pub fn least_room(&self) -> V {
        let (density, mut least) = (self.density.values(), V::zero());
        for (tracer, &weight) in self.tracers.chunks_exact(Self::POINTS).zip(self.weights) {
            for n in 0..Self::POINTS {
                least = (V::splat(weight) * tracer[n]).min(density[n] - tracer[n]).min(least);
            }
        }
        least
    }

    /// Brings the chosen cells whose density is positive into [0, 1]. Returns those whose mean is outside.
    #[inline(always)]
    pub fn confine_to_unit(&mut self, chosen: V::Mask) -> V::Mask {
        let (density, least) = (self.density.values(), self.least_room());
        let mut thinnest = density[0];
        for n in 1..Self::POINTS {
            thinnest = thinnest.min(density[n]);
        }
        let chosen = chosen & thinnest.gt(V::zero()) & least.lt(V::zero());
        let (strays, mut breach) = (chosen & least.lt(V::splat(-ROUND_OFF) * thinnest), V::first(0));
        if strays.any() {
            breach = self.scale(&unit_bounds(), strays);
        }
        self.clip(chosen & !breach);
        breach
    }

    /// Cuts off the round-off that is outside [0, 1]. What that adds to a tracer is taken from its other
    /// points, since over many steps it would add up.
    #[inline(always)]
    pub fn clip(&mut self, chosen: V::Mask) {
        let density = self.density.values();
        for tracer in self.tracers.chunks_exact_mut(Self::POINTS) {
            let before = Tile::<V, L, N>::new(tracer).integral(self.mean, self.areas);
            for n in 0..Self::POINTS {
                tracer[n] = V::select(chosen, tracer[n].max(V::zero()), tracer[n]);
            }
            let after = Tile::<V, L, N>::new(tracer).integral(self.mean, self.areas);
            let share = (before / after).keep(before.gt(V::zero()));
            for n in 0..Self::POINTS {
                tracer[n] = V::select(chosen, (share * tracer[n]).min(density[n]), tracer[n]);
            }
        }
    }

    /// The lanes whose density is positive at all points.
    #[inline(always)]
    pub fn dense(&self) -> V::Mask {
        let mut dense = V::first(V::WIDTH);
        for density in self.density.values() {
            dense = dense & density.gt(V::zero());
        }
        dense
    }

    /// Scales the chosen cells towards their mean mixture until each tracer is within round-off of its bounds,
    /// which hold the mean. Returns those whose mean is not in [0, 1].
    #[inline(always)]
    pub fn scale(&mut self, bounds: &[[V; 2]; MAX_TRACERS], chosen: V::Mask) -> V::Mask {
        let (density, means, one) = (self.density.values(), self.means(), V::splat(1.0));
        let (mut share, mut breach) = (one, V::first(0));
        for (t, (tracer, bounds)) in self.tracers.chunks_exact(Self::POINTS).zip(bounds).enumerate() {
            let (mean, scale) = (means[t], 1.0 / self.weights[t]);
            breach = breach | mean.lt(V::splat(-BREACH * scale)) | mean.gt(V::splat(1.0 + BREACH));
            let rooms = [
                (mean - bounds[0]).max(V::splat(ROUND_OFF * scale)),
                (bounds[1] - mean).max(V::splat(ROUND_OFF)),
            ];
            for n in 0..Self::POINTS {
                let excess = mean.mul_subtract_from(density[n], tracer[n]);
                let room = V::select(excess.gt(V::zero()), rooms[1], rooms[0]) * density[n];
                if excess.abs().gt(room).any() {
                    share = (room / excess.abs()).min(share);
                }
            }
        }
        for (tracer, mean) in self.tracers.chunks_exact_mut(Self::POINTS).zip(means) {
            for n in 0..Self::POINTS {
                let excess = mean.mul_subtract_from(density[n], tracer[n]);
                let scaled = (one - share).mul_subtract_from(excess, tracer[n]);
                tracer[n] = V::select(chosen & !breach, scaled, tracer[n]);
            }
        }
        chosen & breach
    }
}

/// The bounds 0 and 1.
#[inline(always)]
pub(crate) fn unit_bounds<V: Lanes>() -> [[V; 2]; MAX_TRACERS] {
    [[V::zero(), V::splat(1.0)]; MAX_TRACERS]
}
