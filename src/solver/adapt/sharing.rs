//! Making the next tree from all ranks' tags, and dividing it, with no rank seeing all of it.

use std::collections::BTreeMap;

use crate::case::{Case, TimeScheme};
use crate::grid::{Levels, PatchLayout, SfcPartition, Tree};
use crate::parallel::{Comm, Reduction, Subject};

/// A rank knows the leaves within this many finest cells of its own, which is as far as the indicator looks.
const SURROUNDINGS: usize = 16;

/// A cut cell costs about this many plain ones, since its control volumes are updated one at a time.
pub(in crate::solver) const CUT_COST: usize = 16;

/// A troubled cell costs this many cells more than another, as measured by `scripts/bench-weights`.
/// That depends on the time scheme, and little on the degree.
pub(in crate::solver) fn troubled_cost(case: &Case) -> usize {
    if case.time.scheme == TimeScheme::Hancock { 3 } else { 5 }
}

/// Collective: the tree in which each rank's `tags` are split, unless that is the present one.
/// `troubled` counts those cells in each of the rank's present leaves.
pub(super) fn shared_tree(
    case: &Case,
    patch_layout: &PatchLayout,
    tags: &[u64],
    troubled: &[u8],
    comm: &Comm,
) -> Option<Tree> {
    let (old, rank, levels) = (&patch_layout.tree, comm.rank(), patch_layout.tree.levels);
    // What grading asks for around one tag depends on no other, so it takes no rounds of messages.
    let split = spread(&levels, Tree::graded(levels, tags), &old.partition, 0, Subject::RefinementTags, comm);
    let mut tree = Tree::with_split(levels, &split, old.partition.clone());
    let own = tree.held_by(rank);
    let mut sums = [
        own.clone().map(|leaf| tree.cells_of(leaf) as u64).sum(),
        u64::from(tree.keys()[own.clone()] != old.keys()[patch_layout.own.clone()]),
    ];
    comm.reduce(&mut sums, Reduction::Sum);
    if comm.size() > 1 {
        // A segment begins at a leaf that has a cost, and the first must begin at the first leaf, even in a body.
        let mut costs: Vec<_> =
            own.clone().map(|leaf| case.fluid_in(&levels, tree.leaf(leaf)).max(1) as u64).collect();
        for (local, &count) in patch_layout.locals.iter().zip(troubled).filter(|&(_, &count)| count > 0) {
            if let Some(cost) = costs.get_mut(tree.leaf_at(local.patch).wrapping_sub(own.start)) {
                *cost += (troubled_cost(case) * usize::from(count)) as u64;
            }
        }
        let partition = balanced(&tree.keys()[own], &costs, comm);
        if sums[1] == 0 && partition == old.partition {
            return None;
        }
        let known = split[old.partition.held_among(&split, rank)].to_vec();
        let split = spread(&levels, known, &partition, SURROUNDINGS, Subject::Surroundings, comm);
        tree = Tree::with_split(levels, &split, partition);
    } else if sums[1] == 0 {
        return None;
    }
    tree.cell_count = sums[0] as usize;
    Some(tree)
}

/// Collective: sends each key to the ranks within `reach` of its patch, and returns this rank's in order.
fn spread(
    levels: &Levels,
    keys: Vec<u64>,
    partition: &SfcPartition,
    reach: usize,
    subject: Subject,
    comm: &Comm,
) -> Vec<u64> {
    if comm.size() == 1 {
        return keys;
    }
    let (mut messages, mut holders) = (BTreeMap::<_, Vec<_>>::new(), Vec::new());
    for key in keys {
        partition.holders_near(levels, levels.patch(key), reach, &mut holders);
        holders.iter().for_each(|&rank| messages.entry(rank).or_default().push(key));
    }
    let mut keys: Vec<_> = comm.deliver(subject, messages).into_values().flatten().collect();
    keys.sort();
    keys.dedup();
    keys
}

/// Collective: segments of equal cost, given that of each leaf in this rank's present one.
fn balanced(keys: &[u64], costs: &[u64], comm: &Comm) -> SfcPartition {
    let mut ends = comm.gather_all(&[costs.iter().sum::<u64>()], std::iter::repeat_n(1, comm.size()));
    ends.insert(0, 0);
    (1..ends.len()).for_each(|rank| ends[rank] += ends[rank - 1]);
    let (total, leaves) = (ends[comm.size()], keys.iter().copied().zip(costs.iter().copied()));
    let own = SfcPartition::beginnings(leaves, ends[comm.rank()], total, comm.size());
    let counts =
        ends.windows(2).map(|ends| SfcPartition::beginning_in(ends[0]..ends[1], total, comm.size()).len());
    SfcPartition(comm.gather_all(&own, counts))
}
