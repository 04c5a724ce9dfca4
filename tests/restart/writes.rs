//! A failed write is never a success, whichever I/O layer of Open MPI makes it.
//! `scripts/test-cluster write-errors` fails every single write, also on two hosts and on MPICH.

use std::fs;
use std::os::unix::fs::symlink;
use std::path::Path;
use std::process::Command;

use crate::common::{Run, expect_status, run_command, snapshots};
use crate::faults::Faults;
use crate::job::Job;
use crate::{CASE, SMALL, assert_same_run, assert_same_snapshots, files, resume, small, summary};

/// Runs a command in which something goes wrong with `file`, and checks what that leaves.
fn assert_fails(mut command: Command, folder: &Path, file: &str, settings: &[&str], reason: &str) {
    let _faults = Faults::inject(&mut command, folder.join(file), settings);
    let (status, log) = Job::start(command).end();
    let errors: Vec<_> = log.lines().filter(|line| line.starts_with("error: ")).collect();
    assert_eq!((status, errors.len()), (Some(1), 1), "{settings:?}: {log}");
    assert!(errors[0].contains(file) && errors[0].contains(reason), "{settings:?}: {log}");
    assert_eq!(summary(folder)["status"], "failed", "{settings:?}");
    assert!(files(folder).keys().all(|name| !name.ends_with(".partial")), "{settings:?}");
}

#[test]
fn an_open_mpi_without_romio_writes_the_same_bytes() {
    let [components, folder] = [0, 1].map(|_| tempfile::tempdir().unwrap());
    let listing = expect_status(Command::new("ompi_info").args(["--parsable", "--path", "pkglibdir"]), 0);
    let mut left_out = 0;
    for entry in fs::read_dir(listing.trim().rsplit(':').next().unwrap()).unwrap().map(Result::unwrap) {
        if entry.file_name().to_str().unwrap().contains("romio") {
            left_out += 1;
        } else {
            symlink(entry.path(), components.path().join(entry.file_name())).unwrap();
        }
    }
    let mut command = run_command(3, CASE, &SMALL, folder.path());
    // Where the components are built into the library, ROMIO can only be switched off.
    match left_out {
        0 => command.env("OMPI_MCA_io", "ompio"),
        _ => command.env("OMPI_MCA_mca_base_component_path", components.path()),
    };
    expect_status(&mut command, 0);
    assert_same_snapshots(folder.path(), Run::new(1, CASE, &SMALL).path());
}

#[test]
fn a_write_that_fails_on_one_rank_fails_the_run_under_either_layer() {
    let unbroken = Run::new(1, CASE, &SMALL);
    for (layer, rank) in [("^ompio", 1), ("ompio", 0), ("ompio", 1)] {
        let folder = tempfile::tempdir().unwrap();
        let mut command = resume(2, &SMALL, folder.path());
        command.env("OMPI_MCA_io", layer).env("OMPI_MCA_io_ompio_num_aggregators", "2");
        let settings = ["CALLS=write", "AFTER=1", "ERRNO=122", &format!("RANK={rank}")];
        assert_fails(command, folder.path(), "snapshot_0002.h5", &settings, "Disk quota exceeded");
        assert_eq!(snapshots(folder.path()).len(), 2);
        expect_status(&mut resume(1, &SMALL, folder.path()), 0);
        assert_same_run(folder.path(), &unbroken);
    }
}

/// HDF5 writes its metadata last, and an error there would leave the ranks in different barriers.
#[test]
fn the_last_write_of_a_snapshot_fails_the_run_under_ompio() {
    let settings = ["grid.cells=[6,2]", "time.max_steps=1"];
    let [trial, folder] = [0, 1].map(|_| tempfile::tempdir().unwrap());
    let [mut counting, mut failing] = [&trial, &folder].map(|it| resume(2, &settings, it.path()));
    counting.env("OMPI_MCA_io", "ompio");
    failing.env("OMPI_MCA_io", "ompio");
    let counted = Faults::inject(&mut counting, "snapshot_0001.h5", &["CALLS=write", "RANK=1", "COUNT=1"]);
    expect_status(&mut counting, 0);
    let after = format!("AFTER={}", counted.of("write").len() - 1);
    let faults = ["CALLS=write", "RANK=1", "ONCE=1", &after];
    assert_fails(failing, folder.path(), "snapshot_0001.h5", &faults, "Input/output error");
}

#[test]
fn a_write_that_ompio_loses_is_found_by_reading_back() {
    let folder = tempfile::tempdir().unwrap();
    let mut command = resume(2, &SMALL, folder.path());
    command.env("OMPI_MCA_io", "ompio").env("OMPI_MCA_fcoll", "individual");
    let settings = ["CALLS=write", "RANK=1", "AFTER=12", "ERRNO=0", "ONCE=1"];
    assert_fails(command, folder.path(), "snapshot_0001.h5", &settings, "does not hold what was written");
    assert_eq!(snapshots(folder.path()).len(), 1);
}

#[test]
fn an_error_in_any_file_leaves_failed_in_place_of_an_earlier_outcome() {
    let faults = [
        ("snapshot_0002.h5", "write"),
        ("snapshot_0002.h5", "sync"),
        ("history.csv", "write"),
        ("history.csv", "sync"),
        ("solution.xmf", "write"),
        ("solution.xmf", "close"),
        ("summary.json", "close"),
    ];
    for (file, kind) in faults {
        let folder = tempfile::tempdir().unwrap();
        let [mut first, mut second] =
            [&small(&["time.end=0.01"])[..], &SMALL].map(|it| resume(1, it, folder.path()));
        expect_status(first.env("SHOCKLET_ALONE", "1"), 0);
        second.env("SHOCKLET_ALONE", "1");
        // The earlier summary is closed once, after reading.
        let after = format!("AFTER={}", u8::from(file == "summary.json"));
        assert_fails(second, folder.path(), file, &[&format!("CALLS={kind}"), &after], "Input/output error");
    }
}
