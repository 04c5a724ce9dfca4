//! Signals, the wall clock and `kill -9`.

use std::fs;
use std::time::Duration;

use rustix::process::{Signal, kill_process};
use xxhash_rust::xxh3::xxh3_64_with_seed;

use crate::common::{expect_status, run_command, snapshots};
use crate::job::{ENDLESS, Job, assert_resumes};
use crate::{CASE, resume, summary};

#[test]
fn a_signal_to_mpirun_or_to_one_rank_stops_all_with_a_snapshot() {
    let folder = tempfile::tempdir().unwrap();
    let targets = [(Signal::USR1, None), (Signal::TERM, Some(1)), (Signal::INT, Some(0))];
    for (stops, (signal, rank)) in (1..).zip(targets) {
        let mut job = Job::start(resume(2, &ENDLESS, folder.path()));
        job.wait_until(|job| job.log().contains("cells of degree"));
        kill_process(rank.map_or(job.pid(), |rank| job.rank(rank)), signal).unwrap();
        let (status, log) = job.end();
        assert_eq!((status, log.matches("Stopped by a signal").count()), (Some(75), 1), "{log}");
        assert_eq!(snapshots(folder.path()).len(), 1 + stops);
    }
    assert_eq!(summary(folder.path())["status"], "stopped");
    assert_resumes(&ENDLESS, folder.path());
}

#[test]
fn a_signal_while_mpi_starts_is_remembered() {
    let folder = tempfile::tempdir().unwrap();
    let mut job = Job::start(resume(1, &ENDLESS, folder.path()));
    // Open MPI starts its first thread early on.
    job.wait_until(|job| fs::read_dir(format!("/proc/{}/task", job.pid())).unwrap().count() > 1);
    kill_process(job.pid(), Signal::USR1).unwrap();
    assert_eq!(job.end().0, Some(75));
    assert_resumes(&ENDLESS, folder.path());
}

#[test]
fn sigterm_to_mpirun_leaves_a_folder_that_resumes() {
    let folder = tempfile::tempdir().unwrap();
    let job = Job::under_way(2, &ENDLESS, folder.path());
    kill_process(job.pid(), Signal::TERM).unwrap();
    assert_ne!(job.end().0, Some(0));
    assert_resumes(&ENDLESS, folder.path());
}

#[test]
fn every_submission_makes_progress_within_its_wall_time() {
    let folder = tempfile::tempdir().unwrap();
    for steps in 1..=2 {
        expect_status(resume(2, &ENDLESS, folder.path()).args(["--max-wall-time", "00:00:00"]), 75);
        assert_eq!(summary(folder.path())["steps"], steps);
    }
    assert_resumes(&ENDLESS, folder.path());
}

#[test]
fn twenty_kills_lose_nothing() {
    const SEED: u64 = 2014;
    let folder = tempfile::tempdir().unwrap();
    // A snapshot after every few steps, so that the run is mostly writing.
    let settings = [
        "grid.cells=[40,12]",
        "time.end=5",
        "output.every=0.002",
        "output.probes={ a = [0.3, 0.1], b = [3.9, 1] }",
    ];
    let partial = |number: usize| folder.path().join(format!("snapshot_{number:04}.h5.partial"));
    let mut torn = 0;
    for kill in 0..20 {
        let (random, written) = (xxh3_64_with_seed(&[kill], SEED), snapshots(folder.path()).len());
        let mut job = Job::start(resume(2, &settings, folder.path()));
        job.wait_until(|job| job.log().contains("cells of degree"));
        let victim = job.rank(random as usize % 2);
        job.wait_until(|_| snapshots(folder.path()).len() > written);
        if kill % 2 == 0 {
            job.wait_until(|_| partial(snapshots(folder.path()).len()).exists());
        } else {
            std::thread::sleep(Duration::from_micros((random >> 8) % 30_000));
        }
        kill_process(victim, Signal::KILL).unwrap();
        let (status, log) = job.end();
        assert!(status != Some(0) && !log.contains("damaged") && !log.contains("lost"), "{log}");
        torn += usize::from(partial(snapshots(folder.path()).len()).exists());
    }
    assert!(torn > 0, "no kill fell in a write");
    assert_resumes(&settings, folder.path());
    assert!(crate::files(folder.path()).keys().all(|name| !name.ends_with(".partial")));
}

#[test]
fn a_second_run_in_the_same_folder_is_turned_away() {
    let folder = tempfile::tempdir().unwrap();

    let job = Job::under_way(1, &ENDLESS, folder.path());
    kill_process(job.pid(), Signal::STOP).unwrap();
    for option in ["--force", "--resume"] {
        let text = expect_status(run_command(2, CASE, &ENDLESS, folder.path()).arg(option), 2);
        assert_eq!(text.matches("in use by another run").count(), 1, "{text}");
    }
    for signal in [Signal::TERM, Signal::CONT] {
        kill_process(job.pid(), signal).unwrap();
    }
    assert_eq!(job.end().0, Some(75));
    assert_resumes(&ENDLESS, folder.path());
}
