//! The blocks and index entries that were lately found intact, so that a scan checks each about once.
//!
//! A disk may change what has been checked, so the table forgets everything at the end of each
//! *epoch*. An epoch lasts longer the more there is to check again, which bounds the cost.

use std::ptr;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use crate::RecordNumber;
use crate::block::{self, Block};

/// Enough to remember a gigabyte of full blocks.
const SLOTS: usize = 1 << 16;
/// An epoch lasts one second, and one more for each so many bytes that are checked in it.
const BYTES_PER_SECOND: u64 = 32 << 20;
const LONGEST_EPOCH_SECONDS: u64 = 60;

#[derive(Default)]
pub(super) struct CheckCache {
    /// Each is a hash of an address, the checksum there, and the epoch.
    slots: OnceLock<Box<[AtomicU64]>>,
    /// The second in which the epoch began.
    epoch: AtomicU64,
    bytes_checked: AtomicU64,
}

impl CheckCache {
    /// [`Block::new`], without the check if the block has passed it in this epoch.
    #[inline]
    pub fn block<'a>(&self, key: &[u8], first: RecordNumber, bytes: &'a [u8]) -> Option<Block<'a>> {
        // SAFETY: a value with this checksum at this address has passed `is_intact`. The checksum
        // covers the key, so no other value of the table, such as an index entry, stands for it.
        self.passes(bytes, || block::is_intact(key, first, bytes))
            .then(|| unsafe { Block::new_unchecked(first, bytes) })
    }

    /// Whether `bytes`, which begin with their checksum, pass `check` or have passed it in this
    /// epoch where they now lie.
    #[inline]
    pub fn passes(&self, bytes: &[u8], check: impl FnOnce() -> bool) -> bool {
        let Some(checksum) = block::stored_checksum(bytes) else { return false };
        let slots = self.slots.get_or_init(|| (0..SLOTS).map(|_| AtomicU64::new(0)).collect());
        let address = bytes.as_ptr().addr();
        let slot =
            &slots[(address >> bytes.len().next_power_of_two().ilog2().clamp(9, 14)) % SLOTS];
        let salt = self.epoch().wrapping_mul(0x9E37_79B9_7F4A_7C15);
        let fingerprint = (address as u64).rotate_left(32) ^ u64::from(checksum) ^ salt;
        if slot.load(Relaxed) != fingerprint {
            if !check() {
                return false;
            }
            self.bytes_checked.fetch_add(bytes.len() as u64, Relaxed);
            slot.store(fingerprint, Relaxed);
        }
        true
    }

    /// Threads that race here at worst end an epoch early.
    #[inline]
    pub fn epoch(&self) -> u64 {
        // SAFETY: with a null pointer it only reads the clock, and much faster than `Instant` does.
        let now = unsafe { libc::time(ptr::null_mut()) } as u64;
        let began = self.epoch.load(Relaxed);
        let seconds = 1 + self.bytes_checked.load(Relaxed) / BYTES_PER_SECOND;
        if now.wrapping_sub(began) < seconds.min(LONGEST_EPOCH_SECONDS) {
            return began;
        }
        self.bytes_checked.store(0, Relaxed);
        self.epoch.store(now, Relaxed);
        now
    }
}
