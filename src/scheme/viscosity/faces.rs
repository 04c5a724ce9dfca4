//! The values and the viscous fluxes on the faces between cells of one size, and between subcells.
//!
//! A point of a face has the mean velocity and temperature of its two sides, and then the fluxes. Both are doubled.

use std::marker::PhantomData;

use super::rows::Row;
use super::stress::{Gradients, in_series, places};
use super::weights::FaceWeights;
use crate::equations::Law;
use crate::grid::{Field, Grid, Marks, Piece, Tile};
use crate::scheme::flux_buffer::FluxBuffer;
use crate::simd::{Lanes, dot};

/// For the cells of one band. `L` gives the dimensions only.
#[derive(Clone, Copy)]
pub(super) struct Faces<V, L, const N: usize> {
    weights: FaceWeights,
    per_width: [f64; 2],
    constants: Option<[f64; 2]>,
    /// Areas grow with this power of the radius.
    power: i32,
    types: PhantomData<(V, L)>,
}

/// On each line through some faces: the sums of the two sides' values, twice the derivatives across the faces and along them,
/// and the coefficients.
#[derive(Clone, Copy)]
struct Traces<V, const N: usize> {
    sums: [[V; N]; 3],
    across: [[V; N]; 3],
    along: [[V; N]; 2],
    coefficients: [[V; N]; 2],
}

impl<V: Lanes, L: Law, const N: usize> Faces<V, L, N> {
    const LINES: usize = Tile::<V, L, N>::LINES;
    /// The velocity's components and the temperature.
    const COUNT: usize = L::DIMENSIONS + 1;

    pub fn new(grid: &Grid, constants: Option<[f64; 2]>) -> Self {
        let per_width = [0, 1].map(|axis| 1.0 / grid.spacing(axis));
        Self {
            weights: FaceWeights::new(N - 1),
            per_width,
            constants,
            power: grid.geometry.power(),
            types: PhantomData,
        }
    }

    /// For a piece's new faces along an axis, given the `rows` below and above them and the band's `scale`.
    pub fn between_cells<const AXIS: usize>(
        &self,
        rows: [&Row<V, L, N>; 2],
        (state, troubled): (&Field, &Marks),
        piece: &Piece,
        scale: f64,
        buffer: &mut FluxBuffer,
    ) {
        V::run(
            #[inline(always)]
            || {
                // A copy stays in registers.
                let (this, tiles, j) = (Self { ..*self }, piece.faces(AXIS), piece.j);
                let per_width = scale * this.per_width[AXIS];
                let FaceWeights { trace, slope, penalty, gaps, .. } = this.weights;
                let slope: [f64; N] =
                    std::array::from_fn(|p| per_width * (slope[p] + 2.0 * penalty * trace[p]));
                let faces = buffer
                    .upper_mut::<V>(AXIS, piece, tiles.start)
                    .chunks_exact_mut(Self::LINES * 2 * Self::COUNT);
                for (t, face) in tiles.zip(faces) {
                    let (own, next) = (rows[0].tile(piece, t), rows[1].tile(piece, t + 1 - AXIS));
                    let mut traces = this.blank();
                    for line in 0..Self::LINES {
                        for v in 0..Self::COUNT {
                            let ([lower, upper], mut sums, mut steps) =
                                (Self::sides::<AXIS>(own, next, v, line), [V::zero(); N], [V::zero(); N]);
                            for p in 0..N {
                                (sums[p], steps[p]) = (upper[p] + lower[p], upper[p] - lower[p]);
                            }
                            (traces.sums[v][line], traces.across[v][line]) =
                                (dot(&trace, sums), dot(&slope, steps));
                        }
                        for c in 0..2 * usize::from(this.constants.is_none()) {
                            let [lower, mut sums] = Self::sides::<AXIS>(own, next, Self::COUNT + c, line);
                            for p in 0..N {
                                sums[p] = sums[p] + lower[p];
                            }
                            traces.coefficients[c][line] = (V::splat(0.5) * dot(&trace, sums)).max(V::zero());
                        }
                    }
                    this.differentiate::<AXIS>(&mut traces, false, scale);
                    let curvatures = this.curvatures::<AXIS>(state, j, t, N);
                    this.write::<AXIS>(&traces, &curvatures, None, face);

                    let marks = troubled.row(j)[t] | troubled.beside(j, t, AXIS, 1);
                    if marks != 0 {
                        let mut sides = [[[V::zero(); 2]; N]; 5];
                        for v in 0..Self::COUNT + 2 {
                            for line in 0..Self::LINES {
                                let [lower, upper] = Self::sides::<AXIS>(own, next, v, line);
                                sides[v][line] = [lower[0], upper[0]];
                            }
                        }
                        this.write::<AXIS>(
                            &this.central::<AXIS>(&sides, 2.0 * gaps[0], scale),
                            &curvatures,
                            Some(V::mask_of(marks)),
                            face,
                        );
                    }
                }
            },
        )
    }

    /// For the faces along an axis within the troubled cells of a piece.
    pub fn between_subcells<const AXIS: usize>(
        &self,
        row: &Row<V, L, N>,
        (state, troubled): (&Field, &Marks),
        piece: &Piece,
        scale: f64,
        buffer: &mut FluxBuffer,
    ) {
        V::run(
            #[inline(always)]
            || {
                let size = Self::LINES * 2 * Self::COUNT;
                for t in piece.tiles.clone().filter(|&t| troubled.row(piece.j)[t] != 0) {
                    let (tile, inside) = (row.tile(piece, t), buffer.inside_mut::<V>(piece, t));
                    for p in 1..N {
                        let mut sides = [[[V::zero(); 2]; N]; 5];
                        for v in 0..Self::COUNT + 2 {
                            for line in 0..Self::LINES {
                                let values = Self::plane(tile, v).line(AXIS, 0, line);
                                sides[v][line] = [values[p - 1], values[p]];
                            }
                        }
                        let (traces, face) = (
                            self.central::<AXIS>(&sides, self.weights.gaps[p], scale),
                            &mut inside[((p - 1) * L::DIMENSIONS + AXIS) * size..][..size],
                        );
                        self.write::<AXIS>(
                            &traces,
                            &self.curvatures::<AXIS>(state, piece.j, t, p),
                            None,
                            face,
                        );
                    }
                }
            },
        )
    }

    #[inline(always)]
    fn plane(tile: &[V], v: usize) -> Tile<'_, V, L, N> {
        Tile::new(&tile[v * Tile::<V, L, N>::POINTS..])
    }

    /// A line's values in plane `v` on both sides of the face that ends it, counted inwards from that.
    #[inline(always)]
    fn sides<const AXIS: usize>(own: &[V], next: &[V], v: usize, line: usize) -> [[V; N]; 2] {
        Self::plane(own, v).sides::<AXIS>(Self::plane(next, v), line)
    }

    #[inline(always)]
    fn blank(&self) -> Traces<V, N> {
        let ([viscosity, conductivity], zeros) = (self.constants.unwrap_or_default(), [V::zero(); N]);
        Traces {
            sums: [zeros; 3],
            across: [zeros; 3],
            along: [zeros; 2],
            coefficients: [[V::splat(viscosity); N], [V::splat(conductivity); N]],
        }
    }

    /// From the two points beside the faces, as `[plane][line][side]`, which are a `gap` of the cell's width apart.
    #[inline(always)]
    fn central<const AXIS: usize>(&self, sides: &[[[V; 2]; N]; 5], gap: f64, scale: f64) -> Traces<V, N> {
        let (mut traces, factor) = (self.blank(), V::splat(2.0 * scale * self.per_width[AXIS] / gap));
        for line in 0..Self::LINES {
            for v in 0..Self::COUNT {
                let [lower, upper] = sides[v][line];
                (traces.sums[v][line], traces.across[v][line]) = (upper + lower, factor * (upper - lower));
            }
            for c in 0..2 * usize::from(self.constants.is_none()) {
                let [lower, upper] = sides[Self::COUNT + c][line];
                traces.coefficients[c][line] = in_series(lower, upper);
            }
        }
        self.differentiate::<AXIS>(&mut traces, true, scale);
        traces
    }

    /// Adds the derivatives along the faces.
    #[inline(always)]
    fn differentiate<const AXIS: usize>(&self, traces: &mut Traces<V, N>, of_subcells: bool, scale: f64) {
        for v in 0..2 * (L::DIMENSIONS - 1) {
            traces.along[v] =
                self.weights.derivative(of_subcells, traces.sums[v], scale * self.per_width[1 - AXIS]);
        }
    }

    /// In round geometry, a′/a on each line of the lower faces of subcell `p` in a tile, where `N` stands for the cells' upper
    /// faces. A ghost has no areas, so there the cell on either side gives them.
    #[inline(always)]
    fn curvatures<const AXIS: usize>(&self, state: &Field, j: isize, t: usize, p: usize) -> Option<[V; N]> {
        let (metric, mut curvatures) = (state.metric()?, [V::zero(); N]);
        let (own, next) = (metric.tile::<V>(j, t), metric.tile::<V>(j + AXIS as isize, t + 1 - AXIS));
        for line in 0..Self::LINES {
            let [here, there] =
                if AXIS + 1 == L::DIMENSIONS { [2 * N + p, 2 * N] } else { [3 * N + 1 + line; 2] };
            let beyond = if AXIS == 0 { own[there].of_right_neighbour(next[there]) } else { next[there] };
            let found = if p == N { own[here].max(beyond) } else { own[here] };
            curvatures[line] = match self.power {
                _ if AXIS + 1 < L::DIMENSIONS => found,
                1 => V::splat(std::f64::consts::TAU) / found,
                _ => (V::splat(8.0 * std::f64::consts::TAU) / found).sqrt(),
            };
        }
        Some(curvatures)
    }

    /// Into all lanes of a `face`, or into the `chosen` ones.
    #[inline(always)]
    fn write<const AXIS: usize>(
        &self,
        traces: &Traces<V, N>,
        curvatures: &Option<[V; N]>,
        chosen: Option<V::Mask>,
        face: &mut [V],
    ) {
        let (Traces { sums, across, along, coefficients }, [normal, tangent, heat]) =
            (traces, places(L::DIMENSIONS, AXIS));
        for line in 0..Self::LINES {
            let (half, is_flat) = (V::splat(0.5), L::DIMENSIONS == 1);
            let mut gradients = Gradients {
                velocity: [
                    half * sums[normal][line],
                    if is_flat { V::zero() } else { half * sums[tangent][line] },
                ],
                across: [
                    across[normal][line],
                    if is_flat { V::zero() } else { across[tangent][line] },
                    across[heat][line],
                ],
                along: [along[normal][line], along[tangent][line]],
                spreading: V::zero(),
                coefficients: [coefficients[0][line], coefficients[1][line]],
            };
            if let Some(curvatures) = curvatures {
                gradients.spreading = curvatures[line] * sums[L::DIMENSIONS - 1][line];
            }
            let (flux, mut values) = (gradients.flux(), [V::zero(); 6]);
            (values[Self::COUNT + tangent], values[Self::COUNT + normal]) = (flux[1], flux[0]);
            values[Self::COUNT + heat] = flux[2];
            for v in 0..Self::COUNT {
                values[v] = sums[v][line];
            }
            for v in 0..2 * Self::COUNT {
                let slot = &mut face[line * 2 * Self::COUNT + v];
                *slot = match chosen {
                    Some(chosen) => V::select(chosen, values[v], *slot),
                    None => values[v],
                };
            }
        }
    }
}
