//! The range of each tracer's mass fraction, which is the scale against which it is judged.
//!
//! A tracer's law is linear, so a faint one deserves the same treatment as a strong one. The flow makes no new
//! extremes, and the range therefore comes from the initial state and from the boundaries alone. If it followed the
//! solution, the noise that is left after a tracer has gone would be taken for the tracer.

use crate::case::Case;
use crate::equations::{Fractions, MAX_TRACERS};
use crate::grid::Field;
use crate::parallel::{Comm, Reduction};

/// A scale is at least this share of the highest value, which keeps round-off from counting.
const FINEST: f64 = 1e-3;
/// A tracer whose range is below this share of its value is uniform.
const ROUND_OFF: f64 = 1e-12;
/// No scale is smaller, so that the square of a weight cannot overflow.
const FAINTEST: f64 = 1e-30;

/// For each tracer, minus its lowest value and its highest, so that both are maxima.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct TracerRanges(pub [[f64; 2]; MAX_TRACERS]);

impl TracerRanges {
    pub const EMPTY: Self = Self([[f64::NEG_INFINITY; 2]; _]);

    pub fn cover(&mut self, tracer: usize, fraction: f64) {
        let [lowest, highest] = &mut self.0[tracer];
        (*lowest, *highest) = (lowest.max(-fraction), highest.max(fraction));
    }

    /// Takes in all Gauss points of a field's cells.
    pub fn cover_field(&mut self, case: &Case, field: &Field) {
        let (points, mut values) = (case.points_per_cell(), vec![0.0; field.values_per_cell()]);
        for [i, j] in field.own_places().filter(|_| case.tracers() > 0) {
            field.read_cell(i, j, &mut values);
            for (tracer, plane) in values.chunks_exact(points).skip(case.variables()).enumerate() {
                for (mass, density) in plane.iter().zip(&values).filter(|(_, density)| **density > 0.0) {
                    self.cover(tracer, mass / density);
                }
            }
        }
    }

    /// Collective.
    pub fn reduce(&mut self, comm: &Comm) {
        self.0.as_flattened_mut().iter_mut().for_each(|value| *value += 0.0);
        comm.reduce(self.0.as_flattened_mut(), Reduction::Max);
    }

    /// The inverse of each scale. It is a power of two, so it seldom changes and rounds nothing.
    pub fn weights(&self) -> Fractions {
        self.0.map(|[negated, highest]| {
            let range = highest + negated;
            let scale = if range > ROUND_OFF * highest { range.max(FINEST * highest) } else { highest };
            if scale > 0.0 { libm::exp2(-libm::log2(scale.max(FAINTEST)).round()) } else { 1.0 }
        })
    }
}
