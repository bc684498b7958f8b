//! A pointer to a record, together with the owner of the bytes that it points to.
//!
//! Native code reads a loop's current record through this pointer. The fields are private to this
//! file, and each method that drops an owner clears what points into it, so no caller can make
//! the pointer dangle.

#![allow(unsafe_code)]

use std::sync::Arc;
use std::{ptr, slice};

use m204_values::message::Fault;

use crate::RecordNumber;
use crate::block::Block;
use crate::database::Snapshot;
use crate::prefetch::{CACHE_LINE, prefetch_address};
use crate::record::{HeapRecord, RecordView, SharedRecord};

/// A scan fetches what lies so many bytes ahead, in up to so many cache lines for each record. That is
/// mostly the next block, which is then in the cache for its check too.
const SCAN_AHEAD: usize = 1 << 14;
const MOST_LINES: usize = 8;

#[derive(Default)]
#[repr(C)]
pub(crate) struct RecordHandle {
    /// Null, or the body of a record in `block`, `owned` or `shared`.
    body: *const u8,
    /// That record's directory, and how far it is from there to the end of the record's slack.
    directory: *const u8,
    length: usize,
    /// A block that borrows from `snapshot`. It is kept because the next record is often in it.
    block: Option<Block<'static>>,
    /// In a scan, how many cache lines a record of that block has.
    lines: usize,
    snapshot: Option<Arc<Snapshot>>,
    owned: Vec<u8>,
    shared: Option<SharedRecord>,
}

// SAFETY: the pointers stand for a shared reference into `snapshot`, `owned` or `shared`, which are all `Send`.
unsafe impl Send for RecordHandle {}

impl RecordHandle {
    pub const BODY_OFFSET: usize = std::mem::offset_of!(Self, body);
    pub const DIRECTORY_OFFSET: usize = std::mem::offset_of!(Self, directory);

    #[inline]
    pub fn get(&self) -> Option<RecordView<'_>> {
        // SAFETY: the pointers and the length come from a `RecordView`, whose owner this handle still holds.
        (!self.body.is_null()).then(|| unsafe {
            let bytes = slice::from_raw_parts(self.directory, self.length);
            RecordView::new_unchecked(bytes, self.body.addr() - self.directory.addr())
        })
    }

    #[inline]
    pub fn block(&self) -> Option<Block<'_>> {
        self.block
    }

    /// Points at its own copy or share of `record`, so the owner is free to change or move that.
    #[inline(never)]
    pub fn hold(&mut self, record: HeapRecord<'_>) {
        if let HeapRecord::Shared(record) = record {
            let record = HeapRecord::Shared(self.shared.insert(record.clone())).view();
            return (self.body, self.directory, self.length) = pointers(record.into_parts());
        }
        let record = record.view();
        let ((bytes, body), directory) = (record.into_parts(), record.directory());
        self.owned.clear();
        self.owned.extend_from_slice(directory);
        self.owned.extend_from_slice(&bytes[body..]);
        (self.body, self.directory, self.length) = pointers((&self.owned, directory.len()));
    }

    /// Points at record `number` of the kept block, or at nothing if that record is deleted.
    /// Returns false if the number is outside the block.
    #[inline(always)]
    pub fn seek(&mut self, number: RecordNumber) -> bool {
        let Some(block) = self.block.filter(|block| block.contains(number)) else { return false };
        match block.record(number) {
            Some(record) => {
                (self.body, self.directory, self.length) = pointers(record.into_parts())
            }
            None => self.clear(),
        }
        for line in 0..self.lines {
            prefetch_address(self.body.wrapping_add(SCAN_AHEAD + line * CACHE_LINE));
        }
        true
    }

    /// Notes that the kept block's records are read in order. The processor's own prefetch stops at each page.
    pub fn expect_scan(&mut self) {
        self.lines =
            self.block.map_or(0, |block| block.record_size().div_ceil(CACHE_LINE).min(MOST_LINES));
    }

    /// Keeps the block that `find` takes from `snapshot`, and keeps that snapshot alive.
    pub fn load_block(
        &mut self,
        snapshot: &Arc<Snapshot>,
        find: impl for<'s> FnOnce(&'s Snapshot) -> Result<Option<Block<'s>>, Fault>,
    ) -> Result<(), Fault> {
        self.forget_block();
        self.lines = 0;
        self.snapshot.take_if(|held| !Arc::ptr_eq(held, snapshot));
        let block = find(self.snapshot.get_or_insert_with(|| snapshot.clone()))?;
        // SAFETY: the block is forgotten before `self.snapshot` is replaced or dropped.
        self.block = block.map(|block| unsafe { block.extend_lifetime() });
        Ok(())
    }

    #[inline]
    pub fn clear(&mut self) {
        self.body = ptr::null();
    }

    #[inline]
    pub fn forget_block(&mut self) {
        self.clear();
        self.block = None;
    }
}

#[inline(always)]
fn pointers((bytes, body): (&[u8], usize)) -> (*const u8, *const u8, usize) {
    (bytes.as_ptr().wrapping_add(body), bytes.as_ptr(), bytes.len())
}
