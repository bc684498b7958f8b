//! Finding the block that has a record.

use std::ops::{Bound, Range};
use std::sync::OnceLock;
use std::sync::atomic::{AtomicU32, AtomicU64, Ordering::Relaxed};

use m204_values::message::Fault;

use super::{NAMED_LENGTH, Snapshot, block_key};
use crate::block::{self, Block};
use crate::prefetch::PREFETCHED;
use crate::{FileName, RecordNumber};

/// A snapshot maps its blocks once it has been asked for so many at random.
const WORTH_MAPPING: u32 = 16;
/// The blocks of so many record numbers are mapped together.
const STRETCH: RecordNumber = 1 << 12;

/// Where the blocks of a snapshot's files lie. It spares a reader who jumps about LMDB's search.
#[derive(Default)]
pub(super) struct BlockMaps {
    look_ups: AtomicU32,
    first: OnceLock<Box<FileMap>>,
}

/// A list that only grows, so that threads need no lock to read it.
struct FileMap {
    file: FileName,
    stretches: Box<[OnceLock<Stretch>]>,
    next: OnceLock<Box<FileMap>>,
}

/// The first record of each block and of the one after them all, and the blocks.
struct Stretch(Box<[RecordNumber]>, Box<[Mapped]>);

struct Mapped {
    /// They borrow from the snapshot that has the map.
    bytes: &'static [u8],
    /// The epoch in which they passed their check, or 0.
    checked_in: AtomicU64,
}

impl Snapshot {
    /// The last block of `file` that begins at or before `number`.
    pub fn block(&self, file: FileName, number: RecordNumber) -> Result<Option<Block<'_>>, Fault> {
        let block = self.unchecked_block(file, number)?;
        block.map(|(first, bytes)| self.checked_block(file, first, bytes)).transpose()
    }

    /// Whether [`Self::block`] would have no checking to do.
    pub fn has_checked_block(&self, file: FileName, number: RecordNumber) -> bool {
        let block = self.unchecked_block(file, number).ok().flatten();
        block.is_none_or(|(_, bytes)| self.database.checked.passes(bytes, || false))
    }

    /// [`Self::block`] for a reader who jumps about, in a file whose numbers are below `end`.
    #[inline]
    pub fn mapped_block(
        &self,
        file: FileName,
        number: RecordNumber,
        end: RecordNumber,
    ) -> Result<Option<Block<'_>>, Fault> {
        let Some((numbers, block)) = self.mapped(file, number, end) else {
            return self.block(file, number);
        };
        let (first, epoch) = (numbers.start, self.database.checked.epoch());
        block::prefetch_record(block.bytes, number - first, numbers.len() as u32);
        if block.checked_in.load(Relaxed) != epoch {
            self.checked_block(file, first, block.bytes)?;
            block.checked_in.store(epoch, Relaxed);
        }
        // SAFETY: these bytes have passed their check.
        Ok(Some(unsafe { Block::new_unchecked(first, block.bytes) }))
    }

    /// Starts to load some records into the processor's cache. Each is given as for [`Self::mapped_block`].
    #[inline]
    pub fn prefetch(&self, records: impl Iterator<Item = (FileName, RecordNumber, RecordNumber)>) {
        // All are looked up first, since a look-up between two prefetches would keep them from overlapping.
        let mut places = [(&[][..], 0, 0); PREFETCHED];
        for (place, (file, number, end)) in places.iter_mut().zip(records) {
            if let Some((numbers, block)) = self.mapped(file, number, end) {
                *place = (block.bytes, number - numbers.start, numbers.len() as u32);
            }
        }
        let found = places.into_iter().filter(|place| place.2 > 0);
        found.for_each(|(bytes, index, count)| block::prefetch_record(bytes, index, count));
    }

    pub fn damaged(&self, file: FileName, number: RecordNumber) -> Fault {
        self.database.damaged(format_args!("the block of file {file} with record {number}"))
    }

    /// The records of the block that has `number`, and that block, if the file is mapped.
    #[inline]
    fn mapped(
        &self,
        file: FileName,
        number: RecordNumber,
        end: RecordNumber,
    ) -> Option<(Range<RecordNumber>, &Mapped)> {
        let mut link = &self.maps.first;
        if link.get().is_none() && self.maps.look_ups.fetch_add(1, Relaxed) < WORTH_MAPPING {
            return None;
        }
        let stretch = loop {
            let stretches = || (0..end.div_ceil(STRETCH)).map(|_| OnceLock::new()).collect();
            let map = link.get_or_init(|| {
                FileMap { file, stretches: stretches(), next: OnceLock::new() }.into()
            });
            if map.file == file {
                break map.stretches.get((number / STRETCH) as usize)?;
            }
            link = &map.next;
        };
        let Stretch(firsts, blocks) = stretch.get().or_else(|| {
            let mapped = self.map_stretch(file, number - number % STRETCH, end)?;
            Some(stretch.get_or_init(|| mapped))
        })?;
        let at = firsts.partition_point(|&first| first <= number).checked_sub(1)?;
        blocks.get(at).map(|block| (firsts[at]..firsts[at + 1], block))
    }

    /// `None` after an error, which [`Self::block`] will meet again and report.
    #[cold]
    fn map_stretch(
        &self,
        file: FileName,
        start: RecordNumber,
        end: RecordNumber,
    ) -> Option<Stretch> {
        let [first, last] =
            [self.unchecked_block(file, start).ok()??.0, end].map(|first| block_key(file, first));
        let range = (Bound::Included(&first[..]), Bound::Excluded(&last[..]));
        let (mut firsts, mut blocks) = (Vec::new(), Vec::new());
        for entry in self.database.table.range(&self.txn, &range).ok()? {
            let (key, bytes) = entry.ok()?;
            firsts.push(RecordNumber::from_be_bytes(key.get(NAMED_LENGTH..)?.try_into().ok()?));
            if firsts[blocks.len()] > start + (STRETCH - 1) {
                break;
            }
            // SAFETY: the map is part of this snapshot, and gives the bytes out as borrows of it.
            let bytes = unsafe { &*std::ptr::from_ref(bytes) };
            blocks.push(Mapped { bytes, checked_in: 0.into() });
        }
        firsts.resize(blocks.len() + 1, end);
        Some(Stretch(firsts.into(), blocks.into()))
    }

    fn unchecked_block(
        &self,
        file: FileName,
        number: RecordNumber,
    ) -> Result<Option<(RecordNumber, &[u8])>, Fault> {
        let wanted = block_key(file, number);
        let found = self.database.table.get_lower_than_or_equal_to(&self.txn, &wanted);
        let Some((key, bytes)) = found.map_err(|error| self.database.failed(error))? else {
            return Ok(None);
        };
        let Some(first) = key.strip_prefix(&wanted[..NAMED_LENGTH]) else { return Ok(None) };
        let first = first.try_into().map_err(|_| self.damaged(file, number))?;
        Ok(Some((RecordNumber::from_be_bytes(first), bytes)))
    }

    fn checked_block<'s>(
        &self,
        file: FileName,
        first: RecordNumber,
        bytes: &'s [u8],
    ) -> Result<Block<'s>, Fault> {
        self.database
            .checked
            .block(&block_key(file, first), first, bytes)
            .ok_or_else(|| self.damaged(file, first))
    }
}
