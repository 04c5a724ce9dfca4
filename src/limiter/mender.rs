//! Scaling cells that were just split or merged, until all their values are allowed.

use super::Allowed;
use crate::basis::{Basis, Row, inner_lobatto_points};
use crate::equations::{MAX_VARIABLES, State};

pub(crate) struct Mender {
    allowed: Allowed,
    variables: usize,
    dimensions: usize,
    points: usize,
    /// Of each Gauss point in a cell's mean.
    weights: Vec<f64>,
    /// Interpolation to the Gauss and the Lobatto points of a line.
    checked: Vec<Row>,
    /// How far, in units of their range, those can lie outside the Gauss points' values.
    overshoot: f64,
}

impl Mender {
    pub fn new(allowed: Allowed, basis: &Basis, dimensions: usize, variables: usize) -> Self {
        let (points, mean) = (basis.points, basis.mean());
        let places =
            basis.nodes[..points].iter().copied().chain([-1.0, 1.0]).chain(inner_lobatto_points(points - 1));
        let checked: Vec<_> = places.map(|xi| basis.interpolation(xi)).collect();
        let overshoot =
            checked.iter().map(|row| row.iter().map(|weight| (-weight).max(0.0)).sum()).fold(0.0, f64::max);
        let across = if dimensions == 2 { &mean[..points] } else { &[1.0] };
        let weights = across.iter().flat_map(|y| mean[..points].iter().map(move |x| x * y)).collect();
        Self { allowed, variables, dimensions, points, weights, checked, overshoot }
    }

    /// Shrinks some cells of one size towards their common mean, as far as need be.
    pub fn mend(&self, cells: &mut [f64]) {
        let (n, count) = (self.points, self.weights.len());
        let (mut mean, mut corners) =
            ([0.0; MAX_VARIABLES], [[f64::INFINITY; MAX_VARIABLES], [f64::NEG_INFINITY; MAX_VARIABLES]]);
        let weight = (self.variables * count) as f64 / cells.len() as f64;
        for (plane, v) in cells.chunks_exact(count).zip((0..self.variables).cycle()) {
            for (&value, own) in plane.iter().zip(&self.weights) {
                mean[v] += weight * own * value;
                corners[0][v] = if value < corners[0][v] { value } else { corners[0][v] };
                corners[1][v] = if value > corners[1][v] { value } else { corners[1][v] };
            }
        }
        for v in 0..self.variables {
            let reach = self.overshoot * (corners[1][v] - corners[0][v]);
            (corners[0][v], corners[1][v]) = (corners[0][v] - reach, corners[1][v] + reach);
        }
        if self.allowed.holds_box(&mean, corners) {
            return;
        }
        let mut share = 1.0_f64;
        for cell in cells.chunks_exact(self.variables * count) {
            for (along, across) in [(1, n), (n, 1)].into_iter().take(self.dimensions) {
                for (line, weights) in
                    (0..count / n).flat_map(|line| self.checked.iter().map(move |it| (line, it)))
                {
                    let mut point: State<f64> = [0.0; MAX_VARIABLES];
                    for (value, plane) in point.iter_mut().zip(cell.chunks_exact(count)) {
                        *value = (0..n).map(|p| weights[p] * plane[line * across + p * along]).sum();
                    }
                    share = share.min(self.allowed.share(&mean, &point));
                }
            }
        }
        if share < 1.0 {
            for (plane, v) in cells.chunks_exact_mut(count).zip((0..self.variables).cycle()) {
                plane.iter_mut().for_each(|value| *value = mean[v] + share * (*value - mean[v]));
            }
        }
    }
}
