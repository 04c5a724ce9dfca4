//! A failure on any rank ends the job with one message, and leaves what was written.

use std::path::Path;
use std::process::Command;

use rustix::process::{Resource, Rlimit, prlimit};

use crate::common::{Run, dataset, expect_status, run_command, snapshots};
use crate::job::{ENDLESS, Job, assert_resumes};
use crate::{CASE, SMALL, assert_same_run, resume, summary};

/// Runs `command` with a small file system of its own at `disk`, and copies what it left there to
/// `copy`.
fn on_tmpfs(options: &str, disk: &Path, copy: &Path, command: &Command) -> Command {
    const SCRIPT: &str =
        r#"mount -t tmpfs -o "$OPTIONS" none "$DISK" || exit; "$@"; s=$?; cp -r "$DISK/." "$COPY"; exit $s"#;
    let mut unshare = Command::new("unshare");
    unshare.args((!rustix::process::geteuid().is_root()).then_some("--map-root-user"));
    unshare.args(["--mount", "sh", "-c", SCRIPT, "sh"]).arg(command.get_program()).args(command.get_args());
    unshare.env("OPTIONS", options).env("DISK", disk).env("COPY", copy);
    unshare.envs(command.get_envs().filter_map(|(name, value)| Some((name, value?))));
    unshare
}

fn assert_one_error(log: &str, words: &str) {
    assert!(log.matches("error: ").count() == 1 && log.contains(words), "{log}");
}

#[test]
#[ignore = "needs a mount namespace"]
fn a_full_disk_ends_the_run_and_spoils_no_snapshot() {
    let unbroken = Run::new(1, CASE, &SMALL);
    // OMPIO is the layer that reports success on a full disk.
    for (ranks, layer) in [(1, "^ompio"), (2, "^ompio"), (2, "ompio")] {
        let [disk, copy] = [0, 1].map(|_| tempfile::tempdir().unwrap());
        let mut command = run_command(ranks, CASE, &SMALL, disk.path());
        command.env("OMPI_MCA_io", layer);
        let mut command = on_tmpfs("size=300k", disk.path(), copy.path(), &command);
        assert_one_error(&expect_status(&mut command, 1), "no space left");
        assert_eq!(summary(copy.path())["status"], "failed");
        let text = expect_status(&mut resume(1, &SMALL, copy.path()), 0);
        assert!(text.contains("Resuming from snapshot_0002.h5") && !text.contains("damaged"), "{text}");
        assert_same_run(copy.path(), &unbroken);
    }
}

#[test]
#[ignore = "needs a mount namespace"]
fn a_read_only_disk_is_found_before_any_step() {
    let [disk, copy] = [0, 1].map(|_| tempfile::tempdir().unwrap());
    let mut command = on_tmpfs("ro", disk.path(), copy.path(), &run_command(2, CASE, &ENDLESS, disk.path()));
    assert_one_error(&expect_status(&mut command, 2), "cannot write to the folder");
}

#[test]
fn a_folder_below_a_file_is_found_before_any_step() {
    let file = tempfile::NamedTempFile::new().unwrap();
    let mut command = run_command(2, CASE, &ENDLESS, &file.path().join("out"));
    assert_one_error(&expect_status(&mut command, 2), "cannot write to the folder");
}

#[test]
fn a_write_error_on_one_rank_ends_the_job() {
    let frequent = ["grid.cells=[26,9]", "time.end=20", "output.every=0.01"];
    for (rank, settings, file) in [(0, ENDLESS, "history.csv"), (1, frequent, "snapshot_")] {
        let folder = tempfile::tempdir().unwrap();
        let job = Job::under_way(2, &settings, folder.path());
        let limit = Rlimit { current: Some(4096), maximum: Some(4096) };
        prlimit(Some(job.rank(rank)), Resource::Fsize, limit).unwrap();
        let (status, log) = job.end();
        assert_eq!(status, Some(1), "{log}");
        assert_one_error(&log, &format!("cannot write {}", folder.path().join(file).display()));
        assert_eq!(summary(folder.path())["status"], "failed");
        assert_resumes(&settings, folder.path());
    }
}

#[test]
fn an_unstable_run_names_the_place_and_saves_the_last_good_state() {
    let folder = tempfile::tempdir().unwrap();
    let unstable = ["time.dt=0.06", "indicator.kind=none", "scheme.positivity=none"];
    let text = expect_status(&mut run_command(3, "sod", &unstable, folder.path()), 1);
    assert_one_error(&text, "last_good.xmf");
    let steps = summary(folder.path())["steps"].as_u64().unwrap();
    assert!(
        [&format!("step {}", steps + 1), "t = ", "cell"].iter().all(|words| text.contains(words)),
        "{text}"
    );
    assert_eq!(summary(folder.path())["status"], "failed");
    assert!(
        dataset::<f64>(&folder.path().join("last_good.h5"), "state").iter().all(|value| value.is_finite())
    );
    assert_eq!(snapshots(folder.path()).len(), 1);

    let text = expect_status(run_command(1, "sod", &[], folder.path()).arg("--resume"), 0);
    assert!(text.contains("Resuming from snapshot_0000.h5"), "{text}");
}

/// The test starts itself under mpirun, where one rank panics and the other would never end.
#[test]
fn a_panic_on_one_rank_ends_the_job() {
    if std::env::var_os("AS_A_RANK").is_some() {
        let world = shocklet::World::mpi().unwrap();
        assert_eq!(world.rank(), 0, "a bug on one rank");
        loop {
            std::thread::park();
        }
    }
    let mut command = Command::new("mpirun");
    command.args(["--allow-run-as-root", "--oversubscribe", "-n", "2"]).arg(std::env::current_exe().unwrap());
    command.args(["a_panic_on_one_rank", "--nocapture", "--test-threads=1"]).env("AS_A_RANK", "1");
    let (status, log) = Job::start(command).end();
    assert_eq!((status, log.matches("a bug on one rank").count()), (Some(1), 1), "{log}");
}
