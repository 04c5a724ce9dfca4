//! The viscous flux of a Newtonian gas without bulk viscosity, which conducts heat by Fourier's law.

use crate::case::{Condition, WallState};
use crate::equations::{Equations, Fractions, Opening, State, Thermodynamics};
use crate::simd::Real;

/// The components of the velocity across and along a face and the temperature, or the fluxes of the momenta and the energy.
pub(crate) type Triple<T> = [T; 3];

/// The gas at a point of a face, in the frame of that.
#[derive(Clone, Copy)]
pub(in crate::scheme) struct Gradients<T> {
    pub velocity: [T; 2],
    /// The derivatives across the face, and those of the velocity along it.
    pub across: Triple<T>,
    pub along: [T; 2],
    /// What round geometry adds to the divergence of the velocity.
    pub spreading: T,
    /// The viscosity and the conductivity.
    pub coefficients: [T; 2],
}

impl<T: Real> Gradients<T> {
    /// τ·n, and the work of that together with κ ∂T/∂n. The gas's flux is the inviscid one less this.
    #[inline(always)]
    pub fn flux(&self) -> Triple<T> {
        let Self { velocity, across, along, coefficients: [viscosity, conductivity], .. } = *self;
        let (normal, shear) = (self.normal_stress(across[0]), viscosity * (across[1] + along[0]));
        [normal, shear, (normal * velocity[0] + shear * velocity[1]) + conductivity * across[2]]
    }

    /// That in a direction with some rate of `strain`.
    #[inline(always)]
    pub fn normal_stress(&self, strain: T) -> T {
        self.coefficients[0]
            * ((strain + strain) - T::of(2.0 / 3.0) * ((self.across[0] + self.along[1]) + self.spreading))
    }
}

/// Where the entries of a [`Triple`] for a face along an axis lie among the velocity's components and the temperature.
/// In 1D the second has no place.
#[inline(always)]
pub(in crate::scheme) fn places(dimensions: usize, axis: usize) -> [usize; 3] {
    [axis, 1 - axis, dimensions]
}

/// The harmonic mean, which conducts as two layers do. It is at most twice the smaller one, so thin gas beside a face cannot
/// take up more than its own viscous limit on the step allows.
#[inline(always)]
pub(in crate::scheme) fn in_series<T: Real>(a: T, b: T) -> T {
    T::of(2.0) * (a * b) / ((a + b) + T::of(f64::MIN_POSITIVE))
}

/// What a boundary does to the viscous terms.
#[derive(Clone, Copy)]
pub(crate) enum Contact {
    /// It bears no shear, and lets no gas and no heat through.
    Slip,
    /// Nothing changes along its normal.
    Open,
    /// It holds the velocity, and the temperature unless it is adiabatic.
    Held(WallState),
}

impl Contact {
    /// Of a wall.
    pub fn of_wall(state: Option<WallState>) -> Self {
        state.map_or(Self::Slip, Self::Held)
    }

    /// Of a side with a `condition`, given the conserved state and the tracers that this has `imposed`.
    pub fn of_side(
        equations: &Equations,
        condition: Condition,
        imposed: Option<State<f64>>,
        fractions: Option<Fractions>,
    ) -> Self {
        match (condition, imposed) {
            (Condition::Wall(state), _) => Self::of_wall(state),
            (Condition::State(_) | Condition::Open(Opening::Inlet { .. }), Some(state)) => {
                let gas = Thermodynamics::new(equations).gas(
                    equations.energy() - 1,
                    &equations.carrying(state, &fractions.unwrap_or_default()),
                    1,
                );
                Self::Held(WallState { velocity: gas.velocity, temperature: Some(gas.temperature) })
            }
            _ => Self::Open,
        }
    }
}

/// What the viscous terms give to a unit area of a wall.
#[derive(Clone, Copy, Default)]
pub(crate) struct WallFlux {
    pub force: [f64; 2],
    pub heat: f64,
}

/// The coefficients on a boundary are at most this many times those of the gas beside it, which set the step.
pub(in crate::scheme) const MOST_AT_A_BOUNDARY: f64 = 1.5;
