//! The scalar laws' names, and their states one at a time.

use std::sync::Arc;

use super::Scalar;
use super::riemann::ScalarLaw;
use crate::equations::riemann::Fan;
use crate::equations::{AnyLaw, Kind, MAX_VARIABLES, Model, Names, Parameter, Quantity, Shape, State};

pub(crate) const ADVECTION: Kind = Kind {
    name: "advection",
    parameters: &[Parameter { key: "velocity", shape: Shape::Vector }],
    laws: [
        |given| AnyLaw::Scalar1(Scalar::Advection([given[0][0], 0.0])),
        |given| AnyLaw::Scalar2(Scalar::Advection([given[0][0], given[0][1]])),
    ],
};

pub(crate) const BURGERS: Kind = Kind {
    name: "burgers",
    parameters: &[],
    laws: [|_| AnyLaw::Scalar1(Scalar::Burgers), |_| AnyLaw::Scalar2(Scalar::Burgers)],
};

pub(crate) const BUCKLEY_LEVERETT: Kind = Kind {
    name: "buckley-leverett",
    parameters: &[Parameter {
        key: "viscosity_ratio",
        shape: Shape::Number { above: 0.0, wanted: "a positive number", default: 0.5 },
    }],
    laws: [
        |given| AnyLaw::Scalar1(Scalar::buckley_leverett(given[0][0])),
        |given| AnyLaw::Scalar2(Scalar::buckley_leverett(given[0][0])),
    ],
};

impl<const D: usize> Model for Scalar<D> {
    fn names(&self) -> &'static Names {
        &Names {
            quantities: &[Quantity { name: "u", is_vector: false, is_positive: false }],
            conserved: &["u"],
            primitive: &["u"],
            totals: &["total_u"],
            extremes: ["min_u", "max_u"],
        }
    }

    #[inline]
    fn primitive(&self, conserved: State<f64>) -> State<f64> {
        conserved
    }

    fn conserved(&self, primitive: State<f64>) -> Option<State<f64>> {
        Some(primitive)
    }

    fn riemann(&self, axis: usize, sides: [State<f64>; 2]) -> Option<Arc<dyn Fan>> {
        let law = match *self {
            Self::Advection(velocity) => ScalarLaw::Advection(velocity[axis]),
            Self::Burgers => ScalarLaw::Burgers,
            Self::BuckleyLeverett { ratio, .. } => ScalarLaw::BuckleyLeverett(ratio),
        };
        Some(Arc::new(ScalarFan { law, sides: sides.map(|side| side[0]) }))
    }
}

#[derive(Debug)]
struct ScalarFan {
    law: ScalarLaw,
    sides: [f64; 2],
}

impl Fan for ScalarFan {
    fn sample(&self, speed: f64) -> State<f64> {
        let mut state = [0.0; MAX_VARIABLES];
        state[0] = self.law.sample(self.sides[0], self.sides[1], speed);
        state
    }
}
