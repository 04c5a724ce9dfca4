//! The pressure along the bodies, and the forces on them over time.

use std::path::Path;

use super::LineChart;
use super::frame::Mark;

use super::record::Csv;
use crate::case::Case;
use crate::output::names;
use crate::{Error, Result};

/// One chart for each load, with a line for each body.
pub(super) fn draw_forces(record: &Path, case: &Case, path: &Path) -> Result<()> {
    let curves = Csv { path: record, columns: &case.force_columns() }.curves()?;
    let titles =
        [("force along x", "force"), ("force along y", "force"), ("moment about the origin", "moment")];
    let chart = |(n, (title, label)): (usize, &(&str, &str))| {
        let own = case.solids.bodies.iter().zip(curves[n..].iter().step_by(titles.len()));
        own.fold(LineChart::new(title, "t", label), |chart, (body, curve)| {
            chart.with(&body.name, Mark::Line, curve.clone().finish())
        })
    };
    let count = if case.grid.geometry.power() > 0 { 1 } else { titles.len() };
    LineChart::save_stack(&titles[..count].iter().enumerate().map(chart).collect::<Vec<_>>(), path)
}

/// Against x. A line is broken where the wall is.
pub(super) fn draw_surface_pressure(folder: &Path, case: &Case, path: &Path) -> Result<()> {
    let mut chart = LineChart::new("pressure on the surface, at the end of the run", "x", "pressure");
    for body in &case.solids.bodies {
        let (file, mut points) = (folder.join(names::surface(&body.name)), Vec::new());
        let flaw =
            |cause: &dyn std::fmt::Display| Error::Input(format!("cannot read {}: {cause}", file.display()));
        let mut before: Option<[f64; 3]> = None;
        for row in csv::Reader::from_path(&file).map_err(|cause| flaw(&cause))?.records() {
            let row = row.map_err(|cause| flaw(&cause))?;
            let numbers: Vec<f64> = row.iter().map_while(|entry| entry.parse().ok()).collect();
            let [x, y, _, _, length, _, _, _, pressure, ..] = numbers[..] else {
                return Err(flaw(&"a row lacks some numbers"));
            };
            if before
                .replace([x, y, length])
                .is_some_and(|[last_x, last_y, last]| libm::hypot(x - last_x, y - last_y) > length + last)
            {
                points.push([f64::NAN; 2]);
            }
            points.push([x, pressure]);
        }
        chart = chart.with(&body.name, Mark::Line, points);
    }
    chart.save(path)
}
