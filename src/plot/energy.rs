//! The energy of the details on each level.

use std::path::Path;

use super::{LineChart, at_time};
use crate::Result;
use crate::multiwavelet::bands;
use crate::output::Snapshot;

/// Below this share of a variable's energy there is only round-off.
const NEGLIGIBLE: f64 = 1e-26;

/// In 1D a line for each variable; in 2D one for each mode of the first variable.
pub(super) fn draw_level_energy(snapshot: &Snapshot, path: &Path) -> Result<()> {
    let grid = &snapshot.case.grid;
    let ([across, up], names) = (bands(grid), snapshot.case.equations.variable_names());
    let energies = snapshot.level_energy()?;
    let variables = names.iter().zip(energies.chunks_exact(across * up));
    let mut series = Vec::new();
    if grid.dimensions == 1 {
        series.extend(variables.map(|(name, all)| (*name, by_level(all, across, |band| all[band]))));
    } else if let Some(all) = energies.get(..across * up) {
        series.extend([
            ("α by y level", by_level(all, up, |y| all[y * across])),
            ("β by x level", by_level(all, across, |x| all[x])),
            ("γ by y level", by_level(all, up, |y| all[y * across..][1..across].iter().sum())),
            ("γ by x level", by_level(all, across, |x| (1..up).map(|y| all[y * across + x]).sum())),
        ]);
    }
    let subject = if grid.dimensions == 1 {
        "energy per level".into()
    } else {
        format!("energy per level of {}", names[0])
    };
    let note = if across * up == 1 { ": an odd cell count has no levels" } else { "" };
    let title = at_time(&subject, snapshot) + note;
    let chart = LineChart::new(&title, "level (0 is the coarsest)", "sum of squared details")
        .logarithmic([false, true]);
    series.into_iter().fold(chart, |chart, (name, points)| chart.series(name, points)).save(path)
}

/// The `energy` of each band of details, out of `all` those of a variable.
fn by_level(all: &[f64], bands: usize, energy: impl Fn(usize) -> f64) -> Vec<[f64; 2]> {
    let floor = NEGLIGIBLE * all.iter().sum::<f64>();
    (1..bands).map(|band| [(band - 1) as f64, energy(band)]).filter(|point| point[1] > floor).collect()
}
