//! Making a simulation, from a case's initial state or from a snapshot.

use super::adapt::first::{chunks, first_tree};
use super::adapt::validity::GridValidity;
use super::diagnostics::residual::Residual;
use super::initial::{DataFiles, Layer, Sampling};
use super::kernels::{Kernels, Problem};
use super::memory::check_team_memory;
use super::ranges::Ranges;
use super::simulation::{Report, Simulation};
use super::stages::Stages;
use super::time_scheme::TimeStepper;
use crate::basis::Basis;
use crate::case::{Adapt, Case, Source, just_after};
use crate::equations::Memory;
use crate::grid::{Field, Partition, Tree};
use crate::indicator::{Custom, Indicator};
use crate::parallel::{Comm, Reduction, Team, World};
use crate::simd::InstructionSet;
use crate::{Error, Result};

impl Simulation {
    /// Collective: samples and limits the initial state, with an instruction set that must be available,
    /// and perhaps with another indicator than the case's.
    pub(crate) fn start_on(
        case: &Case,
        team: Team,
        files: DataFiles,
        set: Result<InstructionSet>,
        indicator: Option<Box<dyn Indicator>>,
    ) -> Result<Self> {
        let mut kernels = kernels(case, &team, set)?;
        if let Some(indicator) = indicator {
            kernels.detectors = vec![Box::new(Custom::new(indicator, case.scheme.degree))];
        }
        Self::start_with(case, team, files, kernels)
    }

    pub(super) fn start_with(case: &Case, team: Team, files: DataFiles, kernels: Kernels) -> Result<Self> {
        let stages = match case.adapt {
            Some(adapt) => first_patches(case, adapt, files, Stages::new(case, team, kernels)?)?,
            None => filled(case, team, kernels, |team, state, _| {
                Sampling::of_the_start(case, files, &team.comm, [team.block].into_iter())?.fill(
                    Layer::State,
                    &team.block,
                    state,
                )
            })?,
        };
        case.warn_of_idle_rules(&stages.mesh.team.comm, true);
        let mut simulation = Self::with_stages(case, stages)?;
        simulation.settle(0.0, 0)?;
        simulation.limit_afresh().map(|()| simulation)
    }

    /// Collective: flags and limits a state that this simulation's scheme did not make.
    pub(crate) fn limit_afresh(&mut self) -> Result<()> {
        let Report { time, step, .. } = self.report;
        self.stages.balance.iter_mut().for_each(|balance| balance.begin_step(&self.stages.state));
        self.stages.scan();
        self.stages.limit(just_after(time), true);
        self.settle(time, step)
    }

    /// Collective: continues from a state and its flags, `[j][i]`, which `fill` writes, and
    /// from the outlets' memories on each axis and side. Everything else follows from those.
    pub(crate) fn restore(
        case: &Case,
        team: Team,
        time: f64,
        step: u64,
        fill: impl FnOnce(&Team, &mut Field, &mut [u8]) -> Result<()>,
        recall: impl Fn(&Team, usize, usize, &mut [Memory]) -> Result<()>,
    ) -> Result<Self> {
        let kernels = kernels(case, &team, InstructionSet::preferred())?;
        let mut simulation = Self::with_stages(case, filled(case, team, kernels, fill)?)?;
        let (team, boundaries) = (&simulation.stages.mesh.team, &mut simulation.stages.boundaries);
        team.comm.agree(boundaries.recall(|axis, side, memories| recall(team, axis, side, memories)))?;
        simulation.settle(time, step)?;
        Ok(simulation)
    }

    /// The same on an adaptive grid. `fill` is given the number of a cell among all, and room for
    /// the states and flags from there on.
    pub(crate) fn restore_patches(
        case: &Case,
        team: Team,
        (time, step, validity): (f64, u64, GridValidity),
        tree: Tree,
        mut fill: impl FnMut(usize, &mut [f64], &mut [u8]) -> Result<()>,
        memories: &[Vec<Memory>; 4],
    ) -> Result<Self> {
        let kernels = kernels(case, &team, InstructionSet::preferred())?;
        let mut stages = Stages::new(case, team, kernels)?;
        stages.start_on(case, tree, |_, first, states, flags| fill(first, states, flags))?;
        stages.boundaries.recall_all(memories);
        let mut simulation = Self { validity, ..Self::with_stages(case, stages)? };
        simulation.settle(time, step).map(|()| simulation)
    }

    /// Takes it from a snapshot, if the case asks for one.
    pub(crate) fn recall_residual(&mut self, residual: Option<Residual>) {
        self.report.residual = self.report.residual.map(|unknown| residual.unwrap_or(unknown));
    }

    /// Collective: takes the ranges from a snapshot, in place of those of its state.
    pub(crate) fn recall_ranges(&mut self, ranges: Ranges) -> Result<()> {
        self.stages.ranges = ranges;
        self.settle(self.report.time, self.report.step)
    }

    /// Collective.
    fn with_stages(case: &Case, mut stages: Stages) -> Result<Self> {
        stages.follow_bodies(case)?;
        stages.cut.iter_mut().for_each(|cut| cut.unify(&mut stages.state, &stages.mesh.bands));
        Ok(Self {
            loads: Vec::new(),
            case: case.clone(),
            basis: Basis::new(case.scheme.degree),
            stepper: TimeStepper::new(case.time.scheme, &stages.state),
            troubled: Vec::new(),
            stages,
            report: Report { residual: case.time.steady.map(|_| Residual::UNKNOWN), ..Report::default() },
            rate: 0.0,
            reach: 0.0,
            viscous_rate: 0.0,
            // The first grid knows nothing of a source.
            validity: if case.source.as_ref().is_some_and(Source::depends_on_place) {
                GridValidity::STALE
            } else {
                GridValidity::FIRST
            },
            regridder: None,
            readings: [(); 2].map(|()| vec![0; case.probe_columns().len()]),
            collapse: Default::default(),
            suction: Default::default(),
            is_out_of_memory: false,
            request: 0,
            has_warned_of_cold: false,
        })
    }

    /// Takes the present state as that of a time and step.
    fn settle(&mut self, time: f64, step: u64) -> Result<()> {
        let Stages { ranges, state, mesh, .. } = &mut self.stages;
        if *ranges == Ranges::EMPTY {
            let places =
                mesh.patches().iter().flat_map(|local| local.block.indices().map(|cell| local.place(cell)));
            ranges.cover_cells(&self.case, state, places);
            ranges.reduce(&mesh.team.comm);
        }
        self.stages.refresh(just_after(time));
        self.remember(0.0, time);
        let outcome = self.examine(None, f64::INFINITY, time)?;
        if let Some((_, cell)) = outcome.fault {
            return Err(Error::Input(format!(
                "the state at t = {time} cannot be held in 64-bit floats: in {} it overflows, or its pressure is lost \
                 beside its kinetic energy; choose other units or a lower Mach number",
                self.describe_cell(cell)
            )));
        }
        self.accept(&outcome, Report { time, step, ..outcome.report });
        self.press_on_walls();
        Ok(())
    }
}

/// Collective: the stages on a uniform grid, whose state and flags `fill` writes.
fn filled(
    case: &Case,
    team: Team,
    kernels: Kernels,
    fill: impl FnOnce(&Team, &mut Field, &mut [u8]) -> Result<()>,
) -> Result<Stages> {
    let (mut stages, sampling) = (Stages::new(case, team, kernels)?, Sampling::new(case));
    let (block, dimensions, points) = (stages.mesh.team.block, case.grid.dimensions, case.points_per_cell());
    let sampled = |stages: &Stages, layer: Layer, variables: usize| {
        let mut field = Field::new(&block, dimensions, variables * points, stages.kernels.lanes);
        field.occupy_as(&stages.state);
        stages.mesh.team.comm.agree(sampling.fill(layer, &block, &mut field)).map(|()| field)
    };
    if case.gravity.constant().is_none() {
        stages.gravity = Some(sampled(&stages, Layer::Gravity, dimensions)?);
    }
    if case.has_equilibrium() {
        stages.keep_balanced(sampled(&stages, Layer::Equilibrium, case.all_variables())?, case);
    }
    stages.mesh.team.comm.agree(fill(&stages.mesh.team, &mut stages.state, &mut stages.flags))?;
    Ok(stages)
}

/// Collective: gives the stages the first grid, with the initial state on it.
fn first_patches(case: &Case, adapt: Adapt, files: DataFiles, mut stages: Stages) -> Result<Stages> {
    let (comm, kernels) = (&stages.mesh.team.comm, &stages.kernels);
    let sampling = Sampling::of_the_start(case, files, comm, chunks(&adapt.levels(&case.grid), comm))?;
    let (tree, ranges) = first_tree(case, adapt, &sampling, comm, &*kernels.norms, kernels.lanes)?;
    stages.ranges = ranges;
    let transfer_limiter = case.transfer_limiter();
    stages.start_on(case, tree, |locals, _, states, _| {
        let cells = locals
            .iter()
            .flat_map(|local| local.block.indices().map(|cell| (adapt.halvings - local.patch.level, cell)));
        for ((halvings, cell), state) in cells.zip(states.chunks_exact_mut(case.values_per_cell())) {
            sampling.project(Layer::State, halvings, cell, state)?;
            if halvings > 0 {
                transfer_limiter.limit(state, halvings, cell);
            }
        }
        Ok(())
    })?;
    Ok(stages)
}

/// Collective: the grid that an adaptive case starts on, without holding any state.
pub(crate) fn first_grid(case: &Case, adapt: Adapt, files: DataFiles, comm: &Comm) -> Result<Tree> {
    let kernels = kernels(case, &Team::for_patches(comm, &case.grid), InstructionSet::preferred())?;
    let sampling = Sampling::of_the_start(case, files, comm, chunks(&adapt.levels(&case.grid), comm))?;
    first_tree(case, adapt, &sampling, comm, &*kernels.norms, kernels.lanes).map(|(tree, _)| tree)
}

/// Collective. The ranks that a uniform grid is too small for get `None`; rank 0 never does.
pub(crate) fn team_for(case: &Case, all: &Comm) -> Option<Team> {
    if case.adapt.is_some() { Some(Team::for_patches(all, &case.grid)) } else { Team::new(all, &case.grid) }
}

/// Collective. All ranks of the world, or an error.
pub(crate) fn whole_team(case: &Case, world: &World) -> Result<Team> {
    let usable =
        if case.adapt.is_some() { world.size() } else { Partition::new(&case.grid, world.size()).ranks() };
    let team = (usable == world.size()).then(|| team_for(case, world.comm())).flatten();
    team.ok_or_else(|| Error::Input(format!("this grid can use {usable} of the {} ranks", world.size())))
}

/// Collective. Ranks share the layout of their rows, so all take the least capable set of any.
fn kernels(case: &Case, team: &Team, set: Result<InstructionSet>) -> Result<Kernels> {
    let mut least = [team.comm.agree(set)? as u64];
    team.comm.reduce(&mut least, Reduction::Min);
    let set = InstructionSet::available().find(|&set| set as u64 == least[0]);
    let set = team
        .comm
        .agree(set.ok_or_else(|| Error::Input("the ranks have no instruction set in common".into())))?;
    check_team_memory(case, team)?;
    Ok(Problem { case, team, set }.kernels())
}
