//! One forward Euler step of the DG scheme, blended with an earlier state, a piece at a time.

use super::face_fluxes::{Around, FaceFluxes};
use super::operator::Operator;
use crate::basis::Basis;
use crate::equations::{Flux, Law, MAX_VARIABLES};
use crate::grid::{Field, Piece, Tile};
use crate::limiter::{Advance, PieceFluxes};
use crate::parallel::Team;
use crate::simd::{Lanes, prefetch, vectors, vectors_mut};

/// Pieces come a band at a time, from the bottom up. Ghosts must be current, and are left stale.
pub(super) trait Update {
    /// Starts a band. For one of coarser cells, `dt` is smaller by as much as they are larger.
    fn begin(&mut self, dt: f64);

    /// The fluxes around the next piece, which may be changed before [`Self::advance`].
    fn face_fluxes(&mut self, state: &Field, piece: &Piece) -> PieceFluxes<'_>;

    /// The same as they then are.
    fn latest_fluxes(&mut self) -> PieceFluxes<'_>;

    /// Updates that piece in place, but for any tracers.
    fn advance(&mut self, state: &mut Field, piece: &Piece, advance: Advance);
}

pub(super) fn update<V: Lanes, L: Law, const N: usize>(
    law: L,
    flux: Flux,
    team: &Team,
    strip: usize,
) -> Box<dyn Update> {
    let basis = Basis::new(N - 1);
    let operator = Operator::new(&basis);
    Box::new(Galerkin::<V, L, N> {
        law,
        operator,
        scaled: [operator; 2],
        spacing: [0, 1].map(|axis| team.grid.spacing(axis)),
        faces: FaceFluxes::new(law, flux, &basis, strip, team.block.cells[1]),
        inner: [[[[V::zero(); N]; N]; 2]; MAX_VARIABLES],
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

/// What stays the same throughout a piece.
#[derive(Clone, Copy)]
struct Step {
    weight: f64,
    uses_earlier: bool,
    operators: [Operator; 2],
    /// In vectors.
    row_length: usize,
    stride: usize,
}

struct Galerkin<V: Lanes, L: Law, const N: usize> {
    law: L,
    operator: Operator,
    /// Times Δt/Δx and Δt/Δy.
    scaled: [Operator; 2],
    spacing: [f64; 2],
    faces: FaceFluxes<V, L, N>,
    /// f and g within the tile at hand, as `[variable][axis][line][point on the line]`. With
    /// [`Self::SUMS`] a line's first point holds their sum, and the other nothing.
    inner: [[[[V; N]; N]; 2]; MAX_VARIABLES],
}

impl<V: Lanes, L: Law, const N: usize> Update for Galerkin<V, L, N> {
    fn begin(&mut self, dt: f64) {
        self.scaled = self.spacing.map(|spacing| self.operator.scaled(dt / spacing));
    }

    fn face_fluxes(&mut self, state: &Field, piece: &Piece) -> PieceFluxes<'_> {
        self.faces.compute(state, piece)
    }

    fn latest_fluxes(&mut self) -> PieceFluxes<'_> {
        self.faces.latest()
    }

    fn advance(
        &mut self,
        state: &mut Field,
        piece: &Piece,
        Advance { weight, earlier, uses_earlier, .. }: Advance,
    ) {
        self.faces.keep_seam(piece);
        let step = Step {
            weight,
            uses_earlier,
            operators: self.scaled,
            row_length: state.row_vectors::<V>(),
            stride: state.values_per_cell(),
        };
        let advance = if weight == 0.0 { Self::advance_tiles::<false> } else { Self::advance_tiles::<true> };
        advance(self, vectors_mut(state.piece_mut(piece)), vectors(earlier.piece(piece)), &step);
    }
}

impl<V: Lanes, L: Law, const N: usize> Galerkin<V, L, N> {
    const LINES: usize = Tile::<V, L, N>::LINES;
    const POINTS: usize = Tile::<V, L, N>::POINTS;
    const VALUES: usize = Tile::<V, L, N>::VALUES;
    /// At degree 1 only a line's sum is needed. 1D keeps the rounding that the paper's tables hold for.
    const SUMS: bool = N == 2 && L::DIMENSIONS == 2;

    fn advance_tiles<const BLEND: bool>(&mut self, values: &mut [V], earlier: &[V], step: &Step) {
        V::run(
            #[inline(always)]
            || {
                let (law, step) = (self.law, *step);
                assert!(step.stride >= Self::VALUES);
                let Self { faces, inner, .. } = self;
                let tiles = values.chunks_exact_mut(step.stride).zip(earlier.chunks_exact(step.stride));
                for ((tile, earlier), faces) in tiles.zip(faces.around_tiles()) {
                    let (tile, earlier) = (&mut tile[..Self::VALUES], &earlier[..Self::VALUES]);
                    Self::evaluate_fluxes(law, Tile::new(tile), inner);
                    for v in 0..L::VARIABLES {
                        Self::advance_variable::<BLEND>(v, tile, earlier, &inner[v], &faces, &step);
                    }
                }
            },
        )
    }

    /// Adds the blend and −Δt (f_x + g_y), in weak form, to variable `v` of a tile.
    #[inline(always)]
    fn advance_variable<const BLEND: bool>(
        v: usize,
        tile: &mut [V],
        earlier: &[V],
        inner: &[[[V; N]; N]; 2],
        faces: &Around<V>,
        step: &Step,
    ) {
        let mut along_y = [[V::zero(); N]; N];
        for p in 0..N * (L::DIMENSIONS - 1) {
            along_y[p] =
                Self::derivative(&step.operators[1], &inner[1][p], faces.along(1, p * L::VARIABLES + v));
        }
        for q in 0..Self::LINES {
            let along_x =
                Self::derivative(&step.operators[0], &inner[0][q], faces.along(0, q * L::VARIABLES + v));
            for p in 0..N {
                let n = v * Self::POINTS + q * N + p;
                let mut change = if L::DIMENSIONS == 2 { along_x[p] + along_y[p][q] } else { along_x[p] };
                let old = tile[n];
                if BLEND {
                    change = V::splat(step.weight).mul_add(earlier[n] - old, change);
                }
                tile[n] = old + change;
                // One cache line at a time, since a burst of these is not all heeded.
                if ((q * N + p) * size_of::<V>()).is_multiple_of(64) {
                    prefetch(&tile[n], 2 * step.row_length);
                    if BLEND || step.uses_earlier {
                        prefetch(&earlier[n], step.row_length);
                    }
                }
            }
        }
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

    #[inline(always)]
    fn note(line: &mut [V; N], point: usize, flux: V) {
        if Self::SUMS && point > 0 { line[0] = line[0] + flux } else { line[point] = flux }
    }
}
