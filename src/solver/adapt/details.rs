//! Measuring what each pair of adjacent cells would lose if it were one cell.

use std::marker::PhantomData;
use std::ops::Range;

use crate::basis::{Basis, Matrix, Row};
use crate::case::Case;
use crate::equations::Law;
use crate::grid::{Block, Field, SIDE, Tile};
use crate::multiwavelet::Filters;
use crate::simd::{Lanes, dot, vectors};

/// Details are judged for a gas's density, momentum and energy. A scalar has the first only.
/// The density's includes the mass that the details of each tracer's fraction stand for.
pub(super) const GROUPS: usize = 3;

/// The numbers kept for a cell: a norm for each axis and group, and its square root.
const PLANES: usize = 2 * 2 * GROUPS;

/// The mean square of each group's detail.
pub(super) type DetailNorms = [f64; GROUPS];

pub(in crate::solver) trait DetailKernel {
    /// For the lower faces of some tiles, as `[axis][group][cell]` with `width` cells, and then their square roots.
    fn measure(&self, field: &Field, j: isize, tiles: Range<usize>, width: usize, norms: &mut [f64]);
}

/// `L` gives the dimensions only.
pub(in crate::solver) fn detail_kernel<V: Lanes, L: Law, const N: usize>(
    case: &Case,
) -> Box<dyn DetailKernel> {
    let (filters, mean) = weights(N - 1, L::DIMENSIONS);
    let (last, has_fractions) = (case.variables() - 1, case.has_equilibrium());
    Box::new(Wavelets::<V, L, N> { filters, mean, last, has_fractions, types: PhantomData })
}

fn weights(degree: usize, dimensions: usize) -> ([Matrix; 2], Row) {
    let basis = Basis::new(degree);
    // The wavelets are orthonormal on two cells of length 2.
    let nodal = |half: Matrix| {
        half.map(|row| basis.row(|p| (0..=degree).map(|r| 0.5 * row[r] * basis.to_modal[r][p]).sum()))
    };
    (Filters::new(degree).g.map(nodal), if dimensions == 2 { basis.mean() } else { basis.row(|_| 1.0) })
}

struct Wavelets<V, L, const N: usize> {
    /// From the lower and the upper cell's values on a line to each coefficient.
    filters: [Matrix; 2],
    mean: Row,
    /// The last of the law's own variables.
    last: usize,
    /// Whether fields hold the tracers' mass fractions, in some unit, and not their densities.
    has_fractions: bool,
    types: PhantomData<(V, L)>,
}

impl<V: Lanes, L: Law, const N: usize> DetailKernel for Wavelets<V, L, N> {
    fn measure(&self, field: &Field, j: isize, tiles: Range<usize>, width: usize, norms: &mut [f64]) {
        V::run(
            #[inline(always)]
            || {
                let (points, values) = (Tile::<V, L, N>::POINTS, field.values_per_cell());
                let [row, below] =
                    [j, j + 1 - L::DIMENSIONS as isize].map(|j| &field.data()[field.row_range(j)]);
                let (row, below, last) = (vectors::<V>(row), vectors::<V>(below), self.last);
                for t in tiles {
                    let mut sums = [[V::zero(); GROUPS]; 2];
                    for v in 0..=last {
                        let (at, group) =
                            (t * values + v * points, usize::from(v > 0) + usize::from(v > 0 && v == last));
                        let own = Tile::<V, L, N>::new(&row[at..]);
                        for axis in 0..L::DIMENSIONS {
                            let before = Tile::<V, L, N>::new(if axis == 0 {
                                &row[at - values..]
                            } else {
                                &below[at..]
                            });
                            let mut sum = sums[axis][group];
                            for line in 0..Tile::<V, L, N>::LINES {
                                let (mut lower, upper) =
                                    (before.line(axis, 0, line), own.line(axis, 0, line));
                                for p in 0..N * (1 - axis) {
                                    lower[p] = upper[p].of_left_neighbour(lower[p]);
                                }
                                for l in 0..N {
                                    let detail =
                                        dot(&self.filters[0][l], lower) + dot(&self.filters[1][l], upper);
                                    sum = (V::splat(self.mean[line]) * detail).mul_add(detail, sum);
                                }
                            }
                            sums[axis][group] = sum;
                        }
                    }
                    for v in last + 1..values / points {
                        for axis in 0..L::DIMENSIONS {
                            let pair = [
                                if axis == 0 { &row[(t - 1) * values..] } else { &below[t * values..] },
                                &row[t * values..],
                            ];
                            let weight = V::splat(field.tracer_weights[v - last - 1].powi(2));
                            sums[axis][0] = weight.mul_add(self.of_tracer(pair, v, axis), sums[axis][0]);
                        }
                    }
                    if let Some(solids) = field.solids() {
                        for axis in 0..L::DIMENSIONS {
                            let fluid = !V::mask_of(solids.row(j)[t] | solids.beside(j, t, axis, 0));
                            for sum in &mut sums[axis] {
                                *sum = sum.keep(fluid);
                            }
                        }
                    }
                    for plane in 0..L::DIMENSIONS * GROUPS {
                        let (sum, at) = (sums.as_flattened()[plane], plane * width + (t - 1) * V::WIDTH);
                        sum.store(&mut norms[at..]);
                        sum.sqrt().store(&mut norms[at + PLANES / 2 * width..]);
                    }
                }
            },
        )
    }
}

impl<V: Lanes, L: Law, const N: usize> Wavelets<V, L, N> {
    /// The loss in variable `v` of a tile and the one before it, beyond what the density's explains.
    #[inline(always)]
    fn of_tracer(&self, pair: [&[V]; 2], v: usize, axis: usize) -> V {
        let (densities, first) =
            ([Tile::<V, L, N>::new(pair[0]), Tile::<V, L, N>::new(pair[1])], v * Tile::<V, L, N>::POINTS);
        let tracers = [Tile::<V, L, N>::new(&pair[0][first..]), Tile::<V, L, N>::new(&pair[1][first..])];
        let (mut sum, mut masses) = (V::zero(), [V::zero(); 2]);
        for point in 0..Tile::<V, L, N>::POINTS {
            masses = [masses[0] + densities[1].values()[point], masses[1] + tracers[1].values()[point]];
        }
        let fraction = if self.has_fractions {
            V::zero()
        } else {
            (masses[1] / masses[0]).keep(masses[0].gt(V::zero()))
        };
        for line in 0..Tile::<V, L, N>::LINES {
            let (mut lower, mut upper) = (tracers[0].line(axis, 0, line), tracers[1].line(axis, 0, line));
            let (mut before, own) = (densities[0].line(axis, 0, line), densities[1].line(axis, 0, line));
            for p in 0..N {
                if axis == 0 {
                    (lower[p], before[p]) =
                        (upper[p].of_left_neighbour(lower[p]), own[p].of_left_neighbour(before[p]));
                }
                (lower[p], upper[p]) = (
                    fraction.mul_subtract_from(before[p], lower[p]),
                    fraction.mul_subtract_from(own[p], upper[p]),
                );
            }
            for l in 0..N {
                let detail = dot(&self.filters[0][l], lower) + dot(&self.filters[1][l], upper);
                sum = (V::splat(self.mean[line]) * detail).mul_add(detail, sum);
            }
        }
        sum
    }
}

/// The losses in the latest rows that were measured, up to a band's height of them.
pub(super) struct Details<'a> {
    kernel: &'a dyn DetailKernel,
    dimensions: usize,
    width: usize,
    norms: Vec<f64>,
}

/// A patch, or part of one, among those rows.
#[derive(Clone, Copy)]
pub(super) struct Window {
    pub level: usize,
    pub block: Block,
    /// The column where the block begins, and its first row among those.
    pub corner: [usize; 2],
    /// Whether there are cells of its level just below it along each axis.
    pub has_pairs: [bool; 2],
}

impl<'a> Details<'a> {
    /// For fields of up to `width` columns, which is a whole number of tiles.
    pub fn new(kernel: &'a dyn DetailKernel, dimensions: usize, width: usize) -> Self {
        Self { kernel, dimensions, width, norms: vec![0.0; 2 * SIDE * PLANES * width + SIDE] }
    }

    pub fn measure(&mut self, field: &Field, rows: Range<isize>, tiles: Range<usize>) {
        for (j, norms) in rows.zip(self.norms.chunks_exact_mut(PLANES * self.width)) {
            self.kernel.measure(field, j, tiles.clone(), self.width, norms);
        }
    }

    /// One plane's numbers for the pairs along an axis, as `[j][i]` by their upper cell, and `none` where there is no pair.
    #[inline(always)]
    fn square(&self, window: &Window, axis: usize, plane: usize, none: f64) -> [[f64; SIDE]; SIDE] {
        let Window { block: Block { cells, .. }, corner: [column, row], has_pairs, .. } = *window;
        let mut square = [[none; SIDE]; SIDE];
        for j in 0..SIDE {
            if j < cells[1] && (j > 0 || axis == 0 || has_pairs[1]) {
                square[j].copy_from_slice(
                    &self.norms[((row + j) * PLANES + plane) * self.width + column..][..SIDE],
                );
            }
        }
        if cells[0] < SIDE || axis == 0 && !has_pairs[0] {
            let is_pair = |i: usize| i < cells[0] && (i > 0 || axis == 1 || has_pairs[0]);
            square = square.map(|row| std::array::from_fn(|i| if is_pair(i) { row[i] } else { none }));
        }
        square
    }

    /// The sum of the root mean squares of all pairs.
    pub fn sum(&self, window: &Window) -> [f64; GROUPS] {
        let mut sums = [0.0; GROUPS];
        for axis in 0..self.dimensions {
            for (group, sum) in sums.iter_mut().enumerate() {
                let roots = self.square(window, axis, PLANES / 2 + axis * GROUPS + group, 0.0);
                *sum = roots.as_flattened().iter().fold(*sum, |sum, root| sum + root);
            }
        }
        sums
    }

    pub fn losses(&self, window: &Window) -> Losses {
        // Ignores a NaN on the right.
        let larger = |a: f64, b: f64| if b > a { b } else { a };
        let mut largest = [[[f64::NEG_INFINITY; SIDE + 1]; 2]; GROUPS];
        for (group, largest) in largest.iter_mut().enumerate() {
            for axis in 0..2 {
                if axis == self.dimensions {
                    break;
                }
                let square = self.square(window, axis, axis * GROUPS + group, f64::NEG_INFINITY);
                let mut lines = [[f64::NEG_INFINITY; SIDE]; 2];
                for n in 0..SIDE {
                    for m in 0..SIDE {
                        lines[0][m] = larger(lines[0][m], square[n][m]);
                        lines[1][m] = larger(lines[1][m], square[m][n]);
                    }
                }
                for n in 0..SIDE {
                    largest[0][n + 1] = larger(largest[0][n + 1], lines[0][n]);
                    largest[1][n + 1] = larger(largest[1][n + 1], lines[1][n]);
                    largest[axis][n] = larger(largest[axis][n], lines[axis][n]);
                }
            }
        }
        Losses { level: window.level, start: window.block.start, largest }
    }
}

/// All that tagging needs to know of the pairs in a window.
pub(super) struct Losses {
    pub level: usize,
    pub start: [usize; 2],
    /// `[group][axis][n]`: the largest norm of any pair that has a cell with the index `start + n − 1` along the axis.
    pub largest: [[[f64; SIDE + 1]; 2]; GROUPS],
}
