//! Alpert's multiwavelets: the filters, and the full transform on a block and across ranks.

mod axis;
mod compression;
mod decomposition;
mod filters;
mod halving;
mod kernels;
mod levels;
mod transform;

pub use decomposition::Decomposition;
pub(crate) use filters::Filters;
pub(crate) use halving::Halving;
pub use levels::LevelStatistics;
pub(crate) use levels::{bands, level_statistics};
use transform::Transform;
