//! The solution of a 1D run.

use std::array::from_fn;
use std::path::Path;

use super::frame::Mark;
use super::raster::Curve;
use super::{LineChart, at_time, centres, for_each_cell, interpolate, weights_at};
use crate::Result;
use crate::basis::{Basis, Row};
use crate::output::Snapshot;

/// The least number of points at which the solutions are drawn.
const POINTS: usize = 4000;

/// One chart for each primitive variable, with its troubled cells and any exact solution.
pub(super) fn draw_solution(snapshot: &Snapshot, path: &Path) -> Result<()> {
    let case = &snapshot.case;
    let (grid, basis, names) = (&case.grid, Basis::new(case.scheme.degree), case.equations.shown_names());
    let known = case.exact_names().len();
    let count = POINTS.div_ceil(grid.cells[0]).max(basis.points);
    let parts: Vec<_> = centres(count).map(|xi| (xi, weights_at(&basis, xi))).collect();
    let curves = vec![Curve::new([grid.lower[0], grid.upper[0]]); names.len()];
    let [mut computed, mut troubled, mut exact] = from_fn(|_| curves.clone());

    for_each_cell(snapshot, |[i, _], cell, flags| {
        if case.is_solid(0, [i, 0]) {
            computed.iter_mut().chain(&mut exact).for_each(Curve::interrupt);
            return Ok(());
        }
        let primitive = |weights: &[Row; 2]| {
            let weights = &weights[usize::from(case.scheme.is_subdivided(flags))];
            let mut variables =
                cell.chunks_exact(basis.points).map(|values| interpolate(weights, values.iter().copied()));
            case.equations.shown(case.equations.all_primitive(from_fn(|_| variables.next().unwrap_or(0.0))))
        };
        for (xi, weights) in &parts {
            let x = grid.position(0, i, *xi);
            extend(&mut computed, x, primitive(weights));
            if case.has_exact() {
                extend(&mut exact[..known], x, case.exact_shown([x, 0.0], snapshot.position.time)?);
            }
        }
        if flags != 0 {
            extend(&mut troubled, grid.position(0, i, 0.0), primitive(&weights_at(&basis, 0.0)));
        }
        Ok(())
    })?;

    let legend = format!("k = {}, {} cells", case.scheme.degree, grid.cells[0]);
    let chart = |(((name, computed), troubled), exact): (((&&str, Curve), Curve), Curve)| {
        let chart = LineChart::new(&at_time(name, snapshot), "x", name);
        let chart = chart.with(&legend, Mark::Line, computed.finish());
        chart.with("troubled cell", Mark::Dots, troubled.finish()).reference("exact", exact.finish())
    };
    let charts: Vec<_> = names.iter().zip(computed).zip(troubled).zip(exact).map(chart).collect();
    LineChart::save_stack(&charts, path)
}

fn extend(curves: &mut [Curve], x: f64, values: impl IntoIterator<Item = f64>) {
    curves.iter_mut().zip(values).for_each(|(curve, value)| curve.push([x, value]));
}
