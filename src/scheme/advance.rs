//! What a stage does to a band.

use crate::grid::{Field, Marks};
use crate::simd::Lanes;

/// u ← u + `weight` (`earlier` − u) + `dt` L(u). A weight of 1 is the one-step scheme's, and is taken without rounding.
#[derive(Clone, Copy)]
pub(crate) struct Advance<'a> {
    pub dt: f64,
    /// See [`crate::grid::Band::scale`].
    pub scale: f64,
    pub weight: f64,
    pub earlier: &'a Field,
    /// Whether the sweep reads or writes `earlier` at all, so that its next rows are worth fetching.
    pub uses_earlier: bool,
    /// The cells and ghosts that are made of subcells.
    pub troubled: &'a Marks,
    /// At the Gauss points, if it varies.
    pub gravity: Option<&'a Field>,
}

impl<'a> Advance<'a> {
    /// That of the one-step scheme, from the state at the `start` of the step.
    #[inline]
    pub fn from_start(
        start: &'a Field,
        dt: f64,
        scale: f64,
        troubled: &'a Marks,
        gravity: Option<&'a Field>,
    ) -> Self {
        Self { dt, scale, weight: 1.0, earlier: start, uses_earlier: true, troubled, gravity }
    }

    /// The new value, from the `change` that `dt` L(u) makes.
    #[inline(always)]
    pub fn blend<V: Lanes>(&self, value: V, earlier: V, change: V) -> V {
        match self.weight {
            0.0 => value + change,
            1.0 => earlier + change,
            weight => value + V::splat(weight).mul_add(earlier - value, change),
        }
    }

    /// The kernels know the finest spacing only, and in a divergence a shorter step does for a wider cell.
    #[inline(always)]
    pub fn scaled_dt(&self) -> f64 {
        self.dt * self.scale
    }
}
