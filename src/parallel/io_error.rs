//! Hearing of an error of MPI-IO before HDF5 does, which would skip messages that others wait for.

use std::ffi::{c_int, c_void};
use std::io;
use std::mem::MaybeUninit;
use std::sync::{LazyLock, Mutex};

use mpi::ffi::{self, MPI_Datatype, MPI_File, MPI_Offset, MPI_Status};

pub(super) type Reaction = Box<dyn Fn(io::Error) + Send>;

/// MPI passes no context to a handler, so one file is watched at a time.
static REACTION: Mutex<Option<Reaction>> = Mutex::new(None);

/// MPI-IO hides the system's error. This thread's last one is worth naming if it is a disk's.
pub(crate) fn last_disk_error() -> Option<io::Error> {
    use libc::{EDQUOT, EFBIG, EIO, ENOSPC, EROFS, ESTALE};
    let last = io::Error::last_os_error();
    matches!(last.raw_os_error()?, EIO | ENOSPC | EDQUOT | EFBIG | EROFS | ESTALE).then_some(last)
}

/// # Safety
/// `file` must be open.
pub(super) unsafe fn watch(file: MPI_File, reaction: Reaction) {
    type Fixed = extern "C" fn(*mut MPI_File, *mut c_int);
    type Variadic = unsafe extern "C" fn(*mut MPI_File, *mut c_int, ...);
    *REACTION.lock().expect("a reaction does not panic") = Some(reaction);
    let mut handler = MaybeUninit::uninit();
    // SAFETY: C passes the named arguments of a variadic function like any others, and the
    // handler reads only those. The file keeps the handler alive.
    unsafe {
        let function = std::mem::transmute::<Fixed, Variadic>(handle);
        ffi::MPI_File_create_errhandler(Some(function), handler.as_mut_ptr());
        ffi::MPI_File_set_errhandler(file, handler.assume_init());
        ffi::MPI_Errhandler_free(handler.as_mut_ptr());
    }
}

fn react(cause: io::Error) {
    if let Ok(Some(reaction)) = REACTION.lock().as_deref() {
        reaction(cause);
    }
}

extern "C" fn handle(_: *mut MPI_File, code: *mut c_int) {
    let system = last_disk_error();
    let (mut text, mut length) = ([0_u8; ffi::MPI_MAX_ERROR_STRING as usize], 0);
    // SAFETY: MPI passes a valid code, and `text` has the length that it asks for.
    unsafe { ffi::MPI_Error_string(*code, text.as_mut_ptr().cast(), &mut length) };
    react(system.unwrap_or_else(|| io::Error::other(String::from_utf8_lossy(&text[..length as usize]))));
}

type WriteAt =
    unsafe extern "C" fn(MPI_File, MPI_Offset, *const c_void, c_int, MPI_Datatype, *mut MPI_Status) -> c_int;

/// A profiler's wrapper if one is loaded, and else MPI's own function.
static NEXT_WRITE_AT: LazyLock<WriteAt> = LazyLock::new(|| {
    // SAFETY: a symbol of this name has the type that the MPI standard gives it, and null is `None`.
    let next = unsafe {
        let address = libc::dlsym(libc::RTLD_NEXT, c"MPI_File_write_at".as_ptr());
        std::mem::transmute::<*mut c_void, Option<WriteAt>>(address)
    };
    next.unwrap_or(ffi::PMPI_File_write_at)
});

/// Takes the place of MPI's function, as its profiling interface allows. HDF5 writes metadata with
/// it, and OMPIO answers a failure with success and a short count, which no handler hears of.
///
/// # Safety
/// As the MPI standard asks of this function's caller.
#[unsafe(export_name = "MPI_File_write_at")]
unsafe extern "C" fn write_at(
    file: MPI_File,
    offset: MPI_Offset,
    buffer: *const c_void,
    count: c_int,
    kind: MPI_Datatype,
    status: *mut MPI_Status,
) -> c_int {
    let mut written = count;
    // SAFETY: the arguments are the caller's, and the status is read only if MPI has filled it.
    let (code, system) = unsafe {
        let (code, system) = (NEXT_WRITE_AT(file, offset, buffer, count, kind, status), last_disk_error());
        if code == 0 && count > 0 && status != ffi::RSMPI_STATUS_IGNORE {
            ffi::MPI_Get_count(status, kind, &mut written);
        }
        (code, system)
    };
    if written != count {
        react(system.unwrap_or_else(|| io::Error::other("MPI-IO wrote less than it was given")));
    }
    code
}
