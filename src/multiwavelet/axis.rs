//! All levels of the transform along one axis, within a row or a column of ranks.
//!
//! The transform works in place. At stride s = 1, 2, 4, … each cell p that is a multiple of 2s
//! pairs with cell p + s; the scaling coefficients go to p and the details to p + s. A pair is
//! local if the 2s cells that it stands for lie in one block. The few others, one per block edge
//! and level at most, are gathered, and every rank of the row computes them alike. Each pair gets
//! the same operations either way, so the bits do not depend on the blocks.

use std::collections::BTreeSet;
use std::ops::Range;

use super::Filters;
use super::kernels::{AxisKernels, Direction, Siblings};
use crate::parallel::{Comm, Team};

/// The plan for one axis.
pub(super) struct Axis {
    pub kernels: AxisKernels,
    filters: Filters,
    levels: u32,
    /// This rank's cells.
    own: Range<usize>,
    shared: Option<Shared>,
}

/// The pairs that span a block edge.
struct Shared {
    /// The row or column of ranks.
    comm: Comm,
    /// The cells that take part, in ascending order.
    cells: Vec<usize>,
    /// How many of them each rank holds.
    counts: Vec<usize>,
    /// Indices into `cells`, finest level first.
    pairs: Vec<[usize; 2]>,
}

impl Axis {
    /// Collective.
    pub fn new(team: &Team, degree: usize, axis: usize) -> Self {
        let levels = team.grid.cells[axis].trailing_zeros();
        let start = team.block.start[axis];
        Self {
            kernels: AxisKernels::new(degree, team.grid.dimensions, axis),
            filters: Filters::new(degree),
            levels,
            own: start..start + team.block.cells[axis],
            shared: Shared::new(team, axis, levels),
        }
    }

    /// Takes the local steps on `slab`, which is `[cell along the axis][the rest]`.
    pub fn local_steps(&self, slab: &mut [f64], direction: Direction) {
        let length = slab.len() / self.own.len();
        for level in ordered(0..self.levels, direction) {
            let span = 2 << level;
            let (first, end) = (self.own.start.next_multiple_of(span), self.own.end / span * span);
            if first < end {
                let values = &mut slab[(first - self.own.start) * length..(end - self.own.start) * length];
                self.kernels.step[direction as usize](
                    &self.filters,
                    values,
                    Siblings { gap: length << level, length },
                );
            }
        }
    }

    /// Collective. Takes the other steps on `values`, which is `slabs` such slabs.
    pub fn shared_steps(&self, values: &mut [f64], slabs: usize, direction: Direction) {
        let Some(shared) = &self.shared else { return };
        let length = values.len() / slabs / self.own.len();
        let line = slabs * length;
        let own_cells = shared.cells.iter().filter(|cell| self.own.contains(cell));
        let places = own_cells.flat_map(|cell| {
            let starts = (0..slabs).map(move |slab| (slab * self.own.len() + cell - self.own.start) * length);
            starts.map(|start| start..start + length)
        });

        let own: Vec<f64> = places.clone().flat_map(|place| &values[place]).copied().collect();
        let mut all = shared.comm.gather_all(&own, shared.counts.iter().map(|count| count * line));
        for &[lower, upper] in ordered(shared.pairs.iter(), direction) {
            let pairs = Siblings { gap: (upper - lower) * line, length: line };
            self.kernels.step[direction as usize](
                &self.filters,
                &mut all[lower * line..(upper + 1) * line],
                pairs,
            );
        }
        let before = shared.cells.partition_point(|&cell| cell < self.own.start);
        for (place, result) in places.zip(all[before * line..].chunks_exact(length)) {
            values[place].copy_from_slice(result);
        }
    }
}

impl Shared {
    /// Collective. `None`, on all ranks alike, if every pair is local.
    fn new(team: &Team, axis: usize, levels: u32) -> Option<Self> {
        let edges = &team.partition.edges[axis];
        let pairs = pairs_across(edges, levels);
        if pairs.is_empty() {
            return None;
        }
        let cells = Vec::from_iter(BTreeSet::from_iter(pairs.iter().flatten().copied()));
        let index = |cell: usize| cells.partition_point(|&other| other < cell);
        Some(Self {
            comm: team.comm.split(team.partition.place(team.comm.rank())[1 - axis]),
            counts: edges.windows(2).map(|block| index(block[1]) - index(block[0])).collect(),
            pairs: pairs.iter().map(|pair| pair.map(index)).collect(),
            cells,
        })
    }
}

/// The pairs whose span has one of the `edges` inside it, finest level first.
fn pairs_across(edges: &[usize], levels: u32) -> Vec<[usize; 2]> {
    let at_stride = |stride: usize| {
        let inside = edges.iter().filter(move |&edge| edge % (2 * stride) != 0);
        inside.map(move |edge| edge - edge % (2 * stride)).map(move |lower| [lower, lower + stride])
    };
    let mut pairs: Vec<_> = (0..levels).flat_map(|level| at_stride(1 << level)).collect();
    pairs.dedup();
    pairs
}

/// Steps that are listed finest first, in the order that `direction` takes them.
fn ordered<T>(
    mut steps: impl DoubleEndedIterator<Item = T>,
    direction: Direction,
) -> impl Iterator<Item = T> {
    std::iter::from_fn(
        move || if direction == Direction::Decompose { steps.next() } else { steps.next_back() },
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_pairs_across_an_edge_are_shared() {
        assert_eq!(pairs_across(&[0, 256, 512], 9), [[0, 256]]);
        assert_eq!(pairs_across(&[0, 6, 12, 16], 4), [[4, 6], [0, 4], [8, 12], [0, 8]]);
        assert!(pairs_across(&[0, 18, 34, 50], 1).is_empty());
    }
}
