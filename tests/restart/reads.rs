//! A file that the system will not open or read is an error with that reason, and never damage.

use std::fs;
use std::path::Path;
use std::process::Command;

use crate::common::{Run, shocklet};
use crate::faults::Faults;
use crate::{CASE, files, resume};

const SETTINGS: [&str; 3] = ["grid.cells=[8,4]", "time.end=0.02", "output.every=0.01"];

/// Fails the first call of a kind on a file, then the second, and so on until there is none left.
fn fail_each_call(folder: &Path, file: &str, kind: &str, command: impl Fn() -> Command) {
    let before = files(folder);
    for after in 0.. {
        let mut command = command();
        let settings = [&format!("CALLS={kind}")[..], &format!("AFTER={after}"), "ERRNO=116"];
        // Without MPI, each try takes milliseconds.
        let faults = Faults::inject(command.env("SHOCKLET_ALONE", "1"), folder.join(file), &settings);
        let output = command.output().unwrap();
        let text = String::from_utf8_lossy(&output.stderr);
        if faults.of(kind).is_empty() {
            assert!(output.status.success() && after > 0, "{text}");
            return;
        }
        assert!(matches!(output.status.code(), Some(1 | 2)), "{kind} {after} of {file}: {text}");
        assert!(text.contains(file) && text.contains("Stale file handle"), "{kind} {after}: {text}");
        assert!(!text.contains("damaged") && !text.contains("warning"), "{kind} {after}: {text}");
        assert!(files(folder) == before, "{kind} {after} of {file}");
    }
}

#[test]
fn a_resume_neither_renames_nor_skips_what_it_cannot_read() {
    let run = Run::new(1, CASE, &SETTINGS);
    for file in ["snapshot_0002.h5", "snapshot_0000.h5", "summary.json", "history.csv"] {
        for kind in ["open", "read"] {
            fail_each_call(run.path(), file, kind, || resume(1, &SETTINGS, run.path()));
        }
    }
}

#[test]
fn plot_and_decompose_give_the_systems_reason() {
    let (run, scratch) = (Run::new(1, "sod", &["grid.cells=8"]), tempfile::tempdir().unwrap());
    let snapshot = run.path().join("snapshot_0001.h5");
    fs::create_dir(run.path().join("plots")).unwrap();
    for kind in ["open", "read"] {
        fail_each_call(run.path(), "snapshot_0001.h5", kind, || {
            let mut command = shocklet(1);
            command.arg("plot").arg(run.path());
            command
        });
        fail_each_call(run.path(), "snapshot_0001.h5", kind, || {
            let mut command = shocklet(1);
            command
                .arg("decompose")
                .arg(&snapshot)
                .args(["--force", "--out"])
                .arg(scratch.path().join("a.h5"));
            command
        });
    }
}
