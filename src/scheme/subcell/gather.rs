//! Gathering troubled cells into full vectors, each with the nearest values across its faces.

use std::marker::PhantomData;

use super::hancock::Surroundings;
use super::stencil::Stencil;
use crate::equations::{Law, mirrored};
use crate::grid::{Field, Tile};
use crate::simd::{Compression, Lanes, prefetch};

/// For each variable, a batch has the values of [`Stencil::GATHERED`]. Any [`Surroundings`] follow.
pub(super) struct Gather<V, L, const N: usize> {
    variables: usize,
    /// The batch that is being filled, and the cells that have not fitted into it.
    pub batch: Vec<V>,
    overflow: Vec<V>,
    law: PhantomData<L>,
}

impl<V: Lanes, L: Law, const N: usize> Gather<V, L, N> {
    const POINTS: usize = Stencil::<L, N>::POINTS;
    const GATHERED: usize = Stencil::<L, N>::GATHERED;

    /// For the first few `variables` of a field.
    pub fn new(variables: usize) -> Self {
        let batch = vec![V::zero(); variables * Self::GATHERED + 1 + N + L::DIMENSIONS * Self::POINTS];
        Self { variables, overflow: batch.clone(), batch, law: PhantomData }
    }

    /// Goes on to the next batch.
    #[inline(always)]
    pub fn next_batch(&mut self) {
        std::mem::swap(&mut self.batch, &mut self.overflow);
    }

    #[inline(always)]
    pub fn surroundings(&self) -> Surroundings<'_, V> {
        let values = &self.batch[self.variables * Self::GATHERED..];
        Surroundings { scale: values[0], curvatures: &values[1..=N], gravity: &values[1 + N..] }
    }

    /// Adds those of the cells that [`Self::add`] is given.
    #[inline(always)]
    pub fn add_surroundings(
        &mut self,
        scale: f64,
        curvatures: Option<[V; N]>,
        gravity: &[V],
        compression: Compression<V>,
    ) {
        let first = self.variables * Self::GATHERED;
        let (batch, overflow) = (&mut self.batch[first..], &mut self.overflow[first..]);
        compression.append(V::splat(scale), &mut batch[0], &mut overflow[0]);
        for (start, values) in [(1, curvatures.as_ref().map_or(&[][..], |it| it)), (1 + N, gravity)] {
            for (n, &value) in (start..).zip(values) {
                compression.append(value, &mut batch[n], &mut overflow[n]);
            }
        }
    }

    /// Adds cells of tile `t` of row `j`. Beyond a solid's face they see their own mirror images.
    #[inline(always)]
    pub fn add(&mut self, state: &Field, j: isize, t: usize, compression: Compression<V>) {
        // A ghost may lack a neighbour, but only its face towards the rank's cells is used.
        let reach = L::DIMENSIONS as isize - 1;
        let beyond: [[&[V]; 2]; 2] = [
            [state.tile(j, t.max(1) - 1), state.tile(j, (t + 1).min(state.tiles() + 1))],
            [state.tile((j - reach).max(-1), t), state.tile((j + reach).min(state.cells()[1] as isize), t)],
        ];
        let mut walls = [[0; 2]; 2];
        if let Some(solids) = state.solids() {
            for edge in 0..2 * L::DIMENSIONS {
                let cut = state.cut().map_or(0, |cut| cut.beside(j, t, edge / 2, edge % 2));
                walls[edge / 2][edge % 2] = solids.beside(j, t, edge / 2, edge % 2) & !cut;
            }
        }
        let (tile, has_walls, row) = (state.tile::<V>(j, t), walls != [[0; 2]; 2], state.row_vectors::<V>());
        for v in 0..self.variables {
            let own = &tile[v * Self::POINTS..][..Self::POINTS];
            let batch = &mut self.batch[v * Self::GATHERED..][..Self::GATHERED];
            let overflow = &mut self.overflow[v * Self::GATHERED..][..Self::GATHERED];
            for point in 0..Self::POINTS {
                compression.append(own[point], &mut batch[point], &mut overflow[point]);
                // A shock most likely goes on in the next row, which will look one row further.
                if L::DIMENSIONS == 2 && (point * size_of::<V>()).is_multiple_of(64) {
                    prefetch(&own[point], 2 * row);
                }
            }
            for side in 0..2 {
                for axis in 0..L::DIMENSIONS {
                    let other = &beyond[axis][side][v * Self::POINTS..][..Self::POINTS];
                    for line in 0..Stencil::<L, N>::LINES {
                        let near = Tile::<V, L, N>::index(axis, line, side * (N - 1));
                        let far = Tile::<V, L, N>::index(axis, line, (1 - side) * (N - 1));
                        let mut value = match (axis, side) {
                            (0, 0) => own[far].of_left_neighbour(other[far]),
                            (0, _) => own[far].of_right_neighbour(other[far]),
                            _ => other[far],
                        };
                        if has_walls {
                            value =
                                V::select(V::mask_of(walls[axis][side]), mirrored(axis, v, own[near]), value);
                        }
                        let n = Self::POINTS + Stencil::<L, N>::index(axis, line, side);
                        compression.append(value, &mut batch[n], &mut overflow[n]);
                    }
                }
            }
        }
    }
}
