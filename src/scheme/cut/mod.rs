//! A second-order finite-volume scheme for the control volumes of cut cells.
//!
//! The kernels of all other terms take a cut cell for a solid one. Before a sweep, this scheme finds the new values of
//! the cut cells and the fluxes through their faces to plain cells, which then take the place of the sweep's own.

mod borders;
mod fluxes;
mod mesh;
mod riemann;
mod slopes;
mod update;
mod viscous;

pub(crate) use fluxes::CutFluxes;
pub(crate) use mesh::CutMesh;
pub(crate) use riemann::{RiemannSolver, riemann_solver};
pub(crate) use slopes::CutState;
pub(crate) use update::{advance, finish};
