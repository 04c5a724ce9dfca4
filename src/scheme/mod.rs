//! The discretisation in space, with a file or a folder for each term. Nothing here communicates.

mod advance;
mod at_rest;
mod correction;
mod cut;
mod divergence;
mod face_list;
mod faces;
mod flux_buffer;
mod fluxes;
mod geometry;
mod gravity;
mod mixture;
mod mortar;
mod one_step;
mod operator;
mod predictor;
mod source;
mod step;
mod subcell;
mod terms;
mod tracers;
mod update;
mod user_source;
mod viscosity;

pub(crate) use advance::Advance;
pub(crate) use cut::{CutFluxes, CutMesh, CutState, RiemannSolver, advance, finish, riemann_solver};
pub(crate) use face_list::FaceList;
pub(crate) use one_step::OneStep;
pub(crate) use step::Step;
pub(crate) use subcell::SubcellStore;
pub(crate) use terms::{Fields, Terms};
pub(crate) use update::update_flops;
pub(crate) use user_source::UserSource;
pub(crate) use viscosity::{Contact, Edge, EdgeFluxes, WallFlux, edge_fluxes};
