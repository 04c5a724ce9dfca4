//! Sums that do not depend on the order of their terms.

use super::{Comm, Reduction};

/// Digits in base 2³², from 2⁻¹⁰⁷⁴ to beyond the largest `f64`.
const DIGITS: usize = 68;

/// A sum of floats held as one long integer, so that nothing is rounded before the end.
#[derive(Clone, Copy)]
pub(crate) struct ExactSum {
    digits: [i64; DIGITS],
    non_finite_terms: i64,
    /// Each digit has room for 2³¹ terms before it must carry.
    terms_since_carry: i64,
}

impl ExactSum {
    pub const fn new() -> Self {
        Self { digits: [0; DIGITS], non_finite_terms: 0, terms_since_carry: 0 }
    }

    #[inline]
    pub fn add(&mut self, term: f64) {
        if !term.is_finite() {
            self.non_finite_terms += 1;
            return;
        }
        let exponent = (term.to_bits() >> 52) as usize & 0x7ff;
        let mantissa = term.to_bits() & ((1 << 52) - 1) | u64::from(exponent > 0) << 52;
        let position = exponent.max(1) - 1;
        let shifted = u128::from(mantissa) << (position % 32);
        let sign = if term < 0.0 { -1 } else { 1 };
        for (index, digit) in self.digits[position / 32..][..3].iter_mut().enumerate() {
            *digit += sign * i64::from((shifted >> (32 * index)) as u32);
        }
        self.terms_since_carry += 1;
        if self.terms_since_carry == 1 << 30 {
            self.carry();
        }
    }

    /// Leaves all digits in [0, 2³²) but the highest, which holds the sign.
    fn carry(&mut self) {
        for index in 1..DIGITS {
            self.digits[index] += self.digits[index - 1] >> 32;
            self.digits[index - 1] &= 0xffff_ffff;
        }
        self.terms_since_carry = 0;
    }

    /// The sum, to within a unit in the last place; NaN if any term was not finite.
    pub fn value(&self) -> f64 {
        if self.non_finite_terms > 0 {
            return f64::NAN;
        }
        let mut sum = *self;
        sum.carry();
        let sign = if sum.digits[DIGITS - 1] < 0 { -1 } else { 1 };
        sum.digits = sum.digits.map(|digit| sign * digit);
        sum.carry();
        let lowest = sum.digits.iter().rposition(|&digit| digit != 0).unwrap_or(0).saturating_sub(2);
        let leading =
            sum.digits[lowest..][..3].iter().rev().fold(0, |high, &digit| high << 32 | digit as u128);
        sign as f64 * libm::scalbn(leading as f64, 32 * lowest as i32 - 1074)
    }

    /// Collective: replaces each sum by the sum over the ranks.
    pub fn reduce(sums: &mut [Self], comm: &Comm) {
        const PER_MESSAGE: usize = 14;
        let mut message = [[0; DIGITS + 1]; PER_MESSAGE];
        for sums in sums.chunks_mut(PER_MESSAGE) {
            for (sum, words) in sums.iter_mut().zip(&mut message) {
                sum.carry();
                words[..DIGITS].copy_from_slice(&sum.digits);
                words[DIGITS] = sum.non_finite_terms;
            }
            comm.reduce(message[..sums.len()].as_flattened_mut(), Reduction::Sum);
            for (sum, words) in sums.iter_mut().zip(&message) {
                sum.digits.copy_from_slice(&words[..DIGITS]);
                sum.non_finite_terms = words[DIGITS];
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn sum(terms: &[f64]) -> f64 {
        let mut sum = ExactSum::new();
        terms.iter().for_each(|&term| sum.add(term));
        sum.value()
    }

    #[test]
    fn cancellation_loses_nothing() {
        assert_eq!(sum(&[1e300, -0.1, -1e300]), -0.1);
        assert_eq!(sum(&[f64::MAX, 5e-324, -f64::MAX]), 5e-324);
        assert_eq!(sum(&[0.1; 10]), 1.0);
        assert_eq!(sum(&[]), 0.0);
    }

    #[test]
    fn a_term_that_is_not_finite_shows() {
        assert!(sum(&[1.0, f64::INFINITY]).is_nan());
    }
}
