//! The mass fractions of the gas that passes through a face, which are those on its upwind side.
//!
//! They are the nearest point's values plus a change. One share of that change is taken for all
//! tracers, so any sum of them that is uniform stays so.

use crate::basis::{Basis, Row};
use crate::equations::MAX_TRACERS;
use crate::simd::{Lanes, Mask};

/// A change below this is round-off, and does not hold the other tracers back.
pub(in crate::solver) const SLACK: f64 = 1e-13;

/// For the upper face of a subcell.
#[derive(Clone, Copy)]
struct Reach {
    /// The distance to it, over that between the points of the two neighbours.
    of_span: f64,
    /// The same over the distance to the lower face.
    of_other: f64,
}

#[derive(Clone, Copy)]
pub(super) struct Upwind<const N: usize> {
    /// Interpolation to a face, for values counted inwards from it.
    end: Row,
    reaches: [Reach; N],
}

/// The values of each tracer at one face, before and after they are limited.
pub(super) struct Crossers<V> {
    nearest: [V; MAX_TRACERS],
    changes: [V; MAX_TRACERS],
    share: V,
}

impl<V: Lanes> Crossers<V> {
    pub fn new() -> Self {
        Self { nearest: [V::zero(); MAX_TRACERS], changes: [V::zero(); MAX_TRACERS], share: V::zero() }
    }

    /// The tracers come in their order. Each may change by its `room`.
    #[inline(always)]
    pub fn note(&mut self, tracer: usize, [nearest, change, room]: [V; 3]) {
        let room = room + V::splat(SLACK);
        (self.nearest[tracer], self.changes[tracer]) = (nearest, change);
        if tracer == 0 {
            self.share = V::splat(1.0);
        }
        if change.abs().gt(room).any() {
            self.share = V::select(change.abs().gt(room), (room / change.abs()).min(self.share), self.share);
        }
    }

    #[inline(always)]
    pub fn value(&self, tracer: usize) -> V {
        self.share.mul_add(self.changes[tracer], self.nearest[tracer]).max(V::zero()).min(V::splat(1.0))
    }
}

impl<const N: usize> Upwind<N> {
    pub fn new(basis: &Basis) -> Self {
        let reaches = std::array::from_fn(|p| {
            let before = if p == 0 { -2.0 - basis.nodes[0] } else { basis.nodes[p - 1] };
            let after = if p + 1 == N { 2.0 + basis.nodes[0] } else { basis.nodes[p + 1] };
            let reach = basis.subcell_edge(p + 1) - basis.nodes[p];
            Reach { of_span: reach / (after - before), of_other: reach / (basis.weights[p] - reach) }
        });
        Self { end: basis.interpolation(-1.0), reaches }
    }

    /// For [`Crossers::note`], between two cells whose values are counted inwards from the face.
    /// `rises` tells where the lower is upwind, and `cut` where the upwind one has subcells, if anywhere.
    #[inline(always)]
    pub fn between_cells<V: Lanes>(
        &self,
        [lower, upper]: [[V; N]; 2],
        rises: V::Mask,
        cut: Option<V::Mask>,
    ) -> [V; 3] {
        let (nearest, mut change) = (V::select(rises, lower[0], upper[0]), V::zero());
        for p in 1..N {
            change = V::splat(self.end[p]).mul_add(V::select(rises, lower[p], upper[p]) - nearest, change);
        }
        let room = V::select(change.gt(V::zero()), V::splat(1.0) - nearest, nearest);
        let Some(cut) = cut else { return [nearest, change, room] };
        let (behind, ahead) =
            (V::select(rises, lower[1 % N], upper[1 % N]), V::select(rises, upper[0], lower[0]));
        let Reach { of_span, of_other } = self.reaches[N - 1];
        let sloped = Self::sloped([behind, nearest, ahead], [V::splat(of_span), V::splat(of_other)]);
        [nearest, V::select(cut, sloped[1], change), V::select(cut, sloped[2], room)]
    }

    /// The same for the lower face of subcell `p`, given the values of two subcells on either side.
    #[inline(always)]
    pub fn between_subcells<V: Lanes>(&self, p: usize, [a, b, c, d]: [V; 4], rises: V::Mask) -> [V; 3] {
        let (lower, upper) = (self.reaches[p - 1], self.reaches[N - 1 - p]);
        let reach = [
            V::select(rises, V::splat(lower.of_span), V::splat(upper.of_span)),
            V::select(rises, V::splat(lower.of_other), V::splat(upper.of_other)),
        ];
        Self::sloped([V::select(rises, a, d), V::select(rises, b, c), V::select(rises, c, b)], reach)
    }

    /// The central slope, with the room that leaves both faces between the neighbours.
    #[inline(always)]
    fn sloped<V: Lanes>([behind, nearest, ahead]: [V; 3], [of_span, of_other]: [V; 2]) -> [V; 3] {
        let steps = [(nearest - behind) * of_other, ahead - nearest];
        let room = steps[0].min(steps[1]).max(-steps[0].max(steps[1])).max(V::zero());
        [nearest, (ahead - behind) * of_span, room]
    }
}
