//! The characteristic variables of a gas whose γ is frozen.

use super::{Composition, Euler};
use crate::equations::State;
use crate::simd::Lanes;

/// The state about which the equations are linearised.
#[derive(Clone, Copy)]
pub(crate) struct Linearisation<V> {
    velocity: [V; 2],
    /// |u|²/2.
    kinetic: V,
    enthalpy: V,
    sound_speed: V,
    inverse_sound_speed: V,
    /// (γ − 1)/c².
    compressibility: V,
    energy: V,
}

impl<V: Lanes> Linearisation<V> {
    #[inline(always)]
    pub(super) fn wave_scale(&self) -> V {
        self.compressibility * self.energy
    }
}

impl<const D: usize, C: Composition> Euler<D, C> {
    #[inline(always)]
    pub(super) fn linearised<V: Lanes>(&self, u: &State<V>) -> Linearisation<V> {
        let ((velocity, impedance, volume), energy, gamma) = (self.speeds(u), u[D + 1], self.gamma(u));
        let sound_speed = impedance * volume;
        let inverse_sound_speed = V::splat(1.0) / sound_speed;
        Linearisation {
            velocity,
            kinetic: V::splat(0.5) * Self::inner(velocity, velocity),
            enthalpy: (energy + V::splat(1.0) / gamma.ratio * impedance * sound_speed) * volume,
            sound_speed,
            inverse_sound_speed,
            compressibility: gamma.excess * inverse_sound_speed * inverse_sound_speed,
            energy,
        }
    }

    /// The waves u − c, u, u + c and shear, each scaled to a density.
    #[inline(always)]
    pub(super) fn waves_of<V: Lanes, const AXIS: usize>(frame: &Linearisation<V>, u: &State<V>) -> State<V> {
        let [density, normal, tangential, energy, product, volume] = Self::rotate::<V, AXIS>(u);
        let [along, across] = [frame.velocity[AXIS], frame.velocity[1 - AXIS]];
        let heat =
            frame.kinetic.mul_add(density, energy) - Self::inner([along, across], [normal, tangential]);
        let (half, compression) = (V::splat(0.5), frame.compressibility * heat);
        let motion = along.mul_subtract_from(density, normal) * frame.inverse_sound_speed;
        let shear = across.mul_subtract_from(density, tangential) * frame.inverse_sound_speed;
        [
            half * (compression - motion),
            density - compression,
            half * (compression + motion),
            shear,
            product,
            volume,
        ]
    }

    #[inline(always)]
    pub(super) fn of_waves<V: Lanes, const AXIS: usize>(
        frame: &Linearisation<V>,
        waves: &State<V>,
    ) -> State<V> {
        let [along, across] = [frame.velocity[AXIS], frame.velocity[1 - AXIS]];
        let compression = waves[0] + waves[2];
        let density = compression + waves[1];
        let push = [(waves[2] - waves[0]) * frame.sound_speed, waves[3] * frame.sound_speed];
        let energy = frame.enthalpy.mul_add(compression, frame.kinetic * waves[1])
            + Self::inner([along, across], push);
        let u = [
            density,
            along.mul_add(density, push[0]),
            across.mul_add(density, push[1]),
            energy,
            waves[4],
            waves[5],
        ];
        Self::rotate_back::<V, AXIS>(&u)
    }
}
