//! The update of a band, as a list of passes over one piece of a row after another.
//!
//! It works in place, and bands are narrow, so that the rows it needs stay in the cache.

use std::time::Instant;

use super::balance::{Balance, Pass};
use super::mesh::trimming::trimmed;
use super::stages::Stages;
use super::timings::Phase;
use crate::grid::{Band, Field, Marks, Piece};
use crate::scheme::{Advance, Fields, Step};

/// What a stage does with the state at the start of the step.
pub(super) enum Blend<'a> {
    /// u ← u + Δt L(u), with the old u saved in the field.
    Save(&'a mut Field),
    /// u ← u + weight (field − u) + Δt L(u).
    With(&'a Field),
    /// u ← field + Δt L(u), where u is the prediction from the field, and is corrected on the way.
    Predicted(&'a Field),
}

/// What is the same for all bands of a stage.
pub(super) struct Sweep<'a> {
    pub blend: Blend<'a>,
    pub step: Step,
    /// Whether the indicator looks at the new values.
    pub scans: bool,
    /// Whether the diagnostics do.
    pub examines: bool,
    /// Whether there is an equilibrium, and no cell or ghost is troubled or unbalanced.
    pub is_calm: bool,
}

impl Stages {
    /// Calls `now_and_then` for every few rows.
    pub fn sweep(&mut self, band: &Band, sweep: &mut Sweep, now_and_then: &dyn Fn()) {
        let (started, trims) = (Instant::now(), self.state.solids().is_some() && self.mesh.layout.is_none());
        let mut tiles = band.tiles.clone();
        for whole in band.pieces(self.mesh.team.grid.dimensions) {
            if whole.j % 8 == 0 {
                now_and_then();
            }
            self.timings.begin_piece();
            let piece = if trims { trimmed(&whole, tiles.start, &self.state) } else { whole.clone() };
            let before = std::mem::replace(&mut tiles, piece.tiles.clone());
            if !piece.tiles.is_empty() {
                self.update_piece(&piece, sweep, band.scale());
            }
            if piece.is_own() && sweep.scans && band.halvings == 0 {
                self.kernels.scan(&self.state, &whole);
                self.timings.sample(Phase::Indicator);
            }
            let pair = piece.j - (piece.j - band.rows.start) % 2..piece.j + 1;
            if piece.is_own() && sweep.examines && (pair.len() == 2 || pair.end == band.rows.end) {
                self.kernels.diagnostics.scan(
                    &self.state,
                    band,
                    pair.clone(),
                    if pair.len() == 2 { before } else { piece.tiles },
                );
                self.timings.sample(Phase::Update);
            }
        }
        self.timings.sweeps += started.elapsed();
    }

    #[inline]
    fn update_piece(&mut self, piece: &Piece, sweep: &mut Sweep, scale: f64) {
        if let Blend::Predicted(start) = sweep.blend {
            self.predict_ahead(piece, start, sweep.step.dt);
        }
        let at_rest = self.pass_at_rest(piece, sweep);
        self.compute_fluxes(piece, scale, at_rest);
        if piece.is_own() {
            self.apply_fluxes(piece, sweep, scale, at_rest);
            if sweep.step.is_last {
                self.kernels.terms.end_step(&mut self.state, piece);
            }
            self.timings.sample(Phase::Update);
            self.kernels.screen(&mut self.state, piece, &mut self.flags);
            self.cut.iter().for_each(|cut| cut.write(&mut self.state, piece));
            self.timings.sample(Phase::Positivity);
        }
    }

    /// If there is an equilibrium. At a change of level, a cell anywhere in the field may bear on the piece.
    #[inline]
    fn pass_at_rest(&self, piece: &Piece, sweep: &Sweep) -> Option<Pass> {
        let unbalanced = self.balance.as_ref()?.at_rest().unbalanced;
        let is_near = |marks: &Marks| {
            (piece.j - 1..=piece.j + 1).any(|j| marks.any_in(j, piece.tiles.start - 1..piece.tiles.end + 1))
        };
        let is_plain = sweep.is_calm
            || self.mesh.layout.is_none() && piece.is_own() && !is_near(&self.marks) && !is_near(unbalanced);
        Some(Pass::update(sweep.step.dt, sweep.step.weight, is_plain))
    }

    /// Fills the flux buffer, for a band with that [`Band::scale`].
    #[inline]
    fn compute_fluxes(&mut self, piece: &Piece, scale: f64, at_rest: Option<Pass>) {
        let (terms, equilibrium) = (&mut self.kernels.terms, self.balance.as_ref().map(Balance::at_rest));
        let fields = Fields { state: &self.state, equilibrium, troubled: &self.marks };
        terms.face_fluxes(fields, piece);
        self.timings.sample(Phase::Update);
        terms.subcell_fluxes(fields, piece);
        self.timings.sample(Phase::Limiter);
        if let Some((balance, pass)) = self.balance.as_ref().zip(at_rest)
            && (terms.has_tracers() || piece.is_own() && !balance.knows(piece, pass))
        {
            terms.fluxes_at_rest(fields, self.cut.as_ref().map(|cut| &cut.borders[1]), piece);
        }
        terms.tracer_fluxes(fields, piece);
        terms.coarse_fine_fluxes(piece);
        self.cut.iter().for_each(|cut| terms.write_fluxes(&cut.borders[0], piece));
        self.walls.iter_mut().for_each(|walls| terms.read_fluxes(&mut walls.fluxes, piece));
        if let Some((diffusion, edges)) = terms.diffusion.as_mut().zip(self.viscous.as_ref()) {
            diffusion.face_fluxes((&self.state, &self.marks), piece, scale, &edges.faces);
        }
    }

    /// For a band with that [`Band::scale`].
    #[inline]
    fn apply_fluxes(&mut self, piece: &Piece, sweep: &mut Sweep, scale: f64, at_rest: Option<Pass>) {
        let Self { state, kernels, marks, gravity, balance, .. } = self;
        if let Blend::Save(start) = &mut sweep.blend {
            start.piece_mut(piece).copy_from_slice(state.piece(piece));
        }
        let (weight, (earlier, uses_earlier)) = (
            sweep.step.weight,
            match &sweep.blend {
                Blend::Save(start) => (&**start, true),
                Blend::With(earlier) => (*earlier, sweep.step.weight != 0.0),
                Blend::Predicted(start) => (*start, true),
            },
        );
        let advance = Advance {
            dt: sweep.step.dt,
            scale,
            weight,
            earlier,
            uses_earlier,
            troubled: marks,
            gravity: gravity.as_ref(),
        };
        let terms = &mut kernels.terms;
        terms.user_source.iter_mut().for_each(|source| source.evaluate(state, piece, sweep.step));
        terms.apply(state, piece, advance);
        if let Some((balance, pass)) = balance.as_mut().zip(at_rest) {
            balance.cancel(state, piece, pass, |copy, earlier| {
                terms.apply_at_rest(copy, piece, Advance { earlier, uses_earlier: true, ..advance })
            });
        }
        terms.add_user_source(state, piece, sweep.step);
    }
}
