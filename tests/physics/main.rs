//! Several gases, viscosity and sources, against exact solutions.

#[path = "../common/mod.rs"]
mod common;
mod gases;
mod manufactured;
mod refusals;
mod sources;
mod viscous;

use shocklet::{Cell, Simulation};

/// The density, the two components of the velocity, and the internal energy for a unit volume, at a point of a cell.
fn gas_at(simulation: &Simulation, cell: &Cell, xi: [f64; 2]) -> [f64; 4] {
    let (dimensions, density) = (simulation.solution().dimensions(), cell.value_at(0, xi));
    let [u, v] = [1, 2].map(|n| if n <= dimensions { cell.value_at(n, xi) / density } else { 0.0 });
    [density, u, v, cell.value_at(dimensions + 1, xi) - 0.5 * density * (u * u + v * v)]
}

/// The root of a function that changes its sign once between two values.
fn root(mut ends: [f64; 2], function: impl Fn(f64) -> f64) -> f64 {
    let is_rising = function(ends[0]) < function(ends[1]);
    for _ in 0..60 {
        let middle = 0.5 * (ends[0] + ends[1]);
        ends[usize::from((function(middle) > 0.0) == is_rising)] = middle;
    }
    ends[0]
}

/// Prints a figure, which `--nocapture` shows, and asserts that it is small enough.
#[track_caller]
fn assert_below(name: &str, value: f64, limit: f64) {
    println!("{name}: {value:.2e}");
    assert!(value.abs() <= limit, "{name} is {value:e}, which is beyond {limit:e}");
}

fn largest(values: impl IntoIterator<Item = f64>) -> f64 {
    values.into_iter().map(f64::abs).max_by(f64::total_cmp).unwrap()
}
