//! The numerical fluxes around a piece of a row, as the sweep goes up a strip.

use std::ops::Range;

use bytemuck::{Zeroable, cast_slice, cast_slice_mut};

use crate::basis::{Basis, Row};
use crate::equations::{Flux, Law};
use crate::grid::{Field, Piece, Tile};
use crate::limiter::PieceFluxes;
use crate::simd::{Lanes, copy, vectors};

/// The state is updated in place, so a flux is computed before either of its cells changes, and
/// kept for the second. Fluxes are doubled, and lie as `[tile][point on the face][variable]`.
pub(super) struct FaceFluxes<V: Lanes, L: Law, const N: usize> {
    law: L,
    flux: Flux,
    /// Interpolation to a cell's lower and upper face.
    ends: [Row; 2],
    /// Roots and divisions get a loop each, so that one face's need not wait for another's.
    traces: Vec<[L::Trace<V>; 2]>,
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
        Self {
            law,
            flux,
            ends: [-1.0, 1.0].map(|xi| basis.interpolation(xi)),
            traces: vec![Zeroable::zeroed(); (tiles + 1) * Self::LINES],
            right: faces(tiles + 1),
            below: faces(tiles),
            above: faces(tiles),
            seams: faces(rows),
        }
    }

    /// Moves on to the next piece of a sweep.
    pub fn compute(&mut self, state: &Field, Piece { j, tiles }: &Piece) -> PieceFluxes<'_> {
        if L::DIMENSIONS == 2 {
            std::mem::swap(&mut self.below, &mut self.above);
            self.upwards(state, *j, tiles.clone());
        }
        if *j >= 0 {
            self.rightwards(state, *j as usize, tiles.clone());
        }
        PieceFluxes {
            right: cast_slice_mut(&mut self.right),
            below: cast_slice(&self.below),
            above: cast_slice_mut(&mut self.above),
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
        vectors(&state.data()[state.tile_range(j, tiles)]).chunks_exact(Tile::<V, L, N>::VALUES)
    }

    /// Fills `above` with the fluxes between rows `j` and `j + 1`.
    fn upwards(&mut self, state: &Field, j: isize, tiles: Range<usize>) {
        V::run(
            #[inline(always)]
            || {
                let (law, ends, traces) =
                    (self.law, self.ends, &mut self.traces[..tiles.len() * Self::LINES]);
                let rows = Self::piece(state, j, tiles.clone()).zip(Self::piece(state, j + 1, tiles));
                for ((tile, next), traces) in rows.zip(traces.chunks_exact_mut(Self::LINES)) {
                    for line in 0..Self::LINES {
                        traces[line][0] =
                            law.trace::<V, 1>(&Tile::<V, L, N>::new(tile).interpolate(1, line, &ends[1]));
                        traces[line][1] =
                            law.trace::<V, 1>(&Tile::<V, L, N>::new(next).interpolate(1, line, &ends[0]));
                    }
                }
                law.double_face_fluxes::<V, 1>(self.flux, traces, &mut self.above);
            },
        )
    }

    /// Fills `right`. The tile before the strip is either the ghost's or already updated.
    fn rightwards(&mut self, state: &Field, j: usize, tiles: Range<usize>) {
        V::run(
            #[inline(always)]
            || {
                let (law, ends, known) = (self.law, self.ends, usize::from(tiles.start > 1));
                let traces = &mut self.traces[..(tiles.len() + 1 - known) * Self::LINES];
                let row = Self::piece(state, j as isize, tiles.start - 1 + known..tiles.end + 1);
                for line in 0..Self::LINES {
                    let mut row = row.clone();
                    let mut tile = Tile::<V, L, N>::new(row.next().unwrap());
                    let mut left_ends = tile.interpolate(0, line, &ends[0]);
                    for (next, traces) in row.zip(traces.chunks_exact_mut(Self::LINES)) {
                        traces[line][0] = law.trace::<V, 0>(&tile.interpolate(0, line, &ends[1]));
                        tile = Tile::new(next);
                        let mut upper = left_ends;
                        left_ends = tile.interpolate(0, line, &ends[0]);
                        for v in 0..L::VARIABLES {
                            upper[v] = upper[v].of_right_neighbour(left_ends[v]);
                        }
                        traces[line][1] = law.trace::<V, 0>(&upper);
                    }
                }
                copy(&self.seams[j * Self::FACE..][..Self::FACE], &mut self.right);
                law.double_face_fluxes::<V, 0>(self.flux, traces, &mut self.right[known * Self::FACE..]);
            },
        )
    }
}
