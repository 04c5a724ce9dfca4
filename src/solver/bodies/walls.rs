//! The walls of a rank's cells, and the force that the gas exerts on them during a step.

use super::cells::CutCells;
use crate::basis::Basis;
use crate::body::{Point, Wall};
use crate::case::Case;
use crate::grid::{Field, Place};
use crate::parallel::ExactSum;
use crate::scheme::{FaceList, Step, WallFlux};
use crate::solver::mesh::patches::{BodyFace, Mesh};

/// The numbers of a body in `forces.csv`: the force along x and along y, and the moment about the origin.
pub(in crate::solver) const LOADS: usize = 3;

/// One line's part of a side between a plain cell and a solid one.
pub(in crate::solver) struct WholeWall {
    pub cell: [usize; 2],
    pub place: Place,
    pub edge: usize,
    pub line: usize,
    pub wall: Wall,
    pub point: Point,
    area: f64,
}

#[derive(Default)]
pub(in crate::solver) struct Walls {
    pub whole: Vec<WholeWall>,
    /// The sweep's fluxes through those.
    pub fluxes: FaceList,
    /// The time integral of the pressure on each of them and then on each wall of the cut cells, and that of one.
    impulses: Vec<f64>,
    duration: f64,
    /// The same for the viscous force on a unit area, if there is one.
    frictions: Vec<[f64; 2]>,
}

impl Walls {
    /// For a field on a mesh.
    pub fn new(case: &Case, mesh: &Mesh, field: &Field) -> Self {
        let (grid, basis, metric, mut whole) =
            (&case.grid, Basis::new(case.scheme.degree), case.metric(), Vec::new());
        for BodyFace { cell, place, edge, body, .. } in
            mesh.body_faces(case, field).filter(|face| !face.is_cut)
        {
            let (axis, side) = (edge / 2, edge % 2);
            let sign = [-1.0, 1.0][side];
            let point = |xi: f64| {
                [0, 1].map(|own| grid.position(own, cell[own], if own == axis { sign } else { xi }))
            };
            for line in 0..basis.points {
                let (length, mut normal) = (0.5 * basis.weights[line] * grid.spacing(1 - axis), [0.0; 2]);
                normal[axis] = sign * length;
                let mut ends = [line, line + 1].map(|line| point(basis.subcell_edge(line)));
                if (axis == 0) == (side == 0) {
                    ends.reverse();
                }
                let point = point(basis.nodes[line]);
                whole.push(WholeWall {
                    cell,
                    place,
                    edge,
                    line,
                    wall: Wall { ends, normal, body },
                    point,
                    area: metric.area(point[1]),
                });
            }
        }
        let edges = whole.iter().filter(|it| it.line == 0).map(|it| (it.place, it.edge));
        Self {
            fluxes: FaceList::new(edges, basis.points * case.all_variables()),
            whole,
            impulses: Vec::new(),
            duration: 0.0,
            frictions: Vec::new(),
        }
    }

    /// Takes in the pressures of a stage, with the weight that it has in the step.
    pub fn add_stage(&mut self, Step { dt, weight, .. }: Step, is_first: bool, cut: Option<&CutCells>) {
        let variables = self.fluxes.values.len() / self.whole.len().max(1);
        let whole = self
            .whole
            .iter()
            .enumerate()
            .map(|(n, it)| 0.5 * self.fluxes.values[n * variables + 1 + it.edge / 2]);
        let (cut, kept) =
            (cut.map_or(&[][..], |cut| &cut.fluxes.pressures), if is_first { 0.0 } else { 1.0 - weight });
        self.impulses.resize(self.whole.len() + cut.len(), 0.0);
        for (impulse, pressure) in self.impulses.iter_mut().zip(whole.chain(cut.iter().copied())) {
            *impulse = if is_first { dt * pressure } else { kept * *impulse + dt * pressure };
        }
        self.duration = kept * self.duration + dt;
    }

    /// Takes in the viscous fluxes of a stage likewise, in the same order of walls.
    pub fn add_friction(
        &mut self,
        Step { dt, weight, .. }: Step,
        is_first: bool,
        fluxes: impl Iterator<Item = WallFlux>,
    ) {
        self.frictions.resize(self.impulses.len(), [0.0; 2]);
        for (sum, WallFlux { force, .. }) in self.frictions.iter_mut().zip(fluxes) {
            *sum =
                [0, 1].map(|axis| dt * force[axis] + if is_first { 0.0 } else { (1.0 - weight) * sum[axis] });
        }
    }

    /// Before the first step, takes the pressures as they are.
    pub fn set_pressures(&mut self, pressures: impl Iterator<Item = f64>) {
        (self.impulses, self.duration) = (pressures.collect(), 1.0);
    }

    /// Adds the [`LOADS`] of the last step to the sums of each body. Around an axis there is a force along it only.
    pub fn add_loads(&self, cut: Option<&CutCells>, is_round: bool, sums: &mut [ExactSum]) {
        let mut add = |wall: &Wall, point: Point, area: [f64; 2], n: usize| {
            let [mut x, mut y] = area.map(|part| part * (self.impulses[n] / self.duration));
            if let Some(friction) = self.frictions.get(n) {
                let size = (area[0] * area[0] + area[1] * area[1]).sqrt() / self.duration;
                (x, y) = (x + size * friction[0], y + size * friction[1]);
            }
            let loads = [x, y, point[0] * y - point[1] * x];
            sums[LOADS * wall.body..]
                .iter_mut()
                .zip(loads)
                .take(if is_round { 1 } else { LOADS })
                .for_each(|(sum, load)| sum.add(load));
        };
        for (n, it) in self.whole.iter().enumerate() {
            add(&it.wall, it.point, it.wall.normal.map(|part| part * it.area), n);
        }
        let Some(cut) = cut else { return };
        for n in cut.own_nodes().flat_map(|(node, _)| cut.mesh.nodes[node].walls.clone()) {
            let it = &cut.mesh.walls[n];
            add(&it.wall, it.point, it.normal.map(|part| part * it.area), self.whole.len() + n);
        }
    }
}
