//! Gases with their own gammas and gas constants.

use crate::common::solve::{fluid, one_state, solve, values};
use crate::common::{Run, case_file};
use crate::{assert_below, gas_at, largest, root};

pub const GASES: &str = "[[gas]]\nname = 'air'\ngamma = 1.4\ngas_constant = 1\n[[gas]]\nname = 'helium'\ngamma = '5/3'\ngas_constant = 7\n";

#[test]
fn an_interface_leaves_the_pressure_and_the_velocity_uniform() {
    let inside = "(hypot(x - 0.5, y - 0.5) < 0.25)";
    let state = format!(
        "pressure = 1, velocity = [1, -0.5], temperature = 'if({inside}, 0.3, 3)', helium = '{inside}'"
    );
    let case = one_state(&[32, 32], &state, "periodic", 0.3) + GASES;
    for setting in
        ["scheme.degree=0", "scheme.degree=1", "", "scheme.degree=3", "scheme.flux=llf", "grid.adapt=true"]
    {
        let simulation = solve(&case, setting).simulation;
        let [density, along_x, along_y, energy, product, volume] =
            [0, 1, 2, 3, 4, 5].map(|v| values(&simulation, v));
        let errors = (0..density.len()).flat_map(|n| {
            let [u, v] = [along_x[n], along_y[n]].map(|momentum| momentum / density[n]);
            [
                u - 1.0,
                v + 0.5,
                (energy[n] - 0.5 * density[n] * (u * u + v * v)) * volume[n] / product[n] - 1.0,
            ]
        });
        assert_below("the change of the velocity and the pressure", largest(errors), 1e-9);
    }
}

/// Helium is a seventh as dense. Mass fractions that are linear within subcells would double the temperature.
#[test]
fn gases_of_one_temperature_keep_it() {
    let state =
        "pressure = 1, velocity = [1, -0.5], temperature = 1, helium = 'hypot(x - 0.5, y - 0.5) < 0.25'";
    for degree in 0..3 {
        let simulation = solve(
            &(one_state(&[32, 32], state, "periodic", 0.3) + GASES),
            &format!("scheme.degree={degree}"),
        )
        .simulation;
        let errors = values(&simulation, 0)
            .into_iter()
            .zip(values(&simulation, 6))
            .map(|(density, helium)| 1.0 / (density + 6.0 * helium) - 1.0);
        assert_below("the change of the temperature", largest(errors), 0.05);
    }
}

/// Helium at 20 times the pressure drives air of the same temperature.
#[test]
fn a_helium_driver_gives_the_shock_of_the_shock_tube_equation() {
    let speed = |pressure: f64| (pressure - 1.0) * (2.0 / (2.4 * pressure + 0.4)).sqrt();
    let pressure = root([1.0, 20.0], |pressure| {
        pressure - 20.0 * (1.0 - speed(pressure) / (3.0 * (35.0_f64 / 3.0).sqrt())).powi(5)
    });
    let ends = [speed(pressure), (1.2 * pressure + 0.2).sqrt()].map(|speed| 0.4 + 0.15 * speed);
    let case = one_state(&[200], "temperature = 1, pressure = 1", "outflow", 0.15).replace(
        "[[initial]]",
        "driver = { temperature = 1, pressure = 20, helium = 1 }\n[exact]\nriemann = true\n\
         [[initial]]\nwhere = 'x < 0.4'\nuse = 'driver'\n[[initial]]",
    ) + GASES;
    for degree in 1..4 {
        let solved = solve(&case, &format!("scheme.degree={degree}"));
        let errors: Vec<_> = fluid(&solved.simulation)
            .filter(|cell| (ends[0] + 0.03..ends[1] - 0.03).contains(&cell.position([0.0; 2])[0]))
            .map(|cell| 0.4 * gas_at(&solved.simulation, &cell, [0.0; 2])[3] / pressure - 1.0)
            .collect();
        assert_below("the pressure behind the shock", largest(errors), 3e-3);
        assert_below("the density's distance from exact.riemann", solved.error(), 0.03);
    }
}

#[test]
fn gases_of_one_gamma_are_tracers() {
    let case = one_state(
        &[24, 24],
        "density = '1 + (x < 0.3)', pressure = '1 + 9*(x + y < 0.5)', helium = 'y < 0.4'",
        "wall",
        0.2,
    );
    for degree in 0..3 {
        let settings = format!("scheme.degree={degree}");
        let gases = solve(&(case.clone() + &GASES.replace("'5/3'", "1.4")), &settings).simulation;
        let tracers = solve(&case, &format!("{settings} equations.tracers=['helium']")).simulation;
        assert!((0..5).all(|v| values(&gases, v) == values(&tracers, v)));
    }
}

#[test]
fn eight_gases_keep_their_masses() {
    let gases: String = (0..8)
        .map(|n| format!("[[gas]]\nname = 'g{n}'\ngamma = 1.{}\ngas_constant = {}\n", n + 1, 1 + n % 3))
        .collect();
    let fractions: String = (1..8).map(|n| format!(", g{n} = '(8*x >= {n})*(8*x < {n} + 1)'")).collect();
    let file = case_file(
        &(one_state(&[64], &format!("density = 1, pressure = '1 + 50*(x < 0.2)'{fractions}"), "wall", 0.3)
            + &gases),
    );
    let run = Run::new(2, file.path().to_str().unwrap(), &[]);
    let masses = (0..8).flat_map(|n| run.column("history.csv", &format!("total_g{n}")));
    assert_below("the masses", largest(masses.map(|mass| mass - 0.125)), 1e-13);
}
