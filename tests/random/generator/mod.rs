//! Small cases that draw from every feature at once. A new feature gets its lines here.
//!
//! A planar axis runs from −1 to 1. A symmetric case is written in |x|, so that it is its own mirror image.

mod physics;

use crate::draw::{Draw, short};

/// A case, and what must hold for it.
pub struct Problem {
    pub text: String,
    /// Areas grow with this power of the last coordinate.
    pub power: i32,
    pub is_gas: bool,
    /// The place of the first mass fraction among the variables.
    pub first_fraction: usize,
    /// Whether it must stay its own mirror image in x.
    pub is_symmetric: bool,
    /// The variables whose totals cannot change.
    pub conserved: Vec<usize>,
    /// The steps that it would take if no wave were faster than those of its states.
    pub steps: usize,
}

pub fn generate(seed: u64) -> Problem {
    let mut draw = Draw::new(seed);
    let (dimensions, is_gas) = (draw.among(&[1, 2, 2]), draw.chance(0.9));
    let power = if dimensions == 1 { draw.among(&[0, 0, 1, 2]) } else { draw.among(&[0, 0, 1]) };
    let generator = Generator {
        is_symmetric: (dimensions == 2 || power == 0) && is_gas && draw.chance(0.4),
        inner_radius: draw.among(&[0.0, 0.0, 0.1]),
        ratio: draw.among(&[3.0, 1e2, 1e4, 1e6]),
        tracers: if is_gas {
            (0..draw.among(&[0, 0, 1, 3])).map(|_| draw.among(&[1.0, 1.0, 1e-4, 1e-12])).collect()
        } else {
            Vec::new()
        },
        gamma: draw.among(&[1.1, 1.4, 1.4, 1.667, 3.0]),
        other_gases: 0,
        is_mixture: false,
        is_viscous: false,
        is_heated: false,
        draw,
        dimensions,
        power,
        is_gas,
        lines: Vec::new(),
        fastest: 0.0,
        thinnest: 1.0,
        densest: 0.0,
        highest: 0.0,
    };
    generator.problem()
}

struct Generator {
    draw: Draw,
    dimensions: usize,
    power: i32,
    is_gas: bool,
    is_symmetric: bool,
    inner_radius: f64,
    /// The most by which densities and pressures differ.
    ratio: f64,
    /// The largest fraction of each.
    tracers: Vec<f64>,
    gamma: f64,
    /// The gases but the first, and whether their gammas differ.
    other_gases: usize,
    is_mixture: bool,
    is_viscous: bool,
    /// Whether a wall slides, or has a temperature.
    is_heated: bool,
    lines: Vec<String>,
    /// The fastest wave of any state so far.
    fastest: f64,
    /// Their lowest and highest density, and their highest pressure with the dynamic one.
    thinnest: f64,
    densest: f64,
    highest: f64,
}

impl Generator {
    fn problem(mut self) -> Problem {
        let (is_adaptive, degree) = (self.draw.chance(0.45), self.draw.among(&[0, 1, 1, 1, 2, 2, 3, 4]));
        let per_length = self.grid(is_adaptive);
        let has_defaults = self.scheme(degree, is_adaptive);
        let has_stages = !self.has_line_with("'hancock'");
        self.is_viscous =
            self.is_gas && has_stages && degree > 0 && self.ratio <= 1e2 && self.draw.chance(0.6);
        let has_gravity = self.equations();
        self.initial(has_gravity);
        let has_solids = self.is_gas && self.dimensions == 2 && self.draw.chance(0.4);
        if has_solids {
            let may_be_cut = !self.has_line_with("'moment'");
            self.solids(may_be_cut);
        } else {
            self.deposit_and_probe();
        }
        let [is_closed, is_periodic] = self.boundaries(has_gravity);

        if self.draw.chance(0.2) {
            self.set("time.steady", "1e-30");
        }
        let steps = 30 + self.draw.below(if self.dimensions == 1 { 400 } else { 120 });
        let cfl = [0.9, 0.45, 0.25, 0.15, 0.1][degree];
        self.set("time.end", short(steps as f64 * cfl / (per_length * self.fastest)));
        let variables = if self.is_gas { self.dimensions + 2 } else { 1 };
        let first_fraction = variables + 2 * usize::from(self.is_mixture);
        if self.is_viscous {
            self.viscosity(per_length, degree);
        }
        let forced = if has_stages && self.draw.chance(0.25) {
            self.source(first_fraction + self.other_gases)
        } else {
            Vec::new()
        };
        // With more than two gases the first is carried too.
        let fractions = self.other_gases + self.tracers.len() + usize::from(self.other_gases > 1);
        let is_conserved = |&v: &usize| match v {
            _ if forced.contains(&v) || (variables..first_fraction).contains(&v) => false,
            _ if !self.is_gas => is_periodic,
            _ if v == 0 || v >= variables => is_closed,
            _ if v + 1 == variables => is_closed && !has_gravity && !self.is_heated,
            _ => is_periodic && !has_gravity && !has_solids,
        };
        Problem {
            text: self.lines.join("\n") + "\n",
            power: self.power,
            is_gas: self.is_gas,
            first_fraction,
            is_symmetric: self.is_symmetric && has_defaults,
            conserved: (0..first_fraction + fractions).filter(is_conserved).collect(),
            steps,
        }
    }

    fn set(&mut self, key: &str, value: impl std::fmt::Display) {
        self.lines.push(format!("{key} = {value}"));
    }

    fn has_line_with(&self, text: &str) -> bool {
        self.lines.iter().any(|line| line.contains(text))
    }

    fn is_radius(&self, axis: usize) -> bool {
        self.power > 0 && axis + 1 == self.dimensions
    }

    fn coordinate(&self, axis: usize) -> &'static str {
        if axis == 0 && self.is_symmetric { "abs(x)" } else { ["x", "y"][axis] }
    }

    /// The values that [`Self::coordinate`] takes.
    fn range(&self, axis: usize) -> [f64; 2] {
        match axis {
            _ if self.is_radius(axis) => [self.inner_radius, 1.0],
            0 if self.is_symmetric => [0.0, 1.0],
            _ => [-1.0, 1.0],
        }
    }

    fn place(&mut self, axis: usize) -> f64 {
        let [lower, upper] = self.range(axis);
        self.draw.between(lower, upper)
    }

    /// From a formula for each component.
    fn vector(&self, components: [String; 2]) -> String {
        let sign = |axis: usize| if axis == 0 && self.is_symmetric { "sign(x)*" } else { "" };
        let each = (0..self.dimensions).map(|axis| format!("'{}({})'", sign(axis), components[axis]));
        format!("[{}]", each.collect::<Vec<_>>().join(", "))
    }

    /// Returns the sum of the cells for each unit of length along the axes.
    fn grid(&mut self, is_adaptive: bool) -> f64 {
        let (levels, mut cells, mut per_length) = (1 + self.draw.below(4 - self.dimensions), Vec::new(), 0.0);
        for axis in 0..self.dimensions {
            // Patches are four cells wide, and mirror each other only if they fill the coarsest level.
            let unit = match (is_adaptive, self.is_symmetric && axis == 0) {
                (true, true) => 4 << levels,
                (true, false) => 1 << levels,
                _ => 1,
            };
            let [least, spread] = if self.dimensions == 1 {
                [16, 140]
            } else if is_adaptive {
                [12, 36]
            } else {
                [6, 24]
            };
            cells.push((least + self.draw.below(spread)).next_multiple_of(unit));
            let lower = if self.is_radius(axis) { self.inner_radius } else { -1.0 };
            self.set(["grid.x", "grid.y"][axis], format!("[{lower}, 1]"));
            per_length += cells[axis] as f64 / (1.0 - lower);
        }
        self.set("grid.cells", format!("{cells:?}"));
        let geometries = [["planar", "cylindrical", "spherical"], ["planar", "axisymmetric", ""]];
        self.set("grid.geometry", format!("'{}'", geometries[self.dimensions - 1][self.power as usize]));
        if is_adaptive {
            let tolerance = self.draw.among(&[1, 1, 30]);
            self.set("grid.adapt", format!("{{ levels = {levels}, tolerance = {tolerance} }}"));
        }
        per_length
    }

    /// Returns whether the indicator and the limiter are the defaults.
    fn scheme(&mut self, degree: usize, is_adaptive: bool) -> bool {
        self.set("scheme.degree", degree);
        let has_defaults = self.draw.chance(0.75);
        if !has_defaults {
            let kinds = ["auto", "multiwavelet", "outlier", "kxrcf", "harten", "all"];
            let (kind, limiter) = (
                self.draw.among(&kinds[..if is_adaptive { 2 } else { 6 }]),
                self.draw.among(&["moment", "subcell"]),
            );
            self.set("indicator.kind", format!("'{kind}'"));
            self.set("scheme.limiter", format!("'{limiter}'"));
        }
        if self.is_gas && self.draw.chance(0.15) {
            let flux = self.draw.among(&["llf", "hllc"]);
            self.set("scheme.flux", format!("'{flux}'"));
        }
        if self.draw.chance(0.25) {
            let scheme = self.draw.among(&["hancock", "ssprk3", "ssprk43", "ssprk54"]);
            self.set("time.scheme", format!("'{scheme}'"));
        }
        has_defaults
    }

    /// Returns whether there is gravity. The state `air` then balances it.
    fn equations(&mut self) -> bool {
        if !self.is_gas {
            let kind = self.draw.among(&["advection", "burgers", "buckley-leverett"]);
            self.set("equations.kind", format!("'{kind}'"));
            if kind == "advection" {
                // A radial flow must not enter through the axis.
                let velocity = [0, 1].map(|axis| {
                    self.draw.between(if self.is_radius(axis) { 0.0 } else { -1.0 }, 1.0).to_string()
                });
                self.set("equations.velocity", self.vector(velocity));
            }
            if self.power == 0 && self.draw.chance(0.5) {
                self.set("scheme.bounds", "[0, 1]");
            }
            self.fastest = 2.0;
            return false;
        }
        self.gases();
        self.set("equations.tracers", format!("{:?}", &["a", "b", "c"][..self.tracers.len()]));
        if !self.draw.chance(0.4) {
            return false;
        }
        let (axis, strength, mut gravity) =
            (self.draw.below(self.dimensions), self.draw.between(0.2, 3.0), ["0".to_owned(), "0".to_owned()]);
        let height = self.coordinate(axis);
        let potential = if self.draw.chance(0.3) || height == "abs(x)" {
            gravity[axis] = format!("-{strength}*{height}");
            format!("{strength}*{height}^2/2")
        } else {
            gravity[axis] = format!("-{strength}");
            format!("{strength}*{height}")
        };
        self.set("equations.gravity", self.vector(gravity));
        self.set(
            "states.air",
            format!("{{ density = 'exp(-{potential})', pressure = 'exp(-{potential})' }}"),
        );
        if self.draw.chance(0.6) {
            self.set("equations.equilibrium", "'air'");
        }
        (self.fastest, self.highest, self.densest) = (self.gamma.sqrt() + (2.0 * strength).sqrt(), 1.0, 1.0);
        true
    }

    /// A gas's density and pressure, and a velocity for each axis.
    fn gas(&mut self) -> (f64, f64, [f64; 2]) {
        let (density, pressure) = (self.draw.share(self.ratio), self.draw.share(self.ratio));
        let (sound, mach) =
            ((self.gamma * pressure / density).sqrt(), self.draw.among(&[0.0, 0.5, 0.5, 3.0, 3.0, 100.0]));
        // Viscous gas must not be torn apart, since its step falls with the density.
        let mach: f64 = if self.is_viscous { f64::min(mach, 1.0) } else { mach };
        let velocity = [0, 1].map(|_| short(sound * self.draw.between(-mach, mach)));
        self.fastest = self.fastest.max(sound + velocity[0].abs().max(velocity[1].abs()));
        (self.thinnest, self.densest) = (self.thinnest.min(density), self.densest.max(density));
        self.highest =
            self.highest.max(pressure + density * velocity[0].abs().max(velocity[1].abs()).powi(2));
        (density, pressure, velocity)
    }

    fn fractions(&mut self) -> String {
        let fraction = |(name, level): (&str, f64)| {
            format!(", {name} = {:e}", level * self.draw.among(&[0.0, 0.0, 0.3, 1.0]))
        };
        ["a", "b", "c"].into_iter().zip(self.tracers.clone()).map(fraction).collect::<String>()
            + &self.composition()
    }

    fn state(&mut self) -> String {
        let wave = format!("{}*cos(pi*{})", self.draw.among(&[0.0, 0.0, 0.4]), self.coordinate(0));
        if !self.is_gas {
            return format!("{{ u = '{}*(0.6 + {wave})' }}", self.draw.between(0.0, 1.0));
        }
        let (density, pressure, velocity) = self.gas();
        let velocity = self.vector(velocity.map(|speed| format!("{speed:e}*(1 - {wave})")));
        format!(
            "{{ density = '{density:e}*(1 + {wave})', velocity = {velocity}, pressure = {pressure:e}{} }}",
            self.fractions()
        )
    }

    /// A disc, a slab or a half plane, whose `size` is that of a typical one.
    fn region(&mut self, size: f64) -> String {
        let offsets = [0, 1].map(|axis| match axis < self.dimensions {
            true => format!("({} - {})", self.coordinate(axis), self.place(axis)),
            false => "0".into(),
        });
        let (size, axis) = (short(size * self.draw.between(0.3, 1.5)), self.draw.below(self.dimensions));
        match self.draw.below(3) {
            0 => format!("hypot({}, {}) < {size}", offsets[0], offsets[1]),
            1 => format!("abs{} < {size}", offsets[axis]),
            _ => format!("{} < {}*{}", offsets[axis], self.draw.between(-1.0, 1.0), offsets[1 - axis]),
        }
    }

    fn initial(&mut self, has_air: bool) {
        let mut rules: Vec<_> = (0..self.draw.below(4))
            .map(|_| format!("{{ where = '{}', use = {} }}", self.region(0.3), self.state()))
            .collect();
        rules.push(format!(
            "{{ use = {} }}",
            if has_air && self.draw.chance(0.6) { "'air'".into() } else { self.state() }
        ));
        self.set("initial", format!("[\n  {},\n]", rules.join(",\n  ")));
    }

    /// They leave some of the domain free. A staircase would miss the thin ones.
    fn solids(&mut self, may_be_cut: bool) {
        let is_cut = may_be_cut && self.draw.chance(0.85);
        let ([x, y], mut solids) = ([0, 1].map(|axis| self.coordinate(axis)), Vec::new());
        for _ in 0..=self.draw.below(2) {
            let corner = [0, 1].map(|axis| {
                let ends = self.range(axis);
                self.draw.among(&ends)
            });
            let [a, b] = [0, 1].map(|axis| self.place(axis));
            let shape = match self.draw.below(if is_cut { 7 } else { 3 }) {
                0 => format!(
                    "abs({x} - {}) + abs({y} - {}) < {}",
                    corner[0],
                    corner[1],
                    self.draw.between(0.4, 0.7)
                ),
                1 => format!("hypot({x} - {a}, {y} - {b}) < {}", self.draw.between(0.25, 0.35)),
                2 => format!("abs({x} - {a}) < 0.7*dx and abs({y} - {b}) < 0.4"),
                // A plate, and then a wall that leaves slivers above a grid line.
                3 => format!(
                    "abs({x} - {a} - {}*({y} - {b})) < {}*dx and abs({y} - {b}) < 0.5",
                    self.draw.between(-2.0, 2.0),
                    self.draw.among(&[1e-6, 0.05, 0.3])
                ),
                4 => format!(
                    "{y} > 1 - dy*(2 - {:e}*(1 + {x}*{}))",
                    self.draw.among(&[0.0, 1e-12, 1e-6, 1e-2]),
                    self.draw.among(&[0.0, 0.5, 3.0])
                ),
                _ => {
                    solids.extend(self.star([a, b]));
                    continue;
                }
            };
            solids.push(format!("{{ where = '{shape}', wall = {} }}", self.wall(None)));
        }
        self.set("solid", format!("[{}]", solids.join(", ")));
        if may_be_cut && !is_cut {
            self.set("scheme.surface", "'staircase'");
        }
    }

    /// An outline with sharp tips, and any mirror image of it.
    fn star(&mut self, [x, y]: [f64; 2]) -> Vec<String> {
        let (count, turn) = (3 + self.draw.below(8), self.draw.between(0.0, 6.0));
        let point = |n: usize| {
            let (angle, radius) = (
                turn + std::f64::consts::TAU * n as f64 / count as f64,
                self.draw.between(0.02, 0.2) + 0.3 * (1 - n % 2) as f64,
            );
            [short(x + radius * angle.cos()), short(y + radius * angle.sin())]
        };
        let points: Vec<_> = (0..count).map(point).collect();
        let wall = self.wall(None);
        let outline = |sign: &f64| {
            format!(
                "{{ outline = {:?}, wall = {wall} }}",
                points.iter().map(|[x, y]| [sign * x, *y]).collect::<Vec<_>>()
            )
        };
        [1.0, -1.0][..1 + usize::from(self.is_symmetric)].iter().map(outline).collect()
    }

    fn deposit_and_probe(&mut self) {
        let mut at: Vec<_> = (0..self.dimensions).map(|axis| self.place(axis)).collect();
        self.set("output.probes.gauge", format!("{at:?}"));
        if self.is_gas && self.draw.chance(0.15) {
            at[0] *= f64::from(!self.is_symmetric);
            // It is as hot as the fastest state, unless it is in much denser gas.
            let mass = self.draw.share(self.ratio);
            let energy = short(mass * self.fastest.powi(2) / (self.gamma * (self.gamma - 1.0)));
            self.set(
                "deposit",
                format!("[{{ at = {at:?}, energy = {energy:e}, mass = {mass:e}, radius = 0.15 }}]"),
            );
        }
    }

    /// A side cannot hold a state itself, so this one gets a name.
    fn named_state(&mut self) -> String {
        let (name, state) = (format!("outside{}", self.lines.len()), self.state());
        self.set(&format!("states.{name}"), state);
        format!("'{name}'")
    }

    fn opening(&mut self, axis: usize, side: usize) -> String {
        if !self.is_gas {
            return if self.draw.chance(0.5) { self.named_state() } else { "'outflow'".into() };
        }
        let pulse = self.draw.among(&["1", "1", "(1 + 0.5*sin(9*t))", "(1 + (t > 0.02))"]);
        match self.draw.below(5) {
            // Gas that is sucked in through an outflow and into a funnel speeds up without end.
            0 if !self.has_line_with("outline") => "'outflow'".into(),
            0 | 4 => {
                let (density, pressure, _) = self.gas();
                self.fastest = self.fastest.max((pressure / self.thinnest).sqrt());
                format!(
                    "{{ kind = 'reservoir', pressure = '{pressure:e}*{pulse}', density = {density:e}, absorbs = {}{} }}",
                    self.draw.chance(0.5),
                    self.fractions()
                )
            }
            1 => self.named_state(),
            2 => {
                let (density, pressure, mut velocity) = self.gas();
                // Its gas must enter against any pressure inside, and push the densest gas along as a piston does.
                let piston = self.densest * velocity[axis].powi(2);
                self.fastest = self.fastest.max((self.highest.max(piston) / density).sqrt());
                velocity[axis] = velocity[axis].abs() * [1.0, -1.0][side];
                let velocity = self.vector(velocity.map(|speed| format!("{speed:e}")));
                format!(
                    "{{ kind = 'inlet', density = '{density:e}*{pulse}', velocity = {velocity}, pressure = {pressure:e}{} }}",
                    self.fractions()
                )
            }
            _ => {
                let pressure = self.draw.share(self.ratio.min(100.0));
                // It may drive a shock into the thinnest gas.
                self.fastest = self.fastest.max((pressure / self.thinnest).sqrt());
                format!(
                    "{{ kind = 'outlet', pressure = '{pressure:e}*{pulse}', absorbs = {} }}",
                    self.draw.chance(0.5)
                )
            }
        }
    }

    /// Returns whether no gas can pass any side, and whether all sides are periodic.
    fn boundaries(&mut self, has_gravity: bool) -> [bool; 2] {
        let (is_closed, mut is_periodic) = (self.draw.chance(0.5), true);
        for axis in 0..self.dimensions {
            let wraps =
                !self.is_radius(axis) && !has_gravity && self.draw.chance(if is_closed { 0.5 } else { 0.2 });
            let mut condition = String::new();
            for side in [1, 0] {
                let is_axis = side == 0 && self.is_radius(axis) && self.inner_radius == 0.0;
                if wraps {
                    condition = "'periodic'".into();
                } else if is_axis {
                    condition = "'wall'".into();
                } else if side == 1 || axis == 1 || !self.is_symmetric {
                    condition = match if is_closed { 0 } else { self.draw.below(5) } {
                        0 => self.wall(Some(1 - axis)),
                        1 if self.dimensions == 2 => {
                            let part = format!("{} < {}", self.coordinate(1 - axis), self.place(1 - axis));
                            format!(
                                "[{{ where = '{part}', use = {} }}, {}]",
                                self.opening(axis, side),
                                self.wall(Some(1 - axis))
                            )
                        }
                        _ => self.opening(axis, side),
                    };
                }
                self.set(
                    &format!("boundary.{}", [["left", "right"], ["bottom", "top"]][axis][side]),
                    &condition,
                );
            }
            is_periodic &= wraps;
        }
        [is_closed, is_periodic]
    }
}
