//! The fluxes through some chosen faces, which are written into a sweep's buffer or read from it.

use std::ops::Range;

use super::flux_buffer::FluxBuffer;
use crate::grid::{Piece, Place};

#[derive(Default)]
pub(crate) struct FaceList {
    /// Each face as the row, the axis and the column of the cell below it, and its number. They are in that order.
    faces: Vec<(isize, usize, isize, usize)>,
    /// Where those of each row begin, from the row of ghosts on.
    rows: Vec<usize>,
    /// `[face][point on it][variable]`, doubled.
    pub values: Vec<f64>,
}

impl FaceList {
    /// For some edges of cells, each numbered `2 * axis + side`, with `size` fluxes each.
    pub fn new(edges: impl Iterator<Item = (Place, usize)>, size: usize) -> Self {
        let face = |(n, (mut place, edge)): (usize, (Place, usize))| {
            place[edge / 2] -= 1 - edge as isize % 2;
            (place[1], edge / 2, place[0], n)
        };
        let mut faces: Vec<_> = edges.enumerate().map(face).collect();
        faces.sort_unstable();
        let rows = (-1..faces.last().map_or(0, |last| last.0 + 2))
            .map(|j| faces.partition_point(|face| face.0 < j))
            .collect();
        Self { rows, values: vec![0.0; faces.len() * size], faces }
    }

    pub(super) fn write(&self, piece: &Piece, buffer: &mut FluxBuffer) {
        let size = buffer.layout.face();
        for &(_, axis, column, n) in &self.faces[self.in_row(piece)] {
            buffer
                .face_mut(axis, column, piece)
                .zip(&self.values[n * size..][..size])
                .for_each(|(slot, &value)| *slot = value);
        }
    }

    pub(super) fn read(&mut self, piece: &Piece, buffer: &mut FluxBuffer) {
        let size = buffer.layout.face();
        for &(_, axis, column, n) in &self.faces[self.in_row(piece)] {
            self.values[n * size..][..size]
                .iter_mut()
                .zip(buffer.face_mut(axis, column, piece))
                .for_each(|(value, slot)| *value = *slot);
        }
    }

    fn in_row(&self, piece: &Piece) -> Range<usize> {
        self.rows
            .get((piece.j + 1) as usize..)
            .and_then(<[_]>::first_chunk)
            .map_or(0..0, |&[first, end]| first..end)
    }
}
