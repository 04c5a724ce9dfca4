//! Initial data from a snapshot.

use std::path::Path;

use crate::common::solve::one_state;
use crate::common::{Run, case_file, dataset, expect_status, results, run_command, shocklet, snapshots};
use crate::{GAS, TUBE};

fn from(snapshot: &Path) -> String {
    format!("initial=[{{ from = '{}' }}]", snapshot.display())
}

#[test]
fn its_totals_are_kept_on_any_grid_and_at_any_degree() {
    for (cells, gas, geometry, others) in [
        (&[32, 24][..], GAS, "planar", ["[20,36]", "[64,48]", "[7,5]"]),
        (&[32, 24], GAS, "axisymmetric", ["[20,36]", "[64,48]", "[7,5]"]),
        (&[128], TUBE, "spherical", ["200", "64", "37"]),
    ] {
        let file = case_file(&one_state(cells, &format!("{gas}, dye = 'x < 0.4'"), "wall", 0.02));
        let (case, geometry) = (file.path().to_str().unwrap(), format!("grid.geometry={geometry}"));
        let run = |settings: &[&str]| {
            Run::new(1, case, &[&["equations.tracers=['dye']", &geometry], settings].concat())
        };
        for old in [run(&[]), run(&["grid.adapt=true", "scheme.degree=1", "scheme.limiter=moment"])] {
            let schemes = [
                ["scheme.degree=3", "grid.adapt=true"],
                ["scheme.degree=1", "scheme.limiter=moment"],
                ["scheme.degree=0"; 2],
            ];
            for (cells, scheme) in others.into_iter().zip(schemes) {
                let (start, cells) = (from(&snapshots(old.path())[1]), format!("grid.cells={cells}"));
                let new = run(&[&start, &cells, scheme[0], scheme[1], "time.max_steps=3"]);
                for name in ["mass", "momentum_x", "energy", "total_dye"] {
                    let (before, after) =
                        (old.column("history.csv", name).pop().unwrap(), new.column("history.csv", name)[0]);
                    assert!(
                        (after / before - 1.0).abs() < 1e-12,
                        "{geometry} {cells}: {name} {after} from {before}"
                    );
                }
            }
        }
    }
}

#[test]
fn on_its_own_grid_smooth_flow_is_taken_as_it_is() {
    let old = Run::new(1, "vortex", &["grid.cells=[32,32]", "time.max_steps=3"]);
    let last = &snapshots(old.path())[1];
    let new = Run::new(3, "vortex", &["grid.cells=[32,32]", "time.max_steps=1", &from(last)]);
    assert!(dataset::<f64>(&snapshots(new.path())[0], "state") == dataset::<f64>(last, "state"));
}

#[test]
fn stored_files_of_both_formats_start_a_run() {
    for name in ["format-1", "format-2"] {
        let path = format!("{}/tests/data/{name}", env!("CARGO_MANIFEST_DIR"));
        let start = from(Path::new(&format!("{path}.h5")));
        let run = Run::new(
            2,
            &format!("{path}.toml"),
            &[&start, "time.max_steps=1", "grid.adapt=false", "exact={}"],
        );
        let uniform = run.path().join("uniform.h5");
        expect_status(shocklet(1).args(["resample", &format!("{path}.h5"), "--out"]).arg(&uniform), 0);
        let [old, new] = [&uniform, &snapshots(run.path())[0]]
            .map(|file| dataset::<f64>(file, "state").iter().sum::<f64>());
        assert!((new / old - 1.0).abs() < 1e-3, "{name}: {new} from {old}");
    }
}

#[test]
fn a_resume_does_not_need_the_file_and_force_does_not_delete_it() {
    let (old, folder) = (Run::new(1, "toro-1", &["time.end=0.05"]), tempfile::tempdir().unwrap());
    let start = from(&snapshots(old.path())[1]);
    let settings = [&*start, "time.end=0.05", "grid.adapt=true", "exact={}"];
    let whole = Run::new(1, "toro-1", &settings);
    expect_status(run_command(1, "toro-1", &settings, old.path()).arg("--force"), 2);
    assert_eq!(snapshots(old.path()).len(), 2);
    expect_status(
        &mut run_command(2, "toro-1", &[&settings[..], &["time.max_steps=7"]].concat(), folder.path()),
        0,
    );
    drop(old);
    expect_status(run_command(3, "toro-1", &settings, folder.path()).arg("--resume"), 0);
    assert_eq!(results(folder.path()).1, results(whole.path()).1);
    expect_status(shocklet(1).arg("plot").arg(folder.path()), 0);
}

#[test]
fn a_large_one_is_never_held_whole() {
    let file = case_file(&one_state(&[16, 16], "density = 1, pressure = 1", "wall", 1e-9));
    let run = |setting: &str| Run::new(1, file.path().to_str().unwrap(), &[setting]);
    let (old, state) = (run("grid.cells=[512,512]"), 512 * 512 * 36 * 8);
    let [plain, read] = [run("time.end=1e-9"), run(&from(&snapshots(old.path())[0]))]
        .map(|run| run.summary()["peak_memory_bytes"]["max"].as_u64().unwrap());
    assert!(read < plain + state / 3, "{read} bytes against {plain}");
}

#[test]
fn one_that_does_not_fit_is_refused() {
    let old = Run::new(1, "density-wave", &["time.max_steps=1"]);
    let start = from(&snapshots(old.path())[1]);
    for (case, setting, message) in [
        ("vortex", "time.end=1", "holds a 1D planar gas, and this case is a 2D planar gas"),
        ("sedov-sphere", "time.end=1", "this case is a 1D spherical gas"),
        ("density-wave", "grid.x=[0,9]", "does not cover"),
    ] {
        let text = expect_status(&mut run_command(2, case, &[&start, setting], &old.path().join("new")), 2);
        assert!(text.contains(message) && !old.path().join("new").exists(), "{text}");
    }
}
