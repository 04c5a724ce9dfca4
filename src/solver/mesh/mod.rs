//! A rank's part of either kind of grid, and the exchange of its ghost cells.

pub(super) mod edge_sweep;
pub(super) mod exchange;
pub(super) mod occupancy;
pub(super) mod patches;
pub(super) mod trimming;
