//! Following the residual from step to step.

use super::residual::Residual;
use crate::parallel::ExactSum;
use crate::solver::simulation::Simulation;

/// A step that changes the state by less than this share of it has added only round-off.
const ROUND_OFF: f64 = 1e-14;

impl Simulation {
    /// Collective, after a step.
    pub(super) fn measure_residual(&mut self) {
        let (Some(Residual { largest, .. }), case, stages) = (self.report.residual, &self.case, &self.stages)
        else {
            return;
        };
        let (mut sums, points, last) = ([ExactSum::new(); 2], case.points_per_cell(), case.energy());
        (stages.kernels.differences)(
            [&stages.state, self.stepper.start()],
            &stages.mesh.bands,
            [case.grid.dimensions, points, last],
            &mut sums,
        );
        ExactSum::reduce(&mut sums, &self.team().comm);
        let changes = sums.map(|sum| sum.value() / (points * stages.fluid_cells) as f64);
        let (change, scale) = match case.equations.is_gas() {
            true => {
                let middle = 0.5
                    * (case.grid.lower[case.grid.dimensions - 1] + case.grid.upper[case.grid.dimensions - 1]);
                let volume = stages.fluid_cells as f64
                    * case.grid.spacing(0)
                    * case.grid.spacing(1)
                    * case.metric().area(middle);
                (volume * (changes[0] / self.report.totals[0] + changes[1] / self.report.totals[last]), 1.0)
            }
            false => (changes[0], self.report.lowest[0].abs().max(self.report.lowest[1].abs())),
        };
        let rate = if change > ROUND_OFF * scale { change / self.report.dt } else { 0.0 };
        // A flow that has not moved yet may be waiting for a boundary.
        let waits = case.any_boundary_depends_on_time();
        let largest = largest.max(rate);
        self.report.residual =
            Some(Residual { largest, share: if largest > 0.0 { rate / largest } else { waits.into() } });
    }
}
