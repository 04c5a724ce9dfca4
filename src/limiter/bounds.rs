//! Keeping a scalar within given bounds, by Zhang and Shu's scaling (2010).

use std::marker::PhantomData;

use crate::basis::{Basis, Matrix, Row, inner_lobatto_points};
use crate::equations::Law;
use crate::grid::{Field, Tile};
use crate::simd::{Lanes, Mask, dot, set_lanes, vectors_mut};

/// A mean may pass a bound by this share of the solution's size, and is then put back on it.
const ROUND_OFF: f64 = 64.0 * f64::EPSILON;

pub(crate) trait Bounds {
    /// Scales each cell towards its mean until it is within `bounds`. With `subcells`, the flagged
    /// cells have no values but those at the Gauss points. `size` is the largest |u| in the domain.
    ///
    /// Returns the first cell whose mean is too low, and the first whose mean is too high.
    fn enforce(
        &self,
        state: &mut Field,
        bounds: [f64; 2],
        size: f64,
        subcells: Option<&[u8]>,
    ) -> [Option<usize>; 2];
}

pub(crate) fn bounds<V: Lanes, L: Law, const N: usize>() -> Box<dyn Bounds> {
    let (mean, lobatto, centres) = weights(N - 1);
    Box::new(Scaler::<V, L, N> { mean, lobatto, centres, types: PhantomData })
}

fn weights(degree: usize) -> (Row, Vec<Row>, Matrix) {
    let (basis, lobatto) = (Basis::new(degree), [-1.0, 1.0].into_iter().chain(inner_lobatto_points(degree)));
    (basis.mean(), lobatto.map(|xi| basis.interpolation(xi)).collect(), basis.to_centres())
}

struct Scaler<V, L, const N: usize> {
    mean: Row,
    /// A polynomial within bounds at these points on each line keeps the next means within them.
    lobatto: Vec<Row>,
    /// The points of `/fields`.
    centres: Matrix,
    types: PhantomData<(V, L)>,
}

#[inline(always)]
fn widened<V: Lanes>([lowest, highest]: [V; 2], value: V) -> [V; 2] {
    [lowest.min(value), highest.max(value)]
}

impl<V: Lanes, L: Law, const N: usize> Scaler<V, L, N> {
    const LINES: usize = Tile::<V, L, N>::LINES;

    /// Widens a range to the polynomial's values between the Gauss points.
    #[inline(always)]
    fn cover(&self, tile: Tile<V, L, N>, mut range: [V; 2]) -> [V; 2] {
        for weights in &self.lobatto {
            for line in 0..Self::LINES {
                for axis in 0..L::DIMENSIONS {
                    range = widened(range, dot(weights, tile.line(axis, 0, line)));
                }
            }
        }
        for along_x in &self.centres[..N] {
            let mut column = [V::zero(); N];
            for line in 0..Self::LINES {
                column[line] = dot(along_x, tile.line(0, 0, line));
            }
            for along_y in &self.centres[..Self::LINES] {
                range = widened(range, if L::DIMENSIONS == 2 { dot(along_y, column) } else { column[0] });
            }
        }
        range
    }
}

impl<V: Lanes, L: Law, const N: usize> Bounds for Scaler<V, L, N> {
    fn enforce(
        &self,
        state: &mut Field,
        bounds: [f64; 2],
        size: f64,
        subcells: Option<&[u8]>,
    ) -> [Option<usize>; 2] {
        let ([nx, ny], mut breaches) = (state.cells(), [None; 2]);
        V::run(
            #[inline(always)]
            || {
                let (lower, upper, slack) =
                    (V::splat(bounds[0]), V::splat(bounds[1]), V::splat(ROUND_OFF * size));
                for j in 0..ny {
                    for t in 1..=state.tiles() {
                        let (inside, i) = (state.own::<V>(j as isize, t), (t - 1) * V::WIDTH);
                        if !inside.any() {
                            continue;
                        }
                        let range = state.tile_range(j as isize, t..t + 1);
                        let values =
                            &mut vectors_mut::<V>(&mut state.data_mut()[range])[..Tile::<V, L, N>::VALUES];
                        let tile = Tile::<V, L, N>::new(values);
                        let mut own = [values[0]; 2];
                        for &value in tile.values() {
                            own = widened(own, value);
                        }
                        let whole = self.cover(tile, own);
                        let outside = inside & (whole[0].lt(lower) | whole[1].gt(upper));
                        if !outside.any() {
                            continue;
                        }
                        let flags = subcells.map_or(&[][..], |flags| &flags[j * nx + i..(j + 1) * nx]);
                        let marks = flags
                            .iter()
                            .take(V::WIDTH)
                            .rev()
                            .fold(0, |marks, &flag| marks << 1 | u8::from(flag != 0));
                        let (is_subdivided, mean) = (V::mask_of(marks), tile.mean(&self.mean)[0]);
                        let range = [
                            V::select(is_subdivided, own[0], whole[0]),
                            V::select(is_subdivided, own[1], whole[1]),
                        ];
                        for (side, breach) in
                            [mean.lt(lower - slack), mean.gt(upper + slack)].into_iter().enumerate()
                        {
                            if let Some(lane) = set_lanes(outside & breach).next() {
                                breaches[side].get_or_insert(j * nx + i + lane);
                            }
                        }
                        let (low, high, one) = (range[0].lt(lower), range[1].gt(upper), V::splat(1.0));
                        let shares = [(mean - lower) / (mean - range[0]), (upper - mean) / (range[1] - mean)];
                        let share = V::select(low, shares[0].keep(mean.gt(lower)), one).min(V::select(
                            high,
                            shares[1].keep(mean.lt(upper)),
                            one,
                        ));
                        for value in values {
                            *value = V::select(
                                outside & (low | high),
                                share.mul_add(*value - mean, mean).max(lower).min(upper),
                                *value,
                            );
                        }
                    }
                }
            },
        );
        breaches
    }
}
