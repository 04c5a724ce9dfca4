//! A claim on a folder that holds across hosts without locks, and without comparing their clocks.
//!
//! A run makes a numbered file that says who it is, and touches it every second. It holds the
//! folder if it then finds no other such file, but for those whose runs it knows to have ended or
//! has watched stay silent. Of two that start together, at least one sees the other.

use std::fs::{self, File};
use std::io::{self, ErrorKind, Read, Write};
use std::path::{Path, PathBuf};
use std::sync::mpsc::{RecvTimeoutError, Sender, channel};
use std::thread::{self, sleep};
use std::time::{Duration, Instant, SystemTime};

use rustix::fs::{Timespec, Timestamps, UTIME_NOW};

use super::disk;
use super::holder::Holder;

const PREFIX: &str = ".shocklet.claim.";
pub(super) const BEAT: Duration = Duration::from_secs(1);
const LOOK_INTERVAL: Duration = Duration::from_millis(100);
/// A claim that looks old may only come from a host whose clock is wrong, so it is watched as well.
const LEAST_WATCH: Duration = Duration::from_secs(5);

pub(super) struct Claim {
    path: PathBuf,
    file: File,
    /// Whether it replaced that of a run which may only be suspended.
    pub ousted_a_silent_run: bool,
    /// Dropping this ends the beats.
    _beating: Sender<()>,
}

/// Another run's claim, as it was at one moment.
#[derive(PartialEq)]
struct Sighting {
    number: u64,
    /// `None` if its run has not written this yet, or could not.
    holder: Option<Holder>,
    touched: SystemTime,
}

impl Claim {
    /// The inner error says that a run is at work in the folder, and which if that is known.
    /// A claim from another host lapses when it stays untouched for `timeout`.
    pub fn take(folder: &Path, timeout: Duration) -> io::Result<Result<Self, Option<Holder>>> {
        loop {
            let (seen, mut unknown) = (look(folder)?, None);
            for claim in &seen {
                match claim.holder.as_ref().and_then(Holder::is_running) {
                    Some(true) => return Ok(Err(claim.holder.clone())),
                    Some(false) => {}
                    None => unknown = Some(claim),
                }
            }
            if let Some(changed) =
                unknown.map(|claim| watch(folder, &seen, claim, timeout)).transpose()?.flatten()
            {
                let Some(claim) = changed.into_iter().next_back() else { continue };
                return Ok(Err(claim.holder));
            }
            let number = seen.last().map_or(0, |claim| claim.number.wrapping_add(1));
            let own = match Self::create(path_of(folder, number), unknown.is_some()) {
                Err(error) if error.kind() == ErrorKind::AlreadyExists => None,
                created => Some(created?),
            };
            if let Some(own) = own
                && look(folder)?.iter().all(|claim| claim.number == number || seen.contains(claim))
            {
                for claim in &seen {
                    fs::remove_file(path_of(folder, claim.number)).or_else(allow_absent)?;
                }
                return Ok(Ok(own));
            }
            // Rivals that both withdrew try again at different moments.
            sleep(LOOK_INTERVAL.mul_f64(f64::from(std::process::id() % 16 + 1) / 16.0));
        }
    }

    /// False once another run has taken the folder.
    pub fn holds(&self) -> io::Result<bool> {
        disk::is_named(&self.file, &self.path)
    }

    fn create(path: PathBuf, ousted_a_silent_run: bool) -> io::Result<Self> {
        let (file, (beating, ended)) = (File::create_new(&path)?, channel());
        let claim = Self { path, file, ousted_a_silent_run, _beating: beating };
        // An empty claim works too, only more slowly. So `--force` can still clear a full disk.
        let _ = (&claim.file).write_all(&serde_json::to_vec(&Holder::this_process())?);
        let (file, now) = (claim.file.try_clone()?, Timespec { tv_sec: 0, tv_nsec: UTIME_NOW });
        let touch =
            move || rustix::fs::futimens(&file, &Timestamps { last_access: now, last_modification: now });
        // On NFS this also sends what was written.
        if let Err(cause) = touch() {
            log::warn!(
                "cannot touch {} ({cause}), so a run on another host may take over",
                claim.path.display()
            );
        }
        thread::Builder::new().spawn(move || {
            while ended.recv_timeout(BEAT) == Err(RecvTimeoutError::Timeout) {
                // At worst another run takes the folder, which `holds` then tells.
                let _ = touch();
            }
        })?;
        Ok(claim)
    }
}

impl Drop for Claim {
    fn drop(&mut self) {
        if self.holds().unwrap_or(false) {
            disk::discard(&self.path);
        }
    }
}

/// Waits for the claims to change, and returns them if they do before `silent` lapses.
fn watch(
    folder: &Path,
    seen: &[Sighting],
    silent: &Sighting,
    timeout: Duration,
) -> io::Result<Option<Vec<Sighting>>> {
    let age = silent.touched.elapsed().unwrap_or_default();
    let (began, mut told) = (Instant::now(), false);
    let wait = timeout.saturating_sub(age).max(LEAST_WATCH.min(timeout));
    loop {
        // The last look must begin after the time is up, however long this process was held up.
        let waited = began.elapsed();
        let now = look(folder)?;
        if now != seen || waited >= wait {
            return Ok((now != seen).then_some(now));
        }
        if waited > 2 * BEAT && !told {
            let holder = silent.holder.as_ref().map_or("an earlier run".into(), Holder::to_string);
            log::info!(
                "Waiting {:.0?} to be sure that {holder} has left {}.",
                wait - waited,
                folder.display()
            );
            told = true;
        }
        sleep(LOOK_INTERVAL);
    }
}

/// The claims in a folder, by their numbers.
fn look(folder: &Path) -> io::Result<Vec<Sighting>> {
    let mut seen = Vec::new();
    for entry in fs::read_dir(folder)? {
        let entry = entry?;
        let number = entry.file_name().to_str().and_then(|name| name.strip_prefix(PREFIX)?.parse().ok());
        let Some(number) = number.filter(|&number| entry.path() == path_of(folder, number)) else { continue };
        // NFS answers from its cache unless the file is opened anew.
        let Some(mut file) = disk::open_if_present(&entry.path())? else { continue };
        let mut text = Vec::new();
        file.read_to_end(&mut text)?;
        let (holder, touched) = (serde_json::from_slice(&text).ok(), file.metadata()?.modified()?);
        seen.push(Sighting { number, holder, touched });
    }
    seen.sort_by_key(|claim| claim.number);
    Ok(seen)
}

fn path_of(folder: &Path, number: u64) -> PathBuf {
    folder.join(format!("{PREFIX}{number}"))
}

fn allow_absent(error: io::Error) -> io::Result<()> {
    if error.kind() == ErrorKind::NotFound { Ok(()) } else { Err(error) }
}

#[cfg(test)]
mod tests {
    use std::sync::Barrier;

    use super::*;

    #[test]
    fn of_many_that_start_together_exactly_one_gets_the_folder() {
        const RIVALS: usize = 8;
        let (folder, start) = (tempfile::tempdir().unwrap(), Barrier::new(RIVALS));
        for _ in 0..25 {
            let take = || {
                start.wait();
                Claim::take(folder.path(), Duration::from_secs(600)).unwrap().ok()
            };
            let claims =
                thread::scope(|scope| [(); RIVALS].map(|()| scope.spawn(take)).map(|it| it.join().unwrap()));
            assert_eq!(claims.iter().flatten().count(), 1);
        }
        assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 0);
    }
}
