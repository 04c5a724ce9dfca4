//! The tracers of a batch of troubled cells: their fractions at the faces of subcells, and their fluxes inside.

use std::marker::PhantomData;

use super::upwind::{FaceFraction, FractionLimiter, Upwind, fraction, specific_volume};
use crate::basis::Basis;
use crate::equations::{Law, MAX_TRACERS, State};
use crate::scheme::subcell::hancock::Leeway;
use crate::scheme::subcell::stencil::Stencil;
use crate::scheme::subcell::store::SubcellStore;
use crate::simd::Lanes;

/// Its arrays are those of a [`Stencil`], one for each tracer. `L` is the gas.
pub(in crate::scheme) struct SubcellTracers<V, L, const N: usize> {
    count: usize,
    upwind: Upwind<N>,
    means: Vec<V>,
    /// If the gas is a mixture, its densities, and those that a contact would have at the faces.
    densities: Vec<V>,
    face_densities: [Vec<V>; 2],

    /// At the lower and the upper face of each subcell.
    faces: [Vec<V>; 2],
    law: PhantomData<L>,
}

impl<V: Lanes, L: Law, const N: usize> SubcellTracers<V, L, N> {
    const STEP: usize = Stencil::<L, N>::STEP;
    const SUBCELLS: usize = Stencil::<L, N>::SUBCELLS;
    const MEANS: usize = Stencil::<L, N>::MEANS;

    pub fn new(basis: &Basis, count: usize) -> Self {
        let faces = [(); 2].map(|()| vec![V::zero(); count * Self::SUBCELLS]);
        let of_mixture = |size: usize| vec![V::zero(); usize::from(L::IS_MIXTURE) * size];
        Self {
            count,
            upwind: Upwind::new(basis),
            means: vec![V::zero(); count * Self::MEANS],
            densities: of_mixture(Self::MEANS),
            face_densities: [Self::SUBCELLS; 2].map(of_mixture),
            faces,
            law: PhantomData,
        }
    }

    /// From all values that were `gathered`.
    pub fn reconstruct(&mut self, gathered: &[V]) {
        V::run(
            #[inline(always)]
            || {
                let (each, points) = (Stencil::<L, N>::GATHERED, Stencil::<L, N>::POINTS);
                for (n, &density) in gathered[..each].iter().enumerate() {
                    let volume = specific_volume(density);
                    let places = match n.checked_sub(points) {
                        Some(outer) => [Stencil::<L, N>::of_outer(outer); 2],
                        None => {
                            [0, L::DIMENSIONS - 1].map(|axis| Self::STEP + Stencil::<L, N>::of_point(axis, n))
                        }
                    };
                    if L::IS_MIXTURE {
                        (self.densities[places[0]], self.densities[places[1]]) = (density, density);
                    }
                    for (tracer, means) in self.means.chunks_exact_mut(Self::MEANS).enumerate() {
                        let fraction = fraction(gathered[(L::VARIABLES + tracer) * each + n], volume);
                        (means[places[0]], means[places[1]]) = (fraction, fraction);
                    }
                }
                let (count, mut limiter) = (self.count.min(MAX_TRACERS), FractionLimiter::new());
                for side in 0..2 {
                    for at in 0..Self::SUBCELLS {
                        let (p, around) = (at / Self::STEP, [at, at + Self::STEP, at + 2 * Self::STEP]);
                        let mut weights = [V::zero(); 3];
                        if L::IS_MIXTURE {
                            (self.face_densities[side][at], weights) = self.upwind.weights(
                                p,
                                side,
                                [
                                    self.densities[around[0]],
                                    self.densities[around[1]],
                                    self.densities[around[2]],
                                ],
                            );
                        }
                        for (tracer, means) in (0..count).zip(self.means.chunks_exact(Self::MEANS)) {
                            let values = [means[around[0]], means[around[1]], means[around[2]]];
                            limiter.note(
                                tracer,
                                match L::IS_MIXTURE {
                                    true => self.upwind.of_mixed_subcell(p, side, values, weights),
                                    false => self.upwind.of_subcell(p, side, values),
                                },
                            );
                        }
                        for (tracer, faces) in
                            (0..count).zip(self.faces[side].chunks_exact_mut(Self::SUBCELLS))
                        {
                            faces[at] = limiter.monotone_value(tracer);
                        }
                    }
                }
            },
        )
    }

    /// Moves the face values on by half a step of `dt`, given the gas's primitive variables and the subcells' inverse
    /// widths. Adds the tracers to the gas's `predicted` means.
    pub fn predict(
        &mut self,
        gas: &[State<V>],
        per_width: &[[f64; N]; 2],
        (scale, dt): (V, f64),
        predicted: &mut [V],
    ) {
        V::run(
            #[inline(always)]
            || {
                let (count, step, points) =
                    (self.count.min(MAX_TRACERS), scale * V::splat(dt), Stencil::<L, N>::POINTS);
                let (mut changes, mut leeways, mut limiter) =
                    ([V::zero(); MAX_TRACERS], [[V::zero(); 2]; MAX_TRACERS], FractionLimiter::new());
                for point in 0..points {
                    let places = [
                        Stencil::<L, N>::of_point(0, point),
                        Stencil::<L, N>::of_point(L::DIMENSIONS - 1, point),
                    ];
                    let (mut speeds, mut factors) = ([V::zero(); 2], [V::zero(); 2]);
                    for axis in 0..L::DIMENSIONS {
                        for n in 0..3 {
                            speeds[axis] = speeds[axis].max(gas[places[axis] + n * Self::STEP][1].abs());
                        }
                        let per_width = per_width[axis][Stencil::<L, N>::along(axis, point)];
                        factors[axis] = gas[places[axis] + Self::STEP][1] * step * V::splat(-0.5 * per_width);
                    }
                    let leeway = Leeway::new::<L, N>(point, speeds, per_width, step);
                    for tracer in 0..count {
                        let (means, mut values) =
                            (&self.means[tracer * Self::MEANS..][..Self::MEANS], [[V::zero(); 3]; 2]);
                        changes[tracer] = V::zero();
                        for (axis, at) in places.into_iter().enumerate().take(L::DIMENSIONS) {
                            values[axis] = [means[at], means[at + Self::STEP], means[at + 2 * Self::STEP]];
                            let mut faces = [
                                self.faces[0][tracer * Self::SUBCELLS + at],
                                self.faces[1][tracer * Self::SUBCELLS + at],
                            ];
                            for side in 0..2 * usize::from(L::IS_MIXTURE) {
                                faces[side] = self.face_densities[side][at] * (faces[side] - values[axis][1]);
                            }
                            changes[tracer] = changes[tracer] + factors[axis] * (faces[1] - faces[0]);
                        }
                        leeways[tracer] = leeway.of(&values[..L::DIMENSIONS]);
                    }
                    // In a mixture those are changes of mass, and this is the whole gas's.
                    let mut gain = V::zero();
                    for axis in 0..L::DIMENSIONS * usize::from(L::IS_MIXTURE) {
                        gain = gain
                            + factors[axis]
                                * (self.face_densities[1][places[axis]]
                                    - self.face_densities[0][places[axis]]);
                    }
                    // The faces, and last the mean itself.
                    for edge in 0..=2 * L::DIMENSIONS {
                        let at = (edge < 2 * L::DIMENSIONS).then(|| places[edge / 2]);
                        for tracer in 0..count {
                            let mean = self.means[tracer * Self::MEANS + Self::STEP + places[0]];
                            let value =
                                at.map_or(mean, |at| self.faces[edge % 2][tracer * Self::SUBCELLS + at]);
                            let mut change = (value - mean) + changes[tracer];
                            if L::IS_MIXTURE {
                                let density = at.map_or(self.densities[Self::STEP + places[0]], |at| {
                                    self.face_densities[edge % 2][at]
                                });
                                change = (density * (value - mean) + changes[tracer])
                                    * specific_volume(density + gain);
                            }
                            limiter.note(tracer, FaceFraction::within(mean, change, leeways[tracer]));
                        }
                        for tracer in 0..count {
                            match at {
                                Some(at) => {
                                    self.faces[edge % 2][tracer * Self::SUBCELLS + at] =
                                        limiter.monotone_value(tracer)
                                }
                                None => {
                                    predicted[(L::VARIABLES + tracer) * points + point] =
                                        predicted[point] * limiter.monotone_value(tracer)
                                }
                            }
                        }
                    }
                }
            },
        )
    }

    /// Once the gas's fluxes are in the store. Those of an equilibrium, `at_rest`, move no tracer.
    pub fn store(&self, store: &mut SubcellStore, at_rest: Option<&SubcellStore>, batch: usize) {
        V::run(
            #[inline(always)]
            || {
                let (variables, length, inside) =
                    (store.layout.variables, store.face_length(), store.inside());
                let values = store.batch_mut::<V>(batch);
                let faces = self.faces[0]
                    .chunks_exact(Self::SUBCELLS)
                    .zip(self.faces[1].chunks_exact(Self::SUBCELLS));
                for (v, (lower, upper)) in (L::VARIABLES..).zip(faces) {
                    for n in 0..Self::STEP {
                        let (axis, line) = (n / Stencil::<L, N>::LINES, n % Stencil::<L, N>::LINES);
                        let slot = 2 * axis * length + line * variables + v;
                        (values[slot], values[slot + length]) =
                            (lower[n], upper[Self::SUBCELLS - Self::STEP + n]);
                    }
                    for n in 0..Self::SUBCELLS - Self::STEP {
                        let mut mass = values[inside + n * variables];
                        if let Some(at_rest) = at_rest {
                            mass = mass - at_rest.batch(batch)[at_rest.inside() + n * L::VARIABLES];
                        }
                        values[inside + n * variables + v] =
                            mass * V::select(mass.gt(V::zero()), upper[n], lower[n + Self::STEP]);
                    }
                }
            },
        )
    }
}
