//! What a scheme carries from step to step survives a resume, and so does the scheme itself.

use std::fs;
use std::path::Path;

use crate::common::solve::{largest_difference, one_state};
use crate::common::{Run, dataset, expect_status, run_command, snapshots};
use crate::{assert_same_run, summary};

/// Stops after 7 steps on 4 ranks, and goes on with 3.
fn assert_resumes_unbroken(case: &str, settings: &[&str]) -> Run {
    let run = Run::new(4, case, &[settings, &["time.max_steps=7"]].concat());
    expect_status(run_command(3, case, settings, run.path()).arg("--resume"), 0);
    assert_same_run(run.path(), &Run::new(1, case, settings));
    assert!(run.summary()["steps"].as_u64() > Some(14));
    run
}

#[test]
fn subcells_go_on_as_subcells() {
    for degree in ["scheme.degree=1", "scheme.degree=2"] {
        let run =
            assert_resumes_unbroken("double-mach-sharp", &[degree, "grid.cells=[26,9]", "time.end=0.08"]);
        assert_eq!(run.summary()["limiter"], "subcell");
    }
}

#[test]
fn outlets_keep_what_they_remember() {
    let settings = [
        "boundary.left={ kind = 'inlet', density = 1, velocity = [0.3, 0] }",
        "boundary.right={ kind = 'outlet', pressure = 1.1 }",
        "boundary.top={ kind = 'outlet', pressure = '0.9 + 0.1*x' }",
    ];
    let file = tempfile::NamedTempFile::new().unwrap();
    let gas = "density = 1, velocity = ['0.2 + 0.1*y', 0.1], pressure = '1 + 0.1*x*y'";
    fs::write(&file, one_state(&[9, 8], gas, "wall", 0.3)).unwrap();
    let run = assert_resumes_unbroken(file.path().to_str().unwrap(), &settings);

    let memories = dataset::<f64>(&snapshots(run.path()).pop().unwrap(), "outlets");
    let remembers: Vec<_> = memories.chunks(2).map(|point| !point[1].is_nan()).collect();
    assert_eq!(remembers, [vec![false; 24], vec![true; 24], vec![false; 27], vec![true; 27]].concat());
}

#[test]
fn a_run_that_began_with_the_moment_limiter_keeps_it_and_its_defaults() {
    let data = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/data");
    let (folder, case) = (tempfile::tempdir().unwrap(), data.join("begun-with-moment.toml"));
    let case = case.to_str().unwrap();
    fs::copy(data.join("begun-with-moment.h5"), folder.path().join("snapshot_0001.h5")).unwrap();
    let text = expect_status(run_command(2, case, &[], folder.path()).arg("--resume"), 0);
    assert!(text.contains("Resuming from") && !text.contains("has changed"), "{text}");
    assert_eq!(summary(folder.path())["limiter"], "moment");

    let unbroken = Run::new(1, case, &["scheme.limiter=moment", "scheme.flux=llf", "time.scheme=ssprk3"]);
    let [ours, theirs] =
        [folder.path(), unbroken.path()].map(|folder| dataset(&folder.join("snapshot_0002.h5"), "state"));
    assert!(largest_difference(&ours, &theirs) < 1e-12);
    assert_eq!(Run::new(1, case, &[]).summary()["limiter"], "subcell");
}
