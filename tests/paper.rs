//! The figures of Vuik and Ryan (2014).

mod common;

use common::solve::{solve, start};
use common::{dataset, reference};

/// The rows of the paper's tables for 1D or for 2D cases, as case, settings, average and tolerance.
fn rows(two_dimensional: bool) -> Vec<(&'static str, String, f64, [f64; 2])> {
    let lines = include_str!("../docs/paper/troubled-cells.csv").lines().skip(1);
    let rows = lines.map(|line| {
        let [case, cells, degree, kind, threshold, average, _] = line.split(',').collect::<Vec<_>>()[..]
        else {
            panic!("{line}")
        };
        let threshold =
            if threshold.is_empty() { String::new() } else { format!("indicator.threshold={threshold}") };
        let settings = format!(
            "grid.cells=[{}] scheme.degree={degree} indicator.kind={kind} {threshold}",
            cells.replace('x', ",")
        );
        let accepted = match (kind, case, degree) {
            ("kxrcf" | "harten", ..) => [0.5, 2.0],
            (_, "double-mach", _) => [0.9, 1.1],
            (_, "blast", _) | (.., "2") => [0.8, 1.2],
            _ => [0.95, 1.05],
        };
        (case, settings, average.parse().unwrap(), accepted)
    });
    rows.filter(|row| (row.0 == "double-mach") == two_dimensional).collect()
}

#[test]
fn every_1d_row_is_met() {
    assert_eq!(rows(false).len(), 38);
    for (case, settings, paper, [least, most]) in rows(false) {
        let ours = solve(case, &settings).troubled;
        assert!((least..most).contains(&(ours / paper)), "{case} {settings}: {ours} against {paper}");
    }
}

#[test]
#[ignore = "takes minutes and needs ../shared/reference; run by scripts/test-full-size"]
fn double_mach_reflection_is_met_at_full_size() {
    for (case, settings, paper, [least, most]) in
        rows(true).into_iter().filter(|row| row.1.contains("multiwavelet"))
    {
        let solved = solve(case, &settings);
        println!("{settings}: {:.4}% troubled, against {paper}%", solved.troubled);
        assert!((least..most).contains(&(solved.troubled / paper)));
        let file = reference::file("double-mach.h5");
        let differences =
            solved.means(0).into_iter().zip(dataset::<f64>(&file, "density")).map(|(a, b)| (a - b).abs());
        let mean = differences.sum::<f64>() / (512.0 * 128.0);
        println!("mean density difference {mean:.4}");
        assert!(mean < 0.06);
    }
}

#[test]
fn doubling_the_cells_roughly_halves_the_troubled_share() {
    for (case, cells) in [("sod", 64), ("lax", 128), ("blast", 512), ("shu-osher", 512)] {
        for degree in 1..=2 {
            let [coarse, fine] = [cells, 2 * cells]
                .map(|cells| solve(case, &format!("grid.cells={cells} scheme.degree={degree}")).troubled);
            assert!((0.35..0.65).contains(&(fine / coarse)), "{case}, degree {degree}: {coarse} and {fine}");
        }
    }
}

#[test]
fn an_unstable_run_names_the_time_and_the_cell_and_keeps_its_last_state() {
    let mut simulation = start("blast", "indicator.kind=harten scheme.positivity=none");
    let message = simulation.advance_to(0.038).unwrap_err().to_string();
    assert!(
        message.contains(&format!("t = {}", simulation.time())) && message.contains("cell "),
        "{message}"
    );
    assert!(simulation.solution().cells().all(|cell| cell.mean(0) > 0.0));
}
