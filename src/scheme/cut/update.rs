//! The new values of a control volume.

use super::fluxes::CutFluxes;
use super::mesh::CutMesh;
use super::slopes::CutState;
use crate::case::Case;
use crate::equations::Values;
use crate::grid::Scales;
use crate::limiter::mend_mean;
use crate::scheme::step::Step;

/// Those of node `n`, given its values at the start of the step.
///
/// The node's own pressure is taken off that on each of its faces and walls. In the plane that adds nothing, since they
/// enclose it. Around an axis it is the push of the gas on its other two sides.
pub(crate) fn advance(
    case: &Case,
    mesh: &CutMesh,
    state: &CutState,
    fluxes: &mut CutFluxes,
    (n, earlier): (usize, &Values),
    step: Step,
) -> Values {
    let (node, variables, gas) =
        (&mesh.nodes[n], state.variables + state.tracers, fluxes.gas_at(state, n, [0.0; 2]));
    let (pressure, mut inflow) = (gas[3] * node.at_rest[1], Values::default());
    for &(number, side) in &mesh.sides[node.sides.clone()] {
        let (link, doubled) = (&mesh.links[number], &fluxes.doubled[number * variables..][..variables]);
        let area = [-0.5, 0.5][side] * link.area;
        for (v, (sum, flux)) in inflow.iter_mut().zip(doubled).enumerate() {
            *sum += area * (flux - if v == 1 + link.axis { 2.0 * pressure } else { 0.0 });
        }
    }
    for (piece, on_wall) in mesh.walls[node.walls.clone()].iter().zip(&fluxes.pressures[node.walls.clone()]) {
        (0..2).for_each(|axis| inflow[1 + axis] -= piece.area * piece.normal[axis] * (on_wall - pressure));
    }
    let (rate, kicks) = (step.dt / node.volume.size, node.pull.map(|part| step.dt * gas[0] * part));
    let mut changes = inflow;
    changes[..variables].iter_mut().for_each(|sum| *sum *= rate);
    // Gas that is too cold for the kick gets heat, as in `scheme::gravity`.
    let missing = (kicks[0] * kicks[0] + kicks[1] * kicks[1]) / (step.share() * gas[0])
        - 0.5 * step.share() * pressure / (state.gammas[n] - 1.0);
    (changes[1], changes[2]) = (changes[1] + kicks[0], changes[2] + kicks[1]);
    changes[3] += (gas[1] * kicks[0] + gas[2] * kicks[1]) + missing.max(0.0);

    let mut values = state.conserved[n];
    if case.viscosity.is_some() {
        fluxes.viscous.add(case, mesh, &state.samples, (n, &values), step, &mut changes);
    }
    for v in 0..variables {
        values[v] += if step.share() == 1.0 {
            changes[v]
        } else {
            step.weight * (earlier[v] - values[v]) + changes[v]
        };
    }
    values
}

/// Ends the stage for those `values`, once any source has acted. Returns whether they are admissible.
pub(crate) fn finish(values: &mut Values, state: &CutState, step: Step, scales: &Scales) -> bool {
    let is_admissible = mend_mean(&mut values[..state.variables + state.tracers], state.variables, scales);
    if step.is_last && !state.carried.is_empty() {
        (values[4], values[5]) = (values[4] / values[5], 1.0);
    }
    is_admissible
}
