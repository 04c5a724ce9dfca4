//! Carrying the solution from one grid to the next: between ranks, and between levels.

use std::collections::BTreeMap;

use crate::basis::symmetric_sum;
use crate::case::Case;
use crate::equations::Fractions;
use crate::grid::{Field, LocalPatch, Patch, PatchLayout, Tree};
use crate::limiter::TransferLimiter;
use crate::parallel::{Comm, Subject};
use crate::solver::balance::Shape;
use crate::solver::initial::{Layer, Sampling};

/// All that a rank keeps on its patches.
pub(super) struct PatchData {
    /// The state, and then those of the [`Layer::Background`].
    pub fields: Vec<Field>,
    pub flags: Vec<u8>,
}

/// A patch's cells in row-major order, each with its values in all fields and then its flag.
type Record = Vec<f64>;

impl PatchData {
    pub fn stride(&self) -> usize {
        self.fields.iter().map(Field::values_per_cell).sum::<usize>() + 1
    }

    /// Appends a patch's record.
    fn read(&self, local: &LocalPatch, record: &mut Record) {
        for [i, j] in local.block.indices().map(|cell| local.place(cell)) {
            for field in &self.fields {
                let first = record.len();
                record.resize(first + field.values_per_cell(), 0.0);
                field.read_cell(i, j, &mut record[first..]);
            }
            record.push(self.flags[j as usize * self.fields[0].cells()[0] + i as usize].into());
        }
    }

    /// One cell of a record.
    pub fn write(&mut self, [i, j]: [isize; 2], mut cell: &[f64]) {
        for field in &mut self.fields {
            let values;
            (values, cell) = cell.split_at(field.values_per_cell());
            field.write_cell(i, j, values);
        }
        self.flags[j as usize * self.fields[0].cells()[0] + i as usize] = cell[0] as u8;
    }

    fn copy(&mut self, to: &LocalPatch, other: &Self, from: &LocalPatch) {
        let width = self.fields[0].cells()[0];
        for ((j, columns), (old_j, old_columns)) in to.rows().zip(from.rows()) {
            for (field, old) in self.fields.iter_mut().zip(&other.fields) {
                for (i, old_i) in columns.clone().zip(old_columns.clone()).step_by(2) {
                    field.copy_two(old, [[old_i as isize, old_j as isize], [i as isize, j as isize]]);
                }
            }
            self.flags[j * width..][columns].copy_from_slice(&other.flags[old_j * width..][old_columns]);
        }
    }
}

pub(in crate::solver) struct GridTransfer {
    transfer_limiter: TransferLimiter,
    has_equilibrium: bool,
    shape: Shape,
    /// Those of the state in a cell.
    values: usize,
    /// Those of them that are the law's own, and the points of a cell.
    gas: usize,
    points: usize,
    /// Those along one axis.
    line: usize,
    /// The record of one parent cell, and its children's values in some of the fields.
    parent: Record,
    parts: Vec<f64>,
}

impl GridTransfer {
    pub fn new(case: &Case) -> Self {
        Self {
            transfer_limiter: case.transfer_limiter(),
            has_equilibrium: case.has_equilibrium(),
            values: case.values_per_cell(),
            gas: case.variables() * case.points_per_cell(),
            points: case.points_per_cell(),
            shape: Shape::new(case),
            line: case.scheme.degree + 1,
            parent: Vec::new(),
            parts: Vec::new(),
        }
    }

    /// Collective. No new leaf is more than one level coarser than the old ones under it.
    pub(super) fn carry(
        &mut self,
        (before, old): (&PatchLayout, &PatchData),
        (after, new): (&PatchLayout, &mut PatchData),
        sampling: &Sampling,
        comm: &Comm,
    ) {
        let (mut arrived, stride, levels) =
            (fetch(before, old, after, comm), old.stride(), before.tree.levels);
        let kept = &before.tree.keys()[before.own.clone()];
        let ahead = arrived.keys().take_while(|&key| kept.first().is_none_or(|first| key < first)).count();
        let mut keys: Vec<_> = arrived.keys().copied().collect();
        keys.splice(ahead..ahead, kept.iter().copied());
        let (sources, old_local) =
            (Tree::part(levels, keys), |leaf: usize| before.locals.get(leaf.wrapping_sub(ahead)));
        // The patches from an old leaf down to the latest new one.
        let mut path: Vec<(Patch, Record)> = Vec::new();
        for local in &after.locals {
            for leaf in sources.overlapping(local.patch) {
                if let Some(same) = old_local(leaf).filter(|it| it.patch == local.patch) {
                    new.copy(local, old, same);
                    continue;
                }
                let source = sources.leaf(leaf);
                if path.first().is_none_or(|(first, _)| *first != source) {
                    let mut record = arrived.remove(&sources.keys()[leaf]).unwrap_or_default();
                    old_local(leaf).inspect(|local| old.read(local, &mut record));
                    path = vec![(source, record)];
                }
                if source.level > local.patch.level {
                    self.merge(&path[0], after, sampling, stride, |cell, values| {
                        new.write(local.place(cell), values)
                    });
                    continue;
                }
                path.retain(|(patch, _)| {
                    patch.level <= local.patch.level && local.patch.ancestor(patch.level) == *patch
                });
                while let Some(parent) = path.last().filter(|(patch, _)| patch.level < local.patch.level) {
                    let child = local.patch.ancestor(parent.0.level + 1);
                    path.push((child, self.split(parent, child, after, sampling, stride)));
                }
                for (cell, values) in local.block.indices().zip(path[path.len() - 1].1.chunks_exact(stride)) {
                    new.write(local.place(cell), values);
                }
            }
        }
    }

    /// The record of one of a patch's children. An equilibrium is sampled anew, and only what differs from it is split.
    fn split(
        &mut self,
        (parent, record): &(Patch, Record),
        child: Patch,
        patch_layout: &PatchLayout,
        sampling: &Sampling,
        stride: usize,
    ) -> Record {
        let (levels, values, count) = (&patch_layout.tree.levels, self.values, sampling.halving.children);
        let (whole, block) = (levels.block(*parent), levels.block(child));
        let mut result = vec![0.0; block.cell_count() * stride];
        self.parts.resize(count * values, 0.0);
        for first in block.indices().filter(|cell| cell[0] % 2 == 0 && cell[1] % 2 == 0) {
            self.parent.clear();
            self.parent
                .extend_from_slice(&record[whole.number(first.map(|index| index / 2)) * stride..][..stride]);
            let (state, rest) = self.parent.split_at_mut(values);
            // The equilibrium has the cell's mean mixture, so that a uniform tracer stays so.
            let (mut mixture, halvings) = (Fractions::default(), levels.finest - child.level);
            let is_balanced = self.has_equilibrium && !self.shape.is_unbalanced(state, rest);
            if is_balanced {
                let n = self.line;
                let sum = |values: &[f64]| symmetric_sum([n, self.points / n], |p, q| values[q * n + p]);
                let mass = sum(state).max(f64::MIN_POSITIVE);
                for (fraction, tracer) in mixture.iter_mut().zip(state[self.gas..].chunks_exact(self.points))
                {
                    *fraction = sum(tracer) / mass;
                }
                add_equilibrium(state, -1.0, &rest[..self.gas], self.points, &mixture);
            }
            sampling.halving.split(state, &mut self.parts);
            let cells = (0..count).map(|n| [first[0] + n % 2, first[1] + n / 2]);
            for (cell, part) in cells.clone().zip(self.parts.chunks_exact_mut(values)) {
                let background = &mut result[block.number(cell) * stride..][values..stride - 1];
                if !background.is_empty() {
                    sampling
                        .project(Layer::Background, halvings, cell, background)
                        .expect("the first grid has tried every point");
                }
                if is_balanced {
                    add_equilibrium(part, 1.0, &background[..self.gas], self.points, &mixture);
                }
            }
            self.transfer_limiter.limit(&mut self.parts, halvings, first);
            for (cell, part) in cells.zip(self.parts.chunks_exact(values)) {
                let slot = &mut result[block.number(cell) * stride..][..stride];
                slot[..values].copy_from_slice(part);
                slot[stride - 1] = self.parent[stride - 1];
            }
        }
        result
    }

    /// Gives `write` each cell of the parent that a patch covers.
    fn merge(
        &mut self,
        (child, record): &(Patch, Record),
        patch_layout: &PatchLayout,
        sampling: &Sampling,
        stride: usize,
        mut write: impl FnMut([usize; 2], &[f64]),
    ) {
        let block = patch_layout.tree.levels.block(*child);
        self.parent.clear();
        self.parent.resize(stride, 0.0);
        for first in block.indices().filter(|cell| cell[0] % 2 == 0 && cell[1] % 2 == 0) {
            self.parts.clear();
            for cell in (0..sampling.halving.children).map(|n| [first[0] + n % 2, first[1] + n / 2]) {
                self.parts.extend_from_slice(&record[block.number(cell) * stride..][..stride - 1]);
            }
            sampling.halving.merge(&self.parts, &mut self.parent[..stride - 1]);
            let (halvings, parent) =
                (patch_layout.tree.levels.finest + 1 - child.level, first.map(|index| index / 2));
            sampling.metric.keep_totals(halvings, parent, &self.parts, &mut self.parent[..stride - 1]);
            self.transfer_limiter.limit(&mut self.parent[..self.values], halvings, parent);
            write(parent, &self.parent);
        }
    }
}

/// Adds `sign` times a gas at rest with a `mixture` to a cell with that many `points`.
fn add_equilibrium(cell: &mut [f64], sign: f64, at_rest: &[f64], points: usize, mixture: &Fractions) {
    let (gas, tracers) = cell.split_at_mut(at_rest.len());
    gas.iter_mut().zip(at_rest).for_each(|(value, at_rest)| *value += sign * at_rest);
    for (tracer, fraction) in tracers.chunks_exact_mut(points).zip(mixture) {
        tracer.iter_mut().zip(at_rest).for_each(|(value, density)| *value += sign * fraction * density);
    }
}

/// Collective: the records of the other ranks' old leaves that lie under this rank's new ones, by key.
fn fetch(before: &PatchLayout, old: &PatchData, after: &PatchLayout, comm: &Comm) -> BTreeMap<u64, Record> {
    let (levels, mut messages, mut holders) = (&before.tree.levels, BTreeMap::<_, Record>::new(), Vec::new());
    for local in before.locals.iter().filter(|_| comm.size() > 1) {
        after.tree.partition.holders_near(levels, local.patch, 0, &mut holders);
        for &holder in holders.iter().filter(|&&holder| holder != comm.rank()) {
            let message = messages.entry(holder).or_default();
            message.push(f64::from_bits(levels.key(local.patch)));
            old.read(local, message);
        }
    }
    let mut arrived = BTreeMap::new();
    for message in comm.deliver(Subject::Patches, messages).into_values() {
        let mut values = message.into_iter();
        while let Some(key) = values.next().map(f64::to_bits) {
            let length = levels.block(levels.patch(key)).cell_count() * old.stride();
            arrived.insert(key, values.by_ref().take(length).collect());
        }
    }
    arrived
}
