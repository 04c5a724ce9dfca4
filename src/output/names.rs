//! The names of the files in a run's folder.

use std::fs;
use std::io::Read;
use std::path::{Path, PathBuf};

use super::disk::{PARTIAL, cannot_use};
use crate::Result;

pub(crate) const SERIES: &str = "solution.xmf";
pub(crate) const HISTORY: &str = "history.csv";
pub(crate) const TROUBLED: &str = "troubled.csv";
pub(crate) const PROBES: &str = "probes.csv";
pub(crate) const FORCES: &str = "forces.csv";
pub(crate) const SUMMARY: &str = "summary.json";
pub(crate) const LAST_GOOD: &str = "last_good.h5";
pub(crate) const LAST_GOOD_SERIES: &str = "last_good.xmf";
/// What the name of a summary begins with that a run keeps ready for the case that it fails.
pub(crate) const EPITAPH: &str = ".shocklet.failed.";
/// What the name of a damaged restart point ends with, before any number that makes it unique.
pub(super) const DAMAGED: &str = ".damaged";

/// A file that a run can resume from. These sort from the oldest to the newest.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct RestartPoint {
    /// The snapshot's number, or that of the last one before a checkpoint.
    pub snapshot: u64,
    /// The step of a checkpoint.
    pub checkpoint: Option<u64>,
}

impl RestartPoint {
    pub fn name(&self) -> String {
        match self.checkpoint {
            None => format!("snapshot_{:04}.h5", self.snapshot),
            Some(step) => format!("checkpoint_{:04}_{step:09}.h5", self.snapshot),
        }
    }

    pub fn parse(name: &str) -> Option<Self> {
        let mut numbers = name.strip_suffix(".h5")?.split('_').skip(1).map(|digits| digits.parse().ok());
        let point = Self { snapshot: numbers.next()??, checkpoint: numbers.next().flatten() };
        (point.name() == name).then_some(point)
    }
}

/// The file of the gas along a body.
pub(crate) fn surface(body: &str) -> String {
    format!("surface-{body}.csv")
}

pub(crate) const SURFACE_HEADER: &str =
    "x,y,normal_x,normal_y,length,density,velocity_x,velocity_y,pressure,temperature";

/// Whether a file is such a one. A user's outline may have a name like that too, but not the header.
pub(super) fn is_surface(folder: &Path, name: &str) -> bool {
    let mut start = [0; SURFACE_HEADER.len()];
    name.starts_with("surface-")
        && name.ends_with(".csv")
        && fs::File::open(folder.join(name))
            .and_then(|mut file| file.read_exact(&mut start))
            .is_ok_and(|()| start == SURFACE_HEADER.as_bytes())
}

/// Whether a run wrote this file, or began to.
pub(crate) fn is_ours(name: &str) -> bool {
    let name = name.strip_suffix(PARTIAL).unwrap_or(name);
    let unnumbered = name.trim_end_matches(|c: char| c.is_ascii_digit());
    [SERIES, HISTORY, TROUBLED, PROBES, FORCES, SUMMARY, LAST_GOOD, LAST_GOOD_SERIES].contains(&name)
        || RestartPoint::parse(unnumbered.strip_suffix(DAMAGED).unwrap_or(name)).is_some()
}

pub(super) fn names_in(folder: &Path) -> Result<Vec<String>> {
    let list = || -> std::io::Result<Vec<_>> { fs::read_dir(folder)?.collect() };
    let entries = list().map_err(cannot_use("read the folder", folder))?;
    Ok(entries.iter().filter_map(|entry| entry.file_name().into_string().ok()).collect())
}

/// Oldest first.
pub(crate) fn restart_points(folder: &Path) -> Result<Vec<RestartPoint>> {
    let mut points: Vec<_> = names_in(folder)?.iter().filter_map(|name| RestartPoint::parse(name)).collect();
    points.sort();
    Ok(points)
}

/// The snapshots without the checkpoints, oldest first.
pub(crate) fn snapshots(folder: &Path) -> Result<Vec<PathBuf>> {
    let points = restart_points(folder)?.into_iter().filter(|point| point.checkpoint.is_none());
    Ok(points.map(|point| folder.join(point.name())).collect())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn restart_points_sort_by_number_and_not_by_name() {
        let names =
            ["snapshot_0002.h5", "checkpoint_0002_000000017.h5", "snapshot_9999.h5", "snapshot_10000.h5"];
        assert!(names.map(|name| RestartPoint::parse(name).unwrap()).is_sorted());
    }

    #[test]
    fn a_users_file_is_never_taken_for_ours() {
        for name in
            ["snapshot_0001.h5.partial", "snapshot_0001.h5.damaged", "snapshot_0001.h5.damaged2", SERIES]
        {
            assert!(is_ours(name), "{name}");
        }
        for name in
            ["snapshot_1.h5", "snapshot_0001_best.h5", "snapshot_0001.h5.bak", "my_0001.h5", "a.partial"]
        {
            assert!(!is_ours(name), "{name}");
        }
    }
}
