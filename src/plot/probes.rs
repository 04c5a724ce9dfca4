//! The solution at the probes over time.

use std::path::Path;

use super::LineChart;
use super::colours::{COLOURS, viridis};
use super::frame::{LegendEntry, Mark, SYMBOLS};

use super::record::Csv;
use crate::Result;
use crate::case::Case;

/// This many probes can each have a colour and a symbol of their own.
const DISTINCT: usize = COLOURS.len() * (1 + SYMBOLS.len());

/// One chart for each primitive variable. If the colours suffice, each chart has its legend beside it.
pub(super) fn draw_probes(record: &Path, case: &Case, path: &Path) -> Result<()> {
    let (columns, names, count) = (case.probe_columns(), case.equations.shown_names(), case.probes.len());
    let curves = Csv { path: record, columns: &columns }.curves()?;
    let place = if count == 1 { "the probe".into() } else { format!("{count} probes") };
    let entries: Vec<_> = (0..count).map(|n| entry(case, n)).collect();
    let is_beside = count <= COLOURS.len();
    let chart = |(v, name): (usize, &&str)| {
        let own = entries.iter().zip(curves[v..].iter().step_by(names.len()));
        own.fold(
            LineChart::new(&format!("{name} at {place}"), "t", name),
            |chart, (&(name, mark, colour), curve)| {
                chart.with_entry((if is_beside { name } else { "" }, mark, colour), curve.clone().finish())
            },
        )
    };
    let listed = if is_beside { 0 } else { count.min(DISTINCT) };
    let legend: Vec<_> = (0..listed).map(|n| entries[n * (count - 1) / (listed - 1)]).collect();
    LineChart::save_above_legend(&names.iter().enumerate().map(chart).collect::<Vec<_>>(), &legend, path)
}

/// Probes that are too many to tell apart run through a colour map, of which the legend shows even steps.
fn entry(case: &Case, n: usize) -> LegendEntry<'_> {
    let (name, count) = (&case.probes[n].name, case.probes.len());
    match n / COLOURS.len() {
        // The map's last yellow is too pale for a line.
        _ if count > DISTINCT => (name, Mark::Line, viridis(0.92 * n as f64 / (count - 1) as f64)),
        0 => (name, Mark::Line, COLOURS[n]),
        round => (name, Mark::LineAndSymbols(round - 1), COLOURS[n % COLOURS.len()]),
    }
}
