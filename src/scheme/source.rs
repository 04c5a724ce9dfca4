//! What all source terms have in common.

use super::advance::Advance;
use super::flux_buffer::FluxBuffer;
use crate::grid::{Field, Piece};
use crate::simd::Lanes;

/// A term that is added to a piece's variables, however their cells are updated.
pub(super) trait Source {
    /// Works out Δt times the term from a piece's old values, once all its fluxes are known.
    fn evaluate(&mut self, state: &Field, piece: &Piece, fluxes: &FluxBuffer, advance: Advance);

    /// Adds that to the new values.
    fn add(&self, state: &mut Field, piece: &Piece);
}

/// One that acts on a prediction too, where no fluxes are known yet.
pub(super) trait PointSource: Source {
    /// Takes the place of [`Source::evaluate`] there, and reads the values at each point alone.
    fn evaluate_pointwise(&mut self, state: &Field, piece: &Piece, advance: Advance);
}

/// [`Source::add`] with `each` changes for the first values of each tile.
pub(super) fn add_to_tiles<V: Lanes>(changes: &[V], each: usize, state: &mut Field, piece: &Piece) {
    V::run(
        #[inline(always)]
        || {
            let tiles =
                state.row_tiles_mut::<V>(piece.j, piece.tiles.clone()).zip(changes.chunks_exact(each));
            for (tile, changes) in tiles {
                for (value, &change) in tile.iter_mut().zip(changes) {
                    *value = *value + change;
                }
            }
        },
    )
}
