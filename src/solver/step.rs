//! A time step: its size, and another try where that helps.

use super::balance::rounded_step;
use super::collapse::Cause;
use super::diagnostics::outcome::{DIAGNOSTICS_STAGE, Outcome};
use super::diagnostics::residual::Residual;
use super::flatten::Flattened;
use super::simulation::{Report, Simulation};
use super::stages::Parts;
use crate::case::{StepSize, just_after};
use crate::{Error, Result};

/// A step may stretch by this share to land on its target, which absorbs the rounding of the time.
const STRETCH: f64 = 1e-6;
/// A step that fails at a billionth of its size will not be saved by a smaller one.
const MOST_HALVINGS: u32 = 30;
/// Steps below this share of the time so far would never reach the end.
const STALLED: f64 = 1e-12;
/// A step is taken again if the waves at its end allow less than this share of it, as when a
/// boundary state starts to move a scalar at rest.
const OVERRUN: f64 = 0.25;

/// A boundary state may speed up by this share during a step, as the cells may.
const LEEWAY: f64 = 0.05;
/// With subcells, the first steps grow to the full size over this many, since the waves of an
/// initial jump are faster than those on either side of it.
const GROWING_STEPS: u64 = 10;

impl Simulation {
    /// Collective: steps until `time`.
    pub fn advance_to(&mut self, time: f64) -> Result<()> {
        while self.time() != time {
            self.step_towards(time)?;
        }
        Ok(())
    }

    /// Collective: one step, which lands on `target` exactly if it gets there, and leaves no
    /// sliver of a step before it. After an error the simulation holds the last good state.
    pub fn step_towards(&mut self, target: f64) -> Result<()> {
        let time = self.report.time;
        if !(target > time && target.is_finite()) {
            return Err(Error::Input(format!("cannot step from t = {time} towards t = {target}")));
        }
        self.refuse_a_collapse()?;
        let (remaining, allowed) =
            (target - time, self.allowed_step(self.rate + self.viscous_rate) * self.growth());
        let dt =
            if remaining <= allowed * (1.0 + STRETCH) { remaining } else { allowed.min(0.5 * remaining) };
        self.adapt(dt)?;
        let planned = if dt == remaining { target } else { time + dt };
        let until = self.boundaries_allow(time, self.case.source_allows([time, planned]));
        match until < planned {
            true => self.step_or_shorten(until - time, until),
            false => self.step_or_shorten(dt, planned),
        }
    }

    /// Collective: tries a step of `planned`, which reaches `planned_end`, and then what may save one that fails.
    fn step_or_shorten(&mut self, planned: f64, planned_end: f64) -> Result<()> {
        let (time, mut dt, mut failures, mut flattened) =
            (self.report.time, planned, 0, Flattened::default());
        let smallest = (dt * 0.5_f64.powi(MOST_HALVINGS as i32)).max(STALLED * time).min(planned);
        let mut culprit = None;
        self.stages.keeps_flags =
            self.case.scheme.has_subcells() && self.report.residual.is_some_and(Residual::is_settling);
        // A stage overshoots a smooth extremum by O(Δt²), and the next takes that back. Holding
        // each to the bounds would cost the order, so it is done only where a mean needs it.
        self.stages.scalar.strict = [self.report.troubled_percent > 0.0; 2];
        let error = loop {
            let end = if dt == planned { planned_end } else { time + dt };
            let faulty_stage = self.stepper.step(&mut self.stages, time, dt, end);
            self.remember(dt, end);
            let outcome = self.examine(faulty_stage, f64::INFINITY, end);
            if let Ok(outcome @ Outcome { fault: None, .. }) = &outcome
                && dt * OVERRUN <= self.allowed_step(outcome.rate + outcome.viscous_rate)
            {
                self.validity.travelled += dt * self.reach.max(outcome.reach);
                self.accept(outcome, Report { step: self.report.step + 1, time: end, dt, ..outcome.report });
                self.collapse.note(dt, if culprit.is_some() { planned } else { dt });
                self.collapse.culprit = culprit.or(self.collapse.culprit);
                self.measure_step();
                self.warn_of_cold_gas();
                return Ok(());
            }
            self.stages.boundaries.forget();
            self.stepper.undo(&mut self.stages, &self.troubled);
            let Outcome { fault, breached, .. } = match outcome {
                Ok(outcome) => outcome,
                Err(error) => break Some(error),
            };
            let strict = [0, 1].map(|side| self.stages.scalar.strict[side] || breached[side]);
            if std::mem::replace(&mut self.stages.scalar.strict, strict) == strict {
                let is_guarded = self.case.scheme.scales() || self.case.tracers() > 0;
                let flattens = self.case.equations.is_gas() && is_guarded && fault.is_some();
                if let Some((stage, cell)) = fault {
                    (culprit, failures) = (Some(cell), failures + 1);
                    // Only scaling promises positive means for a small enough step.
                    if stage == DIAGNOSTICS_STAGE || !is_guarded && breached == [false; 2] {
                        break None;
                    }
                    // A shorter step comes first, since that loses no accuracy.
                    if flattens && failures > 1 && faulty_stage == Some(stage) {
                        flattened.add(&self.case, &mut self.stages, if failures > 2 { planned } else { 0.0 });
                    }
                }
                self.stages.timings.redone_steps += 1;
                if !flattens || failures % 2 == 1 {
                    dt *= 0.5;
                }
            }
            if dt < smallest || dt == 0.0 {
                break None;
            }
            flattened.flag(&mut self.stages);
            self.stages.refresh(just_after(time));
        };
        flattened.undo(&mut self.stages);
        self.stages.cut.iter_mut().for_each(|cut| cut.flat.clear());
        self.stages.refresh(just_after(time));
        match error {
            Some(error) => Err(error),
            None => self.describe_fault(culprit).and_then(|cause| Err(self.instability(&cause, dt))),
        }
    }

    /// Collective: fails if the latest steps have been too short to get anywhere.
    fn refuse_a_collapse(&mut self) -> Result<()> {
        let (Report { step, time, .. }, end) = (self.report, self.case.time.end);
        let Some((cause, dt)) = self.collapse.verdict(end - time) else { return Ok(()) };
        let cause = match self.collapse.culprit.filter(|_| cause == Cause::Halving) {
            Some(cell) => format!("unless it is halved many times, {}", self.describe_fault(Some(cell))?),
            None if self.allowed_step(self.rate + self.viscous_rate) > 4.0 * dt => {
                format!(
                    "a boundary condition{} changes too quickly",
                    if self.case.source.is_some() { " or [source]" } else { "" }
                )
            }
            None => self.describe_fault(None)?,
        };
        Err(Error::Failed(format!(
            "the time step has collapsed to dt = {dt:.3e} by step {step}, at time t = {time}, and time.end is {:.1e} such steps away: {cause}",
            (end - time) / dt
        )))
    }

    /// Collective: what is wrong with a cell or, without one, where the waves are fastest.
    fn describe_fault(&mut self, culprit: Option<[usize; 2]>) -> Result<String> {
        if culprit.is_none() && self.viscous_rate > self.rate {
            return Ok(format!(
                "the viscosity of thin gas, whose density falls to {:.3e}, has made the step too small",
                self.report.lowest[0]
            ));
        }
        let Some(cell) = culprit.map(|cell| self.describe_cell(cell)) else {
            let fastest = self
                .examine(None, self.rate, self.report.time)?
                .fault
                .map(|(_, cell)| self.describe_cell(cell));
            return Ok(format!(
                "the waves in {} have made the step too small",
                fastest.as_deref().unwrap_or("a boundary state")
            ));
        };
        let fault = match (self.case.equations.is_gas(), self.case.scheme.bounds) {
            (true, _) if self.case.tracers() > 0 => {
                "mean density or pressure that is NaN or not positive, or a mean tracer outside [0, 1]"
            }
            (true, _) => "mean density or pressure that is NaN or not positive",
            (false, Some(_)) => "mean that is NaN or outside scheme.bounds",
            (false, None) => "value that is NaN or infinite",
        };
        Ok(format!(
            "{cell} has a {fault}{}",
            if self.case.source.is_some() {
                "; check that [source] keeps the state physical there"
            } else {
                ""
            }
        ))
    }

    /// Before a diagnosis, lets outlets take in the `dt` before `time`. One that has no memory starts with the present gas.
    pub(super) fn remember(&mut self, dt: f64, time: f64) {
        if self.case.has_memory() {
            self.stages.boundaries.remember(dt);
            self.stages.fill_boundaries(just_after(time), true, Parts::MARKS);
        }
    }

    /// Collective: how far a step may go for what the boundaries do during it.
    fn boundaries_allow(&mut self, from: f64, to: f64) -> f64 {
        if !self.case.any_boundary_depends_on_time() {
            return to;
        }
        let longest_step = |state| match self.case.time.step {
            StepSize::Cfl(cfl) => (1.0 + LEEWAY) * cfl / self.stages.kernels.diagnostics.rate_of(state),
            StepSize::Fixed(_) => f64::INFINITY,
        };
        let mut until = [-self.stages.boundaries.allow([from, to], longest_step)];
        self.stages.indicator_halo.max(&mut until);
        (-until[0]).max(just_after(from))
    }

    /// The share of the allowed step that the next one takes.
    fn growth(&self) -> f64 {
        let is_free = self.case.scheme.has_subcells() && matches!(self.case.time.step, StepSize::Cfl(_));
        let steps =
            if is_free && self.report.troubled_percent > 0.0 { self.report.step + 1 } else { GROWING_STEPS };
        steps.min(GROWING_STEPS) as f64 / GROWING_STEPS as f64
    }

    fn allowed_step(&self, rate: f64) -> f64 {
        match self.case.time.step {
            StepSize::Cfl(cfl) if self.case.has_equilibrium() => rounded_step(cfl / rate),
            StepSize::Cfl(cfl) => cfl / rate,
            StepSize::Fixed(dt) => dt,
        }
    }

    pub(super) fn accept(&mut self, outcome: &Outcome, report: Report) {
        (self.report, self.rate, self.stages.scalar.range) = (report, outcome.rate, outcome.range);
        (self.reach, self.viscous_rate) = (outcome.reach, outcome.viscous_rate);
        if let Some(cut) = self.stages.cut.as_mut().filter(|_| outcome.was_flat) {
            (cut.flat, cut.is_loaded) = (Vec::new(), false);
        }
        self.suction.watch(&outcome.outflows, report.time);
        self.stages.read_flags(&mut self.troubled);
        if std::mem::replace(&mut self.stages.ranges, outcome.ranges) != outcome.ranges {
            let earlier = std::mem::replace(&mut self.stages.state.scales, outcome.ranges.scales());
            // The jumps that enter, and the slopes of cut cells, are judged in the scales.
            if earlier.tracer_weights != self.stages.state.scales.tracer_weights || self.stages.cut.is_some()
            {
                self.stages.refresh(just_after(report.time));
            }
        }
        self.stages.cut.iter_mut().for_each(|cut| cut.load(&self.stages.state));
    }

    /// A cell by its index and its centre.
    pub(super) fn describe_cell(&self, cell: [usize; 2]) -> String {
        let [x, y] = [0, 1].map(|axis| self.case.grid.position(axis, cell[axis], 0.0) as f32);
        match self.case.grid.dimensions {
            1 => format!("cell {} at x = {x}", cell[0]),
            _ => format!("cell ({}, {}) at x = {x}, y = {y}", cell[0], cell[1]),
        }
    }

    fn instability(&self, cause: &str, dt: f64) -> Error {
        let Report { step, time, .. } = self.report;
        let unguarded = self.case.equations.is_gas() && !self.case.scheme.scales();
        Error::Failed(format!(
            "the solution became unstable in step {}, at time t = {time} with dt = {dt:.3e}: {cause}; \
             try a smaller time.cfl or time.dt{} or another indicator",
            step + 1,
            if unguarded { ", scheme.positivity = \"scaling\"" } else { "" }
        ))
    }
}
