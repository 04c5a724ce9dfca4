//! Readying all that an update reads beside a rank's own cells: ghosts, marks, and the fluxes between levels.

use std::time::Instant;

use super::stage::Stages;
use super::timings::lap;
use crate::limiter::Allowed;

/// Stands in the flags only until they are turned into marks.
const ENTERING_BIT: u8 = 0x40;

impl Stages {
    /// Collective: readies the next step after the state and the flags were set from outside.
    pub fn refresh(&mut self, time: f64) {
        self.prepare(time, true, [true; 2]);
    }

    /// `changed` tells of the state and of the flags, since the other ranks last heard of them.
    pub fn prepare(&mut self, time: f64, begins_step: bool, changed: [bool; 2]) {
        let (mut clock, equilibrium) = (Instant::now(), self.balance.as_ref().map(|it| &it.equilibrium));
        self.boundaries.fill_for_fluxes(&mut self.state, time, &self.flags, equilibrium);
        if begins_step {
            self.find_entering_jumps();
        }
        self.timings.update += lap(&mut clock);
        self.show_entering(true);
        self.share(changed[0], changed[1] && self.scheme.has_subcells());
        self.show_entering(false);
        lap(&mut clock);
        if self.scheme.has_subcells() {
            self.boundaries.mirror_marks(&mut self.marks);
            self.stand_in_for_other_levels(true);
        }
        let allowed = self.bounds(begins_step).map_or(self.allowed, Allowed::Between);
        if let Some(patchwork) = &mut self.patchwork {
            let fields = [&self.state].into_iter().chain(self.balance.as_ref().map(|it| &it.equilibrium));
            patchwork.pin_fluxes(fields, &self.marks, allowed, &mut *self.kernels.crossing);
        }
        self.timings.update += lap(&mut clock);
    }

    /// Collective: brings the ghosts of the state up to date, or the marks from the flags, or both at once.
    pub fn share(&mut self, with_state: bool, with_marks: bool) {
        let Self { state, marks, flags, halo, .. } = self;
        match (&mut self.patchwork, with_state, with_marks) {
            (_, false, false) => {}
            (Some(patchwork), ..) => {
                patchwork.exchange(halo, with_state.then_some(state), flags, with_marks.then_some(marks))
            }
            (None, true, false) => halo.exchange(state, 1),
            (None, _, true) => {
                marks.assign(flags);
                if with_state { halo.exchange(&mut (state, marks), 1) } else { halo.exchange(marks, 1) }
            }
        }
    }

    /// Gives ghosts to the cells at a change of level that are marked, or else to those that are flagged.
    pub fn stand_in_for_other_levels(&mut self, marked: bool) {
        let Some(patchwork) = &self.patchwork else { return };
        let (width, Self { marks, flags, .. }) = (self.state.cells()[0], &*self);
        let is_chosen = |place @ [i, j]: [isize; 2]| {
            if marked { marks.is_marked(place) } else { flags[j as usize * width + i as usize] != 0 }
        };
        let chosen = patchwork.chosen(is_chosen);
        for field in [&mut self.state].into_iter().chain(self.balance.as_mut().map(|it| &mut it.equilibrium))
        {
            patchwork.stand_in(&chosen, field);
        }
    }

    /// An indicator that looks once a step would find these a step too late.
    fn find_entering_jumps(&mut self) {
        self.entering.clear();
        if !self.detects(false) && !self.kernels.detectors.is_empty() {
            self.entering.extend(self.boundaries.cells_at_jumps(&self.state));
        }
    }

    pub fn show_entering(&mut self, is_shown: bool) {
        for &cell in &self.entering {
            self.flags[cell] = self.flags[cell] & !ENTERING_BIT | if is_shown { ENTERING_BIT } else { 0 };
        }
    }
}
