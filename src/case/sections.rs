//! Reads the sections that hold settings, and fills in their defaults.

use super::document::Node;
use super::keys::{MODES, Table, same_word, word};
use super::message::brief;
use super::scope::Scope;
use super::{Output, Scheme, StepSize, Time, TimeScheme, parse_duration};
use crate::Result;
use crate::equations::{Equations, Flux};
use crate::indicator::{IndicatorKind, IndicatorSettings, Variable};
use crate::limiter::Positivity;
use crate::word::Word;

pub(super) const DEFAULT_THRESHOLD: f64 = 0.1;
/// By degree.
const DEFAULT_CFL: [f64; 5] = [0.9, 0.3, 0.18, 0.1, 0.07];

const MAX_SNAPSHOTS: f64 = 1e5;
const MIN_CHECKPOINT_SECONDS: f64 = 1e-3;

/// By degree, the largest cfl at which no Fourier mode of upwind DG for advection grows.
fn stability_limits(scheme: TimeScheme) -> [f64; 5] {
    match scheme {
        TimeScheme::Ssprk3 => [1.256, 0.409, 0.209, 0.130, 0.089],
        TimeScheme::Ssprk54 => [2.190, 0.662, 0.343, 0.215, 0.149],
    }
}

pub(super) fn scheme(table: &Table, scope: &mut Scope) -> Result<Scheme> {
    let allowed = |degree| (0..DEFAULT_CFL.len()).any(|known| known as f64 == degree);
    let degree =
        table.optional("degree", |node| scope.checked(node, "a whole number from 0 to 4", allowed))?;
    Ok(Scheme {
        degree: degree.map_or(2, |degree| degree as usize),
        flux: table.optional("flux", word)?.unwrap_or(Flux::Llf),
        positivity: table.optional("positivity", word)?.unwrap_or(Positivity::Scaling),
    })
}

pub(super) fn time(table: &Table, degree: usize, scope: &mut Scope) -> Result<Time> {
    let end = scope.positive(table.require("end", "1.0")?)?;
    let scheme = table.optional("scheme", word)?.unwrap_or(TimeScheme::Ssprk3);
    let max_steps = table.optional("max_steps", |node| scope.count(node))?.map(|steps| steps as u64);
    let step = match (table.get("cfl"), table.get("dt")) {
        (Some(_), Some(dt)) => return Err(dt.error("time.cfl sets the step too; keep only one of them")),
        (Some(cfl), None) => StepSize::Cfl(cfl_number(cfl, scheme, degree, scope)?),
        (None, Some(dt)) => {
            let advances = |dt: f64| dt > 0.0 && (max_steps.is_some() || end + dt > end);
            StepSize::Fixed(scope.checked(dt, "a positive step that can reach time.end", advances)?)
        }
        (None, None) => StepSize::Cfl(DEFAULT_CFL[degree]),
    };
    Ok(Time { end, step, max_steps, scheme })
}

fn cfl_number(node: &Node, scheme: TimeScheme, degree: usize, scope: &mut Scope) -> Result<f64> {
    let cfl = scope.checked(node, "a positive number of at least 1e-12", |cfl| cfl >= 1e-12)?;
    let limit = stability_limits(scheme)[degree];
    if cfl > limit {
        scope.warnings.push(node.locate(&format!(
            "{} is above the stability limit of {limit} for degree {degree} with {}; the default is {}",
            brief(cfl),
            scheme.word(),
            DEFAULT_CFL[degree]
        )));
    }
    Ok(cfl)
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
