//! Finding the newest whole snapshot.

use std::path::Path;

use crate::Result;
use crate::output::names::{self, RestartPoint};
use crate::output::{Snapshot, Verdict};
use crate::parallel::Comm;

#[derive(Default)]
pub(super) struct Found {
    pub whole: Option<(RestartPoint, Snapshot)>,
    /// The newer ones, and what is wrong with each.
    pub damaged: Vec<(RestartPoint, String)>,
}

/// Collective, and changes nothing. `exists` says on rank 0 whether there is a folder to search.
pub(super) fn search(comm: &Comm, folder: &Path, exists: bool) -> Result<Found> {
    let points = comm.on_root(|| if exists { names::restart_points(folder) } else { Ok(Vec::new()) })?;
    let listed: Vec<_> = points.iter().flatten().map(RestartPoint::name).collect();
    let mut list = listed.join("\n").into_bytes();
    comm.broadcast(0, &mut list);
    let mut found = Found::default();
    for point in String::from_utf8_lossy(&list).lines().rev().filter_map(RestartPoint::parse) {
        let path = folder.join(point.name());
        match Snapshot::verify(comm, &path)? {
            Verdict::Damaged(reason) => found.damaged.push((point, reason)),
            Verdict::Whole => {
                found.whole = Some((point, comm.agree(Snapshot::open(&path))?));
                break;
            }
        }
    }
    Ok(found)
}
