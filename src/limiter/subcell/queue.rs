//! The faces of a piece that have a subcell on at least one side, lined up to be solved together.

use super::cut::{Cut, Rim, mirrored};
use crate::equations::{Flux, Law, MAX_VARIABLES, SubcellFace};
use crate::grid::Tile;
use crate::simd::Lanes;

/// Where the fluxes through some faces between cells belong.
#[derive(Clone, Copy)]
struct Slot {
    /// The tile's number among the fluxes along the faces' axis.
    slot: usize,
    marks: u8,
}

/// The faces between cells come first, a tile's lines at a time, and then those inside cells.
pub(super) struct Queue<V, L, const N: usize> {
    law: L,
    flux: Flux,
    faces: Vec<SubcellFace<V>>,
    length: usize,
    slots: Vec<Slot>,
}

impl<V: Lanes, L: Law, const N: usize> Queue<V, L, N> {
    const LINES: usize = Tile::<V, L, N>::LINES;
    /// The faces inside a tile along one axis.
    pub const INSIDE: usize = Self::LINES * (N - 1);

    /// For pieces of up to `strip` tiles.
    pub fn new(law: L, flux: Flux, strip: usize) -> Self {
        let zeros = [V::zero(); MAX_VARIABLES];
        let face = SubcellFace { axis: 0, sides: [zeros; 2], shock: V::zero(), flux: zeros };
        let tiles = L::DIMENSIONS * (strip + 1);
        Self {
            law,
            flux,
            faces: vec![face; tiles * Self::LINES * N],
            length: 0,
            slots: Vec::with_capacity(tiles),
        }
    }

    pub fn clear(&mut self) {
        self.length = 0;
        self.slots.clear();
    }

    /// Adds the faces between two rims, whose marked lanes will replace the fluxes of a `slot`.
    #[inline(always)]
    pub fn push_between(&mut self, [lower, upper]: [&Rim<V, N>; 2], axis: usize, slot: usize, marks: u8) {
        let faces = &mut self.faces[self.length..][..Self::LINES];
        for line in 0..Self::LINES {
            faces[line].axis = axis;
            (faces[line].sides, faces[line].shock) =
                ([lower.values[line], upper.values[line]], lower.shock.max(upper.shock));
        }
        self.length += Self::LINES;
        self.slots.push(Slot { slot, marks });
    }

    /// Where the cells below or above the latest faces are solid, gives that side the other's mirror image.
    pub fn reflect(&mut self, solids: [u8; 2]) {
        V::run(
            #[inline(always)]
            || {
                for face in &mut self.faces[self.length - Self::LINES..self.length] {
                    for side in 0..2 {
                        face.sides[side] = mirrored(solids[side], 1, face.sides[1 - side], face.sides[side]);
                    }
                }
            },
        )
    }

    /// The faces inside tiles, in the order that they came in.
    pub fn inside(&self) -> &[SubcellFace<V>] {
        &self.faces[self.slots.len() * Self::LINES..self.length]
    }

    /// Adds the faces inside a tile, as `[line][face]`.
    #[inline(always)]
    pub fn push_inside(&mut self, cut: &Cut<V, N>, axis: usize) {
        let faces = &mut self.faces[self.length..][..Self::INSIDE];
        for line in 0..Self::LINES {
            for p in 1..N {
                let face = &mut faces[line * (N - 1) + p - 1];
                face.axis = axis;
                (face.sides, face.shock) = (
                    [cut.values[line][p - 1][1], cut.values[line][p][0]],
                    cut.shocks[p - 1].max(cut.shocks[p]),
                );
            }
        }
        self.length += Self::INSIDE;
    }

    /// Solves all faces, puts the fluxes between cells in their places along each axis, and returns
    /// the faces inside.
    #[inline(always)]
    pub fn solve(&mut self, fluxes: [&mut [V]; 2]) -> &[SubcellFace<V>] {
        self.law.double_subcell_fluxes(self.flux, &mut self.faces[..self.length]);
        let (between, inside) = self.faces[..self.length].split_at(self.slots.len() * Self::LINES);
        for (faces, &Slot { slot, marks }) in between.chunks_exact(Self::LINES).zip(&self.slots) {
            let (chosen, size) = (V::mask_of(marks), Self::LINES * L::VARIABLES);
            let axis = faces[0].axis;
            let fluxes = &mut fluxes[axis][slot * size..][..size];
            for line in 0..Self::LINES {
                for v in 0..L::VARIABLES {
                    let flux = &mut fluxes[line * L::VARIABLES + v];
                    *flux = V::select(chosen, faces[line].flux[L::turned(axis, v)], *flux);
                }
            }
        }
        inside
    }
}
