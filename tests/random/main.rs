//! Seeded random cases that combine all features.
//!
//! `RANDOM_SEEDS=0..2000` chooses other cases than the usual few dozen. One that fails is left in a file, which the
//! failure names.

#[path = "../common/mod.rs"]
mod common;
mod draw;
mod generator;

use std::ops::Range;
use std::panic::catch_unwind;
use std::path::{Path, PathBuf};
use std::sync::Mutex;

use common::solve::{assert_symmetric, fluid, start, total};
use common::{Run, expect_status, results, run_command};
use generator::{Problem, generate};
use shocklet::Simulation;

/// Strong jumps, inlets and deposits make waves that are faster than those of any state in the case.
const MOST_STEPS: usize = 100;

/// Checks each case on all cores, and then reports all that have failed.
fn for_each_case(usual: Range<u64>, check: impl Fn(u64, &Problem, &Path) + Sync + std::panic::RefUnwindSafe) {
    let seeds = std::env::var("RANDOM_SEEDS").map_or(usual, |text| {
        let (first, end) = text.split_once("..").expect("RANDOM_SEEDS is FIRST..END");
        first.parse().unwrap()..end.parse().unwrap()
    });
    let (seeds, failed) = (Mutex::new(seeds), Mutex::new(Vec::<PathBuf>::new()));
    let (next, name) =
        (|| seeds.lock().unwrap().next(), std::thread::current().name().unwrap_or_default().to_owned());
    std::thread::scope(|scope| {
        for _ in 0..std::thread::available_parallelism().unwrap().get() {
            scope.spawn(|| {
                while let Some(seed) = next() {
                    let (problem, file) = (
                        generate(seed),
                        Path::new(env!("CARGO_TARGET_TMPDIR")).join(format!("{seed}-{name}.toml")),
                    );
                    std::fs::write(&file, &problem.text).unwrap();
                    match catch_unwind(|| check(seed, &problem, &file)) {
                        Ok(()) => std::fs::remove_file(file).unwrap(),
                        Err(_) => {
                            eprintln!("seed {seed} failed");
                            failed.lock().unwrap().push(file);
                        }
                    }
                }
            });
        }
    });
    assert_eq!(failed.into_inner().unwrap(), [] as [PathBuf; 0]);
}

#[test]
fn properties() {
    for_each_case(0..200, |_, problem, _| {
        let mut simulation = start(&problem.text, "");
        let is_cut = simulation.solution().cells().any(|cell| cell.is_cut());
        let totals = |simulation: &Simulation| {
            problem.conserved.iter().map(|&v| total(simulation, v, problem.power)).collect::<Vec<_>>()
        };
        let before = totals(&simulation);
        while simulation.time() < simulation.end_time() {
            simulation.step_towards(simulation.end_time()).unwrap_or_else(|error| panic!("{error}"));
            assert!(simulation.steps() < (MOST_STEPS * problem.steps) as u64, "it has stalled");
            if problem.is_gas && simulation.steps().is_multiple_of(16) {
                assert_positive(&simulation, problem.first_fraction);
            }
        }
        let dimensions = simulation.solution().dimensions();
        for ((&v, before), after) in problem.conserved.iter().zip(before).zip(totals(&simulation)) {
            // Momentum may add up to nothing, and is at most √(2 mass energy).
            let is_momentum = (1..=dimensions).contains(&v);
            let size = if is_momentum {
                (total(&simulation, 0, 0) * total(&simulation, dimensions + 1, 0)).sqrt()
            } else {
                before.abs()
            };
            assert!((after - before).abs() <= 1e-11 * size, "variable {v} went from {before:e} to {after:e}");
        }
        if problem.is_gas {
            assert_positive(&simulation, problem.first_fraction);
        }
        // Control volumes add up their faces in an order that only most mirror images share.
        if problem.is_symmetric && !is_cut {
            assert_symmetric(&simulation);
        }
    });
}

#[test]
fn ranks_and_resumes() {
    for_each_case(0..36, |seed, problem, file| {
        let (case, folder) = (file.to_str().unwrap(), tempfile::tempdir().unwrap());
        let (alone, limit) = (Run::new(1, case, &[]), format!("time.max_steps={}", problem.steps / 3));
        let ranks = if seed.is_multiple_of(3) { [3, 1] } else { [1, 3] };
        for (ranks, settings) in ranks.into_iter().zip([&[&limit[..]][..], &[]]) {
            expect_status(run_command(ranks, case, settings, folder.path()).arg("--resume"), 0);
        }
        let ((files, history), (whole, whole_history)) = (results(folder.path()), results(alone.path()));
        assert!(history == whole_history, "the histories differ");
        for name in ["forces.csv", "surface-solid1.csv"] {
            let [parts, whole] =
                [folder.path(), alone.path()].map(|folder| std::fs::read(folder.join(name)).ok());
            assert!(parts == whole, "{name} differs");
        }
        // A run that was over before the limit has no snapshot without it.
        assert!(files.len() == 2 || files.last() == whole.last(), "the snapshots differ");
    });
}

fn assert_positive(simulation: &Simulation, first_fraction: usize) {
    let (dimensions, variables) = (simulation.solution().dimensions(), simulation.solution().variables());
    for cell in fluid(simulation) {
        let values: Vec<Vec<f64>> = (0..variables).map(|v| cell.values(v).collect()).collect();
        for (point, &density) in
            values[0].iter().enumerate().filter(|(_, density)| !cell.is_cut() || **density != 0.0)
        {
            let kinetic: f64 =
                values[1..=dimensions].iter().map(|momenta| 0.5 * momenta[point].powi(2) / density).sum();
            assert!(
                density > 0.0 && values[dimensions + 1][point] > kinetic,
                "cell {:?} is not positive",
                cell.index()
            );
            let is_fraction = |tracer: &Vec<f64>| (0.0..=density * (1.0 + 1e-12)).contains(&tracer[point]);
            assert!(
                values[first_fraction..].iter().all(is_fraction),
                "cell {:?} has a tracer outside [0, 1]",
                cell.index()
            );
        }
    }
}
