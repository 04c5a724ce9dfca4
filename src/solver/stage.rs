//! A Runge–Kutta stage from start to end: update, detect, limit, and refresh the ghosts.

use std::time::Instant;

use super::Timings;
use super::adapt::Patchwork;
use super::balance::Balance;
use super::boundary::Boundaries;
use super::fringe::Fringe;
use super::kernels::Kernels;
use super::sweep::{Blend, Sweep, Upkeep};
use super::timings::lap;
use crate::case::Case;
use crate::grid::{Atlas, Band, Field, Marks, Pins, Seat};
use crate::indicator::Evidence;
use crate::limiter::{Allowed, Scheme};
use crate::parallel::{Halo, Team};

/// One rank's state, and all that acts on it. Between stages the ghosts are ready for the next update.
pub(super) struct Stages {
    pub team: Team,
    pub halo: Halo,
    pub kernels: Kernels,
    pub boundaries: Boundaries,
    pub state: Field,
    /// Those of the latest stage, `[j][i]`.
    pub flags: Vec<u8>,
    /// The cells and ghosts that the next update takes for subcells.
    pub marks: Marks,
    /// In the order of a sweep.
    pub bands: Vec<Band>,
    /// Another order, for a uniform block whose edges go to other ranks.
    fringe: Option<Fringe>,
    /// On an adaptive grid.
    pub patchwork: Option<Patchwork>,
    pub balance: Option<Balance>,
    /// At the Gauss points, if it varies.
    pub gravity: Option<Field>,
    /// A scalar's lowest and highest value when the step began.
    pub range: [f64; 2],
    /// Whether each of a scalar's bounds holds after every stage, or only after the step.
    pub strict: [bool; 2],
    /// Whether a mean has passed each of them since this was last cleared.
    pub breached: [bool; 2],
    pub timings: Timings,
    pub scheme: Scheme,
    pub allowed: Allowed,
    /// The cells that count as troubled in this step because a jump enters them through the boundary.
    pub entering: Vec<usize>,
}

impl Stages {
    /// Collective. The state starts as zeros.
    pub fn new(case: &Case, team: Team, kernels: Kernels) -> Self {
        let (mut boundaries, is_uniform) = (Boundaries::new(case), case.adapt.is_none());
        let halo = if is_uniform { Halo::new(&team) } else { Halo::unlinked(&team.comm) };
        if is_uniform {
            boundaries.border_block(&team.block, &halo);
        }
        let state =
            Field::new(&team.block, case.grid.dimensions, super::values_per_cell(case), kernels.lanes);
        Self {
            flags: vec![0; team.block.cell_count()],
            marks: Marks::new(&team.block, kernels.lanes),
            bands: state.whole().strips(kernels.strip),
            fringe: Fringe::new(&state, kernels.strip, &halo, Marks::new(&team.block, kernels.lanes)),
            patchwork: None,
            balance: None,
            gravity: None,
            range: [0.0; 2],
            strict: [true; 2],
            breached: [false; 2],
            timings: Timings::default(),
            scheme: case.scheme,
            allowed: case.allowed(),
            entering: Vec::with_capacity(2 * (team.block.cells[0] + team.block.cells[1])),
            boundaries,
            state,
            team,
            halo,
            kernels,
        }
    }

    pub fn atlas(&self) -> Option<&Atlas> {
        self.patchwork.as_ref().map(|patchwork| &patchwork.atlas)
    }

    /// The flags of the rank's cells, in their order.
    pub fn read_flags(&self, flags: &mut Vec<u8>) {
        let (Some(atlas), width) = (self.atlas(), self.state.cells()[0]) else {
            return flags.clone_from(&self.flags);
        };
        flags.clear();
        atlas
            .seats
            .iter()
            .flat_map(Seat::rows)
            .for_each(|(j, columns)| flags.extend_from_slice(&self.flags[j * width..][columns]));
    }

    /// The inverse of that.
    pub fn write_flags(&mut self, mut flags: &[u8]) {
        let (Some(patchwork), width) = (&self.patchwork, self.state.cells()[0]) else {
            return self.flags.copy_from_slice(flags);
        };
        for (j, columns) in patchwork.atlas.seats.iter().flat_map(Seat::rows) {
            self.flags[j * width..][columns.clone()]
                .copy_from_slice(flags.split_off(..columns.len()).expect("each cell has a flag"));
        }
    }

    /// Whether the indicator looks at a stage, given whether that ends the step.
    pub fn detects(&self, is_last: bool) -> bool {
        is_last || !self.kernels.detectors.iter().all(|detector| detector.lasts_a_step())
    }

    /// Collective: from now on keeps an equilibrium, given at the rank's own points.
    pub fn keep_balanced(&mut self, mut equilibrium: Field, variables: usize) {
        match &mut self.patchwork {
            Some(patchwork) => patchwork.exchange(&mut self.halo, Some(&mut equilibrium), &self.flags, None),
            None => self.halo.exchange(&mut equilibrium, 1),
        }
        self.boundaries.mirror(&mut equilibrium);
        self.balance = Some(Balance::new(equilibrium, variables));
    }

    /// Collective: the first half of a stage, after which the ghosts within the domain are up to date.
    pub fn update(&mut self, blend: Blend, dt: f64, is_last: bool) {
        let (started, detects, exchanging) = (Instant::now(), self.detects(is_last), self.halo.exchanging);
        // Flags that no indicator will change travel with the state.
        let with_marks = !detects && self.scheme.has_subcells();
        if detects {
            self.flags.fill(0);
        } else {
            self.show_entering(true);
        }
        let Self {
            kernels,
            state,
            timings,
            flags,
            balance,
            bands,
            marks,
            gravity,
            fringe,
            patchwork,
            halo,
            team,
            ..
        } = self;
        let mut sweep = Sweep {
            kernels,
            dimensions: team.grid.dimensions,
            dt,
            troubled: marks,
            gravity: gravity.as_ref(),
        };
        let none = Pins::default();
        let (pins, mail) = patchwork
            .as_mut()
            .map_or(([&none; 2], None), |it| (it.pins.each_ref(), Some((&mut it.mail, &it.links))));
        if let Some(balance) = balance {
            sweep.update_equilibrium(balance, bands, pins[1]);
        }
        let scans = detects && balance.is_none() && fringe.is_none();
        let mut upkeep = Upkeep { blend, pins: pins[0], balance: balance.as_ref(), scans, timings };
        let mut go = |state: &mut Field, flags: &mut [u8], bands: &[Band], poll: &dyn Fn()| {
            sweep.update(state, flags, bands, &mut upkeep, poll)
        };
        if let Some((mail, links)) = mail {
            let (outer, inner) = bands.split_at(bands.partition_point(|band| !band.is_inner));
            go(state, flags, outer, &|| {});
            mail.pack(links, Some(state), flags);
            halo.swap(&mut mail.packets, |poll| go(state, flags, inner, poll));
        } else if let Some(fringe) = fringe {
            fringe.sweep(state, |state, band| go(state, flags, std::slice::from_ref(band), &|| {}));
            if with_marks {
                fringe.marks.assign(flags);
                halo.pack(&(&mut *state, &mut fringe.marks));
            } else {
                halo.pack(state);
            }
            fringe.swap(state);
            halo.transfer(|poll| go(state, flags, &fringe.rest, poll));
            fringe.swap(state);
        } else {
            go(state, flags, bands, &|| {});
        }
        timings.sweeps += started.elapsed() - (halo.exchanging - exchanging);
        timings.stages += 1;
        match patchwork {
            Some(patchwork) => patchwork.deliver(halo, Some(state), flags, with_marks.then_some(marks)),
            None if fringe.is_none() => self.share(true, with_marks),
            None if with_marks => {
                marks.assign(flags);
                halo.unpack(&mut (state, marks));
            }
            None => halo.unpack(state),
        }
        if !detects {
            self.show_entering(false);
        }
    }

    /// Collective: takes the place of [`Self::update`] for a state that was sampled.
    pub fn scan(&mut self) {
        let Self { kernels, state, flags, balance, bands, fringe, .. } = self;
        flags.fill(0);
        for (band, piece) in bands.iter().flat_map(|band| band.own_pieces().map(move |piece| (band, piece))) {
            kernels.limiter.screen(state, &piece, flags);
            if balance.is_none() && fringe.is_none() && band.halvings == 0 {
                kernels.scan(state, &piece);
            }
        }
        self.share(true, false);
    }

    /// Collective: the second half of a stage that has reached `time`. Returns the first cell whose
    /// mean is not positive, or not within the bounds.
    pub fn limit(&mut self, time: f64, is_last: bool) -> Option<usize> {
        let detects = self.detects(is_last);
        let has_ghosts = detects && self.detect(time);
        let (mut clock, acts) = (Instant::now(), self.kernels.limiter.acts_after_the_update());
        if acts {
            self.stand_in_for_other_levels(false);
        }
        let equilibrium = self.balance.as_ref().map(|it| &it.equilibrium);
        if acts && !has_ghosts {
            self.boundaries.fill_for_limiting(&mut self.state, time, Some(&self.flags), equilibrium);
        }
        let hopeless = self.kernels.limiter.limit(&mut self.state, &mut self.flags, equilibrium);
        let outside = self.enforce_bounds(is_last);
        self.timings.limiter += lap(&mut clock);
        self.prepare(time, is_last, [acts || self.scheme.bounds.is_some(), detects]);
        hopeless.or(outside)
    }

    /// Sets the flags. Returns whether that took the ghosts beyond the boundaries.
    fn detect(&mut self, time: f64) -> bool {
        let (started, messages) = (Instant::now(), self.halo.exchanging + self.halo.reducing);
        let all_ghosts = self.kernels.detectors.iter().any(|detector| detector.looks_beyond_boundaries());
        if all_ghosts {
            self.boundaries.fill_for_limiting(
                &mut self.state,
                time,
                None,
                self.balance.as_ref().map(|it| &it.equilibrium),
            );
        }
        let relative = self.balance.as_mut().map(|balance| balance.relative(&self.state));
        // The indicator takes the rows in their order, which a fringe does not keep.
        if let Some(unscanned) = relative.or(self.fringe.as_ref().map(|_| &self.state)) {
            let pieces = self.bands.iter().filter(|band| band.halvings == 0).flat_map(Band::own_pieces);
            pieces.for_each(|piece| self.kernels.scan(unscanned, &piece));
        }
        let (state, solution) = (relative.unwrap_or(&self.state), &self.state);
        let atlas = self.patchwork.as_ref().map(|patchwork| &patchwork.atlas);
        let mut evidence =
            Evidence { state, solution, team: &self.team, atlas, halo: &mut self.halo, range: self.range };
        self.kernels.detectors.iter_mut().for_each(|detector| detector.flag(&mut evidence, &mut self.flags));
        self.timings.indicator +=
            started.elapsed().saturating_sub(self.halo.exchanging + self.halo.reducing - messages);
        all_ghosts
    }

    /// The bounds that hold after a stage.
    pub fn bounds(&self, is_last: bool) -> Option<[f64; 2]> {
        let (given, none) = (self.scheme.bounds?, [f64::NEG_INFINITY, f64::INFINITY]);
        Some([0, 1].map(|side| if is_last || self.strict[side] { given[side] } else { none[side] }))
    }

    fn enforce_bounds(&mut self, is_last: bool) -> Option<usize> {
        let (bounds, size) = (self.bounds(is_last)?, self.range[0].abs().max(self.range[1].abs()));
        let subcells = self.scheme.has_subcells().then_some(&self.flags[..]);
        let breaches = self.kernels.bounds.enforce(&mut self.state, bounds, size, subcells);
        self.breached = [0, 1].map(|side| self.breached[side] || breaches[side].is_some());
        breaches.into_iter().flatten().min()
    }
}
