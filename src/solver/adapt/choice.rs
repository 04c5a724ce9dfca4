//! Choosing the next tree from the solution on the present one.

use super::Patchwork;
use super::meter::{Meter, Window};
use super::sharing::shared_tree;
use super::wishes::{Census, Span, Wishes};
use crate::case::{Adapt, Case};
use crate::grid::{Abutting, Atlas, Field, Place, Seat, Tree};
use crate::indicator::OTHER_BIT;
use crate::solver::stage::Stages;

impl Stages {
    /// Collective. The tree suits what the boundaries do between two `times`. Without those they may do
    /// anything. `None` if it is the present one.
    pub(super) fn next_tree(&mut self, case: &Case, adapt: Adapt, times: Option<[f64; 2]>) -> Option<Tree> {
        let Self { state, kernels, team, balance, flags, range, .. } = self;
        let Some(Patchwork { atlas, .. }) = &self.patchwork else {
            unreachable!("an adaptive case has patches")
        };
        let (levels, mut census) = (atlas.tree.levels, Census::new(case));
        let mut wishes = Wishes::new(levels, case.scheme.degree);
        let last = case.variables() * crate::solver::points_per_cell(case) - 1;
        let mut meter = Meter::new(&*kernels.losses, case.grid.dimensions, atlas.extent[0]);
        let troubled: Vec<_> =
            atlas.seats.iter().map(|seat| flagged(seat, atlas, flags).count() as u8).collect();

        if let Some(at_rest) = balance.as_ref().map(|balance| &balance.equilibrium) {
            meter.visit_seats(atlas, at_rest, 0, |meter, window, n| {
                wishes.judge_backdrop(meter, window, at_rest.first_and_last(atlas.seats[n].corner, last));
            });
        }
        let disturbance = balance.as_mut().map_or(&*state, |balance| balance.disturbance(state));
        meter.visit_seats(atlas, disturbance, levels.finest, |meter, window, n| {
            census.add_details(meter, window, troubled[n] > 0)
        });
        atlas.seats.iter().for_each(|seat| census.add_values(state.first_and_last(seat.corner, last)));
        let allowance = census.allowance(case, adapt.tolerance, &team.comm);
        meter.visit_seats(atlas, disturbance, 0, |meter, window, n| {
            wishes.judge(meter, window, allowance);
            if troubled[n] > 0 {
                let (lowest, unsound) = trouble(&atlas.seats[n], atlas, flags, state, last);
                wishes.judge_trouble(
                    meter,
                    window,
                    if case.equations.is_gas() { lowest } else { [range[1] - range[0]; 2] },
                );
                wishes.want(levels.finest, window.level, unsound);
            }
        });
        for seat in &atlas.seats {
            // Details tell of the next coarser level only.
            if seat.patch.level >= 2 {
                wishes.split(seat.patch.ancestor(seat.patch.level - 2));
            }
            wish_for_boundaries(seat, case, levels.finest, times, &mut wishes);
            if seat.patch.level == levels.finest {
                wishes.keep_surfaces(state, &seat.block, seat.corner);
            }
        }
        shared_tree(case, atlas, wishes.tidy(), &troubled, &team.comm)
    }
}

impl Meter<'_> {
    /// Measures the patches from a level up, and calls `visit` with each one's window and number.
    fn visit_seats(
        &mut self,
        atlas: &Atlas,
        field: &Field,
        coarsest: usize,
        mut visit: impl FnMut(&Self, &Window, usize),
    ) {
        let bands = atlas.bands.iter().zip(&atlas.seated);
        for (band, seats) in bands.filter(|(band, _)| band.halvings + coarsest <= atlas.tree.levels.finest) {
            self.measure(field, band.rows.clone(), band.tiles.clone());
            for &n in seats {
                let seat @ Seat { patch, block, corner: [i, j], .. } = atlas.seats[n];
                let corner = [i as usize, (j - band.rows.start) as usize];
                visit(self, &Window { level: patch.level, block, corner, has_pairs: seat.has_pairs() }, n);
            }
        }
    }
}

/// The place and the flags of each troubled cell of a patch.
fn flagged(seat: &Seat, atlas: &Atlas, flags: &[u8]) -> impl Iterator<Item = (Place, u8)> {
    let cells = seat.rows().flat_map(|(j, columns)| columns.map(move |i| [i, j]));
    cells
        .map(|[i, j]| ([i as isize, j as isize], flags[j * atlas.extent[0] + i]))
        .filter(|&(_, flags)| flags != 0)
}

/// The lowest density and energy of those cells, and the ones that were flagged to keep them positive.
fn trouble(seat: &Seat, atlas: &Atlas, flags: &[u8], state: &Field, last: usize) -> ([f64; 2], Span) {
    let (mut lowest, mut unsound) = ([f64::INFINITY; 2], Span::EMPTY);
    for (place, flags) in flagged(seat, atlas, flags) {
        let values = state.first_and_last(place, last);
        lowest = [0, 1].map(|v| lowest[v].min(values[v]));
        if flags & OTHER_BIT != 0 {
            unsound
                .add([0, 1].map(|axis| seat.block.start[axis] + (place[axis] - seat.corner[axis]) as usize));
        }
    }
    (lowest, unsound)
}

fn wish_for_boundaries(
    seat: &Seat,
    case: &Case,
    finest: usize,
    times: Option<[f64; 2]>,
    wishes: &mut Wishes,
) {
    for edge in (0..2 * case.grid.dimensions).filter(|&edge| seat.abutting[edge] == Abutting::Nothing) {
        let (axis, side, mut span) = (edge / 2, edge % 2, Span::EMPTY);
        let [first, count] =
            [seat.block.start, seat.block.cells].map(|it| it[1 - axis] << (finest - seat.patch.level));
        let cells = first..case.grid.cells[1 - axis].min(first + count);
        let eventful = match times {
            Some(times) => case.eventful_cells(axis, side, cells, times),
            None => cells.collect(),
        };
        for along in eventful {
            let mut cell = [along; 2];
            cell[axis] = side * (case.grid.cells[axis] - 1);
            if !case.is_solid(0, cell) {
                span.add(cell);
            }
        }
        wishes.want(finest, finest, span);
    }
}
