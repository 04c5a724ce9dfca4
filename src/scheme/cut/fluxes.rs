//! The fluxes through the faces of control volumes, and the pressure on their walls.

use super::viscous::ViscousFluxes;
use crate::scheme::step::Step;
use crate::scheme::viscosity::stress::Contact;
use std::array::from_fn;

use super::mesh::{CutMesh, Link, Node};
use super::riemann::{RiemannSolver, Sides};
use super::slopes::{CutState, Gas, TracerSlope};
use crate::body::Point;
use crate::case::{Case, Condition};
use crate::equations::{FaceValue, Fractions, State, mirrored};
use crate::{Error, Result};

/// A change in a tracer below this is round-off, and does not hold the others back.
const SLACK: f64 = 1e-13;

/// How a quantity that the flow carries varies over a node's faces.
#[derive(Clone, Copy)]
struct Carried {
    slope: [f64; 2],
    /// In half a step of the one-step scheme.
    change: f64,
    /// How far it may go down and up. That leaves it within the range of the neighbours on the faces, and in what stays
    /// behind when the gas has flowed out.
    rooms: [f64; 2],
}

impl Carried {
    /// For each of the `slopes` of node `n`.
    fn of_node<'a>(
        slopes: &'a [TracerSlope],
        state: &CutState,
        (n, node): (usize, &Node),
        step: Step,
    ) -> impl Iterator<Item = Self> + use<'a> {
        let [density, u, v, pressure] = state.gas[n];
        let speed =
            (u * u + v * v).sqrt() + 0.25 * (state.gammas[n] * pressure * node.at_rest[1] / density).sqrt();
        let outflow = step.dt / step.share() * speed * node.rate;
        let leeway = ((1.0 - outflow) / outflow).max(0.0);
        slopes.iter().map(move |&TracerSlope { slope, range: [below, above] }| Self {
            slope,
            change: if step.predicts() { -0.5 * step.dt * (u * slope[0] + v * slope[1]) } else { 0.0 },
            rooms: [below.min(leeway * above), above.min(leeway * below)],
        })
    }

    fn unlimited(&self, [x, y]: Point) -> f64 {
        (self.slope[0] * x + self.slope[1] * y) + self.change
    }

    /// What it adds to the node's value at an offset, with a `share` of its slope.
    fn at(&self, offset: Point, share: f64) -> f64 {
        (share * self.unlimited(offset)).max(-self.rooms[0]).min(self.rooms[1])
    }
}

#[derive(Default)]
pub(crate) struct CutFluxes {
    /// What half a step of the one-step scheme adds to each node's gas, and to its tracers.
    pub(super) changes: Vec<Gas>,
    tracers: Vec<Carried>,
    /// The same for a mixture's Γ.
    capacities: Vec<Carried>,
    /// The share of its tracers' slopes that each node keeps.
    tracer_shares: Vec<f64>,
    /// For the links and then the walls.
    sides: Vec<Sides>,
    results: Vec<State<f64>>,
    /// Those that the boundaries give, by link.
    given: Vec<(usize, Fractions)>,
    /// Twice the flux of each variable through each link, as `[link][variable]`.
    pub doubled: Vec<f64>,
    /// On each wall.
    pub pressures: Vec<f64>,
    pub viscous: ViscousFluxes,
    /// The first in a boundary's expressions.
    pub error: Option<Error>,
}

impl Link {
    /// On a side of the domain, the only one.
    pub fn inner_node(&self) -> usize {
        self.nodes[0].or(self.nodes[1]).expect("a face has gas on one side").0
    }

    /// That side, which is 0 for the lower one.
    pub fn side(&self) -> usize {
        usize::from(self.nodes[1].is_none())
    }

    /// The conserved state that a condition there imposes, given the primitive one on the face and the node's mean. An
    /// opening has no memory here, and so does not absorb sound.
    pub fn imposed(
        &self,
        case: &Case,
        condition: Condition,
        [near, mean]: [State<f64>; 2],
    ) -> Option<State<f64>> {
        let equations = &case.equations;
        match condition {
            Condition::State(given) => Some(given),
            Condition::Open(opening) => equations.at_opening(
                opening,
                self.axis,
                self.side(),
                [equations.conserved(near)?, equations.conserved(mean)?],
                [f64::NAN; 2],
            ),
            Condition::Wall(_) | Condition::Outflow => None,
        }
    }
}

impl CutFluxes {
    pub fn compute(
        &mut self,
        case: &Case,
        mesh: &CutMesh,
        state: &CutState,
        step: Step,
        solve: &RiemannSolver,
    ) {
        self.changes.clear();
        let nodes = mesh.nodes[..mesh.sloped].iter().enumerate();
        self.changes.extend(nodes.map(|(n, node)| {
            if step.predicts() { predict(case, mesh, state, (n, node), step.dt) } else { Gas::default() }
        }));
        self.capacities.clear();
        for (n, slope) in state.capacity_slopes.chunks(1).enumerate() {
            self.capacities.extend(Carried::of_node(slope, state, (n, &mesh.nodes[n]), step));
        }
        self.sides.clear();
        self.given.clear();
        for (n, link) in mesh.links.iter().enumerate() {
            let turned = |(node, offset): (usize, Point)| {
                let mut primitives = self.primitives_at(state, node, offset, link.pressure_at_rest);
                primitives.swap(1, 1 + link.axis);
                FaceValue { primitives, shock: state.slopes[node].shock }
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
            let gas = self.primitives_at(state, piece.node, piece.offset, piece.pressure_at_rest);
            let inwards = gas[1] * piece.normal[0] + gas[2] * piece.normal[1];
            self.sides.push([inwards, -inwards].map(|velocity| FaceValue {
                primitives: [gas[0], velocity, 0.0, gas[3], gas[4], gas[5]],
                shock: 0.0,
            }));
        }
        self.results.resize(self.sides.len(), State::default());
        solve(&self.sides, &mut self.results);

        let variables = state.variables + state.tracers;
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
            (4..state.variables).for_each(|v| fluxes[v] = result[v]);
        }
        self.press_on_walls(mesh, state, step);
        if state.tracers > 0 {
            self.carry_tracers(mesh, state, step);
        }
        if case.viscosity.is_some()
            && let Err(error) = self.viscous.compute(case, mesh, &state.samples, step.time, &mut self.doubled)
        {
            self.error.get_or_insert(error);
        }
    }

    #[inline]
    pub(super) fn gas_at(&self, state: &CutState, node: usize, offset: Point) -> Gas {
        let (gas, change) = (state.gas_at(node, offset), &self.changes[node]);
        from_fn(|v| gas[v] + change[v])
    }

    /// The law's, where any equilibrium has a pressure.
    #[inline]
    fn primitives_at(
        &self,
        state: &CutState,
        node: usize,
        offset: Point,
        pressure_at_rest: f64,
    ) -> State<f64> {
        let [density, u, v, pressure] = self.gas_at(state, node, offset);
        let [capacity, volume] = state.carried.get(node).map_or([0.0; 2], |&[capacity, volume]| {
            [capacity + self.capacities[node].at(offset, 1.0), volume]
        });
        [density, u, v, pressure * pressure_at_rest, capacity, volume]
    }

    /// What lies beyond a side (0 lower, 1 upper) of the domain.
    fn outside(
        &mut self,
        case: &Case,
        (n, link): (usize, &Link),
        side: usize,
        inside: FaceValue<f64>,
        state: &CutState,
        time: f64,
    ) -> FaceValue<f64> {
        let turned = |mut gas: State<f64>| {
            gas.swap(1, 1 + link.axis);
            gas
        };
        let mean = self.primitives_at(state, link.inner_node(), [0.0; 2], link.pressure_at_rest);
        let mut look_up = || -> Result<Condition> {
            self.given.extend(
                case.boundary_fractions(link.axis, side, link.point, time)?.map(|fractions| (n, fractions)),
            );
            case.boundary(link.axis, side, link.point, time)
        };
        let condition = look_up().unwrap_or_else(|error| {
            self.error.get_or_insert(error);
            Condition::Outflow
        });
        let imposed = link.imposed(case, condition, [turned(inside.primitives), mean]);
        if case.viscosity.is_some() {
            let fractions = self.given.last().filter(|given| given.0 == n).map(|given| given.1);
            self.viscous.contacts.push(Contact::of_side(&case.equations, condition, imposed, fractions));
        }
        let primitives = match condition {
            Condition::Wall(_) => from_fn(|v| mirrored(0, v, inside.primitives[v])),
            _ => turned(imposed.map_or(mean, |given| case.equations.primitive(given))),
        };
        FaceValue { primitives, ..inside }
    }

    /// A wall stops the gas beside it within the time that sound takes to cross the volume. In a narrow gap that is
    /// less than a step, and the pressure is then held to what stops it within the step.
    fn press_on_walls(&mut self, mesh: &CutMesh, state: &CutState, step: Step) {
        self.pressures.clear();
        for (node, gamma) in
            mesh.nodes[..mesh.updated].iter().zip(&state.gammas).filter(|(node, _)| !node.walls.is_empty())
        {
            let area: f64 = mesh.walls[node.walls.clone()].iter().map(|piece| piece.area).sum();
            for n in node.walls.clone().map(|wall| mesh.links.len() + wall) {
                let [density, inwards, _, pressure, ..] = self.sides[n][0].primitives;
                let crossed = step.dt / step.share()
                    * ((gamma * pressure / density).sqrt() + 2.0 * inwards.max(0.0))
                    * area;
                let stopping = (0.5 * self.results[n][1]).max(0.0);
                self.pressures.push(pressure + (node.volume.size / crossed).min(1.0) * (stopping - pressure));
            }
        }
    }

    /// All tracers keep one share of their slopes, so that their sums hold.
    fn carry_tracers(&mut self, mesh: &CutMesh, state: &CutState, step: Step) {
        let count = state.tracers;
        self.tracers.clear();
        self.tracer_shares.clear();
        for (n, (node, slopes)) in mesh.nodes.iter().zip(state.tracer_slopes.chunks_exact(count)).enumerate()
        {
            let mut share = 1.0_f64;
            for tracer in Carried::of_node(slopes, state, (n, node), step) {
                for change in mesh.offsets[node.points.clone()].iter().map(|&offset| tracer.unlimited(offset))
                {
                    share = share.min((tracer.rooms[usize::from(change > 0.0)] + SLACK) / change.abs());
                }
                self.tracers.push(tracer);
            }
            self.tracer_shares.push(share);
        }
        for (n, (fluxes, link)) in
            self.doubled.chunks_exact_mut(state.variables + count).zip(&mesh.links).enumerate()
        {
            let upwind = usize::from(fluxes[0] < 0.0);
            let (node, offset) =
                link.nodes[upwind].or(link.nodes[1 - upwind]).expect("a face has gas on one side");
            let given = self.given.iter().find(|given| link.nodes[upwind].is_none() && given.0 == n);
            let share = if link.nodes.contains(&None) { 0.0 } else { self.tracer_shares[node] };
            for (tracer, at) in (node * count..(node + 1) * count).enumerate() {
                let own = state.fractions[at] + self.tracers[at].at(offset, share);
                fluxes[state.variables + tracer] =
                    fluxes[0] * given.map_or(own, |given| given.1[tracer]).clamp(0.0, 1.0);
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
        pressure * (state.gammas[n] * divergence + (u * rising[0] + v * rising[1])),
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
