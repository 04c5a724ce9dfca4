//! The uniform gas at rest in which a radial profile may end, as one of a blast does.

use super::radial::RadialProfile;
use crate::Result;
use crate::case::Case;
use crate::equations::Values;

/// States that differ by less than this share are the same.
pub(super) const ROUND_OFF: f64 = 1e-12;
/// A blast ends where it differs from the gas around it by less than this share of the largest difference.
const FAINT: f64 = 1e-3;

pub(super) struct Ambient {
    pub state: Values,
    /// The radius beyond which the profile is nearly that.
    pub front: f64,
    /// The radius beyond which it is exactly that, which may be infinite.
    pub exact_from: f64,
}

impl Ambient {
    /// `None` if the profile is disturbed up to its last knot.
    pub fn of(profile: &dyn RadialProfile, case: &Case) -> Result<Option<Self>> {
        let Some(mut state) = profile.at(profile.extent()[1])? else { return Ok(None) };
        let mut scales = state.map(|_| state[0].abs().max(f64::MIN_POSITIVE));
        if case.equations.is_gas() {
            (state[1], scales[1], scales[3]) = (0.0, (state[0] * state[3]).sqrt(), state[3]);
            scales[4..case.variables()].fill(1.0);
        }
        let difference = |own: Option<Values>| {
            let relative = |v: usize| own.map_or(1.0, |own| (own[v] - state[v]).abs() / scales[v]);
            (0..case.all_variables()).map(relative).fold(0.0, f64::max)
        };
        let (mut largest, mut front, mut exact_from) = (0.0_f64, 0.0, 0.0);
        let (mut from, mut to) = (0.0, profile.next_knot(0.0)?);
        while to.is_finite() {
            for share in [0.1, 0.5, 0.9] {
                let own = difference(profile.at(from + share * (to - from))?);
                largest = largest.max(own);
                if own > ROUND_OFF {
                    exact_from = to;
                    front = if own > FAINT * largest { to } else { front };
                }
            }
            (from, to) = (to, profile.next_knot(to)?);
        }
        let exact_from = if exact_from < from { exact_from } else { f64::INFINITY };
        Ok((front < from).then_some(Self { state, front, exact_from }))
    }
}
