//! What a run writes. The only place that calls HDF5.

mod checksum;
mod claim;
pub(crate) mod coefficients;
mod disk;
mod file;
mod flusher;
mod folder;
mod holder;
mod hyperslab;
mod layout;
mod library;
pub(crate) mod names;
mod route;
mod seal;
mod snapshot;
mod step_log;
mod target;
pub(crate) mod xdmf;

pub(crate) use disk::replace;
pub(crate) use file::NewFile;
pub(crate) use folder::Folder;
pub(crate) use layout::Layout;
pub(crate) use library::forgo_hdf5_locks;
pub(crate) use snapshot::{
    Contents, Inventory, Line, Origins, Position, Projector, Snapshot, Verdict, disk_needed, field_names,
};
pub(crate) use step_log::StepLog;
