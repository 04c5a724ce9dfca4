//! The multiwavelet indicator with nothing to set.
//!
//! It judges the detail of every pair of adjacent cells, scaled so that a jump between the two
//! gives its height: for a gas relative to the pair's own state, and for a scalar relative to its
//! range in the domain. A large detail is always troubled. A small one is troubled if it stands
//! out both from the details some cells away and from the slope across the pair.

use std::ops::Range;

use super::pairs::{Measure, Pairs, flag_pair};
use super::{Detector, Evidence};
use crate::equations::{Law, State};
use crate::grid::Field;
use crate::parallel::Team;
use crate::simd::{Lanes, Mask, set_lanes};

/// A small detail must be `CONTRAST` times those of the pairs `REACH` cells away on both sides.
const CONTRAST: f64 = 3.0;
const REACH: usize = 4;
/// In the noise behind a shock two pairs are often small by chance, and these four seldom are.
const CALM: [usize; 4] = [3, 4, 5, 6];
/// A scalar whose range is below this share of its size is constant but for round-off.
const FLAT: f64 = 1e-8;

/// What counts as a jump.
#[derive(Clone, Copy)]
struct Sensitivity {
    /// Resolved smooth flow stays below this detail.
    large: f64,
    /// Jumps below this are left alone.
    small: f64,
    /// A smooth slope explains a detail of up to this share of the step between the two means.
    slope_share: f64,
    /// Whether a small detail must also stand out from all of [`CALM`] on one side.
    needs_calm: bool,
    /// How many more cells are flagged on each side of a pair with a large detail, and with a small one.
    spreads: [isize; 2],
}

impl Sensitivity {
    fn new(degree: usize, is_gas: bool, subcells: bool) -> Self {
        if !subcells {
            // Linear cells smear a weak jump so far that it overshoots beside the pair that shows it.
            return Self {
                large: 0.01,
                small: 1e-5,
                slope_share: 0.02,
                needs_calm: false,
                spreads: [0, isize::from(degree == 1)],
            };
        }
        // A jump overshoots as soon as it loses its flags, and these must last a step. Higher
        // degrees leave less detail in smooth flow, and so can afford to look closer.
        let (large, small, slope_share) = match degree {
            1 if is_gas => (0.01, 1e-4, 0.02),
            2 if is_gas => (0.01, 1e-4, 0.005),
            1 | 2 => (0.005, 1e-4, 0.005),
            _ if is_gas => (0.003, 1e-5, 0.005),
            3 => (0.001, 1e-5, 0.005),
            _ => (0.0003, 1e-5, 0.005),
        };
        Self { large, small, slope_share, needs_calm: is_gas, spreads: [1, 2] }
    }
}

/// The square of the detail's size, negated if the slope across the pair explains the detail.
#[derive(Clone, Copy)]
struct SquaredSize<L> {
    law: L,
    sensitivity: Sensitivity,
}

impl<L: Law> Measure for SquaredSize<L> {
    #[inline(always)]
    fn of<V: Lanes>(&self, [lower, upper]: [&State<V>; 2], detail: &State<V>) -> V {
        let Sensitivity { small, slope_share, .. } = self.sensitivity;
        let (mut mean, mut half_step) = (*lower, *lower);
        for v in 0..L::VARIABLES {
            (mean[v], half_step[v]) = (upper[v] + lower[v], upper[v] - lower[v]);
        }
        let size = self.law.squared_change(&mean, detail);
        // The sign of a size that is too small to be flagged is never read.
        if L::IS_GAS && !size.gt(V::splat(small * small)).any() {
            return size;
        }
        let explained =
            V::splat(4.0 * slope_share * slope_share) * self.law.squared_change(&mean, &half_step);
        V::select(size.lt(explained), -size, size)
    }
}

struct Auto<V, L, const N: usize> {
    pairs: Pairs<V, L, SquaredSize<L>, N>,
    sensitivity: Sensitivity,
    lasts_a_step: bool,
}

pub(super) fn detector<V: Lanes, L: Law, const N: usize>(
    law: L,
    subcells: bool,
    team: &Team,
) -> Box<dyn Detector> {
    let sensitivity = Sensitivity::new(N - 1, L::IS_GAS, subcells);
    let margin = if sensitivity.needs_calm { CALM[3] } else { REACH } + 1 + sensitivity.spreads[1] as usize;
    let pairs = Pairs::new(SquaredSize { law, sensitivity }, team, margin);
    Box::new(Auto::<V, L, N> { pairs, sensitivity, lasts_a_step: subcells })
}

impl<V: Lanes, L: Law, const N: usize> Auto<V, L, N> {
    /// Judges the faces along an axis that can flag a cell of the block.
    #[inline(always)]
    fn flag_along(&self, axis: usize, unit: f64, cells: [usize; 2], flags: &mut [u8]) {
        let Sensitivity { large, small, needs_calm, spreads, .. } = self.sensitivity;
        let (large, small) = (V::splat((large * unit).powi(2)), V::splat((small * unit).powi(2)));
        let (faces, spread) = (&self.pairs.faces, spreads[1]);
        let (plane, step) = (faces.plane(axis), faces.step(axis));
        let span = |of: usize| {
            if of == axis { -spread..cells[of] as isize + 1 + spread } else { 0..cells[of] as isize }
        };
        for j in span(1) {
            for i in span(0).step_by(V::WIDTH) {
                let at = faces.index(axis, [i, j]);
                let signed = V::load(&plane[at..]);
                if !signed.abs().gt(small).any() {
                    continue;
                }
                let mut around = V::load(&plane[at - REACH * step..])
                    .abs()
                    .max(V::load(&plane[at + REACH * step..]).abs());
                if needs_calm {
                    let mut sides = [V::zero(); 2];
                    for away in CALM {
                        sides[0] = sides[0].max(V::load(&plane[at - away * step..]).abs());
                        sides[1] = sides[1].max(V::load(&plane[at + away * step..]).abs());
                    }
                    around = around.max(sides[0].min(sides[1]));
                }
                let strong = signed.abs().gt(large);
                let weak = !strong & signed.gt(small) & signed.gt(V::splat(CONTRAST * CONTRAST) * around);
                for (found, spread) in [(strong, spreads[0]), (weak, spread)] {
                    set_lanes(found)
                        .for_each(|lane| flag_pair(flags, cells, axis, [i + lane as isize, j], spread));
                }
            }
        }
    }
}

impl<V: Lanes, L: Law, const N: usize> Detector for Auto<V, L, N> {
    fn scan(&mut self, state: &Field, j: usize, tiles: Range<usize>) {
        self.pairs.scan(state, j, tiles);
    }

    fn lasts_a_step(&self) -> bool {
        self.lasts_a_step
    }

    fn flag(&mut self, evidence: &mut Evidence, flags: &mut [u8]) {
        self.pairs.complete(evidence.state, evidence.halo);
        let [lowest, highest] = evidence.range;
        let unit = if L::IS_GAS { 1.0 } else { (highest - lowest).max(FLAT * lowest.abs()) };
        V::run(
            #[inline(always)]
            || {
                for axis in 0..L::DIMENSIONS {
                    self.flag_along(axis, unit, evidence.state.cells(), flags);
                }
            },
        )
    }
}
