//! Snapshots: the solution at one time, for a restart and for ParaView.

mod covered;
mod fields;
mod lattice;
mod line;
mod neighbours;
mod origins;
mod outlets;
mod overlap;
mod patch_reader;
mod patch_writer;
mod projector;
mod reader;

mod source;
mod writer;

pub(crate) use fields::field_names;
pub(crate) use line::Line;
pub(crate) use origins::Origins;
pub(crate) use patch_writer::Inventory;
pub(crate) use projector::Projector;
pub(crate) use reader::{Snapshot, Verdict};
pub(crate) use writer::{Contents, disk_needed};

/// Of a uniform grid and of an adaptive one. Raised only when an older release could no longer resume from the file.
const FORMAT_VERSIONS: [u32; 2] = [1, 2];
/// Of `/patches`: the level, the first cell on that, and the cells along each axis.
const PATCH_COLUMNS: usize = 5;

/// How far a run has come.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Position {
    pub time: f64,
    pub step: u64,
    /// The sum of the troubled share over the steps so far, in percent.
    pub troubled_sum: f64,
    pub troubled_max: f64,
    /// On an adaptive grid, the sum over the steps of its share of the finest grid's cells, in percent.
    pub cells_sum: f64,
}

const RANGES: &str = "ranges";
/// The attributes of a run with `time.steady`: the largest residual, and the last as a share of that.
const RESIDUAL: [&str; 2] = ["state/residual_largest", "state/residual"];
