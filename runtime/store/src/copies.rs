//! The copies of records that SORT RECORDS makes.
//!
//! A record that is as its snapshot has it needs no copy while that snapshot lasts. So those records
//! are only copied if the sorted set outlives it, which most do not.

use std::sync::{Arc, OnceLock, Weak};

use m204_values::message::Fault;
use roaring::RoaringBitmap;

use crate::block::Block;
use crate::changed::ChangedRecords;
use crate::database::{Borrower, Snapshot};
use crate::record::{HeapRecord, RecordHeap};
use crate::{FileName, RecordNumber};

/// Where a copy is: in the high bits its part, and in the low ones its offset in that part's heap.
#[derive(Clone, Copy)]
pub(crate) struct CopyId(pub u64);

const OFFSET_BITS: u32 = 44;
/// The offset of a record that is left in the snapshot.
pub(crate) const BORROWED: usize = (1 << OFFSET_BITS) - 1;

/// The records that one core has read.
pub(crate) struct Part {
    pub file: FileName,
    /// The first record number that the snapshot has not used.
    pub end: RecordNumber,
    pub records: RoaringBitmap,
    pub heap: RecordHeap,
}

pub(crate) struct Copies {
    parts: Vec<Part>,
    snapshot: Weak<Snapshot>,
    /// For each part, the records that were taken from the snapshot at its end.
    rescued: OnceLock<Result<Vec<ChangedRecords>, Fault>>,
}

impl CopyId {
    #[inline]
    pub fn new(part: usize, offset: usize) -> Self {
        Self((part as u64) << OFFSET_BITS | offset as u64)
    }

    #[inline]
    fn split(self) -> (usize, usize) {
        ((self.0 >> OFFSET_BITS) as usize, self.0 as usize & BORROWED)
    }
}

impl Copies {
    pub fn new(parts: Vec<Part>, snapshot: &Arc<Snapshot>) -> Arc<Self> {
        let copies =
            Arc::new(Self { parts, snapshot: Arc::downgrade(snapshot), rescued: OnceLock::new() });
        snapshot.lend_to(Arc::downgrade(&copies) as _);
        copies
    }

    /// Gives `read` the copy of record `number`.
    #[inline]
    pub fn read(
        &self,
        id: CopyId,
        number: RecordNumber,
        read: impl FnOnce(HeapRecord<'_>),
    ) -> Result<(), Fault> {
        let (at, offset) = id.split();
        let Part { file, end, heap, .. } = &self.parts[at];
        if offset != BORROWED {
            read(heap.get(offset));
        } else if let Some(snapshot) = self.snapshot.upgrade() {
            let block = snapshot.mapped_block(*file, number, *end)?;
            block.and_then(|block| block.record(number)).map(HeapRecord::Inline).map(read);
        } else {
            // Another thread may have been the last to hold the snapshot, and be copying still.
            self.rescued.wait().as_ref().map_err(Fault::clone)?[at].get(number).flatten().map(read);
        }
        Ok(())
    }

    /// Starts to load some copies into the processor's cache.
    pub fn prefetch(&self, copies: impl Iterator<Item = (CopyId, RecordNumber)>) {
        let Some(snapshot) = self.snapshot.upgrade() else { return };
        let parts = copies.map(|(id, number)| (&self.parts[id.split().0], number));
        snapshot.prefetch(parts.map(|(part, number)| (part.file, number, part.end)));
    }

    pub fn heap_size(&self) -> usize {
        let rescued =
            self.rescued.get().into_iter().flatten().flatten().map(ChangedRecords::heap_size);
        self.parts.iter().map(|part| part.heap.heap_size()).chain(rescued).sum()
    }
}

impl Borrower for Copies {
    fn give_back(&self, snapshot: &Snapshot) {
        let rescue = |Part { file, end, records, .. }: &Part| {
            let (mut copies, mut block) = (ChangedRecords::default(), None);
            for number in records.range(..*end) {
                if !block.is_some_and(|block: Block<'_>| block.contains(number)) {
                    block = snapshot.block(*file, number)?;
                }
                copies.put(number, block.and_then(|block| block.record(number)));
            }
            Ok(copies)
        };
        self.rescued.get_or_init(|| self.parts.iter().map(rescue).collect());
    }
}
