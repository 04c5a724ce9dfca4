//! Evaluates a case wherever a run would, to find its mistakes without holding a grid.

use super::Case;
use crate::Result;
use crate::basis::gauss;
use crate::parallel::Comm;

/// Of a grid with more points than this, only some cells are tried, so that it takes seconds.
const MAX_POINTS: usize = 100_000_000;
/// A boundary that changes is tried at the ends of this many equal intervals of time.
const INTERVALS: u32 = 16;

impl Case {
    /// Collective. Tries the initial and boundary states at the Gauss points of every n-th cell
    /// along each axis, and returns n.
    pub(crate) fn survey(&self, comm: &Comm) -> Result<usize> {
        let dimensions = self.grid.dimensions;
        let nodes: Vec<_> = gauss(self.scheme.degree + 1).into_iter().map(|point| point.0).collect();
        let excess = (self.grid.cell_count() * nodes.len().pow(dimensions as u32)) as f64 / MAX_POINTS as f64;
        let stride = excess.powf(1.0 / dimensions as f64).ceil() as usize;
        let mut trial = Trial { case: self, nodes, stride, comm };
        comm.agree(trial.initial())?;
        // The limiter asks for the boundary at the middle of each face too.
        trial.nodes.push(0.0);
        let mut axes = (0..dimensions).filter(|&axis| !self.grid.periodic[axis]);
        comm.agree(axes.try_for_each(|axis| trial.side(axis, 0).and_then(|()| trial.side(axis, 1))))?;
        Ok(stride)
    }
}

struct Trial<'a> {
    case: &'a Case,
    nodes: Vec<f64>,
    stride: usize,
    comm: &'a Comm,
}

impl Trial<'_> {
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
    fn initial(&self) -> Result<()> {
        let flat = self.case.grid.dimensions == 1;
        self.positions(1, !flat).try_for_each(|y| {
            self.positions(0, flat).try_for_each(|x| self.case.initial_state([x, y]).map(drop))
        })
    }

    fn side(&self, axis: usize, side: usize) -> Result<()> {
        let case = self.case;
        let intervals = if case.boundary_depends_on_time(axis, side) { INTERVALS } else { 0 };
        let mut point = [case.grid.lower, case.grid.upper][side];
        for t in (0..=intervals).map(|index| case.time.end * f64::from(index) / f64::from(INTERVALS)) {
            for position in self.positions(1 - axis, false) {
                point[1 - axis] = position;
                case.boundary(axis, side, point, t)?;
            }
        }
        Ok(())
    }
}
