//! The solution at the probes over time.

use std::path::Path;

use super::LineChart;
use super::colours::COLOURS;
use super::frame::Mark;
use super::raster::Curve;
use super::record::Csv;
use crate::Result;
use crate::case::Case;

/// One chart for each primitive variable. Probes are named as long as each has a colour of its own.
pub(super) fn draw_probes(record: &Path, case: &Case, path: &Path) -> Result<()> {
    let (columns, names, count) = (case.probe_columns(), case.equations.primitive_names(), case.probes.len());
    let table = Csv { path: record, columns: &columns };
    let mut curves = vec![Curve::new([0.0, table.last_time()?]); columns.len()];
    table.for_each_row(|time, entries| {
        curves
            .iter_mut()
            .zip(entries)
            .try_for_each(|(curve, entry)| entry.parse().ok().map(|value| curve.push([time, value])))
    })?;
    let place = if count == 1 { "the probe".into() } else { format!("{count} probes") };
    let chart = |(v, name): (usize, &&str)| {
        let own = case.probes.iter().zip(curves[v..].iter().step_by(names.len()));
        own.fold(LineChart::new(&format!("{name} at {place}"), "t", name), |chart, (probe, curve)| {
            chart.with(
                if count <= COLOURS.len() { &probe.name } else { "" },
                Mark::Line,
                curve.clone().finish(),
            )
        })
    };
    LineChart::save_stack(&names.iter().enumerate().map(chart).collect::<Vec<_>>(), path)
}
