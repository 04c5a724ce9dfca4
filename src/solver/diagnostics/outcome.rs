//! What the ranks find and agree on after a step.

use std::time::Instant;

use super::suction::INTERVAL;
use crate::Result;
use crate::case::just_after;
use crate::equations::{MAX_TRACERS, MAX_VARIABLES};
use crate::grid::Band;
use crate::parallel::ExactSum;
use crate::solver::adapt::sharing::{CUT_COST, troubled_cost};
use crate::solver::boundary::conditions::{NO_PRESSURES, Pressures};
use crate::solver::ranges::Ranges;
use crate::solver::simulation::{Report, Simulation};

/// The stage at which the diagnosis after a step finds a fault, later than any real one.
pub(in crate::solver) const DIAGNOSTICS_STAGE: usize = 5;

/// What all ranks know of the state after a step.
pub(in crate::solver) struct Outcome {
    /// Without the step's own number, time and size.
    pub report: Report,
    pub rate: f64,
    /// What the viscous terms add to that.
    pub viscous_rate: f64,
    pub reach: f64,
    pub range: [f64; 2],
    /// Whether a mean passed a scalar's lower and upper bound.
    pub breached: [bool; 2],
    pub ranges: Ranges,
    pub outflows: [Pressures; 4],
    /// Whether any cut cell took the step without slopes.
    pub was_flat: bool,
    /// The first stage and, in it, the first cell of the grid with a mean that is not physical.
    pub fault: Option<(usize, [usize; 2])>,
}

impl Simulation {
    /// Collective: examines the state at a `time`, given this rank's first stage with an inadmissible mean.
    /// A cell whose waves have a rate of `too_fast` is a fault too.
    pub(in crate::solver) fn examine(
        &mut self,
        faulty_stage: Option<usize>,
        too_fast: f64,
        time: f64,
    ) -> Result<Outcome> {
        self.stages.cut.iter_mut().for_each(|cut| cut.load(&self.stages.state));
        let mut readings = std::mem::take(&mut self.readings[0]);
        self.read_probes(&mut readings);
        self.readings[0] = readings;
        let (stages, grid, started) = (&mut self.stages, &self.case.grid, Instant::now());
        let bands = &stages.mesh.bands[..];
        if !std::mem::take(&mut stages.is_examined) {
            stages.kernels.diagnostics.scan_bands(&stages.state, bands, too_fast);
        }
        let (mut ranges, energy) = (stages.ranges, self.case.energy());
        stages.boundaries.cover_tracers(&mut ranges);
        let mut findings =
            stages.kernels.diagnostics.findings(&mut stages.boundaries.states().inspect(|state| {
                if self.case.equations.is_gas() {
                    ranges.cover_gas(state[0], state[energy]);
                }
            }));
        // The totals, the finest cells that are troubled, and the cost.
        let (mut sums, mut cost, width) =
            ([ExactSum::new(); MAX_VARIABLES + MAX_TRACERS + 2], 0, stages.state.cells()[0]);
        let (all, planar) = (
            self.case.all_variables(),
            if stages.state.metric().is_some() { 0 } else { self.case.variables() },
        );
        sums[..planar].copy_from_slice(&findings.totals[..planar]);
        if planar < all {
            (stages.kernels.integrator)(&self.basis.mean(), &stages.state, bands, planar..all, &mut sums);
        }
        if let Some(cut) = &stages.cut {
            cut.examine(&self.case, &stages.mesh, too_fast, &mut findings, &mut sums[..all]);
            cut.examine_boundaries(&self.case, just_after(time), &mut findings, &mut ranges);
            sums[all].add(cut.flags[0].len() as f64);
            cost += CUT_COST * cut.flags[0].len();
        }
        for Band { rows, halvings, .. } in bands {
            let flags = &stages.flags[rows.start as usize * width..rows.end as usize * width];
            let count = flags
                .chunks(128)
                .map(|part| usize::from(part.iter().fold(0_u8, |sum, &flag| sum + flag.min(1))))
                .sum::<usize>();
            sums[all].add((count << (grid.dimensions * halvings)) as f64);
            cost += troubled_cost(&self.case) * count;
        }
        let cost = (cost + stages.mesh.fluid_cells) as f64;
        sums[all + 1].add(cost);
        let kinematic = self
            .case
            .viscosity
            .as_ref()
            .map_or(Ok(0.0), |viscosity| stages.kinematic_viscosity(viscosity, -findings.extremes[0]));
        stages.timings.update += started.elapsed();

        // Faults are ranked by stage and then by cell, so that all rank counts report the same one.
        let cells =
            if faulty_stage.is_some() { &stages.inadmissible } else { findings.unphysical.as_slice() };
        let keys = cells.iter().map(|&cell| stages.mesh.finest_cell(cell)).map(|[i, j]| {
            (faulty_stage.unwrap_or(DIAGNOSTICS_STAGE) * grid.cells[1] + j) * grid.cells[0] + i
        });
        let fault = keys.min().map(|key| key as f64);
        let error = stages
            .boundaries
            .take_error()
            .or(stages.cut.as_mut().and_then(|cut| cut.fluxes.error.take()))
            .or(stages.viscous.as_mut().and_then(|edges| edges.error.take()))
            .or(kinematic.clone().err());

        let looks = self.report.step.is_multiple_of(INTERVAL) && self.suction.is_needed(&self.case);
        let mut outflows = if looks { stages.boundaries.outflow_pressures() } else { [NO_PRESSURES; 4] };
        let mut maxima = [
            findings.extremes,
            findings.range,
            [findings.rate, -fault.unwrap_or(f64::INFINITY)],
            std::mem::take(&mut stages.scalar.breached).map(f64::from),
            [f64::from(error.is_some()), f64::from(self.request)],
            [findings.reach, cost],
            [stages.timings.end_step(), stages.cut.as_ref().map_or(0.0, |cut| cut.flat.len() as f64)],
            [kinematic.unwrap_or(0.0), 0.0],
        ];
        let ([own, gathered], parts) = (
            &mut self.readings,
            &mut [
                maxima.as_flattened_mut(),
                ranges.0[..Ranges::count(&self.case)].as_flattened_mut(),
                outflows[..4 * usize::from(looks)].as_flattened_mut(),
            ],
        );
        stages.share_changes(|indicator_halo| {
            indicator_halo.max_and_sum(parts, &mut sums[..all + 2], own, gathered)
        });
        let [
            extremes,
            range,
            [rate, fault],
            breached,
            [any_error, request],
            [reach, most_cost],
            [longest, flat],
            [kinematic, _],
        ] = maxima;
        stages.timings.add_longest(longest);
        if any_error > 0.0 {
            stages.mesh.team.comm.agree(error.map_or(Ok(()), Err))?;
        }

        let (range, volume) = ([-range[0], range[1]], grid.spacing(0) * grid.spacing(1));
        let report = Report {
            troubled_percent: 100.0 * sums[all].value() / stages.fluid_cells as f64,
            totals: std::array::from_fn(|v| if v < all { sums[v].value() * volume } else { 0.0 }),
            lowest: [
                0.0 - extremes[0],
                if self.case.equations.is_gas() { 0.0 - extremes[1] } else { extremes[1] },
            ],
            request: request as u8,
            cells: stages.mesh.layout.as_ref().map(|patch_layout| patch_layout.tree.cell_count),
            imbalance: stages
                .mesh
                .layout
                .as_ref()
                .map(|_| most_cost * stages.mesh.team.comm.size() as f64 / sums[all + 1].value()),
            ..self.report
        };
        let fault = fault.is_finite().then_some(-fault as usize).map(|key| {
            (key / grid.cell_count(), [key % grid.cells[0], key % grid.cell_count() / grid.cells[0]])
        });
        let peak = stages.kernels.diagnostics.peak_rate(range);
        let (decay, diffusivity) =
            self.case.viscosity.as_ref().map_or((0.0, 0.0), |it| (it.decay_rate, it.diffusivity * kinematic));
        // Diffusion crosses a cell in about Δx²/(4ν).
        let spread = 4.0 * diffusivity
            / (0..grid.dimensions).map(|axis| grid.spacing(axis)).fold(f64::INFINITY, f64::min).powi(2);
        Ok(Outcome {
            report,
            rate: rate.max(peak),
            viscous_rate: self.case.time.decay_weight * decay * diffusivity,
            reach: reach.max(peak) + spread,
            range,
            breached: breached.map(|any| any > 0.0),
            ranges,
            outflows,
            fault,
            was_flat: flat > 0.0,
        })
    }
}
