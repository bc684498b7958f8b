//! Merging sorted changes into a field's stored index. Only the leaves that they touch are rewritten.

use m204_values::message::Fault;

use super::Key;
use super::packing::{Packer, Pairs};
use crate::database::{IndexName, Writer};
use crate::postings::segment_of;
use crate::{FieldCode, FileName, RecordNumber};

/// The changes to one key are taken in runs of about so many, which bounds the memory.
const STRIDE: usize = 4096;

/// A record that joins or leaves a key. Changes sort by their records, and then in the order of their making.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Change(u64);

impl Change {
    #[inline]
    pub fn new(record: RecordNumber, sequence: u32, adds: bool) -> Self {
        Self(u64::from(record) << 32 | u64::from(sequence << 1) | u64::from(adds))
    }

    #[inline]
    fn record(self) -> RecordNumber {
        (self.0 >> 32) as RecordNumber
    }

    #[inline]
    fn segment(self) -> u32 {
        segment_of(self.record()).into()
    }
}

pub(super) struct Merge<'w, 'd> {
    writer: &'w mut Writer<'d>,
    index: IndexName,
    packer: Packer,
    /// The pairs of the leaf that is being rewritten, how many of its keys have been passed on, and how
    /// many records of the next.
    stored: (Pairs, usize, usize),
    /// Before this key and segment, the database has no leaf that is still to be read.
    limit: Option<(Key, u32)>,
    merged: Vec<RecordNumber>,
}

impl<'w, 'd> Merge<'w, 'd> {
    pub fn new(writer: &'w mut Writer<'d>, file: FileName, field: FieldCode) -> Self {
        let (packer, stored, merged) = Default::default();
        Self {
            writer,
            index: (file, field),
            packer,
            stored,
            limit: Some(Default::default()),
            merged,
        }
    }

    /// Makes all the changes to one key. Keys must come in order.
    #[inline]
    pub fn apply(&mut self, key: &[u8], changes: &mut [Change]) -> Result<(), Fault> {
        changes.sort_unstable();
        let mut changes = &*changes;
        while let Some(first) = changes.first() {
            if self
                .limit
                .as_ref()
                .is_some_and(|limit| (key, first.segment()) >= (&limit.0, limit.1))
            {
                self.open((key, first.segment()))?;
            }
            self.pass_on(Some(key))?;
            let limit = self.limit.as_ref().filter(|limit| limit.0 == key).map(|limit| limit.1);
            let end = changes
                .get(STRIDE)
                .map_or(u32::MAX, |far| far.segment() + 1)
                .min(limit.unwrap_or(u32::MAX));
            let now = changes.split_off(..changes.partition_point(|own| own.segment() < end));

            let (pairs, keys_taken, records_taken) = &mut self.stored;
            let all = pairs
                .get(*keys_taken)
                .filter(|pair| pair.0 == key)
                .map_or(&[][..], |pair| &pair.1[*records_taken..]);
            let mut stored =
                &all[..all.partition_point(|&record| u32::from(segment_of(record)) < end)];
            *records_taken += stored.len();
            self.merged.clear();
            for run in
                now.unwrap_or_default().chunk_by(|left, right| left.record() == right.record())
            {
                let last = run[run.len() - 1];
                let lower = stored.iter().take_while(|&&record| record < last.record()).count();
                self.merged.extend_from_slice(&stored[..lower]);
                stored = stored[lower..].strip_prefix(&[last.record()]).unwrap_or(&stored[lower..]);
                self.merged.extend((last.0 & 1 == 1).then_some(last.record()));
            }
            self.merged.extend_from_slice(stored);
            self.packer.push(key, &self.merged, &mut |at, leaf| {
                self.writer.put_leaf(self.index, at, leaf)
            })?;
        }
        Ok(())
    }

    pub fn finish(mut self) -> Result<(), Fault> {
        self.pass_on(None)?;
        let is_at_end = self.next_untouched()?.is_none();
        self.packer.flush(is_at_end, &mut |at, leaf| self.writer.put_leaf(self.index, at, leaf))
    }

    /// Takes out of the database the leaf that has, or is to have, the records of a key and a segment.
    fn open(&mut self, at: (&[u8], u32)) -> Result<(), Fault> {
        self.pass_on(None)?;
        if !self.packer.is_empty()
            && self.next_untouched()?.is_some_and(|next| (&next.0[..], next.1) < at)
        {
            self.packer.flush(false, &mut |at, leaf| self.writer.put_leaf(self.index, at, leaf))?;
        }
        let taken = match self.writer.leaf_from(self.index, at)? {
            Some((place, leaf)) if !leaf.is_dense() || (&place.0[..], place.1) == at => {
                self.limit = Some((place.0.clone(), place.1 + 1));
                Some((place, leaf))
            }
            // The pairs fall between leaves, so they join the one before if that is packed.
            next => {
                self.limit = next.map(|(place, _)| place);
                let before = if self.packer.is_empty() {
                    self.writer.leaf_before(self.index, at)?
                } else {
                    None
                };
                before.filter(|(_, leaf)| !leaf.is_dense())
            }
        };
        let Some((place, leaf)) = taken else { return Ok(()) };
        self.stored = (Pairs::of(leaf), 0, 0);
        self.writer.delete_leaf(self.index, (&place.0, place.1))
    }

    /// The last key and segment of the first leaf after those that have been taken.
    fn next_untouched(&self) -> Result<Option<(Key, u32)>, Fault> {
        let Some((key, segment)) = &self.limit else { return Ok(None) };
        self.writer.place_from(self.index, (key, *segment))
    }

    /// Passes on unchanged the stored pairs before `end`, or with `None` all of them.
    #[inline]
    fn pass_on(&mut self, end: Option<&[u8]>) -> Result<(), Fault> {
        let (pairs, keys_taken, records_taken) = &mut self.stored;
        let count = pairs.count_before(*keys_taken, end);
        let Some((key, records)) = pairs.get(*keys_taken).filter(|_| count > 0) else {
            return Ok(());
        };
        let sink = &mut |at: (&[u8], u16), leaf: &[u8]| self.writer.put_leaf(self.index, at, leaf);
        self.packer.push(key, &records[std::mem::take(records_taken)..], sink)?;
        let start = std::mem::replace(keys_taken, *keys_taken + count);
        self.packer.push_run(pairs, start + 1..start + count, sink)
    }
}
