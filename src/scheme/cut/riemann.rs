//! The Riemann problems at a list of faces, with the flux of subcells.

use crate::equations::{Euler, FaceValue, Flux, Law, State};
use crate::simd::Lanes;

/// The faces that are solved together, in vectors.
const BATCH: usize = 8;

/// The density, the normal and the tangential velocity and the pressure on the two sides, each followed by
/// [`Law::shock_across`].
pub(super) type Sides = [[f64; 5]; 2];

/// From γ and the sides, to twice the flux through each face in the same order of variables.
pub(crate) type RiemannSolver = fn(f64, &[Sides], &mut [State<f64>]);

pub(crate) fn riemann_solver<V: Lanes>(gamma: f64, faces: &[Sides], fluxes: &mut [State<f64>]) {
    let (mut sides, mut results) = ([[FaceValue::<V>::zero(); BATCH]; 2], [[V::zero(); 4]; BATCH]);
    for (faces, fluxes) in faces.chunks(BATCH * V::WIDTH).zip(fluxes.chunks_mut(BATCH * V::WIDTH)) {
        for (n, face) in faces.iter().enumerate() {
            for (side, values) in sides.iter_mut().zip(face) {
                let FaceValue { primitives, shock } = &mut side[n / V::WIDTH];
                primitives
                    .iter_mut()
                    .chain([shock])
                    .zip(values)
                    .for_each(|(lanes, &value)| lanes.lanes_mut()[n % V::WIDTH] = value);
            }
        }
        let count = faces.len().div_ceil(V::WIDTH);
        Euler::<2> { gamma }.double_subcell_fluxes(
            Flux::Hllc,
            &[],
            [&sides[0][..count], &sides[1][..count]],
            &mut results,
        );
        for (n, flux) in fluxes.iter_mut().enumerate() {
            *flux = results[n / V::WIDTH].each_ref().map(|lanes| lanes.lanes()[n % V::WIDTH]);
        }
    }
}
