//! The tracers' mass fractions in a piece of a row.

use std::marker::PhantomData;

use super::upwind::{fraction, specific_volume};
use crate::equations::{Law, MAX_TRACERS};
use crate::grid::{Field, Piece, Tile};
use crate::simd::Lanes;

/// As `[tile][tracer][point]`, from the tile before the piece to the one after it. `ONE` says that there is one tracer.
pub(super) struct Fractions<V, L, const N: usize, const ONE: bool> {
    /// The place of the first among the variables.
    pub first: usize,
    count: usize,
    values: Vec<V>,
    law: PhantomData<L>,
}

impl<V: Lanes, L: Law, const N: usize, const ONE: bool> Fractions<V, L, N, ONE> {
    const POINTS: usize = Tile::<V, L, N>::POINTS;

    /// For pieces of up to `strip` tiles.
    pub fn new([first, count]: [usize; 2], strip: usize) -> Self {
        Self { first, count, values: vec![V::zero(); (strip + 2) * count * Self::POINTS], law: PhantomData }
    }

    /// The number of tracers.
    #[inline(always)]
    pub fn count(&self) -> usize {
        if ONE { 1 } else { self.count.min(MAX_TRACERS) }
    }

    /// Those of each tile, from the piece's tile `t` on.
    #[inline(always)]
    pub fn tiles(&self, piece: &Piece, t: usize) -> std::slice::ChunksExact<'_, V> {
        let size = self.count() * Self::POINTS;
        self.values[(t + 1 - piece.tiles.start) * size..].chunks_exact(size)
    }

    /// Takes those of row `j`, in the columns of a piece. A solid's are zero.
    pub fn read(&mut self, state: &Field, j: isize, piece: &Piece) {
        V::run(
            #[inline(always)]
            || {
                let (tiles, size) = (piece.tiles.start - 1..piece.tiles.end + 1, self.count() * Self::POINTS);
                for (tile, fractions) in
                    state.row_tiles::<V>(j, tiles).zip(self.values.chunks_exact_mut(size))
                {
                    let (density, tracers) = (&tile[..Self::POINTS], &tile[self.first * Self::POINTS..]);
                    let mut volumes = [[V::zero(); N]; N];
                    for n in 0..Self::POINTS {
                        volumes[n / N][n % N] = specific_volume(density[n]);
                    }
                    for (tracer, fractions) in
                        tracers.chunks_exact(Self::POINTS).zip(fractions.chunks_exact_mut(Self::POINTS))
                    {
                        for n in 0..Self::POINTS {
                            fractions[n] = fraction(tracer[n], volumes[n / N][n % N]);
                        }
                    }
                }
            },
        )
    }
}
