//! The viscous terms at boundaries, bodies and changes of level, and their limit on the step.

pub(super) mod edges;
mod passes;
