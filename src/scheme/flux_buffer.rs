//! The numerical fluxes around and within a piece of a row, which all terms of the scheme share.
//!
//! The gas writes its fluxes first. Tracers read the flux of mass and add their own after the gas's,
//! and round geometry reads them all. Fluxes are doubled, which saves a multiplication at each face.

use std::ops::Range;

use crate::grid::Piece;
use crate::simd::{AlignedVec, Lanes, vectors, vectors_mut};

/// The sizes of a tile's fluxes, in vectors.
#[derive(Clone, Copy)]
pub(super) struct FluxLayout {
    pub dimensions: usize,
    /// The Gauss points along each axis.
    pub points: usize,
    /// The law's own, and then the tracers.
    pub variables: usize,
}

impl FluxLayout {
    /// The points on a face.
    #[inline(always)]
    pub fn lines(self) -> usize {
        if self.dimensions == 2 { self.points } else { 1 }
    }

    /// Through one face of a cell, as `[line][variable]`.
    #[inline(always)]
    pub fn face(self) -> usize {
        self.lines() * self.variables
    }

    /// Between a cell's subcells, as `[face along the line][axis][line][variable]`.
    #[inline(always)]
    pub fn inside(self) -> usize {
        (self.points - 1) * self.dimensions * self.face()
    }
}

/// The state is updated in place, so a flux is computed before either of its cells changes, and kept
/// for the second. Tile `t` of a piece has the slot `t + 1 − start`, after that of the tile before the piece.
pub(super) struct FluxBuffer {
    pub layout: FluxLayout,
    lanes: usize,
    /// Through each cell's upper face along each axis.
    upper: [AlignedVec; 2],
    /// Through the upper faces of the row below.
    below: AlignedVec,
    /// Of the tiles that have troubled cells. The other slots are not used.
    inside: AlignedVec,
    /// For each row, through the right faces of the previous strip's last tile.
    seams: AlignedVec,
}

/// The fluxes of one tile.
#[derive(Clone, Copy)]
pub(super) struct TileFluxes<'a, V> {
    /// Through the upper faces along each axis, of the tile before it and of its own.
    faces: [[&'a [V]; 2]; 2],
    inside: &'a [V],
    layout: FluxLayout,
}

/// One variable's fluxes along a line of a tile.
#[derive(Clone, Copy)]
pub(super) struct LineFluxes<V, const N: usize> {
    /// Of the law itself, and not doubled.
    pub at_points: [V; N],
    /// Through each subcell's lower face. The first is the cell's, and the others count if it is troubled.
    pub lower: [V; N],
    pub upper: V,
}

impl FluxBuffer {
    /// For pieces of up to `strip` tiles, in a field with that many `rows`.
    pub fn new(layout: FluxLayout, lanes: usize, strip: usize, rows: usize) -> Self {
        let faces = |tiles: usize| AlignedVec::zeros(tiles * layout.face() * lanes);
        Self {
            layout,
            lanes,
            upper: [faces(strip + 1), faces(strip + 1)],
            below: faces(strip + 1),
            inside: AlignedVec::zeros((strip + 1) * layout.inside() * lanes),
            seams: faces(rows),
        }
    }

    /// Moves on to the next piece of a sweep, and takes over the fluxes that earlier pieces have found.
    pub fn begin(&mut self, piece: &Piece) {
        std::mem::swap(&mut self.below, &mut self.upper[1]);
        let moved = self.slot(piece.shift.unsigned_abs()).start;
        match piece.shift {
            0 => {}
            1.. => self.below.rotate_left(moved),
            _ => self.below.rotate_right(moved),
        }
        if piece.is_own() && piece.has_seam {
            let (seam, first) = (self.slot(piece.j as usize), self.slot(0));
            self.upper[0][first].copy_from_slice(&self.seams[seam]);
        }
    }

    /// Keeps the fluxes at a piece's right end for the next strip.
    pub fn keep_seam(&mut self, piece: &Piece) {
        let (seam, last) = (self.slot(piece.j as usize), self.slot(piece.tiles.len()));
        self.seams[seam].copy_from_slice(&self.upper[0][last]);
    }

    fn slot(&self, n: usize) -> Range<usize> {
        let size = self.layout.face() * self.lanes;
        n * size..(n + 1) * size
    }

    /// Through the upper faces along an axis, from those of a piece's tile `t` on.
    #[inline(always)]
    pub fn upper<V: Lanes>(&self, axis: usize, piece: &Piece, t: usize) -> &[V] {
        &vectors(&self.upper[axis])[(t + 1 - piece.tiles.start) * self.layout.face()..]
    }

    #[inline(always)]
    pub fn upper_mut<V: Lanes>(&mut self, axis: usize, piece: &Piece, t: usize) -> &mut [V] {
        &mut vectors_mut(&mut self.upper[axis])[(t + 1 - piece.tiles.start) * self.layout.face()..]
    }

    /// Through all of [`Piece::faces`] along an axis.
    #[inline]
    pub fn new_faces(&mut self, axis: usize, piece: &Piece) -> &mut [f64] {
        let (tiles, size) = (piece.faces(axis), self.layout.face() * self.lanes);
        &mut self.upper[axis][(tiles.start + 1 - piece.tiles.start) * size..][..tiles.len() * size]
    }

    /// Between the subcells of a piece's tile `t`.
    #[inline(always)]
    pub fn inside_mut<V: Lanes>(&mut self, piece: &Piece, t: usize) -> &mut [V] {
        let size = self.layout.inside();
        &mut vectors_mut(&mut self.inside)[(t + 1 - piece.tiles.start) * size..][..size]
    }

    /// Replaces all fluxes through the upper face of one cell, for a piece that begins its row.
    #[inline]
    pub fn replace(&mut self, axis: usize, column: isize, fluxes: &[f64]) {
        let (lanes, place) = (self.lanes, (column + self.lanes as isize) as usize);
        let lane = place & (lanes - 1);
        let slots = &mut self.upper[axis][(place - lane) * fluxes.len() + lane..];
        fluxes.iter().enumerate().for_each(|(n, &flux)| slots[n * lanes] = flux);
    }

    /// Those through the upper face of the cell in a column, if the piece has that among its [`Piece::faces`].
    pub fn face_mut(&mut self, axis: usize, column: isize, piece: &Piece) -> impl Iterator<Item = &mut f64> {
        let (lanes, size, place) = (self.lanes, self.layout.face(), (column + self.lanes as isize) as usize);
        let slots = match piece.faces(axis).contains(&(place / lanes)) {
            true => {
                &mut self.upper[axis]
                    [(place / lanes + 1 - piece.tiles.start) * size * lanes + place % lanes..]
            }
            false => &mut [],
        };
        slots.iter_mut().step_by(lanes).take(size)
    }

    /// The fluxes of the piece's `n`-th tile.
    #[inline(always)]
    pub fn tile<V: Lanes>(&self, n: usize) -> TileFluxes<'_, V> {
        self.tiles().nth(n).expect("a piece fits the buffer")
    }

    /// Those of all its tiles, and perhaps of some more.
    #[inline(always)]
    pub fn tiles<V: Lanes>(&self) -> Tiles<'_, V> {
        let face = self.layout.face();
        let (right, above) = (vectors::<V>(&self.upper[0]), vectors::<V>(&self.upper[1]));
        let length = right.len() - face;
        Tiles(TileFluxes {
            faces: [
                [&right[..length], &right[face..]],
                [&vectors(&self.below)[face..][..length], &above[face..][..length]],
            ],
            inside: &vectors(&self.inside)[self.layout.inside()..],
            layout: self.layout,
        })
    }
}

/// It holds the fluxes of all tiles that are still to come.
pub(super) struct Tiles<'a, V>(TileFluxes<'a, V>);

impl<'a, V: Lanes> Iterator for Tiles<'a, V> {
    type Item = TileFluxes<'a, V>;

    #[inline(always)]
    fn next(&mut self) -> Option<Self::Item> {
        let (mut tile, layout) = (self.0, self.0.layout);
        for (own, rest) in tile.faces.as_flattened_mut().iter_mut().zip(self.0.faces.as_flattened_mut()) {
            *own = rest.split_off(..layout.face())?;
        }
        self.0.inside = self.0.inside.get(layout.inside()..).unwrap_or_default();
        Some(tile)
    }

    #[inline(always)]
    fn nth(&mut self, n: usize) -> Option<Self::Item> {
        for rest in self.0.faces.as_flattened_mut() {
            rest.split_off(..n * self.0.layout.face())?;
        }
        self.0.inside.split_off(..n * self.0.layout.inside())?;
        self.next()
    }
}

impl<V: Lanes> TileFluxes<'_, V> {
    /// Through the lower and the upper face of each cell, on a line along an axis. `v` is below `count`,
    /// which lets the compiler check the bounds once for that many variables.
    #[inline(always)]
    pub fn faces(&self, axis: usize, line: usize, v: usize, count: usize) -> [V; 2] {
        let first = line * self.layout.variables;
        let [before, own] = self.faces[axis];
        let (before, own) = (before[first..][..count][v], own[first..][..count][v]);
        [if axis == 0 { own.of_left_neighbour(before) } else { before }, own]
    }

    /// All fluxes on that line, given those `at_points`, and the lanes that are `troubled`.
    #[inline(always)]
    pub fn line<const N: usize>(
        &self,
        [axis, line]: [usize; 2],
        [v, count]: [usize; 2],
        at_points: [V; N],
        troubled: u8,
    ) -> LineFluxes<V, N> {
        let ([lower, upper], layout) = (self.faces(axis, line, v, count), self.layout);
        let mut fluxes = LineFluxes { at_points, lower: [lower; N], upper };
        if troubled != 0 {
            for p in 1..N {
                let first = ((p - 1) * layout.dimensions + axis) * layout.face() + line * layout.variables;
                fluxes.lower[p] = self.inside[first..][..count][v];
            }
        }
        fluxes
    }
}

impl<V: Lanes, const N: usize> LineFluxes<V, N> {
    /// A flux of 1 everywhere.
    #[inline(always)]
    pub fn unit() -> Self {
        Self { at_points: [V::splat(1.0); N], lower: [V::splat(2.0); N], upper: V::splat(2.0) }
    }

    /// What flows into subcell `p`, less what flows out of it.
    #[inline(always)]
    pub fn net(&self, p: usize) -> V {
        self.lower[p] - if p + 1 == N { self.upper } else { self.lower[(p + 1) % N] }
    }
}
