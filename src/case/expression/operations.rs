//! What a compiled expression consists of. Functions come from `libm`, so that their results do
//! not depend on a node's C library.

/// An instruction for a stack of numbers. Truth is 1, falsehood 0, and a NaN stays a NaN.
#[derive(Clone, Copy, Debug)]
pub(super) enum Operation {
    Number(f64),
    /// 0 is x, 1 is y and 2 is t. Any others stand for the local state.
    Variable(usize),
    Unary(Function),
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
pub(super) struct Function {
    pub apply: fn(f64) -> f64,
    pub course: Course,
    pub vector: Option<VectorFunction>,
}

/// Those that have a form for whole vectors.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum VectorFunction {
    Negate,
    Root,
    Size,
    Exponential,
    Logarithm,
    Sine,
    Cosine,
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
    Least,
    Most,
    And,
    Or,
    Distance,
    Power,
    Remainder,
    Angle,
}

impl Binary {
    pub const AND: Self =
        Self::Call(|a, b| if a == 0.0 || b == 0.0 { 0.0 } else { truth(true, a, b) }, Pairing::And);
    pub const OR: Self =
        Self::Call(|a, b| if a.abs() > 0.0 || b.abs() > 0.0 { 1.0 } else { truth(false, a, b) }, Pairing::Or);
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

const fn unary(apply: fn(f64) -> f64, course: Course) -> Operation {
    Operation::Unary(Function { apply, course, vector: None })
}

const fn vector(apply: fn(f64) -> f64, course: Course, vector: VectorFunction) -> Operation {
    Operation::Unary(Function { apply, course, vector: Some(vector) })
}

const MONOTONE: Course = Course::Monotone(f64::NEG_INFINITY, f64::INFINITY);
pub(super) const NEGATE: Operation = vector(|a| -a, MONOTONE, VectorFunction::Negate);
pub(super) const ROOT: Operation =
    vector(f64::sqrt, Course::Monotone(0.0, f64::INFINITY), VectorFunction::Root);
pub(super) const NOT: Operation = unary(|a| Binary::Equal.apply(a, 0.0), Course::Not);

pub(super) const FUNCTIONS: [(&str, Operation); 33] = {
    use std::f64::consts::FRAC_PI_2;

    use Course::{Even, Monotone, Stairs, Tangent, Wave};
    use Operation::Select;
    const fn binary(function: fn(f64, f64) -> f64, pairing: Pairing) -> Operation {
        Operation::Binary(Binary::Call(function, pairing))
    }
    [
        ("sqrt", ROOT),
        ("cbrt", unary(libm::cbrt, MONOTONE)),
        ("exp", vector(libm::exp, MONOTONE, VectorFunction::Exponential)),
        ("log", vector(libm::log, Monotone(0.0, f64::INFINITY), VectorFunction::Logarithm)),
        ("ln", vector(libm::log, Monotone(0.0, f64::INFINITY), VectorFunction::Logarithm)),
        ("log2", unary(libm::log2, Monotone(0.0, f64::INFINITY))),
        ("log10", unary(libm::log10, Monotone(0.0, f64::INFINITY))),
        ("sin", vector(libm::sin, Wave(FRAC_PI_2), VectorFunction::Sine)),
        ("cos", vector(libm::cos, Wave(0.0), VectorFunction::Cosine)),
        ("tan", unary(libm::tan, Tangent)),
        ("asin", unary(libm::asin, Monotone(-1.0, 1.0))),
        ("acos", unary(libm::acos, Monotone(-1.0, 1.0))),
        ("atan", unary(libm::atan, MONOTONE)),
        ("sinh", unary(libm::sinh, MONOTONE)),
        ("cosh", unary(libm::cosh, Even)),
        ("tanh", unary(libm::tanh, MONOTONE)),
        ("asinh", unary(libm::asinh, MONOTONE)),
        ("acosh", unary(libm::acosh, Monotone(1.0, f64::INFINITY))),
        ("atanh", unary(libm::atanh, Monotone(-1.0, 1.0))),
        ("erf", unary(libm::erf, MONOTONE)),
        ("erfc", unary(libm::erfc, MONOTONE)),
        ("abs", vector(f64::abs, Even, VectorFunction::Size)),
        ("sign", unary(|a| if a == 0.0 { 0.0 } else { a.signum() }, Stairs)),
        ("floor", unary(libm::floor, Stairs)),
        ("ceil", unary(libm::ceil, Stairs)),
        ("round", unary(libm::round, Stairs)),
        ("min", binary(|a, b| keep_nan(if a < b { a } else { b }, a, b), Pairing::Least)),
        ("max", binary(|a, b| keep_nan(if a > b { a } else { b }, a, b), Pairing::Most)),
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
pub(super) fn execute(code: &[Operation], variables: &[f64], stack: &mut [f64]) -> f64 {
    let (mut top, mut height) = (0.0, 0);
    for operation in code {
        match *operation {
            Operation::Number(value) => (stack[height], top, height) = (top, value, height + 1),
            Operation::Variable(index) => (stack[height], top, height) = (top, variables[index], height + 1),
            Operation::Unary(function) => top = (function.apply)(top),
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
