//! The divergence of any variable's flux along one axis, in planar and in round geometry.

use super::flux_buffer::LineFluxes;
use super::operator::Operator;
use crate::basis::{Basis, Row, legendre_and_slope};
use crate::grid::{Geometry, Grid};
use crate::simd::Lanes;

/// −Δt times the divergence along one axis, in cells that are polynomials and in those made of subcells.
#[derive(Clone, Copy)]
pub(super) struct Divergence<const N: usize> {
    operator: Operator,
    /// Δt over twice each subcell's width.
    rates: [f64; N],
    /// In a sphere, at an even degree.
    aliasing: Option<Aliasing<N>>,
}

/// In a sphere Gauss's rule misses the term P_{k+1} of a flux, which costs the innermost cells an order
/// if k is even. That term vanishes at the points, so it is what the upper face's flux has beyond
/// their polynomial. Reading it off the lower face too would be unstable.
#[derive(Clone, Copy)]
struct Aliasing<const N: usize> {
    /// Interpolation to the upper face.
    end: Row,
    /// The divergence's error on ξ² P_{k+1}, which is (1 − ξ²) P′_{k+1}, times Δt.
    errors: [f64; N],
}

impl<const N: usize> Divergence<N> {
    const IS_EVEN: bool = N > 1 && N % 2 == 1;

    /// For Δt = 1.
    pub fn new(grid: &Grid, axis: usize) -> Self {
        let (basis, spacing) = (Basis::new(N - 1), grid.spacing(axis));
        let error = |xi: f64| {
            2.0 / spacing * (1.0 - xi * xi) * legendre_and_slope(N, xi).1 / legendre_and_slope(N, 1.0).0
        };
        Self {
            operator: Operator::weak(&basis).scaled(1.0 / spacing),
            rates: std::array::from_fn(|p| 1.0 / (basis.weights[p] * spacing)),
            aliasing: (grid.geometry == Geometry::Spherical && Self::IS_EVEN).then(|| Aliasing {
                end: basis.interpolation(1.0),
                errors: std::array::from_fn(|p| error(basis.nodes[p])),
            }),
        }
    }

    /// For a flux that is not the polynomial's own at the faces.
    pub fn without_aliasing(self) -> Self {
        Self { aliasing: None, ..self }
    }

    pub fn times(&self, dt: f64) -> Self {
        let aliasing = self.aliasing.map(|it| Aliasing { errors: it.errors.map(|error| error * dt), ..it });
        Self { operator: self.operator.scaled(dt), rates: self.rates.map(|rate| rate * dt), aliasing }
    }

    /// [`Self::round`] if there is a `metric`, and else [`Self::planar`].
    #[inline(always)]
    pub fn of<V: Lanes>(&self, fluxes: &LineFluxes<V, N>, troubled: u8, metric: Option<&[V]>) -> [V; N] {
        match metric {
            Some(metric) => self.round(fluxes, troubled, metric),
            None => self.planar(fluxes, troubled),
        }
    }

    /// `troubled` marks the lanes that are made of subcells.
    #[inline(always)]
    pub fn planar<V: Lanes>(&self, fluxes: &LineFluxes<V, N>, troubled: u8) -> [V; N] {
        let mut change = self.operator.apply(fluxes.at_points, [fluxes.lower[0], fluxes.upper]);
        for p in 0..N * usize::from(troubled != 0) {
            change[p] = V::select(V::mask_of(troubled), V::splat(self.rates[p]) * fluxes.net(p), change[p]);
        }
        change
    }

    /// Along the radius, with a tile of [`crate::grid::Field::metric`].
    #[inline(always)]
    pub fn round<V: Lanes>(&self, fluxes: &LineFluxes<V, N>, troubled: u8, metric: &[V]) -> [V; N] {
        let (metric, mut weighted) = (&metric[..=3 * N], *fluxes);
        for p in 0..N {
            (weighted.at_points[p], weighted.lower[p]) =
                (metric[p] * fluxes.at_points[p], metric[2 * N + p] * fluxes.lower[p]);
        }
        weighted.upper = metric[3 * N] * fluxes.upper;
        let mut change = self.planar(&weighted, troubled);
        if let Some(Aliasing { end, errors }) = self.aliasing.as_ref().filter(|_| Self::IS_EVEN) {
            let (half, last) = (V::splat(0.5), fluxes.at_points[N - 1]);
            let mut term = half * fluxes.upper - last;
            for p in 0..N - 1 {
                term = V::splat(end[p]).mul_subtract_from(fluxes.at_points[p] - last, term);
            }
            // The area's coefficient of ξ².
            let bend = half * (metric[2 * N] + metric[3 * N]) - metric[N / 2];
            for p in 0..N {
                change[p] = V::splat(errors[p]).mul_add((bend * term).keep(!V::mask_of(troubled)), change[p]);
            }
        }
        for p in 0..N {
            change[p] = change[p] * metric[N + p];
        }
        change
    }
}
