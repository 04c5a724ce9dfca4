//! How the ranks' values reach a file, which depends on the file system and on MPI's I/O layer.

use std::fs::{File, TryLockError};

use hdf5::Dataset;

use super::disk;
use super::hyperslab::{Element, Hyperslab};
use crate::parallel::{Comm, IoFile, IoHints, Reduction};

/// ROMIO's default, for one rank on each node.
const BUFFER_BYTES: u64 = 16 << 20;

#[derive(Clone, Copy)]
pub(super) enum Route {
    /// Rank 0 alone has the file open, and writes for all.
    Root,
    Collective {
        /// The most bytes of the file that one write may span.
        span: Option<usize>,
        /// Whether the I/O layer is known to report every write that fails. OMPIO does not.
        trusted: bool,
    },
}

impl Route {
    /// Collective. ROMIO locks around every write to NFS whatever the hints say, and ends the job
    /// if it cannot. Nor is it safe for several hosts to write to one page there without a lock.
    pub fn must_be_root(comm: &Comm, file: &File) -> bool {
        let cannot_lock = || match file.try_lock_shared() {
            Ok(()) => file.unlock().is_err(),
            Err(refusal) => matches!(refusal, TryLockError::Error(_)),
        };
        let mut must = [u8::from(comm.size() == 1 || (disk::is_on_nfs(file) && cannot_lock()))];
        comm.reduce(&mut must, Reduction::Max);
        must[0] == 1
    }

    /// What to ask of MPI-IO.
    pub fn hints(across_nodes: bool) -> IoHints {
        // Gathering the ranks' pieces pays only across a network; on one host the page cache does it.
        // It also tells every host of an error on one. Sieving would need locks.
        let gather = if across_nodes { c"enable" } else { c"disable" };
        IoHints::new(&[(c"romio_cb_write", gather), (c"romio_ds_write", c"disable")])
    }

    /// Collective. The route for a file that ranks on so many nodes have opened with MPI-IO.
    pub fn through_mpi(comm: &Comm, file: &IoFile, nodes: u64) -> Self {
        let hints = file.hints();
        let number = |key| hints.get(key)?.parse::<u64>().ok();
        // ROMIO fills its buffers as often as a write needs. A rank that fails leaves that loop, and
        // waits for ever for those that stay in it. So no write may need a second round.
        let buffers =
            number(c"cb_nodes").unwrap_or(nodes) * number(c"cb_buffer_size").unwrap_or(BUFFER_BYTES);
        let mut facts = [buffers, u64::from(file.is_romios())];
        comm.reduce(&mut facts, Reduction::Min);
        // Half, because ROMIO may move the ends of a rank's share to those of the disk's blocks.
        Self::Collective { span: (nodes > 1).then_some(facts[0] as usize / 2), trusted: facts[1] == 1 }
    }

    /// Collective. Writes this rank's box of an array. Only ranks with the file open have `dataset`.
    pub fn write<T: Element>(
        self,
        comm: &Comm,
        dataset: Option<&Dataset>,
        slab: &Hyperslab,
        values: &[T],
    ) -> hdf5::Result<()> {
        match (self, dataset) {
            (_, None) => {
                comm.send_to_root(bytemuck::cast_slice(&slab.words()));
                comm.send_to_root(bytemuck::cast_slice(values));
                Ok(())
            }
            (Self::Root, Some(dataset)) => {
                slab.write(dataset, values, false)?;
                (1..comm.size()).try_for_each(|rank| write_for::<T>(comm, rank, dataset))
            }
            (Self::Collective { span: Some(span), .. }, Some(dataset)) => slab
                .bands(&dataset.shape(), span / size_of::<T>())
                .try_for_each(|(band, range)| band.write(dataset, &values[range], true)),
            (_, Some(dataset)) => slab.write(dataset, values, true),
        }
    }
}

fn write_for<T: Element>(comm: &Comm, rank: usize, dataset: &Dataset) -> hdf5::Result<()> {
    let mut words = vec![0_usize; 2 * dataset.ndim()];
    comm.receive_on_root(rank, bytemuck::cast_slice_mut(&mut words));
    let slab = Hyperslab::from_words(&words);
    let mut values = vec![T::zeroed(); slab.len()];
    comm.receive_on_root(rank, bytemuck::cast_slice_mut(&mut values));
    slab.write(dataset, &values, false)
}
