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
    let has_gas = |t: usize| field.gas_bits(j, t) | field.gas_bits(j + 1, t) != 0;
    let is_needed = |&t: &usize| has_gas(t) || t + 1 == end && has_gas(end);
    let tiles = (start..end)
        .find(is_needed)
        .map_or(before..before, |first| first..(first..end).rfind(is_needed).unwrap_or(first) + 1);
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
