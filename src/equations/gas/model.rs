//! The gas's names, and its states one at a time.

use std::sync::Arc;

use super::riemann::{Gas, GasRiemann};
use super::{Composition, Euler, Pure};
use crate::equations::riemann::Fan;
use crate::equations::{AnyLaw, Kind, Law, Memory, Model, Names, Opening, Parameter, Quantity, Shape, State};

pub(crate) const EULER: Kind = Kind {
    name: "euler",
    parameters: &[Parameter {
        key: "gamma",
        shape: Shape::Number { above: 1.0, wanted: "a number above 1, such as 1.4", default: 1.4 },
    }],
    laws: [|given| AnyLaw::Gas1(Euler(Pure(given[0][0]))), |given| AnyLaw::Gas2(Euler(Pure(given[0][0])))],
};

const IN_1D: Names = Names {
    quantities: &[
        Quantity { name: "density", is_vector: false, is_positive: true },
        Quantity { name: "velocity", is_vector: true, is_positive: false },
        Quantity { name: "pressure", is_vector: false, is_positive: true },
    ],
    conserved: &["density", "momentum_x", "energy"],
    primitive: &["density", "velocity", "pressure"],
    totals: &["mass", "momentum_x", "energy"],
    extremes: ["min_density", "min_pressure"],
};

const IN_2D: Names = Names {
    conserved: &["density", "momentum_x", "momentum_y", "energy"],
    primitive: &["density", "velocity_x", "velocity_y", "pressure"],
    totals: &["mass", "momentum_x", "momentum_y", "energy"],
    ..IN_1D
};

/// Once a step has ended, the last two variables are Γ and 1.
const MIXED_IN_1D: Names =
    Names { conserved: &["density", "momentum_x", "energy", "heat_capacity", "volume"], ..IN_1D };
const MIXED_IN_2D: Names = Names {
    conserved: &["density", "momentum_x", "momentum_y", "energy", "heat_capacity", "volume"],
    ..IN_2D
};

impl<const D: usize, C: Composition> Model for Euler<D, C> {
    fn names(&self) -> &'static Names {
        [[&IN_1D, &IN_2D], [&MIXED_IN_1D, &MIXED_IN_2D]][usize::from(Self::IS_MIXTURE)][D - 1]
    }

    #[inline]
    fn primitive(&self, conserved: State<f64>) -> State<f64> {
        let (mut primitive, mut kinetic) = (conserved, 0.0);
        for axis in 1..=D {
            primitive[axis] /= conserved[0];
            kinetic += 0.5 * conserved[axis] * primitive[axis];
        }
        if Self::IS_MIXTURE {
            // A polynomial may overshoot between the points that are held to this.
            primitive[D + 2] = (conserved[D + 2] / conserved[D + 3]).max(self.0.least_capacity());
        }
        primitive[D + 1] = (self.gamma_of(&primitive) - 1.0) * (conserved[D + 1] - kinetic);
        primitive
    }

    fn conserved(&self, primitive: State<f64>) -> Option<State<f64>> {
        let (mut conserved, density) = (primitive, primitive[0]);
        let kinetic = 0.5 * density * primitive[1..=D].iter().map(|speed| speed * speed).sum::<f64>();
        conserved[1..=D].iter_mut().for_each(|speed| *speed *= density);
        let energy = primitive[D + 1] / (self.gamma_of(&primitive) - 1.0) + kinetic;
        conserved[D + 1] = energy;
        if Self::IS_MIXTURE {
            conserved[D + 2] *= primitive[D + 3];
        }
        (energy.is_finite() && energy > kinetic * (1.0 + 4.0 * f64::EPSILON)).then_some(conserved)
    }

    #[inline]
    fn gamma_of(&self, primitive: &State<f64>) -> f64 {
        self.0.gamma(primitive[D + 2])
    }

    fn at_opening(
        &self,
        opening: Opening,
        axis: usize,
        side: usize,
        inside: [State<f64>; 2],
        memory: Memory,
    ) -> Option<State<f64>> {
        self.open(opening, axis, side, inside, memory)
    }

    fn sound_speed(&self, conserved: State<f64>) -> f64 {
        let primitive = self.primitive(conserved);
        (self.gamma_of(&primitive) * primitive[D + 1] / conserved[0]).sqrt()
    }

    fn riemann(&self, axis: usize, sides: [State<f64>; 2]) -> Option<Arc<dyn Fan>> {
        let gas =
            |side: State<f64>| Gas { density: side[0], velocity: side[1 + axis], pressure: side[D + 1] };
        Some(Arc::new(GasFan::<D> {
            axis,
            sides,
            waves: GasRiemann::new(sides.map(|side| self.gamma_of(&side)), sides.map(gas)),
        }))
    }
}

#[derive(Debug)]
struct GasFan<const D: usize> {
    axis: usize,
    sides: [State<f64>; 2],
    waves: GasRiemann,
}

impl<const D: usize> Fan for GasFan<D> {
    fn sample(&self, speed: f64) -> State<f64> {
        // The velocity along the line and the gas change at the contact only.
        let (side, gas) = self.waves.sample(speed);
        let mut state = self.sides[side];
        (state[0], state[1 + self.axis], state[D + 1]) = (gas.density, gas.velocity, gas.pressure);
        state
    }
}
