//! Mass fractions that the gas carries.

use proptest::prelude::*;

use crate::common::solve::{input, largest_difference, one_state, solve, start, values};
use crate::{GAS, SCHEMES, TUBE, fluid, seeded, total};

proptest! {
    #![proptest_config(seeded(60))]

    #[test]
    fn they_are_conserved_and_bounded_and_keep_their_sums(
        cells in 6..10_usize,
        degree in 0..5_usize,
        scheme in prop::sample::select(SCHEMES.to_vec()),
        (is_flat, adapts, is_round, has_body, has_gravity) in any::<(bool, bool, bool, bool, bool)>(),
        [edge, wave] in [0.1..0.9, 3.0..40.0],
    ) {
        let (cells, gas, y) = if is_flat { (vec![16 * cells], TUBE, "0") } else { (vec![4 * cells, 24], GAS, "y") };
        let (first, second) = (format!("(x + {y}/3 < {edge})"), format!("sin({wave}*x + {y})^2"));
        let state = format!(
            "{gas}, a = '{first}', b = '(1 - {first})*{second}', c = '(1 - {first})*(1 - {second})', even = 0.3"
        );
        let body = if has_body { format!("[[solid]]\nwhere = 'hypot(x - 0.5, {y}) < 0.1'") } else { String::new() };
        let case = one_state(&cells, &state, if is_round || has_gravity { "wall" } else { "periodic" }, 1.0) + &body;
        let geometry = ["planar", if is_flat { "spherical" } else { "axisymmetric" }][usize::from(is_round)];
        let settings = format!(
            "{scheme} scheme.degree={degree} grid.adapt={adapts} grid.geometry={geometry} \
             equations.tracers=['a','b','c','even'] equations.gravity=[{},0]",
            -f64::from(has_gravity)
        );
        let (mut simulation, power) = (start(&case, &settings), i32::from(is_round) * (1 + i32::from(is_flat)));
        let tracers = [2, 3, 4, 5].map(|n| n + cells.len());
        let before = tracers.map(|v| total(&simulation, v, power));
        for _ in 0..25 * (degree + 1) {
            simulation.step_towards(10.0).unwrap();
            for cell in fluid(&simulation) {
                let [a, b, c, even] = tracers.map(|v| cell.values(v).collect::<Vec<_>>());
                for (n, density) in cell.values(0).enumerate().filter(|it| !cell.is_cut() || it.1 != 0.0) { prop_assert!([a[n], b[n], c[n]].iter().all(|it| (0.0..=density).contains(it)), "out of bounds");
                    let errors = [(a[n] + b[n] + c[n]) / density - 1.0, even[n] / density - 0.3];
                    prop_assert!(errors.iter().all(|it| it.abs() < 1e-11), "the sum and the even one: {:?}", errors);
                }
            }
        }
        for (v, before) in tracers.into_iter().zip(before) {
            let change = (total(&simulation, v, power) - before) / total(&simulation, 0, power);
            prop_assert!(change.abs() < 1e-13, "variable {} changed by {}", v, change);
        }
    }
}

#[test]
fn a_uniform_one_leaves_the_gas_alone() {
    for scheme in SCHEMES {
        let case = |tracer: &str| one_state(&[24, 24], &format!("{GAS}{tracer}"), "wall", 0.02);
        let plain = solve(&case(""), scheme).simulation;
        let laden = solve(&case(", dye = 0.4"), &format!("{scheme} equations.tracers=['dye']")).simulation;
        assert!((0..4).all(|v| values(&plain, v) == values(&laden, v)), "{scheme}");
    }
}

#[test]
fn a_smooth_one_converges_at_the_full_order() {
    let state =
        "density = '2 + sin(2*pi*(x - t))', velocity = 1, pressure = 1, dye = '0.5 + 0.4*cos(2*pi*(x - t))'";
    for degree in 1..4 {
        let [coarse, fine] = [32, 64].map(|cells| {
            let settings = format!(
                "scheme.degree={degree} equations.tracers=['dye'] exact.use=given time.scheme=ssprk54"
            );
            let solved = solve(&one_state(&[cells], state, "periodic", 0.5), &settings);
            assert_eq!(solved.troubled, 0.0);
            solved.simulation.errors().unwrap()[3].l1
        });
        assert!((coarse / fine).log2() > f64::from(degree) + 0.8, "degree {degree}: {coarse} and {fine}");
    }
}

#[test]
fn the_indicator_and_the_grid_follow_an_edge_that_only_a_tracer_has() {
    let state = "density = 1, velocity = 1, pressure = 1, dye = '0.2 + 0.5*(0.1 < x < 0.3)'";
    let case = one_state(&[512], state, "periodic", 0.4);
    for scheme in SCHEMES {
        let [uniform, adaptive] = [false, true].map(|adapts| {
            solve(&case, &format!("{scheme} scheme.degree=1 equations.tracers=['dye'] grid.adapt={adapts}"))
                .simulation
        });
        let distance = |cell: &shocklet::Cell| ((cell.position([0.0; 2])[0] - 0.6).abs() - 0.1).abs();
        for simulation in [&uniform, &adaptive] {
            let cells = simulation.solution().cells().zip(simulation.troubled());
            let troubled: Vec<_> =
                cells.filter(|(_, flags)| **flags != 0).map(|(cell, _)| distance(&cell)).collect();
            assert!(!troubled.is_empty() && troubled.iter().all(|&it| it < 0.05), "{scheme}: {troubled:?}");
            // Only the defaults are held to this. At degree 1 the others overshoot by about 4% of the jump.
            assert!(
                !scheme.is_empty() || values(simulation, 3).iter().all(|dye| (0.195..0.705).contains(dye))
            );
        }
        assert!(adaptive.solution().cells().len() < 256, "{scheme}");
        assert!(fluid(&adaptive).all(|cell| distance(&cell) > 0.005 || cell.spacing()[0] == 1.0 / 512.0));
    }
}

#[test]
fn one_marks_the_gas_on_one_side_of_a_contact() {
    let settings = "equations.tracers=['driver'] states.left.driver=1";
    let simulation = solve("toro-1", settings).simulation;
    // Sod's contact moves at 0.92745.
    let contact = 0.5 + 0.92745 * simulation.time();
    let (found, exact): (Vec<_>, Vec<_>) = fluid(&simulation)
        .filter(|cell| (cell.position([0.0; 2])[0] - contact).abs() > 4.0 * cell.spacing()[0])
        .map(|cell| (cell.mean(3) / cell.mean(0), f64::from(cell.position([0.0; 2])[0] < contact)))
        .unzip();
    assert!(largest_difference(&found, &exact) < 0.01);
}

#[test]
fn one_enters_with_a_boundary_state_or_an_inlet() {
    for inflow in
        ["{density=1,velocity=0.5,pressure=1,dye=0.8}", "{kind='inlet',density=1,velocity=0.5,dye=0.8}"]
    {
        for adapts in [false, true] {
            let case = one_state(&[128], "density = 1, velocity = 0.5, pressure = 1", "outflow", 1.0);
            let settings =
                format!("equations.tracers=['dye'] boundary.left=[{{use={inflow}}}] grid.adapt={adapts}");
            let entered = total(&solve(&case, &settings).simulation, 3, 0);
            assert!((entered - 0.4).abs() < 1e-12, "{settings}: {entered}");
        }
    }
}

#[test]
fn a_faint_one_is_carried_as_a_strong_one_is() {
    for name in ["faint-tracer-adaptive", "faint-tracer-uniform"] {
        for (degree, level) in [(1, 0.6), (1, 1e-12), (2, 1.0), (2, 1e-3), (2, 1e-6), (2, 1e-12), (3, 1e-9)] {
            let settings = format!("scheme.degree={degree} initial.0.use.dye={level:e}");
            let (first, last) = (start(&input(name), &settings), solve(&input(name), &settings).simulation);
            let peak = fluid(&last).map(|cell| cell.mean(3) / cell.mean(0) / level).fold(0.0, f64::max);
            let change = total(&last, 3, 0) / total(&first, 3, 0) - 1.0;
            assert!(
                (0.98..1.005).contains(&peak) && change.abs() < 1e-13,
                "{name} {settings}: {peak}, {change}"
            );
        }
    }
}

#[test]
fn so_is_a_faint_pulse_that_enters_late_or_lies_on_a_background() {
    for (background, adapt) in [(0.0, true), (0.0, false), (0.5, true)] {
        let case = one_state(
            &[256],
            &format!("density = 1, velocity = 1, pressure = 1, dye = {background}"),
            "outflow",
            0.6,
        );
        let height = if background > 0.0 { 1e-3 } else { 1e-9 };
        let settings = format!(
            "equations.tracers=['dye'] grid.adapt={adapt} boundary.left=supply \
             states.supply={{density=1,velocity=1,pressure=1,dye='{background}+{height}*(0.1<t<0.15)'}}"
        );
        let last = solve(&case, &settings).simulation;
        let peak = fluid(&last).map(|cell| (cell.mean(3) - background) / height).fold(0.0, f64::max);
        assert!((0.98..1.005).contains(&peak), "{settings}: {peak}");
    }
}

#[test]
fn a_total_does_not_creep() {
    let settings = "initial.0.use.dye=1 initial.0.where=abs(x-0.5)<0.1 grid.cells=64";
    let mut simulation = start(&input("faint-tracer-uniform"), settings);
    let before = total(&simulation, 3, 0);
    (0..200_000).for_each(|_| simulation.step_towards(1e9).unwrap());
    let change = total(&simulation, 3, 0) / before - 1.0;
    assert!(change.abs() < 1e-12, "{change}");
}
