//! The allocator, and what it does when the system refuses memory.
//!
//! Rust cannot unwind from a failed allocation. So the process keeps a reserve, which it gives back
//! to let that allocation succeed, and the request or call that made it is then stopped in order.

use std::alloc::{GlobalAlloc, Layout, System};
use std::io::Write;
use std::ptr;
use std::sync::atomic::{AtomicBool, AtomicPtr, Ordering::Relaxed};

use super::memory::{self, ACCOUNT, MEBIBYTE, Refusal};
use super::system;
use crate::message::Code;

const LARGEST_RESERVE: usize = 32 * MEBIBYTE;
const RETURN_CODE: i32 = 4;

/// The reserve is never touched, so it counts against the system's limits but takes no real memory.
static RESERVE: AtomicPtr<libc::c_void> = AtomicPtr::new(ptr::null_mut());
static HAS_BEEN_REFUSED: AtomicBool = AtomicBool::new(false);

/// Allocates the reserve if it is missing. Returns false if that fails.
#[inline]
pub(super) fn keep_reserve() -> bool {
    if !RESERVE.load(Relaxed).is_null() {
        return true;
    }
    // SAFETY: a block that another thread has replaced is null or from `malloc`, and is freed once.
    unsafe {
        let reserve = libc::malloc(LARGEST_RESERVE.min(system::default_limit() / 4));
        libc::free(RESERVE.swap(reserve, Relaxed));
        !reserve.is_null() || !HAS_BEEN_REFUSED.load(Relaxed)
    }
}

/// The system's allocator, with the counting that limits a request's memory.
///
/// A program that runs jobs has that limit only if it makes this its `#[global_allocator]`. If the
/// system itself refuses memory, the request is cancelled. If it refuses more than the allocator has
/// in reserve, the process says so and ends with exit code 4 instead of aborting.
pub struct Allocator;

/// The size of a block plus the system allocator's approximate overhead, which dominates for small blocks.
#[inline]
fn cost(layout: Layout) -> isize {
    (layout.size() as isize).wrapping_add(24)
}

#[inline]
pub(super) fn take(bytes: isize) {
    ACCOUNT.with(|account| {
        let room = account.room.get().wrapping_sub(bytes);
        account.room.set(room);
        if room < 0 {
            account.raise_interrupt();
        }
    });
}

#[inline]
fn granted(size: usize, allocate: impl Fn() -> *mut u8) -> *mut u8 {
    let block = allocate();
    if block.is_null() { retry_with_reserve(size, &allocate) } else { block }
}

#[cold]
fn retry_with_reserve(size: usize, allocate: &dyn Fn() -> *mut u8) -> *mut u8 {
    HAS_BEEN_REFUSED.store(true, Relaxed);
    // SAFETY: the block is null or from `malloc`, and only this thread has it now.
    unsafe { libc::free(RESERVE.swap(ptr::null_mut(), Relaxed)) };
    memory::refuse(Refusal::Memory);
    let block = allocate();
    if block.is_null() { give_up(size) } else { block }
}

/// Ends the process. No update is left half written, since a commit is atomic.
#[cold]
fn give_up(size: usize) -> ! {
    let mut line = std::io::Cursor::new([0; 200]);
    let code = Code::Limit.id();
    writeln!(
        line,
        "*** {code}: the system refuses {size} more bytes of memory; the job ends, and what it has not committed is backed out"
    )
    .ok();
    // SAFETY: the buffer has that many bytes. None of the calls allocates.
    unsafe {
        // Flush the calling program's own output. Its exit handlers must not run, as they may call m204.
        libc::fflush(ptr::null_mut());
        libc::write(libc::STDERR_FILENO, line.get_ref().as_ptr().cast(), line.position() as usize);
        libc::_exit(RETURN_CODE)
    }
}

// SAFETY: each call is passed on to the system's allocator as it is, and the counting neither
// allocates nor unwinds.
unsafe impl GlobalAlloc for Allocator {
    #[inline]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        take(cost(layout));
        // SAFETY: by this function's contract.
        granted(layout.size(), || unsafe { System.alloc(layout) })
    }

    #[inline]
    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        take(cost(layout));
        // SAFETY: by this function's contract.
        granted(layout.size(), || unsafe { System.alloc_zeroed(layout) })
    }

    #[inline]
    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        take(size as isize - layout.size() as isize);
        // SAFETY: by this function's contract.
        granted(size, || unsafe { System.realloc(block, layout, size) })
    }

    #[inline]
    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        ACCOUNT.with(|account| account.room.set(account.room.get().wrapping_add(cost(layout))));
        // SAFETY: by this function's contract.
        unsafe { System.dealloc(block, layout) }
    }
}
