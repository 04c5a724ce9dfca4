//! Keeping a gas physical wherever the next update will read it.

use std::marker::PhantomData;

use super::{CheckPoints, Equilibrium, Limiter, TracerTile};
use crate::basis::{Basis, Row};
use crate::equations::Law;
use crate::grid::{Field, Piece, Scales, Tile};
use crate::indicator::{OTHER_BIT, flag_tile};
use crate::simd::{Lanes, Mask, copy, set_lanes, vectors_mut};

/// Scales a cell towards its mean if a Gauss value is not physical, and flags it if that or a
/// trace is not, since subcells need no traces.
struct SubcellPositivity<V, L, const N: usize> {
    is_on: bool,
    mean: Row,
    inside: CheckPoints<L, N>,
    with_faces: CheckPoints<L, N>,
    inadmissible: Vec<usize>,
    lanes: PhantomData<V>,
}

pub(super) fn limiter<V: Lanes, L: Law, const N: usize>(law: L, is_on: bool) -> Box<dyn Limiter> {
    Box::new(SubcellPositivity::<V, L, N> {
        is_on,
        mean: Basis::new(N - 1).mean(),
        inside: CheckPoints::new(law, &[]),
        with_faces: CheckPoints::new(law, &[-1.0, 1.0]),
        inadmissible: Vec::new(),
        lanes: PhantomData,
    })
}

impl<V: Lanes, L: Law, const N: usize> Limiter for SubcellPositivity<V, L, N> {
    fn screen(&mut self, state: &mut Field, piece: &Piece, flags: &mut [u8]) {
        if const { !L::IS_GAS } || !self.is_on {
            return;
        }
        V::run(
            #[inline(always)]
            || {
                let (nx, points) = (state.cells()[0], self.with_faces);
                let mut next = piece.tiles.start;
                while let Some((t, suspect)) = points.next_suspect::<V>(state, piece.j, next..piece.tiles.end)
                {
                    let (row, tile) = (piece.j as usize * nx, state.tile_range(piece.j, t..t + 1));
                    let (areas, scales) = (state.areas(piece.j, t), state.scales);
                    let tile = vectors_mut::<V>(&mut state.data_mut()[tile]);
                    let troubled = self.treat(tile, areas, &scales, suspect, row + (t - 1) * V::WIDTH);
                    flag_tile::<V>(&mut flags[row..][..nx], t, troubled, OTHER_BIT);
                    next = t + 1;
                }
            },
        )
    }

    fn limit(&mut self, _: &mut Field, _: &mut [u8], _: Option<Equilibrium>, inadmissible: &mut Vec<usize>) {
        inadmissible.append(&mut self.inadmissible);
    }

    fn acts_after_the_update(&self) -> bool {
        false
    }
}

impl<V: Lanes, L: Law, const N: usize> SubcellPositivity<V, L, N> {
    /// Returns the lanes to flag. `first` is the index of the tile's first cell.
    fn treat(
        &mut self,
        tile: &mut [V],
        areas: Option<[V; N]>,
        scales: &Scales,
        suspect: V::Mask,
        first: usize,
    ) -> V::Mask {
        V::run(
            #[inline(always)]
            || {
                let (gas, mut before) = (Tile::<V, L, N>::VALUES, [[V::zero(); N]; N]);
                if tile.len() > gas {
                    copy(&tile[..Tile::<V, L, N>::POINTS], before.as_flattened_mut());
                }
                let filled = self.inside.fill_vacuum(&mut tile[..gas], areas, suspect, scales);
                let inadmissible = suspect & !self.inside.has_positive_mean(Tile::new(tile), areas);
                self.inadmissible.extend(set_lanes(inadmissible).map(|lane| first + lane));
                let inside = self.inside.lowest(tile);
                let trusted = self.with_faces.has_trusted_traces(tile, inside);
                let scaled =
                    filled | self.inside.scale(&mut tile[..gas], areas, inside, suspect & !inadmissible);
                if tile.len() > gas && scaled.any() {
                    TracerTile::<V, L::Scalar, N>::new(
                        tile,
                        L::VARIABLES,
                        &self.mean,
                        areas,
                        &scales.tracer_weights,
                    )
                    .follow(before.as_flattened(), scaled);
                }
                scaled | suspect & !trusted
            },
        )
    }
}
