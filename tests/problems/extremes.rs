//! Gas that thins towards a vacuum, backflow and suction at open sides, and a step that collapses.

use crate::common::solve::{
    assert_symmetric, input, largest_difference, means, one_state, solve, start, total, values,
};
use crate::common::{Run, case_file, expect_status, run_command};

#[test]
fn a_vacuum_at_an_axis_takes_about_the_steps_of_a_plane_one() {
    for name in ["vacuum-at-axis-fails", "vacuum-at-axis-step-collapse"] {
        for (degree, geometry) in [(2, "cylindrical"), (2, "spherical"), (3, "cylindrical"), (4, "spherical")]
        {
            let [round, planar] = [geometry, "planar boundary.left=wall"].map(|geometry| {
                solve(&input(name), &format!("scheme.degree={degree} grid.geometry={geometry}"))
                    .simulation
                    .steps() as f64
            });
            // A sphere's Courant number is 0.7 of the planar one.
            let expected = if geometry == "spherical" { planar / 0.7 } else { planar };
            assert!(
                round < 1.1 * expected,
                "{name}, {geometry}, degree {degree}: {round} steps against {planar}"
            );
        }
    }
}

#[test]
fn a_domain_that_empties_for_good_stays_positive() {
    let density = values(&solve(&input("vacuum-at-axis-fails"), "time.end=5").simulation, 0);
    assert!(density.iter().all(|&it| 0.0 < it && it < 1e-6));
}

#[test]
fn a_cavity_that_closes_on_an_axis_does_not_stop_the_run() {
    let (case, settings) = (input("vacuum-at-axis-fails"), "boundary.right=wall time.end=0.5");
    let (first, last) = (start(&case, settings), solve(&case, settings).simulation);
    // The gas has come back, and no wave of its own is faster than 12.
    assert!(
        means(&last, 0)[8] > 1e-3 && (last.steps() as f64) < 30.0 * 0.5 * 12.0 * 64.0 / 0.29,
        "{}",
        last.steps()
    );
    for v in [0, 2] {
        assert!((total(&last, v, 1) / total(&first, v, 1) - 1.0).abs() < 1e-12);
    }
}

#[test]
fn naming_an_equilibrium_leaves_thin_gas_as_it_is_without() {
    for (name, gravity) in [("equilibrium-loses-positivity", -1.0), ("equilibrium-stalls", -0.44)] {
        for (degree, adapt) in [(0, false), (1, true), (2, false), (4, true)] {
            let settings = format!("scheme.degree={degree} grid.adapt={adapt} time.max_steps=9999");
            let [named, plain] = ["", &format!("equations={{gravity={gravity}}}")]
                .map(|more| solve(&input(name), &format!("{settings} {more}")).simulation);
            assert!((named.steps() as f64) < 1.15 * plain.steps() as f64, "{name} {settings}");
            if degree == 2 {
                let (ours, theirs) = (means(&named, 0), means(&plain, 0));
                let largest = theirs.iter().copied().fold(0.0, f64::max);
                assert!(largest_difference(&ours, &theirs) < 0.05 * largest, "{name} {settings}");
            }
        }
    }
}

#[test]
fn backflow_through_an_outlet_chokes() {
    // A shock from a pressure of 1 to 4 leaves a density of 2.5, and the gas then enters at its speed of sound.
    let (area, density, sound) = (0.04 * std::f64::consts::PI, 2.5, (1.4 * 4.0 / 2.5_f64).sqrt());
    for (degree, cells) in [(1, 64), (2, 64), (2, 256)] {
        let mut simulation =
            start(&input("outlet-backflow-runs-away"), &format!("scheme.degree={degree} grid.cells={cells}"));
        let [early, late] = [0.1, 0.15].map(|time| {
            simulation.advance_to(time).unwrap();
            total(&simulation, 0, 2)
        });
        let share = (late - early) / 0.05 / (area * density * sound);
        assert!((share - 1.0).abs() < 1e-3, "degree {degree}, {cells} cells: {share}");
    }
}

#[test]
fn suction_at_an_outflow_is_reported_and_a_state_has_none() {
    let (case, folder) = (case_file(&input("outflow-suction")), tempfile::tempdir().unwrap());
    let case = case.path().to_str().unwrap();
    let said = |ranks, case, settings: &[&str]| {
        expect_status(run_command(ranks, case, settings, folder.path()).arg("--force"), 0)
    };
    for ranks in [1, 3] {
        assert_eq!(
            said(ranks, case, &[]).matches("set boundary.right to the state of the surrounding gas").count(),
            1
        );
    }
    assert!(!said(1, case, &["boundary.right=air"]).contains("warning"));
    let pressure = Run::new(1, case, &["boundary.right=air"]).column("probes.csv", "g.pressure");
    assert!((pressure.last().unwrap() / 101_325.0 - 1.0).abs() < 0.01);
    for built_in in ["riemann-2d-3", "riemann-2d-6", "riemann-2d-12"] {
        assert!(!said(1, built_in, &["grid.cells=[32,32]"]).contains("warning"), "{built_in}");
    }
}

#[test]
fn a_collapsed_step_ends_the_run_with_its_place_and_the_last_good_state() {
    let case = one_state(&[16], "density = 1, pressure = 1", "wall", 100.0);
    let (case, folder) = (case_file(&case), tempfile::tempdir().unwrap());
    let settings = ["states.hot={density=1, pressure='1 + 1e16*(t > 0.5)'}", "boundary.left=hot"];
    for ranks in [1, 2] {
        let said = expect_status(
            run_command(ranks, case.path().to_str().unwrap(), &settings, folder.path()).arg("--force"),
            1,
        );
        assert!(said.contains("the time step has collapsed") && said.contains("the waves in cell"), "{said}");
        assert!(folder.path().join("last_good.xmf").exists());
    }
}

#[test]
fn an_axis_keeps_a_mirror_image_to_the_last_bit() {
    for degree in 1..5 {
        let simulation =
            solve(&input("axisymmetric-breaks-mirror-symmetry"), &format!("scheme.degree={degree}"))
                .simulation;
        assert_symmetric(&simulation);
    }
}
