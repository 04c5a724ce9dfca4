//! What holds exactly, or to round-off, on any adaptive grid.

use proptest::prelude::*;
use shocklet::{Case, Indicator, Simulation, Solution, World};

use crate::common::solve::{
    LIMITERS, assert_symmetric, input, largest_difference, one_state, solve, start, values,
};
use crate::{GAS, TUBE, levels, on_grid, total};

#[test]
fn with_everything_refined_the_bits_are_the_uniform_grids() {
    for (cells, state, boundary, settings) in [
        (&[150, 10][..], GAS, "periodic", "scheme.degree=1"),
        (&[14, 18], GAS, "wall", "scheme.degree=3 equations.gravity=[0,'-1-x']"),
        (&[20, 14], GAS, "outflow", "indicator.kind=multiwavelet scheme.positivity=fallback"),
        (&[22, 14], GAS, "given", "scheme.limiter=moment scheme.degree=1 time.scheme=ssprk54"),
        (
            &[22, 2],
            "u = 'x + y/2 < 0.5'",
            "periodic",
            "equations.kind=burgers scheme.bounds=[0,1] time.end=0.3",
        ),
        (&[602], TUBE, "periodic", "scheme.degree=4"),
        (&[602], TUBE, "wall", "indicator.kind=multiwavelet"),
    ] {
        let [uniform, adaptive] = ["false", "{tolerance=0}"].map(|adapt| {
            let simulation =
                solve(&one_state(cells, state, boundary, 0.02), &format!("{settings} grid.adapt={adapt}"))
                    .simulation;
            let cells = simulation.solution().cells().zip(simulation.troubled());
            let mut cells: Vec<_> = cells
                .map(|(cell, &flags)| (cell.index(), flags, cell.values(0).collect::<Vec<_>>()))
                .collect();
            cells.sort_by_key(|cell| cell.0);
            cells
        });
        assert!(uniform == adaptive && uniform.iter().any(|cell| cell.1 != 0), "{cells:?} {settings}");
    }
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 40, failure_persistence: None, rng_seed: prop::test_runner::RngSeed::Fixed(12), ..Default::default() })]

    #[test]
    fn totals_are_conserved_and_states_stay_allowed(
        coarsest in [9..15_usize, 9..15],
        degree in 0..5_usize,
        (is_flat, is_gas, is_closed) in any::<(bool, bool, bool)>(),
        scheme in prop::sample::select(vec!["", "scheme.limiter=moment", "indicator.kind=multiwavelet", "indicator.kind=multiwavelet scheme.limiter=subcell"]),
        [x, y] in [0.0..1.0, 0.0..1.0],
        tolerance in prop::sample::select(vec![1.0, 1e3]),
    ) {
        let (cells, y) = if is_flat { (vec![32 * coarsest[0]], "0".into()) } else { (coarsest.map(|it| 4 * it).to_vec(), format!("y - {y}")) };
        let inside = format!("((x - {x})^2 + ({y})^2 < 0.003)");
        let (state, law, boundary) = match is_gas {
            true => (format!("density = '0.01 + {inside}', pressure = '0.001 + {inside}'"), "", if is_closed { "wall" } else { "periodic" }),
            false => (format!("u = '{inside}'"), "equations.kind=buckley-leverett scheme.bounds=[0,1]", "periodic"),
        };
        let settings = format!("scheme.degree={degree} grid.adapt={{tolerance={tolerance}}} {scheme} {law}");
        let mut simulation = start(&one_state(&cells, &state, boundary, 1.0), &settings);
        let conserved = if is_gas && is_closed { vec![0, cells.len() + 1] } else { (0..simulation.solution().variables()).collect() };
        let before: Vec<_> = conserved.iter().map(|&v| total(&simulation, v)).collect();
        let mut counts = std::collections::BTreeSet::new();
        for _ in 0..50 * (degree + 1) {
            simulation.step_towards(10.0).unwrap();
            counts.insert(simulation.solution().cells().len());
            prop_assert!(values(&simulation, 0).iter().all(|&u| if is_gas { u > 0.0 } else { (0.0..=1.0).contains(&u) }), "not allowed");
        }
        prop_assert!(counts.len() > 1, "the grid never changed");
        for (&v, before) in conserved.iter().zip(before) {
            prop_assert!((total(&simulation, v) - before).abs() < 1e-14, "variable {}: {} from {}", v, total(&simulation, v), before);
        }
    }
}

#[test]
fn uniform_flow_stays_uniform_and_ends_on_the_coarsest_level() {
    for (degree, limiter) in (0..5).zip(LIMITERS.into_iter().cycle()) {
        let case =
            one_state(&[48, 40], "density = 1.3, velocity = [0.7, -2.1], pressure = 0.9", "given", 0.1);
        let settings = format!("grid.adapt=true scheme.degree={degree} scheme.limiter={limiter}");
        assert!(levels(&start(&case, &settings)) > 1);
        let solved = solve(&case, &settings);
        assert!(
            values(&solved.simulation, 0).iter().all(|density| (density - 1.3).abs() < 1e-13),
            "degree {degree}"
        );
        assert_eq!(
            (solved.troubled, solved.simulation.solution().cells().len()),
            (0.0, 30),
            "degree {degree}"
        );
    }
}

#[test]
fn an_equilibrium_holds_on_all_levels() {
    let air = "density = 'exp(2/(1 + y)^3)', pressure = 'exp(2/(1 + y)^3)'";
    for (boundary, (degree, limiter)) in
        ["wall", "outflow", "given"].into_iter().zip((1..).zip(LIMITERS.into_iter().cycle()))
    {
        let settings = format!(
            "equations={{gravity=[0,'-6/(1+y)^4'],equilibrium='given'}} grid.adapt=true scheme.degree={degree} scheme.limiter={limiter}"
        );
        let case = one_state(&[48, 48], air, boundary, 0.15);
        let (first, solved) = (start(&case, &settings), solve(&case, &settings));
        assert!(
            levels(&first) > 1 && solved.simulation.solution().cells().len() < first.solution().cells().len()
        );
        assert!(
            [1, 2].iter().flat_map(|&v| values(&solved.simulation, v)).all(|momentum| momentum.abs() < 1e-13),
            "{boundary}"
        );
        assert!(
            solved.troubled == 0.0 && (total(&solved.simulation, 0) - total(&first, 0)).abs() < 1e-13,
            "{boundary}"
        );
    }
}

#[test]
fn a_deposit_enters_whole_and_a_blast_in_an_atmosphere_keeps_its_mass() {
    let case = one_state(&[64, 64], "density = 'exp(-y)', pressure = 'exp(-y)'", "wall", 0.02);
    for limiter in LIMITERS {
        let air = format!(
            "equations={{gravity=[0,-1],equilibrium='given'}} grid.adapt=true scheme.degree=1 scheme.limiter={limiter}"
        );
        let settings =
            format!("{air} deposit=[{{at=[0.37,0.61],energy=0.5}},{{at=[0,0],energy=0.25,radius=0.03}}]");
        let (before, first, last) =
            (start(&case, &air), start(&case, &settings), solve(&case, &settings).simulation);
        assert!((total(&first, 3) - total(&before, 3) - 0.75).abs() < 1e-13);
        assert!(levels(&last) > 1 && (total(&last, 0) - total(&before, 0)).abs() < 1e-14);
    }
}

#[test]
fn symmetric_data_stay_symmetric() {
    let blast = one_state(
        &[64, 64],
        "density = 1, pressure = '0.1 + 10*((x - 0.5)^2 + (y - 0.5)^2 < 0.004)'",
        "wall",
        0.05,
    );
    for (case, settings) in [(blast, "scheme.degree=1"), (input("noh"), "grid.cells=[64,64] time.end=0.2")] {
        let simulation = solve(&case, &format!("grid.adapt=true {settings}")).simulation;
        let means: std::collections::HashMap<_, _> =
            simulation.solution().cells().map(|cell| ((cell.level(), cell.index()), cell.mean(0))).collect();
        assert!(
            means.iter().all(|(&(level, [i, j]), mean)| (means[&(level, [j, i])] - mean).abs() < 1e-10),
            "{settings}"
        );
        if settings == "scheme.degree=1" {
            let density = on_grid(&simulation, 0, [64; 2]);
            let mirrored: Vec<_> = density.chunks(64).flat_map(|row| row.iter().rev()).copied().collect();
            assert!(levels(&simulation) > 1 && largest_difference(&density, &mirrored) < 1e-10);
        }
    }
}

#[test]
fn the_levels_of_a_mirror_image_are_chosen_alike() {
    for side in ["periodic", "wall"] {
        let settings = format!("boundary={{left='{side}',right='{side}'}}");
        assert_symmetric(&solve(&input("adapt-breaks-mirror-symmetry"), &settings).simulation);
    }
}

#[test]
fn neighbours_touch_across_changes_of_level() {
    let simulation = solve(&one_state(&[64, 48], GAS, "periodic", 0.002), "grid.adapt=true").simulation;
    let key = |cell: &shocklet::Cell, shift: [f64; 2]| {
        (
            cell.level(),
            [0, 1].map(|axis| {
                ((cell.position([0.0; 2])[axis] + shift[axis]).rem_euclid(1.0) * 1e6).round() as i64
            }),
        )
    };
    let means: std::collections::HashMap<_, _> =
        simulation.solution().cells().map(|cell| (key(&cell, [0.0; 2]), cell.mean(3))).collect();
    let mut changes = 0;
    for (cell, axis) in simulation.solution().cells().flat_map(|cell| [(cell, 0), (cell, 1)]) {
        for (other, end) in cell.neighbours(axis).into_iter().zip([-1.0, 1.0]) {
            assert!((other.position([-end; 2])[axis] - cell.position([end; 2])[axis]).abs() < 1e-14);
            assert_eq!(other.mean(3), means[&key(&other, [0.0; 2])]);
            changes += usize::from(other.level() != cell.level());
        }
    }
    assert!(changes > 100);
}

#[test]
fn what_cannot_adapt_is_refused_by_name() {
    for (settings, words) in [
        (&["grid.cells=101"][..], "101 cells cannot be halved, as grid.adapt needs; use 100 or 102"),
        (&["grid.cells=100", "grid.adapt={levels=3}"], "use 96 or 104"),
        (&["indicator.kind=kxrcf"], "\"kxrcf\" cannot work"),
        (&["indicator.kind=harten"], "\"harten\" cannot work"),
        (&["indicator.kind=outlier"], "\"outlier\" cannot work"),
        (&["indicator.kind=all"], "\"all\" cannot work"),
        (&["grid.adapt={tolerance=-1}"], "from 0 up"),
        (&["grid.adapt={levels=1.5}"], "whole number"),
        (&["grid.adapt={level=2}"], "levels"),
        (&["grid.adapt=3"], "true, false"),
        (&["grid.cells=1e10"], "at most"),
    ] {
        let error = Case::load("sod", &[&["grid.adapt=true"], settings].concat()).unwrap_err().to_string();
        assert!(error.contains(words), "{settings:?}: {error}");
    }
    struct Never;
    impl Indicator for Never {
        fn flag(&mut self, _: &Solution, _: &mut [bool]) {}
    }
    let own = Simulation::with_indicator(
        &Case::load("sod", &["grid.adapt=true"]).unwrap(),
        &World::serial(),
        Never,
    );
    assert!(own.err().unwrap().to_string().contains("indicator of your own"));
}
