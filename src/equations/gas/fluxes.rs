//! The gas's numerical fluxes. Each function gives twice the flux, in the order of [`Side`].

use super::{Euler, Side};
use crate::equations::State;
use crate::simd::{Lanes, copy};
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

/// The flux of Toro, Spruce and Speares, with Davis's bounds on the wave speeds.
#[inline(always)]
fn hllc<V: Lanes>(lower: &Side<V>, upper: &Side<V>) -> State<V> {
    let slowest = (lower.velocity - lower.sound_speed).min(upper.velocity - upper.sound_speed);
    let fastest = (lower.velocity + lower.sound_speed).max(upper.velocity + upper.sound_speed);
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
