//! The gas's numerical fluxes. Each function gives twice the flux, in the order of [`Side`].

use super::{Euler, Side};
use crate::equations::{FaceValue, State};
use crate::simd::{Lanes, Mask, copy};
use crate::word::choice;

choice! {
    /// `scheme.flux`. A scalar law has only the first.
    Flux { Llf = "llf", Hllc = "hllc" }
}

impl Flux {
    #[inline(always)]
    pub(super) fn solve<V: Lanes, const D: usize, const AXIS: usize>(
        self,
        gas: Euler<D>,
        faces: &[[[V; 5]; 2]],
        fluxes: &mut [V],
    ) {
        // Each flux gets a loop of its own.
        macro_rules! each_face {
            ($flux:ident) => {
                for ([lower, upper], fluxes) in faces.iter().zip(fluxes.chunks_exact_mut(D + 2)) {
                    let flux = $flux(&gas.side(lower), &gas.side(upper));
                    copy(&Euler::<D>::rotate_back::<V, AXIS>(&flux)[..D + 2], fluxes);
                }
            };
        }
        match self {
            Self::Llf => each_face!(lax_friedrichs),
            Self::Hllc => each_face!(hllc),
        }
    }

    /// Through a face that has a subcell on at least one side.
    #[inline(always)]
    pub(super) fn between_subcells<V: Lanes, const D: usize>(
        self,
        gas: &Euler<D>,
        [lower, upper]: [FaceValue<V>; 2],
    ) -> State<V> {
        let (gamma, shock) = (V::splat(gas.gamma), lower.across.max(*upper.across));
        let squares =
            [gamma * lower.value[D + 1] / lower.value[0], gamma * upper.value[D + 1] / upper.value[0]];
        match self {
            Self::Llf => lax_friedrichs(
                &gas.side_of(lower.value, squares[0].sqrt()),
                &gas.side_of(upper.value, squares[1].sqrt()),
            ),
            Self::Hllc => {
                // A shock outruns sound by about the speed at which the gas closes in on it. Sharper
                // estimates, such as Einfeldt's, leave a slow shock ringing.
                let closing = (lower.value[1] - upper.value[1]).max(V::zero());
                let speed = squares[0].max(squares[1]).sqrt() + closing;
                let (lower, upper) = (gas.side_of(lower.value, speed), gas.side_of(upper.value, speed));
                let mut flux = hllc(&lower, &upper);
                // Along a shock's front HLLC lets odd and even rows drift apart, and HLL does not.
                if D == 2 && shock.gt(V::zero()).any() {
                    let damped = hll(&lower, &upper);
                    for v in 0..4 {
                        flux[v] = V::select(
                            shock.gt(V::zero()),
                            shock.mul_add(damped[v] - flux[v], flux[v]),
                            flux[v],
                        );
                    }
                }
                flux
            }
        }
    }
}

#[inline(always)]
fn lax_friedrichs<V: Lanes>(lower: &Side<V>, upper: &Side<V>) -> State<V> {
    let speed = (lower.velocity.abs() + lower.sound_speed).max(upper.velocity.abs() + upper.sound_speed);
    let mut flux = [V::zero(); 4];
    for v in 0..4 {
        flux[v] = speed.mul_add(lower.u[v] - upper.u[v], lower.flux[v] + upper.flux[v]);
    }
    flux
}

/// Davis's bounds on the wave speeds.
#[inline(always)]
fn outer_waves<V: Lanes>(lower: &Side<V>, upper: &Side<V>) -> [V; 2] {
    [
        (lower.velocity - lower.sound_speed).min(upper.velocity - upper.sound_speed),
        (lower.velocity + lower.sound_speed).max(upper.velocity + upper.sound_speed),
    ]
}

/// The flux of Harten, Lax and van Leer.
#[inline(always)]
fn hll<V: Lanes>(lower: &Side<V>, upper: &Side<V>) -> State<V> {
    let [slowest, fastest] = outer_waves(lower, upper);
    let (slowest, fastest) = (slowest.min(V::zero()), fastest.max(V::zero()));
    let (scale, mut flux) = (V::splat(2.0) / (fastest - slowest), [V::zero(); 4]);
    for v in 0..4 {
        let upwind = fastest * lower.flux[v] - slowest * upper.flux[v];
        flux[v] = scale * (slowest * fastest).mul_add(upper.u[v] - lower.u[v], upwind);
    }
    flux
}

/// The flux of Toro, Spruce and Speares.
#[inline(always)]
fn hllc<V: Lanes>(lower: &Side<V>, upper: &Side<V>) -> State<V> {
    let [slowest, fastest] = outer_waves(lower, upper);
    // The mass that crosses each outer wave.
    let lower_mass = lower.u[0] * (slowest - lower.velocity);
    let upper_mass = upper.u[0] * (fastest - upper.velocity);
    let contact = ((upper.pressure - lower.pressure)
        + (lower_mass * lower.velocity - upper_mass * upper.velocity))
        / (lower_mass - upper_mass);

    // The face lies on one side of the contact: F = F_side + S (U* − U_side), where S counts as
    // zero if the outer wave does not reach the face.
    let below = V::zero().le(contact);
    let wave = V::select(below, slowest, fastest);
    let reach = V::select(below, slowest.min(V::zero()), fastest.max(V::zero()));
    let velocity = V::select(below, lower.velocity, upper.velocity);
    let pressure = V::select(below, lower.pressure, upper.pressure);
    let mass = V::select(below, lower_mass, upper_mass);
    let compression = (contact - velocity) / (wave - contact);
    let work = compression * mass.mul_add(contact, pressure);
    let extra = [V::zero(), compression * mass, V::zero(), work];
    let mut flux = [V::zero(); 4];
    for v in 0..4 {
        let jump = compression.mul_add(V::select(below, lower.u[v], upper.u[v]), extra[v]);
        let single = reach.mul_add(jump, V::select(below, lower.flux[v], upper.flux[v]));
        flux[v] = single + single;
    }
    flux
}
