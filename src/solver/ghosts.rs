//! Readying what an update reads beside a rank's own cells: the ghosts and their marks.

use std::time::Instant;

use super::balance::Balance;
use super::mesh::exchange;
use super::stages::{Parts, Stages};
use super::timings::lap;
use crate::case::Case;
use crate::grid::{Field, Place};
use crate::parallel::{Comm, Halo};

/// Stands in the flags only until they are turned into marks.
const ENTERING_BIT: u8 = 0x40;

impl Stages {
    /// Collective: readies the next step after the state and the flags were set from outside.
    pub fn refresh(&mut self, time: f64) {
        self.state.scales = self.ranges.scales();
        self.cut.iter_mut().for_each(|cut| cut.is_loaded = false);
        self.flag_cut_cells(0);
        self.flag_borders();
        self.fill_boundaries(time, true, Parts::BOTH);
        self.share_changes(|_| {});
    }

    /// Collective: from now on keeps an equilibrium, given at the rank's own points.
    pub fn keep_balanced(&mut self, mut equilibrium: Field, case: &Case) {
        std::mem::swap(&mut self.state, &mut equilibrium);
        self.share(Parts::STATE, |_| {});
        std::mem::swap(&mut self.state, &mut equilibrium);
        self.boundaries.mirror(&mut equilibrium);
        self.balance = Some(Balance::new(equilibrium, case, self.kernels.balance));
    }

    /// Fills the ghosts beyond the domain, and notes what has `changed` since the other ranks last heard of it.
    pub fn fill_boundaries(&mut self, time: f64, begins_step: bool, changed: Parts) {
        let (mut clock, equilibrium) = (Instant::now(), self.balance.as_ref().map(|it| &it.equilibrium));
        self.boundaries.fill_for_fluxes(&mut self.state, time, &self.flags, equilibrium);
        if begins_step {
            self.find_entering_jumps();
        }
        let earlier = self.unshared.unwrap_or_default();
        let marks = (earlier.marks || changed.marks) && self.scheme.has_subcells();
        self.unshared = Some(Parts { state: earlier.state || changed.state, marks });
        self.timings.update += lap(&mut clock);
    }

    /// Collective: tells them, if that is still to do. A reduction `meanwhile` then overlaps those messages.
    pub fn share_changes(&mut self, meanwhile: impl FnOnce(&mut Halo)) {
        let changed = self.unshared.take().unwrap_or_default();
        self.show_entering(true);
        self.share(changed, meanwhile);
        self.show_entering(false);
    }

    /// Collective: a whole exchange of ghosts.
    pub fn share(&mut self, parts: Parts, meanwhile: impl FnOnce(&mut Halo)) {
        if !parts.state && !parts.marks {
            return meanwhile(&mut self.indicator_halo);
        }
        self.pack(parts);
        self.transfer(|stages, _| {
            if parts.state {
                stages.copy_ghosts();
            }
            meanwhile(&mut stages.indicator_halo);
        });
        self.unpack(parts);
    }

    /// Readies the cells that other ranks need. A mark is sent as the flag that gives it.
    pub fn pack(&mut self, parts: Parts) {
        let (mut clock, Self { mesh, halo, state, flags, .. }) = (Instant::now(), self);
        exchange::pack(
            &mesh.links,
            halo,
            parts.state.then_some(state),
            parts.marks.into(),
            |place, _, words| {
                words.fill(flags[mesh.number(place)].into());
            },
        );
        halo.exchanging += lap(&mut clock);
    }

    /// Collective: sends those off, and does other work until the other ranks' are there.
    pub fn transfer(&mut self, meanwhile: impl FnOnce(&mut Self, &dyn Fn())) {
        let mut halo = std::mem::replace(&mut self.halo, Halo::new(&Comm::serial()));
        halo.transfer(|poll| meanwhile(self, poll));
        halo.exchanging += self.halo.exchanging;
        self.halo = halo;
    }

    /// Fills the ghosts within the domain that need no message.
    pub fn copy_ghosts(&mut self) {
        let mut clock = Instant::now();
        exchange::copy_ghosts(&self.mesh.links, &mut self.state);
        self.halo.exchanging += lap(&mut clock);
    }

    /// Fills the others, and sets all marks.
    pub fn unpack(&mut self, parts: Parts) {
        let (mut clock, Self { mesh, halo, state, flags, marks, boundaries, .. }) = (Instant::now(), self);
        if parts.marks {
            marks.assign(flags);
            exchange::copy_marks(&mesh.links, marks);
            boundaries.mirror_marks(marks);
        }
        exchange::unpack(
            &mesh.links,
            halo,
            parts.state.then_some(state),
            parts.marks.into(),
            |place, _, words| {
                words.iter().for_each(|&flag| marks.mark(place, flag != 0.0));
            },
        );
        halo.exchanging += lap(&mut clock);
    }

    /// Gives ghosts to the cells at a change of level that are `marked`, or else to those that are flagged.
    pub fn fill_coarse_fine_ghosts(&mut self, marked: bool) {
        let Self { mesh, state, balance, marks, flags, kernels, .. } = self;
        let is_chosen =
            |place: Place| if marked { marks.is_marked(place) } else { flags[mesh.number(place)] != 0 };
        for field in [state].into_iter().chain(balance.as_mut().map(|it| &mut it.equilibrium)) {
            kernels.terms.mortars.fill_ghosts(field, &mesh.links.mortars, is_chosen);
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
