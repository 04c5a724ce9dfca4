//! A case being solved, and what can be read of it.

use super::adapt::transfer::GridTransfer;
use super::adapt::validity::GridValidity;
use super::collapse::CollapseWatch;
use super::diagnostics::residual::Residual;
use super::diagnostics::suction::SuctionWatch;
use super::initial::Sampling;
use super::ranges::Ranges;
use super::stages::Stages;
use super::time_scheme::TimeStepper;
use super::timings::Timings;
use crate::basis::Basis;
use crate::case::Case;
use crate::equations::{Memory, Values};
use crate::grid::{Field, PatchLayout};
use crate::indicator::Solution;
use crate::multiwavelet::Decomposition;
use crate::parallel::{ExactSum, Team};

/// A case being solved. Methods marked collective must be called on every rank, and fail on all or none.
pub struct Simulation {
    pub(super) case: Case,
    pub(super) basis: Basis,
    pub(super) stages: Stages,
    pub(super) stepper: TimeStepper,
    /// The flags of the last accepted step.
    pub(super) troubled: Vec<u8>,
    pub(super) report: Report,
    /// The largest λ_x/Δx + λ_y/Δy in the domain.
    pub(super) rate: f64,
    /// The largest of either term by itself.
    pub(super) reach: f64,
    /// What the viscous terms add to the sum.
    pub(super) viscous_rate: f64,
    pub(super) validity: GridValidity,
    pub(super) regridder: Option<(GridTransfer, Sampling)>,
    /// At the probes: this rank's, and on rank 0 those of all.
    pub(super) readings: [Vec<u64>; 2],
    /// On the bodies, in the order of [`Case::force_columns`].
    pub(super) loads: Vec<ExactSum>,
    pub(super) collapse: CollapseWatch,
    pub(super) suction: SuctionWatch,
    pub(super) is_out_of_memory: bool,
    pub(super) request: u8,
    pub(super) has_warned_of_cold: bool,
}

/// The state after a step, the same on all ranks.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Report {
    pub step: u64,
    pub time: f64,
    pub dt: f64,
    pub troubled_percent: f64,
    /// The integral of each conserved variable, and then of each tracer.
    pub totals: Values,
    /// The lowest density and pressure at the Gauss points; a scalar's lowest and highest value.
    pub lowest: [f64; 2],
    /// The largest code that any rank gave to [`Simulation::request`].
    pub request: u8,
    /// Those of an adaptive grid.
    pub cells: Option<usize>,
    /// There, the busiest rank's counted cost over the mean. This alone depends on the ranks.
    pub imbalance: Option<f64>,
    /// With `time.steady`.
    pub residual: Option<Residual>,
}

impl Simulation {
    /// The time that the solution has reached.
    pub fn time(&self) -> f64 {
        self.report.time
    }

    /// The case's `time.end`.
    pub fn end_time(&self) -> f64 {
        self.case.time.end
    }

    /// The number of steps taken.
    pub fn steps(&self) -> u64 {
        self.report.step
    }

    /// Whether the flow has settled as far as the case's `time.steady` asks.
    pub fn is_steady(&self) -> bool {
        self.report
            .residual
            .zip(self.case.time.steady)
            .is_some_and(|(residual, share)| residual.share <= share)
    }

    /// The integral of each conserved variable and tracer over the fluid of all ranks.
    pub fn totals(&self) -> &[f64] {
        &self.report.totals[..self.case.all_variables()]
    }

    /// This rank's part of the solution.
    pub fn solution(&self) -> Solution<'_> {
        let solution = Solution::new(self.field(), self.team(), &self.basis);
        self.patch_layout().map_or(solution, |layout| solution.on_patches(layout, &self.stages.mesh.links))
    }

    /// What flagged each of [`Solution::cells`] in the last stage: α 1, β 2, γ 4, anything else 8.
    pub fn troubled(&self) -> &[u8] {
        &self.troubled
    }

    /// The percentage of the fluid in cells that the last stage flagged.
    pub fn troubled_percent(&self) -> f64 {
        self.report.troubled_percent
    }

    /// Collective: the full multiwavelet decomposition of the present solution.
    ///
    /// # Panics
    /// On an adaptive grid. `shocklet decompose` takes its snapshots.
    pub fn decompose(&self) -> Decomposition {
        assert!(self.case.adapt.is_none(), "only a uniform grid can be decomposed; grid.adapt is set");
        let (case, field) = (self.case(), self.field());
        let ([width, height], per_cell) = (field.cells(), field.values_per_cell());
        let mut values = vec![0.0; width * height * per_cell];
        for (index, cell) in values.chunks_exact_mut(per_cell).enumerate() {
            field.read_cell((index % width) as isize, (index / width) as isize, cell);
        }
        Decomposition::new(self.team(), case.scheme.degree, case.all_variables(), values)
    }

    /// Sets this rank's code for the reports of the following steps, at no extra message.
    pub(crate) fn request(&mut self, code: u8) {
        self.request = code;
    }

    pub(crate) fn report(&self) -> &Report {
        &self.report
    }

    pub(crate) fn loads(&self) -> impl Iterator<Item = f64> {
        self.loads.iter().map(ExactSum::value)
    }

    pub(crate) fn case(&self) -> &Case {
        &self.case
    }

    pub(crate) fn team(&self) -> &Team {
        &self.stages.mesh.team
    }

    pub(crate) fn field(&self) -> &Field {
        &self.stages.state
    }

    pub(crate) fn simd_name(&self) -> &'static str {
        self.stages.kernels.set.name()
    }

    /// The α, β and γ detail size of the first variable in each cell, `[j][i]`.
    pub(crate) fn detail_sizes(&self) -> Vec<[f32; 3]> {
        (self.stages.kernels.detail_sizes)(self.field(), &self.stages.mesh.bands)
    }

    /// Collective: this rank's part of what outlets remember, at `2 * axis + side`. On an adaptive grid that is all.
    pub(crate) fn memories(&self) -> [Vec<Memory>; 4] {
        match self.patch_layout() {
            Some(_) if self.case.has_memory() => self.stages.boundaries.all_memories(&self.team().comm),
            _ => std::array::from_fn(|edge| self.stages.boundaries.memories(edge / 2, edge % 2)),
        }
    }

    /// On an adaptive grid.
    pub(crate) fn patch_layout(&self) -> Option<&PatchLayout> {
        self.stages.mesh.layout.as_ref()
    }

    pub(crate) fn ranges(&self) -> Ranges {
        self.stages.ranges
    }

    pub(crate) fn validity(&self) -> GridValidity {
        self.validity
    }

    /// Whether a step has failed because the grid could not grow. The state is then as good as before.
    pub(crate) fn is_out_of_memory(&self) -> bool {
        self.is_out_of_memory
    }

    pub(crate) fn timings(&self) -> Timings {
        let mut timings = self.stages.timings.clone();
        (timings.exchanging, timings.reducing) = (
            self.stages.halo.exchanging + self.stages.indicator_halo.exchanging,
            self.stages.indicator_halo.reducing,
        );
        timings.sent = std::array::from_fn(|n| self.stages.halo.sent[n] + self.stages.indicator_halo.sent[n]);
        timings
    }
}
