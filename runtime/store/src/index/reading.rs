//! Reading a field's index: its stored leaves, seen through an update unit's changes.

use std::ops::Range;

use m204_values::message::Fault;
use roaring::RoaringBitmap;

use super::changes::{ChangedKeys, FieldChanges};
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
        let (mut changes, mut found) = (self.changes.of(self.name.1), Collector::new(self.end));
        let stored = self.unless_erased(changes.as_deref());
        let mut changed = changes.as_mut().map(|changes| changes.within(keys, false));
        // The stored postings of the next changed key are set aside. All between such keys are taken at once.
        let mut aside = Vec::new();
        stored.for_each_leaf(keys, false, |leaf, mut run| {
            while let Some(changed) = &mut changed
                && let Some(key) = changed.peek()
                && let at = leaf.rank(key).max(run.start)
                && at < run.end
            {
                (at > run.start).then(|| found.add(leaf.postings(run.start..at)));
                let is_stored = leaf.has_key(at, key);
                aside.extend(is_stored.then(|| leaf.postings(at..at + 1)));
                run.start = at + usize::from(is_stored);
                if !run.is_empty() {
                    found.add_bitmap(&self.changed_records(&std::mem::take(&mut aside), changed));
                }
            }
            (!run.is_empty()).then(|| found.add(leaf.postings(run)));
            true
        })?;
        while let Some(changed) = &mut changed
            && changed.peek().is_some()
        {
            found.add_bitmap(&self.changed_records(&std::mem::take(&mut aside), changed));
        }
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
        let (mut changes, version) =
            (self.changes.of(self.name.1), self.snapshot.map(Snapshot::version));
        let (stored, asked) = (self.unless_erased(changes.as_deref()), keys);
        let narrowed = changes.as_ref().and_then(|changes| changes.without_void(keys, version));
        let keys = narrowed.as_ref().unwrap_or(keys);
        let mut changed = changes.as_mut().map(|changes| changes.within(keys, descending));
        // The last of the emptied keys that come before any other.
        let (mut last_void, mut has_visited) = (None, false);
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
                has_visited |= !records.is_empty();
                last_void = if has_visited { last_void } else { Some(next) };
                let goes_on = records.is_empty() || visit(next, Holders::Changed(&records));
                if is_stored || !goes_on {
                    return goes_on;
                }
            }
            has_visited |= !parts.is_empty();
            parts.is_empty() || visit(key, Holders::Stored(parts))
        };

        // A key's records may go on in the next leaf, so each key waits until another is met.
        let (mut key, mut parts, mut goes_on) = (Key::new(), Vec::new(), true);
        stored.for_each_leaf(keys, descending, |leaf, run| {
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
        })?;
        _ = goes_on && offer(&key, &mut parts) && offer(&[], &mut []);
        let void = last_void.map(|last| {
            if descending {
                last.into()..asked.end.clone()
            } else {
                asked.start.clone()..super::after(last.into())
            }
        });
        drop(changed);
        changes
            .zip(void)
            .into_iter()
            .for_each(|(mut changes, void)| changes.void = Some((void, version)));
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

    fn unless_erased(self, changes: Option<&FieldChanges>) -> Self {
        Self {
            snapshot: self.snapshot.filter(|_| changes.is_none_or(|own| !own.is_erased)),
            ..self
        }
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
