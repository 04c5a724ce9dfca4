//! The weight of a gas, and the work that it does.

use super::advance::Advance;
use super::flux_buffer::FluxBuffer;
use super::source::{PointSource, Source, add_to_tiles};
use crate::equations::{Law, MAX_VARIABLES};
use crate::grid::{Field, Piece};
use crate::simd::{Lanes, vectors};

/// For cells of `points` Gauss points, in pieces of up to `strip` tiles. `constant` counts unless gravity varies.
pub(super) fn gravity<V: Lanes, L: Law>(
    law: L,
    constant: [f64; 2],
    points: usize,
    strip: usize,
) -> Box<dyn PointSource> {
    Box::new(Weight { law, constant, points, changes: vec![V::zero(); strip * points * L::VARIABLES] })
}

struct Weight<V, L> {
    law: L,
    constant: [f64; 2],
    points: usize,
    changes: Vec<V>,
}

impl<V: Lanes, L: Law> Source for Weight<V, L> {
    /// A forward Euler step of Δt gives the gas ½ ρ g² Δt² more kinetic energy than total energy, and later stages
    /// give that back. Troubled cells that are too cold to afford it get the heat, since a step that is short enough for
    /// them has no lower limit near a vacuum.
    fn evaluate(&mut self, state: &Field, piece: &Piece, _: &FluxBuffer, advance: Advance) {
        self.evaluate_pointwise(state, piece, advance);
        if self.points > 1 && !advance.troubled.any_in(piece.j, piece.tiles.clone()) {
            return;
        }
        V::run(
            #[inline(always)]
            || {
                // The share of the new value that the Euler step makes up.
                let share = if advance.weight < 1.0 { 1.0 - advance.weight } else { 1.0 };
                let (points, last) = (self.points, L::ENERGY);
                for (t, changes) in
                    piece.tiles.clone().zip(self.changes.chunks_exact_mut(points * L::VARIABLES))
                {
                    let (tile, bits) = (
                        state.tile::<V>(piece.j, t),
                        if points == 1 { u8::MAX } else { advance.troubled.row(piece.j)[t] },
                    );
                    for point in 0..points * usize::from(bits != 0) {
                        let (mut kick, mut motion, volume) =
                            (V::zero(), V::zero(), V::splat(1.0) / tile[point]);
                        for at in (points + point..last * points).step_by(points) {
                            (kick, motion) = (kick + changes[at] * changes[at], motion + tile[at] * tile[at]);
                        }
                        let heat =
                            (V::splat(0.5) * motion).mul_subtract_from(volume, tile[last * points + point]);
                        let missing = V::splat(1.0 / share) * kick * volume - V::splat(0.5 * share) * heat;
                        let work = &mut changes[last * points + point];
                        *work = V::select(V::mask_of(bits) & missing.gt(V::zero()), *work + missing, *work);
                    }
                }
            },
        )
    }

    fn add(&self, state: &mut Field, piece: &Piece) {
        add_to_tiles(&self.changes, self.points * L::VARIABLES, state, piece);
    }
}

impl<V: Lanes, L: Law> PointSource for Weight<V, L> {
    fn evaluate_pointwise(&mut self, state: &Field, piece: &Piece, Advance { dt, gravity, .. }: Advance) {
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
}
