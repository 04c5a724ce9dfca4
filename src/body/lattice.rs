//! The subcells of the finest grid, numbered through all its cells.

use super::shape::{Point, Rectangle};
use crate::basis::Basis;
use crate::grid::{Grid, Metric};

/// A column and a row.
pub(crate) type Subcell = [usize; 2];

/// Mirror images about the domain's middle get the same geometry to the last bit, because a subcell is always
/// measured from its *inner* corner, the one nearest to that middle.
pub(super) struct Lattice {
    pub grid: Grid,
    pub basis: Basis,
    pub metric: Metric,
    /// A few roundings of any coordinate along each axis. Bodies count as larger by this much.
    pub rounding: [f64; 2],
}

impl Lattice {
    pub fn new(grid: &Grid, degree: usize) -> Self {
        let rounding =
            [0, 1].map(|axis| 8.0 * f64::EPSILON * grid.lower[axis].abs().max(grid.upper[axis].abs()));
        Self { grid: *grid, basis: Basis::new(degree), metric: Metric::new(grid, degree), rounding }
    }

    pub fn count(&self, axis: usize) -> usize {
        self.grid.cells[axis] * self.basis.points
    }

    pub fn cell_of(&self, subcell: Subcell) -> [usize; 2] {
        subcell.map(|index| index / self.basis.points)
    }

    /// In the order of a cell's Gauss points.
    pub fn subcells(&self, [i, j]: [usize; 2]) -> impl Iterator<Item = Subcell> + Clone + use<> {
        let n = self.basis.points;
        (0..n * n).map(move |point| [i * n + point % n, j * n + point / n])
    }

    /// The coordinate at which the subcells with an index begin.
    pub fn line(&self, axis: usize, index: usize) -> f64 {
        let (n, cell, p) = (self.basis.points, index / self.basis.points, index % self.basis.points);
        if axis == 1 && p > 0 && self.metric.is_round() {
            return self.metric.subcell_radii(0, [0, cell])[p];
        }
        let xi = if 2 * p > n {
            -self.basis.subcell_edge(n - p)
        } else if 2 * p == n {
            0.0
        } else {
            self.basis.subcell_edge(p)
        };
        self.grid.position(axis, cell, xi)
    }

    /// Whether the inner end of the subcells with an index is their upper one.
    pub fn is_flipped(&self, axis: usize, index: usize) -> bool {
        2 * index + 1 < self.count(axis)
    }

    /// Their inner and their outer end.
    pub fn ends(&self, axis: usize, index: usize) -> [f64; 2] {
        let flip = usize::from(self.is_flipped(axis, index));
        [index + flip, index + 1 - flip].map(|line| self.line(axis, line))
    }

    /// The subcell across an edge, which is `2 * axis + side`, unless the domain ends there.
    pub fn across(&self, mut subcell: Subcell, edge: usize) -> Option<Subcell> {
        let (axis, side, last) = (edge / 2, edge % 2, self.count(edge / 2) - 1);
        subcell[axis] = match subcell[axis] == side * last {
            true => self.grid.periodic[axis].then_some((1 - side) * last)?,
            false => subcell[axis] + 2 * side - 1,
        };
        Some(subcell)
    }

    pub fn gauss_point(&self, subcell: Subcell) -> Point {
        let n = self.basis.points;
        [0, 1].map(|axis| self.grid.position(axis, subcell[axis] / n, self.basis.nodes[subcell[axis] % n]))
    }

    /// That of the cells from a first to a last along each axis, with a margin for rounding.
    pub fn rectangle(&self, cells: [[usize; 2]; 2]) -> Rectangle {
        [0, 1].map(|axis| {
            let margin = 1e-9 * self.grid.spacing(axis) + 4.0 * self.rounding[axis];
            [
                self.grid.position(axis, cells[axis][0], -1.0) - margin,
                self.grid.position(axis, cells[axis][1], 1.0) + margin,
            ]
        })
    }

    /// An order of points that their mirror images have too, so that sums over them are rounded alike.
    pub fn order(&self, point: Point) -> [u64; 2] {
        [0, 1]
            .map(|axis| (point[axis] - 0.5 * (self.grid.lower[axis] + self.grid.upper[axis])).abs().to_bits())
    }
}
