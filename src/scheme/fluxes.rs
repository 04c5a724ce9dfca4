//! All that finds the fluxes of one field, which is the state or an equilibrium.

use super::faces::{FaceFluxes, face_fluxes};
use super::flux_buffer::{FluxBuffer, FluxLayout};
use super::mortar::CoarseFineFluxes;
use super::subcell::{Reconstruction, SubcellFaces, SubcellStore, reconstruction, subcell_faces};
use crate::case::Case;
use crate::equations::Law;
use crate::grid::{Block, Marks, Tile};
use crate::simd::Lanes;

pub(super) struct Fluxes {
    pub buffer: FluxBuffer,
    pub faces: Box<dyn FaceFluxes>,
    pub subcells: Option<Subcells>,
    pub coarse_fine: CoarseFineFluxes,
}

pub(super) struct Subcells {
    pub store: SubcellStore,
    pub reconstruction: Box<dyn Reconstruction>,
    pub faces: Box<dyn SubcellFaces>,
}

impl Fluxes {
    /// For a field on a block, which is swept in pieces of up to `strip` tiles.
    pub fn new<V: Lanes, L: Law, const N: usize>(
        law: L,
        case: &Case,
        is_at_rest: bool,
        block: &Block,
        strip: usize,
    ) -> Self {
        let (scheme, tracers) = (&case.scheme, if is_at_rest { 0 } else { case.tracers() });
        let spare = usize::from(is_at_rest) * Tile::<V, L, N>::VALUES;
        let layout = FluxLayout { dimensions: L::DIMENSIONS, points: N, variables: L::VARIABLES + tracers };
        let mut subcells = None;
        if const { N > 1 } && scheme.has_subcells() {
            subcells = Some(Subcells {
                store: SubcellStore::new(layout, V::WIDTH, &Marks::new(block, V::WIDTH), spare),
                reconstruction: reconstruction::<V, L, N>(law, case, tracers),
                faces: subcell_faces::<V, L, N>(law, scheme.flux),
            });
        }
        Self {
            buffer: FluxBuffer::new(layout, V::WIDTH, strip, block.cells[1]),
            faces: face_fluxes::<V, L, N>(law, scheme, strip),
            subcells,
            coarse_fine: CoarseFineFluxes::default(),
        }
    }
}
