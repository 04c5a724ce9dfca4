//! Several gases, viscosity and sources.

use super::Generator;
use crate::draw::short;

impl Generator {
    /// One gas or several. Afterwards `gamma` is the largest.
    pub(super) fn gases(&mut self) {
        if !self.draw.chance(0.3) {
            return self.set("equations.gamma", self.gamma);
        }
        let (first, may_differ) = (self.gamma, !self.has_line_with("'moment'"));
        let mut gases = vec![format!("{{ name = 'first', gamma = {first}, gas_constant = 1 }}")];
        self.other_gases = self.draw.among(&[1, 1, 2]);
        for name in &["d", "e"][..self.other_gases] {
            let gamma = if may_differ { self.draw.among(&[1.1, 1.4, 1.667, 3.0]) } else { first };
            gases.push(format!(
                "{{ name = '{name}', gamma = {gamma}, gas_constant = {} }}",
                self.draw.among(&[0.2, 1.0, 7.0])
            ));
            (self.is_mixture, self.gamma) = (self.is_mixture || gamma != first, self.gamma.max(gamma));
        }
        self.set("gas", format!("[{}]", gases.join(", ")));
    }

    pub(super) fn composition(&mut self) -> String {
        let mut rest = 1.0;
        let fraction = |name: &&str| {
            let fraction = rest * self.draw.among(&[0.0, 0.0, 0.25, 1.0]);
            rest -= fraction;
            format!(", {name} = {fraction}")
        };
        ["d", "e"][..self.other_gases].iter().map(fraction).collect()
    }

    /// One at which the first gas has a sound speed below the fastest wave's.
    fn temperature(&mut self) -> f64 {
        short(self.draw.share(10.0) * self.fastest.powi(2) / (7.0 * self.gamma))
    }

    /// The condition of a wall, whose `tangent` is an axis unless it is a body's.
    pub(super) fn wall(&mut self, tangent: Option<usize>) -> String {
        match if self.is_viscous { self.draw.below(5) } else { 0 } {
            0 => "'wall'".into(),
            1 | 2 => "'no-slip'".into(),
            kind => {
                let (mut velocity, speed) = (["0".to_owned(), "0".to_owned()], short(0.3 * self.fastest));
                // A wall cannot slide away from the mirror or the axis.
                let axis = tangent.unwrap_or(1);
                if axis < self.dimensions {
                    velocity[axis] =
                        format!("{speed:e}*{}*cos(3*t)", self.coordinate(axis).replace("abs", ""));
                }
                self.is_heated = true;
                match kind {
                    3 => format!("{{ kind = 'no-slip', temperature = {:e} }}", self.temperature()),
                    _ => format!("{{ kind = 'no-slip', velocity = {:?} }}", &velocity[..self.dimensions]),
                }
            }
        }
    }

    /// In the thinnest gas it may shorten the step by a few times.
    pub(super) fn viscosity(&mut self, per_length: f64, degree: usize) {
        let size = short(
            self.draw.share(100.0) * self.thinnest * self.fastest / (per_length * (degree * degree) as f64),
        );
        let law = if self.draw.chance(0.5) {
            format!("*(temperature/{:e})^0.7", self.fastest.powi(2))
        } else {
            String::new()
        };
        self.set("equations.viscosity", format!("'{size:e}{law}'"));
        let prandtl = self.draw.among(&[0.72, 0.72, 0.3, 5.0]);
        self.set("equations.prandtl", prandtl);
    }

    /// Mild or stiff. Returns the variables that it changes, where `first_tracer` is that of `a`.
    pub(super) fn source(&mut self, first_tracer: usize) -> Vec<usize> {
        let (rate, energy) =
            (short(self.fastest * self.draw.among(&[1.0, 30.0, 1e3, 1e8])), self.dimensions + 1);
        if !self.is_gas {
            self.set("source.u", format!("'{rate:e}*u*(1 - u)*(u - 0.3)'"));
            return vec![0];
        }
        let (temperature, region) = (self.temperature(), self.region(0.3));
        match self.draw.below(5) {
            0 | 1 if !self.tracers.is_empty() => {
                self.set("formulas.rate", format!("'{rate:e}*density*a*exp(-{temperature:e}/temperature)'"));
                self.set("source", format!("{{ a = '-rate', energy = '{temperature:e}*rate' }}"));
                vec![first_tracer, energy]
            }
            0 | 2 => {
                let drag = ["x", "y"].map(|axis| format!("-{rate:e}*density*velocity_{axis}*({region})"));
                self.set("source.momentum", format!("{:?}", &drag[..self.dimensions]));
                (1..energy).collect()
            }
            3 if self.other_gases > 0 => {
                self.set("source.d", format!("'-{rate:e}*density*d*({region})'"));
                let first_gas = first_tracer + self.tracers.len();
                vec![first_tracer - self.other_gases, first_gas]
            }
            _ => {
                self.set(
                    "source.energy",
                    format!("'{rate:e}*density*({temperature:e} - temperature)*({region})*(1 + sin(5*t))'"),
                );
                vec![energy]
            }
        }
    }
}
