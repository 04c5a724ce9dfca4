//! `shocklet resample`.

use std::path::PathBuf;
use std::rc::Rc;

use super::targets;
use crate::case::Case;
use crate::output::{Contents, Projector, Snapshot};
use crate::parallel::Team;
use crate::solver::Simulation;
use crate::{Error, Result, World};

#[derive(clap::Args)]
pub(super) struct Args {
    /// A snapshot of an adaptive or a uniform run
    snapshot: PathBuf,
    /// The snapshot to write
    #[arg(long, value_name = "FILE")]
    out: PathBuf,
    /// The cells along each axis [default: those of the finest grid]
    #[arg(long, num_args = 1..=2, value_names = ["NX", "NY"], value_parser = clap::value_parser!(u64).range(1..))]
    cells: Vec<u64>,
    /// Replace FILE if it exists
    #[arg(long)]
    force: bool,
}

pub(super) fn execute(args: &Args, world: &World) -> Result<u8> {
    let comm = world.comm();
    let snapshot = Rc::new(comm.agree(Snapshot::open(&args.snapshot))?);
    let (case, position) = (args.uniform_case(&snapshot.case)?, snapshot.position);
    comm.on_root(|| targets::prepare(&[&args.out], &args.snapshot, args.force))?;
    targets::warn_of_damage(comm, &args.snapshot)?;
    let Some(team) = Team::new(comm, &case.grid) else { return Ok(0) };
    let is_same = case.grid.cells == snapshot.case.grid.cells;
    let simulation = Simulation::restore(
        &case,
        team,
        position.time,
        position.step,
        |team, field, flags| match is_same {
            true => {
                snapshot.read_field(team, field).and_then(|()| snapshot.read_troubled(&team.block, flags))
            }
            false => Projector::new(Rc::clone(&snapshot), &case).fill(&team.block, field, flags),
        },
        |team, axis, side, memories| {
            if is_same { snapshot.read_memories(&team.block, axis, side, memories) } else { Ok(()) }
        },
    )?;
    Contents::new(&simulation, position).write(&args.out)?;
    log::info!("wrote {}", args.out.display());
    Ok(0)
}

impl Args {
    fn uniform_case(&self, stored: &Case) -> Result<Case> {
        let (dimensions, mut settings) = (stored.grid.dimensions, vec!["grid.adapt=false".to_owned()]);
        if self.cells.len() == dimensions {
            settings.push(format!("grid.cells={:?}", self.cells));
        } else if !self.cells.is_empty() {
            let wanted = ["one count", "two counts, NX and NY"][dimensions - 1];
            return Err(Error::Input(format!(
                "{} is {dimensions}D, so --cells takes {wanted}",
                self.snapshot.display()
            )));
        }
        stored.with(&settings)
    }
}
