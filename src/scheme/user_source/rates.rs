//! A source's rates for a batch of states, and the sizes and bounds that those are judged by.

use crate::case::{BATCH, Case, Local, Machine, Source};
use crate::equations::{Fractions, Thermodynamics};
use crate::scheme::tracers::fraction;
use crate::simd::{Lanes, Mask};

/// Each variable of each vector of a batch, and after the last variable x and y.
pub(super) type States<V> = Vec<[V; BATCH]>;

/// Those of a mass, a momentum, an energy and a pure number.
pub(super) type Weights<V> = [[V; BATCH]; 4];

pub(super) struct Rates<V> {
    pub machine: Machine<V>,
    /// The variables that have a rate, and the number of all.
    pub active: Vec<usize>,
    pub variables: usize,
    /// See [`crate::grid::Scales::tracer_weights`].
    pub tracer_weights: Fractions,
    /// What the machine's registers are filled with.
    inputs: Vec<Local>,
    /// The registers for the velocity's components, the pressure and the temperature, and room for 1/ρ.
    derived: [usize; 4],
    volumes: [V; BATCH],
    /// `None` for a scalar, which has `bounds`.
    gas: Option<Thermodynamics>,
    bounds: [f64; 2],
}

impl<V: Lanes> Rates<V> {
    pub fn new(case: &Case, source: &Source) -> Self {
        let register = |local: Local| {
            source
                .program
                .inputs
                .iter()
                .position(|&it| it == local.number())
                .unwrap_or(source.program.registers)
        };
        Self {
            derived: [Local::Velocity(0), Local::Velocity(1), Local::Pressure, Local::Temperature]
                .map(register),
            volumes: [V::zero(); BATCH],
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
                let (count, registers) = (count.min(BATCH), self.machine.registers());
                let is_derived = |input: &Local| !matches!(input, Local::Position(_) | Local::Conserved(_));
                if let Some(gas) = self.gas.filter(|_| self.inputs.iter().any(is_derived)) {
                    let [u, v, pressure, temperature] = self.derived;
                    gas.specialised(
                        #[inline(always)]
                        |gas| {
                            for n in 0..count {
                                let local = gas.gas(gas.energy - 1, &states.as_flattened()[n..], BATCH);
                                (registers[u][n], registers[v][n], registers[pressure][n]) =
                                    (local.velocity[0], local.velocity[1], local.pressure);
                                (registers[temperature][n], self.volumes[n]) =
                                    (local.temperature, local.volume);
                            }
                        },
                    );
                }
                for (register, &input) in registers.iter_mut().zip(&self.inputs) {
                    match input {
                        Local::Position(axis) => copy_first(count, &states[self.variables + axis], register),
                        Local::Conserved(v) => copy_first(count, &states[v], register),
                        Local::Fraction(tracer) => {
                            let densities = &states[self.gas.map_or(0, |gas| gas.first_tracer) + tracer];
                            for n in 0..count {
                                register[n] = fraction(densities[n], self.volumes[n]).min(V::splat(1.0));
                            }
                        }
                        _ => {}
                    }
                }
            },
        );
        self.machine.run(count);
    }

    /// For a change from some `old` states to `new` ones, finds `weights` that are the inverses of [`Self::scale`] for the
    /// first variables, all multiplied by the last of them, which saves the divisions. Returns where the new ones are physical.
    #[inline(always)]
    pub fn weigh(&self, [old, new]: [&States<V>; 2], count: usize, weights: &mut Weights<V>) -> [u8; BATCH] {
        let mut is_physical = [0; BATCH];
        let Some(gas) = self.gas else {
            for n in 0..count.min(BATCH) {
                (weights[0][n], weights[3][n]) = (V::splat(1.0), old[0][n].abs() + new[0][n].abs());
                is_physical[n] = self.is_physical(&new[0][n..], BATCH).bits() as u8;
            }
            return is_physical;
        };
        let (old, new) =
            ([&old[0], &old[gas.energy]], [&new[0], &new[1], &new[gas.energy - 1], &new[gas.energy]]);
        for n in 0..count.min(BATCH) {
            let unit = old[0][n] * old[1][n];
            (weights[0][n], weights[1][n], weights[2][n], weights[3][n]) =
                (old[1][n], unit.sqrt(), old[0][n], unit);
            let across = if gas.energy == 3 { new[2][n] } else { V::zero() };
            is_physical[n] = is_gas(new[0][n], [new[1][n], across], new[3][n]).bits() as u8;
        }
        is_physical
    }

    /// Those of a variable, as one of the `weights` and a factor.
    #[inline(always)]
    pub fn weight<'a>(&self, weights: &'a Weights<V>, v: usize) -> (&'a [V; BATCH], V) {
        let (kind, factor) = match self.gas {
            Some(gas) if v >= gas.first_tracer => (0, self.tracer_weights[v - gas.first_tracer]),
            Some(gas) if v >= gas.energy => (2 + usize::from(v > gas.energy), 1.0),
            _ => (usize::from(v > 0), 1.0),
        };
        (&weights[kind], V::splat(factor))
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

    pub fn changes_tracers(&self) -> bool {
        self.gas.zip(self.active.last()).is_some_and(|(gas, &last)| last >= gas.first_tracer)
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
        let across = if gas.energy == 3 { state[2 * stride] } else { V::zero() };
        is_gas(state[0], [state[stride], across], state[gas.energy * stride])
    }
}

#[inline(always)]
fn is_gas<V: Lanes>(density: V, [along, across]: [V; 2], energy: V) -> V::Mask {
    let thermal = (density + density) * energy - (along * along + across * across);
    density.gt(V::zero()) & thermal.gt(V::zero()) & thermal.lt(V::splat(f64::INFINITY))
}

/// The addition keeps this from becoming a call, which would cost more than the copy.
#[inline(always)]
pub(super) fn copy_first<V: Lanes>(count: usize, from: &[V], to: &mut [V]) {
    for (to, &from) in to[..count].iter_mut().zip(&from[..count]) {
        *to = from + V::zero();
    }
}
