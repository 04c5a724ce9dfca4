//! What is done about troubled cells, and about states that are not allowed.

mod allowed;
mod bounds;
mod fractions;
mod mean;
mod moment;
mod positivity;
mod subcell;
mod transfer;

pub(crate) use allowed::Allowed;
pub(crate) use bounds::{Bounds, bounds};
pub(crate) use fractions::TracerTile;
use fractions::unit_bounds;
pub(crate) use mean::mend_mean;
pub(crate) use positivity::{CheckPoints, Positivity};
pub(crate) use transfer::TransferLimiter;

use crate::equations::{Flux, Law};
use crate::grid::{Block, Field, Marks, Piece};
use crate::simd::Lanes;
use crate::word::choice;

choice! {
    LimiterKind { Subcell = "subcell", Moment = "moment" }
}

/// `[scheme]`: the discretisation in space.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Scheme {
    pub degree: usize,
    pub flux: Flux,
    pub limiter: LimiterKind,
    pub positivity: Positivity,
    /// The lowest and the highest value that a scalar may take.
    pub bounds: Option<[f64; 2]>,
}

impl Scheme {
    /// Whether a troubled cell's values are the means of subcells. At degree 0 a cell has no parts.
    pub fn has_subcells(&self) -> bool {
        self.limiter == LimiterKind::Subcell && self.degree > 0
    }

    /// Whether a cell with these flags is made of subcells, and is no polynomial.
    pub fn is_subdivided(&self, flags: u8) -> bool {
        flags != 0 && self.has_subcells()
    }

    /// Whether a gas is kept positive in a way that a small enough step makes sure of.
    pub fn scales(&self) -> bool {
        self.positivity == Positivity::Scaling
            || self.has_subcells() && self.positivity == Positivity::Fallback
    }
}

/// A state at rest that the scheme keeps.
#[derive(Clone, Copy)]
pub(crate) struct Equilibrium<'a> {
    pub field: &'a Field,
    /// The cells and ghosts whose gas is so much thinner or colder that they are treated as if there were none.
    pub unbalanced: &'a Marks,
}

/// What is done to the state once an update has made it. The update of subcells is a part of `scheme`.
pub(crate) trait Limiter {
    /// Looks for states that are not physical in a piece whose update is complete.
    fn screen(&mut self, state: &mut Field, piece: &Piece, flags: &mut [u8]);

    /// Treats the flagged cells after the update, by how they differ from any `equilibrium`. A cell whose
    /// mean is not positive cannot be repaired, and its index in `flags` is added to the `inadmissible`.
    fn limit(
        &mut self,
        state: &mut Field,
        flags: &mut [u8],
        equilibrium: Option<Equilibrium>,
        inadmissible: &mut Vec<usize>,
    );

    /// Whether [`Self::limit`] reads ghosts and changes the state.
    fn acts_after_the_update(&self) -> bool;
}

pub(crate) fn limiter<V: Lanes, L: Law, const N: usize>(
    law: L,
    scheme: &Scheme,
    tracers: usize,
    block: &Block,
) -> Box<dyn Limiter> {
    if const { N > 1 } && (L::IS_MIXTURE || scheme.limiter == LimiterKind::Subcell) {
        subcell::limiter::<V, L, N>(law, scheme.scales())
    } else if const { N == 1 || !L::IS_MIXTURE } {
        moment::limiter::<V, L, N>(law, scheme.positivity, tracers, block)
    } else {
        unreachable!("a mixture has subcells")
    }
}
