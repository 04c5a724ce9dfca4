//! The adaptive grid in time: choosing it, moving to it, and joining its patches.

mod carry;
mod first;
mod layout;
mod meter;
mod mortar;
mod patchwork;
mod wishes;

use std::time::Instant;

use carry::Carrier;
pub(super) use first::{chunks, first_tree};
pub(super) use meter::{LossKernel, loss_kernel};
use meter::{Meter, Window};
pub(super) use mortar::{Crossing, crossing};
pub(super) use patchwork::Patchwork;
use wishes::{Census, MARGIN, Span, Wishes};

use super::Simulation;
use super::initial::{Layer, Sampling};
use super::stage::Stages;
use crate::Result;
use crate::case::{Adapt, Case, just_after};
use crate::grid::{Abutting, Atlas, Field, Seat, Tree};
use crate::indicator::OTHER_BIT;

/// A troubled cell costs this many cells more than another.
pub(super) const TROUBLED_COST: usize = 3;
/// The cells that are read or computed at once, about.
const BATCH: usize = 256;

/// How long the present grid will do.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Outlook {
    /// The finest cells that any wave may have crossed since it was chosen.
    pub travelled: f64,
    /// It is ready for what the boundaries do until this time.
    pub horizon: f64,
}

impl Outlook {
    /// Of a grid that is finest along all boundaries.
    pub const FIRST: Self = Self { travelled: 0.0, horizon: f64::INFINITY };
    /// Of one that must be chosen anew at once, and made finest along them.
    pub const STALE: Self = Self { travelled: f64::INFINITY, horizon: 0.0 };
}

impl Stages {
    /// Collective: takes on a tree. `fill` is given some of the rank's seats, the number of their first
    /// cell among all, and room for their states and flags.
    pub(super) fn start_on(
        &mut self,
        case: &Case,
        mut tree: Tree,
        mut fill: impl FnMut(&[Seat], usize, &mut [f64], &mut [u8]) -> Result<()>,
    ) -> Result<()> {
        tree.share_out(self.team.comm.size(), &tree.cell_counts().collect::<Vec<_>>());
        let (plan, sampling) = (self.plan(case, tree)?, Sampling::new(case));
        let (mut holdings, atlas, values) =
            (self.holdings(case, &plan, None), &plan.atlas, super::values_per_cell(case));
        let before: usize = atlas.tree.cell_counts().take(atlas.own.start).sum();
        let mut cell = vec![0.0; holdings.stride()];
        self.team.comm.agree(atlas.seats.chunks(BATCH).try_for_each(|seats| {
            let cells = || seats.iter().flat_map(|seat| seat.block.indices().map(move |index| (seat, index)));
            let (mut states, mut flags) = (vec![0.0; cells().count() * values], vec![0; cells().count()]);
            fill(seats, before + seats[0].before, &mut states, &mut flags)?;
            for (((seat, index), state), flag) in cells().zip(states.chunks_exact(values)).zip(flags) {
                let (last, halvings) = (cell.len() - 1, atlas.tree.levels.finest - seat.patch.level);
                cell[..values].copy_from_slice(state);
                if last > values {
                    sampling.project(Layer::Backdrop, halvings, index, &mut cell[values..last])?;
                }
                cell[last] = flag.into();
                holdings.write(seat.place(index), &cell);
            }
            Ok(())
        }))?;
        self.adopt(case, plan, holdings);
        Ok(())
    }

    /// Collective: the tree for the present solution, and for what the boundaries do between two
    /// times. Without those they may do anything.
    fn next_tree(&mut self, case: &Case, adapt: Adapt, times: Option<[f64; 2]>) -> Tree {
        let Self {
            state,
            kernels,
            team,
            balance,
            flags,
            range,
            patchwork: Some(Patchwork { atlas, .. }),
            ..
        } = self
        else {
            unreachable!("an adaptive case has patches")
        };
        let (levels, mut census) = (atlas.tree.levels, Census::new(case.scheme.degree));
        let mut wishes = Wishes::new(levels, case.scheme.degree);
        let mut meter = Meter::new(&*kernels.losses, case.grid.dimensions, atlas.extent[0]);
        let mut visit = |field: &Field, only_finest: bool, visit: &mut dyn FnMut(&Meter, &Window, usize)| {
            for (band, seats) in
                atlas.bands.iter().zip(&atlas.seated).filter(|(band, _)| band.halvings == 0 || !only_finest)
            {
                meter.measure(field, band.rows.clone(), band.tiles.clone());
                for (n, seat) in seats.iter().map(|&n| (n, &atlas.seats[n])) {
                    let (level, corner) = (
                        seat.patch.level,
                        [seat.corner[0] as usize, (seat.corner[1] - band.rows.start) as usize],
                    );
                    visit(
                        &meter,
                        &Window { level, block: seat.block, corner, has_pairs: seat.has_pairs() },
                        n,
                    );
                }
            }
        };
        if let Some(at_rest) = balance.as_ref().map(|balance| &balance.equilibrium) {
            visit(at_rest, false, &mut |meter, window, n| {
                wishes.judge_backdrop(meter, window, at_rest.first_and_last(atlas.seats[n].corner))
            });
        }
        let disturbance = balance.as_mut().map_or(&*state, |balance| balance.disturbance(state));
        let count = |seat: &Seat| {
            seat.rows()
                .flat_map(|(j, columns)| &flags[j * atlas.extent[0]..][columns])
                .filter(|&&flag| flag != 0)
                .count() as u8
        };
        let troubled: Vec<_> = atlas.seats.iter().map(count).collect();
        visit(disturbance, true, &mut |meter, window, n| census.add_details(meter, window, troubled[n] > 0));
        atlas.seats.iter().for_each(|seat| census.add_values(state.first_and_last(seat.corner)));
        let allowance = census.allowance(case, adapt.tolerance, &team.comm);
        visit(disturbance, false, &mut |meter, window, n| {
            let (seat, mut lowest, mut unsound) = (&atlas.seats[n], [f64::INFINITY; 2], Span::EMPTY);
            wishes.judge(meter, window, allowance);
            if troubled[n] == 0 {
                return;
            }
            for ((j, columns), y) in seat.rows().zip(seat.block.start[1]..) {
                let cells = flags[j * atlas.extent[0]..][columns.clone()]
                    .iter()
                    .zip(columns)
                    .zip(seat.block.start[0]..);
                for ((flag, i), x) in cells.filter(|((flag, _), _)| **flag != 0) {
                    let values = state.first_and_last([i as isize, j as isize]);
                    lowest = [0, 1].map(|v| lowest[v].min(values[v]));
                    if flag & OTHER_BIT != 0 {
                        unsound.add([x, y]);
                    }
                }
            }
            wishes.judge_trouble(
                meter,
                window,
                if case.equations.is_gas() { lowest } else { [range[1] - range[0]; 2] },
            );
            wishes.want(levels.finest, window.level, unsound);
        });
        atlas.seats.iter().for_each(|seat| wish_for(seat, case, atlas, times, &mut wishes));

        let mut tree = Tree::new(levels, &team.comm.gather_any(wishes.tidy()));
        let troubled =
            team.comm.gather_all(&troubled, (0..team.comm.size()).map(|rank| atlas.tree.held_by(rank).len()));
        let mut costs: Vec<_> = tree.cell_counts().collect();
        for (leaf, &count) in
            troubled.iter().enumerate().filter(|&(_, &count)| count > 0 && team.comm.size() > 1)
        {
            costs[tree.leaf_at(atlas.tree.leaf(leaf))] += TROUBLED_COST * usize::from(count);
        }
        tree.share_out(team.comm.size(), &costs);
        tree
    }
}

/// What a patch needs besides its details.
fn wish_for(seat: &Seat, case: &Case, atlas: &Atlas, times: Option<[f64; 2]>, wishes: &mut Wishes) {
    let (finest, level) = (atlas.tree.levels.finest, seat.patch.level);
    // Details tell of the next coarser level only.
    if level >= 2 {
        wishes.split(seat.patch.ancestor(level - 2));
    }
    for edge in (0..2 * case.grid.dimensions).filter(|&edge| seat.abutting[edge] == Abutting::Nothing) {
        let (axis, side, mut span) = (edge / 2, edge % 2, Span::EMPTY);
        let [first, cells] = [seat.block.start, seat.block.cells].map(|it| it[1 - axis] << (finest - level));
        let cells = first..case.grid.cells[1 - axis].min(first + cells);
        for along in times.map_or_else(
            || cells.clone().collect(),
            |times| case.eventful_cells(axis, side, cells.clone(), times),
        ) {
            let mut cell = [along; 2];
            cell[axis] = side * (case.grid.cells[axis] - 1);
            span.add(cell);
        }
        wishes.want(finest, finest, span);
    }
}

impl Simulation {
    /// Collective: chooses the grid anew if the present one would not last a step of `dt`.
    pub(super) fn adapt(&mut self, dt: f64) -> Result<()> {
        let (time, Outlook { travelled, horizon }, Some(adapt)) =
            (self.report.time, self.outlook, self.case.adapt)
        else {
            return Ok(());
        };
        if travelled + dt * self.reach <= MARGIN as f64 && time + dt <= horizon {
            return Ok(());
        }
        let (started, stages, case) = (Instant::now(), &mut self.stages, &self.case);
        let booked = (stages.timings.update, stages.halo.exchanging);
        let horizon =
            (time + 2.0 * MARGIN as f64 / self.reach).min(case.time.end).max(time + 2.0 * dt).min(f64::MAX);
        let tree = stages.next_tree(
            case,
            adapt,
            (self.outlook != Outlook::STALE).then_some([just_after(time), horizon]),
        );
        if stages.atlas().is_some_and(|atlas| atlas.tree != tree) {
            let plan = stages.plan(case, tree).inspect_err(|_| self.is_out_of_memory = true)?;
            let memories = case.has_memory().then(|| stages.boundaries.all_memories(&stages.team.comm));
            let mut new = stages.holdings(case, &plan, Some(self.runge_kutta.lend()));
            let old = stages.give_up_holdings();
            let before = &stages.patchwork.as_ref().expect("it has an atlas").atlas;
            let (carrier, sampling) =
                self.movers.get_or_insert_with(|| (Carrier::new(case), Sampling::new(case)));
            carrier.carry((before, &old), (&plan.atlas, &mut new), sampling, &mut stages.halo);
            let spare = old.fields.into_iter().next().filter(|spare| spare.cells() == new.fields[0].cells());
            stages.adopt(case, plan, new);
            self.runge_kutta.follow(&stages.state, spare);
            memories.inspect(|memories| stages.boundaries.recall_all(memories));
            stages.refresh(just_after(time));
            stages.read_flags(&mut self.troubled);
        }
        self.outlook = Outlook { travelled: 0.0, horizon };
        (stages.timings.update, stages.halo.exchanging) = booked;
        stages.timings.regridding += started.elapsed();
        Ok(())
    }
}

/// What moves a solution to a new grid.
pub(super) type Movers = (Carrier, Sampling);
