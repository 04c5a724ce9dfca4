//! The kernels, specialised for a case's instruction set, law, dimension and degree.

use super::survey::{Survey, survey};
use super::update::{Update, update};
use crate::case::Case;
use crate::equations::{Law, with_law};
use crate::grid::Field;
use crate::indicator::{Detector, detail_sizes, detectors};
use crate::limiter::{Limiter, limiter};
use crate::parallel::Team;
use crate::simd::{InstructionSet, Lanes, with_lanes};

pub(super) struct Kernels {
    pub set: InstructionSet,
    pub lanes: usize,
    pub update: Box<dyn Update>,
    pub detectors: Vec<Box<dyn Detector>>,
    pub limiter: Box<dyn Limiter>,
    pub survey: Box<dyn Survey>,
    pub detail_sizes: fn(&Field) -> Vec<[f32; 3]>,
}

/// What the kernels are made for.
#[derive(Clone, Copy)]
pub(super) struct Problem<'a> {
    pub case: &'a Case,
    pub team: &'a Team,
    pub set: InstructionSet,
}

impl Problem<'_> {
    pub fn kernels(self) -> Kernels {
        with_lanes!(self.set, V => with_law!(self.case.equations, law => self.for_law::<V, _>(*law)))
    }

    fn for_law<V: Lanes, L: Law>(self, law: L) -> Kernels {
        match self.case.scheme.degree {
            0 => self.for_points::<V, L, 1>(law),
            1 => self.for_points::<V, L, 2>(law),
            2 => self.for_points::<V, L, 3>(law),
            3 => self.for_points::<V, L, 4>(law),
            4 => self.for_points::<V, L, 5>(law),
            degree => unreachable!("a checked case has no degree {degree}"),
        }
    }

    pub fn for_points<V: Lanes, L: Law, const N: usize>(self, law: L) -> Kernels {
        Kernels {
            set: self.set,
            lanes: V::WIDTH,
            update: update::<V, L, N>(law, self.case.scheme.flux, self.case.gravity, self.team),
            detectors: detectors::<V, L, N>(law, &self.case.indicator, self.team),
            limiter: limiter::<V, L, N>(law, self.case.scheme.positivity, &self.team.block),
            survey: survey::<V, L, N>(law, &self.case.grid),
            detail_sizes: detail_sizes::<V, L::Scalar, N>,
        }
    }
}
