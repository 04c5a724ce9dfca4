//! Hundreds of kills, at any moment of a run's life and on changing rank counts.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;
use std::time::{Duration, Instant};

use rustix::process::{Signal, kill_process};
use xxhash_rust::xxh3::xxh3_64_with_seed;

use crate::common::{Run, expect_status, snapshots, solution_bits};
use crate::faults::Faults;
use crate::job::Job;
use crate::{CASE, assert_same_run, files, resume};

const KILLS: usize = 200;
/// A snapshot after every few steps, and no end in reach.
const SETTINGS: [&str; 3] = ["grid.cells=[40,12]", "time.end=100", "output.every=0.002"];

struct Dice {
    seed: u64,
    thrown: u64,
}

impl Dice {
    fn below(&mut self, limit: u64) -> u64 {
        self.thrown += 1;
        xxh3_64_with_seed(&self.thrown.to_le_bytes(), self.seed) % limit
    }
}

/// Kills a rank or `mpirun` after a random time, counted from the launch or from the first step.
fn kill_by_the_clock(dice: &mut Dice, ranks: usize, folder: &Path, start_up: Duration) -> String {
    let mut job = Job::start(resume(ranks, &SETTINGS, folder));
    let (early, victim) = (dice.below(3) > 0, dice.below(ranks as u64 + 1) as usize);
    if !early {
        job.wait_until(|job| job.log().contains("cells of degree"));
    }
    let span = if early { start_up } else { Duration::from_millis(40) };
    std::thread::sleep(span.mul_f64(dice.below(1000) as f64 / 1000.0));
    let all: Vec<_> = (0..ranks).filter_map(|rank| job.find_rank(rank)).collect();
    kill_process(all.get(victim).copied().unwrap_or(job.pid()), Signal::KILL).unwrap();
    job.end_with_orphans(folder)
}

/// Lets a rank kill itself at a random one of its calls on the folder's files.
fn kill_at_a_call(dice: &mut Dice, ranks: usize, folder: &Path) -> String {
    let mut command = resume(ranks, &SETTINGS, folder);
    let choices = [("open read", 120), ("open name", 12), ("write", 300), ("sync name", 30)];
    let (kinds, most) = choices[dice.below(4) as usize];
    let rank = dice.below(ranks as u64) * dice.below(2);
    let [kinds, after] = [format!("CALLS={kinds}"), format!("AFTER={}", dice.below(most))];
    let _faults =
        Faults::inject(&mut command, folder, &[&kinds, &after, &format!("RANK={rank}"), "ERRNO=-1"]);
    Job::start(command).end_with_orphans(folder)
}

/// `SOAK_SEED` chooses other kills.
#[test]
#[ignore = "takes minutes; scripts/test-full-size runs it"]
fn two_hundred_kills_leave_the_bits_and_the_history_of_an_unbroken_run() {
    let seed = std::env::var("SOAK_SEED").map_or(2014, |seed| seed.parse().unwrap());
    let (mut dice, folder) = (Dice { seed, thrown: 0 }, tempfile::tempdir().unwrap());
    let (began, out) = (Instant::now(), folder.path());
    Run::new(2, CASE, &[SETTINGS[0], "time.max_steps=1"]);
    let (start_up, mut moments) = (began.elapsed(), BTreeMap::<_, usize>::new());
    for kill in 0..KILLS {
        let (ranks, before) = (1 + dice.below(4) as usize, names(out));
        let log = match dice.below(2) {
            0 => kill_by_the_clock(&mut dice, ranks, out, start_up),
            _ => kill_at_a_call(&mut dice, ranks, out),
        };
        // The first snapshot gets its name before there is a summary.
        let mut lines = log.lines().filter(|line| !line.ends_with("timings start from here"));
        let complains = lines.any(|line| line.starts_with("error: ") || line.starts_with("warning: "));
        assert!(!complains, "kill {kill} of seed {seed}: {log}");
        let moment = match (log.contains("cells of degree"), names(out)) {
            (false, now) if now == before => "start-up",
            (false, _) => "resume",
            (true, now) if now.iter().any(|name| name.ends_with(".h5.partial")) => "snapshot",
            (true, _) => "other",
        };
        *moments.entry(moment).or_default() += 1;
    }
    assert!(moments.len() == 4 && moments.values().all(|&kills| kills >= 10), "{moments:?}");

    let history = fs::read_to_string(out.join("history.csv")).unwrap();
    let limit = format!("time.max_steps={}", history.lines().count() + 500);
    let settings = [&SETTINGS[..], &[&limit]].concat();
    expect_status(&mut resume(3, &settings, out), 0);
    let unbroken = Run::new(1, CASE, &settings);
    assert_same_run(out, &unbroken);
    assert_eq!(names(out), names(unbroken.path()));
    assert!(files(out)["solution.xmf"] == unbroken.text("solution.xmf").as_bytes());
    for (own, other) in snapshots(out).iter().zip(snapshots(unbroken.path())) {
        assert!(solution_bits(own) == solution_bits(&other), "{}", own.display());
    }
    println!("seed {seed}: kills {moments:?}, {limit}, {} snapshots", snapshots(out).len());
}

fn names(folder: &Path) -> BTreeSet<String> {
    fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect()
}
