//! The conditions on the part of the domain's edge that borders a rank's cells.

use super::ghost::{EdgePoint, GhostMaker, OuterFace, Plain};

use crate::basis::{Basis, MAX_POINTS};
use crate::body::CellKind;
use crate::case::{Case, Condition, just_before};
use crate::equations::{MAX_VARIABLES, Memory, State};
use crate::grid::{Field, Marks, Outer, beyond};

use crate::scheme::{self, Contact, SubcellStore};
use crate::solver::balance::units;

use crate::solver::ranges::Ranges;
use crate::{Error, Result};

/// A point whose rule stays the same for this many steps is not looked at again during them.
const LOOK_AHEAD: f64 = 24.0;

pub(super) const FORGOTTEN: Memory = [f64::NAN; 2];

/// Of the pressures at the outflow points of one side: the highest, minus the lowest, and minus the lowest where gas enters.
pub(in crate::solver) type Pressures = [f64; 3];
pub(in crate::solver) const NO_PRESSURES: Pressures = [f64::NEG_INFINITY; 3];

/// One side's part.
pub(super) struct Edge {
    pub axis: usize,
    pub side: usize,
    /// Each cell's face, its middle, and its condition if that is plain.
    faces: Vec<OuterFace>,
    middles: Vec<[f64; 2]>,
    kinds: Vec<Plain>,
    pub cells: Vec<Outer>,
    /// The Gauss points of each face.
    pub points: Vec<EdgePoint>,
    /// The condition of each is known to stay as it is until then.
    steady_until: Vec<f64>,
    /// Their memories before the last step.
    pub earlier: Vec<Memory>,
    /// The time of their conditions, once they are known.
    time: Option<f64>,
    depends_on_time: bool,
}

pub(in crate::solver) struct Boundaries {
    pub(super) case: Case,
    pub(super) edges: Vec<Edge>,
    /// The points on a face.
    nodes: Vec<f64>,
    pub(super) lines: usize,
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
                case.cell_kind(cell.halvings, index) != CellKind::Plain
            };

            let point = |(position, is_buried): ([f64; 2], bool)| {
                let rest = case
                    .equilibrium_state(position)
                    .filter(|_| !is_buried)
                    .and_then(|rest| noted(rest, error));
                let units = rest
                    .map_or([1.0; MAX_VARIABLES], |rest| units(rest[0], rest[case.energy()], case.energy()));
                EdgePoint {
                    position,
                    condition: Condition::Wall(None),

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
                faces: cells.iter().map(|cell| OuterFace { axis, side, cell: cell.place }).collect(),
                middles: cells.iter().map(|cell| position(cell, 0.0)).collect(),
                kinds: vec![Plain::No; cells.len()],
                steady_until: vec![f64::NEG_INFINITY; cells.len() * nodes.len()],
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
        let may_be_plain = equilibrium.is_none() && self.case.tracers() == 0;
        for edge in &mut self.edges {
            if edge.time.replace(time).is_none_or(|known| edge.depends_on_time && known != time) {
                for (n, _) in edge.steady_until.iter().enumerate().filter(|(_, until)| time > **until) {
                    let (point, face) = (&mut edge.points[n], n / self.lines);
                    point.look_up(&self.case, [edge.axis, edge.side], point.position, time, &mut self.error);
                    point.opened = None;
                    if may_be_plain {
                        edge.kinds[face] = Plain::of(&edge.points[face * self.lines..][..self.lines]);
                    }
                }
            }
            self.maker.fill_plain(state, &edge.faces, &edge.kinds);
            let faces = edge.faces.iter().zip(edge.points.chunks_exact_mut(self.lines)).zip(&edge.kinds);
            for ((&face, points), _) in faces.filter(|(_, kind)| matches!(kind, Plain::No)) {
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
            for ((&face, &middle), own) in
                edge.faces.iter().zip(&edge.middles).zip(edge.points.chunks_exact(self.lines))
            {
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
            let mut walls = [EdgePoint { condition: Condition::Wall(None), ..edge.points[0] }; MAX_POINTS];
            edge.faces
                .iter()
                .for_each(|&face| self.maker.fill(field, face, &mut walls[..self.lines], None, true));
        }
    }

    /// Gives every ghost the mark of the cell next to it.
    pub fn mirror_marks(&self, marks: &mut Marks) {
        for &OuterFace { axis, side, cell } in self.edges.iter().flat_map(|edge| &edge.faces) {
            marks.mark(beyond(cell, axis, side), marks.is_marked(cell));
        }
    }

    /// After [`Self::fill_for_fluxes`] of a prediction, gives the marked ghosts of a field their face values.
    pub fn fill_subcell_faces(&self, field: &Field, marks: &Marks, store: &mut SubcellStore) {
        for Edge { axis, side, faces, points, .. } in &self.edges {
            let faces = faces.iter().zip(points.chunks_exact(self.lines));
            for (face, points) in faces.filter(|(face, _)| marks.is_marked(face.cell)) {
                let is_wall = |line: usize| matches!(points[line].condition, Condition::Wall(_));
                store.fill_outer_face(
                    (&self.case.equations, field, marks),
                    face.cell,
                    2 * axis + side,
                    is_wall,
                );
            }
        }
    }

    /// After [`Self::fill_for_fluxes`], visits each face with what the viscous terms meet at each of its points.
    pub fn visit_contacts(
        &self,
        mut visit: impl FnMut(scheme::Edge, &mut dyn FnMut(usize) -> (Contact, [f64; 2])),
    ) {
        for &Edge { axis, side, ref cells, ref points, .. } in &self.edges {
            for (cell, points) in cells.iter().zip(points.chunks_exact(self.lines)) {
                visit(scheme::Edge { place: cell.place, axis, side, halvings: cell.halvings }, &mut |line| {
                    let point = &points[line];
                    (
                        Contact::of_side(
                            &self.case.equations,
                            point.condition,
                            imposed(point),
                            point.fractions,
                        ),
                        point.position,
                    )
                });
            }
        }
    }

    /// The cells, as `[j][i]`, that a jump is about to enter after [`Self::fill_for_fluxes`].
    pub fn cells_at_jumps(&self, state: &Field) -> impl Iterator<Item = usize> {
        let given = self.faces().filter(|(_, kind, points)| match kind {
            Plain::No => points.iter().any(|point| imposed(point).is_some()),
            plain => matches!(plain, Plain::State(_)),
        });
        given
            .filter(move |(face, ..)| self.maker.jumps(state, *face, self.lines))
            .map(|(face, ..)| index(state, face))
    }

    fn faces(&self) -> impl Iterator<Item = (OuterFace, &Plain, &[EdgePoint])> {
        let faces = self
            .edges
            .iter()
            .flat_map(|edge| edge.faces.iter().zip(&edge.kinds).zip(edge.points.chunks_exact(self.lines)));
        faces.map(|((&face, kind), points)| (face, kind, points))
    }

    /// The states that the last [`Self::fill_for_fluxes`] imposed, without those that repeat the one before.
    pub fn states(&self) -> impl Iterator<Item = State<f64>> {
        let mut previous = None;
        let states = self.faces().flat_map(|(_, kind, points)| {
            let (plain, points) = match *kind {
                Plain::Wall => (None, &[][..]),
                Plain::State(given) => (Some(given), &[][..]),
                Plain::No => (None, points),
            };
            plain.into_iter().chain(points.iter().filter_map(imposed))
        });
        states.filter(move |&state| previous.replace(state) != Some(state))
    }

    /// Those that it saw on each side.
    pub fn outflow_pressures(&self) -> [Pressures; 4] {
        let mut sides = [NO_PRESSURES; 4];
        for &Edge { axis, side, ref points, .. } in &self.edges {
            for point in points.iter().filter(|point| matches!(point.condition, Condition::Outflow)) {
                let (gas, found) = (self.case.equations.primitive(point.seen), &mut sides[2 * axis + side]);
                let (pressure, enters) = (gas[self.case.energy()], gas[1 + axis] * [1.0, -1.0][side] > 0.0);
                let own = [pressure, -pressure, if enters { -pressure } else { f64::NEG_INFINITY }];
                *found = [0, 1, 2].map(|n| found[n].max(own[n]));
            }
        }
        sides
    }

    /// Takes the tracers that its conditions give into some ranges.
    pub fn cover_tracers(&self, ranges: &mut Ranges) {
        let points = self.edges.iter().filter(|_| self.case.tracers() > 0).flat_map(|edge| &edge.points);
        for fractions in points.filter_map(|point| point.fractions.as_ref()) {
            (0..self.case.tracers()).for_each(|tracer| ranges.cover_tracer(tracer, fractions[tracer]));
        }
    }

    /// How far a step between two times may go. `longest_step` is what a state's waves allow.
    pub fn allow(&mut self, times @ [from, to]: [f64; 2], longest_step: impl Fn(State<f64>) -> f64) -> f64 {
        let (mut earliest, ahead) = (to, |steps: f64| from + steps * (to - from));
        for &mut Edge { axis, side, ref points, ref mut steady_until, .. } in
            self.edges.iter_mut().filter(|edge| edge.depends_on_time)
        {
            let values_change = self.case.boundary_values_change(axis, side);
            for (point, steady_until) in
                points.iter().zip(steady_until).filter(|(point, until)| to > **until && !point.is_buried)
            {
                // The last step is left as a margin for rounding.
                if !values_change
                    && self.case.boundary_is_steady(
                        axis,
                        side,
                        point.position,
                        [from, ahead(LOOK_AHEAD + 1.0)],
                    )
                {
                    *steady_until = ahead(LOOK_AHEAD);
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
