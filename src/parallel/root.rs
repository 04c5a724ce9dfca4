//! Work that rank 0 does for all.

use mpi::Tag;
use mpi::traits::{Communicator, Destination, Source};

use super::Comm;
use crate::Result;

/// The highest that every MPI allows, and so none of the halos'.
const FOR_ROOT: Tag = 32767;
/// MPI counts in 32 bits.
const MESSAGE_BYTES: usize = 1 << 30;

impl Comm {
    /// Collective. Rank 0 gets the value of `work`, and every rank gets its error.
    pub fn on_root<T>(&self, work: impl FnOnce() -> Result<T>) -> Result<Option<T>> {
        self.agree(self.is_root().then(work).transpose())
    }

    /// Rank 0 must take the bytes with [`Self::receive_on_root`].
    pub fn send_to_root(&self, bytes: &[u8]) {
        let root = self.0.as_ref().expect("there is another rank").process_at_rank(0);
        bytes.chunks(MESSAGE_BYTES).for_each(|piece| root.send_with_tag(piece, FOR_ROOT));
    }

    /// `bytes` must be as long as what rank `from` sends.
    pub fn receive_on_root(&self, from: usize, bytes: &mut [u8]) {
        let sender = self.0.as_ref().expect("there is another rank").process_at_rank(from as i32);
        for piece in bytes.chunks_mut(MESSAGE_BYTES) {
            sender.receive_into_with_tag(piece, FOR_ROOT);
        }
    }
}
