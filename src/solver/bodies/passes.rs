//! What bodies add to a stage.

use std::time::Instant;

use super::walls::Walls;
use crate::Result;
use crate::case::Case;
use crate::grid::Field;
use crate::indicator::OTHER_BIT;
use crate::scheme::Step;
use crate::solver::stages::Stages;

impl Stages {
    /// Collective: finds the cut cells, the walls and the viscous edges on a new mesh.
    pub fn follow_bodies(&mut self, case: &Case) -> Result<()> {
        self.cut.iter_mut().try_for_each(|cut| cut.follow(&self.mesh, &self.state))?;
        self.walls = case.has_forces().then(|| Walls::new(case, &self.mesh, &self.state));
        self.viscous.iter_mut().for_each(|edges| edges.follow(&self.mesh, &self.state));
        Ok(())
    }

    /// Makes subcells of the cells beside the cut ones, whose values the cut cells take for means.
    pub fn flag_borders(&mut self) {
        let borders = self.cut.iter().filter(|_| self.scheme.has_subcells()).flat_map(|cut| &cut.flags[1]);
        borders.for_each(|&number| self.flags[number] |= OTHER_BIT);
    }

    /// Collective, before a stage: finds the new values of the cut cells, which the sweep then writes.
    pub fn advance_cut_cells(&mut self, step: Step, earlier: &Field) {
        let Self { cut: Some(cut), state, mesh, inadmissible, kernels, timings, .. } = self else { return };
        let started = Instant::now();
        cut.load(state);
        cut.advance(
            step,
            (earlier, &state.scales),
            (&*kernels.riemann_solver, kernels.terms.user_source.as_mut()),
            |place| inadmissible.push(mesh.number(place)),
        );
        timings.limiter += started.elapsed();
    }

    /// After the sweep of that stage.
    pub fn add_to_forces(&mut self, step: Step, is_first: bool) {
        let Some(walls) = &mut self.walls else { return };
        walls.add_stage(step, is_first, self.cut.as_ref());
        if let Some(edges) = &self.viscous {
            walls.add_friction(
                step,
                is_first,
                edges
                    .on_walls()
                    .chain(self.cut.iter().flat_map(|cut| &cut.fluxes.viscous.on_walls).map(|it| it.flux)),
            );
        }
    }
}
