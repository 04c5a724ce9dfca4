//! What the viscous terms add to a stage, outside its sweep.

use std::time::Instant;

use crate::Result;
use crate::case::Viscosity;
use crate::solver::stages::Stages;

impl Stages {
    /// Before an update whose boundaries are those of a `time`.
    pub fn solve_viscous_edges(&mut self, time: f64) {
        let Self { viscous: Some(edges), state, marks, mesh, boundaries, timings, .. } = self else { return };
        let (started, fields, size, mut values) =
            (Instant::now(), (&*state, &*marks), edges.size, std::mem::take(&mut edges.faces.values));
        let mut faces = values.chunks_exact_mut(size);
        for (face, values) in edges.bodies.iter().zip(&mut faces) {
            if let Err(error) = edges.at_wall(fields, face, time, values) {
                edges.error.get_or_insert(error);
            }
            // The flux to a cut cell comes with that cell's own.
            let count = edges.case.grid.dimensions + 1;
            values
                .chunks_exact_mut(2 * count)
                .filter(|_| face.is_cut)
                .for_each(|point| point[count..].fill(0.0));
        }
        boundaries.visit_contacts(|edge, contact| {
            edges.kernel.at_boundary(fields, edge, contact, faces.next().expect("each cell has a face"))
        });
        for (axis, mortar) in
            (0..2).flat_map(|axis| mesh.links.mortars[axis].iter().map(move |mortar| (axis, mortar)))
        {
            edges.kernel.at_mortar(fields, axis, mortar, &mut edges.mortar);
            mortar
                .own_cells()
                .zip(&mut faces)
                .for_each(|(cell, values)| values.copy_from_slice(&edges.mortar[cell * size..][..size]));
        }
        edges.faces.values = values;
        timings.update += started.elapsed();
    }

    /// The rank's largest μ/ρ, given its lowest `density`, once any cut cells are loaded.
    pub fn kinematic_viscosity(&mut self, viscosity: &Viscosity, density: f64) -> Result<f64> {
        if let Some(constant) = viscosity.constant() {
            return Ok(constant / density);
        }
        let diffusion = self.kernels.terms.diffusion.as_mut().expect("the gas is viscous");
        let plain = diffusion.kinematic_viscosity(&self.state, &self.mesh.sweep);
        let cut = self
            .cut
            .as_ref()
            .map_or(Ok(0.0), |cut| cut.state.kinematic_viscosity(cut.own_nodes().map(|it| it.0)));
        plain.and_then(|plain| Ok(plain.max(cut?))).map_err(|temperature| viscosity.fault(temperature))
    }
}
