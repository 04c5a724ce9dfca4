//! The first half of a stage, on any bands of either kind of grid.
//!
//! It works in place and goes up one narrow band after another, so that the rows it needs stay in the cache.

use std::time::Instant;

use super::balance::Balance;
use super::kernels::Kernels;
use super::stage::Stages;
use super::timings::Phase;
use crate::grid::{Band, Field, Marks, Piece, Pins};
use crate::limiter::Advance;

/// What a stage does with the state at the start of the step.
pub(super) enum Blend<'a> {
    /// u ← u + Δt L(u), with the old u saved in the field.
    Save(&'a mut Field),
    /// u ← u + weight (field − u) + Δt L(u).
    With(&'a Field, f64),
}

struct Sweep<'a> {
    kernels: &'a mut Kernels,
    dt: f64,
    troubled: &'a Marks,
    gravity: Option<&'a Field>,
    pins: &'a Pins,
    /// `None` for an equilibrium, which has no tracers.
    tracer_pins: Option<&'a Pins>,
}

impl Stages {
    /// Finds what a stage would do to any equilibrium.
    pub fn update_equilibrium(&mut self, bands: &[Band], dt: f64) {
        let Some(Balance { equilibrium, scratch, .. }) = &mut self.balance else { return };
        let (started, none) = (Instant::now(), Pins::default());
        let pins = self.patchwork.as_ref().map_or(&none, |patchwork| &patchwork.pins[1]);
        let mut sweep = Sweep {
            kernels: &mut self.kernels,
            dt,
            troubled: &self.marks,
            gravity: self.gravity.as_ref(),
            pins,
            tracer_pins: None,
        };
        scratch.data_mut().copy_from_slice(equilibrium.data());
        for band in bands {
            sweep.kernels.update.begin(dt * band.scale());
            for piece in band.pieces(self.team.grid.dimensions) {
                sweep.advance(scratch, &piece, &mut Blend::With(equilibrium, 0.0), band.scale(), |_| {});
            }
        }
        self.timings.sweeps += started.elapsed();
    }

    /// Updates some bands after that. With `scans` the indicator looks at the new values. Calls
    /// `now_and_then` for every few rows.
    pub fn sweep(
        &mut self,
        bands: &[Band],
        blend: &mut Blend,
        dt: f64,
        scans: bool,
        now_and_then: &dyn Fn(),
    ) {
        let (started, none) = (Instant::now(), Pins::default());
        let (state, flags, timings) = (&mut self.state, &mut self.flags, &mut self.timings);
        let [pins, tracers] =
            [0, 2].map(|n| self.patchwork.as_ref().map_or(&none, |patchwork| &patchwork.pins[n]));
        let mut sweep = Sweep {
            kernels: &mut self.kernels,
            dt,
            troubled: &self.marks,
            gravity: self.gravity.as_ref(),
            pins,
            tracer_pins: Some(tracers),
        };
        for band in bands {
            sweep.kernels.update.begin(dt * band.scale());
            for piece in band.pieces(self.team.grid.dimensions) {
                if piece.j % 8 == 0 {
                    now_and_then();
                }
                let mut clock = timings.next_piece();
                sweep.advance(state, &piece, blend, band.scale(), |phase| timings.sample(&mut clock, phase));
                if piece.is_own() {
                    self.balance.iter().for_each(|balance| balance.correct(state, &piece));
                    timings.sample(&mut clock, Phase::Update);
                    sweep.kernels.screen(state, &piece, flags);
                    timings.sample(&mut clock, Phase::Positivity);
                    if scans && band.halvings == 0 {
                        sweep.kernels.scan(state, &piece);
                        timings.sample(&mut clock, Phase::Indicator);
                    }
                }
            }
        }
        timings.sweeps += started.elapsed();
    }
}

impl Sweep<'_> {
    /// Updates the next piece, of a band with that [`Band::scale`]. `done` hears of each phase that ends on the way.
    #[inline]
    fn advance(
        &mut self,
        state: &mut Field,
        piece: &Piece,
        blend: &mut Blend,
        scale: f64,
        mut done: impl FnMut(Phase),
    ) {
        let (Kernels { update, limiter, sources, curvature, transport, .. }, troubled) =
            (&mut *self.kernels, self.troubled);
        let mut fluxes = update.face_fluxes(state, piece);
        fluxes.pinned =
            self.pins.in_row(piece.j).inspect(|pinned| pinned.apply([fluxes.right, fluxes.above]));
        // The kernels know the finest spacing only, and a shorter step does for a wider cell.
        let dt = self.dt * scale;
        let advance = match blend {
            Blend::Save(start) => {
                if piece.is_own() {
                    start.piece_mut(piece).copy_from_slice(state.piece(piece));
                }
                Advance { dt, weight: 0.0, earlier: start, uses_earlier: true, troubled }
            }
            Blend::With(earlier, weight) => {
                Advance { dt, weight: *weight, earlier, uses_earlier: *weight != 0.0, troubled }
            }
        };
        done(Phase::Update);
        limiter.intercept(state, piece, fluxes, advance);
        done(Phase::Limiter);
        if let Some(transport) = transport {
            transport.note_masses(
                piece,
                &update.latest_fluxes(),
                &**limiter,
                troubled,
                self.tracer_pins.is_none(),
            );
            if let Some(pins) = self.tracer_pins {
                transport.advance(state, piece, pins.in_row(piece.j), advance);
            }
        }
        if piece.is_own() {
            if let Some(curvature) = curvature {
                curvature.evaluate(state, piece, &update.latest_fluxes(), &**limiter, advance);
            }
            sources.iter_mut().for_each(|sources| sources.evaluate(state, self.gravity, piece, self.dt));
            update.advance(state, piece, advance);
            limiter.overwrite(state, piece, troubled);
            sources.iter().for_each(|sources| sources.add(state, piece));
            curvature.iter().for_each(|curvature| curvature.add(state, piece));
            state.clear_solids(piece);
        }
    }
}

impl Kernels {
    /// Makes the new values of a piece physical, or flags them.
    pub fn screen(&mut self, state: &mut Field, piece: &Piece, flags: &mut [u8]) {
        self.limiter.screen(state, piece, flags);
        self.transport.iter_mut().for_each(|transport| transport.confine(state, piece));
    }

    pub fn scan(&mut self, state: &Field, piece: &Piece) {
        self.detectors
            .iter_mut()
            .for_each(|detector| detector.scan(state, piece.j as usize, piece.tiles.clone()));
    }
}
