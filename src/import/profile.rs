//! A table as an initial state: primitive variables on a lattice, interpolated linearly.

use std::path::Path;

use super::columns::Columns;
use super::fill_points;
use super::radial::RadialProfile;
use super::table::Rows;
use crate::basis::{Basis, Row};
use crate::case::{Case, DataFile, brief};
use crate::equations::Values;
use crate::solver::InitialData;
use crate::{Error, Result};

/// In 2D, coordinates that differ by less than this share of their size are one line of the lattice.
const SAME: f64 = 1e-13;
/// A table reaches this share of its extent beyond its ends, which were rounded when it was written.
const ROUNDING: f64 = 1e-6;
/// The share of their spacing by which cell centres may be off, through rounding or a stretched grid.
const UNEVEN: f64 = 0.05;

pub(super) struct Profile {
    case: Case,
    nodes: Row,
    rows: Rows,
    /// The table's: one for a 1D grid or a radius, and else two.
    axes: usize,
    /// In ascending order. With one axis there is one line along y.
    lines: [Vec<f64>; 2],
    /// The lowest and the highest position that it covers along each axis.
    reach: [[f64; 2]; 2],
    /// The row of each point of the lattice, `[y][x]`.
    order: Vec<u32>,
}

impl Profile {
    pub fn read(case: &Case, file: &DataFile, path: &Path) -> Result<Self> {
        let columns = Columns::new(case, file);
        let (rows, axes, width) =
            (Rows::read(path, &columns, &case.equations)?, columns.axes, columns.variables.len());
        let row = |n: u32| &rows.values[n as usize * width..][..width];
        let coordinate = |n: u32, axis: usize| if axis < axes { row(n)[axis] } else { 0.0 };
        let slack = if axes == 2 { SAME } else { 0.0 };
        let lines = [0, 1]
            .map(|axis| distinct((0..rows.lines.len() as u32).map(|n| coordinate(n, axis)).collect(), slack));
        let index =
            |n: u32, axis: usize| lines[axis].partition_point(|&line| line <= coordinate(n, axis)) - 1;
        let mut points: Vec<_> =
            (0..rows.lines.len() as u32).map(|n| (index(n, 1) * lines[0].len() + index(n, 0), n)).collect();
        points.sort_unstable();
        let place = |point: usize| {
            let at = [lines[0][point % lines[0].len()], lines[1][point / lines[0].len()]];
            (0..axes)
                .map(|axis| format!("{} = {}", ["x", "y"][axis], brief(at[axis])))
                .collect::<Vec<_>>()
                .join(", ")
        };
        if let Some(&[(point, first), (_, second)]) = points
            .windows(2)
            .find(|pair| pair[0].0 == pair[1].0 && row(pair[0].1)[axes..] != row(pair[1].1)[axes..])
        {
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
        let order: Vec<_> = points.into_iter().map(|(_, row)| row).collect();
        if file.centre.is_some() && lines[0][0] < 0.0 {
            let cause = format!("the radius is {}; with `centre` it cannot be negative", brief(lines[0][0]));
            return Err(rows.error(rows.lines[order[0] as usize], &cause));
        }
        let reach = [0, 1].map(|axis| match file.centre {
            Some(_) => reach(&lines[axis], [0.0, f64::INFINITY]),
            None => reach(&lines[axis], [case.grid.lower[axis], case.grid.upper[axis]]),
        });
        let nodes = Basis::new(case.scheme.degree).nodes;
        Ok(Self { case: case.clone(), nodes, rows, axes, lines, reach, order })
    }

    /// The two lines around a position along an axis, and how far it is from the first to the second.
    /// Beyond the table both are its last.
    fn between(&self, axis: usize, position: f64) -> ([usize; 2], f64) {
        let lines = &self.lines[axis];
        let upper = lines.partition_point(|&line| line <= position);
        match [upper.max(1) - 1, upper.min(lines.len() - 1)] {
            [first, second] if first == second => ([first; 2], 0.0),
            [first, second] => ([first, second], (position - lines[first]) / (lines[second] - lines[first])),
        }
    }

    /// At a point of the grid, which the table must cover.
    fn covered(&self, point: [f64; 2]) -> Result<Values> {
        if (0..self.axes).all(|axis| (self.reach[axis][0]..=self.reach[axis][1]).contains(&point[axis])) {
            return self.conserved(point);
        }
        let grid = &self.case.grid;
        let extent = grid.describe(|axis| {
            let lines = &self.lines[axis];
            format!("from {} to {}", brief(lines[0]), brief(lines[lines.len() - 1]))
        });
        Err(Error::Input(format!(
            "{} has {extent}, and does not cover {}; extend it, or limit this rule with `where`",
            self.rows.name,
            grid.describe(|axis| format!("= {}", brief(point[axis])))
        )))
    }

    fn conserved(&self, point: [f64; 2]) -> Result<Values> {
        let (equations, width) = (&self.case.equations, self.rows.values.len() / self.rows.lines.len());
        let [(across, share_x), (up, share_y)] = [0, 1].map(|axis| self.between(axis, point[axis]));
        let rows = up.map(|j| across.map(|i| self.order[j * self.lines[0].len() + i] as usize));
        // A radial table has no velocity along y.
        let skipped = usize::from(equations.is_gas() && self.axes < self.case.grid.dimensions);
        let mut primitive = Values::default();
        for v in 0..width - self.axes {
            let line = |rows: [usize; 2]| {
                blend(rows.map(|row| self.rows.values[row * width + self.axes + v]), share_x)
            };
            primitive[if v < 2 { v } else { v + skipped }] = blend(rows.map(line), share_y);
        }
        let count = equations.energy() + 1;
        let fractions = equations.with_first_gas(std::array::from_fn(|tracer| primitive[count + tracer]));
        if equations.gases.rest(&fractions) < -ROUNDING {
            return Err(self.rows.error(
                self.rows.lines[rows[0][0]],
                "the mass fractions of the gases add up to more than 1",
            ));
        }
        let state = equations.conserved(equations.with_composition(
            std::array::from_fn(|v| if v < count { primitive[v] } else { 0.0 }),
            &fractions,
        ));
        let state = state.ok_or_else(|| {
            let cause = "the pressure cannot be recovered from the total energy in floating point";
            self.rows.error(self.rows.lines[rows[0][0]], &format!("{cause}; check the units and the speed"))
        })?;
        Ok(equations.carrying(state, &fractions))
    }
}

impl InitialData for Profile {
    fn fill(&self, cell: [usize; 2], points: u32, values: &mut [f64]) -> Result<()> {
        fill_points(&self.case, &self.nodes, cell, points, values, |point| self.covered(point))
    }

    fn try_point(&self, point: [f64; 2]) -> Result<()> {
        self.covered(point).map(drop)
    }
}

impl RadialProfile for Profile {
    fn extent(&self) -> [f64; 2] {
        self.reach[0]
    }

    fn next_knot(&self, radius: f64) -> Result<f64> {
        let lines = &self.lines[0];
        Ok(lines.get(lines.partition_point(|&line| line <= radius)).copied().unwrap_or(f64::INFINITY))
    }

    fn at(&self, radius: f64) -> Result<Option<Values>> {
        self.conserved([radius, 0.0]).map(Some)
    }
}

/// What some lines cover. If they are the centres of cells, that is half a cell more at each end. They are
/// taken for centres where half a cell ends at one of the domain's `edges`, or where the last four are evenly spaced.
fn reach(lines: &[f64], edges: [f64; 2]) -> [f64; 2] {
    let last = lines.len() - 1;
    [0, 1].map(|end| {
        let inwards = |n: usize| lines[if end == 0 { n.min(last) } else { last.saturating_sub(n) }];
        // These are negative at the lower end.
        let steps = [0, 1, 2].map(|n| inwards(n) - inwards(n + 1));
        let is_near = |a: f64, b: f64| (a - b).abs() <= UNEVEN * steps[0].abs();
        let are_centres = is_near(inwards(0) + 0.5 * steps[0], edges[end])
            || is_near(steps[0], steps[1]) && is_near(steps[1], steps[2]);
        let margin = if are_centres { (0.5 + UNEVEN) * steps[0] } else { 0.0 };
        inwards(0) + margin + ROUNDING * (inwards(0) - inwards(last))
    })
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
