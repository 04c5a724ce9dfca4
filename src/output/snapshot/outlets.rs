//! Where `/outlets` keeps what each side of the domain remembers.

use crate::equations::Memory;
use crate::grid::Block;
use crate::output::Layout;

pub(super) const DATASET: &str = "outlets";

/// The sides that are not periodic, each as its axis and end, in the order of the rows.
pub(super) fn sides(layout: &Layout) -> impl Iterator<Item = (usize, usize)> + use<> {
    let grid = layout.grid;
    (0..grid.dimensions).filter(move |&axis| !grid.periodic[axis]).flat_map(|axis| [(axis, 0), (axis, 1)])
}

pub(super) fn shape(layout: &Layout) -> [usize; 2] {
    [sides(layout).map(|(axis, _)| rows(layout, axis)).sum(), Memory::default().len()]
}

/// The row of a block's first point on a side.
pub(super) fn first_row(layout: &Layout, block: &Block, axis: usize, side: usize) -> usize {
    let earlier = sides(layout).take_while(|&other| other != (axis, side));
    earlier.map(|(axis, _)| rows(layout, axis)).sum::<usize>()
        + block.start[1 - axis] * layout.points[1 - axis]
}

fn rows(layout: &Layout, axis: usize) -> usize {
    layout.grid.cells[1 - axis] * layout.points[1 - axis]
}
