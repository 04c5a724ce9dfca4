//! The gas's fluxes and waves against their definitions.

use super::*;
use crate::equations::splat_state;
use crate::simd::Emulated512 as V;

const GAS: Euler<2> = Euler(Pure(1.4));
/// ρ = 2, velocity (0.5, −1.5), p = 3.
const U: State<f64> = [2.0, 1.0, -3.0, 10.0, 0.0, 0.0];

fn assert_close<const COUNT: usize>(ours: State<V>, expected: [f64; COUNT], tolerance: f64) {
    let ours = ours.map(|value| value.lanes()[0]);
    assert!(
        ours.iter().zip(expected).all(|(a, b)| (a - b).abs() < tolerance),
        "{ours:?} is not {expected:?}"
    );
}

fn double_flux<const AXIS: usize>(kind: Flux, states: [State<f64>; 2]) -> State<V> {
    let mut flux = [V::zero(); _];
    let [lower, upper] = states.map(|u| GAS.trace::<V, AXIS>(kind, &splat_state(u)));
    GAS.double_face_fluxes::<V, AXIS>(kind, [&[lower], &[upper]], &mut [lower], &mut flux[..4], 4);
    flux
}

#[test]
fn the_waves_diagonalise_the_flux() {
    let (frame, c, step) = (GAS.eigenvectors::<V>(&splat_state(U)), 2.1_f64.sqrt(), 1e-7);
    for (wave, speed) in [-1.5 - c, -1.5, -1.5 + c, -1.5].into_iter().enumerate() {
        let unit = std::array::from_fn(|w| f64::from(w == wave));
        let direction = Euler::<2>::to_conserved::<V, 1>(&frame, &splat_state(unit));
        assert_close(Euler::<2>::to_waves::<V, 1>(&frame, &direction), unit, 1e-14);
        let moved = std::array::from_fn(|v| V::splat(U[v]) + V::splat(step) * direction[v]);
        let (before, after) = (GAS.fluxes::<V>(&splat_state(U))[1], GAS.fluxes(&moved)[1]);
        let slope = std::array::from_fn(|v| (after[v] - before[v]) / V::splat(step));
        assert_close(slope, direction.map(|value| speed * value.lanes()[0]), 1e-5);
    }
}

#[test]
fn both_numerical_fluxes_are_consistent() {
    for flux in [Flux::Llf, Flux::Hllc] {
        let double = double_flux::<1>(flux, [U, U]);
        assert_close(double, [-6.0, -3.0, 15.0, -39.0], 1e-13);
    }
}

#[test]
fn hllc_keeps_a_contact_with_shear_at_rest() {
    let double =
        double_flux::<0>(Flux::Hllc, [[1.0, 0.0, 2.0, 4.5, 0.0, 0.0], [0.1, 0.0, 0.0, 2.5, 0.0, 0.0]]);
    assert_close(double, [0.0, 2.0, 0.0, 0.0], 1e-14);
}
