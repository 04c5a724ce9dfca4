//! The faces that do not lie between two cells of one size: boundaries, walls of bodies, and mortars.
//!
//! They are worked out one at a time before a sweep, in the form of [`super::faces`].

use std::array::from_fn;

use super::stress::{Contact, Gradients, MOST_AT_A_BOUNDARY, Triple, in_series, places};
use super::weights::FaceWeights;
use crate::basis::{Basis, Row};
use crate::case::{Case, Viscosity};
use crate::equations::Thermodynamics;
use crate::grid::{Field, Grid, Marks, Mortar, Place};
use crate::scheme::mortar::Mortars;

/// A face of a cell.
#[derive(Clone, Copy)]
pub(crate) struct Edge {
    pub place: Place,
    pub axis: usize,
    /// 0 for the lower one.
    pub side: usize,
    /// See [`crate::grid::Band::halvings`].
    pub halvings: usize,
}

pub(crate) trait EdgeFluxes {
    /// Writes the `values` of a face on a boundary, which has a contact at each of its points. Those come with their positions.
    fn at_boundary(
        &self,
        fields: (&Field, &Marks),
        edge: Edge,
        contact: &mut dyn FnMut(usize) -> (Contact, [f64; 2]),
        values: &mut [f64],
    );

    /// Writes those of a mortar's coarse face and of its fine ones.
    fn at_mortar(&self, fields: (&Field, &Marks), axis: usize, mortar: &Mortar, values: &mut [f64]);
}

pub(crate) fn edge_fluxes(case: &Case, viscosity: &Viscosity) -> Box<dyn EdgeFluxes> {
    fn new<const N: usize, const LINES: usize>(case: &Case, viscosity: &Viscosity) -> Box<dyn EdgeFluxes> {
        Box::new(Edges::<N, LINES> {
            grid: case.grid,
            nodes: Basis::new(N - 1).nodes,
            weights: FaceWeights::new(N - 1),
            gas: Thermodynamics::new(&case.equations),
            viscosity: viscosity.clone(),
            mortars: Mortars::new(case),
        })
    }
    let in_1d = [new::<2, 1>, new::<3, 1>, new::<4, 1>, new::<5, 1>];
    let in_2d = [new::<2, 2>, new::<3, 3>, new::<4, 4>, new::<5, 5>];
    [in_1d, in_2d][case.grid.dimensions - 1][case.scheme.degree - 1](case, viscosity)
}

/// For cells with `N` points on each of their `LINES`.
struct Edges<const N: usize, const LINES: usize> {
    grid: Grid,
    nodes: Row,
    weights: FaceWeights,
    gas: Thermodynamics,
    viscosity: Viscosity,
    mortars: Mortars,
}

/// What a cell shows on each line of a face, in the frame of that: its polynomial's value and its slope inwards, and its
/// nearest value.
#[derive(Clone, Copy)]
struct Side<const LINES: usize> {
    traces: Triple<[f64; LINES]>,
    slopes: Triple<[f64; LINES]>,
    nearest: Triple<[f64; LINES]>,
    /// c_p at the nearest points, and on the face.
    specific_heats: [[f64; LINES]; 2],
    width: f64,
}

/// The values on each line of a face, and the derivatives and coefficients there.
struct Face<const LINES: usize> {
    values: Triple<[f64; LINES]>,
    across: Triple<[f64; LINES]>,
    coefficients: [[f64; 2]; LINES],
    radii: [f64; LINES],
}

impl<const N: usize, const LINES: usize> Edges<N, LINES> {
    const DIMENSIONS: usize = if LINES > 1 { 2 } else { 1 };

    fn side(&self, state: &Field, Edge { place: [i, j], axis, side, halvings }: Edge) -> Side<LINES> {
        let (lanes, cell, zeros) = (state.lanes(), &state.data()[state.offset(i, j)..], [[0.0; LINES]; 3]);
        let width = self.grid.spacing(axis) * (1 << halvings) as f64;
        let mut found =
            Side { traces: zeros, slopes: zeros, nearest: zeros, specific_heats: [[0.0; LINES]; 2], width };
        for line in 0..LINES {
            for p in 0..N {
                let along = if side == 0 { p } else { N - 1 - p };
                let point = if axis == 0 { line * N + along } else { along * N + line };
                let gas = self.gas.gas(Self::DIMENSIONS, &cell[point * lanes..], N * LINES * lanes);
                for (v, value) in
                    [gas.velocity[axis], gas.velocity[1 - axis], gas.temperature].into_iter().enumerate()
                {
                    if p == 0 {
                        (found.nearest[v][line], found.traces[v][line]) = (value, value);
                    }
                    found.traces[v][line] += self.weights.trace[p] * (value - found.nearest[v][line]);
                    found.slopes[v][line] += self.weights.slope[p] * (value - found.nearest[v][line]) / width;
                }
                if p == 0 {
                    found.specific_heats[0][line] = gas.specific_heat;
                }
                found.specific_heats[1][line] += self.weights.trace[p] * gas.specific_heat;
            }
        }
        found
    }

    /// The viscosity and the conductivity at the nearest point of a line.
    fn nearest_coefficients(&self, side: &Side<LINES>, line: usize) -> [f64; 2] {
        let viscosity = self.viscosity.at(side.nearest[2][line]);
        [viscosity, viscosity * side.specific_heats[0][line] / self.viscosity.prandtl]
    }

    /// Those at a point of a face, but no more than the gas beside it can bear with `most`.
    fn coefficients(&self, temperature: f64, specific_heat: f64, most: [f64; 2]) -> [f64; 2] {
        let viscosity = self.viscosity.at(temperature);
        let own = [viscosity, viscosity * specific_heat / self.viscosity.prandtl];
        // A trace's temperature may be negative, and its viscosity NaN.
        from_fn(|c| own[c].min(MOST_AT_A_BOUNDARY * most[c]).max(0.0))
    }

    /// Those through a face of a cell with that many `halvings`.
    fn fluxes(
        &self,
        face: &Face<LINES>,
        [axis, halvings]: [usize; 2],
        of_subcells: bool,
    ) -> Triple<[f64; LINES]> {
        let per_width = 1.0 / (self.grid.spacing(1 - axis) * (1 << halvings) as f64);
        let along = [0, 1].map(|v| self.weights.derivative(of_subcells, face.values[v], per_width));
        let (radial, power) =
            (usize::from(axis + 1 < Self::DIMENSIONS), f64::from(self.grid.geometry.power()));
        let fluxes: [_; LINES] = from_fn(|line| {
            Gradients {
                velocity: [face.values[0][line], face.values[1][line]],
                across: face.across.map(|it| it[line]),
                along: along.map(|it| it[line]),
                spreading: if power > 0.0 && face.radii[line] > 0.0 {
                    power * face.values[radial][line] / face.radii[line]
                } else {
                    0.0
                },
                coefficients: face.coefficients[line],
            }
            .flux()
        });
        from_fn(|v| fluxes.map(|it| it[v]))
    }

    fn write(axis: usize, parts: [&Triple<[f64; LINES]>; 2], values: &mut [f64]) {
        let (count, places) = (Self::DIMENSIONS + 1, places(Self::DIMENSIONS, axis));
        for (line, point) in values.chunks_exact_mut(2 * count).enumerate().take(LINES) {
            for (slots, part) in point.chunks_exact_mut(count).zip(parts) {
                (0..3).for_each(|v| slots[places[v]] = 2.0 * part[v][line]);
            }
        }
    }
}

impl<const N: usize, const LINES: usize> EdgeFluxes for Edges<N, LINES> {
    fn at_boundary(
        &self,
        (state, troubled): (&Field, &Marks),
        edge: Edge,
        contact: &mut dyn FnMut(usize) -> (Contact, [f64; 2]),
        values: &mut [f64],
    ) {
        let (own, of_subcells, axis) = (self.side(state, edge), troubled.is_marked(edge.place), edge.axis);
        let (contacts, outwards): ([_; LINES], _) = (from_fn(contact), [-1.0, 1.0][edge.side]);
        let inside = if of_subcells { own.nearest } else { own.traces };
        let mut face = Face {
            values: inside,
            across: [[0.0; LINES]; 3],
            coefficients: [[0.0; 2]; LINES],
            radii: contacts.map(|it| it.1[Self::DIMENSIONS - 1]),
        };
        for (line, (contact, _)) in contacts.into_iter().enumerate() {
            let held = match contact {
                Contact::Slip => [Some(0.0), None, None],
                Contact::Open => [None; 3],
                Contact::Held(wall) => {
                    [Some(wall.velocity[axis]), Some(wall.velocity[1 - axis]), wall.temperature]
                }
            };
            for (v, held) in held.into_iter().enumerate().filter_map(|(v, held)| Some((v, held?))) {
                let jump = (held - inside[v][line]) / own.width;
                let slope = if of_subcells {
                    jump / self.weights.gaps[0]
                } else {
                    2.0 * self.weights.penalty * jump - own.slopes[v][line]
                };
                (face.values[v][line], face.across[v][line]) = (held, outwards * slope);
            }
            let specific_heat = own.specific_heats[usize::from(!of_subcells)][line];
            face.coefficients[line] =
                self.coefficients(face.values[2][line], specific_heat, self.nearest_coefficients(&own, line));
        }
        let mut fluxes = self.fluxes(&face, [axis, edge.halvings], of_subcells);
        for line in (0..LINES).filter(|&line| matches!(contacts[line].0, Contact::Slip)) {
            (fluxes[1][line], fluxes[2][line]) = (0.0, 0.0);
        }
        Self::write(axis, [&face.values, &fluxes], values);
    }

    fn at_mortar(
        &self,
        (state, troubled): (&Field, &Marks),
        axis: usize,
        mortar: &Mortar,
        values: &mut [f64],
    ) {
        let ([halvings, along, across], size) = (mortar.whereabouts.map(|it| it as usize), values.len() / 3);
        let whole = self.side(state, Edge { place: mortar.cells[0], axis, side: mortar.side, halvings });
        let (of_subcells, towards_fine) =
            (mortar.cells.iter().any(|&cell| troubled.is_marked(cell)), [-1.0, 1.0][mortar.side]);
        let halves = [0, 1].map(|half| {
            let fine = self.side(
                state,
                Edge { place: mortar.cells[1 + half], axis, side: 1 - mortar.side, halvings: halvings - 1 },
            );
            let on_half = |line: [f64; LINES]| self.mortars.on_fine_points(&line, half);
            let [traces, slopes, nearest] =
                [whole.traces, whole.slopes, whole.nearest].map(|it| it.map(on_half));
            let coarse =
                Side { traces, slopes, nearest, specific_heats: whole.specific_heats.map(on_half), ..whole };
            let radii = from_fn(|line| match axis + 1 == Self::DIMENSIONS {
                true => self.grid.coarsened(halvings).position(axis, across, -1.0),
                false => self.grid.coarsened(halvings - 1).position(1, 2 * along + half, self.nodes[line]),
            });
            let mut face = Face { values: traces, across: traces, coefficients: [[0.0; 2]; LINES], radii };
            for line in 0..LINES {
                for v in 0..3 {
                    let (value, slope) = if of_subcells {
                        let step = fine.nearest[v][line] - coarse.nearest[v][line];
                        (fine.nearest[v][line] - step / 3.0, step / (3.0 * self.weights.gaps[0] * fine.width))
                    } else {
                        let jump = (fine.traces[v][line] - coarse.traces[v][line]) / fine.width;
                        (
                            0.5 * (fine.traces[v][line] + coarse.traces[v][line]),
                            0.5 * (fine.slopes[v][line] - coarse.slopes[v][line])
                                + self.weights.penalty * jump,
                        )
                    };
                    (face.values[v][line], face.across[v][line]) = (value, towards_fine * slope);
                }
                let sides =
                    [&fine, &coarse].map(|side| self.nearest_coefficients(side, line).map(|it| it.max(0.0)));
                let (mean, specific_heat) = (
                    from_fn(|c| in_series(sides[0][c], sides[1][c])),
                    0.5 * (fine.specific_heats[1][line] + coarse.specific_heats[1][line]),
                );
                face.coefficients[line] = if of_subcells {
                    mean
                } else {
                    self.coefficients(face.values[2][line], specific_heat, mean)
                };
            }
            [face.values, self.fluxes(&face, [axis, halvings - 1], of_subcells)]
        });
        let coarse = [0, 1].map(|part| {
            from_fn(|v| {
                if LINES == 1 {
                    halves[0][part][v]
                } else {
                    self.mortars.projected(axis, mortar, [&halves[0][part][v], &halves[1][part][v]])
                }
            })
        });
        for (values, face) in values.chunks_exact_mut(size).zip([&coarse, &halves[0], &halves[1]]) {
            Self::write(axis, face.each_ref(), values);
        }
    }
}
