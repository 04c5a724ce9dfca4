//! Flagged cells, gathered into the lanes of a vector.

use super::SUSPECT_BIT;
use crate::basis::MAX_POINTS;
use crate::equations::Values;
use crate::grid::{Field, Marks, beyond};
use crate::simd::{Lanes, vectors, vectors_mut};

/// Up to a vector of cells, by their column and row.
#[derive(Clone, Copy, Default)]
pub(super) struct Batch {
    pub cells: [[isize; 2]; 8],
    pub count: usize,
}

impl Batch {
    /// Where each lane's cell, or its neighbour, lies in a field. Spare lanes repeat the last cell.
    #[inline(always)]
    pub fn offsets<V: Lanes>(&self, field: &Field, shift: [isize; 2]) -> [usize; 8] {
        let mut offsets = [0; 8];
        for lane in 0..V::WIDTH {
            let [i, j] = self.cells[lane.min(self.count - 1)];
            offsets[lane] = field.offset(i + shift[0], j + shift[1]);
        }
        offsets
    }

    /// What the cells see across a side. See [`Field::read_beside`], for which they have `points`.
    pub fn gather_beside<V: Lanes>(
        &self,
        field: &Field,
        [axis, side]: [usize; 2],
        points: usize,
        values: &mut [V],
    ) {
        self.gather(field, beyond([0; 2], axis, side), values);
        if field.solids().is_some() {
            self.reflect(field, [axis, side], points, values);
        }
    }

    fn reflect<V: Lanes>(&self, field: &Field, [axis, side]: [usize; 2], points: usize, values: &mut [V]) {
        for (lane, &cell) in self.cells[..self.count]
            .iter()
            .enumerate()
            .filter(|&(_, &cell)| field.is_solid(beyond(cell, axis, side)))
        {
            let mut image = [0.0; size_of::<Values>() / size_of::<f64>() * MAX_POINTS * MAX_POINTS];
            field.read_beside(cell, [axis, side], points, &mut image[..values.len()]);
            values.iter_mut().zip(image).for_each(|(value, image)| value.lanes_mut()[lane] = image);
        }
    }

    /// Puts zeros into the lanes of the marked cells.
    pub fn clear_marked<V: Lanes>(&self, marks: &Marks, values: &mut [V]) {
        for lane in (0..self.count).filter(|&lane| marks.is_marked(self.cells[lane])) {
            values.iter_mut().for_each(|value| value.lanes_mut()[lane] = 0.0);
        }
    }

    /// See [`Field::areas`].
    #[inline(always)]
    pub fn areas<V: Lanes, const N: usize>(&self, field: &Field) -> Option<[V; N]> {
        let mut areas = [V::zero(); N];
        self.gather(field.metric()?, [0, 0], &mut areas);
        Some(areas)
    }

    pub fn gather<V: Lanes>(&self, field: &Field, shift: [isize; 2], values: &mut [V]) {
        V::run(
            #[inline(always)]
            || {
                let (offsets, all) = (self.offsets::<V>(field, shift), vectors::<V>(field.data()));
                let mut tiles = [all; 8];
                for lane in 0..V::WIDTH {
                    tiles[lane] = &all[offsets[lane] / V::WIDTH..][..values.len()];
                }
                for n in 0..values.len() {
                    let mut lanes = [0.0; 8];
                    for lane in 0..V::WIDTH {
                        lanes[lane] = tiles[lane][n].lanes()[offsets[lane] % V::WIDTH];
                    }
                    values[n] = V::load(&lanes);
                }
            },
        )
    }
}

/// Calls `treat` for batches of up to `lanes` flagged cells, and says whether they are troubled or only suspect.
pub(super) fn for_each_batch(
    flags: &mut [u8],
    width: usize,
    lanes: usize,
    treat: &mut dyn FnMut(&Batch, bool),
) {
    const RUN: usize = 16;
    let mut batches = [Batch::default(); 2];
    for (j, row) in (0..).zip(flags.chunks_exact_mut(width)) {
        for (first, run) in (0..).step_by(RUN).zip(row.chunks_mut(RUN)) {
            if <[u8; RUN]>::try_from(&*run).is_ok_and(|run| run == [0; RUN]) {
                continue;
            }
            for (i, flag) in (first..).zip(run).filter(|(_, flag)| **flag != 0) {
                *flag &= !SUSPECT_BIT;
                let batch = &mut batches[usize::from(*flag != 0)];
                batch.cells[batch.count] = [i, j];
                batch.count += 1;
                if batch.count == lanes {
                    treat(batch, *flag != 0);
                    batch.count = 0;
                }
            }
        }
    }
    for (batch, troubled) in batches.iter().zip([false, true]).filter(|(batch, _)| batch.count > 0) {
        treat(batch, troubled);
    }
}

/// Changed batches wait here, because neighbours are read as they were before any limiting.
pub(super) struct Results<V> {
    values: Vec<V>,
    /// For each batch, where its cells lie and which of them changed.
    destinations: Vec<([usize; 8], u32)>,
}

impl<V: Lanes> Results<V> {
    /// With room for all cells of a block.
    pub fn new(cells: usize, values: usize) -> Self {
        let batches = cells / V::WIDTH + 2;
        Self { values: Vec::with_capacity(batches * values), destinations: Vec::with_capacity(batches) }
    }

    pub fn push(&mut self, state: &Field, batch: &Batch, values: &[V], changed: u32) {
        self.values.extend_from_slice(values);
        self.destinations.push((batch.offsets::<V>(state, [0, 0]), changed));
    }

    pub fn write(&mut self, state: &mut Field) {
        let batches = self.values.chunks_exact(state.values_per_cell());
        for (values, (offsets, mut changed)) in batches.zip(self.destinations.drain(..)) {
            while changed != 0 {
                let lane = changed.trailing_zeros() as usize % V::WIDTH;
                let tile = &mut vectors_mut::<V>(state.data_mut())[offsets[lane] / V::WIDTH..];
                for (to, from) in tile.iter_mut().zip(values) {
                    to.lanes_mut()[offsets[lane] % V::WIDTH] = from.lanes()[lane];
                }
                changed &= changed - 1;
            }
        }
        self.values.clear();
    }
}
