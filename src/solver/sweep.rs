//! The update of a band, as a list of passes over one piece of a row after another.
//!
//! It works in place, and bands are narrow, so that the rows it needs stay in the cache.

use std::time::Instant;

use super::balance::Balance;
use super::stages::Stages;
use super::timings::Phase;
use crate::grid::{Band, Field, Piece};
use crate::scheme::{Advance, Fields};

/// What a stage does with the state at the start of the step.
pub(super) enum Blend<'a> {
    /// u ← u + Δt L(u), with the old u saved in the field.
    Save(&'a mut Field),
    /// u ← u + weight (field − u) + Δt L(u).
    With(&'a Field, f64),
    /// u ← field + Δt L(u), where u is the prediction from the field, and is corrected on the way.
    Predicted(&'a Field),
}

/// What is the same for all bands of a stage.
pub(super) struct Sweep<'a> {
    pub blend: Blend<'a>,
    pub dt: f64,
    /// Whether the indicator looks at the new values.
    pub scans: bool,
    /// Whether the diagnostics do.
    pub examines: bool,
}

impl Stages {
    /// Calls `now_and_then` for every few rows.
    pub fn sweep(&mut self, band: &Band, sweep: &mut Sweep, now_and_then: &dyn Fn()) {
        let started = Instant::now();
        for piece in band.pieces(self.mesh.team.grid.dimensions) {
            if piece.j % 8 == 0 {
                now_and_then();
            }
            self.timings.begin_piece();
            if let Blend::Predicted(start) = sweep.blend {
                self.predict_ahead(&piece, start, sweep.dt);
            }
            self.compute_fluxes(&piece);
            if piece.is_own() {
                self.apply_fluxes(&piece, sweep, band.scale());
                self.timings.sample(Phase::Update);
                self.kernels.screen(&mut self.state, &piece, &mut self.flags);
                self.timings.sample(Phase::Positivity);
                if sweep.scans && band.halvings == 0 {
                    self.kernels.scan(&self.state, &piece);
                    self.timings.sample(Phase::Indicator);
                }
                let pair = piece.j - (piece.j - band.rows.start) % 2..piece.j + 1;
                if sweep.examines && (pair.len() == 2 || pair.end == band.rows.end) {
                    self.kernels.diagnostics.scan(&self.state, band, pair, piece.tiles);
                    self.timings.sample(Phase::Update);
                }
            }
        }
        self.timings.sweeps += started.elapsed();
    }

    /// Fills the flux buffer.
    #[inline]
    fn compute_fluxes(&mut self, piece: &Piece) {
        let (terms, equilibrium) = (&mut self.kernels.terms, self.balance.as_ref().map(Balance::at_rest));
        let fields = Fields { state: &self.state, equilibrium, troubled: &self.marks };
        terms.face_fluxes(fields, piece);
        self.timings.sample(Phase::Update);
        terms.subcell_fluxes(fields, piece);
        self.timings.sample(Phase::Limiter);
        terms.tracer_fluxes(fields, piece);
        terms.coarse_fine_fluxes(fields, piece);
    }

    /// For a band with that [`Band::scale`].
    #[inline]
    fn apply_fluxes(&mut self, piece: &Piece, sweep: &mut Sweep, scale: f64) {
        let Self { state, kernels, marks, gravity, balance, .. } = self;
        if let Blend::Save(start) = &mut sweep.blend {
            start.piece_mut(piece).copy_from_slice(state.piece(piece));
        }
        let (earlier, weight, uses_earlier) = match &sweep.blend {
            Blend::Save(start) => (&**start, 0.0, true),
            Blend::With(earlier, weight) => (*earlier, *weight, *weight != 0.0),
            Blend::Predicted(start) => (*start, 1.0, true),
        };
        let advance = Advance {
            dt: sweep.dt,
            scale,
            weight,
            earlier,
            uses_earlier,
            troubled: marks,
            gravity: gravity.as_ref(),
        };
        let terms = &mut kernels.terms;
        terms.apply(state, piece, advance);
        if let Some(balance) = balance {
            balance.cancel(state, piece, |copy, earlier| {
                terms.apply_at_rest(copy, piece, Advance { earlier, uses_earlier: true, ..advance })
            });
        }
    }
}
