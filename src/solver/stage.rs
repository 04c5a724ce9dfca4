//! A Runge–Kutta stage from start to end: update, detect, limit, and refresh the ghosts.

use std::time::Instant;

use super::Timings;
use super::balance::Balance;
use super::boundary::Boundaries;
use super::kernels::Kernels;
use super::timings::{Phase, lap};
use crate::case::Case;
use crate::grid::{Field, Piece};
use crate::indicator::Evidence;
use crate::limiter::{Advance, Scheme};
use crate::parallel::{Halo, Team};

/// Stands in the flags only while the limiter reads them.
const ENTERING_BIT: u8 = 0x40;

/// What a stage does with the state at the start of the step.
pub(super) enum Blend<'a> {
    /// u ← u + Δt L(u), with the old u saved in the field.
    Save(&'a mut Field),
    /// u ← u + weight (field − u) + Δt L(u).
    With(&'a Field, f64),
}

/// One rank's state, and all that acts on it. Between stages the ghosts are ready for the next update.
pub(super) struct Stages {
    pub team: Team,
    pub halo: Halo,
    pub kernels: Kernels,
    pub boundaries: Boundaries,
    pub state: Field,
    /// Those of the latest stage, `[j][i]`.
    pub flags: Vec<u8>,
    /// A scalar's lowest and highest value when the step began.
    pub range: [f64; 2],
    /// Whether each of a scalar's bounds holds after every stage, or only after the step.
    pub strict: [bool; 2],
    /// Whether a mean has passed each of them since this was last cleared.
    pub breached: [bool; 2],
    pub timings: Timings,
    scheme: Scheme,
    variables: usize,
    balance: Option<Balance>,
    /// The cells that count as troubled in this step because a jump enters them through the boundary.
    entering: Vec<usize>,
}

impl Stages {
    /// Collective. The state starts as zeros.
    pub fn new(case: &Case, team: Team, kernels: Kernels) -> Self {
        let halo = Halo::new(&team);
        Self {
            boundaries: Boundaries::new(case, &team, &halo),
            state: Field::new(&team.block, case.grid.dimensions, super::values_per_cell(case), kernels.lanes),
            flags: vec![0; team.block.cell_count()],
            range: [0.0; 2],
            strict: [true; 2],
            breached: [false; 2],
            timings: Timings::default(),
            scheme: case.scheme,
            variables: case.variables(),
            balance: None,
            entering: Vec::with_capacity(2 * (team.block.cells[0] + team.block.cells[1])),
            team,
            halo,
            kernels,
        }
    }

    /// Whether the indicator looks at a stage, given whether that ends the step.
    fn detects(&self, is_last: bool) -> bool {
        is_last || !self.kernels.detectors.iter().all(|detector| detector.lasts_a_step())
    }

    /// Collective: from now on keeps an equilibrium, given at the block's own points.
    pub fn keep_balanced(&mut self, mut equilibrium: Field) {
        self.halo.exchange(&mut equilibrium, 1);
        self.boundaries.mirror(&mut equilibrium);
        self.balance = Some(Balance::new(equilibrium, self.variables));
    }

    /// The first half of a stage. It works in place, and goes up narrow strips of the block, so
    /// that the rows it needs stay in the cache.
    pub fn update(&mut self, mut blend: Blend, dt: f64, is_last: bool) {
        let (started, detects) = (Instant::now(), self.detects(is_last));
        let Self { kernels, state, timings, flags, balance, .. } = self;
        if detects {
            flags.fill(0);
        }
        kernels.update.begin(dt);
        if let Some(Balance { equilibrium, scratch, .. }) = balance {
            scratch.data_mut().copy_from_slice(equilibrium.data());
            for piece in scratch.pieces(kernels.strip) {
                kernels.advance(scratch, &piece, &mut Blend::With(equilibrium, 0.0), dt, |_| {});
            }
        }
        for piece in state.pieces(kernels.strip) {
            let mut clock = timings.next_piece();
            kernels.advance(state, &piece, &mut blend, dt, |phase| timings.sample(&mut clock, phase));
            if piece.j >= 0 {
                balance.iter().for_each(|balance| balance.correct(state, &piece));
                timings.sample(&mut clock, Phase::Update);
                kernels.limiter.screen(state, &piece, flags);
                timings.sample(&mut clock, Phase::Positivity);
                if detects && balance.is_none() {
                    kernels.scan(state, &piece);
                    timings.sample(&mut clock, Phase::Indicator);
                }
            }
        }
        timings.sweeps += started.elapsed();
        timings.stages += 1;
    }

    /// Takes the place of [`Self::update`] for a state that was sampled.
    pub fn scan(&mut self) {
        let Self { kernels, state, flags, balance, .. } = self;
        flags.fill(0);
        for piece in state.pieces(kernels.strip).filter(|piece| piece.j >= 0) {
            kernels.limiter.screen(state, &piece, flags);
            if balance.is_none() {
                kernels.scan(state, &piece);
            }
        }
    }

    /// The second half of a stage that has reached `time`. Returns the first cell whose mean is
    /// not positive, or not within the bounds.
    pub fn limit(&mut self, time: f64, is_last: bool) -> Option<usize> {
        self.halo.exchange(&mut self.state, 1);
        let has_ghosts = self.detects(is_last) && self.detect(time);
        let (mut clock, acts) = (Instant::now(), self.kernels.limiter.acts_after_the_update());
        let equilibrium = self.balance.as_ref().map(|it| &it.equilibrium);
        if acts && !has_ghosts {
            self.boundaries.fill_for_limiting(&mut self.state, time, Some(&self.flags), equilibrium);
        }
        let hopeless = self.kernels.limiter.limit(&mut self.state, &mut self.flags, equilibrium);
        let outside = self.enforce_bounds(is_last);
        self.timings.limiter += lap(&mut clock);
        if acts || self.scheme.bounds.is_some() {
            self.halo.exchange(&mut self.state, 1);
        }
        self.prepare(time, is_last);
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
            let pieces = relative.pieces(self.kernels.strip).filter(|piece| piece.j >= 0);
            pieces.for_each(|piece| self.kernels.scan(relative, &piece));
        }
        let (state, solution) = (relative.unwrap_or(&self.state), &self.state);
        let mut evidence =
            Evidence { state, solution, team: &self.team, halo: &mut self.halo, range: self.range };
        self.kernels.detectors.iter_mut().for_each(|detector| detector.flag(&mut evidence, &mut self.flags));
        self.timings.indicator +=
            started.elapsed().saturating_sub(self.halo.exchanging + self.halo.reducing - messages);
        all_ghosts
    }

    fn enforce_bounds(&mut self, is_last: bool) -> Option<usize> {
        let (given, none) = (self.scheme.bounds?, [f64::NEG_INFINITY, f64::INFINITY]);
        let bounds = [0, 1].map(|side| if is_last || self.strict[side] { given[side] } else { none[side] });
        let (size, subcells) = (
            self.range[0].abs().max(self.range[1].abs()),
            self.scheme.has_subcells().then_some(&self.flags[..]),
        );
        let breaches = self.kernels.bounds.enforce(&mut self.state, bounds, size, subcells);
        self.breached = [0, 1].map(|side| self.breached[side] || breaches[side].is_some());
        breaches.into_iter().flatten().min()
    }

    /// Collective: readies the next step after the state and the flags were set from outside.
    pub fn refresh(&mut self, time: f64) {
        self.halo.exchange(&mut self.state, 1);
        self.prepare(time, true);
    }

    fn prepare(&mut self, time: f64, begins_step: bool) {
        let (started, equilibrium) = (Instant::now(), self.balance.as_ref().map(|it| &it.equilibrium));
        self.boundaries.fill_for_fluxes(&mut self.state, time, &self.flags, equilibrium);
        if begins_step {
            self.find_entering_jumps();
        }
        self.timings.update += started.elapsed();
        self.entering.iter().for_each(|&cell| self.flags[cell] |= ENTERING_BIT);
        self.kernels.limiter.adopt(&self.flags, &mut self.halo);
        self.entering.iter().for_each(|&cell| self.flags[cell] &= !ENTERING_BIT);
    }

    /// An indicator that looks once a step would find these a step too late.
    fn find_entering_jumps(&mut self) {
        self.entering.clear();
        if !self.detects(false) && !self.kernels.detectors.is_empty() {
            self.entering.extend(self.boundaries.cells_at_jumps(&self.state));
        }
    }
}

impl Kernels {
    /// Updates the next piece of a sweep. `done` hears of each phase that ends on the way.
    #[inline]
    fn advance(
        &mut self,
        state: &mut Field,
        piece: &Piece,
        blend: &mut Blend,
        dt: f64,
        mut done: impl FnMut(Phase),
    ) {
        let fluxes = self.update.face_fluxes(state, piece);
        let advance = match blend {
            Blend::Save(start) => {
                start.piece_mut(piece).copy_from_slice(state.piece(piece));
                Advance { dt, weight: 0.0, earlier: start, uses_earlier: true }
            }
            Blend::With(earlier, weight) => {
                Advance { dt, weight: *weight, earlier, uses_earlier: *weight != 0.0 }
            }
        };
        done(Phase::Update);
        self.limiter.intercept(state, piece, fluxes, advance);
        done(Phase::Limiter);
        if piece.j >= 0 {
            self.sources.iter_mut().for_each(|sources| sources.evaluate(state, piece, dt));
            self.update.advance(state, piece, advance);
            self.limiter.overwrite(state, piece);
            self.sources.iter().for_each(|sources| sources.add(state.piece_mut(piece)));
        }
    }

    fn scan(&mut self, state: &Field, piece: &Piece) {
        self.detectors
            .iter_mut()
            .for_each(|detector| detector.scan(state, piece.j as usize, piece.tiles.clone()));
    }
}
