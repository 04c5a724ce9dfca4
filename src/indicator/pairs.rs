//! A multiwavelet coefficient for every pair of adjacent cells, not only for the dyadic ones.

use std::marker::PhantomData;
use std::ops::Range;

use super::MODE_BITS;
use crate::basis::{Basis, Row};
use crate::equations::{Law, MAX_VARIABLES, State};
use crate::grid::{Faces, Field, Tile, TileRow};
use crate::multiwavelet::Filters;
use crate::parallel::{Halo, Team};
use crate::simd::{Lanes, dot};

/// Turns a pair's coefficients into the one number that is kept.
pub(super) trait Measure: Copy + 'static {
    /// `halves` are half of each cell's mean, and add up to the pair's.
    fn of<V: Lanes>(&self, halves: [&State<V>; 2], detail: &State<V>) -> V;
}

/// Measures d_k, the coefficient of the wavelet with the most vanishing moments, on each face.
/// In 2D the solution is first averaged along the face, which gives the β mode on faces normal
/// to x and the α mode on the others. A face on a physical boundary has no pair, and holds zero.
pub(super) struct Pairs<V, L, M, const N: usize> {
    measure: M,
    weights: Weights,
    pub faces: Faces,
    types: PhantomData<(V, L)>,
}

#[derive(Clone, Copy)]
struct Weights {
    mean: Row,
    /// A cell's share of the pair's mean.
    half_mean: Row,
    /// The lower and the upper cell's share of d_k, scaled so that a jump between them gives its height.
    detail: [Row; 2],
}

/// What a cell adds to its two pairs along an axis.
#[derive(Clone, Copy)]
struct Shares<V> {
    mean: State<V>,
    /// As the lower cell, and as the upper one.
    detail: [State<V>; 2],
}

impl Weights {
    fn new(basis: &Basis) -> Self {
        let top = basis.points - 1;
        let nodal =
            |half: &[Row]| basis.row(|p| (0..=top).map(|r| half[top][r] * basis.to_modal[r][p]).sum());
        let detail = Filters::new(top).g.map(|half| nodal(&half));
        let unit_jump: f64 = detail[1].iter().sum();
        let mean = basis.mean();
        Self { mean, half_mean: mean.map(|w| 0.5 * w), detail: detail.map(|row| row.map(|w| w / unit_jump)) }
    }

    #[inline(always)]
    fn shares<V: Lanes, L: Law, const N: usize>(&self, tile: Tile<V, L, N>, axis: usize) -> Shares<V> {
        let mut shares = Shares { mean: [V::zero(); MAX_VARIABLES], detail: [[V::zero(); MAX_VARIABLES]; 2] };
        for v in 0..L::VARIABLES {
            let profile = tile.profile(axis, v, &self.mean);
            shares.mean[v] = dot(&self.half_mean, profile);
            shares.detail[0][v] = dot(&self.detail[0], profile);
            shares.detail[1][v] = dot(&self.detail[1], profile);
        }
        shares
    }
}

impl<V: Lanes, L: Law, M: Measure, const N: usize> Pairs<V, L, M, N> {
    /// After [`Self::complete`], `margin` faces beyond each end of the block are known too.
    pub fn new(measure: M, team: &Team, margin: usize) -> Self {
        let faces = Faces::new(&team.block, L::DIMENSIONS, margin);
        Self { measure, weights: Weights::new(&Basis::new(N - 1)), faces, types: PhantomData }
    }

    /// Measures the lower faces of some tiles; those next to a ghost are left for later.
    pub fn scan(&mut self, field: &Field, j: usize, tiles: Range<usize>) {
        self.measure_faces::<0>(field, j as isize, tiles.clone());
        if L::DIMENSIONS == 2 && j > 0 {
            self.measure_faces::<1>(field, j as isize, tiles);
        }
    }

    /// Collective: measures the faces next to the ghosts, and fetches the margins.
    pub fn complete(&mut self, field: &Field, halo: &mut Halo) {
        for j in 0..field.cells()[1] as isize {
            if halo.has_neighbour(0, 0) {
                self.measure_faces::<0>(field, j, 1..2);
            } else {
                let boundary = self.faces.index(0, [0, j]);
                self.faces.plane_mut(0)[boundary] = 0.0;
            }
        }
        if L::DIMENSIONS == 2 && halo.has_neighbour(1, 0) {
            self.measure_faces::<1>(field, 0, 1..field.tiles() + 1);
        }
        let depth = self.faces.margin();
        halo.exchange(&mut self.faces, depth);
    }

    fn measure_faces<const AXIS: usize>(&mut self, field: &Field, j: isize, tiles: Range<usize>) {
        V::run(
            #[inline(always)]
            || {
                let (weights, measure, nx) = (self.weights, self.measure, field.cells()[0]);
                let (row, row_below) =
                    (TileRow::<V, L, N>::new(field, j), TileRow::<V, L, N>::new(field, j - AXIS as isize));
                let start = self.faces.index(AXIS, [0, j]);
                let faces = &mut self.faces.plane_mut(AXIS)[start..];
                let mut previous = weights.shares(row.tile(tiles.start - 1), AXIS);
                for t in tiles {
                    let upper = weights.shares(row.tile(t), AXIS);
                    let mut lower = if AXIS == 0 { upper } else { weights.shares(row_below.tile(t), AXIS) };
                    for v in 0..L::VARIABLES {
                        if AXIS == 0 {
                            lower.mean[v] = lower.mean[v].of_left_neighbour(previous.mean[v]);
                            lower.detail[0][v] = lower.detail[0][v].of_left_neighbour(previous.detail[0][v]);
                        }
                        lower.detail[0][v] = lower.detail[0][v] + upper.detail[1][v];
                    }
                    let i = (t - 1) * V::WIDTH;
                    measure
                        .of([&lower.mean, &upper.mean], &lower.detail[0])
                        .keep(V::first(nx - i))
                        .store(&mut faces[i..]);
                    previous = upper;
                }
            },
        )
    }
}

/// Flags the cells within `spread` of a pair that lie in the block. `upper` is the pair's second cell.
#[inline]
pub(super) fn flag_pair(flags: &mut [u8], cells: [usize; 2], axis: usize, upper: [isize; 2], spread: isize) {
    for shift in -1 - spread..=spread {
        let mut cell = upper;
        cell[axis] += shift;
        let (i, j) = (cell[0] as usize, cell[1] as usize);
        if i < cells[0] && j < cells[1] {
            flags[j * cells[0] + i] |= MODE_BITS[1 - axis];
        }
    }
}
