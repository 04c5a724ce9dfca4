//! What [`super::CheckPoints::fill_vacuum`] and [`super::TracerTile`] do to cells, for the mean of one control volume in 2D.

use super::fractions::BREACH;
use super::positivity::{ENERGY_ROUND_OFF, LEAST_HEAT, VACUUM};
use crate::grid::Scales;

/// Takes the round-off out of a gas with that many `variables`, and out of its tracers. Returns whether they are admissible.
pub(crate) fn mend_mean(values: &mut [f64], variables: usize, scales: &Scales) -> bool {
    let Some(([density, x, y, energy], rest)) = values.split_first_chunk_mut() else { return false };
    let (carried, tracers) = rest.split_at_mut(variables - 4);
    let (kinetic, least) = (0.5 * (*x * *x + *y * *y) / *density, LEAST_HEAT * *energy);
    let heat = *energy - kinetic;
    let mut is_admissible =
        *density > 0.0 && least > 0.0 && heat > -least && carried.iter().all(|&it| it > 0.0);
    for (tracer, weight) in tracers.iter_mut().zip(scales.tracer_weights) {
        is_admissible &= (-BREACH * *density / weight..=(1.0 + BREACH) * *density).contains(tracer);
        *tracer = tracer.max(0.0).min(*density);
    }
    if is_admissible && *density < VACUUM {
        let filling = 2.0 * VACUUM / *density;
        (*x, *y, *density, *energy) = (0.0, 0.0, filling * *density, filling * heat.max(least));
        tracers.iter_mut().for_each(|tracer| *tracer *= filling);
    } else if is_admissible && heat < 2.0 * ENERGY_ROUND_OFF * *energy {
        let slowing = ((*energy - least) / kinetic).sqrt();
        (*x, *y) = (slowing * *x, slowing * *y);
    }
    is_admissible
}
