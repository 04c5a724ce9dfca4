//! The viscous fluxes through a rank's faces at boundaries, bodies and mortars, and the viscous limit on the step.

use std::time::Instant;

use super::mesh::patches::{BodyFace, Mesh};
use super::stages::Stages;
use crate::basis::{Basis, Row};
use crate::case::{Case, Viscosity, WallState};
use crate::grid::{Field, Marks};
use crate::scheme::{Contact, Edge, EdgeFluxes, FaceList, WallFlux, edge_fluxes};
use crate::{Error, Result};

pub(super) struct ViscousEdges {
    case: Case,
    nodes: Row,
    kernel: Box<dyn EdgeFluxes>,
    /// The values of one face.
    size: usize,
    /// Those to solid cells come first, and then those to cut cells.
    bodies: Vec<BodyFace>,
    /// The faces of `bodies`, then those at the boundaries, and then the rank's own at each mortar.
    pub faces: FaceList,
    /// Room for the three faces of a mortar.
    mortar: Vec<f64>,
    /// The first in the formulas of a body's wall.
    pub error: Option<Error>,
}

impl ViscousEdges {
    pub fn new(case: &Case, viscosity: &Viscosity) -> Self {
        let size = 2 * (case.grid.dimensions + 1) * case.points_per_cell() / (case.scheme.degree + 1);
        Self {
            case: case.clone(),
            nodes: Basis::new(case.scheme.degree).nodes,
            kernel: edge_fluxes(case, viscosity),
            size,
            bodies: Vec::new(),
            faces: FaceList::default(),
            mortar: vec![0.0; 3 * size],
            error: None,
        }
    }

    /// Finds the faces of a field on a new mesh.
    pub fn follow(&mut self, mesh: &Mesh, field: &Field) {
        self.bodies = mesh.body_faces(&self.case, field).collect();
        self.bodies.sort_by_key(|face| face.is_cut);
        let outer = (0..4).flat_map(|edge| mesh.links.outer[edge].iter().map(move |cell| (cell.place, edge)));
        let mortars = (0..2).flat_map(|axis| {
            mesh.links.mortars[axis].iter().flat_map(move |mortar| {
                mortar
                    .own_cells()
                    .map(move |cell| (mortar.cells[cell], 2 * axis + (mortar.side ^ cell.min(1))))
            })
        });
        self.faces = FaceList::new(
            self.bodies.iter().map(|face| (face.place, face.edge)).chain(outer).chain(mortars),
            self.size,
        );
    }

    /// Writes the `values` of a face to a solid cell at a time.
    fn at_wall(
        &self,
        fields: (&Field, &Marks),
        face: &BodyFace,
        time: f64,
        values: &mut [f64],
    ) -> Result<()> {
        let (grid, axis, side, mut result) = (&self.case.grid, face.edge / 2, face.edge % 2, Ok(()));
        let body = &self.case.solids.bodies[face.body];
        let mut contact = |line: usize| {
            let point = [0, 1].map(|own| {
                grid.position(
                    own,
                    face.cell[own],
                    if own == axis { [-1.0, 1.0][side] } else { self.nodes[line] },
                )
            });
            let wall = body.wall_at(point, time).unwrap_or_else(|error| {
                result = Err(error);
                None
            });
            // Only the part of its velocity counts that lies along the wall.
            let along = |wall: WallState| WallState {
                velocity: [0, 1].map(|own| if own == axis { 0.0 } else { wall.velocity[own] }),
                ..wall
            };
            (if face.is_cut { Contact::Open } else { Contact::of_wall(wall.map(along)) }, point)
        };
        self.kernel.at_boundary(
            fields,
            Edge { place: face.place, axis, side, halvings: 0 },
            &mut contact,
            values,
        );
        result
    }

    /// What the latest stage has given to each line of the faces to solid cells in 2D.
    pub fn on_walls(&self) -> impl Iterator<Item = WallFlux> {
        self.bodies
            .iter()
            .zip(self.faces.values.chunks_exact(self.size))
            .take_while(|(face, _)| !face.is_cut)
            .flat_map(|(face, values)| wall_fluxes(face, values))
    }

    /// The same for a state at a time. A faulty formula is left for a stage to meet.
    pub fn on_walls_of(&self, fields: (&Field, &Marks), time: f64) -> Vec<WallFlux> {
        let (mut values, mut fluxes) = (vec![0.0; self.size], Vec::new());
        for face in self.bodies.iter().take_while(|face| !face.is_cut) {
            _ = self.at_wall(fields, face, time, &mut values);
            fluxes.extend(wall_fluxes(face, &values));
        }
        fluxes
    }
}

fn wall_fluxes(face: &BodyFace, values: &[f64]) -> impl Iterator<Item = WallFlux> {
    let factor = [0.5, -0.5][face.edge % 2];
    values.as_chunks().0.iter().map(move |&[u, v, _, x, y, energy]| WallFlux {
        force: [factor * x, factor * y],
        heat: factor * (energy - 0.5 * (u * x + v * y)),
    })
}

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
