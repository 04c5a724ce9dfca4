//! Starting and ending MPI.

use mpi::Threading;
use mpi::environment::Universe;

use super::abort::abort_on_panic;
use super::{Comm, Launch, open_mpi};
use crate::{Error, Result};

/// The processes that work on a problem together. It must outlive whatever was made with it.
pub struct World {
    comm: Comm,
    _universe: Option<Universe>,
}

impl World {
    /// This process alone, without MPI. A program may have any number of these.
    pub fn serial() -> Self {
        Self { comm: Comm::serial(), _universe: None }
    }

    /// Starts MPI, which a process can do once, before it starts any thread. Only the calling
    /// thread may then call MPI. A process that is alone in a Slurm step does without.
    ///
    /// From then on a panic on any rank ends the whole job, so that no rank is left waiting.
    /// Copies that a launcher started and that MPI cannot join each get an error.
    pub fn mpi() -> Result<Self> {
        Self::join(Launch::detect())
    }

    pub(crate) fn join(launch: Launch) -> Result<Self> {
        if launch == Launch::Alone {
            abort_on_panic();
            return Ok(Self::serial());
        }
        open_mpi::set_defaults(launch);
        if open_mpi::is_stranded() {
            return if launch.has_company() { Err(launch.not_joined()) } else { Self::join(Launch::Alone) };
        }
        // Other threads flush files and keep the claim on a folder. None of them calls MPI.
        let (universe, threading) = mpi::initialize_with_threading(Threading::Funneled)
            .ok_or_else(|| Error::Failed("MPI was already started in this process".into()))?;
        let world = Self { comm: Comm::new(universe.world()), _universe: Some(universe) };
        if world.size() == 1 && launch.has_company() {
            return Err(launch.not_joined());
        }
        if threading < Threading::Funneled && world.rank() == 0 {
            log::warn!("this MPI was built without support for threads, and writing results uses some");
        }
        abort_on_panic();
        Ok(world)
    }

    /// This process's number, from 0.
    pub fn rank(&self) -> usize {
        self.comm.rank()
    }

    /// The number of processes.
    pub fn size(&self) -> usize {
        self.comm.size()
    }

    pub(crate) fn comm(&self) -> &Comm {
        &self.comm
    }
}
