//! The arithmetic of the transform along one axis, specialised by degree.
//!
//! A unit is one variable in one cell, as `[y][x]`. Every sum is written out in a fixed order, so
//! the bits do not depend on how the compiler vectorises it.

use super::Filters;
use crate::basis::{Matrix, Row};

/// Which way the transform goes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Direction {
    Decompose,
    Reconstruct,
}

/// Where the pairs of a step lie in a slice: one begins every `2 * gap` values, and its two
/// members are `length` values each, `gap` apart.
#[derive(Clone, Copy)]
pub(super) struct Siblings {
    pub gap: usize,
    pub length: usize,
}

/// The kernels for one degree and axis.
#[derive(Clone, Copy)]
pub(super) struct AxisKernels {
    /// Multiplies every unit by a matrix along the axis.
    pub multiply: fn(&Matrix, &mut [f64]),
    /// Turns each pair of fine cells into s and d in their places, or back; by [`Direction`].
    pub step: [fn(&Filters, &mut [f64], Siblings); 2],
}

impl AxisKernels {
    pub fn new(degree: usize, dimensions: usize, axis: usize) -> Self {
        [Self::pick::<1>, Self::pick::<2>, Self::pick::<3>, Self::pick::<4>, Self::pick::<5>][degree](
            dimensions, axis,
        )
    }

    fn pick<const N: usize>(dimensions: usize, axis: usize) -> Self {
        match (dimensions, axis) {
            (1, _) => Unit::<N, 1, 0>::KERNELS,
            (_, 0) => Unit::<N, N, 0>::KERNELS,
            _ => Unit::<N, N, 1>::KERNELS,
        }
    }
}

/// A unit with `N` values along `AXIS`, in each of `LINES` lines.
struct Unit<const N: usize, const LINES: usize, const AXIS: usize>;

impl<const N: usize, const LINES: usize, const AXIS: usize> Unit<N, LINES, AXIS> {
    const KERNELS: AxisKernels =
        AxisKernels { multiply: Self::multiply, step: [Self::step::<true>, Self::step::<false>] };

    #[inline(always)]
    fn place(along: usize, line: usize) -> usize {
        if AXIS == 0 { line * N + along } else { along * LINES + line }
    }

    #[inline(always)]
    fn load(unit: &[f64], line: usize) -> [f64; N] {
        let mut values = [0.0; N];
        for along in 0..N {
            values[along] = unit[Self::place(along, line)];
        }
        values
    }

    #[inline(always)]
    fn store(unit: &mut [f64], line: usize, values: [f64; N]) {
        for along in 0..N {
            unit[Self::place(along, line)] = values[along];
        }
    }

    fn multiply(matrix: &Matrix, values: &mut [f64]) {
        for unit in values.chunks_exact_mut(N * LINES) {
            for line in 0..LINES {
                let (input, mut output) = (Self::load(unit, line), [0.0; N]);
                for l in 0..N {
                    output[l] = combine(&matrix[l], &input, N);
                }
                Self::store(unit, line, output);
            }
        }
    }

    fn step<const SPLIT: bool>(filters: &Filters, values: &mut [f64], Siblings { gap, length }: Siblings) {
        for pair in values.chunks_mut(2 * gap) {
            let (lower, upper) = pair.split_at_mut(gap);
            // Along x a member is often one unit, which is not worth the set-up of a loop.
            if length == N * LINES {
                Self::step_units::<SPLIT>(filters, lower, upper);
                continue;
            }
            for unit in 0..length / (N * LINES) {
                let start = unit * N * LINES;
                Self::step_units::<SPLIT>(filters, &mut lower[start..], &mut upper[start..]);
            }
        }
    }

    /// The step on the first unit of each slice.
    #[inline(always)]
    fn step_units<const SPLIT: bool>(filters: &Filters, lower: &mut [f64], upper: &mut [f64]) {
        let (lower, upper) = (&mut lower[..N * LINES], &mut upper[..N * LINES]);
        for line in 0..LINES {
            let input = [Self::load(lower, line), Self::load(upper, line)];
            let output = if SPLIT { split(filters, input) } else { merge(filters, input) };
            Self::store(lower, line, output[0]);
            Self::store(upper, line, output[1]);
        }
    }
}

/// φ_l has the parity of l, and ψ_l that of N + l. So each needs only the pair's even or odd
/// part, and only the filter of the upper half. h is lower triangular.
#[inline(always)]
fn split<const N: usize>(filters: &Filters, [lower, upper]: [[f64; N]; 2]) -> [[f64; N]; 2] {
    let mut parts = [upper; 2];
    for r in 0..N {
        parts[0][r] += sign(r) * lower[r];
        parts[1][r] -= sign(r) * lower[r];
    }
    let [mut coarse, mut detail] = parts;
    for l in 0..N {
        coarse[l] = combine(&filters.h[1][l], &parts[l % 2], l + 1);
        detail[l] = combine(&filters.g[1][l], &parts[(N + l) % 2], N);
    }
    [coarse, detail]
}

/// The transpose of [`split`].
#[inline(always)]
fn merge<const N: usize>(filters: &Filters, [coarse, detail]: [[f64; N]; 2]) -> [[f64; N]; 2] {
    let [mut lower, mut upper] = [coarse; 2];
    for r in 0..N {
        let mut parts = [0.0; 2];
        for l in 0..N {
            parts[l % 2] += filters.h[1][l][r] * coarse[l];
            parts[(N + l) % 2] += filters.g[1][l][r] * detail[l];
        }
        lower[r] = sign(r) * (parts[0] - parts[1]);
        upper[r] = parts[0] + parts[1];
    }
    [lower, upper]
}

/// Σ_r weights[r] values[r], over the first `terms`.
#[inline(always)]
fn combine<const N: usize>(weights: &Row, values: &[f64; N], terms: usize) -> f64 {
    let mut sum = weights[0] * values[0];
    for r in 1..N {
        if r < terms {
            sum += weights[r] * values[r];
        }
    }
    sum
}

/// (−1)^r, by which a mirror changes the coefficient of φ_r.
#[inline(always)]
fn sign(r: usize) -> f64 {
    if r.is_multiple_of(2) { 1.0 } else { -1.0 }
}
