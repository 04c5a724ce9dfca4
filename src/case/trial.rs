//! Evaluates a case wherever a run would, to find its mistakes without holding a grid.

use super::{Case, Initial};
use crate::Result;
use crate::basis::gauss;
use crate::parallel::Comm;

/// Of a grid with more points than this, only some cells are tried, so that it takes seconds.
const MAX_POINTS: usize = 100_000_000;
/// A boundary that changes is tried at the ends of this many equal intervals of time.
const INTERVALS: u32 = 16;

impl Case {
    /// Collective. Tries the initial and boundary states at the Gauss points of every n-th cell
    /// along each axis, and returns n. `try_file` is given a rule's number and a point where it holds.
    pub(crate) fn diagnostics(
        &self,
        comm: &Comm,
        try_file: &dyn Fn(usize, [f64; 2]) -> Result<()>,
    ) -> Result<usize> {
        self.count_fluid(comm)?;
        let dimensions = self.grid.dimensions;
        let points = self.grid.cell_count() * (self.scheme.degree + 1).pow(dimensions as u32);
        let stride = (points as f64 / MAX_POINTS as f64).powf(1.0 / dimensions as f64).ceil() as usize;
        let mut trial = Trial::new(self, comm, stride);
        comm.agree(trial.cell_points().try_for_each(|point| {
            self.equilibrium_state(point).transpose()?;
            if let Initial::File(rule) = self.initial(point)? {
                try_file(rule, point)?;
            }
            self.gravity.at(point).map(drop)
        }))?;
        // The limiter asks for the boundary at the middle of each face too.
        trial.nodes.push(0.0);
        let mut axes = (0..dimensions).filter(|&axis| !self.grid.periodic[axis]);
        comm.agree(axes.try_for_each(|axis| trial.side(axis, 0).and_then(|()| trial.side(axis, 1))))?;
        self.warn_of_idle_rules(comm, stride == 1);
        Ok(stride)
    }
}

/// The Gauss points of every `stride`-th cell along each axis.
pub(super) struct Trial<'a> {
    case: &'a Case,
    nodes: Vec<f64>,
    stride: usize,
    comm: &'a Comm,
}

impl<'a> Trial<'a> {
    pub fn new(case: &'a Case, comm: &'a Comm, stride: usize) -> Self {
        Self {
            case,
            nodes: gauss(case.scheme.degree + 1).into_iter().map(|point| point.0).collect(),
            stride,
            comm,
        }
    }

    /// The coordinates to try along an axis; with `shared`, this rank's part of them.
    fn positions(&self, axis: usize, shared: bool) -> impl Iterator<Item = f64> {
        let grid = &self.case.grid;
        let (rank, ranks) = if shared { (self.comm.rank(), self.comm.size()) } else { (0, 1) };
        let count = grid.cells[axis].div_ceil(self.stride);
        let cells = (count * rank / ranks..count * (rank + 1) / ranks).map(|index| index * self.stride);
        let nodes = if axis < grid.dimensions { &self.nodes[..] } else { &[0.0] };
        cells.flat_map(move |cell| nodes.iter().map(move |&node| grid.position(axis, cell, node)))
    }

    /// Ranks share the outer loop, so the first mistake is the same on any number of them.
    pub fn cell_points(&self) -> impl Iterator<Item = [f64; 2]> {
        let flat = self.case.grid.dimensions == 1;
        self.positions(1, !flat)
            .flat_map(move |y| self.positions(0, flat).map(move |x| [x, y]))
            .filter(|&point| self.is_fluid(point))
    }

    fn is_fluid(&self, point: [f64; 2]) -> bool {
        !self.case.is_in_solid(point)
    }

    pub fn side_points(&self, axis: usize, side: usize, shared: bool) -> impl Iterator<Item = [f64; 2]> {
        self.positions(1 - axis, shared)
            .map(move |position| {
                let mut point = [self.case.grid.lower, self.case.grid.upper][side];
                point[1 - axis] = position;
                point
            })
            .filter(|&point| self.is_fluid(point))
    }

    fn side(&self, axis: usize, side: usize) -> Result<()> {
        let case = self.case;
        let intervals = if case.boundary_depends_on_time(axis, side) { INTERVALS } else { 0 };
        let mut times = (0..=intervals).map(|index| case.time.end * f64::from(index) / f64::from(INTERVALS));
        times.try_for_each(|t| {
            self.side_points(axis, side, false).try_for_each(|point| {
                case.boundary(axis, side, point, t)
                    .and(case.boundary_fractions(axis, side, point, t))
                    .map(drop)
            })
        })
    }
}
