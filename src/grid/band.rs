//! The parts of a field that a sweep goes through.

use std::ops::Range;

/// A rectangle of tiles that is swept upwards, with ghosts or other cells all around.
#[derive(Clone)]
pub(crate) struct Band {
    pub rows: Range<isize>,
    pub tiles: Range<usize>,
    /// Its cells are 2^`halvings` times as wide and high as the finest.
    pub halvings: usize,
    /// Whether it can wait until the messages to other ranks are on their way.
    pub is_inner: bool,
    /// Whether it continues the band before it, whose cells to its left are then new.
    pub has_seam: bool,
}

/// The tiles of row `j` of a band.
#[derive(Clone)]
pub(crate) struct Piece {
    pub j: isize,
    pub tiles: Range<usize>,
    /// The band's.
    pub rows: Range<isize>,
    pub has_seam: bool,
    /// How many tiles further right it begins than the piece before it.
    pub shift: isize,
}

impl Band {
    /// From the bottom up. In 2D the first is the row below the band, for the faces between them.
    pub fn pieces(&self, dimensions: usize) -> impl Iterator<Item = Piece> + use<> {
        let Self { rows, tiles, has_seam, .. } = self.clone();
        (rows.start + 1 - dimensions as isize..rows.end).map(move |j| Piece {
            j,
            tiles: tiles.clone(),
            rows: rows.clone(),
            has_seam,
            shift: 0,
        })
    }

    /// The same without the row below.
    pub fn own_pieces(&self) -> impl Iterator<Item = Piece> + use<> {
        self.pieces(1)
    }

    /// Cuts it into bands of up to `strip` tiles, from left to right.
    pub fn strips(&self, strip: usize) -> Vec<Self> {
        let Range { start, end } = self.tiles;
        let part = |first: usize| Self {
            tiles: first..end.min(first + strip),
            has_seam: first > start,
            ..self.clone()
        };
        (start..end).step_by(strip).map(part).collect()
    }

    /// The finest cell's size over that of its cells.
    pub fn scale(&self) -> f64 {
        1.0 / (1 << self.halvings) as f64
    }
}

impl Piece {
    /// False for the row below the band.
    #[inline(always)]
    pub fn is_own(&self) -> bool {
        self.j >= self.rows.start
    }

    /// Whether the piece before it has left what its kernels know of its row.
    #[inline(always)]
    pub fn continues(&self) -> bool {
        self.is_own() && self.shift == 0
    }

    /// The tiles whose upper faces along an axis are new with this piece. Along x they begin with the tile
    /// before it, unless the previous strip has found those.
    #[inline(always)]
    pub fn faces(&self, axis: usize) -> Range<usize> {
        match axis {
            0 if self.is_own() => self.tiles.start - usize::from(!self.has_seam)..self.tiles.end,
            0 => self.tiles.start..self.tiles.start,
            _ => self.tiles.clone(),
        }
    }
}
