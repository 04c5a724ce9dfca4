//! The domain's boundaries, which act through ghost cells.

pub(super) mod conditions;
mod ghost;
mod outlets;
