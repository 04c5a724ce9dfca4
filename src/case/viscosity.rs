//! `equations.viscosity`, and walls without slip.

use super::document::Node;
use super::expression::Program;
use super::geometry::components;
use super::keys::{Table, same_word};
use super::local::Local;
use super::message::brief;
use super::scope::{Scope, Variables};
use super::state::Formula;
use crate::equations::Equations;
use crate::grid::Grid;
use crate::limiter::Scheme;
use crate::{Error, Result};

const PRANDTL: f64 = 0.72;
/// For each degree from 1, the fastest decay of any mode of the viscous terms, in units of ν/Δx² for each axis.
const DECAY_RATES: [f64; 4] = [21.0, 84.0, 240.0, 570.0];
/// By the power of the radius, how many times as fast it is along the radius in the innermost cell.
const NEAR_THE_CENTRE: [f64; 3] = [1.0, 2.1, 5.6];

#[derive(Clone, Debug)]
pub(crate) struct Viscosity {
    pub(super) formula: Formula,
    /// The same, for vectors.
    pub program: Program,
    pub prandtl: f64,
    /// The fastest decay on the finest grid, for each unit of a diffusivity.
    pub decay_rate: f64,
    /// The largest diffusivity of momentum or heat, over μ/ρ.
    pub diffusivity: f64,
}

impl Viscosity {
    /// `table` is `[equations]`. A viscosity of 0 is none.
    pub(super) fn read(
        table: &Table,
        (equations, grid, scheme): (&Equations, &Grid, &Scheme),
        scope: &mut Scope,
    ) -> Result<Option<Self>> {
        let Some(node) = table.get("viscosity") else {
            scope.warnings.extend(
                table
                    .get("prandtl")
                    .map(|node| node.locate("ignored, since there is no equations.viscosity")),
            );
            return Ok(None);
        };
        if !equations.is_gas() {
            return Err(node.error("only a gas, with kind = \"euler\", can be viscous; remove this"));
        }
        let prandtl = table.optional("prandtl", |node| scope.positive(node))?.unwrap_or(PRANDTL);
        let formula = Formula::of(node, Variables::Temperature, grid.dimensions, scope)?;
        if formula.expression.constant().is_some()
            && scope.checked(node, "a number from 0 up, or a formula in temperature", |it| it >= 0.0)? == 0.0
        {
            return Ok(None);
        }
        let Some(rate) = scheme.degree.checked_sub(1).map(|n| DECAY_RATES[n]) else {
            return Err(node.error("a cell of degree 0 has no gradients for the viscous stresses; use a scheme.degree of 1 or more"));
        };
        let along = |axis: usize| {
            let has_centre = axis + 1 == grid.dimensions && grid.lower[axis] < grid.spacing(axis);
            NEAR_THE_CENTRE[if has_centre { grid.geometry.power() as usize } else { 0 }]
                / grid.spacing(axis).powi(2)
        };
        Ok(Some(Self {
            program: Program::new([&formula.expression]),
            formula,
            prandtl,
            decay_rate: rate * (0..grid.dimensions).map(along).sum::<f64>(),
            diffusivity: equations.gases.0.iter().map(|gas| gas.gamma / prandtl).fold(4.0 / 3.0, f64::max),
        }))
    }

    pub fn constant(&self) -> Option<f64> {
        self.formula.expression.constant()
    }

    /// The dynamic viscosity μ.
    #[inline]
    pub fn at(&self, temperature: f64) -> f64 {
        debug_assert_eq!(Local::Temperature.number(), 3);
        self.constant().unwrap_or_else(|| self.formula.expression.evaluate(&[0.0, 0.0, 0.0, temperature]))
    }

    /// For a temperature at which that is negative or not finite.
    pub fn fault(&self, temperature: f64) -> Error {
        let [value, temperature] = [self.at(temperature), temperature].map(brief);
        self.formula.node.error(&format!(
            "is {value} at the temperature {temperature}; it must be finite, and not negative"
        ))
    }
}

/// A wall that the gas sticks to.
#[derive(Clone, Debug)]
pub(super) struct NoSlip {
    /// Empty if it is at rest.
    pub velocity: Vec<Formula>,
    /// Without it the wall is adiabatic.
    pub temperature: Option<Formula>,
}

/// The same at one point and time.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct WallState {
    pub velocity: [f64; 2],
    pub temperature: Option<f64>,
}

impl NoSlip {
    pub const WORD: &str = "no-slip";

    /// From the word, or from a table of that `kind`. The case must be viscous.
    pub fn read(node: &Node, is_viscous: bool, dimensions: usize, scope: &mut Scope) -> Result<Self> {
        if !is_viscous {
            return Err(node
                .error("only a viscous gas sticks to a wall; give equations.viscosity, or write \"wall\""));
        }
        if node.text().is_some() {
            return Ok(Self { velocity: Vec::new(), temperature: None });
        }
        let table = Table::new(node, &["kind", "velocity", "temperature"])?;
        let velocity = table.optional("velocity", |node| components(node, dimensions))?.unwrap_or_default();
        let wall = Self {
            velocity: velocity
                .into_iter()
                .map(|node| Formula::read(node, dimensions, scope))
                .collect::<Result<_>>()?,
            temperature: table.optional("temperature", |node| Formula::read(node, dimensions, scope))?,
        };
        if wall.formulas().all(|formula| formula.expression.constant().is_some()) {
            wall.at(&[0.0; 3])?;
        }
        Ok(wall)
    }

    /// Reads a body's `wall`, which is `None` if the gas slips.
    pub fn of_body(
        node: &Node,
        is_viscous: bool,
        dimensions: usize,
        scope: &mut Scope,
    ) -> Result<Option<Self>> {
        match node.entry("kind").unwrap_or(node).text() {
            Some(word) if same_word(word, Self::WORD) => {
                Self::read(node, is_viscous, dimensions, scope).map(Some)
            }
            Some(word) if node.text().is_some() && (same_word(word, "slip") || same_word(word, "wall")) => {
                Ok(None)
            }
            _ => Err(node.mismatch(
                "\"slip\", \"no-slip\", or { kind = \"no-slip\", temperature = .., velocity = .. }",
            )),
        }
    }

    pub fn formulas(&self) -> impl Iterator<Item = &Formula> {
        self.velocity.iter().chain(&self.temperature)
    }

    pub fn at(&self, at: &[f64; 3]) -> Result<WallState> {
        let mut velocity = [0.0; 2];
        for (component, formula) in velocity.iter_mut().zip(&self.velocity) {
            *component = formula.value(at)?;
        }
        Ok(WallState {
            velocity,
            temperature: self.temperature.as_ref().map(|formula| formula.positive(at)).transpose()?,
        })
    }

    /// Refuses a velocity through a side that is normal to an axis.
    pub fn lies_along(&self, axis: usize) -> Result<()> {
        match self.velocity.get(axis).filter(|formula| formula.expression.constant() != Some(0.0)) {
            Some(formula) => Err(formula.node.error(&format!(
                "a wall can only slide along itself; make its velocity along {} 0",
                ["x", "y"][axis]
            ))),
            None => Ok(()),
        }
    }
}
