//! What the system lets this process map and write.

use std::ffi::CString;
use std::io;
use std::mem::MaybeUninit;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

/// Address space only: the file grows as it is used.
pub(super) const LARGEST_MAP: usize = 1 << 40;
pub(super) const SMALLEST_MAP: usize = 1 << 24;

/// Under `ulimit -v`, half is left for everything else.
pub(super) fn map_size() -> usize {
    let half = usize::try_from(limits().address_space / 2).unwrap_or(usize::MAX);
    (half - half % SMALLEST_MAP).clamp(SMALLEST_MAP, LARGEST_MAP)
}

/// LMDB reports a write that was cut short as a failure of the device. This finds the usual causes.
pub(super) fn true_cause(error: io::Error, directory: &Path, file_size: u64) -> io::Error {
    const NEARLY_NONE: u64 = 1 << 20;
    match error.raw_os_error() {
        Some(libc::EIO) if file_size >= limits().file_size => {
            io::Error::from_raw_os_error(libc::EFBIG)
        }
        Some(libc::EIO) if free_space(directory).is_some_and(|free| free < NEARLY_NONE) => {
            io::Error::from_raw_os_error(libc::ENOSPC)
        }
        _ => error,
    }
}

struct Limits {
    address_space: u64,
    file_size: u64,
}

fn limits() -> Limits {
    let [address_space, file_size] = [libc::RLIMIT_AS, libc::RLIMIT_FSIZE].map(|resource| {
        let mut limit = libc::rlimit { rlim_cur: libc::RLIM_INFINITY, rlim_max: 0 };
        // SAFETY: the call only fills in `limit`, which it leaves as it is if it fails.
        unsafe { libc::getrlimit(resource, &mut limit) };
        limit.rlim_cur
    });
    Limits { address_space, file_size }
}

fn free_space(directory: &Path) -> Option<u64> {
    let path = CString::new(directory.as_os_str().as_bytes()).ok()?;
    let mut facts = MaybeUninit::<libc::statvfs>::uninit();
    // SAFETY: `path` ends with a zero, and the call has filled in `facts` if it returns 0.
    let facts = unsafe {
        (libc::statvfs(path.as_ptr(), facts.as_mut_ptr()) == 0).then(|| facts.assume_init())
    }?;
    Some(facts.f_bavail.saturating_mul(facts.f_frsize))
}
