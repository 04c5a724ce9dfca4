//! The prediction of the one-step scheme in cells that are polynomials.
//!
//! It is a cell's mean over the step, as its own polynomial would evolve without its neighbours.

use super::advance::Advance;
use super::operator::Operator;
use crate::basis::Basis;
use crate::equations::{Law, MAX_VARIABLES};
use crate::grid::{Field, Grid, Piece, Tile};
use crate::limiter::CheckPoints;
use crate::simd::{Lanes, Mask};

/// The u of the step's start is `advance.earlier`.
pub(super) trait Predictor {
    /// z ← u − Δt ∇·f(z), for the law's variables of a piece. In the first iteration z is u.
    fn predict(&mut self, predicted: &mut Field, piece: &Piece, advance: Advance, is_first: bool);

    /// Takes the prediction back in the polynomials whose values on the faces could not be trusted.
    fn screen(&self, predicted: &mut Field, piece: &Piece, advance: Advance);
}

pub(super) fn predictor<V: Lanes, L: Law, const N: usize>(law: L, grid: &Grid) -> Box<dyn Predictor> {
    Box::new(Taylor::<V, L, N> {
        law,
        form: StrongForm::new(grid, N),
        points: [CheckPoints::new(law, &[]), CheckPoints::new(law, &[-1.0, 1.0])],
        inner: [[[[V::zero(); N]; N]; 2]; MAX_VARIABLES],
    })
}

/// One variable's values at the points of a tile, as `[y point][x point]`.
pub(super) type AtPoints<V, const N: usize> = [[V; N]; N];

/// The strong form along each axis, which acts on one variable of a tile.
#[derive(Clone, Copy)]
pub(super) struct StrongForm([Operator; 2]);

impl StrongForm {
    /// For Δt = 1, and that many `points` along each axis.
    pub fn new(grid: &Grid, points: usize) -> Self {
        let operator = Operator::strong(&Basis::new(points - 1));
        Self([0, 1].map(|axis| operator.scaled(1.0 / grid.spacing(axis))))
    }

    #[inline(always)]
    pub fn times(&self, dt: f64) -> Self {
        Self([self.0[0].scaled(dt), self.0[1].scaled(dt)])
    }

    /// −Δt ∇·f, given f along each axis as `[line][point on the line]`.
    #[inline(always)]
    pub fn apply<V: Lanes, L: Law, const N: usize>(&self, inner: &[AtPoints<V, N>; 2]) -> AtPoints<V, N> {
        let mut changes = *inner;
        for axis in 0..L::DIMENSIONS {
            for line in 0..Tile::<V, L, N>::LINES {
                changes[axis][line] = self.0[axis].apply_inside(inner[axis][line]);
            }
        }
        for q in 0..N * (L::DIMENSIONS - 1) {
            for p in 0..N {
                changes[0][q][p] = changes[0][q][p] + changes[1][p][q];
            }
        }
        changes[0]
    }
}

struct Taylor<V, L, const N: usize> {
    law: L,
    form: StrongForm,
    /// Without the faces, and with them.
    points: [CheckPoints<L, N>; 2],
    /// f and g within the tile at hand, as `[variable][axis]`.
    inner: [[AtPoints<V, N>; 2]; MAX_VARIABLES],
}

impl<V: Lanes, L: Law, const N: usize> Taylor<V, L, N> {
    const POINTS: usize = Tile::<V, L, N>::POINTS;
    const VALUES: usize = Tile::<V, L, N>::VALUES;

    #[inline(always)]
    fn evaluate_fluxes(law: L, tile: Tile<V, L, N>, inner: &mut [[AtPoints<V, N>; 2]; MAX_VARIABLES]) {
        for q in 0..Tile::<V, L, N>::LINES {
            for p in 0..N {
                let [f, g] = law.fluxes(&tile.point(q * N + p));
                for v in 0..L::VARIABLES {
                    (inner[v][0][q][p], inner[v][1][p][q]) = (f[v], g[v]);
                }
            }
        }
    }
}

impl<V: Lanes, L: Law, const N: usize> Predictor for Taylor<V, L, N> {
    fn predict(&mut self, predicted: &mut Field, piece: &Piece, advance: Advance, is_first: bool) {
        V::run(
            #[inline(always)]
            || {
                let (law, form) = (self.law, self.form.times(advance.scaled_dt()));
                // Up to degree 1 the fluxes fit the registers.
                let mut own = [[[[V::zero(); N]; N]; 2]; MAX_VARIABLES];
                let inner = if N <= 2 { &mut own } else { &mut self.inner };
                let starts = advance.earlier.row_tiles::<V>(piece.j, piece.tiles.clone());
                for (tile, start) in predicted.row_tiles_mut::<V>(piece.j, piece.tiles.clone()).zip(starts) {
                    let (tile, start) = (&mut tile[..Self::VALUES], &start[..Self::VALUES]);
                    Self::evaluate_fluxes(
                        law,
                        Tile::new(if N <= 2 || is_first { start } else { tile }),
                        inner,
                    );
                    for v in 0..L::VARIABLES {
                        let changes = form.apply::<V, L, N>(&inner[v]);
                        for point in 0..Self::POINTS {
                            let n = v * Self::POINTS + point;
                            tile[n] = start[n] + changes[point / N][point % N];
                        }
                    }
                }
            },
        )
    }

    fn screen(&self, predicted: &mut Field, piece @ &Piece { j, .. }: &Piece, advance: Advance) {
        if const { !L::IS_GAS } {
            return;
        }
        V::run(
            #[inline(always)]
            || {
                let ([inside, points], mut next) = (self.points, piece.tiles.start);
                while let Some((t, suspect)) = points.next_suspect::<V>(predicted, j, next..piece.tiles.end) {
                    let suspect = suspect & !V::mask_of(advance.troubled.row(j)[t]);
                    if suspect.any() {
                        let tile =
                            predicted.row_tiles_mut::<V>(j, t..t + 1).next().expect("it is in the row");
                        let lowest = inside.lowest(tile);
                        let is_kept = !suspect | L::admits(lowest) & points.has_trusted_traces(tile, lowest);
                        for (value, &start) in tile.iter_mut().zip(advance.earlier.tile(j, t)) {
                            *value = V::select(is_kept, *value, start);
                        }
                    }
                    next = t + 1;
                }
            },
        )
    }
}
