//! A table as an initial state: primitive variables on a lattice, interpolated linearly.

use std::path::Path;

use super::columns::Column;
use super::fill_points;
use super::table::Rows;
use crate::basis::{Basis, Row};
use crate::case::{Case, brief};
use crate::equations::Values;
use crate::solver::InitialData;
use crate::{Error, Result};

/// In 2D, coordinates that differ by less than this share of their size are one line of the lattice.
const SAME: f64 = 1e-13;
/// A table reaches this share of its extent beyond its ends, which were rounded when it was written.
const REACH: f64 = 1e-6;

pub(super) struct Profile {
    case: Case,
    nodes: Row,
    rows: Rows,
    /// In ascending order. In 1D there is one line along y.
    lines: [Vec<f64>; 2],
    /// The row of each point of the lattice, `[y][x]`.
    order: Vec<u32>,
}

impl Profile {
    pub fn read(case: &Case, path: &Path) -> Result<Self> {
        let (columns, dimensions) = (Column::all(case), case.grid.dimensions);
        let rows = Rows::read(path, &columns)?;
        let row = |n: u32| &rows.values[n as usize * columns.len()..][..columns.len()];
        let coordinate = |n: u32, axis: usize| if axis < dimensions { row(n)[axis] } else { 0.0 };
        let slack = if dimensions == 2 { SAME } else { 0.0 };
        let lines = [0, 1]
            .map(|axis| distinct((0..rows.lines.len() as u32).map(|n| coordinate(n, axis)).collect(), slack));
        let index =
            |n: u32, axis: usize| lines[axis].partition_point(|&line| line <= coordinate(n, axis)) - 1;
        let mut points: Vec<_> =
            (0..rows.lines.len() as u32).map(|n| (index(n, 1) * lines[0].len() + index(n, 0), n)).collect();
        points.sort_unstable();
        let place = |point: usize| {
            case.grid.describe(|axis| {
                format!("= {}", brief(lines[axis][[point % lines[0].len(), point / lines[0].len()][axis]]))
            })
        };
        if let Some(&[(point, first), (_, second)]) = points.windows(2).find(|pair| {
            pair[0].0 == pair[1].0 && row(pair[0].1)[dimensions..] != row(pair[1].1)[dimensions..]
        }) {
            let cause = format!(
                "line {} gives other values for {}; for a jump, put its two rows a little apart",
                rows.lines[first as usize],
                place(point)
            );
            return Err(rows.error(rows.lines[second as usize], &cause));
        }
        points.dedup_by_key(|(point, _)| *point);
        if let Some(missing) =
            (0..lines[0].len() * lines[1].len()).find(|&n| points.get(n).is_none_or(|(point, _)| *point != n))
        {
            return Err(Error::Input(format!(
                "{} has no row for {}; in 2D the points must form a rectangular lattice, with each x at each y",
                rows.name,
                place(missing)
            )));
        }
        let order = points.into_iter().map(|(_, row)| row).collect();
        Ok(Self { case: case.clone(), nodes: Basis::new(case.scheme.degree).nodes, rows, lines, order })
    }

    /// The two lines around a position along an axis, and how far it is from the first to the second.
    fn between(&self, axis: usize, position: f64) -> Option<([usize; 2], f64)> {
        let lines = &self.lines[axis];
        if axis >= self.case.grid.dimensions {
            return Some(([0; 2], 0.0));
        }
        let (last, upper) = (lines.len() - 1, lines.partition_point(|&line| line <= position));
        let (ends, reach) = ([upper.max(1) - 1, upper.min(last)], REACH * (lines[last] - lines[0]));
        let share = if ends[0] == ends[1] {
            0.0
        } else {
            (position - lines[ends[0]]) / (lines[ends[1]] - lines[ends[0]])
        };
        (lines[0] - reach..=lines[last] + reach).contains(&position).then_some((ends, share))
    }

    fn conserved(&self, point: [f64; 2]) -> Result<Values> {
        let (grid, equations, all) = (&self.case.grid, &self.case.equations, self.case.all_variables());
        let place = || grid.describe(|axis| format!("= {}", brief(point[axis])));
        let [Some((across, share_x)), Some((up, share_y))] =
            [0, 1].map(|axis| self.between(axis, point[axis]))
        else {
            let extent = grid.describe(|axis| {
                format!(
                    "from {} to {}",
                    brief(self.lines[axis][0]),
                    brief(self.lines[axis][self.lines[axis].len() - 1])
                )
            });
            return Err(Error::Input(format!(
                "{} has {extent}, and does not cover {}; extend it, or limit this rule with `where`",
                self.rows.name,
                place()
            )));
        };
        let rows = up.map(|j| across.map(|i| self.order[j * self.lines[0].len() + i] as usize));
        let mut primitive = Values::default();
        for v in 0..all {
            let line = |rows: [usize; 2]| {
                blend(
                    rows.map(|row| self.rows.values[row * (grid.dimensions + all) + grid.dimensions + v]),
                    share_x,
                )
            };
            primitive[v] = blend(rows.map(line), share_y);
        }
        let variables = self.case.variables();
        let state = equations.conserved(std::array::from_fn(|v| if v < variables { primitive[v] } else { 0.0 })).ok_or_else(|| {
  let cause = "the pressure cannot be recovered from the total energy in floating point; check the units and the speed";
  self.rows.error(self.rows.lines[rows[0][0]], cause)
 })?;
        Ok(equations.carrying(state, &std::array::from_fn(|tracer| primitive[variables + tracer])))
    }
}

impl InitialData for Profile {
    fn fill(&self, cell: [usize; 2], points: u32, values: &mut [f64]) -> Result<()> {
        fill_points(&self.case, &self.nodes, cell, points, values, |point| self.conserved(point))
    }

    fn try_point(&self, point: [f64; 2]) -> Result<()> {
        self.conserved(point).map(drop)
    }
}

/// It never leaves the range of the two values.
fn blend([first, second]: [f64; 2], share: f64) -> f64 {
    (first + share * (second - first)).clamp(first.min(second), first.max(second))
}

/// The lowest of each group of coordinates within a share `slack` of their size, in ascending order.
fn distinct(mut coordinates: Vec<f64>, slack: f64) -> Vec<f64> {
    coordinates.sort_unstable_by(f64::total_cmp);
    let size = coordinates[0].abs().max(coordinates[coordinates.len() - 1].abs());
    coordinates.dedup_by(|later, first| *later - *first <= slack * size);
    coordinates
}
