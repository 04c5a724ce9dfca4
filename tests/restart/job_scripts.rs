//! What the job scripts make of signals and summaries. The queue is a stand-in that notes each
//! submission; `scripts/test-cluster signals` uses a real Slurm.

use std::fs::{self, Permissions};
use std::os::unix::fs::PermissionsExt;
use std::path::PathBuf;
use std::process::Command;

use rustix::process::{Signal, kill_process};
use tempfile::TempDir;

use crate::common::shocklet;
use crate::job::{ENDLESS, Job, assert_resumes};
use crate::{CASE, summary};

const SCRIPTS: [&str; 2] = ["run.slurm", "run.pbs"];

struct Queue(TempDir);

impl Queue {
    fn new() -> Self {
        let queue = Self(tempfile::tempdir().unwrap());
        let programs = [
            ("sbatch", "echo >>submitted"),
            ("qsub", "echo >>submitted"),
            ("squeue", "echo UNLIMITED"),
            // It loses the exit status, as that of MPICH can.
            ("forgetful", r#"shift 2; "$@"; exit 0"#),
        ];
        for (name, line) in programs {
            fs::write(queue.path(name), format!("#!/bin/sh\n{line}\n")).unwrap();
            fs::set_permissions(queue.path(name), Permissions::from_mode(0o755)).unwrap();
        }
        fs::write(queue.path("nodes"), "here\nhere\n").unwrap();
        queue
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn start(&self, script: &str, launcher: &str, settings: &[&str], seconds: u32) -> Job {
        let mut words: Vec<_> =
            settings.iter().flat_map(|&setting| ["--set", setting]).chain([CASE]).collect();
        let (time, quoted) = (format!("00:{:02}:00", seconds / 60), format!("('{}')", words.join("' '")));
        let text = fs::read_to_string(format!("{}/jobs/{script}", env!("CARGO_MANIFEST_DIR"))).unwrap();
        fs::write(self.path(script), text.replace("(double-mach)", &quoted).replace("00:55:00", &time))
            .unwrap();
        words.extend(["--max-wall-time", &time]);
        let mut command = Command::new("bash");
        command.arg(script).args(words).current_dir(&self.0);
        command.envs(shocklet(2).get_envs().filter_map(|(name, value)| Some((name, value?))));
        command.env("PATH", format!("{}:{}", self.0.path().display(), std::env::var("PATH").unwrap()));
        command.env("SHOCKLET", env!("CARGO_BIN_EXE_shocklet")).env("SHOCKLET_LAUNCHER", launcher);
        for name in
            ["SLURM_JOB_ID", "SLURM_JOB_NAME", "SLURM_JOB_PARTITION", "SLURM_JOB_NUM_NODES", "PBS_JOBID"]
        {
            command.env(name, "1");
        }
        command.env("SLURM_NTASKS", "2").env("PBS_NODEFILE", "nodes").env("PBS_O_WORKDIR", ".");
        Job::start(command)
    }

    fn submissions(&self) -> usize {
        fs::read_to_string(self.path("submitted")).unwrap_or_default().len()
    }
}

#[test]
fn a_script_passes_on_a_signal_even_an_early_one_and_resubmits() {
    for script in SCRIPTS {
        let queue = Queue::new();
        let out = queue.path("out").join(CASE);
        for early in [true, false] {
            let mpirun = "mpirun --allow-run-as-root --oversubscribe --bind-to none";
            let mut job = queue.start(script, mpirun, &ENDLESS, 600);
            let children = format!("/proc/{0}/task/{0}/children", job.pid().as_raw_nonzero());
            job.wait_until(|job| match early {
                true => !fs::read(&children).unwrap().is_empty(),
                false => job.log().contains("Resuming from"),
            });
            kill_process(job.pid(), Signal::USR1).unwrap();
            let (status, log) = job.end();
            assert!(status == Some(0) && log.contains("Stopped by a signal"), "{script}: {log}");
        }
        assert_eq!(queue.submissions(), 2);
        assert_resumes(&ENDLESS, &out);
    }
}

#[test]
fn a_script_believes_its_own_summary_and_no_other() {
    let [short, bad] = ["time.max_steps=3", "scheme.degree=2"].map(|it| [&ENDLESS[..], &[it]].concat());
    // The launcher, the case and the seconds allowed; then the job's status and the summary's.
    let jobs = [
        ("forgetful", &ENDLESS[..], 0, 0, "stopped"),
        ("forgetful", &bad, 0, 1, "stopped"),
        ("false", &ENDLESS, 0, 1, "stopped"),
        ("forgetful", &short, 600, 0, "finished"),
        ("forgetful", &bad, 600, 1, "finished"),
        ("forgetful", &short, 600, 0, "finished"),
    ];
    for script in SCRIPTS {
        let queue = Queue::new();
        for (launcher, settings, seconds, expected, outcome) in jobs {
            let (status, log) = queue.start(script, launcher, settings, seconds).end();
            assert_eq!((status, queue.submissions()), (Some(expected), 1), "{script} {settings:?}: {log}");
            assert_eq!(summary(&queue.path("out").join(CASE))["status"], outcome);
        }
    }
}
