//! What laws share for finite volumes on subcells of unequal widths.

use super::State;
use crate::simd::Lanes;

/// One side of a face of a subcell, in the variables of [`super::Law::primitives`].
#[derive(Clone, Copy)]
pub(crate) struct FaceValue<'a, V> {
    pub value: &'a State<V>,
    /// Of the subcell on that side.
    pub mean: &'a State<V>,
    /// From [`super::Law::shock_across`].
    pub across: &'a V,
}

/// Where a subcell's neighbours and faces lie, seen from its Gauss point. Pairs are lower, upper.
#[derive(Clone, Copy)]
pub(crate) struct Spacing {
    per_gap: [f64; 2],
    per_span: f64,
    reach: [f64; 2],
    per_reach: [f64; 2],
}

impl Spacing {
    /// `gaps` are the distances to the neighbours' points, and `reach` those to the faces.
    pub fn new(gaps: [f64; 2], reach: [f64; 2]) -> Self {
        Self {
            per_gap: gaps.map(f64::recip),
            per_span: (gaps[0] + gaps[1]).recip(),
            reach,
            per_reach: reach.map(f64::recip),
        }
    }

    /// A monotone slope from the steps to both neighbours. `steepening` goes from 0, for van Leer's
    /// monotonised central slope, to 1, for Roe's superbee.
    #[inline(always)]
    pub(super) fn steepened<V: Lanes>(&self, steps: [V; 2], steepening: V) -> V {
        let central = (steps[0] + steps[1]) * V::splat(self.per_span);
        let sides = [steps[0] * V::splat(self.per_gap[0]), steps[1] * V::splat(self.per_gap[1])];
        let steeper = V::select(central.gt(V::zero()), sides[0].max(sides[1]), sides[0].min(sides[1]));
        self.capped(steepening.mul_add(steeper - central, central), steps)
    }

    /// The nearest slope that leaves both face values between the neighbours.
    #[inline(always)]
    pub(super) fn capped<V: Lanes>(&self, slope: V, steps: [V; 2]) -> V {
        let (lower, upper) = (steps[0] * V::splat(self.per_reach[0]), steps[1] * V::splat(self.per_reach[1]));
        slope.min(lower.min(upper).max(V::zero())).max(lower.max(upper).min(V::zero()))
    }

    /// The values at the two faces.
    #[inline(always)]
    pub(super) fn at_faces<V: Lanes>(&self, mean: V, slope: V) -> [V; 2] {
        [V::splat(self.reach[0]).mul_subtract_from(slope, mean), V::splat(self.reach[1]).mul_add(slope, mean)]
    }
}
