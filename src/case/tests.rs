use std::collections::BTreeSet;

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use super::*;
use crate::indicator::Variable;

fn case(name: &str, settings: &[&str]) -> Case {
    Case::parse(built_in_text(name).unwrap(), settings).unwrap()
}

fn assert_close<const N: usize>(found: [f64; N], expected: [f64; 4], tolerance: f64) {
    let close = found.iter().zip(expected).all(|(a, b)| (a - b).abs() <= tolerance);
    assert!(close, "{found:?} for {expected:?}");
}

#[test]
fn every_file_in_cases_is_built_in_and_names_its_source() {
    let folder = std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/cases")).unwrap();
    let files: BTreeSet<_> = folder.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
    assert_eq!(files, BUILT_IN.iter().map(|(name, _)| format!("{name}.toml")).collect());
    for (name, text) in BUILT_IN {
        assert!(text.lines().nth(1).unwrap().starts_with("# Source: "), "{name}");
        assert!(case(name, &[]).warnings.is_empty(), "{name}");
    }
}

#[test]
fn a_resolved_case_reads_back_to_the_same_bits() {
    let unusual = [
        "time.dt=dx/7",
        "time.max_steps=1e30",
        "indicator.threshold.beta=1/3",
        "output.checkpoint_every=00:30:00",
        "constants.größe=-0.0",
        "states.a b'c={ density = 1e-300, pressure = '''1\n+ größe''' }",
        "boundary.left=[{ where = true, use = { density = 2, pressure = 1 } }]",
        "boundary.right=A B'C",
        "boundary.top={ kind = 'inlet', density = 2, velocity = [0, '-t'], pressure = 1 }",
        "boundary.bottom=[{ where = 'x < 1', use = { kind = 'outlet', pressure = 'x' } }, { kind = 'wall' }]",
        "equations={ gravity = [0, 'y'], equilibrium = { density = 1, pressure = '1 + y^2/2' } }",
        "deposit=[{ at = [1, 0.5], energy = '1/3' }, { at = 0, energy = 2, radius = 'dx' }]",
    ];
    let cases = BUILT_IN.iter().map(|(name, _)| case(name, &[])).chain([case("double-mach", &unusual)]);
    for first in cases {
        let second = Case::parse(first.resolved(), &[""; 0]).unwrap();
        let summary = |case: &Case| {
            let point = [0, 1].map(|axis| case.grid.position(axis, case.grid.cells[axis] / 2, 0.3));
            let states = (case.initial_state(point), case.exact_shown(point, 0.01));
            let settings = (
                &case.equations,
                case.grid,
                case.time,
                case.scheme,
                &case.indicator,
                case.output,
                case.deposits.iter().map(|it| (it.at, it.energy, it.radius)).collect::<Vec<_>>(),
            );
            format!("{settings:?} {states:?} {}", case.resolved())
        };
        assert_eq!(summary(&first), summary(&second));
    }
}

#[test]
fn double_machs_boundaries_follow_the_shock() {
    let case = case("double-mach", &[]);
    let post = [8.0, 33.0 * 3.0_f64.sqrt(), -33.0, 563.5];
    let top = |t| match case.boundary(1, 1, [2.0, 1.0], t).unwrap() {
        Condition::State(state) => state,
        other => panic!("{other:?}"),
    };
    assert_close(top(0.10), [1.4, 0.0, 0.0, 2.5], 1e-12);
    assert_close(top(0.11), post, 1e-12);
    assert_close(case.initial_state([0.4, 0.5]).unwrap(), post, 1e-12);
    assert_close(
        case.equations.primitive(case.initial_state([0.4, 0.5]).unwrap()),
        [8.0, 4.125 * 3.0_f64.sqrt(), -4.125, 116.5],
        1e-12,
    );
    assert_eq!(case.boundary(1, 0, [0.2, 0.0], 0.0), Ok(Condition::Wall(None)));
    assert_eq!([0, 1].map(|side| case.boundary_depends_on_time(1, side)), [false, true]);
}

#[test]
fn settings_replace_keys_and_their_alternatives() {
    assert_eq!(case("sod", &["time.cfl=0.2", "time.dt=1d-3"]).time.step, StepSize::Fixed(0.001));
    assert_eq!(case("sod", &["time.dt=0.01", "Time.CFL = 0.2"]).time.step, StepSize::Cfl(0.2));
    assert_eq!(case("sod", &["scheme.degree=3.0"]).time.step, StepSize::Cfl(0.1));
    assert_eq!(
        case("sod", &["indicator.kind=KXRCF"]).indicator.variables,
        [Variable::Density, Variable::Entropy]
    );
    assert_eq!(case("burgers", &["indicator.kind=harten"]).indicator.variables, [Variable::Density]);
    let indicator =
        case("double-mach", &["indicator.threshold.gamma=1", "indicator.variables=[entropy, pressure]"])
            .indicator;
    assert_eq!(indicator.threshold, [0.05, 0.05, 1.0]);
    assert_eq!(indicator.variables, [Variable::Entropy, Variable::Pressure]);
    assert_eq!(case("blast", &["grid.x=[0, max(1, 2*pi)]"]).grid.upper[0], std::f64::consts::TAU);
    assert_eq!(case("sod", &["initial.0.where=x < 1"]).initial_state([0.5, 0.0]).unwrap()[0], 1.0);
    assert_eq!(case("sod", &["exact.use=right"]).exact_shown([-4.0, 0.0], 1.0).unwrap()[0], 0.125);
}

#[test]
fn constants_may_come_in_any_order_and_in_long_chains() {
    let chain: String = (0..20_000).map(|n| format!("c{n} = 'c{} + 1'\n", n + 1)).collect();
    let text = format!("{}[constants]\nT = 'dx*gamma'\n{chain}c20000 = 0", built_in_text("sod").unwrap());
    let case = Case::parse(&text, &["grid.cells=c0", "time.end=T", "equations.gamma=2"]).unwrap();
    assert_eq!((case.grid.cells[0], case.time.end), (20_000, 0.001));
}

#[test]
fn the_jump_of_a_riemann_problem_is_found_along_either_axis() {
    let along_x = case("sod", &["initial.0.where=3*x <= 1"]);
    assert_close(
        along_x.exact_shown([1.0 / 3.0 + 1.8, 0.0], 2.0).unwrap(),
        [0.426319, 0.927453, 0.303130, 0.0],
        1e-6,
    );
    let sides = ["grid.y=[0, 4]", "grid.cells=[4, 8]", "boundary.bottom=wall", "boundary.top=wall"];
    let along_y =
        case("sod", &sides).with(&["initial.0.where=y < 1", "states.right.velocity=[7, 0]"]).unwrap();
    assert_close(along_y.exact_shown([0.0, 2.0], 1.0).unwrap(), [0.265574, 7.0, 0.927453, 0.303130], 1e-6);
}

#[test]
fn what_is_likely_a_slip_gets_one_warning() {
    for (settings, cause) in [
        (&["boundary.left=periodic", "boundary.right=periodic"][..], "second jump"),
        (&["constants.mahc=2"], "nothing uses"),
        (&["equations.velocity=1"], "ignored"),
        (&["initial=[left, right]"], "never applies"),
    ] {
        let warnings = case("sod", settings).warnings;
        assert!(warnings.len() == 1 && warnings[0].contains(cause), "{warnings:?}");
    }
}

#[test]
fn the_vortex_solves_eulers_equations() {
    let (case, at, h) = (case("vortex", &[]), [1.3, 0.4, 0.7], 1e-5);
    let state = |[x, y, t]: [f64; 3]| case.exact_shown([x, y], t).unwrap();
    let [by_x, by_y, by_t] = [0, 1, 2].map(|axis| {
        let [below, above] =
            [-h, h].map(|step| state(std::array::from_fn(|i| at[i] + step * f64::from(i == axis))));
        [0, 1, 2, 3].map(|variable| (above[variable] - below[variable]) / (2.0 * h))
    });
    let ([density, u, v, pressure, ..], divergence) = (state(at), by_x[1] + by_y[2]);
    let carried = [0, 1, 2, 3].map(|variable| by_t[variable] + u * by_x[variable] + v * by_y[variable]);
    let forced =
        [-density * divergence, -by_x[3] / density, -by_y[3] / density, -1.4 * pressure * divergence];
    assert!(forced[1].abs() > 0.1);
    assert_close(carried, forced, 1e-8);
}

proptest! {
    #![proptest_config(Config { cases: 1500, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    #[test]
    fn a_damaged_file_is_refused_by_name_or_reads_back(
        which in 0..BUILT_IN.len(),
        at: prop::sample::Index,
        removed in 0..6_usize,
        added in "[-\\[\\]{}\"'=.,\n\r#0-9exé]{0,3}",
    ) {
        let mut text: Vec<char> = BUILT_IN[which].1.chars().collect();
        let start = at.index(text.len() - removed);
        text.splice(start..start + removed, added.chars());
        match Case::parse(&String::from_iter(text), &[""; 0]) {
            Ok(case) => prop_assert_eq!(Case::parse(&case.resolved, &[""; 0]).unwrap().resolved, case.resolved),
            Err(error) => prop_assert!(error.to_string().starts_with("case file"), "{}", error),
        }
    }
}

#[test]
fn the_range_of_a_formula_holds_all_its_values() {
    let functions = "sqrt cbrt exp log log2 log10 sin cos tan asin acos atan sinh cosh tanh asinh acosh atanh erf erfc abs sign floor ceil round not";
    let others = [
        "t^2",
        "t^3",
        "t^-2",
        "2^t",
        "t^0.5",
        "(2 + t)^t",
        "1/t",
        "t*(1 - t)",
        "mod(t, 0.7)",
        "mod(2, t)",
        "atan2(t, -1)",
        "atan2(1, t)",
        "hypot(t, 1 - t)",
        "min(t, 1 - t)",
        "max(t, 0)",
        "t == 0",
        "t != 1",
        "0 < t <= 1",
        "t < 0 or t > 1",
        "t and 1",
        "if(t > 0.2, t, -3)",
    ];
    for text in functions.split(' ').map(|name| format!("{name}(t)")).chain(others.map(String::from)) {
        let formula =
            expression::Expression::compile(&text, &|_| Ok(expression::Meaning::Variable(2))).unwrap();
        for (from, length) in
            (-32..32).flat_map(|n| [0.125, 0.5, 3.0].map(|length| (f64::from(n) / 8.0, length)))
        {
            let range = formula.during([0.0; 2], [from, from + length]);
            let values: Vec<_> = (0..=256)
                .map(|n| formula.evaluate(&[0.0, 0.0, from + length * f64::from(n) / 256.0]))
                .filter(|value| value.is_finite())
                .collect();
            assert!(
                values.iter().all(|value| (range.low - 1e-12..=range.high + 1e-12).contains(value)),
                "{text} from {from}: {range:?}"
            );
        }
    }
}
