//! The fluxes of an equilibrium, whose effect is taken off the state.
//!
//! They are truncation errors of the equilibrium's own size, which would swamp a much thinner or colder gas. So a
//! cell of such gas is *unbalanced*: it takes the plain update, and no mass or energy at rest crosses its faces.

use super::faces::FaceFluxes;
use super::flux_buffer::FluxBuffer;
use crate::grid::{Field, Marks, Piece};
use crate::simd::prefetch;

/// The fluxes between an equilibrium's polynomials, which are computed in the first sweep and read in later ones.
pub(super) struct RecordedFluxes {
    faces: Box<dyn FaceFluxes>,
    /// In the order of the sweep.
    values: Vec<f64>,
    read: usize,
}

impl RecordedFluxes {
    pub fn new(faces: Box<dyn FaceFluxes>) -> Self {
        Self { faces, values: Vec::new(), read: 0 }
    }
}

impl FaceFluxes for RecordedFluxes {
    fn compute(&mut self, equilibrium: &Field, piece: &Piece, fluxes: &mut FluxBuffer) {
        let is_known = self.read < self.values.len();
        if !is_known {
            self.faces.compute(equilibrium, piece, fluxes);
        }
        for axis in 0..fluxes.layout.dimensions {
            let slots = fluxes.new_faces(axis, piece);
            match is_known {
                true => {
                    let (values, ahead) = (&self.values[self.read..][..slots.len()], 2 * slots.len());
                    values.iter().step_by(8).for_each(|value| prefetch(value, ahead));
                    slots.copy_from_slice(values);
                }
                false => self.values.extend_from_slice(slots),
            }
            self.read += slots.len();
        }
    }

    fn begin_sweep(&mut self, has_new_grid: bool) {
        self.read = 0;
        if has_new_grid {
            self.values.clear();
        }
    }
}

/// Clears all but the pressure from the fluxes at rest through those new faces of a piece that an `unbalanced` cell has.
pub(super) fn clear_unbalanced(unbalanced: &Marks, piece: &Piece, lanes: usize, fluxes: &mut FluxBuffer) {
    let layout = fluxes.layout;
    for axis in 0..layout.dimensions {
        let faces = fluxes.new_faces(axis, piece).chunks_exact_mut(layout.face() * lanes);
        for (t, face) in piece.faces(axis).zip(faces) {
            let bits = unbalanced.row(piece.j)[t] | unbalanced.beside(piece.j, t, axis, 1);
            for point in face.chunks_exact_mut(layout.variables * lanes).take_while(|_| bits != 0) {
                for lane in (0..lanes).filter(|lane| bits >> lane & 1 == 1) {
                    (point[lane], point[(layout.variables - 1) * lanes + lane]) = (0.0, 0.0);
                }
            }
        }
    }
}
