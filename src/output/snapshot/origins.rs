//! Which variable of a snapshot gives each variable of another case.

use crate::case::same_word;
use crate::equations::{Equations, Values};

/// A new variable that has no old one is zero, so that all the gas is the first one.
pub(crate) struct Origins {
    pub variables: Vec<Option<usize>>,
    /// What the others are.
    constants: Values,
}

impl Origins {
    pub fn new(old: &Equations, new: &Equations) -> Self {
        let (known, fractions) = (old.variable_names(), &Default::default());
        let origin = |(v, name): (usize, &&str)| {
            let among = if v < new.variables() { 0..old.variables() } else { old.variables()..known.len() };
            let is_first_gas = v == new.variables() + new.named_tracers().len();
            among.into_iter().find(|&old| same_word(known[old], name)).or(is_first_gas.then_some(0))
        };
        Self {
            variables: new.variable_names().iter().enumerate().map(origin).collect(),
            constants: new.carrying(new.with_composition(Default::default(), fractions), fractions),
        }
    }

    /// Whether that leaves a mixture's variables in agreement with its gases.
    pub fn are_sound(old: &Equations, new: &Equations) -> bool {
        let has_any =
            new.gases.0.iter().any(|gas| old.tracers.iter().any(|tracer| same_word(tracer, gas.name)));
        old.gases == new.gases
            || !old.is_mixture() && !(has_any && (new.is_mixture() || new.gases.carries_the_first()))
    }

    /// The new variables, given the old ones.
    pub fn values(&self, old: impl Fn(usize) -> f64) -> Values {
        std::array::from_fn(|v| self.variables.get(v).copied().flatten().map_or(self.constants[v], &old))
    }
}
