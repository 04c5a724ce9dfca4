//! Between values at the Gauss points and Legendre coefficients.

use crate::basis::{Basis, Matrix, Row};
use crate::equations::{Law, MAX_VARIABLES, State};
use crate::grid::Tile;
use crate::simd::{Lanes, dot};

/// What the limiter does that is specialised for the degree. Each function treats all variables that it is given.
pub(super) struct Modal<V> {
    pub basis: Basis,
    transform: fn(&Matrix, &mut [V]),
    means: Means<V>,
}

type Means<V> = fn(&Row, &[V], Option<&[V]>) -> State<V>;

impl<V: Lanes> Modal<V> {
    /// `L` gives the dimensions only.
    pub fn new<L: Law, const N: usize>() -> Self {
        Self { basis: Basis::new(N - 1), transform: transform::<V, L, N>, means: means::<V, L, N> }
    }

    #[inline(always)]
    pub fn to_modes(&self, values: &mut [V]) {
        (self.transform)(&self.basis.to_modal, values);
    }

    #[inline(always)]
    pub fn to_values(&self, modes: &mut [V]) {
        (self.transform)(&self.basis.to_nodal, modes);
    }

    /// Over the cells' true volumes, if the areas along the radius are given.
    #[inline(always)]
    pub fn means(&self, values: &[V], areas: Option<&[V]>) -> State<V> {
        (self.means)(&self.basis.mean(), values, areas)
    }
}

/// Applies a matrix along each axis, in place.
fn transform<V: Lanes, L: Law, const N: usize>(matrix: &Matrix, tile: &mut [V]) {
    V::run(
        #[inline(always)]
        || {
            let matrix = *matrix;
            for values in tile.chunks_exact_mut(Tile::<V, L, N>::POINTS) {
                for axis in 0..L::DIMENSIONS {
                    for line in 0..Tile::<V, L, N>::LINES {
                        let input = Tile::<V, L, N>::new(values).line(axis, 0, line);
                        for p in 0..N {
                            values[Tile::<V, L, N>::index(axis, line, p)] = dot(&matrix[p], input);
                        }
                    }
                }
            }
        },
    )
}

fn means<V: Lanes, L: Law, const N: usize>(weights: &Row, tile: &[V], areas: Option<&[V]>) -> State<V> {
    V::run(
        #[inline(always)]
        || {
            let mut means = [V::zero(); MAX_VARIABLES];
            for (v, values) in tile.chunks_exact(Tile::<V, L, N>::POINTS).enumerate() {
                let tile = Tile::<V, L, N>::new(values);
                means[v] = match areas.and_then(|areas| areas.first_chunk()) {
                    Some(&areas) => tile.true_mean(weights, Some(areas))[0],
                    None => tile.mean(weights)[0],
                };
            }
            means
        },
    )
}
