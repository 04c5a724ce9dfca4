//! Choosing the next tree from the solution on the present one.

use super::details::Relative;
use super::losses::{Details, Window};
use super::sharing::shared_tree;
use super::tags::{BACKGROUND, ErrorEstimate, RefinementTags, Span, relative};
use crate::case::{Adapt, Case};
use crate::grid::{Field, LocalPatch, Neighbour, PatchLayout, SIDE, Tree};
use crate::indicator::{FLAT, OTHER_BIT};
use crate::solver::stages::Stages;

impl Stages {
    /// Collective. The tree suits what the boundaries and the source do between two `times`. If it `is_stale`, the
    /// boundaries may do anything. `None` if it is the present one.
    pub(super) fn next_tree(
        &mut self,
        case: &Case,
        adapt: Adapt,
        times: [f64; 2],
        is_stale: bool,
    ) -> Option<Tree> {
        let Self { state, kernels, mesh, balance, flags, scalar, .. } = self;
        let (team, range) = (&mesh.team, scalar.range);
        let patch_layout = mesh.layout.as_ref().expect("an adaptive grid has patches");
        let (levels, mut estimate) = (patch_layout.tree.levels, ErrorEstimate::new(case));
        let mut tags = RefinementTags::new(levels, case.scheme.degree);
        let last = (case.energy() + 1) * case.points_per_cell() - 1;
        let mut details = Details::new(&*kernels.norms, case.grid.dimensions, patch_layout.extent[0]);
        let flagged: Vec<_> = patch_layout.locals.iter().map(|it| flagged(it, patch_layout, flags)).collect();

        if let Some(at_rest) = balance.as_ref().map(|balance| &balance.equilibrium) {
            details.visit_patches(
                patch_layout,
                [at_rest; 2],
                |_| BACKGROUND,
                |details, window, _| tags.judge_background(&details.losses(window)),
            );
        }
        let disturbance = balance.as_mut().map_or(&*state, |balance| balance.disturbance(state));
        let mut losses = Vec::with_capacity(flagged.len());
        // A scalar that is constant but for round-off has no jumps.
        let unit =
            if case.equations.is_gas() { 1.0 } else { (range[1] - range[0]).max(FLAT * range[1].abs()) };
        let weights = |halvings| relative(adapt.tolerance, halvings, Some(unit));
        details.visit_patches(patch_layout, [disturbance, state], weights, |details, window, n| {
            if window.level == levels.finest {
                estimate.add_details(details, window, flagged[n] != 0);
            }
            estimate.add_values(state.first_and_last(patch_layout.locals[n].corner, last));
            losses.push((n, details.losses(window)));
        });
        let allowance = estimate.allowance(case, adapt.tolerance, &team.comm);
        for &(n, ref losses) in &losses {
            tags.judge(losses, allowance);
            tags.tag(
                levels.finest,
                losses.level,
                unsound(&patch_layout.locals[n], flagged[n], flags, state.cells()[0]),
            );
        }
        let resolves = case
            .source
            .as_ref()
            .filter(|it| it.depends_on_place())
            .map(|it| it.resolution(&case.grid, times));
        for local in &patch_layout.locals {
            // Details tell of the next coarser level only.
            if local.patch.level >= 2 {
                tags.split(local.patch.ancestor(local.patch.level - 2));
            }
            tag_boundaries(local, case, levels.finest, (!is_stale).then_some(times), &mut tags);
            if let Some(resolves) = &resolves {
                tags.resolve(local.patch, resolves);
            }
            if local.patch.level == levels.finest {
                tags.keep_surfaces(state, &local.block, local.corner);
            }
        }
        let troubled: Vec<_> = flagged.iter().map(|bits| bits.count_ones() as u8).collect();
        shared_tree(case, patch_layout, tags.tidy(), &troubled, &team.comm)
    }
}

impl Details<'_> {
    /// Measures the patches with the `weights` for their halvings, and calls `visit` with each one's window and number.
    fn visit_patches(
        &mut self,
        patch_layout: &PatchLayout,
        fields: [&Field; 2],
        weights: impl Fn(usize) -> Relative,
        mut visit: impl FnMut(&Self, &Window, usize),
    ) {
        for (band, locals) in patch_layout.bands.iter().zip(&patch_layout.in_bands) {
            self.measure(fields, band.rows.clone(), band.tiles.clone(), weights(band.halvings));
            for &n in locals {
                let local @ LocalPatch { patch, block, corner: [i, j], .. } = patch_layout.locals[n];
                let corner = [i as usize, (j - band.rows.start) as usize];
                visit(self, &Window { level: patch.level, block, corner, has_pairs: local.has_pairs() }, n);
            }
        }
    }
}

/// The troubled cells of a patch, as bit `SIDE * j + i`.
fn flagged(local: &LocalPatch, patch_layout: &PatchLayout, flags: &[u8]) -> u32 {
    let mut bits = 0;
    for (n, (j, columns)) in local.rows().enumerate() {
        let row = &flags[j * patch_layout.extent[0]..][columns];
        (0..SIDE).for_each(|i| bits |= u32::from(row.get(i).is_some_and(|&it| it != 0)) << (SIDE * n + i));
    }
    bits
}

/// Those of them that were flagged to keep them positive, in a field of `width` columns.
fn unsound(local: &LocalPatch, mut bits: u32, flags: &[u8], width: usize) -> Span {
    let mut span = Span::EMPTY;
    while bits != 0 {
        let n = bits.trailing_zeros() as usize;
        let cell = [local.block.start[0] + n % SIDE, local.block.start[1] + n / SIDE];
        let [i, j] = local.place(cell);
        if flags[j as usize * width + i as usize] & OTHER_BIT != 0 {
            span.add(cell);
        }
        bits &= bits - 1;
    }
    span
}

fn tag_boundaries(
    local: &LocalPatch,
    case: &Case,
    finest: usize,
    times: Option<[f64; 2]>,
    tags: &mut RefinementTags,
) {
    for edge in (0..2 * case.grid.dimensions).filter(|&edge| local.neighbours[edge] == Neighbour::Nothing) {
        let (axis, side, mut span) = (edge / 2, edge % 2, Span::EMPTY);
        let [first, count] =
            [local.block.start, local.block.cells].map(|it| it[1 - axis] << (finest - local.patch.level));
        let cells = first..case.grid.cells[1 - axis].min(first + count);
        let eventful = match times {
            Some(times) => case.eventful_cells(axis, side, cells, times),
            None => cells.collect(),
        };
        for along in eventful {
            let mut cell = [along; 2];
            cell[axis] = side * (case.grid.cells[axis] - 1);
            if !case.is_solid(0, cell) {
                span.add(cell);
            }
        }
        tags.tag(finest, finest, span);
    }
}
