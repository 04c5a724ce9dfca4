//! The conditions on the part of the domain's edge that borders a rank's cells.

use super::ghost::{EdgePoint, GhostMaker, OuterFace};
use crate::basis::{Basis, MAX_POINTS};
use crate::case::{Case, Condition, just_before};
use crate::equations::{MAX_VARIABLES, Memory, Opening, State};
use crate::grid::{Field, Marks, Outer, beyond};
use crate::parallel::{Comm, Reduction};
use crate::scheme::SubcellStore;
use crate::solver::balance::units;
use crate::solver::diagnostics::suction::{NO_PRESSURES, Pressures};
use crate::solver::ranges::Ranges;
use crate::{Error, Result};

/// An outlet's memory reaches back this many times what sound takes to cross the domain, which is
/// about where a channel settles soonest.
const CROSSINGS: f64 = 3.0;
/// A point whose rule stays the same for this many steps is not looked at again during them.
const LOOK_AHEAD: f64 = 24.0;
const FORGOTTEN: Memory = [f64::NAN; 2];

/// One side's part.
struct Edge {
    axis: usize,
    side: usize,
    /// Each cell's face, with its middle.
    faces: Vec<(OuterFace, [f64; 2])>,
    cells: Vec<Outer>,
    /// The Gauss points of each face.
    points: Vec<EdgePoint>,
    /// Their memories before the last step.
    earlier: Vec<Memory>,
    /// The time of their conditions, once they are known.
    time: Option<f64>,
    depends_on_time: bool,
}

pub(in crate::solver) struct Boundaries {
    case: Case,
    edges: Vec<Edge>,
    /// The points on a face.
    nodes: Vec<f64>,
    lines: usize,
    maker: GhostMaker,
    /// The first error in a boundary's expressions. Its rank goes on until all can stop together.
    error: Option<Error>,
}

impl Boundaries {
    /// It borders no cells yet.
    pub fn new(case: &Case) -> Self {
        let basis = Basis::new(case.scheme.degree);
        let nodes = if case.grid.dimensions == 2 { basis.nodes[..basis.points].to_vec() } else { vec![0.0] };
        let maker = GhostMaker::new(&case.equations, &basis, nodes.len());
        Self { case: case.clone(), edges: Vec::new(), lines: nodes.len(), nodes, maker, error: None }
    }

    /// From now on it borders these cells, at `2 * axis + side`, and remembers nothing.
    pub fn border(&mut self, outer: &[Vec<Outer>; 4]) {
        let Self { case, nodes, error, .. } = self;
        let edges = outer.iter().enumerate().filter(|(_, cells)| !cells.is_empty()).map(|(edge, cells)| {
            let (axis, side, grid) = (edge / 2, edge % 2, &case.grid);
            let position =
                |cell: &Outer, xi: f64| grid.coarsened(cell.halvings).on_side(axis, side, cell.along, xi);
            let is_solid = |cell: &Outer| {
                let mut index = [cell.along; 2];
                index[axis] = side * (grid.coarsened(cell.halvings).cells[axis] - 1);
                case.is_solid(cell.halvings, index)
            };
            let face = |cell: &Outer| (OuterFace { axis, side, cell: cell.place }, position(cell, 0.0));
            let point = |(position, is_buried): ([f64; 2], bool)| {
                let rest = case
                    .equilibrium_state(position)
                    .filter(|_| !is_buried)
                    .and_then(|rest| noted(rest, error));
                let units = rest.map_or([1.0; MAX_VARIABLES], |rest| {
                    units(rest[0], rest[case.variables() - 1], case.variables())
                });
                EdgePoint {
                    position,
                    condition: Condition::Wall,
                    steady_until: f64::NEG_INFINITY,
                    fractions: None,
                    is_buried,
                    units,
                    opened: None,
                    seen: units,
                    memory: FORGOTTEN,
                }
            };
            Edge {
                axis,
                side,
                faces: cells.iter().map(face).collect(),
                cells: cells.clone(),
                points: cells
                    .iter()
                    .flat_map(|cell| {
                        let is_buried = is_solid(cell);
                        nodes.iter().map(move |&xi| (position(cell, xi), is_buried))
                    })
                    .map(point)
                    .collect(),
                earlier: vec![FORGOTTEN; cells.len() * nodes.len()],
                time: None,
                depends_on_time: case.boundary_depends_on_time(axis, side),
            }
        });
        self.edges = edges.collect();
    }

    /// Ghosts whose values on the faces are what the numerical flux needs at `time`.
    pub fn fill_for_fluxes(
        &mut self,
        state: &mut Field,
        time: f64,
        flags: &[u8],
        equilibrium: Option<&Field>,
    ) {
        for edge in &mut self.edges {
            if edge.time.replace(time).is_none_or(|known| edge.depends_on_time && known != time) {
                for point in edge.points.iter_mut().filter(|point| time > point.steady_until) {
                    point.look_up(&self.case, [edge.axis, edge.side], point.position, time, &mut self.error);
                }
            }
            for (&(face, _), points) in edge.faces.iter().zip(edge.points.chunks_exact_mut(self.lines)) {
                let is_subdivided = self.case.scheme.is_subdivided(flags[index(state, face)]);
                self.maker.fill(state, face, points, equilibrium, is_subdivided);
            }
        }
    }

    /// Ghosts as neighbours for indicators and the moment limiter. As in the paper, they take the
    /// condition at the face's middle, unless there is an equilibrium to match. With `flags`, only
    /// those next to a flagged cell.
    pub fn fill_for_limiting(
        &mut self,
        state: &mut Field,
        time: f64,
        flags: Option<&[u8]>,
        equilibrium: Option<&Field>,
    ) {
        for edge in &self.edges {
            for (&(face, middle), own) in edge.faces.iter().zip(edge.points.chunks_exact(self.lines)) {
                if flags.is_some_and(|flags| flags[index(state, face)] == 0) {
                    continue;
                }
                let mut points = [own[0]; MAX_POINTS];
                points[0].look_up(&self.case, [edge.axis, edge.side], middle, time, &mut self.error);
                for (line, own) in own.iter().enumerate() {
                    points[line] = if equilibrium.is_some() { *own } else { points[0] };
                    if equilibrium.is_some() {
                        points[line].look_up(
                            &self.case,
                            [edge.axis, edge.side],
                            own.position,
                            time,
                            &mut self.error,
                        );
                    }
                }
                self.maker.fill(state, face, &mut points[..self.lines], equilibrium, true);
            }
        }
    }

    /// Makes every ghost a mirror image.
    pub fn mirror(&self, field: &mut Field) {
        for edge in &self.edges {
            let mut walls = [EdgePoint { condition: Condition::Wall, ..edge.points[0] }; MAX_POINTS];
            edge.faces
                .iter()
                .for_each(|&(face, _)| self.maker.fill(field, face, &mut walls[..self.lines], None, true));
        }
    }

    /// Gives every ghost the mark of the cell next to it.
    pub fn mirror_marks(&self, marks: &mut Marks) {
        for &(OuterFace { axis, side, cell }, _) in self.edges.iter().flat_map(|edge| &edge.faces) {
            marks.mark(beyond(cell, axis, side), marks.is_marked(cell));
        }
    }

    /// After [`Self::fill_for_fluxes`] of a prediction, gives the marked ghosts of a field their face values.
    pub fn fill_subcell_faces(&self, field: &Field, marks: &Marks, store: &mut SubcellStore) {
        for Edge { axis, side, faces, points, .. } in &self.edges {
            let faces = faces.iter().zip(points.chunks_exact(self.lines));
            for ((face, _), points) in faces.filter(|((face, _), _)| marks.is_marked(face.cell)) {
                let is_wall = |line: usize| matches!(points[line].condition, Condition::Wall);
                store.fill_outer_face(
                    (&self.case.equations, field, marks),
                    face.cell,
                    2 * axis + side,
                    is_wall,
                );
            }
        }
    }

    /// The cells, as `[j][i]`, that a jump is about to enter after [`Self::fill_for_fluxes`].
    pub fn cells_at_jumps(&self, state: &Field) -> impl Iterator<Item = usize> {
        let faces =
            self.edges.iter().flat_map(|edge| edge.faces.iter().zip(edge.points.chunks_exact(self.lines)));
        let given = faces.filter(|(_, points)| points.iter().any(|point| imposed(point).is_some()));
        given
            .filter(move |((face, _), _)| self.maker.jumps(state, *face, self.lines))
            .map(|((face, _), _)| index(state, *face))
    }

    /// The states that the last [`Self::fill_for_fluxes`] imposed.
    pub fn states(&self) -> impl Iterator<Item = State<f64>> {
        self.edges.iter().flat_map(|edge| &edge.points).filter_map(imposed)
    }

    /// Those that it saw on each side.
    pub fn outflow_pressures(&self) -> [Pressures; 4] {
        let mut sides = [NO_PRESSURES; 4];
        for &Edge { axis, side, ref points, .. } in &self.edges {
            for point in points.iter().filter(|point| matches!(point.condition, Condition::Outflow)) {
                let (gas, found) = (self.case.equations.primitive(point.seen), &mut sides[2 * axis + side]);
                let (pressure, enters) =
                    (gas[self.case.variables() - 1], gas[1 + axis] * [1.0, -1.0][side] > 0.0);
                let own = [pressure, -pressure, if enters { -pressure } else { f64::NEG_INFINITY }];
                *found = [0, 1, 2].map(|n| found[n].max(own[n]));
            }
        }
        sides
    }

    /// Takes the gas that it imposed into some ranges.
    pub fn cover(&self, ranges: &mut Ranges) {
        let (energy, tracers) = (self.case.variables() - 1, self.case.tracers());
        for point in self.edges.iter().filter(|_| self.case.equations.is_gas()).flat_map(|edge| &edge.points)
        {
            if let (Condition::State(gas), _) | (Condition::Open(Opening::Inlet { .. }), Some(gas)) =
                (point.condition, point.opened)
            {
                ranges.cover_gas(gas[0], gas[energy]);
            }
            for (tracer, &fraction) in
                point.fractions.iter().flat_map(|all| all[..tracers].iter().enumerate())
            {
                ranges.cover_tracer(tracer, fraction);
            }
        }
    }

    /// How far a step between two times may go. `longest_step` is what a state's waves allow.
    pub fn allow(&mut self, times @ [from, to]: [f64; 2], longest_step: impl Fn(State<f64>) -> f64) -> f64 {
        let (mut earliest, ahead) = (to, |steps: f64| from + steps * (to - from));
        for &mut Edge { axis, side, ref mut points, .. } in
            self.edges.iter_mut().filter(|edge| edge.depends_on_time)
        {
            let values_change = self.case.boundary_values_change(axis, side);
            for point in points.iter_mut().filter(|point| !point.is_buried && to > point.steady_until) {
                // The last step is left as a margin for rounding.
                if !values_change
                    && self.case.boundary_is_steady(
                        axis,
                        side,
                        point.position,
                        [from, ahead(LOOK_AHEAD + 1.0)],
                    )
                {
                    point.steady_until = ahead(LOOK_AHEAD);
                    continue;
                }
                let until = self.case.boundary_allows(axis, side, point.position, times);
                earliest = earliest.min(until);
                if values_change
                    && let Ok(Condition::State(last)) =
                        self.case.boundary(axis, side, point.position, just_before(until))
                {
                    earliest = earliest.min(from + longest_step(last));
                }
            }
        }
        earliest
    }

    /// Lets the outlets that absorb take in a step of `dt`, from what the last fill saw.
    pub fn remember(&mut self, dt: f64) {
        for Edge { axis, points, earlier, .. } in &mut self.edges {
            let length = self.case.grid.upper[*axis] - self.case.grid.lower[*axis];
            for (point, earlier) in points.iter_mut().zip(earlier) {
                *earlier = point.memory;
                let (Condition::Open(Opening::Outlet { absorbs: true, .. }), Some(opened)) =
                    (point.condition, point.opened)
                else {
                    point.memory = FORGOTTEN;
                    continue;
                };
                let seen = self.case.equations.primitive(point.seen);
                let share =
                    -libm::expm1(-dt * self.case.equations.sound_speed(opened) / (CROSSINGS * length));
                let ([velocity, pressure], now) =
                    (point.memory, [seen[1 + *axis], seen[self.case.variables() - 1]]);
                // Across a wave the velocity is nearly linear in the pressure's logarithm.
                point.memory = if pressure > 0.0 && now[1] > 0.0 {
                    [velocity + share * (now[0] - velocity), pressure * libm::pow(now[1] / pressure, share)]
                } else {
                    now
                };
            }
        }
    }

    /// Takes [`Self::remember`] back.
    pub fn forget(&mut self) {
        for Edge { points, earlier, .. } in &mut self.edges {
            points.iter_mut().zip(earlier).for_each(|(point, earlier)| point.memory = *earlier);
        }
    }

    /// The memory of each of this block's points on a side, in ascending order.
    pub fn memories(&self, axis: usize, side: usize) -> Vec<Memory> {
        let edges = self.edges.iter().filter(|edge| (edge.axis, edge.side) == (axis, side));
        edges.flat_map(|edge| &edge.points).map(|point| point.memory).collect()
    }

    /// The inverse of that. `read` is given the axis and the side.
    pub fn recall(&mut self, read: impl Fn(usize, usize, &mut [Memory]) -> Result<()>) -> Result<()> {
        self.edges.iter_mut().try_for_each(|edge| read(edge.axis, edge.side, &mut edge.earlier))?;
        self.forget();
        Ok(())
    }

    /// Collective: the memories of all ranks, at each finest point of each side.
    pub fn all_memories(&self, comm: &Comm) -> [Vec<Memory>; 4] {
        std::array::from_fn(|index| {
            let mut bits = vec![[0_u64; 2]; self.case.grid.cells[1 - index / 2] * self.lines];
            for edge in self.edges.iter().filter(|edge| 2 * edge.axis + edge.side == index) {
                for (own, all) in finest_points(&edge.cells, self.lines)
                    .filter(|&(own, _)| edge.points[own].memory[1] > 0.0)
                {
                    bits[all] = edge.points[own].memory.map(f64::to_bits);
                }
            }
            comm.reduce(bits.as_flattened_mut(), Reduction::Sum);
            bits.into_iter()
                .map(|bits| if bits[1] == 0 { FORGOTTEN } else { bits.map(f64::from_bits) })
                .collect()
        })
    }

    /// The inverse of that.
    pub fn recall_all(&mut self, memories: &[Vec<Memory>; 4]) {
        for Edge { axis, side, cells, earlier, .. } in &mut self.edges {
            finest_points(cells, self.lines)
                .for_each(|(own, all)| earlier[own] = memories[2 * *axis + *side][all]);
        }
        self.forget();
    }

    pub fn take_error(&mut self) -> Option<Error> {
        self.error.take()
    }
}

impl EdgePoint {
    /// Takes the condition that holds `at` a place on a side.
    #[inline]
    fn look_up(
        &mut self,
        case: &Case,
        [axis, side]: [usize; 2],
        at: [f64; 2],
        time: f64,
        error: &mut Option<Error>,
    ) {
        if self.is_buried {
            return;
        }
        self.condition = noted(case.boundary(axis, side, at, time), error).unwrap_or(Condition::Outflow);
        if case.tracers() > 0 {
            self.fractions = noted(case.boundary_fractions(axis, side, at, time), error).flatten();
        }
    }
}

/// The number of each point of a finest cell among those of `cells`, and along the whole side.
fn finest_points(cells: &[Outer], lines: usize) -> impl Iterator<Item = (usize, usize)> {
    let finest = cells.iter().enumerate().filter(|(_, cell)| cell.halvings == 0);
    finest
        .flat_map(move |(n, cell)| (0..lines).map(move |line| (n * lines + line, cell.along * lines + line)))
}

fn index(state: &Field, OuterFace { cell: [i, j], .. }: OuterFace) -> usize {
    j as usize * state.cells()[0] + i as usize
}

#[inline]
fn imposed(point: &EdgePoint) -> Option<State<f64>> {
    if let Condition::State(state) = point.condition { Some(state) } else { point.opened }
}

#[inline]
fn noted<T>(result: Result<T>, first_error: &mut Option<Error>) -> Option<T> {
    result.map_err(|error| _ = first_error.get_or_insert(error)).ok()
}
