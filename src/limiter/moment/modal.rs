//! Between values at the Gauss points and Legendre coefficients.

use crate::basis::Matrix;
use crate::equations::Law;
use crate::grid::Tile;
use crate::simd::{Lanes, dot};

/// Applies a matrix along each axis, to every variable of a tile, in place.
#[inline(always)]
pub(super) fn transform<V: Lanes, L: Law, const N: usize>(matrix: &Matrix, tile: &mut [V]) {
    let (matrix, points) = (*matrix, Tile::<V, L, N>::POINTS);
    for values in tile[..L::VARIABLES * points].chunks_exact_mut(points) {
        for axis in 0..L::DIMENSIONS {
            for line in 0..Tile::<V, L, N>::LINES {
                let input = Tile::<V, L::Scalar, N>::new(values).line(axis, 0, line);
                for p in 0..N {
                    values[Tile::<V, L, N>::index(axis, line, p)] = dot(&matrix[p], input);
                }
            }
        }
    }
}
