//! The multiwavelet indicator with nothing to set.
//!
//! It judges the detail of every pair of adjacent cells, scaled so that a jump between the two
//! gives its height: for a gas relative to the pair's own state, and for a scalar relative to its
//! range in the domain. A large detail is always troubled. A small one is troubled if it stands
//! out both from the details some cells away and from the slope across the pair.

mod mail;
mod patches;
mod rule;

use std::ops::Range;

use super::pairs::{Pairs, flag_pair};
use super::{Detector, Evidence};
use crate::equations::Law;
use crate::grid::{Atlas, Field};
use crate::parallel::Team;
use crate::simd::{Lanes, set_lanes};
use patches::Chains;
use rule::{Sensitivity, SquaredSize};

/// A scalar whose range is below this share of its size is constant but for round-off.
const FLAT: f64 = 1e-8;

struct Auto<V, L, const N: usize> {
    pairs: Pairs<V, L, SquaredSize<L>, N>,
    sensitivity: Sensitivity,
    lasts_a_step: bool,
    /// On an adaptive grid.
    chains: Option<Chains>,
}

pub(super) fn detector<V: Lanes, L: Law, const N: usize>(
    law: L,
    subcells: bool,
    team: &Team,
) -> Box<dyn Detector> {
    let sensitivity = Sensitivity::new(N - 1, L::IS_GAS, subcells);
    let pairs = Pairs::new(SquaredSize { law, sensitivity }, team, sensitivity.margin());
    Box::new(Auto::<V, L, N> { pairs, sensitivity, lasts_a_step: subcells, chains: None })
}

impl<V: Lanes, L: Law, const N: usize> Auto<V, L, N> {
    /// Judges the faces along an axis that can flag a cell of the block.
    #[inline(always)]
    fn flag_along(&self, axis: usize, rule: Sensitivity, cells: [usize; 2], flags: &mut [u8]) {
        let (faces, spread) = (&self.pairs.faces, rule.spreads[1]);
        let (plane, step) = (faces.plane(axis), faces.step(axis));
        let span = |of: usize| {
            if of == axis { -spread..cells[of] as isize + 1 + spread } else { 0..cells[of] as isize }
        };
        for j in span(1) {
            for i in span(0).step_by(V::WIDTH) {
                let at = faces.index(axis, [i, j]);
                if !rule.is_any_notable(V::load(&plane[at..])) {
                    continue;
                }
                let [strong, weak] = rule.judge::<V>(plane, at, step);
                for (found, spread) in [(strong, rule.spreads[0]), (weak, spread)] {
                    set_lanes(found)
                        .for_each(|lane| flag_pair(flags, cells, axis, [i + lane as isize, j], spread));
                }
            }
        }
    }
}

impl<V: Lanes, L: Law, const N: usize> Detector for Auto<V, L, N> {
    fn scan(&mut self, state: &Field, j: usize, tiles: Range<usize>) {
        // In a band, so many faces lie next to a ghost that all are left for later.
        if self.chains.is_none() {
            self.pairs.scan(state, j, tiles);
        }
    }

    fn follow(&mut self, atlas: &Atlas) {
        self.chains = Some(Chains::new(atlas, self.sensitivity.margin()));
    }

    fn lasts_a_step(&self) -> bool {
        self.lasts_a_step
    }

    fn confer(&mut self, evidence: &mut Evidence) {
        let (Some(chains), Some(atlas), pairs) = (&mut self.chains, evidence.atlas, &mut self.pairs) else {
            return self.pairs.confer(evidence.halo);
        };
        for (band, seats) in atlas.bands.iter().zip(&atlas.seated).filter(|(band, _)| band.halvings == 0) {
            pairs.measure_band(evidence.state, band);
            chains.take(&pairs.faces, atlas, seats);
        }
        let half = |place, axis, side| pairs.half_pair(evidence.state, place, axis, side);
        let variables = Pairs::<V, L, SquaredSize<L>, N>::variables(evidence.state);
        chains.exchange(atlas, evidence.halo, variables, &half, &|halves| pairs.join(evidence.state, halves));
    }

    fn flag(&mut self, evidence: &mut Evidence, flags: &mut [u8]) {
        let [lowest, highest] = evidence.range;
        let unit = if L::IS_GAS { 1.0 } else { (highest - lowest).max(FLAT * lowest.abs()) };
        let rule = self.sensitivity.times(unit);
        if let (Some(chains), Some(atlas)) = (&mut self.chains, evidence.atlas) {
            return chains.flag::<V>(rule, atlas, flags);
        }
        self.pairs.complete(evidence.state, evidence.halo);
        V::run(
            #[inline(always)]
            || {
                for axis in 0..L::DIMENSIONS {
                    self.flag_along(axis, rule, evidence.state.cells(), flags);
                }
            },
        )
    }
}
