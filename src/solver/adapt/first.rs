//! The first grid, chosen from the finest level's data. Each rank holds one chunk of those at a time.

use super::details::{DetailKernel, GROUPS, Relative};
use super::losses::{Details, Window};
use super::tags::{BACKGROUND, ErrorEstimate, RefinementTags, Span, relative};
use crate::Result;
use crate::case::{Adapt, Case};
use crate::grid::{Block, Field, Levels, SIDE, Tree, beyond};
use crate::parallel::Comm;
use crate::solver::initial::{Layer, Sampling};
use crate::solver::mesh::occupancy::occupy_block;
use crate::solver::ranges::Ranges;

/// A chunk is at least this many cells wide, and covers whole cells of the coarsest level.
const LEAST: usize = 32;

/// This rank's chunks of the finest level.
pub(in crate::solver) fn chunks(levels: &Levels, comm: &Comm) -> impl Iterator<Item = Block> + Clone + use<> {
    let (side, cells) = (side(levels), levels.grid.cells);
    let [across, up] = cells.map(|cells| cells.div_ceil(side));
    let share = |rank: usize| (across as u128 * up as u128 * rank as u128 / comm.size() as u128) as usize;
    (share(comm.rank())..share(comm.rank() + 1)).map(move |n| {
        let start = [n % across * side, n / across * side];
        Block { start, cells: [0, 1].map(|axis| side.min(cells[axis] - start[axis])) }
    })
}

fn side(levels: &Levels) -> usize {
    LEAST.max(1 << levels.finest)
}

/// Collective. The boundaries start on the finest level, since any of them may make a wave at once.
/// Returns the ranges of the states too.
pub(in crate::solver) fn first_tree(
    case: &Case,
    adapt: Adapt,
    sampling: &Sampling,
    comm: &Comm,
    kernel: &dyn DetailKernel,
    lanes: usize,
) -> Result<(Tree, Ranges)> {
    let (levels, dimensions) = (adapt.levels(&case.grid), case.grid.dimensions);
    let block = Block { start: [0; 2], cells: [side(&levels), side(&levels).pow(dimensions as u32 - 1)] };
    let field = Field::new(&block, dimensions, case.values_per_cell(), lanes);
    let mut chunk = Chunk {
        case,
        levels,
        sampling,
        field,
        level: 0,
        block,
        details: Details::new(kernel, dimensions, side(&levels)),
    };
    let mut ranges = Ranges::EMPTY;
    // The tracers' details are measured in their own scales.
    if case.tracers() > 0 {
        comm.agree(chunks(&levels, comm).try_for_each(|block| {
            chunk.sample(block, Layer::State).map(|()| {
                ranges.cover_cells(case, &chunk.field, block.indices().map(|cell| block.place(cell)))
            })
        }))?;
        ranges.reduce(comm);
        chunk.field.scales = ranges.scales();
    }
    let (mut estimate, mut tags) =
        (ErrorEstimate::new(case), RefinementTags::new(levels, case.scheme.degree));

    comm.agree(chunks(&levels, comm).try_for_each(|block| {
        chunk.sample(block, Layer::State)?;
        ranges.cover_cells(case, &chunk.field, block.indices().map(|cell| block.place(cell)));
        chunk.visit(None, |_, _, values| estimate.add_values(values));
        if case.has_equilibrium() {
            chunk.sample(block, Layer::Disturbance)?;
        }
        chunk.visit(Some(Relative { jump: 0.0, heat: 0.0 }), |details, window, _| {
            estimate.add_details(details, window, false)
        });
        Ok(())
    }))?;
    ranges.reduce(comm);
    let allowance = estimate.allowance(case, adapt.tolerance, comm);
    comm.agree(chunks(&levels, comm).try_for_each(|block| {
        // With an equilibrium, the relative loss needs a pass of its own.
        for layer in
            [Layer::State, Layer::Disturbance].into_iter().take(1 + usize::from(case.has_equilibrium()))
        {
            let is_judged =
                |plane: usize| !case.has_equilibrium() || (plane == GROUPS) == (layer == Layer::State);
            let allowance =
                std::array::from_fn(|plane| if is_judged(plane) { allowance[plane] } else { f64::INFINITY });
            chunk.descend(block, layer, relative(adapt.tolerance, 0, None), |details, window, _| {
                tags.judge(&details.losses(window), allowance)
            })?;
        }
        if case.solids.any() {
            occupy_block(case, &block, &mut chunk.field);
            block
                .squares(SIDE)
                .for_each(|square| tags.keep_surfaces(&chunk.field, &square, block.place(square.start)));
        }
        if case.has_equilibrium() {
            chunk.descend(block, Layer::Equilibrium, BACKGROUND, |details, window, _| {
                tags.judge_background(&details.losses(window))
            })?;
        }
        for (axis, side) in (0..dimensions).flat_map(|axis| [(axis, 0), (axis, 1)]) {
            if levels.across(levels.finest, block.on_side(axis, side, 0), axis, side).is_none() {
                let mut span = Span::EMPTY;
                [0, block.cells[1 - axis] - 1]
                    .into_iter()
                    .for_each(|n| span.add(block.on_side(axis, side, n)));
                tags.tag(levels.finest, levels.finest, span);
            }
        }
        Ok(())
    }))?;
    Ok((Tree::new(levels, &comm.gather_any(tags.tidy())), ranges))
}

struct Chunk<'a> {
    case: &'a Case,
    levels: Levels,
    sampling: &'a Sampling,
    /// On the finest level, with the cells just below the block.
    field: Field,
    level: usize,
    block: Block,
    details: Details<'a>,
}

impl Chunk<'_> {
    fn sample(&mut self, block: Block, layer: Layer) -> Result<()> {
        (self.level, self.block) = (self.levels.finest, block);
        if self.case.solids.any() {
            occupy_block(self.case, &block, &mut self.field);
        }
        let (levels, mut values) = (self.levels, vec![0.0; self.field.values_per_cell()]);
        let rim = (0..levels.grid.dimensions)
            .flat_map(|axis| (0..block.cells[1 - axis]).map(move |n| (axis, block.on_side(axis, 0, n))));
        let rim = rim.filter_map(|(axis, cell)| {
            Some((levels.across(levels.finest, cell, axis, 0)?, beyond(block.place(cell), axis, 0)))
        });
        for (cell, [i, j]) in block.indices().map(|cell| (cell, block.place(cell))).chain(rim) {
            self.sampling.sample(layer, cell, &mut values)?;
            self.field.write_cell(i, j, &values);
        }
        Ok(())
    }

    /// Visits a block on each level, from the finest.
    fn descend(
        &mut self,
        block: Block,
        layer: Layer,
        weights: Relative,
        mut visit: impl FnMut(&Details, &Window, [f64; 2]),
    ) -> Result<()> {
        self.sample(block, layer)?;
        let (halving, values) = (&self.sampling.halving, self.field.values_per_cell());
        let (mut children, mut parent) = (vec![0.0; halving.children * values], vec![0.0; values]);
        while self.level > 0 {
            self.visit(Some(weights), &mut visit);
            // What mixes gas and solid from here on lies where the finest level is kept anyway.
            self.field.occupy(None, [None, None, None], [None, None]);
            let Block { start, cells } = self.block;
            (self.level, self.block) = (
                self.level - 1,
                Block { start: start.map(|it| it / 2), cells: cells.map(|it| it.div_ceil(2)) },
            );
            for [i, j] in self.block.indices().map(|cell| self.block.place(cell)) {
                for (n, child) in (0..).zip(children.chunks_exact_mut(values)) {
                    self.field.read_cell(2 * i + n % 2, 2 * j + n / 2, child);
                }
                halving.merge(&children, &mut parent);
                self.field.write_cell(i, j, &parent);
            }
        }
        Ok(())
    }

    /// Visits each patch's worth of cells, with its first and last variable somewhere. They are measured if there are `weights`.
    fn visit(&mut self, weights: Option<Relative>, mut visit: impl FnMut(&Details, &Window, [f64; 2])) {
        let Self { levels, level, block: whole, case, .. } = *self;
        let last = (case.energy() + 1) * case.points_per_cell() - 1;
        for j in (0..whole.cells[1]).step_by(SIDE) {
            if let Some(weights) = weights {
                let rows = j as isize..whole.cells[1].min(j + SIDE) as isize;
                self.details.measure(
                    [&self.field; 2],
                    rows,
                    1..whole.cells[0].div_ceil(self.field.lanes()) + 1,
                    weights,
                );
            }
            for corner in (0..whole.cells[0]).step_by(SIDE).map(|i| [i, j]) {
                let start = [0, 1].map(|axis| whole.start[axis] + corner[axis]);
                let block =
                    Block { start, cells: [0, 1].map(|axis| SIDE.min(whole.cells[axis] - corner[axis])) };
                let has_rim =
                    |axis: usize| level == levels.finest && levels.across(level, start, axis, 0).is_some();
                let window = Window {
                    level,
                    block,
                    corner: [corner[0], 0],
                    has_pairs: [0, 1].map(|axis| corner[axis] > 0 || has_rim(axis)),
                };
                visit(&self.details, &window, self.field.first_and_last(whole.place(start), last));
            }
        }
    }
}
