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

/// Resolved smooth flow stays below this detail.
const LARGE: f64 = 0.01;
/// Jumps below this are left alone.
const SMALL: f64 = 1e-5;
/// A small detail must be `CONTRAST` times those of the pairs `REACH` cells away on both sides.
const CONTRAST: f64 = 3.0;
const REACH: usize = 4;
/// A smooth slope explains a detail of up to this share of the step between the two means.
const SLOPE_SHARE: f64 = 0.02;
/// The same for a scalar on subcells, where a jump that has lost its flags overshoots.
const SCALAR_SLOPE_SHARE: f64 = 0.005;
/// A scalar whose range is below this share of its size is constant but for round-off.
const FLAT: f64 = 1e-8;

/// The square of the detail's size, negated if the slope across the pair explains the detail.
#[derive(Clone, Copy)]
struct SquaredSize<L> {
    law: L,
    slope_share: f64,
}

impl<L: Law> Measure for SquaredSize<L> {
    #[inline(always)]
    fn of<V: Lanes>(&self, [lower, upper]: [&State<V>; 2], detail: &State<V>) -> V {
        let (mut mean, mut half_step) = (*lower, *lower);
        for v in 0..L::VARIABLES {
            (mean[v], half_step[v]) = (upper[v] + lower[v], upper[v] - lower[v]);
        }
        let size = self.law.squared_change(&mean, detail);
        // The sign of a size that is too small to be flagged is never read.
        if L::IS_GAS && !size.gt(V::splat(SMALL * SMALL)).any() {
            return size;
        }
        let explained =
            V::splat(4.0 * self.slope_share * self.slope_share) * self.law.squared_change(&mean, &half_step);
        V::select(size.lt(explained), -size, size)
    }
}

struct Auto<V, L, const N: usize> {
    pairs: Pairs<V, L, SquaredSize<L>, N>,
    /// How many more cells are flagged on each side of a pair with a large detail, and with a small one.
    spreads: [isize; 2],
    lasts_a_step: bool,
}

pub(super) fn detector<V: Lanes, L: Law, const N: usize>(
    law: L,
    subcells: bool,
    team: &Team,
) -> Box<dyn Detector> {
    // Linear cells smear a weak jump so far that it overshoots beside the pair that shows it.
    // Flags for subcells last a step, and so reach one cell further.
    let linear = isize::from(N == 2);
    let (spreads, slope_share) = match (subcells, L::IS_GAS) {
        (false, _) => ([0, linear], SLOPE_SHARE),
        (true, true) => ([0, linear + 1], SLOPE_SHARE),
        (true, false) => ([1, 2], SCALAR_SLOPE_SHARE),
    };
    let pairs = Pairs::new(SquaredSize { law, slope_share }, team, REACH + 1 + spreads[1] as usize);
    Box::new(Auto::<V, L, N> { pairs, spreads, lasts_a_step: subcells })
}

impl<V: Lanes, L: Law, const N: usize> Auto<V, L, N> {
    /// Judges the faces along an axis that can flag a cell of the block.
    #[inline(always)]
    fn flag_along(&self, axis: usize, unit: f64, cells: [usize; 2], flags: &mut [u8]) {
        let (large, small) = (V::splat((LARGE * unit).powi(2)), V::splat((SMALL * unit).powi(2)));
        let (faces, spread) = (&self.pairs.faces, self.spreads[1]);
        let (plane, reach) = (faces.plane(axis), REACH * faces.step(axis));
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
                let around = V::load(&plane[at - reach..]).abs().max(V::load(&plane[at + reach..]).abs());
                let strong = signed.abs().gt(large);
                let weak = !strong & signed.gt(small) & signed.gt(V::splat(CONTRAST * CONTRAST) * around);
                for (found, spread) in [(strong, self.spreads[0]), (weak, spread)] {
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
