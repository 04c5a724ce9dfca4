//! Ghost cells beyond the domain's edges.

use crate::basis::{Basis, MAX_POINTS};
use crate::case::{Case, Condition};
use crate::equations::{MAX_VARIABLES, State};
use crate::grid::Field;
use crate::parallel::{Halo, Team};
use crate::{Error, Result};

/// A part of the domain's edge that borders this rank's block.
struct Edge {
    axis: usize,
    /// 0 for the lower end of the axis, 1 for the upper.
    side: usize,
    /// The Gauss points of each cell's face, with the condition there.
    points: Vec<([f64; 2], Condition)>,
    /// The middle of each cell's face.
    middles: Vec<[f64; 2]>,
    /// The time of the conditions, once they are known.
    time: Option<f64>,
}

/// Beyond a wall lies the mirror image of the cell, beyond an outflow its mean, and a given state
/// is constant along the normal. The kernels then treat all faces alike.
pub(super) struct Boundaries {
    case: Case,
    sides: Vec<Edge>,
    /// The weight of each of a cell's points in its mean.
    mean: Vec<f64>,
    /// The first error in a boundary's expressions. Its rank goes on until all can stop together.
    error: Option<Error>,
}

impl Boundaries {
    pub fn new(case: &Case, team: &Team, halo: &Halo) -> Self {
        let (grid, basis) = (&case.grid, Basis::new(case.scheme.degree));
        let weights = &basis.mean()[..basis.points];
        let (nodes, across) = if grid.dimensions == 2 {
            (&basis.nodes[..basis.points], weights)
        } else {
            (&[0.0][..], &[1.0][..])
        };
        let edges = (0..grid.dimensions).flat_map(|axis| [(axis, 0), (axis, 1)]);
        let sides = edges.filter(|&(axis, side)| !halo.has_neighbour(axis, side)).map(|(axis, side)| {
            let cells = team.block.start[1 - axis]..team.block.start[1 - axis] + team.block.cells[1 - axis];
            let point = |cell: usize, xi: f64| {
                let mut point = [grid.lower, grid.upper][side];
                point[1 - axis] = grid.position(1 - axis, cell, xi);
                point
            };
            let points = cells
                .clone()
                .flat_map(|cell| nodes.iter().map(move |&xi| (point(cell, xi), Condition::Outflow)));
            Edge {
                axis,
                side,
                points: points.collect(),
                middles: cells.map(|cell| point(cell, 0.0)).collect(),
                time: None,
            }
        });
        let mean = across.iter().flat_map(|y| weights.iter().map(move |x| x * y)).collect();
        Self { case: case.clone(), sides: sides.collect(), mean, error: None }
    }

    /// Ghosts whose values on the faces are what the numerical flux needs at `time`.
    pub fn fill_for_fluxes(&mut self, state: &mut Field, time: f64) {
        for side in &mut self.sides {
            let changes = self.case.boundary_depends_on_time(side.axis, side.side);
            if side.time.replace(time).is_none_or(|known| changes && known != time) {
                for (point, condition) in &mut side.points {
                    *condition =
                        or_outflow(self.case.boundary(side.axis, side.side, *point, time), &mut self.error);
                }
            }
        }
        for side in &self.sides {
            let lines = side.points.len() / side.middles.len();
            for (cell, points) in side.points.chunks_exact(lines).enumerate() {
                self.fill_ghost(state, side, cell, points);
            }
        }
    }

    /// Ghosts as neighbours for indicators and limiters, in which a given state is constant.
    /// With `flags`, only those next to a flagged cell.
    pub fn fill_for_limiting(&mut self, state: &mut Field, time: f64, flags: Option<&[u8]>) {
        for side in &self.sides {
            let (lines, cells) = (side.points.len() / side.middles.len(), state.cells());
            for (cell, &middle) in side.middles.iter().enumerate() {
                let [i, j] = side.inside(cells, cell);
                if flags.is_none_or(|flags| flags[j as usize * cells[0] + i as usize] != 0) {
                    let condition =
                        or_outflow(self.case.boundary(side.axis, side.side, middle, time), &mut self.error);
                    self.fill_ghost(state, side, cell, &[(middle, condition); MAX_POINTS][..lines]);
                }
            }
        }
    }

    /// The given states of the last [`Self::fill_for_fluxes`].
    pub fn states(&self) -> impl Iterator<Item = State<f64>> {
        self.sides.iter().flat_map(|side| &side.points).filter_map(|(_, condition)| match condition {
            Condition::State(state) => Some(*state),
            _ => None,
        })
    }

    pub fn take_error(&mut self) -> Option<Error> {
        self.error.take()
    }

    /// Fills the ghost next to a side's `cell`, one line of points for each condition.
    fn fill_ghost(&self, state: &mut Field, side: &Edge, cell: usize, conditions: &[([f64; 2], Condition)]) {
        let fill = [Self::fill::<1>, Self::fill::<2>, Self::fill::<3>, Self::fill::<4>, Self::fill::<5>];
        fill[self.case.scheme.degree](self, state, side, cell, conditions)
    }

    fn fill<const N: usize>(
        &self,
        state: &mut Field,
        side: &Edge,
        cell: usize,
        conditions: &[([f64; 2], Condition)],
    ) {
        let (lanes, mut place) = (state.lanes(), side.inside(state.cells(), cell));
        let inside = state.offset(place[0], place[1]);
        place[side.axis] += [-1, 1][side.side];
        let (ghost, data) = (state.offset(place[0], place[1]), state.data_mut());
        let [along, across] = if side.axis == 0 { [lanes, N * lanes] } else { [N * lanes, lanes] };
        let (variables, stride, mut mean) = (self.case.variables(), self.mean.len() * lanes, None);
        for (line, (_, condition)) in conditions.iter().enumerate() {
            let constant = match condition {
                Condition::State(state) => Some(state),
                Condition::Outflow => {
                    Some(&*mean.get_or_insert_with(|| self.mean_of(&data[inside..], lanes)))
                }
                Condition::Wall => None,
            };
            for v in 0..variables {
                let (first, sign) = (v * stride + line * across, if v == 1 + side.axis { -1.0 } else { 1.0 });
                for p in 0..N {
                    data[ghost + first + p * along] = match constant {
                        Some(state) => state[v],
                        None => sign * data[inside + first + (N - 1 - p) * along],
                    };
                }
            }
        }
    }

    /// The mean of the cell whose values `data` begins with.
    fn mean_of(&self, data: &[f64], lanes: usize) -> State<f64> {
        let mut mean = [0.0; MAX_VARIABLES];
        for (n, weight) in self.mean.iter().enumerate() {
            for v in 0..self.case.variables() {
                mean[v] += weight * data[(v * self.mean.len() + n) * lanes];
            }
        }
        mean
    }
}

impl Edge {
    /// The block's cell number `cell` along this side.
    fn inside(&self, cells: [usize; 2], cell: usize) -> [isize; 2] {
        let mut place = [cell as isize; 2];
        place[self.axis] = (self.side * (cells[self.axis] - 1)) as isize;
        place
    }
}

#[inline]
fn or_outflow(condition: Result<Condition>, first_error: &mut Option<Error>) -> Condition {
    condition.unwrap_or_else(|error| {
        first_error.get_or_insert(error);
        Condition::Outflow
    })
}
