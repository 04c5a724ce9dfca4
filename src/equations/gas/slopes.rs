//! A gas's slopes within a subcell, in (ρ, normal velocity, tangential velocity, p).

use super::{Composition, Euler};
use crate::equations::{Spacing, State};
use crate::simd::{Lanes, Mask};

/// Beyond this Mach number the pressure is too small a share of the energy to say anything of the
/// rest, and each variable is limited by itself.
const COLD_MACH: f64 = 10.0;
/// How far the entropy wave of cold gas is steepened. Such gas piles up in smooth peaks, which superbee would square off.
const COLD_STEEPENING: f64 = 0.375;

/// A shock begins to be flattened at this ratio of the pressures on a subcell's two sides, and is fully so at one more.
const STRONG_RATIO: f64 = 2.0;
/// It also must move slower than this, in units of its jump in velocity, and fully counts at half of that. A shock that runs into gas at rest has more than 1.
const SLOW: f64 = 0.5;

impl<const D: usize, C: Composition> Euler<D, C> {
    /// The share of its slopes that a subcell keeps, which is half in a strong shock that nearly stands on the grid.
    ///
    /// With full slopes such a shock has no stable profile in most places within a subcell. It keeps shifting, and sheds
    /// waves. Shocks that move are sharper without flattening.
    #[inline(always)]
    pub(super) fn flattening<V: Lanes>(&self, [before, mean, after]: [&State<V>; 3]) -> Option<V> {
        let (low, high) = (before[D + 1].min(after[D + 1]), before[D + 1].max(after[D + 1]));
        let is_strong = high.gt(V::splat(STRONG_RATIO) * low) & after[1].lt(before[1]);
        if !is_strong.any() {
            return None;
        }
        // Across a shock at any angle, the total enthalpy jumps by the shock's speed times the jump in velocity.
        let ([before, after], one) =
            ([Self::rotate::<V, 0>(before), Self::rotate::<V, 0>(after)], V::splat(1.0));
        let (jump, sum) =
            ([after[1] - before[1], after[2] - before[2]], [after[1] + before[1], after[2] + before[2]]);
        let gamma = self.0.of_capacity(mean[D + 2]);
        let heat = gamma.ratio / gamma.excess * (after[3] / after[0] - before[3] / before[0]);
        let speed = V::splat(0.5).mul_add(Self::inner(jump, sum), heat).abs() / Self::inner(jump, jump);
        let slowness = V::splat(2.0 / SLOW).mul_subtract_from(speed, V::splat(2.0)).max(V::zero()).min(one);
        Some(
            one - (V::splat(0.5) * (high / low - V::splat(STRONG_RATIO)).min(one) * slowness).keep(is_strong),
        )
    }

    /// The slow part of [`Self::slopes`]: ρc, half its inverse, 1/c² with c no smaller than the
    /// speed over [`COLD_MACH`], and a warmth that falls from 1 to 0 beyond that Mach number.
    #[inline(always)]
    pub(super) fn acoustics<V: Lanes>(&self, mean: &State<V>) -> [V; 4] {
        let [density, along, across, pressure, capacity, _] = Self::rotate::<V, 0>(mean);
        let stiffness = self.0.of_capacity(capacity).ratio * pressure;
        let inertia = V::splat(1.0 / (COLD_MACH * COLD_MACH)) * Self::fused([along, across], [along, across]);
        let impedance = (stiffness * density).sqrt();
        let inverse = V::splat(1.0) / inertia.mul_add(density, stiffness);
        [
            impedance,
            V::splat(0.5) / impedance,
            density * inverse,
            ((stiffness + stiffness) * inverse).min(V::splat(1.0)),
        ]
    }

    /// Limits each wave by itself. Contacts and shear, which nothing keeps sharp, get the steepest
    /// slopes, and compressions, which steepen by themselves, the central ones.
    #[inline(always)]
    pub(super) fn slopes<V: Lanes>(
        means: [&State<V>; 3],
        &[impedance, admittance, compressibility, warmth, ..]: &State<V>,
        spacing: &Spacing,
    ) -> State<V> {
        let mut steps = [[V::zero(); 2]; 5];
        let [before, mean, after] =
            [Self::rotate::<V, 0>(means[0]), Self::rotate::<V, 0>(means[1]), Self::rotate::<V, 0>(means[2])];
        for v in 0..5 {
            steps[v] = [mean[v] - before[v], after[v] - mean[v]];
        }
        let ([density, along, across, pressure, capacity], half) = (steps, V::splat(0.5));

        // The sound waves δp ∓ ρc δu. Steeper slopes than these would add energy to a slow vortex.
        let backward = [
            impedance.mul_subtract_from(along[0], pressure[0]),
            impedance.mul_subtract_from(along[1], pressure[1]),
        ];
        let forward = [impedance.mul_add(along[0], pressure[0]), impedance.mul_add(along[1], pressure[1])];
        let (backward, forward) = (spacing.central(backward), spacing.central(forward));
        let pressure_slope = spacing.capped(half * (backward + forward), pressure);

        // The entropy wave δρ − δp/c².
        let entropy = [
            compressibility.mul_subtract_from(pressure[0], density[0]),
            compressibility.mul_subtract_from(pressure[1], density[1]),
        ];
        let entropy_slope = spacing.steepened(entropy, warmth.max(V::splat(COLD_STEEPENING)));
        let density_slope = compressibility.mul_add(pressure_slope, entropy_slope);
        let plain = spacing.central(along);
        Self::rotate_back::<V, 0>(&[
            spacing.capped(density_slope, density),
            warmth.mul_add((forward - backward) * admittance - plain, plain),
            spacing.steepened(across, warmth),
            pressure_slope,
            spacing.steepened(capacity, warmth.max(V::splat(COLD_STEEPENING))),
            V::zero(),
        ])
    }
}
