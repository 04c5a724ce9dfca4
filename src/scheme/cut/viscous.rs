//! The viscous fluxes through the faces and the walls of control volumes.
//!
//! The derivative across a face is the difference of the two nodes, corrected with their least-squares gradients for the
//! part of the way between them that lies along the face. At a wall it is that of a parabola through the wall's value, the
//! node's value and the node's gradient.

use std::array::from_fn;

use super::mesh::{CutMesh, Link, Node, WallPiece};
use crate::Result;
use crate::body::Point;
use crate::case::{Case, Viscosity, WallState};
use crate::equations::{Thermodynamics, Values};
use crate::scheme::step::Step;
use crate::scheme::viscosity::stress::{Contact, Gradients, MOST_AT_A_BOUNDARY, Triple, WallFlux, in_series};

/// The walls of a node may take this share of its difference from them in an Euler step. The rest is taken implicitly.
const EXPLICIT: f64 = 0.25;
/// No node counts as nearer to a wall than this share of its volume over the wall's area. A flat layer has ½.
const NEAREST: f64 = 0.1;

/// The velocity and the temperature of a node.
#[derive(Clone, Copy, Default)]
struct Sample {
    values: Triple<f64>,
    gradient: [Triple<f64>; 2],
    coefficients: [f64; 2],
    density: f64,
}

/// Those of all nodes.
#[derive(Default)]
pub(super) struct Samples(Vec<Sample>);

/// The viscous terms at a wall or at a side of the domain.
#[derive(Clone, Copy, Default)]
pub(crate) struct OnWall {
    pub flux: WallFlux,
    /// That of the gas there.
    velocity: [f64; 2],
    /// By how much the force and the heat grow with the node's velocity and temperature.
    stiffness: [f64; 2],
}

impl OnWall {
    /// What the gas loses of its momentum and its energy.
    fn losses(&self) -> Triple<f64> {
        let WallFlux { force: [x, y], heat } = self.flux;
        [x, y, heat + (x * self.velocity[0] + y * self.velocity[1])]
    }
}

fn dot(a: Point, b: Point) -> f64 {
    a[0] * b[0] + a[1] * b[1]
}

impl Sample {
    fn slope(&self, direction: Point) -> Triple<f64> {
        from_fn(|v| dot([self.gradient[0][v], self.gradient[1][v]], direction))
    }
}

/// τ·n and the flux of heat against n, at a `point` with that `normal`. The derivatives are of x and y components, and the
/// tangent is the normal turned anticlockwise.
fn traction(
    case: &Case,
    (point, normal): (Point, Point),
    velocity: [f64; 2],
    [across, along]: [Triple<f64>; 2],
    coefficients: [f64; 2],
) -> Triple<f64> {
    let tangent = [-normal[1], normal[0]];
    let turned = |[x, y, _]: Triple<f64>| [dot([x, y], normal), dot([x, y], tangent)];
    let ([stretch, slide], is_round) = (turned(across), case.grid.geometry.power() > 0 && point[1] > 0.0);
    let spreading = if is_round { velocity[1] / point[1] } else { 0.0 };
    let [pull, shear, heat] = Gradients {
        velocity: [0.0; 2],
        across: [stretch, slide, across[2]],
        along: turned(along),
        spreading,
        coefficients,
    }
    .flux();
    [pull * normal[0] + shear * tangent[0], pull * normal[1] + shear * tangent[1], heat]
}

impl Samples {
    /// From the `conserved` values of each node.
    pub fn read(&mut self, case: &Case, viscosity: &Viscosity, mesh: &CutMesh, conserved: &[Values]) {
        let thermodynamics = Thermodynamics::new(&case.equations);
        self.0.clear();
        self.0.extend(conserved.iter().map(|values| {
            let gas = thermodynamics.gas(2, values, 1);
            let (own, [u, v]) = (viscosity.at(gas.temperature), gas.velocity);
            let coefficients = [own, own * gas.specific_heat / viscosity.prandtl];
            Sample { values: [u, v, gas.temperature], coefficients, density: values[0], ..Sample::default() }
        }));
        for (n, node) in mesh.nodes[..mesh.sloped].iter().enumerate() {
            for &(other, weights) in &mesh.stencils[node.stencil.clone()] {
                let (own, other) = (self.0[n], self.0[other as usize].values);
                self.0[n].gradient = from_fn(|axis| {
                    from_fn(|v| own.gradient[axis][v] + weights[axis] * (other[v] - own.values[v]))
                });
            }
        }
    }

    /// The largest μ/ρ of some nodes, or a temperature at which μ is not allowed.
    pub fn kinematic_viscosity(
        &self,
        mut nodes: impl Iterator<Item = usize>,
    ) -> std::result::Result<f64, f64> {
        nodes.try_fold(0.0, |largest: f64, n| match self.0[n] {
            Sample { coefficients: [viscosity @ 0.0..f64::INFINITY, _], density, .. } => {
                Ok(largest.max(viscosity / density))
            }
            Sample { values: [.., temperature], .. } => {
                if temperature > 0.0 {
                    Err(temperature)
                } else {
                    Ok(largest)
                }
            }
        })
    }

    /// The viscous flux through a link between two nodes, which counts against the inviscid one.
    fn between(
        &self,
        case: &Case,
        mesh: &CutMesh,
        link: &Link,
        [(a, from_a), (b, from_b)]: [(usize, Point); 2],
    ) -> Triple<f64> {
        let (axis, [lower, upper], way) =
            (link.axis, [&self.0[a], &self.0[b]], [from_a[0] - from_b[0], from_a[1] - from_b[1]]);
        let mean = Sample {
            gradient: from_fn(|axis| from_fn(|v| 0.5 * (lower.gradient[axis][v] + upper.gradient[axis][v]))),
            ..Sample::default()
        };
        let (normal, explained) = (from_fn(|own| f64::from(own == axis)), mean.slope(way));
        let across = from_fn(|v| {
            mean.gradient[axis][v]
                + ((upper.values[v] - lower.values[v]) - explained[v]) / Link::distance(axis, way)
        });
        let [left, right] = [lower.slope(from_a), upper.slope(from_b)];
        let velocity = from_fn(|v| {
            let [a, b] = [lower.values[v], upper.values[v]];
            (0.5 * ((a + left[v]) + (b + right[v]))).max(a.min(b)).min(a.max(b))
        });
        let share = mesh.nodes[a].conducting.min(mesh.nodes[b].conducting);
        let coefficients = from_fn(|c| share * in_series(lower.coefficients[c], upper.coefficients[c]));
        let [x, y, heat] = traction(
            case,
            (link.point, normal),
            velocity,
            [across, mean.slope([-normal[1], normal[0]])],
            coefficients,
        );
        [x, y, heat + dot([x, y], velocity)]
    }

    /// Where node `n` meets a boundary at a point, with a normal out of the gas and an `offset` from its centre. `turning` is
    /// the derivative of a wall's velocity along the tangent.
    fn at_boundary(
        &self,
        case: &Case,
        mesh: &CutMesh,
        (n, offset): (usize, Point),
        place @ (_, normal): (Point, Point),
        contact: Contact,
        turning: Option<[f64; 2]>,
    ) -> OnWall {
        let (own, node, tangent, viscosity) = (
            &self.0[n],
            &mesh.nodes[n],
            [-normal[1], normal[0]],
            case.viscosity.as_ref().expect("the gas is viscous"),
        );
        let (mut across, mut along, mut velocity) =
            (own.slope(normal), own.slope(tangent), [own.values[0], own.values[1]]);
        let (mut coefficients, mut stiffness) = (own.coefficients.map(|it| node.conducting * it), [0.0; 2]);
        match contact {
            Contact::Open => across = [0.0; 3],
            Contact::Slip => (across[2], velocity) = (0.0, tangent.map(|part| part * dot(velocity, tangent))),
            Contact::Held(WallState { velocity: held, temperature }) => {
                let distance = dot(offset, normal).max(NEAREST * node.thickness);
                // The difference gives the slope halfway to the node, and the gradient that at some distance beyond the node.
                let lever = 0.5 * distance / (0.5 * distance + node.gradient_lag(normal).max(0.0));
                for (v, held) in [Some(held[0]), Some(held[1]), temperature].into_iter().enumerate() {
                    across[v] = held.map_or(0.0, |held| {
                        let slope = (held - (own.values[v] + along[v] * dot(offset, tangent))) / distance;
                        // In a layer that is not resolved, the parabola must not turn the flux round.
                        slope + (lever * (slope - across[v])).max(-0.5 * slope.abs()).min(0.5 * slope.abs())
                    });
                }
                turning.inspect(|turning| along[..2].copy_from_slice(turning));
                let at_wall = temperature.map_or(1.0, |it| {
                    // An inviscid point makes this NaN.
                    let ratio = viscosity.at(it) / own.coefficients[0];
                    if ratio > 0.0 { ratio.min(MOST_AT_A_BOUNDARY) } else { 0.0 }
                });
                (velocity, coefficients) = (held, own.coefficients.map(|it| at_wall * it));
                stiffness = [4.0 / 3.0 * coefficients[0], coefficients[1] * f64::from(temperature.is_some())]
                    .map(|it| 1.5 * it / distance);
            }
        }
        let [x, y, heat] = traction(case, place, velocity, [across, along], coefficients);
        match contact {
            Contact::Slip => OnWall {
                flux: WallFlux { force: normal.map(|part| -part * dot([x, y], normal)), heat: 0.0 },
                ..OnWall::default()
            },
            _ => OnWall { flux: WallFlux { force: [-x, -y], heat: 0.0 - heat }, velocity, stiffness },
        }
    }

    /// At a time. Only the part of a wall's velocity counts that lies along it.
    pub fn at_wall(
        &self,
        case: &Case,
        mesh: &CutMesh,
        piece @ &WallPiece { point, normal, .. }: &WallPiece,
        time: f64,
    ) -> Result<OnWall> {
        let (body, tangent) = (&case.solids.bodies[piece.wall.body], [-normal[1], normal[0]]);
        let (mut wall, mut turning) = (body.wall_at(point, time)?, [0.0; 2]);
        if let Some(WallState { velocity, .. }) = wall.as_mut().filter(|wall| wall.velocity != [0.0; 2]) {
            let reach = 0.01 * case.grid.spacing(0).min(case.grid.spacing(1));
            let beside = |sign: f64| {
                body.wall_at(from_fn(|axis| point[axis] + sign * reach * tangent[axis]), time)
                    .map(|it| it.map_or([0.0; 2], |it| it.velocity))
            };
            let [behind, ahead] = [beside(-1.0)?, beside(1.0)?];
            (turning, *velocity) = (
                from_fn(|v| (ahead[v] - behind[v]) / (2.0 * reach)),
                tangent.map(|part| part * dot(*velocity, tangent)),
            );
        }
        Ok(self.at_boundary(
            case,
            mesh,
            (piece.node, piece.offset),
            (point, normal),
            Contact::of_wall(wall),
            Some(turning),
        ))
    }
}

#[derive(Default)]
pub(crate) struct ViscousFluxes {
    /// For each wall, and then for each of the links on the domain's sides.
    pub on_walls: Vec<OnWall>,
    /// What lies beyond each of those links.
    pub(super) contacts: Vec<Contact>,
}

impl ViscousFluxes {
    /// Takes those between nodes off the `doubled` fluxes of all links, and finds those on the walls and the sides.
    pub(super) fn compute(
        &mut self,
        case: &Case,
        mesh: &CutMesh,
        samples: &Samples,
        time: f64,
        doubled: &mut [f64],
    ) -> Result<()> {
        for (fluxes, link) in doubled.chunks_exact_mut(case.all_variables()).zip(&mesh.links) {
            if let [Some(lower), Some(upper)] = link.nodes {
                fluxes[1..]
                    .iter_mut()
                    .zip(samples.between(case, mesh, link, [lower, upper]))
                    .for_each(|(flux, own)| *flux -= 2.0 * own);
            }
        }
        self.on_walls.clear();
        self.on_walls.resize(mesh.walls.len(), OnWall::default());
        for (link, contact) in mesh.outer.iter().map(|&link| &mesh.links[link]).zip(self.contacts.drain(..)) {
            let normal = from_fn(|axis| f64::from(axis == link.axis) * [-1.0, 1.0][link.side()]);
            let node = link.nodes[1 - link.side()].expect("a face has gas on one side");
            self.on_walls.push(samples.at_boundary(case, mesh, node, (link.point, normal), contact, None));
        }
        mesh.walls
            .iter()
            .zip(&mut self.on_walls)
            .try_for_each(|(piece, found)| samples.at_wall(case, mesh, piece, time).map(|own| *found = own))
    }

    /// Adds what its walls and sides do to the `changes` of node `n` in a stage, whose old values are `conserved`.
    ///
    /// A node may lie so near to them that their pull would overshoot. They then feel a part of the node's own change in
    /// advance. That part vanishes in a steady flow.
    pub(super) fn add(
        &mut self,
        case: &Case,
        mesh: &CutMesh,
        samples: &Samples,
        (n, conserved): (usize, &Values),
        step: Step,
        changes: &mut Values,
    ) {
        let (node @ Node { volume, .. }, own): (&Node, _) = (&mesh.nodes[n], &samples.0[n]);
        let sides =
            mesh.sides[node.sides.clone()].iter().filter(|side| mesh.links[side.0].nodes.contains(&None));
        let sides = sides.map(|&(link, _)| {
            (mesh.walls.len() + mesh.outer.partition_point(|&it| it < link), mesh.links[link].area)
        });
        let parts = node
            .walls
            .clone()
            .map(|wall| (wall, mesh.walls[wall].area))
            .chain(sides)
            .map(|(at, area)| (at, step.dt * area / volume.size));
        let mut stiffness = [0.0; 2];
        for (at, rate) in parts.clone() {
            changes[1..]
                .iter_mut()
                .zip(self.on_walls[at].losses())
                .for_each(|(change, loss)| *change -= rate * loss);
            stiffness = from_fn(|c| stiffness[c] + rate * self.on_walls[at].stiffness[c]);
        }
        if case.grid.geometry.power() > 0 {
            let ([along_x, along_y], strain) = (own.gradient, own.values[1] / node.centre[1]);
            let gradients = Gradients {
                velocity: [0.0; 2],
                across: along_x,
                along: [along_y[0], along_y[1]],
                spreading: strain,
                coefficients: own.coefficients,
            };
            changes[2] -= step.dt * node.conducting * gradients.normal_stress(strain) * node.widening;
        }

        // Of the change in the velocity, and then in the temperature, this share is held back.
        let heat = conserved[3] - 0.5 * dot([conserved[1], conserved[2]], [own.values[0], own.values[1]]);
        let inertias = [own.density, heat / own.values[2]];
        let held: [f64; 2] = from_fn(|c| {
            let excess = (stiffness[c] / (step.share() * inertias[c]) - EXPLICIT).max(0.0);
            excess / (1.0 + excess)
        });
        let kicks: [f64; 2] = from_fn(|axis| held[0] * (changes[1 + axis] - own.values[axis] * changes[0]));
        for (at, rate) in parts.clone().filter(|_| held[0] > 0.0) {
            let wall = &mut self.on_walls[at];
            let force = kicks.map(|kick| kick * wall.stiffness[0] / stiffness[0]);
            wall.flux.force = from_fn(|axis| wall.flux.force[axis] + force[axis]);
            changes[1..]
                .iter_mut()
                .zip([force[0], force[1], dot(force, wall.velocity)])
                .for_each(|(change, loss)| *change -= rate * loss);
        }
        if held[1] > 0.0 {
            let velocity = [own.values[0], own.values[1]];
            let warming = changes[3] - dot(velocity, [changes[1], changes[2]])
                + (0.5 * dot(velocity, velocity) - heat / own.density) * changes[0];
            changes[3] -= held[1] * warming;
        }
    }
}
