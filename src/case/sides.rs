//! `[boundary]`: what lies beyond each side.

use super::Case;
use super::document::{Node, Value};
use super::expression::Interval;
use super::geometry::components;
use super::keys::{SIDES, Table, same_word, word};
use super::rules::{Reader, Rule, Rules, Used};
use super::solid::Solids;
use super::state::{Formula, Mixture, temperature};
use super::viscosity::{NoSlip, WallState};
use crate::Result;
use crate::equations::{Fractions, Opening, State};
use crate::grid::{Geometry, Grid};
use crate::word::choice;

pub(super) const BOUNDARY_WORDS: [&str; 3] = ["wall", "outflow", "periodic"];

choice! {
    /// What `kind` may be in a boundary that is written as a table.
    SideKind { Inlet = "inlet", Outlet = "outlet", Reservoir = "reservoir", Wall = "wall", NoSlip = "no-slip", Outflow = "outflow" }
}

/// What lies beyond a side that is not periodic.
#[derive(Clone, Debug)]
pub(super) enum Beyond {
    Wall,
    NoSlip(NoSlip),
    Outflow,
    State(Used),
    Inlet {
        density: Density,
        velocity: Vec<Formula>,
        pressure: Option<Formula>,
        mixture: Mixture,
    },
    /// With its stagnation values.
    Reservoir {
        pressure: Formula,
        density: Density,
        mixture: Mixture,
        /// By default it does with `time.steady`.
        absorbs: Option<bool>,
    },
    /// By default it absorbs if the case has an inlet or a reservoir, since sound between the two would never die down.
    Outlet {
        pressure: Formula,
        absorbs: Option<bool>,
    },
}

/// The density of the gas that an opening lets in, or the temperature that gives it.
#[derive(Clone, Debug)]
pub(super) struct Density {
    pub formula: Formula,
    pub is_temperature: bool,
}

impl Density {
    fn at(&self, at: &[f64; 3], pressure: f64, gas_constant: f64) -> Result<f64> {
        let given = self.formula.positive(at)?;
        Ok(if self.is_temperature { pressure / (gas_constant * given) } else { given })
    }
}

/// The same at one point and time.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Condition {
    /// With its state, unless the gas slips along it.
    Wall(Option<WallState>),
    Outflow,
    /// Conserved variables.
    State(State<f64>),
    Open(Opening),
}

impl Condition {
    pub fn absorbs(self) -> bool {
        matches!(self, Self::Open(opening) if opening.absorbs())
    }
}

/// `[axis]`: the lower and the upper side, or `None` for a periodic or absent axis.
pub(super) type SideRules = [Option<[Rules<Beyond>; 2]>; 2];

impl Beyond {
    fn formulas(&self) -> impl Iterator<Item = &Formula> {
        let (many, more): (&[Formula], _) = match self {
            Self::Wall | Self::Outflow => (&[], [None; 2]),
            Self::NoSlip(wall) => (&wall.velocity, [wall.temperature.as_ref(), None]),
            Self::State(used) => (&used.state.formulas, [None; 2]),
            Self::Inlet { density, velocity, pressure, .. } => {
                (velocity, [Some(&density.formula), pressure.as_ref()])
            }
            Self::Reservoir { pressure, density, .. } => (&[], [Some(pressure), Some(&density.formula)]),
            Self::Outlet { pressure, .. } => (&[], [Some(pressure), None]),
        };
        many.iter()
            .chain(more.into_iter().flatten())
            .chain(self.mixture().into_iter().flat_map(|it| &it.fractions))
    }

    fn mixture(&self) -> Option<&Mixture> {
        match self {
            Self::State(used) => Some(&used.state.mixture),
            Self::Inlet { mixture, .. } | Self::Reservoir { mixture, .. } => Some(mixture),
            Self::Wall | Self::NoSlip(_) | Self::Outflow | Self::Outlet { .. } => None,
        }
    }

    fn depends_on_time(&self) -> bool {
        self.formulas().any(|formula| formula.expression.depends_on_time())
    }
}

impl Rules<Beyond> {
    /// Whether one rule with constant values surely holds throughout ranges of x, y and t. An inlet looks at the initial gas.
    pub fn is_the_same_within(&self, ranges: [[f64; 2]; 3]) -> bool {
        for Rule { condition, outcome, .. } in &self.list {
            match condition.as_ref().map_or(Some(1.0), |it| it.expression.constant_within(ranges)) {
                None => return false,
                Some(0.0) => {}
                Some(_) => {
                    return !matches!(outcome, Beyond::Inlet { pressure: None, .. })
                        && outcome.formulas().all(|formula| formula.expression.constant().is_some());
                }
            }
        }
        false
    }

    /// Visits each formula that may count at a point and change between two times, with its range.
    pub fn visit_changes(&self, point: [f64; 2], times: [f64; 2], mut visit: impl FnMut(&Formula, Interval)) {
        let mut examine = |formula: &Formula| {
            let range = formula.expression.during(point, times);
            if range.width() > 0.0 {
                visit(formula, range);
            }
            range.truth()
        };
        for rule in &self.list {
            let applies = rule.condition.as_ref().map_or(Some(true), &mut examine);
            if applies != Some(false) {
                rule.outcome
                    .formulas()
                    .filter(|formula| formula.expression.depends_on_time())
                    .for_each(|formula| _ = examine(formula));
            }
            if applies == Some(true) {
                return;
            }
        }
    }
}

impl Case {
    /// `side` 0 is the lower end of `axis`, which must not be periodic, and 1 the upper.
    pub(super) fn side(&self, axis: usize, side: usize) -> &Rules<Beyond> {
        &self.boundaries[axis].as_ref().expect("a periodic axis has no boundary")[side]
    }

    #[inline]
    pub(crate) fn boundary(&self, axis: usize, side: usize, point: [f64; 2], t: f64) -> Result<Condition> {
        let (at, gases) = ([point[0], point[1], t], &self.equations.gases);
        let initial = || {
            let mut inside = point;
            inside[axis] += [0.5, -0.5][side] * self.grid.spacing(axis);
            self.initial_state(inside)
                .map(|state| self.equations.primitive(state))
                .map(|gas| [gas[0], gas[self.energy()]])
        };
        Ok(match self.side(axis, side).at(&at)? {
            Beyond::Wall => Condition::Wall(None),
            Beyond::NoSlip(wall) => Condition::Wall(Some(wall.at(&at)?)),
            Beyond::Outflow => Condition::Outflow,
            Beyond::State(used) => Condition::State(used.state.conserved(&at)?),
            Beyond::Outlet { pressure, absorbs } => Condition::Open(Opening::Outlet {
                pressure: pressure.positive(&at)?,
                absorbs: self.absorbs(*absorbs),
                ambient: initial().ok(),
            }),
            Beyond::Reservoir { pressure, density, mixture, absorbs } => {
                let (pressure, fractions) = (pressure.positive(&at)?, mixture.of_gases(&at)?);
                Condition::Open(Opening::Reservoir {
                    density: density.at(&at, pressure, gases.gas_constant(&fractions))?,
                    pressure,
                    gamma: gases.gamma(&fractions),
                    absorbs: self.reservoir_absorbs(*absorbs),
                })
            }
            Beyond::Inlet { density, velocity: formulas, pressure: given, mixture } => {
                let (mut velocity, fractions) = ([0.0; 2], mixture.of_gases(&at)?);
                for (component, formula) in velocity.iter_mut().zip(formulas) {
                    *component = formula.value(&at)?;
                }
                let pressure = match given {
                    Some(formula) => formula.positive(&at)?,
                    None => initial()?[1],
                };
                Condition::Open(Opening::Inlet {
                    density: density.at(&at, pressure, gases.gas_constant(&fractions))?,
                    velocity,
                    pressure,
                    has_pressure: given.is_some(),
                    keeps_temperature: density.is_temperature,
                    gamma: gases.gamma(&fractions),
                })
            }
        })
    }

    /// The tracers' mass fractions there, if the case has any and the boundary sets them.
    pub(crate) fn boundary_fractions(
        &self,
        axis: usize,
        side: usize,
        [x, y]: [f64; 2],
        t: f64,
    ) -> Result<Option<Fractions>> {
        if self.tracers() == 0 {
            return Ok(None);
        }
        self.side(axis, side).at(&[x, y, t])?.mixture().map(|mixture| mixture.at(&[x, y, t])).transpose()
    }

    fn outcomes(&self) -> impl Iterator<Item = &Beyond> {
        self.boundaries.iter().flatten().flatten().flat_map(|rules| &rules.list).map(|rule| &rule.outcome)
    }

    fn absorbs(&self, asked: Option<bool>) -> bool {
        asked.unwrap_or_else(|| {
            self.outcomes().any(|beyond| matches!(beyond, Beyond::Inlet { .. } | Beyond::Reservoir { .. }))
        })
    }

    fn reservoir_absorbs(&self, asked: Option<bool>) -> bool {
        asked.unwrap_or(self.time.steady.is_some())
    }

    /// Whether any opening absorbs, for which it remembers the gas beside it.
    pub(crate) fn has_memory(&self) -> bool {
        self.outcomes().any(|beyond| match *beyond {
            Beyond::Outlet { absorbs, .. } => self.absorbs(absorbs),
            Beyond::Reservoir { absorbs, .. } => self.reservoir_absorbs(absorbs),
            _ => false,
        })
    }

    pub(crate) fn any_boundary_depends_on_time(&self) -> bool {
        (0..4).any(|edge| self.boundary_depends_on_time(edge / 2, edge % 2))
    }

    pub(crate) fn boundary_depends_on_time(&self, axis: usize, side: usize) -> bool {
        let switches = |rules: &Rules<Beyond>| {
            rules.list.iter().flat_map(|rule| &rule.condition).any(|it| it.expression.depends_on_time())
        };
        self.boundary_values_change(axis, side)
            || self.boundaries[axis].as_ref().is_some_and(|sides| switches(&sides[side]))
    }

    /// Whether more changes than which rule applies.
    pub(crate) fn boundary_values_change(&self, axis: usize, side: usize) -> bool {
        self.boundaries[axis]
            .as_ref()
            .is_some_and(|sides| sides[side].list.iter().any(|rule| rule.outcome.depends_on_time()))
    }
}

impl Reader<'_, '_> {
    pub fn boundaries(
        &mut self,
        table: &Table,
        grid: &Grid,
        solids: &Solids,
        file: &Node,
    ) -> Result<SideRules> {
        let mut sides = |axis: usize| {
            let is_radius = grid.geometry != Geometry::Planar && axis + 1 == grid.dimensions;
            let has_axis = is_radius && grid.lower[axis] == 0.0;
            let [lower, upper] = SIDES[axis].map(|name| table.get(name));
            if let Some(node) =
                [lower, upper].into_iter().flatten().find(|node| is_radius && is_word(node, "periodic"))
            {
                return Err(
                    node.error("a radius cannot be periodic; use another boundary, or planar geometry")
                );
            }
            let wall = file.child("boundary", Value::Text("wall".into()));
            let is_closed = |side: usize| has_axis && side == 0 || solids.cover_side(grid, axis, side);
            let sides = self.sides(table, SIDES[axis], |side| is_closed(side).then_some(&wall))?;
            for rule in sides.iter().flatten().flat_map(|rules| &rules.list) {
                if let Beyond::NoSlip(wall) = &rule.outcome {
                    wall.lies_along(axis)?;
                }
            }
            let mut on_axis = sides.iter().flat_map(|[lower, _]| &lower.list).filter(|_| has_axis);
            match on_axis.find(|rule| !matches!(rule.outcome, Beyond::Wall)) {
                Some(rule) => Err(rule
                    .node
                    .error("nothing can pass where the radius is 0; write \"wall\", or leave this side out")),
                None => Ok(sides),
            }
        };
        if grid.dimensions == 2 {
            return Ok([sides(0)?, sides(1)?]);
        }
        match SIDES[1].iter().find_map(|side| table.get(side)) {
            Some(node) => Err(node.error("a 1D case has only left and right; remove this, or add grid.y")),
            None => Ok([sides(0)?, None]),
        }
    }

    /// `default` gives what stands for a side (0 lower, 1 upper) that may be left out.
    fn sides<'n>(
        &mut self,
        table: &Table<'n>,
        names: [&str; 2],
        default: impl Fn(usize) -> Option<&'n Node>,
    ) -> Result<Option<[Rules<Beyond>; 2]>> {
        let sides = names.map(|name| table.get(name));
        let periodic = sides.map(|side| side.is_some_and(|node| is_word(node, "periodic")));
        if periodic == [true; 2] {
            return Ok(None);
        }
        let [lower, upper] = [0, 1].map(|side| {
            let node = table
                .require(names[side], if periodic[1 - side] { "\"periodic\"" } else { "\"outflow\"" })
                .or_else(|missing| default(side).filter(|_| !periodic[1 - side]).ok_or(missing))?;
            if periodic[side] {
                let partner = names[1 - side];
                return Err(node.error(&format!(
                    "periodic, but boundary.{partner} is not; make both periodic or neither"
                )));
            }
            self.rules(node, Self::beyond, None)
        });
        Ok(Some([lower?, upper?]))
    }

    fn beyond(&mut self, node: &Node) -> Result<Beyond> {
        if let Some(kind) = node.entry("kind") {
            self.of_kind(node, word(kind)?)
        } else if is_word(node, "wall") {
            Ok(Beyond::Wall)
        } else if is_word(node, NoSlip::WORD) && !self.has_state(node) {
            self.of_kind(node, SideKind::NoSlip)
        } else if is_word(node, "outflow") {
            Ok(Beyond::Outflow)
        } else if is_word(node, "periodic") {
            Err(node.error("only a whole side can be periodic; write \"periodic\" in place of the rules"))
        } else {
            self.state_or(node, &[&BOUNDARY_WORDS[..], &[NoSlip::WORD][..self.is_viscous.into()]].concat())
                .map(Beyond::State)
                .map_err(|error| match node.text() {
                    Some(text) if same_word(text, "inlet") => {
                        node.error("write { kind = \"inlet\", density = .., velocity = .. }")
                    }
                    Some(text) if same_word(text, "outlet") => {
                        node.error("write { kind = \"outlet\", pressure = .. }")
                    }
                    Some(text) if same_word(text, "reservoir") => {
                        node.error("write { kind = \"reservoir\", pressure = .., temperature = .. }")
                    }
                    _ => error,
                })
        }
    }

    /// A scalar has one characteristic, which the flux follows by itself. So its inlet is a state,
    /// and its outlet an outflow.
    fn of_kind(&mut self, node: &Node, kind: SideKind) -> Result<Beyond> {
        match (kind, self.equations.is_gas()) {
            (SideKind::Inlet, false) => self.state(&node.without("kind")).map(Beyond::State),
            (SideKind::Inlet, true) => {
                let table = Mixture::table(
                    node,
                    &["kind", "density", "temperature", "velocity", "pressure"],
                    self.equations,
                )?;
                let velocity = components(
                    table.require("velocity", ["0.3", "[0.3, 0]"][self.dimensions - 1])?,
                    self.dimensions,
                )?;
                Ok(Beyond::Inlet {
                    density: self.density(&table, ["density", "1"])?,
                    velocity: velocity
                        .into_iter()
                        .map(|node| Formula::read(node, self.dimensions, self.scope))
                        .collect::<Result<_>>()?,
                    pressure: table.optional("pressure", |node| self.positive(node))?,
                    mixture: Mixture::read(&table, node, self.equations, self.dimensions, self.scope)?,
                })
            }
            (SideKind::Outlet, true) => {
                let table = Table::new(node, &["kind", "pressure", "absorbs"])?;
                Ok(Beyond::Outlet {
                    pressure: self.positive(table.require("pressure", "1")?)?,
                    absorbs: table.optional("absorbs", Node::flag)?,
                })
            }
            (SideKind::Reservoir, false) => Err(node.error("only a gas has a reservoir; give a state")),
            (SideKind::Reservoir, true) => {
                let table = Mixture::table(
                    node,
                    &["kind", "pressure", "density", "temperature", "absorbs"],
                    self.equations,
                )?;
                Ok(Beyond::Reservoir {
                    absorbs: table.optional("absorbs", Node::flag)?,
                    pressure: self.positive(table.require("pressure", "1e6")?)?,
                    density: self.density(&table, ["temperature", "293"])?,
                    mixture: Mixture::read(&table, node, self.equations, self.dimensions, self.scope)?,
                })
            }
            (SideKind::NoSlip, _) => {
                NoSlip::read(node, self.is_viscous, self.dimensions, self.scope).map(Beyond::NoSlip)
            }
            (SideKind::Wall, _) => Table::new(node, &["kind"]).map(|_| Beyond::Wall),
            (SideKind::Outflow | SideKind::Outlet, _) => Table::new(node, &["kind"]).map(|_| Beyond::Outflow),
        }
    }

    /// If an opening's table gives neither, the error names the `usual` key with an example.
    fn density(&mut self, table: &Table, [usual, example]: [&str; 2]) -> Result<Density> {
        let (node, is_temperature) = match (table.get("density"), temperature(table, self.equations)) {
            (Some(_), Some(node)) => {
                return Err(node.error(
                    "the pressure and the density give this; keep only one of density and temperature",
                ));
            }
            (Some(node), None) => (node, false),
            (None, Some(node)) => (node, true),
            (None, None) => (table.require(usual, example)?, true),
        };
        Ok(Density { formula: self.positive(node)?, is_temperature })
    }

    /// A constant is checked at once, and anything else wherever it is used.
    fn positive(&mut self, node: &Node) -> Result<Formula> {
        let formula = Formula::read(node, self.dimensions, self.scope)?;
        formula.expression.constant().map(|_| formula.positive(&[0.0; 3])).transpose()?;
        Ok(formula)
    }
}

fn is_word(node: &Node, word: &str) -> bool {
    node.text().is_some_and(|text| same_word(text, word))
}
