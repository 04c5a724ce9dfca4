//! The remedy for a cell of gas whose mean does not stay positive even in a shorter step.
//!
//! In very cold gas the scheme's error in the kinetic energy can use up the internal energy, at a rate that no step
//! size changes. Such a cell starts the step again with its mean at all its points. That conserves, turns the motion
//! within the cell into heat, and leaves its subcells without slopes, so that they take a first-order step.

use std::collections::BTreeMap;

use super::stages::Stages;
use crate::case::Case;
use crate::grid::Place;
use crate::indicator::OTHER_BIT;

/// The cells that were flattened for the step at hand, by the number of their flag, with their values before that.
#[derive(Default)]
pub(super) struct Flattened(BTreeMap<usize, Vec<f64>>);

impl Flattened {
    /// Flattens the [`Stages::inadmissible`] cells in the state at the step's start.
    ///
    /// A forward Euler step of Δt in gravity gives a gas ½ ρ g² Δt² more kinetic energy than total energy. Where
    /// there is not enough heat to pay for that over a time of `fall`, some is added.
    pub fn add(&mut self, case: &Case, stages: &mut Stages, fall: f64) {
        let (limiter, points, energy) = (case.transfer_limiter(), case.points_per_cell(), case.energy());
        for &number in &stages.inadmissible {
            let (place @ [i, j], mut values) = (stages.mesh.place(number), vec![0.0; case.values_per_cell()]);
            stages.cut.iter_mut().for_each(|cut| cut.flat.push(place));
            if stages.state.is_cut(place) {
                continue;
            }
            stages.state.read_cell(i, j, &mut values);
            self.0.entry(number).or_insert_with(|| values.clone());
            let (cell, halvings) = stages.mesh.cell(number);
            let mut mean = limiter.mean(&values, halvings, cell);
            let kinetic =
                0.5 * mean[1..energy].iter().map(|momentum| momentum * (momentum / mean[0])).sum::<f64>();
            let needed = mean[0] * squared_gravity(case, stages, place) * fall * fall;
            if needed > 0.0 {
                mean[energy] = mean[energy].max(kinetic + needed);
            }
            values.chunks_exact_mut(points).zip(mean).for_each(|(plane, mean)| plane.fill(mean));
            stages.state.write_cell(i, j, &values);
        }
    }

    /// Makes subcells of them all.
    pub fn flag(&self, stages: &mut Stages) {
        self.0
            .keys()
            .filter(|_| stages.scheme.has_subcells())
            .for_each(|&number| stages.flags[number] |= OTHER_BIT);
    }

    /// Puts their values back.
    pub fn undo(self, stages: &mut Stages) {
        for (number, values) in self.0 {
            let [i, j] = stages.mesh.place(number);
            stages.state.write_cell(i, j, &values);
        }
    }
}

/// The largest at any point of a cell.
fn squared_gravity(case: &Case, stages: &Stages, [i, j]: Place) -> f64 {
    let Some(field) = &stages.gravity else {
        return case.gravity.constant().into_iter().flatten().map(|part| part * part).sum();
    };
    let (points, mut values) = (case.points_per_cell(), vec![0.0; field.values_per_cell()]);
    field.read_cell(i, j, &mut values);
    (0..points)
        .map(|point| values[point..].iter().step_by(points).map(|part| part * part).sum())
        .fold(0.0, f64::max)
}
