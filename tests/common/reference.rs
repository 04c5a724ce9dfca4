//! What other codes found, for the cases that have no exact solution.

use std::path::{Path, PathBuf};

use super::solve::Solved;

/// The mean density in each twentieth of the domain at the end, from the runs on 10,000 cells of
/// Tenkai.jl, by Babbar, Chandrashekar and Kenettinkara.
const SHU_OSHER: [f64; 20] = [
    3.85714, 3.85714, 3.85714, 3.85714, 3.85174, 3.96469, 3.72528, 3.98215, 3.71025, 3.99668, 3.70136,
    4.06619, 3.63773, 4.05574, 3.0574, 1.1406, 0.92167, 0.98491, 1.10251, 0.85084,
];
const BLAST: [f64; 20] = [
    0.1472, 0.1507, 0.1547, 0.15882, 0.16304, 0.16735, 0.17177, 0.17629, 0.17998, 0.18223, 0.1844, 0.40413,
    2.29726, 4.66009, 3.68525, 5.14435, 0.86009, 0.49416, 0.30871, 0.30871,
];

/// The mean difference from those figures. The cell count must be a multiple of 20.
pub fn coarse_error(case: &str, solved: &Solved) -> f64 {
    let (theirs, means) = (if case == "blast" { BLAST } else { SHU_OSHER }, solved.means(0));
    assert!(means.len() % theirs.len() == 0);
    let ours =
        means.chunks(means.len() / theirs.len()).map(|part| part.iter().sum::<f64>() / part.len() as f64);
    ours.zip(theirs).map(|(ours, theirs)| (ours - theirs).abs()).sum::<f64>() / theirs.len() as f64
}

/// A whole file of reference data. These lie beside the checkout, so their tests are marked as ignored.
pub fn file(name: &str) -> PathBuf {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("../shared/reference").join(name);
    assert!(path.exists(), "{} is absent", path.display());
    path
}

/// The rows of such a file, as x and density.
pub fn densities(case: &str) -> Vec<[f64; 2]> {
    let table = std::fs::read_to_string(file(&format!("{case}.csv"))).unwrap();
    let row = |line: &str| [0, 1].map(|column| line.split(',').nth(column).unwrap().parse().unwrap());
    table.lines().skip(1).map(row).collect()
}
