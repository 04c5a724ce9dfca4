//! Conservation laws, and the list of them. Nothing here knows of a grid or a case file.

mod gas;
mod gases;
mod law;
mod model;
mod riemann;
mod scalar;
mod subcell;
mod thermodynamics;
mod wall;

use std::ops::Deref;

#[cfg(test)]
pub(crate) use gas::Pure;
pub(crate) use gas::{Euler, Flux, Mixed, SHOCK_RATIO};
pub(crate) use gases::{Gas, Gases};
pub(crate) use law::{Fractions, Law, MAX_TRACERS, MAX_VARIABLES, State, Values, splat_state};
pub(crate) use model::{Kind, Memory, Model, Names, Opening, Parameter, Quantity, Shape};
pub(crate) use riemann::{PlanarRiemann, bisect};
pub(crate) use scalar::Scalar;
pub(crate) use subcell::{FaceValue, Spacing};
pub(crate) use thermodynamics::Thermodynamics;
pub(crate) use wall::{mirror_lanes, mirrored};

/// What `equations.kind` may name. The first is the default.
pub(crate) const KINDS: [Kind; 4] =
    [gas::EULER, scalar::ADVECTION, scalar::BURGERS, scalar::BUCKLEY_LEVERETT];

/// Each type that implements [`Law`].
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum AnyLaw {
    Gas1(Euler<1>),
    Gas2(Euler<2>),
    Mixture1(Euler<1, Mixed>),
    Mixture2(Euler<2, Mixed>),
    Scalar1(Scalar<1>),
    Scalar2(Scalar<2>),
}

/// Evaluates `$body` with `$law` as a reference to the [`Law`] of some [`Equations`].
macro_rules! with_law {
    ($equations:expr, $law:ident => $body:expr) => {
        match &$equations.law {
            $crate::equations::AnyLaw::Gas1($law) => $body,
            $crate::equations::AnyLaw::Gas2($law) => $body,
            $crate::equations::AnyLaw::Mixture1($law) => $body,
            $crate::equations::AnyLaw::Mixture2($law) => $body,
            $crate::equations::AnyLaw::Scalar1($law) => $body,
            $crate::equations::AnyLaw::Scalar2($law) => $body,
        }
    };
}
pub(crate) use with_law;

/// A law with its parameters. It dereferences to the law's [`Model`].
#[derive(Clone, Debug)]
pub(crate) struct Equations {
    pub kind: &'static Kind,
    /// The components of each of the kind's parameters.
    pub parameters: Vec<Vec<f64>>,
    pub law: AnyLaw,
    /// What a gas carries along. Their densities follow the law's own variables.
    pub tracers: Vec<&'static str>,
    pub gases: Gases,
    /// Whether the output shows the temperature.
    pub has_temperature: bool,
}

impl Equations {
    pub fn new(kind: &'static Kind, dimensions: usize, parameters: Vec<Vec<f64>>) -> Self {
        Self {
            kind,
            law: (kind.laws[dimensions - 1])(&parameters),
            parameters,
            tracers: Vec::new(),
            gases: Gases::default(),
            has_temperature: false,
        }
    }

    /// Makes a gas in that many `dimensions` consist of `gases`, which carry further `tracers`.
    pub fn consist_of(&mut self, gases: Gases, tracers: &[&'static str], dimensions: usize) {
        if gases.differ_in_gamma() {
            let mixed = Mixed(gases.0.iter().map(|gas| gas.gamma).fold(1.0, f64::max));
            self.law = [AnyLaw::Mixture1(Euler(mixed)), AnyLaw::Mixture2(Euler(mixed))][dimensions - 1];
        }
        let first = gases.carries_the_first().then_some(gases.0[0].name);
        self.tracers =
            gases.others().iter().map(|gas| gas.name).chain(tracers.iter().copied()).chain(first).collect();
        self.gases = gases;
    }

    /// The tracers that states give and that the output shows, which are all but any first gas.
    pub fn named_tracers(&self) -> &[&'static str] {
        &self.tracers[..self.tracers.len() - usize::from(self.gases.carries_the_first())]
    }

    /// Adds any first gas to their mass fractions.
    pub fn with_first_gas(&self, mut fractions: Fractions) -> Fractions {
        if self.gases.carries_the_first() {
            fractions[self.tracers.len() - 1] = self.gases.rest(&fractions).max(0.0);
        }
        fractions
    }

    /// The conserved variables, and then the tracers.
    pub fn variable_names(&self) -> Vec<&'static str> {
        [self.names().conserved, &self.tracers].concat()
    }

    /// The names of what [`Self::shown`] gives.
    pub fn shown_names(&self) -> Vec<&'static str> {
        [self.names().primitive, self.named_tracers(), &["temperature"][..self.has_temperature.into()]]
            .concat()
    }

    /// What the output shows of [`Self::all_primitive`]: the density, the velocity and the pressure, the tracers, and any temperature.
    pub fn shown(&self, primitive: Values) -> Values {
        let (mut shown, first, count) = (primitive, self.energy() + 1, self.named_tracers().len());
        shown.copy_within(self.variables()..self.variables() + count, first);
        if self.has_temperature {
            shown[first + count] = self.temperature(&primitive);
        }
        shown
    }

    /// From a gas's [`Self::all_primitive`].
    pub fn temperature(&self, primitive: &Values) -> f64 {
        primitive[self.energy()] / (primitive[0] * self.gases.gas_constant(&primitive[self.variables()..]))
    }

    /// Adds a mixture's own primitive variables to the density, the velocity and the pressure of a gas with these mass fractions.
    pub fn with_composition(&self, mut primitive: State<f64>, fractions: &Fractions) -> State<f64> {
        if self.is_mixture() {
            [primitive[self.energy() + 1], primitive[self.energy() + 2]] =
                [self.gases.capacity(fractions), 1.0];
        }
        primitive
    }

    /// See [`Law::ENERGY`].
    pub fn energy(&self) -> usize {
        self.names().primitive.len() - 1
    }

    /// See [`Law::IS_MIXTURE`].
    pub fn is_mixture(&self) -> bool {
        matches!(self.law, AnyLaw::Mixture1(_) | AnyLaw::Mixture2(_))
    }

    /// See [`Law::least_capacity`].
    pub fn least_capacity(&self) -> f64 {
        with_law!(self, law => law.least_capacity())
    }

    /// The law's primitive variables, and then the tracers' mass fractions.
    pub fn all_primitive(&self, mut values: Values) -> Values {
        let (count, density) = (self.variables(), values[0]);
        let primitive = self.primitive(std::array::from_fn(|v| values[v]));
        values[..count].copy_from_slice(&primitive[..count]);
        // A polynomial may pass the bounds between the points that are held to them.
        values[count..][..self.tracers.len()].iter_mut().for_each(|it| *it = (*it / density).clamp(0.0, 1.0));
        values
    }

    /// A conserved state, with the densities of tracers that have these mass fractions.
    pub fn carrying(&self, state: State<f64>, fractions: &Fractions) -> Values {
        let (count, mut values) = (self.variables(), Values::default());
        values[..count].copy_from_slice(&state[..count]);
        values[count..].iter_mut().zip(fractions).for_each(|(value, fraction)| *value = state[0] * fraction);
        values
    }

    /// Without the tracers.
    pub fn variables(&self) -> usize {
        self.names().conserved.len()
    }

    /// See [`Law::IS_GAS`].
    pub fn is_gas(&self) -> bool {
        fn is_gas<L: Law>(_: &L) -> bool {
            L::IS_GAS
        }
        with_law!(self, law => is_gas(law))
    }
}

impl Deref for Equations {
    type Target = dyn Model;

    fn deref(&self) -> &Self::Target {
        with_law!(self, law => law)
    }
}
