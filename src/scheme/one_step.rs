//! The pass that the one-step scheme adds before a stage: the prediction.

use super::advance::Advance;
use super::fluxes::Subcells;
use super::predictor::{Predictor, predictor};
use super::subcell::{Prediction, SubcellStore, Workspace};
use super::terms::{Fields, Terms};
use super::tracers::{TracerPredictor, tracer_predictor};
use crate::case::{Case, TimeScheme};
use crate::equations::Law;
use crate::grid::{Field, Piece};
use crate::limiter::Positivity;
use crate::simd::Lanes;

/// More terms of Taylor's series would not raise the order for a nonlinear law, and at degree 4 they let some waves grow.
const HIGHEST_ORDER: usize = 3;

/// Its methods take the state of the step's start from `advance.earlier`.
pub(crate) struct OneStep {
    degree: usize,
    screens: bool,
    law: Box<dyn Predictor>,
    tracers: Option<Box<dyn TracerPredictor>>,
}

impl OneStep {
    /// `None` for the other time schemes. At degree 0 too, where a cell has nothing to predict from, and the scheme is Euler's.
    pub fn new<V: Lanes, L: Law, const N: usize>(law: L, case: &Case) -> Option<Self> {
        if const { N == 1 } || case.time.scheme != TimeScheme::Hancock {
            return None;
        }
        let mut tracers = None;
        if const { L::IS_GAS } && case.tracers() > 0 {
            tracers = Some(tracer_predictor::<V, L::Scalar, N>(L::VARIABLES, &case.grid));
        }
        let screens = case.scheme.positivity != Positivity::None;
        Some(Self { degree: N - 1, screens, law: predictor::<V, L, N>(law, &case.grid), tracers })
    }

    /// The mean over the step is z = u + Δt/2 R(u + Δt/3 R(u + …)), where R is the rate of change. These are the
    /// shares of the step, from the innermost.
    pub fn iterations(&self) -> impl Iterator<Item = f64> + use<> {
        (2..=HIGHEST_ORDER.min(self.degree + 1)).rev().map(|m| 1.0 / m as f64)
    }

    /// One iteration for the tracers of a piece. It comes before that of the law's variables.
    #[inline]
    pub fn predict_tracers(&self, predicted: &mut Field, piece: &Piece, advance: Advance, is_first: bool) {
        self.tracers.iter().for_each(|tracers| tracers.predict(predicted, piece, advance, is_first));
    }

    /// z ← u + `advance.dt` R(z), where in the first iteration z is u.
    pub fn predict(
        &mut self,
        terms: &mut Terms,
        predicted: &mut Field,
        piece: &Piece,
        advance: Advance,
        is_first: bool,
    ) {
        let latest = if is_first { advance.earlier } else { &*predicted };
        terms.sources.iter_mut().for_each(|source| source.evaluate_pointwise(latest, piece, advance));
        self.law.predict(predicted, piece, advance, is_first);
        terms.sources.iter().for_each(|source| source.add(predicted, piece));
        predicted.clear_solids(piece);
    }

    /// Makes the last iteration's values fit for a Riemann problem.
    pub fn screen(&self, predicted: &mut Field, piece: &Piece, advance: Advance) {
        if self.screens {
            self.law.screen(predicted, piece, advance);
        }
        self.tracers.iter().for_each(|tracers| tracers.confine(predicted, piece, advance.earlier));
    }
}

impl Terms {
    /// The stores of any equilibrium and of the state, if there are subcells.
    pub fn subcell_stores(&mut self) -> [Option<&mut SubcellStore>; 2] {
        [self.at_rest.as_mut(), Some(&mut self.fluxes)]
            .map(|fluxes| Some(&mut fluxes?.subcells.as_mut()?.store))
    }

    /// Takes the place of [`Self::reconstruct_subcells`] for the troubled cells of a piece whose polynomials have been
    /// predicted. Some results wait for later cells, or for a call without a piece.
    pub fn predict_subcells(
        &mut self,
        fields: Fields,
        predicted: &mut Field,
        piece: Option<&Piece>,
        advance: Advance,
    ) {
        let Advance { dt, scale, gravity, troubled, .. } = advance;
        let (mut at_rest, mut predicted) = (None, Some(predicted));
        let mut unbalanced = fields.equilibrium.map(|it| it.unbalanced);
        for (fluxes, state) in self.each(fields) {
            let Some(Subcells { store, reconstruction, .. }) = &mut fluxes.subcells else { return };
            let predicted = predicted.take_if(|_| at_rest.is_some() || fields.equilibrium.is_none());
            let prediction = Some(Prediction { dt, scale, gravity, predicted });
            let mut workspace =
                Workspace { state, troubled, store, at_rest, unbalanced: unbalanced.take(), prediction };
            match piece {
                Some(piece) => reconstruction.add(&mut workspace, piece.j, piece.tiles.clone()),
                None => reconstruction.flush(&mut workspace),
            }
            at_rest = Some(store);
        }
    }

    /// Then makes room for the faces of the tiles that hold ghosts only. Those of an equilibrium, which
    /// takes no prediction, can be reconstructed here.
    pub fn add_subcell_ghosts(&mut self, Fields { state, equilibrium, troubled }: Fields) {
        let mut at_rest = self
            .at_rest
            .as_mut()
            .and_then(|fluxes| fluxes.subcells.as_mut())
            .zip(equilibrium.map(|it| it.field));
        let (Some(Subcells { store, .. }), tiles) = (&mut self.fluxes.subcells, 0..state.tiles() + 2) else {
            return;
        };
        let mut reconstruct = |tile: Option<(isize, usize)>| {
            let Some((Subcells { store, reconstruction, .. }, state)) = &mut at_rest else { return };
            let mut workspace =
                Workspace { state, troubled, store, at_rest: None, unbalanced: None, prediction: None };
            match tile {
                Some((j, t)) => reconstruction.add(&mut workspace, j, t..t + 1),
                None => reconstruction.flush(&mut workspace),
            }
        };
        for j in state.all_rows().filter(|&j| troubled.any_in(j, tiles.clone())) {
            let is_inside = (0..state.cells()[1] as isize).contains(&j);
            for (t, &marks) in troubled.row(j).iter().enumerate().filter(|(_, marks)| **marks != 0) {
                if !is_inside || t == 0 || marks & state.own_bits(j, t) == 0 {
                    store.push(troubled, j, t);
                    reconstruct(Some((j, t)));
                }
            }
        }
        reconstruct(None);
    }
}
