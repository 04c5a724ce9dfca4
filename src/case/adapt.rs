//! `grid.adapt`, and where the boundaries need the finest cells.

use std::ops::Range;

use super::document::Value;
use super::keys::Table;
use super::scope::Scope;
use super::{Case, Condition};
use crate::Result;
use crate::basis::gauss;

use crate::grid::{Grid, Levels, MOST_CELLS, SIDE};
use crate::indicator::IndicatorKind;
use crate::word::Word;

const TOLERANCE: f64 = 1.0;
/// More would save next to nothing.
const USUAL_LEVELS: usize = 6;
const MOST_LEVELS: usize = 10;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Adapt {
    /// What a coarser cell may lose, in units of the finest grid's mean error.
    pub tolerance: f64,
    /// The levels below the finest.
    pub halvings: usize,
}

impl Adapt {
    pub fn levels(&self, grid: &Grid) -> Levels {
        Levels { grid: *grid, finest: self.halvings }
    }
}

pub(super) fn read(
    section: &Table,
    grid: &Grid,
    indicator: IndicatorKind,
    scope: &mut Scope,
) -> Result<Option<Adapt>> {
    let Some(node) = section.get("adapt").filter(|node| !matches!(node.value, Value::Flag(false))) else {
        return Ok(None);
    };
    let (mut tolerance, mut asked) = (None, None);
    if !matches!(node.value, Value::Flag(true)) {
        node.entries().map_err(|_| node.mismatch("true, false, or { tolerance = .., levels = .. }"))?;
        let table = Table::new(node, &["tolerance", "levels"])?;
        tolerance =
            table.optional("tolerance", |node| scope.checked(node, "a number from 0 up", |it| it >= 0.0))?;
        let (wanted, allowed) = (format!("a whole number from 0 to {MOST_LEVELS}"), |it| {
            (0..=MOST_LEVELS).any(|known| known as f64 == it)
        });
        asked = table.optional("levels", |node| scope.checked(node, &wanted, allowed))?.map(|it| it as usize);
    }
    if !indicator.adapts() {
        let kind = indicator.word();
        return Err(node.error(&format!("indicator.kind = \"{kind}\" cannot work on an adaptive grid; use \"auto\" or \"multiwavelet\", or remove this")));
    }
    let (counts, cells) = (&grid.cells[..grid.dimensions], section.get("cells").unwrap_or(node));
    if counts.iter().any(|&count| count > MOST_CELLS) {
        return Err(
            cells.error(&format!("an adaptive grid has at most {MOST_CELLS} cells along an axis; use fewer"))
        );
    }
    // The finest level is measured in pairs, even if it is the only one.
    let needed = asked.unwrap_or(1).max(1);
    if let Some(&count) = counts.iter().find(|&&count| count % (1 << needed) != 0) {
        let (lower, times) =
            (count >> needed << needed, if needed == 1 { String::new() } else { format!(" {needed} times") });
        let nearest: Vec<_> = [lower, lower + (1 << needed)]
            .into_iter()
            .filter(|&it| it > 0)
            .map(|it| it.to_string())
            .collect();
        return Err(cells.error(&format!(
            "{count} cells cannot be halved{times}, as grid.adapt needs; use {}",
            nearest.join(" or ")
        )));
    }
    let possible = counts.iter().map(|count| count.trailing_zeros() as usize).fold(USUAL_LEVELS, usize::min);
    let useful = (grid.cells[0].max(grid.cells[1]) / SIDE).max(2).ilog2() as usize;
    Ok(Some(Adapt {
        tolerance: tolerance.unwrap_or(TOLERANCE),
        halvings: asked.unwrap_or(possible.min(useful)),
    }))
}

impl Case {
    /// Those of some cells along a side whose boundary may change between two times, differs from
    /// one point to the next, has a memory, or is a wall without slip.
    pub(crate) fn eventful_cells(
        &self,
        axis: usize,
        side: usize,
        cells: Range<usize>,
        times: [f64; 2],
    ) -> Vec<usize> {
        let (grid, changes) = (&self.grid, self.boundary_depends_on_time(axis, side));
        let point = |cell: usize, xi: f64| grid.on_side(axis, side, cell, xi);
        let [from, to] = [point(cells.start, -3.0), point(cells.end, 1.0)];
        let is_plain = self.side(axis, side).is_the_same_within([[from[0], to[0]], [from[1], to[1]], times]);
        let nodes: Vec<_> = if grid.dimensions == 2 && !is_plain {
            gauss(self.scheme.degree + 1).into_iter().map(|it| it.0).collect()
        } else {
            vec![0.0]
        };
        // An error is left for the finest cells to meet.
        let condition = |point| {
            self.boundary(axis, side, point, times[0])
                .ok()
                .zip(self.boundary_fractions(axis, side, point, times[0]).ok())
        };
        let is_eventful = |cell: &usize| {
            let mut found = false;
            let ends = [
                (cell.checked_sub(1), nodes[nodes.len() - 1]),
                (Some(cell + 1).filter(|&next| next < grid.cells[1 - axis]), nodes[0]),
            ];
            let beside = ends.into_iter().filter_map(|(cell, xi)| Some(point(cell?, xi)));
            for point in nodes.iter().map(|&xi| point(*cell, xi)).filter(|_| changes) {
                self.side(axis, side).visit_changes(point, times, |_, _| found = true);
            }
            let first = condition(point(*cell, nodes[0]));
            found
                || first.is_none_or(|(condition, _)| {
                    condition.absorbs() || matches!(condition, Condition::Wall(Some(_)))
                })
                || nodes[1..]
                    .iter()
                    .map(|&xi| point(*cell, xi))
                    .chain(beside)
                    .any(|point| condition(point) != first)
        };
        if is_plain {
            cells.clone().take(if is_eventful(&cells.start) { usize::MAX } else { 0 }).collect()
        } else {
            cells.filter(is_eventful).collect()
        }
    }
}
