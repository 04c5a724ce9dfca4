//! Errors against the exact solution.

use crate::Result;
use crate::basis::{cell_points, gauss};
use crate::equations::{MAX_TRACERS, MAX_VARIABLES, Values};
use crate::parallel::{ExactSum, Reduction};
use crate::solver::simulation::Simulation;

const MOST: usize = MAX_VARIABLES + MAX_TRACERS;

/// One primitive variable's error. Integrals are divided by the fluid's volume.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Norms {
    /// The variable, as in `summary.json`.
    pub name: &'static str,
    /// The mean of |error|.
    pub l1: f64,
    /// The root of the mean of error².
    pub l2: f64,
    /// The largest |error| at the quadrature points.
    pub linf: f64,
}

impl Simulation {
    /// Collective: the errors against the case's `[exact]` solution, if it has one, density first.
    pub fn errors(&self) -> Result<Vec<Norms>> {
        if !self.case.has_exact() {
            return Ok(Vec::new());
        }
        let (mut sums, mut largest) = ([[ExactSum::new(); 2]; MOST], Values::default());
        let names = self.case.exact_names();
        let comm = &self.team().comm;
        let mut volume = [comm.agree(self.add_errors(&mut sums, &mut largest, names.len()))?];
        ExactSum::reduce(&mut volume, comm);
        ExactSum::reduce(sums[..names.len()].as_flattened_mut(), comm);
        comm.reduce(&mut largest, Reduction::Max);
        let cells = volume[0].value();
        let norms = names.iter().zip(sums).zip(largest);
        Ok(norms
            .map(|((name, [l1, l2]), linf)| Norms {
                name,
                l1: l1.value() / cells,
                l2: (l2.value() / cells).sqrt(),
                linf,
            })
            .collect())
    }

    /// Adds each cell's mean error and mean squared error in the first `count` quantities, once for each finest cell that it covers.
    /// Returns the volume in those units. A polynomial's rule has two points more
    /// than the solution, at whose own Gauss points the leading term of the error vanishes.
    /// Subcells are compared at their own points.
    fn add_errors(
        &self,
        sums: &mut [[ExactSum; 2]; MOST],
        largest: &mut Values,
        count: usize,
    ) -> Result<ExactSum> {
        let (metric, all, mut volume) = (self.case.metric(), self.case.all_variables(), ExactSum::new());
        let dimensions = self.case.grid.dimensions;
        let rules = [2, 0].map(|more| {
            let (nodes, weights): (Vec<_>, Vec<_>) = gauss(self.basis.points + more).into_iter().unzip();
            let points = cell_points(&nodes, dimensions).into_iter().zip(cell_points(&weights, dimensions));
            let point = |(xi, weight): ([f64; 2], [f64; 2])| {
                let weight: f64 = weight[..dimensions].iter().map(|w| 0.5 * w).product();
                (xi, weight, xi.map(|xi| self.basis.interpolation(xi)))
            };
            points.map(point).collect::<Vec<_>>()
        });
        // Adds a cell that covers some finest ones, from the weight, the primitive variables and the position of each point.
        let mut add = |points: &mut dyn Iterator<Item = (f64, Values, [f64; 2])>,
                       covered: f64,
                       is_whole: bool|
         -> Result<()> {
            let (mut means, mut size) = ([[0.0; 2]; MOST], 0.0);
            for (weight, ours, position) in points {
                let (ours, exact) =
                    (self.case.equations.shown(ours), self.case.exact_shown(position, self.time())?);
                size += weight;
                for v in 0..count {
                    let error = (ours[v] - exact[v]).abs();
                    means[v] = [means[v][0] + weight * error, means[v][1] + weight * error * error];
                    largest[v] = largest[v].max(error);
                }
            }
            volume.add(covered * if is_whole { 1.0 } else { size });
            sums[..count]
                .as_flattened_mut()
                .iter_mut()
                .zip(means.as_flattened())
                .for_each(|(sum, &mean)| sum.add(covered * mean));
            Ok(())
        };
        for (cell, &flags) in
            self.solution().cells().zip(&self.troubled).filter(|(cell, _)| !cell.is_solid() && !cell.is_cut())
        {
            let point = |&(xi, weight, interpolation): &([f64; 2], f64, _)| {
                let (conserved, position) = (
                    std::array::from_fn(|v| if v < all { cell.weigh(v, interpolation) } else { 0.0 }),
                    cell.position(xi),
                );
                (
                    weight * metric.area(position[dimensions - 1]),
                    self.case.equations.all_primitive(conserved),
                    position,
                )
            };
            add(
                &mut rules[usize::from(self.case.scheme.is_subdivided(flags))].iter().map(point),
                cell.weight() as f64,
                !metric.is_round(),
            )?;
        }
        for (cut, (n, _)) in
            self.stages.cut.iter().flat_map(|cut| cut.own_nodes().map(move |node| (cut, node)))
        {
            let (node, ours) =
                (&cut.mesh.nodes[n], self.case.equations.all_primitive(cut.state.conserved[n]));
            let weight = node.volume.size / (self.case.grid.spacing(0) * self.case.grid.spacing(1));
            add(&mut [(weight, ours, node.centre)].into_iter(), 1.0, false)?;
        }
        Ok(volume)
    }
}
