//! Orders of convergence on solutions of the Navier–Stokes equations that a source forces.

use std::collections::BTreeSet;
use std::f64::consts::{PI, TAU};

use crate::common::solve::{one_state, solve};
use crate::common::symbolic::Symbolic::{self, Number, Variable};

/// The case for a solution, whose areas grow with some `power` of the last coordinate. Its viscosity is 0.01 T^0.7.
fn forced(
    density: Symbolic,
    velocity: &[Symbolic],
    temperature: Symbolic,
    power: f64,
    sides: &str,
) -> String {
    let (axes, radial) = (0..velocity.len(), velocity.len() - 1);
    let (per_radius, u) = (Variable(radial).power(-1.0), |axis: usize| velocity[axis].clone());
    let sum = |term: &dyn Fn(usize) -> Symbolic| axes.clone().fold(Number(0.0), |sum, axis| sum + term(axis));
    let divergence = |flux: &dyn Fn(usize) -> Symbolic| {
        sum(&|axis| flux(axis).derivative(axis)) + flux(radial) * per_radius.clone() * power
    };
    let (pressure, viscosity) =
        (density.clone() * temperature.clone(), temperature.clone().power(0.7) * 0.01);
    let energy = pressure.clone() * 2.5 + density.clone() * sum(&|axis| u(axis) * u(axis)) * 0.5;
    let stress = |i: usize, j: usize| {
        viscosity.clone()
            * (u(i).derivative(j) + u(j).derivative(i) - divergence(&u) * (f64::from(i == j) * 2.0 / 3.0))
    };
    let hoop = viscosity.clone() * (u(radial) * per_radius.clone() * 2.0 - divergence(&u) * (2.0 / 3.0));

    let mass = density.derivative(2) + divergence(&|j| density.clone() * u(j));
    let momenta = axes.clone().map(|i| {
        let rate = (density.clone() * u(i)).derivative(2)
            + divergence(&|j| density.clone() * u(i) * u(j) - stress(i, j))
            + pressure.derivative(i)
            + hoop.clone() * per_radius.clone() * (power * f64::from(i == radial));
        rate.to_string()
    });
    let heat = energy.derivative(2)
        + divergence(&|j| {
            (energy.clone() + pressure.clone()) * u(j)
                - sum(&|i| stress(i, j) * u(i))
                - viscosity.clone() * temperature.derivative(j) * (3.5 / 0.72)
        });
    let state = format!(
        "density = '{density}', velocity = {:?}, temperature = '{temperature}'",
        velocity.iter().map(Symbolic::to_string).collect::<Vec<_>>()
    );
    format!(
        "{}[exact]\nuse = 'given'\n[equations]\nviscosity = '0.01*temperature^0.7'\n\
         [source]\ndensity = '{mass}'\nmomentum = {:?}\nenergy = '{heat}'\n",
        one_state(&[8, 8][axes.clone()], &state, sides, 0.1),
        momenta.collect::<Vec<_>>()
    )
}

/// With an `amplitude` of at most 0.2, no component of the velocity is ever zero.
fn oblique_waves(amplitude: Symbolic) -> String {
    let wave = |[x, y, t]: [f64; 3]| {
        ((Variable(0) * x + Variable(1) * y + Variable(2) * t) * TAU).sin() * amplitude.clone()
    };
    let velocity = [wave([1.0, -1.0, 0.5]) + 1.0, wave([0.0, 1.0, 1.0]) + wave([1.0, 0.0, -0.3]) - 1.0];
    forced(wave([1.0, 1.0, -1.0]) + 1.0, &velocity, wave([-1.0, 1.0, 0.7]) + 1.0, 0.0, "periodic")
}

/// By how much the order of each variable's L2 error exceeds the degree, between some `cells` along each axis and twice as many.
fn excess(case: &str, settings: &str, degree: usize, cells: &[usize]) -> Vec<f64> {
    let [coarse, fine] = [1, 2].map(|factor| {
        let cells: Vec<_> = cells.iter().map(|count| (factor * count).to_string()).collect();
        let simulation =
            solve(case, &format!("{settings} scheme.degree={degree} grid.cells=[{}]", cells.join(",")))
                .simulation;
        let widths: BTreeSet<_> =
            simulation.solution().cells().map(|cell| cell.spacing()[0].to_bits()).collect();
        assert_eq!(widths.len(), 1 + usize::from(settings.contains("adapt")), "the number of levels");
        simulation.errors().unwrap()
    });
    let orders: Vec<_> =
        coarse.iter().zip(&fine).map(|(coarse, fine)| (coarse.l2 / fine.l2).log2()).collect();
    println!("degree {degree} {settings}: {orders:.2?}");
    orders.into_iter().map(|order| order - degree as f64).collect()
}

#[test]
fn the_order_is_full() {
    let case = oblique_waves(Number(0.2));
    let orders =
        [(1, 24), (2, 16), (3, 12), (4, 8)].map(|(degree, cells)| excess(&case, "", degree, &[cells; 2]));
    assert!(orders.iter().flatten().all(|&excess| excess > 0.8), "{orders:?}");
}

#[test]
fn changes_of_level_cost_at_most_half_an_order() {
    let bump = |axis: usize| (Variable(axis) * TAU).cos() * -0.5 + 0.5;
    let case = oblique_waves(bump(0) * bump(1) * 0.2);
    // These tolerances leave both levels on both grids.
    let orders = [(1, 4), (2, 16)].map(|(degree, tolerance)| {
        excess(
            &case,
            &format!("grid.adapt={{levels=1,tolerance={tolerance}}} time.end=0.01"),
            degree,
            &[64; 2],
        )
    });
    assert!(orders.iter().flatten().all(|&excess| excess > 0.5), "{orders:?}");
}

#[test]
fn round_geometry_keeps_the_order() {
    for (geometry, dimensions, power) in
        [("cylindrical", 1, 1.0), ("spherical", 1, 2.0), ("axisymmetric", 2, 1.0)]
    {
        // Both ends of each axis are mirrors.
        let ([x, r], swing) =
            ([0, dimensions - 1].map(|axis| Variable(axis) * PI), (Variable(2) * 5.0).cos() * 0.2);
        let even =
            swing.clone() * r.clone().cos() * if dimensions == 2 { x.clone().cos() } else { Number(1.0) };
        let velocity = [swing.clone() * x.clone().sin() * r.clone().cos(), swing * r.sin() * x.cos()];
        let case = forced(even.clone() + 1.0, &velocity[2 - dimensions..], even * -0.5 + 1.0, power, "wall");
        for degree in 1..4 {
            let orders = excess(&case, &format!("grid.geometry={geometry}"), degree, &[16, 16][..dimensions]);
            // In gas that is nearly at rest, errors in the density and the pressure stay in their cells and add up.
            let least = |v: usize| if v == 0 || v == dimensions + 1 { 0.0 } else { 0.8 };
            assert!(orders.iter().enumerate().all(|(v, &excess)| excess > least(v)), "{orders:?}");
        }
    }
}
