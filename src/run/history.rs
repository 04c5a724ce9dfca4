//! The rows of `history.csv`, `troubled.csv`, `probes.csv` and `forces.csv`. None depends on the ranks or the clock.

use std::fmt::Write;

use crate::case::Case;
use crate::parallel::Reduction;
use crate::solver::{Report, Simulation};

pub(super) const TROUBLED_HEADER: &str = "step,time,cells";
/// The resolution of `troubled.csv` in time and in space, which is finer than a picture's.
const TROUBLED_ROWS: f64 = 1000.0;
const TROUBLED_COLUMNS: usize = 4096;

pub(super) fn header(case: &Case) -> String {
    let names = case.equations.names();
    let cells = if case.adapt.is_some() { ",cells" } else { "" };
    let residual = if case.time.steady.is_some() { ",residual" } else { "" };
    let first = case.equations.gases.0.first().map(|gas| &gas.name).filter(|name| !name.is_empty());
    let tracers: String = first
        .into_iter()
        .chain(case.equations.named_tracers())
        .map(|name| format!(",total_{name}"))
        .collect();
    format!(
        "step,time,dt,troubled_percent,{},{}{tracers}{cells}{residual}",
        names.totals.join(","),
        names.extremes.join(",")
    )
}

/// A row of `history.csv`, with the shortest numbers that read back to the same bits.
pub(super) fn row(report: &Report, case: &Case) -> String {
    let (equations, totals) = (&case.equations, &report.totals[..=case.energy()]);
    let tracers = &report.totals[case.variables()..][..equations.named_tracers().len()];
    let first = equations
        .gases
        .0
        .first()
        .filter(|gas| !gas.name.is_empty())
        .map(|_| totals[0] - tracers[..equations.gases.others().len()].iter().sum::<f64>());
    let numbers = [
        &[report.time, report.dt, report.troubled_percent],
        totals,
        &report.lowest,
        first.as_slice(),
        tracers,
    ];
    let row = numbers
        .into_iter()
        .flatten()
        .fold(report.step.to_string(), |row, number| row + &format!(",{number:?}"));
    let row = report.cells.iter().fold(row, |row, cells| format!("{row},{cells}"));
    report.residual.iter().fold(row, |row, residual| format!("{row},{:?}", residual.share))
}

/// Of `probes.csv` or `forces.csv`.
pub(super) fn header_of(columns: &[String]) -> String {
    format!("step,time,{}", columns.join(","))
}

pub(super) fn row_of(simulation: &Simulation, values: impl Iterator<Item = f64>) -> String {
    let mut row = format!("{},{:?}", simulation.steps(), simulation.time());
    values.for_each(|value| write!(row, ",{value:?}").expect("a string takes any text"));
    row
}

/// Collective. The row of `troubled.csv` that is due in 1D, given the time of the step before.
pub(super) fn troubled_row(simulation: &Simulation, earlier: Option<f64>) -> Option<String> {
    let (case, team, report) = (simulation.case(), simulation.team(), simulation.report());
    let slot = |time: f64| (time / case.time.end * TROUBLED_ROWS).floor();
    if case.grid.dimensions > 1 || earlier.is_some_and(|time| slot(time) == slot(report.time)) {
        return None;
    }
    let cells = case.grid.cells[0];
    let columns = cells.min(TROUBLED_COLUMNS);
    let mut flagged = vec![0_u8; columns];
    for (cell, _) in
        simulation.solution().cells().zip(simulation.troubled()).filter(|&(_, &flags)| flags != 0)
    {
        let first = cell.index()[0] as usize * cell.weight();
        flagged[first * columns / cells..=(first + cell.weight() - 1) * columns / cells].fill(1);
    }
    team.comm.reduce(&mut flagged, Reduction::Max);
    let first_cell = |column: usize| (column * cells).div_ceil(columns);
    let (mut ranges, mut column) = (Vec::new(), 0);
    for stretch in flagged.chunk_by(|a, b| a == b) {
        if stretch[0] != 0 {
            ranges.push(format!("{}-{}", first_cell(column), first_cell(column + stretch.len()) - 1));
        }
        column += stretch.len();
    }
    Some(format!("{},{:?},{}", report.step, report.time, ranges.join(" ")))
}
