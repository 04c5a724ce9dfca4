//! The Euler equations of an ideal gas or a mixture of them, with gravity.

mod composition;
mod fluxes;
mod model;
mod opening;
mod riemann;
mod slopes;
#[cfg(test)]
mod tests;
mod waves;

use composition::{Composition, Gamma};
pub(crate) use composition::{Mixed, Pure};
pub(crate) use fluxes::Flux;
pub(super) use model::EULER;
use waves::Linearisation;

use super::{FaceValue, Law, Scalar, Spacing, State};
use crate::simd::{Lanes, copy, power};

/// A ratio of pressures within a cell beyond which it is taken to hold a shock.
pub(crate) const SHOCK_RATIO: f64 = 1.5;

/// The state is (ρ, ρu, E) for `D` = 1 and (ρ, ρu, ρv, E) for `D` = 2, followed by any variables of the [`Composition`].
/// The primitive variables are the density, the velocity and the pressure, and in a mixture Γ and φ.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Euler<const D: usize, C = Pure>(pub C);

impl<const D: usize, C: Composition> Euler<D, C> {
    /// Reorders a state for a face normal to `AXIS`. In 1D the tangential momentum is unused.
    #[inline(always)]
    fn rotate<V: Lanes, const AXIS: usize>(u: &State<V>) -> State<V> {
        let [product, volume] = Self::carried(u, D + 2);
        if D == 1 {
            [u[0], u[1], V::zero(), u[2], product, volume]
        } else {
            [u[0], u[1 + AXIS], u[2 - AXIS], u[3], product, volume]
        }
    }

    #[inline(always)]
    fn rotate_back<V: Lanes, const AXIS: usize>(u: &State<V>) -> State<V> {
        let [product, volume] = Self::carried(u, 4);
        if D == 1 { [u[0], u[1], u[3], product, volume, V::zero()] } else { Self::rotate::<V, AXIS>(u) }
    }

    /// The variables of a mixture from a place on, which are not read for any other gas.
    #[inline(always)]
    fn carried<V: Lanes>(u: &State<V>, first: usize) -> [V; 2] {
        if Self::IS_MIXTURE { [u[first], u[first + 1]] } else { [V::zero(); 2] }
    }

    /// That of a conserved state.
    #[inline(always)]
    fn gamma<V: Lanes>(&self, u: &State<V>) -> Gamma<V> {
        self.0.of_conserved(Self::carried(u, D + 2))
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
    fn impedance<V: Lanes>(&self, &[density, normal, tangential, energy, product, volume]: &State<V>) -> V {
        let (squared, gamma) =
            (Self::fused([normal, tangential], [normal, tangential]), self.0.of_conserved([product, volume]));
        (gamma.ratio * gamma.excess * V::splat(0.5).mul_subtract_from(squared, density * energy)).sqrt()
    }

    /// The velocity, ρc and 1/ρ.
    #[inline(always)]
    fn speeds<V: Lanes>(&self, u: &State<V>) -> ([V; 2], V, V) {
        let ([density, mx, my, energy, ..], gamma) = (Self::rotate::<V, 0>(u), self.gamma(u));
        let (volume, thermal) = (V::splat(1.0) / density, Self::thermal(density, [mx, my], energy));
        ([mx * volume, my * volume], (gamma.ratio * gamma.excess * thermal).sqrt(), volume)
    }
}

impl<const D: usize, C: Composition> Law for Euler<D, C> {
    const DIMENSIONS: usize = D;
    const VARIABLES: usize = D + 2 + C::VARIABLES;
    const IS_GAS: bool = true;
    type Scalar = Scalar<D>;
    type Trace<V: Lanes> = C::Trace<V>;
    type Eigenvectors<V: Lanes> = Linearisation<V>;

    #[inline(always)]
    fn fluxes<V: Lanes>(&self, u: &State<V>) -> [State<V>; 2] {
        let ([density, mx, my, energy, product, carrier], gamma) = (Self::rotate::<V, 0>(u), self.gamma(u));
        let volume = V::splat(1.0) / density;
        let (vx, vy) = (mx * volume, my * volume);
        let (xx, yy, shear) = (mx * vx, my * vy, mx * my * volume);
        let pressure =
            gamma.excess * V::splat(0.5).mul_subtract_from(if D == 1 { xx } else { xx + yy }, energy);
        let enthalpy = energy + pressure;
        let push = if D == 1 { mx.mul_add(vx, pressure) } else { xx + pressure };
        [
            Self::rotate_back::<V, 0>(&[mx, push, shear, enthalpy * vx, product * vx, carrier * vx]),
            [my, shear, yy + pressure, enthalpy * vy, product * vy, carrier * vy],
        ]
    }

    #[inline(always)]
    fn flux_along<V: Lanes>(&self, axis: usize, u: &State<V>) -> State<V> {
        let ([density, normal, across, energy, product, carrier], gamma) =
            (Self::rotate::<V, 0>(&Self::turn(axis, u)), self.gamma(u));
        let volume = V::splat(1.0) / density;
        let (velocity, squared) = (normal * volume, Self::fused([normal, across], [normal, across]));
        let pressure = gamma.excess * (V::splat(0.5) * squared).mul_subtract_from(volume, energy);
        let flux = [
            normal,
            normal.mul_add(velocity, pressure),
            across * velocity,
            (energy + pressure) * velocity,
            product * velocity,
            carrier * velocity,
        ];
        Self::turn(axis, &Self::rotate_back::<V, 0>(&flux))
    }

    #[inline(always)]
    fn trace<V: Lanes, const AXIS: usize>(&self, flux: Flux, u: &State<V>) -> C::Trace<V> {
        flux.trace(self, &Self::rotate::<V, AXIS>(u))
    }

    fn double_face_fluxes<V: Lanes, const AXIS: usize>(
        &self,
        flux: Flux,
        traces: [&[C::Trace<V>]; 2],
        scratch: &mut [C::Trace<V>],
        fluxes: &mut [V],
        stride: usize,
    ) {
        V::run(
            #[inline(always)]
            || flux.between_traces::<V, D, C, AXIS>(*self, traces, scratch, fluxes, stride),
        )
    }

    #[inline(always)]
    fn turn<V: Lanes>(axis: usize, u: &State<V>) -> State<V> {
        if axis == 1 { Self::rotate::<V, 1>(u) } else { *u }
    }

    #[inline(always)]
    fn primitives<V: Lanes>(&self, axis: usize, u: &State<V>) -> State<V> {
        let ([density, mx, my, energy, _, carrier], gamma) = (Self::rotate::<V, 0>(u), self.gamma(u));
        let (volume, momentum) = (V::splat(1.0) / density, if axis == 0 { [mx, my] } else { [my, mx] });
        let pressure = gamma.excess * Self::thermal(density, momentum, energy) * volume;
        Self::rotate_back::<V, 0>(&[
            density,
            momentum[0] * volume,
            momentum[1] * volume,
            pressure,
            gamma.capacity,
            carrier,
        ])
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
                    copy(&gas.acoustics(mean), &mut lower.primitives);
                }
                for (p, spacing) in spacings.iter().enumerate() {
                    let at = p * lines;
                    let stencils =
                        means[at..at + lines].iter().zip(&means[at + lines..]).zip(&means[at + 2 * lines..]);
                    for (((before, mean), after), (lower, upper)) in
                        stencils.zip(lower[at..].iter_mut().zip(&mut upper[at..]))
                    {
                        let mut slopes = Self::slopes([before, mean, after], &lower.primitives, spacing);
                        if let Some(share) = gas.flattening([before, mean, after]) {
                            for slope in &mut slopes[..Self::VARIABLES] {
                                *slope = share * *slope;
                            }
                        }
                        for v in 0..Self::VARIABLES {
                            [lower.primitives[v], upper.primitives[v]] = spacing.at_faces(mean[v], slopes[v]);
                        }
                    }
                }
            },
        )
    }

    #[inline(always)]
    fn of_primitives<V: Lanes>(&self, primitives: &State<V>) -> State<V> {
        let [density, vx, vy, pressure, capacity, carrier] = Self::rotate::<V, 0>(primitives);
        let momentum = [density * vx, density * vy];
        let kinetic = V::splat(0.5) * Self::inner(momentum, [vx, vy]);
        let energy = self.0.of_capacity(capacity).capacity.mul_add(pressure, kinetic);
        Self::rotate_back::<V, 0>(&[density, momentum[0], momentum[1], energy, capacity * carrier, carrier])
    }

    #[inline(always)]
    fn primitive_outflow<V: Lanes>(
        &self,
        _: usize,
        mean: &State<V>,
        [lower, upper]: [&State<V>; 2],
    ) -> State<V> {
        let ([density, velocity, _, pressure, capacity, carrier], mut steps) =
            (Self::rotate::<V, 0>(mean), *upper);
        for v in 0..Self::VARIABLES {
            steps[v] = upper[v] - lower[v];
        }
        let steps = Self::rotate::<V, 0>(&steps);
        Self::rotate_back::<V, 0>(&[
            velocity.mul_add(steps[0], density * steps[1]),
            velocity.mul_add(steps[1], V::splat(1.0) / density * steps[3]),
            velocity * steps[2],
            velocity.mul_add(steps[3], self.0.of_capacity(capacity).ratio * pressure * steps[1]),
            velocity * steps[4],
            carrier * steps[1],
        ])
    }

    #[inline(always)]
    fn primitive_source<V: Lanes>(&self, primitives: &State<V>, gravity: [V; 2], curvature: V) -> State<V> {
        let (compression, [capacity, carrier]) =
            (-(curvature * primitives[D]), Self::carried(primitives, D + 2));
        let pressure = self.0.of_capacity(capacity).ratio * primitives[D + 1] * compression;
        Self::rotate_back::<V, 0>(&[
            primitives[0] * compression,
            gravity[0],
            gravity[1],
            pressure,
            V::zero(),
            carrier * compression,
        ])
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
        Self::rotate_back::<V, 0>(&[
            V::zero(),
            u[0] * gravity[0],
            u[0] * gravity[1],
            work,
            V::zero(),
            V::zero(),
        ])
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
        let pressure = self.gamma(u).excess * Self::thermal(u[0], [u[1], u[2]], u[D + 1]) / u[0];
        if !Self::IS_MIXTURE {
            return pressure;
        }
        let is_gas = u[D + 3].gt(V::zero()) & u[D + 2].gt(V::splat(self.least_capacity()) * u[D + 3]);
        V::select(is_gas, pressure, V::splat(f64::NEG_INFINITY))
    }

    #[inline(always)]
    fn least_capacity(&self) -> f64 {
        self.0.least_capacity()
    }

    #[inline(always)]
    fn entropy<V: Lanes>(&self, u: &State<V>) -> V {
        self.pressure(u) * power(u[0].abs(), -self.gamma(u).ratio)
    }

    /// The largest of (δρ/ρ)², (δp/p)², |δu|²/c² and (δΓ/Γ)².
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
        let (heat, gamma) = ((u[0] * change[D + 1] - work) * per_thermal, self.gamma(u));
        let mach = Self::inner(motion, motion) * per_thermal * (V::splat(1.0) / (gamma.ratio * gamma.excess));
        if !Self::IS_MIXTURE {
            return (density * density).max(heat * heat).max(mach);
        }
        // The indicator looks at the end of a step, when φ is 1.
        let capacity = change[D + 2] / u[D + 2];
        (density * density).max((heat - capacity) * (heat - capacity)).max(mach).max(capacity * capacity)
    }

    #[inline(always)]
    fn eigenvectors<V: Lanes>(&self, u: &State<V>) -> Linearisation<V> {
        self.linearised(u)
    }

    #[inline(always)]
    fn wave_scale<V: Lanes>(frame: &Linearisation<V>) -> V {
        frame.wave_scale()
    }

    #[inline(always)]
    fn to_waves<V: Lanes, const AXIS: usize>(frame: &Linearisation<V>, u: &State<V>) -> State<V> {
        Self::waves_of::<V, AXIS>(frame, u)
    }

    #[inline(always)]
    fn to_conserved<V: Lanes, const AXIS: usize>(frame: &Linearisation<V>, waves: &State<V>) -> State<V> {
        Self::of_waves::<V, AXIS>(frame, waves)
    }
}
