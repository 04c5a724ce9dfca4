//! The gas's names, and its states one at a time.

use std::sync::Arc;

use super::Euler;
use super::riemann::{Gas, GasRiemann};
use crate::equations::riemann::Fan;
use crate::equations::{AnyLaw, Kind, Memory, Model, Names, Opening, Parameter, Quantity, Shape, State};

pub(crate) const EULER: Kind = Kind {
    name: "euler",
    parameters: &[Parameter {
        key: "gamma",
        shape: Shape::Number { above: 1.0, wanted: "a number above 1, such as 1.4", default: 1.4 },
    }],
    laws: [
        |given| AnyLaw::Gas1(Euler { gamma: given[0][0] }),
        |given| AnyLaw::Gas2(Euler { gamma: given[0][0] }),
    ],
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

impl<const D: usize> Model for Euler<D> {
    fn names(&self) -> &'static Names {
        if D == 1 { &IN_1D } else { &IN_2D }
    }

    #[inline]
    fn primitive(&self, conserved: State<f64>) -> State<f64> {
        let (mut primitive, mut kinetic) = (conserved, 0.0);
        for axis in 1..=D {
            primitive[axis] /= conserved[0];
            kinetic += 0.5 * conserved[axis] * primitive[axis];
        }
        primitive[D + 1] = (self.gamma - 1.0) * (conserved[D + 1] - kinetic);
        primitive
    }

    fn conserved(&self, primitive: State<f64>) -> Option<State<f64>> {
        let (mut conserved, density) = (primitive, primitive[0]);
        let kinetic = 0.5 * density * primitive[1..=D].iter().map(|speed| speed * speed).sum::<f64>();
        conserved[1..=D].iter_mut().for_each(|speed| *speed *= density);
        let energy = primitive[D + 1] / (self.gamma - 1.0) + kinetic;
        conserved[D + 1] = energy;
        (energy.is_finite() && energy > kinetic * (1.0 + 4.0 * f64::EPSILON)).then_some(conserved)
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
        (self.gamma * self.primitive(conserved)[D + 1] / conserved[0]).sqrt()
    }

    fn riemann(&self, axis: usize, sides: [State<f64>; 2]) -> Option<Arc<dyn Fan>> {
        let gas =
            |side: State<f64>| Gas { density: side[0], velocity: side[1 + axis], pressure: side[D + 1] };
        Some(Arc::new(GasFan::<D> { axis, sides, waves: GasRiemann::new(self.gamma, sides.map(gas)) }))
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
        // The velocity along the line changes at the contact only.
        let (side, gas) = self.waves.sample(speed);
        let mut state = self.sides[side];
        (state[0], state[1 + self.axis], state[D + 1]) = (gas.density, gas.velocity, gas.pressure);
        state
    }
}
