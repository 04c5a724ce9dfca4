//! What the control volumes of cut cells add to a rank's findings.

use super::kernel::Findings;
use crate::case::Case;

use crate::parallel::ExactSum;
use crate::solver::bodies::cells::CutCells;
use crate::solver::mesh::patches::Mesh;
use crate::solver::ranges::Ranges;

impl CutCells {
    /// Once they are loaded. The `totals` are in units of a cell's width and height. See
    /// [`super::kernel::Diagnostics::scan_bands`] for `too_fast`.
    pub fn examine(
        &self,
        case: &Case,
        mesh: &Mesh,
        too_fast: f64,
        findings: &mut Findings,
        totals: &mut [ExactSum],
    ) {
        let [across, up] = [0, 1].map(|axis| 1.0 / case.grid.spacing(axis));
        for (n, place) in self.own_nodes() {
            let gas @ [density, .., pressure] = self.state.mean(&self.mesh, n);
            let rates = rates(gas, self.state.gammas[n], [across, up]);
            if !(density > 0.0 && pressure > 0.0 && rates[0] + rates[1] < too_fast) {
                findings.unphysical = Some(mesh.number(place).min(findings.unphysical.unwrap_or(usize::MAX)));
                continue;
            }
            findings.cover_rates(rates);
            findings.extremes = [findings.extremes[0].max(-density), findings.extremes[1].max(-pressure)];
            let size = self.mesh.nodes[n].volume.size * (across * up);
            totals
                .iter_mut()
                .zip(&self.state.conserved[n])
                .for_each(|(total, value)| total.add(size * value));
        }
    }

    /// Takes in the states that the boundaries give them at a time. Any error is left for the next stage to meet.
    pub fn examine_boundaries(&self, case: &Case, time: f64, findings: &mut Findings, ranges: &mut Ranges) {
        for link in self.mesh.outer.iter().map(|&link| &self.mesh.links[link]) {
            let (side, mean) =
                (link.side(), self.state.primitive_at(link.inner_node(), [0.0; 2], link.pressure_at_rest));
            let imposed = |condition| link.imposed(case, condition, [std::array::from_fn(|v| mean[v]); 2]);
            if let Some(given) = case.boundary(link.axis, side, link.point, time).ok().and_then(imposed) {
                let gas @ [density, u, v, pressure, ..] = case.equations.primitive(given);
                findings.cover_rates(rates(
                    [density, u, v, pressure],
                    case.equations.gamma_of(&gas),
                    [0, 1].map(|axis| 1.0 / case.grid.spacing(axis)),
                ));
                ranges.cover_gas(given[0], given[3]);
            }
            if let Ok(Some(fractions)) = case.boundary_fractions(link.axis, side, link.point, time) {
                (0..case.tracers()).for_each(|tracer| ranges.cover_tracer(tracer, fractions[tracer]));
            }
        }
    }
}

/// λ_x/Δx and λ_y/Δy of a primitive state.
#[inline]
fn rates([density, u, v, pressure]: [f64; 4], gamma: f64, [across, up]: [f64; 2]) -> [f64; 2] {
    let sound_speed = (gamma * pressure / density).sqrt();
    [(u.abs() + sound_speed) * across, (v.abs() + sound_speed) * up]
}

impl Findings {
    fn cover_rates(&mut self, [across, up]: [f64; 2]) {
        (self.rate, self.reach) = (self.rate.max(across + up), self.reach.max(across.max(up)));
    }
}
