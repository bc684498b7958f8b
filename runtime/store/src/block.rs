//! Blocks: runs of consecutively numbered records, each run one LMDB value.
//!
//! ```text
//! u32              CRC-32 of the block's key and of all that follows
//! u32              N, the number of records
//! N x (u32, u16)   where each record's body begins, and its directory; a deleted one has directory 0
//! u32              where the last body ends
//! directories, bodies, and 32 bytes of slack
//! ```

#![allow(unsafe_code)]

use std::hash::BuildHasher;
use std::ops::Range;

use foldhash::fast::FixedState;

use super::RecordNumber;
use super::prefetch::{CACHE_LINE, prefetch};
use super::record::{RecordView, SLACK, Slots, number, read_u32};

const HEADER_SIZE: usize = 8;
const ENTRY_SIZE: usize = 6;
const END_SIZE: usize = 4;

/// Four pages, less LMDB's header. Only a block of one record is larger.
const TARGET_SIZE: usize = 4 * 4096 - 24;

/// A block that has passed [`is_intact`]. It borrows its bytes from a snapshot.
#[derive(Clone, Copy)]
pub(super) struct Block<'a> {
    first: RecordNumber,
    count: u32,
    bytes: &'a [u8],
}

impl<'a> Block<'a> {
    /// Checks the block that is stored under `key`, whose records begin at `first`.
    pub fn new(key: &[u8], first: RecordNumber, bytes: &'a [u8]) -> Option<Self> {
        // SAFETY: they have just passed.
        is_intact(key, first, bytes).then(|| unsafe { Self::new_unchecked(first, bytes) })
    }

    /// # Safety
    ///
    /// The same bytes have passed [`is_intact`].
    #[inline]
    pub unsafe fn new_unchecked(first: RecordNumber, bytes: &'a [u8]) -> Self {
        Self { first, count: read_u32(bytes, 4) as u32, bytes }
    }

    /// For a holder that keeps the block together with its snapshot.
    ///
    /// # Safety
    ///
    /// The result is not used after that snapshot has been dropped.
    pub unsafe fn extend_lifetime(self) -> Block<'static> {
        // SAFETY: the bytes stay mapped and unchanged for as long as the snapshot lives.
        Block { bytes: unsafe { &*std::ptr::from_ref(self.bytes) }, ..self }
    }

    #[inline]
    pub fn first(self) -> RecordNumber {
        self.first
    }

    /// The number after that of the block's last record.
    #[inline]
    pub fn end(self) -> RecordNumber {
        self.first + self.count
    }

    #[inline]
    pub fn contains(self, number: RecordNumber) -> bool {
        number.wrapping_sub(self.first) < self.count
    }

    /// The mean size of its records.
    pub fn record_size(self) -> usize {
        self.bytes.len() / self.count.max(1) as usize
    }

    /// Whether two snapshots share this block, which is then the same in both.
    pub fn has_address_of(self, other: Block<'_>) -> bool {
        std::ptr::eq(self.bytes, other.bytes)
    }

    /// `None` if the record is deleted or is not in this block.
    #[inline(always)]
    pub fn record(self, number: RecordNumber) -> Option<RecordView<'a>> {
        if !self.contains(number) {
            return None;
        }
        let at = HEADER_SIZE + (number - self.first) as usize * ENTRY_SIZE;
        // SAFETY: `is_intact` has seen each entry, and has validated each record that is not deleted.
        unsafe {
            let (directory, body, end) = entry(self.bytes.get_unchecked(at..at + 10));
            (directory != 0).then(|| {
                let bytes = self.bytes.get_unchecked(directory..end + SLACK);
                RecordView::new_unchecked(bytes, body - directory)
            })
        }
    }

    /// Each number in the block with its record, or with `None` if that is deleted.
    pub fn records(self) -> impl Iterator<Item = (RecordNumber, Option<RecordView<'a>>)> {
        (self.first..self.end()).map(move |number| (number, self.record(number)))
    }
}

/// Starts to load the record at `index` of a block of `count`, which may not have been checked. To wait for
/// the record's entry would take a cache miss, so its body is taken to be where it would be if all were of one size.
#[inline]
pub(super) fn prefetch_record(bytes: &[u8], index: u32, count: u32) {
    let directories = HEADER_SIZE + count as usize * ENTRY_SIZE + END_SIZE;
    let size =
        (bytes.len().saturating_sub(directories + SLACK) as u32).saturating_mul(16) / count.max(1);
    let body = directories + index as usize * size as usize / 16;
    let lines = [0, 1, 2, 3].map(|line| (body + line * CACHE_LINE).saturating_sub(CACHE_LINE / 2));
    [0, HEADER_SIZE + index as usize * ENTRY_SIZE, directories]
        .into_iter()
        .chain(lines)
        .for_each(|at| prefetch(bytes, at));
}

/// Where a record's directory begins, and where its body begins and ends.
#[inline(always)]
fn entry(bytes: &[u8]) -> (usize, usize, usize) {
    (number(&bytes[4..6]), read_u32(bytes, 0), read_u32(bytes, ENTRY_SIZE))
}

/// The checksum that `bytes` claim to have.
#[inline]
pub(super) fn stored_checksum(bytes: &[u8]) -> Option<u32> {
    bytes.first_chunk().copied().map(u32::from_le_bytes)
}

/// Whether `bytes` are the undamaged block for `key`, whose records begin at `first`.
pub(super) fn is_intact(key: &[u8], first: RecordNumber, bytes: &[u8]) -> bool {
    if bytes.len() < HEADER_SIZE + END_SIZE + SLACK
        || stored_checksum(bytes) != Some(checksum(key, &bytes[4..]))
    {
        return false;
    }
    let (bytes, count) = (&bytes[..bytes.len() - SLACK], read_u32(bytes, 4));
    let Some(table) = bytes.get(HEADER_SIZE..HEADER_SIZE + count * ENTRY_SIZE + END_SIZE) else {
        return false;
    };
    // Neighbours mostly share a directory, which is then checked once.
    let (bodies, mut last) = (read_u32(table, 0), (0, None));
    first.checked_add(count as u32).is_some()
        && table.windows(ENTRY_SIZE + END_SIZE).step_by(ENTRY_SIZE).all(|place| {
            let (directory, body, end) = entry(place);
            if directory != last.0 && directory != 0 {
                last = (directory, bytes.get(directory..bodies).and_then(Slots::of));
            }
            let is_sound = |slots: Slots| bytes.get(body..end).is_some_and(|body| slots.fit(body));
            directory == 0 || (body >= bodies && last.1.is_some_and(is_sound))
        })
}

/// The checksum that begins each stored value. It covers the key, so that no value passes for another.
#[inline]
pub(super) fn checksum(key: &[u8], body: &[u8]) -> u32 {
    let mut hasher = crc32fast::Hasher::new();
    hasher.update(key);
    hasher.update(body);
    hasher.finalize()
}

/// Collects consecutive records for one block.
#[derive(Default)]
pub(super) struct BlockBuilder {
    first: RecordNumber,
    /// Where each record's body begins among the bodies, and its directory among the directories.
    entries: Vec<(usize, Option<usize>)>,
    directories: Vec<u8>,
    /// By hash, where a directory may be found already.
    known: [[u16; 16]; 4],
    bodies: Vec<u8>,
}

impl BlockBuilder {
    /// The number of the first record, if there is one.
    pub fn first(&self) -> Option<RecordNumber> {
        (!self.entries.is_empty()).then_some(self.first)
    }

    /// Adds a record, or with `None` a deleted one. Returns false if the block must be finished first.
    #[inline]
    pub fn push(&mut self, number: RecordNumber, record: Option<RecordView<'_>>) -> bool {
        let (directory, body) =
            record.map_or((&[][..], &[][..]), |record| (record.directory(), record.body()));
        let (size, hash) = (self.size(), FixedState::default().hash_one(directory) as usize);
        let known = &mut self.known.as_flattened_mut()[hash % 64];
        let is_known = self
            .directories
            .get(usize::from(*known)..)
            .is_some_and(|own| own.starts_with(directory));
        let growth = ENTRY_SIZE + body.len() + if is_known { 0 } else { directory.len() };
        if self.entries.is_empty() {
            self.first = number;
        } else if number != self.first + self.entries.len() as u32 || size + growth > TARGET_SIZE {
            return false;
        }
        if !is_known {
            *known = self.directories.len() as u16;
            self.directories.extend_from_slice(directory);
        }
        self.entries.push((self.bodies.len(), record.map(|_| usize::from(*known))));
        self.bodies.extend_from_slice(body);
        true
    }

    /// Adds as many of the records `numbers` of `block` as fit, and takes them out of that range.
    /// It is quicker than to push each, since a directory that neighbours share is looked up once.
    pub fn push_run(&mut self, block: Block<'_>, numbers: &mut Range<RecordNumber>) {
        let mut last = None;
        while let Some(number) = numbers.clone().next() {
            let record = block.record(number);
            let directory = record.map(|record| record.into_parts().0.as_ptr());
            match (record.map(RecordView::body), self.entries.last().copied()) {
                (Some(body), Some((_, shared))) if directory == last => {
                    if self.size() + ENTRY_SIZE + body.len() > TARGET_SIZE {
                        return;
                    }
                    self.entries.push((self.bodies.len(), shared));
                    self.bodies.extend_from_slice(body);
                }
                _ if self.push(number, record) => last = directory,
                _ => return,
            }
            numbers.start += 1;
        }
    }

    /// The size that the block would have now.
    pub fn size(&self) -> usize {
        self.directories_start() + self.directories.len() + self.bodies.len() + SLACK
    }

    /// Appends the block to `bytes`, all but its checksum. The builder is empty afterwards.
    pub fn finish(&mut self, bytes: &mut Vec<u8>) {
        let directories = self.directories_start();
        let bodies = directories + self.directories.len();
        bytes.extend((self.entries.len() as u32).to_le_bytes());
        for (body, directory) in self.entries.drain(..) {
            bytes.extend(((bodies + body) as u32).to_le_bytes());
            bytes.extend((directory.map_or(0, |at| directories + at) as u16).to_le_bytes());
        }
        bytes.extend(((bodies + self.bodies.len()) as u32).to_le_bytes());
        bytes.append(&mut self.directories);
        bytes.append(&mut self.bodies);
        bytes.extend([0; SLACK]);
    }

    fn directories_start(&self) -> usize {
        HEADER_SIZE + self.entries.len() * ENTRY_SIZE + END_SIZE
    }
}
