//! Packing a sorted run of (key, record) pairs into [leaves](crate::leaf).

use std::ops::Range;

use m204_values::message::Fault;

use crate::RecordNumber;
use crate::keys::{KeyId, Keys};
use crate::leaf::{ENTRY_SIZE, HEADER_SIZE, Leaf};
use crate::postings::{encode_segment, segment_of};

/// One page, less LMDB's header.
const CAPACITY: usize = 4096 - 16;
/// A key with so many records in a segment gets a dense leaf for them.
const DENSE: usize = 256;

/// Stores a leaf, all but its checksum, under its last key and the segment of its last record.
pub(super) trait Sink: FnMut((&[u8], u16), &[u8]) -> Result<(), Fault> {}

impl<F: FnMut((&[u8], u16), &[u8]) -> Result<(), Fault>> Sink for F {}

/// What one leaf holds, in a form that can grow.
#[derive(Default)]
pub(super) struct Pairs {
    keys: Keys,
    /// Where the records of each key end.
    ends: Vec<usize>,
    records: Vec<RecordNumber>,
}

#[derive(Default)]
pub(super) struct Packer {
    /// A full leaf, which is held back in case the last one needs some of its keys.
    full: Pairs,
    filling: Pairs,
    /// How much less than a page `filling` is to take.
    shortfall: usize,
    bytes: Vec<u8>,
}

impl Pairs {
    pub fn of(leaf: Leaf<'_>) -> Self {
        let (mut pairs, mut key) = (Self::default(), Vec::new());
        pairs.records.reserve(leaf.postings(0..leaf.count()).least_count());
        leaf.postings(0..leaf.count()).for_each(|record| pairs.records.push(record));
        pairs.ends.extend((1..leaf.count()).map(|end| leaf.postings(0..end).least_count()));
        pairs.ends.push(pairs.records.len());
        for at in 0..leaf.count() {
            leaf.copy_key(at, &mut key);
            pairs.keys.push(&key);
        }
        pairs
    }

    /// How many keys from `start` on come before `end`, or with `None` how many there are.
    pub fn count_before(&self, start: usize, end: Option<&[u8]>) -> usize {
        let is_before = |&at: &usize| end.is_none_or(|end| self.keys.get(at as KeyId) < end);
        (start..self.ends.len()).take_while(is_before).count()
    }

    /// The key at `at`, and its records.
    #[inline]
    pub fn get(&self, at: usize) -> Option<(&[u8], &[RecordNumber])> {
        let range: Range<usize> =
            at.checked_sub(1).map_or(Some(&0), |before| self.ends.get(before)).copied()?
                ..*self.ends.get(at)?;
        Some((self.keys.get(at as KeyId), &self.records[range]))
    }

    fn iter(&self) -> impl Iterator<Item = (&[u8], &[RecordNumber])> {
        (0..).map_while(|at| self.get(at))
    }

    /// The length of what `last` has in common with the first key.
    #[inline]
    fn prefix_with(&self, last: &[u8]) -> usize {
        self.keys.get(0).iter().zip(last).take_while(|(own, other)| own == other).count()
    }

    /// The size of the leaf if it had one more key, with so many records.
    #[inline]
    fn size_with(&self, key: &[u8], records: usize) -> usize {
        let (count, shared) = (self.ends.len(), self.prefix_with(key));
        let keys = self.keys.size() + key.len() - count * shared;
        HEADER_SIZE + keys + (count + 1) * ENTRY_SIZE + 4 * (self.records.len() + records)
    }

    /// Stores the leaf, unless it is empty, and then empties it.
    fn store(&mut self, bytes: &mut Vec<u8>, sink: &mut impl Sink) -> Result<(), Fault> {
        let (Some(key), Some(&record)) = (self.keys.last(), self.records.last()) else {
            return Ok(());
        };
        let (prefix, mut suffix_end) = (self.prefix_with(key), 0);
        begin_leaf(self.ends.len(), &key[..prefix], bytes);
        for ((key, _), &end) in self.iter().zip(&self.ends) {
            suffix_end += key.len() - prefix;
            bytes.extend([suffix_end, end].map(|end| (end as u16).to_le_bytes()).as_flattened());
        }
        self.iter().for_each(|(key, _)| bytes.extend_from_slice(&key[prefix..]));
        bytes.extend(self.records.iter().flat_map(|record| record.to_le_bytes()));
        sink((key, segment_of(record)), bytes)?;
        self.keys.clear();
        self.ends.clear();
        self.records.clear();
        Ok(())
    }
}

fn begin_leaf(count: usize, prefix: &[u8], bytes: &mut Vec<u8>) {
    bytes.clear();
    bytes.extend([count, prefix.len()].map(|count| (count as u16).to_le_bytes()).as_flattened());
    bytes.extend_from_slice(prefix);
}

impl Packer {
    pub fn is_empty(&self) -> bool {
        self.filling.ends.is_empty()
    }

    /// Adds the next pairs. The records of one key and one segment must come in one call.
    #[inline]
    pub fn push(
        &mut self,
        key: &[u8],
        mut records: &[RecordNumber],
        sink: &mut impl Sink,
    ) -> Result<(), Fault> {
        while let Some(&first) = records.first() {
            let count = match records.len() {
                few @ ..DENSE => few,
                _ => records.partition_point(|&record| segment_of(record) <= segment_of(first)),
            };
            let part = records.split_off(..count).unwrap_or_default();
            if count < DENSE {
                self.pack(key, part, sink)?;
                continue;
            }
            self.flush(false, sink)?;
            begin_leaf(0, key, &mut self.bytes);
            self.bytes.extend(segment_of(first).to_le_bytes());
            encode_segment(part, &mut self.bytes);
            sink((key, segment_of(first)), &self.bytes)?;
        }
        Ok(())
    }

    /// Adds some keys of a packed leaf, which are not its first. If they fit, they are copied together.
    pub fn push_run(
        &mut self,
        pairs: &Pairs,
        run: Range<usize>,
        sink: &mut impl Sink,
    ) -> Result<(), Fault> {
        let Some(last) = run.clone().next_back() else { return Ok(()) };
        let (own, key, records) = (
            &mut self.filling,
            pairs.keys.get(last as KeyId),
            pairs.ends[run.start - 1]..pairs.ends[last],
        );
        let fits = !own.ends.is_empty() && {
            let others = pairs.keys.span(run.start..last).len() + (run.len() - 1) * ENTRY_SIZE;
            own.size_with(key, records.len()) + others - (run.len() - 1) * own.prefix_with(key)
                <= CAPACITY
        };
        if !fits {
            return run
                .filter_map(|at| pairs.get(at))
                .try_for_each(|(key, records)| self.push(key, records, sink));
        }
        let start = own.records.len();
        own.keys.extend_from(&pairs.keys, run.clone());
        own.ends.extend(pairs.ends[run].iter().map(|end| start + end - records.start));
        own.records.extend_from_slice(&pairs.records[records]);
        Ok(())
    }

    #[inline]
    fn pack(
        &mut self,
        key: &[u8],
        records: &[RecordNumber],
        sink: &mut impl Sink,
    ) -> Result<(), Fault> {
        if !self.is_empty()
            && self.filling.size_with(key, records.len()) + self.shortfall > CAPACITY
        {
            self.full.store(&mut self.bytes, sink)?;
            std::mem::swap(&mut self.full, &mut self.filling);
            self.shortfall = 0;
        }
        let pairs = &mut self.filling;
        if pairs.keys.last() == Some(key) {
            pairs.ends.pop();
        } else {
            pairs.keys.push(key);
        }
        pairs.records.extend_from_slice(records);
        pairs.ends.push(pairs.records.len());
        Ok(())
    }

    /// Stores all that has been pushed. Unless nothing follows in the index, two last leaves share
    /// their keys evenly, since a full leaf would shed a small one at each insertion.
    pub fn flush(&mut self, is_at_end: bool, sink: &mut impl Sink) -> Result<(), Fault> {
        if let Some(last) =
            self.filling.keys.last().filter(|_| !is_at_end && !self.full.ends.is_empty())
        {
            self.shortfall = CAPACITY.saturating_sub(self.filling.size_with(last, 0)) / 2;
            for pairs in [&mut self.full, &mut self.filling].map(std::mem::take) {
                pairs.iter().try_for_each(|(key, records)| self.pack(key, records, sink))?;
            }
            self.shortfall = 0;
        }
        self.full.store(&mut self.bytes, sink)?;
        self.filling.store(&mut self.bytes, sink)
    }
}
