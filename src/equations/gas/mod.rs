//! The Euler equations of an ideal gas, with gravity.

mod fluxes;
mod model;
mod opening;
mod riemann;
mod slopes;
#[cfg(test)]
mod tests;

pub(crate) use fluxes::Flux;
use fluxes::Trace;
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

    /// The scalar product of two vectors in space, rounded alike for x and y.
    #[inline(always)]
    fn inner<V: Lanes>(a: [V; 2], b: [V; 2]) -> V {
        if D == 1 { a[0] * b[0] } else { a[0] * b[0] + a[1] * b[1] }
    }

    /// The same in one operation less, for components along and across a face.
    #[inline(always)]
    fn fused<V: Lanes>(a: [V; 2], b: [V; 2]) -> V {
        if D == 1 { a[0] * b[0] } else { a[0].mul_add(b[0], a[1] * b[1]) }
    }

    /// ρE − |m|²/2 = ρp/(γ − 1), which needs no division.
    #[inline(always)]
    fn thermal<V: Lanes>(density: V, momentum: [V; 2], energy: V) -> V {
        V::splat(0.5).mul_subtract_from(Self::inner(momentum, momentum), density * energy)
    }

    /// ρc of a rotated state, which needs no division either.
    #[inline(always)]
    fn impedance<V: Lanes>(&self, &[density, normal, tangential, energy]: &[V; 4]) -> V {
        let squared = Self::fused([normal, tangential], [normal, tangential]);
        (V::splat(self.gamma * (self.gamma - 1.0))
            * V::splat(0.5).mul_subtract_from(squared, density * energy))
        .sqrt()
    }

    /// The velocity, ρc and 1/ρ.
    #[inline(always)]
    fn speeds<V: Lanes>(&self, u: &State<V>) -> ([V; 2], V, V) {
        let [density, mx, my, energy] = Self::rotate::<V, 0>(u);
        let (volume, thermal) = (V::splat(1.0) / density, Self::thermal(density, [mx, my], energy));
        ([mx * volume, my * volume], (V::splat(self.gamma * (self.gamma - 1.0)) * thermal).sqrt(), volume)
    }
}

impl<const D: usize> Law for Euler<D> {
    const DIMENSIONS: usize = D;
    const VARIABLES: usize = D + 2;
    const IS_GAS: bool = true;
    type Scalar = Scalar<D>;
    type Trace<V: Lanes> = Trace<V>;
    type Eigenvectors<V: Lanes> = Linearisation<V>;

    #[inline(always)]
    fn fluxes<V: Lanes>(&self, u: &State<V>) -> [State<V>; 2] {
        let [density, mx, my, energy] = Self::rotate::<V, 0>(u);
        let volume = V::splat(1.0) / density;
        let (vx, vy) = (mx * volume, my * volume);
        let (xx, yy, shear) = (mx * vx, my * vy, mx * my * volume);
        let pressure = V::splat(self.gamma - 1.0)
            * V::splat(0.5).mul_subtract_from(if D == 1 { xx } else { xx + yy }, energy);
        let enthalpy = energy + pressure;
        let push = if D == 1 { mx.mul_add(vx, pressure) } else { xx + pressure };
        [
            Self::rotate_back::<V, 0>(&[mx, push, shear, enthalpy * vx]),
            [my, shear, yy + pressure, enthalpy * vy],
        ]
    }

    #[inline(always)]
    fn flux_along<V: Lanes>(&self, axis: usize, u: &State<V>) -> State<V> {
        let [density, normal, across, energy] = Self::rotate::<V, 0>(&Self::turn(axis, u));
        let volume = V::splat(1.0) / density;
        let (velocity, squared) = (normal * volume, Self::fused([normal, across], [normal, across]));
        let pressure =
            V::splat(self.gamma - 1.0) * (V::splat(0.5) * squared).mul_subtract_from(volume, energy);
        let flux =
            [normal, normal.mul_add(velocity, pressure), across * velocity, (energy + pressure) * velocity];
        Self::turn(axis, &Self::rotate_back::<V, 0>(&flux))
    }

    #[inline(always)]
    fn trace<V: Lanes, const AXIS: usize>(&self, flux: Flux, u: &State<V>) -> Trace<V> {
        let u = Self::rotate::<V, AXIS>(u);
        [u[0], u[1], u[2], u[3], flux.head_start(self, &u)]
    }

    fn double_face_fluxes<V: Lanes, const AXIS: usize>(
        &self,
        flux: Flux,
        traces: [&[Trace<V>]; 2],
        scratch: &mut [Trace<V>],
        fluxes: &mut [V],
        stride: usize,
    ) {
        V::run(
            #[inline(always)]
            || flux.between_traces::<V, D, AXIS>(*self, traces, scratch, fluxes, stride),
        )
    }

    #[inline(always)]
    fn turn<V: Lanes>(axis: usize, u: &State<V>) -> State<V> {
        if axis == 1 { [u[0], u[2], u[1], u[3]] } else { *u }
    }

    #[inline(always)]
    fn primitives<V: Lanes>(&self, axis: usize, u: &State<V>) -> State<V> {
        let [density, mx, my, energy] = Self::rotate::<V, 0>(u);
        let (volume, momentum) = (V::splat(1.0) / density, if axis == 0 { [mx, my] } else { [my, mx] });
        let pressure = V::splat(self.gamma - 1.0) * Self::thermal(density, momentum, energy) * volume;
        Self::rotate_back::<V, 0>(&[density, momentum[0] * volume, momentum[1] * volume, pressure])
    }

    fn reconstruct<V: Lanes>(
        &self,
        means: &[State<V>],
        spacings: &[Spacing],
        faces: [&mut [FaceValue<V>]; 2],
    ) {
        V::run(
            #[inline(always)]
            || {
                let (gas, [lower, upper]) = (*self, faces);
                let lines = (means.len() - lower.len()) / 2;
                // The roots and divisions come first, and wait where the results will go.
                for (mean, lower) in means[lines..].iter().zip(&mut *lower) {
                    lower.primitives = gas.acoustics(mean);
                }
                for (p, spacing) in spacings.iter().enumerate() {
                    let at = p * lines;
                    let stencils =
                        means[at..at + lines].iter().zip(&means[at + lines..]).zip(&means[at + 2 * lines..]);
                    for (((before, mean), after), (lower, upper)) in
                        stencils.zip(lower[at..].iter_mut().zip(&mut upper[at..]))
                    {
                        let mut slopes = Self::slopes([before, mean, after], lower.primitives, spacing);
                        if let Some(share) = gas.flattening(before, after) {
                            for slope in &mut slopes[..D + 2] {
                                *slope = share * *slope;
                            }
                        }
                        for v in 0..D + 2 {
                            [lower.primitives[v], upper.primitives[v]] = spacing.at_faces(mean[v], slopes[v]);
                        }
                    }
                }
            },
        )
    }

    #[inline(always)]
    fn of_primitives<V: Lanes>(&self, primitives: &State<V>) -> State<V> {
        let [density, vx, vy, pressure] = Self::rotate::<V, 0>(primitives);
        let momentum = [density * vx, density * vy];
        let kinetic = V::splat(0.5) * Self::inner(momentum, [vx, vy]);
        let energy = V::splat(1.0 / (self.gamma - 1.0)).mul_add(pressure, kinetic);
        Self::rotate_back::<V, 0>(&[density, momentum[0], momentum[1], energy])
    }

    #[inline(always)]
    fn primitive_outflow<V: Lanes>(
        &self,
        _: usize,
        mean: &State<V>,
        [lower, upper]: [&State<V>; 2],
    ) -> State<V> {
        let ([density, velocity, _, pressure], mut steps) = (Self::rotate::<V, 0>(mean), *upper);
        for v in 0..D + 2 {
            steps[v] = upper[v] - lower[v];
        }
        let steps = Self::rotate::<V, 0>(&steps);
        Self::rotate_back::<V, 0>(&[
            velocity.mul_add(steps[0], density * steps[1]),
            velocity.mul_add(steps[1], V::splat(1.0) / density * steps[3]),
            velocity * steps[2],
            velocity.mul_add(steps[3], V::splat(self.gamma) * pressure * steps[1]),
        ])
    }

    #[inline(always)]
    fn primitive_source<V: Lanes>(&self, primitives: &State<V>, gravity: [V; 2], curvature: V) -> State<V> {
        let compression = -(curvature * primitives[D]);
        let pressure = V::splat(self.gamma) * primitives[D + 1] * compression;
        Self::rotate_back::<V, 0>(&[primitives[0] * compression, gravity[0], gravity[1], pressure])
    }

    #[inline(always)]
    fn shock_across<V: Lanes>(&self, means: &[State<V>]) -> V {
        if D == 1 {
            return V::zero();
        }
        let (mut lowest, mut highest) = (V::splat(f64::INFINITY), V::zero());
        for mean in means {
            (lowest, highest) = (lowest.min(mean[3]), highest.max(mean[3]));
        }
        (highest / lowest - V::splat(SHOCK_RATIO)).max(V::zero()).min(V::splat(1.0))
    }

    fn double_subcell_fluxes<V: Lanes>(
        &self,
        flux: Flux,
        _: &[usize],
        sides: [&[FaceValue<V>]; 2],
        fluxes: &mut [State<V>],
    ) {
        V::run(
            #[inline(always)]
            || flux.between_subcells(*self, sides, fluxes),
        )
    }

    #[inline(always)]
    fn source<V: Lanes>(&self, u: &State<V>, gravity: [V; 2]) -> State<V> {
        let work = Self::inner([u[1], u[2]], gravity);
        Self::rotate_back::<V, 0>(&[V::zero(), u[0] * gravity[0], u[0] * gravity[1], work])
    }

    #[inline(always)]
    fn wave_speeds<V: Lanes>(&self, u: &State<V>) -> [V; 2] {
        let (velocity, impedance, volume) = self.speeds(u);
        let sound_speed = impedance * volume;
        [velocity[0].abs() + sound_speed, velocity[1].abs() + sound_speed]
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
        let ((velocity, impedance, volume), energy) = (self.speeds(u), u[D + 1]);
        let sound_speed = impedance * volume;
        let inverse_sound_speed = V::splat(1.0) / sound_speed;
        Linearisation {
            velocity,
            kinetic: V::splat(0.5) * Self::inner(velocity, velocity),
            enthalpy: (energy + V::splat(1.0 / self.gamma) * impedance * sound_speed) * volume,
            sound_speed,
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
