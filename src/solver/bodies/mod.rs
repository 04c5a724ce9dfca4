//! A rank's cut cells and walls: their values, their exchange, and the forces on them.

pub(super) mod cells;
mod exchange;
mod passes;
pub(super) mod walls;
