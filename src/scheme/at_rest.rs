//! The fluxes of an equilibrium, whose effect is taken off the state.
//!
//! They are truncation errors of the equilibrium's own size, which would swamp a much thinner or colder gas. So a
//! cell of such gas is *unbalanced*: it takes the plain update, and no mass or energy at rest crosses its faces.

use super::face_list::FaceList;
use super::flux_buffer::FluxBuffer;
use super::fluxes::{Fluxes, Subcells};
use super::terms::{Fields, Terms};
use crate::grid::{Marks, Piece};

impl Terms {
    /// Finds all but the `given` ones for a piece. A sweep may leave pieces out, since an equilibrium is not updated in place.
    pub fn fluxes_at_rest(
        &mut self,
        Fields { equilibrium, troubled, .. }: Fields,
        given: Option<&FaceList>,
        piece: &Piece,
    ) {
        let Some((Fluxes { buffer, faces, subcells, coarse_fine }, at_rest)) =
            self.at_rest.as_mut().zip(equilibrium)
        else {
            return;
        };
        let continues = self.latest_at_rest.replace((piece.j, piece.tiles.start))
            == Some((piece.j - 1, piece.tiles.start));
        let below = buffer.layout.dimensions == 2 && piece.is_own() && !continues;
        let rows = if below { piece.j..piece.rows.end } else { piece.rows.clone() };
        for j in piece.j - isize::from(below)..=piece.j {
            let piece =
                &Piece { j, tiles: piece.tiles.clone(), rows: rows.clone(), has_seam: false, shift: 0 };
            buffer.begin(piece);
            faces.compute(at_rest.field, piece, buffer);
            if let Some(Subcells { store, faces, .. }) = subcells {
                faces.compute(at_rest.field, piece, troubled, store, buffer);
            }
            clear_unbalanced(at_rest.unbalanced, piece, at_rest.field.lanes(), buffer);
            coarse_fine.apply(piece, buffer);
            given.inspect(|faces| faces.write(piece, buffer));
        }
    }
}

/// Clears all but the pressure from the fluxes at rest through those new faces of a piece that an `unbalanced` cell has.
fn clear_unbalanced(unbalanced: &Marks, piece: &Piece, lanes: usize, fluxes: &mut FluxBuffer) {
    let layout = fluxes.layout;
    for axis in 0..layout.dimensions {
        let faces = fluxes.new_faces(axis, piece).chunks_exact_mut(layout.face() * lanes);
        for (t, face) in piece.faces(axis).zip(faces) {
            let bits = unbalanced.row(piece.j)[t] | unbalanced.beside(piece.j, t, axis, 1);
            for point in face.chunks_exact_mut(layout.variables * lanes).take_while(|_| bits != 0) {
                for lane in (0..lanes).filter(|lane| bits >> lane & 1 == 1) {
                    [0].into_iter()
                        .chain(layout.dimensions + 1..layout.variables)
                        .for_each(|v| point[v * lanes + lane] = 0.0);
                }
            }
        }
    }
}
