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
}

/// The tiles of row `j` of a band.
#[derive(Clone)]
pub(crate) struct Piece {
    pub j: isize,
    pub tiles: Range<usize>,
    /// The band's.
    pub rows: Range<isize>,
}

impl Band {
    /// From the bottom up. In 2D the first is the row below the band, for the faces between them.
    pub fn pieces(&self, dimensions: usize) -> impl Iterator<Item = Piece> + use<> {
        let Self { rows, tiles, .. } = self.clone();
        (rows.start + 1 - dimensions as isize..rows.end).map(move |j| Piece {
            j,
            tiles: tiles.clone(),
            rows: rows.clone(),
        })
    }

    /// The same without the row below.
    pub fn own_pieces(&self) -> impl Iterator<Item = Piece> + use<> {
        self.pieces(1)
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
}
