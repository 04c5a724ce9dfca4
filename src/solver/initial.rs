//! A case's formulas at the Gauss points of a block.

use super::cell_points;
use crate::Result;
use crate::basis::Basis;
use crate::case::{Case, Deposit};
use crate::grid::{Block, Field};
use crate::parallel::{ExactSum, Team};

/// Each cell's place in a block, and in the grid.
fn cells(block: Block) -> impl Iterator<Item = ([isize; 2], [usize; 2])> {
    let local = (0..block.cells[1]).flat_map(move |j| (0..block.cells[0]).map(move |i| [i, j]));
    local.map(move |cell| {
        (cell.map(|index| index as isize), [0, 1].map(|axis| block.start[axis] + cell[axis]))
    })
}

/// Fills a field with a function of the position, of whose values it takes as many as it holds.
pub(super) fn sample<const COUNT: usize>(
    case: &Case,
    block: Block,
    field: &mut Field,
    function: impl Fn([f64; 2]) -> Result<[f64; COUNT]>,
) -> Result<()> {
    let basis = Basis::new(case.scheme.degree);
    let points = cell_points(&basis.nodes[..basis.points], case.grid.dimensions);
    let mut values = vec![0.0; field.values_per_cell()];
    for ([i, j], cell) in cells(block) {
        for (point, xi) in points.iter().enumerate() {
            let position = [0, 1].map(|axis| case.grid.position(axis, cell[axis], xi[axis]));
            let slots = values.iter_mut().skip(point).step_by(points.len());
            slots.zip(function(position)?).for_each(|(slot, value)| *slot = value);
        }
        field.write_cell(i, j, &values);
    }
    Ok(())
}

/// Collective: the initial state with its deposits.
pub(super) fn initial_state(case: &Case, team: &Team, state: &mut Field) -> Result<()> {
    team.comm.agree(sample(case, team.block, state, |point| case.initial_state(point)))?;
    case.deposits.iter().for_each(|deposit| add(deposit, case, team, state));
    case.warn_of_idle_rules(&team.comm, true);
    Ok(())
}

/// Collective: spreads the energy evenly over the Gauss points within the radius or, if there are
/// none, over the cells that touch the centre.
fn add(deposit: &Deposit, case: &Case, team: &Team, state: &mut Field) {
    let (basis, grid) = (Basis::new(case.scheme.degree), &case.grid);
    let [points, weights] =
        [basis.nodes, basis.mean()].map(|row| cell_points(&row[..basis.points], grid.dimensions));
    let is_chosen = |whole_cells: bool, cell, point: usize| {
        if whole_cells { deposit.touches(grid, cell) } else { deposit.covers(grid, cell, points[point]) }
    };
    let chosen = |whole_cells: bool| {
        let all = cells(team.block).flat_map(|cell| (0..points.len()).map(move |point| (cell, point)));
        all.filter(move |&((_, cell), point)| is_chosen(whole_cells, cell, point))
    };
    for whole_cells in [false, true] {
        let mut volume = [ExactSum::new()];
        chosen(whole_cells)
            .for_each(|(_, point)| volume[0].add(weights[point][..grid.dimensions].iter().product()));
        ExactSum::reduce(&mut volume, &team.comm);
        if volume[0].value() > 0.0 {
            let density = deposit.energy / (volume[0].value() * grid.spacing(0) * grid.spacing(1));
            for (([i, j], _), point) in chosen(whole_cells) {
                let at = state.offset(i, j) + ((case.variables() - 1) * points.len() + point) * state.lanes();
                state.data_mut()[at] += density;
            }
            return;
        }
    }
}
