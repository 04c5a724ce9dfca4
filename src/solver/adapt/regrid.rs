//! Starting on an adaptive grid, and moving from one to the next.

use std::time::Instant;

use super::tags::MARGIN;
use super::transfer::GridTransfer;
use super::validity::GridValidity;
use crate::Result;
use crate::case::{Case, just_after};
use crate::grid::{LocalPatch, Tree};
use crate::solver::initial::{Layer, Sampling};
use crate::solver::simulation::Simulation;
use crate::solver::stages::Stages;

/// A grid is made ready for the boundaries over twice the time that it should last, and that is at most this many steps.
const MOST_STEPS: f64 = 32.0;
/// The patches that are read or computed at once.
const BATCH: usize = 256;

impl Stages {
    /// Collective: takes on a whole tree. `fill` is given some of the rank's patches, the number of their first
    /// cell among all, and room for their states and flags.
    pub(in crate::solver) fn start_on(
        &mut self,
        case: &Case,
        mut tree: Tree,
        mut fill: impl FnMut(&[LocalPatch], usize, &mut [f64], &mut [u8]) -> Result<()>,
    ) -> Result<()> {
        tree.share_out(self.mesh.team.comm.size());
        let (plan, sampling) = (self.plan(case, tree)?, Sampling::new(case));
        let (mut patch_data, patch_layout, values) =
            (self.patch_data(case, &plan, None), &plan.patch_layout, case.values_per_cell());
        let before: usize = patch_layout.tree.cell_counts().take(patch_layout.own.start).sum();
        let mut cell = vec![0.0; patch_data.stride()];
        self.mesh.team.comm.agree(patch_layout.locals.chunks(BATCH).try_for_each(|locals| {
            let cells =
                || locals.iter().flat_map(|local| local.block.indices().map(move |index| (local, index)));
            let (mut states, mut flags) = (vec![0.0; cells().count() * values], vec![0; cells().count()]);
            fill(locals, before + locals[0].before, &mut states, &mut flags)?;
            for (((local, index), state), flag) in cells().zip(states.chunks_exact(values)).zip(flags) {
                let (last, halvings) = (cell.len() - 1, patch_layout.tree.levels.finest - local.patch.level);
                cell[..values].copy_from_slice(state);
                if last > values {
                    sampling.project(Layer::Background, halvings, index, &mut cell[values..last])?;
                }
                cell[last] = flag.into();
                patch_data.write(local.place(index), &cell);
            }
            Ok(())
        }))?;
        self.adopt(case, plan, patch_data);
        Ok(())
    }
}

impl Simulation {
    /// Collective: chooses the grid anew if the present one would not last a step of `dt`.
    pub(in crate::solver) fn adapt(&mut self, dt: f64) -> Result<()> {
        let (time, GridValidity { travelled, horizon }, Some(adapt)) =
            (self.report.time, self.validity, self.case.adapt)
        else {
            return Ok(());
        };
        if travelled + dt * self.reach <= MARGIN as f64 && time + dt <= horizon {
            return Ok(());
        }
        let (started, stages, case) = (Instant::now(), &mut self.stages, &self.case);
        let booked = (stages.timings.update, stages.halo.exchanging);
        let horizon = (time + 2.0 * (MARGIN as f64 / self.reach).clamp(dt, MOST_STEPS * dt)).min(f64::MAX);
        let tree =
            stages.next_tree(case, adapt, [just_after(time), horizon], self.validity == GridValidity::STALE);
        if let Some(tree) = tree {
            let plan = stages.plan(case, tree).inspect_err(|_| self.is_out_of_memory = true)?;
            let memories = case.has_memory().then(|| stages.boundaries.all_memories(&stages.mesh.team.comm));
            let mut new = stages.patch_data(case, &plan, Some(self.stepper.lend()));
            let old = stages.take_patch_data();
            let before = stages.mesh.layout.as_ref().expect("an adaptive grid has patches");
            let (transfer, sampling) =
                self.regridder.get_or_insert_with(|| (GridTransfer::new(case), Sampling::new(case)));
            transfer.carry((before, &old), (&plan.patch_layout, &mut new), sampling, &stages.mesh.team.comm);
            let spare = old.fields.into_iter().next().filter(|spare| spare.cells() == new.fields[0].cells());
            stages.adopt(case, plan, new);
            stages.follow_bodies(case)?;
            self.stepper.follow(&stages.state, spare);
            memories.inspect(|memories| stages.boundaries.recall_all(memories));
            stages.refresh(just_after(time));
            stages.read_flags(&mut self.troubled);
        }
        self.validity = GridValidity { travelled: 0.0, horizon };
        (stages.timings.update, stages.halo.exchanging) = booked;
        stages.timings.regridding += started.elapsed();
        stages.timings.regriddings += 1;
        Ok(())
    }
}
