//! The solution as users of the library see it.

use crate::basis::{Basis, Row};
use crate::grid::{Field, Grid, Links, Patch, PatchLayout, Place, beyond};
use crate::parallel::{Reduction, Team};

/// The cells that this rank holds.
///
/// Variables are the conserved ones: (ρ, ρu, E) in 1D, (ρ, ρu, ρv, E) in 2D, or the one scalar.
/// ρ times each tracer follows E.
/// Pairs of numbers are (x, y); in 1D the second is an index of 0, or a coordinate that is ignored.
#[derive(Clone, Copy)]
pub struct Solution<'a> {
    field: &'a Field,
    team: &'a Team,
    basis: &'a Basis,
    patches: Option<(&'a PatchLayout, &'a Links)>,
}

/// One cell's polynomials. Its methods panic on a variable, axis or mode that does not exist.
#[derive(Clone, Copy)]
pub struct Cell<'a> {
    solution: Solution<'a>,
    place: Place,
    index: [isize; 2],
    /// It is 2^`halvings` times as wide and high as the finest cells.
    halvings: usize,
    is_own: bool,
}

impl<'a> Solution<'a> {
    pub(crate) fn new(field: &'a Field, team: &'a Team, basis: &'a Basis) -> Self {
        Self { field, team, basis, patches: None }
    }

    pub(crate) fn on_patches(self, patch_layout: &'a PatchLayout, links: &'a Links) -> Self {
        Self { patches: Some((patch_layout, links)), ..self }
    }

    /// 1 or 2.
    pub fn dimensions(&self) -> usize {
        self.team.grid.dimensions
    }

    /// The polynomials' degree in each direction.
    pub fn degree(&self) -> usize {
        self.basis.points - 1
    }

    /// The number of conserved variables, with the tracers.
    pub fn variables(&self) -> usize {
        self.field.values_per_cell() / self.points()
    }

    /// A cell's width and height. On an adaptive grid, those of the finest cells.
    pub fn spacing(&self) -> [f64; 2] {
        [0, 1].map(|axis| self.team.grid.spacing(axis))
    }

    /// This rank's cells, row by row from the lower left. On an adaptive grid they come in that
    /// order for one patch after another, and any step may change them.
    pub fn cells(&self) -> impl ExactSizeIterator<Item = Cell<'a>> + use<'a> {
        let (solution, block) = (*self, self.team.block);
        (0..self.patches.map_or(block.cell_count(), |(patch_layout, _)| patch_layout.cell_count())).map(
            move |n| {
                let (place, index, halvings) = match solution.patches {
                    Some((patch_layout, _)) => {
                        let (local, index) = patch_layout.nth_cell(n);
                        (local.place(index), index, patch_layout.tree.levels.finest - local.patch.level)
                    }
                    None => {
                        let index = block.nth(n);
                        (block.place(index), index, 0)
                    }
                };
                solution.cell(place, index, halvings)
            },
        )
    }

    /// One of this rank's cells, with its index on its level.
    pub(crate) fn cell(self, place: Place, index: [usize; 2], halvings: usize) -> Cell<'a> {
        Cell { solution: self, place, index: index.map(|index| index as isize), halvings, is_own: true }
    }

    /// The largest `value` of any rank. Every rank must make the same calls.
    pub fn max_over_ranks(&self, value: f64) -> f64 {
        let mut values = [value];
        self.team.comm.reduce(&mut values, Reduction::Max);
        values[0]
    }

    fn points(&self) -> usize {
        self.basis.points.pow(self.dimensions() as u32)
    }
}

impl<'a> Cell<'a> {
    /// The cell's index in the whole grid, or on its [`Self::level`] of an adaptive one. A neighbour
    /// beyond the domain's edge has −1 or the cell count.
    pub fn index(&self) -> [isize; 2] {
        self.index
    }

    /// 0 on a uniform grid and on the coarsest level of an adaptive one. Each further level halves the cells.
    pub fn level(&self) -> usize {
        self.solution.patches.map_or(0, |(patch_layout, _)| patch_layout.tree.levels.finest - self.halvings)
    }

    /// Whether it is part of a body. Its values are then zeros.
    pub fn is_solid(&self) -> bool {
        self.solution.field.is_solid(self.place) && !self.is_cut()
    }

    /// Whether a body's surface crosses or touches its subcells. It is then always troubled, each value is the mean of a
    /// control volume, and the subcells within the body hold zeros.
    pub fn is_cut(&self) -> bool {
        self.solution.field.is_cut(self.place)
    }

    /// The cell's width and height.
    pub fn spacing(&self) -> [f64; 2] {
        [0, 1].map(|axis| self.grid().spacing(axis))
    }

    /// The position of the point `xi` of the reference cell [−1, 1]².
    pub fn position(&self, xi: [f64; 2]) -> [f64; 2] {
        [0, 1].map(|axis| {
            let index = self.index()[axis];
            self.grid().position(axis, index.max(0) as usize, xi[axis] + 2.0 * index.min(0) as f64)
        })
    }

    /// A variable's values at the Gauss points, along x first: the layout of a snapshot's `/state`.
    pub fn values(&self, variable: usize) -> impl ExactSizeIterator<Item = f64> + use<'a> {
        assert!(variable < self.solution.variables(), "there is no variable {variable}");
        let (field, points) = (self.solution.field, self.solution.points());
        let values = &field.data()[field.offset(self.place[0], self.place[1])..];
        values.iter().step_by(field.lanes()).skip(variable * points).take(points).copied()
    }

    /// A variable's mean over the cell's width and height, with no weight for a radius.
    pub fn mean(&self, variable: usize) -> f64 {
        self.weigh(variable, [self.solution.basis.mean(); 2])
    }

    /// A variable at the point `xi` of the reference cell [−1, 1]², or continued beyond it.
    pub fn value_at(&self, variable: usize, xi: [f64; 2]) -> f64 {
        self.weigh(variable, xi.map(|xi| self.solution.basis.interpolation(xi)))
    }

    /// The coefficient of φ_l(ξ) φ_m(η) for `mode` = [l, m], with φ_l = √(l + ½) P_l.
    pub fn coefficient(&self, variable: usize, mode: [usize; 2]) -> f64 {
        let highest = [self.solution.degree(), self.solution.degree() * (self.solution.dimensions() - 1)];
        assert!(mode[0] <= highest[0] && mode[1] <= highest[1], "there is no mode {mode:?}");
        self.weigh(variable, mode.map(|l| self.solution.basis.to_modal[l]))
    }

    /// The cells before and after this one along an axis, also across ranks. Beyond a physical
    /// boundary lies the ghost cell that stands for its condition. Across a change of level lies
    /// the coarser cell, or the first of the finer ones.
    ///
    /// # Panics
    /// If this is not one of [`Solution::cells`].
    pub fn neighbours(&self, axis: usize) -> [Self; 2] {
        assert!(axis < self.solution.dimensions(), "there is no axis {axis}");
        assert!(self.is_own, "only this rank's own cells have known neighbours");
        [0, 1].map(|side| {
            let ghost = Self {
                place: beyond(self.place, axis, side),
                index: beyond(self.index, axis, side),
                ..*self
            };
            let is_inside = (0..self.solution.field.cells()[axis] as isize).contains(&ghost.place[axis]);
            let ghost = Self { is_own: is_inside && self.solution.patches.is_none(), ..ghost };
            self.on_another_level(axis, side, ghost).unwrap_or(ghost)
        })
    }

    /// What takes the place of the `ghost` on a side, if the level changes there.
    fn on_another_level(&self, axis: usize, side: usize, ghost: Self) -> Option<Self> {
        let ((patch_layout, links), level) = (self.solution.patches?, self.level());
        let across =
            patch_layout.tree.levels.across(level, self.index.map(|index| index as usize), axis, side)?;
        let other = patch_layout.tree.leaf(patch_layout.tree.leaf_at(Patch::of_cell(level, across))).level;
        let place = (other != level).then(|| links.across(self.place, axis, side))??;
        let mut index = ghost.index.map(|index| if other < level { index >> 1 } else { 2 * index });
        index[axis] += isize::from(other > level && side == 0);
        Some(Self { place, index, halvings: self.halvings + level - other, ..ghost })
    }

    /// The finest cells that it covers.
    pub(crate) fn weight(&self) -> usize {
        1 << (self.solution.dimensions() * self.halvings)
    }

    fn grid(&self) -> Grid {
        self.solution.team.grid.coarsened(self.halvings)
    }

    /// A variable's values, summed with a weight for each point along x and along y.
    pub(crate) fn weigh(&self, variable: usize, [along_x, along_y]: [Row; 2]) -> f64 {
        let points = self.solution.basis.points;
        let along_y = if self.solution.dimensions() == 2 { &along_y[..points] } else { &[1.0] };
        let weights = along_y.iter().flat_map(|y| along_x[..points].iter().map(move |x| x * y));
        weights.zip(self.values(variable)).map(|(weight, value)| weight * value).sum()
    }
}
