//! The built-in cases, on smaller grids, and the tutorial.

mod common;

use std::path::Path;
use std::process::Command;

use common::{Run, dataset, expect_status, shocklet, snapshots};

fn document(path: &str) -> String {
    std::fs::read_to_string(Path::new(env!("CARGO_MANIFEST_DIR")).join(path)).unwrap()
}

/// The least value in a column of `history.csv`.
fn lowest(run: &Run, column: &str) -> f64 {
    run.column("history.csv", column).into_iter().min_by(f64::total_cmp).unwrap()
}

#[test]
fn every_case_reaches_its_end_under_both_fluxes() {
    let (list, gallery) = (expect_status(shocklet(1).arg("cases"), 0), document("docs/gallery.md"));
    assert!(list.lines().count() >= 25);
    for name in list.lines().map(|line| line.split(' ').next().unwrap()) {
        assert!(gallery.contains(&format!("gallery/{name}.png")), "{name} is not in the gallery");
        let case: toml::Table = document(&format!("cases/{name}.toml")).parse().unwrap();
        let cells = match case["grid"]["cells"].as_array() {
            Some(cells) => format!("{:?}", [0, 1].map(|axis| cells[axis].as_integer().unwrap() / 8)),
            None => "100".into(),
        };
        let is_gas = case.get("equations").and_then(|equations| equations.get("kind")).is_none();
        for flux in ["llf", "hllc"] {
            let run = Run::new(1, name, &[&format!("grid.cells={cells}"), &format!("scheme.flux={flux}")]);
            let end = &case["time"]["end"];
            let end = end.as_float().or(end.as_integer().map(|end| end as f64));
            assert!(run.summary()["time"].as_f64() == end || run.summary()["steady"] == true, "{name}");
            if is_gas {
                assert!(lowest(&run, "min_density") > 0.0 && lowest(&run, "min_pressure") > 0.0, "{name}");
            }
        }
    }
}

#[test]
fn sedovs_shock_is_within_two_cells_of_the_exact_one() {
    // R = ξ (E t²/ρ)^¼, with ξ = 1.004 for a cylinder and γ = 1.4.
    let radius = 1.004 * 0.1_f64.sqrt();
    let (cells, size) = (24, 0.4 / 24.0);
    for degree in 1..=3 {
        let run = Run::new(1, "sedov", &["grid.cells=[24, 24]", &format!("scheme.degree={degree}")]);
        let state: Vec<f64> = dataset(snapshots(run.path()).last().unwrap(), "state");
        let points = (degree + 1) * (degree + 1);
        let density = |cell: usize| state[4 * points * cell..][..points].iter().sum::<f64>();
        // Along the x axis, and along the diagonal.
        for (stride, length) in [(1, size), (cells + 1, size * 2.0_f64.sqrt())] {
            let peak = (0..cells).max_by(|a, b| density(a * stride).total_cmp(&density(b * stride))).unwrap();
            let found = (peak as f64 + 0.5) * length;
            assert!((found - radius).abs() <= 2.0 * size, "degree {degree}: {found} for {radius}");
        }
    }
}

/// The fenced blocks of a page, each with its language.
fn blocks(page: &str) -> Vec<(&str, &str)> {
    page.split("```").skip(1).step_by(2).map(|block| block.split_once('\n').unwrap()).collect()
}

/// A `toml` or `csv` block is saved under the name in its first line, a `sh` block is run, and a `text`
/// block is part of what the commands before it printed.
#[test]
fn the_tutorial_works_as_written() {
    let folder = tempfile::tempdir().unwrap();
    let programs = Path::new(env!("CARGO_BIN_EXE_shocklet")).parent().unwrap();
    let path = format!("{}:{}", programs.display(), std::env::var("PATH").unwrap());
    let mut printed = String::new();
    for (language, block) in blocks(&document("docs/tutorial.md")) {
        match language {
            "toml" | "csv" => {
                let name = block.lines().next().unwrap().trim_start_matches("# ");
                std::fs::write(folder.path().join(name), block).unwrap();
            }
            "sh" => {
                let mut shell = Command::new("sh");
                shell.args(["-ec", block]).current_dir(&folder).env("PATH", &path);
                shell.envs(shocklet(2).get_envs().filter_map(|(key, value)| Some((key, value?))));
                let permissions =
                    ["ALLOW_RUN_AS_ROOT", "ALLOW_RUN_AS_ROOT_CONFIRM", "MCA_rmaps_base_oversubscribe"];
                shell.envs(permissions.map(|name| (format!("OMPI_{name}"), "1")));
                let refused = block.contains("# is refused");
                printed = expect_status(&mut shell, if refused { 2 } else { 0 });
            }
            _ => assert!(printed.contains(block), "expected\n{block}in\n{printed}"),
        }
    }
    assert!(folder.path().join("out/bubble/solution.xmf").exists());
}

#[test]
fn the_example_in_the_reference_is_a_case() {
    let page = document("docs/case-file.md");
    shocklet::Case::parse(blocks(&page)[0].1, &[""; 0]).unwrap();
}
