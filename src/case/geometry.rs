//! Reads the grid, and vectors that fit its dimensions.

use super::document::{Node, Value};
use super::keys::{Table, word};
use super::message::brief;
use super::scope::Scope;
use crate::grid::{Geometry, Grid};
use crate::{Error, Result};

/// Far beyond any machine, and small enough that sizes in bytes fit in 64 bits.
const MAX_CELLS: f64 = 1e14;

pub(super) fn grid(table: &Table, scope: &mut Scope) -> Result<Grid> {
    let ranges: Vec<_> = [table.require("x", "[0, 1]")?].into_iter().chain(table.get("y")).collect();
    let node = table.require("cells", if ranges.len() == 1 { "256" } else { "[128, 128]" })?;
    if node.items().len() != ranges.len() {
        let expected = ["one count, or add grid.y for 2D", "[nx, ny], or remove grid.y for 1D"];
        return Err(node.mismatch(expected[ranges.len() - 1]));
    }
    let counts = node.items().iter().map(|item| scope.count(item)).collect::<Result<Vec<_>>>()?;
    let total: f64 = counts.iter().product();
    if total > MAX_CELLS {
        return Err(node.error(&format!("{total:e} cells do not fit in any machine's memory; use fewer")));
    }
    let mut grid = Grid {
        geometry: Geometry::Planar,
        dimensions: ranges.len(),
        cells: [1; 2],
        lower: [0.0; 2],
        upper: [1.0; 2],
        periodic: [false; 2],
    };
    for (axis, range) in ranges.into_iter().enumerate() {
        grid.cells[axis] = counts[axis] as usize;
        [grid.lower[axis], grid.upper[axis]] = interval(range, scope)?;
        let (size, reach) = (grid.spacing(axis), grid.lower[axis].abs().max(grid.upper[axis].abs()));
        if !(1e-100..1e100).contains(&size) || size < 16.0 * f64::EPSILON * reach {
            let cause = format!("cells of size {} are beyond floating point here", brief(size));
            return Err(range.error(&format!("{cause}; use fewer cells, other units or another origin")));
        }
    }
    if let Some(node) = table.get("geometry") {
        grid.geometry = word(node)?;
        check_radius(&grid, node, table.require(["x", "y"][grid.dimensions - 1], "[0, 1]")?)?;
    }
    Ok(grid)
}

/// `range` is that of the last axis.
fn check_radius(grid: &Grid, geometry: &Node, range: &Node) -> Result<()> {
    let radius = grid.lower[grid.dimensions - 1];
    match (grid.geometry, grid.dimensions) {
        (Geometry::Planar, _) => Ok(()),
        (Geometry::Axisymmetric, 1) => {
            Err(geometry.error("this needs 2D; add grid.y, or use cylindrical or spherical"))
        }
        (Geometry::Cylindrical | Geometry::Spherical, 2) => {
            Err(geometry
                .error("this is for 1D; in 2D use axisymmetric, with x along the axis and y the radius"))
        }
        _ if radius < 0.0 => Err(range.error(&format!(
            "this is the radius, and cannot be negative; start at 0, not at {}",
            brief(radius)
        ))),
        _ => Ok(()),
    }
}

/// A point that lies in the grid or on its edge.
pub(super) fn point_in(node: &Node, grid: &Grid, scope: &mut Scope) -> Result<[f64; 2]> {
    let at = vector(node, grid.dimensions, scope)?;
    for axis in 0..grid.dimensions {
        let (lower, upper, slack) = (grid.lower[axis], grid.upper[axis], 1e-9 * grid.spacing(axis));
        if !(lower - slack..=upper + slack).contains(&at[axis]) {
            let (name, [at, lower, upper]) = (["x", "y"][axis], [at[axis], lower, upper].map(brief));
            return Err(node.error(&format!(
                "{name} = {at} lies outside the grid; use a point from {lower} to {upper}"
            )));
        }
    }
    Ok(at)
}

pub(super) fn interval(node: &Node, scope: &mut Scope) -> Result<[f64; 2]> {
    let [lower, upper] = node.items() else { return Err(wrong_length(node, 2, "[lower, upper]")) };
    let ends = [scope.number(lower)?, scope.number(upper)?];
    if ends[0] >= ends[1] {
        let [lower, upper] = ends.map(brief);
        return Err(node.error(&format!("{lower} is not below {upper}; write [lower, upper]")));
    }
    Ok(ends)
}

fn wrong_length(node: &Node, length: usize, expected: &str) -> Error {
    let hint = if node.items().len() > length { ", with a point and not a decimal comma" } else { "" };
    node.mismatch(&format!("{expected}{hint}"))
}

/// A vector's component for each dimension. A plain 0 serves in 2D, and `[a, 0]` in 1D.
pub(super) fn components(node: &Node, dimensions: usize) -> Result<Vec<&Node>> {
    let is_zero = |item: &Node| matches!(item.value, Value::Number(0.0));
    match node.items() {
        items if items.len() == dimensions => Ok(items.iter().collect()),
        [along, across] if is_zero(across) => Ok(vec![along]),
        _ if is_zero(node) => Ok(vec![node; dimensions]),
        _ => Err(wrong_length(node, dimensions, ["one number in 1D", "[x, y] in 2D"][dimensions - 1])),
    }
}

pub(super) fn vector(node: &Node, dimensions: usize, scope: &mut Scope) -> Result<[f64; 2]> {
    let mut vector = [0.0; 2];
    for (value, component) in vector.iter_mut().zip(components(node, dimensions)?) {
        *value = scope.number(component)?;
    }
    Ok(vector)
}
