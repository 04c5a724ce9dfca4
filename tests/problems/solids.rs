//! Bodies in the flow.

use proptest::prelude::*;

use crate::common::solve::{Tube, largest_difference, one_state, solve, start};
use crate::common::{Run, dataset, snapshots};
use crate::{GAS, SCHEMES, after_steps, fluid, fluid_means, seeded, total};

/// A blast and a shear, which both reach the wall at 0.75.
const BESIDE_A_WALL: &str = "{ density = '1 + 0.3*sin(2*pi*ACROSS)*ALONG', velocity = INWARDS(0.5), \
                             pressure = '1 + 9*(abs(ALONG - 0.6) + abs(ACROSS - 0.5)/4 < 0.1)' }";

#[test]
fn a_slab_gives_the_result_of_a_wall() {
    let schemes =
        SCHEMES.into_iter().chain(["indicator.kind=kxrcf", "indicator.kind=harten", "indicator.kind=all"]);
    let tubes = Tube::IN_1D.into_iter().chain(Tube::IN_2D).enumerate();
    for ((n, tube), (m, scheme)) in
        tubes.flat_map(|tube| schemes.clone().enumerate().map(move |it| (tube, it)))
    {
        let settings = format!("{scheme} scheme.degree={}", (n + m) % 5);
        let case = |cells| tube.case([cells, 8], BESIDE_A_WALL, ["'wall'"; 2], 0.06);
        let slab = case(32) + &tube.spelled("[[solid]]\nwhere = 'ALONG > 0.75'");
        let range = format!("grid.{}={}", if n < 4 { "x" } else { "y" }, ["[0,0.75]", "[0.25,1]"][n % 2]);
        let [slab, wall] = [solve(&slab, &settings), solve(&case(24), &format!("{settings} {range}"))]
            .map(|it| it.simulation);
        for v in 0..wall.solution().variables() {
            let difference = largest_difference(&fluid_means(&slab, v), &fluid_means(&wall, v));
            assert!(difference < 1e-10, "{tube:?} {settings}: variable {v} differs by {difference}");
        }
    }
}

proptest! {
    #![proptest_config(seeded(40))]

    #[test]
    fn a_closed_box_with_bodies_conserves_mass_and_energy(
        cells in [5..10_usize, 5..10],
        degree in 0..5_usize,
        scheme in prop::sample::select(SCHEMES.to_vec()),
        (adapts, is_round, is_periodic) in any::<(bool, bool, bool)>(),
        [x, y, wave] in [0.0..1.0, 0.0..0.5, 20.0..90.0],
    ) {
        let bodies = format!(
            "[[solid]]\nwhere = 'hypot(x - {x}, y - {y}) < 0.2'\n[[solid]]\nwhere = 'y > 0.6 and sin({wave}*x*y) > 0.7'"
        );
        let boundary = if is_periodic && !is_round { "periodic" } else { "wall" };
        let case = one_state(&cells.map(|it| 4 * it), GAS, boundary, 1.0) + &bodies;
        let geometry = if is_round { "axisymmetric" } else { "planar" };
        let settings = format!("{scheme} scheme.degree={degree} grid.adapt={adapts} grid.geometry={geometry}");
        let [before, after] = [0, 30 * (degree + 1)].map(|steps| after_steps(&case, &settings, steps));
        for v in [0, 3] {
            let change = total(&after, v, is_round.into()) / total(&before, v, is_round.into()) - 1.0;
            prop_assert!(change.abs() < 1e-13, "variable {} changed by {}", v, change);
        }
    }
}

#[test]
fn staircases_one_cell_thick_do_not_leak() {
    // The last touches itself at corners only.
    for (wall, is_beyond) in [
        ("abs(x - 0.5 - dx/2) < dx/4", (|[x, _]| x > 0.5) as fn([f64; 2]) -> bool),
        ("abs(y - 0.5 + dy/2) < dy/4", |[_, y]| y < 0.5),
        ("abs(x - y) < dx/4", |[x, y]| x > y),
    ] {
        for (n, scheme) in SCHEMES.into_iter().enumerate() {
            let blast = "density = 1, pressure = '1 + 1000*(hypot(x - 0.3, y - 0.7) < 0.1)'";
            let case = one_state(&[32, 32], blast, "wall", 0.02) + &format!("[[solid]]\nwhere = '{wall}'");
            let settings = format!(
                "{scheme} scheme.surface=staircase scheme.degree={} grid.adapt={}",
                1 + n % 2,
                n % 3 == 0
            );
            let simulation = solve(&case, &settings).simulation;
            let (beyond, before): (Vec<_>, Vec<_>) =
                fluid(&simulation).partition(|cell| is_beyond(cell.position([0.0; 2])));
            assert!(before.iter().any(|cell| cell.mean(3) > 25.0) && !beyond.is_empty());
            for (v, still) in [1.0, 0.0, 0.0, 2.5].into_iter().enumerate() {
                let mut values = beyond.iter().flat_map(|cell| cell.values(v));
                assert!(values.all(|value| (value - still).abs() < 1e-12), "{wall} {settings}");
            }
        }
    }
}

#[test]
fn a_wind_slips_along_a_plate_untroubled() {
    let case = one_state(&[32, 32], "density = 1, velocity = [2, 0], pressure = 1", "periodic", 0.1)
        + "[[solid]]\nwhere = '0.375 < y < 0.5'";
    for settings in ["", "grid.adapt=true"] {
        let solved = solve(&case, settings);
        assert!(fluid_means(&solved.simulation, 1).iter().all(|momentum| (momentum - 2.0).abs() < 1e-13));
        assert_eq!(solved.troubled, 0.0);
    }
}

#[test]
fn the_foot_of_the_step_has_the_pitot_pressure() {
    // Rayleigh's formula at Mach 3.
    let pitot = (1.2_f64 * 9.0).powf(3.5) / ((2.8 * 9.0 - 0.4) / 2.4_f64).powf(2.5);
    assert!((pitot - 12.06).abs() < 0.005);
    let run = Run::new(1, "forward-step", &["grid.cells=[60,20]"]);
    let pressure = *run.column("probes.csv", "foot.pressure").last().unwrap();
    assert!((pressure / pitot - 1.0).abs() < 0.02, "{pressure}");
}

#[test]
fn totals_norms_and_shares_leave_bodies_out() {
    let settings = ["solid=[{where='x>0.5'}]", "time.max_steps=1", "indicator.kind=all", "grid.x=[0,1]"];
    let states = ["initial=[{use={density=2,pressure=1}}]", "exact={use={density=3,pressure=1}}"];
    let run = Run::new(1, "density-wave", &[&settings[..], &states].concat());
    assert!((run.column("history.csv", "mass")[1] - 1.0).abs() < 1e-14);
    assert!((run.column("history.csv", "min_density")[1] - 2.0).abs() < 1e-14);
    assert_eq!(run.column("history.csv", "troubled_percent")[1], 100.0);
    assert!((run.summary()["errors"]["density"]["l1"].as_f64().unwrap() - 1.0).abs() < 1e-13);
    let solid: Vec<f32> = dataset(&snapshots(run.path())[1], "fields/solid");
    assert!(solid.iter().enumerate().all(|(n, &it)| it == f32::from(2 * n >= solid.len())));
}

#[test]
fn a_body_keeps_an_atmosphere_at_rest() {
    let case = one_state(&[32, 32], "density = 'exp(-y)', pressure = 'exp(-y)'", "wall", 0.1)
        + "[[solid]]\nwhere = 'y < 0.4 - abs(x - 0.5)'\n[equations]\ngravity = [0, -1]\nequilibrium = 'given'";
    for settings in ["", "grid.adapt=true", "scheme.limiter=moment", "grid.geometry=axisymmetric"] {
        let settings = &format!("{settings} scheme.surface=staircase");
        let (before, after) = (start(&case, settings), solve(&case, settings).simulation);
        assert!(fluid_means(&after, 2).iter().all(|&momentum| momentum == 0.0), "{settings}");
        assert!((total(&after, 0, 0) - total(&before, 0, 0)).abs() < 1e-14, "{settings}");
    }
}
