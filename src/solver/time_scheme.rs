//! The stages of a step: those of a strong-stability-preserving Runge–Kutta scheme, in Shu and Osher's form,
//! or a prediction and one stage.

use super::stages::Stages;
use super::sweep::Blend;
use crate::case::{TimeScheme, just_after, just_before};
use crate::grid::Field;
use crate::scheme::Step;

/// u ← u + `weight` (u⁰ − u) + `dt` Δt L(u), which reaches t + `reached` Δt.
/// In this form the weights add up to exactly one, whatever their rounding.
struct Stage {
    weight: f64,
    dt: f64,
    reached: f64,
}

const SSPRK3: [Stage; 3] = [
    Stage { weight: 0.0, dt: 1.0, reached: 1.0 },
    Stage { weight: 0.75, dt: 0.25, reached: 0.5 },
    Stage { weight: 1.0 / 3.0, dt: 2.0 / 3.0, reached: 1.0 },
];

/// Three forward Euler steps of Δt/2 give second order, and four give third.
const SSPRK32: [Stage; 3] = [
    Stage { weight: 0.0, dt: 0.5, reached: 0.5 },
    Stage { weight: 0.0, dt: 0.5, reached: 1.0 },
    Stage { weight: 1.0 / 3.0, dt: 1.0 / 3.0, reached: 1.0 },
];

const SSPRK43: [Stage; 4] = [
    Stage { weight: 0.0, dt: 0.5, reached: 0.5 },
    Stage { weight: 0.0, dt: 0.5, reached: 1.0 },
    Stage { weight: 2.0 / 3.0, dt: 1.0 / 6.0, reached: 0.5 },
    Stage { weight: 0.0, dt: 0.5, reached: 1.0 },
];

/// Spiteri and Ruuth's five stages of fourth order. The last one blends with a mix of earlier
/// stages in place of u⁰.
const SSPRK54: [Stage; 5] = [
    Stage { weight: 0.0, dt: 0.391752226571890, reached: 0.391752226571890 },
    Stage { weight: 0.444370493651235, dt: 0.368410593050371, reached: 0.586079689311540 },
    Stage { weight: 0.620101851488403, dt: 0.251891774271694, reached: 0.474542363121400 },
    Stage { weight: 0.178079954393132, dt: 0.544974750228521, reached: 0.935010630967653 },
    Stage { weight: 1.0 - 0.386708617503269, dt: 0.226007483236906, reached: 1.0 },
];

/// That mix is u² plus these shares of u⁰ − u² and of u⁴ − u², with u⁴ before limiting. The
/// latter stands for the scheme's terms in u³ and L(u³), which then need not be kept.
const MIX: [f64; 2] = {
    let fourth = 0.063692468666290 / SSPRK54[3].dt / SSPRK54[4].weight;
    [-fourth * SSPRK54[3].weight, fourth]
};

/// A scheme with the earlier states that it needs.
pub(super) struct TimeStepper {
    /// The one-step scheme has none of this kind.
    stages: &'static [Stage],
    /// u⁰, the state when the step began.
    start: Field,
    mix: Option<Field>,
}

impl TimeStepper {
    pub fn new(scheme: TimeScheme, state: &Field) -> Self {
        let stages: &[Stage] = match scheme {
            TimeScheme::Ssprk3 => &SSPRK3,
            TimeScheme::Ssprk32 => &SSPRK32,
            TimeScheme::Ssprk43 => &SSPRK43,
            TimeScheme::Ssprk54 => &SSPRK54,
            TimeScheme::Hancock => &[],
        };
        Self { stages, start: state.clone(), mix: (scheme == TimeScheme::Ssprk54).then(|| state.clone()) }
    }

    /// A field whose values are not needed between steps. [`Self::follow`] must come before the next.
    pub fn lend(&mut self) -> Field {
        self.start.take()
    }

    /// Readies it for a state on a new grid, with a `spare` field of that size if there is one.
    pub fn follow(&mut self, state: &Field, spare: Option<Field>) {
        self.start = spare.unwrap_or_else(|| state.clone());
        self.start.occupy_as(state);
        if let Some(mix) = self.mix.as_mut().filter(|mix| mix.cells() != state.cells()) {
            *mix = state.clone();
        }
    }

    /// Steps by `dt` from `time` to `end`. Returns the first stage that left any [`Stages::inadmissible`] cells on this rank.
    pub fn step(&mut self, stages: &mut Stages, time: f64, dt: f64, end: f64) -> Option<usize> {
        stages.inadmissible.clear();
        stages.balance.iter_mut().for_each(|balance| balance.begin_step(&stages.state));
        if self.stages.is_empty() {
            let step = Step { time: time + 0.5 * dt, dt, weight: 1.0, is_last: true };
            stages.advance_cut_cells(step, &self.start);
            stages.predict(&mut self.start, time, dt);
            stages.update(Blend::Predicted(&self.start), step, true);
            stages.add_to_forces(step, true);
            stages.limit(just_after(end), true);
            return (!stages.inadmissible.is_empty()).then_some(0);
        }
        let (mut first_fault, mut reached) = (None, just_after(time));
        for (index, stage) in self.stages.iter().enumerate() {
            let is_last = index + 1 == self.stages.len();
            let (step, known) = (
                Step { time: reached, dt: stage.dt * dt, weight: stage.weight, is_last },
                stages.inadmissible.len(),
            );
            stages.advance_cut_cells(step, self.mix.as_ref().filter(|_| index == 4).unwrap_or(&self.start));
            let blend = match (index, &mut self.mix) {
                (0, _) => Blend::Save(&mut self.start),
                (4, Some(mix)) => Blend::With(mix),
                _ => Blend::With(&self.start),
            };

            stages.reconstruct();
            stages.update(blend, step, index == 0);
            stages.add_to_forces(step, index == 0);
            if let (3, Some(mix)) = (index, &mut self.mix) {
                for ((mix, start), fourth) in
                    mix.data_mut().iter_mut().zip(self.start.data()).zip(stages.state.data())
                {
                    *mix += MIX[0] * (start - *mix) + MIX[1] * (fourth - *mix);
                }
            }
            reached = if is_last {
                just_after(end)
            } else if stage.reached == 1.0 {
                just_before(end)
            } else {
                time + stage.reached * dt
            };
            stages.limit(reached, is_last);
            match first_fault {
                Some(_) => stages.inadmissible.truncate(known),
                None => first_fault = (!stages.inadmissible.is_empty()).then_some(index),
            }
            if let (1, Some(mix)) = (index, &mut self.mix) {
                mix.data_mut().copy_from_slice(stages.state.data());
            }
        }
        first_fault
    }

    /// The state before the last step.
    pub fn start(&self) -> &Field {
        &self.start
    }

    /// Takes the last step back, which began with `flags`. The stages then need a refresh.
    pub fn undo(&mut self, stages: &mut Stages, flags: &[u8]) {
        std::mem::swap(&mut stages.state, &mut self.start);
        stages.write_flags(flags);
    }
}
