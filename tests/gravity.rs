//! Gravity, and the equilibrium that is kept in it.

mod common;

use common::solve::{
    LIMITERS, Tube, input, largest_difference, means, one_state, points, solve, start, values,
};
use common::{expect_status, shocklet};
use shocklet::{Case, Simulation, World};

const NAMED: &str = "equations.equilibrium=given";
const AIR: &str = "{ density = 'exp(-3*ALONG)', pressure = 'exp(-3*ALONG)' }";

fn assert_steady(case: &str, settings: &str) {
    let (before, after) = (start(case, settings), solve(case, settings));
    for variable in 0..before.solution().variables() {
        let drift = largest_difference(&values(&before, variable), &values(&after.simulation, variable));
        assert!(drift < 1e-13, "{settings}: variable {variable} drifts by {drift} in\n{case}");
    }
    assert!(after.troubled == 0.0 || settings.contains("kind=all"), "{settings}");
}

#[test]
fn an_atmosphere_stays_at_rest_closed_or_open() {
    for name in ["atmosphere-closed", "atmosphere-open"] {
        for limiter in LIMITERS {
            assert_steady(&input(name), &format!("equations.equilibrium=air scheme.limiter={limiter}"));
        }
    }
}

#[test]
fn it_does_so_at_every_boundary_with_every_method() {
    let ends = [
        "'wall'",
        "'outflow'",
        "'given'",
        "{ kind = 'outlet', pressure = 'PRESSURE' }",
        "{ kind = 'inlet', density = 1, velocity = 0 }",
    ];
    let columns = [
        ("-3", "exp(-3*ALONG)", "exp(-3*ALONG)"),
        ("-1/(1 + ALONG)^2", "exp(1/(1 + ALONG))", "exp(1/(1 + ALONG))"),
        // Heavy gas lies on light gas, so round-off would grow. The jump lies within a cell.
        ("-1", "if(ALONG < 0.43, 1, 2)", "if(ALONG < 0.43, 3 - ALONG, 3.43 - 2*ALONG)"),
    ];
    let kinds = ["auto", "multiwavelet", "outlier", "kxrcf", "harten", "all", "none"];
    for (n, tube) in Tube::IN_1D.into_iter().chain(Tube::IN_2D).cycle().take(84).enumerate() {
        let (gravity, density, pressure) = columns[n / 6 % 3];
        let ends = [ends[n / 5 % 5], ends[n / 2 % 5]].map(|end| end.replace("PRESSURE", pressure));
        let case = tube.case(
            [9, 3],
            &format!("{{ density = '{density}', pressure = '{pressure}' }}"),
            [&ends[0], &ends[1]],
            1.0,
        );
        let gravity = tube.spelled(&format!("equations.gravity=INWARDS({gravity})")).replace(' ', "");
        let method = format!(
            "scheme.degree={} indicator.kind={} scheme.limiter={} scheme.flux={}",
            n % 5,
            kinds[n % 7],
            LIMITERS[n / 7 % 2],
            ["hllc", "llf"][n / 42]
        );
        assert_steady(&case, &format!("{NAMED} {gravity} {method}"));
    }
}

#[test]
fn a_star_holds_together_under_gravity_towards_its_centre() {
    let bell = "exp(-2*((x - 0.5)^2 + (y - 0.4)^2))";
    let case = one_state(&[9, 7], &format!("density = '{bell}', pressure = '{bell}'"), "outflow", 2.0);
    assert_steady(&case, &format!("{NAMED} equations.gravity=['-4*(x-0.5)','-4*(y-0.4)']"));
}

/// The air with more pressure near a height.
fn disturbed(tube: Tube, cells: usize, extra: &str, ends: &str, end: f64, settings: &str) -> Simulation {
    let initial = format!(
        "initial=[{{use={{density='exp(-3*ALONG)',pressure='exp(-3*ALONG)+{extra}'}}}}] equations.gravity=INWARDS(-3)"
    );
    let settings = format!("{} {settings}", tube.spelled(&initial));
    solve(&tube.case([cells, 1], AIR, [ends; 2], end), &settings).simulation
}

#[test]
fn a_faint_pulse_converges_at_the_schemes_order() {
    for (degree, limiter) in (1..=4).zip(LIMITERS.into_iter().cycle()) {
        let settings = format!(
            "{NAMED} scheme.degree={degree} scheme.limiter={limiter} time.scheme=ssprk54 time.cfl=0.05"
        );
        let run = |cells| {
            disturbed(Tube::IN_1D[0], cells, "1e-6*exp(-100*(ALONG-0.5)^2)", "'wall'", 0.1, &settings)
        };
        let finest = run(192);
        let reference: Vec<_> = finest.solution().cells().collect();
        let [coarse, fine] = [24, 48].map(run).map(|simulation| {
            let errors = points(&simulation).into_iter().zip(values(&simulation, 1)).map(
                |(([x, _], weight), ours)| {
                    weight
                        * (ours
                            - reference[(192.0 * x) as usize]
                                .value_at(1, [2.0 * (192.0 * x).fract() - 1.0, 0.0]))
                        .abs()
                },
            );
            errors.sum::<f64>()
        });
        assert!(
            (coarse / fine).log2() > f64::from(degree) + 0.7 && coarse < 1e-8,
            "degree {degree}: {coarse} and {fine}"
        );
    }
}

#[test]
fn a_faint_pulse_leaves_through_an_open_top_and_nothing_grows() {
    for limiter in LIMITERS {
        for degree in 1..=3 {
            let settings =
                format!("equations.equilibrium=air scheme.limiter={limiter} scheme.degree={degree}");
            let pulse = "initial=[{use={density='exp(-x)',pressure='exp(-x)*(1+1e-6*exp(-4*(x-2)^2))'}}]";
            let errors = [&settings, &format!("{settings} {pulse}")]
                .map(|settings| values(&solve(&input("atmosphere-open"), settings).simulation, 0));
            let drift = largest_difference(&errors[0], &errors[1]);
            assert!(drift < 1e-5, "{settings}: {drift}");
        }
    }
}

#[test]
fn shocks_in_it_are_as_without_it_and_keep_the_mass() {
    for (tube, limiter) in
        [Tube::IN_1D[0], Tube::IN_2D[3]].into_iter().flat_map(|tube| LIMITERS.map(|limiter| (tube, limiter)))
    {
        let [named, plain] = [NAMED, "scheme.flux=hllc"].map(|key| {
            means(
                &disturbed(
                    tube,
                    100,
                    "5*(ALONG<0.3)",
                    "'wall'",
                    0.3,
                    &format!("{key} scheme.limiter={limiter}"),
                ),
                0,
            )
        });
        let difference =
            named.iter().zip(&plain).map(|(a, b)| (a - b).abs()).sum::<f64>() / plain.iter().sum::<f64>();
        assert!(difference < 0.005, "{tube:?} {limiter}: {difference}");
        assert!((named.iter().sum::<f64>() / plain.iter().sum::<f64>() - 1.0).abs() < 1e-13);
    }
}

#[test]
fn a_state_that_cannot_be_kept_is_refused_with_the_place() {
    for (setting, cause) in [
        ("equations.gravity=-1.1", "dp/dx − density × gravity is 0.09993899 at x = 0.0006103516"),
        ("equations.gravity=-1.0001", "does not balance"),
        ("states.air.pressure=exp(-x)+0.01*(x>3)", "at x = 2.99"),
        ("states.air.velocity=0.1", "moves at x ="),
        ("states.air.density=exp(-x)+0*t", "depends on t"),
        ("equations.gravity=-1-t", "not on t"),
        ("boundary={left='periodic',right='periodic'}", "across the periodic side"),
    ] {
        let text = input("atmosphere-closed").replace("[grid]", "equilibrium = \"air\"\n[grid]");
        let message = Case::parse(&text, &[setting]).unwrap_err().to_string();
        assert!(
            message.contains(cause) && (message.contains("line 3: ") || message.contains("--set")),
            "{message}"
        );
    }
    let case = Case::parse(&input("atmosphere-closed"), &["equations.gravity=sqrt(2-x)"]).unwrap();
    assert!(
        Simulation::new(&case, &World::serial())
            .err()
            .unwrap()
            .to_string()
            .contains("gives NaN at x = 2.026")
    );
}

#[test]
fn a_state_in_balance_that_is_not_named_gets_a_warning() {
    let file = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/data/inputs/atmosphere-open.toml");
    for (setting, warnings) in
        [("time.end=1", 1), ("equations.equilibrium=air", 0), ("equations.gravity=-2", 0)]
    {
        let text = expect_status(shocklet(2).args(["check", file, "--set", setting]), 0);
        assert_eq!(text.matches("warning: ").count(), warnings, "{text}");
        assert_eq!(text.matches("set equations.equilibrium = \"air\"").count(), warnings, "{text}");
    }
}
