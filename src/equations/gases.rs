//! The ideal gases of a case, and the properties of their mixtures.

use super::Fractions;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Gas {
    /// Empty unless `[[gas]]` has given it.
    pub name: &'static str,
    pub gamma: f64,
    /// R in p = ρ R T.
    pub gas_constant: f64,
}

/// All but the first are the first tracers. A scalar law has none.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Gases(pub Vec<Gas>);

impl Gases {
    pub fn others(&self) -> &[Gas] {
        self.0.get(1..).unwrap_or_default()
    }

    pub fn differ_in_gamma(&self) -> bool {
        self.others().iter().any(|gas| gas.gamma != self.0[0].gamma)
    }

    /// Whether the first is a tracer too, and then the last one. The others could else add up to more than 1.
    pub fn carries_the_first(&self) -> bool {
        self.0.len() > 2
    }

    /// The mass fraction that the others leave to the first.
    pub fn rest(&self, fractions: &[f64]) -> f64 {
        1.0 - fractions[..self.others().len()].iter().sum::<f64>()
    }

    /// The mean of a property, weighted with the masses.
    fn mean(&self, fractions: &[f64], property: impl Fn(&Gas) -> f64) -> f64 {
        let first = self.rest(fractions).max(0.0) * property(&self.0[0]);
        self.others().iter().zip(fractions).fold(first, |sum, (gas, fraction)| sum + fraction * property(gas))
    }

    /// That of a mixture.
    pub fn gas_constant(&self, fractions: &[f64]) -> f64 {
        self.mean(fractions, |gas| gas.gas_constant)
    }

    /// Γ = c_v/R = 1/(γ − 1) of a mixture whose gases have the same temperature.
    pub fn capacity(&self, fractions: &Fractions) -> f64 {
        self.mean(fractions, |gas| gas.gas_constant / (gas.gamma - 1.0)) / self.gas_constant(fractions)
    }

    pub fn gamma(&self, fractions: &Fractions) -> f64 {
        if self.differ_in_gamma() { 1.0 + 1.0 / self.capacity(fractions) } else { self.0[0].gamma }
    }
}
