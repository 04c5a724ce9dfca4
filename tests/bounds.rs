//! `scheme.bounds`.

mod common;

use common::solve::{input, means, one_state, solve, start, values};
use common::{Run, dataset, snapshots};
use shocklet::Case;

#[test]
fn bounds_hold_at_every_step_and_nothing_is_lost() {
    for method in ["", "scheme.limiter=moment", "indicator.kind=none", "time.scheme=ssprk54"] {
        for (degree, law) in [(1, "burgers"), (2, "advection"), (3, "buckley-leverett"), (4, "advection")] {
            let settings = format!(
                "grid.cells=[13,10] scheme.bounds=[0,1] scheme.degree={degree} equations.kind={law} {method}"
            );
            let mut simulation = start(&input("square"), &settings);
            let total = means(&simulation, 0).iter().sum::<f64>();
            while simulation.time() < 0.3 {
                simulation.step_towards(0.3).unwrap();
                assert!(values(&simulation, 0).iter().all(|u| (0.0..=1.0).contains(u)), "{settings}");
            }
            assert!((means(&simulation, 0).iter().sum::<f64>() / total - 1.0).abs() < 1e-12, "{settings}");
        }
    }
}

#[test]
fn the_fields_keep_them_too_on_any_rank_count() {
    let file = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/data/inputs/square.toml");
    let settings = ["scheme.bounds=[0,1]", "indicator.kind=none", "time.end=0.1"];
    let [one, four] = [1, 4]
        .map(|ranks| dataset::<f32>(&snapshots(Run::new(ranks, file, &settings).path())[1], "fields/u"));
    assert!(one == four && one.iter().all(|u| (-1e-14..=1.0).contains(u)));
}

#[test]
fn a_wave_that_touches_them_keeps_its_order() {
    for wave in ["0.5 + 0.5*sin(2*pi*(x - t))", "sin(pi*(x - t))^4", "max(0, sin(2*pi*(x - t)))^8"] {
        for degree in 1..=4 {
            let case = one_state(&[8], &format!("u = '{wave}'"), "periodic", 0.3);
            let [free, bounded] = ["", "scheme.bounds=[0,1]"].map(|bounds| {
                [128, 256].map(|cells| {
                    let settings = format!("equations={{kind='advection',velocity=1}} exact.use=given scheme.degree={degree} indicator.kind=none time.scheme=ssprk54");
                    solve(&case, &format!("{settings} grid.cells={cells} {bounds}")).error()
                })
            });
            let [free_order, order] = [free, bounded].map(|[coarse, fine]| (coarse / fine).log2());
            assert!(
                order > free_order - 0.3 && bounded[1] < 2.0 * free[1],
                "{wave}, degree {degree}: {free:?} and {bounded:?}"
            );
        }
    }
}

#[test]
fn what_cannot_be_kept_within_them_is_refused() {
    for (case, bounds, cause) in [
        ("buckley-leverett", "[0,0.5]", "line 16: states.left.u: is 1, outside scheme.bounds = [0, 0.5]"),
        ("buckley-leverett", "[1,0]", "[lower, upper]"),
        ("sod", "[0,1]", "only a scalar law"),
    ] {
        let message = Case::load(case, &[format!("scheme.bounds={bounds}")]).unwrap_err().to_string();
        assert!(message.contains(cause), "{message}");
    }
}
