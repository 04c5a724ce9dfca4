//! The first half of a stage, on any bands of either kind of grid.
//!
//! It works in place and goes up one narrow band after another, so that the rows it needs stay in the cache.

use super::Timings;
use super::balance::Balance;
use super::kernels::Kernels;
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

pub(super) struct Sweep<'a> {
    pub kernels: &'a mut Kernels,
    pub dimensions: usize,
    pub dt: f64,
    pub troubled: &'a Marks,
    pub gravity: Option<&'a Field>,
}

/// What a sweep does with the state, besides its update.
pub(super) struct Upkeep<'a> {
    pub blend: Blend<'a>,
    pub pins: &'a Pins,
    /// After [`Sweep::update_equilibrium`].
    pub balance: Option<&'a Balance>,
    /// Whether the indicator scans the new values.
    pub scans: bool,
    pub timings: &'a mut Timings,
}

impl Sweep<'_> {
    pub fn update_equilibrium(
        &mut self,
        Balance { equilibrium, scratch, .. }: &mut Balance,
        bands: &[Band],
        pins: &Pins,
    ) {
        scratch.data_mut().copy_from_slice(equilibrium.data());
        for band in bands {
            self.kernels.update.begin(self.dt * band.scale());
            for piece in band.pieces(self.dimensions) {
                self.advance(scratch, &piece, &mut Blend::With(equilibrium, 0.0), band.scale(), pins, |_| {});
            }
        }
    }

    /// Calls `now_and_then` for every few rows.
    pub fn update(
        &mut self,
        state: &mut Field,
        flags: &mut [u8],
        bands: &[Band],
        upkeep: &mut Upkeep,
        now_and_then: &dyn Fn(),
    ) {
        let Upkeep { blend, pins, balance, scans, timings } = upkeep;
        for band in bands {
            self.kernels.update.begin(self.dt * band.scale());
            for piece in band.pieces(self.dimensions) {
                if piece.j % 8 == 0 {
                    now_and_then();
                }
                let mut clock = timings.next_piece();
                self.advance(state, &piece, blend, band.scale(), pins, |phase| {
                    timings.sample(&mut clock, phase)
                });
                if piece.is_own() {
                    balance.iter().for_each(|balance| balance.correct(state, &piece));
                    timings.sample(&mut clock, Phase::Update);
                    self.kernels.limiter.screen(state, &piece, flags);
                    timings.sample(&mut clock, Phase::Positivity);
                    if *scans && band.halvings == 0 {
                        self.kernels.scan(state, &piece);
                        timings.sample(&mut clock, Phase::Indicator);
                    }
                }
            }
        }
    }

    /// Updates the next piece, of a band with that [`Band::scale`]. `done` hears of each phase that ends on the way.
    #[inline]
    fn advance(
        &mut self,
        state: &mut Field,
        piece: &Piece,
        blend: &mut Blend,
        scale: f64,
        pins: &Pins,
        mut done: impl FnMut(Phase),
    ) {
        let (Kernels { update, limiter, sources, .. }, troubled) = (&mut *self.kernels, self.troubled);
        let mut fluxes = update.face_fluxes(state, piece);
        fluxes.pinned = pins.in_row(piece.j).inspect(|pinned| pinned.apply([fluxes.right, fluxes.above]));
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
        if piece.is_own() {
            sources.iter_mut().for_each(|sources| sources.evaluate(state, self.gravity, piece, self.dt));
            update.advance(state, piece, advance);
            limiter.overwrite(state, piece, troubled);
            sources.iter().for_each(|sources| sources.add(state.piece_mut(piece)));
        }
    }
}

impl Kernels {
    pub fn scan(&mut self, state: &Field, piece: &Piece) {
        self.detectors
            .iter_mut()
            .for_each(|detector| detector.scan(state, piece.j as usize, piece.tiles.clone()));
    }
}
