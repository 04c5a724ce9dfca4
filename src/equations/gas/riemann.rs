//! The ideal gas, with a vacuum given or generated (Toro, Riemann Solvers and Numerical Methods
//! for Fluid Dynamics, chapter 4).

use libm::pow;

use crate::equations::bisect;

/// A vacuum has zero density and pressure.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Gas {
    pub density: f64,
    pub velocity: f64,
    pub pressure: f64,
}

impl Gas {
    fn mirrored(self) -> Self {
        Self { velocity: -self.velocity, ..self }
    }
}

#[derive(Clone, Debug)]
pub(super) struct GasRiemann {
    /// The right wave is held as its mirror image, so that both run to the left.
    waves: [Wave; 2],
    /// The pressure between the waves.
    pressure: f64,
    /// A speed between the waves: the contact's, or one within the vacuum.
    divide: f64,
}

impl GasRiemann {
    /// Each side has its own γ.
    pub fn new(gammas: [f64; 2], [left, right]: [Gas; 2]) -> Self {
        let waves =
            [(gammas[0], left), (gammas[1], right.mirrored())].map(|(gamma, ahead)| Wave { gamma, ahead });
        let closing = |pressure: f64| waves[0].velocity(pressure) + waves[1].velocity(pressure) > 0.0;
        let (pressure, divide) = if left.density == 0.0 {
            (0.0, f64::NEG_INFINITY)
        } else if right.density == 0.0 {
            (0.0, f64::INFINITY)
        } else {
            let pressure = if closing(0.0) { bisect(0.0, f64::MAX, closing) } else { 0.0 };
            (pressure, 0.5 * (waves[0].velocity(pressure) - waves[1].velocity(pressure)))
        };
        Self { waves, pressure, divide }
    }

    /// The state at x/t = `speed`, and the side that its gas came from.
    pub fn sample(&self, speed: f64) -> (usize, Gas) {
        if speed < self.divide {
            (0, self.waves[0].sample(self.pressure, speed))
        } else {
            (1, self.waves[1].sample(self.pressure, -speed).mirrored())
        }
    }
}

/// A shock or a rarefaction that runs to the left, into the gas `ahead`.
#[derive(Clone, Copy, Debug)]
struct Wave {
    gamma: f64,
    ahead: Gas,
}

impl Wave {
    fn sound_speed(&self) -> f64 {
        (self.gamma * self.ahead.pressure / self.ahead.density).sqrt()
    }

    /// The speed of a shock relative to the gas ahead.
    fn shock_speed(&self, behind: f64) -> f64 {
        let Self { gamma, ahead } = *self;
        (0.5 * (gamma + 1.0) * behind + 0.5 * (gamma - 1.0) * ahead.pressure).sqrt() / ahead.density.sqrt()
    }

    /// The speed of sound after an isentropic change to this pressure.
    fn expanded_sound_speed(&self, behind: f64) -> f64 {
        self.sound_speed() * pow(behind / self.ahead.pressure, 0.5 * (self.gamma - 1.0) / self.gamma)
    }

    /// The velocity behind the wave, given the pressure there.
    fn velocity(&self, behind: f64) -> f64 {
        let Self { gamma, ahead } = *self;
        if behind > ahead.pressure {
            ahead.velocity - (behind - ahead.pressure) / (ahead.density * self.shock_speed(behind))
        } else {
            ahead.velocity + 2.0 / (gamma - 1.0) * (self.sound_speed() - self.expanded_sound_speed(behind))
        }
    }

    fn sample(&self, behind: f64, speed: f64) -> Gas {
        let Self { gamma, ahead } = *self;
        let front = if behind > ahead.pressure { self.shock_speed(behind) } else { self.sound_speed() };
        if speed <= ahead.velocity - front {
            return ahead;
        }
        if behind > ahead.pressure {
            let (ratio, limit) = (behind / ahead.pressure, (gamma - 1.0) / (gamma + 1.0));
            let density = ahead.density * (ratio + limit) / (limit * ratio + 1.0);
            return Gas { density, velocity: self.velocity(behind), pressure: behind };
        }
        // In the fan u − c = x/t, and u + 2c/(γ − 1) is as ahead. A vacuum is given the velocity
        // x/t, which joins those at its edges.
        let in_fan = (2.0 * front + (gamma - 1.0) * (ahead.velocity - speed)) / (gamma + 1.0);
        let sound = in_fan.max(self.expanded_sound_speed(behind));
        let compression = pow(sound / front, 2.0 / (gamma - 1.0));
        let velocity =
            if sound > 0.0 { ahead.velocity + 2.0 / (gamma - 1.0) * (front - sound) } else { speed };
        Gas {
            density: ahead.density * compression,
            velocity,
            pressure: ahead.pressure * pow(compression, gamma),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn solve(sides: [[f64; 3]; 2]) -> GasRiemann {
        GasRiemann::new(
            [1.4; 2],
            sides.map(|[density, velocity, pressure]| Gas { density, velocity, pressure }),
        )
    }

    #[test]
    fn star_states_are_those_of_castros_solver() {
        for (sides, expected, digits) in [
            ([[1.0, 0.0, 1.0], [0.125, 0.0, 0.1]], [0.303130, 0.927453, 0.426319, 0.265574], [6, 6, 6, 6]),
            ([[1.0, -2.0, 0.4], [1.0, 2.0, 0.4]], [0.001894, 0.0, 0.021852, 0.021852], [6, 6, 6, 6]),
            ([[1.0, 0.0, 1000.0], [1.0, 0.0, 0.01]], [460.8938, 19.59745, 0.575062, 5.999241], [4, 5, 6, 6]),
        ] {
            let waves = solve(sides);
            let [left, right] = [-1e-6, 1e-6].map(|offset| waves.sample(waves.divide + offset).1);
            let found = [left.pressure, right.velocity, left.density, right.density];
            for ((found, expected), digits) in found.into_iter().zip(expected).zip(digits) {
                assert!((found - expected).abs() <= 0.5 * 0.1_f64.powi(digits), "{found} for {expected}");
            }
        }
    }

    /// The integral over |x| < L at t = 1 is L (left + right) + f(left) − f(right).
    #[test]
    fn every_pattern_of_waves_conserves() {
        let conserved = |[rho, u, p]: [f64; 3]| [rho, rho * u, p / 0.4 + 0.5 * rho * u * u];
        let flux = |[rho, u, p]: [f64; 3]| [rho * u, rho * u * u + p, u * (3.5 * p + 0.5 * rho * u * u)];
        for sides in [
            [[1.0, 0.75, 1.0], [0.125, 0.0, 0.1]],
            [[0.5, 0.0, 0.2], [1.0, 0.3, 2.0]],
            [[1.0, 2.0, 1.0], [2.0, -1.0, 0.5]],
            [[1.0, -4.0, 0.4], [0.5, 5.0, 0.2]],
            [[1.0, 0.5, 1.0], [0.0, 0.0, 0.0]],
            [[0.0, 0.0, 0.0], [1.0, 0.5, 1.0]],
        ] {
            let (waves, reach, points) = (solve(sides), 8.0, 200_000);
            let width = 2.0 * reach / f64::from(points);
            let samples = (0..points).map(|point| waves.sample((f64::from(point) + 0.5) * width - reach).1);
            let states: Vec<_> =
                samples.map(|gas| conserved([gas.density, gas.velocity, gas.pressure])).collect();
            for variable in 0..3 {
                let total: f64 = states.iter().map(|state| state[variable] * width).sum();
                let [left, right] = sides.map(|side| (conserved(side)[variable], flux(side)[variable]));
                let expected = reach * (left.0 + right.0) + left.1 - right.1;
                assert!((total - expected).abs() < 1e-3, "{sides:?}: {total} for {expected}");
            }
        }
    }

    #[test]
    fn a_vacuum_opens_at_the_escape_speed() {
        let waves = solve([[1.4, -6.0, 1.0], [1.4, 6.0, 1.0]]);
        let empty = [-1.01, -0.99, 0.0, 0.99, 1.01].map(|speed| waves.sample(speed).1.density == 0.0);
        assert_eq!(empty, [false, true, true, true, false]);
    }
}
