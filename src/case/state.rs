//! A state: formulas for the primitive variables.

use super::document::{Node, Value};
use super::expression::Expression;
use super::geometry::components;
use super::keys::{Table, same_word};
use super::message::{brief, exact_number};
use super::pace::FIRST_INSTANT;
use super::scope::{Scope, Variables, not_finite};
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
        Self::of(node, Variables::PlaceAndTime, dimensions, scope)
    }

    pub fn of(node: &Node, variables: Variables, dimensions: usize, scope: &mut Scope) -> Result<Self> {
        Ok(Self { expression: scope.formula(node, variables)?, node: node.clone(), dimensions })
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

/// The mass fraction of each named tracer, which a table may leave out.
#[derive(Clone, Debug)]
pub(super) struct Mixture {
    pub fractions: Vec<Formula>,
    equations: Equations,
}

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
        let mixture = Self {
            fractions: equations.named_tracers().iter().map(read).collect::<Result<_>>()?,
            equations: equations.clone(),
        };
        if mixture.fractions.iter().all(|formula| formula.expression.constant().is_some()) {
            mixture.at(&[0.0; 3])?;
        }
        Ok(mixture)
    }

    /// A table that has some `keys` and the tracers.
    pub fn table<'a>(node: &'a Node, keys: &[&'static str], equations: &Equations) -> Result<Table<'a>> {
        let first = equations.gases.0.first().filter(|gas| !gas.name.is_empty());
        if let Some(entry) = first.and_then(|gas| node.entry(gas.name)) {
            return Err(entry.error("the first gas is whatever the others leave; name only those here"));
        }
        Table::new(node, &[keys, equations.named_tracers()].concat())
    }

    /// Those of all tracers.
    pub fn at(&self, at: &[f64; 3]) -> Result<Fractions> {
        let (mut fractions, gases) = (Fractions::default(), &self.equations.gases);
        for (fraction, formula) in fractions.iter_mut().zip(&self.fractions) {
            *fraction = formula.fraction(at)?;
        }
        if gases.rest(&fractions) < -8.0 * f64::EPSILON {
            let (last, sum) =
                (&self.fractions[gases.others().len() - 1], brief(1.0 - gases.rest(&fractions)));
            return Err(last.node.error(&format!(
                "the mass fractions of the gases add up to {sum}{}, which is more than 1",
                last.place(at)
            )));
        }
        Ok(self.equations.with_first_gas(fractions))
    }

    /// The same, if they bear on the gas's properties, and else zeros.
    pub fn of_gases(&self, at: &[f64; 3]) -> Result<Fractions> {
        if self.gases().is_empty() { Ok(Fractions::default()) } else { self.at(at) }
    }

    fn gases(&self) -> &[Formula] {
        &self.fractions[..self.equations.gases.others().len()]
    }
}

/// A table's `temperature`, unless a tracer has that name.
pub(super) fn temperature<'a>(table: &Table<'a>, equations: &Equations) -> Option<&'a Node> {
    table.get("temperature").filter(|_| !equations.tracers.iter().any(|name| same_word(name, "temperature")))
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
    /// One for each component of the law's quantities.
    pub formulas: Vec<Formula>,
    /// The place of the density or the pressure, if the temperature stands there.
    pub temperature: Option<usize>,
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
        let keys: Vec<_> =
            quantities.iter().map(|it| it.name).chain(equations.is_gas().then_some("temperature")).collect();
        let table = Mixture::table(node, &keys, equations)?;
        let (mut nodes, mut spare, mut replaced) = (Vec::new(), temperature(&table, equations), None);
        for &Quantity { name, is_vector, .. } in quantities {
            if is_vector {
                let zero = node.child(name, Value::Number(0.0));
                nodes.extend(components(table.get(name).unwrap_or(&zero), dimensions)?.into_iter().cloned());
            } else if let Some(temperature) = spare.take_if(|_| table.get(name).is_none()) {
                replaced = Some(nodes.len());
                nodes.push(temperature.clone());
            } else {
                nodes.push(table.require(name, "1")?.clone());
            }
        }
        if let Some(node) = spare {
            return Err(node.error("the density and the pressure give this; keep only two of the three"));
        }
        let formulas = nodes.iter().map(|node| Formula::read(node, dimensions, scope));
        let mut state = Self {
            formulas: formulas.collect::<Result<_>>()?,
            temperature: replaced,
            mixture: Mixture::read(&table, node, equations, dimensions, scope)?,
            node: node.clone(),
            equations: equations.clone(),
            bounds,
            dimensions,
            uniform: None,
        };
        if state
            .formulas
            .iter()
            .chain(state.mixture.gases())
            .all(|formula| formula.expression.constant().is_some())
        {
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
        self.formulas.iter().chain(self.mixture.gases()).any(|formula| formula.expression.depends_on_time())
    }

    pub fn primitive(&self, at: &[f64; 3]) -> Result<State<f64>> {
        let mut values = [0.0; MAX_VARIABLES];
        for (value, formula) in values.iter_mut().zip(&self.formulas) {
            *value = formula.value(at)?;
        }
        let (fractions, last) = (self.mixture.of_gases(at)?, self.equations.energy());
        if let Some(place) = self.temperature {
            let per_density = self.equations.gases.gas_constant(&fractions)
                * self.formulas[place].require_positive(values[place], at)?;
            let other = self.formulas[last - place].require_positive(values[last - place], at)?;
            values[place] = if place == 0 { other / per_density } else { other * per_density };
        }
        Ok(self.equations.with_composition(values, &fractions))
    }

    /// The density or the pressure, by its place.
    pub fn positive(&self, place: usize, at: &[f64; 3]) -> Result<f64> {
        if self.temperature == Some(place) {
            Ok(self.primitive(at)?[place])
        } else {
            self.formulas[place].positive(at)
        }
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
