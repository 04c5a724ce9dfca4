//! A case's formulas at the Gauss points of the finest cells, and their projections onto coarser ones.

use std::rc::Rc;

use crate::Result;
use crate::basis::{Basis, cell_points};
use crate::case::{Case, Deposit, Initial};
use crate::equations::Values;
use crate::grid::{Block, Field, Metric};
use crate::multiwavelet::Halving;
use crate::parallel::{Comm, ExactSum};

/// With files, a block is filled in squares of this many cells along each axis, so that few of their parts are in use at once.
const SQUARE: usize = 32;

/// The contents of a file that an initial rule names.
pub(crate) trait InitialData {
    /// Writes the conserved variables at some Gauss points of a finest cell, which are the bits of `points`.
    fn fill(&self, cell: [usize; 2], points: u32, values: &mut [f64]) -> Result<()>;

    /// An error if it has no value for a point.
    fn try_point(&self, point: [f64; 2]) -> Result<()>;
}

/// By the number of the rule.
pub(crate) type DataFiles = Rc<[(usize, Box<dyn InitialData>)]>;

/// What can be sampled.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Layer {
    /// The initial state with its deposits.
    State,
    /// That less any equilibrium, as in [`super::balance::Balance::disturbance`].
    Disturbance,
    Equilibrium,
    Gravity,
    /// Those of the last two that the stages keep in a field, one after the other.
    Background,
}

/// The values in a cell of each field of the [`Layer::Background`].
pub(super) fn background_sizes(case: &Case) -> impl Iterator<Item = usize> + use<> {
    let values = case.values_per_cell();
    let gravity = case.gravity.constant().is_none().then_some(case.points_per_cell() * case.grid.dimensions);
    case.has_equilibrium().then_some(values).into_iter().chain(gravity)
}

pub(super) struct Sampling {
    case: Case,
    points: Vec<[f64; 2]>,
    /// For each deposit, whether it goes to whole cells, and the volume that it fills.
    charges: Vec<(bool, f64)>,
    files: DataFiles,
    usual_density: f64,
    pub metric: Metric,
    pub halving: Halving,
}

impl Sampling {
    /// For the background only.
    pub fn new(case: &Case) -> Self {
        let (basis, dimensions) = (Basis::new(case.scheme.degree), case.grid.dimensions);
        let points = cell_points(&basis.nodes[..basis.points], dimensions);
        Self {
            case: case.clone(),
            points,
            charges: Vec::new(),
            files: Rc::new([]),
            usual_density: case.usual_density(),
            metric: case.metric(),
            halving: Halving::new(&basis, dimensions),
        }
    }

    /// For the state without its deposits.
    pub fn with_files(case: &Case, files: DataFiles) -> Self {
        Self { files, ..Self::new(case) }
    }

    /// Collective, with this rank's share of the cells. A deposit is spread evenly over the
    /// Gauss points within its radius or, if there are none, over the cells that touch its centre.
    pub fn of_the_start(
        case: &Case,
        files: DataFiles,
        comm: &Comm,
        blocks: impl Iterator<Item = Block> + Clone,
    ) -> Result<Self> {
        let (mut sampling, grid) = (Self::with_files(case, files), &case.grid);
        for deposit in &case.deposits {
            let mut volumes = [ExactSum::new(); 2];
            for cell in blocks.clone().flat_map(|block| block.indices()) {
                let cut = case.cut_at(cell).map(|cut| cut.volumes(cell).collect::<Vec<_>>());
                for point in 0..sampling.points.len() {
                    for whole_cells in [false, true].into_iter().filter(|&it| {
                        sampling.is_charged(deposit, it, cell, point) && !case.is_solid(0, cell)
                    }) {
                        // A control volume goes by the subcell that is its root.
                        let volume = match cut.as_ref().map(|volumes| &volumes[point]) {
                            Some((subcell, Some(volume))) if volume.root == *subcell => {
                                volume.size / (grid.spacing(0) * grid.spacing(1))
                            }
                            Some(_) => 0.0,
                            None => sampling.metric.volumes(0, cell)[point],
                        };
                        volumes[usize::from(whole_cells)].add(volume);
                    }
                }
            }
            ExactSum::reduce(&mut volumes, comm);
            let whole_cells = volumes[0].value() == 0.0;
            let volume = volumes[usize::from(whole_cells)].value() * grid.spacing(0) * grid.spacing(1);
            if volume == 0.0 {
                return Err(deposit.buried());
            }
            sampling.charges.push((whole_cells, volume));
        }
        Ok(sampling)
    }

    fn is_charged(&self, deposit: &Deposit, whole_cells: bool, cell: [usize; 2], point: usize) -> bool {
        let grid = &self.case.grid;
        if whole_cells { deposit.touches(grid, cell) } else { deposit.covers(grid, cell, self.points[point]) }
    }

    /// The values of a finest cell, as `[variable][y point][x point]`.
    pub fn sample(&self, layer: Layer, cell: [usize; 2], values: &mut [f64]) -> Result<()> {
        let (case, count) = (&self.case, self.points.len());
        if case.is_solid(0, cell) {
            values.fill(0.0);
            return Ok(());
        }
        if layer == Layer::Background {
            let (at_rest, gravity) =
                values.split_at_mut(usize::from(case.has_equilibrium()) * case.all_variables() * count);
            let parts = [(Layer::Equilibrium, at_rest), (Layer::Gravity, gravity)].into_iter();
            return parts
                .filter(|(_, part)| !part.is_empty())
                .try_for_each(|(layer, part)| self.sample(layer, cell, part));
        }
        let cut =
            case.cut_at(cell).map(|cut| cut.volumes(cell).map(|(_, volume)| volume).collect::<Vec<_>>());
        let volume = |point: usize| cut.as_ref().and_then(|volumes| volumes[point].as_deref());
        let gas = (0..count).filter(|&point| cut.is_none() || volume(point).is_some());
        if cut.is_some() {
            values.fill(0.0);
        }
        let position = |point: usize| {
            volume(point).map_or_else(
                || [0, 1].map(|axis| case.grid.position(axis, cell[axis], self.points[point][axis])),
                |volume| volume.centre,
            )
        };
        let at_rest =
            |point: usize| case.equilibrium_state(position(point)).unwrap_or(Ok(Default::default()));
        let mut from_files = Vec::new();
        for point in gas.clone() {
            let mut state = Values::default();
            match layer {
                Layer::State | Layer::Disturbance => match case.initial(position(point))? {
                    Initial::Conserved(given) => state = given,
                    Initial::File(rule) => from_files.push((rule, point)),
                },
                Layer::Gravity => state[..2].copy_from_slice(&case.gravity.at(position(point))?),
                Layer::Equilibrium | Layer::Background => {
                    state[..case.variables()].copy_from_slice(&at_rest(point)?[..case.variables()])
                }
            }
            values.iter_mut().skip(point).step_by(count).zip(state).for_each(|(slot, value)| *slot = value);
        }
        if !matches!(layer, Layer::State | Layer::Disturbance) {
            return Ok(());
        }
        for (rule, data) in self.files.iter() {
            let points = from_files.iter().filter(|(own, _)| own == rule).map(|(_, point)| 1 << point).sum();
            if points != 0 {
                data.fill(cell, points, values)?;
            }
        }
        for point in gas {
            let n = case.scheme.degree + 1;
            let (root_cell, root_point) = volume(point).map_or((cell, point), |it| {
                (it.root.map(|index| index / n), it.root[1] % n * n + it.root[0] % n)
            });
            for (deposit, &(whole_cells, volume)) in case.deposits.iter().zip(&self.charges) {
                if self.is_charged(deposit, whole_cells, root_cell, root_point) {
                    values[case.energy() * count + point] += deposit.energy / volume;
                    values[point] += deposit.mass.unwrap_or(0.0) / volume;
                }
            }
            if layer == Layer::Disturbance && case.has_equilibrium() {
                (case.variables()..case.all_variables())
                    .for_each(|v| values[v * count + point] *= self.usual_density / values[point]);
                (0..case.variables())
                    .zip(at_rest(point)?)
                    .for_each(|(v, at_rest)| values[v * count + point] -= at_rest);
            }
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
        self.metric.keep_totals(halvings, cell, &children, values);
        Ok(())
    }

    /// Fills a field on a block of a uniform grid.
    pub fn fill(&self, layer: Layer, block: &Block, field: &mut Field) -> Result<()> {
        let mut values = vec![0.0; field.values_per_cell()];
        let side = if self.files.is_empty() || block.cells[1] == 1 { usize::MAX } else { SQUARE };
        block.squares(side).flat_map(|square| square.indices()).try_for_each(|cell| {
            let [i, j] = block.place(cell);
            self.sample(layer, cell, &mut values).map(|()| field.write_cell(i, j, &values))
        })
    }
}
