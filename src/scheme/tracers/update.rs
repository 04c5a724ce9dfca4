//! The tracers' new values, once all their fluxes are known.

use super::fractions::Fractions;
use crate::equations::Law;
use crate::grid::{Field, Piece, Tile};
use crate::scheme::advance::Advance;
use crate::scheme::divergence::Divergence;
use crate::scheme::flux_buffer::{FluxBuffer, TileFluxes};
use crate::simd::{Lanes, prefetch};

/// `ROUND` says that the geometry is.
pub(super) fn apply<V: Lanes, L: Law, const N: usize, const ONE: bool, const ROUND: bool>(
    divergences: &[Divergence<N>; 2],
    fractions: &Fractions<V, L, N, ONE>,
    state: &mut Field,
    piece @ &Piece { j, .. }: &Piece,
    fluxes: &FluxBuffer,
    advance: Advance,
) {
    V::run(
        #[inline(always)]
        || {
            let (points, first, dt) = (Tile::<V, L, N>::POINTS, fractions.first, advance.scaled_dt());
            let divergences = [divergences[0].times(dt), divergences[1].times(dt)];
            let (row, metric, marks) =
                (state.row_vectors::<V>(), state.shared_metric(), advance.troubled.row(j));
            let tiles = state
                .row_tiles_mut::<V>(j, piece.tiles.clone())
                .zip(advance.earlier.row_tiles::<V>(j, piece.tiles.clone()));
            let known = fractions.tiles(piece, piece.tiles.start).zip(fluxes.tiles());
            for ((t, (tile, earlier)), (own, fluxes)) in piece.tiles.clone().zip(tiles).zip(known) {
                let (gas, tracers) = tile.split_at_mut(first * points);
                let metric = metric.as_ref().filter(|_| ROUND).map(|metric| metric.tile(j, t));
                for tracer in 0..fractions.count() {
                    let fractions = Tile::new(&own[tracer * points..]);
                    let flow = Flow::<V, L, N> { gas, fractions, fluxes, variable: first + tracer, metric };
                    // Written twice, so that the usual case is compiled without subcells.
                    let mut changes = match marks[t] {
                        0 if ONE && !ROUND => flow.changes(&divergences, 0),
                        troubled => flow.changes(&divergences, troubled),
                    };
                    let (changes, values) =
                        (changes.as_flattened_mut(), &mut tracers[tracer * points..][..points]);
                    let earlier = &earlier[(first + tracer) * points..][..points];
                    for point in 0..points {
                        values[point] = advance.blend(values[point], earlier[point], changes[point]);
                    }
                    for point in (0..points).step_by(64 / size_of::<V>()) {
                        prefetch(&values[point], 2 * row);
                        prefetch(&earlier[point], row);
                    }
                }
            }
        },
    )
}

/// One tracer in a tile.
struct Flow<'a, V, L, const N: usize> {
    gas: &'a [V],
    fractions: Tile<'a, V, L, N>,
    fluxes: TileFluxes<'a, V>,
    variable: usize,
    metric: Option<&'a [V]>,
}

impl<V: Lanes, L: Law, const N: usize> Flow<'_, V, L, N> {
    const LINES: usize = Tile::<V, L, N>::LINES;

    #[inline(always)]
    fn changes(&self, divergences: &[Divergence<N>; 2], troubled: u8) -> [[V; N]; N] {
        let mut changes = [[V::zero(); N]; N];
        for line in 0..Self::LINES {
            changes[line] = self.along(divergences, 0, line, troubled);
        }
        for line in 0..N * (L::DIMENSIONS - 1) {
            let along_y = self.along(divergences, 1, line, troubled);
            for p in 0..N {
                changes[p][line] = changes[p][line] + along_y[p];
            }
        }
        changes
    }

    #[inline(always)]
    fn along(&self, divergences: &[Divergence<N>; 2], axis: usize, line: usize, troubled: u8) -> [V; N] {
        let mut at_points =
            Tile::<V, L, N>::new(&self.gas[(1 + axis) * Self::LINES * N..]).line(axis, 0, line);
        for p in 0..N {
            at_points[p] = at_points[p] * self.fractions.line(axis, 0, line)[p];
        }
        let fluxes = self.fluxes.line([axis, line], [self.variable, self.variable + 1], at_points, troubled);
        divergences[axis].of(&fluxes, troubled, self.metric.filter(|_| axis + 1 == L::DIMENSIONS))
    }
}
