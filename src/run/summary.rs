//! `summary.json`, and the costs that it adds up over all submissions of a run.

use std::io::{ErrorKind, Write};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use serde::Serialize;
use serde_json::{Map, Value, json};

use super::Options;
use super::failure_summary::FailureSummary;
use super::gauges::Gauges;
use super::machine::{Machine, peak_memory};
use super::stop::wall_time;
use crate::output::{self, Layout, Position, names};
use crate::parallel::{Comm, Reduction};
use crate::solver::{Report, Simulation};
use crate::word::Word;
use crate::{Error, Result};

#[derive(Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum Status {
    Running,
    Stopped,
    Finished,
    Failed,
}

/// What this process has spent. Costs are kept out of the snapshots, which therefore depend on
/// neither the ranks nor the clock.
pub(super) struct RunStatistics {
    path: PathBuf,
    pub failure_summary: FailureSummary,
    /// On rank 0.
    pub gauges: Option<Gauges>,
    tag: Option<String>,
    machine: Machine,
    /// On rank 0, the summary that the last submission left; else null.
    earlier: Value,
    stepping: Duration,
    /// Their sum over the steps, and the number of those.
    imbalances: (f64, f64),
    output: Duration,
    files: u64,
    bytes: u64,
}

impl RunStatistics {
    /// Collective. `resumed` is the step that a run goes on from.
    pub fn open(simulation: &Simulation, options: &Options, resumed: Option<u64>) -> Result<Self> {
        let (comm, path) = (&simulation.team().comm, options.folder.join(names::SUMMARY));
        let earlier = comm.on_root(|| if resumed.is_some() { read(&path) } else { Ok(Value::Null) })?;
        let gauges = comm.on_root(|| {
            let mut gauges = Gauges::new(simulation.case());
            if let (Some(gauges), Some(step)) = (&mut gauges, resumed) {
                gauges.replay(&options.folder.join(names::PROBES), step)?;
            }
            Ok(gauges)
        })?;
        Ok(Self {
            path,
            failure_summary: FailureSummary::new(comm, &options.folder),
            gauges: gauges.flatten(),
            tag: options.tag.clone(),
            machine: Machine::diagnostics(comm),
            earlier: earlier.unwrap_or_default(),
            stepping: Duration::ZERO,
            imbalances: (0.0, 0.0),
            output: Duration::ZERO,
            files: 0,
            bytes: 0,
        })
    }

    pub fn headline(&self, simulation: &Simulation) -> String {
        let (case, ranks) = (simulation.case(), simulation.team().comm.size());
        let cells: Vec<_> = case.grid.cells[..case.grid.dimensions].iter().map(usize::to_string).collect();
        let (cells, plural) = (cells.join("×"), if ranks == 1 { "" } else { "s" });
        let crowded = if self.machine.oversubscribed { " (oversubscribed)" } else { "" };
        let (name, degree, simd) = (&case.name, case.scheme.degree, simulation.simd_name());
        let cells = if case.adapt.is_some() { format!("up to {cells}") } else { cells };
        format!("{name}: {cells} cells of degree {degree} on {ranks} rank{plural}{crowded}, {simd}")
    }

    pub fn add_step(&mut self, time: Duration, report: &Report) {
        self.stepping += time;
        self.imbalances = (self.imbalances.0 + report.imbalance.unwrap_or(1.0), self.imbalances.1 + 1.0);
    }

    pub fn add_output(&mut self, time: Duration) {
        self.output += time;
    }

    pub fn add_file(&mut self, bytes: u64) {
        self.files += 1;
        self.bytes += bytes;
    }

    /// Collective. For a run that has no summary yet.
    pub fn prepare_for_failure(&self, simulation: &Simulation, position: &Position) -> Result<()> {
        let summary = self.summary(simulation, position, Status::Failed);
        simulation.team().comm.on_root(|| save(&self.failure_summary.path, &summary, false)).map(drop)
    }

    /// Collective.
    pub fn write(&mut self, simulation: &Simulation, position: &Position, status: Status) -> Result<()> {
        let summary = self.summary(simulation, position, status);
        let began = Instant::now();
        simulation.team().comm.on_root(|| match status {
            Status::Running => self.save_interim(&summary),
            _ => self.save_last(summary).map(|()| self.failure_summary.withdraw()),
        })?;
        self.output += began.elapsed();
        Ok(())
    }

    /// A resume can do without these, so they need not reach the disk.
    fn save_interim(&self, summary: &Value) -> Result<()> {
        let mut failed = summary.clone();
        failed["status"] = json!(Status::Failed);
        save(&self.failure_summary.path, &failed, false)?;
        save(&self.path, summary, false)
    }

    fn save_last(&self, summary: Value) -> Result<()> {
        if self.files > 0 || ["status", "steps"].iter().any(|&key| summary[key] != self.earlier[key]) {
            return save(&self.path, &summary, true);
        }
        // Resuming a finished run leaves its record as it is, but for a new tag.
        let Some(tag) = &self.tag else { return Ok(()) };
        let mut earlier = self.earlier.clone();
        merge(&mut earlier, json!({ "tag": tag }));
        save(&self.path, &earlier, true)
    }

    /// Collective; the value counts on rank 0.
    fn summary(&self, simulation: &Simulation, position: &Position, status: Status) -> Value {
        let mut summary = self.describe(simulation, position, status);
        merge(&mut summary, self.adaptation(simulation, position));
        merge(&mut summary, self.costs(simulation));
        merge(&mut summary, json!({ "steady": simulation.is_steady() }));
        if matches!(status, Status::Finished | Status::Stopped) {
            merge(&mut summary, errors(simulation));
        }
        merge(&mut summary, self.gauges.as_ref().map_or(Value::Null, Gauges::summary));
        merge(&mut summary, self.tag.as_ref().map_or(Value::Null, |tag| json!({ "tag": tag })));
        summary
    }

    fn describe(&self, simulation: &Simulation, position: &Position, status: Status) -> Value {
        let case = simulation.case();
        json!({
            "case": case.name,
            "status": status,
            "time": position.time,
            "steps": position.step,
            "cells": case.grid.cells[..case.grid.dimensions],
            "degree": case.scheme.degree,
            "variables": case.all_variables(),
            "dofs": dofs(simulation),
            "indicator": case.indicator.kind.word(),
            "limiter": case.scheme.limiter.word(),
            "troubled_average_percent": position.troubled_sum / position.step.max(1) as f64,
            "troubled_max_percent": position.troubled_max,
            "ranks": simulation.team().comm.size(),
            "nodes": self.machine.nodes,
            "cores": self.machine.cores,
            "oversubscribed": self.machine.oversubscribed,
            "simd": simulation.simd_name(),
        })
    }

    /// Null on a uniform grid.
    fn adaptation(&self, simulation: &Simulation, position: &Position) -> Value {
        let (Some(cells), Some(latest)) = (simulation.report().cells, simulation.report().imbalance) else {
            return Value::Null;
        };
        let ((sum, own), steps) = (self.imbalances, position.step as f64);
        let (share, imbalance) = match position.step {
            0 => (100.0 * cells as f64 / simulation.case().grid.cell_count() as f64, latest),
            _ => (
                position.cells_sum / steps,
                (sum + (steps - own) * self.earlier["imbalance"].as_f64().unwrap_or(latest)) / steps,
            ),
        };
        json!({ "cells_average_percent": share, "imbalance": imbalance })
    }

    /// Collective; the value counts on rank 0.
    fn costs(&self, simulation: &Simulation) -> Value {
        let (comm, timings) = (&simulation.team().comm, simulation.timings());
        let before = |pointer: &str| self.earlier.pointer(pointer).and_then(Value::as_f64).unwrap_or(0.0);
        let count = |pointer: &str, own: u64| before(pointer) as u64 + own;
        let mut phases = Map::new();
        let regridding = simulation.patch_layout().map(|_| ("regridding", timings.regridding.as_secs_f64()));
        for (phase, seconds) in
            timings.seconds().into_iter().chain([("output", self.output.as_secs_f64())]).chain(regridding)
        {
            let total = |(name, own): (&str, f64)| {
                (name.into(), (before(&format!("/phases/{phase}/{name}")) + own).into())
            };
            phases
                .insert(phase.into(), Value::Object(spread(comm, seconds).into_iter().map(total).collect()));
        }
        let stages = count("/stages", timings.stages);
        let own_ns = self.stepping.as_secs_f64() * 1e9 * comm.size() as f64 / dofs(simulation) as f64;
        let mut sent = timings.sent;
        comm.reduce(&mut sent, Reduction::Max);
        let mut memory = [peak_memory(); 2];
        comm.reduce(&mut memory[..1], Reduction::Max);
        let peak = |name: &str, own: u64| own.max(before(&format!("/peak_memory_bytes/{name}")) as u64);
        json!({
            "wall_seconds": before("/wall_seconds") + wall_time().as_secs_f64(),
            "stepping_seconds": before("/stepping_seconds") + self.stepping.as_secs_f64(),
            "stages": stages,
            "redone_steps": count("/redone_steps", timings.redone_steps),
            "regriddings": count("/regriddings", timings.regriddings),
            "halos": {
                "exchanges": count("/halos/exchanges", sent[0]),
                "messages": count("/halos/messages", sent[1]),
                "bytes": count("/halos/bytes", sent[2]),
            },
            "ns_per_dof_stage": (before("/ns_per_dof_stage") * before("/stages") + own_ns) / stages.max(1) as f64,
            "timed_imbalance": self.timed_imbalance(simulation),
            "phases": phases,
            "output": { "files": count("/output/files", self.files), "bytes": count("/output/bytes", self.bytes) },
            "peak_memory_bytes": { "max": peak("max", memory[0]), "rank_0": peak("rank_0", memory[1]) },
        })
    }

    /// Collective; the value counts on rank 0. Each step's longest computing time over the mean, both summed
    /// over the steps. Submissions are weighted by their stages, since they may differ in their ranks.
    fn timed_imbalance(&self, simulation: &Simulation) -> f64 {
        let (comm, timings) = (&simulation.team().comm, simulation.timings());
        let [_, (_, mean), _] = spread(comm, timings.computing.as_secs_f64());
        let is_timed = timings.stages > 0 && mean > 0.0;
        let own = if is_timed { timings.longest_computing.as_secs_f64() / mean } else { 1.0 };
        match ["timed_imbalance", "stages"].map(|key| self.earlier[key].as_f64()) {
            [Some(earlier), Some(stages)] if stages > 0.0 => {
                earlier + (own - earlier) * timings.stages as f64 / (stages + timings.stages as f64)
            }
            _ => own,
        }
    }
}

/// Null if there is none, or if a power cut has left it torn.
fn read(path: &Path) -> Result<Value> {
    let text = match std::fs::read(path) {
        Err(cause) if cause.kind() == ErrorKind::NotFound => Vec::new(),
        text => text.map_err(|cause| Error::Failed(format!("cannot read {}: {cause}", path.display())))?,
    };
    Ok(serde_json::from_slice(&text).unwrap_or_else(|_| {
        log::warn!("{} is missing or incomplete, so its timings start from here", path.display());
        Value::Null
    }))
}

fn save(path: &Path, summary: &Value, durably: bool) -> Result<()> {
    output::replace(path, |out| {
        writeln!(out, "{summary:#}").and_then(|()| out.flush())?;
        if durably { out.get_ref().sync_data() } else { Ok(()) }
    })
}

fn dofs(simulation: &Simulation) -> usize {
    simulation.case().grid.cell_count() * Layout::new(simulation.case()).points_per_cell()
}

/// Collective.
fn spread(comm: &Comm, seconds: f64) -> [(&'static str, f64); 3] {
    let (mut extremes, mut sum) = ([-seconds, seconds], [seconds]);
    comm.reduce(&mut extremes, Reduction::Max);
    comm.reduce(&mut sum, Reduction::Sum);
    let [min, max] = [-extremes[0], extremes[1]];
    [("min", min), ("mean", (sum[0] / comm.size() as f64).clamp(min, max)), ("max", max)]
}

/// Collective. An exact solution that cannot be evaluated does not spoil the run.
fn errors(simulation: &Simulation) -> Value {
    let norms =
        simulation.errors().inspect_err(|error| log::warn!("no error norms: {error}")).unwrap_or_default();
    let entries =
        norms.iter().map(|it| (it.name.into(), json!({ "l1": it.l1, "l2": it.l2, "linf": it.linf })));
    if norms.is_empty() { Value::Null } else { json!({ "errors": entries.collect::<Map<_, _>>() }) }
}

fn merge(object: &mut Value, more: Value) {
    if let (Value::Object(object), Value::Object(more)) = (object, more) {
        object.extend(more);
    }
}
