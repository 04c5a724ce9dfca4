//! The update of a gas's tracers, a piece at a time.
//!
//! A tracer's flux is the gas's own flux of mass times a mass fraction (Larrouturou, J. Comput.
//! Phys. 95, 1991). So a uniform tracer changes exactly as the density does.

mod faces;
mod fractions;
mod predictor;
pub(super) mod subcell;
mod update;
mod upwind;

pub(super) use faces::MassFluxes;
pub(super) use predictor::{TracerPredictor, tracer_predictor};
pub(super) use upwind::{SLACK, fraction, specific_volume};

use super::advance::Advance;
use super::divergence::Divergence;
use super::flux_buffer::FluxBuffer;
use super::subcell::store::SubcellStore;
use crate::basis::{Basis, Row};
use crate::equations::Law;
use crate::grid::{Field, Grid, Marks, Piece};
use crate::limiter::TracerTile;
use crate::simd::{Lanes, Mask, set_lanes, vectors_mut};
use fractions::Fractions;
use upwind::Upwind;

pub(super) trait Transport {
    /// Adds the tracers' fluxes through the faces that are new with the next piece of a sweep.
    fn face_fluxes(
        &mut self,
        state: &Field,
        piece: &Piece,
        subcells: Option<(&Marks, &SubcellStore)>,
        masses: MassFluxes,
    );

    /// Then updates the piece's tracers, while its gas still has the old values.
    fn apply(&mut self, state: &mut Field, piece: &Piece, fluxes: &FluxBuffer, advance: Advance);

    /// Brings them back into [0, 1], once the piece's gas is updated too.
    fn confine(&mut self, state: &mut Field, piece: &Piece);

    /// Adds the cells since the last call, `[j][i]`, whose mean was outside.
    fn take_inadmissible(&mut self, cells: &mut Vec<usize>);
}

/// For the `tracers` from one variable on, with their count, and for pieces of up to `strip` tiles. `L` gives the dimensions only.
pub(super) fn transport<V: Lanes, L: Law, const N: usize>(
    tracers @ [_, count]: [usize; 2],
    grid: &Grid,
    strip: usize,
) -> Box<dyn Transport> {
    // A count that is known when compiling saves a fifth of the work. The usual cases are worth their code.
    if const { V::WIDTH > 2 && L::DIMENSIONS == 2 && (N == 2 || N == 3) } && count == 1 {
        return Box::new(TracerTransport::<V, L, N, true>::new(tracers, grid, strip));
    }
    Box::new(TracerTransport::<V, L, N, false>::new(tracers, grid, strip))
}

struct TracerTransport<V, L, const N: usize, const ONE: bool> {
    mean: Row,
    upwind: Upwind<N>,
    divergences: [Divergence<N>; 2],
    /// The old ones in the piece's row and in the row above.
    rows: [Fractions<V, L, N, ONE>; 2],
    inadmissible: Vec<usize>,
}

impl<V: Lanes, L: Law, const N: usize, const ONE: bool> TracerTransport<V, L, N, ONE> {
    fn new(tracers: [usize; 2], grid: &Grid, strip: usize) -> Self {
        let basis = Basis::new(N - 1);
        Self {
            mean: basis.mean(),
            upwind: Upwind::new(&basis),
            divergences: [0, 1].map(|axis| Divergence::new(grid, axis)),
            rows: [(); 2].map(|()| Fractions::new(tracers, strip)),
            inadmissible: Vec::new(),
        }
    }
}

impl<V: Lanes, L: Law, const N: usize, const ONE: bool> Transport for TracerTransport<V, L, N, ONE> {
    fn face_fluxes(
        &mut self,
        state: &Field,
        piece: &Piece,
        subcells: Option<(&Marks, &SubcellStore)>,
        mut masses: MassFluxes,
    ) {
        let [own, above] = &mut self.rows;
        std::mem::swap(own, above);
        if L::DIMENSIONS == 1 || !piece.continues() {
            own.read(state, piece.j, piece);
        }
        if const { L::DIMENSIONS == 2 } {
            above.read(state, piece.j + 1, piece);
            faces::compute::<V, L, N, ONE, 1>(&self.upwind, [own, above], piece, subcells, &mut masses);
        }
        faces::compute::<V, L, N, ONE, 0>(&self.upwind, [own, own], piece, subcells, &mut masses);
    }

    fn apply(&mut self, state: &mut Field, piece: &Piece, fluxes: &FluxBuffer, advance: Advance) {
        let apply = if state.metric().is_some() {
            update::apply::<V, L, N, ONE, true>
        } else {
            update::apply::<V, L, N, ONE, false>
        };
        apply(&self.divergences, &self.rows[0], state, piece, fluxes, advance);
    }

    fn confine(&mut self, state: &mut Field, piece: &Piece) {
        confine::<V, L, N>(self.rows[0].first, &self.mean, state, piece, &mut self.inadmissible);
    }

    fn take_inadmissible(&mut self, cells: &mut Vec<usize>) {
        cells.append(&mut self.inadmissible);
    }
}

fn confine<V: Lanes, L: Law, const N: usize>(
    first: usize,
    mean: &Row,
    state: &mut Field,
    piece: &Piece,
    inadmissible: &mut Vec<usize>,
) {
    V::run(
        #[inline(always)]
        || {
            let (j, width, weights, mut next) =
                (piece.j, state.cells()[0], state.scales.tracer_weights, piece.tiles.start);
            loop {
                let mut found = None;
                for (t, tile) in (next..).zip(state.row_tiles_mut::<V>(j, next..piece.tiles.end)) {
                    if TracerTile::<V, L, N>::new(tile, first, mean, None, &weights)
                        .least_room()
                        .lt(V::zero())
                        .any()
                    {
                        found = Some(t);
                        break;
                    }
                }
                let Some(t) = found else { return };
                let (own, areas, range) =
                    (state.own::<V>(j, t), state.areas::<V, N>(j, t), state.tile_range(j, t..t + 1));
                let mut tile = TracerTile::<V, L, N>::new(
                    vectors_mut(&mut state.data_mut()[range]),
                    first,
                    mean,
                    areas,
                    &weights,
                );
                inadmissible.extend(
                    set_lanes(tile.confine_to_unit(own))
                        .map(|lane| j as usize * width + (t - 1) * V::WIDTH + lane),
                );
                next = t + 1;
            }
        },
    )
}
