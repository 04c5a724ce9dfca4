//! The time and the size of a stage.

#[derive(Clone, Copy)]
pub(crate) struct Step {
    /// That of the boundaries and the sources.
    pub time: f64,
    /// See [`crate::scheme::Advance`].
    pub dt: f64,
    pub weight: f64,
    /// Whether it ends the step.
    pub is_last: bool,
}

impl Step {
    pub fn predicts(self) -> bool {
        self.weight == 1.0
    }

    /// The share of the new values that a forward Euler step makes up.
    pub fn share(self) -> f64 {
        if self.predicts() { 1.0 } else { 1.0 - self.weight }
    }
}
