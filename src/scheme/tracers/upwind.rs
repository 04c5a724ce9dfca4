//! The mass fractions of the gas that passes through a face, which are those on its upwind side.
//!
//! They are the nearest point's values plus a change. One share of that change is taken for all
//! tracers, so any sum of them that is uniform stays so.

use crate::basis::{Basis, Row};
use crate::equations::MAX_TRACERS;
use crate::simd::Lanes;

/// A change below this is round-off, and does not hold the other tracers back.
pub(in crate::scheme) const SLACK: f64 = 1e-13;
/// A mass fraction below this is not carried on, so that no tail sinks to the subnormal numbers, which are slow.
const FAINT: f64 = 1e-60;

/// For the upper face of a subcell.
#[derive(Clone, Copy)]
struct Reach {
    /// The distance to it, over those to the points of the subcells behind and ahead.
    of_gaps: [f64; 2],
    /// The same over the distance to the lower face.
    of_other: f64,
}

#[derive(Clone, Copy)]
pub(super) struct Upwind<const N: usize> {
    /// Interpolation to a face, for values counted inwards from it.
    end: Row,
    reaches: [Reach; N],
}

/// One tracer at a face.
#[derive(Clone, Copy)]
pub(super) struct FaceFraction<V> {
    nearest: V,
    /// In a subcell, by the slope behind it and by that ahead. A polynomial has only one.
    changes: [V; 2],
    /// The most that it may change.
    room: V,
}

impl<V: Lanes> FaceFraction<V> {
    /// One that may go down and up from the `nearest` value by that much.
    #[inline(always)]
    pub fn within(nearest: V, change: V, [down, up]: [V; 2]) -> Self {
        Self { nearest, changes: [change; 2], room: V::select(change.gt(V::zero()), up, down) }
    }

    /// A polynomial's trace.
    #[inline(always)]
    pub fn unlimited(&self) -> V {
        self.nearest + self.changes[0]
    }
}

/// The values of each tracer at one face, before and after they are limited.
///
/// In subcells all take the slope that is steeper for most. For one tracer that is superbee, which
/// keeps its edge as sharp as a contact.
pub(super) struct FractionLimiter<V> {
    nearest: [V; MAX_TRACERS],
    changes: [[V; 2]; MAX_TRACERS],
    rooms: [V; MAX_TRACERS],
    shares: [V; 2],
    /// By how much the second changes exceed the first.
    lean: V,
}

impl<V: Lanes> FractionLimiter<V> {
    pub fn new() -> Self {
        let zero = V::zero();
        Self {
            nearest: [zero; MAX_TRACERS],
            changes: [[zero; 2]; MAX_TRACERS],
            rooms: [zero; MAX_TRACERS],
            shares: [zero; 2],
            lean: zero,
        }
    }

    /// The tracers come in their order.
    #[inline(always)]
    pub fn note(&mut self, tracer: usize, FaceFraction { nearest, changes, room }: FaceFraction<V>) {
        (self.nearest[tracer], self.changes[tracer], self.rooms[tracer]) = (nearest, changes, room);
        let room = room + V::splat(SLACK);
        if tracer == 0 {
            (self.shares, self.lean) = ([V::splat(1.0); 2], V::zero());
        }
        for n in 0..2 {
            let size = changes[n].abs();
            self.shares[n] = V::select(size.gt(room), (room / size).min(self.shares[n]), self.shares[n]);
        }
        self.lean = self.lean + (changes[1].abs() - changes[0].abs());
    }

    /// That of a polynomial, whose room is what [0, 1] leaves.
    #[inline(always)]
    pub fn value(&self, tracer: usize) -> V {
        (self.nearest[tracer] + self.change(tracer)).max(V::zero()).min(V::splat(1.0))
    }

    /// That of a subcell. It gets no [`SLACK`] beyond its own room, since for a faint tracer that would be much.
    #[inline(always)]
    pub fn monotone_value(&self, tracer: usize) -> V {
        let change = self.change(tracer).min(self.rooms[tracer]).max(-self.rooms[tracer]);
        (self.nearest[tracer] + change).max(V::zero()).min(V::splat(1.0))
    }

    #[inline(always)]
    fn change(&self, tracer: usize) -> V {
        let (ahead, changes) = (self.lean.gt(V::zero()), self.changes[tracer]);
        V::select(ahead, self.shares[1] * changes[1], self.shares[0] * changes[0])
    }
}

impl<const N: usize> Upwind<N> {
    pub fn new(basis: &Basis) -> Self {
        let reaches = std::array::from_fn(|p| {
            let before = if p == 0 { -2.0 - basis.nodes[0] } else { basis.nodes[p - 1] };
            let after = if p + 1 == N { 2.0 + basis.nodes[0] } else { basis.nodes[p + 1] };
            let reach = basis.subcell_edge(p + 1) - basis.nodes[p];
            let gaps = [basis.nodes[p] - before, after - basis.nodes[p]];
            Reach { of_gaps: gaps.map(|gap| reach / gap), of_other: reach / (basis.weights[p] - reach) }
        });
        Self { end: basis.interpolation(-1.0), reaches }
    }

    /// A polynomial's, upwind of a face. The two cells' values are counted inwards from the face, and
    /// `rises` tells where the lower is upwind.
    #[inline(always)]
    pub fn of_polynomial<V: Lanes>(&self, [lower, upper]: [[V; N]; 2], rises: V::Mask) -> FaceFraction<V> {
        let (nearest, mut change) = (V::select(rises, lower[0], upper[0]), V::zero());
        for p in 1..N {
            change = V::splat(self.end[p]).mul_add(V::select(rises, lower[p], upper[p]) - nearest, change);
        }
        FaceFraction { nearest, changes: [change; 2], room: room(nearest, change) }
    }

    /// That of subcell `p` on a side (0 lower, 1 upper), given its value between those of its neighbours.
    /// Its room leaves both faces between them.
    #[inline(always)]
    pub fn of_subcell<V: Lanes>(&self, p: usize, side: usize, values: [V; 3]) -> FaceFraction<V> {
        let Reach { of_gaps, of_other } = self.reaches[if side == 1 { p } else { N - 1 - p }];
        let (behind, nearest, ahead) = (values[2 - 2 * side], values[1], values[2 * side]);
        let steps = [(nearest - behind) * V::splat(of_other), ahead - nearest];
        let room = steps[0].min(steps[1]).max(-steps[0].max(steps[1])).max(V::zero());
        let changes = [(nearest - behind) * V::splat(of_gaps[0]), steps[1] * V::splat(of_gaps[1])];
        FaceFraction { nearest, changes, room }
    }

    /// The density that a contact would give that face, and the `densities` around the subcell over it.
    #[inline(always)]
    pub fn weights<V: Lanes>(&self, p: usize, side: usize, densities: [V; 3]) -> (V, [V; 3]) {
        let FaceFraction { nearest, changes, room } = self.of_subcell(p, side, densities);
        let size = changes[0].abs().max(changes[1].abs()).min(room);
        let density = nearest + V::select(changes[1].gt(V::zero()), size, -size);
        let volume = specific_volume(density);
        (density, [densities[0] * volume, densities[1] * volume, densities[2] * volume])
    }

    /// As [`Self::of_subcell`], but it is the mass of each gas that varies linearly, and not its fraction. That keeps the
    /// temperature uniform where gases of different densities meet. Its room leaves both faces within [0, 1].
    #[inline(always)]
    pub fn of_mixed_subcell<V: Lanes>(
        &self,
        p: usize,
        side: usize,
        values: [V; 3],
        weights: [V; 3],
    ) -> FaceFraction<V> {
        let steps = [(values[0] - values[1]) * weights[0], V::zero(), (values[2] - values[1]) * weights[2]];
        let FaceFraction { changes, room: linear, .. } = self.of_subcell(p, side, steps);
        let of_other = self.reaches[if side == 1 { p } else { N - 1 - p }].of_other;
        let most = (V::splat(of_other) * weights[1] * room(values[1], -changes[1]))
            .min((values[2 * side] - values[1]).abs());
        FaceFraction { nearest: values[1], changes, room: linear.min(most).max(V::zero()) }
    }
}

/// How far a fraction can go in the direction of a `change`, within [0, 1].
#[inline(always)]
pub(super) fn room<V: Lanes>(fraction: V, change: V) -> V {
    V::select(change.gt(V::zero()), V::splat(1.0) - fraction, fraction)
}

/// The inverse of a density, or zero in a solid.
#[inline(always)]
pub(in crate::scheme) fn specific_volume<V: Lanes>(density: V) -> V {
    (V::splat(1.0) / density).keep(density.gt(V::zero()))
}

/// A tracer's mass fraction, given its density and the gas's [`specific_volume`].
#[inline(always)]
pub(in crate::scheme) fn fraction<V: Lanes>(tracer: V, volume: V) -> V {
    let fraction = tracer * volume;
    fraction.keep(fraction.gt(V::splat(FAINT)))
}
