//! Reads the sections that hold settings, and fills in their defaults.

use super::document::Node;
use super::geometry::interval;
use super::keys::{MODES, Table, same_word, word};
use super::message::brief;
use super::parse_duration;
use super::scope::Scope;
use crate::Result;
use crate::basis::MAX_POINTS;
use crate::equations::{Equations, Flux};
use crate::indicator::{IndicatorKind, IndicatorSettings, Variable};
use crate::limiter::{LimiterKind, Positivity, Scheme};
use crate::word::Word;

pub(super) const DEFAULT_THRESHOLD: f64 = 0.1;

const MAX_SNAPSHOTS: f64 = 1e5;
const MIN_CHECKPOINT_SECONDS: f64 = 1e-3;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Output {
    /// Simulated time between snapshots; without it, only the first and the last are written.
    pub every: Option<f64>,
    /// Wall-clock seconds between checkpoints.
    pub checkpoint_seconds: Option<f64>,
}

/// Whether the defaults are those made for subcells, and not the paper's.
pub(super) fn has_sharp_defaults(scheme: &Scheme, indicator: IndicatorKind) -> bool {
    scheme.has_subcells() && indicator == IndicatorKind::Auto
}

pub(super) fn scheme(
    table: &Table,
    equations: &Equations,
    indicator: IndicatorKind,
    has_equilibrium: bool,
    scope: &mut Scope,
) -> Result<Scheme> {
    let allowed = |degree| (0..MAX_POINTS).any(|known| known as f64 == degree);
    let degree =
        table.optional("degree", |node| scope.checked(node, "a whole number from 0 to 4", allowed))?;
    let limiter = if indicator == IndicatorKind::Auto || equations.is_mixture() {
        LimiterKind::Subcell
    } else {
        LimiterKind::Moment
    };
    let bounds = |node: &Node| match equations.is_gas() {
        true => Err(node.error("only a scalar law has bounds; a gas has scheme.positivity")),
        false => interval(node, scope),
    };
    let mut scheme = Scheme {
        degree: degree.map_or(2, |degree| degree as usize),
        flux: Flux::Llf,
        limiter: table.optional("limiter", word)?.unwrap_or(limiter),
        positivity: table.optional("positivity", word)?.unwrap_or(Positivity::Scaling),
        bounds: table.optional("bounds", bounds)?,
    };
    if let Some(node) =
        table.get("limiter").filter(|_| equations.is_mixture() && scheme.limiter == LimiterKind::Moment)
    {
        return Err(node.error("the moment limiter cannot keep the pressure even between gases that differ in gamma; use \"subcell\""));
    }
    let flux = if equations.is_gas()
        && (has_equilibrium || equations.is_mixture() || has_sharp_defaults(&scheme, indicator))
    {
        Flux::Hllc
    } else {
        Flux::Llf
    };
    scheme.flux = table.optional("flux", word)?.unwrap_or(flux);
    Ok(scheme)
}

pub(super) fn indicator(
    table: &Table,
    equations: &Equations,
    scope: &mut Scope,
) -> Result<IndicatorSettings> {
    let kind = table.optional("kind", word)?.unwrap_or(IndicatorKind::Auto);
    let threshold = table.optional("threshold", |node| thresholds(node, scope))?;
    let variables = table.optional("variables", |node| variables(node, equations))?;
    Ok(IndicatorSettings {
        kind,
        threshold: threshold.unwrap_or([DEFAULT_THRESHOLD; 3]),
        variables: variables.unwrap_or_else(|| default_variables(kind, equations)),
    })
}

pub(super) fn default_variables(kind: IndicatorKind, equations: &Equations) -> Vec<Variable> {
    let compared = matches!(kind, IndicatorKind::Kxrcf | IndicatorKind::Harten) && equations.is_gas();
    if compared { vec![Variable::Density, Variable::Entropy] } else { vec![Variable::Density] }
}

fn thresholds(node: &Node, scope: &mut Scope) -> Result<[f64; 3]> {
    let mut share = |node| scope.checked(node, "a number from 0 to 1", |share| (0.0..=1.0).contains(&share));
    if node.entries().is_err() {
        return Ok([share(node)?; 3]);
    }
    let table = Table::new(node, &MODES)?;
    let [alpha, beta, gamma] = MODES.map(|mode| table.get(mode).map_or(Ok(DEFAULT_THRESHOLD), &mut share));
    Ok([alpha?, beta?, gamma?])
}

fn variables(node: &Node, equations: &Equations) -> Result<Vec<Variable>> {
    if node.items().is_empty() {
        return Err(node.mismatch("at least one of: density, pressure, entropy"));
    }
    let mut variables = Vec::new();
    for item in node.items() {
        let is_u = !equations.is_gas() && item.text().is_some_and(|text| same_word(text, "u"));
        let variable = if is_u { Variable::Density } else { word(item)? };
        if !equations.is_gas() && variable != Variable::Density {
            return Err(item.error(&format!("a scalar law has no {}; write [\"u\"]", variable.word())));
        }
        if !variables.contains(&variable) {
            variables.push(variable);
        }
    }
    Ok(variables)
}

pub(super) fn output(table: &Table, end: f64, scope: &mut Scope) -> Result<Output> {
    Ok(Output {
        every: table.optional("every", |node| snapshot_interval(node, end, scope))?,
        checkpoint_seconds: table.optional("checkpoint_every", |node| checkpoint_interval(node, scope))?,
    })
}

fn snapshot_interval(node: &Node, end: f64, scope: &mut Scope) -> Result<f64> {
    let every = scope.positive(node)?;
    if end / every > MAX_SNAPSHOTS {
        let (count, sensible) = (brief((end / every).ceil()), brief(end / 100.0));
        let cause = format!("this would write {count} snapshots, and the limit is {MAX_SNAPSHOTS}");
        return Err(node.error(&format!("{cause}; use a longer interval, such as {sensible}")));
    }
    Ok(every)
}

fn checkpoint_interval(node: &Node, scope: &mut Scope) -> Result<f64> {
    let seconds = match node.text().filter(|text| text.contains(':')) {
        Some(text) => parse_duration(text).map_err(|cause| node.error(&cause))?,
        None => scope.number(node)?,
    };
    if seconds < MIN_CHECKPOINT_SECONDS {
        return Err(node.error("this is under a millisecond; use a longer interval, such as \"00:30:00\""));
    }
    Ok(seconds)
}
