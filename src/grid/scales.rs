//! The sizes against which the values in a field are judged.

use crate::equations::Fractions;
use crate::simd::Lanes;

#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Scales {
    /// The inverse of the scale of each tracer's mass fraction.
    pub tracer_weights: Fractions,
    /// See [`Self::is_hot_vacuum`].
    pub thin_density: f64,
    pub hot_pressure_per_density: f64,
}

impl Scales {
    pub const UNIT: Self =
        Self { tracer_weights: [1.0; _], thin_density: 0.0, hot_pressure_per_density: f64::INFINITY };

    /// Whether a gas is both far thinner and far hotter than any that the case has given.
    ///
    /// A cavity keeps a trace of gas, which the scheme has spread into it. When the cavity closes, that gas is heated
    /// without bound, and its speed of sound would stop the run. So it is mixed with the gas around it.
    #[inline(always)]
    pub fn is_hot_vacuum<V: Lanes>(&self, density: V, pressure: V) -> V::Mask {
        density.lt(V::splat(self.thin_density))
            & pressure.gt(V::splat(self.hot_pressure_per_density) * density)
    }
}
