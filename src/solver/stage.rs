//! A stage from start to end: update, detect, limit, and refresh the ghosts.

use std::rc::Rc;
use std::time::Instant;

use super::balance::Balance;
use super::stages::{Parts, Stages};
use super::sweep::{Blend, Sweep};
use super::timings::lap;
use crate::grid::Band;
use crate::indicator::Input;
use crate::limiter::Allowed;
use crate::scheme::{Fields, Step};

impl Stages {
    /// Before an update: reconstructs the subcells of the present state.
    pub fn reconstruct(&mut self) {
        if self.scheme.has_subcells() {
            let mut clock = Instant::now();
            self.fill_coarse_fine_ghosts(true);
            let equilibrium = self.balance.as_ref().map(Balance::at_rest);
            self.kernels.terms.reconstruct_subcells(Fields {
                state: &self.state,
                equilibrium,
                troubled: &self.marks,
            });
            self.timings.limiter += lap(&mut clock);
        }
    }

    /// Collective: updates all cells, and then the ghosts within the domain. The stage may be a step's first.
    pub fn update(&mut self, blend: Blend, step @ Step { is_last, .. }: Step, is_first: bool) {
        self.solve_mortars(is_first);
        self.solve_viscous_edges(step.time);
        let (detects, bands) = (self.detects(is_last), Rc::clone(&self.mesh.sweep));
        let (outer, inner) = bands.split_at(bands.partition_point(|band| !band.is_inner));
        // Flags that no indicator will change are sent with the state.
        let parts = Parts { state: true, marks: !detects && self.scheme.has_subcells() };
        if detects && !self.keeps_flags {
            self.flags.fill(0);
        }
        self.show_entering(!detects);
        // The diagnostics take rows in pairs, and need their final values.
        let is_final =
            is_last && !self.kernels.limiter.acts_after_the_update() && self.scheme.bounds.is_none();
        self.is_examined = is_final && self.mesh.edge_sweep.is_none();
        let is_calm =
            self.balance.as_ref().is_some_and(|it| self.marks.count() + it.at_rest().unbalanced.count() == 0);
        let mut sweep = Sweep {
            is_calm,
            blend,
            step,
            scans: detects && self.scans_in_the_sweep(),
            examines: self.is_examined,
        };
        for (n, band) in outer.iter().enumerate() {
            self.mesh.edge_sweep.iter_mut().for_each(|edges| edges.hold(n, &self.state));
            self.sweep(band, &mut sweep, &|| {});
            self.mesh.edge_sweep.iter_mut().for_each(|edges| edges.hide(n, &mut self.state));
        }
        self.swap_held_edges();
        self.pack(parts);
        self.swap_held_edges();
        self.transfer(|stages, poll| {
            inner.iter().for_each(|band| stages.sweep(band, &mut sweep, poll));
            stages.swap_held_edges();
            stages.copy_ghosts();
            if detects && !stages.looks_beyond_boundaries() && stages.mesh.team.comm.size() > 1 {
                stages.consult(None);
            }
        });
        self.unpack(parts);
        self.show_entering(false);
        self.timings.stages += 1;
    }

    /// Collective: takes the place of [`Self::update`] for a state that was sampled.
    pub fn scan(&mut self) {
        let (scans, Self { kernels, state, flags, mesh, .. }) = (self.scans_in_the_sweep(), &mut *self);
        flags.fill(0);
        for (band, piece) in
            mesh.bands.iter().flat_map(|band| band.own_pieces().map(move |piece| (band, piece)))
        {
            kernels.screen(state, &piece, flags);
            if scans && band.halvings == 0 {
                kernels.scan(state, &piece);
            }
        }
        self.share(Parts::STATE, |_| {});
    }

    /// Collective: the second half of a stage that has reached `time`. It adds to the
    /// [`Self::inadmissible`] cells. After a last stage, [`Self::share_changes`] must follow.
    pub fn limit(&mut self, time: f64, is_last: bool) {
        let (detects, acts) = (self.detects(is_last), self.kernels.limiter.acts_after_the_update());
        let has_ghosts = detects && self.detect(time);
        let mut clock = Instant::now();
        if acts {
            self.fill_coarse_fine_ghosts(false);
        }
        let equilibrium = self.balance.as_ref().map(|it| &it.equilibrium);
        if acts && !has_ghosts {
            self.boundaries.fill_for_limiting(&mut self.state, time, Some(&self.flags), equilibrium);
        }
        self.kernels.limiter.limit(
            &mut self.state,
            &mut self.flags,
            self.balance.as_ref().map(Balance::at_rest),
            &mut self.inadmissible,
        );
        self.kernels.terms.take_inadmissible(&mut self.inadmissible);
        self.enforce_bounds(is_last);
        self.timings.limiter += lap(&mut clock);
        self.fill_boundaries(
            time,
            is_last,
            Parts { state: acts || self.scheme.bounds.is_some(), marks: detects },
        );
        if !is_last {
            self.share_changes(|_| {});
        }
    }

    fn solve_mortars(&mut self, is_first: bool) {
        let (mut clock, allowed) =
            (Instant::now(), self.bounds(is_first).map_or(self.allowed, Allowed::Between));
        let equilibrium = self.balance.as_ref().map(Balance::at_rest);
        let fields = Fields { state: &self.state, equilibrium, troubled: &self.marks };
        self.kernels.terms.solve_mortars(fields, &self.mesh.links.mortars, allowed);
        self.timings.update += lap(&mut clock);
    }

    fn swap_held_edges(&mut self) {
        self.mesh.edge_sweep.iter_mut().for_each(|edges| edges.swap(&mut self.state));
    }

    fn looks_beyond_boundaries(&self) -> bool {
        self.kernels.detectors.iter().any(|detector| detector.looks_beyond_boundaries())
    }

    /// Sets the flags. Returns whether that took the ghosts beyond the boundaries.
    fn detect(&mut self, time: f64) -> bool {
        let all_ghosts = self.looks_beyond_boundaries();
        if all_ghosts {
            let equilibrium = self.balance.as_ref().map(|it| &it.equilibrium);
            self.boundaries.fill_for_limiting(&mut self.state, time, None, equilibrium);
        }
        let mut flags = std::mem::take(&mut self.flags);
        self.consult(Some(&mut flags));
        self.state.solids().inspect(|solids| solids.clear_flags(&mut flags));
        (self.flags, self.has_communicated) = (flags, false);
        self.flag_borders();
        all_ghosts
    }

    /// Collective: lets the indicator send its messages if it has not yet, and set any `flags`.
    fn consult(&mut self, flags: Option<&mut [u8]>) {
        let (started, has_scanned, halo) =
            (Instant::now(), self.scans_in_the_sweep(), &mut self.indicator_halo);
        let messages = halo.exchanging + halo.reducing;
        let state = self.balance.as_mut().map_or(&self.state, |balance| balance.relative(&self.state));
        let (team, patch_layout) = (&self.mesh.team, self.mesh.layout.as_ref());
        let mut input =
            Input { state, solution: &self.state, team, patch_layout, halo, range: self.scalar.range };
        if !std::mem::replace(&mut self.has_communicated, true) {
            let unscanned = self.mesh.bands.iter().filter(|band| band.halvings == 0 && !has_scanned);
            unscanned.flat_map(Band::own_pieces).for_each(|piece| self.kernels.scan(state, &piece));
            self.kernels.detectors.iter_mut().for_each(|detector| detector.communicate(&mut input));
        }
        if let Some(flags) = flags {
            self.kernels.detectors.iter_mut().for_each(|detector| detector.flag(&mut input, flags));
        }
        self.timings.indicator +=
            started.elapsed().saturating_sub(halo.exchanging + halo.reducing - messages);
    }

    /// Scales a scalar to the bounds that hold after a stage. Returns the first cell whose mean is below them,
    /// and the first whose mean is above.
    pub fn scale_to_bounds(&mut self, is_last: bool) -> Option<[Option<usize>; 2]> {
        let (bounds, [lowest, highest]) = (self.bounds(is_last)?, self.scalar.range);
        let subcells = self.scheme.has_subcells().then_some(&self.flags[..]);
        Some(self.kernels.bounds.enforce(&mut self.state, bounds, lowest.abs().max(highest.abs()), subcells))
    }

    fn enforce_bounds(&mut self, is_last: bool) {
        let Some(breaches) = self.scale_to_bounds(is_last) else { return };
        self.scalar.breached = [0, 1].map(|side| self.scalar.breached[side] || breaches[side].is_some());
        self.inadmissible.extend(breaches.into_iter().flatten());
    }
}
