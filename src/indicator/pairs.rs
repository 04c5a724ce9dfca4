//! A multiwavelet coefficient for every pair of adjacent cells, not only for the dyadic ones.

use std::marker::PhantomData;
use std::ops::Range;

use super::MODE_BITS;
use crate::basis::{Basis, Row};
use crate::equations::{Law, MAX_VARIABLES, State, splat_state};
use crate::grid::{Band, Faces, Field, Place, Tile, TileRow};
use crate::multiwavelet::Filters;
use crate::parallel::{Halo, Team};
use crate::simd::{Lanes, dot};

/// Half a cell's mean, and its share of a detail.
pub(super) type HalfPair = [State<f64>; 2];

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
    /// For each tile of the latest row.
    shares: Vec<Shares<V>>,
    law: PhantomData<L>,
}

/// A tile's part in the pairs that it forms with its lower neighbours along each axis.
#[derive(Clone, Copy)]
struct Shares<V> {
    /// Half its mean, and half of theirs.
    own: State<V>,
    lower: [State<V>; 2],
    details: [State<V>; 2],
    /// Its share of the details above it.
    upwards: State<V>,
}

#[derive(Clone, Copy)]
struct Weights {
    mean: Row,
    /// From a profile to the cell's share of the pair's mean.
    half_mean: Row,
    /// The lower and the upper cell's share of d_k, scaled so that a jump between them gives its height.
    detail: [Row; 2],
}

impl Weights {
    /// `gain` is the factor by which [`Self::profile`] is too large.
    fn new(basis: &Basis, gain: f64) -> Self {
        let top = basis.points - 1;
        let nodal =
            |half: &[Row]| basis.row(|p| (0..=top).map(|r| half[top][r] * basis.to_modal[r][p]).sum());
        let detail = Filters::new(top).g.map(|half| nodal(&half));
        let unit_jump: f64 = detail[1].iter().sum();
        let mean = basis.mean();
        Self {
            mean,
            half_mean: mean.map(|w| 0.5 * w / gain),
            detail: detail.map(|row| row.map(|w| w / unit_jump / gain)),
        }
    }

    /// One variable along an axis, averaged over the other.
    #[inline(always)]
    fn profile<V: Lanes, L: Law, const N: usize>(
        &self,
        tile: Tile<V, L, N>,
        axis: usize,
        v: usize,
    ) -> [V; N] {
        let mut profile = tile.profile(axis, v, &self.mean);
        if N == 2 && L::DIMENSIONS == 2 {
            // Twice the average, which saves a multiplication.
            for p in 0..N {
                profile[p] = tile.line(axis, v, 0)[p] + tile.line(axis, v, 1)[p];
            }
        }
        profile
    }
}

impl<V: Lanes, L: Law, M: Measure, const N: usize> Pairs<V, L, M, N> {
    /// After [`Self::complete`], `margin` faces beyond each end of the block are known too.
    pub fn new(measure: M, team: &Team, margin: usize) -> Self {
        let faces = Faces::new(&team.block, L::DIMENSIONS, margin);
        let zeros = [V::zero(); MAX_VARIABLES];
        let shares = Shares { own: zeros, lower: [zeros; 2], details: [zeros; 2], upwards: zeros };
        Self {
            measure,
            weights: Weights::new(&Basis::new(N - 1), if N == 2 && L::DIMENSIONS == 2 { 2.0 } else { 1.0 }),
            faces,
            shares: vec![shares; team.block.cells[0].div_ceil(V::WIDTH) + 2],
            law: PhantomData,
        }
    }

    /// Measures the lower faces of some tiles; those next to a ghost are left for later.
    /// Rows must come in order.
    pub fn scan(&mut self, field: &Field, j: usize, tiles: Range<usize>) {
        self.measure_faces(field, j as isize, tiles, [true, j > 0], field.cells()[0] as isize);
    }

    /// Measures the lower faces of all cells in a band whose ghosts are up to date.
    pub fn measure_band(&mut self, field: &Field, band: &Band) {
        for piece in band.pieces(L::DIMENSIONS) {
            self.measure_faces(
                field,
                piece.j,
                piece.tiles.clone(),
                [piece.is_own(); 2],
                field.cells()[0] as isize,
            );
        }
    }

    /// Collective: fetches the margins, if they hold no face that their senders have yet to measure but the nearest.
    pub fn confer(&mut self, halo: &mut Halo) {
        if halo.is_within_neighbours(self.faces.margin()) {
            halo.exchange(&mut self.faces, 1);
        }
    }

    /// Collective: measures the faces next to the ghosts, and fetches any margins that are still missing.
    pub fn complete(&mut self, field: &Field, halo: &mut Halo) {
        let ([nx, ny], depth) = (field.cells().map(|cells| cells as isize), self.faces.margin());
        for j in 0..ny {
            if halo.has_neighbour(0, 1) {
                let last = nx as usize / V::WIDTH + 1;
                self.measure_faces(field, j, last..last + 1, [true, false], nx + 1);
            }
            if halo.has_neighbour(0, 0) {
                self.measure_faces(field, j, 1..2, [true, false], nx);
            } else {
                let boundary = self.faces.index(0, [0, j]);
                self.faces.plane_mut(0)[boundary] = 0.0;
            }
        }
        for row in [0, ny]
            .into_iter()
            .filter(|&row| L::DIMENSIONS == 2 && halo.has_neighbour(1, usize::from(row > 0)))
        {
            (row - 1..=row)
                .for_each(|j| self.measure_faces(field, j, 1..field.tiles() + 1, [false, j == row], nx));
        }
        if !halo.is_within_neighbours(depth) {
            halo.exchange(&mut self.faces, depth);
        }
    }

    /// A cell's part in the pair across one of its sides, for [`Self::join`].
    pub fn half_pair(&self, field: &Field, [i, j]: Place, axis: usize, side: usize) -> HalfPair {
        V::run(
            #[inline(always)]
            || {
                let (weights, mut half) = (&self.weights, HalfPair::default());
                let (tile, lane) = (
                    TileRow::<V, L, N>::new(field, j).tile(i as usize / V::WIDTH + 1),
                    i as usize % V::WIDTH,
                );
                for v in 0..L::VARIABLES {
                    half[0][v] = dot(&weights.half_mean, weights.profile(tile, 0, v)).lanes()[lane];
                    half[1][v] = dot(&weights.detail[1 - side], weights.profile(tile, axis, v)).lanes()[lane];
                }
                half
            },
        )
    }

    /// What the face between two cells would hold, to the last bit.
    pub fn join(&self, [lower, upper]: [&HalfPair; 2]) -> f64 {
        V::run(
            #[inline(always)]
            || {
                let detail = splat_state(std::array::from_fn(|v| lower[1][v] + upper[1][v]));
                self.measure.of::<V>([&splat_state(lower[0]), &splat_state(upper[0])], &detail).lanes()[0]
            },
        )
    }

    /// Measures the lower faces along the `wanted` axes, up to the column `end`, and remembers the row for the one above.
    fn measure_faces(&mut self, field: &Field, j: isize, tiles: Range<usize>, wanted: [bool; 2], end: isize) {
        V::run(
            #[inline(always)]
            || {
                let (weights, measure, row) = (self.weights, self.measure, TileRow::<V, L, N>::new(field, j));
                let shares = &mut self.shares[tiles.clone()];
                // A variable at a time, since all of them together do not fit the registers.
                for v in 0..L::VARIABLES {
                    let profile = weights.profile(row.tile(tiles.start - 1), 0, v);
                    let mut before = [dot(&weights.half_mean, profile), dot(&weights.detail[0], profile)];
                    for (tile, shares) in row.tiles(tiles.clone()).zip(&mut *shares) {
                        let profile = weights.profile(tile, 0, v);
                        let (mean, share) =
                            (dot(&weights.half_mean, profile), dot(&weights.detail[0], profile));
                        shares.lower[0][v] = mean.of_left_neighbour(before[0]);
                        shares.details[0][v] =
                            share.of_left_neighbour(before[1]) + dot(&weights.detail[1], profile);
                        before = [mean, share];
                        if L::DIMENSIONS == 2 {
                            let profile = weights.profile(tile, 1, v);
                            shares.lower[1][v] = shares.own[v];
                            shares.details[1][v] = shares.upwards[v] + dot(&weights.detail[1], profile);
                            shares.upwards[v] = dot(&weights.detail[0], profile);
                        }
                        shares.own[v] = mean;
                    }
                }
                let first = (tiles.start - 1) * V::WIDTH;
                for axis in (0..L::DIMENSIONS).filter(|&axis| wanted[axis]) {
                    let start = self.faces.index(axis, [first as isize, j.max(0)]);
                    let (sizes, end) = (
                        &mut self.faces.plane_mut(axis)[start..],
                        (end as usize - first).min(shares.len() * V::WIDTH),
                    );
                    let beyond = V::load(&sizes[end..]);
                    for (shares, sizes) in shares.iter().zip(sizes.chunks_exact_mut(V::WIDTH)) {
                        measure.of([&shares.lower[axis], &shares.own], &shares.details[axis]).store(sizes);
                    }
                    beyond.store(&mut sizes[end..]);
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
