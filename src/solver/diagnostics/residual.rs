//! How fast the solution still changes, for `time.steady`.

use super::totals::{BATCH, add_exactly};
use crate::grid::{Band, Field};
use crate::parallel::ExactSum;
use crate::simd::Lanes;
use crate::solver::simulation::Simulation;

/// A step that changes the state by less than this share of it has added only round-off.
const ROUND_OFF: f64 = 1e-14;

/// The mean rate of change of the density and the energy, each over its own mean, or that of a scalar.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Residual {
    pub largest: f64,
    /// That of the last step, over the largest.
    pub share: f64,
}

impl Residual {
    pub(in crate::solver) const UNKNOWN: Self = Self { largest: 0.0, share: 1.0 };
}

impl Simulation {
    /// Collective, after a step.
    pub(super) fn measure_residual(&mut self) {
        let (Some(Residual { largest, .. }), case, stages) = (self.report.residual, &self.case, &self.stages)
        else {
            return;
        };
        let (mut sums, points, last) = ([ExactSum::new(); 2], case.points_per_cell(), case.variables() - 1);
        (stages.kernels.differences)(
            [&stages.state, self.stepper.start()],
            &stages.mesh.bands,
            [case.grid.dimensions, points, last],
            &mut sums,
        );
        ExactSum::reduce(&mut sums, &self.team().comm);
        let changes = sums.map(|sum| sum.value() / (points * stages.fluid_cells) as f64);
        let (change, scale) = match case.equations.is_gas() {
            true => {
                let middle = 0.5
                    * (case.grid.lower[case.grid.dimensions - 1] + case.grid.upper[case.grid.dimensions - 1]);
                let volume = stages.fluid_cells as f64
                    * case.grid.spacing(0)
                    * case.grid.spacing(1)
                    * case.metric().area(middle);
                (volume * (changes[0] / self.report.totals[0] + changes[1] / self.report.totals[last]), 1.0)
            }
            false => (changes[0], self.report.lowest[0].abs().max(self.report.lowest[1].abs())),
        };
        let rate = if change > ROUND_OFF * scale { change / self.report.dt } else { 0.0 };
        // A flow that has not moved yet may be waiting for a boundary.
        let waits = (0..4).any(|edge| case.boundary_depends_on_time(edge / 2, edge % 2));
        let largest = largest.max(rate);
        self.report.residual =
            Some(Residual { largest, share: if largest > 0.0 { rate / largest } else { waits.into() } });
    }
}

/// Given two states, their bands, the points of a cell and the last variable: adds the sizes of the differences in the
/// first and in that variable to two sums. A point counts once for each finest cell that its own covers.
pub(in crate::solver) type Differences = fn([&Field; 2], &[Band], [usize; 3], &mut [ExactSum]);

/// The array holds the dimensions, the points of a cell and the last variable.
pub(in crate::solver) fn differences<V: Lanes>(
    [now, before]: [&Field; 2],
    bands: &[Band],
    [dimensions, points, last]: [usize; 3],
    sums: &mut [ExactSum],
) {
    V::run(
        #[inline(always)]
        || {
            let mut sizes = [V::zero(); BATCH];
            for (band, j) in bands.iter().flat_map(|band| band.rows.clone().map(move |j| (band, j))) {
                for (first, (v, sum)) in
                    band.tiles.clone().step_by(BATCH).flat_map(|t| [(t, (0, 0)), (t, (last, 1))])
                {
                    let tiles = first..band.tiles.end.min(first + BATCH);
                    for (size, t) in sizes.iter_mut().zip(tiles.clone()) {
                        let (now_values, old) = (
                            &now.tile::<V>(j, t)[v * points..][..points],
                            &before.tile::<V>(j, t)[v * points..],
                        );
                        *size = V::zero();
                        for (&value, &old) in now_values.iter().zip(old) {
                            *size = *size + (value - old).abs();
                        }
                        *size = size.keep(V::mask_of(now.gas_bits(j, t)) & size.lt(V::splat(f64::INFINITY)));
                    }
                    add_exactly(
                        &mut sizes[..tiles.len()],
                        (1 << (dimensions * band.halvings)) as f64,
                        &mut sums[sum],
                    );
                }
            }
        },
    )
}
