//! The names by which formulas know the local state.

use crate::equations::{Equations, MAX_TRACERS, MAX_VARIABLES};

/// What a variable of an expression stands for.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Local {
    Position(usize),
    Time,
    Temperature,
    Pressure,
    Velocity(usize),
    /// One of the variables that the solver holds.
    Conserved(usize),
    /// A tracer's mass fraction.
    Fraction(usize),
}

impl Local {
    /// In the order of their numbers in an expression.
    fn all() -> impl Iterator<Item = Self> {
        let first = [
            Self::Position(0),
            Self::Position(1),
            Self::Time,
            Self::Temperature,
            Self::Pressure,
            Self::Velocity(0),
            Self::Velocity(1),
        ];
        first
            .into_iter()
            .chain((0..MAX_VARIABLES + MAX_TRACERS).map(Self::Conserved))
            .chain((0..MAX_TRACERS).map(Self::Fraction))
    }

    pub fn of_number(number: usize) -> Self {
        Self::all().nth(number).expect("it is the number of a variable")
    }

    pub fn number(self) -> usize {
        Self::all().position(|it| it == self).expect("all are listed")
    }

    /// Those of a law's state, with their names. A tracer's name counts before the others.
    pub(super) fn of_state(equations: &Equations, dimensions: usize) -> Vec<(&'static str, Self)> {
        let mut names: Vec<_> =
            equations.named_tracers().iter().copied().zip((0..).map(Self::Fraction)).collect();
        names.extend(
            equations.names().conserved[..=equations.energy()]
                .iter()
                .copied()
                .zip((0..).map(Self::Conserved)),
        );
        if equations.is_gas() {
            let second = [("velocity", Self::Velocity(0)), ("velocity_y", Self::Velocity(1))][dimensions - 1];
            names.extend([
                ("temperature", Self::Temperature),
                ("pressure", Self::Pressure),
                ("velocity_x", Self::Velocity(0)),
                second,
            ]);
        }
        names
    }
}
