//! Round geometry, in which a cell's volume and its faces' areas grow with the radius.
//!
//! The radius is the last axis. Each Gauss point stands for its weight times the area at its radius.

use std::collections::HashMap;

use super::{Block, Field, Grid, Place};
use crate::basis::{Basis, MAX_POINTS, Row, symmetric_sum};
use crate::word::choice;

choice! {
    Geometry { Planar = "planar", Cylindrical = "cylindrical", Spherical = "spherical", Axisymmetric = "axisymmetric" }
}

impl Geometry {
    /// Areas grow with this power of the radius.
    pub fn power(self) -> i32 {
        match self {
            Self::Planar => 0,
            Self::Cylindrical | Self::Axisymmetric => 1,
            Self::Spherical => 2,
        }
    }
}

/// A number for each Gauss point of a cell, along x first.
pub(crate) type ByPoint = [f64; MAX_POINTS * MAX_POINTS];

#[derive(Clone)]
pub(crate) struct Metric {
    grid: Grid,
    basis: Basis,
}

impl Metric {
    /// For the finest grid.
    pub fn new(grid: &Grid, degree: usize) -> Self {
        Self { grid: *grid, basis: Basis::new(degree) }
    }

    pub fn is_round(&self) -> bool {
        self.grid.geometry != Geometry::Planar
    }

    /// 1, 2πr or 4πr².
    pub fn area(&self, radius: f64) -> f64 {
        match self.grid.geometry.power() {
            0 => 1.0,
            1 => std::f64::consts::TAU * radius,
            _ => 2.0 * std::f64::consts::TAU * radius * radius,
        }
    }

    /// At the point `xi` of a cell that is 2^`halvings` times as large as the finest.
    fn radius(&self, halvings: usize, cell: [usize; 2], xi: f64) -> f64 {
        let axis = self.grid.dimensions - 1;
        self.grid.lower[axis]
            + (cell[axis] as f64 + 0.5 + 0.5 * xi) * self.grid.spacing(axis) * (1 << halvings) as f64
    }

    /// The area at each Gauss point along the radius. A single point has the cell's mean area.
    pub fn areas(&self, halvings: usize, cell: [usize; 2]) -> Row {
        let area = |xi: f64| self.area(self.radius(halvings, cell, xi));
        match self.basis.points {
            1 => self.basis.row(|_| (area(-1.0) + 4.0 * area(0.0) + area(1.0)) / 6.0),
            _ => self.basis.row(|p| area(self.basis.nodes[p])),
        }
    }

    /// The volume of each point, over the cell's width and height.
    pub fn volumes(&self, halvings: usize, cell: [usize; 2]) -> ByPoint {
        let (n, mean, areas, mut volumes) =
            (self.basis.points, self.basis.mean(), self.areas(halvings, cell), ByPoint::default());
        let across = if self.grid.dimensions == 2 { &mean[..n] } else { &[1.0] };
        for (line, (weight, area)) in volumes.chunks_exact_mut(across.len()).zip(mean.iter().zip(areas)) {
            line.iter_mut().zip(across).for_each(|(volume, across)| *volume = across * weight * area);
        }
        volumes
    }

    /// Shifts each variable of a cell that was merged as if it were planar, until it has its children's total.
    pub fn keep_totals(&self, halvings: usize, cell: [usize; 2], children: &[f64], parent: &mut [f64]) {
        // From this degree on, the projection keeps the moment that the area makes.
        if self.basis.points > self.grid.geometry.power() as usize {
            return;
        }
        let (points, size) = (self.basis.points.pow(self.grid.dimensions as u32), parent.len());
        let child = |n: usize| self.volumes(halvings - 1, [2 * cell[0] + n % 2, 2 * cell[1] + n / 2]);
        let (parts, whole) = ([0, 1, 2, 3].map(child), self.volumes(halvings, cell));
        let (volume, count) = (whole.iter().sum::<f64>(), (children.len() / size) as f64);
        for (v, plane) in parent.chunks_exact_mut(points).enumerate() {
            let base = plane[0];
            let total = |values: &[f64], volumes: &ByPoint| -> f64 {
                values[..points].iter().zip(volumes).map(|(value, volume)| (value - base) * volume).sum()
            };
            let wanted = symmetric_sum([2, self.grid.dimensions], |i, j| {
                total(&children[(2 * j + i) * size + v * points..], &parts[2 * j + i])
            });
            let shift = (wanted / count - total(plane, &whole)) / volume;
            plane.iter_mut().for_each(|value| *value += shift);
        }
    }

    /// The radii that part a cell into subcells with the volumes of its points.
    pub fn subcell_radii(&self, halvings: usize, cell: [usize; 2]) -> [f64; MAX_POINTS + 1] {
        let (areas, power) = (self.areas(halvings, cell), self.grid.geometry.power());
        let [lower, upper] = [-1.0, 1.0].map(|xi| self.radius(halvings, cell, xi));
        let (mut radii, mut enclosed) = ([upper; MAX_POINTS + 1], lower.powi(power + 1));
        radii[0] = lower;
        for p in 1..self.basis.points {
            enclosed += f64::from(power + 1) * self.basis.mean()[p - 1] * (upper - lower) * areas[p - 1]
                / self.area(1.0);
            radii[p] = if power == 1 { enclosed.sqrt() } else { libm::cbrt(enclosed) };
        }
        radii
    }

    /// What the kernels need of some cells, each given with its halvings and its place: the areas at the
    /// N points, their inverses, those of the N + 1 faces of the subcells, and a′/a at the points.
    pub fn field(
        &self,
        block: &Block,
        lanes: usize,
        cells: impl Iterator<Item = (usize, [usize; 2], Place)>,
    ) -> Field {
        let (n, axis) = (self.basis.points, self.grid.dimensions - 1);
        let (mut field, mut known) =
            (Field::new(block, self.grid.dimensions, 4 * n + 1, lanes), HashMap::new());
        for (halvings, cell, [i, j]) in cells {
            // In 1D no two cells share a radius.
            if axis == 0 {
                known.clear();
            }
            let values = known.entry((halvings, cell[axis])).or_insert_with(|| {
                let (areas, radii) = (self.areas(halvings, cell), self.subcell_radii(halvings, cell));
                std::array::from_fn::<_, { 4 * MAX_POINTS + 1 }, _>(|at| match at / n {
                    0 => areas[at],
                    1 => 1.0 / areas[at - n],
                    _ if at <= 3 * n => self.area(radii[at - 2 * n]),
                    _ => {
                        f64::from(self.grid.geometry.power())
                            / self.radius(halvings, cell, self.basis.nodes[(at - 1) % n])
                    }
                })
            });
            field.write_cell(i, j, &values[..=4 * n]);
        }
        field
    }
}
