//! Walls without slip, and a shock of finite thickness.

use crate::common::solve::{Tube, one_state, solve, start, values};
use crate::common::{Run, case_file};
use crate::{assert_below, gas_at, largest, root};

/// Pr / 2c_p, for the defaults.
const HEATING: f64 = 0.72 / 7.0;

/// The upper wall slides at a speed of 2, and has a temperature of 1. With μ ∝ T, y is the integral of T over u.
#[test]
fn couette_flow_has_its_exact_profile() {
    for (tube, is_adiabatic) in Tube::IN_2D.into_iter().zip([false, true, true, false]) {
        let velocity = if tube.spelled("ACROSS") == "y" { "[0, 2]" } else { "[2, 0]" };
        let lower = if is_adiabatic { "'no-slip'" } else { "{ kind = 'no-slip', temperature = 0.8 }" };
        let upper = format!("{{ kind = 'no-slip', temperature = 1, velocity = {velocity} }}");
        let case = tube.case([8, 1], "{ density = 1, temperature = 1 }", [lower, &upper], 25.0);
        let simulation = solve(&case, "equations.viscosity=0.1*temperature").simulation;

        let floor = if is_adiabatic { 1.0 + 4.0 * HEATING } else { 0.8 };
        let slope = 0.5 * (1.0 - floor) + 2.0 * HEATING;
        let height = |u: f64| u * (floor + u * (slope / 2.0 - u * HEATING / 3.0));
        let errors = simulation.solution().cells().flat_map(|cell| {
            let ([x, y], [density, u, v, energy]) =
                (cell.position([0.0; 2]), gas_at(&simulation, &cell, [0.0; 2]));
            let (along, speed) = if velocity == "[0, 2]" { (x, v) } else { (y, u) };
            let distance = if tube.spelled("ALONG").len() > 1 { 1.0 - along } else { along };
            let exact = root([0.0, 2.0], |u| height(u) - distance * height(2.0));
            [
                (speed - exact) / 2.0,
                0.4 * energy / density / (floor + exact * (slope - exact * HEATING)) - 1.0,
            ]
        });
        assert_below("Couette flow", largest(errors), 1e-3);
    }
}

/// At Pr = 3/4 the total enthalpy is uniform, and x is known as a function of u. The shock forms from a jump at Mach 2.
#[test]
fn a_shock_has_beckers_profile() {
    let ahead = 2.0 * 1.4_f64.sqrt();
    let behind = 0.375 * ahead;
    let state = format!(
        "density = 'if(x < 0.4, 1, 8/3)', velocity = 'if(x < 0.4, {ahead}, {behind})', pressure = 'if(x < 0.4, 1, 4.5)'"
    );
    let thickness = 4.0 / 3.0 * 0.02 * 2.8 / (2.4 * ahead);
    let speed = |x: f64| {
        root([behind, ahead], |u| {
            thickness * (ahead * (ahead - u).ln() - behind * (u - behind).ln()) / (ahead - behind) - x
        })
    };
    for (degree, cells) in [(1, 400), (2, 160), (3, 80)] {
        let settings = format!("equations.viscosity=0.02 equations.prandtl=0.75 scheme.degree={degree}");
        let simulation = solve(&one_state(&[cells], &state, "given", 3.0), &settings).simulation;
        let found: Vec<_> = simulation
            .solution()
            .cells()
            .map(|cell| (cell.position([0.0; 2])[0], gas_at(&simulation, &cell, [0.0; 2])))
            .collect();
        let place = root([0.2, 0.6], |place| found.iter().map(|(x, gas)| gas[1] - speed(x - place)).sum());
        let errors = found.iter().flat_map(|&(x, [density, u, _, energy])| {
            let exact = speed(x - place);
            [
                u / exact,
                density * exact / ahead,
                0.4 * energy / density / (1.0 + (ahead * ahead - exact * exact) / 7.0),
            ]
            .map(|ratio| ratio - 1.0)
        });
        assert_below("Becker's shock", largest(errors), 1e-3);
    }
}

/// Couette flow between walls with a slope of 1/2, which are 16 cells apart.
#[test]
fn a_tilted_channel_has_its_shear_and_its_heat_flux() {
    let wall = |name: &str, middle: f64, condition: &str| {
        format!(
            "[[solid]]\nname = '{name}'\nwhere = 'cos(2*pi*(y - x/2 - {middle})) > cos(0.12*pi)'\nwall = {{ kind = 'no-slip', {condition} }}\n"
        )
    };
    let text = one_state(&[44, 22], "density = 1, temperature = 1", "periodic", 6.0)
        + &wall("lower", 0.04, "temperature = 1")
        + &wall("upper", 0.96, "temperature = 1.3, velocity = ['2/sqrt(5)', '1/sqrt(5)']");
    let (file, width) = (case_file(&text), 1.6 / 5.0_f64.sqrt());
    let run = Run::new(
        2,
        file.path().to_str().unwrap(),
        &["grid.x=[0,2]", "equations.viscosity=0.05", "scheme.degree=1"],
    );
    let (shear, conduction) = (0.05 / width, 0.05 * 3.5 / 0.72 / width);
    for (name, sign) in [("lower", 1.0), ("upper", -1.0)] {
        let errors = |column: &str, exact: f64| {
            largest(run.column(&format!("surface-{name}.csv"), column).into_iter().map(|it| it / exact - 1.0))
        };
        // Each wall is walked with the gas on the left, so both are pulled forwards.
        assert_below("the shear", errors("shear", shear), 0.03);
        assert_below("the heat flux", errors("heat_flux", conduction * (sign * 0.3 + HEATING)), 0.03);
        let [x, y] =
            ["x", "y"].map(|axis| *run.column("forces.csv", &format!("{name}.force_{axis}")).last().unwrap());
        assert_below("the friction", (2.0 * x + y) / (5.0 * sign * shear) - 1.0, 0.01);
    }
}

/// The step must bear the fastest mode, also in the innermost cell and across changes of level.
#[test]
fn noise_decays_at_the_viscous_limit() {
    let noise = |seed: u32| format!("1e-6*sin({seed}e3*x*(x + 3) + 5e3*t)");
    for degree in 1..5 {
        for (cells, geometry) in [
            (&[12][..], "planar"),
            (&[12], "cylindrical"),
            (&[12], "spherical"),
            (&[6, 6], "planar"),
            (&[6, 6], "axisymmetric"),
        ] {
            for settings in ["", "equations.prandtl=10", "indicator.kind=all scheme.limiter=subcell"] {
                let velocity = [noise(7), noise(9)];
                let state = format!(
                    "density = 1, temperature = '1 + {}', velocity = {:?}",
                    noise(5),
                    &velocity[..cells.len()]
                );
                let case = one_state(
                    cells,
                    &state.replace("*t)", if cells.len() == 2 { "*y*y)" } else { ")" }),
                    "no-slip",
                    1.0,
                );
                let case = if geometry == "planar" {
                    case
                } else {
                    case.replace(&format!("{} = 'no-slip'", ["left", "bottom"][cells.len() - 1]), "")
                };
                let settings = format!(
                    "{settings} grid.geometry={geometry} scheme.degree={degree} equations.viscosity=10"
                );
                let mut simulation = start(&case, &settings);
                let before = largest(values(&simulation, 1));
                (0..300).for_each(|_| simulation.step_towards(1.0).unwrap());
                assert!(largest(values(&simulation, 1)) < before, "{cells:?} {settings}");
            }
        }
    }
}
