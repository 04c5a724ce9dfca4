//! The velocity and the temperature of a gas, for the terms that are not compiled for each law.

use super::{Equations, MAX_TRACERS};
use crate::simd::Real;

#[derive(Clone, Copy)]
pub(crate) struct Thermodynamics {
    /// The places of the energy and of the first tracer.
    pub energy: usize,
    pub first_tracer: usize,
    /// γ − 1, unless it is a mixture.
    excess: Option<f64>,
    /// The gas constant of the first gas, and by how much each of the `others` exceeds that.
    gas_constant: f64,
    differences: [f64; MAX_TRACERS],
    others: usize,
    /// 1/R and 1/(γ − 1) of the first gas.
    inverses: [f64; 2],
}

#[derive(Clone, Copy)]
pub(crate) struct LocalGas<T> {
    /// 1/ρ.
    pub volume: T,
    pub velocity: [T; 2],
    pub pressure: T,
    pub temperature: T,
    /// c_p.
    pub specific_heat: T,
}

impl Thermodynamics {
    pub fn new(equations: &Equations) -> Self {
        let (first, others) = (equations.gases.0.first(), equations.gases.others());
        let gas_constant = first.map_or(1.0, |gas| gas.gas_constant);
        Self {
            energy: equations.energy(),
            first_tracer: equations.variables(),
            excess: first.filter(|_| !equations.is_mixture()).map(|gas| gas.gamma - 1.0),
            gas_constant,
            differences: std::array::from_fn(|n| {
                others.get(n).map_or(0.0, |gas| gas.gas_constant - gas_constant)
            }),
            others: others.len(),
            inverses: [1.0 / gas_constant, first.map_or(0.0, |gas| 1.0 / (gas.gamma - 1.0))],
        }
    }

    /// c_p, if there is one gas.
    pub fn specific_heat(&self) -> Option<f64> {
        self.excess.filter(|_| self.others == 0).map(|excess| self.gas_constant * (1.0 + 1.0 / excess))
    }

    /// Calls `work` with itself, but compiles that apart for one gas in 2D.
    #[inline(always)]
    pub fn specialised(self, mut work: impl FnMut(Self)) {
        match self {
            Self { energy: 3, excess: Some(excess), others: 0, .. } => {
                work(Self { energy: 3, excess: Some(excess), others: 0, ..self })
            }
            _ => work(self),
        }
    }

    /// In that many `dimensions`, from the conserved variables, which lie `stride` apart.
    #[inline(always)]
    pub fn gas<T: Real>(&self, dimensions: usize, values: &[T], stride: usize) -> LocalGas<T> {
        let (volume, energy) = (T::of(1.0) / values[0], dimensions + 1);
        let mut velocity = [values[stride] * volume, T::of(0.0)];
        let mut motion = values[stride] * velocity[0];
        if dimensions == 2 {
            velocity[1] = values[2 * stride] * volume;
            motion = motion + values[2 * stride] * velocity[1];
        }
        let heat = values[energy * stride] - T::of(0.5) * motion;
        let (excess, capacity) = match self.excess {
            Some(excess) => (T::of(excess), T::of(self.inverses[1])),
            None => {
                let [product, carrier] = [values[(energy + 1) * stride], values[(energy + 2) * stride]];
                (carrier / product, product / carrier)
            }
        };
        let (pressure, mut gas_constant) = (excess * heat, T::of(self.gas_constant));
        for gas in 0..self.others {
            gas_constant = gas_constant
                + T::of(self.differences[gas]) * values[(self.first_tracer + gas) * stride] * volume;
        }
        let inverse = if self.others == 0 { T::of(self.inverses[0]) } else { T::of(1.0) / gas_constant };
        LocalGas {
            volume,
            velocity,
            pressure,
            temperature: pressure * volume * inverse,
            specific_heat: gas_constant * (T::of(1.0) + capacity),
        }
    }
}
