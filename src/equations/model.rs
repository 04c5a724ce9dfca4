//! What a law tells the code that is not a kernel: its names, and its states one at a time.

use std::sync::Arc;

use super::riemann::Fan;
use super::{AnyLaw, State};

/// A law as a case file names it.
#[derive(Debug)]
pub(crate) struct Kind {
    pub name: &'static str,
    pub parameters: &'static [Parameter],
    /// Make the law in 1D and in 2D, from the components of its parameters.
    pub(super) laws: [Maker; 2],
}

type Maker = fn(&[Vec<f64>]) -> AnyLaw;

/// A key of `[equations]`.
#[derive(Debug)]
pub(crate) struct Parameter {
    pub key: &'static str,
    pub shape: Shape,
}

#[derive(Debug)]
pub(crate) enum Shape {
    /// `wanted` puts the lower limit in words.
    Number { above: f64, wanted: &'static str, default: f64 },
    /// One number for each dimension, which must be given.
    Vector,
}

/// A key of a state in a case file, and a field of the output. The primitive variables are the
/// components of a law's quantities, in their order.
pub(crate) struct Quantity {
    pub name: &'static str,
    /// A vector may be left out, and is then zero.
    pub is_vector: bool,
    pub is_positive: bool,
}

pub(crate) struct Names {
    pub quantities: &'static [Quantity],
    pub conserved: &'static [&'static str],
    pub primitive: &'static [&'static str],
    /// The integrals of the conserved variables.
    pub totals: &'static [&'static str],
    /// The two extremes that each step reports.
    pub extremes: [&'static str; 2],
}

/// A boundary that imposes some variables, and takes the others from the waves that reach it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Opening {
    /// The pressure counts only where the inflow is supersonic. Unless the case has given it, the
    /// gas inside decides where that is. One that `keeps_temperature` has this density at this pressure only.
    Inlet {
        density: f64,
        velocity: [f64; 2],
        pressure: f64,
        has_pressure: bool,
        keeps_temperature: bool,
        gamma: f64,
    },
    /// Gas at rest in this state, which flows in along the normal without loss. One that `absorbs` holds it against
    /// its [`Memory`] of the gas.
    Reservoir { density: f64, pressure: f64, gamma: f64, absorbs: bool },
    /// One that `absorbs` holds the pressure against its [`Memory`] of the gas, and so lets sound pass.
    /// `ambient` is the initial density and pressure beside it, if those are known.
    Outlet { pressure: f64, absorbs: bool, ambient: Option<[f64; 2]> },
}

impl Opening {
    pub fn absorbs(self) -> bool {
        matches!(self, Self::Outlet { absorbs: true, .. } | Self::Reservoir { absorbs: true, .. })
    }
}

/// The velocity along the axis and the pressure next to an opening, averaged over the recent past.
/// They are NaN until there is one.
pub(crate) type Memory = [f64; 2];

pub(crate) trait Model {
    fn names(&self) -> &'static Names;

    fn primitive(&self, conserved: State<f64>) -> State<f64>;

    /// `None` if rounding would lose the last primitive variable.
    fn conserved(&self, primitive: State<f64>) -> Option<State<f64>>;

    /// The conserved state at an opening on a side (0 lower, 1 upper), from the one `inside` next to
    /// it and the mean on that line of the cell. `None` if no wave enters there.
    fn at_opening(
        &self,
        _: Opening,
        _axis: usize,
        _side: usize,
        _inside: [State<f64>; 2],
        _: Memory,
    ) -> Option<State<f64>> {
        None
    }

    /// Of a gas's primitive state.
    fn gamma_of(&self, _: &State<f64>) -> f64 {
        f64::NAN
    }

    /// Of a conserved state, for a law that has openings.
    fn sound_speed(&self, _: State<f64>) -> f64 {
        0.0
    }

    /// The exact solution between two primitive states that meet across an axis, if it is known.
    fn riemann(&self, _axis: usize, _sides: [State<f64>; 2]) -> Option<Arc<dyn Fan>> {
        None
    }
}
