//! Formulas that can be differentiated, for manufactured solutions.

use std::fmt::{self, Display};
use std::ops::{Add, Mul, Sub};
use std::rc::Rc;

#[derive(Clone)]
pub enum Symbolic {
    Number(f64),
    /// x, y or t.
    Variable(usize),
    Sum(Rc<[Symbolic; 2]>),
    Product(Rc<[Symbolic; 2]>),
    Power(Rc<Symbolic>, f64),
    /// The sine of an angle and some quarter turns.
    Sine(Rc<Symbolic>, usize),
}
use Symbolic::{Number, Power, Product, Sine, Sum, Variable};

impl Symbolic {
    pub fn power(self, exponent: f64) -> Self {
        Power(self.into(), exponent)
    }

    pub fn sin(self) -> Self {
        Sine(self.into(), 0)
    }

    pub fn cos(self) -> Self {
        Sine(self.into(), 1)
    }

    pub fn derivative(&self, by: usize) -> Self {
        match self {
            Number(_) => Number(0.0),
            Variable(own) => Number(f64::from(*own == by)),
            Sum(terms) => terms[0].derivative(by) + terms[1].derivative(by),
            Product(it) => it[0].derivative(by) * it[1].clone() + it[0].clone() * it[1].derivative(by),
            Power(base, exponent) => base.derivative(by) * Power(base.clone(), exponent - 1.0) * *exponent,
            Sine(angle, turns) => angle.derivative(by) * Sine(angle.clone(), turns + 1),
        }
    }
}

impl From<f64> for Symbolic {
    fn from(value: f64) -> Self {
        Number(value)
    }
}

impl<T: Into<Self>> Add<T> for Symbolic {
    type Output = Self;

    fn add(self, other: T) -> Self {
        match [self, other.into()] {
            [Number(0.0), it] | [it, Number(0.0)] => it,
            terms => Sum(terms.into()),
        }
    }
}

impl<T: Into<Self>> Sub<T> for Symbolic {
    type Output = Self;

    fn sub(self, other: T) -> Self {
        self.add(other.into().mul(-1.0))
    }
}

impl<T: Into<Self>> Mul<T> for Symbolic {
    type Output = Self;

    fn mul(self, other: T) -> Self {
        match [self, other.into()] {
            [Number(0.0), _] | [_, Number(0.0)] => Number(0.0),
            [Number(1.0), it] | [it, Number(1.0)] => it,
            factors => Product(factors.into()),
        }
    }
}

impl Display for Symbolic {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Number(value) => write!(out, "({value})"),
            Variable(own) => out.write_str(["x", "y", "t"][*own]),
            Sum(terms) => write!(out, "({} + {})", terms[0], terms[1]),
            Product(factors) => write!(out, "{}*{}", factors[0], factors[1]),
            Power(base, exponent) => write!(out, "({base})^({exponent})"),
            Sine(angle, turns) => write!(out, "({}({angle}))", ["sin", "cos", "-sin", "-cos"][turns % 4]),
        }
    }
}
