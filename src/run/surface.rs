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
            writeln!(out, "{}", names::SURFACE_HEADER)?;
            pieces.iter().try_for_each(|&SurfacePoint { wall, point: [x, y], gas: [density, u, v, pressure, temperature] }| {
                let length = libm::hypot(wall.normal[0], wall.normal[1]);
                let [normal_x, normal_y] = wall.normal.map(|part| 0.0 - part / length);
                writeln!(out, "{x:?},{y:?},{normal_x:?},{normal_y:?},{length:?},{density:?},{u:?},{v:?},{pressure:?},{temperature:?}")
            })
        })?;
    }
    Ok(())
}
