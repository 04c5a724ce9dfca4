//! The fluxes through the faces of control volumes, and the pressure on their walls.

use std::array::from_fn;

use super::mesh::{CutMesh, Link, Node};
use super::riemann::{RiemannSolver, Sides};
use super::slopes::{CutState, Gas};
use crate::body::Point;
use crate::case::{Case, Condition};
use crate::equations::{Fractions, State};
use crate::{Error, Result};

/// A change in a tracer below this is round-off, and does not hold the others back.
const SLACK: f64 = 1e-13;

/// A stage.
#[derive(Clone, Copy)]
pub(crate) struct Step {
    /// That of the boundaries.
    pub time: f64,
    /// See [`crate::scheme::Advance`].
    pub dt: f64,
    pub weight: f64,
}

impl Step {
    pub(super) fn predicts(self) -> bool {
        self.weight == 1.0
    }

    /// The share of the new values that a forward Euler step makes up.
    pub(super) fn share(self) -> f64 {
        if self.predicts() { 1.0 } else { 1.0 - self.weight }
    }
}

#[derive(Default)]
pub(crate) struct CutFluxes {
    /// What half a step of the one-step scheme adds to each node's gas, and to its tracers.
    pub(super) changes: Vec<Gas>,
    tracer_changes: Vec<f64>,
    /// The share of its tracers' slopes that each node keeps, and then how far each tracer may go down and up.
    tracer_shares: Vec<f64>,
    rooms: Vec<[f64; 2]>,
    /// For the links and then the walls.
    sides: Vec<Sides>,
    results: Vec<State<f64>>,
    /// Those that the boundaries give, by link.
    given: Vec<(usize, Fractions)>,
    /// Twice the flux of each variable through each link, as `[link][variable]`.
    pub doubled: Vec<f64>,
    /// On each wall.
    pub pressures: Vec<f64>,
    /// The first in a boundary's expressions.
    pub error: Option<Error>,
}

impl CutFluxes {
    pub fn compute(
        &mut self,
        case: &Case,
        mesh: &CutMesh,
        state: &CutState,
        step: Step,
        solve: RiemannSolver,
    ) {
        self.changes.clear();
        let nodes = mesh.nodes[..mesh.sloped].iter().enumerate();
        self.changes.extend(nodes.map(|(n, node)| {
            if step.predicts() { predict(case, mesh, state, (n, node), step.dt) } else { Gas::default() }
        }));
        self.sides.clear();
        self.given.clear();
        for (n, link) in mesh.links.iter().enumerate() {
            let turned = |(node, offset): (usize, Point)| {
                let gas = self.gas_at(state, node, offset);
                [
                    gas[0],
                    gas[1 + link.axis],
                    gas[2 - link.axis],
                    gas[3] * link.pressure_at_rest,
                    state.slopes[node].shock,
                ]
            };
            let sides = match link.nodes.map(|it| it.map(turned)) {
                [Some(lower), Some(upper)] => [lower, upper],
                [Some(inside), _] => [inside, self.outside(case, (n, link), 1, inside, state, step.time)],
                [_, inside] => {
                    let inside = inside.expect("a face has gas on one side");
                    [self.outside(case, (n, link), 0, inside, state, step.time), inside]
                }
            };
            self.sides.push(sides);
        }
        for piece in &mesh.walls {
            let gas = self.gas_at(state, piece.node, piece.offset);
            let (inwards, pressure) =
                (gas[1] * piece.normal[0] + gas[2] * piece.normal[1], gas[3] * piece.pressure_at_rest);
            self.sides.push([inwards, -inwards].map(|velocity| [gas[0], velocity, 0.0, pressure, 0.0]));
        }
        self.results.resize(self.sides.len(), State::default());
        solve(state.gamma, &self.sides, &mut self.results);

        let variables = 4 + state.tracers;
        self.doubled.resize(mesh.links.len() * variables, 0.0);
        for ((fluxes, link), result) in
            self.doubled.chunks_exact_mut(variables).zip(&mesh.links).zip(&self.results)
        {
            fluxes[..4].copy_from_slice(&[
                result[0],
                result[1 + link.axis],
                result[2 - link.axis],
                result[3],
            ]);
        }
        self.press_on_walls(mesh, state.gamma, step);
        if state.tracers > 0 {
            self.carry_tracers(mesh, state, step);
        }
    }

    #[inline]
    pub(super) fn gas_at(&self, state: &CutState, node: usize, offset: Point) -> Gas {
        let (gas, change) = (state.gas_at(node, offset), &self.changes[node]);
        from_fn(|v| gas[v] + change[v])
    }

    /// What lies beyond a side (0 lower, 1 upper) of the domain. An outlet there does not absorb sound.
    fn outside(
        &mut self,
        case: &Case,
        (n, link): (usize, &Link),
        side: usize,
        inside: [f64; 5],
        state: &CutState,
        time: f64,
    ) -> [f64; 5] {
        let (axis, equations) = (link.axis, &case.equations);
        let turned = |gas: &[f64]| [gas[0], gas[1 + axis], gas[2 - axis], gas[3]];
        let mut mean =
            self.gas_at(state, link.nodes[1 - side].expect("a face has gas on one side").0, [0.0; 2]);
        mean[3] *= link.pressure_at_rest;
        let mut look_up = || -> Result<Condition> {
            self.given.extend(
                case.boundary_fractions(axis, side, link.point, time)?.map(|fractions| (n, fractions)),
            );
            case.boundary(axis, side, link.point, time)
        };
        let given = match look_up().map_err(|error| _ = self.error.get_or_insert(error)) {
            Ok(Condition::Wall) => return [inside[0], -inside[1], inside[2], inside[3], inside[4]],
            Ok(Condition::State(given)) => Some(given),
            Ok(Condition::Open(opening)) => {
                equations.conserved(turned(&inside)).zip(equations.conserved(mean)).and_then(
                    |(near, mean)| equations.at_opening(opening, axis, side, [near, mean], [f64::NAN; 2]),
                )
            }
            Ok(Condition::Outflow) | Err(()) => None,
        };
        let [density, normal, tangential, pressure] =
            turned(&given.map_or(mean, |given| equations.primitive(given)));
        [density, normal, tangential, pressure, inside[4]]
    }

    /// A wall stops the gas beside it within the time that sound takes to cross the volume. In a narrow gap that is
    /// less than a step, and the pressure is then held to what stops it within the step.
    fn press_on_walls(&mut self, mesh: &CutMesh, gamma: f64, step: Step) {
        self.pressures.clear();
        for node in mesh.nodes[..mesh.updated].iter().filter(|node| !node.walls.is_empty()) {
            let area: f64 = mesh.walls[node.walls.clone()].iter().map(|piece| piece.area).sum();
            for n in node.walls.clone().map(|wall| mesh.links.len() + wall) {
                let [density, inwards, _, pressure, _] = self.sides[n][0];
                let crossed = step.dt / step.share()
                    * ((gamma * pressure / density).sqrt() + 2.0 * inwards.max(0.0))
                    * area;
                let stopping = (0.5 * self.results[n][1]).max(0.0);
                self.pressures.push(pressure + (node.volume.size / crossed).min(1.0) * (stopping - pressure));
            }
        }
    }

    /// All tracers keep one share of their slopes, so that their sums hold. That leaves each within the range of its
    /// neighbours on the faces, and in what stays behind when the gas has flowed out.
    fn carry_tracers(&mut self, mesh: &CutMesh, state: &CutState, step: Step) {
        let count = state.tracers;
        self.tracer_changes.resize(mesh.sloped * count, 0.0);
        self.rooms.resize(mesh.sloped * count, [0.0; 2]);
        self.tracer_shares.clear();
        for (n, node) in mesh.nodes[..mesh.sloped].iter().enumerate() {
            let ([density, u, v, pressure], mut share) = (state.gas[n], 1.0_f64);
            let speed =
                (u * u + v * v).sqrt() + 0.25 * (state.gamma * pressure * node.at_rest[1] / density).sqrt();
            let outflow = step.dt / step.share() * speed * node.rate;
            let leeway = ((1.0 - outflow) / outflow).max(0.0);
            for at in n * count..(n + 1) * count {
                let (slope, [below, above]) = (state.tracer_slopes[at].slope, state.tracer_slopes[at].range);
                self.tracer_changes[at] =
                    if step.predicts() { -0.5 * step.dt * (u * slope[0] + v * slope[1]) } else { 0.0 };
                self.rooms[at] = [below.min(leeway * above), above.min(leeway * below)];
                for &[x, y] in &mesh.offsets[node.points.clone()] {
                    let change = (slope[0] * x + slope[1] * y) + self.tracer_changes[at];
                    share = share.min((self.rooms[at][usize::from(change > 0.0)] + SLACK) / change.abs());
                }
            }
            self.tracer_shares.push(share);
        }
        for (n, (fluxes, link)) in self.doubled.chunks_exact_mut(4 + count).zip(&mesh.links).enumerate() {
            let upwind = usize::from(fluxes[0] < 0.0);
            let (node, [x, y]) =
                link.nodes[upwind].or(link.nodes[1 - upwind]).expect("a face has gas on one side");
            let given = self.given.iter().find(|given| link.nodes[upwind].is_none() && given.0 == n);
            let share = if link.nodes.contains(&None) { 0.0 } else { self.tracer_shares[node] };
            for (tracer, at) in (node * count..(node + 1) * count).enumerate() {
                let (slope, [down, up]) = (state.tracer_slopes[at].slope, self.rooms[at]);
                let change =
                    (share * ((slope[0] * x + slope[1] * y) + self.tracer_changes[at])).max(-down).min(up);
                fluxes[4 + tracer] = fluxes[0]
                    * given.map_or(state.fractions[at] + change, |given| given.1[tracer]).clamp(0.0, 1.0);
            }
        }
    }
}

/// What a node's gas gains in half a step of `dt`, by the MUSCL-Hancock method. It is nothing if a face would lose its gas.
fn predict(case: &Case, mesh: &CutMesh, state: &CutState, (n, node): (usize, &Node), dt: f64) -> Gas {
    let ([density, u, v, pressure], [along_x, along_y]) = (state.gas[n], state.slopes[n].gas);
    let spreading = if case.grid.geometry.power() > 0 { v / node.centre[1] } else { 0.0 };
    let (divergence, carried) =
        (along_x[1] + along_y[2] + spreading, from_fn::<_, 4, _>(|k| u * along_x[k] + v * along_y[k]));
    // The pressure of an equilibrium has the gradient ρ g.
    let rising = if case.has_equilibrium() {
        node.gravity.map(|part| part * node.at_rest[0] / node.at_rest[1])
    } else {
        [0.0; 2]
    };
    let push = |axis: usize, slope: f64| {
        node.at_rest[1] * (slope + pressure * rising[axis]) / density - node.gravity[axis]
    };
    let rates = [
        density * divergence,
        push(0, along_x[3]),
        push(1, along_y[3]),
        pressure * (state.gamma * divergence + (u * rising[0] + v * rising[1])),
    ];
    let change: Gas = from_fn(|k| -0.5 * dt * (carried[k] + rates[k]));
    let keeps = |offset: &Point| [0, 3].into_iter().all(|k| state.gas_at(n, *offset)[k] + change[k] > 0.0);
    let is_small = change[0] > -0.25 * density && change[3] > -0.25 * pressure;
    if is_small || mesh.offsets[node.points.clone()].iter().chain([&[0.0; 2]]).all(keeps) {
        change
    } else {
        Gas::default()
    }
}
