//! Bodies, round geometry, tracers, probes, and starts from a file.

mod centred;
mod columns;
#[path = "../common/mod.rs"]
mod common;
mod cut;
mod extremes;
mod geometry;
mod probes;
mod refusals;
mod samples;
mod snapshots;
mod solids;
mod tables;
mod together;
mod tracers;

use common::solve::{fluid, start, total};
use proptest::test_runner::{Config, RngSeed};
use shocklet::Simulation;

/// A blast and a dense blob in a wind.
const GAS: &str = "density = '1 + 3*((x - 0.8)^2 + (y - 0.2)^2 < 0.01)', velocity = [0.7, -0.4], \
                   pressure = '1 + 30*((x - 0.3)^2 + (y - 0.8)^2 < 0.01)'";
const TUBE: &str =
    "density = '1 + 3*(abs(x - 0.8) < 0.05)', velocity = 0.7, pressure = '1 + 30*(abs(x - 0.2) < 0.05)'";
const SCHEMES: [&str; 4] = [
    "",
    "scheme.limiter=moment",
    "indicator.kind=multiwavelet",
    "indicator.kind=multiwavelet scheme.limiter=subcell",
];

fn seeded(cases: u32) -> Config {
    Config { cases, failure_persistence: None, rng_seed: RngSeed::Fixed(13), ..Default::default() }
}

fn after_steps(case: &str, settings: &str, steps: usize) -> Simulation {
    let mut simulation = start(case, settings);
    for _ in 0..steps {
        simulation.step_towards(1e3).unwrap_or_else(|error| panic!("{settings}: {error}"));
    }
    simulation
}

fn fluid_means(simulation: &Simulation, variable: usize) -> Vec<f64> {
    fluid(simulation).map(|cell| cell.mean(variable)).collect()
}
