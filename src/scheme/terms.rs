//! The terms that a case has, and the passes in which a stage calls them.

use super::advance::Advance;
use super::mixture::{Rescale, rescale};
use super::step::Step;
use super::user_source::{UserSource, user_source};
use super::viscosity::{Diffusion, diffusion};

use super::correction;
use super::face_list::FaceList;
use super::fluxes::{Fluxes, Subcells};
use super::geometry::round_geometry;
use super::gravity::gravity;
use super::mortar::{CoarseFineFluxes, MortarFlux, Mortars, mortar_flux};
use super::source::{PointSource, Source};
use super::subcell::Workspace;
use super::tracers::{MassFluxes, Transport, transport};
use super::update::{Update, update};
use crate::case::{Case, TimeScheme};
use crate::equations::Law;
use crate::grid::{Block, Field, Marks, Mortar, Piece, Tile};
use crate::limiter::{Allowed, Equilibrium};
use crate::simd::Lanes;

/// What fluxes are computed from.
#[derive(Clone, Copy)]
pub(crate) struct Fields<'a> {
    pub state: &'a Field,
    pub equilibrium: Option<Equilibrium<'a>>,
    /// The cells and ghosts that are made of subcells.
    pub troubled: &'a Marks,
}

/// A term that a case does not use has no kernel, and costs one test for each piece.
pub(crate) struct Terms {
    pub(super) fluxes: Fluxes,
    /// An equilibrium has fluxes of its own, without tracers.
    pub(super) at_rest: Option<Fluxes>,
    /// The row and the first tile for which it last found them, in the band at hand.
    pub(super) latest_at_rest: Option<(isize, usize)>,
    pub mortars: Mortars,
    mortar_flux: Box<dyn MortarFlux>,
    tracers: Option<Box<dyn Transport>>,
    update: Box<dyn Update>,
    pub diffusion: Option<Box<dyn Diffusion>>,
    pub user_source: Option<Box<dyn UserSource>>,
    pub(super) sources: Vec<Box<dyn PointSource>>,
    /// That of the one-step scheme, unless the update makes it itself.
    correction: Option<Box<dyn Source>>,
    /// For a mixture.
    rescale: Option<(Rescale, [usize; 2])>,
}

impl Terms {
    /// For fields on a block, which are swept in pieces of up to `strip` tiles.
    pub fn new<V: Lanes, L: Law, const N: usize>(law: L, case: &Case, block: &Block, strip: usize) -> Self {
        let (mut sources, mut tracers, mut correction) = (Vec::new(), None, None);
        if const { L::IS_GAS } && case.gravity.is_on() {
            sources.push(gravity::<V, L>(
                law,
                case.gravity.constant().unwrap_or_default(),
                Tile::<V, L, N>::POINTS,
                strip,
            ));
        }
        if case.metric().is_round() {
            sources.push(round_geometry::<V, L, N>(law, &case.grid, strip));
        }
        if const { L::IS_GAS } && case.tracers() > 0 {
            tracers = Some(transport::<V, L::Scalar, N>([L::VARIABLES, case.tracers()], &case.grid, strip));
        }
        let is_corrected = N == 2 && case.time.scheme == TimeScheme::Hancock;
        let update_corrects = is_corrected && tracers.is_none() && !case.metric().is_round();
        if const { N == 2 } && is_corrected && !update_corrects {
            correction = Some(correction::correction::<V, L>(law, &case.grid, case.tracers(), strip));
        }
        let mut viscous = None;
        if const { L::IS_GAS && N > 1 }
            && let Some(viscosity) = &case.viscosity
        {
            viscous = Some(diffusion::<V, L::Scalar, N>(case, viscosity, block, strip));
        }
        let fluxes = |is_at_rest: bool| Fluxes::new::<V, L, N>(law, case, is_at_rest, block, strip);
        Self {
            fluxes: fluxes(false),
            at_rest: case.has_equilibrium().then(|| fluxes(true)),
            latest_at_rest: None,
            mortars: Mortars::new(case),
            mortar_flux: mortar_flux::<V, L>(law, case.scheme.flux),
            tracers,
            update: update::<V, L, N>(law, &case.grid, update_corrects, strip),
            diffusion: viscous,
            user_source: case.source.as_ref().map(|source| user_source::<V>(case, source, strip)),
            sources,
            correction,
            rescale: L::IS_MIXTURE.then_some((rescale::<V>, [L::ENERGY + 1, Tile::<V, L, N>::POINTS])),
        }
    }

    /// Learns where the levels of a new grid meet, in a field of `height` rows.
    pub fn follow(&mut self, mortars: &[Vec<Mortar>; 2], height: usize) {
        for fluxes in self.at_rest.iter_mut().chain([&mut self.fluxes]) {
            fluxes.coarse_fine = CoarseFineFluxes::new(mortars, height, &fluxes.buffer);
        }
    }

    /// Any equilibrium, and then the state, each with what finds its fluxes.
    #[inline]
    pub(super) fn each<'a>(&mut self, fields: Fields<'a>) -> impl Iterator<Item = (&mut Fluxes, &'a Field)> {
        let at_rest = self.at_rest.as_mut().zip(fields.equilibrium.map(|it| it.field));
        at_rest.into_iter().chain([(&mut self.fluxes, fields.state)])
    }

    /// Before a sweep: reconstructs the troubled cells and ghosts, and solves the faces inside them.
    pub fn reconstruct_subcells(&mut self, Fields { state, equilibrium, troubled }: Fields) {
        let (mut at_rest, mut unbalanced) = (None, equilibrium.map(|it| it.unbalanced));
        for (fluxes, state) in self.each(Fields { state, equilibrium, troubled }) {
            let Some(Subcells { store, reconstruction, .. }) = &mut fluxes.subcells else { return };
            store.clear(troubled);
            let (mut workspace, tiles) = (
                Workspace {
                    state,
                    troubled,
                    store,
                    at_rest,
                    unbalanced: unbalanced.take(),
                    prediction: None,
                },
                0..state.tiles() + 2,
            );
            for j in state.all_rows().filter(|&j| troubled.any_in(j, tiles.clone())) {
                reconstruction.add(&mut workspace, j, tiles.clone());
            }
            reconstruction.flush(&mut workspace);
            at_rest = Some(store);
        }
    }

    /// Before a sweep: finds the fluxes at the changes of level, with states on the faces that are `allowed`.
    pub fn solve_mortars(&mut self, fields: Fields, mortars: &[Vec<Mortar>; 2], allowed: Allowed) {
        let (Fields { state, equilibrium, troubled }, kernel) = (fields, &mut *self.mortar_flux);
        for (axis, mortars) in mortars.iter().enumerate().filter(|(_, mortars)| !mortars.is_empty()) {
            self.mortars.masses.clear();
            self.mortars.solve(
                axis,
                mortars,
                (state, troubled, allowed),
                None,
                kernel,
                &mut self.fluxes.coarse_fine,
            );
            if let Some((fluxes, equilibrium)) = self.at_rest.as_mut().zip(equilibrium) {
                self.mortars.solve(
                    axis,
                    mortars,
                    (equilibrium.field, troubled, allowed),
                    Some(equilibrium.unbalanced),
                    kernel,
                    &mut fluxes.coarse_fine,
                );
            }
            self.mortars.solve_tracers(axis, mortars, state, troubled, &mut self.fluxes.coarse_fine);
        }
    }

    /// Begins the next piece of a sweep, with the fluxes between polynomials.
    #[inline]
    pub fn face_fluxes(&mut self, fields: Fields, piece: &Piece) {
        if !piece.is_own() {
            self.latest_at_rest = None;
        }
        self.fluxes.buffer.begin(piece);
        self.fluxes.faces.compute(fields.state, piece, &mut self.fluxes.buffer);
    }

    /// Replaces those that have a subcell on either side.
    #[inline]
    pub fn subcell_fluxes(&mut self, fields: Fields, piece: &Piece) {
        if let Some(Subcells { store, faces, .. }) = &mut self.fluxes.subcells {
            faces.compute(fields.state, piece, fields.troubled, store, &mut self.fluxes.buffer);
        }
    }

    /// Whether [`Self::tracer_fluxes`] does anything. It then needs [`Self::fluxes_at_rest`] for every piece.
    #[inline]
    pub fn has_tracers(&self) -> bool {
        self.tracers.is_some()
    }

    /// Adds those of the tracers.
    #[inline]
    pub fn tracer_fluxes(&mut self, fields: Fields, piece: &Piece) {
        if let Some(tracers) = &mut self.tracers {
            let subcells = self.fluxes.subcells.as_ref().map(|subcells| (fields.troubled, &subcells.store));
            let at_rest = self.at_rest.as_ref().map(|fluxes| &fluxes.buffer);
            tracers.face_fluxes(
                fields.state,
                piece,
                subcells,
                MassFluxes { buffer: &mut self.fluxes.buffer, at_rest },
            );
        }
    }

    /// Replaces all at the changes of level.
    #[inline]
    pub fn coarse_fine_fluxes(&mut self, piece: &Piece) {
        self.fluxes.coarse_fine.apply(piece, &mut self.fluxes.buffer);
    }

    /// Replaces those through some faces.
    #[inline]
    pub fn write_fluxes(&mut self, faces: &FaceList, piece: &Piece) {
        faces.write(piece, &mut self.fluxes.buffer);
    }

    #[inline]
    pub fn read_fluxes(&mut self, faces: &mut FaceList, piece: &Piece) {
        faces.read(piece, &mut self.fluxes.buffer);
    }

    /// Updates the piece in place with those fluxes and the sources.
    #[inline]
    pub fn apply(&mut self, state: &mut Field, piece: &Piece, advance: Advance) {
        self.apply_to(false, state, piece, advance);
    }

    /// The same for a `copy` of the equilibrium.
    pub fn apply_at_rest(&mut self, copy: &mut Field, piece: &Piece, advance: Advance) {
        self.apply_to(true, copy, piece, advance);
    }

    fn apply_to(&mut self, is_at_rest: bool, state: &mut Field, piece: &Piece, advance: Advance) {
        let fluxes = &mut self.at_rest.as_mut().filter(|_| is_at_rest).unwrap_or(&mut self.fluxes).buffer;
        self.sources.iter_mut().for_each(|source| source.evaluate(state, piece, fluxes, advance));
        self.correction.iter_mut().for_each(|correction| correction.evaluate(state, piece, fluxes, advance));
        if let Some(tracers) = self.tracers.as_mut().filter(|_| !is_at_rest) {
            tracers.apply(state, piece, fluxes, advance);
        }
        self.update.apply(state, piece, fluxes, advance);
        self.sources.iter().for_each(|source| source.add(state, piece));
        self.correction.iter().for_each(|correction| correction.add(state, piece));
        self.diffusion
            .iter_mut()
            .filter(|_| !is_at_rest)
            .for_each(|diffusion| diffusion.add(state, piece, advance));
        state.clear_solids(piece);
        fluxes.keep_seam(piece);
    }

    /// After [`Self::apply`].
    #[inline]
    pub fn add_user_source(&mut self, state: &mut Field, piece: &Piece, step: Step) {
        let Some(source) = &mut self.user_source else { return };
        // If it used up a tracer at a cell's positive points only, the negative ones would leave a negative mean.
        self.tracers.iter_mut().for_each(|tracers| tracers.confine(state, piece));
        source.add(state, piece, step);
        state.clear_solids(piece);
    }

    /// For a piece whose step is complete.
    #[inline]
    pub fn end_step(&self, state: &mut Field, piece: &Piece) {
        self.rescale.inspect(|(rescale, shape)| rescale(*shape, state, piece));
    }

    /// Brings the tracers of an updated piece back into [0, 1].
    #[inline]
    pub fn confine_tracers(&mut self, state: &mut Field, piece: &Piece) {
        self.tracers.iter_mut().for_each(|tracers| tracers.confine(state, piece));
    }

    /// Adds the cells since the last call, `[j][i]`, in which a tracer's mean was outside, or the user's source has failed.
    pub fn take_inadmissible(&mut self, cells: &mut Vec<usize>) {
        self.tracers.iter_mut().for_each(|tracers| tracers.take_inadmissible(cells));
        self.user_source.iter_mut().for_each(|source| source.take_inadmissible(cells));
    }
}
