//! The source terms of a piece, which are the same however its cells are updated.

use crate::case::Case;
use crate::equations::{Law, MAX_VARIABLES};
use crate::grid::{Field, Piece};
use crate::simd::{Lanes, vectors, vectors_mut};

pub(super) trait Sources {
    /// Works out Δt s from a piece's old values. Gravity that varies is given at the Gauss points.
    fn evaluate(&mut self, state: &Field, gravity: Option<&Field>, piece: &Piece, dt: f64);

    /// Adds that to its new values.
    fn add(&self, state: &mut Field, piece: &Piece);
}

/// For cells of `points` Gauss points, in pieces of up to `strip` tiles.
pub(super) fn sources<V: Lanes, L: Law>(
    law: L,
    case: &Case,
    points: usize,
    strip: usize,
) -> Option<Box<dyn Sources>> {
    if !L::IS_GAS || !case.gravity.is_on() {
        return None;
    }
    let (constant, changes) =
        (case.gravity.constant().unwrap_or_default(), vec![V::zero(); strip * points * L::VARIABLES]);
    Some(Box::new(Weight { law, constant, points, changes }))
}

struct Weight<V, L> {
    law: L,
    constant: [f64; 2],
    points: usize,
    changes: Vec<V>,
}

impl<V: Lanes, L: Law> Sources for Weight<V, L> {
    fn evaluate(&mut self, state: &Field, gravity: Option<&Field>, piece: &Piece, dt: f64) {
        V::run(
            #[inline(always)]
            || {
                let (points, constant) =
                    (self.points, [V::splat(self.constant[0]), V::splat(self.constant[1])]);
                let varying = gravity.map_or(&[][..], |field| vectors::<V>(field.piece(piece)));
                let tiles = vectors::<V>(state.piece(piece)).chunks_exact(state.values_per_cell());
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

    fn add(&self, state: &mut Field, piece: &Piece) {
        add_to_tiles(&self.changes, self.points * L::VARIABLES, state, piece);
    }
}

/// Adds `each` changes to the first values of each tile of a piece.
pub(super) fn add_to_tiles<V: Lanes>(changes: &[V], each: usize, state: &mut Field, piece: &Piece) {
    V::run(
        #[inline(always)]
        || {
            let stride = state.values_per_cell();
            for (tile, changes) in vectors_mut::<V>(state.piece_mut(piece))
                .chunks_exact_mut(stride)
                .zip(changes.chunks_exact(each))
            {
                for (value, &change) in tile.iter_mut().zip(changes) {
                    *value = *value + change;
                }
            }
        },
    )
}
