//! With the default tolerance, an adaptive grid gives the finest grid's answer.

use crate::common::solve::{LIMITERS, Solved, Tube, input, one_state, solve};
use crate::{levels, mean_difference, on_grid, total};

fn both(case: &str, settings: &str) -> [Solved; 2] {
    [false, true].map(|adapts| solve(case, &format!("{settings} grid.adapt={adapts}")))
}

fn assert_as_exact(case: &str, settings: &str) -> f64 {
    let [uniform, adaptive] = both(case, settings).map(|solved| solved.simulation.errors().unwrap());
    for (uniform, adaptive) in uniform.iter().zip(&adaptive) {
        assert!(
            adaptive.l1 <= 1.1 * uniform.l1 + 1e-13,
            "{case} {settings}: {adaptive:?} against {uniform:?}"
        );
    }
    adaptive[0].l1
}

/// On the unit interval or square: the difference from the uniform grid, against what halving that makes.
fn assert_close(case: &str, settings: &str, cells: &[usize]) -> Solved {
    let halved: Vec<_> = cells.iter().map(|count| count / 2).collect();
    let grid = |cells: &[usize]| format!("{settings} grid.cells={}", format!("{cells:?}").replace(' ', ""));
    let ([uniform, adaptive], coarse) = (both(case, &grid(cells)), solve(case, &grid(&halved)));
    let [fine, ours, coarse] = [&uniform, &adaptive, &coarse]
        .map(|it| on_grid(&it.simulation, 0, [halved[0], *halved.get(1).unwrap_or(&1)]));
    let (ours, halving) = (mean_difference(&ours, &fine), mean_difference(&coarse, &fine));
    assert!(ours <= halving / 3.0, "{ours} against {halving} with {settings} on\n{case}");
    adaptive
}

#[test]
fn the_built_in_cases_of_1d_keep_their_errors() {
    for case in [
        "advection",
        "buckley-leverett",
        "burgers",
        "density-wave",
        "lax",
        "leblanc",
        "sod",
        "toro-1",
        "toro-2",
        "toro-3",
        "toro-4",
        "toro-5",
    ] {
        assert_as_exact(case, "");
    }
    assert_close("blast", "", &[512]);
}

#[test]
fn smooth_waves_keep_their_errors_at_every_degree() {
    for degree in 0..5 {
        assert_as_exact("advection", &format!("grid.cells=256 time.end=0.3 scheme.degree={degree}"));
        assert_as_exact("density-wave", &format!("grid.cells=128 time.end=0.3 scheme.degree={degree}"));
    }
}

#[test]
fn the_vortex_converges_at_the_schemes_order() {
    for degree in 1..=2 {
        let [coarse, fine] = [128, 256].map(|cells| {
            assert_as_exact(
                "vortex",
                &format!("grid.cells=[{cells},{cells}] scheme.degree={degree} time.end=0.1"),
            )
        });
        assert!((coarse / fine).log2() > degree as f64 + 0.75, "degree {degree}: {coarse} and {fine}");
    }
}

#[test]
fn a_weak_sound_wave_is_not_lost() {
    for (amplitude, cells) in [(1e-3, &[512][..]), (1e-7, &[512]), (1e-6, &[96, 96])] {
        let bump = format!(
            "{amplitude:e}*exp(-1000*((x - 0.4)^2{}))",
            if cells.len() == 2 { " + (y - 0.5)^2" } else { "" }
        );
        let case = one_state(
            cells,
            &format!("density = '1 + {bump}', pressure = '1 + 1.4*{bump}'"),
            "periodic",
            0.1,
        );
        assert!(levels(&assert_close(&case, "scheme.degree=1", cells).simulation) > 1);
    }
}

#[test]
fn a_blob_between_coarse_points_is_not_lost() {
    let blob = "density = '1 + (abs(x - 0.3164) < 0.004 and abs(y - 0.5664) < 0.004)', velocity = [1, 0.5], pressure = 1";
    let solved =
        assert_close(&one_state(&[128, 128], blob, "periodic", 0.05), "scheme.degree=1", &[128, 128]);
    assert!((total(&solved.simulation, 0) - 1.0 - 1.0 / 16384.0).abs() < 1e-14);
    assert!(solved.simulation.solution().cells().len() < 128 * 128 / 10);
}

#[test]
fn a_narrow_jet_that_starts_late_is_not_lost() {
    let jet = "[{ where = 't > 0.1 and abs(ACROSS - 0.39) < 0.03', use = { density = 2, velocity = INWARDS(5), pressure = 1 } }, 'wall']";
    for (tube, limiter) in Tube::IN_2D.into_iter().zip(LIMITERS.into_iter().cycle()) {
        let case = tube.case([64, 64], "{ density = 1, pressure = 1 }", [jet, "'wall'"], 0.13);
        let solved = assert_close(&case, &format!("scheme.degree=1 scheme.limiter={limiter}"), &[64, 64]);
        assert!(
            total(&solved.simulation, 0) > 1.01 && solved.simulation.solution().cells().len() < 64 * 64 / 2
        );
    }
}

#[test]
fn boundaries_act_as_on_the_uniform_grid() {
    let channel =
        ["{ kind = 'inlet', density = 1.2, velocity = INWARDS(0.3) }", "{ kind = 'outlet', pressure = 0.9 }"];
    let wave = [
        "{ use = { density = '1 + 0.1*sin(30*max(t - 0.3, 0))^2', velocity = INWARDS(2), pressure = 1 } }",
        "'outflow'",
    ];
    for tube in Tube::IN_1D {
        assert_close(&tube.case([256, 1], "{ density = 1, pressure = 1 }", channel, 1.2), "", &[256]);
        assert_close(
            &tube.case([256, 1], "{ density = 1, velocity = INWARDS(2), pressure = 1 }", wave, 0.5),
            "",
            &[256],
        );
        assert_close(
            &tube.case(
                [256, 1],
                "{ density = 1, velocity = INWARDS(-1), pressure = 0.01 }",
                ["'wall'", "'given'"],
                0.5,
            ),
            "",
            &[256],
        );
    }
    let [uniform, adaptive] = both(&input("pulsed-inlet"), "").map(|solved| total(&solved.simulation, 0));
    assert!((adaptive / uniform - 1.0).abs() < 1e-3, "{adaptive} against {uniform}");
}

#[test]
fn a_faint_pulse_crosses_an_atmosphere() {
    let case = one_state(
        &[256],
        "density = 'exp(-3*x)', pressure = 'exp(-3*x) + 1e-6*exp(-2000*(x - 0.3)^2)'",
        "wall",
        0.2,
    );
    let air = "equations={gravity=-3,equilibrium={density='exp(-3*x)',pressure='exp(-3*x)'}} scheme.degree=1";
    let momenta = [(256, false), (256, true), (128, false)].map(|(cells, adapts)| {
        on_grid(
            &solve(&case, &format!("{air} grid.cells={cells} grid.adapt={adapts}")).simulation,
            1,
            [128, 1],
        )
    });
    assert!(mean_difference(&momenta[1], &momenta[0]) < mean_difference(&momenta[2], &momenta[0]) / 3.0);
}

#[test]
fn cold_gas_keeps_its_entropy_until_it_meets_a_shock() {
    for (degree, pressure) in [(2, 1e-3), (2, 1e-4), (2, 1e-5), (3, 1e-5)] {
        let settings = format!("scheme.degree={degree} initial.0.use.pressure={pressure}");
        let simulation = solve(&input("cold-adaptive"), &settings).simulation;
        for cell in
            simulation.solution().cells().filter(|cell| (cell.position([0.0; 2])[0] - 0.5).abs() > 0.1)
        {
            for ((density, momentum), energy) in cell.values(0).zip(cell.values(1)).zip(cell.values(2)) {
                let entropy = (energy - 0.5 * momentum * momentum / density) / 1.5 / density.powf(5.0 / 3.0);
                assert!((entropy / pressure - 1.0).abs() < 0.01, "{settings}: {entropy}");
            }
        }
        assert!(pressure < 1e-4 || levels(&simulation) > 1);
    }
}
