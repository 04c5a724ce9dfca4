//! The files `surface-NAME.csv`, which hold the gas along each body's walls.

use std::io::Write;
use std::path::Path;

use crate::Result;
use crate::case::Case;
use crate::output::{self, names};
use crate::solver::SurfacePoint;

/// `surfaces` are from [`crate::Simulation::surfaces`].
pub(super) fn write_surfaces(folder: &Path, case: &Case, surfaces: &[Vec<SurfacePoint>]) -> Result<()> {
    for (body, pieces) in case.solids.bodies.iter().zip(surfaces) {
        output::replace(&folder.join(names::surface(&body.name)), |out| {
            writeln!(
                out,
                "{}{}",
                names::SURFACE_HEADER,
                if case.viscosity.is_some() { ",shear,heat_flux" } else { "" }
            )?;
            pieces.iter().try_for_each(|&SurfacePoint { wall, point, gas, viscous }| {
                let length = libm::hypot(wall.normal[0], wall.normal[1]);
                let normal = wall.normal.map(|part| 0.0 - part / length);
                // The rows run with the gas on their left.
                let more = case
                    .viscosity
                    .as_ref()
                    .map(|_| [viscous.force[0] * normal[1] - viscous.force[1] * normal[0], viscous.heat]);
                let numbers = point
                    .into_iter()
                    .chain(normal)
                    .chain([length])
                    .chain(gas)
                    .chain(more.into_iter().flatten());
                writeln!(out, "{}", numbers.map(|number| format!("{number:?}")).collect::<Vec<_>>().join(","))
            })
        })?;
    }
    Ok(())
}
