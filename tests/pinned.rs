//! A small run of every built-in case with each limiter, against the norms that it gave before.
//!
//! This shows that a change leaves results alone; other tests show that they are right. After a
//! change that is meant to move them, a failure prints the new `data/norms.csv`.

mod common;

use common::solve::start;
use shocklet::Simulation;

const PINNED: &str = include_str!("data/norms.csv");
/// Instruction sets differ by round-off, which shocks amplify.
const TOLERANCE: f64 = 1e-8;
const STEPS: u64 = 60;

/// The root mean square of the first and of the last variable, the mean of the first with a weight
/// that tells places apart, and the time.
fn norms(simulation: &Simulation) -> [f64; 4] {
    let solution = simulation.solution();
    let count = solution.cells().len() as f64;
    let size = |variable: usize| {
        let squares: Vec<_> =
            solution.cells().flat_map(|cell| cell.values(variable)).map(|u| u * u).collect();
        (squares.iter().sum::<f64>() / squares.len() as f64).sqrt()
    };
    let weighted =
        (0..).zip(solution.cells()).map(|(n, cell)| cell.mean(0).abs() * (1.0 + f64::from(n).sin()));
    [size(0), size(solution.variables() - 1), weighted.sum::<f64>() / count, simulation.time()]
}

#[test]
fn every_built_in_case_keeps_its_norms() {
    let files = std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/cases")).unwrap();
    let mut paths: Vec<_> = files.map(|file| file.unwrap().path()).collect();
    paths.sort();
    let (mut table, mut moved) = ("case,limiter,first,last,weighted,time\n".to_owned(), Vec::new());
    for (limiter, path) in
        ["moment", "subcell"].into_iter().flat_map(|limiter| paths.iter().map(move |path| (limiter, path)))
    {
        let (name, text) = (path.file_stem().unwrap().display(), std::fs::read_to_string(path).unwrap());
        let case: toml::Table = text.parse().unwrap();
        if limiter == "moment" && case.contains_key("gas") {
            continue;
        }
        let cells = match case["grid"]["cells"].as_array() {
            Some(cells) => {
                format!("[{},{}]", cells[0].as_integer().unwrap() / 4, cells[1].as_integer().unwrap() / 4)
            }
            None => "50".into(),
        };
        let mut simulation = start(&text, &format!("grid.cells={cells} scheme.limiter={limiter}"));
        while simulation.steps() < STEPS && simulation.time() < simulation.end_time() {
            simulation.step_towards(simulation.end_time()).unwrap();
        }
        let (key, ours) = (format!("{name},{limiter},"), norms(&simulation));
        let row = PINNED.lines().find_map(|line| line.strip_prefix(&key)).unwrap_or("NaN");
        let pinned = row.split(',').map(|number| number.parse::<f64>().unwrap());
        if !pinned.zip(ours).all(|(pinned, ours)| (ours / pinned - 1.0).abs() < TOLERANCE) {
            moved.push(key.clone());
        }
        table += &format!("{key}{}\n", ours.map(|norm| format!("{norm:.11e}")).join(","));
    }
    assert!(moved.is_empty() && table.lines().count() == PINNED.lines().count(), "{moved:?} moved:\n{table}");
}
