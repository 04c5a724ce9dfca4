//! The finest multiwavelet detail along one direction, straight from values at the Gauss points.

use crate::basis::{Basis, Row, legendre};
use crate::simd::{Lanes, dot};

/// The three-point trapezoid rule.
pub(super) const TRAPEZOID: [f64; 3] = [0.25, 0.5, 0.25];

/// Weights on the even and the odd part of a pair's values, for a point in its upper cell.
/// The mirrored point in the lower cell takes the odd part with the opposite sign.
type EvenOdd = [Row; 2];

/// Splits the solution on a pair of cells into its projection onto one polynomial and the rest.
#[derive(Clone, Copy)]
pub(super) struct Projection {
    /// The projection at the pair's middle and at its end.
    coarse: [EvenOdd; 2],
    /// The rest, at the upper cell's lower end, middle and upper end.
    detail: [EvenOdd; 3],
}

/// The two parts at the trapezoid points.
pub(super) struct Split<V> {
    /// Over the pair.
    pub coarse: [V; 3],
    /// Over each of the two cells.
    pub detail: [[V; 3]; 2],
}

impl Projection {
    pub fn new(basis: &Basis) -> Self {
        // Point p of the upper cell lies at (ξ_p + 1)/2 in the pair, and φ_l has the parity of l.
        let coarse = |at: f64| {
            [0, 1].map(|parity| {
                basis.row(|p| {
                    let degrees = (parity..basis.points).step_by(2);
                    let kernel: f64 =
                        degrees.map(|l| legendre(l, at) * legendre(l, 0.5 * (basis.nodes[p] + 1.0))).sum();
                    0.5 * basis.weights[p] * kernel
                })
            })
        };
        let detail = |xi: f64| {
            coarse(0.5 * (xi + 1.0)).map(|part| basis.row(|p| 0.5 * basis.interpolation(xi)[p] - part[p]))
        };
        Self { coarse: [0.0, 1.0].map(coarse), detail: [-1.0, 0.0, 1.0].map(detail) }
    }

    #[inline(always)]
    pub fn split<V: Lanes, const N: usize>(&self, [lower, upper]: [[V; N]; 2]) -> Split<V> {
        let (mut even, mut odd) = (upper, upper);
        for p in 0..N {
            (even[p], odd[p]) = (upper[p] + lower[N - 1 - p], upper[p] - lower[N - 1 - p]);
        }
        let mut detail = [[V::zero(); 3]; 2];
        for point in 0..3 {
            let (even, odd) = (dot(&self.detail[point][0], even), dot(&self.detail[point][1], odd));
            (detail[0][2 - point], detail[1][point]) = (even - odd, even + odd);
        }
        let middle = dot(&self.coarse[0][0], even);
        let (even, odd) = (dot(&self.coarse[1][0], even), dot(&self.coarse[1][1], odd));
        Split { coarse: [even - odd, middle, even + odd], detail }
    }
}

/// Four times the mean of |values| by the trapezoid rule.
#[inline(always)]
pub(super) fn quadruple_mean_size<V: Lanes>(values: [V; 3]) -> V {
    V::splat(2.0).mul_add(values[1].abs(), values[0].abs() + values[2].abs())
}
