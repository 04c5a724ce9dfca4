//! The viscous fluxes through a rank's faces at boundaries, bodies and mortars, and the viscous limit on the step.

use crate::basis::{Basis, Row};
use crate::case::{Case, Viscosity, WallState};
use crate::grid::{Field, Marks};
use crate::scheme::{Contact, Edge, EdgeFluxes, FaceList, WallFlux, edge_fluxes};
use crate::solver::mesh::patches::{BodyFace, Mesh};
use crate::{Error, Result};

pub(in crate::solver) struct ViscousEdges {
    pub(super) case: Case,
    nodes: Row,
    pub(super) kernel: Box<dyn EdgeFluxes>,
    /// The values of one face.
    pub(super) size: usize,
    /// Those to solid cells come first, and then those to cut cells.
    pub(super) bodies: Vec<BodyFace>,
    /// The faces of `bodies`, then those at the boundaries, and then the rank's own at each mortar.
    pub faces: FaceList,
    /// Room for the three faces of a mortar.
    pub(super) mortar: Vec<f64>,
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
    pub(super) fn at_wall(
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
