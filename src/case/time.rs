//! `[time]`: the scheme, its step, and their defaults.

use super::document::Node;
use super::keys::{Table, word};
use super::message::brief;
use super::scope::Scope;
use crate::Result;
use crate::grid::Geometry;
use crate::word::{Word, choice};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Time {
    pub end: f64,
    pub step: StepSize,
    pub max_steps: Option<u64>,
    pub scheme: TimeScheme,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum StepSize {
    /// Δt = cfl / max(λ_x/Δx + λ_y/Δy).
    Cfl(f64),
    Fixed(f64),
}

choice! {
    TimeScheme { Ssprk3 = "ssprk3", Ssprk54 = "ssprk54", Ssprk32 = "ssprk32", Ssprk43 = "ssprk43" }
}

impl TimeScheme {
    pub fn order(self) -> u32 {
        match self {
            Self::Ssprk32 => 2,
            Self::Ssprk3 | Self::Ssprk43 => 3,
            Self::Ssprk54 => 4,
        }
    }

    /// The largest cfl at which no Fourier mode of upwind DG for advection grows. With `ssprk32`
    /// above degree 1 some grow at any cfl.
    fn stability_limit(self, degree: usize) -> Option<f64> {
        let limits: &[f64] = match self {
            Self::Ssprk3 => &[1.256, 0.409, 0.209, 0.130, 0.089],
            Self::Ssprk54 => &[2.190, 0.662, 0.343, 0.215, 0.149],
            Self::Ssprk32 => &[2.0, 0.588],
            Self::Ssprk43 => &[2.0, 0.590, 0.306, 0.191, 0.132],
        };
        limits.get(degree).copied()
    }

    fn default_cfl(self, degree: usize, geometry: Geometry) -> f64 {
        let planar = match self {
            Self::Ssprk43 => [1.8, 0.55, 0.29, 0.18, 0.125][degree],
            Self::Ssprk32 if degree <= 1 => [1.8, 0.55][degree],
            _ => [0.9, 0.3, 0.18, 0.1, 0.07][degree],
        };
        if geometry == Geometry::Spherical { near_the_centre(planar, geometry) } else { planar }
    }
}

/// What is left of a planar `cfl`, since sound in the innermost cell has a faster mode. The shares are
/// the least of any scheme and degree, from the eigenvalues of the linearised update.
fn near_the_centre(cfl: f64, geometry: Geometry) -> f64 {
    match geometry.power() {
        0 => cfl,
        1 => (960.0 * cfl).round() / 1e3,
        _ => (700.0 * cfl).round() / 1e3,
    }
}

/// With `long_steps` the default is the scheme that goes furthest for its stages.
pub(super) fn read(
    table: &Table,
    degree: usize,
    geometry: Geometry,
    long_steps: bool,
    scope: &mut Scope,
) -> Result<Time> {
    let end = scope.positive(table.require("end", "1.0")?)?;
    let scheme = table.optional("scheme", word)?.unwrap_or(match (long_steps, degree) {
        (false, _) => TimeScheme::Ssprk3,
        (true, 1) => TimeScheme::Ssprk32,
        (true, _) => TimeScheme::Ssprk43,
    });
    if let Some(node) = table.get("scheme").filter(|_| scheme.stability_limit(degree).is_none()) {
        let cause = format!("at degree {degree} this lets some waves grow slowly, whatever the step");
        scope.warnings.push(node.locate(&format!("{cause}; ssprk43 does not")));
    }
    let max_steps = table.optional("max_steps", |node| scope.count(node))?.map(|steps| steps as u64);
    let step = match (table.get("cfl"), table.get("dt")) {
        (Some(_), Some(dt)) => return Err(dt.error("time.cfl sets the step too; keep only one of them")),
        (Some(cfl), None) => StepSize::Cfl(cfl_number(cfl, scheme, degree, geometry, scope)?),
        (None, Some(dt)) => {
            let advances = |dt: f64| dt > 0.0 && (max_steps.is_some() || end + dt > end);
            StepSize::Fixed(scope.checked(dt, "a positive step that can reach time.end", advances)?)
        }
        (None, None) => StepSize::Cfl(scheme.default_cfl(degree, geometry)),
    };
    Ok(Time { end, step, max_steps, scheme })
}

fn cfl_number(
    node: &Node,
    scheme: TimeScheme,
    degree: usize,
    geometry: Geometry,
    scope: &mut Scope,
) -> Result<f64> {
    let cfl = scope.checked(node, "a positive number of at least 1e-12", |cfl| cfl >= 1e-12)?;
    if let Some(limit) = scheme
        .stability_limit(degree)
        .map(|limit| near_the_centre(limit, geometry))
        .filter(|&limit| cfl > limit)
    {
        scope.warnings.push(node.locate(&format!(
            "{} is above the stability limit of {limit} for degree {degree} with {}; the default is {}",
            brief(cfl),
            scheme.word(),
            scheme.default_cfl(degree, geometry)
        )));
    }
    Ok(cfl)
}
