//! A discontinuous Galerkin solver for flows with shocks.
//!
//! Load a [`Case`], make a [`Simulation`] of it in a [`World`], step it, and read its [`Solution`]
//! or its [`Decomposition`]. An [`Indicator`] of your own can take the place of the built-in ones.

#![warn(missing_docs)]
#![warn(clippy::undocumented_unsafe_blocks)]
// Kernels index small arrays in loops of constant length, which unroll where iterators may not.
#![allow(clippy::needless_range_loop)]

mod basis;
mod body;
mod case;
pub mod cli;
mod equations;
mod error;
mod grid;
mod import;
mod indicator;
mod limiter;
mod multiwavelet;
mod output;
mod parallel;
mod plot;
mod run;
mod scheme;
mod simd;
mod solver;
mod word;

pub use case::Case;
pub use error::{Error, Result};
pub use indicator::{Cell, Indicator, Solution};
pub use multiwavelet::{Decomposition, LevelStatistics};
pub use parallel::World;
pub use solver::{Norms, Simulation};

/// Runs the manual's example as a test.
#[cfg(doctest)]
#[doc = include_str!("../docs/library.md")]
struct Manual;
