//! The values of the control volumes, and their limited slopes.

use super::viscous::Samples;
use crate::case::Case;
use crate::scheme::viscosity::stress::WallFlux;
use std::array::from_fn;

use super::mesh::{CutMesh, Neighbour, Node};
use crate::body::Point;
use crate::equations::{SHOCK_RATIO, Values};
use crate::grid::Scales;

/// A velocity may pass the range of the neighbours by this share of it, and by half as much in rough flow.
const LEEWAY: f64 = 0.5;
/// The [`limiter`] leaves a slope alone that has this many times the room that it needs.
const AMPLE: f64 = 1.5;
/// Flow is not smooth where density or pressure vary by this share among the neighbours, and is fully so at half of that.
const ROUGH: f64 = 0.5;
/// Density and pressure keep this share of their mean on all faces.
const KEPT: f64 = 0.5;

/// The density, the velocity, and the pressure over that of any equilibrium.
pub(super) type Gas = [f64; 4];

#[derive(Clone, Copy, Default)]
pub(super) struct Slopes {
    /// Along x and along y.
    pub gas: [Gas; 2],
    /// See [`crate::equations::Law::shock_across`].
    pub shock: f64,
    /// It falls from 1 to 0 as the flow gets [`ROUGH`].
    pub smoothness: f64,
}

#[derive(Clone, Copy, Default)]
pub(super) struct TracerSlope {
    pub slope: [f64; 2],
    /// How far the neighbours' fractions lie below and above the node's.
    pub range: [f64; 2],
}

impl TracerSlope {
    #[inline]
    fn new(stencil: &[Neighbour], own: usize, value: impl Fn(usize) -> f64) -> Self {
        stencil.iter().fold(Self::default(), |Self { slope, range }, &(other, weights)| {
            let step = value(other as usize) - value(own);
            Self {
                slope: from_fn(|axis| slope[axis] + weights[axis] * step),
                range: [higher(range[0], -step), higher(range[1], step)],
            }
        })
    }
}

/// One entry for each node, or for each node and tracer.
#[derive(Default)]
pub(crate) struct CutState {
    pub conserved: Vec<Values>,
    /// Those whose step has failed, and which take the next try without slopes.
    pub is_flat: Vec<bool>,
    pub(super) gas: Vec<Gas>,
    pub(super) slopes: Vec<Slopes>,
    pub(super) fractions: Vec<f64>,
    pub(super) tracer_slopes: Vec<TracerSlope>,
    /// In a mixture, each node's Γ and φ, and the slope of Γ.
    pub(super) carried: Vec<[f64; 2]>,
    pub(super) capacity_slopes: Vec<TracerSlope>,
    pub gammas: Vec<f64>,
    /// With viscosity.
    pub(super) samples: Samples,
    /// Those of the law.
    pub(super) variables: usize,
    pub(super) tracers: usize,
}

/// Michalak and Ollivier-Gooch's smooth form of min(1, y), with which a steady flow can settle.
#[inline]
fn limiter(y: f64) -> f64 {
    let y = if y < AMPLE { y } else { AMPLE };
    y - 4.0 / 27.0 * y * y * y
}

#[inline]
fn lower(a: f64, b: f64) -> f64 {
    if b < a { b } else { a }
}

#[inline]
fn higher(a: f64, b: f64) -> f64 {
    if b > a { b } else { a }
}

impl CutState {
    pub fn new(mesh: &CutMesh, case: &Case) -> Self {
        let (count, tracers, mixed) =
            (mesh.nodes.len(), case.tracers(), usize::from(case.equations.is_mixture()));
        Self {
            conserved: vec![Values::default(); count],
            is_flat: vec![false; count],
            gas: vec![Gas::default(); count],
            slopes: vec![Slopes::default(); mesh.sloped],
            fractions: vec![0.0; count * tracers],
            tracer_slopes: vec![TracerSlope::default(); mesh.sloped * tracers],
            carried: vec![[0.0; 2]; mixed * count],
            capacity_slopes: vec![TracerSlope::default(); mixed * mesh.sloped],
            gammas: vec![case.equations.gases.0[0].gamma; count],
            samples: Samples::default(),
            variables: case.variables(),
            tracers,
        }
    }

    /// Finds the slopes for the [`Self::conserved`] values.
    pub fn reconstruct(&mut self, case: &Case, mesh: &CutMesh, scales: &Scales) {
        case.viscosity.iter().for_each(|viscosity| self.samples.read(case, viscosity, mesh, &self.conserved));
        for (n, (values, node)) in self.conserved.iter().zip(&mesh.nodes).enumerate() {
            let volume = 1.0 / values[0];
            let velocity = [values[1] * volume, values[2] * volume];
            if let Some(carried) = self.carried.get_mut(n) {
                (*carried, self.gammas[n]) =
                    ([values[4] / values[5], values[5]], 1.0 + values[5] / values[4]);
            }
            let pressure = (self.gammas[n] - 1.0)
                * (values[3] - 0.5 * (values[1] * velocity[0] + values[2] * velocity[1]));
            self.gas[n] = [values[0], velocity[0], velocity[1], pressure / node.at_rest[1]];
            (0..self.tracers).for_each(|tracer| {
                self.fractions[n * self.tracers + tracer] = values[self.variables + tracer] * volume
            });
        }
        for (n, node) in mesh.nodes[..mesh.sloped].iter().enumerate() {
            let [density, .., pressure] = self.gas[n];
            let is_hot = density < scales.thin_density
                && pressure * node.at_rest[1] > scales.hot_pressure_per_density * density;
            let is_flat = self.is_flat[n] || is_hot;
            self.slopes[n] = if is_flat {
                Slopes { shock: 1.0, ..Slopes::default() }
            } else {
                self.slopes_of(mesh, n, node)
            };
            let stencil = if is_flat { &[] } else { &mesh.stencils[node.stencil.clone()] };
            if let Some(slope) = self.capacity_slopes.get_mut(n) {
                *slope = TracerSlope::new(stencil, n, |node| self.carried[node][0]);
            }
            for tracer in 0..self.tracers {
                let found = TracerSlope::new(stencil, n, |node| self.fractions[node * self.tracers + tracer]);
                self.tracer_slopes[n * self.tracers + tracer] = found;
                let variation = (found.range[0] + found.range[1]) * scales.tracer_weights[tracer];
                self.slopes[n].smoothness = self.slopes[n].smoothness.min((1.0 - variation / ROUGH).max(0.0));
            }
        }
    }

    #[inline]
    fn slopes_of(&self, mesh: &CutMesh, n: usize, node: &Node) -> Slopes {
        let (own, mut slopes, [mut below, mut above]) =
            (self.gas[n], [Gas::default(); 2], [Gas::default(); 2]);
        for &(other, weights) in &mesh.stencils[node.stencil.clone()] {
            let other = &self.gas[other as usize];
            for v in 0..4 {
                let step = other[v] - own[v];
                (slopes[0][v], slopes[1][v]) =
                    (slopes[0][v] + weights[0] * step, slopes[1][v] + weights[1] * step);
                (below[v], above[v]) = (higher(below[v], -step), higher(above[v], step));
            }
        }
        let variation = higher((below[0] + above[0]) / own[0], (below[3] + above[3]) / own[3]);
        let smoothness = (2.0 - 2.0 * variation / ROUGH).clamp(0.0, 1.0);
        let [mut down, mut up] = [Gas::default(); 2];
        for &[x, y] in &mesh.offsets[node.points.clone()] {
            for v in 0..4 {
                let change = slopes[0][v] * x + slopes[1][v] * y;
                (down[v], up[v]) = (higher(down[v], -change), higher(up[v], change));
            }
        }
        // No neighbour lies beyond a wall, so the range is widened by what the slope adds towards it. Gas that could not
        // turn along the wall and pile up on it would be heated there. Only lower densities and pressures need smooth flow.
        let mut beyond = Gas::default();
        for &[x, y] in &mesh.offsets[node.outwards.clone()] {
            beyond = from_fn(|v| higher(beyond[v], AMPLE * (slopes[0][v] * x + slopes[1][v] * y).abs()));
        }
        // Cold gas has no heat to pay for new extrema of its velocity.
        let thermal_speed = (own[3] * node.at_rest[1] / own[0]).sqrt();
        let mut shares: Gas = from_fn(|v| {
            let [less, more] = match v {
                1 | 2 => {
                    [lower(
                        beyond[v] + LEEWAY * higher(smoothness, 0.5) * (below[v] + above[v]),
                        thermal_speed,
                    ); 2]
                }
                _ => [smoothness * beyond[v], beyond[v]],
            };
            limiter(lower(lower(f64::INFINITY, (below[v] + less) / down[v]), (above[v] + more) / up[v]))
        });
        for v in [0, 3] {
            shares[v] = lower(shares[v], (1.0 - KEPT) * own[v] / down[v]);
        }
        Slopes {
            smoothness,
            gas: slopes.map(|slopes| from_fn(|v| shares[v] * slopes[v])),
            shock: ((own[3] + above[3]) / (own[3] - below[3]) - SHOCK_RATIO).clamp(0.0, 1.0),
        }
    }

    /// The primitive variables of a node.
    #[inline]
    pub fn mean(&self, mesh: &CutMesh, node: usize) -> Gas {
        let [density, u, v, pressure] = self.gas[node];
        [density, u, v, pressure * mesh.nodes[node].at_rest[1]]
    }

    #[inline]
    pub(super) fn gas_at(&self, node: usize, [x, y]: Point) -> Gas {
        let (own, [along_x, along_y]) = (&self.gas[node], &self.slopes[node].gas);
        from_fn(|v| own[v] + (along_x[v] * x + along_y[v] * y))
    }

    /// The primitive variables and the tracers at an offset from a node's centre, where any equilibrium has a pressure.
    pub fn primitive_at(&self, node: usize, offset: Point, pressure_at_rest: f64) -> Values {
        let (mut values, mut gas) = (Values::default(), self.gas_at(node, offset));
        [0, 3].into_iter().for_each(|v| gas[v] = gas[v].max(KEPT * self.gas[node][v]));
        gas[3] *= pressure_at_rest;
        values[..4].copy_from_slice(&gas);
        self.carried.get(node).inspect(|carried| values[4..6].copy_from_slice(*carried));
        values[self.variables..][..self.tracers]
            .copy_from_slice(&self.fractions[node * self.tracers..][..self.tracers]);
        values
    }

    /// See [`Samples::kinematic_viscosity`].
    pub fn kinematic_viscosity(&self, nodes: impl Iterator<Item = usize>) -> Result<f64, f64> {
        self.samples.kinematic_viscosity(nodes)
    }

    /// The viscous fluxes into each wall at a time. A faulty formula is left for a stage to meet.
    pub fn on_walls(&self, case: &Case, mesh: &CutMesh, time: f64) -> Vec<WallFlux> {
        mesh.walls
            .iter()
            .map(|piece| self.samples.at_wall(case, mesh, piece, time).unwrap_or_default().flux)
            .collect()
    }

    /// The same on a wall.
    pub fn primitive_on(&self, piece: &super::mesh::WallPiece) -> Values {
        self.primitive_at(piece.node, piece.offset, piece.pressure_at_rest)
    }
}
