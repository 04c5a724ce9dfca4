//! Scaling cells that were just split or merged, until all their values are allowed.

use std::ops::Range;

use super::Allowed;
use super::fractions::ROUND_OFF;
use crate::basis::{Basis, MAX_POINTS, Matrix, Row, inner_lobatto_points, symmetric_sum};
use crate::equations::{MAX_VARIABLES, State, Values};
use crate::grid::{ByPoint, Grid, Metric};

pub(crate) struct TransferLimiter {
    allowed: Allowed,
    /// The law's own, and all with the tracers.
    variables: usize,
    all: usize,
    metric: Metric,
    dimensions: usize,
    points: usize,
    /// Of each Gauss point in a planar cell's mean.
    weights: ByPoint,
    /// Interpolation to the Gauss and the Lobatto points in the lower half of a line.
    checked: Vec<Row>,
    /// How far, in units of their range, those can lie outside the Gauss points' values.
    overshoot: f64,
    /// See [`Basis::to_control_points`].
    hull: Matrix,
}

impl TransferLimiter {
    pub fn new(allowed: Allowed, grid: &Grid, degree: usize, [variables, tracers]: [usize; 2]) -> Self {
        let (basis, points, metric) = (Basis::new(degree), degree + 1, Metric::new(grid, degree));
        let places =
            basis.nodes[..points].iter().copied().chain([-1.0]).chain(inner_lobatto_points(points - 1));
        let checked: Vec<_> = places.filter(|&xi| xi <= 0.0).map(|xi| basis.interpolation(xi)).collect();
        let overshoot =
            checked.iter().map(|row| row.iter().map(|weight| (-weight).max(0.0)).sum()).fold(0.0, f64::max);
        let weights = metric.volumes(0, [0; 2]);
        Self {
            allowed,
            variables,
            all: variables + tracers,
            metric,
            dimensions: grid.dimensions,
            points,
            weights,
            checked,
            overshoot,
            hull: basis.to_control_points(),
        }
    }

    /// Shrinks a cell, or all children of one, towards their common mean as far as need be. They are
    /// 2^`halvings` times as large as the finest, and the first has that index on its level.
    pub fn limit(&self, cells: &mut [f64], halvings: usize, first: [usize; 2]) {
        let count = self.points.pow(self.dimensions as u32);
        let mean = self.mean(cells, halvings, first);
        let share = self.share(
            cells,
            count,
            &std::array::from_fn(|v| if v < self.variables { mean[v] } else { 0.0 }),
        );
        if share < 1.0 {
            for (plane, mean) in cells.chunks_exact_mut(count).zip(mean[..self.all].iter().cycle()) {
                plane.iter_mut().for_each(|value| *value = mean + share * (*value - mean));
            }
        }
        if self.all > self.variables && mean[0] > 0.0 {
            let fractions = mean.map(|it| it / mean[0]);
            // One tracer's round-off must not flatten the others, so that is left for each to remove by itself.
            self.confine(cells, count, self.variables..self.all, &fractions, ROUND_OFF);
            (self.variables..self.all).for_each(|v| self.confine(cells, count, v..v + 1, &fractions, 0.0));
        }
    }

    /// The mean of the cells that [`Self::limit`] is given, rounded alike for their mirror images.
    pub fn mean(&self, cells: &[f64], halvings: usize, first: [usize; 2]) -> Values {
        let (n, count) = (self.points, self.points.pow(self.dimensions as u32));
        let (number, mut sums) = (cells.len() / (self.all * count), [(0.0, Values::default()); 4]);
        for (c, (cell, (volume, sums))) in cells.chunks_exact(self.all * count).zip(&mut sums).enumerate() {
            let round = self
                .metric
                .is_round()
                .then(|| self.metric.volumes(halvings, [first[0] + c % 2, first[1] + c / 2]));
            let volumes = round.as_ref().unwrap_or(&self.weights);
            *volume = round.as_ref().map_or(1.0, |volumes| volumes.iter().sum());
            for (sum, plane) in sums.iter_mut().zip(cell.chunks_exact(count)) {
                *sum = symmetric_sum([n, count / n], |p, q| volumes[q * n + p] * plane[q * n + p]);
            }
        }
        let lattice = [number.min(2), number.div_ceil(2)];
        let (volume, mut mean) = (symmetric_sum(lattice, |i, j| sums[2 * j + i].0), Values::default());
        (0..self.all).for_each(|v| mean[v] = symmetric_sum(lattice, |i, j| sums[2 * j + i].1[v]) / volume);
        mean
    }

    /// Whether a cell's polynomials are sure to be allowed at every point of it.
    pub fn holds_throughout(&self, cell: &[f64]) -> bool {
        let (n, count) = (self.points, cell.len() / self.all);
        let (mut controls, mut mean) = ([Values::default(); MAX_POINTS * MAX_POINTS], Values::default());
        for (v, plane) in cell.chunks_exact(count).enumerate() {
            let along_x =
                |at: usize| (0..n).map(|p| self.hull[at % n][p] * (plane[at / n * n + p] - plane[0])).sum();
            let mut lines = ByPoint::default();
            (0..count).for_each(|at| lines[at] = along_x(at));
            for (at, control) in controls[..count].iter_mut().enumerate() {
                let along_y = || (0..n).map(|q| self.hull[at / n][q] * lines[q * n + at % n]).sum();
                control[v] = plane[0] + if count > n { along_y() } else { lines[at] };
                mean[v] += control[v] / count as f64;
            }
        }
        let state = |values: &Values| -> State<f64> {
            std::array::from_fn(|v| if v < self.variables { values[v] } else { 0.0 })
        };
        controls[..count].iter().all(|control| {
            let fractions = -ROUND_OFF * control[0]..=(1.0 + ROUND_OFF) * control[0];
            self.allowed.share(&state(&mean), &state(control)) == 1.0
                && control[self.variables..self.all].iter().all(|it| fractions.contains(it))
        })
    }

    /// Scales some `tracers` alike towards their mean `fractions`, until each is within `slack` of [0, 1] at the
    /// `count` points of each cell.
    fn confine(
        &self,
        cells: &mut [f64],
        count: usize,
        tracers: Range<usize>,
        fractions: &Values,
        slack: f64,
    ) {
        let firsts = (0..cells.len()).step_by(self.all * count);
        let planes = firsts.flat_map(|cell| tracers.clone().map(move |v| (cell, v)));
        let points = planes
            .flat_map(|(cell, v)| (cell..cell + count).map(move |at| (at, at + v * count, fractions[v])));
        let mut share = 1.0_f64;
        for (density, tracer, mean) in points.clone() {
            let excess = cells[tracer] - mean * cells[density];
            let room =
                if excess > 0.0 { (1.0 - mean).max(ROUND_OFF) } else { mean.max(slack) } * cells[density];
            if excess.abs() > room {
                share = share.min(room / excess.abs());
            }
        }
        for (density, tracer, mean) in points {
            let scaled = cells[tracer] - (1.0 - share) * (cells[tracer] - mean * cells[density]);
            cells[tracer] = if slack > 0.0 { scaled } else { scaled.min(cells[density]).max(0.0) };
        }
    }

    /// Of their differences from the `mean`, the share that cells with `count` points may keep.
    fn share(&self, cells: &[f64], count: usize, mean: &State<f64>) -> f64 {
        let (n, mut corners) =
            (self.points, [[f64::INFINITY; MAX_VARIABLES], [f64::NEG_INFINITY; MAX_VARIABLES]]);
        for cell in cells.chunks_exact(self.all * count) {
            for (v, plane) in (0..self.variables).zip(cell.chunks_exact(count)) {
                for &value in plane {
                    corners[0][v] = if value < corners[0][v] { value } else { corners[0][v] };
                    corners[1][v] = if value > corners[1][v] { value } else { corners[1][v] };
                }
            }
        }
        for v in 0..self.variables {
            let reach = self.overshoot * (corners[1][v] - corners[0][v]);
            (corners[0][v], corners[1][v]) = (corners[0][v] - reach, corners[1][v] + reach);
        }
        if self.allowed.holds_box(mean, corners) {
            return 1.0;
        }
        let mut share = 1.0_f64;
        for cell in cells.chunks_exact(self.all * count) {
            for (along, across) in [(1, n), (n, 1)].into_iter().take(self.dimensions) {
                for (line, side, weights) in (0..2 * count / n)
                    .flat_map(|end| self.checked.iter().map(move |it| (end / 2, end % 2, it)))
                {
                    let mut point: State<f64> = [0.0; MAX_VARIABLES];
                    for (value, plane) in point[..self.variables].iter_mut().zip(cell.chunks_exact(count)) {
                        *value = (0..n)
                            .map(|p| weights[p] * plane[line * across + [p, n - 1 - p][side] * along])
                            .sum();
                    }
                    share = share.min(self.allowed.share(mean, &point));
                }
            }
        }
        share
    }
}
