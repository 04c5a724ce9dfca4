//! Making a simulation, from a case's initial state or from a snapshot.

use super::initial::{initial_state, sample};
use super::kernels::{Kernels, Problem};
use super::memory::check_team_memory;
use super::runge_kutta::RungeKutta;
use super::stage::Stages;
use super::{Report, Simulation};
use crate::basis::Basis;
use crate::case::{Case, just_after};
use crate::equations::Memory;
use crate::grid::{Field, Partition};
use crate::indicator::{Custom, Indicator};
use crate::parallel::{Reduction, Team, World};
use crate::simd::InstructionSet;
use crate::{Error, Result};

impl Simulation {
    /// Collective: divides the grid among the world's ranks, and samples and limits the initial state.
    pub fn new(case: &Case, world: &World) -> Result<Self> {
        Self::start(case, whole_team(case, world)?)
    }

    /// Like [`Self::new`], with an indicator of your own in place of the case's.
    pub fn with_indicator(case: &Case, world: &World, indicator: impl Indicator + 'static) -> Result<Self> {
        let team = whole_team(case, world)?;
        let mut kernels = kernels(case, &team, InstructionSet::preferred())?;
        kernels.detectors = vec![Box::new(Custom::new(Box::new(indicator), case.scheme.degree))];
        Self::start_with(case, team, kernels)
    }

    /// Collective: [`Self::new`] on the ranks that have a block.
    pub(crate) fn start(case: &Case, team: Team) -> Result<Self> {
        Self::start_on(case, team, InstructionSet::preferred())
    }

    /// The same with a given instruction set, which must be available.
    pub(crate) fn start_on(case: &Case, team: Team, set: Result<InstructionSet>) -> Result<Self> {
        let kernels = kernels(case, &team, set)?;
        Self::start_with(case, team, kernels)
    }

    pub(super) fn start_with(case: &Case, team: Team, kernels: Kernels) -> Result<Self> {
        let mut simulation =
            Self::filled(case, team, kernels, |team, state, _| initial_state(case, team, state))?;
        simulation.settle(0.0, 0)?;
        simulation.limit_afresh().map(|()| simulation)
    }

    /// Collective: flags and limits a state that this simulation's scheme did not make.
    pub(crate) fn limit_afresh(&mut self) -> Result<()> {
        let Report { time, step, .. } = self.report;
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
        let mut simulation = Self::filled(case, team, kernels, fill)?;
        let Stages { team, boundaries, .. } = &mut simulation.stages;
        team.comm.agree(boundaries.recall(|axis, side, memories| recall(team, axis, side, memories)))?;
        simulation.settle(time, step)?;
        Ok(simulation)
    }

    fn filled(
        case: &Case,
        team: Team,
        kernels: Kernels,
        fill: impl FnOnce(&Team, &mut Field, &mut [u8]) -> Result<()>,
    ) -> Result<Self> {
        let mut stages = Stages::new(case, team, kernels);
        if case.has_equilibrium() {
            let mut field = stages.state.clone();
            let sampled = sample(case, stages.team.block, &mut field, |point| {
                case.equilibrium_state(point).expect("it is named")
            });
            stages.team.comm.agree(sampled)?;
            stages.keep_balanced(field);
        }
        stages.team.comm.agree(fill(&stages.team, &mut stages.state, &mut stages.flags))?;
        Ok(Self {
            case: case.clone(),
            basis: Basis::new(case.scheme.degree),
            runge_kutta: RungeKutta::new(case.time.scheme, &stages.state),
            troubled: stages.flags.clone(),
            stages,
            report: Report::default(),
            rate: 0.0,
            request: 0,
            has_warned_of_cold: false,
        })
    }

    /// Takes the present state as that of a time and step.
    fn settle(&mut self, time: f64, step: u64) -> Result<()> {
        self.stages.refresh(just_after(time));
        self.remember(0.0, time);
        let outcome = self.examine(None, f64::INFINITY)?;
        if let Some((_, cell)) = outcome.fault {
            return Err(Error::Input(format!(
                "the state at t = {time} cannot be held in 64-bit floats: in {} it overflows, or its pressure is lost \
                 beside its kinetic energy; choose other units or a lower Mach number",
                self.describe_cell(cell)
            )));
        }
        self.accept(&outcome, Report { time, step, ..outcome.report });
        Ok(())
    }
}

fn whole_team(case: &Case, world: &World) -> Result<Team> {
    let usable = Partition::new(&case.grid, world.size()).ranks();
    let team = (usable == world.size()).then(|| Team::new(world.comm(), &case.grid)).flatten();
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
    team.comm.agree(Problem { case, team, set }.kernels())
}
