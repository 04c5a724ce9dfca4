//! `shocklet plot`.

use std::path::PathBuf;

use crate::output::Snapshot;
use crate::output::names::{self, RestartPoint};
use crate::{Error, Result, World, plot};

#[derive(clap::Args)]
pub(super) struct Args {
    /// The folder that a run wrote, or is writing
    dir: PathBuf,
    /// The snapshot to show: its number, or a file in DIR such as last_good.h5 [default: the last]
    #[arg(long)]
    snapshot: Option<String>,
}

/// One process does this, without MPI.
pub(super) fn execute(args: &Args, world: &World) -> Result<u8> {
    let path = args.snapshot_path()?;
    for picture in plot::draw_run(&args.dir, &Snapshot::open(&path)?)? {
        super::print(world, &format!("{}\n", picture.display()));
    }
    Ok(0)
}

impl Args {
    fn snapshot_path(&self) -> Result<PathBuf> {
        let Some(chosen) = &self.snapshot else {
            return names::snapshots(&self.dir)?.pop().ok_or_else(|| {
                let dir = self.dir.display();
                Error::Input(format!("{dir} holds no snapshot; name the folder of a run, such as out/sod"))
            });
        };
        let numbered = chosen.parse().map(|snapshot| RestartPoint { snapshot, checkpoint: None }.name());
        Ok(self.dir.join(numbered.as_ref().unwrap_or(chosen)))
    }
}
