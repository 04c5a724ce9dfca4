//! The names that expressions may use, and the reading of numbers.

use super::local::Local;
use std::collections::{BTreeMap, BTreeSet};

use super::document::{Node, Value};
use super::expression::{Expression, Meaning, names_in};
use super::message::{brief, nearest, quoted};
use crate::Result;
use crate::grid::Grid;

const VARIABLES: [&str; 3] = ["x", "y", "t"];
const RESERVED: [&str; 6] = ["x", "y", "t", "dx", "dy", "pi"];

/// Which variables an expression may use.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Variables {
    None,
    PlaceAndTime,
    Temperature,
    All,
}

impl Variables {
    /// Why one that is called `name` cannot be used, if it cannot.
    fn refusal(self, variable: Local, name: &str) -> Option<String> {
        let is_of_state = !matches!(variable, Local::Position(_) | Local::Time);
        match self {
            Self::None | Self::PlaceAndTime if is_of_state => Some(format!(
                "only [source] may use the local `{name}`; define a constant with that name, or give a number"
            )),
            Self::None => Some(format!("only states and rules may use `{name}`; give a fixed number")),
            Self::Temperature if variable != Local::Temperature => {
                Some(format!("this may depend on the temperature alone, and not on `{name}`"))
            }
            _ => None,
        }
    }
}

/// Constants and formulas are worked out when they are first needed, so they may come in any order, and those
/// that the grid does not need may use its cell size.
pub(super) struct Scope<'a> {
    definitions: BTreeMap<&'a str, &'a Node>,
    values: BTreeMap<&'a str, Expression>,
    /// Those of the definitions that are in `[formulas]`.
    formulas: BTreeSet<&'a str>,
    /// The names of the local state, once the law is known.
    state: Vec<(&'static str, Local)>,
    /// Zero until the grid is known.
    dimensions: usize,
    pub warnings: Vec<String>,
}

impl<'a> Scope<'a> {
    pub fn new(constants: &'a [(String, Node)], formulas: &'a [(String, Node)]) -> Result<Self> {
        let mut definitions = BTreeMap::new();
        for (name, node) in constants.iter().chain(formulas) {
            if RESERVED.contains(&name.as_str()) {
                return Err(node.error("this name is built in; choose another"));
            }
            if names_in(name) != [name] {
                return Err(node.error("not a name; use letters, digits and `_`, with a letter first"));
            }
            if definitions.insert(name.as_str(), node).is_some() {
                return Err(node.error("a constant has this name too; keep only one of them"));
            }
        }
        let values = ["pi", "π"].map(|name| (name, Expression::number(std::f64::consts::PI))).into();
        let formulas = formulas.iter().map(|(name, _)| name.as_str()).collect();
        Ok(Self { definitions, values, formulas, state: Vec::new(), dimensions: 0, warnings: Vec::new() })
    }

    pub fn define_state(&mut self, state: Vec<(&'static str, Local)>) {
        self.state = state;
    }

    /// Makes `gamma` the gas's ratio of specific heats, unless it is a constant of the user's.
    pub fn define_gamma(&mut self, node: &'a Node) {
        self.definitions.entry("gamma").or_insert(node);
    }

    pub fn define_grid(&mut self, grid: &Grid) {
        self.dimensions = grid.dimensions;
        self.values.extend(
            (0..grid.dimensions).map(|axis| (["dx", "dy"][axis], Expression::number(grid.spacing(axis)))),
        );
    }

    /// The constants with their values. A `--set` of one that nothing used is likely a misspelling.
    pub fn finish(&mut self, constants: &'a [(String, Node)]) -> Result<Vec<(&'a str, f64)>> {
        let unused = constants.iter().filter(|(name, _)| !self.values.contains_key(name.as_str()));
        let set = unused.filter(|(_, node)| node.origin.line.is_none());
        self.warnings.extend(set.map(|(_, node)| node.locate("nothing uses this constant; check its name")));
        self.resolve(
            self.formulas.iter().copied().chain(constants.iter().map(|(name, _)| name.as_str())).collect(),
        )?;
        Ok(constants
            .iter()
            .map(|(name, _)| (name.as_str(), self.values[name.as_str()].evaluate(&[])))
            .collect())
    }

    /// No name of the user's may hide one of the state's that it could use.
    pub fn formula(&mut self, node: &Node, variables: Variables) -> Result<Expression> {
        let usable = self.state.iter().filter(|(name, local)| {
            variables.refusal(*local, name).is_none() && !names_in(node.text().unwrap_or_default()).is_empty()
        });
        if let Some(hiding) = usable.into_iter().find_map(|(name, _)| self.definitions.get(name)) {
            return Err(hiding
                .error(&format!("in {} this name stands for the local state; choose another", node.key)));
        }
        self.resolve(self.needs(node))?;
        self.compile(node, variables)
    }

    pub fn number(&mut self, node: &Node) -> Result<f64> {
        self.resolve(self.needs(node))?;
        self.evaluate(node)
    }

    /// A number that passes `test`, which `wanted` puts in words.
    pub fn checked(&mut self, node: &Node, wanted: &str, test: impl Fn(f64) -> bool) -> Result<f64> {
        let value = self.number(node)?;
        if test(value) {
            Ok(value)
        } else {
            Err(node.error(&format!("{} is not allowed; use {wanted}", brief(value))))
        }
    }

    pub fn positive(&mut self, node: &Node) -> Result<f64> {
        self.checked(node, "a positive number", |value| value > 0.0)
    }

    pub fn count(&mut self, node: &Node) -> Result<f64> {
        self.checked(node, "a positive whole number", |value| value >= 1.0 && value.fract() == 0.0)
    }

    /// The constants that a value names and that are not worked out yet.
    fn needs(&self, node: &Node) -> Vec<&'a str> {
        let names = names_in(node.text().unwrap_or_default()).into_iter();
        let defined = names.filter_map(|name| self.definitions.get_key_value(self.spelling(name)));
        defined.map(|(name, _)| *name).filter(|name| !self.values.contains_key(name)).collect()
    }

    /// Depth first, on a stack of its own, since a chain of constants may be very long.
    fn resolve(&mut self, mut wanted: Vec<&'a str>) -> Result<()> {
        let mut begun = BTreeSet::new();
        while let Some(name) = wanted.pop() {
            if self.values.contains_key(name) {
                continue;
            }
            let node = self.definitions[name];
            let needs = self.needs(node);
            if needs.is_empty() {
                let value = if self.formulas.contains(name) {
                    self.compile(node, Variables::All)?
                } else {
                    Expression::number(self.evaluate(node)?)
                };
                self.values.insert(name, value);
            } else if begun.insert(name) {
                wanted.push(name);
                wanted.extend(needs);
            } else {
                let cause = format!("defined in terms of itself, through {}", quoted(needs[needs.len() - 1]));
                return Err(node.error(&format!("{cause}; break the circle with a number")));
            }
        }
        Ok(())
    }

    fn evaluate(&self, node: &Node) -> Result<f64> {
        let value = self.compile(node, Variables::None)?.evaluate(&[0.0; 3]);
        if value.is_finite() { Ok(value) } else { Err(node.error(&not_finite(value, ""))) }
    }

    fn compile(&self, node: &Node, variables: Variables) -> Result<Expression> {
        match &node.value {
            Value::Number(value) => Ok(Expression::number(*value)),
            Value::Text(text) => Expression::compile(text, &|name| self.meaning(name, variables))
                .map_err(|cause| node.error(&format!("in {}, {cause}", quoted(text)))),
            _ => Err(node.mismatch("a number, or an expression in quotes")),
        }
    }

    /// The user's names are taken as written, and the built-in ones in any letter case.
    fn spelling<'n>(&self, name: &'n str) -> &'n str {
        let built_in = RESERVED.into_iter().chain(["gamma"]).find(|known| known.eq_ignore_ascii_case(name));
        built_in.filter(|_| !self.definitions.contains_key(name)).unwrap_or(name)
    }

    fn meaning(&self, name: &str, variables: Variables) -> std::result::Result<Meaning, String> {
        let name = self.spelling(name);
        let known =
            || VARIABLES.into_iter().zip((0..).map(Local::of_number)).chain(self.state.iter().copied());
        if let Some(value) = self.values.get(name) {
            let numbers: BTreeSet<_> = value.variables().collect();
            let mut used = known().filter(|(_, local)| numbers.contains(&local.number()));
            return match used.find_map(|(own, local)| Some((own, variables.refusal(local, own)?))) {
                Some((own, refusal)) => Err(format!("`{name}` depends on `{own}`, and {refusal}")),
                None => Ok(Meaning::Formula(value.clone())),
            };
        }
        let variable = known().find(|(own, _)| *own == name).map(|(_, local)| local);
        if let Some(refusal) = variable.and_then(|local| variables.refusal(local, name)) {
            return Err(refusal);
        }
        match (name, variable.map(Local::number)) {
            ("dx" | "dy", _) if self.dimensions == 0 => {
                Err(format!("the grid depends on its own cell size `{name}`; give a fixed number"))
            }
            ("y" | "dy", _) if self.dimensions == 1 => {
                Err(format!("a 1D case has no `{name}`; add grid.y for 2D"))
            }
            (_, Some(index)) => Ok(Meaning::Variable(index)),
            ("e", _) => Err("unknown name `e`; write exp(1), or define it under [constants]".into()),
            _ => {
                let similar = nearest(
                    name,
                    self.definitions.keys().copied().chain(RESERVED).chain(
                        self.state
                            .iter()
                            .filter(|(own, local)| variables.refusal(*local, own).is_none())
                            .map(|it| it.0),
                    ),
                );
                let question = similar.map(|similar| format!("did you mean {}? If not, ", quoted(similar)));
                Err(format!(
                    "unknown name {}; {}define it under [constants]",
                    quoted(name),
                    question.unwrap_or_default()
                ))
            }
        }
    }
}

/// The cause and fix for a NaN or an infinity; `place` is empty or starts with a space.
pub(super) fn not_finite(value: f64, place: &str) -> String {
    if value.is_nan() {
        format!("gives NaN{place}; look for 0/0, or a root, power or logarithm of a negative number")
    } else {
        format!("is infinite{place}; look for a division by zero or an overflow")
    }
}
