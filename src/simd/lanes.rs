//! What a kernel may do with a vector of cells.

use std::ops::{Add, BitAnd, BitOr, Div, Mul, Neg, Not, Sub};

use bytemuck::Pod;

/// A truth value for each lane.
pub(crate) trait Mask:
    Copy + BitAnd<Output = Self> + BitOr<Output = Self> + Not<Output = Self>
{
    /// Bit `n` is lane `n`.
    fn bits(self) -> u32;

    #[inline(always)]
    fn any(self) -> bool {
        self.bits() != 0
    }
}

/// One `f64` for each of `WIDTH` cells.
///
/// The operations become single instructions only inside [`Lanes::run`], so every function and
/// closure between that call and an operation is `#[inline(always)]`.
pub(crate) trait Lanes:
    Pod + Add<Output = Self> + Sub<Output = Self> + Mul<Output = Self> + Div<Output = Self> + Neg<Output = Self>
{
    const WIDTH: usize;
    type Mask: Mask;

    /// Runs a kernel compiled for these lanes' instructions.
    fn run<R>(kernel: impl FnOnce() -> R) -> R;

    fn splat(value: f64) -> Self;
    /// `self * factor + term`, rounded once where the instructions can.
    fn mul_add(self, factor: Self, term: Self) -> Self;
    /// `term - self * factor`, likewise.
    fn mul_subtract_from(self, factor: Self, term: Self) -> Self;
    fn sqrt(self) -> Self;
    fn abs(self) -> Self;
    /// `other` if either is NaN.
    fn min(self, other: Self) -> Self;
    /// `other` if either is NaN.
    fn max(self, other: Self) -> Self;
    fn lt(self, other: Self) -> Self::Mask;
    fn le(self, other: Self) -> Self::Mask;
    fn select(mask: Self::Mask, yes: Self, no: Self) -> Self;
    /// Lanes `first`, `first + step`, … of `self` followed by `next`.
    fn window(self, next: Self, first: usize, step: usize) -> Self;
    /// Prepares a permutation in which lane `n` takes the lane that byte `n` names, modulo the width.
    fn order(bytes: u64) -> Self;
    /// Applies what [`Self::order`] has prepared.
    fn permute(self, order: Self) -> Self;

    #[inline(always)]
    fn zero() -> Self {
        Self::zeroed()
    }

    #[inline(always)]
    fn gt(self, other: Self) -> Self::Mask {
        other.lt(self)
    }

    /// `self` where the mask holds, and zero elsewhere.
    #[inline(always)]
    fn keep(self, mask: Self::Mask) -> Self {
        Self::select(mask, self, Self::zero())
    }

    /// The value of each cell's right neighbour, given the next tile's.
    #[inline(always)]
    fn of_right_neighbour(self, next: Self) -> Self {
        self.window(next, 1, 1)
    }

    /// The value of each cell's left neighbour, given the previous tile's.
    #[inline(always)]
    fn of_left_neighbour(self, previous: Self) -> Self {
        previous.window(self, Self::WIDTH - 1, 1)
    }

    #[inline(always)]
    fn lanes(&self) -> &[f64] {
        bytemuck::cast_slice(std::slice::from_ref(self))
    }

    #[inline(always)]
    fn lanes_mut(&mut self) -> &mut [f64] {
        bytemuck::cast_slice_mut(std::slice::from_mut(self))
    }

    /// The first `WIDTH` values, at any alignment.
    #[inline(always)]
    fn load(values: &[f64]) -> Self {
        bytemuck::pod_read_unaligned(bytemuck::cast_slice(&values[..Self::WIDTH]))
    }

    #[inline(always)]
    fn store(self, values: &mut [f64]) {
        copy(self.lanes(), values);
    }

    /// True in the first `count` lanes.
    #[inline(always)]
    fn first(count: usize) -> Self::Mask {
        Self::load(&[0.0, 1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0]).lt(Self::splat(count as i64 as f64))
    }

    /// The inverse of [`Mask::bits`].
    #[inline(always)]
    fn mask_of(bits: u8) -> Self::Mask {
        static LANES: [[f64; 8]; 256] = {
            let (mut table, mut n) = ([[0.0; 8]; 256], 0);
            while n < 256 * 8 {
                table[n / 8][n % 8] = ((n / 8) >> (n % 8) & 1) as f64;
                n += 1;
            }
            table
        };
        Self::load(&LANES[usize::from(bits)]).gt(Self::zero())
    }

    #[inline(always)]
    fn largest(self) -> f64 {
        self.lanes().iter().copied().fold(f64::NEG_INFINITY, f64::max)
    }
}

/// A vector of cells or one number, for the formulas that are needed for both.
pub(crate) trait Real:
    Copy + Add<Output = Self> + Sub<Output = Self> + Mul<Output = Self> + Div<Output = Self>
{
    fn of(value: f64) -> Self;
}

impl<V: Lanes> Real for V {
    #[inline(always)]
    fn of(value: f64) -> Self {
        Self::splat(value)
    }
}

impl Real for f64 {
    #[inline(always)]
    fn of(value: f64) -> Self {
        value
    }
}

/// Σ `weights[n] * values[n]`, in that order.
#[inline(always)]
pub(crate) fn dot<V: Lanes, const N: usize>(weights: &[f64], values: [V; N]) -> V {
    let mut sum = V::splat(weights[0]) * values[0];
    for n in 1..N {
        sum = V::splat(weights[n]).mul_add(values[n], sum);
    }
    sum
}

/// The same for symmetric weights, rounded alike if the values are reversed.
#[inline(always)]
pub(crate) fn even_dot<V: Lanes, const N: usize>(weights: &[f64], values: [V; N]) -> V {
    let mut sum = V::zero();
    for n in 0..N.div_ceil(2) {
        let pair = if 2 * n + 1 == N { values[n] } else { values[n] + values[N - 1 - n] };
        sum = V::splat(weights[n]).mul_add(pair, sum);
    }
    sum
}

/// Copies `from` to the start of `to`. Unlike `copy_from_slice`, this is always inlined.
#[inline(always)]
#[allow(clippy::manual_memcpy)]
pub(crate) fn copy<T: Copy>(from: &[T], to: &mut [T]) {
    let to = &mut to[..from.len()];
    for n in 0..from.len() {
        to[n] = from[n];
    }
}

/// The lanes in which a mask holds, in ascending order.
#[inline(always)]
pub(crate) fn set_lanes(mask: impl Mask) -> impl Iterator<Item = usize> {
    let mut bits = mask.bits();
    std::iter::from_fn(move || {
        let lane = (bits != 0).then_some(bits.trailing_zeros() as usize);
        bits &= bits.wrapping_sub(1);
        lane
    })
}

/// Views aligned storage as vectors.
#[inline(always)]
pub(crate) fn vectors<V: Lanes>(values: &[f64]) -> &[V] {
    bytemuck::cast_slice(values)
}

#[inline(always)]
pub(crate) fn vectors_mut<V: Lanes>(values: &mut [f64]) -> &mut [V] {
    bytemuck::cast_slice_mut(values)
}

/// Asks for the cache line that lies `ahead` vectors beyond `place`.
#[inline(always)]
pub(crate) fn prefetch<V>(place: &V, ahead: usize) {
    let address = std::ptr::from_ref(place).wrapping_add(ahead);
    #[cfg(target_arch = "x86_64")]
    // SAFETY: a prefetch is a hint that never faults, whatever the address.
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(address.cast());
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = address;
}
