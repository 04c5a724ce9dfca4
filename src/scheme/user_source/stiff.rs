//! Integrating a stiff source at a vector of points, by the linearly implicit Euler method.
//!
//! Each lane chooses its own substeps. A substep changes the state by Δ, with (I − hJ) Δ = h s. That is stable for any h,
//! and keeps every linear combination of the variables that the source keeps.

use super::rates::{Rates, States};
use crate::case::BATCH;
use crate::equations::{MAX_TRACERS, MAX_VARIABLES};
use crate::simd::{Lanes, Mask};

const MOST: usize = MAX_VARIABLES + MAX_TRACERS;
/// The error that a substep may make, in each variable's scale.
const TOLERANCE: f64 = 2e-3;
/// The Jacobian comes from differences over this share of the scales. With a smaller one, its round-off would show in the totals.
const INCREMENT: f64 = 1e-4;
/// A variable that passes a bound by less than this share of its scale has arrived there.
pub(super) const ARRIVED: f64 = 1e-13;
/// A smaller pivot tells of a mode that grows too quickly for the substep.
const LEAST_PIVOT: f64 = 0.25;
const MOST_SUBSTEPS: usize = 1000;

pub(super) struct StiffSolver<V> {
    /// The first vector is the state at hand, and the others are for trials.
    pub states: States<V>,
    /// Room for the factors of I − hJ.
    matrix: Vec<[V; MOST]>,
}

impl<V: Lanes> StiffSolver<V> {
    pub fn new(rates: &Rates<V>) -> Self {
        Self { states: rates.states(), matrix: vec![[V::zero(); MOST]; rates.active.len()] }
    }

    /// Advances the first `count` lanes by a `duration`. Returns the lanes in which that could not be done with physical states.
    pub fn advance(&mut self, rates: &mut Rates<V>, count: usize, duration: f64) -> u32 {
        V::run(
            #[inline(always)]
            || {
                let (size, duration, mut start) = (rates.active.len(), V::splat(duration), [V::zero(); MOST]);
                for v in 0..rates.variables {
                    start[v] = self.states[v][0];
                }
                let (mut elapsed, mut step, mut is_busy) = (V::zero(), duration, V::first(count));
                for _ in 0..MOST_SUBSTEPS {
                    let (mut scales, mut slopes, mut fastest) =
                        ([V::zero(); MOST], [V::zero(); MOST], V::zero());
                    for (k, &v) in rates.active.iter().enumerate() {
                        scales[k] =
                            rates.scale(&start, 1, v).max(rates.scale(self.states.as_flattened(), BATCH, v));
                    }
                    let increments = self.perturb(rates, &scales);
                    rates.evaluate(&self.states, 1 + size);
                    for k in 0..size {
                        slopes[k] = rates.machine.output(k)(0);
                        // A scalar that is zero has no scale yet.
                        fastest =
                            (slopes[k].abs() / scales[k]).keep(scales[k].gt(V::splat(1e-300))).max(fastest);
                    }
                    // Otherwise the solution of the system would lose digits.
                    step = (V::splat(1.0) / fastest).min(step);
                    let (is_last, mut changes) = ((duration - elapsed).le(step), slopes);
                    step = V::select(is_last, duration - elapsed, step);
                    let is_regular = self.factorise(rates, &increments, step);
                    self.solve(&mut changes, step);

                    let is_physical = self.try_changes(rates, &start, &changes);
                    rates.evaluate(&self.states, 2);
                    let (mut errors, mut error) = (slopes, V::zero());
                    for k in 0..size {
                        errors[k] = rates.machine.output(k)(1) - slopes[k];
                    }
                    self.solve(&mut errors, step);
                    let mut is_sound = is_regular & is_physical;
                    for k in 0..size {
                        let own =
                            V::splat(0.5 / TOLERANCE) * errors[k].abs() / scales[k].max(changes[k].abs());
                        (is_sound, error) = (is_sound & own.le(own), error.max(own));
                    }

                    let is_taken = is_busy & is_sound & error.le(V::splat(1.0));
                    for values in &mut self.states[..rates.variables] {
                        values[0] = V::select(is_taken, values[1], values[0]);
                    }
                    elapsed = V::select(is_taken, V::select(is_last, duration, elapsed + step), elapsed);
                    step = step
                        * V::select(
                            is_sound,
                            (V::splat(0.9) / error.sqrt()).min(V::splat(1e3)).max(V::splat(0.1)),
                            V::splat(0.25),
                        );
                    is_busy = is_busy & elapsed.lt(duration) & (elapsed + step).gt(elapsed);
                    if !is_busy.any() {
                        break;
                    }
                }
                (V::first(count) & elapsed.lt(duration)).bits()
            },
        )
    }

    /// Makes each trial differ from the state in one variable, and returns by how much. None passes an upper bound.
    #[inline(always)]
    fn perturb(&mut self, rates: &Rates<V>, scales: &[V; MOST]) -> [V; MOST] {
        let (upper, mut increments) = (rates.bounds(self.states.as_flattened())[1], *scales);
        for values in &mut self.states {
            for n in 1..=rates.active.len() {
                values[n] = values[0];
            }
        }
        for (k, &v) in rates.active.iter().enumerate() {
            let (value, increment) = (self.states[v][0], V::splat(INCREMENT) * scales[k]);
            increments[k] = if rates.bounded().contains(&v) {
                V::select((value + increment).gt(upper), -increment, increment)
            } else {
                // Mirror images then get the same Jacobian.
                V::select(value.lt(V::zero()), -increment, increment)
            };
            self.states[v][1 + k] = value + increments[k];
        }
        increments
    }

    /// By Gauss's elimination, from the rates of the trials. Returns the lanes whose pivots are all large enough.
    #[inline(always)]
    fn factorise(&mut self, rates: &Rates<V>, increments: &[V; MOST], step: V) -> V::Mask {
        let (size, matrix, mut is_regular) = (self.matrix.len(), &mut self.matrix, V::first(V::WIDTH));
        for row in 0..size {
            for column in 0..size {
                let difference = rates.machine.output(row)(1 + column) - rates.machine.output(row)(0);
                matrix[row][column] =
                    V::splat(f64::from(row == column)) - step * (difference / increments[column]);
            }
        }
        for pivot in 0..size {
            is_regular = is_regular & matrix[pivot][pivot].gt(V::splat(LEAST_PIVOT));
            for row in pivot + 1..size {
                matrix[row][pivot] = matrix[row][pivot] / matrix[pivot][pivot];
                for column in pivot + 1..size {
                    matrix[row][column] = matrix[row][column] - matrix[row][pivot] * matrix[pivot][column];
                }
            }
        }
        is_regular
    }

    /// Replaces some `values` by h (I − hJ)⁻¹ times them.
    #[inline(always)]
    fn solve(&self, values: &mut [V; MOST], step: V) {
        for (row, factors) in self.matrix.iter().enumerate() {
            values[row] = step * values[row];
            for column in 0..row {
                values[row] = values[row] - factors[column] * values[column];
            }
        }
        for (row, factors) in self.matrix.iter().enumerate().rev() {
            for column in row + 1..self.matrix.len() {
                values[row] = values[row] - factors[column] * values[column];
            }
            values[row] = values[row] / factors[row];
        }
    }

    /// Makes the first trial the state with some `changes`, and returns where that is physical. A variable may stay as far
    /// beyond its bounds as it was at the `start`.
    #[inline(always)]
    fn try_changes(&mut self, rates: &Rates<V>, start: &[V; MOST], changes: &[V; MOST]) -> V::Mask {
        for (&v, &change) in rates.active.iter().zip(changes) {
            self.states[v][1] = self.states[v][0] + change;
        }
        let trial = &self.states.as_flattened()[1..];
        let (mut is_physical, [lower, upper]) = (rates.is_physical(trial, BATCH), rates.bounds(trial));
        for v in rates.bounded() {
            let (lower, upper) =
                (lower.min(start[v]), upper + (start[v] - rates.bounds(start)[1]).max(V::zero()));
            let (value, slack) = (self.states[v][1], V::splat(ARRIVED) * rates.scale(start, 1, v));
            is_physical = is_physical & (lower - slack).le(value) & value.le(upper + slack);
            self.states[v][1] = value.max(lower).min(upper);
        }
        is_physical
    }
}
