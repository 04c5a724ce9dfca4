//! The source terms of a piece, which are the same however its cells are updated.

use crate::equations::{Law, MAX_VARIABLES};
use crate::simd::{Lanes, vectors, vectors_mut};

pub(super) trait Sources {
    /// Works out Δt s from a piece's old values.
    fn evaluate(&mut self, values: &[f64], dt: f64);

    /// Adds that to its new values.
    fn add(&self, values: &mut [f64]);
}

/// For cells of `points` Gauss points, in pieces of up to `strip` tiles.
pub(super) fn sources<V: Lanes, L: Law>(
    law: L,
    gravity: [f64; 2],
    points: usize,
    strip: usize,
) -> Option<Box<dyn Sources>> {
    let changes = vec![V::zero(); strip * points * L::VARIABLES];
    (L::IS_GAS && gravity != [0.0; 2]).then(|| Box::new(Weight { law, gravity, points, changes }) as _)
}

struct Weight<V, L> {
    law: L,
    gravity: [f64; 2],
    points: usize,
    changes: Vec<V>,
}

impl<V: Lanes, L: Law> Sources for Weight<V, L> {
    fn evaluate(&mut self, values: &[f64], dt: f64) {
        V::run(
            #[inline(always)]
            || {
                let (points, gravity) = (self.points, [V::splat(self.gravity[0]), V::splat(self.gravity[1])]);
                let tiles = vectors::<V>(values).chunks_exact(points * L::VARIABLES);
                for (tile, changes) in tiles.zip(self.changes.chunks_exact_mut(points * L::VARIABLES)) {
                    for point in 0..points {
                        let mut u = [V::zero(); MAX_VARIABLES];
                        for v in 0..L::VARIABLES {
                            u[v] = tile[v * points + point];
                        }
                        let source = self.law.source(&u, gravity);
                        for v in 0..L::VARIABLES {
                            changes[v * points + point] = V::splat(dt) * source[v];
                        }
                    }
                }
            },
        )
    }

    fn add(&self, values: &mut [f64]) {
        V::run(
            #[inline(always)]
            || {
                for (value, &change) in vectors_mut::<V>(values).iter_mut().zip(&self.changes) {
                    *value = *value + change;
                }
            },
        )
    }
}
