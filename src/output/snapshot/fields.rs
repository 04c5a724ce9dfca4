//! The fields for ParaView: the polynomials at the centres of k + 1 equal parts of a cell.
//! In a cell that is subdivided, the centre of each part lies in the subcell of the same number.

use std::array::from_fn;

use super::covered::covered_share;
use crate::basis::{Basis, Matrix};
use crate::case::Case;
use crate::equations::{MAX_TRACERS, MAX_VARIABLES};
use crate::grid::Block;
use crate::output::Layout;
use crate::output::xdmf::FieldName;

const MODES: [&str; 3] = ["detail_alpha", "detail_beta", "detail_gamma"];

/// The modes that a grid has; the one of 1D is β.
pub(super) fn modes(dimensions: usize) -> std::ops::Range<usize> {
    if dimensions == 1 { 1..2 } else { 0..3 }
}

/// The flow's fields, the tracers, any temperature, `troubled`, the detail sizes, with bodies `solid`, and on an adaptive grid `level`.
pub(crate) fn field_names(case: &Case) -> Vec<FieldName> {
    let field = |name: &str, components| FieldName {
        name: name.into(),
        dataset: format!("/fields/{name}"),
        components,
    };
    let flow =
        case.equations.names().quantities.iter().map(|it| field(it.name, if it.is_vector { 3 } else { 1 }));
    let by_cell = ["troubled"].iter().chain(&MODES[modes(case.grid.dimensions)]).map(|name| field(name, 1));
    let tracers = case.equations.shown_names().into_iter().skip(case.energy() + 1).map(|name| field(name, 1));
    flow.chain(tracers)
        .chain(by_cell)
        .chain(case.solids.any().then(|| field("solid", 1)))
        .chain(case.adapt.map(|_| field("level", 1)))
        .collect()
}

/// Computes the fields of one slab after another.
pub(super) struct Sampler<'a> {
    case: &'a Case,
    layout: Layout,
    /// `[part][Gauss point]`.
    weights: Matrix,
    components: Vec<usize>,
    /// The slab's values, in the order of [`field_names`].
    values: Vec<Vec<f32>>,
}

impl<'a> Sampler<'a> {
    pub fn new(case: &'a Case) -> Self {
        let weights = Basis::new(case.scheme.degree).to_centres();
        let components: Vec<_> = field_names(case).iter().map(|field| field.components).collect();
        let values = vec![Vec::new(); components.len()];
        Self { layout: Layout::new(case), case, weights, components, values }
    }

    /// The fields of a slab, from its cells in row-major order.
    pub fn sample(
        &mut self,
        slab: &Block,
        state: &[f64],
        troubled: &[u8],
        details: &[[f32; 3]],
    ) -> &[Vec<f32>] {
        for (values, components) in self.values.iter_mut().zip(&self.components) {
            values.resize(troubled.len() * self.layout.points_per_cell() * components, 0.0);
        }
        let sample = match self.layout.points {
            [1, _] => Self::sample_with::<1, 1>,
            [2, 1] => Self::sample_with::<2, 1>,
            [3, 1] => Self::sample_with::<3, 1>,
            [4, 1] => Self::sample_with::<4, 1>,
            [5, 1] => Self::sample_with::<5, 1>,
            [2, _] => Self::sample_with::<2, 2>,
            [3, _] => Self::sample_with::<3, 3>,
            [4, _] => Self::sample_with::<4, 4>,
            _ => Self::sample_with::<5, 5>,
        };
        if slab.cells[0] > 0 {
            sample(self, slab.cells[0], state, troubled, details);
        }
        if self.case.solids.cut.is_some() {
            self.cover_cut_cells(slab, troubled);
        }
        &self.values
    }

    /// Sets the last field, `solid`, in them.
    fn cover_cut_cells(&mut self, slab: &Block, troubled: &[u8]) {
        let (case, n, last) = (self.case, self.layout.points[0], self.values.len() - 1);
        let is_cut = |&(cell, &flags): &([usize; 2], &u8)| flags != 0 && case.cut_at(cell).is_some();
        for (cell, _) in slab.indices().zip(troubled).filter(is_cut) {
            let [i, j] = slab.place(cell).map(|index| index as usize * n);
            for part @ [a, b] in (0..n * n).map(|part| [part % n, part / n]) {
                let middle = [0, 1].map(|axis| {
                    case.grid.position(axis, cell[axis], (2 * part[axis] + 1) as f64 / n as f64 - 1.0)
                });
                self.values[last][(j + b) * slab.cells[0] * n + i + a] = covered_share(case, middle);
            }
        }
    }

    /// For cells of `X` by `Y` points.
    fn sample_with<const X: usize, const Y: usize>(
        &mut self,
        width: usize,
        state: &[f64],
        troubled: &[u8],
        details: &[[f32; 3]],
    ) {
        let (equations, model, dimensions) =
            (&self.case.equations, &*self.case.equations, self.layout.grid.dimensions);
        let modes = modes(dimensions);
        let (flow, rest) = self.values.split_at_mut(model.names().quantities.len());
        let (tracers, by_cell) = rest.split_at_mut(equations.shown_names().len() - equations.energy() - 1);
        let mut parts = [[[0.0; X]; Y]; MAX_VARIABLES + MAX_TRACERS];
        let state = state.as_chunks::<X>().0.as_chunks::<Y>().0;
        for (j, row) in state.chunks_exact(width * self.layout.variables).enumerate() {
            for (i, cell) in row.chunks_exact(self.layout.variables).enumerate() {
                let is_subdivided = self.case.scheme.is_subdivided(troubled[j * width + i]);
                // A solid holds zeros, and so do its fields.
                let is_solid = self.case.solids.any() && cell[0][0][0] == 0.0;
                for (parts, nodal) in parts.iter_mut().zip(cell) {
                    *parts = if is_subdivided { *nodal } else { at_parts(&self.weights, nodal) };
                }
                for b in 0..Y {
                    for a in 0..X {
                        let primitive =
                            if is_solid { [0.0; _] } else { model.primitive(from_fn(|v| parts[v][b][a])) };
                        let (at, mut v) = (((j * Y + b) * width + i) * X + a, 0);
                        for (field, &components) in flow.iter_mut().zip(&self.components) {
                            // A vector's components beyond the dimensions stay zero.
                            for component in 0..components.min(dimensions) {
                                field[at * components + component] = primitive[v] as f32;
                                v += 1;
                            }
                        }
                        if !tracers.is_empty() {
                            let shown = if is_solid {
                                [0.0; _]
                            } else {
                                equations.shown(equations.all_primitive(from_fn(|v| parts[v][b][a])))
                            };
                            tracers
                                .iter_mut()
                                .zip(&shown[v..])
                                .for_each(|(field, &value)| field[at] = value as f32);
                        }
                    }
                }
            }
        }
        spread::<X, Y, _>(&mut by_cell[0], width, troubled, |&flags| f32::from(flags));
        if let Some(solid) = by_cell.get_mut(1 + modes.len()) {
            let cells: Vec<_> =
                state.iter().step_by(self.layout.variables).map(|density| density[0][0] == 0.0).collect();
            spread::<X, Y, _>(solid, width, &cells, |&is_solid| f32::from(is_solid));
        }
        for (values, mode) in by_cell[1..].iter_mut().zip(modes) {
            spread::<X, Y, _>(values, width, details, |sizes| sizes[mode]);
        }
    }
}

/// One variable of a cell, from its Gauss points to the centres of its parts.
#[inline(always)]
fn at_parts<const X: usize, const Y: usize>(weights: &Matrix, nodal: &[[f64; X]; Y]) -> [[f64; X]; Y] {
    let mut parts = [[0.0; X]; Y];
    for q in 0..Y {
        for a in 0..X {
            let mut along_x = 0.0;
            for p in 0..X {
                along_x += weights[a][p] * nodal[q][p];
            }
            for b in 0..Y {
                parts[b][a] += if Y == 1 { along_x } else { weights[b][q] * along_x };
            }
        }
    }
    parts
}

/// Gives all parts of a cell the cell's value.
fn spread<const X: usize, const Y: usize, T>(
    field: &mut [f32],
    width: usize,
    cells: &[T],
    value: impl Fn(&T) -> f32,
) {
    for (index, line) in field.as_chunks_mut::<X>().0.chunks_exact_mut(width).enumerate() {
        for (parts, cell) in line.iter_mut().zip(&cells[index / Y * width..]) {
            *parts = [value(cell); X];
        }
    }
}
