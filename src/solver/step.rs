//! A time step: its size, its outcome, and another try where that helps.

use std::time::Instant;

use super::{Report, Simulation};
use crate::case::StepSize;
use crate::equations::MAX_VARIABLES;
use crate::limiter::Positivity;
use crate::parallel::ExactSum;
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

/// The stage at which the survey after a step finds a fault, later than any real one.
const SURVEY_STAGE: usize = 5;

/// What all ranks know of the state after a step.
pub(super) struct Outcome {
    /// Without the step's own number, time and size.
    pub report: Report,
    pub rate: f64,
    pub range: [f64; 2],
    /// The first stage and, in it, the first cell of the grid with a mean that is not physical.
    pub fault: Option<(usize, [usize; 2])>,
}

impl Simulation {
    /// Collective: one step, which lands on `target` exactly if it gets there, and leaves no
    /// sliver of a step before it. After an error the simulation holds the last good state.
    pub fn step_towards(&mut self, target: f64) -> Result<()> {
        let time = self.report.time;
        if !(target > time && target.is_finite()) {
            return Err(Error::Input(format!("cannot step from t = {time} towards t = {target}")));
        }
        let (remaining, allowed) = (target - time, self.allowed_step(self.rate));
        let mut dt =
            if remaining <= allowed * (1.0 + STRETCH) { remaining } else { allowed.min(0.5 * remaining) };
        let smallest = (dt * 0.5_f64.powi(MOST_HALVINGS as i32)).max(STALLED * time).min(remaining);
        let mut culprit = None;
        while dt >= smallest && dt > 0.0 {
            let end = if dt == remaining { target } else { time + dt };
            let hopeless = self.runge_kutta.step(&mut self.stages, time, dt, end);
            let outcome = self.examine(hopeless, f64::INFINITY);
            if let Ok(outcome @ Outcome { fault: None, .. }) = &outcome
                && dt * OVERRUN <= self.allowed_step(outcome.rate)
            {
                self.accept(outcome, Report { step: self.report.step + 1, time: end, dt, ..outcome.report });
                return Ok(());
            }
            self.runge_kutta.undo(&mut self.stages, time);
            if let Some((stage, cell)) = outcome?.fault {
                culprit = Some(cell);
                // Only scaling promises positive means for a small enough step.
                if stage == SURVEY_STAGE || self.case.scheme.positivity != Positivity::Scaling {
                    break;
                }
            }
            self.stages.timings.redone_steps += 1;
            dt *= 0.5;
        }
        let cause = match culprit.map(|cell| self.describe_cell(cell)) {
            Some(cell) if self.case.equations.is_gas() => {
                format!("{cell} has a mean density or pressure that is NaN or not positive")
            }
            Some(cell) => format!("{cell} has a value that is NaN or infinite"),
            None => {
                let fastest = self.examine(None, self.rate)?.fault.map(|(_, cell)| self.describe_cell(cell));
                format!(
                    "the waves in {} have made the step too small",
                    fastest.as_deref().unwrap_or("a boundary state")
                )
            }
        };
        Err(self.instability(&cause, dt))
    }

    fn allowed_step(&self, rate: f64) -> f64 {
        match self.case.time.step {
            StepSize::Cfl(cfl) => cfl / rate,
            StepSize::Fixed(dt) => dt,
        }
    }

    pub(super) fn accept(&mut self, outcome: &Outcome, report: Report) {
        (self.report, self.rate, self.stages.range) = (report, outcome.rate, outcome.range);
        self.troubled.copy_from_slice(&self.stages.flags);
    }

    /// Collective: surveys the state, given this rank's first stage and cell with a hopeless mean.
    /// A cell whose waves have a rate of `too_fast` is a fault too.
    pub(super) fn examine(&mut self, hopeless: Option<(usize, usize)>, too_fast: f64) -> Result<Outcome> {
        let (stages, grid, started) = (&mut self.stages, &self.case.grid, Instant::now());
        let findings =
            stages.kernels.survey.examine(&stages.state, too_fast, &mut stages.boundaries.states());
        let mut sums = [ExactSum::new(); MAX_VARIABLES + 1];
        sums[..MAX_VARIABLES].copy_from_slice(&findings.totals);
        sums[MAX_VARIABLES]
            .add(stages.flags.iter().map(|&flag| usize::from(flag != 0)).sum::<usize>() as f64);
        stages.timings.update += started.elapsed();

        // Faults are ranked by stage and then by cell, so that all rank counts report the same one.
        let block = stages.team.block;
        let fault = hopeless.or(findings.unphysical.map(|cell| (SURVEY_STAGE, cell))).map(|(stage, cell)| {
            let (i, j) = (block.start[0] + cell % block.cells[0], block.start[1] + cell / block.cells[0]);
            ((stage * grid.cells[1] + j) * grid.cells[0] + i) as f64
        });
        let error = stages.boundaries.take_error();
        let mut maxima = [
            findings.extremes,
            findings.range,
            [findings.rate, -fault.unwrap_or(f64::INFINITY)],
            [f64::from(error.is_some()), f64::from(self.request)],
        ];
        stages.halo.max(maxima.as_flattened_mut());
        stages.halo.sum(&mut sums);
        let [extremes, range, [rate, fault], [any_error, request]] = maxima;
        if any_error > 0.0 {
            stages.team.comm.agree(error.map_or(Ok(()), Err))?;
        }

        let (range, volume) = ([-range[0], range[1]], grid.spacing(0) * grid.spacing(1));
        let report = Report {
            troubled_percent: 100.0 * sums[MAX_VARIABLES].value() / grid.cell_count() as f64,
            totals: std::array::from_fn(|v| sums[v].value() * volume),
            lowest: [
                0.0 - extremes[0],
                if self.case.equations.is_gas() { 0.0 - extremes[1] } else { extremes[1] },
            ],
            request: request as u8,
            ..self.report
        };
        let fault = fault.is_finite().then_some(-fault as usize).map(|key| {
            (key / grid.cell_count(), [key % grid.cells[0], key % grid.cell_count() / grid.cells[0]])
        });
        Ok(Outcome { report, rate: rate.max(stages.kernels.survey.peak_rate(range)), range, fault })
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
        let unguarded = self.case.equations.is_gas() && self.case.scheme.positivity != Positivity::Scaling;
        Error::Failed(format!(
            "the solution became unstable in step {}, at time t = {time} with dt = {dt:.3e}: {cause}; \
             try a smaller time.cfl or time.dt{} or another indicator",
            step + 1,
            if unguarded { ", scheme.positivity = \"scaling\"" } else { "" }
        ))
    }
}
