//! A multiwavelet coefficient for every pair of adjacent cells, not only for the dyadic ones.

use std::marker::PhantomData;
use std::ops::Range;

use crate::basis::{Basis, Row};
use crate::equations::{Fractions, Law, MAX_TRACERS, MAX_VARIABLES, State};
use crate::grid::{Field, Tile, TileRow};
use crate::multiwavelet::Filters;
use crate::simd::{Lanes, dot, vectors_mut};

/// Turns a pair's coefficients into the one number that is kept.
pub(super) trait Measure: Copy + 'static {
    /// `halves` are half of each cell's mean, and add up to the pair's.
    fn of<V: Lanes>(&self, halves: [&State<V>; 2], detail: &State<V>) -> V;

    /// That `number` again with a tracer taken in. `density` and `tracer` are each the two halves and the detail,
    /// and the tracer is in the units of its scale.
    #[inline(always)]
    fn with_tracer<V: Lanes>(&self, number: V, _density: [V; 3], _tracer: [V; 3]) -> V {
        number
    }
}

/// Measures d_k, the coefficient of the wavelet with the most vanishing moments, on a face. In 2D the solution
/// is first averaged along the face, which gives the β mode on faces normal to x and the α mode on the others.
///
/// A cell's *half pair* is, for each variable, half of its mean and its share of d_k. Those of a tile lie as
/// `[variable][2][lane]`.
pub(super) trait PairKernel {
    /// With any tracers.
    fn variables(&self) -> usize;

    /// The half pairs of some tiles along an axis, as the lower (member 0) or the upper cells.
    fn halves(
        &self,
        field: &Field,
        j: isize,
        tiles: Range<usize>,
        axis_and_member: [usize; 2],
        out: &mut [f64],
    );

    /// The numbers on the lower faces of some tiles, along each axis. `lower` are the half pairs of the tile
    /// before them and of the tiles below. The latter become those for the next row.
    fn measure(
        &self,
        field: &Field,
        j: isize,
        tiles: Range<usize>,
        lower: [&mut [f64]; 2],
        numbers: &mut [&mut [f64]; 2],
    );

    /// The same numbers to the last bit, from the half pairs of single cells. Each ends with 1 if its cell is solid.
    fn join(&self, halves: [&[f64]; 2], tracer_weights: &Fractions, numbers: &mut [f64]);
}

pub(super) fn pair_kernel<V: Lanes, L: Law, const N: usize>(
    measure: impl Measure,
    tracers: usize,
) -> Box<dyn PairKernel> {
    let weights = Weights::new(N - 1, if N == 2 && L::DIMENSIONS == 2 { 2.0 } else { 1.0 });
    Box::new(Pairs::<V, L, _, N> { measure, weights, variables: L::VARIABLES + tracers, types: PhantomData })
}

struct Pairs<V, L, M, const N: usize> {
    measure: M,
    weights: Weights,
    variables: usize,
    types: PhantomData<(V, L)>,
}

#[derive(Clone, Copy)]
pub(super) struct Weights {
    mean: Row,
    /// From a profile to the cell's share of the pair's mean.
    half_mean: Row,
    /// The lower and the upper cell's share of d_k, scaled so that a jump between them gives its height.
    pub detail: [Row; 2],
}

impl Weights {
    /// `gain` is the factor by which [`Self::profile`] is too large.
    pub fn new(degree: usize, gain: f64) -> Self {
        let basis = Basis::new(degree);
        let nodal =
            |half: &[Row]| basis.row(|p| (0..=degree).map(|r| half[degree][r] * basis.to_modal[r][p]).sum());
        let detail = Filters::new(degree).g.map(|half| nodal(&half));
        let unit_jump: f64 = detail[1].iter().sum();
        let mean = basis.mean();
        Self {
            mean,
            half_mean: mean.map(|w| 0.5 * w / gain),
            detail: detail.map(|row| row.map(|w| w / unit_jump / gain)),
        }
    }

    /// The first variable along an axis, averaged over the other.
    #[inline(always)]
    fn profile<V: Lanes, L: Law, const N: usize>(&self, tile: Tile<V, L, N>, axis: usize) -> [V; N] {
        if N != 2 || L::DIMENSIONS == 1 {
            return tile.profile(axis, 0, &self.mean);
        }
        // Twice the average, which saves a multiplication.
        let (mut profile, other) = (tile.line(axis, 0, 0), tile.line(axis, 0, 1));
        for p in 0..N {
            profile[p] = profile[p] + other[p];
        }
        profile
    }

    /// For each axis, the halves and the detail of the pairs on the lower faces of a tile's first variable.
    /// The tile's half pairs take the place of those `before` and `below` it.
    #[inline(always)]
    fn pairs<V: Lanes, L: Law, const N: usize>(
        &self,
        tile: Tile<V, L, N>,
        before: &mut [V; 2],
        below: &mut [V; 2],
    ) -> [[V; 3]; 2] {
        let profile = self.profile(tile, 0);
        let (mean, share) = (dot(&self.half_mean, profile), dot(&self.detail[0], profile));
        let detail = share.of_left_neighbour(before[1]) + dot(&self.detail[1], profile);
        let mut pairs = [[mean.of_left_neighbour(before[0]), mean, detail]; 2];
        *before = [mean, share];
        if L::DIMENSIONS == 2 {
            let profile = self.profile(tile, 1);
            pairs[1] = [below[0], mean, below[1] + dot(&self.detail[1], profile)];
            *below = [mean, dot(&self.detail[0], profile)];
        }
        pairs
    }

    /// `L` gives the dimensions only.
    fn halves<V: Lanes, L: Law, const N: usize>(
        &self,
        (field, variables): (&Field, usize),
        (j, tiles): (isize, Range<usize>),
        [axis, member]: [usize; 2],
        out: &mut [f64],
    ) {
        V::run(
            #[inline(always)]
            || {
                let (row, out) = (TileRow::<V, L, N>::new(field, j), halves_mut::<V>(out));
                for (n, t) in tiles.enumerate() {
                    for v in 0..variables {
                        let tile = row.variable(v).tile(t);
                        let along_x = self.profile(tile, 0);
                        let profile =
                            if L::DIMENSIONS == 2 && axis == 1 { self.profile(tile, 1) } else { along_x };
                        out[n * variables + v] =
                            [dot(&self.half_mean, along_x), dot(&self.detail[member], profile)];
                    }
                }
            },
        )
    }
}

#[inline(always)]
fn weighted<V: Lanes>([lower, upper, detail]: [V; 3], weight: f64) -> [V; 3] {
    let weight = V::splat(weight);
    [weight * lower, weight * upper, weight * detail]
}

#[inline(always)]
fn halves_mut<V: Lanes>(values: &mut [f64]) -> &mut [[V; 2]] {
    vectors_mut(values).as_chunks_mut().0
}

impl<V: Lanes, L: Law, M: Measure, const N: usize> PairKernel for Pairs<V, L, M, N> {
    fn variables(&self) -> usize {
        self.variables
    }

    fn halves(
        &self,
        field: &Field,
        j: isize,
        tiles: Range<usize>,
        axis_and_member: [usize; 2],
        out: &mut [f64],
    ) {
        self.weights.halves::<V, L::Scalar, N>((field, self.variables), (j, tiles), axis_and_member, out);
    }

    fn measure(
        &self,
        field: &Field,
        j: isize,
        tiles: Range<usize>,
        [before, below]: [&mut [f64]; 2],
        out: &mut [&mut [f64]; 2],
    ) {
        V::run(
            #[inline(always)]
            || {
                let (weights, measure, points) = (self.weights, self.measure, Tile::<V, L, N>::POINTS);
                let count = if L::IS_GAS { self.variables.max(L::VARIABLES) } else { L::VARIABLES };
                let (before, below) = (&mut halves_mut::<V>(before)[..count], halves_mut::<V>(below));
                for (n, t) in tiles.enumerate() {
                    let (tile, below) = (field.tile::<V>(j, t), &mut below[n * count..][..count]);
                    let (own, mut parts) =
                        (&tile[..Tile::<V, L, N>::VALUES], [[[V::zero(); MAX_VARIABLES]; 3]; 2]);
                    for v in 0..L::VARIABLES {
                        let tile = Tile::<V, L::Scalar, N>::new(&own[v * points..]);
                        let [x, y] = weights.pairs(tile, &mut before[v], &mut below[v]);
                        (parts[0][0][v], parts[0][1][v], parts[0][2][v]) = (x[0], x[1], x[2]);
                        (parts[1][0][v], parts[1][1][v], parts[1][2][v]) = (y[0], y[1], y[2]);
                    }
                    let mut numbers = [V::zero(); 2];
                    for axis in 0..L::DIMENSIONS {
                        numbers[axis] = measure.of([&parts[axis][0], &parts[axis][1]], &parts[axis][2]);
                    }
                    for v in L::VARIABLES..count {
                        let tile = Tile::<V, L::Scalar, N>::new(&tile[v * points..]);
                        let tracer = weights.pairs(tile, &mut before[v], &mut below[v]);
                        for axis in 0..L::DIMENSIONS {
                            let density = [parts[axis][0][0], parts[axis][1][0], parts[axis][2][0]];
                            numbers[axis] = measure.with_tracer(
                                numbers[axis],
                                density,
                                weighted(tracer[axis], field.scales.tracer_weights[v - L::VARIABLES]),
                            );
                        }
                    }
                    for axis in 0..L::DIMENSIONS {
                        numbers[axis].store(&mut out[axis][n * V::WIDTH..]);
                    }
                }
            },
        )
    }

    fn join(&self, halves: [&[f64]; 2], tracer_weights: &Fractions, numbers: &mut [f64]) {
        join::<V, L, M>(self.measure, self.variables, halves, tracer_weights, numbers);
    }
}

fn join<V: Lanes, L: Law, M: Measure>(
    measure: M,
    variables: usize,
    halves: [&[f64]; 2],
    tracer_weights: &Fractions,
    numbers: &mut [f64],
) {
    let size = 2 * variables + 1;
    for (batch, numbers) in numbers.chunks_mut(V::WIDTH).enumerate() {
        let half = |lane: usize| halves.map(|halves| &halves[(batch * V::WIDTH + lane) * size..][..size]);
        let mut parts = [[V::zero(); MAX_VARIABLES + MAX_TRACERS]; 3];
        for (lane, [lower, upper]) in (0..numbers.len()).map(half).enumerate() {
            for v in 0..variables {
                let pair = [lower[2 * v], upper[2 * v], lower[2 * v + 1] + upper[2 * v + 1]];
                (0..3).for_each(|part| parts[part][v].lanes_mut()[lane] = pair[part]);
            }
        }
        let [lower, upper, detail] =
            parts.each_ref().map(|it| it.first_chunk().expect("the law's come first"));
        let found = V::run(
            #[inline(always)]
            || {
                let mut found: V = measure.of([lower, upper], detail);
                for v in L::VARIABLES..variables {
                    let tracer =
                        weighted([parts[0][v], parts[1][v], parts[2][v]], tracer_weights[v - L::VARIABLES]);
                    found = measure.with_tracer(found, [lower[0], upper[0], detail[0]], tracer);
                }
                found
            },
        );
        for (lane, number) in numbers.iter_mut().enumerate() {
            *number = if half(lane).iter().any(|it| it[size - 1] != 0.0) { 0.0 } else { found.lanes()[lane] };
        }
    }
}
