//! The gas along the walls of each body.

use crate::case::just_after;
use crate::scheme::{Step, WallFlux};
use std::collections::{BTreeMap, HashMap};

use crate::body::{Point, Wall};
use crate::equations::Values;
use crate::parallel::{ExactSum, Subject};
use crate::solver::bodies::walls::{LOADS, WholeWall};
use crate::solver::simulation::Simulation;

/// Ends that are closer than this share of a cell are the same point.
const SAME: f64 = 1e-6;

/// A straight piece of a wall, and the density, the velocity, the pressure and the temperature on it.
#[derive(Clone, Copy)]
pub(crate) struct SurfacePoint {
    pub wall: Wall,
    pub point: Point,
    pub gas: [f64; 5],
    pub viscous: WallFlux,
}

impl SurfacePoint {
    const WORDS: usize = 17;

    fn words(&self) -> Vec<f64> {
        [
            self.wall.ends.as_flattened(),
            &self.wall.normal,
            &[self.wall.body as f64],
            &self.point,
            &self.viscous.force,
            &[self.viscous.heat],
            &self.gas,
        ]
        .concat()
    }

    fn of_words(
        &[a, b, c, d, x, y, body, at_x, at_y, along_x, along_y, heat, ref gas @ ..]: &[f64; Self::WORDS],
    ) -> Self {
        Self {
            wall: Wall { ends: [[a, b], [c, d]], normal: [x, y], body: body as usize },
            point: [at_x, at_y],
            gas: *gas,
            viscous: WallFlux { force: [along_x, along_y], heat },
        }
    }
}

impl Simulation {
    fn on_whole_wall(&self, &WholeWall { cell, place, edge, line, .. }: &WholeWall) -> Values {
        let (xi, cell, mut values) =
            ([-1.0, 1.0][edge % 2], self.solution().cell(place, cell, 0), Values::default());
        let is_subdivided = self.case.scheme.is_subdivided(self.stages.flags[self.stages.mesh.number(place)]);
        let mut weights = [self.basis.row(|p| f64::from(p == line)); 2];
        weights[edge / 2] =
            if is_subdivided { self.basis.subcell_at(xi) } else { self.basis.interpolation(xi) };
        (0..self.case.all_variables()).for_each(|v| values[v] = cell.weigh(v, weights));
        self.case.equations.all_primitive(values)
    }

    /// Collective, after a step: finds the mean forces on the bodies during it, and any residual.
    pub(in crate::solver) fn measure_step(&mut self) {
        self.sum_loads();
        self.measure_residual();
    }

    /// Those of the present state on the whole walls, and then on those of the cut cells. They are none without viscosity.
    fn viscous_fluxes(&self) -> Vec<WallFlux> {
        let (stages, time) = (&self.stages, just_after(self.time()));
        let Some(edges) = &stages.viscous else { return Vec::new() };
        let cut = stages.cut.iter().flat_map(|cut| cut.state.on_walls(&self.case, &cut.mesh, time));
        edges.on_walls_of((&stages.state, &stages.marks), time).into_iter().chain(cut).collect()
    }

    fn sum_loads(&mut self) {
        let Some(walls) = &self.stages.walls else { return };
        self.loads.clear();
        self.loads.resize(LOADS * self.case.solids.bodies.len(), ExactSum::new());
        walls.add_loads(self.stages.cut.as_ref(), self.case.grid.geometry.power() > 0, &mut self.loads);
        ExactSum::reduce(&mut self.loads, &self.stages.mesh.team.comm);
    }

    /// Collective, once the cut cells are loaded: lets the forces be those of the present state.
    pub(in crate::solver) fn press_on_walls(&mut self) {
        let Some(mut walls) = self.stages.walls.take() else { return };
        let whole: Vec<_> = walls.whole.iter().map(|it| self.on_whole_wall(it)[3]).collect();
        let cut = self
            .stages
            .cut
            .iter()
            .flat_map(|cut| cut.mesh.walls.iter().map(|piece| cut.state.primitive_on(piece)[3]));
        walls.set_pressures(whole.into_iter().chain(cut));
        if self.case.viscosity.is_some() {
            walls.add_friction(
                Step { time: self.time(), dt: 1.0, weight: 0.0, is_last: true },
                true,
                self.viscous_fluxes().into_iter(),
            );
        }
        self.stages.walls = Some(walls);
        self.sum_loads();
    }

    /// Collective. On rank 0, the pieces of each body's walls in their order, with the gas on their left.
    pub(crate) fn surfaces(&self) -> Vec<Vec<SurfacePoint>> {
        let (fluxes, whole) =
            (self.viscous_fluxes(), self.stages.walls.as_ref().map_or(&[][..], |walls| &walls.whole));
        let piece = |n: usize, wall: Wall, point: Point, values: Values| {
            let gas = [values[0], values[1], values[2], values[3], self.case.equations.temperature(&values)];
            SurfacePoint { wall, point, gas, viscous: fluxes.get(n).copied().unwrap_or_default() }.words()
        };
        let cut = self.stages.cut.iter().flat_map(|cut| {
            let pieces = cut
                .own_nodes()
                .flat_map(|(node, _)| cut.mesh.nodes[node].walls.clone())
                .map(|n| (n, &cut.mesh.walls[n]));
            pieces.flat_map(|(n, it)| piece(whole.len() + n, it.wall, it.point, cut.state.primitive_on(it)))
        });
        let whole =
            whole.iter().enumerate().flat_map(|(n, it)| piece(n, it.wall, it.point, self.on_whole_wall(it)));
        let message: Vec<_> = whole.chain(cut).collect();
        let arrived = self
            .team()
            .comm
            .deliver(Subject::Surfaces, BTreeMap::from_iter((!message.is_empty()).then_some((0, message))));
        let mut bodies = vec![Vec::new(); self.case.solids.bodies.len()];
        for piece in arrived.values().flat_map(|words| words.as_chunks().0).map(SurfacePoint::of_words) {
            bodies[piece.wall.body].push(piece);
        }
        bodies
            .into_iter()
            .map(|pieces| chained(pieces, [0, 1].map(|axis| SAME * self.case.grid.spacing(axis))))
            .collect()
    }
}

/// Each piece is followed by the one that begins at its end. An open line begins at its free end, and a closed one at its left.
fn chained(mut pieces: Vec<SurfacePoint>, same: [f64; 2]) -> Vec<SurfacePoint> {
    pieces.sort_by(|a, b| a.wall.ends.partial_cmp(&b.wall.ends).expect("walls are finite"));
    let key = |point: Point| [0, 1].map(|axis| (point[axis] / same[axis]).round() as i64);
    let index = |end: usize| {
        let mut index = HashMap::<_, Vec<_>>::new();
        pieces
            .iter()
            .enumerate()
            .for_each(|(n, it)| index.entry(key(it.wall.ends[end])).or_default().push(n));
        index
    };
    let near = |index: &HashMap<[i64; 2], Vec<usize>>, point: Point| -> Vec<usize> {
        let [i, j] = key(point);
        (0..9).filter_map(|n| index.get(&[i + n % 3 - 1, j + n / 3 - 1])).flatten().copied().collect()
    };
    let (starts, ends, mut is_taken, mut order) = (index(0), index(1), vec![false; pieces.len()], Vec::new());
    let free =
        (0..pieces.len()).filter(|&n| near(&ends, pieces[n].wall.ends[0]).iter().all(|&other| other == n));
    for first in free.chain(0..pieces.len()) {
        let mut next = Some(first).filter(|&n| !is_taken[n]);
        while let Some(n) = next {
            is_taken[n] = true;
            order.push(pieces[n]);
            // A piece that is shorter than the tolerance comes before the one that follows it.
            let length =
                |n: &usize| (pieces[*n].wall.normal[0].abs() + pieces[*n].wall.normal[1].abs()).to_bits();
            next = near(&starts, pieces[n].wall.ends[1])
                .into_iter()
                .filter(|&n| !is_taken[n])
                .min_by_key(length);
        }
    }
    order
}
