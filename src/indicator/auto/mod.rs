//! The multiwavelet indicator with nothing to set.
//!
//! It judges the detail of every pair of adjacent cells, scaled so that a jump between the two
//! gives its height: for a gas relative to the pair's own state, and for a scalar relative to its
//! range in the domain. A large detail is always troubled. A small one is troubled if it stands
//! out both from the details some cells away and from the slope across the pair.

mod flags;
mod quiet;
mod rule;

use std::ops::Range;

use super::details::Details;
use super::pairs::pair_kernel;
use super::{Detector, FLAT, Input};
use crate::equations::Law;
use crate::grid::{Field, PatchLayout};
use crate::parallel::Team;
use crate::simd::Lanes;
use flags::Flagger;
use quiet::{QuietEnds, quiet_ends};
use rule::{Sensitivity, SquaredSize};

struct Auto {
    details: Details,
    /// For a gas without tracers in 2D.
    quiet: Option<Box<dyn QuietEnds>>,
    flagger: Flagger,
    sensitivity: Sensitivity,
    is_gas: bool,
    lasts_a_step: bool,
    is_adaptive: bool,
}

pub(super) fn detector<V: Lanes, L: Law, const N: usize>(
    law: L,
    subcells: bool,
    tracers: usize,
    team: &Team,
) -> Box<dyn Detector> {
    let sensitivity = Sensitivity::new(N - 1, L::IS_GAS, subcells);
    let kernel = pair_kernel::<V, L, N>(SquaredSize { law, sensitivity }, tracers);
    let quiet = match tracers {
        0 if const { L::IS_GAS && !L::IS_MIXTURE && L::DIMENSIONS == 2 } => {
            Some(quiet_ends::<V, L, N>(law, sensitivity.negligible()))
        }
        _ => None,
    };
    let details = Details::new(kernel, team, V::WIDTH, sensitivity.margin());
    let flagger = Flagger::new::<V>(&details.faces);
    Box::new(Auto {
        details,
        quiet,
        flagger,
        sensitivity,
        is_gas: L::IS_GAS,
        lasts_a_step: subcells,
        is_adaptive: false,
    })
}

impl Detector for Auto {
    fn scan(&mut self, state: &Field, j: usize, tiles: Range<usize>) {
        // In a band, so many faces lie next to a ghost that all are left for later.
        if !self.is_adaptive {
            let mut busy = state.fluid_span(j as isize, tiles.clone());
            if let Some(quiet) = self.quiet.as_mut().filter(|_| !busy.is_empty()) {
                busy = quiet.trim(state, j, busy);
            }
            self.details.scan(state, j, tiles, busy);
        }
    }

    fn follow(&mut self, patch_layout: &PatchLayout) {
        self.details.follow(patch_layout);
        self.is_adaptive = true;
    }

    fn lasts_a_step(&self) -> bool {
        self.lasts_a_step
    }

    fn communicate(&mut self, input: &mut Input) {
        self.quiet.iter_mut().for_each(|quiet| quiet.forget());
        input.patch_layout.inspect(|layout| self.details.scan_bands(input.state, layout));
        self.details.exchange(input.state, input.halo);
    }

    fn flag(&mut self, input: &mut Input, flags: &mut [u8]) {
        let [lowest, highest] = input.range;
        let unit = if self.is_gas { 1.0 } else { (highest - lowest).max(FLAT * lowest.abs()) };
        self.flagger.flag(&self.details.faces, self.sensitivity.times(unit), input, flags);
        // Faces that the next scans skip then cost nothing at all.
        if !self.is_adaptive {
            self.details.faces.clear();
        }
    }
}
