//! The numerical fluxes between the traces of polynomials, as a sweep goes up a strip.

use std::ops::Range;
use std::slice::from_mut;

use bytemuck::{Zeroable, cast_slice_mut};

use super::flux_buffer::FluxBuffer;
use crate::basis::{Basis, Row};
use crate::equations::{Flux, Law, State, mirror_lanes};
use crate::grid::{Field, Piece, Tile};
use crate::limiter::Scheme;
use crate::simd::Lanes;

pub(super) trait FaceFluxes {
    /// Writes the law's fluxes through the faces that are new with the next piece of a sweep.
    fn compute(&mut self, state: &Field, piece: &Piece, fluxes: &mut FluxBuffer);
}

/// For pieces of up to `strip` tiles.
pub(super) fn face_fluxes<V: Lanes, L: Law, const N: usize>(
    law: L,
    scheme: &Scheme,
    strip: usize,
) -> Box<dyn FaceFluxes> {
    let (basis, traces) =
        (Basis::new(N - 1), || vec![Zeroable::zeroed(); (strip + 1) * Tile::<V, L, N>::LINES]);
    Box::new(Traces::<V, L, N> {
        law,
        flux: scheme.flux,
        end: basis.interpolation(-1.0),
        upper_end: (scheme.flux == Flux::Llf && !scheme.has_subcells()).then(|| basis.interpolation(1.0)),
        traces: [traces(), traces(), traces()],
        tops: traces(),
    })
}

struct Traces<V: Lanes, L: Law, const N: usize> {
    law: L,
    flux: Flux,
    /// Interpolation to a cell's lower face.
    end: Row,
    /// Harten's indicator flags round-off, so the paper's tables hold for one way of rounding. In
    /// 1D `llf` with the moment limiter keeps to that, with weights of its own for the upper face.
    upper_end: Option<Row>,
    /// On the lower and the upper side of the faces at hand, as `[tile][line]`, and room to work in.
    traces: [Vec<L::Trace<V>>; 3],
    /// At the top of the row above the piece.
    tops: Vec<L::Trace<V>>,
}

impl<V: Lanes, L: Law, const N: usize> FaceFluxes for Traces<V, L, N> {
    fn compute(&mut self, state: &Field, piece @ &Piece { j, .. }: &Piece, fluxes: &mut FluxBuffer) {
        if const { L::DIMENSIONS == 2 } {
            if !piece.continues() {
                self.trace_row(state, j, piece.faces(1));
            }
            // The tops of this row become the lower sides, and the next row's take their place.
            std::mem::swap(&mut self.traces[0], &mut self.tops);
            self.trace_row(state, j + 1, piece.faces(1));
            self.solve::<1>(state, piece, fluxes);
        }
        if piece.is_own() {
            self.trace_sides(state, j, piece.faces(0).start..piece.tiles.end + 1);
            self.solve::<0>(state, piece, fluxes);
        }
    }
}

impl<V: Lanes, L: Law, const N: usize> Traces<V, L, N> {
    const LINES: usize = Tile::<V, L, N>::LINES;

    /// Turns the traces at hand into fluxes.
    fn solve<const AXIS: usize>(&mut self, state: &Field, piece: &Piece, fluxes: &mut FluxBuffer) {
        let (tiles, stride) = (piece.faces(AXIS), fluxes.layout.variables);
        if const { L::IS_GAS } {
            self.reflect(state, piece.j, tiles.clone(), AXIS);
        }
        let ([lower, upper, scratch], count) = (&mut self.traces, tiles.len() * Self::LINES);
        let fluxes = fluxes.upper_mut(AXIS, piece, tiles.start);
        self.law.double_face_fluxes::<V, AXIS>(
            self.flux,
            [&lower[..count], &upper[..count]],
            scratch,
            fluxes,
            stride,
        );
    }

    /// Makes walls of the faces that end some tiles along an axis and have a solid on one side.
    fn reflect(&mut self, state: &Field, j: isize, tiles: Range<usize>, axis: usize) {
        let Some(solids) = state.solids() else { return };
        V::run(
            #[inline(always)]
            || {
                let [lower, upper, _] = &mut self.traces;
                for (n, t) in tiles.enumerate() {
                    let [below, above] = [solids.row(j)[t], solids.beside(j, t, axis, 1)];
                    for at in (n * Self::LINES..).take(if below == above { 0 } else { Self::LINES }) {
                        let lower = cast_slice_mut::<_, V>(from_mut(&mut lower[at]));
                        let upper = cast_slice_mut::<_, V>(from_mut(&mut upper[at]));
                        mirror_lanes(below, 0, upper, lower);
                        mirror_lanes(above, 0, lower, upper);
                    }
                }
            },
        )
    }

    /// Finds the traces at the bottom of some tiles, which are upper sides, and their `tops`.
    fn trace_row(&mut self, state: &Field, j: isize, tiles: Range<usize>) {
        V::run(
            #[inline(always)]
            || {
                let (law, flux, end) = (self.law, self.flux, self.end);
                let traces =
                    self.traces[1].chunks_exact_mut(Self::LINES).zip(self.tops.chunks_exact_mut(Self::LINES));
                for (tile, (bottoms, tops)) in state.row_tiles(j, tiles).zip(traces) {
                    let tile = Tile::<V, L, N>::new(tile);
                    for line in 0..Self::LINES {
                        let (bottom, top) = (tile.trace(1, line, 0, &end), tile.trace(1, line, 1, &end));
                        (bottoms[line], tops[line]) =
                            (law.trace::<V, 1>(flux, &bottom), law.trace::<V, 1>(flux, &top));
                    }
                }
            },
        )
    }

    #[inline(always)]
    fn right_trace(tile: Tile<V, L, N>, line: usize, end: &Row, upper_end: &Option<Row>) -> State<V> {
        match upper_end {
            Some(weights) if L::DIMENSIONS == 1 => tile.interpolate(0, line, weights),
            _ => tile.trace(0, line, 1, end),
        }
    }

    /// Finds the traces on both sides of the right faces of some tiles but the last.
    fn trace_sides(&mut self, state: &Field, j: isize, tiles: Range<usize>) {
        V::run(
            #[inline(always)]
            || {
                let (law, flux, end, upper_end, [lower, upper, _]) =
                    (self.law, self.flux, self.end, self.upper_end, &mut self.traces);
                for line in 0..Self::LINES {
                    let row = state.row_tiles(j, tiles.clone());
                    let mut nexts = row.clone();
                    let mut left = Tile::<V, L, N>::new(nexts.next().unwrap()).trace(0, line, 0, &end);
                    let traces = lower.chunks_exact_mut(Self::LINES).zip(upper.chunks_exact_mut(Self::LINES));
                    for ((own, next), (lower, upper)) in row.zip(nexts).zip(traces) {
                        let right = Self::right_trace(Tile::new(own), line, &end, &upper_end);
                        lower[line] = law.trace::<V, 0>(flux, &right);
                        let mut beyond = left;
                        left = Tile::<V, L, N>::new(next).trace(0, line, 0, &end);
                        for v in 0..L::VARIABLES {
                            beyond[v] = beyond[v].of_right_neighbour(left[v]);
                        }
                        upper[line] = law.trace::<V, 0>(flux, &beyond);
                    }
                }
            },
        )
    }
}
