//! The details of the pairs in each patch, in the forms that the choice of levels needs.

use std::ops::Range;

use super::details::{DetailKernel, GROUPS, PLANES, Relative};
use crate::grid::{Block, Field, SIDE};

/// The mean square of each group's detail, and then the relative loss.
pub(super) type DetailNorms = [f64; GROUPS + 1];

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

/// All that tagging needs to know of the pairs in a window.
///
/// The pairs across a window's lower faces are kept apart from those inside it. In a mirror image they belong to the
/// other window, so they must not share a bounding box with either's.
pub(super) struct Losses {
    pub level: usize,
    pub start: [usize; 2],
    /// `[plane][axis][n]`: the largest norm of any pair inside that has a cell with the index `start + n` along the axis.
    pub inside: [[[f64; SIDE]; 2]; GROUPS + 1],
    /// `[plane][axis][n]`: that of the pair across the lower face along the axis, at `start + n` along the other.
    pub across: [[[f64; SIDE]; 2]; GROUPS + 1],
}

impl<'a> Details<'a> {
    /// For fields of up to `width` columns, which is a whole number of tiles.
    pub fn new(kernel: &'a dyn DetailKernel, dimensions: usize, width: usize) -> Self {
        Self { kernel, dimensions, width, norms: vec![0.0; 2 * SIDE * 2 * PLANES * width + SIDE] }
    }

    /// See [`DetailKernel::measure`].
    pub fn measure(
        &mut self,
        fields: [&Field; 2],
        rows: Range<isize>,
        tiles: Range<usize>,
        relative: Relative,
    ) {
        for (j, norms) in rows.zip(self.norms.chunks_exact_mut(2 * PLANES * self.width)) {
            self.kernel.measure(fields, j, tiles.clone(), relative, norms);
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
                    &self.norms[((2 * (row + j) + axis) * PLANES + plane) * self.width + column..][..SIDE],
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
                let roots = self.square(window, axis, GROUPS + 1 + group, 0.0);
                *sum = roots.as_flattened().iter().fold(*sum, |sum, root| sum + root);
            }
        }
        sums
    }

    pub fn losses(&self, window: &Window) -> Losses {
        // Ignores a NaN on the right.
        let larger = |a: f64, b: f64| if b > a { b } else { a };
        let [mut inside, mut across] = [[[[f64::NEG_INFINITY; SIDE]; 2]; GROUPS + 1]; 2];
        for (plane, (inside, across)) in inside.iter_mut().zip(&mut across).enumerate() {
            for axis in 0..2 {
                if axis == self.dimensions {
                    break;
                }
                let square = self.square(window, axis, plane, f64::NEG_INFINITY);
                let pair = |n: usize, line: usize| if axis == 0 { square[line][n] } else { square[n][line] };
                for line in 0..SIDE {
                    across[axis][line] = pair(0, line);
                }
                for n in 1..SIDE {
                    let mut largest = f64::NEG_INFINITY;
                    for line in 0..SIDE {
                        largest = larger(largest, pair(n, line));
                        inside[1 - axis][line] = larger(inside[1 - axis][line], pair(n, line));
                    }
                    (inside[axis][n - 1], inside[axis][n]) =
                        (larger(inside[axis][n - 1], largest), larger(inside[axis][n], largest));
                }
            }
        }
        Losses { level: window.level, start: window.block.start, inside, across }
    }
}
