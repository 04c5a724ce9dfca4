//! The Euler equations of an ideal gas, with gravity.

mod fluxes;
mod model;
mod riemann;
mod slopes;
#[cfg(test)]
mod tests;

pub(crate) use fluxes::Flux;
pub(super) use model::EULER;

use super::{FaceValue, Law, Scalar, Spacing, State};
use crate::simd::{Lanes, power};

/// A ratio of pressures within a cell beyond which it is taken to hold a shock.
const SHOCK_RATIO: f64 = 1.5;

/// The state is (ρ, ρu, E) for `D` = 1 and (ρ, ρu, ρv, E) for `D` = 2.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Euler<const D: usize> {
    pub gamma: f64,
}

/// One side of a face, with (ρ, normal momentum, tangential momentum, E) as its order.
struct Side<V> {
    pub u: State<V>,
    pub flux: State<V>,
    /// Normal to the face.
    pub velocity: V,
    pub pressure: V,
    pub sound_speed: V,
}

impl<V: Lanes> Side<V> {
    #[inline(always)]
    fn new(u: State<V>, velocity: V, pressure: V, sound_speed: V) -> Self {
        let flux = [u[1], u[1].mul_add(velocity, pressure), u[2] * velocity, (u[3] + pressure) * velocity];
        Self { u, flux, velocity, pressure, sound_speed }
    }
}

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

impl<const D: usize> Euler<D> {
    /// Reorders a state for a face normal to `AXIS`. In 1D the tangential momentum is unused.
    #[inline(always)]
    fn rotate<V: Lanes, const AXIS: usize>(u: &State<V>) -> State<V> {
        if D == 1 { [u[0], u[1], V::zero(), u[2]] } else { [u[0], u[1 + AXIS], u[2 - AXIS], u[3]] }
    }

    #[inline(always)]
    fn rotate_back<V: Lanes, const AXIS: usize>(u: &State<V>) -> State<V> {
        if D == 1 { [u[0], u[1], u[3], V::zero()] } else { Self::rotate::<V, AXIS>(u) }
    }

    /// The scalar product of two vectors in space.
    #[inline(always)]
    fn inner<V: Lanes>(a: [V; 2], b: [V; 2]) -> V {
        if D == 1 { a[0] * b[0] } else { a[0].mul_add(b[0], a[1] * b[1]) }
    }

    /// ρE − |m|²/2 = ρp/(γ − 1), which needs no division.
    #[inline(always)]
    fn thermal<V: Lanes>(density: V, momentum: [V; 2], energy: V) -> V {
        V::splat(0.5).mul_subtract_from(Self::inner(momentum, momentum), density * energy)
    }

    /// From the variables of [`Law::primitives`].
    #[inline(always)]
    fn side_of<V: Lanes>(&self, primitives: &State<V>, sound_speed: V) -> Side<V> {
        let [density, velocity, across, pressure] = Self::rotate::<V, 0>(primitives);
        let (normal, tangential) = (density * velocity, density * across);
        let kinetic = V::splat(0.5) * Self::inner([normal, tangential], [velocity, across]);
        let energy = V::splat(1.0 / (self.gamma - 1.0)).mul_add(pressure, kinetic);
        Side::new([density, normal, tangential, energy], velocity, pressure, sound_speed)
    }

    #[inline(always)]
    fn side<V: Lanes>(&self, trace: &[V; 5]) -> Side<V> {
        let [density, normal, tangential, energy, impedance] = *trace;
        let volume = V::splat(1.0) / density;
        let (velocity, sound_speed) = (normal * volume, impedance * volume);
        let pressure = V::splat(1.0 / self.gamma) * impedance * sound_speed;
        Side::new([density, normal, tangential, energy], velocity, pressure, sound_speed)
    }
}

impl<const D: usize> Law for Euler<D> {
    const DIMENSIONS: usize = D;
    const VARIABLES: usize = D + 2;
    const IS_GAS: bool = true;
    type Scalar = Scalar<D>;
    /// The state in the order of [`Side`], then ρc, which needs no division.
    type Trace<V: Lanes> = [V; 5];
    type Eigenvectors<V: Lanes> = Linearisation<V>;

    #[inline(always)]
    fn fluxes<V: Lanes>(&self, u: &State<V>) -> [State<V>; 2] {
        let [density, mx, my, energy] = Self::rotate::<V, 0>(u);
        let volume = V::splat(1.0) / density;
        let (vx, vy) = (mx * volume, my * volume);
        let pressure = V::splat(self.gamma - 1.0)
            * V::splat(0.5).mul_subtract_from(Self::inner([mx, my], [vx, vy]), energy);
        let (enthalpy, shear) = (energy + pressure, mx * vy);
        [
            Self::rotate_back::<V, 0>(&[mx, mx.mul_add(vx, pressure), shear, enthalpy * vx]),
            [my, shear, my.mul_add(vy, pressure), enthalpy * vy],
        ]
    }

    #[inline(always)]
    fn trace<V: Lanes, const AXIS: usize>(&self, u: &State<V>) -> [V; 5] {
        let [density, normal, tangential, energy] = Self::rotate::<V, AXIS>(u);
        let squared =
            V::splat(self.gamma * (self.gamma - 1.0)) * Self::thermal(density, [normal, tangential], energy);
        [density, normal, tangential, energy, squared.sqrt()]
    }

    #[inline(always)]
    fn double_face_fluxes<V: Lanes, const AXIS: usize>(
        &self,
        flux: Flux,
        faces: &[[[V; 5]; 2]],
        fluxes: &mut [V],
    ) {
        flux.solve::<V, D, AXIS>(*self, faces, fluxes);
    }

    #[inline(always)]
    fn primitives<V: Lanes>(&self, axis: usize, u: &State<V>) -> State<V> {
        let [density, mx, my, energy] = Self::rotate::<V, 0>(u);
        let (volume, momentum) = (V::splat(1.0) / density, if axis == 0 { [mx, my] } else { [my, mx] });
        let pressure = V::splat(self.gamma - 1.0) * Self::thermal(density, momentum, energy) * volume;
        Self::rotate_back::<V, 0>(&[density, momentum[0] * volume, momentum[1] * volume, pressure])
    }

    fn reconstruct<V: Lanes>(&self, means: [&State<V>; 3], spacing: &Spacing, faces: &mut [State<V>; 2]) {
        V::run(
            #[inline(always)]
            || {
                let slopes = self.slopes(means, spacing);
                for v in 0..D + 2 {
                    [faces[0][v], faces[1][v]] = spacing.at_faces(means[1][v], slopes[v]);
                }
            },
        )
    }

    #[inline(always)]
    fn shock_across<V: Lanes>(&self, means: &[State<V>]) -> V {
        if D == 1 {
            return V::zero();
        }
        let (mut lowest, mut highest) = (means[0][3], means[0][3]);
        for mean in &means[1..] {
            (lowest, highest) = (lowest.min(mean[3]), highest.max(mean[3]));
        }
        (highest / lowest - V::splat(SHOCK_RATIO)).max(V::zero()).min(V::splat(1.0))
    }

    fn double_subcell_flux<V: Lanes>(
        &self,
        flux: Flux,
        axis: usize,
        sides: [FaceValue<V>; 2],
        result: &mut State<V>,
    ) {
        V::run(
            #[inline(always)]
            || {
                let flux = flux.between_subcells(self, sides);
                *result = if axis == 0 {
                    Self::rotate_back::<V, 0>(&flux)
                } else {
                    Self::rotate_back::<V, 1>(&flux)
                };
            },
        )
    }

    #[inline(always)]
    fn source<V: Lanes>(&self, u: &State<V>, gravity: [V; 2]) -> State<V> {
        let work = Self::inner([u[1], u[2]], gravity);
        Self::rotate_back::<V, 0>(&[V::zero(), u[0] * gravity[0], u[0] * gravity[1], work])
    }

    #[inline(always)]
    fn wave_speeds<V: Lanes>(&self, u: &State<V>) -> [V; 2] {
        let side = self.side(&self.trace::<V, 0>(u));
        let across = side.u[2] * (V::splat(1.0) / u[0]);
        [side.velocity.abs() + side.sound_speed, across.abs() + side.sound_speed]
    }

    #[inline(always)]
    fn peak_speed_between<V: Lanes>(&self, _: V, _: V) -> V {
        V::zero()
    }

    #[inline(always)]
    fn drift<V: Lanes>(&self, axis: usize, u: &State<V>) -> V {
        u[1 + axis]
    }

    #[inline(always)]
    fn pressure<V: Lanes>(&self, u: &State<V>) -> V {
        V::splat(self.gamma - 1.0) * Self::thermal(u[0], [u[1], u[2]], u[D + 1]) / u[0]
    }

    #[inline(always)]
    fn entropy<V: Lanes>(&self, u: &State<V>) -> V {
        self.pressure(u) * power(u[0].abs(), -self.gamma)
    }

    /// The largest of (δρ/ρ)², (δp/p)² and |δu|²/c².
    #[inline(always)]
    fn squared_change<V: Lanes>(&self, u: &State<V>, change: &State<V>) -> V {
        let momentum = [u[1], u[2]];
        let thermal = Self::thermal(u[0], momentum, u[D + 1]);
        let inverse = V::splat(1.0) / (u[0] * thermal);
        let (density, per_thermal) = (change[0] * (inverse * thermal), inverse * u[0]);
        // ρ δu = δm − m δρ/ρ.
        let motion = [density.mul_subtract_from(u[1], change[1]), density.mul_subtract_from(u[2], change[2])];
        let work =
            (V::splat(0.5) * density).mul_add(Self::inner(momentum, momentum), Self::inner(momentum, motion));
        let pressure = (u[0] * change[D + 1] - work) * per_thermal;
        let mach =
            Self::inner(motion, motion) * per_thermal * V::splat(1.0 / (self.gamma * (self.gamma - 1.0)));
        (density * density).max(pressure * pressure).max(mach)
    }

    #[inline(always)]
    fn eigenvectors<V: Lanes>(&self, u: &State<V>) -> Linearisation<V> {
        let side = self.side(&self.trace::<V, 0>(u));
        let (volume, energy) = (V::splat(1.0) / u[0], u[D + 1]);
        let velocity = [side.velocity, side.u[2] * volume];
        let inverse_sound_speed = V::splat(1.0) / side.sound_speed;
        Linearisation {
            velocity,
            kinetic: V::splat(0.5) * Self::inner(velocity, velocity),
            enthalpy: (energy + side.pressure) * volume,
            sound_speed: side.sound_speed,
            inverse_sound_speed,
            compressibility: V::splat(self.gamma - 1.0) * inverse_sound_speed * inverse_sound_speed,
            energy,
        }
    }

    #[inline(always)]
    fn wave_scale<V: Lanes>(frame: &Linearisation<V>) -> V {
        frame.compressibility * frame.energy
    }

    /// The waves u − c, u, u + c and shear, each scaled to a density.
    #[inline(always)]
    fn to_waves<V: Lanes, const AXIS: usize>(frame: &Linearisation<V>, u: &State<V>) -> State<V> {
        let [density, normal, tangential, energy] = Self::rotate::<V, AXIS>(u);
        let [along, across] = [frame.velocity[AXIS], frame.velocity[1 - AXIS]];
        let heat =
            frame.kinetic.mul_add(density, energy) - Self::inner([along, across], [normal, tangential]);
        let (half, compression) = (V::splat(0.5), frame.compressibility * heat);
        let motion = along.mul_subtract_from(density, normal) * frame.inverse_sound_speed;
        let shear = across.mul_subtract_from(density, tangential) * frame.inverse_sound_speed;
        [half * (compression - motion), density - compression, half * (compression + motion), shear]
    }

    #[inline(always)]
    fn to_conserved<V: Lanes, const AXIS: usize>(frame: &Linearisation<V>, waves: &State<V>) -> State<V> {
        let [along, across] = [frame.velocity[AXIS], frame.velocity[1 - AXIS]];
        let compression = waves[0] + waves[2];
        let density = compression + waves[1];
        let push = [(waves[2] - waves[0]) * frame.sound_speed, waves[3] * frame.sound_speed];
        let energy = frame.enthalpy.mul_add(compression, frame.kinetic * waves[1])
            + Self::inner([along, across], push);
        let u = [density, along.mul_add(density, push[0]), across.mul_add(density, push[1]), energy];
        Self::rotate_back::<V, AXIS>(&u)
    }
}
