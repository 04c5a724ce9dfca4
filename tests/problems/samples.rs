//! Tables and outlines as other people wrote them.

use crate::common::solve::{one_state, start};
use crate::tables::from_table;
use crate::total;

fn sample(name: &str) -> Vec<u8> {
    std::fs::read(format!("{}/../shared/samples/{name}", env!("CARGO_MANIFEST_DIR"))).unwrap()
}

/// The means of the conserved variables over the rows, given the places of density, velocity and pressure.
fn row_means(text: &[u8], places: [usize; 3]) -> [f64; 3] {
    let numbers = |line: &str| -> Option<Vec<f64>> {
        line.split([' ', ',']).filter(|entry| !entry.is_empty()).map(|entry| entry.parse().ok()).collect()
    };
    let rows: Vec<_> = str::from_utf8(text).unwrap().lines().filter_map(numbers).collect();
    let conserved = |row: &Vec<f64>| {
        let [density, velocity, pressure] = places.map(|place| row[place]);
        [density, density * velocity, pressure / 0.4 + 0.5 * density * velocity * velocity]
    };
    [0, 1, 2].map(|v| rows.iter().map(|row| conserved(row)[v]).sum::<f64>() / rows.len() as f64)
}

#[test]
#[ignore = "needs ../shared/samples"]
fn they_load_unchanged_with_the_totals_of_their_rows() {
    for (name, [lower, upper], places) in [
        ("athena-shu-osher.tab", [0.0, 10.0], [2, 4, 3]),
        ("paraview-sod.csv", [0.0, 1.0], [0, 4, 2]),
        ("tecplot-sod.plt", [-0.5, 0.5], [1, 3, 2]),
        ("castro-sod-exact.out", [0.0, 1.0], [1, 2, 3]),
    ] {
        let text = sample(name);
        let simulation = from_table(&[3200], &text, &[&format!("grid.x=[{lower},{upper}]")]).unwrap();
        for (v, expected) in row_means(&text, places).into_iter().enumerate() {
            let found = total(&simulation, v, 0) / (upper - lower);
            // A row at a shock stands for a whole cell, and is interpolated linearly.
            assert!((found / expected - 1.0).abs() < 5e-3, "{name}, variable {v}: {found} for {expected}");
        }
    }
}

#[test]
#[ignore = "needs ../shared/samples"]
fn a_blast_into_gas_without_pressure_is_refused() {
    let error = from_table(&[64], &sample("castro-spherical-sedov.dat"), &["grid.geometry=spherical"]);
    assert!(error.err().unwrap().contains("pressure is 0, but must be positive"));
}

#[test]
#[ignore = "needs ../shared/samples"]
fn aerofoil_files_load_unchanged() {
    // The first is the integral of the four-digit formula, and the second that of the file's points.
    for (name, area) in [("naca0012", 0.08221), ("rae2822", 0.07784)] {
        let body = format!(
            "[[solid]]\noutline = '{}/../shared/samples/{name}.dat'\nmove = [0.1, 0.5]",
            env!("CARGO_MANIFEST_DIR")
        );
        let case = one_state(&[96, 64], "density = 1, pressure = 1", "wall", 1.0) + &body;
        let covered = 1.5 - start(&case, "grid.x=[0,1.5]").totals()[0];
        assert!((covered / area - 1.0).abs() < 2e-3, "{name}: {covered}");
    }
}
