//! Between the traces on the two sides of a mortar and the points of its fine faces.

use std::array::from_fn;

use super::fluxes::CoarseFineFluxes;
use super::kernel::{MortarFlux, POINTS, Points};
use crate::basis::{Basis, MAX_POINTS, Row};
use crate::case::Case;
use crate::equations::MAX_VARIABLES;
use crate::grid::{Field, Marks, Metric, Mortar, Place, beyond};
use crate::limiter::Allowed;
use crate::multiwavelet::Halving;

/// A field, its cells that are made of subcells, and what a state on a face may be.
type Given<'a> = (&'a Field, &'a Marks, Allowed);

type Solver =
    fn(&mut Mortars, usize, &[Mortar], Given, Option<&Marks>, &mut dyn MortarFlux, &mut CoarseFineFluxes);

#[derive(Clone)]
pub(crate) struct Mortars {
    pub(super) basis: Basis,
    pub(super) halving: Halving,
    pub(super) variables: usize,
    pub(super) tracers: usize,
    metric: Metric,
    /// With tracers, twice the flux of mass at each fine point that was solved since this was cleared.
    pub masses: Vec<f64>,
    pub(super) lines: usize,
    /// To a face, for values counted inwards from it: of a polynomial, and of subcells.
    pub(super) ends: [Row; 2],
    /// The coarse subcell that holds each point of the lower fine cell.
    pub(super) holding: [usize; MAX_POINTS],
    sides: Box<[Points; 2]>,
}

impl Mortars {
    pub fn new(case: &Case) -> Self {
        let basis = Basis::new(case.scheme.degree);
        Self {
            halving: Halving::new(&basis, 1),
            variables: case.variables(),
            tracers: case.tracers(),
            metric: case.metric(),
            masses: Vec::new(),
            lines: if case.grid.dimensions == 2 { basis.points } else { 0 },
            ends: [basis.interpolation(-1.0), basis.subcell_at(-1.0)],
            holding: basis.nodes.map(|xi| basis.subcell_of(0.5 * (xi - 1.0))),
            sides: Box::new([[[1.0; POINTS]; MAX_VARIABLES]; 2]),
            basis,
        }
    }

    /// Finds the law's fluxes at all mortars along an axis. An equilibrium comes with its `unbalanced` cells.
    pub(in crate::scheme) fn solve(
        &mut self,
        axis: usize,
        mortars: &[Mortar],
        given: Given,
        unbalanced: Option<&Marks>,
        kernel: &mut dyn MortarFlux,
        results: &mut CoarseFineFluxes,
    ) {
        let solve = if self.variables > 4 { self.solver::<MAX_VARIABLES>() } else { self.solver::<4>() };
        solve(self, axis, mortars, given, unbalanced, kernel, results);
    }

    /// For up to `M` variables.
    fn solver<const M: usize>(&self) -> Solver {
        match (self.basis.points, self.lines) {
            (1, 0) => Self::solve_with::<1, 1, 1, MAX_VARIABLES>,
            (2, 0) => Self::solve_with::<2, 1, 1, MAX_VARIABLES>,
            (3, 0) => Self::solve_with::<3, 1, 1, MAX_VARIABLES>,
            (4, 0) => Self::solve_with::<4, 1, 1, MAX_VARIABLES>,
            (_, 0) => Self::solve_with::<5, 1, 1, MAX_VARIABLES>,
            (1, _) => Self::solve_with::<1, 1, 2, M>,
            (2, _) => Self::solve_with::<2, 2, 2, M>,
            (3, _) => Self::solve_with::<3, 3, 2, M>,
            (4, _) => Self::solve_with::<4, 4, 2, M>,
            _ => Self::solve_with::<5, 5, 2, M>,
        }
    }

    /// For `N` points on each of `LINES` lines in a cell, and `FINE` fine cells to a mortar.
    fn solve_with<const N: usize, const LINES: usize, const FINE: usize, const M: usize>(
        &mut self,
        axis: usize,
        mortars: &[Mortar],
        given: Given,
        unbalanced: Option<&Marks>,
        kernel: &mut dyn MortarFlux,
        results: &mut CoarseFineFluxes,
    ) {
        let (each, variables) = (LINES * FINE, self.variables);
        for (batch, mortars) in mortars.chunks(POINTS / each).enumerate() {
            for (mortar, first) in mortars.iter().zip((0..).step_by(each)) {
                let coarse = self.trace::<N, LINES, M>(given, mortar.cells[0], axis, mortar.side);
                let halves =
                    self.halves::<LINES, FINE, M>(&coarse, given.1.is_marked(mortar.cells[0]), given.2);
                for half in 0..FINE {
                    let fine =
                        self.trace::<N, LINES, M>(given, mortar.cells[1 + half], axis, 1 - mortar.side);
                    for v in 0..M {
                        self.sides[mortar.side][v][first + half * LINES..][..LINES].copy_from_slice(&fine[v]);
                        self.sides[1 - mortar.side][v][first + half * LINES..][..LINES]
                            .copy_from_slice(&halves[half][v]);
                    }
                }
            }
            kernel.fluxes(axis, &mut self.sides, mortars.len() * each);
            if let Some(unbalanced) = unbalanced {
                for (n, _) in mortars
                    .iter()
                    .enumerate()
                    .filter(|(_, it)| it.cells.iter().any(|&cell| unbalanced.is_marked(cell)))
                {
                    [0].into_iter()
                        .chain(FINE + 1..variables)
                        .for_each(|v| self.sides[0][v][n * each..][..each].fill(0.0));
                }
            }
            if self.tracers > 0 {
                self.masses.extend_from_slice(&self.sides[0][0][..mortars.len() * each]);
            }
            for n in 0..mortars.len() {
                let fine: [[[f64; LINES]; M]; FINE] = from_fn(|half| {
                    from_fn(|v| {
                        *self.sides[0][v][n * each + half * LINES..]
                            .first_chunk()
                            .expect("a batch holds whole mortars")
                    })
                });
                let coarse = if FINE == 1 {
                    fine[0]
                } else {
                    from_fn(|v| self.projected(axis, &mortars[n], [&fine[0][v], &fine[FINE - 1][v]]))
                };
                let own = results.of_mortars[axis][batch * (POINTS / each) + n];
                for (face, fluxes) in own.into_iter().zip([&coarse, &fine[0], &fine[FINE - 1]]) {
                    let Some(face) = face else { continue };
                    for line in 0..LINES {
                        let slots = &mut results.at_mut(face, line)[..variables];
                        slots.iter_mut().zip(fluxes).for_each(|(slot, flux)| *slot = flux[line]);
                    }
                }
            }
        }
    }

    /// A cell's values on one of its faces.
    #[inline(always)]
    fn trace<const N: usize, const LINES: usize, const M: usize>(
        &self,
        (field, troubled, _): Given,
        place: Place,
        axis: usize,
        side: usize,
    ) -> [[f64; LINES]; M] {
        let (lanes, weights, mut traces) =
            (field.lanes(), &self.ends[usize::from(troubled.is_marked(place))], [[0.0; LINES]; M]);
        let [along, across] = if axis == 0 { [lanes, N * lanes] } else { [N * lanes, lanes] };
        let cell = &field.data()[field.offset(place[0], place[1])..];
        for v in 0..self.variables.min(M) {
            for line in 0..LINES {
                let first = v * N * LINES * lanes + line * across;
                let value = |p: usize| cell[first + if side == 0 { p } else { N - 1 - p } * along];
                traces[v][line] = (1..N).fold(weights[0] * value(0), |sum, p| sum + weights[p] * value(p));
            }
        }
        traces
    }

    /// A coarse trace at the points of the fine cells.
    #[inline(always)]
    fn halves<const LINES: usize, const FINE: usize, const M: usize>(
        &self,
        coarse: &[[f64; LINES]; M],
        is_subdivided: bool,
        allowed: Allowed,
    ) -> [[[f64; LINES]; M]; FINE] {
        if LINES == 1 {
            return [*coarse; FINE];
        }
        let mirror = |half: usize, p: usize| if half == 0 { p } else { LINES - 1 - p };
        if is_subdivided {
            return from_fn(|half| {
                coarse.map(|line| from_fn(|p| line[mirror(half, self.holding[mirror(half, p)])]))
            });
        }
        let (mut halves, mut mean) = ([*coarse; FINE], [0.0; M]);
        let mut corners = [[f64::INFINITY; M], [f64::NEG_INFINITY; M]];
        for v in 0..M {
            for p in 0..LINES {
                mean[v] += 0.25 * self.basis.weights[p] * (coarse[v][p] + coarse[v][LINES - 1 - p]);
                for half in 0..FINE {
                    let value = self.on_fine_point(&coarse[v], half, p);
                    halves[half][v][p] = value;
                    corners[0][v] = if value < corners[0][v] { value } else { corners[0][v] };
                    corners[1][v] = if value > corners[1][v] { value } else { corners[1][v] };
                }
            }
        }
        if !allowed.holds_box(&mean, corners) {
            let points = halves.iter().flat_map(|half| (0..LINES).map(|p| half.map(|line| line[p])));
            let share = points.map(|point| allowed.share(&mean, &point)).fold(1.0, f64::min);
            for (line, mean) in
                halves.iter_mut().flat_map(|half| half.iter_mut().zip(mean)).filter(|_| share < 1.0)
            {
                *line = line.map(|value| mean + share * (value - mean));
            }
        }
        halves
    }

    /// A polynomial along a coarse face, at point `p` of one of the fine cells.
    #[inline(always)]
    fn on_fine_point<const LINES: usize>(&self, line: &[f64; LINES], half: usize, p: usize) -> f64 {
        let mirror = |p: usize| if half == 0 { p } else { LINES - 1 - p };
        let (weights, base) = (&self.halving.down[mirror(p)], line[mirror(0)]);
        (1..LINES).fold(base, |sum, q| sum + weights[q] * (line[mirror(q)] - base))
    }

    /// The same at all of its points.
    pub(in crate::scheme) fn on_fine_points<const LINES: usize>(
        &self,
        line: &[f64; LINES],
        half: usize,
    ) -> [f64; LINES] {
        from_fn(|p| self.on_fine_point(line, half, p))
    }

    #[inline(always)]
    pub(in crate::scheme) fn projected<const LINES: usize>(
        &self,
        axis: usize,
        mortar: &Mortar,
        [lower, upper]: [&[f64; LINES]; 2],
    ) -> [f64; LINES] {
        // From degree 1 on, the projection keeps the moment that the radius makes.
        if LINES == 1 && axis == 0 && self.metric.is_round() {
            let [halvings, row, _] = mortar.whereabouts.map(|it| it as usize);
            let [inner, outer] = [0, 1].map(|half| self.metric.areas(halvings - 1, [0, 2 * row + half])[0]);
            return [lower[0] + outer / (inner + outer) * (upper[0] - lower[0]); LINES];
        }
        let (up, base) = (&self.halving.up, 0.5 * (lower[LINES - 1] + upper[0]));
        from_fn(|q| {
            let from_lower: f64 = (0..LINES).map(|p| up[q][p] * (lower[p] - base)).sum();
            let from_upper: f64 =
                (0..LINES).map(|p| up[LINES - 1 - q][p] * (upper[LINES - 1 - p] - base)).sum();
            base + (from_lower + from_upper)
        })
    }

    /// Gives the chosen ones among the rank's cells at changes of level ghosts that a limiter can compare them with.
    pub fn fill_ghosts(
        &self,
        field: &mut Field,
        mortars: &[Vec<Mortar>; 2],
        is_chosen: impl Fn(Place) -> bool,
    ) {
        for (axis, mortars) in mortars.iter().enumerate() {
            for mortar in mortars {
                for cell in (0..3).filter(|&cell| mortar.is_own[cell.min(1)] && is_chosen(mortar.cells[cell]))
                {
                    self.fill_ghost(field, axis, mortar, cell);
                }
            }
        }
    }

    /// For one of a mortar's cells. Each line gets the nearest value across the face.
    fn fill_ghost(&self, field: &mut Field, axis: usize, mortar: &Mortar, cell: usize) {
        let (n, lines, lanes) = (self.basis.points, self.lines.max(1), field.lanes());
        let side = if cell == 0 { mortar.side } else { 1 - mortar.side };
        let offset = |field: &Field, [i, j]: Place, v: usize, line: usize, p: usize| {
            field.offset(i, j) + (v * lines * n + if axis == 0 { line * n + p } else { p * n + line }) * lanes
        };
        for line in 0..lines {
            let xi = self.basis.nodes[line];
            // The middle line of a coarse cell meets both fine cells, and takes the mean of their values.
            let sources = match cell {
                0 => [xi <= 0.0, xi < 0.0]
                    .map(|is_lower| if is_lower { (1, 2.0 * xi + 1.0) } else { (2, 2.0 * xi - 1.0) }),
                _ => [(0, 0.5 * (xi - 1.0) + (cell - 1) as f64); 2],
            };
            let sources =
                sources.map(|(source, at)| (mortar.cells[source], self.basis.subcell_of(at).min(lines - 1)));
            for v in 0..self.variables + self.tracers {
                let values = sources.map(|(source, nearest)| {
                    field.data()[offset(field, source, v, nearest, (1 - side) * (n - 1))]
                });
                let value = 0.5 * (values[0] + values[1]);
                for p in 0..n {
                    let to = offset(field, beyond(mortar.cells[cell], axis, side), v, line, p);
                    field.data_mut()[to] = value;
                }
            }
        }
    }
}
