//! What round geometry adds to the planar update of a piece.
//!
//! Along the radius, fluxes are weighted with the area a that they pass: u_t + (a f)_r / a = s. The
//! pressure on the other sides of a cell gives s = p a_r / a, with the same discrete derivative, so
//! that a gas at rest stays so.

use super::operator::Operator;
use super::sources::add_to_tiles;
use crate::basis::{Basis, Row, legendre_and_slope};
use crate::equations::Law;
use crate::grid::{Field, Geometry, Grid, Piece, Tile, TileRow};
use crate::limiter::{Advance, Limiter, PieceFluxes};
use crate::simd::Lanes;

pub(super) trait Curvature {
    /// Works it out from a piece's old values, once all its fluxes are known.
    fn evaluate(
        &mut self,
        state: &Field,
        piece: &Piece,
        fluxes: &PieceFluxes,
        limiter: &dyn Limiter,
        advance: Advance,
    );

    /// Adds that to its new values.
    fn add(&self, state: &mut Field, piece: &Piece);
}

/// −Δt times the divergence along one axis, in cells that are polynomials and in those that are cut.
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

/// The fluxes along a line of a tile. Those through faces are doubled.
#[derive(Clone, Copy)]
pub(super) struct LineFluxes<V, const N: usize> {
    pub at_points: [V; N],
    /// Through each subcell's lower face. The first is the cell's, and the others count if it is cut.
    pub lower: [V; N],
    pub upper: V,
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
            operator: Operator::new(&basis).scaled(1.0 / spacing),
            rates: std::array::from_fn(|p| 1.0 / (basis.weights[p] * spacing)),
            aliasing: (grid.geometry == Geometry::Spherical && Self::IS_EVEN).then(|| Aliasing {
                end: basis.interpolation(1.0),
                errors: std::array::from_fn(|p| error(basis.nodes[p])),
            }),
        }
    }

    pub fn times(&self, dt: f64) -> Self {
        let aliasing = self.aliasing.map(|it| Aliasing { errors: it.errors.map(|error| error * dt), ..it });
        Self { operator: self.operator.scaled(dt), rates: self.rates.map(|rate| rate * dt), aliasing }
    }

    /// [`Self::round`] if there is a `metric`, and else [`Self::planar`].
    #[inline(always)]
    pub fn of<V: Lanes>(&self, fluxes: &LineFluxes<V, N>, cut: u8, metric: Option<&[V]>) -> [V; N] {
        match metric {
            Some(metric) => self.round(fluxes, cut, metric),
            None => self.planar(fluxes, cut),
        }
    }

    /// `cut` marks the lanes that are.
    #[inline(always)]
    pub fn planar<V: Lanes>(&self, fluxes: &LineFluxes<V, N>, cut: u8) -> [V; N] {
        let mut change = self.operator.apply(fluxes.at_points, [fluxes.lower[0], fluxes.upper]);
        for p in 0..N * usize::from(cut != 0) {
            let upper = if p + 1 == N { fluxes.upper } else { fluxes.lower[(p + 1) % N] };
            change[p] =
                V::select(V::mask_of(cut), V::splat(self.rates[p]) * (fluxes.lower[p] - upper), change[p]);
        }
        change
    }

    /// Along the radius, with a tile of [`Field::metric`].
    #[inline(always)]
    pub fn round<V: Lanes>(&self, fluxes: &LineFluxes<V, N>, cut: u8, metric: &[V]) -> [V; N] {
        let (metric, mut weighted) = (&metric[..=3 * N], *fluxes);
        for p in 0..N {
            (weighted.at_points[p], weighted.lower[p]) =
                (metric[p] * fluxes.at_points[p], metric[2 * N + p] * fluxes.lower[p]);
        }
        weighted.upper = metric[3 * N] * fluxes.upper;
        let mut change = self.planar(&weighted, cut);
        if let Some(Aliasing { end, errors }) = self.aliasing.as_ref().filter(|_| Self::IS_EVEN) {
            let (half, last) = (V::splat(0.5), fluxes.at_points[N - 1]);
            let mut term = half * fluxes.upper - last;
            for p in 0..N - 1 {
                term = V::splat(end[p]).mul_subtract_from(fluxes.at_points[p] - last, term);
            }
            // The area's coefficient of ξ².
            let bend = half * (metric[2 * N] + metric[3 * N]) - metric[N / 2];
            for p in 0..N {
                change[p] = V::splat(errors[p]).mul_add((bend * term).keep(!V::mask_of(cut)), change[p]);
            }
        }
        for p in 0..N {
            change[p] = change[p] * metric[N + p];
        }
        change
    }
}

/// For pieces of up to `strip` tiles.
pub(super) fn curvature<V: Lanes, L: Law, const N: usize>(
    law: L,
    grid: &Grid,
    strip: usize,
) -> Box<dyn Curvature> {
    let room = || vec![V::zero(); L::DIMENSIONS * strip * Tile::<V, L, N>::VALUES];
    let divergence = Divergence::new(grid, L::DIMENSIONS - 1);
    Box::new(Radial::<V, L, N> { law, divergence, inside: room(), changes: room() })
}

struct Radial<V, L, const N: usize> {
    law: L,
    divergence: Divergence<N>,
    /// See [`Limiter::fluxes_inside`].
    inside: Vec<V>,
    changes: Vec<V>,
}

impl<V: Lanes, L: Law, const N: usize> Curvature for Radial<V, L, N> {
    fn evaluate(
        &mut self,
        state: &Field,
        piece: &Piece,
        fluxes: &PieceFluxes,
        limiter: &dyn Limiter,
        advance: Advance,
    ) {
        limiter.fluxes_inside(L::VARIABLES, bytemuck::cast_slice_mut(&mut self.inside));
        V::run(
            #[inline(always)]
            || {
                let (law, axis, divergence) =
                    (self.law, L::DIMENSIONS - 1, self.divergence.times(advance.dt));
                let (lines, points) = (Tile::<V, L, N>::LINES, Tile::<V, L, N>::POINTS);
                let (row, metric) =
                    (TileRow::<V, L, N>::new(state, piece.j), state.metric().expect("the geometry is round"));
                let mut inside = &self.inside[..];
                let changes = self.changes.chunks_exact_mut(Tile::<V, L, N>::VALUES);
                for ((n, t), changes) in piece.tiles.clone().enumerate().zip(changes) {
                    let (tile, metric, cut) =
                        (row.tile(t), metric.tile::<V>(piece.j, t), advance.troubled.row(piece.j)[t]);
                    let two = V::splat(2.0);
                    let widening = divergence.round(
                        &LineFluxes { at_points: [V::splat(1.0); N], lower: [two; N], upper: two },
                        cut,
                        metric,
                    );
                    for line in 0..lines {
                        let (mut at_points, mut pressures) = ([tile.point(0); N], [V::zero(); N]);
                        for p in 0..N {
                            let u = tile.point(Tile::<V, L, N>::index(axis, line, p));
                            (at_points[p], pressures[p]) = (law.fluxes(&u)[axis], law.pressure(&u));
                        }
                        for v in 0..L::VARIABLES {
                            let [lower, upper] =
                                fluxes.around::<V>(axis, n, lines * L::VARIABLES, line * L::VARIABLES + v);
                            let mut along = LineFluxes { at_points: [lower; N], lower: [lower; N], upper };
                            for p in 0..N {
                                along.at_points[p] = at_points[p][v];
                                if p > 0 && cut != 0 {
                                    along.lower[p] =
                                        inside[((axis * lines + line) * (N - 1) + p - 1) * L::VARIABLES + v];
                                }
                            }
                            let (round, planar) =
                                (divergence.round(&along, cut, metric), divergence.planar(&along, cut));
                            for p in 0..N {
                                let push = if L::IS_GAS && v == 1 + axis { pressures[p] } else { V::zero() };
                                changes[v * points + Tile::<V, L, N>::index(axis, line, p)] =
                                    push.mul_subtract_from(widening[p], round[p]) - planar[p];
                            }
                        }
                    }
                    if cut != 0 {
                        inside = &inside[L::DIMENSIONS * lines * (N - 1) * L::VARIABLES..];
                    }
                }
            },
        )
    }

    fn add(&self, state: &mut Field, piece: &Piece) {
        add_to_tiles(&self.changes, Tile::<V, L, N>::VALUES, state, piece);
    }
}
