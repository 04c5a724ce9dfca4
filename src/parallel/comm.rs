//! Collective operations on a group of ranks.

use mpi::collective::SystemOperation;
use mpi::datatype::Equivalence;
use mpi::raw::AsRaw;
use mpi::topology::{Color, SimpleCommunicator};
use mpi::traits::{Communicator, CommunicatorCollectives, Root};

use crate::{Error, Result};

/// How values from all ranks are combined. A sum of floats would depend on the rank count, so
/// results are summed as integers.
#[derive(Clone, Copy)]
pub(crate) enum Reduction {
    Max,
    Min,
    Sum,
}

/// A group of ranks, or one process without MPI. Every rank must join every call.
pub(crate) struct Comm(pub(super) Option<SimpleCommunicator>);

impl Comm {
    pub(super) fn new(communicator: SimpleCommunicator) -> Self {
        Self(Some(communicator))
    }

    pub fn serial() -> Self {
        Self(None)
    }

    pub fn rank(&self) -> usize {
        self.0.as_ref().map_or(0, |comm| comm.rank() as usize)
    }

    pub fn size(&self) -> usize {
        self.0.as_ref().map_or(1, |comm| comm.size() as usize)
    }

    pub fn is_root(&self) -> bool {
        self.rank() == 0
    }

    /// The handle that parallel HDF5 needs.
    pub fn raw(&self) -> Option<mpi::ffi::MPI_Comm> {
        self.0.as_ref().map(AsRaw::as_raw)
    }

    /// The ranks that passed the same colour, in their present order.
    pub fn split(&self, colour: usize) -> Self {
        Self(self.0.as_ref().and_then(|comm| comm.split_by_color(Color::with_value(colour as i32))))
    }

    /// The ranks that share this rank's memory.
    pub fn node(&self) -> Self {
        Self(self.0.as_ref().map(|comm| comm.split_shared(comm.rank())))
    }

    pub fn barrier(&self) {
        if let Some(comm) = &self.0 {
            comm.barrier();
        }
    }

    /// Replaces each value by its reduction over the ranks, without allocating.
    pub fn reduce<T: Equivalence + Copy + Default>(&self, values: &mut [T], reduction: Reduction) {
        const PIECE: usize = 1024;
        let Some(comm) = self.0.as_ref().filter(|comm| comm.size() > 1) else { return };
        let operation = match reduction {
            Reduction::Max => SystemOperation::max(),
            Reduction::Min => SystemOperation::min(),
            Reduction::Sum => SystemOperation::sum(),
        };
        let mut own = [T::default(); PIECE];
        for piece in values.chunks_mut(PIECE) {
            let own = &mut own[..piece.len()];
            own.copy_from_slice(piece);
            comm.all_reduce_into(&*own, piece, operation);
        }
    }

    /// Gives every rank the `bytes` of rank `from`.
    pub fn broadcast(&self, from: usize, bytes: &mut Vec<u8>) {
        let Some(comm) = &self.0 else { return };
        let source = comm.process_at_rank(from as i32);
        let mut length = bytes.len() as u64;
        source.broadcast_into(&mut length);
        bytes.resize(length as usize, 0);
        // An empty vector points at address 1, which Open MPI takes for MPI_IN_PLACE.
        if length > 0 {
            source.broadcast_into(&mut bytes[..]);
        }
    }

    /// Turns an error on any rank into the same error, the lowest rank's, on all of them.
    pub fn agree<T>(&self, result: Result<T>) -> Result<T> {
        // Signed, because MPICH 4.0 compares unsigned integers as if they were.
        let mut first = [if result.is_err() { self.rank() as i64 } else { i64::MAX }];
        self.reduce(&mut first, Reduction::Min);
        if first[0] == i64::MAX {
            return result;
        }
        let mut bytes = Vec::new();
        if let Err(error) = result {
            bytes = error.to_string().into_bytes();
            bytes.push(u8::from(matches!(error, Error::Input(_))));
        }
        self.broadcast(first[0] as usize, &mut bytes);
        let kind = if bytes.pop() == Some(1) { Error::Input } else { Error::Failed };
        Err(kind(String::from_utf8_lossy(&bytes).into_owned()))
    }
}
