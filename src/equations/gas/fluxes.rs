//! The gas's numerical fluxes. Each is doubled, and in the order (ρ, normal momentum, tangential
//! momentum, E), with any variables of a mixture after those.
//!
//! A root or a division takes long, and what waits for it keeps the core from starting on the next
//! face. So the work is split into loops that each end with one.

use bytemuck::Zeroable;

use super::{Composition, Euler};
use crate::equations::{FaceValue, Law, State};
use crate::simd::{Lanes, Mask, copy};
use crate::word::choice;

choice! {
    /// `scheme.flux`. A scalar law has only the first.
    Flux { Llf = "llf", Hllc = "hllc" }
}

/// The gas on one side of a face.
#[derive(Clone, Copy)]
struct Side<V> {
    u: State<V>,
    /// Normal to the face.
    velocity: V,
    pressure: V,
}

impl Flux {
    /// A rotated state with the result of the first slow step, for which one side's state is enough.
    #[inline(always)]
    pub(super) fn trace<V: Lanes, const D: usize, C: Composition>(
        self,
        gas: &Euler<D, C>,
        u: &State<V>,
    ) -> C::Trace<V> {
        let mut trace = C::Trace::<V>::zeroed();
        for v in 0..4 + C::VARIABLES {
            trace[v + v / 4] = u[v];
        }
        trace[4] = match self {
            Self::Llf => gas.impedance(u),
            Self::Hllc => V::splat(1.0) / u[0],
        };
        trace
    }

    /// Through the faces between traces. `scratch` is as long as they are.
    #[inline(always)]
    pub(super) fn between_traces<V: Lanes, const D: usize, C: Composition, const AXIS: usize>(
        self,
        gas: Euler<D, C>,
        [lower, upper]: [&[C::Trace<V>]; 2],
        scratch: &mut [C::Trace<V>],
        fluxes: &mut [V],
        stride: usize,
    ) {
        let count = Euler::<D, C>::VARIABLES;
        assert!(stride >= count);
        let (faces, fluxes) = (lower.iter().zip(upper), fluxes.chunks_exact_mut(stride));
        match self {
            Self::Llf => {
                for ((lower, upper), fluxes) in faces.zip(fluxes) {
                    let (lower, upper) =
                        (Side::from_impedance(&gas, lower), Side::from_impedance(&gas, upper));
                    let flux = lax_friedrichs(&lower.0, &upper.0, [lower.1, upper.1]);
                    copy(&Euler::<D, C>::rotate_back::<V, AXIS>(&flux)[..count], fluxes);
                }
            }
            Self::Hllc => {
                for ((lower, upper), known) in faces.clone().zip(&mut *scratch) {
                    let ((a, below), (b, above)) =
                        (Side::from_volume(&gas, lower), Side::from_volume(&gas, upper));
                    let speed =
                        faster::<V, C>([below, above], [a.pressure * lower[4], b.pressure * upper[4]]);
                    [known[0], known[1], known[2], known[3], known[4]] =
                        [a.velocity, a.pressure, b.velocity, b.pressure, speed];
                }
                for (((lower, upper), known), fluxes) in faces.zip(&*scratch).zip(fluxes) {
                    let lower = Side { u: state::<V, C>(lower), velocity: known[0], pressure: known[1] };
                    let upper = Side { u: state::<V, C>(upper), velocity: known[2], pressure: known[3] };
                    copy(
                        &Euler::<D, C>::rotate_back::<V, AXIS>(&hllc(&lower, &upper, known[4]))[..count],
                        fluxes,
                    );
                }
            }
        }
    }

    /// Through faces that have a subcell on at least one side.
    #[inline(always)]
    pub(super) fn between_subcells<V: Lanes, const D: usize, C: Composition>(
        self,
        gas: Euler<D, C>,
        [lower, upper]: [&[FaceValue<V>]; 2],
        fluxes: &mut [State<V>],
    ) {
        let (count, p) = (Euler::<D, C>::VARIABLES, D + 1);
        let faces = lower.iter().zip(upper).map(|(lower, upper)| (&lower.primitives, &upper.primitives));
        match self {
            Self::Llf => {
                for ((lower, upper), flux) in faces.zip(fluxes) {
                    let gammas = ratios(&gas, [lower, upper]);
                    let speeds =
                        [(gammas[0] * lower[p] / lower[0]).sqrt(), (gammas[1] * upper[p] / upper[0]).sqrt()];
                    let (lower, upper) =
                        (Side::from_primitives(&gas, lower), Side::from_primitives(&gas, upper));
                    copy(
                        &Euler::<D, C>::rotate_back::<V, 0>(&lax_friedrichs(&lower, &upper, speeds))[..count],
                        flux,
                    );
                }
            }
            Self::Hllc => {
                for ((lower, upper), flux) in faces.zip(&mut *fluxes) {
                    flux[0] = faster::<V, C>(
                        ratios(&gas, [lower, upper]),
                        [lower[p] / lower[0], upper[p] / upper[0]],
                    );
                }
                for ((lower, upper), flux) in lower.iter().zip(upper).zip(fluxes) {
                    let (shock, lower, upper) =
                        (lower.shock.max(upper.shock), &lower.primitives, &upper.primitives);
                    // A shock outruns sound by about half the speed at which the two sides close in.
                    // Sharper estimates, such as Einfeldt's, leave a slow shock ringing.
                    let speed = V::splat(0.5).mul_add((lower[1] - upper[1]).max(V::zero()), flux[0]);
                    let (lower, upper) =
                        (Side::from_primitives(&gas, lower), Side::from_primitives(&gas, upper));
                    let (mut sharp, beside) = (hllc(&lower, &upper, speed), shock.gt(V::zero()));
                    // Along a shock's front HLLC lets odd and even rows drift apart, and half of HLL stops that.
                    if beside.any() {
                        let (damped, share) = (hll(&lower, &upper, speed), V::splat(0.5) * shock);
                        for v in 0..4 + C::VARIABLES {
                            sharp[v] =
                                V::select(beside, share.mul_add(damped[v] - sharp[v], sharp[v]), sharp[v]);
                        }
                    }
                    copy(&Euler::<D, C>::rotate_back::<V, 0>(&sharp)[..count], flux);
                }
            }
        }
    }
}

/// The rotated state of a trace.
#[inline(always)]
fn state<V: Lanes, C: Composition>(trace: &C::Trace<V>) -> State<V> {
    let mut u = [V::zero(); _];
    for v in 0..4 + C::VARIABLES {
        u[v] = trace[v + v / 4];
    }
    u
}

/// The γ of two primitive states.
#[inline(always)]
fn ratios<V: Lanes, const D: usize, C: Composition>(
    gas: &Euler<D, C>,
    [lower, upper]: [&State<V>; 2],
) -> [V; 2] {
    [gas.0.of_capacity(lower[D + 2]).ratio, gas.0.of_capacity(upper[D + 2]).ratio]
}

/// The larger speed of sound, from each side's γ and p/ρ.
#[inline(always)]
fn faster<V: Lanes, C: Composition>(gammas: [V; 2], [lower, upper]: [V; 2]) -> V {
    if C::VARIABLES == 0 { gammas[0] * lower.max(upper) } else { (gammas[0] * lower).max(gammas[1] * upper) }
        .sqrt()
}

impl<V: Lanes> Side<V> {
    /// From a trace that has ρc. Returns c too.
    #[inline(always)]
    fn from_impedance<const D: usize, C: Composition>(gas: &Euler<D, C>, trace: &C::Trace<V>) -> (Self, V) {
        let (u, impedance) = (state::<V, C>(trace), trace[4]);
        let volume = V::splat(1.0) / u[0];
        let sound_speed = impedance * volume;
        let pressure = V::splat(1.0) / gas.0.of_conserved([u[4], u[5]]).ratio * impedance * sound_speed;
        (Self { u, velocity: u[1] * volume, pressure }, sound_speed)
    }

    /// From a trace that has 1/ρ. Returns γ too.
    #[inline(always)]
    fn from_volume<const D: usize, C: Composition>(gas: &Euler<D, C>, trace: &C::Trace<V>) -> (Self, V) {
        let (u, volume) = (state::<V, C>(trace), trace[4]);
        let (kinetic, gamma) = (
            V::splat(0.5) * Euler::<D, C>::fused([u[1], u[2]], [u[1], u[2]]),
            gas.0.of_conserved([u[4], u[5]]),
        );
        let pressure = gamma.excess * kinetic.mul_subtract_from(volume, u[3]);
        (Self { u, velocity: u[1] * volume, pressure }, gamma.ratio)
    }

    #[inline(always)]
    fn from_primitives<const D: usize, C: Composition>(gas: &Euler<D, C>, primitives: &State<V>) -> Self {
        let [density, velocity, across, pressure, capacity, carrier] =
            Euler::<D, C>::rotate::<V, 0>(primitives);
        let (normal, tangential) = (density * velocity, density * across);
        let kinetic = V::splat(0.5) * Euler::<D, C>::fused([normal, tangential], [velocity, across]);
        let energy = gas.0.of_capacity(capacity).capacity.mul_add(pressure, kinetic);
        Self { u: [density, normal, tangential, energy, capacity * carrier, carrier], velocity, pressure }
    }

    #[inline(always)]
    fn flux(&self) -> State<V> {
        let Self { u, velocity, pressure } = *self;
        [
            u[1],
            u[1].mul_add(velocity, pressure),
            u[2] * velocity,
            (u[3] + pressure) * velocity,
            u[4] * velocity,
            u[5] * velocity,
        ]
    }
}

#[inline(always)]
fn lax_friedrichs<V: Lanes>(lower: &Side<V>, upper: &Side<V>, sound_speeds: [V; 2]) -> State<V> {
    let speed = (lower.velocity.abs() + sound_speeds[0]).max(upper.velocity.abs() + sound_speeds[1]);
    let (mut flux, other) = (lower.flux(), upper.flux());
    for v in 0..flux.len() {
        flux[v] = speed.mul_add(lower.u[v] - upper.u[v], flux[v] + other[v]);
    }
    flux
}

/// Bounds on the speeds of all waves, if none outruns the gas by more than `speed`.
#[inline(always)]
fn outer_waves<V: Lanes>(lower: &Side<V>, upper: &Side<V>, speed: V) -> [V; 2] {
    [lower.velocity.min(upper.velocity) - speed, lower.velocity.max(upper.velocity) + speed]
}

/// The flux of Harten, Lax and van Leer.
#[inline(always)]
fn hll<V: Lanes>(lower: &Side<V>, upper: &Side<V>, speed: V) -> State<V> {
    let [slowest, fastest] = outer_waves(lower, upper, speed);
    let (slowest, fastest) = (slowest.min(V::zero()), fastest.max(V::zero()));
    let (scale, mut flux, other) = (V::splat(2.0) / (fastest - slowest), lower.flux(), upper.flux());
    for v in 0..flux.len() {
        let upwind = fastest * flux[v] - slowest * other[v];
        flux[v] = scale * (slowest * fastest).mul_add(upper.u[v] - lower.u[v], upwind);
    }
    flux
}

/// The flux of Toro, Spruce and Speares, in a form that is mirror-symmetric to the last bit.
#[inline(always)]
fn hllc<V: Lanes>(lower: &Side<V>, upper: &Side<V>, speed: V) -> State<V> {
    let [slowest, fastest] = outer_waves(lower, upper, speed);
    // Behind an outer wave that takes in the mass m, gas of velocity s has the pressure p − m u + m s.
    // The contact moves at the s for which the two sides agree.
    let masses = [lower.u[0] * (slowest - lower.velocity), upper.u[0] * (fastest - upper.velocity)];
    let at_rest = [
        masses[0].mul_subtract_from(lower.velocity, lower.pressure),
        masses[1].mul_subtract_from(upper.velocity, upper.pressure),
    ];
    let (push, inertia) = (at_rest[0] - at_rest[1], masses[1] - masses[0]);

    // The face lies on one side of the contact. If that side's wave does not reach it, s = u.
    let below = V::zero().le(push);
    let (wave, velocity) =
        (V::select(below, slowest, fastest), V::select(below, lower.velocity, upper.velocity));
    let is_reached = slowest.lt(V::zero()) & below | fastest.gt(V::zero()) & !below;
    let contact = V::select(is_reached, push / inertia, velocity);
    let share = (contact + contact) / (wave - contact);
    let (mass, closing) = (V::select(below, masses[0], masses[1]), wave - velocity);
    let star = mass.mul_add(contact, V::select(below, at_rest[0], at_rest[1]));
    let work = V::select(below, lower.pressure, upper.pressure) * velocity;
    let energy = star.mul_add(wave, V::select(below, lower.u[3], upper.u[3]).mul_add(closing, -work));
    let mut flux =
        [mass * share, (mass * share).mul_add(contact, star + star), share, energy * share, share, share];
    for v in [2, 4, 5] {
        flux[v] = V::select(below, lower.u[v], upper.u[v]) * closing * share;
    }
    flux
}
