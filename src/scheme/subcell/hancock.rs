//! The prediction of subcells, by the MUSCL-Hancock method.
//!
//! The values at a subcell's faces move by half a step times the rate of change that its slopes along
//! all axes give, in primitive variables.

use super::stencil::Stencil;
use crate::basis::Basis;
use crate::equations::{FaceValue, Law, State};
use crate::grid::{Field, Grid};
use crate::simd::{Expansion, Lanes, Mask};

/// Its arrays hold the batch at hand.
pub(super) struct Hancock<V, L, const N: usize> {
    law: L,
    /// The inverse widths of the finest cells' subcells along each axis.
    pub per_width: [[f64; N]; 2],
    /// Unless it varies.
    gravity: Option<[f64; 2]>,
    has_sources: bool,
    /// The change of each subcell's primitive variables in half a step.
    pub changes: Vec<State<V>>,
    /// The conserved variables and the tracers after that, laid out as a tile.
    pub predicted: Vec<V>,
    /// The tiles that have cells in the batch, each as its row, its number, its lanes, and the batch's lane for the first.
    pub tiles: Vec<(isize, usize, u8, usize)>,
}

/// What is gathered for each cell beside its state.
pub(super) struct Surroundings<'a, V> {
    /// See [`crate::grid::Band::scale`].
    pub scale: V,
    /// See [`Field::curvatures`].
    pub curvatures: &'a [V],
    /// As `[axis][point]`, if it varies.
    pub gravity: &'a [V],
}

impl<V: Lanes, L: Law, const N: usize> Hancock<V, L, N> {
    const POINTS: usize = Stencil::<L, N>::POINTS;
    const STEP: usize = Stencil::<L, N>::STEP;

    pub fn new(law: L, grid: &Grid, gravity: Option<[f64; 2]>, tracers: usize) -> Self {
        let weights = Basis::new(N - 1).weights;
        Self {
            law,
            per_width: [0, 1].map(|axis| std::array::from_fn(|p| 2.0 / (weights[p] * grid.spacing(axis)))),
            gravity,
            has_sources: gravity != Some([0.0; 2]) || grid.geometry.power() > 0,
            changes: vec![[V::zero(); _]; Self::POINTS],
            predicted: vec![V::zero(); (L::VARIABLES + tracers) * Self::POINTS],
            tiles: Vec::with_capacity(V::WIDTH),
        }
    }

    /// Finds the [`Self::changes`] for a step of `dt`.
    pub fn find_changes(
        &mut self,
        means: &[State<V>],
        faces: &[Vec<FaceValue<V>>; 2],
        around: Surroundings<V>,
        dt: f64,
    ) {
        V::run(
            #[inline(always)]
            || {
                let (law, half, subcells) = (self.law, V::splat(0.5 * dt), Stencil::<L, N>::SUBCELLS);
                let (means, lower, upper) =
                    (&means[Self::STEP..][..subcells], &faces[0][..subcells], &faces[1][..subcells]);
                for (point, change) in self.changes[..Self::POINTS].iter_mut().enumerate() {
                    let mean = means[Stencil::<L, N>::of_point(0, point)];
                    for axis in 0..L::DIMENSIONS {
                        let (at, p) =
                            (Stencil::<L, N>::of_point(axis, point), Stencil::<L, N>::along(axis, point));
                        let faces = [&lower[at].primitives, &upper[at].primitives];
                        let outflow =
                            L::turn(axis, &law.primitive_outflow(axis, &L::turn(axis, &mean), faces));
                        let factor = half * around.scale * V::splat(-self.per_width[axis][p]);
                        for v in 0..L::VARIABLES {
                            change[v] =
                                if axis == 0 { factor * outflow[v] } else { change[v] + factor * outflow[v] };
                        }
                    }
                    if self.has_sources {
                        let mut gravity = [V::zero(); 2];
                        for axis in 0..L::DIMENSIONS {
                            gravity[axis] = match self.gravity {
                                Some(constant) => V::splat(constant[axis]),
                                None => around.gravity[axis * Self::POINTS + point],
                            };
                        }
                        let curvature = around.curvatures[Stencil::<L, N>::along(L::DIMENSIONS - 1, point)];
                        let source = law.primitive_source(&mean, gravity, curvature);
                        for v in 0..L::VARIABLES {
                            change[v] = half.mul_add(source[v], change[v]);
                        }
                    }
                }
            },
        )
    }

    /// Adds them to the faces, less those of an equilibrium `at_rest`, and finds the predicted means from the
    /// `gathered` ones. A subcell with a face value that is not admissible uses its mean on all its faces.
    pub fn move_faces(
        &mut self,
        gathered: &[V],
        means: &[State<V>],
        faces: &mut [Vec<FaceValue<V>>; 2],
        at_rest: Option<&[V]>,
    ) {
        V::run(
            #[inline(always)]
            || {
                let (law, subcells, [lower, upper]) = (self.law, Stencil::<L, N>::SUBCELLS, faces);
                let (means, faces) =
                    (&means[Self::STEP..][..subcells], [&mut lower[..subcells], &mut upper[..subcells]]);
                let gathered = &gathered[..L::VARIABLES * Stencil::<L, N>::GATHERED];
                let predicted = &mut self.predicted[..L::VARIABLES * Self::POINTS];
                for (point, change) in self.changes[..Self::POINTS].iter().enumerate() {
                    let (mean, mut change) = (means[Stencil::<L, N>::of_point(0, point)], *change);
                    if let Some(at_rest) = at_rest {
                        for v in 0..L::VARIABLES {
                            change[v] = change[v] - at_rest[point * L::VARIABLES + v];
                        }
                    }
                    let mut lowest = [V::splat(f64::INFINITY); 2];
                    for axis in 0..L::DIMENSIONS {
                        let (at, turned) = (Stencil::<L, N>::of_point(axis, point), L::turn(axis, &change));
                        for side in 0..2 {
                            let face = &mut faces[side][at].primitives;
                            for v in 0..L::VARIABLES {
                                face[v] = face[v] + turned[v];
                            }
                            lowest = [lowest[0].min(face[0]), lowest[1].min(face[L::ENERGY])];
                        }
                    }
                    let is_kept = L::admits(lowest);
                    if L::IS_GAS && (!is_kept).any() {
                        for edge in 0..2 * L::DIMENSIONS {
                            let at = Stencil::<L, N>::of_point(edge / 2, point);
                            for v in 0..L::VARIABLES {
                                let value = &mut faces[edge % 2][at].primitives[v];
                                (*value, change[v]) =
                                    (V::select(is_kept, *value, means[at][v]), change[v].keep(is_kept));
                            }
                        }
                    }
                    let mut moved = mean;
                    for v in 0..L::VARIABLES {
                        moved[v] = mean[v] + change[v];
                    }
                    // In this form a subcell that does not change keeps its bits.
                    let (before, after) = (law.of_primitives(&mean), law.of_primitives(&moved));
                    for v in 0..L::VARIABLES {
                        predicted[v * Self::POINTS + point] =
                            gathered[v * Stencil::<L, N>::GATHERED + point] + (after[v] - before[v]);
                    }
                }
            },
        )
    }

    /// Then holds a scalar's face values to what [`Leeway`] allows.
    pub fn bound_faces(&self, means: &[State<V>], faces: &mut [Vec<FaceValue<V>>; 2], (scale, dt): (V, f64)) {
        V::run(
            #[inline(always)]
            || {
                for point in 0..Self::POINTS {
                    let (mut speeds, mut values) = ([V::zero(); 2], [[V::zero(); 3]; 2]);
                    for axis in 0..L::DIMENSIONS {
                        for n in 0..3 {
                            let mean = &means[Stencil::<L, N>::of_point(axis, point) + n * Self::STEP];
                            (speeds[axis], values[axis][n]) =
                                (speeds[axis].max(self.law.wave_speeds(mean)[axis]), mean[0]);
                        }
                    }
                    let leeway = Leeway::new::<L, N>(point, speeds, &self.per_width, scale * V::splat(dt));
                    let [down, up] = leeway.of(&values[..L::DIMENSIONS]);
                    for edge in 0..2 * L::DIMENSIONS {
                        let face =
                            &mut faces[edge % 2][Stencil::<L, N>::of_point(edge / 2, point)].primitives[0];
                        *face = face.max(values[0][1] - down).min(values[0][1] + up);
                    }
                }
            },
        )
    }

    /// Puts the predicted means into a field, and forgets the tiles.
    pub fn scatter(&mut self, field: &mut Field) {
        V::run(
            #[inline(always)]
            || {
                for &(j, t, lanes, offset) in &self.tiles {
                    let expansion = Expansion::<V>::new(lanes, offset);
                    let tile = field.row_tiles_mut::<V>(j, t..t + 1).next().expect("it is in the row");
                    for (value, &predicted) in tile.iter_mut().zip(&self.predicted) {
                        *value = V::select(expansion.chosen, expansion.of(predicted, predicted), *value);
                    }
                }
            },
        );
        self.tiles.clear();
    }
}

/// How far the face values of a quantity that the flow carries may differ from a subcell's mean, so
/// that the step makes no new extreme.
///
/// They must lie within the range of the neighbours. And if a share σ of the subcell flows out during the
/// step, what stays must lie within that range too, which bounds them by (1 − σ)/σ times the distance to its other end.
pub(in crate::scheme) struct Leeway<V>(V);

impl<V: Lanes> Leeway<V> {
    /// For the subcell of a point, with the largest `speeds` around it along each axis, and Δt times the cell's scale.
    #[inline(always)]
    pub fn new<L: Law, const N: usize>(
        point: usize,
        speeds: [V; 2],
        per_width: &[[f64; N]; 2],
        step: V,
    ) -> Self {
        let mut rate = V::zero();
        for axis in 0..L::DIMENSIONS {
            rate = rate + speeds[axis] * V::splat(per_width[axis][Stencil::<L, N>::along(axis, point)]);
        }
        let outflow = (rate * step).max(V::splat(f64::EPSILON));
        Self(((V::splat(1.0) - outflow) / outflow).max(V::zero()))
    }

    /// Downwards and upwards, given the subcell's mean between those of its neighbours along each axis.
    #[inline(always)]
    pub fn of(&self, values: &[[V; 3]]) -> [V; 2] {
        let mean = values[0][1];
        let (mut lowest, mut highest) = (mean, mean);
        for line in values {
            (lowest, highest) = (lowest.min(line[0].min(line[2])), highest.max(line[0].max(line[2])));
        }
        let (below, above) = (mean - lowest, highest - mean);
        [below.min(self.0 * above), above.min(self.0 * below)]
    }
}
