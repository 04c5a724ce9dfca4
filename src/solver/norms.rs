//! Errors against the exact solution.

use super::{Simulation, cell_points};
use crate::Result;
use crate::basis::gauss;
use crate::equations::{MAX_VARIABLES, State};
use crate::parallel::{ExactSum, Reduction};

/// One primitive variable's error. Integrals are divided by the domain's size.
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
        let (mut sums, mut largest) = ([[ExactSum::new(); 2]; MAX_VARIABLES], [0.0; MAX_VARIABLES]);
        let comm = &self.team().comm;
        comm.agree(self.add_errors(&mut sums, &mut largest))?;
        ExactSum::reduce(sums.as_flattened_mut(), comm);
        comm.reduce(&mut largest, Reduction::Max);
        let (names, cells) = (self.case.equations.names().primitive, self.case.grid.cell_count() as f64);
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

    /// Adds each cell's mean error and mean squared error, once for each finest cell that it covers.
    /// A polynomial's rule has two points more
    /// than the solution, at whose own Gauss points the leading term of the error vanishes.
    /// Subcells are compared at their own points.
    fn add_errors(&self, sums: &mut State<[ExactSum; 2]>, largest: &mut State<f64>) -> Result<()> {
        let (dimensions, variables) = (self.case.grid.dimensions, self.case.variables());
        let rules = [2, 0].map(|more| {
            let (nodes, weights): (Vec<_>, Vec<_>) = gauss(self.basis.points + more).into_iter().unzip();
            let points = cell_points(&nodes, dimensions).into_iter().zip(cell_points(&weights, dimensions));
            let point = |(xi, weight): ([f64; 2], [f64; 2])| {
                let weight: f64 = weight[..dimensions].iter().map(|w| 0.5 * w).product();
                (xi, weight, xi.map(|xi| self.basis.interpolation(xi)))
            };
            points.map(point).collect::<Vec<_>>()
        });
        for (cell, &flags) in self.solution().cells().zip(&self.troubled) {
            let mut means = [[0.0; 2]; MAX_VARIABLES];
            for &(xi, weight, interpolation) in &rules[usize::from(self.case.scheme.is_cut(flags))] {
                let conserved =
                    std::array::from_fn(|v| if v < variables { cell.weigh(v, interpolation) } else { 0.0 });
                let ours = self.case.equations.primitive(conserved);
                let exact = self.case.exact_state(cell.position(xi), self.time())?;
                for v in 0..variables {
                    let error = (ours[v] - exact[v]).abs();
                    means[v] = [means[v][0] + weight * error, means[v][1] + weight * error * error];
                    largest[v] = largest[v].max(error);
                }
            }
            sums.as_flattened_mut()
                .iter_mut()
                .zip(means.as_flattened())
                .for_each(|(sum, &mean)| sum.add(cell.weight() as f64 * mean));
        }
        Ok(())
    }
}
