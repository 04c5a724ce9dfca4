//! The exact solution that errors are measured against.

use super::document::Node;
use super::initial::Start;
use super::keys::Table;
use super::rules::{Reader, Rules, Used};
use crate::Result;
use crate::body::Shapes;
use crate::equations::{Equations, Fractions, PlanarRiemann, State, bisect};
use crate::grid::{Geometry, Grid};

#[derive(Clone, Debug)]
pub(super) enum Exact {
    State(Used),
    Riemann(PlanarRiemann),
}

/// What an exact solution has to fit.
pub(super) struct Problem<'a> {
    pub equations: &'a Equations,
    /// One that the law has beside its flux.
    pub other_term: Option<&'a str>,
    pub has_deposits: bool,
    pub solids: &'a Shapes,
    pub grid: &'a Grid,
    pub end: f64,
    pub initial: &'a Rules<Start>,
}

impl Exact {
    pub fn read(table: &Table, problem: &Problem, reader: &mut Reader) -> Result<Option<Self>> {
        let asked = table.optional("riemann", |node| Ok(node.flag()?.then_some(node)))?;
        match (table.get("use"), asked.flatten()) {
            (Some(_), Some(node)) => Err(node.error("exact.use gives a solution too; keep only one of them")),
            (Some(node), None) => {
                // A run would meet a faulty formula only at its end.
                let exact = Self::State(reader.state(node)?);
                let mut points =
                    probes(problem.grid, 32).into_iter().filter(|&point| !problem.solids.contains(point));
                points.try_for_each(|point| exact.primitive(point, problem.end).map(drop))?;
                Ok(Some(exact))
            }
            (None, Some(node)) => {
                let solution = riemann(node, problem)?;
                if problem.grid.periodic[solution.axis] {
                    let cause = "periodic sides make a second jump, which the error norms do not allow for";
                    reader.scope.warnings.push(node.locate(cause));
                }
                Ok(Some(Self::Riemann(solution)))
            }
            (None, None) => Ok(None),
        }
    }

    /// A Riemann solution says nothing of the tracers.
    pub fn fractions(&self, [x, y]: [f64; 2], t: f64) -> Option<Result<Fractions>> {
        if let Self::State(used) = self { Some(used.state.mixture.at(&[x, y, t])) } else { None }
    }

    pub fn primitive(&self, point: [f64; 2], t: f64) -> Result<State<f64>> {
        match self {
            Self::State(used) => used.state.primitive(&[point[0], point[1], t]),
            Self::Riemann(riemann) => Ok(riemann.primitive(point, t)),
        }
    }
}

/// Finds the two constant states and the jump between them in the initial rules.
fn riemann(node: &Node, problem: &Problem) -> Result<PlanarRiemann> {
    let Problem { equations, grid, initial, .. } = *problem;
    let refuse = |cause: &str| node.error(&format!("{cause}; give exact.use instead, or set it to false"));
    if let Some(term) = problem.other_term {
        return Err(refuse(&format!("the Riemann solution does not hold with {term}")));
    }
    if problem.has_deposits {
        return Err(refuse("the Riemann solution does not hold with a deposit"));
    }
    if !problem.solids.0.is_empty() || grid.geometry != Geometry::Planar {
        return Err(refuse("the Riemann solution holds only in planar geometry without solids"));
    }
    let state = |[x, y]: [f64; 2]| {
        let state = &initial
            .at(&[x, y, 0.0])?
            .state()
            .ok_or_else(|| refuse("the initial state comes from a file"))?
            .state;
        state.conserved(&[x, y, 0.0]).and_then(|_| state.primitive(&[x, y, 0.0]))
    };
    let points = probes(grid, 64);
    let states = points.iter().map(|&point| state(point)).collect::<Result<Vec<_>>>()?;
    let (first, sides) = (points[0], [states[0], states[states.len() - 1]]);
    for axis in 0..grid.dimensions {
        let line = |position| if axis == 0 { [position, first[1]] } else { [first[0], position] };
        // A rule may leave out the very point of the jump, so a failure here is no error.
        let jump = bisect(first[axis], points[points.len() - 1][axis], |at| state(line(at)) == Ok(sides[0]));
        let fits =
            |(point, state): (&[f64; 2], &State<f64>)| *state == sides[usize::from(point[axis] >= jump)];
        if points.iter().zip(&states).all(fits) {
            let solution = PlanarRiemann::new(&**equations, axis, jump, sides);
            return solution.ok_or_else(|| refuse("these equations have no known Riemann solution"));
        }
    }
    Err(refuse("the initial state is not two constant states on either side of one x or one y"))
}

/// A lattice of `side`² points in ascending order, off the simple fractions where rules change.
fn probes(grid: &Grid, side: usize) -> Vec<[f64; 2]> {
    let cells = if grid.dimensions == 1 { [side * side, 1] } else { [side, side] };
    let lattice = Grid { cells, ..*grid };
    let point = |i, j| [lattice.position(0, i, 0.1234), lattice.position(1, j, 0.1234)];
    (0..cells[1]).flat_map(|j| (0..cells[0]).map(move |i| point(i, j))).collect()
}
