//! Inlets, reservoirs and outlets: the gas at the boundary, which one wave joins to the gas inside.

use libm::pow;

use super::{Composition, Euler};
use crate::equations::{Law, Memory, Model, Opening, State};

/// Gas beside a side, whose velocity counts outwards.
#[derive(Clone, Copy)]
struct BoundaryGas {
    density: f64,
    outwards: f64,
    along: f64,
    pressure: f64,
    gamma: f64,
}

impl BoundaryGas {
    fn sound_speed(self) -> f64 {
        (self.gamma * self.pressure / self.density).sqrt()
    }

    /// Behind a rarefaction that leaves this share of the speed of sound.
    fn expanded(self, share: f64) -> Self {
        let (gamma, compression) = (self.gamma, pow(share, 2.0 / (self.gamma - 1.0)));
        let outwards = self.outwards + 2.0 / (gamma - 1.0) * self.sound_speed() * (1.0 - share);
        Self {
            density: self.density * compression,
            outwards,
            pressure: self.pressure * compression * share * share,
            ..self
        }
    }

    /// Behind the wave that runs inwards and brings it to `pressure`. No wave gets past a sonic
    /// point, so a rarefaction ends there.
    fn brought_to(self, pressure: f64) -> Self {
        let Self { density, outwards, gamma, .. } = self;
        let (ratio, mu) = (pressure / self.pressure, (gamma - 1.0) / (gamma + 1.0));
        if ratio <= 1.0 {
            let sonic = 1.0 - mu + mu * outwards / self.sound_speed();
            return self.expanded(pow(ratio, 0.5 * (gamma - 1.0) / gamma).max(sonic));
        }
        let mass_flux = (0.5 * (gamma + 1.0) * density * (pressure + mu * self.pressure)).sqrt();
        let outwards = outwards - (pressure - self.pressure) / mass_flux;
        Self { density: density * (ratio + mu) / (mu * ratio + 1.0), outwards, pressure, ..self }
    }

    /// Holds gas that enters through an outlet to the speed of sound, beyond which nothing inside could slow it.
    /// Nor can the gas inside then give it an entropy, so that is the one of `ambient` gas at its pressure.
    fn choked(mut self, ambient: Option<[f64; 2]>) -> Self {
        if let Some([density, pressure]) = ambient.filter(|_| self.outwards < -self.sound_speed()) {
            self.density = match self.pressure / pressure {
                ratio @ ..1.0 => density * pow(ratio, 1.0 / self.gamma),
                _ => Self { density, pressure, ..self }.brought_to(self.pressure).density,
            };
        }
        Self { outwards: self.outwards.max(-self.sound_speed()), ..self }
    }

    /// With its entropy, at an earlier velocity and pressure.
    fn remembered(self, outwards: f64, pressure: f64) -> Self {
        Self {
            density: self.density * pow(pressure / self.pressure, 1.0 / self.gamma),
            outwards,
            pressure,
            ..self
        }
    }

    /// The pressure at which the wave that runs inwards is the one that would bring the gas to
    /// `wanted`, had it kept an earlier velocity and pressure. New sound is then not reflected.
    fn yielding(self, wanted: f64, outwards: f64, pressure: f64) -> f64 {
        let (now, earlier) =
            (self.brought_to(wanted), self.remembered(outwards, pressure).brought_to(wanted));
        let excess = 0.5 * now.density * now.sound_speed() * (now.outwards - earlier.outwards);
        // Acoustics says no more than this of a strong wave.
        (wanted + excess).clamp(0.5 * wanted, 2.0 * wanted)
    }

    /// The gas that comes from a `reservoir` at rest, and meets this one at its pressure and velocity. `None` if it is pushed back.
    fn fed_from(self, reservoir: Self) -> Option<Self> {
        let (gamma, half, still) = (self.gamma, 0.5 * (self.gamma - 1.0), reservoir.sound_speed());
        // With this gas's Riemann invariant, the inflow's speed is `slope` times its speed of sound, less that invariant.
        let invariant = self.outwards + self.sound_speed() / half;
        let slope =
            self.sound_speed() * pow(reservoir.pressure / self.pressure, half / gamma) / (half * still);
        let (first, last) = (1.0 + half * slope * slope, invariant * invariant - (slope * still).powi(2));
        let speed = (((invariant * invariant - first * last).sqrt() - invariant) / first)
            .min(still / (1.0 + half).sqrt());
        let share = (1.0 - half * (speed / still).powi(2)).sqrt();
        (invariant < slope * still).then(|| Self { outwards: -speed, ..reservoir.expanded(share) })
    }

    /// The pressure behind the wave that runs inwards and brings it to a velocity.
    fn pressure_at(self, outwards: f64) -> f64 {
        let (gamma, closing, sound_speed) = (self.gamma, self.outwards - outwards, self.sound_speed());
        if closing <= 0.0 {
            return self.expanded((1.0 + 0.5 * (gamma - 1.0) * closing / sound_speed).max(0.0)).pressure;
        }
        let lead = 0.25 * (gamma + 1.0) * closing;
        self.pressure + self.density * closing * (lead + libm::hypot(lead, sound_speed))
    }
}

impl<const D: usize, C: Composition> Euler<D, C> {
    /// See [`Model::at_opening`].
    pub(super) fn open(
        &self,
        opening: Opening,
        axis: usize,
        side: usize,
        inside: [State<f64>; 2],
        memory: Memory,
    ) -> Option<State<f64>> {
        let sign = [-1.0, 1.0][side];
        let [near, mean] = inside.map(|state| {
            let state = self.primitive(state);
            let along = if D == 2 { state[2 - axis] } else { 0.0 };
            BoundaryGas {
                density: state[0],
                outwards: sign * state[1 + axis],
                along,
                pressure: state[D + 1],
                gamma: self.gamma_of(&state),
            }
        });
        let is_physical = |gas: &BoundaryGas| gas.density > 0.0 && gas.pressure > 0.0;
        let mean = Some(mean).filter(is_physical)?;
        // Where no wave runs outwards, the trace would feed on itself. The mean is stable.
        let near = if is_physical(&near) && near.outwards > -near.sound_speed() { near } else { mean };
        let is_supersonic_exit = near.outwards >= near.sound_speed();
        let gas = match opening {
            Opening::Outlet { .. } | Opening::Reservoir { .. } if is_supersonic_exit => return None,
            Opening::Reservoir { density, pressure, gamma, absorbs } => {
                let met = if absorbs && memory[1] > 0.0 {
                    near.remembered(sign * memory[0], memory[1])
                } else {
                    near
                };
                let reservoir = BoundaryGas { density, outwards: 0.0, along: 0.0, pressure, gamma };
                // Any gas of the same pressure and impedance sends out the same weak waves.
                let alike = BoundaryGas { density: met.density * (met.gamma / gamma), gamma, ..met };
                alike.fed_from(reservoir).unwrap_or_else(|| met.brought_to(pressure))
            }
            Opening::Outlet { mut pressure, absorbs, ambient } => {
                if absorbs && memory[1] > 0.0 {
                    pressure = near.yielding(pressure, sign * memory[0], memory[1]);
                }
                match near.brought_to(pressure) {
                    leaving if leaving.outwards >= 0.0 => leaving,
                    entering => BoundaryGas { outwards: entering.outwards, ..mean.brought_to(pressure) }
                        .choked(ambient),
                }
            }
            Opening::Inlet { density, velocity, pressure, has_pressure, keeps_temperature, gamma } => {
                let (outwards, along) = (sign * velocity[axis], velocity[1 - axis]);
                let (needed, sonic) = (near.pressure_at(outwards), density * outwards * outwards / gamma);
                if outwards > 0.0 && is_supersonic_exit {
                    return None;
                } else if outwards >= 0.0 {
                    near.brought_to(needed)
                } else {
                    let is_supersonic = needed <= sonic || has_pressure && pressure <= sonic;
                    let own = if is_supersonic { pressure.min(sonic) } else { needed };
                    let density = if keeps_temperature && !is_supersonic {
                        density * (own / pressure)
                    } else {
                        density
                    };
                    BoundaryGas { density, outwards, along, pressure: own, gamma }
                }
            }
        };
        let mut state = [gas.density; _];
        if D == 2 {
            state[2 - axis] = gas.along;
        }
        (state[1 + axis], state[D + 1]) = (sign * gas.outwards, gas.pressure);
        if Self::IS_MIXTURE {
            (state[D + 2], state[D + 3]) = (1.0 / (gas.gamma - 1.0), 1.0);
        }
        self.conserved(state)
    }
}
