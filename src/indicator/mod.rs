//! Troubled-cell indicators, one to a file.

mod auto;
mod custom;
mod details;
mod halo;
mod harten;
mod kxrcf;
mod multiwavelet;
mod outlier;
mod pairs;
mod projection;
mod stencil;
#[cfg(test)]
mod tests;
mod variable;
mod view;

use std::ops::Range;

pub(crate) use custom::Custom;
pub use custom::Indicator;
pub(crate) use multiwavelet::detail_sizes;
pub(crate) use variable::Variable;
pub use view::{Cell, Solution};

use crate::equations::Law;
use crate::grid::{Block, Field, PatchLayout, Tile};
use crate::parallel::{Halo, Team};
use crate::simd::{Lanes, Mask, set_lanes};
use crate::word::choice;
use harten::Harten;
use kxrcf::Kxrcf;
use variable::ScalarField;

choice! {
    IndicatorKind {
        Auto = "auto",
        Multiwavelet = "multiwavelet",
        Outlier = "outlier",
        Kxrcf = "kxrcf",
        Harten = "harten",
        All = "all",
        None = "none",
    }
}

impl IndicatorKind {
    /// Whether it works on an adaptive grid.
    pub fn adapts(self) -> bool {
        matches!(self, Self::Auto | Self::Multiwavelet | Self::None)
    }
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct IndicatorSettings {
    pub kind: IndicatorKind,
    /// The multiwavelet indicator's C for α, β and γ. The one mode of 1D is β.
    pub threshold: [f64; 3],
    /// Never empty, and without repeats. A scalar law has `Density` alone, which stands for u.
    pub variables: Vec<Variable>,
}

/// The bits of a cell's flag: the multiwavelet modes α, β and γ, and any other cause.
const MODE_BITS: [u8; 3] = [1, 2, 4];
pub(crate) const OTHER_BIT: u8 = 8;

/// Details below this share of a variable's size are round-off.
const ROUND_OFF: f64 = 1e-12;
/// A scalar whose range is below this share of its size is constant but for round-off.
pub(crate) const FLAT: f64 = 1e-8;

/// What an indicator has to go on once a stage's update is complete.
pub(crate) struct Input<'a> {
    /// In the units of the equilibrium, if there is one, which then looks uniform.
    pub state: &'a Field,
    /// The same as it is.
    pub solution: &'a Field,
    pub team: &'a Team,
    /// On an adaptive grid.
    pub patch_layout: Option<&'a PatchLayout>,
    pub halo: &'a mut Halo,
    /// A scalar's lowest and highest value in the domain when the step began.
    pub range: [f64; 2],
}

/// An indicator as the solver drives it.
pub(crate) trait Detector {
    /// Sees some tiles of row `j` just after their update, while they are in the cache. Cells to
    /// the left and below are up to date, and ghosts are not. The tiles start at an odd index.
    fn scan(&mut self, _state: &Field, _j: usize, _tiles: Range<usize>) {}

    /// Learns of a new adaptive grid, of which it will scan the finest level only.
    fn follow(&mut self, _patch_layout: &PatchLayout) {}

    /// Collective, after the scans: exchanges what the flags depend on. It reads no ghost that comes
    /// from another rank, so that it can overlap their exchange.
    fn communicate(&mut self, _input: &mut Input) {}

    /// Collective: sets bits in the flags, `[j][i]`, of the troubled cells.
    fn flag(&mut self, input: &mut Input, flags: &mut [u8]);

    /// Whether the flags from the end of a step serve all stages of the next.
    fn lasts_a_step(&self) -> bool {
        false
    }

    /// Whether [`Self::flag`] reads ghosts beyond physical boundaries as well as other blocks' edges.
    fn looks_beyond_boundaries(&self) -> bool {
        false
    }
}

/// An indicator, as one detector for each variable and tracer that it looks at. `subcells` says
/// whether that is what troubled cells become.
pub(crate) fn detectors<V: Lanes, L: Law, const N: usize>(
    law: L,
    settings: &IndicatorSettings,
    subcells: bool,
    tracers: usize,
    team: &Team,
) -> Vec<Box<dyn Detector>> {
    let per_variable = |detector: &dyn Fn(ScalarField) -> Box<dyn Detector>| {
        let points = Tile::<V, L, N>::POINTS;
        for_each_scalar::<V, L>(law, &settings.variables, tracers, (&team.block, points), detector)
    };
    match settings.kind {
        IndicatorKind::Auto => vec![auto::detector::<V, L, N>(law, subcells, tracers, team)],
        IndicatorKind::Multiwavelet => per_variable(&|scalar| {
            multiwavelet::detector::<V, L::Scalar, N>(scalar, settings.threshold, team)
        }),
        IndicatorKind::Outlier => per_variable(&|scalar| outlier::detector::<V, L::Scalar, N>(scalar, team)),
        IndicatorKind::Kxrcf => per_variable(&|scalar| {
            stencil::detector::<V, L, N>(scalar, Kxrcf::new(law, N - 1, &team.grid), &team.block)
        }),
        IndicatorKind::Harten => per_variable(&|scalar| {
            stencil::detector::<V, L::Scalar, N>(scalar, Harten::new(N - 1), &team.block)
        }),
        IndicatorKind::All => vec![Box::new(Everywhere)],
        IndicatorKind::None => vec![],
    }
}

/// `cells` are a block and the Gauss points of each of its cells.
fn for_each_scalar<V: Lanes, L: Law>(
    law: L,
    variables: &[Variable],
    tracers: usize,
    cells: (&Block, usize),
    detector: &dyn Fn(ScalarField) -> Box<dyn Detector>,
) -> Vec<Box<dyn Detector>> {
    let variables = variables.iter().map(|&variable| ScalarField::new::<V, L>(law, variable, cells));
    let tracers =
        (0..tracers).map(|tracer| ScalarField::tracer::<V, L::Scalar>(L::VARIABLES + tracer, cells));
    variables.chain(tracers).map(detector).collect()
}

struct Everywhere;

impl Detector for Everywhere {
    fn flag(&mut self, _: &mut Input, flags: &mut [u8]) {
        flags.fill(OTHER_BIT);
    }
}

/// Sets `bit` for the cells of a tile where the mask holds, given the flags of the tile's row.
#[inline(always)]
pub(crate) fn flag_tile<V: Lanes>(row: &mut [u8], tile: usize, mask: V::Mask, bit: u8) {
    if mask.any() {
        for lane in set_lanes(mask) {
            if let Some(flag) = row.get_mut((tile - 1) * V::WIDTH + lane) {
                *flag |= bit;
            }
        }
    }
}
