//! The files in `cases/`, built into the program.

use super::keys::same_word;
use super::message::{quoted, suggestion};
use crate::{Error, Result};

macro_rules! cases {
    ($($name:literal),+) => {
        [$(($name, include_str!(concat!("../../cases/", $name, ".toml")))),+]
    };
}

/// Each name with its file, whose first line is a comment that describes it.
#[rustfmt::skip]
pub(crate) const BUILT_IN: [(&str, &str); 39] = cases!(
    "sod", "lax", "blast", "shu-osher", "double-mach", "double-mach-sharp",
    "toro-1", "toro-2", "toro-3", "toro-4", "toro-5", "leblanc", "density-wave",
    "vortex", "sedov", "riemann-2d-3", "riemann-2d-6", "riemann-2d-12", "shock-vortex", "implosion",
    "kelvin-helmholtz", "rayleigh-taylor", "jet",
    "forward-step", "corner-diffraction", "sedov-sphere", "noh-sphere", "shock-bubble",
    "cylinder", "cone", "nozzle", "naca0012", "schardin",
    "helium-bubble", "viscous-shock-tube", "detonation",
    "advection", "burgers", "buckley-leverett"
);

/// The name may be in any letter case.
pub(super) fn built_in(name: &str) -> Option<(&'static str, &'static str)> {
    BUILT_IN.into_iter().find(|case| same_word(case.0, name))
}

/// The file of a built-in case.
pub(crate) fn built_in_text(name: &str) -> Result<&'static str> {
    built_in(name).map(|case| case.1).ok_or_else(|| {
        let fix = suggestion(name, BUILT_IN.map(|case| case.0));
        Error::Input(format!("there is no built-in case {}; {fix}", quoted(name)))
    })
}
