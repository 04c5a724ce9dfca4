//! One ghost cell beyond the domain's edge, made from the cell inside.
//!
//! Beyond a wall lies the cell's mirror image. Any other ghost is constant along the normal, so the
//! kernels treat all faces alike. With an equilibrium, it is constant in that one's units.

use crate::basis::{Basis, Row};
use crate::case::Condition;
use crate::equations::{Equations, Fractions, MAX_VARIABLES, Memory, State, mirrored};
use crate::grid::Field;

use crate::solver::balance::units;

/// A jump is larger than the change across the cell, and than this share of the value.
const JUMP: f64 = 0.02;

const ONES: State<f64> = [1.0; MAX_VARIABLES];

/// A Gauss point on the boundary.
#[derive(Clone, Copy)]
pub(super) struct EdgePoint {
    pub position: [f64; 2],
    pub condition: Condition,

    /// The tracers' mass fractions, if the condition gives them.
    pub fractions: Option<Fractions>,
    /// Whether its cell is solid. It is then a wall, whatever the case says.
    pub is_buried: bool,
    /// The equilibrium's [`units`] there, if there is one.
    pub units: State<f64>,
    /// What an inlet or an outlet last came to.
    pub opened: Option<State<f64>>,
    /// The state that it, or an outflow side, then saw inside.
    pub seen: State<f64>,
    pub memory: Memory,
}

/// The condition on a whole face, if that is one of the two usual ones and there is no tracer or equilibrium. It is
/// much smaller than the face's points, which do not stay in the cache from one step to the next.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Plain {
    Wall,
    State(State<f64>),
    No,
}

impl Plain {
    pub fn of(points: &[EdgePoint]) -> Self {
        let kind = |point: &EdgePoint| match point.condition {
            Condition::Wall(_) => Self::Wall,
            Condition::State(given) => Self::State(given),
            _ => Self::No,
        };
        if points.iter().all(|point| kind(point) == kind(&points[0])) { kind(&points[0]) } else { Self::No }
    }
}

/// A cell's face on the boundary.
#[derive(Clone, Copy)]
pub(super) struct OuterFace {
    pub axis: usize,
    /// 0 for the lower end of the axis, 1 for the upper.
    pub side: usize,
    pub cell: [isize; 2],
}

pub(super) struct GhostMaker {
    equations: Equations,
    variables: usize,
    energy: usize,
    /// With the tracers.
    all: usize,
    points: usize,
    points_per_cell: usize,
    mean: Row,
    /// Interpolation to the face, for values counted inwards from it.
    end: Row,
}

/// Where the values of a cell and its ghost lie in a field, counted from the face between them.
struct Offsets {
    inside: usize,
    ghost: usize,
    inwards: isize,
    line: usize,
    variable: usize,
}

impl Offsets {
    #[inline(always)]
    fn inside(&self, line: usize, v: usize, p: usize) -> usize {
        (self.inside + line * self.line + v * self.variable).wrapping_add_signed(p as isize * self.inwards)
    }

    #[inline(always)]
    fn ghost(&self, line: usize, v: usize, p: usize) -> usize {
        (self.ghost + line * self.line + v * self.variable).wrapping_add_signed(-(p as isize) * self.inwards)
    }
}

impl GhostMaker {
    pub fn new(equations: &Equations, basis: &Basis, lines: usize) -> Self {
        let (variables, points) = (equations.variables(), basis.points);
        Self {
            equations: equations.clone(),
            variables,
            energy: equations.energy(),
            all: variables + equations.tracers.len(),
            points,
            points_per_cell: lines * points,
            mean: basis.mean(),
            end: basis.interpolation(-1.0),
        }
    }

    /// Fills the ghost, one line for each point. A cell that `is_rough` has no trace to go by.
    #[inline]
    pub fn fill(
        &self,
        state: &mut Field,
        face: OuterFace,
        points: &mut [EdgePoint],
        equilibrium: Option<&Field>,
        is_rough: bool,
    ) {
        let fill = [
            Self::fill_with::<1>,
            Self::fill_with::<2>,
            Self::fill_with::<3>,
            Self::fill_with::<4>,
            Self::fill_with::<5>,
        ];
        fill[self.points - 1](self, state, face, points, equilibrium, is_rough);
        if self.all > self.variables {
            self.fill_tracers(state, face, points);
        }
    }

    /// Fills the ghosts of the faces that are [`Plain`], without reading their points.
    pub fn fill_plain(&self, state: &mut Field, faces: &[OuterFace], kinds: &[Plain]) {
        let fill = [
            Self::fill_plain_with::<1>,
            Self::fill_plain_with::<2>,
            Self::fill_plain_with::<3>,
            Self::fill_plain_with::<4>,
            Self::fill_plain_with::<5>,
        ];
        fill[self.points - 1](self, state, faces, kinds);
    }

    fn fill_plain_with<const N: usize>(&self, state: &mut Field, faces: &[OuterFace], kinds: &[Plain]) {
        for (&face, kind) in faces.iter().zip(kinds) {
            let (at, data) = (self.offsets(state, face), state.data_mut());
            for v in 0..self.variables {
                for line in 0..self.points_per_cell / N {
                    match kind {
                        Plain::Wall => (0..N).for_each(|p| {
                            data[at.ghost(line, v, p)] = mirrored(face.axis, v, data[at.inside(line, v, p)])
                        }),
                        Plain::State(given) => (0..N).for_each(|p| data[at.ghost(line, v, p)] = given[v]),
                        Plain::No => {}
                    }
                }
            }
        }
    }

    /// Unless the condition gives a mixture, the ghost has that of its line in the cell.
    fn fill_tracers(&self, state: &mut Field, face: OuterFace, points: &[EdgePoint]) {
        let (at, data) = (self.offsets(state, face), state.data_mut());
        for (line, point) in points.iter().enumerate() {
            let mass = |data: &[f64], v: usize| {
                (0..self.points).map(|p| self.mean[p] * data[at.inside(line, v, p)]).sum::<f64>()
            };
            for v in self.variables..self.all {
                let fraction = point
                    .fractions
                    .map_or_else(|| mass(data, v) / mass(data, 0), |given| given[v - self.variables]);
                for p in 0..self.points {
                    data[at.ghost(line, v, p)] = match point.condition {
                        Condition::Wall(_) => data[at.inside(line, v, p)],
                        _ => fraction * data[at.ghost(line, 0, p)],
                    };
                }
            }
        }
    }

    /// Whether the first variable, the energy or a tracer jumps across the face.
    pub fn jumps(&self, state: &Field, face: OuterFace, lines: usize) -> bool {
        let jumps = [
            Self::jumps_with::<1>,
            Self::jumps_with::<2>,
            Self::jumps_with::<3>,
            Self::jumps_with::<4>,
            Self::jumps_with::<5>,
        ];
        jumps[self.points - 1](self, state, face, lines)
    }

    fn jumps_with<const N: usize>(&self, state: &Field, face: OuterFace, lines: usize) -> bool {
        let (at, data, last) = (self.offsets(state, face), state.data(), N - 1);
        let jumps = |line: usize, v: usize| {
            let (mut jump, nearest) = (0.0, data[at.inside(line, v, 0)]);
            for (p, weight) in self.end[..=last].iter().enumerate() {
                jump += weight * (data[at.ghost(line, v, p)] - data[at.inside(line, v, p)]);
            }
            let size = if v < self.variables {
                nearest.abs()
            } else {
                data[at.inside(line, 0, 0)] / state.scales.tracer_weights[v - self.variables]
            };
            jump.abs() > JUMP * size && jump.abs() > (data[at.inside(line, v, last)] - nearest).abs()
        };
        (0..lines).any(|line| {
            jumps(line, 0) || jumps(line, self.energy) || (self.variables..self.all).any(|v| jumps(line, v))
        })
    }

    #[inline(always)]
    fn offsets(&self, field: &Field, OuterFace { axis, side, cell }: OuterFace) -> Offsets {
        let (lanes, mut beyond) = (field.lanes(), cell);
        beyond[axis] += [-1, 1][side];
        let [along, line] =
            if axis == 0 { [lanes, self.points * lanes] } else { [self.points * lanes, lanes] };
        let last = (self.points - 1) * along;
        Offsets {
            inside: field.offset(cell[0], cell[1]) + side * last,
            ghost: field.offset(beyond[0], beyond[1]) + (1 - side) * last,
            inwards: [1, -1][side] * along as isize,
            line,
            variable: self.points_per_cell * lanes,
        }
    }

    fn fill_with<const N: usize>(
        &self,
        state: &mut Field,
        face: OuterFace,
        points: &mut [EdgePoint],
        equilibrium: Option<&Field>,
        is_rough: bool,
    ) {
        let (at, data, variables) = (self.offsets(state, face), state.data_mut(), self.variables);
        for (line, point) in points.iter_mut().enumerate() {
            point.opened = None;
            match (&point.condition, equilibrium) {
                (Condition::Wall(_), _) => {
                    for v in 0..variables {
                        (0..N).for_each(|p| {
                            data[at.ghost(line, v, p)] = mirrored(face.axis, v, data[at.inside(line, v, p)])
                        });
                    }
                }
                (Condition::State(given), None) => {
                    (0..variables).for_each(|v| (0..N).for_each(|p| data[at.ghost(line, v, p)] = given[v]));
                }
                _ => {
                    let (mut scales, mut values) = ([ONES; N], [ONES; N]);
                    for p in 0..N {
                        if let Some(equilibrium) = equilibrium.map(Field::data) {
                            let last = self.energy;
                            let [density, energy] = [0, last].map(|v| equilibrium[at.inside(line, v, p)]);
                            scales[p] = units(density, energy, last);
                        }
                        (0..variables)
                            .for_each(|v| values[p][v] = data[at.inside(line, v, p)] / scales[p][v]);
                    }
                    let ghost = self.constant(face, point, &values, is_rough);
                    (0..variables).for_each(|v| {
                        (0..N).for_each(|p| data[at.ghost(line, v, p)] = ghost[v] * scales[p][v])
                    });
                }
            }
        }
    }

    /// The ghost's value on a line, given those inside. Both are in the equilibrium's units.
    #[inline(always)]
    fn constant(
        &self,
        face: OuterFace,
        point: &mut EdgePoint,
        values: &[State<f64>],
        is_rough: bool,
    ) -> State<f64> {
        // In this form a constant stays the same to the last bit.
        let weigh = |weights: &Row| -> State<f64> {
            std::array::from_fn(|v| {
                values[0][v]
                    + values
                        .iter()
                        .zip(weights)
                        .map(|(value, weight)| weight * (value[v] - values[0][v]))
                        .sum::<f64>()
            })
        };
        let given = match point.condition {
            Condition::State(given) => Some(given),
            Condition::Open(opening) => {
                let inside = [if is_rough { values[0] } else { weigh(&self.end) }, weigh(&self.mean)];
                let inside = inside.map(|state| std::array::from_fn(|v| state[v] * point.units[v]));
                point.opened = self.equations.at_opening(opening, face.axis, face.side, inside, point.memory);
                point.seen = inside[0];
                point.opened
            }
            Condition::Wall(_) | Condition::Outflow => {
                let mean = weigh(&self.mean);
                point.seen = std::array::from_fn(|v| mean[v] * point.units[v]);
                return mean;
            }
        };
        given.map_or_else(|| weigh(&self.mean), |given| std::array::from_fn(|v| given[v] / point.units[v]))
    }
}
