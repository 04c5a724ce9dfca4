//! Troubled cells over time, from the tables that a run keeps.

use std::path::Path;

use plotters::style::WHITE;

use super::LineChart;
use super::colours::TROUBLED;
use super::frame::Mark;
use super::map::{Map, Sheet};
use super::raster::{Curve, Raster};
use super::record::Csv;
use super::scale::number;
use crate::Result;
use crate::grid::Grid;

/// Of the x-t plane, in pixels.
const SIZE: [usize; 2] = [860, 540];

/// The share of troubled cells in each step, with its average.
pub(super) fn draw_troubled_share(history: &Path, path: &Path) -> Result<()> {
    let table = Csv { path: history, columns: &["troubled_percent".into()] };
    let end = table.last_time()?;
    let (mut curve, mut sum, mut steps) = (Curve::new([0.0, end]), 0.0, 0.0);
    table.for_each_row(|time, text| {
        let share = text[0].parse().ok()?;
        curve.push([time, share]);
        if time > 0.0 {
            (sum, steps) = (sum + share, steps + 1.0);
        }
        Some(())
    })?;
    let average = sum / steps;
    let chart = LineChart::new("share of troubled cells", "t", "troubled cells (%)").based_at_zero();
    let chart = chart.with("each step", Mark::Line, curve.finish());
    chart
        .reference(&format!("average {}%", number(average, 3)), vec![[0.0, average], [end, average]])
        .save(path)
}

/// The troubled cells of a 1D run in the x-t plane. A step's flags cover the time since the last.
pub(super) fn draw_troubled_history(troubled: &Path, grid: &Grid, path: &Path) -> Result<()> {
    let table = Csv { path: troubled, columns: &["cells".into()] };
    let (end, cells) = (table.last_time()?, grid.cells[0]);
    let (mut raster, mut first_row) = (Raster::new([cells.min(SIZE[0]), SIZE[1]]), 0);
    table.for_each_row(|time, ranges| {
        let row = ((time / end * SIZE[1] as f64).round() as usize).min(SIZE[1]);
        let rows = first_row.min(row.saturating_sub(1))..row.max(1);
        first_row = row;
        for range in ranges[0].split_whitespace() {
            let (first, last) = range.split_once('-').unwrap_or((range, range));
            let (first, last) = (first.parse().ok()?, last.parse().ok().filter(|&last| last < cells)?);
            let flagged = (first..last).step_by((cells / SIZE[0]).max(1)).chain([last]);
            for point in flagged.flat_map(|cell| rows.clone().map(move |row| [cell, row])) {
                *raster.bin(point, [cells, SIZE[1]]) = true;
            }
        }
        Some(())
    })?;
    let colour = Box::new(|at| if raster.nearest(at) { TROUBLED } else { WHITE });
    let ranges = [[grid.lower[0], grid.upper[0]], [0.0, end]];
    let layout =
        Sheet { labels: ["x", "t"], ranges, size: SIZE.map(|pixels| pixels as i32), columns: 1, case: None };
    layout.save(&[Map { title: "troubled cells over time".into(), colour, bar: None }], path)
}
