//! One forward Euler step of the DG scheme, blended with an earlier state, in a single sweep.
//!
//! The sweep works in place. It goes up narrow strips of the block, so that the two rows it
//! needs stay in the cache.

use std::ops::Range;

use super::face_fluxes::{Around, FaceFluxes};
use super::operator::Operator;
use crate::basis::Basis;
use crate::equations::{Flux, Law, MAX_VARIABLES};
use crate::grid::{Field, Tile};
use crate::parallel::Team;
use crate::simd::{Lanes, prefetch, vectors_mut};

/// The size of a strip's row. Several of them, with their fluxes, fit any L2 cache.
const STRIP_BYTES: usize = 16 << 10;

/// What a stage does with the state at the start of the step.
pub(super) enum Blend<'a> {
    /// u ← u + Δt L(u), with the old u saved in the field.
    Save(&'a mut Field),
    /// u ← u + weight (field − u) + Δt L(u).
    With(&'a mut Field, f64),
}

pub(super) trait Update {
    /// Needs current ghosts, and leaves them stale. `updated(state, j, tiles)` follows each piece of a row.
    fn sweep(
        &mut self,
        state: &mut Field,
        blend: Blend,
        dt: f64,
        updated: &mut dyn FnMut(&Field, usize, Range<usize>),
    );
}

pub(super) fn update<V: Lanes, L: Law, const N: usize>(
    law: L,
    flux: Flux,
    gravity: [f64; 2],
    team: &Team,
) -> Box<dyn Update> {
    let (basis, values) = (Basis::new(N - 1), Tile::<V, L, N>::VALUES);
    // An even number, so that no strip splits the multiwavelet indicator's batches.
    let strip = (STRIP_BYTES / (values * size_of::<V>())).max(8).next_multiple_of(2);
    Box::new(Sweep::<V, L, N> {
        law,
        gravity,
        operator: Operator::new(&basis),
        spacing: [0, 1].map(|axis| team.grid.spacing(axis)),
        strip,
        faces: FaceFluxes::new(law, flux, &basis, strip, team.block.cells[1]),
        inner: [[[[V::zero(); N]; N]; 2]; MAX_VARIABLES],
        sources: vec![V::zero(); values],
    })
}

/// The operations per DOF of an update of the 2D Euler equations with the Lax–Friedrichs flux,
/// counting a fused multiply-add as two and a division or a root as one.
pub(crate) fn update_flops(degree: usize) -> f64 {
    let (points, pairs) = (degree + 1, degree.div_ceil(2));
    let (flux, blend, sum) = (18, 12, 8);
    let (traces, face_flux) = (8 * (2 * points - 1), 54);
    let even = if points > 2 { 1 + 2 * pairs } else { 1 };
    let line = 2 + points + pairs * (even + 2 * (points - pairs) + 3) + points % 2 * even;
    f64::from(flux + blend + sum) + (2 * (traces + face_flux + 4 * line)) as f64 / points as f64
}

/// What stays the same throughout a sweep.
#[derive(Clone, Copy)]
struct Step {
    dt: f64,
    weight: f64,
    operators: [Operator; 2],
    /// In vectors.
    row_length: usize,
}

struct Sweep<V: Lanes, L: Law, const N: usize> {
    law: L,
    gravity: [f64; 2],
    operator: Operator,
    spacing: [f64; 2],
    /// A strip's width in tiles.
    strip: usize,
    faces: FaceFluxes<V, L, N>,
    /// f and g within the tile at hand, as `[variable][axis][line][point on the line]`.
    inner: [[[[V; N]; N]; 2]; MAX_VARIABLES],
    /// Δt s within that tile.
    sources: Vec<V>,
}

impl<V: Lanes, L: Law, const N: usize> Update for Sweep<V, L, N> {
    fn sweep(
        &mut self,
        state: &mut Field,
        blend: Blend,
        dt: f64,
        updated: &mut dyn FnMut(&Field, usize, Range<usize>),
    ) {
        let (earlier, weight) = match blend {
            Blend::Save(start) => (start, None),
            Blend::With(earlier, weight) => (earlier, Some(weight)),
        };
        let advance = if weight.is_some() { Self::advance::<false> } else { Self::advance::<true> };
        let operators = self.spacing.map(|spacing| self.operator.scaled(dt / spacing));
        let step = Step {
            dt,
            weight: weight.unwrap_or(0.0),
            operators,
            row_length: state.row_range(0).len() / V::WIDTH,
        };
        for first in (1..=state.tiles()).step_by(self.strip) {
            let tiles = first..(first + self.strip).min(state.tiles() + 1);
            for j in 0..state.cells()[1] {
                self.faces.compute(state, j, tiles.clone());
                let piece = state.tile_range(j as isize, tiles.clone());
                advance(
                    self,
                    vectors_mut(&mut state.data_mut()[piece.clone()]),
                    vectors_mut(&mut earlier.data_mut()[piece]),
                    &step,
                );
                updated(state, j, tiles.clone());
            }
        }
    }
}

impl<V: Lanes, L: Law, const N: usize> Sweep<V, L, N> {
    const LINES: usize = Tile::<V, L, N>::LINES;
    const POINTS: usize = Tile::<V, L, N>::POINTS;
    const VALUES: usize = Tile::<V, L, N>::VALUES;

    /// Updates a piece of a row whose face fluxes are known. With `SAVE` its old values go to
    /// `earlier`, and otherwise they are blended with those.
    fn advance<const SAVE: bool>(&mut self, values: &mut [V], earlier: &mut [V], step: &Step) {
        V::run(
            #[inline(always)]
            || {
                let (law, step, has_source) = (self.law, *step, L::IS_GAS && self.gravity != [0.0; 2]);
                let gravity = [V::splat(self.gravity[0]), V::splat(self.gravity[1])];
                let Self { faces, inner, sources, .. } = self;
                let tiles = values.chunks_exact_mut(Self::VALUES).zip(earlier.chunks_exact_mut(Self::VALUES));
                for ((tile, earlier), faces) in tiles.zip(faces.around_tiles()) {
                    if has_source {
                        Self::evaluate_sources(law, Tile::new(tile), gravity, step.dt, sources);
                    }
                    Self::evaluate_fluxes(law, Tile::new(tile), inner);
                    for v in 0..L::VARIABLES {
                        Self::advance_variable::<SAVE>(v, tile, earlier, &inner[v], &faces, &step);
                    }
                    if has_source {
                        for (value, &source) in tile.iter_mut().zip(&*sources) {
                            *value = *value + source;
                        }
                    }
                }
            },
        )
    }

    /// Adds the blend and −Δt (f_x + g_y), in weak form, to variable `v` of a tile.
    #[inline(always)]
    fn advance_variable<const SAVE: bool>(
        v: usize,
        tile: &mut [V],
        earlier: &mut [V],
        inner: &[[[V; N]; N]; 2],
        faces: &Around<V>,
        step: &Step,
    ) {
        let mut along_y = [[V::zero(); N]; N];
        for p in 0..N * (L::DIMENSIONS - 1) {
            along_y[p] = step.operators[1].apply(inner[1][p], faces.along(1, p * L::VARIABLES + v));
        }
        for q in 0..Self::LINES {
            let along_x = step.operators[0].apply(inner[0][q], faces.along(0, q * L::VARIABLES + v));
            for p in 0..N {
                let n = v * Self::POINTS + q * N + p;
                let mut change = if L::DIMENSIONS == 2 { along_x[p] + along_y[p][q] } else { along_x[p] };
                let old = tile[n];
                if SAVE {
                    earlier[n] = old;
                } else {
                    change = V::splat(step.weight).mul_add(earlier[n] - old, change);
                }
                tile[n] = old + change;
                // One cache line at a time, since a burst of these is not all heeded.
                if ((q * N + p) * size_of::<V>()).is_multiple_of(64) {
                    prefetch(&tile[n], 2 * step.row_length);
                    prefetch(&earlier[n], step.row_length);
                }
            }
        }
    }

    #[inline(always)]
    fn evaluate_fluxes(law: L, tile: Tile<V, L, N>, inner: &mut [[[[V; N]; N]; 2]; MAX_VARIABLES]) {
        for q in 0..Self::LINES {
            for p in 0..N {
                let [f, g] = law.fluxes(&tile.point(q * N + p));
                for v in 0..L::VARIABLES {
                    inner[v][0][q][p] = f[v];
                    if L::DIMENSIONS == 2 {
                        inner[v][1][p][q] = g[v];
                    }
                }
            }
        }
    }

    #[inline(always)]
    fn evaluate_sources(law: L, tile: Tile<V, L, N>, gravity: [V; 2], dt: f64, sources: &mut [V]) {
        for point in 0..Self::POINTS {
            let source = law.source(&tile.point(point), gravity);
            for v in 0..L::VARIABLES {
                sources[v * Self::POINTS + point] = V::splat(dt) * source[v];
            }
        }
    }
}
