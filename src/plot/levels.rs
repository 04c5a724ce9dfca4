//! The levels of an adaptive grid.

use std::path::Path;

use super::colours::{darkened, viridis};
use super::frame::Mark;
use super::map::{ColourBar, Map, Sheet};
use super::raster::{Curve, Raster};
use super::scale::number;
use super::{LineChart, at_time};
use crate::Result;
use crate::grid::{Patch, Tree};
use crate::output::Snapshot;

fn title(snapshot: &Snapshot, tree: &Tree) -> String {
    let share = 100.0 * tree.cell_counts().sum::<usize>() as f64 / tree.levels.grid.cell_count() as f64;
    format!("{}: {}% of the finest grid's cells", at_time("levels", snapshot), number(share, 3))
}

/// In 1D.
pub(super) fn draw_steps(snapshot: &Snapshot, tree: &Tree, path: &Path) -> Result<()> {
    let mut curve = Curve::new([tree.levels.grid.lower[0], tree.levels.grid.upper[0]]);
    for patch in tree.leaves() {
        let (grid, block) = (tree.levels.on(patch.level), tree.levels.block(patch));
        for (side, xi) in [(0, -0.999), (1, 0.999)] {
            curve.push([grid.position(0, block.on_side(0, side, 0)[0], xi), patch.level as f64]);
        }
    }
    LineChart::new(&title(snapshot, tree), "x", "level")
        .based_at_zero()
        .with("level", Mark::Line, curve.finish())
        .save(path)
}

/// In 2D: each patch in its level's colour, under a schlieren picture that is `darkness`.
pub(super) fn draw_patches(
    snapshot: &Snapshot,
    tree: &Tree,
    darkness: &Raster<f64>,
    sheet: &Sheet,
    path: &Path,
) -> Result<()> {
    let (levels, count) = (&tree.levels, tree.levels.finest as f64 + 1.0);
    let leaf = |at: [f64; 2]| {
        let cell = [0, 1].map(|axis| {
            ((at[axis] * levels.grid.cells[axis] as f64) as usize).min(levels.grid.cells[axis] - 1)
        });
        tree.leaf_at(Patch::of_cell(levels.finest, cell))
    };
    let shade = |fraction: f64| {
        viridis(0.3 + 0.7 * (fraction * count).floor().min(count - 1.0) / (count - 1.0).max(1.0))
    };
    let [dx, dy] = sheet.size.map(|pixels| 0.5 / f64::from(pixels));
    let colour = |[x, y]: [f64; 2]| {
        let here = leaf([x, y]);
        let outline = if leaf([x + dx, y]) != here || leaf([x, y + dy]) != here { 0.7 } else { 1.0 };
        darkened(
            shade((tree.leaf(here).level as f64 + 0.5) / count),
            outline * (1.0 - darkness.sample([x, y])),
        )
    };
    let bar = Some(ColourBar { label: "level".into(), ends: [-0.5, count - 0.5], colour: &shade });
    sheet.save(&[Map { title: title(snapshot, tree), colour: Box::new(colour), bar }], path)
}
