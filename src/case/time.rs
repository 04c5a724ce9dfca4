//! `[time]`: the scheme, its step, and their defaults.

use super::document::Node;
use super::keys::{Table, word};
use super::message::brief;
use super::scope::Scope;
use super::sections::has_sharp_defaults;
use crate::Result;
use crate::equations::{Equations, Flux};
use crate::grid::{Geometry, Grid};
use crate::indicator::IndicatorKind;
use crate::limiter::Scheme;
use crate::word::{Word, choice};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Time {
    pub end: f64,
    pub step: StepSize,
    pub max_steps: Option<u64>,
    pub scheme: TimeScheme,
    /// The share of its largest value to which the residual must fall.
    pub steady: Option<f64>,
    /// The rate λ/Δx of a wave that allows the same step as a mode that decays at a rate of 1.
    pub decay_weight: f64,
    /// Whether the case has a term that the one-step scheme cannot predict.
    pub needs_stages: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum StepSize {
    /// Δt = cfl / max(λ_x/Δx + λ_y/Δy).
    Cfl(f64),
    Fixed(f64),
}

choice! {
    TimeScheme { Ssprk3 = "ssprk3", Ssprk54 = "ssprk54", Ssprk32 = "ssprk32", Ssprk43 = "ssprk43", Hancock = "hancock" }
}

/// What the longest stable step depends on.
#[derive(Clone, Copy)]
struct Space {
    degree: usize,
    geometry: Geometry,
    /// Lax and Friedrichs's flux damps a gas's slow waves as it does the fastest, and a prediction cannot foresee that.
    damps_all_waves: bool,
    /// In a gas on cells that are about square, neither axis takes up the whole of a Courant number.
    shares_courant: bool,
}

impl TimeScheme {
    pub fn order(self) -> u32 {
        match self {
            Self::Ssprk32 | Self::Hancock => 2,
            Self::Ssprk3 | Self::Ssprk43 => 3,
            Self::Ssprk54 => 4,
        }
    }

    /// The default cfl in planar geometry, and the largest at which no Fourier mode of upwind DG for advection grows. With
    /// `ssprk32` above degree 1 some grow at any cfl. The limits of `hancock` are the least of all flows of a gas, and of subcells.
    fn courant_numbers(self, space: Space) -> (f64, Option<f64>) {
        let usual = [0.9, 0.3, 0.18, 0.1, 0.07];
        let (defaults, limits): (_, &[f64]) = match self {
            Self::Ssprk3 => (usual, &[1.256, 0.409, 0.209, 0.130, 0.089]),
            Self::Ssprk54 => (usual, &[2.190, 0.662, 0.343, 0.215, 0.149]),
            Self::Ssprk32 => ([1.8, 0.55, 0.18, 0.1, 0.07], &[2.0, 0.588]),
            Self::Ssprk43 => ([1.8, 0.55, 0.29, 0.18, 0.125], &[2.0, 0.590, 0.306, 0.191, 0.132]),
            Self::Hancock if space.damps_all_waves && space.degree == 1 => return (0.24, Some(0.26)),
            Self::Hancock if space.shares_courant && space.degree == 1 => return (0.48, Some(0.485)),
            Self::Hancock => ([0.9, 0.45, 0.155, 0.09, 0.06], &[1.0, 0.47, 0.165, 0.1, 0.065]),
        };
        (defaults[space.degree], limits.get(space.degree).copied())
    }

    /// The longest step for a mode that decays at a rate of 1, with a twentieth to spare.
    fn decay_limit(self) -> f64 {
        0.95 * match self {
            Self::Ssprk3 => 2.51,
            Self::Ssprk32 => 4.51,
            Self::Ssprk43 => 5.14,
            Self::Ssprk54 => 5.33,
            Self::Hancock => 2.0,
        }
    }

    fn stability_limit(self, space: Space) -> Option<f64> {
        self.courant_numbers(space).1
    }

    fn default_cfl(self, space @ Space { geometry, .. }: Space) -> f64 {
        let (planar, _) = self.courant_numbers(space);
        let has_room = geometry != Geometry::Spherical && self != Self::Hancock;
        if has_room { planar } else { self.near_the_centre(planar, geometry) }
    }

    /// What is left of a planar `cfl`, since sound in the innermost cell has a faster mode. The shares are
    /// the least of any degree, from the eigenvalues of the linearised update.
    fn near_the_centre(self, cfl: f64, geometry: Geometry) -> f64 {
        let thousandths = match (geometry.power(), self) {
            (0, _) => return cfl,
            (1, Self::Hancock) => 750.0,
            (_, Self::Hancock) => 400.0,
            (1, _) => 960.0,
            _ => 700.0,
        };
        (thousandths * cfl).round() / 1e3
    }
}

/// The default is the scheme that goes furthest for its cost, unless the paper's settings are used. A step
/// that the case sets is taken to be meant for Runge–Kutta, which allows a longer one. The one-step scheme is
/// the slower where the flux damps all waves.
fn default_scheme(scheme: &Scheme, indicator: IndicatorKind, space: Space, needs_stages: bool) -> TimeScheme {
    match (has_sharp_defaults(scheme, indicator), scheme.degree) {
        (_, 1) if scheme.has_subcells() && !needs_stages && !space.damps_all_waves => TimeScheme::Hancock,
        (false, _) => TimeScheme::Ssprk3,
        (true, 1) => TimeScheme::Ssprk32,
        (true, _) => TimeScheme::Ssprk43,
    }
}

/// `unpredicted` names a term of the case that the one-step scheme cannot predict.
pub(super) fn read(
    table: &Table,
    unpredicted: Option<&str>,
    (equations, scheme, indicator): (&Equations, &Scheme, IndicatorKind),
    grid: &Grid,
    scope: &mut Scope,
) -> Result<Time> {
    let (degree, has_own_step) = (scheme.degree, table.get("cfl").or(table.get("dt")).is_some());
    let is_planar_gas = equations.is_gas() && grid.dimensions == 2 && grid.geometry.power() == 0;
    let space = Space {
        degree,
        geometry: grid.geometry,
        damps_all_waves: equations.is_gas() && scheme.flux == Flux::Llf,
        shares_courant: is_planar_gas && (0.25..=4.0).contains(&(grid.spacing(0) / grid.spacing(1))),
    };
    let end = scope.positive(table.require("end", "1.0")?)?;
    let scheme = table.optional("scheme", word)?.unwrap_or(default_scheme(
        scheme,
        indicator,
        space,
        has_own_step || unpredicted.is_some(),
    ));
    if let Some((node, term)) = table.get("scheme").zip(unpredicted).filter(|_| scheme == TimeScheme::Hancock)
    {
        return Err(node.error(&format!(
            "hancock would be of first order with {term}; use a Runge-Kutta scheme, or remove this"
        )));
    }
    if let Some(node) = table.get("scheme").filter(|_| scheme.stability_limit(space).is_none()) {
        let cause = format!("at degree {degree} this lets some waves grow slowly, whatever the step");
        scope.warnings.push(node.locate(&format!("{cause}; ssprk43 does not")));
    }
    let max_steps = table.optional("max_steps", |node| scope.count(node))?.map(|steps| steps as u64);
    let step = match (table.get("cfl"), table.get("dt")) {
        (Some(_), Some(dt)) => return Err(dt.error("time.cfl sets the step too; keep only one of them")),
        (Some(cfl), None) => StepSize::Cfl(cfl_number(cfl, scheme, space, scope)?),
        (None, Some(dt)) => {
            let advances = |dt: f64| dt > 0.0 && (max_steps.is_some() || end + dt > end);
            StepSize::Fixed(scope.checked(dt, "a positive step that can reach time.end", advances)?)
        }
        (None, None) => StepSize::Cfl(scheme.default_cfl(space)),
    };
    let steady = table.optional("steady", |node| {
        scope.checked(node, "a number between 0 and 1, such as 1e-6", |share| share > 0.0 && share < 1.0)
    })?;
    // A lower Courant number shortens the viscous step too, but a higher one does not lengthen it.
    let cfl = match step {
        StepSize::Cfl(cfl) => cfl.max(scheme.default_cfl(space)),
        StepSize::Fixed(_) => scheme.default_cfl(space),
    };
    Ok(Time {
        end,
        step,
        max_steps,
        scheme,
        steady,
        decay_weight: cfl / scheme.decay_limit(),
        needs_stages: unpredicted.is_some(),
    })
}

fn cfl_number(
    node: &Node,
    scheme: TimeScheme,
    space @ Space { degree, geometry, .. }: Space,
    scope: &mut Scope,
) -> Result<f64> {
    let cfl = scope.checked(node, "a positive number of at least 1e-12", |cfl| cfl >= 1e-12)?;
    if let Some(limit) = scheme
        .stability_limit(space)
        .map(|limit| scheme.near_the_centre(limit, geometry))
        .filter(|&limit| cfl > limit)
    {
        scope.warnings.push(node.locate(&format!(
            "{} is above the stability limit of {limit} for degree {degree} with {}; the default is {}",
            brief(cfl),
            scheme.word(),
            scheme.default_cfl(space)
        )));
    }
    Ok(cfl)
}
