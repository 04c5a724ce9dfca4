//! A gas's slopes within a subcell, in (ρ, normal velocity, tangential velocity, p).

use super::Euler;
use crate::equations::{Spacing, State};
use crate::simd::Lanes;

/// Beyond this Mach number the pressure is too small a share of the energy to say anything of the
/// density, which is then limited by itself.
const COLD_MACH: f64 = 10.0;

impl<const D: usize> Euler<D> {
    /// Limits each wave by itself. Contacts and shear, which nothing keeps sharp, get the steepest
    /// slopes, and compressions, which steepen by themselves, the central ones.
    #[inline(always)]
    pub(super) fn slopes<V: Lanes>(
        &self,
        [before, own, after]: [&State<V>; 3],
        spacing: &Spacing,
    ) -> State<V> {
        let mut steps = [[V::zero(); 2]; 4];
        let mean = Self::rotate::<V, 0>(own);
        let (before, after) = (Self::rotate::<V, 0>(before), Self::rotate::<V, 0>(after));
        for v in 0..4 {
            steps[v] = [mean[v] - before[v], after[v] - mean[v]];
        }
        let ([density, along, across, pressure], [by_density, by_along, by_across, by_pressure]) =
            (mean, steps);
        let (half, one, stiffness) = (V::splat(0.5), V::splat(1.0), V::splat(self.gamma) * pressure);
        let impedance = (stiffness * density).sqrt();

        // The sound waves δp ∓ ρc δu, which expand where the first falls or the second rises.
        let push = [impedance * by_along[0], impedance * by_along[1]];
        let backward = [by_pressure[0] - push[0], by_pressure[1] - push[1]];
        let forward = [by_pressure[0] + push[0], by_pressure[1] + push[1]];
        let backward = spacing.steepened(backward, half.keep(backward[0].lt(V::zero())));
        let forward = spacing.steepened(forward, half.keep(forward[0].gt(V::zero())));
        let pressure_slope = spacing.capped(half * (backward + forward), by_pressure);

        // The entropy wave δρ − δp/c², with c no smaller than the speed over `COLD_MACH`.
        let inertia = V::splat(1.0 / (COLD_MACH * COLD_MACH)) * Self::inner([along, across], [along, across]);
        let compressibility = density / inertia.mul_add(density, stiffness);
        let entropy = [
            compressibility.mul_subtract_from(by_pressure[0], by_density[0]),
            compressibility.mul_subtract_from(by_pressure[1], by_density[1]),
        ];
        let density_slope = compressibility.mul_add(pressure_slope, spacing.steepened(entropy, one));
        Self::rotate_back::<V, 0>(&[
            spacing.capped(density_slope, by_density),
            half * (forward - backward) / impedance,
            spacing.steepened(by_across, one),
            pressure_slope,
        ])
    }
}
