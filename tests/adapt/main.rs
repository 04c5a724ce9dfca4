//! Adaptive grids.

mod accuracy;
#[path = "../common/mod.rs"]
mod common;
mod files;
mod properties;
mod ranks;

use common::case_file;
use shocklet::{Cell, Simulation};

/// A blast and a dense blob in a wind, with room for coarse cells around them.
const GAS: &str = "density = '1 + 3*((x - 0.9)^2 + (y - 0.2)^2 < 0.003)', velocity = [0.7, -0.4], \
                   pressure = '1 + 30*((x - 0.3)^2 + (y - 0.93)^2 < 0.002)'";
const TUBE: &str =
    "density = '1 + 3*(abs(x - 0.9) < 0.02)', velocity = 0.7, pressure = '1 + 30*(abs(x - 0.3) < 0.01)'";

fn volume(cell: &Cell) -> f64 {
    cell.spacing().iter().product()
}

fn total(simulation: &Simulation, variable: usize) -> f64 {
    simulation.solution().cells().map(|cell| volume(&cell) * cell.mean(variable)).sum()
}

/// The levels that hold any cells.
fn levels(simulation: &Simulation) -> usize {
    simulation.solution().cells().map(|cell| cell.level()).collect::<std::collections::BTreeSet<_>>().len()
}

/// The mean of a variable in each of `cells` equal parts of the unit interval or square, row by row.
/// A larger cell gives each of its parts the value at their centre.
fn on_grid(simulation: &Simulation, variable: usize, cells: [usize; 2]) -> Vec<f64> {
    let mut means = vec![0.0; cells[0] * cells[1]];
    for cell in simulation.solution().cells() {
        let sizes = [0, 1].map(|axis| cell.spacing()[axis] * cells[axis] as f64);
        let parts = sizes.map(|size| size.round().max(1.0) as usize);
        for part in (0..parts[0] * parts[1]).map(|n| [n % parts[0], n / parts[0]]) {
            let xi = [0, 1].map(|axis| (2 * part[axis] + 1) as f64 / parts[axis] as f64 - 1.0);
            let [i, j] = [0, 1].map(|axis| (cell.position(xi)[axis] * cells[axis] as f64) as usize);
            let value = if parts == [1; 2] { cell.mean(variable) } else { cell.value_at(variable, xi) };
            means[j * cells[0] + i] += value * sizes[0].min(1.0) * sizes[1].min(1.0);
        }
    }
    means
}

fn mean_difference(a: &[f64], b: &[f64]) -> f64 {
    assert_eq!(a.len(), b.len());
    a.iter().zip(b).map(|(a, b)| (a - b).abs()).sum::<f64>() / a.len() as f64
}
