//! What is read off the solution: totals, extremes, the next step, probes, errors and warnings.

mod cold;
mod cut;
pub(super) mod kernel;
pub(super) mod norms;
pub(super) mod outcome;
mod probes;
pub(super) mod residual;
mod steady;
pub(super) mod suction;
pub(super) mod surface;
pub(super) mod totals;
pub(super) mod viscous_limit;
