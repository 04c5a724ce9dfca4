//! Plain file operations that leave a file whole or absent.

use std::fs::{self, File};
use std::io::{self, BufWriter, ErrorKind};
use std::mem::MaybeUninit;
use std::os::fd::{AsRawFd, IntoRawFd};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use rustix::fs::FallocateFlags;
use rustix::io::Errno;

use crate::{Error, Result};

/// What a file's name ends with until it is whole.
pub(super) const PARTIAL: &str = ".partial";

pub(super) fn with_suffix(path: &Path, suffix: &str) -> PathBuf {
    let mut name = path.as_os_str().to_owned();
    name.push(suffix);
    name.into()
}

/// Words a failure as "cannot `verb` `path`: cause".
pub(super) fn cannot(verb: &str, path: &Path) -> impl Fn(io::Error) -> Error {
    move |cause| Error::Failed(format!("cannot {verb} {}: {cause}", path.display()))
}

/// The same for a place that the user chose: short of a full disk, the choice is at fault.
pub(super) fn cannot_use(verb: &str, path: &Path) -> impl Fn(io::Error) -> Error {
    move |cause| match cause.kind() {
        ErrorKind::StorageFull | ErrorKind::QuotaExceeded => cannot(verb, path)(cause),
        _ => Error::Input(cannot(verb, path)(cause).to_string()),
    }
}

/// The bytes left on the disk of `file`, where the file system tells.
pub(super) fn free_bytes(file: &File) -> Option<u64> {
    let disk = rustix::fs::fstatvfs(file).ok().filter(|disk| disk.f_blocks > 0)?;
    Some(disk.f_bavail.saturating_mul(disk.f_frsize))
}

/// Claims blocks for `bytes` without changing the file's length, where the file system can.
pub(super) fn reserve(file: &File, bytes: u64) -> io::Result<()> {
    match rustix::io::retry_on_intr(|| rustix::fs::fallocate(file, FallocateFlags::KEEP_SIZE, 0, bytes)) {
        Ok(()) | Err(Errno::OPNOTSUPP | Errno::NOSYS | Errno::INVAL) => Ok(()),
        Err(errno) => Err(errno.into()),
    }
}

/// Renames a file, and waits until the new name is on disk.
pub(super) fn rename_durably(from: &Path, to: &Path) -> io::Result<()> {
    fs::rename(from, to)?;
    let folder = to.parent().filter(|parent| parent != &Path::new("")).unwrap_or(Path::new("."));
    match File::open(folder)?.sync_all() {
        // Some file systems cannot flush a folder.
        Err(error) if matches!(error.kind(), ErrorKind::InvalidInput | ErrorKind::Unsupported) => Ok(()),
        result => result,
    }
}

/// Replaces a small file in one step, so that a reader sees the old or the new one.
pub(crate) fn replace(path: &Path, write: impl FnOnce(&mut BufWriter<File>) -> io::Result<()>) -> Result<()> {
    let partial = with_suffix(path, PARTIAL);
    let attempt = || {
        let mut out = BufWriter::new(File::create(&partial)?);
        write(&mut out)?;
        close(out.into_inner()?)?;
        fs::rename(&partial, path)
    };
    attempt().map_err(cannot("write", path)).inspect_err(|_| discard(&partial))
}

/// A network file system may report a failed write only now, which dropping the file would hide.
fn close(file: File) -> io::Result<()> {
    // SAFETY: the descriptor was the file's own, and nothing else uses it.
    if unsafe { libc::close(file.into_raw_fd()) } == 0 { Ok(()) } else { Err(io::Error::last_os_error()) }
}

/// Opens a file for reading, unless there is none.
pub(super) fn open_if_present(path: &Path) -> io::Result<Option<File>> {
    match File::open(path) {
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(None),
        opened => opened.map(Some),
    }
}

/// Whether `path` is still the name of `file`. Opening it makes NFS ask the server.
pub(super) fn is_named(file: &File, path: &Path) -> io::Result<bool> {
    let Some(named) = open_if_present(path)? else { return Ok(false) };
    Ok(named.metadata()?.ino() == file.metadata()?.ino())
}

pub(super) fn is_on_nfs(file: &File) -> bool {
    let mut facts = MaybeUninit::uninit();
    // SAFETY: the descriptor is open, and `facts` is read only if the call has filled it. This goes
    // through the C library in order to see what MPI-IO sees.
    unsafe {
        libc::fstatfs(file.as_raw_fd(), facts.as_mut_ptr()) == 0
            && i128::from(facts.assume_init().f_type) == i128::from(libc::NFS_SUPER_MAGIC)
    }
}

/// Removes what a failure left behind; that failure is the one to report.
pub(super) fn discard(path: &Path) {
    let _ = fs::remove_file(path);
}

/// A name under which HDF5 can open `file`. The bindings take only UTF-8, and MPI-IO reads
/// what precedes a colon as the name of a file system.
pub(super) fn name_for_hdf5(path: &Path, file: &File) -> PathBuf {
    match path.to_str() {
        Some(name) if !name.contains(':') => path.into(),
        _ => format!("/proc/self/fd/{}", file.as_raw_fd()).into(),
    }
}
