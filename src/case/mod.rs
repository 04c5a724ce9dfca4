//! The case file: reading, checking and evaluating it.

mod adapt;
mod columns;
mod deposit;
mod document;
mod duration;
mod exact;
mod expression;
mod gases;
mod geometry;
mod gravity;
mod idle;
mod initial;
mod keys;
mod law;
mod library;
mod local;
mod message;
mod names;
mod outline;
mod overrides;
mod pace;
mod probes;
mod resolved;
mod rules;
mod scope;
mod sections;
mod sides;
mod solid;
mod source;
mod state;
#[cfg(test)]
mod tests;
mod text;
mod time;
mod trial;
mod viscosity;

use std::path::{Path, PathBuf};
use std::sync::Arc;

pub(crate) use adapt::Adapt;
pub(crate) use columns::{ColumnChoice, ColumnChoices, MOMENTA, VELOCITIES};
pub(crate) use deposit::Deposit;
use document::Node;
pub(crate) use duration::parse_duration;
use exact::{Exact, Problem};
pub(crate) use expression::{BATCH, Machine};
use gravity::Gravity;
use initial::Start;
pub(crate) use initial::{DataFile, Initial};
use keys::Table;
pub(crate) use keys::same_word;
pub(crate) use library::{BUILT_IN, built_in_text};
pub(crate) use local::Local;
pub(crate) use message::{brief, nearest, quoted};
pub(crate) use pace::{just_after, just_before};
pub(crate) use probes::Probe;
use rules::{Reader, Rules, Used};
use scope::Scope;
use sections::Output;
pub(crate) use sides::Condition;
use sides::SideRules;
use solid::Solids;
pub(crate) use solid::Surface;
pub(crate) use source::Source;
use text::CaseText;
pub(crate) use text::decode;
pub(crate) use time::{StepSize, Time, TimeScheme};
pub(crate) use viscosity::{Viscosity, WallState};

use crate::body::CutGeometry;
use crate::equations::{Equations, MAX_VARIABLES, State, Values};
use crate::grid::{Geometry, Grid, Metric};
use crate::indicator::IndicatorSettings;
use crate::limiter::{Allowed, LimiterKind, Scheme, TransferLimiter};
use crate::parallel::Comm;
use crate::word::Word;
use crate::{Error, Result};

/// A problem and the method to solve it with, read from a case file and checked.
#[derive(Clone, Debug)]
pub struct Case {
    pub(crate) name: String,
    pub(crate) equations: Equations,
    pub(crate) gravity: Gravity,
    pub(crate) viscosity: Option<Viscosity>,
    pub(crate) source: Option<Source>,
    /// The finest, if it adapts.
    pub(crate) grid: Grid,
    pub(crate) adapt: Option<Adapt>,
    pub(crate) time: Time,
    pub(crate) scheme: Scheme,
    pub(crate) indicator: IndicatorSettings,
    pub(crate) output: Output,
    pub(crate) deposits: Vec<Deposit>,
    pub(crate) solids: Solids,
    pub(crate) probes: Vec<Probe>,

    equilibrium: Option<Used>,
    initial: Rules<Start>,
    /// What the paths in those are relative to.
    folder: PathBuf,
    boundaries: SideRules,
    exact: Option<Exact>,
    /// The file with the settings applied.
    document: Node,
    resolved: String,
    warnings: Vec<String>,
}

impl Case {
    /// Reads the file at a path, or else the built-in case of that name, and logs any warnings.
    ///
    /// Each setting is `KEY=VALUE`, as for `--set`.
    pub fn load(case: impl AsRef<Path>, settings: &[impl AsRef<str>]) -> Result<Self> {
        Self::from_source(CaseText::read(case.as_ref())?, settings)
    }

    /// Reads the text of a case file, with settings as for [`Case::load`]. It logs nothing, and its
    /// paths are relative to the working directory.
    pub fn parse(text: &str, settings: &[impl AsRef<str>]) -> Result<Self> {
        Self::build("case".into(), PathBuf::new(), Node::parse(text, "case file")?, settings)
    }

    /// Reads the case that a snapshot holds. One that names no limiter comes from a release that
    /// had only the moment limiter, and one that names no surface from one that had only staircases.
    pub(crate) fn stored(text: &str) -> Result<Self> {
        Self::parse(text, &[""; 0])?
            .preferring(["scheme", "limiter"], LimiterKind::Moment)?
            .preferring_surface(Surface::Staircase)
    }

    /// This case with a choice for a section's key, and the defaults that go with that, unless it sets the key itself.
    pub(crate) fn preferring(&self, [section, key]: [&'static str; 2], choice: impl Word) -> Result<Self> {
        let is_named = Table::file(&self.document)?.section(section)?.get(key).is_some();
        if is_named { Ok(self.clone()) } else { self.with(&[format!("{section}.{key}={}", choice.word())]) }
    }

    /// The same for `scheme.surface`, if that would change anything.
    pub(crate) fn preferring_surface(self, surface: Surface) -> Result<Self> {
        let is_settled = self.solids.surface() == surface || surface == Surface::Cut;
        if is_settled { Ok(self) } else { self.preferring(["scheme", "surface"], surface) }
    }

    /// Collective: rank 0 reads the file, and all ranks parse the same text.
    pub(crate) fn load_shared(comm: &Comm, case: &Path, settings: &[String]) -> Result<Self> {
        comm.agree(Self::from_source(CaseText::read_shared(comm, case)?, settings))
    }

    /// This case with further settings. It logs nothing.
    pub(crate) fn with(&self, settings: &[impl AsRef<str>]) -> Result<Self> {
        Self::build(self.name.clone(), self.folder.clone(), self.document.clone(), settings)
    }

    fn from_source(source: CaseText, settings: &[impl AsRef<str>]) -> Result<Self> {
        let case =
            Self::build(source.name, source.folder, Node::parse(&source.text, &source.label)?, settings)?;
        case.warnings.iter().for_each(|warning| log::warn!("{warning}"));
        Ok(case)
    }

    fn build(
        name: String,
        folder: PathBuf,
        mut document: Node,
        settings: &[impl AsRef<str>],
    ) -> Result<Self> {
        settings.iter().try_for_each(|setting| overrides::apply(&mut document, setting.as_ref()))?;
        let file = Table::file(&document)?;
        let (constants, law) = (file.named("constants")?, file.section("equations")?);
        let gamma = &law::gamma(&law, &document);
        let formulas = file.named("formulas")?;
        let mut scope = Scope::new(constants, formulas)?;
        scope.define_gamma(gamma);
        let mut grid = geometry::grid(&file.section("grid")?, &mut scope)?;
        scope.define_grid(&grid);
        let mut equations = law::equations(&law, gamma, grid.dimensions, &mut scope)?;
        gases::read(&file, &law, &mut equations, grid.dimensions, &mut scope)?;
        scope.define_state(Local::of_state(&equations, grid.dimensions));
        let [gravity, equilibrium] =
            ["gravity", "equilibrium"].map(|key| law::of_gas(&law, key, &equations, &mut scope));
        let gravity = Gravity::read(gravity, &document, grid.dimensions, &mut scope)?;
        let indicator = sections::indicator(&file.section("indicator")?, &equations, &mut scope)?;
        let adapt = adapt::read(&file.section("grid")?, &grid, indicator.kind, &mut scope)?;
        let scheme = sections::scheme(
            &file.section("scheme")?,
            &equations,
            indicator.kind,
            equilibrium.is_some(),
            &mut scope,
        )?;
        let viscosity = Viscosity::read(&law, (&equations, &grid, &scheme), &mut scope)?;
        let source = file
            .optional("source", |node| Source::read(node, &equations, grid.dimensions, &mut scope))?
            .flatten();
        let unpredicted =
            viscosity.as_ref().map(|_| "equations.viscosity").or(source.as_ref().map(|_| "[source]"));
        let time = time::read(
            &file.section("time")?,
            unpredicted,
            (&equations, &scheme, indicator.kind),
            &grid,
            &mut scope,
        )?;
        let output = sections::output(&file.section("output")?, time.end, &mut scope)?;

        if let Some(node) =
            file.section("scheme")?.get("bounds").filter(|_| grid.geometry != Geometry::Planar)
        {
            return Err(node.error("in round geometry a flow gathers u, so no bounds hold; remove this"));
        }
        let mut solids = file
            .optional("solid", |node| {
                Solids::read(node, (&equations, viscosity.is_some()), grid.dimensions, &folder, &mut scope)
            })?
            .unwrap_or_default();

        let mut reader = Reader::new(
            &file,
            (&equations, viscosity.is_some()),
            scheme.bounds,
            grid.dimensions,
            &mut scope,
        )?;
        let initial = reader.initial(&file)?;
        let boundaries = reader.boundaries(&file.section("boundary")?, &grid, &solids, &document)?;
        grid.periodic = [0, 1].map(|axis| axis < grid.dimensions && boundaries[axis].is_none());
        if solids.are_cut(file.section("scheme")?.get("surface"), &scheme, grid.dimensions)? {
            solids.cut = Some(Arc::new(CutGeometry::new(solids.shapes.clone(), &grid, scheme.degree)));
        }
        let probes = file
            .section("output")?
            .optional("probes", |node| probes::read(node, (&grid, scheme.degree), &solids, reader.scope))?;
        let equilibrium =
            gravity::equilibrium(equilibrium, &gravity, &grid, scheme.flux, &initial, &mut reader)?;
        let deposits = file
            .optional("deposit", |node| deposit::read(node, &equations, &grid, reader.scope))?
            .unwrap_or_default();
        let problem = Problem {
            equations: &equations,
            other_term: gravity.is_on().then_some("gravity").or(unpredicted),
            has_deposits: !deposits.is_empty(),
            solids: &solids.shapes,
            grid: &grid,
            end: time.end,
            initial: &initial,
        };
        let exact = Exact::read(&file.section("exact")?, &problem, &mut reader)?;
        let states = reader.finish();
        let constants = scope.finish(constants)?;

        let mut case = Self {
            name,
            equations,
            gravity,
            viscosity,
            source,
            grid,
            adapt,
            time,
            scheme,
            indicator,
            output,
            deposits,
            solids,
            probes: probes.unwrap_or_default(),
            folder,
            equilibrium,
            initial,
            boundaries,
            exact,
            document: document.clone(),
            resolved: String::new(),
            warnings: scope.warnings,
        };
        case.resolved = resolved::write(&case, &constants, formulas, &states);
        Ok(case)
    }

    /// A complete case file, with settings and defaults included, that reads back to the same bits.
    pub(crate) fn resolved(&self) -> &str {
        &self.resolved
    }

    /// `equations.gravity`, as the resolved case has it.
    pub(crate) fn gravity_text(&self) -> String {
        resolved::gravity(self)
    }

    /// The conditions of `[[solid]]`, likewise.
    pub(crate) fn solids_text(&self) -> String {
        resolved::solids(self)
    }

    /// The sections `[[gas]]`, likewise.
    pub(crate) fn gases_text(&self) -> String {
        resolved::gases_text(self)
    }

    /// See [`crate::equations::Law::ENERGY`].
    pub(crate) fn energy(&self) -> usize {
        self.equations.energy()
    }

    pub(crate) fn tracers(&self) -> usize {
        self.equations.tracers.len()
    }

    /// The law's, and then the tracers.
    pub(crate) fn all_variables(&self) -> usize {
        self.variables() + self.tracers()
    }

    pub(crate) fn points_per_cell(&self) -> usize {
        (self.scheme.degree + 1).pow(self.grid.dimensions as u32)
    }

    pub(crate) fn values_per_cell(&self) -> usize {
        self.all_variables() * self.points_per_cell()
    }

    pub(crate) fn metric(&self) -> Metric {
        Metric::new(&self.grid, self.scheme.degree)
    }

    /// The law's own.
    pub(crate) fn variables(&self) -> usize {
        self.equations.variables()
    }

    /// The states that a point may take.
    pub(crate) fn allowed(&self) -> Allowed {
        let bounds = self.scheme.bounds.unwrap_or([f64::NEG_INFINITY, f64::INFINITY]);
        match self.equations.is_gas() {
            true if self.equations.is_mixture() => {
                Allowed::Mixture(self.energy(), self.equations.least_capacity())
            }
            true => Allowed::Gas(self.energy()),
            false => Allowed::Between(bounds),
        }
    }

    /// What keeps cells to those states.
    pub(crate) fn transfer_limiter(&self) -> TransferLimiter {
        TransferLimiter::new(
            self.allowed(),
            &self.grid,
            self.scheme.degree,
            [self.variables(), self.tracers()],
        )
    }

    /// The conserved variables of the equilibrium, if the case names one.
    pub(crate) fn equilibrium_state(&self, [x, y]: [f64; 2]) -> Option<Result<State<f64>>> {
        self.equilibrium.as_ref().map(|used| used.state.conserved(&[x, y, 0.0]))
    }

    /// The equilibrium's density in the middle of the domain, as a unit.
    pub(crate) fn usual_density(&self) -> f64 {
        let middle = [0, 1].map(|axis| 0.5 * (self.grid.lower[axis] + self.grid.upper[axis]));
        self.equilibrium_state(middle).and_then(Result::ok).map_or(1.0, |state| state[0])
    }

    pub(crate) fn has_equilibrium(&self) -> bool {
        self.equilibrium.is_some()
    }

    pub(crate) fn has_exact(&self) -> bool {
        self.exact.is_some()
    }

    /// Those of [`Equations::shown_names`] that the exact solution has.
    pub(crate) fn exact_names(&self) -> Vec<&'static str> {
        match self.exact {
            Some(Exact::State(_)) => self.equations.shown_names(),
            _ => self.equations.names().primitive.into(),
        }
    }

    /// Their values.
    pub(crate) fn exact_shown(&self, point: [f64; 2], t: f64) -> Result<Values> {
        let exact = self
            .exact
            .as_ref()
            .ok_or_else(|| Error::Input(format!("{} has no [exact] section", self.name)))?;
        let mut values = Values::default();
        values[..MAX_VARIABLES].copy_from_slice(&exact.primitive(point, t)?);
        if let Some(fractions) = exact.fractions(point, t).transpose()? {
            values[self.variables()..][..fractions.len()].copy_from_slice(&fractions);
        }
        Ok(self.equations.shown(values))
    }
}
