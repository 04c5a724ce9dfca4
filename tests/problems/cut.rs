//! Bodies that are cut out of the subcells, the forces on them, reservoirs, and steady flow.

use std::f64::consts::PI;

use crate::common::solve::{fluid, one_state, solve, start};
use crate::common::{Run, case_file, dataset, expect_status, run_command, shocklet, snapshots};

fn input(name: &str) -> String {
    format!("{}/tests/data/inputs/{name}.toml", env!("CARGO_MANIFEST_DIR"))
}

fn run(case: &str, settings: &str) -> Run {
    let file = case.contains('\n').then(|| case_file(case));
    let case = file.as_ref().map_or(case, |file| file.path().to_str().unwrap());
    Run::new(1, case, &settings.split_whitespace().collect::<Vec<_>>())
}

fn last(run: &Run, file: &str, column: &str) -> f64 {
    *run.column(file, column).last().unwrap()
}

fn assert_near(what: &str, value: f64, expected: f64, share: f64) {
    assert!((value / expected - 1.0).abs() < share, "{what} is {value}, not {expected}");
}

/// The mean over a body's walls of a function of x, y and the density, velocity and pressure, where that has a value.
fn along(run: &Run, body: &str, value: impl Fn([f64; 6]) -> Option<f64>) -> f64 {
    let file = format!("surface-{body}.csv");
    let columns =
        ["x", "y", "density", "velocity_x", "velocity_y", "pressure"].map(|name| run.column(&file, name));
    let lengths = run.column(&file, "length").into_iter().enumerate();
    let terms =
        lengths.filter_map(|(n, length)| Some([length * value(columns.each_ref().map(|it| it[n]))?, length]));
    let [sum, length] = terms.fold([0.0; 2], |[a, b], [c, d]| [a + c, b + d]);
    sum / length
}

/// The largest difference of any gas's conserved variables from some values.
fn largest_change(simulation: &shocklet::Simulation, expected: [f64; 4]) -> f64 {
    let in_cell = |cell: shocklet::Cell| {
        let change = |v: usize| {
            cell.values(v)
                .zip(cell.values(0))
                .filter(|it| it.1 != 0.0)
                .map(|it| (it.0 - expected[v]).abs())
                .fold(0.0, f64::max)
        };
        (0..4).map(change).fold(0.0, f64::max)
    };
    fluid(simulation).map(in_cell).fold(0.0, f64::max)
}

#[test]
fn a_wind_along_a_slanted_duct_stays_uniform() {
    for (tilt, settings) in [
        (0.3, ""),
        (0.3, "scheme.degree=1"),
        (1e-12, "scheme.degree=1"),
        (-0.11, "scheme.degree=0"),
        (1e-3, "grid.adapt=true"),
        (0.2, "scheme.degree=3"),
    ] {
        let simulation =
            solve(&input("slanted-duct"), &format!("{settings} constants.tilt={tilt:e} time.end=0.3"))
                .simulation;
        let change = largest_change(&simulation, [1.4, 2.8 * f64::cos(tilt), 2.8 * f64::sin(tilt), 5.3]);
        assert!(change < 1e-11, "{tilt} {settings}: {change}");
    }
}

const STAR: &str =
    "[[solid]]\noutline = [[0.1, 0.1], [0.5, 0.37], [0.93, 0.21], [0.6, 0.5], [0.55, 1.2], [0.4, 0.5]]\n";

#[test]
fn gas_and_an_atmosphere_stay_at_rest_around_any_body() {
    let bodies = format!("{STAR}[[solid]]\nwhere = 'hypot(x - 0.3, y) < 0.23'\n");
    for (degree, settings) in ["", "grid.adapt=true", "grid.geometry=axisymmetric", "time.scheme=ssprk54", ""]
        .into_iter()
        .enumerate()
    {
        let settings = format!("{settings} scheme.degree={degree}");
        let still =
            solve(&(one_state(&[24, 24], "density = 1, pressure = 1", "wall", 0.2) + &bodies), &settings)
                .simulation;
        assert!(largest_change(&still, [1.0, 0.0, 0.0, 2.5]) < 1e-12, "{settings}");
        let air = one_state(&[24, 24], "density = 'exp(-y)', pressure = 'exp(-y)'", "wall", 0.2) + &bodies;
        let air =
            solve(&(air + "[equations]\ngravity = [0, -1]\nequilibrium = 'given'"), &settings).simulation;
        assert!(
            fluid(&air)
                .all(|cell| cell.values(1).chain(cell.values(2)).all(|momentum| momentum.abs() < 1e-12)),
            "{settings}"
        );
    }
}

#[test]
fn volumes_and_buoyancy_are_those_of_the_true_shape() {
    let triangle =
        "[[solid]]\noutline = [[0, 0], [1, 0], [0, 0.5]]\nscale = 0.6\nrotate = 20\nmove = [0.3, 0.2]";
    let case = one_state(&[20, 20], "density = 1, pressure = '2 - y'", "wall", 1.0) + triangle;
    assert_near("the area", 1.0 - start(&case, "").totals()[0], 0.09, 1e-6);
    assert_near(
        "the buoyancy",
        run(&case, "time.max_steps=1").column("forces.csv", "solid1.force_y")[0],
        0.09,
        1e-3,
    );
    let sphere = one_state(&[40, 40], "density = 1, pressure = 1", "wall", 1.0)
        + "[[solid]]\nwhere = 'hypot(x - 0.5, y) < 0.4'";
    assert_near(
        "the volume",
        PI - start(&sphere, "grid.geometry=axisymmetric").totals()[0],
        4.0 / 3.0 * PI * 0.064,
        1e-3,
    );
}

#[test]
fn nothing_gets_through_a_thin_plate() {
    for settings in ["", "scheme.degree=1", "scheme.degree=1 solid=[{where='abs(x-0.5-0.3*(y-0.5))<1e-7'}]"] {
        let run = run(&input("thin-plate"), settings);
        assert!(
            run.column("probes.csv", "behind.pressure").iter().all(|pressure| (pressure - 1.0).abs() < 1e-13),
            "{settings}"
        );
        assert!(last(&run, "forces.csv", "solid1.force_x") > 1.0);
    }
}

#[test]
fn a_diamond_has_the_drag_of_shock_expansion_theory() {
    let run = run(&input("diamond"), "scheme.degree=1 grid.cells=[60,20]");
    assert_near("the drag", 2.0 * last(&run, "forces.csv", "solid1.force_x") / 2.8, 0.0232, 0.015);
}

#[test]
fn a_wedge_and_a_cone_have_their_exact_surface_states() {
    let grid = "grid.x=[-0.1,0.9] grid.y=[0,1] grid.cells=[64,64]";
    let mean = |run: &Run, value: fn([f64; 6]) -> f64| {
        along(run, "cone", |it| (0.2..0.8).contains(&it[0]).then(|| value(it)))
    };
    // Behind an oblique shock at 37.76°.
    let wedge = run(
        "cone",
        &format!(
            "{grid} grid.geometry=planar boundary.bottom=wall solid=[{{name='cone',where='y<x*tan(pi/9)'}}]"
        ),
    );
    assert_near("the pressure", mean(&wedge, |it| it[5]), 3.7713, 0.003);
    assert_near("the density", mean(&wedge, |it| it[2]), 1.4 * 2.4181, 0.03);
    assert_near("the speed", mean(&wedge, |it| it[3].hypot(it[4])), 2.4904, 0.03);
    let cone = run("cone", grid);
    assert_near("the pressure", mean(&cone, |it| it[5]), 2.0906, 0.01);
    assert_near(
        "the Mach number",
        mean(&cone, |it| it[3].hypot(it[4]) / (1.4 * it[5] / it[2]).sqrt()),
        2.5067,
        0.04,
    );
}

#[test]
fn a_supersonic_vortex_converges() {
    let errors = [16, 64].map(|cells| {
        let run = run(&input("supersonic-vortex"), &format!("grid.cells=[{cells},{cells}]"));
        let error = |[x, y, density, ..]: [f64; 6]| {
            Some((density / (1.0 + 1.0125 * (1.0 - 1.0 / (x * x + y * y))).powf(2.5) - 1.0).abs())
        };
        let mean_density = last(&run, "history.csv", "mass") / (0.25 * PI * (1.384_f64.powi(2) - 1.0));
        [
            run.summary()["errors"]["density"]["l1"].as_f64().unwrap() / mean_density,
            along(&run, "walls", error),
        ]
    });
    let [overall, on_walls] = [0, 1].map(|n| 0.5 * (errors[0][n] / errors[1][n]).log2());
    assert!(overall > 1.7 && on_walls > 1.1 && errors[1][0] < 2.1e-4 && errors[1][1] < 1.6e-3, "{errors:?}");
}

#[test]
fn a_nozzle_chokes_and_becomes_steady() {
    let run = run("nozzle", "grid.cells=[72,12]");
    assert_eq!(run.summary()["steady"], true);
    assert!(last(&run, "history.csv", "residual") <= 1e-6 && last(&run, "history.csv", "time") < 200.0);
    // The mean of the momentum over the length is the mass flow.
    assert_near(
        "the mass flow",
        last(&run, "history.csv", "momentum_x") / 6.0,
        0.48 * 1.4_f64.sqrt() / 1.2_f64.powi(3),
        0.015,
    );
}

#[test]
fn a_run_says_when_its_end_came_before_the_steady_state() {
    let folder = tempfile::tempdir().unwrap();
    let said = expect_status(&mut run_command(1, "nozzle", &["time.end=0.2"], folder.path()), 0);
    assert!(said.contains("before the flow became steady"), "{said}");
    assert!(
        std::fs::read_to_string(folder.path().join("summary.json")).unwrap().contains("\"steady\": false")
    );
}

#[test]
fn a_reservoir_holds_its_stagnation_state() {
    let case = one_state(&[40], "density = 1.1, pressure = 0.8e5", "wall", 1.0)
        + "[equations]\ngas_constant = 287\n[output]\nprobes = { at = 0.5 }";
    let sides = "boundary.left={kind='reservoir',pressure=1e5,temperature=293} boundary.right={kind='outlet',pressure=0.8e5}";
    let run = run(&case, &format!("{sides} scheme.degree=1 time.steady=1e-6"));
    let temperature = 293.0 * 0.8_f64.powf(1.0 / 3.5);
    assert_near("the density", last(&run, "probes.csv", "at.density"), 0.8e5 / (287.0 * temperature), 1e-3);
    assert_near(
        "the speed",
        last(&run, "probes.csv", "at.velocity_x"),
        (7.0 * 287.0 * (293.0 - temperature)).sqrt(),
        1e-3,
    );
}

#[test]
fn the_pressure_at_a_blunt_nose_settles() {
    let run = run(&input("restless-nose"), "");
    let rows = run.column("probes.csv", "time").into_iter().zip(run.column("probes.csv", "nose.pressure"));
    let late: Vec<_> = rows.filter(|row| row.0 > 2.5).map(|row| row.1).collect();
    let (lowest, highest) =
        (late.iter().copied().fold(f64::MAX, f64::min), late.iter().copied().fold(0.0, f64::max));
    assert_near("the pressure", 0.5 * (lowest + highest), 32.653, 0.01);
    assert_near("its highest value", highest, lowest, 0.005);
}

#[test]
fn a_symmetric_outline_has_no_lift_and_can_be_probed_and_drawn() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("wing.dat"), "DIAMOND\n1 0\n0.5 0.1\n0 0\n0.5 -0.1\n1 0\n").unwrap();
    let case = one_state(&[48, 32], "density = 1.4, velocity = [2, 0], pressure = 1", "given", 1.0);
    let file = folder.path().join("case.toml");
    std::fs::write(
        &file,
        case + "[[solid]]\nname = 'wing'\noutline = 'wing.dat'\n[output]\nprobes = { on = [0.3, 0.06] }",
    )
    .unwrap();
    let run = run(file.to_str().unwrap(), "grid.x=[-0.2,1.3] grid.y=[-0.5,0.5] scheme.degree=1");
    assert!(run.column("forces.csv", "wing.force_y").iter().all(|lift| lift.abs() < 1e-7));
    // Behind the shock of an 11.3° wedge at Mach 2.
    assert_near("the pressure", last(&run, "probes.csv", "on.pressure"), 1.824, 0.01);
    let [x, y] = ["x", "y"].map(|name| run.column("surface-wing.csv", name));
    assert!(
        (1..x.len()).all(|n| (x[n] - x[n - 1]).hypot(y[n] - y[n - 1]) < 0.03),
        "the walls are not in order"
    );
    let solid: Vec<f32> = dataset(&snapshots(run.path())[1], "fields/solid");
    assert_near(
        "the covered area",
        1.5 * f64::from(solid.iter().sum::<f32>()) / solid.len() as f64,
        0.1,
        0.005,
    );
    drop(folder);
    expect_status(shocklet(1).arg("plot").arg(run.path()), 0);
    assert!(
        ["forces.png", "surface-pressure.png"].iter().all(|name| run
            .path()
            .join("plots")
            .join(name)
            .exists())
    );
}

#[test]
fn faulty_bodies_are_refused_with_the_cause() {
    for (settings, cause) in [
        (&["solid=[{outline=[[0,0],[1,1],[1,0],[0,1]]}]"][..], "crosses itself at x = 0.5, y = 0.5"),
        (&["solid=[{outline='none.dat'}]"], "cannot read none.dat"),
        (&["solid=[{where='x>1',scale=2}]"], "for a body with an `outline`"),
        (&["scheme.surface=cut", "scheme.limiter=moment"], "cut bodies need"),
        (&["output.probes.deep=[0,0]"], "lies in a solid"),
        (&["boundary.left={kind='reservoir',pressure=1,density=1,temperature=1}"], "keep only one"),
    ] {
        let said =
            expect_status(&mut run_command(1, "cylinder", settings, tempfile::tempdir().unwrap().path()), 2);
        assert!(said.contains(cause), "{said}");
    }
}

/// A cut cell at the edge of a block is also a ghost of the next one.
#[test]
fn the_residual_counts_each_cut_cell_once() {
    let file =
        case_file(&(one_state(&[24, 24], crate::GAS, "wall", 0.01) + "[[solid]]\nwhere = 'y < 0.1 + x/3'"));
    for adapts in ["grid.adapt=false", "grid.adapt=true"] {
        let [alone, shared] = [1, 3].map(|ranks| {
            Run::new(ranks, file.path().to_str().unwrap(), &["time.steady=1e-9", adapts])
                .column("history.csv", "residual")
        });
        assert_eq!(alone, shared, "{adapts}");
    }
}
