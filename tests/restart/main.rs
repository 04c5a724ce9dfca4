//! A resumed run is the unbroken run, whatever broke it.

#[path = "../common/mod.rs"]
mod common;
mod damage;
mod failures;
#[path = "../faults/mod.rs"]
mod faults;
mod interruptions;
mod job;
mod job_scripts;
mod locks;
mod reads;
mod schemes;
mod soak;
mod writes;

use std::collections::BTreeMap;
use std::fs;
use std::path::Path;
use std::process::Command;

use common::{Run, dataset, expect_status, run_command, snapshots, solution_bits};

/// It has walls, flagged cells and a boundary that moves in time.
const CASE: &str = "double-mach";
const SMALL: [&str; 3] = ["grid.cells=[26,9]", "time.end=0.05", "output.every=0.01"];

fn small<'a>(more: &[&'a str]) -> Vec<&'a str> {
    [&SMALL, more].concat()
}

fn resume(ranks: usize, settings: &[&str], folder: &Path) -> Command {
    let mut command = run_command(ranks, CASE, settings, folder);
    command.arg("--resume");
    command
}

fn files(folder: &Path) -> BTreeMap<String, Vec<u8>> {
    let entries = fs::read_dir(folder).unwrap().map(Result::unwrap).filter(|entry| entry.path().is_file());
    entries.map(|entry| (entry.file_name().into_string().unwrap(), fs::read(entry.path()).unwrap())).collect()
}

fn summary(folder: &Path) -> serde_json::Value {
    serde_json::from_slice(&fs::read(folder.join("summary.json")).unwrap()).unwrap()
}

/// The last state, the history, any probes and the running figures match, and the series lists each snapshot.
fn assert_same_run(folder: &Path, unbroken: &Run) {
    let last = |folder| solution_bits(&snapshots(folder).pop().unwrap());
    assert!(last(folder) == last(unbroken.path()));
    assert_eq!(fs::read_to_string(folder.join("history.csv")).unwrap(), unbroken.text("history.csv"));
    assert!(fs::read(folder.join("probes.csv")).ok() == fs::read(unbroken.path().join("probes.csv")).ok());
    for key in ["status", "time", "steps", "troubled_average_percent", "troubled_max_percent"] {
        assert_eq!(summary(folder)[key], unbroken.summary()[key], "{key}");
    }
    let series = fs::read_to_string(folder.join("solution.xmf")).unwrap();
    let time = |text: &str| text.split('"').next().unwrap().parse::<f64>().unwrap();
    let times: Vec<_> = series.split("<Time Value=\"").skip(1).map(time).collect();
    assert!(times.len() == snapshots(folder).len() && times.is_sorted_by(|a, b| a < b), "{times:?}");
}

fn assert_same_snapshots(folder: &Path, other: &Path) {
    let bytes = |folder| snapshots(folder).iter().map(|path| fs::read(path).unwrap()).collect::<Vec<_>>();
    assert!(bytes(folder).len() > 1 && bytes(folder) == bytes(other));
}

#[test]
fn a_run_is_extended_on_other_rank_counts_without_rewriting_a_snapshot() {
    let folder = tempfile::tempdir().unwrap();
    let out = folder.path().join("new");
    expect_status(&mut resume(3, &small(&["time.end=0.03"]), &out), 0);
    let (before, first) = (files(&out), summary(&out));
    expect_status(&mut resume(4, &small(&["time.max_steps=1000"]), &out), 0);

    let (unbroken, after) = (Run::new(1, CASE, &SMALL), files(&out));
    assert_same_run(&out, &unbroken);
    assert!(after["solution.xmf"] == unbroken.text("solution.xmf").as_bytes());
    assert!(before.iter().all(|(name, bytes)| !name.ends_with(".h5") || after[name] == *bytes));
    assert_eq!(summary(&out)["stages"], unbroken.summary()["stages"]);
    assert_eq!(summary(&out)["output"]["files"], 6);
    assert!(summary(&out)["wall_seconds"].as_f64() > first["wall_seconds"].as_f64());

    expect_status(&mut resume(1, &SMALL, &out), 0);
    assert!(files(&out) == after, "resuming a finished run changes nothing");
}

#[test]
fn a_1d_run_keeps_its_troubled_cells_and_may_change_its_interval() {
    let run = Run::new(1, "sod", &["time.max_steps=5"]);
    expect_status(run_command(2, "sod", &["output.every=0.75"], run.path()).arg("--resume"), 0);
    let unbroken = Run::new(1, "sod", &["output.every=0.75"]);
    assert_same_run(run.path(), &unbroken);
    assert_eq!(run.text("troubled.csv"), unbroken.text("troubled.csv"));
    assert_eq!(snapshots(run.path()).len(), 5);
}

#[test]
fn a_change_that_cannot_be_resumed_is_refused_by_name() {
    let run = Run::new(1, CASE, &SMALL);
    let before = files(run.path());
    for change in
        ["grid.cells=[26,10]", "grid.y=[0,2]", "scheme.degree=2", "equations.gamma=1.3", "time.end=0.01"]
    {
        let text = expect_status(&mut resume(1, &small(&[change]), run.path()), 2);
        assert!(text.contains(change.split('=').next().unwrap()), "{text}");
    }
    assert!(files(run.path()) == before);
    let text = expect_status(&mut resume(1, &small(&["scheme.flux=hllc", "time.end=0.06"]), run.path()), 0);
    assert!(text.contains("the case has changed since the snapshot, in scheme.flux\n"), "{text}");
}

#[test]
fn checkpoints_keep_the_last_two_and_leave_the_steps_alone() {
    let settings = ["grid.cells=[160,40]", "time.end=0.03", "output.every=1"];
    let unbroken = Run::new(1, CASE, &settings);
    let run = Run::new(2, CASE, &[&settings[..], &["output.checkpoint_every=1e-3"]].concat());
    assert_same_run(run.path(), &unbroken);
    assert!(run.summary()["output"]["files"].as_u64() > Some(4));
    let kept: Vec<_> = files(run.path()).into_keys().filter(|name| name.starts_with("checkpoint")).collect();
    assert_eq!(kept.len(), 2);

    fs::remove_file(run.path().join("snapshot_0001.h5")).unwrap();
    let text = expect_status(&mut resume(1, &settings, run.path()), 0);
    assert!(text.contains(&format!("Resuming from {}", kept[1])), "{text}");
    assert_same_run(run.path(), &unbroken);
}

/// The file is never made again: it stands for the runs that users have on disk.
#[test]
fn a_snapshot_of_format_version_1_resumes() {
    let data = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/data");
    let folder = tempfile::tempdir().unwrap();
    fs::copy(data.join("format-1.h5"), folder.path().join("snapshot_0001.h5")).unwrap();
    let case = data.join("format-1.toml");
    let text = expect_status(run_command(2, case.to_str().unwrap(), &[], folder.path()).arg("--resume"), 0);
    assert!(text.contains("Resuming from snapshot_0001.h5 at t = 0.25"), "{text}");

    // The wave has moved by (0.5, −0.25). Its amplitude is 0.2, and a start from any other time or
    // with the axes confused would be wrong by about as much.
    let density = dataset::<f32>(&folder.path().join("snapshot_0002.h5"), "fields/density");
    assert_eq!(density.len(), 18 * 12);
    for (at, value) in density.into_iter().enumerate() {
        let (x, y) = (((at % 18) as f64 + 0.5) / 9.0, ((at / 18) as f64 + 0.5) / 6.0);
        let exact = 1.0 + 0.2 * (std::f64::consts::PI * (x - 0.5 + y + 0.25)).sin();
        assert!((f64::from(value) - exact).abs() < 0.02, "{value} for {exact} at ({x}, {y})");
    }
}
