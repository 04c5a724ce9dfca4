//! The viscous terms of the Navier–Stokes equations, by the symmetric interior penalty method.
//!
//! The flux through a face comes from the mean of the two sides' gradients and a penalty on their jump, so a cell needs its
//! direct neighbours only. Beside a subcell it comes from the difference of the two nearest points. The gradients within
//! a cell need the values on its faces too, so this term has a buffer of its own, with both.

mod edges;
mod faces;
mod rows;
pub(super) mod stress;
mod volume;
mod weights;

use std::marker::PhantomData;

use super::advance::Advance;
use super::divergence::Divergence;
use super::face_list::FaceList;
use super::flux_buffer::{FluxBuffer, FluxLayout};
use crate::case::{Case, Viscosity};
use crate::equations::Law;
use crate::grid::{Band, Block, Field, Marks, Piece, Tile};
use crate::simd::{Lanes, Mask};
pub(crate) use edges::{Edge, EdgeFluxes, edge_fluxes};
use faces::Faces;
use rows::{Row, Transport};
pub(crate) use stress::{Contact, WallFlux};
use volume::Volume;

pub(crate) trait Diffusion {
    /// For the faces that are new with the next piece of a sweep, in a band with a `scale`. Some are `given`.
    fn face_fluxes(&mut self, fields: (&Field, &Marks), piece: &Piece, scale: f64, given: &FaceList);

    /// Then adds the term to the piece's new values.
    fn add(&mut self, state: &mut Field, piece: &Piece, advance: Advance);

    /// The largest μ/ρ at the Gauss points of some bands, or a temperature at which μ is not allowed.
    fn kinematic_viscosity(&mut self, state: &Field, bands: &[Band]) -> Result<f64, f64>;
}

/// For fields on a block, which are swept in pieces of up to `strip` tiles. `L` gives the dimensions only.
pub(super) fn diffusion<V: Lanes, L: Law, const N: usize>(
    case: &Case,
    viscosity: &Viscosity,
    block: &Block,
    strip: usize,
) -> Box<dyn Diffusion> {
    let (transport, grid) = (Transport::new(case, viscosity), &case.grid);
    let layout = FluxLayout { dimensions: L::DIMENSIONS, points: N, variables: 2 * (L::DIMENSIONS + 1) };
    Box::new(InteriorPenalty::<V, L, N> {
        faces: Faces::new(grid, transport.constants),
        volume: Volume {
            divergences: [0, 1].map(|axis| Divergence::new(grid, axis).without_aliasing()),
            constants: transport.constants,
            power: grid.geometry.power(),
        },
        transport,
        rows: [(); 2].map(|()| Row::new(strip)),
        buffer: FluxBuffer::new(layout, V::WIDTH, strip, block.cells[1]),
        law: PhantomData,
    })
}

struct InteriorPenalty<V, L, const N: usize> {
    transport: Transport<V>,
    /// From the old values of the piece's row and of the row above.
    rows: [Row<V, L, N>; 2],
    faces: Faces<V, L, N>,
    volume: Volume<N>,
    buffer: FluxBuffer,
    law: PhantomData<L>,
}

impl<V: Lanes, L: Law, const N: usize> Diffusion for InteriorPenalty<V, L, N> {
    fn face_fluxes(
        &mut self,
        fields @ (state, troubled): (&Field, &Marks),
        piece: &Piece,
        scale: f64,
        given: &FaceList,
    ) {
        let Self { transport, rows: [own, above], faces, buffer, .. } = self;
        let has_subcells = piece.is_own() && troubled.any_in(piece.j, piece.tiles.clone());
        buffer.begin(piece);
        std::mem::swap(own, above);
        if L::DIMENSIONS == 1 || !piece.continues() {
            own.read(transport, state, piece.j, piece);
        }
        if const { L::DIMENSIONS == 2 } {
            above.read(transport, state, piece.j + 1, piece);
            faces.between_cells::<1>([own, above], fields, piece, scale, buffer);
            if has_subcells {
                faces.between_subcells::<1>(own, fields, piece, scale, buffer);
            }
        }
        faces.between_cells::<0>([own, own], fields, piece, scale, buffer);
        if has_subcells {
            faces.between_subcells::<0>(own, fields, piece, scale, buffer);
        }
        given.write(piece, buffer);
    }

    fn add(&mut self, state: &mut Field, piece: &Piece, advance: Advance) {
        let add =
            if state.metric().is_some() { Volume::add::<V, L, true> } else { Volume::add::<V, L, false> };
        add(&self.volume, &self.rows[0], &self.buffer, state, piece, advance);
        self.buffer.keep_seam(piece);
    }

    fn kinematic_viscosity(&mut self, state: &Field, bands: &[Band]) -> Result<f64, f64> {
        let (points, row) = (Tile::<V, L, N>::POINTS, &mut self.rows[0]);
        V::run(
            #[inline(always)]
            || {
                let (mut largest, mut faulty) = (V::zero(), V::zero());
                for piece in bands.iter().flat_map(Band::own_pieces) {
                    row.read(&mut self.transport, state, piece.j, &piece);
                    for t in piece.tiles.clone() {
                        let (densities, planes, own) = (
                            state.tile::<V>(piece.j, t),
                            &row.tile(&piece, t)[L::DIMENSIONS * points..],
                            state.own::<V>(piece.j, t),
                        );
                        for point in 0..points {
                            let (temperature, viscosity) = (planes[point], planes[points + point]);
                            let is_allowed = V::zero().le(viscosity) & viscosity.lt(V::splat(f64::INFINITY));
                            largest = (viscosity / densities[point]).keep(own & is_allowed).max(largest);
                            faulty = temperature
                                .keep(own & !is_allowed & temperature.lt(V::splat(f64::INFINITY)))
                                .max(faulty);
                        }
                    }
                }
                if faulty.gt(V::zero()).any() { Err(faulty.largest()) } else { Ok(largest.largest()) }
            },
        )
    }
}
