//! Derivatives along one line of Gauss points.

use crate::basis::{Basis, MAX_POINTS, legendre_and_slope};
use crate::simd::Lanes;

const HALF: usize = MAX_POINTS.div_ceil(2);

/// du_p/dt = 2/(w_p Δx) (Σ_r w_r ℓ_p′(ξ_r) f_r + ℓ_p(−1) F_lower − ℓ_p(1) F_upper).
///
/// Mirroring the line negates this map, so it is applied to the sums and the differences of
/// mirrored values, at half the multiplications. The cell's mean then changes through the
/// differences alone, which a uniform flux makes exactly zero.
#[derive(Clone, Copy)]
pub(super) struct Operator {
    /// `[point in the lower half][input]`, where input 0 is the faces and r + 1 is point r.
    on_sums: [[f64; HALF + 1]; HALF],
    on_differences: [[f64; HALF + 1]; HALF],
}

/// w_r ℓ_p′(ξ_r).
fn weighted_slope(basis: &Basis, p: usize, r: usize) -> f64 {
    let terms = (0..basis.points).map(|l| basis.to_modal[l][p] * legendre_and_slope(l, basis.nodes[r]).1);
    basis.weights[r] * terms.sum::<f64>()
}

impl Operator {
    /// The map above, for Δt = Δx and doubled face fluxes.
    pub fn weak(basis: &Basis) -> Self {
        let [lower, upper] = [-1.0, 1.0].map(|xi| basis.interpolation(xi));
        Self::folded(basis, |p| [0.5 * lower[p], -0.5 * upper[p]], |p, r| weighted_slope(basis, p, r))
    }

    /// Minus the derivative of the polynomial through the fluxes at the points, to which the faces add nothing.
    pub fn strong(basis: &Basis) -> Self {
        Self::folded(basis, |_| [0.0; 2], |p, r| -weighted_slope(basis, r, p))
    }

    /// From what the two `faces` and each point r add to w_p du_p/dt.
    fn folded(basis: &Basis, faces: impl Fn(usize) -> [f64; 2], entry: impl Fn(usize, usize) -> f64) -> Self {
        let (n, mut operator) =
            (basis.points, Self { on_sums: Default::default(), on_differences: Default::default() });
        for p in 0..n.div_ceil(2) {
            let points = (0..n.div_ceil(2))
                .map(|r| [entry(p, r), if 2 * r + 1 == n { 0.0 } else { entry(p, n - 1 - r) }]);
            for (input, [lower, upper]) in [faces(p)].into_iter().chain(points).enumerate() {
                operator.on_sums[p][input] = (lower + upper) / basis.weights[p];
                operator.on_differences[p][input] = (lower - upper) / basis.weights[p];
            }
        }
        operator
    }

    #[inline(always)]
    pub fn scaled(&self, dt_over_dx: f64) -> Self {
        let mut scaled = *self;
        for p in 0..HALF {
            for input in 0..=HALF {
                scaled.on_sums[p][input] *= dt_over_dx;
                scaled.on_differences[p][input] *= dt_over_dx;
            }
        }
        scaled
    }

    /// The same as [`Self::apply`] for two points, from the sum of their fluxes.
    #[inline(always)]
    pub fn apply_to_sum<V: Lanes, const N: usize>(&self, sum: V, [lower, upper]: [V; 2]) -> [V; N] {
        let (odd, even) = (self.on_sums[0][0], self.on_differences[0][0]);
        let (near, far, inside) =
            (V::splat(odd + even), V::splat(odd - even), V::splat(self.on_sums[0][1]) * sum);
        let mut change = [near.mul_add(lower, far.mul_add(upper, inside)); N];
        change[N - 1] = -near.mul_add(upper, far.mul_add(lower, inside));
        change
    }

    /// The same as [`Self::apply`] for the strong form, which has one slope on a line of two points.
    #[inline(always)]
    pub fn apply_inside<V: Lanes, const N: usize>(&self, flux: [V; N]) -> [V; N] {
        match N {
            2 => [V::splat(self.on_differences[0][1]) * (flux[0] - flux[N - 1]); N],
            _ => self.apply(flux, [V::zero(); 2]),
        }
    }

    /// The change at each point, given the flux there and through the two faces. For two points, the form must be the weak one.
    #[inline(always)]
    pub fn apply<V: Lanes, const N: usize>(&self, flux: [V; N], [lower, upper]: [V; 2]) -> [V; N] {
        let mut change = flux;
        for p in 0..N.div_ceil(2) {
            let mut odd = V::splat(self.on_sums[p][0]) * (lower + upper);
            for r in 0..N.div_ceil(2) {
                odd = V::splat(self.on_sums[p][r + 1]).mul_add(flux[r] + flux[N - 1 - r], odd);
            }
            let (weight, difference) = (V::splat(self.on_differences[p][0]), lower - upper);
            if N == 2 {
                // The one even mode is the mean, which only the faces change.
                (change[p], change[N - 1 - p]) =
                    (weight.mul_add(difference, odd), weight.mul_add(difference, -odd));
                continue;
            }
            let mut even = weight * difference;
            for r in 0..N / 2 {
                even = V::splat(self.on_differences[p][r + 1]).mul_add(flux[r] - flux[N - 1 - r], even);
            }
            (change[p], change[N - 1 - p]) =
                if 2 * p + 1 == N { (even, even) } else { (even + odd, even - odd) };
        }
        change
    }
}
