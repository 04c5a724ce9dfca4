//! What the commands share that make other files of a snapshot.

use std::fs;
use std::io::ErrorKind;
use std::path::Path;

use crate::output::{Snapshot, Verdict};
use crate::parallel::Comm;
use crate::{Error, Result};

pub(super) fn refuse(path: &Path, why: &str) -> Result<()> {
    Err(Error::Input(format!("{} {why}", path.display())))
}

/// Makes sure that writing some files of one folder loses nothing unasked, and makes the folder.
pub(super) fn prepare(paths: &[&Path], snapshot: &Path, force: bool) -> Result<()> {
    for path in paths {
        match fs::canonicalize(path) {
            Ok(real) if fs::canonicalize(snapshot).is_ok_and(|snapshot| snapshot == real) => {
                return refuse(path, "is the snapshot itself; choose another name for --out");
            }
            Ok(real) if !real.is_file() => {
                return refuse(path, "is not a file; --out takes a file's name");
            }
            Ok(_) if !force => return refuse(path, "exists; replace it with --force"),
            Err(cause) if !matches!(cause.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory) => {
                return refuse(path, &format!("cannot be looked up: {cause}"));
            }
            _ => {}
        }
    }
    let folder = paths[0].parent().unwrap_or(Path::new(""));
    fs::create_dir_all(folder).or_else(|cause| refuse(folder, &format!("cannot be made: {cause}")))
}

/// Collective.
pub(super) fn warn_of_damage(comm: &Comm, snapshot: &Path) -> Result<()> {
    if let Verdict::Damaged(damage) = Snapshot::verify(comm, snapshot)? {
        log::warn!("{} is not as the run wrote it: {damage}", snapshot.display());
    }
    Ok(())
}
