//! The full decomposition of a distributed solution, and its inverse.

use super::axis::Axis;
use super::kernels::Direction;
use crate::basis::{Basis, Matrix, legendre};
use crate::parallel::Team;

/// The tensor product of the full transforms along x and y.
///
/// It works in place on a block's `[j][i][variable][y][x]`, with any number of variables.
pub(super) struct Transform {
    axes: Vec<Axis>,
    /// For each axis, from values to the scaling coefficients of the finest level.
    to_finest: [Matrix; 2],
    to_values: [Matrix; 2],
    to_centres: [Matrix; 2],
    rows: usize,
}

impl Transform {
    /// Collective.
    pub fn new(team: &Team, degree: usize) -> Self {
        let basis = Basis::new(degree);
        let scaled = |matrix: Matrix, factor: f64| matrix.map(|row| row.map(|entry| factor * entry));
        let centre = |part: usize| (2 * part + 1) as f64 / basis.points as f64 - 1.0;
        let at_centres = std::array::from_fn(|part| basis.row(|l| legendre(l, centre(part))));
        let roots = team.grid.cells.map(|cells| (cells as f64).sqrt());
        Self {
            axes: (0..team.grid.dimensions).map(|axis| Axis::new(team, degree, axis)).collect(),
            to_finest: roots.map(|root| scaled(basis.to_modal, 1.0 / root)),
            to_values: roots.map(|root| scaled(basis.to_nodal, root)),
            to_centres: roots.map(|root| scaled(at_centres, root)),
            rows: team.block.cells[1],
        }
    }

    /// Collective. Replaces values at the Gauss points by multiwavelet coefficients.
    pub fn decompose(&self, values: &mut [f64]) {
        self.decompose_rows(values, |_, _| {});
    }

    /// The same, where `fill(j, row)` supplies each row just before it is needed in the cache.
    pub fn decompose_rows(&self, values: &mut [f64], fill: impl Fn(usize, &mut [f64])) {
        for (j, row) in values.chunks_exact_mut(values.len() / self.rows).enumerate() {
            fill(j, row);
            self.multiply(&self.to_finest, row);
            self.axes[0].local_steps(row, Direction::Decompose);
        }
        self.axes[0].shared_steps(values, self.rows, Direction::Decompose);
        if let Some(y) = self.axes.get(1) {
            y.local_steps(values, Direction::Decompose);
            y.shared_steps(values, 1, Direction::Decompose);
        }
    }

    /// Collective. Replaces multiwavelet coefficients by values at the Gauss points.
    pub fn reconstruct(&self, values: &mut [f64]) {
        self.invert(values, &self.to_values);
    }

    /// The same for the centres of k + 1 equal parts of a cell per direction.
    pub fn reconstruct_at_centres(&self, values: &mut [f64]) {
        self.invert(values, &self.to_centres);
    }

    fn invert(&self, values: &mut [f64], to_points: &[Matrix; 2]) {
        if let Some(y) = self.axes.get(1) {
            y.shared_steps(values, 1, Direction::Reconstruct);
            y.local_steps(values, Direction::Reconstruct);
        }
        self.axes[0].shared_steps(values, self.rows, Direction::Reconstruct);
        for row in values.chunks_exact_mut(values.len() / self.rows) {
            self.axes[0].local_steps(row, Direction::Reconstruct);
            self.multiply(to_points, row);
        }
    }

    fn multiply(&self, matrices: &[Matrix; 2], row: &mut [f64]) {
        for (axis, matrix) in self.axes.iter().zip(matrices) {
            (axis.kernels.multiply)(matrix, row);
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;
    use crate::grid::Grid;
    use crate::multiwavelet::Filters;
    use crate::multiwavelet::levels::band;
    use crate::parallel::Comm;

    fn team(dimensions: usize, cells: [usize; 2]) -> Team {
        Team::new(
            &Comm::serial(),
            &Grid {
                geometry: crate::grid::Geometry::Planar,
                dimensions,
                cells,
                lower: [-1.0; 2],
                upper: [1.0; 2],
                periodic: [false; 2],
            },
        )
        .unwrap()
    }

    /// Dimensions, cells, degree, and values for two variables.
    fn solutions() -> impl Strategy<Value = (usize, [usize; 2], usize, Vec<f64>)> {
        let line = (1..=256_usize).prop_map(|nx| (1, [nx, 1]));
        let plane = (1..=24_usize, 1..=16_usize).prop_map(|(nx, ny)| (2, [nx, ny]));
        (prop_oneof![line, plane], 0..=4_usize).prop_flat_map(|((dimensions, cells), degree)| {
            let count = cells[0] * cells[1] * 2 * (degree + 1).pow(dimensions as u32);
            (Just(dimensions), Just(cells), Just(degree), prop::collection::vec(-1.0..1.0, count))
        })
    }

    proptest! {
        #![proptest_config(ProptestConfig {
            rng_seed: RngSeed::Fixed(2014),
            failure_persistence: None,
            ..ProptestConfig::default()
        })]

        #[test]
        fn the_norm_is_kept_and_the_inverse_returns_the_input((dimensions, cells, degree, values) in solutions()) {
            let transform = Transform::new(&team(dimensions, cells), degree);
            let (weights, n) = (Basis::new(degree).weights, degree + 1);
            let weight = |p: usize| weights[p % n] * if dimensions == 2 { weights[p / n % n] } else { 1.0 };
            let integral: f64 = values.iter().enumerate().map(|(p, u)| weight(p) * u * u).sum();

            let mut result = values.clone();
            transform.decompose(&mut result);
            let squares: f64 = result.iter().map(|c| c * c).sum();
            prop_assert!((squares * (cells[0] * cells[1]) as f64 / integral - 1.0).abs() < 1e-12);
            transform.reconstruct(&mut result);
            prop_assert!(result.iter().zip(&values).all(|(a, b)| (a - b).abs() < 1e-12));
        }
    }

    #[test]
    fn one_step_applies_the_filters() {
        for n in 1..=5 {
            let (basis, Filters { h, g }) = (Basis::new(n - 1), Filters::new(n - 1));
            let values: Vec<f64> = (0..2 * n).map(|p| (p as f64).cos()).collect();
            let fine = |half: usize, r: usize| -> f64 {
                (0..n).map(|p| basis.to_modal[r][p] * values[half * n + p] / 2.0_f64.sqrt()).sum()
            };
            let mut result = values.clone();
            Transform::new(&team(1, [2, 1]), n - 1).decompose(&mut result);
            for (index, value) in result.iter().enumerate() {
                let filter = [h, g][index / n];
                let terms = (0..2 * n).map(|r| filter[r / n][index % n][r % n] * fine(r / n, r % n));
                assert!((value - terms.sum::<f64>()).abs() < 1e-14);
            }
        }
    }

    #[test]
    fn a_product_of_scaling_functions_has_one_coefficient() {
        for n in 2..=5 {
            let (team, nodes) = (team(2, [16, 4]), Basis::new(n - 1).nodes);
            let value = |p: usize| {
                let (x, y) = (nodes[p % n], nodes[p / n % n]);
                let (i, j) = (p / (n * n) % 16, p / (n * n) / 16);
                legendre(n - 1, team.grid.position(0, i, x)) * legendre(n - 2, team.grid.position(1, j, y))
            };
            let mut values: Vec<f64> = (0..64 * n * n).map(value).collect();
            Transform::new(&team, n - 1).decompose(&mut values);
            for (index, value) in values.iter().enumerate() {
                assert!((value - f64::from(index == (n - 2) * n + n - 1)).abs() < 1e-13);
            }
        }
    }

    #[test]
    fn a_haar_wavelet_lands_in_the_band_of_its_level() {
        // Twelve cells have three coarsest ones, so a wavelet on four cells is of level 0.
        let mut values = [0.0, 0.0, 0.0, 0.0, -1.0, -1.0, 1.0, 1.0, 0.0, 0.0, 0.0, 0.0];
        Transform::new(&team(1, [12, 1]), 0).decompose(&mut values);
        let cells: Vec<_> = (0..12).filter(|&cell| values[cell].abs() > 1e-15).collect();
        assert_eq!(cells, [6]);
        assert_eq!([4, 5, 6].map(|cell| band(12, cell)), [0, 2, 1]);
    }
}
