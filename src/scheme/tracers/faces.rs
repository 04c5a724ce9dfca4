//! The tracers' fluxes through the faces between cells.

use super::fractions::Fractions;
use super::upwind::{FractionLimiter, SLACK, Upwind};
use crate::equations::Law;
use crate::grid::{Marks, Piece, Tile};
use crate::scheme::flux_buffer::FluxBuffer;
use crate::scheme::subcell::store::SubcellStore;
use crate::simd::{Lanes, Mask};

/// A buffer that holds the gas's fluxes, and has room for the tracers'.
pub(in crate::scheme) struct MassFluxes<'a> {
    pub buffer: &'a mut FluxBuffer,
    /// Those of an equilibrium. They are taken off the state's, as its change of density is.
    pub at_rest: Option<&'a FluxBuffer>,
}

/// Finds those through a piece's new faces along an axis, given the fractions in the rows below and above them.
pub(super) fn compute<V: Lanes, L: Law, const N: usize, const ONE: bool, const AXIS: usize>(
    upwind: &Upwind<N>,
    rows: [&Fractions<V, L, N, ONE>; 2],
    piece: &Piece,
    subcells: Option<(&Marks, &SubcellStore)>,
    MassFluxes { buffer, at_rest }: &mut MassFluxes,
) {
    V::run(
        #[inline(always)]
        || {
            let (lines, points, gas) = (Tile::<V, L, N>::LINES, Tile::<V, L, N>::POINTS, rows[0].first);
            let (upwind, count, tiles, mut limiter) =
                (*upwind, rows[0].count(), piece.faces(AXIS), FractionLimiter::new());
            let pairs = rows[0].tiles(piece, tiles.start).zip(rows[1].tiles(piece, tiles.start + 1 - AXIS));
            let fluxes =
                buffer.upper_mut::<V>(AXIS, piece, tiles.start).chunks_exact_mut(lines * (gas + count));
            for ((t, (own, next)), fluxes) in tiles.zip(pairs).zip(fluxes) {
                let (mut masses, mut excess) = ([V::zero(); N], V::zero());
                for line in 0..lines {
                    masses[line] = fluxes[line * (gas + count)];
                    if let Some(at_rest) = at_rest {
                        masses[line] = masses[line] - at_rest.upper(AXIS, piece, t)[line * gas];
                    }
                }
                let slot = |line: usize, tracer: usize| line * (gas + count) + gas + tracer;
                let pairs = || (0..count).zip(own.chunks_exact(points).zip(next.chunks_exact(points)));
                for (tracer, (own, next)) in pairs() {
                    for line in 0..lines {
                        let sides = Tile::<V, L, N>::new(own).sides::<AXIS>(Tile::new(next), line);
                        let trace = upwind.of_polynomial(sides, masses[line].gt(V::zero())).unlimited();
                        let held = trace.max(V::zero()).min(V::splat(1.0));
                        (fluxes[slot(line, tracer)], excess) =
                            (masses[line] * held, (trace - held).abs().max(excess));
                    }
                }
                // Most traces need no limiting, and then have the same bits either way.
                for line in 0..lines * usize::from(excess.gt(V::splat(0.5 * SLACK)).any()) {
                    for (tracer, (own, next)) in pairs() {
                        let sides = Tile::<V, L, N>::new(own).sides::<AXIS>(Tile::new(next), line);
                        limiter.note(tracer, upwind.of_polynomial(sides, masses[line].gt(V::zero())));
                    }
                    for tracer in 0..count {
                        fluxes[slot(line, tracer)] = masses[line] * limiter.value(tracer);
                    }
                }
                let Some((marks, store)) = subcells else { continue };
                if N == 1 || marks.row(piece.j)[t] | marks.beside(piece.j, t, AXIS, 1) == 0 {
                    continue;
                }
                for side in 0..2 {
                    for run in store
                        .beside_faces(marks, piece.j, t, AXIS, side)
                        .into_iter()
                        .filter(|run| run.lanes != 0)
                    {
                        let stored = store.expand::<V>(run, store.face(AXIS, 1 - side), fluxes.len());
                        for line in 0..lines {
                            let rises = masses[line].gt(V::zero());
                            let is_upwind = stored.expansion.chosen & if side == 0 { rises } else { !rises };
                            for at in slot(line, 0)..slot(line, count) {
                                fluxes[at] = V::select(is_upwind, masses[line] * stored.get(at), fluxes[at]);
                            }
                        }
                    }
                }
            }
        },
    )
}
