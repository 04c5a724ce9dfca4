//! Outflows, inlets and outlets, and boundaries that change in time.

mod common;

use common::solve::{LIMITERS, Tube, input, largest_difference, means, one_state, solve, start, values};
use shocklet::{Case, Simulation};

fn total(simulation: &Simulation) -> f64 {
    let means = means(simulation, 0);
    means.iter().sum::<f64>() / means.len() as f64
}

#[test]
fn a_shear_flow_leaves_through_any_side_unchanged() {
    assert!(solve(&input("outflow-shear"), "").error() < 1e-3);
    for (tube, degree) in Tube::IN_2D.into_iter().zip(1..) {
        for limiter in LIMITERS {
            let gas = "{ density = '1 + 0.5*sin(2*pi*ACROSS)', velocity = INWARDS(0.5 + 0.1*sin(2*pi*ACROSS)), pressure = 1 }";
            let settings = format!("scheme.degree={degree} scheme.limiter={limiter}");
            let [open, endless] = ["'outflow'", "'periodic'"]
                .map(|end| values(&solve(&tube.case([4, 16], gas, [end; 2], 1.0), &settings).simulation, 0));
            assert!(largest_difference(&open, &endless) < 1e-10, "{tube:?} {settings}");
        }
    }
}

#[test]
fn a_scalar_slides_along_an_outflow_unchanged() {
    let case = one_state(&[5, 8], "u = 'sin(2*pi*y)'", "outflow", 2.0);
    for degree in 0..=4 {
        let settings = format!(
            "equations={{kind='advection',velocity=[-1,0]}} scheme.degree={degree} indicator.kind=none"
        );
        let (before, after) = (start(&case, &settings), solve(&case, &settings).simulation);
        assert!(largest_difference(&values(&before, 0), &values(&after, 0)) < 1e-12, "degree {degree}");
    }
}

#[test]
fn a_pulse_enters_a_medium_at_rest() {
    for settings in ["", "scheme.limiter=moment", "scheme.degree=1", "scheme.degree=4"] {
        let total = total(&solve(&input("pulsed-inlet"), settings).simulation);
        assert!((total / 0.125 - 1.0).abs() < 0.05, "{settings}: {total}");
    }
}

/// Each signal with its integral over the run, which advection at unit speed brings in.
#[test]
fn no_step_misses_what_a_boundary_does() {
    let signals = [
        ("0.3 < t < 0.3001", 1e-4),
        ("t > 0 and t <= 0.002", 0.002),
        ("if(abs(t - 0.25) < 0.004, 2, 0)", 0.016),
        ("mod(t, 0.1) < 0.001", 0.005),
        ("floor(4*t) == 1", 0.25),
        ("sin(20*t) > 0.9999", 2.0 * 0.1 * 0.9999_f64.acos()),
        ("exp(-((t - 0.3)/1e-4)^2)", 1e-4 * std::f64::consts::PI.sqrt()),
        ("max(0, 1 - abs(t - 0.2)/0.001)", 0.001),
        ("sin(400*pi*t)^2", 0.25),
        ("sqrt(t)", 0.5_f64.powf(1.5) / 1.5),
        // It arrives at each point of the side at another time.
        ("abs(t - 0.2 - 0.1*ACROSS) < 0.001", 0.002),
    ];
    let tubes = Tube::IN_1D.into_iter().chain(Tube::IN_2D).cycle();
    for (n, ((signal, expected), tube)) in signals.into_iter().cycle().zip(tubes).take(33).enumerate() {
        let case =
            tube.case([16, 3], "{ u = 0 }", [&format!("{{ use = {{ u = '{signal}' }} }}"), "'outflow'"], 0.5);
        let law = tube.spelled("equations={kind='advection',velocity=INWARDS(1)}");
        let step = if n % 3 == 0 { "time.dt=0.004" } else { "" };
        let settings =
            format!("{law} scheme.degree={} scheme.limiter={} {step}", 1 + n % 4, LIMITERS[n / 4 % 2]);
        let solved = solve(&case, &settings);
        let total = total(&solved.simulation);
        assert!(
            (total / expected - 1.0).abs() < 0.01,
            "{signal}, {tube:?}, {settings}: {total} for {expected}"
        );
        assert!(solved.simulation.steps() < 20_000, "{signal}");
    }
}

#[test]
fn a_rule_that_is_on_for_a_moment_lets_gas_in() {
    let rules = "[{ where = '0.1 < t < 0.1005', use = { density = 2, velocity = INWARDS(5), pressure = 1 } }, { use = 'wall' }]";
    for tube in Tube::IN_1D.into_iter().chain(Tube::IN_2D) {
        let solved =
            solve(&tube.case([10, 2], "{ density = 0.01, pressure = 0.01 }", [rules, "'wall'"], 0.15), "");
        let gained = total(&solved.simulation) - 0.01;
        assert!((gained / (10.0 * 0.0005) - 1.0).abs() < 0.02, "{tube:?}: {gained}");
    }
}

#[test]
fn a_front_that_follows_the_flow_and_a_formula_that_never_decides_cost_no_steps() {
    let grid = "grid.cells=[32,8] time.end=0.05 time.dt=0.001";
    assert_eq!(solve("double-mach", grid).simulation.steps(), 50);
    let case = one_state(&[8], "u = '1 + (t - t < 0) + sin(t)^2 + cos(t)^2'", "given", 0.1);
    assert_eq!(solve(&case, "equations.kind=burgers time.dt=0.005").simulation.steps(), 20);
}

#[test]
fn a_jump_that_enters_does_not_overshoot() {
    for degree in 1..=4 {
        let case = Tube::IN_1D[0].case(
            [32, 1],
            "{ u = 0 }",
            ["{ use = { u = '0.1 < t < 0.4' } }", "'outflow'"],
            0.7,
        );
        let simulation =
            solve(&case, &format!("equations={{kind='advection',velocity=1}} scheme.degree={degree}"))
                .simulation;
        assert!(values(&simulation, 0).iter().all(|u| (-0.005..=1.005).contains(u)), "degree {degree}");
    }
}

/// Every tube with both limiters, at all degrees in turn.
fn methods() -> impl Iterator<Item = (Tube, String)> {
    let tubes =
        Tube::IN_1D.into_iter().chain(Tube::IN_2D).flat_map(|tube| LIMITERS.map(|limiter| (tube, limiter)));
    (0..)
        .zip(tubes)
        .map(|(n, (tube, limiter))| (tube, format!("scheme.degree={} scheme.limiter={limiter}", (n + 1) % 5)))
}

const REST: &str = "{ density = 1, pressure = 1 }";

/// Checks the density, the velocity away from the first end, and the pressure, at a place along a tube.
fn assert_flow(tube: Tube, case: &str, settings: &str, place: f64, expected: [f64; 3], tolerance: f64) {
    let found = tube.gas_at(&solve(case, settings).simulation, place);
    let is_close = found
        .iter()
        .zip(expected)
        .all(|(found, expected)| (found - expected).abs() <= tolerance * expected.abs());
    assert!(is_close, "{tube:?} {settings}: {found:?} for {expected:?}");
}

/// The density and pressure behind a shock that brings gas from rest at ρ = p = 1 to a speed.
fn behind_shock(speed: f64) -> [f64; 2] {
    let shock = 0.6 * speed + (0.36 * speed * speed + 1.4).sqrt();
    [shock / (shock - speed), 1.0 + shock * speed]
}

#[test]
fn an_inlet_drives_gas_in_like_a_piston() {
    let simulation =
        solve(&input("piston-inlet"), "boundary.left={kind='inlet',density=1,velocity=0.3}").simulation;
    assert!((Tube::IN_1D[0].gas_at(&simulation, 0.05)[1] / 0.3 - 1.0).abs() < 0.01);
    for (tube, settings) in methods() {
        let case = tube.case(
            [80, 1],
            REST,
            ["{ kind = 'inlet', density = 2, velocity = INWARDS(0.3) }", "'outflow'"],
            0.6,
        );
        assert_flow(tube, &case, &settings, 0.01, [2.0, 0.3, behind_shock(0.3)[1]], 0.01);
    }
}

#[test]
fn a_channel_settles_to_its_inlet_and_its_outlet() {
    for (tube, settings) in methods() {
        let ends = [
            "{ kind = 'inlet', density = 1.5, velocity = INWARDS(0.5) }",
            "[{ use = { kind = 'outlet', pressure = '1 + 0.2*min(t, 1)' } }]",
        ];
        let case = tube.case([10, 1], REST, ends, 25.0);
        assert_flow(tube, &case, &settings, 0.5, [1.5, 0.5, 1.2], 1e-3);
    }
}

/// Sound that meets an outlet comes back inverted, unless the outlet absorbs it.
#[test]
fn an_outlet_sends_its_pressure_in_at_once_and_reflects_as_asked() {
    let tube = Tube::IN_1D[1];
    let [density, pressure] = behind_shock(0.3);
    let case = tube.case(
        [80, 1],
        REST,
        [&format!("{{ kind = 'outlet', pressure = {pressure}, absorbs = true }}"), "'wall'"],
        0.6,
    );
    assert_flow(tube, &case, "", 0.1, [density, 0.3, pressure], 0.01);

    let bump = "1e-4*exp(-400*(ALONG - 0.3)^2)";
    let pulse = format!(
        "{{ density = '1 + {bump}/1.4', velocity = INWARDS(-{bump}/sqrt(1.4)), pressure = '1 + {bump}' }}"
    );
    for (absorbs, returned) in [(false, -1.05..-0.95), (true, -0.1..0.1)] {
        let outlet = format!("{{ kind = 'outlet', pressure = 1, absorbs = {absorbs} }}");
        let simulation =
            solve(&tube.case([80, 1], &pulse, [&outlet, "'wall'"], 0.6 / 1.4_f64.sqrt()), "").simulation;
        let found = (tube.gas_at(&simulation, 0.301)[2] - 1.0) / 1e-4;
        assert!(returned.contains(&found), "{absorbs}: {found}");
    }
}

#[test]
fn supersonic_flow_takes_everything_from_the_inlet() {
    let flow = "{ density = 1, velocity = INWARDS(3), pressure = 1 }";
    for (tube, settings) in methods() {
        for (pressure, expected) in [("", 1.0), (", pressure = 1.5", 1.5)] {
            let inlet = format!("{{ kind = 'inlet', density = 1.2, velocity = INWARDS(3.5){pressure} }}");
            let case = tube.case([8, 1], flow, [&inlet, "{ kind = 'outlet', pressure = 20 }"], 2.5);
            assert_flow(tube, &case, &settings, 0.95, [1.2, 3.5, expected], 1e-3);
        }
    }
}

#[test]
fn openings_turn_round_with_the_flow() {
    for (tube, settings) in methods() {
        // Gas flows in through an outlet at a higher pressure, behind a shock.
        let [density, pressure] = behind_shock(0.3);
        let case = tube.case(
            [80, 1],
            REST,
            [&format!("{{ kind = 'outlet', pressure = {pressure} }}"), "'wall'"],
            0.6,
        );
        assert_flow(tube, &case, &settings, 0.3, [density, 0.3, pressure], 0.02);

        // An inlet that sucks leaves the density to the rarefaction.
        let sound = 1.0 - 0.2 * 0.3 / 1.4_f64.sqrt();
        let case = tube.case(
            [80, 1],
            REST,
            ["{ kind = 'inlet', density = 7, velocity = INWARDS(-0.3) }", "'wall'"],
            0.6,
        );
        assert_flow(tube, &case, &settings, 0.1, [sound.powi(5), -0.3, sound.powi(7)], 0.01);

        // An outlet chokes: the fan reaches it at the speed of sound, whatever lies beyond.
        let sound = (5.0 + 0.10625 / 0.6 / 1.4_f64.sqrt()) / 6.0;
        let case = tube.case([80, 1], REST, ["{ kind = 'outlet', pressure = 1e-4 }", "'wall'"], 0.6);
        let expected = [sound.powi(5), -5.0 * (1.0 - sound) * 1.4_f64.sqrt(), sound.powi(7)];
        assert_flow(tube, &case, &settings, 0.10625, expected, 0.05);
    }
}

#[test]
fn smooth_flow_through_openings_keeps_its_order() {
    let wave = "{ density = '1 + 0.2*sin(3*(ALONG - 0.5*t))', velocity = INWARDS(0.5), pressure = 1 }";
    let ends = [
        "{ kind = 'inlet', density = '1 - 0.2*sin(1.5*t)', velocity = INWARDS(0.5) }",
        "{ kind = 'outlet', pressure = 1 }",
    ];
    for (tube, degree) in [(Tube::IN_1D[1], 1), (Tube::IN_2D[2], 2), (Tube::IN_1D[0], 3)] {
        let [coarse, fine] = [8, 16].map(|cells| {
            solve(&tube.case([cells, 1], wave, ends, 3.0), &format!("scheme.degree={degree} exact.use=given"))
                .error()
        });
        assert!((coarse / fine).log2() > f64::from(degree) + 0.8, "degree {degree}: {coarse} and {fine}");
    }
}

#[test]
fn a_scalars_inlet_is_a_state_and_its_outlet_an_outflow() {
    let [open, plain] = ["boundary={left={kind='inlet',u='sin(2*pi*t)'},right={kind='outlet'}}", ""]
        .map(|sides| values(&solve(&input("pulsed-inlet"), sides).simulation, 0));
    assert!(open == plain);
}

#[test]
fn a_faulty_opening_is_refused_with_its_line() {
    for (side, cause) in [
        ("{ kind = \"inlet\", velocity = 1 }", "density is missing"),
        ("{ kind = \"inlet\", density = 1 }", "velocity is missing"),
        ("{ kind = \"inlet\", density = -1, velocity = 1 }", "must be positive"),
        ("{ kind = \"inlet\", density = 1, velocity = [1, 2] }", "one number in 1D"),
        ("{ kind = \"outlet\", pressure = 0 }", "must be positive"),
        ("{ kind = \"outlet\", pressure = 1, density = 1 }", "unknown key"),
        ("{ kind = \"outlit\" }", "did you mean `outlet`"),
        ("\"inlet\"", "kind = \"inlet\""),
    ] {
        let text = input("piston-inlet").replace("left = \"feed\"", &format!("left = {side}"));
        let message = Case::parse(&text, &[""; 0]).unwrap_err().to_string();
        assert!(message.contains("line 11: ") && message.contains(cause), "{message}");
    }
}
