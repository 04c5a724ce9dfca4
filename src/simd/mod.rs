//! Vector lanes, and the choice of instructions.
//!
//! A kernel is written once, generic over [`Lanes`], with one cell in each lane. No operation
//! mixes the arithmetic of two lanes, so a cell's result does not depend on its lane, on the
//! vector's width, or on where its block begins.

mod aligned;
mod lanes;
mod packing;
mod peak;
mod power;
mod registers;

pub(crate) use aligned::AlignedVec;
pub(crate) use lanes::{Lanes, Mask, Real, copy, dot, even_dot, prefetch, set_lanes, vectors, vectors_mut};
pub(crate) use packing::{Compression, Expansion};
pub(crate) use peak::peak_flops;
pub(crate) use power::{SINE_RANGE, exp, ln, power, sine};
pub(crate) use registers::*;

use crate::{Error, Result};

/// A set of vector instructions, from the least to the most capable.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum InstructionSet {
    Baseline,
    Avx2,
    Avx512,
}

/// Evaluates `$body` with `$V` as the lanes of an instruction set from [`InstructionSet::available`].
macro_rules! with_lanes {
    ($set:expr, $V:ident => $body:expr) => {
        match $set {
            #[cfg(all(target_arch = "x86_64", feature = "all-instruction-sets"))]
            $crate::simd::InstructionSet::Avx512 => {
                type $V = $crate::simd::Avx512;
                $body
            }
            #[cfg(target_arch = "x86_64")]
            $crate::simd::InstructionSet::Avx2 => {
                type $V = $crate::simd::Avx2;
                $body
            }
            #[cfg(any(not(target_arch = "x86_64"), feature = "all-instruction-sets"))]
            $crate::simd::InstructionSet::Baseline => {
                type $V = $crate::simd::Baseline;
                $body
            }
            #[allow(unreachable_patterns)]
            other => unreachable!("{other:?} is not built in"),
        }
    };
}
pub(crate) use with_lanes;

impl InstructionSet {
    pub const ALL: [Self; 3] = [Self::Baseline, Self::Avx2, Self::Avx512];

    pub fn name(self) -> &'static str {
        match self {
            Self::Baseline => "baseline",
            Self::Avx2 => "avx2",
            Self::Avx512 => "avx512",
        }
    }

    /// The sets that this build holds and this processor runs, in ascending order.
    pub fn available() -> impl Iterator<Item = Self> {
        Self::ALL.into_iter().filter(|set| match set {
            Self::Baseline => cfg!(any(not(target_arch = "x86_64"), feature = "all-instruction-sets")),
            #[cfg(target_arch = "x86_64")]
            Self::Avx2 => pulp::x86::V3::is_available(),
            #[cfg(target_arch = "x86_64")]
            Self::Avx512 => cfg!(feature = "all-instruction-sets") && pulp::x86::V4::is_available(),
            #[cfg(not(target_arch = "x86_64"))]
            _ => false,
        })
    }

    /// The one that `SHOCKLET_SIMD` names, or else the best available.
    pub fn preferred() -> Result<Self> {
        let wanted = std::env::var_os("SHOCKLET_SIMD").unwrap_or_default();
        let wanted = wanted.to_string_lossy().trim().to_lowercase();
        if wanted.is_empty() {
            let advice = "this processor lacks AVX2; build shocklet with its default features";
            return Self::available().last().ok_or_else(|| Error::Failed(advice.into()));
        }
        Self::available().find(|set| set.name() == wanted).ok_or_else(|| {
            let known = Self::ALL.iter().any(|set| set.name() == wanted);
            let cause = if known { "is not available here" } else { "names no instruction set" };
            let choices: Vec<_> = Self::available().map(Self::name).collect();
            Error::Input(format!("SHOCKLET_SIMD={wanted} {cause}; unset it, or use {}", choices.join(" or ")))
        })
    }
}
