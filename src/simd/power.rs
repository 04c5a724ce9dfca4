//! Powers, logarithms and sines from basic operations, so that every lane and instruction set rounds them alike.

use std::f64::consts::{FRAC_1_PI, FRAC_1_SQRT_2, LN_2, LOG2_E, PI};

use super::Lanes;

/// Adding this leaves the nearest integer in the low bits of the mantissa.
const ROUNDER: f64 = 1.5 * (1_u64 << 52) as f64;

/// `base^exponent` for a positive base and a result in the normal range.
#[inline(always)]
pub(crate) fn power<V: Lanes>(base: V, exponent: V) -> V {
    exp2(log2(base) * exponent)
}

/// e^x. What would be below 2⁻¹⁰⁰⁰ is zero.
#[inline(always)]
pub(crate) fn exp<V: Lanes>(x: V) -> V {
    let x = x * V::splat(LOG2_E);
    V::select(
        x.gt(V::splat(1023.0)),
        V::splat(f64::INFINITY),
        exp2(V::splat(-1000.0).max(x)).keep(!x.lt(V::splat(-1000.0))),
    )
}

/// The natural logarithm. A subnormal number counts as zero.
#[inline(always)]
pub(crate) fn ln<V: Lanes>(x: V) -> V {
    let (least, infinity) = (V::splat(f64::MIN_POSITIVE), V::splat(f64::INFINITY));
    let irregular =
        V::select(x.abs().lt(least), -infinity, V::select(x.gt(V::zero()), x, V::splat(f64::NAN)));
    V::select(least.le(x) & x.lt(infinity), V::splat(LN_2) * log2(x), irregular)
}

/// Beyond this, [`sine`] loses digits.
pub(crate) const SINE_RANGE: f64 = 1e6;

/// sin x, or else cos x. With x = nπ + r it is ± sin r, where n is whole, or half-whole for the cosine.
#[inline(always)]
pub(crate) fn sine<V: Lanes>(x: V, is_cosine: bool) -> V {
    /// π in two parts, of which the first has so few bits that its product with n is exact.
    const HIGH: f64 = f64::from_bits(PI.to_bits() & u64::MAX << 24);
    const LOW: f64 = (PI - HIGH) + 1.224_646_799_147_353_2e-16;
    // The cosine is even and the sine odd, to the last bit.
    let (angle, shift) = if is_cosine { (x.abs(), V::splat(0.5)) } else { (x, V::zero()) };
    let rounded = angle.mul_add(V::splat(FRAC_1_PI), shift) + V::splat(ROUNDER);
    let turns = (rounded - V::splat(ROUNDER)) - shift;
    let rest = turns.mul_subtract_from(V::splat(LOW), turns.mul_subtract_from(V::splat(HIGH), angle));
    let mut series = V::splat(1.0);
    for n in (1..=10).rev() {
        series = (V::splat(1.0 / f64::from(2 * n * (2 * n + 1))) * (rest * rest))
            .mul_subtract_from(series, V::splat(1.0));
    }
    rest * series * map_bits(rounded, |bits| bits << 63 | 1.0_f64.to_bits())
}

#[inline(always)]
fn map_bits<V: Lanes>(mut values: V, map: impl Fn(u64) -> u64) -> V {
    for value in values.lanes_mut() {
        *value = f64::from_bits(map(value.to_bits()));
    }
    values
}

/// With x = 2^e m and m in [√½, √2), ln m = 2 artanh((m − 1)/(m + 1)).
#[inline(always)]
fn log2<V: Lanes>(x: V) -> V {
    const MANTISSA: u64 = (1 << 52) - 1;
    let (lowest, one) = (FRAC_1_SQRT_2.to_bits(), V::splat(1.0));
    let shifted = map_bits(x, |bits| bits.wrapping_add(1.0_f64.to_bits() - lowest));
    let exponent = map_bits(shifted, |bits| bits >> 52 | ROUNDER.to_bits()) - V::splat(ROUNDER + 1023.0);
    let mantissa = map_bits(shifted, |bits| (bits & MANTISSA) + lowest);
    let ratio = (mantissa - one) / (mantissa + one);
    let mut series = V::zero();
    for n in (0..10).rev() {
        series = series.mul_add(ratio * ratio, V::splat(2.0 / LN_2 / f64::from(2 * n + 1)));
    }
    series.mul_add(ratio, exponent)
}

/// 2^x = 2^n e^r, with n the nearest integer and e^r by Taylor's series.
#[inline(always)]
fn exp2<V: Lanes>(x: V) -> V {
    const TAYLOR: [f64; 14] = {
        let (mut terms, mut n) = ([1.0; 14], 1);
        while n < terms.len() {
            terms[n] = terms[n - 1] * LN_2 / n as f64;
            n += 1;
        }
        terms
    };
    let rounded = x + V::splat(ROUNDER);
    let rest = x - (rounded - V::splat(ROUNDER));
    let mut series = V::zero();
    for n in (0..TAYLOR.len()).rev() {
        series = series.mul_add(rest, V::splat(TAYLOR[n]));
    }
    series * map_bits(rounded, |bits| bits.wrapping_add(1023) << 52)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::simd::Emulated512;

    #[test]
    fn it_agrees_with_the_standard_library() {
        for base in (-200..200).map(|n| 1.07_f64.powi(n)) {
            let value = power(Emulated512::splat(base), Emulated512::splat(-1.4)).lanes()[0];
            assert!((value / base.powf(-1.4) - 1.0).abs() < 1e-14, "{base}");
        }
    }
}
