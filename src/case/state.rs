//! A state: formulas for the primitive variables.

use super::document::{Node, Value};
use super::expression::Expression;
use super::geometry::components;
use super::keys::Table;
use super::message::{brief, exact_number};
use super::pace::FIRST_INSTANT;
use super::scope::{Scope, not_finite};
use crate::equations::{Equations, Fractions, MAX_VARIABLES, Quantity, State, Values};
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

    /// The same for a density or a pressure.
    pub fn positive(&self, at: &[f64; 3]) -> Result<f64> {
        self.value(at).and_then(|value| self.require_positive(value, at))
    }

    /// The same for a mass fraction. Round-off may take a formula just past a bound that it touches.
    pub fn fraction(&self, at: &[f64; 3]) -> Result<f64> {
        let value = self.value(at)?;
        if (value - 0.5).abs() <= 0.5 + 8.0 * f64::EPSILON {
            return Ok(value.clamp(0.0, 1.0));
        }
        Err(self.node.error(&format!(
            "is {}{}, but a mass fraction lies from 0 to 1",
            brief(value),
            self.place(at)
        )))
    }

    fn require_positive(&self, value: f64, at: &[f64; 3]) -> Result<f64> {
        if value > 0.0 {
            return Ok(value);
        }
        let cause = format!("is {}{}, but must be positive", brief(value), self.place(at));
        Err(self.node.error(&format!("{cause}; for a near vacuum use a small value like 1e-10")))
    }

    #[cold]
    fn not_finite(&self, value: f64, at: &[f64; 3]) -> Error {
        self.node.error(&not_finite(value, &self.place(at)))
    }

    fn place(&self, at: &[f64; 3]) -> String {
        if self.expression.constant().is_some() { String::new() } else { place(at, self.dimensions) }
    }
}

/// The mass fraction of each tracer, which a table may leave out.
#[derive(Clone, Debug, Default)]
pub(super) struct Mixture(pub Vec<Formula>);

impl Mixture {
    /// `node` is the table's own.
    pub fn read(
        table: &Table,
        node: &Node,
        equations: &Equations,
        dimensions: usize,
        scope: &mut Scope,
    ) -> Result<Self> {
        let read = |name: &&str| {
            let formula = Formula::read(
                table.get(name).unwrap_or(&node.child(name, Value::Number(0.0))),
                dimensions,
                scope,
            )?;
            formula.expression.constant().map(|_| formula.fraction(&[0.0; 3])).transpose().map(|_| formula)
        };
        equations.tracers.iter().map(read).collect::<Result<_>>().map(Self)
    }

    pub fn at(&self, at: &[f64; 3]) -> Result<Fractions> {
        let mut fractions = Fractions::default();
        for (fraction, formula) in fractions.iter_mut().zip(&self.0) {
            *fraction = formula.fraction(at)?;
        }
        Ok(fractions)
    }
}

/// The words " at x = .., y = .., t = ..", with a time only after the start.
pub(super) fn place(at: &[f64; 3], dimensions: usize) -> String {
    let shown = [("x", true), ("y", dimensions == 2), ("t", at[2] > FIRST_INSTANT)];
    let parts = shown.iter().zip(at).filter(|((_, shown), _)| *shown);
    let parts: Vec<_> = parts.map(|((name, _), value)| format!("{name} = {}", brief(*value))).collect();
    format!(" at {}", parts.join(", "))
}

#[derive(Clone, Debug)]
pub(super) struct Formulas {
    /// One for each primitive variable.
    pub formulas: Vec<Formula>,
    pub mixture: Mixture,
    pub node: Node,
    pub equations: Equations,
    bounds: Option<[f64; 2]>,
    dimensions: usize,
    /// The conserved variables, if they are the same always and everywhere.
    uniform: Option<State<f64>>,
}

impl Formulas {
    pub fn read(
        node: &Node,
        equations: &Equations,
        bounds: Option<[f64; 2]>,
        dimensions: usize,
        scope: &mut Scope,
    ) -> Result<Self> {
        let quantities = equations.names().quantities;
        let table = Table::new(
            node,
            &quantities
                .iter()
                .map(|quantity| quantity.name)
                .chain(equations.tracers.iter().copied())
                .collect::<Vec<_>>(),
        )?;
        let mut nodes = Vec::new();
        for &Quantity { name, is_vector, .. } in quantities {
            if is_vector {
                let zero = node.child(name, Value::Number(0.0));
                nodes.extend(components(table.get(name).unwrap_or(&zero), dimensions)?.into_iter().cloned());
            } else {
                nodes.push(table.require(name, "1")?.clone());
            }
        }
        let formulas = nodes.iter().map(|node| Formula::read(node, dimensions, scope));
        let mut state = Self {
            formulas: formulas.collect::<Result<_>>()?,
            mixture: Mixture::read(&table, node, equations, dimensions, scope)?,
            node: node.clone(),
            equations: equations.clone(),
            bounds,
            dimensions,
            uniform: None,
        };
        if state.formulas.iter().all(|formula| formula.expression.constant().is_some()) {
            state.uniform = Some(state.evaluate(&[0.0; 3])?);
        }
        Ok(state)
    }

    /// Each quantity with the formulas of its components.
    pub fn quantities(&self) -> impl Iterator<Item = (&'static Quantity, &[Formula])> {
        let mut rest = &self.formulas[..];
        self.equations.names().quantities.iter().map(move |quantity| {
            let own;
            (own, rest) = rest.split_at(if quantity.is_vector { self.dimensions } else { 1 });
            (quantity, own)
        })
    }

    pub fn depends_on_time(&self) -> bool {
        self.formulas.iter().any(|formula| formula.expression.depends_on_time())
    }

    pub fn primitive(&self, at: &[f64; 3]) -> Result<State<f64>> {
        let mut values = [0.0; MAX_VARIABLES];
        for (value, formula) in values.iter_mut().zip(&self.formulas) {
            *value = formula.value(at)?;
        }
        Ok(values)
    }

    /// A gas has positive density and pressure.
    #[inline]
    pub fn conserved(&self, at: &[f64; 3]) -> Result<State<f64>> {
        self.uniform.map_or_else(|| self.evaluate(at), Ok)
    }

    /// The same with the tracers' densities.
    pub fn with_tracers(&self, at: &[f64; 3]) -> Result<Values> {
        Ok(self.equations.carrying(self.conserved(at)?, &self.mixture.at(at)?))
    }

    fn evaluate(&self, at: &[f64; 3]) -> Result<State<f64>> {
        let mut values = self.primitive(at)?;
        if let Some([lower, upper]) = self.bounds {
            // Round-off may take a formula just past a bound that it touches.
            let slack = 8.0 * f64::EPSILON * values[0].abs().max((upper - lower).min(1.0));
            if values[0] < lower - slack || values[0] > upper + slack {
                let [value, lower, upper] = [values[0], lower, upper].map(exact_number);
                let cause = format!(
                    "is {value}{}, outside scheme.bounds = [{lower}, {upper}]",
                    self.formulas[0].place(at)
                );
                return Err(self.formulas[0]
                    .node
                    .error(&format!("{cause}; widen the bounds, or change the state")));
            }
            values[0] = values[0].clamp(lower, upper);
        }
        let mut index = 0;
        for (quantity, formulas) in self.quantities() {
            if quantity.is_positive {
                formulas[0].require_positive(values[index], at)?;
            }
            index += formulas.len();
        }
        self.equations.conserved(values).ok_or_else(|| {
            let (formula, value) = (&self.formulas[index - 1], brief(values[index - 1]));
            let cause = format!("{value}{} cannot be recovered from the total energy", formula.place(at));
            formula.node.error(&format!("{cause} in floating point; check the units and the speed"))
        })
    }
}
