//! Reading a field's index: its stored leaves, seen through an update unit's changes.

use std::ops::Range;

use m204_values::message::Fault;
use roaring::RoaringBitmap;

use super::changes::ChangedKeys;
use super::{IndexChanges, Key};
use crate::RecordNumber;
use crate::database::{IndexName, Snapshot};
use crate::leaf::Leaf;
use crate::postings::{Collector, Postings};

#[derive(Clone, Copy)]
pub(crate) struct Index<'a> {
    /// `None` if the file has no stored records.
    pub snapshot: Option<&'a Snapshot>,
    pub name: IndexName,
    pub changes: &'a IndexChanges,
    /// No record has this number or a higher one.
    pub end: RecordNumber,
}

/// The records that have one key. There is at least one.
#[derive(Clone, Copy)]
pub(crate) enum Holders<'a> {
    Stored(&'a [Postings<'a>]),
    Changed(&'a RoaringBitmap),
}

impl Holders<'_> {
    /// As [`Postings::all_from`].
    #[inline]
    pub fn all_from(
        self,
        start: RecordNumber,
        mut visit: impl FnMut(RecordNumber) -> bool,
    ) -> bool {
        match self {
            Self::Stored(parts) => parts.iter().all(|part| part.all_from(start, &mut visit)),
            Self::Changed(records) => records.range(start..).all(visit),
        }
    }

    pub fn add_to(self, found: &mut Collector) {
        match self {
            Self::Stored(parts) => parts.iter().for_each(|&part| found.add(part)),
            Self::Changed(records) => found.add_bitmap(records),
        }
    }
}

impl<'a> Index<'a> {
    /// The records that have any of `keys`.
    pub fn records(self, keys: &Range<Key>) -> Result<RoaringBitmap, Fault> {
        let mut found = Collector::new(self.end);
        if self
            .changes
            .of(self.name.1)
            .is_some_and(|mut own| own.is_erased || own.within(keys, false).peek().is_some())
        {
            return self.records_where(keys, |_| true);
        }
        self.for_each_leaf(keys, false, |leaf, run| {
            found.add(leaf.postings(run));
            true
        })?;
        Ok(found.finish())
    }

    /// The records that have any of `keys` that passes `test`.
    pub fn records_where(
        self,
        keys: &Range<Key>,
        test: impl Fn(&[u8]) -> bool,
    ) -> Result<RoaringBitmap, Fault> {
        let mut found = Collector::new(self.end);
        self.for_each_key(keys, false, |key, holders| {
            if test(key) {
                holders.add_to(&mut found);
            }
            true
        })?;
        Ok(found.finish())
    }

    /// The record that has `key` in a UNIQUE field. This is quicker than [`Self::records`].
    #[inline]
    pub fn holder(self, key: &[u8]) -> Result<Option<RecordNumber>, Fault> {
        if self.is_changed(key) {
            return Ok(self.records(&super::only(key.into()))?.min());
        }
        self.snapshot.map_or(Ok(None), |snapshot| snapshot.first_indexed(self.name, key, 0))
    }

    /// The stored postings of the one key in `keys`; `None` if there are more keys, or it has changes.
    pub fn postings(self, keys: &Range<Key>) -> Result<Option<Vec<Postings<'a>>>, Fault> {
        if super::single(keys).is_none_or(|key| self.is_changed(key)) {
            return Ok(None);
        }
        let mut parts = Vec::new();
        self.for_each_leaf(keys, false, |leaf, run| {
            parts.push(leaf.postings(run));
            true
        })?;
        Ok(Some(parts))
    }

    /// Roughly how many bytes of leaves `keys` take, counted up to `most`. No leaf is read.
    pub fn size(self, keys: &Range<Key>, most: usize) -> Result<usize, Fault> {
        self.snapshot.map_or(Ok(0), |snapshot| snapshot.index_size(self.name, keys, most))
    }

    /// Gives `visit` each of `keys` that some record has, in order, until it returns false.
    #[inline]
    pub fn for_each_key(
        self,
        keys: &Range<Key>,
        descending: bool,
        mut visit: impl FnMut(&[u8], Holders<'_>) -> bool,
    ) -> Result<(), Fault> {
        let mut changes = self.changes.of(self.name.1);
        let is_erased = changes.as_ref().is_some_and(|changes| changes.is_erased);
        let mut changed = changes.as_mut().map(|changes| changes.within(keys, descending));
        // Visits a stored key, after the new keys that come before it. With no parts, it visits all that are left.
        let mut offer = |key: &[u8], parts: &mut [Postings<'_>]| {
            if descending {
                parts.reverse();
            }
            while let Some(changed) = &mut changed
                && let Some(next) = changed.peek()
                && (parts.is_empty() || if descending { next >= key } else { next <= key })
            {
                let is_stored = next == key && !parts.is_empty();
                let records = self.changed_records(if is_stored { parts } else { &[] }, changed);
                let goes_on = records.is_empty() || visit(next, Holders::Changed(&records));
                if is_stored || !goes_on {
                    return goes_on;
                }
            }
            parts.is_empty() || visit(key, Holders::Stored(parts))
        };

        // A key's records may go on in the next leaf, so each key waits until another is met.
        let (mut key, mut parts, mut goes_on) = (Key::new(), Vec::new(), true);
        Self { snapshot: self.snapshot.filter(|_| !is_erased), ..self }.for_each_leaf(
            keys,
            descending,
            |leaf, run| {
                (0..run.len()).all(|step| {
                    let at = if descending { run.end - 1 - step } else { run.start + step };
                    if step > 0 || !leaf.has_key(at, &key) {
                        goes_on = parts.is_empty() || offer(&key, &mut parts);
                        leaf.copy_key(at, &mut key);
                        parts.clear();
                    }
                    parts.push(leaf.postings(at..at + 1));
                    goes_on
                })
            },
        )?;
        _ = goes_on && offer(&key, &mut parts) && offer(&[], &mut []);
        Ok(())
    }

    #[inline(never)]
    fn changed_records(
        self,
        stored: &[Postings<'_>],
        changed: &mut ChangedKeys<'_>,
    ) -> RoaringBitmap {
        let mut found = Collector::new(self.end);
        Holders::Stored(stored).add_to(&mut found);
        let mut records = found.finish();
        changed.apply_next(&mut records);
        records
    }

    #[inline]
    fn is_changed(self, key: &[u8]) -> bool {
        self.changes.of(self.name.1).is_some_and(|changes| changes.has_key(key))
    }

    #[inline]
    fn for_each_leaf(
        self,
        keys: &Range<Key>,
        descending: bool,
        visit: impl FnMut(Leaf<'a>, Range<usize>) -> bool,
    ) -> Result<(), Fault> {
        let snapshot = self.snapshot.filter(|_| !keys.is_empty());
        snapshot
            .map_or(Ok(()), |snapshot| snapshot.for_each_leaf(self.name, keys, descending, visit))
    }
}
