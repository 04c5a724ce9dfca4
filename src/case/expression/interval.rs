//! Bounds on an expression while t runs through an interval, by interval arithmetic.
//!
//! They may be too wide, the more so the longer the interval, but miss nothing beyond round-off.

use std::f64::consts::{PI, TAU};

use super::operations::{Binary, Course, Operation, Pairing};

#[derive(Clone, Copy, Debug)]
pub(in crate::case) struct Interval {
    pub low: f64,
    pub high: f64,
    /// False if the value is sure to be continuous.
    pub may_jump: bool,
}

impl Interval {
    const ANY: Self = Self { low: f64::NEG_INFINITY, high: f64::INFINITY, may_jump: false };

    pub fn point(value: f64) -> Self {
        Self { low: value, high: value, may_jump: false }
    }

    /// From one value to another, in either order.
    pub fn between(a: f64, b: f64) -> Self {
        if a.is_nan() || b.is_nan() {
            Self::ANY
        } else {
            Self { low: a.min(b), high: a.max(b), may_jump: false }
        }
    }

    pub fn width(self) -> f64 {
        self.high - self.low
    }

    /// Its truth, if that is the same throughout.
    pub fn truth(self) -> Option<bool> {
        if self.holds(0.0) { (self.low == self.high).then_some(false) } else { Some(true) }
    }

    fn of_truth(truth: Option<bool>) -> Self {
        truth.map_or(Self { low: 0.0, high: 1.0, may_jump: true }, |truth| Self::point(truth.into()))
    }

    fn holds(self, value: f64) -> bool {
        self.low <= value && value <= self.high
    }

    /// Whether it holds `value` plus any multiple of `period`.
    fn meets(self, value: f64, period: f64) -> bool {
        ((self.low - value) / period).ceil() <= ((self.high - value) / period).floor()
    }

    fn hull(self, other: Self) -> Self {
        Self {
            low: self.low.min(other.low),
            high: self.high.max(other.high),
            may_jump: self.may_jump || other.may_jump,
        }
    }

    fn with(self, value: f64, wanted: bool) -> Self {
        if wanted { self.hull(Self::point(value)) } else { self }
    }

    /// A value that does not change cannot jump, whatever it is made of.
    fn jumping(self, may_jump: bool) -> Self {
        Self { may_jump: (self.may_jump || may_jump) && self.low < self.high, ..self }
    }

    fn size(self) -> Self {
        Self::between(self.low.abs(), self.high.abs()).with(0.0, self.holds(0.0))
    }

    /// For a function that is monotone in each argument.
    fn corners(self, other: Self, function: impl Fn(f64, f64) -> f64) -> Self {
        let along = |b: f64| Self::between(function(self.low, b), function(self.high, b));
        if other.low == other.high { along(other.low) } else { along(other.low).hull(along(other.high)) }
    }
}

fn unary(function: fn(f64) -> f64, course: Course, a: Interval) -> Interval {
    let ends = |low: f64, high: f64| Interval::between(function(low), function(high));
    let range = match course {
        _ if a.low == a.high => Interval::point(function(a.low)),
        Course::Monotone(first, last) => ends(a.low.clamp(first, last), a.high.clamp(first, last)),
        Course::Even => ends(a.size().low, a.size().high),
        Course::Wave(_) if a.width() >= TAU => Interval::between(-1.0, 1.0),
        Course::Wave(crest) => {
            ends(a.low, a.high).with(1.0, a.meets(crest, TAU)).with(-1.0, a.meets(crest + PI, TAU))
        }
        Course::Tangent if a.meets(0.5 * PI, PI) => Interval::ANY,
        Course::Tangent => ends(a.low, a.high),
        Course::Stairs => ends(a.low, a.high).jumping(true),
        Course::Not => Interval::of_truth(a.truth().map(|truth| !truth)),
    };
    range.jumping(a.may_jump)
}

fn binary(operation: Binary, a: Interval, b: Interval) -> Interval {
    let apply = |a, b| operation.apply(a, b);
    let (corners, is_apart) = (|| a.corners(b, apply), a.high < b.low || b.high < a.low);
    let range = match operation {
        _ if a.low == a.high && b.low == b.high => Interval::point(apply(a.low, b.low)),
        Binary::Divide if b.holds(0.0) => Interval::ANY,
        Binary::Add | Binary::Subtract | Binary::Multiply | Binary::Divide => corners(),
        Binary::Less | Binary::LessOrEqual | Binary::Greater | Binary::GreaterOrEqual => {
            corners().jumping(true)
        }
        Binary::Equal | Binary::Unequal if is_apart => corners(),
        Binary::Equal | Binary::Unequal => Interval::of_truth(None),
        Binary::Call(_, pairing) => match pairing {
            Pairing::Least | Pairing::Most => corners(),
            Pairing::And | Pairing::Or => {
                Interval::of_truth(a.truth()).corners(Interval::of_truth(b.truth()), apply).jumping(true)
            }
            Pairing::Distance => a.size().corners(b.size(), apply),
            Pairing::Power if b.low == b.high && b.low.fract() == 0.0 => {
                corners().with(apply(0.0, b.low), a.holds(0.0))
            }
            Pairing::Power if a.low < 0.0 && b.low < b.high => Interval::ANY,
            Pairing::Power => Interval::between(a.low.max(0.0), a.high.max(0.0)).corners(b, apply),
            Pairing::Remainder if a.corners(b, |a, b| (a / b).floor()).width() == 0.0 => corners(),
            Pairing::Remainder => b.with(0.0, true).jumping(true),
            Pairing::Angle if a.holds(0.0) && b.low <= 0.0 => Interval::between(-PI, PI).jumping(true),
            Pairing::Angle => corners(),
        },
    };
    range.jumping(a.may_jump || b.may_jump)
}

/// Like [`super::operations::execute`], on intervals.
pub(super) fn execute(code: &[Operation], variables: &[Interval; 3], stack: &mut [Interval]) -> Interval {
    let mut height = 0;
    for operation in code {
        let (takes, leaves) = operation.shape();
        let taken = &mut stack[height - takes..];
        taken[0] = match *operation {
            Operation::Number(value) => Interval::point(value),
            Operation::Variable(index) => variables[index],
            Operation::Unary(function) => unary(function.apply, function.course, taken[0]),
            Operation::Binary(operation) | Operation::Chain(operation) => {
                binary(operation, taken[0], taken[1])
            }
            Operation::Select => match taken[0].truth() {
                Some(truth) => taken[if truth { 1 } else { 2 }],
                None => taken[1].hull(taken[2]).jumping(true),
            },
        };
        height = height - takes + leaves;
    }
    stack[0]
}
