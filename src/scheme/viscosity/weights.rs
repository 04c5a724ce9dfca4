//! The weights that give the values and the derivatives on a face, from the points on its two sides.

use crate::basis::{Basis, Row, legendre_and_slope};

/// The penalty on a jump is this times (k + 1)²/Δx. Bassi and Rebay's second scheme has ½, which is enough for heat. The
/// stresses couple the axes, and need 0.63 at degree 4.
const PENALTY: f64 = 0.7;

/// For a cell of width 1, whose points are counted inwards from the face.
#[derive(Clone, Copy)]
pub(super) struct FaceWeights {
    /// To the polynomial's trace, and to its derivative inwards.
    pub trace: Row,
    pub slope: Row,
    pub penalty: f64,
    /// The distance to each point from the one before it, and to the first from the face.
    pub gaps: Row,
    /// `[point][other]`: the derivative along a line of points, of a polynomial and of subcells.
    pub along: [[Row; 5]; 2],
}

impl FaceWeights {
    pub fn new(degree: usize) -> Self {
        let (basis, n) = (Basis::new(degree), degree + 1);
        let slope_at = |xi: f64| {
            basis.row(|p| {
                2.0 * (0..n).map(|l| basis.to_modal[l][p] * legendre_and_slope(l, xi).1).sum::<f64>()
            })
        };
        let central = |p: usize| {
            let [before, after] = [p.max(1) - 1, (p + 1).min(degree)];
            basis.row(|q| {
                (f64::from(q == after) - f64::from(q == before)) * 2.0
                    / (basis.nodes[after] - basis.nodes[before])
            })
        };
        Self {
            trace: basis.interpolation(-1.0),
            slope: slope_at(-1.0),
            penalty: PENALTY * (n * n) as f64,
            gaps: basis.row(|p| 0.5 * (basis.nodes[p] - if p == 0 { -1.0 } else { basis.nodes[p - 1] })),
            along: [basis.nodes.map(slope_at), std::array::from_fn(|p| central(p.min(degree)))],
        }
    }

    /// The derivative at each of the points of a line, times a `factor`. Its mirror image has the same bits.
    #[inline(always)]
    pub fn derivative<T: crate::simd::Real, const N: usize>(
        &self,
        of_subcells: bool,
        values: [T; N],
        factor: f64,
    ) -> [T; N] {
        let (weights, mut slopes) = (&self.along[usize::from(of_subcells)], values);
        for p in 0..N / 2 {
            let (mut lower, mut upper) = (T::of(0.0), T::of(0.0));
            for q in 0..N {
                if q != p {
                    lower = lower + T::of(weights[p][q]) * (values[q] - values[p]);
                    upper = upper + T::of(weights[p][q]) * (values[N - 1 - p] - values[N - 1 - q]);
                }
            }
            (slopes[p], slopes[N - 1 - p]) = (T::of(factor) * lower, T::of(factor) * upper);
        }
        if N % 2 == 1 {
            let mut middle = T::of(0.0);
            for q in 0..N / 2 {
                middle = middle + T::of(weights[N / 2][q]) * (values[q] - values[N - 1 - q]);
            }
            slopes[N / 2] = T::of(factor) * middle;
        }
        slopes
    }
}
