//! The limit on a user's memory.
//!
//! A request runs on one thread, so the allocator can count whatever it grows: strings, lists, sorts or
//! uncommitted updates. Passing the limit does not fail an allocation. It raises the request's [`Interrupt`],
//! which the engines check anyway, and the request is cancelled as usual. Memory that earlier requests have
//! [`Kept`] counts against the limit. The large arrays of sorts and update units ask [`should_spill`] as they
//! grow, and move to disk instead.

use std::cell::Cell;
use std::ptr;
use std::sync::atomic::{AtomicIsize, AtomicU8, Ordering::Relaxed};

pub use super::allocator::Allocator;
use super::interrupt::{Cause, Interrupt};
use super::{allocator, system};
use crate::message::{Code, Fault};

pub const MEBIBYTE: usize = 1 << 20;

/// What a request may allocate even if the user is at the limit, so that it can run and free some memory.
const WORKING_ROOM: isize = 2 * MEBIBYTE as isize;

/// An array on disk may be so many times as large as the limit on memory.
const SPILL_FACTOR: usize = 32;

/// Why a request can have no more, though it may be within its limit.
#[derive(Clone, Copy)]
pub enum Refusal {
    /// The system has refused memory.
    Memory = 1,
    /// The system has refused room for an array on disk.
    Disk,
    /// An array on disk has reached [`spill_limit`].
    SpillLimit,
}

/// One thread's memory count. It has no destructor, so the allocator can use it while the thread starts and
/// ends.
pub(super) struct Account {
    /// How many bytes may still be allocated. It may be negative.
    pub(super) room: Cell<isize>,
    refusal: Cell<Option<Refusal>>,
    terms: Cell<Terms>,
}

/// The terms of the open [`Budget`].
#[derive(Clone, Copy)]
struct Terms {
    limit: isize,
    kept: isize,
    /// How much of the room lies beyond the limit.
    overdraft: isize,
    /// The flag of the budget's interrupt, or null if no budget is open.
    flag: *const AtomicU8,
}

thread_local! {
    pub(super) static ACCOUNT: Account = const {
        let terms = Terms { limit: 0, kept: 0, overdraft: 0, flag: ptr::null() };
        Account { room: Cell::new(0), refusal: Cell::new(None), terms: Cell::new(terms) }
    };
}

impl Account {
    #[inline]
    pub(super) fn raise_interrupt(&self) {
        // SAFETY: the flag is set only while a budget is open, which keeps it alive.
        let flag = unsafe { self.terms.get().flag.as_ref() };
        flag.inspect(|flag| _ = flag.fetch_or(Cause::OutOfMemory as u8, Relaxed));
    }

    #[inline]
    fn require(&self, bytes: isize) -> Result<(), Fault> {
        let is_spent = self.room.get() < bytes || self.refusal.get().is_some();
        if is_spent && !self.terms.get().flag.is_null() { Err(exhausted()) } else { Ok(()) }
    }

    /// The room that arrays which can spill must leave for everything else: half of the limit.
    /// With no budget open, the room has counted down from zero.
    fn floor(&self) -> isize {
        let terms = self.terms.get();
        if terms.flag.is_null() { -bytes_of(None) / 2 } else { terms.limit / 2 }
    }
}

/// Limits the net allocation of its thread from now until it is dropped.
struct Budget<'i> {
    interrupt: &'i Interrupt,
    outer: (isize, Terms),
}

impl<'i> Budget<'i> {
    fn open(limit: isize, kept: isize, interrupt: &'i Interrupt) -> Self {
        allocator::keep_reserve();
        // Requests that keep even their working room come to a stop at twice the limit.
        let room = (limit - kept).max(WORKING_ROOM.min(limit).min(2 * limit - kept));
        let terms = Terms { limit, kept, overdraft: room - (limit - kept), flag: interrupt.flag() };
        let outer = ACCOUNT.with(|account| {
            account.refusal.set(None);
            (account.room.replace(room), account.terms.replace(terms))
        });
        Self { interrupt, outer }
    }
}

impl Drop for Budget<'_> {
    fn drop(&mut self) {
        ACCOUNT.with(|account| {
            account.room.set(self.outer.0);
            account.terms.set(self.outer.1);
        });
        self.interrupt.lower(Cause::OutOfMemory);
    }
}

/// The memory that a user's requests have left behind, such as globals and saved lists.
#[derive(Clone, Copy, Default)]
pub struct Kept {
    estimate: isize,
    /// The lowest value of the estimate since it was last corrected.
    lowest: isize,
}

impl Kept {
    /// Like [`within`], with the kept memory counted against the limit. What `work` does not free is added to
    /// it.
    pub fn within<T>(
        &mut self,
        limit: Option<usize>,
        interrupt: &Interrupt,
        work: impl FnOnce() -> T,
    ) -> T {
        let _budget = Budget::open(bytes_of(limit), self.estimate, interrupt);
        let (outcome, taken) = counting(work);
        self.estimate = (self.estimate + taken).max(0);
        self.lowest = self.lowest.min(self.estimate);
        outcome
    }

    /// The estimate also includes caches, a console's transcript and what other threads will free. So
    /// whenever it has grown by a 64th of the limit, `count` is asked for the true figure.
    pub fn correct(&mut self, limit: Option<usize>, count: impl FnOnce() -> Option<usize>) {
        if self.estimate - self.lowest > bytes_of(limit) / 64
            && let Some(bytes) = count()
        {
            *self = Self { estimate: bytes as isize, lowest: bytes as isize };
        }
    }
}

fn bytes_of(limit: Option<usize>) -> isize {
    limit.unwrap_or_else(system::default_limit).min(isize::MAX as usize / 4) as isize
}

/// Does `work`, and raises `interrupt` for the rest of it if it comes to hold over `limit` bytes.
/// `None` stands for the default limit.
pub fn within<T>(limit: Option<usize>, interrupt: &Interrupt, work: impl FnOnce() -> T) -> T {
    Kept::default().within(limit, interrupt, work)
}

/// Does `work` under the default limit. It is not a request, so it must call [`require_room`] as it goes.
pub fn limited<T>(work: impl FnOnce() -> T) -> T {
    within(None, &Interrupt::default(), work)
}

/// Does `work`, and also returns how many bytes it has allocated and not freed.
#[inline]
pub fn counting<T>(work: impl FnOnce() -> T) -> (T, isize) {
    let room = || ACCOUNT.with(|account| account.room.get());
    let (before, outcome) = (room(), work());
    (outcome, before.wrapping_sub(room()))
}

/// Whether code outside a request that already holds `held` bytes may allocate more.
#[inline]
pub fn has_room_beyond(held: isize) -> bool {
    held < bytes_of(None) && allocator::keep_reserve()
}

/// Checks the limit, for code that can allocate much between the engines' own checks.
#[inline]
pub fn require_room() -> Result<(), Fault> {
    ACCOUNT.with(|account| account.require(0))
}

/// Checks the limit before growing something that may outlast the request.
#[inline]
pub fn require_room_to_keep(bytes: usize) -> Result<(), Fault> {
    ACCOUNT.with(|account| account.require(account.terms.get().overdraft + bytes as isize))
}

/// Whether an array that needs `bytes` more should take them from the disk.
pub fn should_spill(bytes: usize) -> bool {
    ACCOUNT.with(|account| account.room.get().saturating_sub_unsigned(bytes) < account.floor())
}

/// The most bytes that one array may take on disk.
pub fn spill_limit() -> usize {
    (ACCOUNT.with(Account::floor).unsigned_abs() * 2).saturating_mul(SPILL_FACTOR)
}

/// Has the request of this thread cancelled at its next check.
pub fn refuse(refusal: Refusal) {
    ACCOUNT.with(|account| {
        account.refusal.set(Some(refusal));
        account.raise_interrupt();
    });
}

/// One thread's part of the memory of a request that works on several.
pub struct Share {
    room: isize,
    terms: Terms,
    taken: AtomicIsize,
    refusal: AtomicU8,
}

// SAFETY: the terms point to an atomic flag, whose budget stays open for as long as `sharing` lends the share.
unsafe impl Sync for Share {}

/// Lets `work` run on so many `threads`, and then charges this thread with what they have kept.
pub fn sharing<T>(threads: usize, work: impl FnOnce(&Share) -> T) -> T {
    let share = ACCOUNT.with(|account| {
        let (room, floor) = (account.room.get(), account.floor());
        let room = room.min(floor + room.saturating_sub(floor) / threads as isize);
        Share { room, terms: account.terms.get(), taken: 0.into(), refusal: 0.into() }
    });
    let outcome = work(&share);
    allocator::take(share.taken.into_inner());
    let refusals = [Refusal::Memory, Refusal::Disk, Refusal::SpillLimit];
    refusals.into_iter().filter(|&kind| kind as u8 == share.refusal.load(Relaxed)).for_each(refuse);
    outcome
}

impl Share {
    /// Does `work` on this thread, within the share.
    pub fn within<T>(&self, work: impl FnOnce() -> T) -> T {
        /// Gives the thread its own account back, after a panic too.
        struct Outer<'s>(&'s Share, isize, Terms);

        impl Drop for Outer<'_> {
            fn drop(&mut self) {
                ACCOUNT.with(|account| {
                    self.0.taken.fetch_add(self.0.room - account.room.replace(self.1), Relaxed);
                    let refusal = account.refusal.get().map_or(0, |kind| kind as u8);
                    self.0.refusal.fetch_max(refusal, Relaxed);
                    account.terms.set(self.2);
                });
            }
        }

        let _outer = ACCOUNT.with(|account| {
            Outer(self, account.room.replace(self.room), account.terms.replace(self.terms))
        });
        work()
    }
}

#[cold]
pub fn exhausted() -> Fault {
    let (terms, refusal) = ACCOUNT.with(|account| (account.terms.get(), account.refusal.get()));
    let [limit, kept] = [terms.limit, terms.kept].map(|bytes| bytes as usize / MEBIBYTE);
    let text = match (refusal, kept) {
        (Some(Refusal::Memory), _) => {
            "the system refuses more memory: COMMIT more often, or keep less".into()
        }
        (Some(Refusal::Disk), _) => {
            "a sort or an update unit has spilled to disk, and the system refuses more room there: COMMIT more often, or point TMPDIR at a larger disk".into()
        }
        (Some(Refusal::SpillLimit), _) => format!(
            "a request may take {limit} MiB of memory, and spill {SPILL_FACTOR} times that to disk, and this one needs more: COMMIT more often, sort less, or raise --memory-limit"
        ),
        (None, 0) => format!(
            "a request may take {limit} MiB of memory, and this one needs more: COMMIT more often, keep less, or raise --memory-limit"
        ),
        _ => format!(
            "a request may take {limit} MiB of memory, less the {kept} MiB that earlier ones have kept, and this one needs more: delete globals or saved $lists, or raise --memory-limit"
        ),
    };
    Fault::new(Code::Limit, text)
}
