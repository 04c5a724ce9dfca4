//! The kernels, specialised for a case's instruction set, law, dimension and degree.

use std::rc::Rc;

use super::adapt::details::{DetailKernel, detail_kernel};
use super::balance::BalanceKernels;
use super::diagnostics::kernel::{Diagnostics, diagnostics};
use super::diagnostics::residual::{Differences, differences};
use super::diagnostics::totals::{Integrator, integrator};
use crate::case::{Case, TimeScheme};
use crate::equations::{Law, with_law};
use crate::grid::{Band, Field, Piece};
use crate::indicator::{Detector, detail_sizes, detectors};
use crate::limiter::{Bounds, Limiter, bounds, limiter};
use crate::parallel::Team;
use crate::scheme::{OneStep, RiemannSolver, Terms, riemann_solver};
use crate::simd::{InstructionSet, Lanes, with_lanes};

/// The size of a strip's row, unless that is under 64 cells. Several of them, with their fluxes, fit any L2 cache.
/// The one-step scheme has more passes to start for each row, and is faster with twice as much.
const STRIP_BYTES: usize = 16 << 10;

pub(super) struct Kernels {
    pub set: InstructionSet,
    pub lanes: usize,
    /// A strip's width in tiles.
    pub strip: usize,
    pub terms: Terms,
    pub one_step: Option<OneStep>,
    pub detectors: Vec<Box<dyn Detector>>,
    pub limiter: Box<dyn Limiter>,
    pub bounds: Box<dyn Bounds>,
    pub diagnostics: Box<dyn Diagnostics>,
    pub integrator: Integrator,
    pub detail_sizes: fn(&Field, &[Band]) -> Vec<[f32; 3]>,
    pub norms: Box<dyn DetailKernel>,
    pub balance: BalanceKernels,
    pub riemann_solver: Box<RiemannSolver>,
    pub differences: Differences,
    /// Makes the same for another block.
    pub remake: Rc<dyn Fn(Problem) -> Kernels>,
}

impl Kernels {
    /// Makes the new values of a piece admissible, or flags them.
    pub fn screen(&mut self, state: &mut Field, piece: &Piece, flags: &mut [u8]) {
        self.limiter.screen(state, piece, flags);
        self.terms.confine_tracers(state, piece);
    }

    /// Shows them to the indicator.
    pub fn scan(&mut self, state: &Field, piece: &Piece) {
        self.detectors
            .iter_mut()
            .for_each(|detector| detector.scan(state, piece.j as usize, piece.tiles.clone()));
    }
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
            0 if const { is_built::<V, L>(0) } => self.for_points::<V, L, 1>(law),
            1 if const { is_built::<V, L>(1) } => self.for_points::<V, L, 2>(law),
            2 if const { is_built::<V, L>(2) } => self.for_points::<V, L, 3>(law),
            3 if const { is_built::<V, L>(3) } => self.for_points::<V, L, 4>(law),
            4 if const { is_built::<V, L>(4) } => self.for_points::<V, L, 5>(law),
            _ => panic!("the kernels for this case were not built; build without SHOCKLET_KERNELS"),
        }
    }

    pub fn for_points<V: Lanes, L: Law, const N: usize>(self, law: L) -> Kernels {
        let Self { case, team, set } = self;
        let bytes = STRIP_BYTES << usize::from(case.time.scheme == TimeScheme::Hancock);
        // An even number, so that no strip splits the multiwavelet indicator's batches.
        let strip =
            (bytes / (case.values_per_cell() * size_of::<V>())).max(64 / V::WIDTH).next_multiple_of(2);
        Kernels {
            set,
            lanes: V::WIDTH,
            strip,
            terms: Terms::new::<V, L, N>(law, case, &team.block, strip),
            one_step: OneStep::new::<V, L, N>(law, case),
            detectors: detectors::<V, L, N>(
                law,
                &case.indicator,
                case.scheme.has_subcells(),
                case.tracers(),
                team,
            ),
            limiter: limiter::<V, L, N>(law, &case.scheme, case.tracers(), &team.block),
            bounds: bounds::<V, L::Scalar, N>(),
            diagnostics: diagnostics::<V, L, N>(law, &self.case.grid),
            integrator: integrator::<V, L::Scalar, N>,
            detail_sizes: detail_sizes::<V, L::Scalar, N>,
            norms: detail_kernel::<V, L::Scalar, N>(case),
            balance: BalanceKernels::new::<V>(),
            riemann_solver: riemann_solver::<V, L>(law),
            differences: differences::<V>,
            remake: Rc::new(move |problem: Problem| problem.for_points::<V, L, N>(law)),
        }
    }
}

/// A developer can save compile time by naming the only kernels to build. `SHOCKLET_KERNELS=8:g2:12` keeps
/// those for eight lanes, for a gas (`g`; `m` is a mixture and `s` a scalar) in 2D, and for degrees 1 and 2.
const fn is_built<V: Lanes, L: Law>(degree: u8) -> bool {
    let Some(only) = option_env!("SHOCKLET_KERNELS") else { return true };
    let wanted = [
        (0, b'0' + V::WIDTH as u8),
        (
            1,
            if L::IS_MIXTURE {
                b'm'
            } else if L::IS_GAS {
                b'g'
            } else {
                b's'
            },
        ),
        (1, b'0' + L::DIMENSIONS as u8),
        (2, b'0' + degree),
    ];
    let (text, mut at, mut part, mut found) = (only.as_bytes(), 0, 0, 0);
    while at < text.len() {
        part += (text[at] == b':') as usize;
        let mut n = 0;
        while n < wanted.len() {
            found |= ((wanted[n].0 == part && wanted[n].1 == text[at]) as u8) << n;
            n += 1;
        }
        at += 1;
    }
    found == 0b1111
}
