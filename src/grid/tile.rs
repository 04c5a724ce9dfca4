//! A kernel's view of a field: rows of tiles, whose shape is known at compile time.

use std::marker::PhantomData;

use super::Field;
use crate::basis::Row;
use crate::equations::{Law, MAX_VARIABLES, State};
use crate::simd::{Lanes, dot, even_dot, vectors};

/// The values of `V::WIDTH` cells of law `L`, with `N` Gauss points per direction.
#[derive(Clone, Copy)]
pub(crate) struct Tile<'a, V, L, const N: usize>(&'a [V], PhantomData<L>);

impl<'a, V: Lanes, L: Law, const N: usize> Tile<'a, V, L, N> {
    /// The lines of points along an axis, which is also the points on a face.
    pub const LINES: usize = if L::DIMENSIONS == 2 { N } else { 1 };
    pub const POINTS: usize = Self::LINES * N;
    pub const VALUES: usize = L::VARIABLES * Self::POINTS;

    /// The tile that `vectors` begins with.
    #[inline(always)]
    pub fn new(vectors: &'a [V]) -> Self {
        Self(&vectors[..Self::VALUES], PhantomData)
    }

    #[inline(always)]
    pub fn values(self) -> &'a [V] {
        self.0
    }

    /// The number of point `p` of a line along an axis.
    #[inline(always)]
    pub fn index(axis: usize, line: usize, p: usize) -> usize {
        if axis == 0 { line * N + p } else { p * N + line }
    }

    /// The state at a point, counted along x first.
    #[inline(always)]
    pub fn point(self, point: usize) -> State<V> {
        let mut state = [V::zero(); MAX_VARIABLES];
        for v in 0..L::VARIABLES {
            state[v] = self.0[v * Self::POINTS + point];
        }
        state
    }

    /// One variable along one line.
    #[inline(always)]
    pub fn line(self, axis: usize, variable: usize, line: usize) -> [V; N] {
        let mut values = [V::zero(); N];
        for p in 0..N {
            values[p] = self.0[variable * Self::POINTS + Self::index(axis, line, p)];
        }
        values
    }

    /// The first variable on both sides of the face that ends a line, counted inwards from that, given the `next` tile along the axis.
    #[inline(always)]
    pub fn sides<const AXIS: usize>(self, next: Self, line: usize) -> [[V; N]; 2] {
        let own = self.line(AXIS, 0, line);
        let (mut lower, mut upper) = (own, next.line(AXIS, 0, line));
        for p in 0..N {
            lower[p] = own[N - 1 - p];
            if AXIS == 0 {
                upper[p] = own[p].of_right_neighbour(upper[p]);
            }
        }
        [lower, upper]
    }

    /// The state somewhere on a line, given the weights that interpolate there.
    #[inline(always)]
    pub fn interpolate(self, axis: usize, line: usize, weights: &Row) -> State<V> {
        let mut state = [V::zero(); MAX_VARIABLES];
        for v in 0..L::VARIABLES {
            state[v] = dot(weights, self.line(axis, v, line));
        }
        state
    }

    /// The state at a line's lower (`side` 0) or upper end, given the weights for the lower one.
    /// Mirror images then have the same traces, to the last bit.
    #[inline(always)]
    pub fn trace(self, axis: usize, line: usize, side: usize, weights: &Row) -> State<V> {
        let mut state = [V::zero(); MAX_VARIABLES];
        for v in 0..L::VARIABLES {
            let (values, mut inwards) = (self.line(axis, v, line), [V::zero(); N]);
            for p in 0..N {
                inwards[p] = values[if side == 0 { p } else { N - 1 - p }];
            }
            state[v] = dot(weights, inwards);
        }
        state
    }

    /// One variable along an axis, averaged over the other axis with the weights `mean`.
    #[inline(always)]
    pub fn profile(self, axis: usize, variable: usize, mean: &Row) -> [V; N] {
        let mut values = self.line(axis, variable, 0);
        if L::DIMENSIONS == 2 {
            for p in 0..N {
                values[p] = dot(mean, self.line(1 - axis, variable, p));
            }
        }
        values
    }

    /// `weights` applied to the profile of each variable.
    #[inline(always)]
    pub fn weigh_profiles(self, axis: usize, mean: &Row, weights: &Row) -> State<V> {
        let mut state = [V::zero(); MAX_VARIABLES];
        for v in 0..L::VARIABLES {
            state[v] = dot(weights, self.profile(axis, v, mean));
        }
        state
    }

    /// The first variable's integral, over the cell's width and height, given any areas along the radius.
    /// It is rounded alike for all of a cell's mirror images.
    #[inline(always)]
    pub fn integral(self, mean: &Row, areas: Option<[V; N]>) -> V {
        let mut profiles = [self.line(0, 0, 0); 2];
        for axis in 0..2 * (L::DIMENSIONS - 1) {
            for p in 0..N {
                profiles[axis][p] = even_dot(mean, self.line(1 - axis, 0, p));
            }
        }
        match areas {
            Some(mut areas) => {
                for p in 0..N {
                    areas[p] = areas[p] * profiles[1][p];
                }
                dot(mean, areas)
            }
            None if L::DIMENSIONS == 1 => even_dot(mean, profiles[0]),
            None => V::splat(0.5) * (even_dot(mean, profiles[0]) + even_dot(mean, profiles[1])),
        }
    }

    #[inline(always)]
    pub fn mean(self, mean: &Row) -> State<V> {
        self.weigh_profiles(0, mean, mean)
    }

    /// The same over the cell's true volume, given any areas along the radius, and rounded as [`Self::integral`] is.
    #[inline(always)]
    pub fn true_mean(self, mean: &Row, areas: Option<[V; N]>) -> State<V> {
        let (mut per_volume, mut state) = (V::splat(1.0), [V::zero(); MAX_VARIABLES]);
        if let Some(areas) = areas {
            per_volume = per_volume / dot(mean, areas);
        }
        for v in 0..L::VARIABLES {
            state[v] =
                Tile::<V, L::Scalar, N>::new(&self.0[v * Self::POINTS..]).integral(mean, areas) * per_volume;
        }
        state
    }
}

/// One row of a field. If the field has more variables than `L`, its tiles show the first ones.
#[derive(Clone, Copy)]
pub(crate) struct TileRow<'a, V, L, const N: usize> {
    vectors: &'a [V],
    stride: usize,
    law: PhantomData<L>,
}

impl<'a, V: Lanes, L: Law, const N: usize> TileRow<'a, V, L, N> {
    #[inline(always)]
    pub fn new(field: &'a Field, j: isize) -> Self {
        let vectors = vectors(&field.data()[field.row_range(j)]);
        Self { vectors, stride: field.values_per_cell(), law: PhantomData }
    }

    /// The rows below, at and above `j`; in 1D the one row three times.
    #[inline(always)]
    pub fn around(field: &'a Field, j: isize) -> [Self; 3] {
        let reach = L::DIMENSIONS as isize - 1;
        [Self::new(field, j - reach), Self::new(field, j), Self::new(field, j + reach)]
    }

    #[inline(always)]
    pub fn tiles(self, range: std::ops::Range<usize>) -> impl Iterator<Item = Tile<'a, V, L, N>> {
        self.vectors[range.start * self.stride..range.end * self.stride]
            .chunks_exact(self.stride)
            .map(Tile::new)
    }

    /// The same row, whose [`Self::tile`] shows one variable, which may be a tracer.
    #[inline(always)]
    pub fn variable(self, v: usize) -> TileRow<'a, V, L::Scalar, N> {
        TileRow {
            vectors: &self.vectors[v * Tile::<V, L, N>::POINTS..],
            stride: self.stride,
            law: PhantomData,
        }
    }

    #[inline(always)]
    pub fn tile(self, index: usize) -> Tile<'a, V, L, N> {
        Tile::new(&self.vectors[index * self.stride..])
    }
}
