//! The prediction of tracers in cells that are polynomials.
//!
//! A tracer's density takes the same linear steps as the gas's, so a uniform fraction stays so.

use std::marker::PhantomData;

use super::upwind::{SLACK, fraction, room, specific_volume};
use crate::equations::Law;
use crate::grid::{Field, Grid, Piece, Tile};
use crate::scheme::advance::Advance;
use crate::scheme::predictor::{AtPoints, StrongForm};
use crate::simd::{Lanes, Mask};

/// It comes before that of the gas, whose values it reads. See [`crate::scheme::predictor::Predictor`].
pub(in crate::scheme) trait TracerPredictor {
    fn predict(&self, predicted: &mut Field, piece: &Piece, advance: Advance, is_first: bool);

    /// Once the gas has taken its step too: at each point, goes back towards the fractions of the step's
    /// start until all are in [0, 1].
    fn confine(&self, predicted: &mut Field, piece: &Piece, start: &Field);
}

/// For tracers from the `first` variable on. `L` gives the dimensions only.
pub(in crate::scheme) fn tracer_predictor<V: Lanes, L: Law, const N: usize>(
    first: usize,
    grid: &Grid,
) -> Box<dyn TracerPredictor> {
    Box::new(Advected::<V, L, N> { first, form: StrongForm::new(grid, N), types: PhantomData })
}

struct Advected<V, L, const N: usize> {
    first: usize,
    form: StrongForm,
    types: PhantomData<(V, L)>,
}

impl<V: Lanes, L: Law, const N: usize> Advected<V, L, N> {
    const POINTS: usize = Tile::<V, L, N>::POINTS;

    /// A tracer's fluxes at the points along each axis, given the gas's velocities in the same order.
    #[inline(always)]
    fn fluxes(velocities: &[AtPoints<V, N>; 2], tracer: &[V]) -> [AtPoints<V, N>; 2] {
        let mut fluxes = *velocities;
        for axis in 0..L::DIMENSIONS {
            for line in 0..Tile::<V, L, N>::LINES {
                let values = Tile::<V, L, N>::new(tracer).line(axis, 0, line);
                for p in 0..N {
                    fluxes[axis][line][p] = fluxes[axis][line][p] * values[p];
                }
            }
        }
        fluxes
    }

    /// As `[axis][line][point on the line]`.
    #[inline(always)]
    fn velocities(tile: &[V]) -> [AtPoints<V, N>; 2] {
        let (gas, mut velocities) = (&tile[..(1 + L::DIMENSIONS) * Self::POINTS], [[[V::zero(); N]; N]; 2]);
        for point in 0..Self::POINTS {
            let (volume, q, p) = (specific_volume(gas[point]), point / N, point % N);
            velocities[0][q][p] = gas[Self::POINTS + point] * volume;
            velocities[1][p][q] = gas[L::DIMENSIONS * Self::POINTS + point] * volume;
        }
        velocities
    }

    /// Adds what round geometry does in a time `dt`, given a tile's [`Field::curvatures`].
    #[inline(always)]
    fn spread(
        changes: &mut AtPoints<V, N>,
        fluxes: &[AtPoints<V, N>; 2],
        curvatures: Option<[V; N]>,
        dt: f64,
    ) {
        let Some(curvatures) = curvatures else { return };
        for line in 0..Tile::<V, L, N>::LINES {
            for p in 0..N {
                let change = if L::DIMENSIONS == 2 { &mut changes[p][line] } else { &mut changes[0][p] };
                *change = (V::splat(dt) * curvatures[p])
                    .mul_subtract_from(fluxes[L::DIMENSIONS - 1][line][p], *change);
            }
        }
    }
}

impl<V: Lanes, L: Law, const N: usize> TracerPredictor for Advected<V, L, N> {
    fn predict(
        &self,
        predicted: &mut Field,
        piece @ &Piece { j, .. }: &Piece,
        advance: Advance,
        is_first: bool,
    ) {
        V::run(
            #[inline(always)]
            || {
                let form = self.form.times(advance.scaled_dt());
                for (t, tile) in piece.tiles.clone().zip(predicted.row_tiles_mut::<V>(j, piece.tiles.clone()))
                {
                    let (start, curvatures) =
                        (advance.earlier.tile::<V>(j, t), advance.earlier.curvatures(j, t));
                    let velocities = Self::velocities(if is_first { start } else { tile });
                    let tracers = tile.chunks_exact_mut(Self::POINTS).zip(start.chunks_exact(Self::POINTS));
                    for (values, start) in tracers.skip(self.first) {
                        let fluxes = Self::fluxes(&velocities, if is_first { start } else { values });
                        let mut changes = form.apply::<V, L, N>(&fluxes);
                        Self::spread(&mut changes, &fluxes, curvatures, advance.dt);
                        for point in 0..Self::POINTS {
                            values[point] = start[point] + changes[point / N][point % N];
                        }
                    }
                }
            },
        )
    }

    fn confine(&self, predicted: &mut Field, piece: &Piece, start: &Field) {
        V::run(
            #[inline(always)]
            || {
                let starts = start.row_tiles::<V>(piece.j, piece.tiles.clone());
                for (tile, start) in predicted.row_tiles_mut::<V>(piece.j, piece.tiles.clone()).zip(starts) {
                    for point in 0..Self::POINTS {
                        let (density, mut least) = (tile[point], V::zero());
                        let tracers = (self.first * Self::POINTS + point..tile.len()).step_by(Self::POINTS);
                        for n in tracers.clone() {
                            least = tile[n].min(density - tile[n]).min(least);
                        }
                        let is_outside = least.lt(V::splat(-SLACK) * density) & density.gt(V::zero());
                        if !is_outside.any() {
                            continue;
                        }
                        let (volume, mut share) = (specific_volume(start[point]), V::splat(1.0));
                        for n in tracers.clone() {
                            let before = fraction(start[n], volume);
                            let change = before.mul_subtract_from(density, tile[n]);
                            share = ((room(before, change) + V::splat(SLACK)) * density / change.abs())
                                .min(share);
                        }
                        for n in tracers {
                            let kept = fraction(start[n], volume) * density;
                            tile[n] = V::select(is_outside, share.mul_add(tile[n] - kept, kept), tile[n]);
                        }
                    }
                }
            },
        )
    }
}
