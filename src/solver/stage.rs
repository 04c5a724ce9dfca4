//! A Runge–Kutta stage from start to end: update, detect, limit, and refresh the ghosts.

use std::time::Instant;

use super::Timings;
use super::adapt::Patchwork;
use super::balance::Balance;
use super::boundary::Boundaries;
use super::kernels::Kernels;
use super::sweep::{Blend, Sweep, Upkeep};
use super::timings::lap;
use crate::case::Case;
use crate::grid::{Atlas, Band, Field, Marks, Pins, Seat};
use crate::indicator::Evidence;
use crate::limiter::{Allowed, Scheme};
use crate::parallel::{Halo, Team};

/// Stands in the flags only until they are turned into marks.
const ENTERING_BIT: u8 = 0x40;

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
    scheme: Scheme,
    allowed: Allowed,
    /// The cells that count as troubled in this step because a jump enters them through the boundary.
    entering: Vec<usize>,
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
            bands: state.strips(kernels.strip),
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
    fn detects(&self, is_last: bool) -> bool {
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
        let scans = detects && balance.is_none();
        let mut upkeep = Upkeep { blend, pins: pins[0], balance: balance.as_ref(), scans, timings };
        let (outer, inner) = bands.split_at(bands.partition_point(|band| !band.is_inner));
        sweep.update(state, flags, outer, &mut upkeep);
        if let Some((mail, links)) = mail {
            mail.pack(links, Some(state), flags);
            halo.swap(&mut mail.parcels, || sweep.update(state, flags, inner, &mut upkeep));
        }
        timings.sweeps += started.elapsed() - (halo.exchanging - exchanging);
        timings.stages += 1;
        match patchwork {
            Some(patchwork) => patchwork.deliver(halo, Some(state), flags, with_marks.then_some(marks)),
            None => self.share(true, with_marks),
        }
        if !detects {
            self.show_entering(false);
        }
    }

    /// Collective: takes the place of [`Self::update`] for a state that was sampled.
    pub fn scan(&mut self) {
        let Self { kernels, state, flags, balance, bands, .. } = self;
        flags.fill(0);
        for (band, piece) in bands.iter().flat_map(|band| band.own_pieces().map(move |piece| (band, piece))) {
            kernels.limiter.screen(state, &piece, flags);
            if balance.is_none() && band.halvings == 0 {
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
        if let Some(relative) = relative {
            let pieces = self.bands.iter().filter(|band| band.halvings == 0).flat_map(Band::own_pieces);
            pieces.for_each(|piece| self.kernels.scan(relative, &piece));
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
    fn bounds(&self, is_last: bool) -> Option<[f64; 2]> {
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

    /// Collective: readies the next step after the state and the flags were set from outside.
    pub fn refresh(&mut self, time: f64) {
        self.prepare(time, true, [true; 2]);
    }

    /// `changed` tells of the state and of the flags, since the other ranks last heard of them.
    fn prepare(&mut self, time: f64, begins_step: bool, changed: [bool; 2]) {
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
    fn share(&mut self, with_state: bool, with_marks: bool) {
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
    fn stand_in_for_other_levels(&mut self, marked: bool) {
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

    fn show_entering(&mut self, is_shown: bool) {
        for &cell in &self.entering {
            self.flags[cell] = self.flags[cell] & !ENTERING_BIT | if is_shown { ENTERING_BIT } else { 0 };
        }
    }

    /// Forgets all that names a place in the field.
    pub fn forget_places(&mut self) {
        self.entering.clear();
    }
}
