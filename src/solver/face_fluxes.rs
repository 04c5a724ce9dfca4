//! The numerical fluxes around a piece of a row, as the sweep goes up a strip.

use std::ops::Range;

use bytemuck::{Zeroable, cast_slice, cast_slice_mut};

use crate::basis::{Basis, Row};
use crate::equations::{Flux, Law, State};
use crate::grid::{Field, Piece, Tile};
use crate::limiter::PieceFluxes;
use crate::simd::{Lanes, vectors};

/// The state is updated in place, so a flux is computed before either of its cells changes, and
/// kept for the second. Fluxes are doubled, and lie as `[tile][point on the face][variable]`.
pub(super) struct FaceFluxes<V: Lanes, L: Law, const N: usize> {
    law: L,
    flux: Flux,
    /// Interpolation to a cell's lower face.
    end: Row,
    /// Harten's indicator flags round-off, so the paper's tables hold for one way of rounding. In
    /// 1D `llf` keeps to that, with weights of its own for the upper face.
    upper_end: Option<Row>,
    /// On the lower and the upper side of the faces at hand, as `[tile][line]`, and room to work in.
    traces: [Vec<L::Trace<V>>; 3],
    /// At the top of the row above the piece.
    tops: Vec<L::Trace<V>>,
    /// Through the right faces of the tile before the piece and of the piece's own.
    right: Vec<V>,
    below: Vec<V>,
    above: Vec<V>,
    /// For each row, through the right faces of the previous strip's last tile.
    seams: Vec<V>,
}

/// The fluxes around one tile.
pub(super) struct Around<'a, V> {
    previous_right: &'a [V],
    right: &'a [V],
    below: &'a [V],
    above: &'a [V],
}

impl<V: Lanes> Around<'_, V> {
    /// Through each cell's lower and upper face along an axis, at `index` within a face.
    #[inline(always)]
    pub fn along(&self, axis: usize, index: usize) -> [V; 2] {
        match axis {
            0 => [self.right[index].of_left_neighbour(self.previous_right[index]), self.right[index]],
            _ => [self.below[index], self.above[index]],
        }
    }
}

impl<V: Lanes, L: Law, const N: usize> FaceFluxes<V, L, N> {
    const LINES: usize = Tile::<V, L, N>::LINES;
    /// The fluxes through one face of a tile.
    const FACE: usize = Self::LINES * L::VARIABLES;

    /// For strips of up to `tiles` by `rows`.
    pub fn new(law: L, flux: Flux, basis: &Basis, tiles: usize, rows: usize) -> Self {
        let faces = |tiles: usize| vec![V::zero(); tiles * Self::FACE];
        let traces = || vec![Zeroable::zeroed(); (tiles + 1) * Self::LINES];
        Self {
            law,
            flux,
            end: basis.interpolation(-1.0),
            upper_end: (flux == Flux::Llf).then(|| basis.interpolation(1.0)),
            traces: [traces(), traces(), traces()],
            tops: traces(),
            right: faces(tiles + 1),
            below: faces(tiles),
            above: faces(tiles),
            seams: faces(rows),
        }
    }

    /// Moves on to the next piece of a sweep.
    pub fn compute(&mut self, state: &Field, piece @ Piece { j, tiles, .. }: &Piece) -> PieceFluxes<'_> {
        if L::DIMENSIONS == 2 {
            std::mem::swap(&mut self.below, &mut self.above);
            if !piece.is_own() {
                self.trace_row(state, *j, tiles.clone());
            }
            // The tops of this row become the lower sides, and the next row's take their place.
            std::mem::swap(&mut self.traces[0], &mut self.tops);
            self.trace_row(state, j + 1, tiles.clone());
            self.reflect(state, *j, tiles.clone(), 1);
            let ([lower, upper, scratch], count) = (&mut self.traces, tiles.len() * Self::LINES);
            self.law.double_face_fluxes::<V, 1>(
                self.flux,
                [&lower[..count], &upper[..count]],
                scratch,
                &mut self.above,
            );
        }
        if piece.is_own() {
            let known = usize::from(piece.has_seam);
            self.trace_sides(state, *j, tiles.start - 1 + known..tiles.end + 1);
            self.reflect(state, *j, tiles.start - 1 + known..tiles.end, 0);
            self.right[..Self::FACE].copy_from_slice(&self.seams[*j as usize * Self::FACE..][..Self::FACE]);
            let ([lower, upper, scratch], count) =
                (&mut self.traces, (tiles.len() + 1 - known) * Self::LINES);
            let fluxes = &mut self.right[known * Self::FACE..];
            self.law.double_face_fluxes::<V, 0>(
                self.flux,
                [&lower[..count], &upper[..count]],
                scratch,
                fluxes,
            );
        }
        self.latest()
    }

    /// Those around the latest piece.
    pub fn latest(&mut self) -> PieceFluxes<'_> {
        PieceFluxes {
            right: cast_slice_mut(&mut self.right),
            below: cast_slice(&self.below),
            above: cast_slice_mut(&mut self.above),
            pinned: None,
        }
    }

    /// Keeps the fluxes at the piece's right end for the next strip.
    pub fn keep_seam(&mut self, piece: &Piece) {
        let last = &self.right[piece.tiles.len() * Self::FACE..][..Self::FACE];
        self.seams[piece.j as usize * Self::FACE..][..Self::FACE].copy_from_slice(last);
    }

    /// For each of those tiles, and perhaps for some more.
    #[inline(always)]
    pub fn around_tiles(&self) -> impl Iterator<Item = Around<'_, V>> {
        let across =
            self.right.chunks_exact(Self::FACE).zip(self.right[Self::FACE..].chunks_exact(Self::FACE));
        let upwards = self.below.chunks_exact(Self::FACE).zip(self.above.chunks_exact(Self::FACE));
        across.zip(upwards).map(|((previous_right, right), (below, above))| Around {
            previous_right,
            right,
            below,
            above,
        })
    }

    #[inline(always)]
    fn piece(state: &Field, j: isize, tiles: Range<usize>) -> std::slice::ChunksExact<'_, V> {
        vectors(&state.data()[state.tile_range(j, tiles)]).chunks_exact(state.values_per_cell())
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
                        L::reflect::<V>(V::mask_of(below), &upper[at], &mut lower[at]);
                        L::reflect::<V>(V::mask_of(above), &lower[at], &mut upper[at]);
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
                for (tile, (bottoms, tops)) in Self::piece(state, j, tiles).zip(traces) {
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
                    let row = Self::piece(state, j, tiles.clone());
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
