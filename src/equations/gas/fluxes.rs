//! The gas's numerical fluxes. Each is doubled, and in the order (ρ, normal momentum, tangential
//! momentum, E).
//!
//! A root or a division takes long, and what waits for it keeps the core from starting on the next
//! face. So the work is split into loops that each end with one.

use super::Euler;
use crate::equations::{FaceValue, State};
use crate::simd::{Lanes, Mask, copy};
use crate::word::choice;

choice! {
    /// `scheme.flux`. A scalar law has only the first.
    Flux { Llf = "llf", Hllc = "hllc" }
}

/// The state on one side of a face, and then what [`Flux::head_start`] gives.
pub(super) type Trace<V> = [V; 5];

/// The gas on one side of a face.
#[derive(Clone, Copy)]
struct Side<V> {
    u: [V; 4],
    /// Normal to the face.
    velocity: V,
    pressure: V,
}

impl Flux {
    /// The first slow step, for which one side's state is enough.
    #[inline(always)]
    pub(super) fn head_start<V: Lanes, const D: usize>(self, gas: &Euler<D>, u: &[V; 4]) -> V {
        match self {
            Self::Llf => gas.impedance(u),
            Self::Hllc => V::splat(1.0) / u[0],
        }
    }

    /// Through the faces between traces. `scratch` is as long as they are.
    #[inline(always)]
    pub(super) fn between_traces<V: Lanes, const D: usize, const AXIS: usize>(
        self,
        gas: Euler<D>,
        [lower, upper]: [&[Trace<V>]; 2],
        scratch: &mut [Trace<V>],
        fluxes: &mut [V],
        stride: usize,
    ) {
        assert!(stride >= D + 2);
        let (faces, fluxes) = (lower.iter().zip(upper), fluxes.chunks_exact_mut(stride));
        match self {
            Self::Llf => {
                for ((lower, upper), fluxes) in faces.zip(fluxes) {
                    let (lower, upper) =
                        (Side::from_impedance(&gas, lower), Side::from_impedance(&gas, upper));
                    let flux = lax_friedrichs(&lower.0, &upper.0, [lower.1, upper.1]);
                    copy(&Euler::<D>::rotate_back::<V, AXIS>(&flux)[..D + 2], fluxes);
                }
            }
            Self::Hllc => {
                for ((lower, upper), known) in faces.clone().zip(&mut *scratch) {
                    let (a, b) = (Side::from_volume(&gas, lower), Side::from_volume(&gas, upper));
                    let speed =
                        (V::splat(gas.gamma) * (a.pressure * lower[4]).max(b.pressure * upper[4])).sqrt();
                    *known = [a.velocity, a.pressure, b.velocity, b.pressure, speed];
                }
                for (((lower, upper), known), fluxes) in faces.zip(&*scratch).zip(fluxes) {
                    let lower = Side {
                        u: [lower[0], lower[1], lower[2], lower[3]],
                        velocity: known[0],
                        pressure: known[1],
                    };
                    let upper = Side {
                        u: [upper[0], upper[1], upper[2], upper[3]],
                        velocity: known[2],
                        pressure: known[3],
                    };
                    copy(
                        &Euler::<D>::rotate_back::<V, AXIS>(&hllc(&lower, &upper, known[4]))[..D + 2],
                        fluxes,
                    );
                }
            }
        }
    }

    /// Through faces that have a subcell on at least one side.
    #[inline(always)]
    pub(super) fn between_subcells<V: Lanes, const D: usize>(
        self,
        gas: Euler<D>,
        [lower, upper]: [&[FaceValue<V>]; 2],
        fluxes: &mut [State<V>],
    ) {
        let (gamma, p) = (V::splat(gas.gamma), D + 1);
        let faces = lower.iter().zip(upper).map(|(lower, upper)| (&lower.primitives, &upper.primitives));
        match self {
            Self::Llf => {
                for ((lower, upper), flux) in faces.zip(fluxes) {
                    let speeds = [(gamma * lower[p] / lower[0]).sqrt(), (gamma * upper[p] / upper[0]).sqrt()];
                    let (lower, upper) =
                        (Side::from_primitives(&gas, lower), Side::from_primitives(&gas, upper));
                    *flux = Euler::<D>::rotate_back::<V, 0>(&lax_friedrichs(&lower, &upper, speeds));
                }
            }
            Self::Hllc => {
                for ((lower, upper), flux) in faces.zip(&mut *fluxes) {
                    flux[0] = (gamma * (lower[p] / lower[0]).max(upper[p] / upper[0])).sqrt();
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
                        for v in 0..4 {
                            sharp[v] =
                                V::select(beside, share.mul_add(damped[v] - sharp[v], sharp[v]), sharp[v]);
                        }
                    }
                    *flux = Euler::<D>::rotate_back::<V, 0>(&sharp);
                }
            }
        }
    }
}

impl<V: Lanes> Side<V> {
    /// From a trace that ends with ρc. Returns c too.
    #[inline(always)]
    fn from_impedance<const D: usize>(
        gas: &Euler<D>,
        &[density, normal, tangential, energy, impedance]: &Trace<V>,
    ) -> (Self, V) {
        let volume = V::splat(1.0) / density;
        let sound_speed = impedance * volume;
        let pressure = V::splat(1.0 / gas.gamma) * impedance * sound_speed;
        (Self { u: [density, normal, tangential, energy], velocity: normal * volume, pressure }, sound_speed)
    }

    /// From a trace that ends with 1/ρ.
    #[inline(always)]
    fn from_volume<const D: usize>(
        gas: &Euler<D>,
        &[density, normal, tangential, energy, volume]: &Trace<V>,
    ) -> Self {
        let kinetic = V::splat(0.5) * Euler::<D>::fused([normal, tangential], [normal, tangential]);
        let pressure = V::splat(gas.gamma - 1.0) * kinetic.mul_subtract_from(volume, energy);
        Self { u: [density, normal, tangential, energy], velocity: normal * volume, pressure }
    }

    #[inline(always)]
    fn from_primitives<const D: usize>(gas: &Euler<D>, primitives: &State<V>) -> Self {
        let [density, velocity, across, pressure] = Euler::<D>::rotate::<V, 0>(primitives);
        let (normal, tangential) = (density * velocity, density * across);
        let kinetic = V::splat(0.5) * Euler::<D>::fused([normal, tangential], [velocity, across]);
        let energy = V::splat(1.0 / (gas.gamma - 1.0)).mul_add(pressure, kinetic);
        Self { u: [density, normal, tangential, energy], velocity, pressure }
    }

    #[inline(always)]
    fn flux(&self) -> [V; 4] {
        let Self { u, velocity, pressure } = *self;
        [u[1], u[1].mul_add(velocity, pressure), u[2] * velocity, (u[3] + pressure) * velocity]
    }
}

#[inline(always)]
fn lax_friedrichs<V: Lanes>(lower: &Side<V>, upper: &Side<V>, sound_speeds: [V; 2]) -> [V; 4] {
    let speed = (lower.velocity.abs() + sound_speeds[0]).max(upper.velocity.abs() + sound_speeds[1]);
    let (mut flux, other) = (lower.flux(), upper.flux());
    for v in 0..4 {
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
fn hll<V: Lanes>(lower: &Side<V>, upper: &Side<V>, speed: V) -> [V; 4] {
    let [slowest, fastest] = outer_waves(lower, upper, speed);
    let (slowest, fastest) = (slowest.min(V::zero()), fastest.max(V::zero()));
    let (scale, mut flux, other) = (V::splat(2.0) / (fastest - slowest), lower.flux(), upper.flux());
    for v in 0..4 {
        let upwind = fastest * flux[v] - slowest * other[v];
        flux[v] = scale * (slowest * fastest).mul_add(upper.u[v] - lower.u[v], upwind);
    }
    flux
}

/// The flux of Toro, Spruce and Speares, in a form that is mirror-symmetric to the last bit.
#[inline(always)]
fn hllc<V: Lanes>(lower: &Side<V>, upper: &Side<V>, speed: V) -> [V; 4] {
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
    let tangential = V::select(below, lower.u[2], upper.u[2]) * closing;
    [mass * share, (mass * share).mul_add(contact, star + star), tangential * share, energy * share]
}
