//! A Runge–Kutta stage from start to end: update, detect, limit, and refresh the ghosts.

use std::time::Instant;

use super::Timings;
use super::boundary::Boundaries;
use super::kernels::Kernels;
use super::timings::lap;
use super::update::Blend;
use crate::case::Case;
use crate::grid::Field;
use crate::indicator::Evidence;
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
    /// A scalar's lowest and highest value when the step began.
    pub range: [f64; 2],
    pub timings: Timings,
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
            timings: Timings::default(),
            team,
            halo,
            kernels,
        }
    }

    /// The first half of a stage.
    pub fn update(&mut self, blend: Blend, dt: f64) {
        let Self { kernels: Kernels { update, detectors, limiter, .. }, timings, flags, .. } = self;
        let (started, mut clock) = (Instant::now(), timings.next_piece());
        flags.fill(0);
        update.sweep(&mut self.state, blend, dt, &mut |state, j, tiles| {
            timings.sample(&mut clock, 0);
            detectors.iter_mut().for_each(|detector| detector.scan(state, j, tiles.clone()));
            timings.sample(&mut clock, 1);
            limiter.screen(state, j, tiles, flags);
            timings.sample(&mut clock, 2);
            clock = timings.next_piece();
        });
        timings.sweeps += started.elapsed();
        timings.stages += 1;
    }

    /// Takes the place of [`Self::update`] for a state that was sampled.
    pub fn scan(&mut self) {
        let tiles = 1..self.state.tiles() + 1;
        for j in 0..self.state.cells()[1] {
            self.kernels
                .detectors
                .iter_mut()
                .for_each(|detector| detector.scan(&self.state, j, tiles.clone()));
            self.kernels.limiter.screen(&self.state, j, tiles.clone(), &mut self.flags);
        }
    }

    /// The second half of a stage that has reached `time`. Returns the first cell whose mean is not positive.
    pub fn limit(&mut self, time: f64) -> Option<usize> {
        self.halo.exchange(&mut self.state, 1);
        let (mut clock, messages) = (Instant::now(), self.halo.exchanging + self.halo.reducing);
        let all_ghosts = self.kernels.detectors.iter().any(|detector| detector.looks_beyond_boundaries());
        if all_ghosts {
            self.boundaries.fill_for_limiting(&mut self.state, time, None);
        }
        let mut evidence =
            Evidence { state: &self.state, team: &self.team, halo: &mut self.halo, range: self.range };
        self.kernels.detectors.iter_mut().for_each(|detector| detector.flag(&mut evidence, &mut self.flags));
        self.timings.indicator +=
            lap(&mut clock).saturating_sub(self.halo.exchanging + self.halo.reducing - messages);

        if !all_ghosts {
            self.boundaries.fill_for_limiting(&mut self.state, time, Some(&self.flags));
        }
        let hopeless = self.kernels.limiter.limit(&mut self.state, &mut self.flags);
        self.timings.limiter += lap(&mut clock);
        self.refresh_ghosts(time);
        hopeless
    }

    pub fn refresh_ghosts(&mut self, time: f64) {
        self.halo.exchange(&mut self.state, 1);
        let started = Instant::now();
        self.boundaries.fill_for_fluxes(&mut self.state, time);
        self.timings.update += started.elapsed();
    }
}
