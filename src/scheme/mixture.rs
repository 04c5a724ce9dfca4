//! Ending the step of a mixture, whose last two variables are φΓ and φ.

use crate::grid::{Field, Piece};
use crate::simd::Lanes;

/// Given the place of the first of them and the points of a cell, it divides both by φ in a piece.
pub(super) type Rescale = fn([usize; 2], &mut Field, &Piece);

pub(super) fn rescale<V: Lanes>([first, points]: [usize; 2], state: &mut Field, piece: &Piece) {
    V::run(
        #[inline(always)]
        || {
            for tile in state.row_tiles_mut::<V>(piece.j, piece.tiles.clone()) {
                let (products, volumes) = tile[first * points..][..2 * points].split_at_mut(points);
                for (product, volume) in products.iter_mut().zip(volumes) {
                    // A solid keeps its zeros, and a fault stays for the checks to find.
                    let divisor = V::select(volume.gt(V::zero()), *volume, V::splat(1.0));
                    (*product, *volume) = (*product / divisor, *volume / divisor);
                }
            }
        },
    )
}
