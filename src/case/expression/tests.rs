use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use super::operations::FUNCTIONS;
use super::{Expression, LARGE_STACK, MAX_NESTING, Machine, Meaning, Program, names_in};
use crate::simd::{Emulated512, Lanes};

const AT: [f64; 3] = [3.0, -0.5, 2.0];

/// With `fold`, the variables are constants, so the compiler does all the arithmetic.
fn compile(text: &str, fold: bool) -> Result<Expression, String> {
    Expression::compile(text, &|name| {
        let index = ["x", "y", "t"].iter().position(|known| *known == name).ok_or("unknown name")?;
        Ok(if fold { Meaning::Formula(Expression::number(AT[index])) } else { Meaning::Variable(index) })
    })
}

/// The value at `AT`, which must not depend on who works it out.
fn value(text: &str) -> f64 {
    let evaluated = compile(text, false).unwrap().evaluate(&AT);
    let folded = compile(text, true).unwrap().constant().unwrap();
    assert!(same(evaluated, folded), "{text}: {evaluated}, but folded {folded}");
    evaluated
}

fn same(a: f64, b: f64) -> bool {
    a == b || a.is_nan() && b.is_nan()
}

#[test]
fn formulas_follow_mathematics() {
    #[rustfmt::skip]
    let formulas = [
        ("1/2", 0.5), ("-x^2", -9.0), ("2^3^2", 512.0), ("2**-1", 0.5), ("-2^-t^2", -0.0625), ("(-x)**2", 9.0),
        ("10 - 4 - 3", 3.0), ("12/2/3", 2.0), ("1 + 2*x", 7.0), ("2*-+-x", 6.0), ("−x × 2", -6.0),
        ("1e-3", 0.001), ("1d-3", 0.001), ("2.5D+1", 25.0), (".5 + 5.", 5.5),
        ("0 < x < 1", 0.0), ("y < 0 < t <= 2 < x", 1.0), ("1 + (y < 0 < t)", 2.0), ("x == 3 AND y != 3", 1.0),
        ("not x < 1", 1.0), ("1 or 1 and 0", 1.0), ("not 0 and 0", 0.0), ("if(x > 1, y, t)", -0.5),
        ("min(x, t, 5)", 2.0), ("Max(0,5)", 5.0), ("mod(y, 2)", 1.5), ("sign(y) + sign(0)", -1.0),
        ("hypot(x, 4)", 5.0), ("SQRT(x^2 + 16)", 5.0), ("4*atan2(1, 1)", std::f64::consts::PI),
    ];
    for (text, expected) in formulas {
        assert_eq!(value(text), expected, "{text}");
    }
}

#[test]
fn a_nan_shows_unless_it_cannot_matter() {
    for text in
        ["sqrt(y) < 1", "max(sqrt(y), 1)", "not log(y)", "if(sqrt(y), 1, 1)", "sqrt(y)^0", "1 and 0/0"]
    {
        assert!(value(text).is_nan(), "{text}");
    }
    for text in ["if(y > 0, sqrt(y), 1)", "not (y > 0 and sqrt(y) < 1)", "y < 0 or sqrt(y) < 1"] {
        assert_eq!(value(text), 1.0, "{text}");
    }
}

#[test]
fn mistakes_are_named() {
    for (text, cause) in [
        ("", "value is missing"),
        ("1 + * 2", "missing before `* 2`"),
        ("2x", "needs `*`"),
        ("x(1)", "needs `*`"),
        ("(1", "add `)`"),
        ("1)", "no `(`"),
        ("0,5", "decimal comma"),
        ("2*(x + 0,5)", "decimal comma"),
        ("sin(0,5)", "decimal comma"),
        ("if(x, 1)", "takes 3 arguments"),
        ("sqr(2)", "did you mean `sqrt`"),
        ("sin x", "sin(..)"),
        ("x = 1", "`==`"),
        ("1.2.3", "not a number"),
        ("1e999", "too large"),
    ] {
        let message = compile(text, false).unwrap_err();
        assert!(message.contains(cause), "{text}: {message}");
    }
}

#[test]
fn nesting_ends_at_its_limit() {
    for (open, close) in [("(", ")"), ("abs(", ")"), ("-(", ")"), ("x^(", ")"), ("-", ""), ("not ", "")] {
        let nested = |depth| compile(&format!("{}x{}", open.repeat(depth), close.repeat(depth)), false);
        assert!(nested(MAX_NESTING).is_ok(), "{open}");
        for depth in [MAX_NESTING + 1, 100_000] {
            assert!(nested(depth).unwrap_err().contains("deeper than 64"), "{open}");
        }
    }
    for chain in ["x^", "x<"] {
        assert!(compile(&(chain.repeat(100_000) + "x"), false).unwrap_err().contains("deeper than 64"));
    }
}

#[test]
fn the_fullest_stack_fits() {
    let waiting = "x or x and x < x + x*x^";
    let text = format!("{waiting}if(x, x, ").repeat(MAX_NESTING) + waiting + "x" + &")".repeat(MAX_NESTING);
    assert!((LARGE_STACK - 8..=LARGE_STACK).contains(&compile(&text, false).unwrap().height));
    assert_eq!(value(&text), 1.0);
}

#[test]
fn flat_chains_may_be_of_any_length() {
    assert_eq!(value(&("x + ".repeat(100_000) + "0")), 300_000.0);
}

/// A formula with only the brackets that it needs, its value, and how tightly it binds.
fn formula() -> impl Strategy<Value = (String, f64, u8)> {
    let number = (0..100_u8).prop_map(|n| (format!("{n}d-1"), f64::from(n) / 10.0, 9));
    let variable = (0..3_usize).prop_map(|index| (["x", "y", "t"][index].to_owned(), AT[index], 9));
    prop_oneof![number, variable].prop_recursive(6, 40, 2, |inner| {
        (0..6, inner.clone(), inner).prop_map(|(operator, a, b)| {
            let tight = |(text, _, binds): &(String, f64, u8), least: u8| {
                if *binds < least { format!("({text})") } else { text.clone() }
            };
            match operator {
                0 => (format!("{} + {}", tight(&a, 1), tight(&b, 2)), a.1 + b.1, 1),
                1 => (format!("{}-{}", tight(&a, 1), tight(&b, 2)), a.1 - b.1, 1),
                2 => (format!("{}*{}", tight(&a, 2), tight(&b, 3)), a.1 * b.1, 2),
                3 => (format!("{}/{}", tight(&a, 2), tight(&b, 3)), a.1 / b.1, 2),
                4 => (format!("-{}", tight(&a, 3)), -a.1, 3),
                _ => (format!("{}^2", tight(&a, 9)), a.1 * a.1, 4),
            }
        })
    })
}

proptest! {
    #![proptest_config(Config { cases: 4000, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    #[test]
    fn printed_formulas_read_back((text, expected, _) in formula()) {
        prop_assert!(same(value(&text), expected));
    }

    #[test]
    fn no_text_causes_a_panic(
        text in prop_oneof![
            "\\PC{0,30}",
            "[-+*/^<=>!(),. 0-9xyedπ−]{0,20}",
            "(x|1|2d|\\.5|-|\\+|\\^|\\*|<|,|\\(|\\)| and | not |if\\(|min\\(|sin\\(){0,12}",
        ]
    ) {
        prop_assert!(names_in(&text).iter().all(|name| text.contains(name)));
        match compile(&text, false) {
            Ok(expression) => prop_assert!(same(expression.evaluate(&AT), value(&text))),
            Err(message) => prop_assert!(!message.is_empty()),
        }
    }
}

#[test]
fn vectors_agree_with_single_numbers() {
    let calls = FUNCTIONS
        .iter()
        .map(|(name, operation)| format!("{name}({})", ["x", "y", "t"][..operation.shape().0].join(",")));
    let operators = ["+", "-", "*", "/", "^", "<", "<=", ">", ">=", "==", "!=", "and", "or"]
        .map(|it| format!("x {it} y"));
    let others =
        ["not x", "x^2", "x^-3", "x^0.5", "x^1.5", "x^0.7", "y/3", "-1 < x <= y", "sin(t)*x + x*sin(t)", "t"]
            .map(String::from);
    let numbers = [0.0, 1.0, -1.0, 2.0, 0.3, -2.7, 31.4, -650.0, 1e7, 1e-200, f64::INFINITY, f64::NAN];
    for text in calls.chain(operators).chain(others) {
        let expression = compile(&text, false).unwrap();
        let mut machine = Machine::<Emulated512>::new(&Program::new([&expression]));
        machine.set_time(2.0);
        for at in numbers.iter().flat_map(|&x| numbers.map(|y| [x, y, 2.0])) {
            for (n, variable) in machine.program.inputs.clone().into_iter().enumerate() {
                machine.input(n)[0] = Emulated512::splat(at[variable]);
            }
            machine.run(1);
            let (found, expected) = (machine.output(0)(0).lanes()[3], expression.evaluate(&at));
            assert!(
                same(found, expected) || (found - expected).abs() <= 1e-12 * expected.abs() + 1e-300,
                "{text} at {at:?}: {found:e} for {expected:e}"
            );
        }
    }
}
