//! A source's rates for a batch of states, and the sizes and bounds that those are judged by.

use crate::case::{BATCH, Case, Local, Machine, Source};
use crate::equations::{Fractions, Thermodynamics};
use crate::scheme::tracers::fraction;
use crate::simd::Lanes;

/// Each variable of each vector of a batch, and after the last variable x and y.
pub(super) type States<V> = Vec<[V; BATCH]>;

pub(super) struct Rates<V> {
    pub machine: Machine<V>,
    /// The variables that have a rate, and the number of all.
    pub active: Vec<usize>,
    pub variables: usize,
    /// See [`crate::grid::Scales::tracer_weights`].
    pub tracer_weights: Fractions,
    /// What the machine's registers are filled with.
    inputs: Vec<Local>,
    /// `None` for a scalar, which has `bounds`.
    gas: Option<Thermodynamics>,
    bounds: [f64; 2],
}

impl<V: Lanes> Rates<V> {
    pub fn new(case: &Case, source: &Source) -> Self {
        Self {
            machine: Machine::new(&source.program),
            active: source.variables.clone(),
            variables: case.all_variables(),
            tracer_weights: [1.0; _],
            inputs: source.program.inputs.iter().map(|&number| Local::of_number(number)).collect(),
            gas: case.equations.is_gas().then(|| Thermodynamics::new(&case.equations)),
            bounds: case.scheme.bounds.unwrap_or([f64::NEG_INFINITY, f64::INFINITY]),
        }
    }

    pub fn states(&self) -> States<V> {
        vec![[V::zero(); BATCH]; self.variables + 2]
    }

    /// Leaves the rates of the first `count` states in the machine.
    pub fn evaluate(&mut self, states: &States<V>, count: usize) {
        V::run(
            #[inline(always)]
            || {
                let (count, mut derived) = (count.min(BATCH), [[V::zero(); BATCH]; 5]);
                let is_derived = |input: &Local| !matches!(input, Local::Position(_) | Local::Conserved(_));
                if let Some(gas) = self.gas.filter(|_| self.inputs.iter().any(is_derived)) {
                    for n in 0..count {
                        let local = gas.gas(gas.energy - 1, &states.as_flattened()[n..], BATCH);
                        (derived[0][n], derived[1][n], derived[2][n]) =
                            (local.velocity[0], local.velocity[1], local.pressure);
                        (derived[3][n], derived[4][n]) = (local.temperature, local.volume);
                    }
                }
                for (number, &input) in self.inputs.iter().enumerate() {
                    let register = self.machine.input(number);
                    let values = match input {
                        Local::Position(axis) => &states[self.variables + axis],
                        Local::Conserved(v) => &states[v],
                        Local::Velocity(axis) => &derived[axis],
                        Local::Pressure => &derived[2],
                        Local::Temperature | Local::Time => &derived[3],
                        Local::Fraction(tracer) => {
                            let densities = &states[self.gas.map_or(0, |gas| gas.first_tracer) + tracer];
                            for n in 0..count {
                                register[n] = fraction(densities[n], derived[4][n]).min(V::splat(1.0));
                            }
                            continue;
                        }
                    };
                    for n in 0..count {
                        register[n] = values[n];
                    }
                }
            },
        );
        self.machine.run(count);
    }

    /// The size against which a change of variable `v` is judged, in a state whose variables lie `stride` apart.
    #[inline(always)]
    pub fn scale(&self, state: &[V], stride: usize, v: usize) -> V {
        match self.gas {
            Some(gas) if v >= gas.first_tracer => {
                state[0] * V::splat(1.0 / self.tracer_weights[v - gas.first_tracer])
            }
            Some(gas) if (1..gas.energy).contains(&v) => (state[0] * state[gas.energy * stride]).sqrt(),
            _ => state[v * stride].abs() + V::splat(f64::MIN_POSITIVE),
        }
    }

    /// The variables that have bounds of their own.
    pub fn bounded(&self) -> std::ops::Range<usize> {
        self.gas.map_or(0, |gas| gas.first_tracer)..self.variables
    }

    /// Those of one of them.
    #[inline(always)]
    pub fn bounds(&self, state: &[V]) -> [V; 2] {
        if self.gas.is_some() {
            [V::zero(), state[0]]
        } else {
            [V::splat(self.bounds[0]), V::splat(self.bounds[1])]
        }
    }

    /// Whether a gas has a positive density and internal energy, or a scalar is finite.
    #[inline(always)]
    pub fn is_physical(&self, state: &[V], stride: usize) -> V::Mask {
        let Some(gas) = self.gas else { return state[0].abs().lt(V::splat(f64::INFINITY)) };
        let mut thermal = (state[0] + state[0]) * state[gas.energy * stride];
        for v in 1..gas.energy {
            thermal = thermal - state[v * stride] * state[v * stride];
        }
        state[0].gt(V::zero()) & thermal.gt(V::zero()) & thermal.lt(V::splat(f64::INFINITY))
    }
}
