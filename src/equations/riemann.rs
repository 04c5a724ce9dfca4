//! Exact solutions of Riemann problems.

use std::fmt::Debug;
use std::sync::Arc;

use super::{Model, State};

/// A solution that depends on x/t alone.
pub(crate) trait Fan: Debug + Send + Sync + std::panic::RefUnwindSafe {
    /// The primitive variables at x/t = `speed`.
    fn sample(&self, speed: f64) -> State<f64>;
}

/// Two constant states that meet on a line across one axis, on an unbounded domain.
#[derive(Clone, Debug)]
pub(crate) struct PlanarRiemann {
    pub axis: usize,
    position: f64,
    /// The primitive variables below and above `position`.
    sides: [State<f64>; 2],
    fan: Arc<dyn Fan>,
}

impl PlanarRiemann {
    /// `None` if the law has no such solution.
    pub fn new(model: &dyn Model, axis: usize, position: f64, sides: [State<f64>; 2]) -> Option<Self> {
        Some(Self { axis, position, sides, fan: model.riemann(axis, sides)? })
    }

    pub fn primitive(&self, point: [f64; 2], t: f64) -> State<f64> {
        let distance = point[self.axis] - self.position;
        if t <= 0.0 { self.sides[usize::from(distance >= 0.0)] } else { self.fan.sample(distance / t) }
    }
}

/// The point between two others at which `is_before` turns false, to the last bit.
pub(crate) fn bisect(mut before: f64, mut after: f64, is_before: impl Fn(f64) -> bool) -> f64 {
    loop {
        let middle = 0.5 * before + 0.5 * after;
        if !(before < middle && middle < after) {
            return after;
        }
        *(if is_before(middle) { &mut before } else { &mut after }) = middle;
    }
}
