//! Leaving the tiles within bodies out of the sweep of a uniform grid. They hold zeros for good.

use std::ops::Range;

use crate::grid::{Band, Field, Piece};

/// Beginning a piece costs about as much as this many tiles.
const OVERHEAD: usize = 2;

/// Takes the solid tiles off the ends of a piece, which follows one that began at tile `before`.
///
/// Those below gas stay, for the face between them, and so does the one whose flux the next strip takes over.
#[inline]
pub(in crate::solver) fn trimmed(piece: &Piece, before: usize, field: &Field) -> Piece {
    let (j, Range { start, end }) = (piece.j, piece.tiles.clone());
    let takes_seam = field.gas_bits(j, end) | field.gas_bits(j + 1, end) != 0;
    let spans = [j, j + 1].into_iter().flat_map(|j| {
        [Some(field.fluid_span(j, start..end)), field.cut().map(|cut| cut.span(j, start..end))]
    });
    let tiles = spans
        .flatten()
        .chain(takes_seam.then_some(end - 1..end))
        .filter(|span| !span.is_empty())
        .reduce(|a, b| a.start.min(b.start)..a.end.max(b.end))
        .unwrap_or(before..before);
    Piece {
        has_seam: piece.has_seam && tiles.start == start,
        shift: tiles.start as isize - before as isize,
        tiles,
        ..piece.clone()
    }
}

/// Parts a strip within its bodies, wherever the tiles that are then [`trimmed`] pay for the further pieces.
pub(super) fn parted(band: Band, field: &Field) -> Vec<Band> {
    let (Range { start, end }, mut saved) = (band.tiles.clone(), vec![0; band.tiles.end]);
    for j in band.rows.clone().take_while(|_| field.solids().is_some()) {
        let gas: Vec<_> = (start..end).filter(|&t| field.gas_bits(j, t) != 0).collect();
        gas.windows(2).for_each(|pair| {
            saved[pair[0] + 1..pair[1]].iter_mut().for_each(|sum| *sum += pair[1] - pair[0] - 1)
        });
    }
    // The multiwavelet indicator takes tiles in pairs.
    match (start + 2..end)
        .step_by(2)
        .max_by_key(|&t| saved[t])
        .filter(|&t| saved[t] > OVERHEAD * band.rows.len())
    {
        Some(t) => [Band { tiles: start..t, ..band.clone() }, Band { tiles: t..end, has_seam: true, ..band }]
            .into_iter()
            .flat_map(|part| parted(part, field))
            .collect(),
        None => vec![band],
    }
}
