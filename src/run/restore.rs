//! Continuing from a snapshot, if the case still gives its numbers the same meaning.

use std::path::Path;

use crate::case::{Case, TimeScheme};
use crate::equations::Shape;
use crate::output::Snapshot;
use crate::parallel::Team;
use crate::solver::{GridValidity, Simulation};
use crate::word::Word;
use crate::{Error, Result};

/// What may change between submissions without remark.
const FREE_KEYS: [&str; 4] = ["time.end", "time.steady", "time.max_steps", "output"];

/// Longer values of a key are left out of a message.
const LONGEST: usize = 400;

/// Collective.
pub(super) fn restore(case: &Case, team: Team, snapshot: &Snapshot, folder: &Path) -> Result<Simulation> {
    let began = &snapshot.case;
    let (case, position) =
        (&with_schemes_of(began, case)?.preferring_surface(began.solids.surface())?, snapshot.position);
    let refuse = |cause: String, cure: &str| {
        let advice = format!("{cure}, or start again in another folder or with --force in place of --resume");
        Err(Error::Input(format!("cannot resume in {}: {cause}; {advice}", folder.display())))
    };
    let conflicts = conflicts(&snapshot.case, case);
    if !conflicts.is_empty() {
        return refuse(conflicts.join(", and "), "undo the change");
    }
    if case.time.end < position.time {
        let cause = format!("time.end is {}, and the run has reached {}", case.time.end, position.time);
        return refuse(cause, "choose a later end");
    }
    let changed = changed_keys(snapshot.case.resolved(), case.resolved());
    if !changed.is_empty() {
        log::warn!("the case has changed since the snapshot, in {}", changed.join(", "));
    }
    let mut simulation = match &snapshot.patches {
        Some(patches) => {
            let memories = team.comm.agree(snapshot.all_memories())?;
            // The grid was not chosen for other boundaries.
            let is_ready = changed.iter().all(|key| key.starts_with("scheme") || key.starts_with("time"));
            let validity = if is_ready { patches.validity } else { GridValidity::STALE };
            let fill =
                |first, states: &mut _, flags: &mut _| patches.read_cells(snapshot, first, states, flags);
            Simulation::restore_patches(
                case,
                team,
                (position.time, position.step, validity),
                patches.tree.clone(),
                fill,
                &memories,
            )?
        }
        None => Simulation::restore(
            case,
            team,
            position.time,
            position.step,
            |team, field, troubled| {
                snapshot.read_field(team, field)?;
                team.comm.agree(snapshot.read_troubled(&team.block, troubled))
            },
            |team, axis, side, memories| snapshot.read_memories(&team.block, axis, side, memories),
        )?,
    };
    if let Some(ranges) = simulation.team().comm.agree(snapshot.ranges())? {
        simulation.recall_ranges(ranges)?;
    }
    simulation.recall_residual(snapshot.residual);
    if (began.scheme.limiter, began.scheme.bounds) != (case.scheme.limiter, case.scheme.bounds) {
        simulation.limit_afresh()?;
    }
    Ok(simulation)
}

/// A run keeps the limiter and the kind of time scheme that it `began` with, though the defaults may have changed since.
fn with_schemes_of(began: &Case, case: &Case) -> Result<Case> {
    if began.indicator.kind != case.indicator.kind {
        return Ok(case.clone());
    }
    let case = case.preferring(["scheme", "limiter"], began.scheme.limiter)?;
    let is_one_step = |case: &Case| case.time.scheme == TimeScheme::Hancock;
    if began.scheme.limiter == case.scheme.limiter
        && is_one_step(began) != is_one_step(&case)
        && !case.time.needs_stages
    {
        return case.preferring(["time", "scheme"], began.time.scheme);
    }
    Ok(case)
}

/// The changes that would give the stored numbers another meaning.
fn conflicts(old: &Case, new: &Case) -> Vec<String> {
    let (old, new) = (fixed_keys(old), fixed_keys(new));
    let conflict = |(key, was): &(String, String)| {
        let (_, is) = new.iter().find(|(other, is)| other == key && is != was)?;
        Some(if was.len() + is.len() > LONGEST {
            format!("{key} has changed")
        } else {
            format!("{key} was {was} and is now {is}")
        })
    };
    old.iter().filter_map(conflict).collect()
}

fn fixed_keys(case: &Case) -> Vec<(String, String)> {
    let (equations, grid, axes) = (&case.equations, &case.grid, ..case.grid.dimensions);
    let list = |values: &[f64]| format!("{:?}", values.iter().map(|value| value + 0.0).collect::<Vec<_>>());
    let mut keys = vec![("equations.kind".into(), equations.kind.name.into())];
    for (parameter, values) in equations.kind.parameters.iter().zip(&equations.parameters) {
        let value =
            if matches!(parameter.shape, Shape::Vector) { list(values) } else { values[0].to_string() };
        keys.push((format!("equations.{}", parameter.key), value));
    }
    keys.push(("equations.gravity".into(), case.gravity_text()));
    keys.push(("grid.cells".into(), format!("{:?}", &grid.cells[axes])));
    let extent =
        |axis: usize| (["grid.x", "grid.y"][axis].into(), list(&[grid.lower[axis], grid.upper[axis]]));
    keys.extend((0..grid.dimensions).map(extent));
    let adapt = case.adapt.map_or("false".into(), |adapt| format!("{{ levels = {} }}", adapt.halvings));
    keys.push(("grid.adapt".into(), adapt));
    keys.push(("grid.geometry".into(), grid.geometry.word().into()));
    keys.push(("gas".into(), case.gases_text()));
    keys.push(("equations.tracers".into(), format!("{:?}", equations.tracers)));
    keys.push(("solid".into(), case.solids_text()));
    keys.push(("scheme.surface".into(), case.solids.surface().word().into()));
    keys.push(("time.steady".into(), if case.time.steady.is_some() { "set" } else { "not set" }.into()));
    let probes: Vec<_> =
        case.probes.iter().map(|probe| format!(" {} = {}", probe.name, list(&probe.at[axes]))).collect();
    keys.push(("output.probes".into(), format!("{{{} }}", probes.join(","))));
    keys.push(("scheme.degree".into(), case.scheme.degree.to_string()));
    keys
}

/// The keys, to a depth of two, in which two resolved cases differ.
fn changed_keys(old: &str, new: &str) -> Vec<String> {
    let entries = |text: &str| -> Vec<(String, toml::Value)> {
        let tables = text.parse::<toml::Table>().unwrap_or_default().into_iter();
        let flatten = |(name, value): (String, _)| match value {
            toml::Value::Table(table) if !FREE_KEYS.contains(&name.as_str()) => {
                table.into_iter().map(|(key, value)| (format!("{name}.{key}"), value)).collect()
            }
            value => vec![(name, value)],
        };
        tables.flat_map(flatten).filter(|(key, _)| !FREE_KEYS.contains(&key.as_str())).collect()
    };
    let (old, new) = (entries(old), entries(new));
    let differing = old.iter().chain(&new).filter(|entry| !old.contains(entry) || !new.contains(entry));
    differing.map(|(key, _)| key.clone()).collect::<std::collections::BTreeSet<_>>().into_iter().collect()
}
