//! Snapshots: the solution at one time, for a restart and for ParaView.

mod fields;
mod outlets;
mod reader;
mod source;
mod writer;

pub(crate) use fields::field_names;
pub(crate) use reader::{Snapshot, Verdict};
pub(crate) use writer::{Contents, disk_needed};

/// Raised only when an older release could no longer resume from the file.
const FORMAT_VERSION: u32 = 1;

/// How far a run has come.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Position {
    pub time: f64,
    pub step: u64,
    /// The sum of the troubled share over the steps so far, in percent.
    pub troubled_sum: f64,
    pub troubled_max: f64,
}
