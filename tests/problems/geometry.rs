//! Cylinders, spheres, and flow around an axis.

use proptest::prelude::*;
use shocklet::Simulation;

use crate::common::Run;
use crate::common::solve::{one_state, solve, values};
use crate::{GAS, SCHEMES, TUBE, after_steps, fluid, seeded, total};

/// Each with its dimensions, and the power of the radius in its areas.
const GEOMETRIES: [(&str, usize, i32); 3] =
    [("cylindrical", 1, 1), ("spherical", 1, 2), ("axisymmetric", 2, 1)];

#[test]
fn a_gas_at_rest_stays_so_and_its_round_off_does_not_grow() {
    for ((geometry, dimensions, _), degree) in
        GEOMETRIES.into_iter().flat_map(|it| (0..5).map(move |k| (it, k)))
    {
        for scheme in ["", "indicator.kind=all scheme.limiter=subcell", "scheme.limiter=moment"] {
            let case = one_state(
                &[12, 8][..dimensions],
                "density = 1.3, pressure = '1 + 1e-15*sin(99*x)'",
                "wall",
                1.0,
            );
            let settings = format!("grid.geometry={geometry} scheme.degree={degree} {scheme}");
            let simulation = after_steps(&case, &settings, 400);
            let fastest = values(&simulation, dimensions).into_iter().map(f64::abs).fold(0.0, f64::max);
            assert!(fastest < 1e-12, "{settings}: {fastest}");
        }
    }
}

proptest! {
    #![proptest_config(seeded(60))]

    #[test]
    fn mass_and_energy_are_conserved(
        (geometry, dimensions, power) in prop::sample::select(GEOMETRIES.to_vec()),
        cells in 6..12_usize,
        degree in 0..5_usize,
        scheme in prop::sample::select(SCHEMES.to_vec()),
        (adapts, is_hollow) in any::<(bool, bool)>(),
    ) {
        let (cells, state, axis) =
            if dimensions == 2 { (vec![32, 4 * cells], GAS, "y") } else { (vec![16 * cells], TUBE, "x") };
        let settings = format!(
            "{scheme} scheme.degree={degree} grid.adapt={adapts} grid.geometry={geometry} grid.{axis}=[{},1]",
            if is_hollow { 0.1 } else { 0.0 }
        );
        let case = one_state(&cells, state, "wall", 1.0);
        let [before, after] = [0, 40 * (degree + 1)].map(|steps| after_steps(&case, &settings, steps));
        for v in [0, dimensions + 1] {
            let change = total(&after, v, power) / total(&before, v, power) - 1.0;
            prop_assert!(change.abs() < 1e-13, "variable {} changed by {}", v, change);
        }
    }
}

#[test]
fn the_history_has_the_true_volume_and_a_deposit_its_energy() {
    let pi = std::f64::consts::PI;
    for (geometry, volume) in [("cylindrical", pi * 1.44), ("spherical", 4.0 / 3.0 * pi * 1.728)] {
        for degree in ["scheme.degree=0", "scheme.degree=2"] {
            let run = Run::new(
                1,
                "sedov-sphere",
                &[&format!("grid.geometry={geometry}"), degree, "time.max_steps=5"],
            );
            for (name, expected) in [("mass", volume), ("energy", 0.851072 + 2.5e-5 * volume)] {
                assert!(
                    run.column("history.csv", name).iter().all(|it| (it / expected - 1.0).abs() < 1e-13),
                    "{name}"
                );
            }
        }
    }
}

/// Gas that flies apart with u = r/(1 + t) has a uniform pressure, and carries any density along.
#[test]
fn smooth_flow_converges_at_the_full_order_at_the_axis_too() {
    for (geometry, dimensions, power) in GEOMETRIES {
        let (radius, velocity) = if dimensions == 2 {
            ("x^2 + y^2", "['x/(1 + t)', 'y/(1 + t)']")
        } else {
            ("x^2", "'x/(1 + t)'")
        };
        let all = power + dimensions as i32;
        let state = format!(
            "density = '(2 + cos(2*({radius})/(1 + t)^2 + 1))/(1 + t)^{all}', velocity = {velocity}, pressure = '(1 + t)^(-1.4*{all})'"
        );
        for degree in 1..5 {
            let error = |cells: usize| {
                let case = one_state(&[cells; 2][..dimensions], &state, "given", 0.1)
                    .replace(["left = 'given'", "bottom = 'given'"][dimensions - 1], "");
                let settings = format!(
                    "grid.geometry={geometry} scheme.degree={degree} exact.use=given time.scheme=ssprk54 time.cfl=0.02"
                );
                solve(&case, &settings).simulation.errors().unwrap()[0]
            };
            let [coarse, fine] = [16, 64].map(|cells| error(cells / dimensions));
            // The largest error has no weight that would hide the axis.
            for order in [coarse.l1 / fine.l1, coarse.linf / fine.linf].map(|ratio| ratio.log(4.0)) {
                assert!(order > f64::from(degree) + 0.75, "{geometry} at degree {degree}: order {order}");
            }
        }
    }
}

/// Where the density along a ray first reaches `level`, coming from outside.
fn front(simulation: &Simulation, direction: [f64; 2], level: f64) -> f64 {
    let is_dense = |radius: &f64| {
        let holds = |cell: &shocklet::Cell, axis: usize| {
            (cell.position([-1.0; 2])[axis]..=cell.position([1.0; 2])[axis])
                .contains(&(radius * direction[axis]))
        };
        let dimensions = simulation.solution().dimensions();
        fluid(simulation).any(|cell| cell.mean(0) > level && (0..dimensions).all(|axis| holds(&cell, axis)))
    };
    (0..1200).rev().map(|n| f64::from(n) / 1000.0).find(is_dense).unwrap()
}

#[test]
fn sedovs_sphere_has_its_radius() {
    for settings in ["", "scheme.degree=1 grid.adapt=true"] {
        // Half way up the jump from 1 to 6.
        let radius = front(&solve("sedov-sphere", settings).simulation, [1.0, 0.0], 3.5);
        assert!((radius - 1.0).abs() < 0.01, "{settings}: {radius}");
    }
}

#[test]
fn nohs_sphere_has_its_plateau() {
    for settings in ["", "grid.adapt=true"] {
        let simulation = solve("noh-sphere", settings).simulation;
        // Between the gas that the start has overheated, and the shock at 0.2.
        for cell in fluid(&simulation).filter(|cell| (0.1..0.19).contains(&cell.position([0.0; 2])[0])) {
            assert!((cell.mean(0) / 64.0 - 1.0).abs() < 0.05, "{settings}: {}", cell.mean(0));
        }
    }
}

#[test]
fn an_axisymmetric_blast_is_round() {
    // Half of the sphere that reaches 1.
    let case = one_state(&[40, 40], "density = 1, pressure = 1e-5", "wall", 1.0)
        + "[[deposit]]\nat = [0, 0]\nenergy = 0.425536";
    let simulation =
        solve(&case, "grid.geometry=axisymmetric grid.x=[0,1.2] grid.y=[0,1.2] scheme.degree=1").simulation;
    for angle in (0..=6).map(|n| f64::from(15 * n).to_radians()) {
        let radius = front(&simulation, [angle.cos(), angle.sin()], 2.0);
        assert!((radius - 1.0).abs() <= 1.2 / 40.0, "{radius} at {angle}");
    }
}
