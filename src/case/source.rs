//! `[source]`: the user's own rates of the conserved variables.

use std::collections::BTreeMap;

use super::document::Node;
use super::expression::{Expression, Meaning, Program};
use super::geometry::components;
use super::local::Local;
use super::scope::{Scope, Variables, not_finite};
use super::state::{Formula, Mixture};
use crate::Result;
use crate::equations::Equations;
use crate::grid::Grid;

/// A part of a source is resolved by cells on which it covers less than this share of its range in the domain.
const RESOLVED: f64 = 0.75;
/// A gas with a smaller mass fraction than this has little say in a mixture's gamma.
const TRACE: f64 = 1e-3;

#[derive(Clone, Debug)]
pub(crate) struct Source {
    /// Each key with the formulas of its components.
    pub(super) given: Vec<(&'static str, Vec<Formula>)>,
    /// The variables whose rates are not zero, in the order of the program's results.
    pub variables: Vec<usize>,
    pub program: Program,
    /// See [`Expression::nonlinear_parts`]. The first depend on the time alone, and the second on the place.
    pub(super) parts: [Vec<Expression>; 2],
}

impl Source {
    /// `None` if all rates are zero.
    pub(super) fn read(
        node: &Node,
        equations: &Equations,
        dimensions: usize,
        scope: &mut Scope,
    ) -> Result<Option<Self>> {
        let own: &[_] = if equations.is_gas() {
            &[("density", 0), ("momentum", 1), ("energy", dimensions + 1)]
        } else {
            &[("u", 0)]
        };
        let table = Mixture::table(node, &own.iter().map(|it| it.0).collect::<Vec<_>>(), equations)?;
        let (mut given, mut rates) = (Vec::new(), BTreeMap::new());
        let tracers = equations.named_tracers().iter().copied().zip(equations.variables()..);
        for (key, first) in own.iter().copied().chain(tracers) {
            // A tracer may be called `momentum`.
            let Some(node) = table.get(key).filter(|_| first != 1 || !equations.tracers.contains(&key))
            else {
                continue;
            };
            let nodes = if first == 1 { components(node, dimensions)? } else { vec![node] };
            let formulas = nodes
                .into_iter()
                .map(|node| Formula::of(node, Variables::All, dimensions, scope))
                .collect::<Result<Vec<_>>>()?;
            for (v, Formula { expression, node, .. }) in (first..).zip(&formulas) {
                match expression.constant() {
                    Some(0.0) => {}
                    Some(value) if !value.is_finite() => return Err(node.error(&not_finite(value, ""))),
                    _ => _ = rates.insert(v, expression.clone()),
                }
            }
            given.push((key, formulas));
        }
        let mut parts = [BTreeMap::new(), BTreeMap::new()];
        for part in rates.values().flat_map(Expression::nonlinear_parts) {
            let kind = usize::from(part.variables().any(|number| number < 2));
            parts[kind].insert(format!("{part:?}"), part);
        }
        add_composition(&mut rates, equations).map_err(|cause| node.error(&cause))?;
        Ok((!rates.is_empty()).then(|| Self {
            given,
            variables: rates.keys().copied().collect(),
            program: Program::new(rates.values()),
            parts: parts.map(|parts| parts.into_values().collect()),
        }))
    }

    pub fn depends_on_place(&self) -> bool {
        self.program.inputs.iter().any(|&number| number < 2)
    }

    pub fn depends_on_state(&self) -> bool {
        self.program.inputs.iter().any(|&number| number > 2)
    }

    /// Returns a test of whether one patch of cells on a rectangle would resolve it between two `times`.
    pub fn resolution(&self, grid: &Grid, times: [f64; 2]) -> impl Fn([[f64; 2]; 2]) -> bool {
        let whole = [[grid.lower[0], grid.upper[0]], [grid.lower[1], grid.upper[1]], times];
        let widths: Vec<_> =
            self.parts[1].iter().map(|part| RESOLVED * part.throughout(whole).width()).collect();
        move |[x, y]| {
            self.parts[1].iter().zip(&widths).all(|(part, &allowed)| {
                let width = part.throughout([x, y, times]).width();
                width <= allowed && width.is_finite()
            })
        }
    }
}

/// Adds what follows from the `rates` of the gases: that of the first one if it is a tracer, and that of a mixture's φΓ.
///
/// With Γ = Σ ρ_k R_k Γ_k / Σ ρ_k R_k, a rate s_k of a gas's density changes Γ by s_k R_k (Γ_k − Γ) T / p. The carried Γ
/// differs from that formula where the scheme has mixed gases of different temperatures. That difference decays as a gas is
/// used up, or else the products would keep it for ever.
fn add_composition(
    rates: &mut BTreeMap<usize, Expression>,
    equations: &Equations,
) -> std::result::Result<(), String> {
    let (gases, first) = (&equations.gases.0, equations.variables());
    let variable = |gas: usize| if gas == 0 { 0 } else { first + gas - 1 };
    if gases.len() < 2 || (0..gases.len()).all(|gas| !rates.contains_key(&variable(gas))) {
        return Ok(());
    }
    let given = rates.clone();
    let compile = |text: &str| {
        Expression::compile(text, &|name| {
            Ok(match name {
                "T" => Meaning::Variable(Local::Temperature.number()),
                "p" => Meaning::Variable(Local::Pressure.number()),
                "product" => Meaning::Variable(Local::Conserved(first - 2).number()),
                "volume" => Meaning::Variable(Local::Conserved(first - 1).number()),
                _ => match (name.split_at(1), name[1..].parse()) {
                    (("d", _), Ok(gas)) => Meaning::Variable(Local::Conserved(variable(gas)).number()),
                    (_, gas) => Meaning::Formula(
                        gas.ok()
                            .and_then(|gas| given.get(&variable(gas)).cloned())
                            .unwrap_or(Expression::number(0.0)),
                    ),
                },
            })
        })
    };
    // The rate and the density of each gas.
    let [own, densities] = ["s", "d"].map(|letter| {
        let mut names: Vec<_> = (0..gases.len()).map(|gas| format!("{letter}{gas}")).collect();
        names[0] = format!("({})", names.join(" - "));
        names
    });
    if equations.gases.carries_the_first() {
        rates.insert(first + equations.tracers.len() - 1, compile(&own[0])?);
    }
    if equations.is_mixture() {
        let sum = |term: &dyn Fn(usize) -> String| (0..gases.len()).map(term).collect::<Vec<_>>().join(" + ");
        let change = |amounts: &[String]| {
            sum(&|k| {
                format!(
                    "{}*{:?}*({:?}*volume - product)",
                    amounts[k],
                    gases[k].gas_constant,
                    1.0 / (gases[k].gamma - 1.0)
                )
            })
        };
        let decay = sum(&|k| format!("max(-{}, 0)/(abs({}) + {TRACE:?}*d0)", own[k], densities[k]));
        rates.insert(
            first - 2,
            compile(&format!("({} + ({decay})*({}))*T/p", change(&own), change(&densities)))?,
        );
    }
    Ok(())
}
