//! The same bytes on any number of ranks, and after a resume.

use crate::common::solve::{input, one_state};
use crate::common::{Run, expect_status, results, run_command};
use crate::{GAS, TUBE, case_file};

const AIR: &str = "density = 'exp(1/(1 + y))', pressure = 'exp(1/(1 + y))'";
const EVERYTHING: [&str; 5] = [
    "scheme.degree=1",
    "equations={ gravity = [0, '-1/(1 + y)^2'], equilibrium = 'given' }",
    "deposit=[{ at = [0.5, 0.5], energy = 0.1 }]",
    "boundary.left=[{ where = 'abs(y - 0.2) < 0.05 and t > 0.02', use = { kind = 'inlet', density = 2, velocity = [1, 0] } }, 'wall']",
    "boundary.top=[{ where = 'x > 0.7', use = { kind = 'outlet', pressure = 1.5 } }, 'outflow']",
];

fn assert_same_bytes(text: &str, settings: &[&str], rank_counts: &[usize]) {
    let (file, settings) = (case_file(text), [&["grid.adapt=true"], settings].concat());
    let run = |ranks| Run::new(ranks, file.path().to_str().unwrap(), &settings);
    let alone = run(1);
    assert!(alone.summary()["cells_average_percent"].as_f64().unwrap() < 90.0, "{settings:?}");
    for &ranks in rank_counts {
        assert!(
            results(run(ranks).path()) == results(alone.path()),
            "{ranks} ranks differ with {settings:?} on\n{text}"
        );
    }
}

#[test]
fn shocks_with_either_limiter() {
    assert_same_bytes(&one_state(&[72, 56], GAS, "periodic", 0.015), &["scheme.degree=1"], &[2, 7]);
    assert_same_bytes(&one_state(&[60, 44], GAS, "wall", 0.005), &["indicator.kind=multiwavelet"], &[5]);
    assert_same_bytes(
        &one_state(&[64, 64], GAS, "outflow", 0.01),
        &["scheme.degree=1", "grid.adapt={tolerance=1e3}", "scheme.limiter=moment"],
        &[3],
    );
    let scalar = ["equations.kind=burgers", "scheme.bounds=[0,1]"];
    assert_same_bytes(&one_state(&[46, 50], "u = 'x < 0.2 and y > 0.9'", "periodic", 0.1), &scalar, &[4]);
}

#[test]
fn a_body_at_the_start_of_the_curve() {
    assert_same_bytes(&input("solid-corner"), &[], &[2, 5]);
}

#[test]
fn more_ranks_than_patches() {
    assert_same_bytes(&one_state(&[256], TUBE, "wall", 0.01), &[], &[3]);
    assert_same_bytes(
        &one_state(&[64], "density = '1 + (x < 0.5)', velocity = 1, pressure = 1", "outflow", 0.05),
        &["scheme.degree=1"],
        &[19],
    );
}

#[test]
#[ignore = "full size"]
fn sixty_four_ranks() {
    assert_same_bytes(&one_state(&[128, 128], GAS, "periodic", 0.01), &["scheme.degree=1"], &[64]);
    assert_same_bytes(&one_state(&[256], TUBE, "wall", 0.01), &[], &[64]);
}

#[test]
fn an_equilibrium_a_deposit_and_openings() {
    assert_same_bytes(&one_state(&[64, 64], AIR, "wall", 0.05), &EVERYTHING, &[5]);
}

#[test]
fn a_resume_on_another_count_ends_like_an_unbroken_run() {
    for (text, settings) in [
        (one_state(&[64, 64], AIR, "wall", 0.05), &EVERYTHING[..]),
        (one_state(&[256], TUBE, "periodic", 0.01), &[]),
    ] {
        let (file, settings) = (case_file(&text), [&["grid.adapt=true"], settings].concat());
        let (case, folder) = (file.path().to_str().unwrap(), tempfile::tempdir().unwrap());
        for (ranks, limit) in [(3, &["time.max_steps=11"][..]), (1, &["time.max_steps=25"]), (4, &[])] {
            expect_status(
                run_command(ranks, case, &[&settings, limit].concat(), folder.path()).arg("--resume"),
                0,
            );
        }
        let (whole, (files, history)) = (Run::new(1, case, &settings), results(folder.path()));
        assert!(
            files.len() == 4
                && files[3] == results(whole.path()).0[1]
                && history == whole.text("history.csv")
        );
        assert_eq!(
            std::fs::read_to_string(folder.path().join("solution.xmf"))
                .unwrap()
                .matches("/mesh/nodes")
                .count(),
            4
        );
    }
}

#[test]
fn a_run_that_is_extended_from_an_output_time_ends_like_an_unbroken_one() {
    let (settings, folder) =
        (["grid.adapt=true", "output.every=0.03", "time.end=0.09"], tempfile::tempdir().unwrap());
    for end in ["time.end=0.03", settings[2]] {
        expect_status(
            run_command(1, "toro-1", &[settings[0], settings[1], end], folder.path()).arg("--resume"),
            0,
        );
    }
    assert!(results(folder.path()).1 == Run::new(1, "toro-1", &settings).text("history.csv"));
}

#[test]
fn ranks_share_the_counted_cost() {
    let summary =
        Run::new(4, "double-mach-sharp", &["grid.cells=[256,64]", "grid.adapt=true", "time.end=0.02"])
            .summary();
    assert!((1.0..1.15).contains(&summary["imbalance"].as_f64().unwrap()), "{summary}");
}

/// Whatever the clock says, the longest of n times lies between their mean and their sum.
#[test]
fn the_timed_imbalance_lies_between_one_and_the_ranks_on_both_grids_and_after_a_resume() {
    for grid in ["grid.adapt=false", "grid.adapt=true"] {
        let folder = tempfile::tempdir().unwrap();
        for (ranks, end) in [(1, "time.end=0.002"), (2, "time.end=0.004"), (1, "time.end=0.005")] {
            let settings = ["grid.cells=[128,32]", grid, end];
            expect_status(
                run_command(ranks, "double-mach-sharp", &settings, folder.path()).arg("--resume"),
                0,
            );
            let summary = std::fs::read(folder.path().join("summary.json")).unwrap();
            let summary: serde_json::Value = serde_json::from_slice(&summary).unwrap();
            let timed = summary["timed_imbalance"].as_f64().unwrap();
            if end == "time.end=0.002" {
                assert_eq!(timed, 1.0, "{summary}");
            } else {
                assert!(1.0 < timed && timed < 2.0, "{summary}");
            }
        }
    }
}
