//! The Riemann problems at a list of faces, with the flux of subcells.

use crate::equations::{FaceValue, Flux, Law, State};
use crate::simd::Lanes;

/// The faces that are solved together, in vectors.
const BATCH: usize = 8;

/// The primitive variables on the two sides, with the normal velocity first, and each side's [`Law::shock_across`].
pub(super) type Sides = [FaceValue<f64>; 2];

/// From the sides, to twice the flux through each face in the same order of variables.
pub(crate) type RiemannSolver = dyn Fn(&[Sides], &mut [State<f64>]);

pub(crate) fn riemann_solver<V: Lanes, L: Law>(law: L) -> Box<RiemannSolver> {
    Box::new(move |faces, fluxes| {
        let (mut sides, mut results) = ([[FaceValue::<V>::zero(); BATCH]; 2], [[V::zero(); _]; BATCH]);
        for (faces, fluxes) in faces.chunks(BATCH * V::WIDTH).zip(fluxes.chunks_mut(BATCH * V::WIDTH)) {
            for (n, face) in faces.iter().enumerate() {
                for (side, values) in sides.iter_mut().zip(face) {
                    let (FaceValue { primitives, shock }, lane) = (&mut side[n / V::WIDTH], n % V::WIDTH);
                    (0..L::VARIABLES).for_each(|v| primitives[v].lanes_mut()[lane] = values.primitives[v]);
                    shock.lanes_mut()[lane] = values.shock;
                }
            }
            let count = faces.len().div_ceil(V::WIDTH);
            law.double_subcell_fluxes(
                Flux::Hllc,
                &[],
                [&sides[0][..count], &sides[1][..count]],
                &mut results,
            );
            for (n, flux) in fluxes.iter_mut().enumerate() {
                (0..L::VARIABLES).for_each(|v| flux[v] = results[n / V::WIDTH][v].lanes()[n % V::WIDTH]);
            }
        }
    })
}
