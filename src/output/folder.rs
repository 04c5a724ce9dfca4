//! A run's folder, which one run at a time may write to.

use std::fs::{self, File, TryLockError};
use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use super::claim::{BEAT, Claim};
use super::disk::{self, PARTIAL, cannot, cannot_use};
use super::holder::Holder;
use super::names::{self, DAMAGED, RestartPoint};
use crate::{Error, Result};

const LOCK: &str = ".shocklet.lock";
const KEPT_CHECKPOINTS: usize = 2;
const TIMEOUT_VARIABLE: &str = "SHOCKLET_CLAIM_TIMEOUT";
const DEFAULT_TIMEOUT: Duration = Duration::from_secs(30);

/// A folder that exists, is writable, and is this run's alone. Rank 0 holds it.
///
/// The claim keeps other runs out. Where the kernel's lock holds across hosts, it also keeps the
/// folder for a suspended run, whose claim would lapse.
pub(crate) struct Folder {
    path: PathBuf,
    claim: Claim,
    lock: File,
}

impl Folder {
    /// Creates the folder if need be, and waits for up to `patience` for another run to leave it.
    pub fn claim(path: &Path, patience: Duration) -> Result<Self> {
        let (unwritable, timeout) = (cannot_use("write to the folder", path), claim_timeout()?);
        if path.is_file() {
            return Err(unwritable(ErrorKind::NotADirectory.into()));
        }
        fs::create_dir_all(path).map_err(&unwritable)?;
        let deadline = Instant::now() + patience;
        let folder = loop {
            match Self::try_claim(path, timeout).map_err(&unwritable)? {
                Ok(folder) => break folder,
                Err(_) if Instant::now() < deadline => std::thread::sleep(Duration::from_millis(50)),
                Err(holder) => {
                    let holder = holder.map(|holder| format!(" ({holder})")).unwrap_or_default();
                    let advice = "wait until it has ended, or choose another folder with --out";
                    let path = path.display();
                    return Err(Error::Input(format!("{path} is in use by another run{holder}; {advice}")));
                }
            }
        };
        let earlier = names::names_in(path)?;
        earlier
            .iter()
            .filter(|name| name.starts_with(names::EPITAPH))
            .try_for_each(|name| folder.remove(name))?;
        if folder.claim.ousted_a_silent_run {
            folder.detach_open_files()?;
        }
        Ok(folder)
    }

    fn try_claim(path: &Path, timeout: Duration) -> io::Result<std::result::Result<Self, Option<Holder>>> {
        let Some(lock) = try_lock(&path.join(LOCK))? else { return Ok(Err(None)) };
        Ok(Claim::take(path, timeout)?.map(|claim| Self { path: path.into(), claim, lock }))
    }

    /// An error if the folder has gone to another run, and this one must write no more.
    pub fn confirm(&self) -> Result<()> {
        if self.claim.holds().map_err(cannot("keep the claim on", &self.path))? {
            return Ok(());
        }
        Err(Error::Failed(format!(
            "{} is no longer this run's: another took it over while this one was held up, \
             or its claim was removed",
            self.path.display()
        )))
    }

    /// Should the ousted run wake up, what it has open is then no longer part of the folder.
    fn detach_open_files(&self) -> Result<()> {
        self.remove_partial_files()?;
        for path in [names::HISTORY, names::TROUBLED, names::PROBES].map(|name| self.path.join(name)) {
            if let Some(mut old) = disk::open_if_present(&path).map_err(cannot("read", &path))? {
                disk::replace(&path, |new| {
                    io::copy(&mut old, new)?;
                    new.flush().and_then(|()| new.get_ref().sync_data())
                })?;
            }
        }
        Ok(())
    }

    pub fn free_bytes(&self) -> Option<u64> {
        disk::free_bytes(&self.lock)
    }

    pub fn holds_results(&self) -> Result<bool> {
        Ok(names::names_in(&self.path)?.iter().any(|name| names::is_ours(name) && !name.ends_with(PARTIAL)))
    }

    /// Removes what runs wrote, and nothing else.
    pub fn clear(&self) -> Result<()> {
        // From the newest, so that what a kill leaves is the beginning of the old run.
        names::restart_points(&self.path)?.iter().rev().try_for_each(|point| self.remove(&point.name()))?;
        self.remove_ours(|_| true)
    }

    pub fn remove_partial_files(&self) -> Result<()> {
        self.remove_ours(|name| name.ends_with(PARTIAL))
    }

    pub fn remove_old_checkpoints(&self) -> Result<()> {
        let points = names::restart_points(&self.path)?;
        let checkpoints = points.iter().rev().filter(|point| point.checkpoint.is_some());
        checkpoints.skip(KEPT_CHECKPOINTS).try_for_each(|point| self.remove(&point.name()))
    }

    /// Renames a damaged file so that no run reads or replaces it, and returns the new path.
    pub fn set_aside(&self, point: RestartPoint) -> Result<PathBuf> {
        let path = self.path.join(point.name());
        let (mut aside, mut count) = (disk::with_suffix(&path, DAMAGED), 1);
        while aside.try_exists().map_err(cannot("look up", &aside))? {
            count += 1;
            aside = disk::with_suffix(&path, &format!("{DAMAGED}{count}"));
        }
        fs::rename(&path, &aside).map_err(cannot("rename", &path)).map(|()| aside)
    }

    fn remove_ours(&self, chosen: impl Fn(&str) -> bool) -> Result<()> {
        let all = names::names_in(&self.path)?;
        all.iter()
            .filter(|name| chosen(name) && (names::is_ours(name) || names::is_surface(&self.path, name)))
            .try_for_each(|name| self.remove(name))
    }

    fn remove(&self, name: &str) -> Result<()> {
        let path = self.path.join(name);
        fs::remove_file(&path).map_err(cannot("remove", &path))
    }
}

impl Drop for Folder {
    fn drop(&mut self) {
        if self.confirm().is_ok() {
            disk::discard(&self.path.join(LOCK));
        }
    }
}

fn claim_timeout() -> Result<Duration> {
    let Some(text) = std::env::var_os(TIMEOUT_VARIABLE) else { return Ok(DEFAULT_TIMEOUT) };
    let timeout = text.to_str().and_then(|text| text.parse().ok()).map(Duration::from_secs);
    timeout.filter(|&timeout| timeout > BEAT).ok_or_else(|| {
        let text = text.display();
        Error::Input(format!("{TIMEOUT_VARIABLE}={text} is not a whole number of seconds, from 2 up"))
    })
}

/// `None` if another process holds the lock.
fn try_lock(path: &Path) -> io::Result<Option<File>> {
    loop {
        let file = File::options().write(true).create(true).truncate(false).open(path)?;
        match file.try_lock() {
            Err(TryLockError::WouldBlock) => return Ok(None),
            // The last holder may have removed the file after it was opened here.
            Ok(()) if !disk::is_named(&file, path)? => {}
            // A file system without locks leaves it all to the claim.
            _ => return Ok(Some(file)),
        }
    }
}
