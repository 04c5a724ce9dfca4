//! What a compiled expression consists of. Functions come from `libm`, so that their results do
//! not depend on a node's C library.

/// An instruction for a stack of numbers. Truth is 1, falsehood 0, and a NaN stays a NaN.
#[derive(Clone, Copy, Debug)]
pub(super) enum Operation {
    Number(f64),
    /// 0 is x, 1 is y and 2 is t.
    Variable(usize),
    Unary(fn(f64) -> f64, Course),
    Binary(Binary),
    /// The first comparison of `a < b < c`, which leaves b on top of its result.
    Chain(Binary),
    Select,
}

impl Operation {
    /// How many numbers it takes from the stack, and how many it leaves there.
    pub fn shape(self) -> (usize, usize) {
        match self {
            Self::Number(_) | Self::Variable(_) => (0, 1),
            Self::Unary(..) => (1, 1),
            Self::Binary(_) => (2, 1),
            Self::Chain(_) => (2, 2),
            Self::Select => (3, 1),
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Binary {
    Add,
    Subtract,
    Multiply,
    Divide,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
    Equal,
    Unequal,
    Call(fn(f64, f64) -> f64, Pairing),
}

/// Enough of a function's shape to bound it on an interval.
#[derive(Clone, Copy, Debug)]
pub(super) enum Course {
    /// Between the ends of its domain.
    Monotone(f64, f64),
    /// Monotone in |a|.
    Even,
    /// A sine with a crest at this angle.
    Wave(f64),
    Tangent,
    /// Monotone, and constant between jumps.
    Stairs,
    Not,
}

/// The same for a function of two numbers.
#[derive(Clone, Copy, Debug)]
pub(super) enum Pairing {
    Monotone,
    Logic,
    Distance,
    Power,
    Remainder,
    Angle,
}

impl Binary {
    pub const AND: Self =
        Self::Call(|a, b| if a == 0.0 || b == 0.0 { 0.0 } else { truth(true, a, b) }, Pairing::Logic);
    pub const OR: Self = Self::Call(
        |a, b| if a.abs() > 0.0 || b.abs() > 0.0 { 1.0 } else { truth(false, a, b) },
        Pairing::Logic,
    );
    pub const POWER: Self =
        Self::Call(|a, b| if b == 2.0 { a * a } else { keep_nan(libm::pow(a, b), a, b) }, Pairing::Power);

    #[inline(always)]
    pub fn apply(self, a: f64, b: f64) -> f64 {
        match self {
            Self::Add => a + b,
            Self::Subtract => a - b,
            Self::Multiply => a * b,
            Self::Divide => a / b,
            Self::Less => truth(a < b, a, b),
            Self::LessOrEqual => truth(a <= b, a, b),
            Self::Greater => truth(a > b, a, b),
            Self::GreaterOrEqual => truth(a >= b, a, b),
            Self::Equal => truth(a == b, a, b),
            Self::Unequal => truth(a != b, a, b),
            Self::Call(function, _) => function(a, b),
        }
    }
}

fn keep_nan(result: f64, a: f64, b: f64) -> f64 {
    if a.is_nan() || b.is_nan() { f64::NAN } else { result }
}

fn truth(holds: bool, a: f64, b: f64) -> f64 {
    keep_nan(f64::from(holds), a, b)
}

const MONOTONE: Course = Course::Monotone(f64::NEG_INFINITY, f64::INFINITY);
pub(super) const NEGATE: Operation = Operation::Unary(|a| -a, MONOTONE);
pub(super) const NOT: Operation = Operation::Unary(|a| Binary::Equal.apply(a, 0.0), Course::Not);

pub(super) const FUNCTIONS: [(&str, Operation); 33] = {
    use std::f64::consts::FRAC_PI_2;

    use Course::{Even, Monotone, Stairs, Tangent, Wave};
    use Operation::{Select, Unary};
    const fn binary(function: fn(f64, f64) -> f64, pairing: Pairing) -> Operation {
        Operation::Binary(Binary::Call(function, pairing))
    }
    [
        ("sqrt", Unary(f64::sqrt, Monotone(0.0, f64::INFINITY))),
        ("cbrt", Unary(libm::cbrt, MONOTONE)),
        ("exp", Unary(libm::exp, MONOTONE)),
        ("log", Unary(libm::log, Monotone(0.0, f64::INFINITY))),
        ("ln", Unary(libm::log, Monotone(0.0, f64::INFINITY))),
        ("log2", Unary(libm::log2, Monotone(0.0, f64::INFINITY))),
        ("log10", Unary(libm::log10, Monotone(0.0, f64::INFINITY))),
        ("sin", Unary(libm::sin, Wave(FRAC_PI_2))),
        ("cos", Unary(libm::cos, Wave(0.0))),
        ("tan", Unary(libm::tan, Tangent)),
        ("asin", Unary(libm::asin, Monotone(-1.0, 1.0))),
        ("acos", Unary(libm::acos, Monotone(-1.0, 1.0))),
        ("atan", Unary(libm::atan, MONOTONE)),
        ("sinh", Unary(libm::sinh, MONOTONE)),
        ("cosh", Unary(libm::cosh, Even)),
        ("tanh", Unary(libm::tanh, MONOTONE)),
        ("asinh", Unary(libm::asinh, MONOTONE)),
        ("acosh", Unary(libm::acosh, Monotone(1.0, f64::INFINITY))),
        ("atanh", Unary(libm::atanh, Monotone(-1.0, 1.0))),
        ("erf", Unary(libm::erf, MONOTONE)),
        ("erfc", Unary(libm::erfc, MONOTONE)),
        ("abs", Unary(f64::abs, Even)),
        ("sign", Unary(|a| if a == 0.0 { 0.0 } else { a.signum() }, Stairs)),
        ("floor", Unary(libm::floor, Stairs)),
        ("ceil", Unary(libm::ceil, Stairs)),
        ("round", Unary(libm::round, Stairs)),
        ("min", binary(|a, b| keep_nan(if a < b { a } else { b }, a, b), Pairing::Monotone)),
        ("max", binary(|a, b| keep_nan(if a > b { a } else { b }, a, b), Pairing::Monotone)),
        ("mod", binary(|a, b| a - b * libm::floor(a / b), Pairing::Remainder)),
        ("atan2", binary(libm::atan2, Pairing::Angle)),
        ("hypot", binary(libm::hypot, Pairing::Distance)),
        ("pow", Operation::Binary(Binary::POWER)),
        ("if", Select),
    ]
};

/// Runs `code` on a stack that has room for it, and returns what is on top in the end. That
/// number is held apart from the rest, whose first entry is therefore a dummy.
#[inline(always)]
pub(super) fn execute(code: &[Operation], variables: &[f64; 3], stack: &mut [f64]) -> f64 {
    let (mut top, mut height) = (0.0, 0);
    for operation in code {
        match *operation {
            Operation::Number(value) => (stack[height], top, height) = (top, value, height + 1),
            Operation::Variable(index) => (stack[height], top, height) = (top, variables[index], height + 1),
            Operation::Unary(function, _) => top = function(top),
            Operation::Binary(binary) => {
                height -= 1;
                top = binary.apply(stack[height], top);
            }
            Operation::Chain(binary) => stack[height - 1] = binary.apply(stack[height - 1], top),
            Operation::Select => {
                height -= 2;
                let condition = stack[height];
                top = keep_nan(if condition == 0.0 { top } else { stack[height + 1] }, condition, 0.0);
            }
        }
    }
    top
}
