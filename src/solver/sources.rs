//! The source terms of a piece, which are the same however its cells are updated.

use super::initial::sample;
use crate::Result;
use crate::case::Case;
use crate::equations::{Law, MAX_VARIABLES};
use crate::grid::{Block, Field, Piece};
use crate::simd::{Lanes, vectors, vectors_mut};

pub(super) trait Sources {
    /// Works out Δt s from a piece's old values.
    fn evaluate(&mut self, state: &Field, piece: &Piece, dt: f64);

    /// Adds that to its new values.
    fn add(&self, values: &mut [f64]);
}

/// For cells of `points` Gauss points, in pieces of up to `strip` tiles. Fails where gravity is not finite.
pub(super) fn sources<V: Lanes, L: Law>(
    law: L,
    case: &Case,
    block: Block,
    points: usize,
    strip: usize,
) -> Result<Option<Box<dyn Sources>>> {
    if !L::IS_GAS || !case.gravity.is_on() {
        return Ok(None);
    }
    let gravity = match case.gravity.constant() {
        Some(constant) => Acceleration::Constant(constant),
        None => {
            let mut field = Field::new(&block, L::DIMENSIONS, L::DIMENSIONS * points, V::WIDTH);
            sample(case, block, &mut field, |point| case.gravity.at(point))?;
            Acceleration::Varying(field)
        }
    };
    Ok(Some(Box::new(Weight {
        law,
        gravity,
        points,
        changes: vec![V::zero(); strip * points * L::VARIABLES],
    })))
}

enum Acceleration {
    Constant([f64; 2]),
    Varying(Field),
}

struct Weight<V, L> {
    law: L,
    gravity: Acceleration,
    points: usize,
    changes: Vec<V>,
}

impl<V: Lanes, L: Law> Sources for Weight<V, L> {
    fn evaluate(&mut self, state: &Field, piece: &Piece, dt: f64) {
        V::run(
            #[inline(always)]
            || {
                let (points, (constant, varying)) = (
                    self.points,
                    match &self.gravity {
                        Acceleration::Constant([gx, gy]) => ([V::splat(*gx), V::splat(*gy)], &[][..]),
                        Acceleration::Varying(field) => ([V::zero(); 2], vectors::<V>(field.piece(piece))),
                    },
                );
                let tiles = vectors::<V>(state.piece(piece)).chunks_exact(points * L::VARIABLES);
                for (t, (tile, changes)) in
                    tiles.zip(self.changes.chunks_exact_mut(points * L::VARIABLES)).enumerate()
                {
                    for point in 0..points {
                        let (mut u, mut gravity) = ([V::zero(); MAX_VARIABLES], constant);
                        for v in 0..L::VARIABLES {
                            u[v] = tile[v * points + point];
                        }
                        for axis in 0..L::DIMENSIONS {
                            gravity[axis] = *varying
                                .get((t * L::DIMENSIONS + axis) * points + point)
                                .unwrap_or(&constant[axis]);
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
