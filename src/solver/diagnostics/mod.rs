//! What is read off the solution: totals, extremes, the next step, probes, errors and warnings.

mod cold;
pub(super) mod kernel;
pub(super) mod norms;
pub(super) mod outcome;
mod probes;
pub(super) mod suction;
pub(super) mod totals;
