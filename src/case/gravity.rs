//! Gravity, and the state at rest that balances it.

use super::document::{Node, Value};
use super::geometry::components;
use super::initial::Start;
use super::message::{brief, quoted};
use super::rules::{Reader, Rules, Used};
use super::scope::Scope;
use super::state::{Formula, Formulas, place};
use crate::Result;
use crate::equations::Flux;
use crate::grid::Grid;

/// A state is in balance if its pressure changes by the gas's weight to within this share of it.
const TOLERANCE: f64 = 1e-6;
const ROUND_OFF: f64 = 1e-12;
/// The most lines along each axis, and segments on each line, where that is tried.
const LINES: usize = 128;
/// A segment is halved at most this often to find its weight, which pins down a jump in density.
const MOST_HALVINGS: u32 = 40;

/// The acceleration, by its components.
#[derive(Clone, Debug)]
pub(crate) struct Gravity {
    pub(super) formulas: Vec<Formula>,
}

impl Gravity {
    /// Zero without a `node`.
    pub(super) fn read(
        node: Option<&Node>,
        file: &Node,
        dimensions: usize,
        scope: &mut Scope,
    ) -> Result<Self> {
        let zero = file.child("equations.gravity", Value::Number(0.0));
        let read = |node: &Node| match Formula::read(node, dimensions, scope)? {
            formula if formula.expression.depends_on_time() => {
                Err(node.error("gravity may depend on x and y, but not on t"))
            }
            formula => {
                formula.expression.constant().map(|_| formula.value(&[0.0; 3])).transpose().map(|_| formula)
            }
        };
        Ok(Self {
            formulas: components(node.unwrap_or(&zero), dimensions)?
                .into_iter()
                .map(read)
                .collect::<Result<_>>()?,
        })
    }

    /// In 1D the second component is zero.
    pub fn at(&self, [x, y]: [f64; 2]) -> Result<[f64; 2]> {
        let mut gravity = [0.0; 2];
        for (component, formula) in gravity.iter_mut().zip(&self.formulas) {
            *component = formula.value(&[x, y, 0.0])?;
        }
        Ok(gravity)
    }

    /// Its value, if that is the same everywhere.
    pub fn constant(&self) -> Option<[f64; 2]> {
        self.formulas
            .iter()
            .all(|formula| formula.expression.constant().is_some())
            .then(|| self.at([0.0; 2]).ok())?
    }

    pub fn is_on(&self) -> bool {
        self.constant() != Some([0.0; 2])
    }
}

/// Reads `equations.equilibrium`. Without it, warns of a state that could be named there.
pub(super) fn equilibrium(
    node: Option<&Node>,
    gravity: &Gravity,
    grid: &Grid,
    flux: Flux,
    initial: &Rules<Start>,
    reader: &mut Reader,
) -> Result<Option<Used>> {
    let Some(node) = node else {
        let unnamed =
            initial.list.iter().filter_map(|rule| rule.outcome.state()).filter(|used| used.name.is_none());
        let mut states = reader.states.iter().chain(unnamed).filter(|_| gravity.is_on());
        if let Some(used) = states
            .find(|used| Atmosphere { state: &used.state, gravity, grid }.check(&used.state.node).is_ok())
        {
            let name =
                used.name.as_ref().map_or("..".into(), |name| toml::Value::from(name.as_str()).to_string());
            let cause = "this state balances gravity, but will drift by the scheme's error";
            reader.scope.warnings.push(
                used.state.node.locate(&format!("{cause}; set equations.equilibrium = {name} to keep it")),
            );
        }
        return Ok(None);
    };
    let used = reader.state(node)?;
    if (Atmosphere { state: &used.state, gravity, grid }).check(node)? && flux == Flux::Llf {
        let cause = "the density jumps, and `llf` would tie that jump to its place even when the gas moves";
        reader.scope.warnings.push(node.locate(&format!("{cause}; use scheme.flux = \"hllc\"")));
    }
    Ok(Some(used))
}

/// A state under gravity.
struct Atmosphere<'a> {
    state: &'a Formulas,
    gravity: &'a Gravity,
    grid: &'a Grid,
}

impl Atmosphere<'_> {
    /// Refuses, at `node`, a state that is not at rest and in balance. Returns whether its density jumps.
    fn check(&self, node: &Node) -> Result<bool> {
        let (dimensions, what) = (self.grid.dimensions, node.text().map_or("this state".into(), quoted));
        if self.state.depends_on_time() {
            return Err(node.error(&format!("{what} depends on t; name a state that does not")));
        }
        let cells = if dimensions == 1 { [LINES * 32, 1] } else { [LINES; 2] };
        let (lattice, mut jumps) = (Grid { cells, ..*self.grid }, false);
        let mut worst = (0.0, String::new());
        for axis in 0..dimensions {
            for line in 0..cells[1 - axis] {
                let point = |stretch: usize, xi: f64| {
                    let mut point = [lattice.position(1 - axis, line, 0.0); 2];
                    point[axis] =
                        lattice.position(axis, stretch, xi).clamp(lattice.lower[axis], lattice.upper[axis]);
                    point
                };
                for stretch in 0..cells[axis] {
                    let [from, middle @ [x, y], to] = [-1.0, 0.0, 1.0].map(|xi| point(stretch, xi));
                    let (here, length) = (|| place(&[x, y, 0.0], dimensions), to[axis] - from[axis]);
                    let state = self.state.conserved(&[x, y, 0.0])?;
                    if state[1..=dimensions].iter().any(|&momentum| momentum != 0.0) {
                        return Err(node.error(&format!("{what} moves{}; name a state at rest", here())));
                    }
                    let ([gx, gy], pressures) =
                        (self.gravity.at(middle)?, [self.pressure(from)?, self.pressure(to)?]);
                    let allowed = TOLERANCE * state[0] * libm::hypot(gx, gy) * length
                        + ROUND_OFF * pressures[0].max(pressures[1]);
                    let residual = pressures[1]
                        - pressures[0]
                        - self.weight(axis, [from, to], 0.01 * allowed, 0, &mut jumps)?;
                    if residual.abs() > allowed && residual.abs() / length > worst.0 {
                        let (name, size) = (["x", "y"][axis], residual / length);
                        worst = (
                            size.abs(),
                            format!("dp/d{name} − density × gravity is {}{}", brief(size), here()),
                        );
                    }
                }
                let ends = [self.pressure(point(0, -1.0))?, self.pressure(point(cells[axis] - 1, 1.0))?];
                if self.grid.periodic[axis]
                    && worst.0 == 0.0
                    && (ends[1] / ends[0] - 1.0).abs() > 1e3 * ROUND_OFF
                {
                    let ([x, y], jump) = (point(0, -1.0), brief(ends[0] - ends[1]));
                    worst = (
                        f64::MIN_POSITIVE,
                        format!(
                            "its pressure jumps by {jump} across the periodic side{}",
                            place(&[x, y, 0.0], dimensions)
                        ),
                    );
                }
                // One line is enough to tell, and to point to the worst place on it.
                if worst.0 > 0.0 {
                    let cause = format!("{what} does not balance gravity: {}", worst.1);
                    return Err(node.error(&format!("{cause}; correct the state or equations.gravity")));
                }
            }
        }
        Ok(jumps)
    }

    fn pressure(&self, [x, y]: [f64; 2]) -> Result<f64> {
        self.state.positive(self.grid.dimensions + 1, &[x, y, 0.0])
    }

    /// ∫ ρ g between two points, by Simpson's rule on ever shorter segments.
    fn weight(
        &self,
        axis: usize,
        [from, to]: [[f64; 2]; 2],
        error: f64,
        depth: u32,
        jumps: &mut bool,
    ) -> Result<f64> {
        let point = |share: f64| [0, 1].map(|axis| from[axis] + share * (to[axis] - from[axis]));
        let (mut densities, mut forces) = ([0.0; 5], [0.0; 5]);
        for n in 0..5 {
            let at @ [x, y] = point(0.25 * n as f64);
            densities[n] = self.state.positive(0, &[x, y, 0.0])?;
            forces[n] = densities[n] * self.gravity.at(at)?[axis] * (to[axis] - from[axis]);
        }
        let coarse = (forces[0] + 4.0 * forces[2] + forces[4]) / 6.0;
        let fine = (forces[0] + 4.0 * (forces[1] + forces[3]) + 2.0 * forces[2] + forces[4]) / 12.0;
        if (fine - coarse).abs() <= error || depth == MOST_HALVINGS {
            // No smooth density changes by a thousandth within a millionth of the domain.
            *jumps |= depth > 12 && (densities[4] / densities[0] - 1.0).abs() > 1e-3;
            return Ok(fine);
        }
        let lower = self.weight(axis, [from, point(0.5)], error, depth + 1, jumps)?;
        Ok(lower + self.weight(axis, [point(0.5), to], error, depth + 1, jumps)?)
    }
}
