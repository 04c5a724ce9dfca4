//! The ranges of the states that a gas has been given, from which its [`Scales`] follow.
//!
//! They come from the initial state and from the boundaries alone. If they followed the solution, the noise that is
//! left after a tracer has gone would be taken for the tracer.

use crate::case::Case;
use crate::equations::MAX_TRACERS;
use crate::grid::{Field, Place, Scales};
use crate::parallel::{Comm, Reduction};

/// A tracer's scale is at least this share of its highest value, which keeps round-off from counting.
const FINEST: f64 = 1e-3;
/// A tracer whose range is below this share of its value is uniform.
const ROUND_OFF: f64 = 1e-12;
/// No scale is smaller, so that the square of a weight cannot overflow.
const FAINTEST: f64 = 1e-30;
/// A hot vacuum has less than this share of the lowest density, and a p/ρ of more than `HOT` times the highest E/ρ.
const THIN: f64 = 1e-3;
const HOT: f64 = 100.0;

/// The lowest density and the highest E/ρ, and then each tracer's lowest and highest mass fraction. The lowest values
/// are negated, so that all are maxima.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Ranges(pub [[f64; 2]; 1 + MAX_TRACERS]);

impl Ranges {
    pub const EMPTY: Self = Self([[f64::NEG_INFINITY; 2]; _]);

    /// How many of them a case has.
    pub fn count(case: &Case) -> usize {
        usize::from(case.equations.is_gas()) + case.tracers()
    }

    pub fn cover_gas(&mut self, density: f64, energy: f64) {
        self.cover(0, [density, energy / density]);
    }

    pub fn cover_tracer(&mut self, tracer: usize, fraction: f64) {
        self.cover(1 + tracer, [fraction; 2]);
    }

    fn cover(&mut self, row: usize, [low, high]: [f64; 2]) {
        self.0[row] = [self.0[row][0].max(-low), self.0[row][1].max(high)];
    }

    /// Takes in all Gauss points of some cells, but for the solid ones.
    pub fn cover_cells(&mut self, case: &Case, field: &Field, places: impl Iterator<Item = Place>) {
        let (points, variables, mut values) =
            (case.points_per_cell(), case.variables(), vec![0.0; field.values_per_cell()]);
        for [i, j] in places.take_while(|_| case.equations.is_gas()) {
            field.read_cell(i, j, &mut values);
            for (point, &density) in
                values[..points].iter().enumerate().filter(|(_, density)| **density > 0.0)
            {
                self.cover_gas(density, values[case.energy() * points + point]);
                (0..case.tracers()).for_each(|tracer| {
                    self.cover_tracer(tracer, values[(variables + tracer) * points + point] / density)
                });
            }
        }
    }

    /// Collective.
    pub fn reduce(&mut self, comm: &Comm) {
        self.0.as_flattened_mut().iter_mut().for_each(|value| *value += 0.0);
        comm.reduce(self.0.as_flattened_mut(), Reduction::Max);
    }

    /// A tracer's law is linear, so a faint one is judged as a strong one is. Its scale is a power of two, which seldom
    /// changes and rounds nothing.
    pub fn scales(&self) -> Scales {
        let [[lowest, highest], tracers @ ..] = self.0;
        let tracer_weights = tracers.map(|[negated, highest]| {
            let range = highest + negated;
            let scale = if range > ROUND_OFF * highest { range.max(FINEST * highest) } else { highest };
            if scale > 0.0 { libm::exp2(-libm::log2(scale.max(FAINTEST)).round()) } else { 1.0 }
        });
        match *self == Self::EMPTY {
            true => Scales::UNIT,
            false => Scales {
                tracer_weights,
                thin_density: -THIN * lowest,
                hot_pressure_per_density: HOT * highest,
            },
        }
    }
}
