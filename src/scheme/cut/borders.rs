//! The fluxes that plain cells take through their faces to cut ones.
//!
//! A control volume needs the flux at the centroid of a face, and a plain cell on a line of its Gauss points. Where the flow
//! is smooth, the fluxes are moved there along a straight line. That leaves the total through the cell's face as it is.

use super::fluxes::CutFluxes;
use super::mesh::{Border, CutMesh};
use super::slopes::CutState;

impl CutMesh {
    /// Writes the doubled fluxes of an equilibrium, as `[border][variable]`.
    pub fn border_fluxes_at_rest(&self, variables: usize, values: &mut [f64]) {
        for (fluxes, border) in values.chunks_exact_mut(variables).zip(&self.borders) {
            fluxes[1 + self.links[border.link].axis] = 2.0 * border.pressure_at_rest;
        }
    }

    /// The same for a state, in cells with that many `lines`.
    pub fn border_fluxes(&self, state: &CutState, fluxes: &CutFluxes, lines: usize, values: &mut [f64]) {
        let variables = state.variables + state.tracers;
        let of = |border: &Border| &fluxes.doubled[border.link * variables..][..variables];
        for (values, borders) in
            values.chunks_exact_mut(lines * variables).zip(self.borders.chunks_exact(lines))
        {
            let ends = [&borders[0], &borders[lines - 1]];
            let [first, last] = ends.map(|border| &self.links[border.link]);
            let nodes = first.nodes.iter().chain(&last.nodes).flatten();
            let share_at_rest =
                nodes.clone().fold(1.0_f64, |least, &(node, _)| least.min(state.gas[node][3]));
            let smoothness =
                nodes.fold(1.0_f64, |least, &(node, _)| least.min(state.slopes[node].smoothness));
            let per_length = if lines > 1 {
                smoothness / (last.point[1 - first.axis] - first.point[1 - first.axis])
            } else {
                0.0
            };
            for (values, border) in values.chunks_exact_mut(variables).zip(borders) {
                let share = per_length * border.shift;
                for (((value, own), first), last) in
                    values.iter_mut().zip(of(border)).zip(of(ends[0])).zip(of(ends[1]))
                {
                    *value = own + share * (last - first);
                }
                // The pressure of an equilibrium is known on the line itself, and counts as far as the gas has it.
                let moved = self.links[border.link].pressure_at_rest
                    + share * (last.pressure_at_rest - first.pressure_at_rest);
                values[1 + first.axis] += 2.0 * share_at_rest * (border.pressure_at_rest - moved);
            }
        }
    }
}
