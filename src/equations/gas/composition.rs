//! Where a gas's ratio of specific heats comes from.
//!
//! In a mixture, Γ = 1/(γ − 1) moves with the flow (Abgrall 1996; Shyue 1998). The internal energy is pΓ, so a scheme that
//! treats E and Γ alike keeps the pressure uniform across an interface. Γ_t + u·∇Γ = 0 is no conservation law. But if φ is
//! any density that the flow carries, then φ and φΓ both obey one. So those two are variables of the law, and φ is put back
//! to 1 after each step.

use std::fmt::Debug;
use std::ops::IndexMut;

use bytemuck::Pod;

use crate::simd::Lanes;

/// No state has less than this share of the least Γ of any gas, however a polynomial overshoots.
const LEAST_SHARE: f64 = 0.5;

/// γ, γ − 1 and Γ.
#[derive(Clone, Copy)]
pub(crate) struct Gamma<V> {
    pub ratio: V,
    pub excess: V,
    pub capacity: V,
}

pub(crate) trait Composition: Copy + Debug + PartialEq + 'static {
    /// How many variables follow the energy.
    const VARIABLES: usize;
    /// The density, the normal and the tangential momentum, the energy, one slow result, and those variables.
    type Trace<V: Lanes>: Pod + IndexMut<usize, Output = V>;

    /// From φΓ and φ.
    fn of_conserved<V: Lanes>(&self, carried: [V; 2]) -> Gamma<V>;

    /// From Γ.
    fn of_capacity<V: Lanes>(&self, capacity: V) -> Gamma<V>;

    /// The least Γ that a state may have.
    fn least_capacity(&self) -> f64;

    /// The γ of one state with a Γ.
    fn gamma(&self, capacity: f64) -> f64;
}

/// Gases that all have this γ.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Pure(pub f64);

/// Gases that differ in γ, which is at most this.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Mixed(pub f64);

impl Composition for Pure {
    const VARIABLES: usize = 0;
    type Trace<V: Lanes> = [V; 5];

    #[inline(always)]
    fn of_conserved<V: Lanes>(&self, [any, _]: [V; 2]) -> Gamma<V> {
        self.of_capacity(any)
    }

    #[inline(always)]
    fn of_capacity<V: Lanes>(&self, _: V) -> Gamma<V> {
        Gamma {
            ratio: V::splat(self.0),
            excess: V::splat(self.0 - 1.0),
            capacity: V::splat(1.0 / (self.0 - 1.0)),
        }
    }

    #[inline(always)]
    fn least_capacity(&self) -> f64 {
        0.0
    }

    #[inline(always)]
    fn gamma(&self, _: f64) -> f64 {
        self.0
    }
}

impl Composition for Mixed {
    const VARIABLES: usize = 2;
    type Trace<V: Lanes> = [V; 7];

    #[inline(always)]
    fn of_conserved<V: Lanes>(&self, [product, volume]: [V; 2]) -> Gamma<V> {
        let excess = volume / product;
        Gamma { ratio: V::splat(1.0) + excess, excess, capacity: product / volume }
    }

    #[inline(always)]
    fn of_capacity<V: Lanes>(&self, capacity: V) -> Gamma<V> {
        let excess = V::splat(1.0) / capacity;
        Gamma { ratio: V::splat(1.0) + excess, excess, capacity }
    }

    #[inline(always)]
    fn least_capacity(&self) -> f64 {
        LEAST_SHARE / (self.0 - 1.0)
    }

    #[inline(always)]
    fn gamma(&self, capacity: f64) -> f64 {
        1.0 + 1.0 / capacity
    }
}
