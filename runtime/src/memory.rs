//! The limit on a request's memory.
//!
//! A request runs on one thread, so the allocator can count for it whatever it grows: strings,
//! lists, sorts or uncommitted updates. Passing the limit fails no allocation. It raises the
//! request's [`Interrupt`], which the engines look at anyway, and the request is cancelled as usual.

#![allow(unsafe_code)]

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::io::Write;
use std::ptr;
use std::sync::LazyLock;
use std::sync::atomic::{AtomicU8, Ordering::Relaxed};

use crate::interrupt::{Cause, Interrupt};
use crate::message::{Code, Fault};

pub const MEBIBYTE: usize = 1 << 20;

const HIGHEST_DEFAULT: usize = 4096 * MEBIBYTE;
const RETURN_CODE: i32 = 4;

/// It has no destructor, so that the allocator can use it while a thread starts and ends.
struct Account {
    /// What may still be taken. It goes below zero.
    room: Cell<isize>,
    limit: Cell<usize>,
    /// That of the open [`Budget`], or null.
    flag: Cell<*const AtomicU8>,
}

thread_local! {
    static ACCOUNT: Account =
        const { Account { room: Cell::new(0), limit: Cell::new(0), flag: Cell::new(ptr::null()) } };
}

/// Limits what its thread takes from now until it is dropped, beyond what that gives back.
struct Budget {
    interrupt: Interrupt,
    outer: (isize, usize, *const AtomicU8),
}

impl Budget {
    fn open(limit: Option<usize>, interrupt: &Interrupt) -> Self {
        let limit = limit.unwrap_or_else(default_limit).min(isize::MAX as usize / 2);
        let outer = ACCOUNT.with(|account| {
            (
                account.room.replace(limit as isize),
                account.limit.replace(limit),
                account.flag.replace(interrupt.flag()),
            )
        });
        Self { interrupt: interrupt.clone(), outer }
    }
}

impl Drop for Budget {
    fn drop(&mut self) {
        let (room, limit, flag) = self.outer;
        ACCOUNT.with(|account| {
            account.room.set(room);
            account.limit.set(limit);
            account.flag.set(flag);
        });
        self.interrupt.lower(Cause::OutOfMemory);
    }
}

/// Does `work`, and raises `interrupt` for the rest of it if it comes to hold over `limit` bytes.
/// `None` stands for the default limit.
pub fn within<T>(limit: Option<usize>, interrupt: &Interrupt, work: impl FnOnce() -> T) -> T {
    let _budget = Budget::open(limit, interrupt);
    work()
}

/// For code that can take much without passing a loop, where the engines would notice.
#[inline]
pub fn require_room() -> Result<(), Fault> {
    let is_spent = ACCOUNT.with(|account| account.room.get() < 0 && !account.flag.get().is_null());
    if is_spent { Err(exhausted()) } else { Ok(()) }
}

#[cold]
pub(crate) fn exhausted() -> Fault {
    let limit = ACCOUNT.with(|account| account.limit.get()) / MEBIBYTE;
    let text = format!(
        "a request may take {limit} MiB of memory, and this one needs more: COMMIT more often, keep less, or raise --memory-limit"
    );
    Fault::new(Code::Limit, text)
}

/// Half of what the process may have, since a growing array doubles before anyone can look.
fn default_limit() -> usize {
    static LIMIT: LazyLock<usize> = LazyLock::new(|| {
        let mut data = libc::rlimit { rlim_cur: libc::RLIM_INFINITY, rlim_max: 0 };
        // SAFETY: these only read settings, and write to `data`.
        let (pages, page_size) = unsafe {
            libc::getrlimit(libc::RLIMIT_DATA, &mut data);
            (libc::sysconf(libc::_SC_PHYS_PAGES), libc::sysconf(libc::_SC_PAGESIZE))
        };
        let container = std::fs::read_to_string("/sys/fs/cgroup/memory.max").ok();
        let caps = [
            usize::try_from(data.rlim_cur).ok(),
            usize::try_from(pages.max(-1).saturating_mul(page_size.max(1))).ok(),
            container.and_then(|bytes| bytes.trim().parse().ok()),
        ];
        caps.into_iter().flatten().map(|cap| cap / 2).fold(HIGHEST_DEFAULT, usize::min)
    });
    *LIMIT
}

/// The system's allocator, with the counting that limits a request's memory.
///
/// A program that runs jobs has that limit only if it makes this its `#[global_allocator]`. If the
/// system itself refuses memory, the process says so and ends with exit code 4 instead of aborting.
pub struct Allocator;

/// With about what the system's allocator adds, which is most of a small block.
#[inline]
fn cost(layout: Layout) -> isize {
    (layout.size() as isize).wrapping_add(24)
}

#[inline]
fn take(bytes: isize) {
    ACCOUNT.with(|account| {
        let room = account.room.get().wrapping_sub(bytes);
        account.room.set(room);
        if room < 0 {
            // SAFETY: the flag is set only inside `within`, whose budget keeps it alive.
            let flag = unsafe { account.flag.get().as_ref() };
            flag.inspect(|flag| _ = flag.fetch_or(Cause::OutOfMemory as u8, Relaxed));
        }
    });
}

#[inline]
fn granted(block: *mut u8, size: usize) -> *mut u8 {
    if block.is_null() { give_up(size) } else { block }
}

/// No update is half written by this: a commit happens whole or not at all.
#[cold]
fn give_up(size: usize) -> ! {
    let mut line = std::io::Cursor::new([0; 200]);
    let code = Code::Limit.id();
    writeln!(
        line,
        "*** {code}: the system refuses {size} more bytes of memory; the job ends, and what it has not committed is backed out"
    )
    .ok();
    // SAFETY: the buffer has that many bytes. Neither call allocates.
    unsafe {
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
        granted(unsafe { System.alloc(layout) }, layout.size())
    }

    #[inline]
    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        take(cost(layout));
        // SAFETY: by this function's contract.
        granted(unsafe { System.alloc_zeroed(layout) }, layout.size())
    }

    #[inline]
    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        take(size as isize - layout.size() as isize);
        // SAFETY: by this function's contract.
        granted(unsafe { System.realloc(block, layout, size) }, size)
    }

    #[inline]
    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        ACCOUNT.with(|account| account.room.set(account.room.get().wrapping_add(cost(layout))));
        // SAFETY: by this function's contract.
        unsafe { System.dealloc(block, layout) }
    }
}
