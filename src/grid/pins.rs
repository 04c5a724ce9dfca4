//! Fluxes that are given to a sweep in place of those that it would find.

use super::{Mortar, Place, beyond};

/// The faces at changes of level, in the order of the rows.
#[derive(Clone, Default)]
pub(crate) struct Pins {
    /// For each row from −1 and each axis in it, the first pin; and then the number of pins.
    firsts: Vec<usize>,
    /// Where each pin's first value lies among a piece's fluxes.
    offsets: Vec<usize>,
    /// For each axis and mortar, the pin of each of its cells that is the rank's own.
    pub of_mortars: [Vec<[Option<u32>; 3]>; 2],
    /// The fluxes through one face.
    face: usize,
    lanes: usize,
    /// `[pin][point on the face][variable]`, doubled.
    values: Vec<f64>,
}

/// The pins of one row.
#[derive(Clone, Copy)]
pub(crate) struct Pinned<'a> {
    pins: &'a Pins,
    firsts: [usize; 3],
}

impl Pins {
    /// For a field of `height` rows, with `face` fluxes through each face of a cell.
    pub fn new(mortars: &[Vec<Mortar>; 2], height: usize, face: usize, lanes: usize) -> Self {
        let mut pins = Self { firsts: vec![0; 2 * (height + 1) + 2], face, lanes, ..Self::default() };
        let group = |axis: usize, [_, j]: Place| 2 * (j + 1) as usize + axis;
        for (axis, mortars) in mortars.iter().enumerate() {
            mortars
                .iter()
                .flat_map(|it| lower_cells(it, axis))
                .flatten()
                .for_each(|place| pins.firsts[group(axis, place) + 2] += 1);
        }
        (1..pins.firsts.len()).for_each(|n| pins.firsts[n] += pins.firsts[n - 1]);
        pins.offsets = vec![0; pins.firsts[pins.firsts.len() - 1]];
        pins.values = vec![0.0; pins.offsets.len() * face];
        for (axis, mortars) in mortars.iter().enumerate() {
            let mut pin = |place: Place| {
                // The right faces begin with the tile before the piece.
                let (slot, next) = (
                    (place[0] + ((1 - axis) * lanes) as isize) as usize,
                    &mut pins.firsts[group(axis, place) + 1],
                );
                pins.offsets[*next] = (slot & !(lanes - 1)) * face + (slot & (lanes - 1));
                *next += 1;
                *next as u32 - 1
            };
            pins.of_mortars[axis] =
                mortars.iter().map(|it| lower_cells(it, axis).map(|place| place.map(&mut pin))).collect();
        }
        pins
    }

    #[inline]
    pub fn fluxes_mut(&mut self, pin: u32) -> &mut [f64] {
        &mut self.values[pin as usize * self.face..][..self.face]
    }

    /// `None` if there are none.
    #[inline(always)]
    pub fn in_row(&self, j: isize) -> Option<Pinned<'_>> {
        let firsts = *self.firsts.get(2 * (j + 1) as usize..)?.first_chunk()?;
        Some(Pinned { pins: self, firsts }).filter(|it| it.firsts[0] < it.firsts[2])
    }
}

/// For each of a mortar's cells that is the rank's own, the place just below the face.
fn lower_cells(mortar: &Mortar, axis: usize) -> [Option<Place>; 3] {
    let Mortar { cells, side, is_own, .. } = *mortar;
    let lower = |place: Place, side: usize| if side == 1 { place } else { beyond(place, axis, 0) };
    [
        is_own[0].then(|| lower(cells[0], side)),
        is_own[1].then(|| lower(cells[1], 1 - side)),
        (is_own[1] && cells[1] != cells[2]).then(|| lower(cells[2], 1 - side)),
    ]
}

impl Pinned<'_> {
    /// Puts them among the fluxes through the right and the upper faces of a piece that begins the row.
    pub fn apply(self, fluxes: [&mut [f64]; 2]) {
        let Pins { offsets, values, face, lanes, .. } = self.pins;
        for (axis, fluxes) in fluxes.into_iter().enumerate() {
            for pin in self.firsts[axis]..self.firsts[axis + 1] {
                let slots = &mut fluxes[offsets[pin]..];
                values[pin * face..][..*face]
                    .iter()
                    .enumerate()
                    .for_each(|(n, &value)| slots[n * lanes] = value);
            }
        }
    }
}
