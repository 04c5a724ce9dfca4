//! Flagged cells, gathered into the lanes of a vector.

use crate::grid::Field;
use crate::simd::Lanes;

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

    #[inline(always)]
    pub fn gather<V: Lanes>(&self, field: &Field, shift: [isize; 2], values: &mut [V]) {
        let (offsets, span) = (self.offsets::<V>(field, shift), (values.len() - 1) * V::WIDTH + 1);
        let mut cells = [field.data(); 8];
        for lane in 0..V::WIDTH {
            cells[lane] = &field.data()[offsets[lane]..][..span];
        }
        for n in 0..values.len() {
            let mut lanes = [0.0; 8];
            for lane in 0..V::WIDTH {
                lanes[lane] = cells[lane][n * V::WIDTH];
            }
            values[n] = V::load(&lanes);
        }
    }
}
