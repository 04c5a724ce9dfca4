//! The solution at the probes.

use crate::equations::Values;
use crate::solver::simulation::Simulation;

impl Simulation {
    /// The bits of each probe's primitive variables if it is this rank's, and else zeros.
    pub(in crate::solver) fn read_probes(&self, readings: &mut [u64]) {
        let (case, stages) = (&self.case, &self.stages);
        let count = (readings.len() / case.probes.len().max(1)).max(1);
        for (probe, reading) in case.probes.iter().zip(readings.chunks_exact_mut(count)) {
            if let Some((root, cut)) = probe.root.zip(stages.cut.as_ref()) {
                let values =
                    cut.primitive_at(root, probe.at).map(|it| case.equations.shown(it)).unwrap_or_default();
                reading.iter_mut().zip(values).for_each(|(bits, value)| *bits = value.to_bits());
                continue;
            }
            let Some((place, halvings)) = stages.mesh.locate(probe.cell) else {
                reading.fill(0);
                continue;
            };
            let cell = self.solution().cell(place, probe.cell.map(|index| index >> halvings), halvings);
            let is_subdivided = case.scheme.is_subdivided(stages.flags[stages.mesh.number(place)]);
            let weights = [0, 1].map(|axis| {
                let xi = 2.0 * (probe.at[axis] - cell.position([0.0; 2])[axis]) / cell.spacing()[axis];
                if is_subdivided { self.basis.subcell_at(xi) } else { self.basis.interpolation(xi) }
            });
            let mut values = Values::default();
            (0..case.all_variables()).for_each(|v| values[v] = cell.weigh(v, weights));
            reading
                .iter_mut()
                .zip(case.equations.shown(case.equations.all_primitive(values)))
                .for_each(|(bits, value)| *bits = value.to_bits());
        }
    }

    /// On rank 0, the primitive variables of one probe after another, as of the last step.
    pub(crate) fn readings(&self) -> impl Iterator<Item = f64> {
        self.readings[1].iter().map(|&bits| f64::from_bits(bits))
    }
}
