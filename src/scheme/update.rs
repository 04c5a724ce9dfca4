//! Applying the fluxes to a piece: the weak form in polynomials, and finite volumes in subcells.

use super::advance::Advance;
use super::correction::{Shift, Shifts, corrected_fluxes, shifts};
use super::flux_buffer::FluxBuffer;
use super::operator::Operator;
use crate::basis::Basis;
use crate::equations::{Law, MAX_VARIABLES};
use crate::grid::{Field, Grid, Piece, Tile};
use crate::simd::{Lanes, prefetch};

pub(super) trait Update {
    /// Updates a piece in place, but for any tracers.
    fn apply(&mut self, state: &mut Field, piece: &Piece, fluxes: &FluxBuffer, advance: Advance);
}

/// For pieces of up to `strip` tiles. It `corrects` a prediction itself if no term does.
pub(super) fn update<V: Lanes, L: Law, const N: usize>(
    law: L,
    grid: &Grid,
    corrects: bool,
    strip: usize,
) -> Box<dyn Update> {
    let (basis, spacing) = (Basis::new(N - 1), [0, 1].map(|axis| grid.spacing(axis)));
    let operator = Operator::weak(&basis);
    Box::new(Galerkin::<V, L, N> {
        law,
        operator,
        corrects,
        spacing,
        widths: spacing.map(|spacing| std::array::from_fn(|p| basis.weights[p] * spacing)),
        dt: f64::NAN,
        scaled: [operator; 2],
        rates: [[0.0; N]; 2],
        inner: [[[[V::zero(); N]; N]; 2]; MAX_VARIABLES],
        subcells: vec![V::zero(); strip * Tile::<V, L, N>::VALUES],
    })
}

/// The operations per DOF of an update of the 2D Euler equations with the Lax–Friedrichs flux,
/// counting a fused multiply-add as two and a division or a root as one. HLLC has about as many.
pub(crate) fn update_flops(degree: usize) -> f64 {
    let (points, pairs) = (degree + 1, degree.div_ceil(2));
    let (flux, blend, sum) = (18, 12, 8);
    let (traces, face_flux) = (8 * (2 * points - 1), 54);
    let even = if points > 2 { 1 + 2 * pairs } else { 1 };
    let general = 2 + points + pairs * (even + 2 * (points - pairs) + 3) + points % 2 * even;
    let line = if points == 2 { 10 } else { general };
    f64::from(flux + blend + sum) + (2 * (traces + face_flux + 4 * line)) as f64 / points as f64
}

/// The kinds of [`Advance`] that the weak form is compiled for.
const PLAIN: u8 = 0;
const BLENDED: u8 = 1;
const PREDICTED: u8 = 2;
const CORRECTING: u8 = 3;

struct Galerkin<V: Lanes, L: Law, const N: usize> {
    law: L,
    operator: Operator,
    corrects: bool,
    spacing: [f64; 2],
    /// Those of the subcells along each axis, doubled as the fluxes are.
    widths: [[f64; N]; 2],
    /// The latest step, the operator times Δt/Δx and Δt/Δy, and the step over the widths.
    dt: f64,
    scaled: [Operator; 2],
    rates: [[f64; N]; 2],
    /// f and g within the tile at hand, as `[variable][axis][line][point on the line]`. With
    /// [`Self::SUMS`] a line's first point holds their sum, and the other nothing.
    inner: [[[[V; N]; N]; 2]; MAX_VARIABLES],
    /// The new values of the piece's tiles that have troubled cells, in their order.
    subcells: Vec<V>,
}

impl<V: Lanes, L: Law, const N: usize> Update for Galerkin<V, L, N> {
    fn apply(&mut self, state: &mut Field, piece: &Piece, fluxes: &FluxBuffer, advance: Advance) {
        let dt = advance.scaled_dt();
        if std::mem::replace(&mut self.dt, dt) != dt {
            self.scaled = self.spacing.map(|spacing| self.operator.scaled(dt / spacing));
            self.rates = self.widths.map(|widths| widths.map(|width| dt / width));
        }
        let has_subcells = const { N > 1 } && advance.troubled.any_in(piece.j, piece.tiles.clone());
        if const { N > 1 } && has_subcells {
            self.advance_subcells(state, piece, fluxes, advance);
        }
        let polynomials = match advance.weight {
            0.0 => Self::advance_tiles::<PLAIN>,
            1.0 if const { N == 2 && !L::IS_MIXTURE } && self.corrects => Self::advance_tiles::<CORRECTING>,
            1.0 => Self::advance_tiles::<PREDICTED>,
            _ => Self::advance_tiles::<BLENDED>,
        };
        polynomials(self, state, piece, fluxes, advance);
        if const { N > 1 } && has_subcells {
            self.write_subcells(state, piece, advance);
        }
    }
}

impl<V: Lanes, L: Law, const N: usize> Galerkin<V, L, N> {
    const LINES: usize = Tile::<V, L, N>::LINES;
    const POINTS: usize = Tile::<V, L, N>::POINTS;
    const VALUES: usize = Tile::<V, L, N>::VALUES;
    /// At degree 1 only a line's sum is needed. 1D keeps the rounding that the paper's tables hold for.
    const SUMS: bool = N == 2 && L::DIMENSIONS == 2;

    fn advance_subcells(&mut self, state: &Field, piece: &Piece, fluxes: &FluxBuffer, advance: Advance) {
        V::run(
            #[inline(always)]
            || {
                let (marks, rates) = (advance.troubled.row(piece.j), self.rates);
                let tiles = piece.tiles.clone().enumerate().filter(|&(_, t)| marks[t] != 0);
                for ((n, t), results) in tiles.zip(self.subcells.chunks_exact_mut(Self::VALUES)) {
                    let values = &state.tile::<V>(piece.j, t)[..Self::VALUES];
                    let (earlier, fluxes) =
                        (&advance.earlier.tile::<V>(piece.j, t)[..Self::VALUES], fluxes.tile(n));
                    for v in 0..L::VARIABLES {
                        let mut changes = [[[V::zero(); N]; N]; 2];
                        for axis in 0..L::DIMENSIONS {
                            for line in 0..Self::LINES {
                                let along = fluxes.line([axis, line], [v, L::VARIABLES], [V::zero(); N], 1);
                                for p in 0..N {
                                    changes[axis][line][p] = V::splat(rates[axis][p]) * along.net(p);
                                }
                            }
                        }
                        for point in 0..Self::POINTS {
                            let (at, q, p) = (v * Self::POINTS + point, point / N, point % N);
                            results[at] =
                                advance.blend(values[at], earlier[at], changes[0][q][p] + changes[1][p][q]);
                        }
                    }
                }
            },
        )
    }

    /// Puts those into the troubled cells, once the weak form has overwritten all cells.
    fn write_subcells(&self, state: &mut Field, piece: &Piece, advance: Advance) {
        V::run(
            #[inline(always)]
            || {
                let marks = &advance.troubled.row(piece.j)[piece.tiles.clone()];
                let tiles = state.row_tiles_mut::<V>(piece.j, piece.tiles.clone()).zip(marks);
                let troubled = tiles.filter(|(_, marks)| **marks != 0);
                for ((tile, &marks), results) in troubled.zip(self.subcells.chunks_exact(Self::VALUES)) {
                    let (chosen, tile) = (V::mask_of(marks), &mut tile[..Self::VALUES]);
                    for n in 0..Self::VALUES {
                        tile[n] = V::select(chosen, results[n], tile[n]);
                    }
                }
            },
        )
    }

    fn advance_tiles<const KIND: u8>(
        &mut self,
        state: &mut Field,
        piece: &Piece,
        fluxes: &FluxBuffer,
        advance: Advance,
    ) {
        V::run(
            #[inline(always)]
            || {
                let (law, operators, row) = (self.law, self.scaled, state.row_vectors::<V>());
                let by = [Shift::new(self.dt / self.spacing[0]), Shift::new(self.dt / self.spacing[1])];
                // Up to degree 1 the fluxes fit the registers.
                let mut own = [[[[V::zero(); N]; N]; 2]; MAX_VARIABLES];
                let inner = if N <= 2 { &mut own } else { &mut self.inner };
                // The rows that the sweep will need next, which for a prediction are further up.
                let ahead = [2 * row, if KIND >= PREDICTED { 2 * row } else { row }];
                let tiles = state.row_tiles_mut::<V>(piece.j, piece.tiles.clone());
                let tiles = tiles.zip(advance.earlier.row_tiles::<V>(piece.j, piece.tiles.clone()));
                for ((tile, earlier), faces) in tiles.zip(fluxes.tiles()) {
                    let (tile, earlier) = (&mut tile[..Self::VALUES], &earlier[..Self::VALUES]);
                    if KIND == CORRECTING {
                        let (tile, shifts) =
                            (Tile::new(tile), &shifts(law, Tile::<V, L, N>::new(earlier), &faces, by));
                        Self::correct_fluxes::<0, 0>(law, tile, shifts, inner);
                        if L::DIMENSIONS == 2 {
                            Self::correct_fluxes::<0, 1>(law, tile, shifts, inner);
                            Self::correct_fluxes::<1, 0>(law, tile, shifts, inner);
                            Self::correct_fluxes::<1, 1>(law, tile, shifts, inner);
                        }
                    } else {
                        Self::evaluate_fluxes(law, Tile::new(tile), inner);
                    }
                    for v in 0..L::VARIABLES {
                        let mut along_y = [[V::zero(); N]; N];
                        for p in 0..N * (L::DIMENSIONS - 1) {
                            along_y[p] = Self::derivative(
                                &operators[1],
                                &inner[v][1][p],
                                faces.faces(1, p, v, L::VARIABLES),
                            );
                        }
                        // A line is stored as soon as it is known, which spreads the prefetches out.
                        for q in 0..Self::LINES {
                            let along_x = Self::derivative(
                                &operators[0],
                                &inner[v][0][q],
                                faces.faces(0, q, v, L::VARIABLES),
                            );
                            for p in 0..N {
                                let (point, mut change) = (q * N + p, along_x[p]);
                                if L::DIMENSIONS == 2 {
                                    change = change + along_y[p][q];
                                }
                                let n = v * Self::POINTS + point;
                                tile[n] = match KIND {
                                    PLAIN => tile[n] + change,
                                    BLENDED => {
                                        tile[n]
                                            + V::splat(advance.weight).mul_add(earlier[n] - tile[n], change)
                                    }
                                    _ => earlier[n] + change,
                                };
                                // One cache line at a time, since a burst of these is not all heeded.
                                if (point * size_of::<V>()).is_multiple_of(64) {
                                    prefetch(&tile[n], ahead[0]);
                                    if KIND != PLAIN || advance.uses_earlier {
                                        prefetch(&earlier[n], ahead[1]);
                                    }
                                }
                            }
                        }
                    }
                }
            },
        )
    }

    #[inline(always)]
    fn derivative(operator: &Operator, inner: &[V; N], faces: [V; 2]) -> [V; N] {
        if Self::SUMS { operator.apply_to_sum(inner[0], faces) } else { operator.apply(*inner, faces) }
    }

    #[inline(always)]
    fn evaluate_fluxes(law: L, tile: Tile<V, L, N>, inner: &mut [[[[V; N]; N]; 2]; MAX_VARIABLES]) {
        for q in 0..Self::LINES {
            for p in 0..N {
                let [f, g] = law.fluxes(&tile.point(q * N + p));
                for v in 0..L::VARIABLES {
                    Self::note(&mut inner[v][0][q], p, f[v]);
                    if L::DIMENSIONS == 2 {
                        Self::note(&mut inner[v][1][p], q, g[v]);
                    }
                }
            }
        }
    }

    /// Takes its place on one line of a prediction at degree 1.
    #[inline(always)]
    fn correct_fluxes<const AXIS: usize, const LINE: usize>(
        law: L,
        tile: Tile<V, L, N>,
        shifts: &Shifts<V>,
        inner: &mut [[[[V; N]; N]; 2]; MAX_VARIABLES],
    ) {
        let fluxes = corrected_fluxes(law, tile, [AXIS, LINE], &shifts[AXIS][LINE]);
        for v in 0..L::VARIABLES {
            for p in 0..2 {
                Self::note(&mut inner[v][AXIS][LINE % N], p % N, fluxes[p][v]);
            }
        }
    }

    #[inline(always)]
    fn note(line: &mut [V; N], point: usize, flux: V) {
        if Self::SUMS && point > 0 { line[0] = line[0] + flux } else { line[point] = flux }
    }
}
