//! The mesh and the fields of an adaptive grid, for ParaView.
//!
//! Each patch has a lattice of nodes that reaches its edges, with k + 1 equal parts to a cell and direction.
//! A node has the mean of all cells of the patch's level that touch it. Patches add those in the same order, so
//! they agree to the last bit on a node that they share, and a contour goes on from one to the next.

use std::array::from_fn;

use super::covered::{covered_share, fill_covered};
use super::fields::{field_names, modes};
use super::neighbours::{Cells, with_rim};
use crate::basis::{Basis, Row};
use crate::case::Case;
use crate::equations::{State, Values};
use crate::grid::{Block, Levels, LocalPatch};
use crate::output::Layout;

/// The nodes of a patch along each axis, and the parts between them.
fn extents(layout: &Layout, block: &Block) -> [[usize; 2]; 2] {
    let parts = [0, 1].map(|axis| block.cells[axis] * layout.points[axis]);
    [[parts[0] + 1, parts[1] + layout.grid.dimensions - 1], parts]
}

pub(super) fn node_count(layout: &Layout, block: &Block) -> usize {
    extents(layout, block)[0].iter().product()
}

/// The mesh and the fields of some patches.
pub(super) struct Lattice<'a> {
    case: &'a Case,
    layout: Layout,
    mean: Row,
    /// To each node of a cell along an axis, from a polynomial and from subcells.
    weights: [Vec<Row>; 2],
    /// x and y.
    pub nodes: Vec<f64>,
    /// Each part's nodes, anticlockwise.
    pub corners: Vec<i64>,
    /// In the order of [`field_names`].
    pub fields: Vec<Vec<f32>>,
}

/// What the cells that touch a node have there. Solid ones do not count.
#[derive(Clone, Copy, Default)]
struct Touch {
    sum: Values,
    cells: f64,
    flags: u8,
    details: [f32; 3],
}

impl<'a> Lattice<'a> {
    pub fn new(case: &'a Case) -> Self {
        let basis = Basis::new(case.scheme.degree);
        let n = basis.points;
        let smooth = (0..=n).map(|node| basis.interpolation((2 * node) as f64 / n as f64 - 1.0));
        let between = |node: usize| {
            basis.row(|p| 0.5 * (f64::from(p + 1 == node.max(1)) + f64::from(p == node.min(n - 1))))
        };
        let (weights, fields) =
            ([smooth.collect(), (0..=n).map(between).collect()], vec![Vec::new(); field_names(case).len()]);
        Self {
            case,
            layout: Layout::new(case),
            mean: basis.mean(),
            weights,
            nodes: Vec::new(),
            corners: Vec::new(),
            fields,
        }
    }

    pub fn clear(&mut self) {
        self.nodes.clear();
        self.corners.clear();
        self.fields.iter_mut().for_each(Vec::clear);
    }

    /// Adds a patch whose first node has a `number`.
    pub fn add(&mut self, levels: &Levels, local: &LocalPatch, number: usize, cells: &Cells) {
        let (LocalPatch { patch, block, .. }, n) = (*local, self.layout.points[0]);
        let (([across, _], parts), dimensions) =
            (extents(&self.layout, &block).into(), self.layout.grid.dimensions);
        let touches = self.touches(levels, local, cells);
        for (node, touch) in touches.iter().enumerate() {
            for (axis, step) in [node % across, node / across].into_iter().enumerate() {
                // Counted in parts of the finest cells, so that patches agree on the nodes that they share.
                let steps = (block.start[axis] * n + step) << (levels.finest - patch.level);
                let position =
                    levels.grid.position(axis, steps / n, (2 * (steps % n)) as f64 / n as f64 - 1.0);
                self.nodes.push(if axis < dimensions { position } else { 0.0 });
            }
            let solid = match *self.nodes.last_chunk().expect("the node was added") {
                node if self.case.solids.cut.is_some() && touch.flags != 0 => covered_share(self.case, node),
                _ => f32::from(touch.cells == 0.0),
            };
            self.add_values(touch, solid, patch.level);
        }
        for first in (0..parts[1]).flat_map(|b| (0..parts[0]).map(move |a| number + b * across + a)) {
            let corners = [first, first + 1, first + 1 + across, first + across];
            self.corners.extend(corners[..2 * dimensions].iter().map(|&node| node as i64));
        }
    }

    /// For each node of a patch, row by row.
    fn touches(&self, levels: &Levels, local: &LocalPatch, cells: &Cells) -> Vec<Touch> {
        let ([nodes, _], points) = (extents(&self.layout, &local.block), self.layout.points);
        let (mut touches, allowed) = (vec![Touch::default(); nodes[0] * nodes[1]], self.case.allowed());
        let gas = |values: &Values| -> State<f64> { from_fn(|v| values[v]) };
        let values = &mut vec![0.0; self.layout.values_per_cell()];
        for cell in with_rim(levels, local.patch).indices() {
            let Some((flags, details)) = cells.read(local, cell, values) else { continue };
            fill_covered(self.case, values);
            if self.case.solids.any() && values[0] == 0.0 {
                continue;
            }
            let is_subdivided = self.case.scheme.is_subdivided(flags);
            let (mean, weights) =
                (self.weigh(values, [&self.mean; 2]), &self.weights[usize::from(is_subdivided)]);
            // The cell's nodes along an axis that are the patch's too, with their numbers in both.
            let shared = |axis: usize| {
                (0..=points[axis]).filter_map(move |own| {
                    let node = (cell[axis] * points[axis] + own)
                        .checked_sub(local.block.start[axis] * points[axis])?;
                    (node < nodes[axis]).then_some((own, node))
                })
            };
            for ((a, i), (b, j)) in shared(1).flat_map(|up| shared(0).map(move |across| (across, up))) {
                let value = self.weigh(values, [&weights[a], &weights[b]]);
                let share = if is_subdivided { 1.0 } else { allowed.share(&gas(&mean), &gas(&value)) };
                let touch = &mut touches[j * nodes[0] + i];
                touch.sum = from_fn(|v| touch.sum[v] + mean[v] + share * (value[v] - mean[v]));
                (touch.cells, touch.flags) = (touch.cells + 1.0, touch.flags | flags);
                touch.details = from_fn(|mode| touch.details[mode].max(details[mode]));
            }
        }
        touches
    }

    fn add_values(&mut self, touch: &Touch, solid: f32, level: usize) {
        let (equations, dimensions) = (&self.case.equations, self.layout.grid.dimensions);
        let is_solid = touch.cells == 0.0;
        let primitive = if is_solid {
            Values::default()
        } else {
            equations.shown(equations.all_primitive(touch.sum.map(|sum| sum / touch.cells)))
        };
        let mut primitive = primitive.into_iter().map(|value| value as f32);
        let (quantities, mut fields) = (equations.names().quantities, self.fields.iter_mut());
        for (quantity, field) in quantities.iter().zip(&mut fields) {
            let (given, padded) = if quantity.is_vector { (dimensions, 3) } else { (1, 1) };
            field.extend(primitive.by_ref().take(given).chain([0.0; 2]).take(padded));
        }
        let by_cell =
            [f32::from(touch.flags)].into_iter().chain(modes(dimensions).map(|mode| touch.details[mode]));
        let (tracers, solid) = (
            primitive.take(equations.named_tracers().len() + usize::from(equations.has_temperature)),
            self.case.solids.any().then_some(solid),
        );
        fields
            .zip(tracers.chain(by_cell).chain(solid).chain([level as f32]))
            .for_each(|(field, value)| field.push(value));
    }

    fn weigh(&self, values: &[f64], [along_x, along_y]: [&Row; 2]) -> Values {
        let ([n, lines], mut state) = (self.layout.points, Values::default());
        for (value, plane) in state.iter_mut().zip(values.chunks_exact(n * lines)) {
            for (line, &weight) in plane.chunks_exact(n).zip(if lines == 1 { &[1.0] } else { &along_y[..] }) {
                *value +=
                    weight * line.iter().zip(along_x).map(|(value, weight)| value * weight).sum::<f64>();
            }
        }
        state
    }
}
