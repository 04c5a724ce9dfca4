//! The choices that a case makes, checked and with defaults filled in.

use crate::equations::Flux;
use crate::limiter::Positivity;
use crate::word::choice;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Time {
    pub end: f64,
    pub step: StepSize,
    pub max_steps: Option<u64>,
    pub scheme: TimeScheme,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum StepSize {
    /// Δt = cfl / max(λ_x/Δx + λ_y/Δy).
    Cfl(f64),
    Fixed(f64),
}

choice! {
    TimeScheme { Ssprk3 = "ssprk3", Ssprk54 = "ssprk54" }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Scheme {
    pub degree: usize,
    pub flux: Flux,
    pub positivity: Positivity,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Output {
    /// Simulated time between snapshots; without it, only the first and the last are written.
    pub every: Option<f64>,
    /// Wall-clock seconds between checkpoints.
    pub checkpoint_seconds: Option<f64>,
}
