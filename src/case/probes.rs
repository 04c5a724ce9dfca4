//! `output.probes`: points whose solution is recorded after each step.

use super::Case;
use super::document::Node;
use super::geometry::point_in;
use super::names::check_name;
use super::scope::Scope;
use super::solid::{Solids, centre};
use crate::Result;
use crate::body::{CellKind, Subcell};
use crate::grid::Grid;

const MOST: usize = 1000;
/// A point within this many cells of a face lies on it.
const ON_FACE: f64 = 1e-9;
/// One within this many lies on a cut surface, whose straight pieces miss a curved one a little.
const ON_SURFACE: f64 = 0.25;

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Probe {
    pub name: String,
    pub at: [f64; 2],
    /// The finest cell that holds it. On a face that is the upper one, unless that is solid.
    pub cell: [usize; 2],
    /// Among cut cells, that of the control volume which holds it.
    pub root: Option<Subcell>,
}

pub(super) fn read(
    node: &Node,
    (grid, degree): (&Grid, usize),
    solids: &Solids,
    scope: &mut Scope,
) -> Result<Vec<Probe>> {
    let entries =
        node.entries().map_err(|_| node.mismatch("names with points, as in { gauge = [0.5, 0.1] }"))?;
    if let Some((_, extra)) = entries.get(MOST) {
        return Err(
            extra.error(&format!("there are {} probes, and the limit is {MOST}; remove some", entries.len()))
        );
    }
    let probe = |(name, node): &(String, Node)| {
        check_name(name, node)?;
        let at = point_in(node, grid, scope)?;
        let [across, up] = [0, 1].map(|axis| {
            let cells = (at[axis] - grid.lower[axis]) / grid.spacing(axis);
            [ON_FACE, -ON_FACE].map(|nudge| ((cells + nudge) as usize).min(grid.cells[axis] - 1))
        });
        let cells = up.into_iter().flat_map(|j| across.map(|i| [i, j]));
        let cell = cells.clone().find(|&cell| solids.kind(grid, cell) != CellKind::Solid);
        let Some(cut) =
            solids.cut.as_ref().filter(|cut| cell.is_none_or(|cell| cut.kind(cell) == CellKind::Cut))
        else {
            let cell =
                cell.ok_or_else(|| node.error("this point lies in a solid cell; move it into the fluid"))?;
            return Ok(Probe { name: name.clone(), at, cell, root: None });
        };
        // A staircase takes any point of a cell whose centre is gas.
        let is_outside = cells.clone().any(|cell| !solids.shapes.contains(centre(grid, cell)));
        let reach =
            if is_outside { f64::INFINITY } else { ON_SURFACE * grid.spacing(0).max(grid.spacing(1)) };
        let nearest =
            cut.nearest(cell.unwrap_or([across[0], up[0]]), at).filter(|&(distance, _)| distance <= reach);
        let (_, root) = nearest.ok_or_else(|| {
            node.error(
                "this point lies in a solid cell or subcell; move it onto the surface or into the fluid",
            )
        })?;
        let cell = root.map(|index| index / (degree + 1));
        Ok(Probe { name: name.clone(), at, cell, root: (cut.kind(cell) == CellKind::Cut).then_some(root) })
    };
    entries.iter().map(probe).collect()
}

impl Case {
    /// The columns of `probes.csv` after the time: one probe's primitive variables after another's.
    pub(crate) fn probe_columns(&self) -> Vec<String> {
        let names = self.equations.shown_names();
        let column = |probe: &Probe, name: &str| {
            format!("{}.{}", probe.name, if name == "velocity" { "velocity_x" } else { name })
        };
        self.probes.iter().flat_map(|probe| names.iter().map(|name| column(probe, name))).collect()
    }
}
