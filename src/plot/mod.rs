//! Pictures of a run, as PNG files.

mod bodies;
mod canvas;
mod colours;
mod energy;
mod frame;
mod history;
mod levels;
mod line;
mod line_chart;

mod map;
mod plane;
mod probes;
mod raster;
mod record;
mod scale;

use std::path::{Path, PathBuf};

pub(crate) use line_chart::LineChart;

use crate::basis::{Basis, Row};
use crate::grid::Block;
use crate::output::{Layout, Snapshot, names};
use crate::{Error, Result};

/// Draws a snapshot and the history of the run in `folder`, and returns the files.
pub(crate) fn draw_run(folder: &Path, snapshot: &Snapshot) -> Result<Vec<PathBuf>> {
    let plots = folder.join("plots");
    std::fs::create_dir_all(&plots)
        .map_err(|cause| Error::Input(format!("cannot make {}: {cause}", plots.display())))?;
    let mut pictures = Vec::new();
    let mut file = |name: &str| {
        pictures.push(plots.join(name));
        plots.join(name)
    };
    let record = |name: &str| {
        let path = folder.join(name);
        let may_exist = path.try_exists().unwrap_or(true);
        if !may_exist {
            log::warn!("{} is missing, so its picture is left out", path.display());
        }
        may_exist.then_some(path)
    };
    let tree = snapshot.patches.as_ref().map(|patches| &patches.tree);
    if snapshot.case.grid.dimensions == 1 {
        line::draw_solution(snapshot, &file("solution.png"))?;
        if let Some(tree) = tree {
            levels::draw_steps(snapshot, tree, &file("levels.png"))?;
        }
        if let Some(troubled) = record(names::TROUBLED) {
            history::draw_troubled_history(&troubled, &snapshot.case.grid, &file("troubled-history.png"))?;
        }
    } else {
        let plane = plane::Plane::read(snapshot, None)?;
        plane.draw_contours(&file("contours.png"))?;
        plane.draw_schlieren(&file("schlieren.png"))?;
        plane.draw_troubled_cells(&file("troubled-cells.png"))?;
        if let Some(tree) = tree {
            plane.draw_levels(tree, &file("levels.png"))?;
        }
        for (tracer, name) in snapshot.case.equations.named_tracers().iter().enumerate() {
            plane::Plane::read(snapshot, Some(tracer))?
                .draw_contours(&file(&format!("tracer-{name}.png")))?;
        }
    }
    if let Some(history) = record(names::HISTORY) {
        history::draw_troubled_share(&history, &file("troubled-share.png"))?;
    }
    if let Some(record) = (!snapshot.case.probes.is_empty()).then(|| record(names::PROBES)).flatten() {
        probes::draw_probes(&record, &snapshot.case, &file("probes.png"))?;
    }
    if let Some(forces) = snapshot.case.has_forces().then(|| record(names::FORCES)).flatten() {
        bodies::draw_forces(&forces, &snapshot.case, &file("forces.png"))?;
        if snapshot.case.solids.bodies.iter().all(|body| record(&names::surface(&body.name)).is_some()) {
            bodies::draw_surface_pressure(folder, &snapshot.case, &file("surface-pressure.png"))?;
        }
    }
    if tree.is_none() {
        energy::draw_level_energy(snapshot, &file("level-energy.png"))?;
    }
    Ok(pictures)
}

/// Calls `visit` with each cell's index, state and flags, row by row, holding few cells at a time.
fn for_each_cell(
    snapshot: &Snapshot,
    mut visit: impl FnMut([usize; 2], &[f64], u8) -> Result<()>,
) -> Result<()> {
    const STRIP: usize = 4096;
    let (per_cell, [nx, ny]) = (Layout::new(&snapshot.case).values_per_cell(), snapshot.case.grid.cells);
    let (mut state, mut flags) = (vec![0.0; STRIP * per_cell], [0; STRIP]);
    for start in (0..ny).flat_map(|j| (0..nx).step_by(STRIP).map(move |i| [i, j])) {
        let count = STRIP.min(nx - start[0]);
        let strip = Block { start, cells: [count, 1] };
        snapshot.read_state(&strip, &mut state[..count * per_cell])?;
        snapshot.read_troubled(&strip, &mut flags[..count])?;
        for (index, (cell, flags)) in state.chunks_exact(per_cell).zip(&flags[..count]).enumerate() {
            visit([start[0] + index, start[1]], cell, *flags)?;
        }
    }
    Ok(())
}

/// A title that ends with the snapshot's time.
fn at_time(what: &str, snapshot: &Snapshot) -> String {
    format!("{what} at t = {}", scale::number(snapshot.position.time, 5))
}

/// The centres of `count` equal parts of [−1, 1].
fn centres(count: usize) -> impl Iterator<Item = f64> {
    (0..count).map(move |part| (2 * part + 1) as f64 / count as f64 - 1.0)
}

/// The weights that give the value at `xi` of a polynomial, and of a cell that is cut into subcells.
fn weights_at(basis: &Basis, xi: f64) -> [Row; 2] {
    [basis.interpolation(xi), basis.subcell_at(xi)]
}

/// A cell's value, from its `values` at the Gauss points and interpolation `weights`.
fn interpolate(weights: &[f64], values: impl IntoIterator<Item = f64>) -> f64 {
    weights.iter().zip(values).map(|(weight, value)| weight * value).sum()
}
