//! The shapes of bodies, and the control volumes that they leave of the subcells.
//!
//! All of it is worked out on demand from the shapes, so every rank finds the same for any part of the grid.

mod cut;
mod edge;
mod fragment;
mod lattice;
mod outline;
mod shape;
mod volume;

pub(crate) use cut::{CellKind, CutGeometry};
pub(crate) use lattice::Subcell;
pub(crate) use outline::Outline;
pub(crate) use shape::{Point, Rectangle, Shape, Shapes};
pub(crate) use volume::{ControlVolume, Face, Wall};
