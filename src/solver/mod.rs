//! The scheme in time and on many ranks: the mesh, boundaries, stages, steps and regridding.

mod adapt;
mod balance;
mod bodies;
mod boundary;
mod collapse;
mod diagnostics;
mod flatten;
mod ghosts;
mod initial;
mod kernels;
mod memory;
mod mesh;
mod prediction;
mod ranges;
mod setup;
mod simulation;
mod stage;
mod stages;
mod step;
mod sweep;
#[cfg(all(test, target_arch = "x86_64"))]
mod tests;
mod time_scheme;
mod timings;
mod viscous;

pub(crate) use adapt::validity::GridValidity;
pub use diagnostics::norms::Norms;
pub(crate) use diagnostics::residual::Residual;
pub(crate) use diagnostics::surface::SurfacePoint;
pub(crate) use diagnostics::viscous_limit::ViscousLimit;
pub(crate) use initial::{DataFiles, InitialData};
pub(crate) use memory::{check_memory, memory_needed, memory_of_patches};
pub(crate) use ranges::Ranges;
pub(crate) use setup::{first_grid, team_for, whole_team};
pub(crate) use simulation::Report;
pub use simulation::Simulation;
