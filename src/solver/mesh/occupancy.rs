//! What a field knows of its places beside their values: which hold cells, which are solid, their radii and their positions.

use crate::basis::{Basis, cell_points};
use crate::body::CellKind;
use crate::case::{Case, Source};
use crate::grid::{Block, Field, Levels, LocalPatch, Marks, Neighbour, PatchLayout, Place, beyond};

/// For a field on a block of the finest grid.
pub(in crate::solver) fn occupy_block(case: &Case, block: &Block, field: &mut Field) {
    occupy(
        case,
        &Levels { grid: case.grid, finest: 0 },
        &[LocalPatch::of_block(*block)],
        case.solids.any(),
        field,
    );
}

/// For a field that holds a rank's patches.
pub(in crate::solver) fn occupy_patches(case: &Case, patch_layout: &PatchLayout, field: &mut Field) {
    occupy(case, &patch_layout.tree.levels, &patch_layout.locals, true, field);
}

fn occupy(case: &Case, levels: &Levels, locals: &[LocalPatch], has_gaps: bool, field: &mut Field) {
    let (extent, lanes, metric) =
        (Block { start: [0; 2], cells: field.cells() }, field.lanes(), case.metric());
    let cells = || {
        locals.iter().flat_map(|local| {
            local.block.indices().map(|cell| (levels.finest - local.patch.level, cell, local.place(cell)))
        })
    };
    let [mut solids, mut cut] =
        [case.solids.any(), case.solids.cut.is_some()].map(|any| any.then(|| Marks::new(&extent, lanes)));
    if let Some(solids) = &mut solids {
        let mut mark = |place: Place, kind: CellKind| {
            solids.mark(place, kind != CellKind::Plain);
            cut.iter_mut().for_each(|cut| cut.mark(place, kind == CellKind::Cut));
        };
        for local in locals {
            let halvings = levels.finest - local.patch.level;
            let of_all = (halvings > 0).then(|| case.cell_kind(halvings, local.block.start));
            if of_all != Some(CellKind::Plain) {
                local.block.indices().for_each(|cell| {
                    mark(local.place(cell), of_all.unwrap_or_else(|| case.cell_kind(0, cell)))
                });
                mark_ghosts(case, levels, local, &mut mark);
            }
        }
    }
    let own = has_gaps.then(|| {
        let mut own = Marks::new(&extent, lanes);
        for (j, columns) in locals.iter().flat_map(LocalPatch::rows) {
            for place in columns.map(|i| [i as isize, j as isize]) {
                own.mark(place, solids.as_ref().is_none_or(|solids| !solids.is_marked(place)));
            }
        }
        own
    });
    let own_cut = cut.as_ref().map(|cut| {
        let mut own = Marks::new(&extent, lanes);
        cells().for_each(|(_, _, place)| own.mark(place, cut.is_marked(place)));
        own
    });
    let positions = case.source.as_ref().is_some_and(Source::depends_on_place).then(|| {
        let (basis, dimensions) = (Basis::new(case.scheme.degree), case.grid.dimensions);
        let points = cell_points(&basis.nodes[..basis.points], dimensions);
        let (mut positions, mut values) =
            (Field::new(&extent, dimensions, 2 * points.len(), lanes), Vec::new());
        for (halvings, cell, [i, j]) in cells() {
            let grid = &case.grid.coarsened(halvings);
            values.clear();
            values.extend(
                (0..2)
                    .flat_map(|axis| points.iter().map(move |xi| grid.position(axis, cell[axis], xi[axis]))),
            );
            positions.write_cell(i, j, &values);
        }
        positions
    });
    field.occupy(
        own,
        [solids, cut, own_cut],
        [metric.is_round().then(|| metric.field(&extent, lanes, cells())), positions],
    );
}

/// A body's surface lies within the finest level, and never at a change of level.
fn mark_ghosts(case: &Case, levels: &Levels, local: &LocalPatch, mark: &mut impl FnMut(Place, CellKind)) {
    for edge in
        (0..2 * case.grid.dimensions).filter(|&edge| matches!(local.neighbours[edge], Neighbour::Same(_)))
    {
        let (axis, side, level) = (edge / 2, edge % 2, local.patch.level);
        for cell in (0..local.block.cells[1 - axis]).map(|n| local.block.on_side(axis, side, n)) {
            let other = levels.across(level, cell, axis, side);
            mark(
                beyond(local.place(cell), axis, side),
                other.map_or(CellKind::Plain, |it| case.cell_kind(levels.finest - level, it)),
            );
        }
    }
}
