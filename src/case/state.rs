//! A state: formulas for the primitive variables.

use super::Equations;
use super::document::{Node, Value};
use super::expression::Expression;
use super::geometry::components;
use super::keys::Table;
use super::message::brief;
use super::scope::{Scope, not_finite};
use crate::{Error, Result};

/// An expression, and where it came from.
#[derive(Clone, Debug)]
pub(super) struct Formula {
    pub expression: Expression,
    pub node: Node,
    dimensions: usize,
}

impl Formula {
    pub fn read(node: &Node, dimensions: usize, scope: &mut Scope) -> Result<Self> {
        Ok(Self { expression: scope.formula(node)?, node: node.clone(), dimensions })
    }

    /// The finite value at `[x, y, t]`.
    #[inline]
    pub fn value(&self, at: &[f64; 3]) -> Result<f64> {
        let value = self.expression.evaluate(at);
        if value.is_finite() { Ok(value) } else { Err(self.not_finite(value, at)) }
    }

    #[cold]
    fn not_finite(&self, value: f64, at: &[f64; 3]) -> Error {
        self.node.error(&not_finite(value, &self.place(at)))
    }

    fn place(&self, at: &[f64; 3]) -> String {
        if self.expression.constant().is_some() { String::new() } else { place(at, self.dimensions) }
    }
}

/// The words " at x = .., y = .., t = ..", with a time only after the start.
pub(super) fn place(at: &[f64; 3], dimensions: usize) -> String {
    let shown = [("x", true), ("y", dimensions == 2), ("t", at[2] != 0.0)];
    let parts = shown.iter().zip(at).filter(|((_, shown), _)| *shown);
    let parts: Vec<_> = parts.map(|((name, _), value)| format!("{name} = {}", brief(*value))).collect();
    format!(" at {}", parts.join(", "))
}

#[derive(Clone, Debug)]
pub(super) struct Formulas {
    /// In the order of `Equations::primitive_names`.
    pub formulas: Vec<Formula>,
    equations: Equations,
    /// The conserved variables, if they are the same always and everywhere.
    uniform: Option<[f64; 4]>,
}

impl Formulas {
    pub fn read(node: &Node, equations: Equations, dimensions: usize, scope: &mut Scope) -> Result<Self> {
        let rest = node.child("velocity", Value::Number(0.0));
        let nodes = if equations.is_euler() {
            let table = Table::new(node, &["density", "velocity", "pressure"])?;
            let velocity = components(table.get("velocity").unwrap_or(&rest), dimensions)?;
            [vec![table.require("density", "1")?], velocity, vec![table.require("pressure", "1")?]].concat()
        } else {
            vec![Table::new(node, &["u"])?.require("u", "1")?]
        };
        let formulas = nodes.into_iter().map(|node| Formula::read(node, dimensions, scope));
        let mut state = Self { formulas: formulas.collect::<Result<_>>()?, equations, uniform: None };
        if state.formulas.iter().all(|formula| formula.expression.constant().is_some()) {
            state.uniform = Some(state.evaluate(&[0.0; 3])?);
        }
        Ok(state)
    }

    pub fn depends_on_time(&self) -> bool {
        self.formulas.iter().any(|formula| formula.expression.depends_on_time())
    }

    pub fn primitive(&self, at: &[f64; 3]) -> Result<[f64; 4]> {
        let mut values = [0.0; 4];
        for (value, formula) in values.iter_mut().zip(&self.formulas) {
            *value = formula.value(at)?;
        }
        Ok(values)
    }

    /// A gas has positive density and pressure.
    #[inline]
    pub fn conserved(&self, at: &[f64; 3]) -> Result<[f64; 4]> {
        self.uniform.map_or_else(|| self.evaluate(at), Ok)
    }

    fn evaluate(&self, at: &[f64; 3]) -> Result<[f64; 4]> {
        let mut values = self.primitive(at)?;
        let Equations::Euler { gamma, .. } = self.equations else { return Ok(values) };
        let last = self.formulas.len() - 1;
        let (density, pressure) = (values[0], values[last]);
        for (formula, value) in [(&self.formulas[0], density), (&self.formulas[last], pressure)] {
            if value <= 0.0 {
                let cause = format!("is {}{}, but must be positive", brief(value), formula.place(at));
                return Err(formula
                    .node
                    .error(&format!("{cause}; for a near vacuum use a small value like 1e-10")));
            }
        }
        let kinetic = 0.5 * density * values[1..last].iter().map(|speed| speed * speed).sum::<f64>();
        values[1..last].iter_mut().for_each(|speed| *speed *= density);
        values[last] = pressure / (gamma - 1.0) + kinetic;
        if !values[last].is_finite() || values[last] <= kinetic * (1.0 + 4.0 * f64::EPSILON) {
            let formula = &self.formulas[last];
            let cause =
                format!("{}{} cannot be recovered from the total energy", brief(pressure), formula.place(at));
            return Err(formula
                .node
                .error(&format!("{cause} in floating point; check the units and the speed")));
        }
        Ok(values)
    }
}
