//! Warns where an outflow side is left below the pressure around it.
//!
//! An outflow side imposes nothing. After a blast has passed through it, gas flows back in, and nothing there knows
//! the pressure to which the gas should return. Only plane waves in 1D leave without such a trace.

use crate::case::Case;
use crate::solver::boundary::conditions::Pressures;

/// A change of the pressure by this share counts.
const CHANGE: f64 = 0.01;
/// The sides are looked at after one step in this many.
pub(in crate::solver) const INTERVAL: u64 = 8;

#[derive(Default)]
pub(in crate::solver) struct SuctionWatch {
    /// For each side, the first pressures that were seen, and whether they have risen since.
    sides: [Option<(Pressures, bool)>; 4],
    has_warned: bool,
}

impl SuctionWatch {
    pub fn is_needed(&self, case: &Case) -> bool {
        !self.has_warned
            && case.equations.is_gas()
            && (case.grid.dimensions == 2 || case.grid.geometry.power() > 0)
    }

    /// Takes those of all ranks at a time.
    pub fn watch(&mut self, pressures: &[Pressures; 4], time: f64) {
        for (edge, &now @ [highest, _, entering]) in
            pressures.iter().enumerate().filter(|(_, it)| it[0] > 0.0)
        {
            // A resumed run cannot know what has passed already.
            let ([first_highest, first_lowest, first_entering], has_risen) =
                self.sides[edge].get_or_insert((now, time > 0.0));
            // Where gas has entered from the start, the side is meant for that.
            *has_risen |= first_entering.is_infinite() && highest > (1.0 + CHANGE) * *first_highest;
            if *has_risen
                && -entering < (1.0 - CHANGE) * -*first_lowest
                && !std::mem::replace(&mut self.has_warned, true)
            {
                let side = ["left", "right", "bottom", "top"][edge];
                log::warn!(
                    "at t = {time:.4e}, gas flows back in through the outflow side boundary.{side}, at a pressure below the \
                     earlier {:.4e}; such a side cannot restore that pressure, so from here on the results near it may be wrong; \
                     set boundary.{side} to the state of the surrounding gas",
                    -*first_lowest
                );
            }
        }
    }
}
