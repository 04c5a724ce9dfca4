//! Settings for MPI-IO that HDF5 does not offer.

use std::ffi::{CStr, c_int, c_void};
use std::mem::MaybeUninit;

use mpi::ffi;

use super::io_error::{self, Reaction};
use super::{Comm, open_mpi};

impl Comm {
    /// Collective. Whether the ranks are on more than one host.
    pub fn spans_nodes(&self) -> bool {
        self.size() > 1 && self.node().size() < self.size()
    }
}

/// Hints for opening a file. MPI must be running.
pub(crate) struct IoHints(ffi::MPI_Info);

impl IoHints {
    pub fn new(hints: &[(&CStr, &CStr)]) -> Self {
        let mut info = MaybeUninit::uninit();
        // SAFETY: the first call fills `info` or ends the job, and MPI copies the strings.
        unsafe {
            ffi::MPI_Info_create(info.as_mut_ptr());
            for (key, value) in hints {
                ffi::MPI_Info_set(info.assume_init(), key.as_ptr(), value.as_ptr());
            }
            Self(info.assume_init())
        }
    }

    pub fn raw(&self) -> ffi::MPI_Info {
        self.0
    }

    pub fn get(&self, key: &CStr) -> Option<String> {
        const LONGEST: usize = 255;
        let (mut value, mut found) = ([0_u8; LONGEST + 1], 0);
        // SAFETY: MPI writes at most the given number of characters and a terminator.
        unsafe {
            ffi::MPI_Info_get(self.0, key.as_ptr(), LONGEST as c_int, value.as_mut_ptr().cast(), &mut found)
        };
        let value = CStr::from_bytes_until_nul(&value).ok().filter(|_| found != 0)?;
        Some(value.to_string_lossy().into_owned())
    }
}

impl Drop for IoHints {
    fn drop(&mut self) {
        // SAFETY: the handle is this value's own.
        unsafe { ffi::MPI_Info_free(&mut self.0) };
    }
}

/// A file that HDF5 has opened through MPI-IO.
pub(crate) struct IoFile(ffi::MPI_File);

impl IoFile {
    /// # Safety
    /// `file` must point to an `MPI_File` that stays open while the value is used.
    pub unsafe fn new(file: *const c_void) -> Self {
        // SAFETY: the caller's promise.
        Self(unsafe { *file.cast() })
    }

    /// Collective. Open MPI 5 does not pass the hints of the opening call on to ROMIO.
    pub fn set_hints(&self, hints: &IoHints) {
        // SAFETY: both handles are alive, and MPI copies the hints.
        unsafe { ffi::MPI_File_set_info(self.0, hints.0) };
    }

    /// False where it is not known.
    pub fn is_romios(&self) -> bool {
        self.hints().get(c"romio_cb_read").is_some() || open_mpi::has_chosen_romio()
    }

    /// The hints in effect. Open MPI 4 tells only those that it was given.
    pub fn hints(&self) -> IoHints {
        let mut info = MaybeUninit::uninit();
        // SAFETY: the file is open, and `info` is read only if MPI has filled it with a new handle.
        unsafe {
            match ffi::MPI_File_get_info(self.0, info.as_mut_ptr()) {
                0 => IoHints(info.assume_init()),
                _ => IoHints::new(&[]),
            }
        }
    }

    /// Calls `react` as soon as an operation on the file fails on this rank.
    pub fn on_error(&self, react: Reaction) {
        // SAFETY: the file is open.
        unsafe { io_error::watch(self.0, react) }
    }
}
