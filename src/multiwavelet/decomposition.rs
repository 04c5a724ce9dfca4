//! A decomposed solution, as the library offers it.

use super::Transform;
use super::compression::coefficients_needed;
use super::levels::{LevelStatistics, band, statistics_of};
use crate::grid::{Block, Grid};
use crate::parallel::{Comm, Team};

/// The multiwavelet coefficients of a solution. Each rank holds as many as it has values.
///
/// The basis is orthonormal on the domain mapped to [−1, 1] in each direction. Methods marked
/// collective must be called by every rank that has a part. Like a simulation, it must be dropped
/// before its [`World`](crate::World).
pub struct Decomposition {
    transform: Transform,
    grid: Grid,
    block: Block,
    variables: usize,
    coefficients: Vec<f64>,
    levels: Vec<LevelStatistics>,
}

impl Decomposition {
    /// Collective. `values` is the block's part of `/state`.
    pub(crate) fn new(team: &Team, degree: usize, variables: usize, mut values: Vec<f64>) -> Self {
        let transform = Transform::new(team, degree);
        transform.decompose(&mut values);
        let levels = statistics_of(team, variables, &values);
        let Team { grid, block, .. } = *team;
        Self { transform, grid, block, variables, coefficients: values, levels }
    }

    /// This rank's coefficients, as `[j][i][variable][y function][x function]` over its block.
    ///
    /// [`Self::levels_at`] tells which term of the decomposition the place of a cell holds.
    pub fn coefficients(&self) -> &[f64] {
        &self.coefficients
    }

    /// The same for changing them, say to drop the small ones before [`Self::reconstruct`].
    pub fn coefficients_mut(&mut self) -> &mut [f64] {
        &mut self.coefficients
    }

    /// The [levels](LevelStatistics::levels) of the coefficients at `[i, j]` of this rank's block.
    pub fn levels_at(&self, cell: [usize; 2]) -> [Option<usize>; 2] {
        [0, 1].map(|axis| band(self.grid.cells[axis], self.block.start[axis] + cell[axis]).checked_sub(1))
    }

    /// The energy and the largest coefficient of each term of the solution that was decomposed.
    /// They cover the whole grid and are the same on every rank.
    pub fn levels(&self) -> &[LevelStatistics] {
        &self.levels
    }

    /// Collective. The values at the Gauss points of this rank's block, as
    /// `[j][i][variable][y point][x point]`.
    pub fn reconstruct(&self) -> Vec<f64> {
        let mut values = self.coefficients.clone();
        self.transform.reconstruct(&mut values);
        values
    }

    /// Collective. One term at the centres of k + 1 equal parts of each cell, as `[j][i][y][x]`.
    pub(crate) fn reconstruct_term(&self, term: &LevelStatistics) -> Vec<f64> {
        let mut values = Vec::with_capacity(self.coefficients.len() / self.variables);
        let width = self.block.cells[0];
        for (cell, unit) in self.units(term.variable).enumerate() {
            let belongs = self.levels_at([cell % width, cell / width]) == term.levels;
            values.extend(unit.iter().map(|&value| if belongs { value } else { 0.0 }));
        }
        self.transform.reconstruct_at_centres(&mut values);
        values
    }

    /// Collective. The fewest coefficients, over all ranks, that give a variable to within each
    /// of the relative L2 `errors`.
    pub(crate) fn coefficients_needed(&self, comm: &Comm, variable: usize, errors: &[f64]) -> Vec<u64> {
        let terms = self.levels.iter().filter(|term| term.variable == variable);
        let energy: f64 = terms.map(|term| term.energy).sum();
        let budgets = errors.iter().map(|error| error * error * energy);
        coefficients_needed(comm, self.units(variable).flatten().copied(), budgets)
    }

    /// One variable's coefficients in each cell.
    fn units(&self, variable: usize) -> impl Iterator<Item = &[f64]> + Clone {
        let unit = self.coefficients.len() / self.block.cell_count() / self.variables;
        self.coefficients.chunks_exact(unit).skip(variable).step_by(self.variables)
    }
}
