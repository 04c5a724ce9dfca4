//! How viscous the start of a case is on its grid, for `shocklet check`.

use crate::Result;
use crate::case::{Case, StepSize, Viscosity};
use crate::equations::Thermodynamics;
use crate::solver::initial::{DataFiles, Layer, Sampling};

/// About this many cells are looked at.
const SAMPLED_CELLS: f64 = 4e4;

/// Deposits and boundary states are left out.
pub(crate) struct ViscousLimit {
    /// The steps that the waves alone and the viscosity alone would allow, unless the step is fixed.
    pub steps: Option<[f64; 2]>,
    /// The lowest and the highest ρ (|u| + c) Δx / μ, with a cell's shortest side.
    pub reynolds: [f64; 2],
}

impl ViscousLimit {
    pub fn new(case: &Case, viscosity: &Viscosity, files: DataFiles) -> Result<Self> {
        let (grid, sampling, gas) =
            (&case.grid, Sampling::with_files(case, files), Thermodynamics::new(&case.equations));
        let stride =
            (grid.cell_count() as f64 / SAMPLED_CELLS).powf(1.0 / grid.dimensions as f64).ceil() as usize;
        let (axes, points, mut values) =
            (0..grid.dimensions, case.points_per_cell(), vec![0.0; case.values_per_cell()]);
        let side = axes.clone().map(|axis| grid.spacing(axis)).fold(f64::INFINITY, f64::min);
        let (mut rate, mut kinematic, mut reynolds) = (0.0_f64, 0.0_f64, [f64::INFINITY, 0.0]);
        for cell in (0..grid.cells[1])
            .step_by(stride)
            .flat_map(|j| (0..grid.cells[0]).step_by(stride).map(move |i| [i, j]))
        {
            sampling.sample(Layer::State, cell, &mut values)?;
            for point in (0..points).filter(|&point| values[point] > 0.0) {
                let local = gas.gas(grid.dimensions, &values[point..], points);
                let own = viscosity.at(local.temperature) * local.volume;
                if !(0.0..f64::INFINITY).contains(&own) {
                    return Err(viscosity.fault(local.temperature));
                }
                // c² = γ R T, and γ = c_p / (c_p − R).
                let (enthalpy, work) =
                    (local.specific_heat * local.temperature, local.pressure * local.volume);
                let sound = (work * enthalpy / (enthalpy - work)).sqrt();
                let number = (local.velocity[0].hypot(local.velocity[1]) + sound) * side / own;
                rate = rate.max(
                    axes.clone().map(|axis| (local.velocity[axis].abs() + sound) / grid.spacing(axis)).sum(),
                );
                (kinematic, reynolds) =
                    (kinematic.max(own), [reynolds[0].min(number), reynolds[1].max(number)]);
            }
        }
        let viscous_rate = case.time.decay_weight * viscosity.decay_rate * viscosity.diffusivity * kinematic;
        let steps = match case.time.step {
            StepSize::Cfl(cfl) => Some([cfl / rate, cfl / viscous_rate]),
            StepSize::Fixed(_) => None,
        };
        Ok(Self { steps, reynolds })
    }
}
