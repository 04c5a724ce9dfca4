//! Warns where the moment limiter spoils cold gas.
//!
//! Where the velocity changes across a cell by more than sound could explain, limiting the
//! characteristic variables turns that change into density.

use crate::equations::MAX_VARIABLES;
use crate::limiter::LimiterKind;
use crate::parallel::Reduction;
use crate::solver::simulation::Simulation;

/// A shock into cold gas has such cells at its foot, but not this share of the grid.
const COLD_SHARE: f64 = 0.05;
/// A change of velocity below this share of the speed of sound is harmless.
const SOUND_SHARE: f64 = 0.5;
/// Of a grid with more cells, about this many are looked at, since a look costs as much as twenty stages.
const SAMPLES: usize = 1024;

impl Simulation {
    /// Collective. It looks after steps 1, 4, 16 and so on, which costs next to nothing.
    pub(in crate::solver) fn warn_of_cold_gas(&mut self) {
        let (case, step) = (&self.case, self.report.step);
        let is_at_risk =
            case.equations.is_gas() && case.scheme.limiter == LimiterKind::Moment && case.scheme.degree > 0;
        if self.has_warned_of_cold || !is_at_risk || !step.is_power_of_two() || step.ilog2() % 2 == 1 {
            return;
        }
        let (mut cold, edges) = ([0_u64; 2], [-1.0, 1.0].map(|xi| self.basis.interpolation(xi)));
        let stride = (case.grid.cell_count() / SAMPLES) as isize | 1;
        for cell in self.solution().cells().filter(|cell| {
            (cell.index()[0] + 38 * cell.index()[1]) % stride == 0 && !cell.is_solid() && !cell.is_cut()
        }) {
            cold[1] += cell.weight() as u64;
            let state = |weights| {
                std::array::from_fn::<_, MAX_VARIABLES, _>(|v| {
                    if v < case.variables() { cell.weigh(v, weights) } else { 0.0 }
                })
            };
            let mean = state([self.basis.mean(); 2]);
            cold[0] += cell.weight() as u64
                * u64::from((0..case.grid.dimensions).any(|axis| {
                    let [lower, upper] = edges.map(|edge| {
                        let mut weights = [self.basis.mean(); 2];
                        weights[axis] = edge;
                        case.equations.primitive(state(weights))
                    });
                    let by_sound = case.equations.sound_speed(mean)
                        * (SOUND_SHARE + 3.0 * (upper[0] - lower[0]).abs() / mean[0]);
                    (upper[1 + axis] - lower[1 + axis]).abs() > by_sound
                }));
        }
        self.team().comm.reduce(&mut cold, Reduction::Sum);
        let share = cold[0] as f64 / cold[1] as f64;
        if share > COLD_SHARE {
            log::warn!(
                "at t = {:.4e}, {:.0}% of the cells hold gas so cold that the moment limiter can spoil its density; \
                 use scheme.limiter = \"subcell\"",
                self.report.time,
                100.0 * share
            );
            self.has_warned_of_cold = true;
        }
    }
}
