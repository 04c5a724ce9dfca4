//! What round geometry adds to the planar update of a piece.
//!
//! Along the radius, fluxes are weighted with the area a that they pass: u_t + (a f)_r / a = s. The
//! pressure on the other sides of a cell gives s = p a_r / a, with the same discrete derivative, so
//! that a gas at rest stays so.

use super::advance::Advance;
use super::divergence::Divergence;
use super::flux_buffer::{FluxBuffer, LineFluxes};
use super::source::{PointSource, Source, add_to_tiles};
use crate::equations::{Law, MAX_VARIABLES};
use crate::grid::{Field, Grid, Piece, Tile, TileRow};
use crate::simd::Lanes;

/// For pieces of up to `strip` tiles.
pub(super) fn round_geometry<V: Lanes, L: Law, const N: usize>(
    law: L,
    grid: &Grid,
    strip: usize,
) -> Box<dyn PointSource> {
    let (divergence, changes) =
        (Divergence::new(grid, L::DIMENSIONS - 1), vec![V::zero(); strip * Tile::<V, L, N>::VALUES]);
    Box::new(Radial::<V, L, N> { law, divergence, changes })
}

struct Radial<V, L, const N: usize> {
    law: L,
    divergence: Divergence<N>,
    changes: Vec<V>,
}

impl<V: Lanes, L: Law, const N: usize> Source for Radial<V, L, N> {
    fn evaluate(&mut self, state: &Field, piece: &Piece, fluxes: &FluxBuffer, advance: Advance) {
        V::run(
            #[inline(always)]
            || {
                let (law, axis, divergence) =
                    (self.law, L::DIMENSIONS - 1, self.divergence.times(advance.scaled_dt()));
                let (row, metric) =
                    (TileRow::<V, L, N>::new(state, piece.j), state.metric().expect("the geometry is round"));
                let changes = self.changes.chunks_exact_mut(Tile::<V, L, N>::VALUES);
                for ((t, changes), fluxes) in piece.tiles.clone().zip(changes).zip(fluxes.tiles()) {
                    let (tile, metric, troubled) =
                        (row.tile(t), metric.tile::<V>(piece.j, t), advance.troubled.row(piece.j)[t]);
                    let widening = divergence.round(&LineFluxes::unit(), troubled, metric);
                    for line in 0..Tile::<V, L, N>::LINES {
                        let (mut at_points, mut pressures) =
                            ([[V::zero(); N]; MAX_VARIABLES], [V::zero(); N]);
                        for p in 0..N {
                            let u = tile.point(Tile::<V, L, N>::index(axis, line, p));
                            let flux = law.fluxes(&u)[axis];
                            pressures[p] = law.pressure(&u);
                            for v in 0..L::VARIABLES {
                                at_points[v][p] = flux[v];
                            }
                        }
                        for v in 0..L::VARIABLES {
                            let along = fluxes.line([axis, line], [v, L::VARIABLES], at_points[v], troubled);
                            let (round, planar) = (
                                divergence.round(&along, troubled, metric),
                                divergence.planar(&along, troubled),
                            );
                            for p in 0..N {
                                let push = if L::IS_GAS && v == 1 + axis { pressures[p] } else { V::zero() };
                                changes
                                    [v * Tile::<V, L, N>::POINTS + Tile::<V, L, N>::index(axis, line, p)] =
                                    push.mul_subtract_from(widening[p], round[p]) - planar[p];
                            }
                        }
                    }
                }
            },
        )
    }

    fn add(&self, state: &mut Field, piece: &Piece) {
        add_to_tiles(&self.changes, Tile::<V, L, N>::VALUES, state, piece);
    }
}

impl<V: Lanes, L: Law, const N: usize> PointSource for Radial<V, L, N> {
    /// That is −f a_r / a, with the pressure left out of the flux of momentum.
    fn evaluate_pointwise(&mut self, state: &Field, piece: &Piece, advance: Advance) {
        V::run(
            #[inline(always)]
            || {
                let (law, axis, points) = (self.law, L::DIMENSIONS - 1, Tile::<V, L, N>::POINTS);
                for (t, changes) in
                    piece.tiles.clone().zip(self.changes.chunks_exact_mut(Tile::<V, L, N>::VALUES))
                {
                    let curvatures = state.curvatures::<V, N>(piece.j, t).expect("the geometry is round");
                    let tile = Tile::<V, L, N>::new(state.tile(piece.j, t));
                    for point in 0..points {
                        let u = tile.point(point);
                        let (mut flux, factor) =
                            (law.fluxes(&u)[axis], V::splat(-advance.dt) * curvatures[point / (points / N)]);
                        if L::IS_GAS {
                            flux[1 + axis] = u[1 + axis] * u[1 + axis] / u[0];
                        }
                        for v in 0..L::VARIABLES {
                            changes[v * points + point] = factor * flux[v];
                        }
                    }
                }
            },
        )
    }
}
