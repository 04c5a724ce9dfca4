//! A case's formulas at the Gauss points of the finest cells, and their projections onto coarser ones.

use super::cell_points;
use crate::Result;
use crate::basis::Basis;
use crate::case::{Case, Deposit};
use crate::grid::{Block, Field};
use crate::multiwavelet::Halving;
use crate::parallel::{Comm, ExactSum};

/// What can be sampled.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Layer {
    /// The initial state with its deposits.
    State,
    /// That less any equilibrium.
    Disturbance,
    Equilibrium,
    Gravity,
    /// Those of the last two that the stages keep in a field, one after the other.
    Backdrop,
}

/// The values in a cell of each field of the [`Layer::Backdrop`].
pub(super) fn backdrop_sizes(case: &Case) -> impl Iterator<Item = usize> + use<> {
    let values = super::values_per_cell(case);
    let gravity =
        case.gravity.constant().is_none().then_some(values / case.variables() * case.grid.dimensions);
    case.has_equilibrium().then_some(values).into_iter().chain(gravity)
}

pub(super) struct Sampling {
    case: Case,
    points: Vec<[f64; 2]>,
    /// For each deposit, whether it goes to whole cells, and its energy per volume.
    charges: Vec<(bool, f64)>,
    pub halving: Halving,
}

impl Sampling {
    /// Without the deposits.
    pub fn new(case: &Case) -> Self {
        let (basis, dimensions) = (Basis::new(case.scheme.degree), case.grid.dimensions);
        let points = cell_points(&basis.nodes[..basis.points], dimensions);
        Self { case: case.clone(), points, charges: Vec::new(), halving: Halving::new(&basis, dimensions) }
    }

    /// Collective, with this rank's share of the cells. A deposit's energy is spread evenly over the
    /// Gauss points within its radius or, if there are none, over the cells that touch its centre.
    pub fn with_deposits(case: &Case, comm: &Comm, blocks: impl Iterator<Item = Block> + Clone) -> Self {
        let (mut sampling, basis, grid) = (Self::new(case), Basis::new(case.scheme.degree), &case.grid);
        let weights = cell_points(&basis.mean()[..basis.points], grid.dimensions);
        for deposit in &case.deposits {
            let mut volumes = [ExactSum::new(); 2];
            for cell in blocks.clone().flat_map(|block| block.indices()) {
                for (point, weight) in weights.iter().enumerate() {
                    for whole_cells in
                        [false, true].into_iter().filter(|&it| sampling.is_charged(deposit, it, cell, point))
                    {
                        volumes[usize::from(whole_cells)].add(weight[..grid.dimensions].iter().product());
                    }
                }
            }
            ExactSum::reduce(&mut volumes, comm);
            let whole_cells = volumes[0].value() == 0.0;
            let volume = volumes[usize::from(whole_cells)].value() * grid.spacing(0) * grid.spacing(1);
            sampling.charges.push((whole_cells, deposit.energy / volume));
        }
        sampling
    }

    fn is_charged(&self, deposit: &Deposit, whole_cells: bool, cell: [usize; 2], point: usize) -> bool {
        let grid = &self.case.grid;
        if whole_cells { deposit.touches(grid, cell) } else { deposit.covers(grid, cell, self.points[point]) }
    }

    /// The values of a finest cell, as `[variable][y point][x point]`.
    pub fn sample(&self, layer: Layer, cell: [usize; 2], values: &mut [f64]) -> Result<()> {
        let (case, count) = (&self.case, self.points.len());
        if layer == Layer::Backdrop {
            let (at_rest, gravity) =
                values.split_at_mut(usize::from(case.has_equilibrium()) * case.variables() * count);
            let parts = [(Layer::Equilibrium, at_rest), (Layer::Gravity, gravity)].into_iter();
            return parts
                .filter(|(_, part)| !part.is_empty())
                .try_for_each(|(layer, part)| self.sample(layer, cell, part));
        }
        for (point, xi) in self.points.iter().enumerate() {
            let position = [0, 1].map(|axis| case.grid.position(axis, cell[axis], xi[axis]));
            let at_rest = || case.equilibrium_state(position).unwrap_or(Ok(Default::default()));
            let mut state = match layer {
                Layer::State | Layer::Disturbance => case.initial_state(position)?,
                Layer::Gravity => {
                    case.gravity.at(position).map(|[x, y]| std::array::from_fn(|v| [x, y][v % 2]))?
                }
                Layer::Equilibrium | Layer::Backdrop => at_rest()?,
            };
            for (deposit, &(whole_cells, density)) in case.deposits.iter().zip(&self.charges) {
                if matches!(layer, Layer::State | Layer::Disturbance)
                    && self.is_charged(deposit, whole_cells, cell, point)
                {
                    state[case.variables() - 1] += density;
                }
            }
            if layer == Layer::Disturbance {
                state.iter_mut().zip(at_rest()?).for_each(|(value, at_rest)| *value -= at_rest);
            }
            values.iter_mut().skip(point).step_by(count).zip(state).for_each(|(slot, value)| *slot = value);
        }
        Ok(())
    }

    /// The same for a cell that is 2^`halvings` times as wide and high.
    pub fn project(&self, layer: Layer, halvings: usize, cell: [usize; 2], values: &mut [f64]) -> Result<()> {
        if halvings == 0 {
            return self.sample(layer, cell, values);
        }
        let mut children = vec![0.0; self.halving.children * values.len()];
        for (n, child) in children.chunks_exact_mut(values.len()).enumerate() {
            self.project(layer, halvings - 1, [2 * cell[0] + n % 2, 2 * cell[1] + n / 2], child)?;
        }
        self.halving.merge(&children, values);
        Ok(())
    }

    /// Fills a field on a block of a uniform grid.
    pub fn fill(&self, layer: Layer, block: &Block, field: &mut Field) -> Result<()> {
        let mut values = vec![0.0; field.values_per_cell()];
        block.indices().try_for_each(|cell| {
            let [i, j] = block.place(cell);
            self.sample(layer, cell, &mut values).map(|()| field.write_cell(i, j, &values))
        })
    }
}
