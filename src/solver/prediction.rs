//! The first half of a step of the one-step scheme: each cell looks half a step ahead, and the ghosts follow.
//!
//! Only troubled cells and those that ghosts are made from are predicted at once. The others are left to
//! the sweep, which saves a pass through memory.

use std::rc::Rc;
use std::time::Instant;

use super::balance::{Balance, Pass};
use super::mesh::exchange;
use super::stages::Stages;
use super::timings::{Phase, lap};
use crate::grid::{Band, Field, Piece};
use crate::scheme::{Advance, Fields};

impl Stages {
    /// Collective: moves the state to `start`, and puts in its place the prediction for a step of `dt` from `time`.
    pub fn predict(&mut self, start: &mut Field, time: f64, dt: f64) {
        let mut clock = Instant::now();
        if self.scheme.has_subcells() {
            self.fill_coarse_fine_ghosts(true);
        }
        self.kernels.terms.subcell_stores().into_iter().flatten().for_each(|store| store.clear(&self.marks));
        self.timings.limiter += lap(&mut clock);
        start.scales = self.state.scales;
        std::mem::swap(&mut self.state, start);

        // A scalar is held to its bounds on all bands at once.
        let (bands, start) = (Rc::clone(&self.mesh.sweep), &*start);
        let (outer, inner) =
            bands.split_at(bands.partition_point(|band| !band.is_inner || self.scheme.bounds.is_some()));
        self.predict_bands(outer, start, dt, &|| {});
        self.scale_to_bounds(true);
        self.pack_prediction();
        self.transfer(|stages, poll| {
            stages.predict_bands(inner, start, dt, poll);
            stages.copy_ghosts();
        });
        self.unpack_prediction(start);
        self.fill_predicted_boundaries(time + 0.5 * dt);
    }

    /// Predicts what cannot be left to the sweep. Calls `now_and_then` for every few rows.
    fn predict_bands(&mut self, bands: &[Band], start: &Field, dt: f64, now_and_then: &dyn Fn()) {
        let started = Instant::now();
        for (band, piece) in bands.iter().flat_map(|band| band.own_pieces().map(move |piece| (band, piece))) {
            if piece.j % 8 == 0 {
                now_and_then();
            }
            self.timings.begin_piece();
            let interior = if self.scheme.bounds.is_some() {
                0..0
            } else {
                self.mesh.interior(&self.state, band, piece.j)
            };
            let (marks, unpredicted) =
                (self.marks.row(piece.j), &mut self.unpredicted[self.marks.tile_number(piece.j, 0)..]);
            piece.tiles.clone().for_each(|t| unpredicted[t] = interior.contains(&t) && marks[t] == 0);
            self.predict_polynomials(piece.clone(), false, start, dt, band.scale());
            if self.marks.any_in(piece.j, piece.tiles.clone()) {
                self.predict_subcells(Some(&piece), start, dt, band.scale());
            }
        }
        self.predict_subcells(None, start, dt, 1.0);
        self.timings.sweeps += started.elapsed();
    }

    /// Predicts what the fluxes of a sweep's next piece need. That way the values are still in the cache for those.
    #[inline]
    pub fn predict_ahead(&mut self, piece: &Piece, start: &Field, dt: f64) {
        let last = piece.j + self.mesh.team.grid.dimensions as isize - 1;
        for j in if piece.is_own() { last } else { piece.j }..=last {
            let tiles = piece.tiles.start - 1..piece.tiles.end + 1;
            self.predict_polynomials(Piece { j, tiles, ..piece.clone() }, true, start, dt, 1.0);
        }
    }

    /// For those tiles of a piece that were left to the sweep, or else for the others.
    fn predict_polynomials(&mut self, mut piece: Piece, were_left: bool, start: &Field, dt: f64, scale: f64) {
        let Self { state, kernels, balance, marks, gravity, timings, unpredicted, .. } = self;
        let (advance, terms) =
            (Advance::from_start(start, dt, scale, marks, gravity.as_ref()), &mut kernels.terms);
        let (unpredicted, end) = (&mut unpredicted[marks.tile_number(piece.j, 0)..], piece.tiles.end);
        while let Some(first) = (piece.tiles.start..end).find(|&t| unpredicted[t] == were_left) {
            let length =
                unpredicted[first..end].iter().take(kernels.strip).take_while(|&&it| it == were_left).count();
            piece.tiles = first..first + length;
            unpredicted[piece.tiles.clone()].fill(false);
            if let Some(one_step) = &mut kernels.one_step {
                for (n, share) in one_step.iterations().enumerate() {
                    let advance = Advance { dt: share * dt, ..advance };
                    one_step.predict_tracers(state, &piece, advance, n == 0);
                    one_step.predict(terms, state, &piece, advance, n == 0);
                    if let Some(balance) = balance {
                        balance.cancel(state, &piece, Pass::prediction(advance.dt), |copy, earlier| {
                            one_step.predict(terms, copy, &piece, Advance { earlier, ..advance }, true);
                        });
                    }
                }
                timings.sample(Phase::Update);
                one_step.screen(state, &piece, advance);
                timings.sample(Phase::Positivity);
            } else {
                state.piece_mut(&piece).copy_from_slice(start.piece(&piece));
            }
            piece.tiles.start = piece.tiles.end;
        }
    }

    /// See [`crate::scheme::Terms::predict_subcells`].
    fn predict_subcells(&mut self, piece: Option<&Piece>, start: &Field, dt: f64, scale: f64) {
        let (equilibrium, troubled) = (self.balance.as_ref().map(Balance::at_rest), &self.marks);
        let advance = Advance::from_start(start, dt, scale, troubled, self.gravity.as_ref());
        self.kernels.terms.predict_subcells(
            Fields { state: start, equilibrium, troubled },
            &mut self.state,
            piece,
            advance,
        );
        self.timings.sample(Phase::Limiter);
    }

    /// A troubled cell is sent with the values on its face.
    fn pack_prediction(&mut self) {
        let (mut clock, Self { mesh, halo, state, marks, kernels, .. }) = (Instant::now(), self);
        let [_, store] = kernels.terms.subcell_stores().map(|store| store.map(|store| &*store));
        exchange::pack(
            &mesh.links,
            halo,
            Some(state),
            store.map_or(0, |it| it.face_length()),
            |place, edge, words| {
                store.inspect(|store| store.read_face(marks, place, edge, words));
            },
        );
        halo.exchanging += lap(&mut clock);
    }

    fn unpack_prediction(&mut self, start: &Field) {
        let (mut clock, Self { mesh, halo, state, marks, kernels, balance, .. }) = (Instant::now(), self);
        let equilibrium = balance.as_ref().map(Balance::at_rest);
        kernels.terms.add_subcell_ghosts(Fields { state: start, equilibrium, troubled: marks });
        let [_, mut store] = kernels.terms.subcell_stores();
        store.iter_mut().for_each(|store| exchange::copy_faces(&mesh.links, marks, store));
        let words = store.as_ref().map_or(0, |it| it.face_length());
        exchange::unpack(&mesh.links, halo, Some(state), words, |place, edge, words| {
            store.iter_mut().for_each(|store| store.write_face(marks, place, edge, words));
        });
        halo.exchanging += lap(&mut clock);
    }

    fn fill_predicted_boundaries(&mut self, time: f64) {
        let (mut clock, equilibrium) = (Instant::now(), self.balance.as_ref().map(|it| &it.equilibrium));
        self.boundaries.fill_for_fluxes(&mut self.state, time, &self.flags, equilibrium);
        for (store, field) in
            self.kernels.terms.subcell_stores().into_iter().zip([equilibrium, Some(&self.state)])
        {
            store
                .zip(field)
                .into_iter()
                .for_each(|(store, field)| self.boundaries.fill_subcell_faces(field, &self.marks, store));
        }
        self.timings.update += lap(&mut clock);
    }
}
