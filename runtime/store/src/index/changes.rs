//! What an update unit or a load has changed in the indexes of one file.
//!
//! A change is only logged. What a search needs to find changes by their key is built when one
//! first asks, so an update that reads nothing back pays for one sort at its commit.

use std::collections::{BTreeMap, HashMap};
use std::iter::Peekable;
use std::ops::Range;
use std::sync::{Mutex, MutexGuard, PoisonError};

use foldhash::fast::RandomState;
use m204_values::message::Fault;
use roaring::RoaringBitmap;

use super::merge::{Change, Merge};
use super::{DELETED, Key, NULL_KEY};
use crate::database::Writer;
use crate::keys::{BATCH, KeyId, KeyTable, Keys};
use crate::spill::SpillVec;
use crate::{Field, FieldCode, FileName, RecordNumber, parallel};

/// Once so many changes are pending, all cores look up their keys, each in the table of one field.
const MOST_PENDING: usize = 1 << 17;
/// A search remembers the net effect of so many changes to one key.
const LONG_CHAIN: usize = 32;
/// The most keys in one run of [`KeyOrder`].
const RUN: usize = 1024;

#[derive(Default)]
pub(crate) struct IndexChanges {
    /// Each field has a log of its own, so that one with few values stays in the processor's cache.
    fields: BTreeMap<FieldCode, Mutex<FieldChanges>>,
    key: Key,
    /// At most so many changes are pending.
    pending: usize,
}

#[derive(Default)]
pub(super) struct FieldChanges {
    /// Whether the stored index no longer counts, because it is being built anew.
    pub is_erased: bool,
    /// Keys that no record has any more, over the snapshot of this version. A loop that takes the first
    /// record off a queue would otherwise pass all that it has taken.
    pub void: Option<(Range<Key>, Option<u64>)>,
    /// The latest changes, which are not in the log yet: their keys, their records and whether they add.
    pending: (Keys, Vec<(RecordNumber, bool)>),
    table: KeyTable,
    log: SpillVec<Entry>,
    chains: Chains,
    order: KeyOrder,
}

#[derive(Clone, Copy)]
struct Entry {
    /// Twice the key's number, plus 1 if the record is added.
    action: u32,
    record: RecordNumber,
}

/// The entries of each key, linked from the last. They are numbered from 1, and 0 ends a chain.
#[derive(Default)]
struct Chains {
    last_by_key: SpillVec<u32>,
    previous: SpillVec<u32>,
    nets: HashMap<KeyId, Net, RandomState>,
}

/// What the entries of a key up to `last` come to.
#[derive(Default)]
struct Net {
    last: u32,
    added: RoaringBitmap,
    removed: RoaringBitmap,
}

/// The first `count` keys in their order, cut into runs so that one more can be put in cheaply.
#[derive(Default)]
struct KeyOrder {
    runs: Vec<Vec<KeyId>>,
    count: KeyId,
}

/// The changed keys of a range, one after another.
pub(super) struct ChangedKeys<'a> {
    ids: Peekable<Box<dyn Iterator<Item = KeyId> + 'a>>,
    keys: &'a Keys,
    log: &'a [Entry],
    chains: &'a mut Chains,
}

impl IndexChanges {
    pub fn erase(&mut self, field: FieldCode) {
        self.fields.insert(field, FieldChanges { is_erased: true, ..Default::default() }.into());
    }

    /// Notes that `record` now has `value` in `field`, or unless `adds` that it no longer has.
    #[inline]
    pub fn note(&mut self, field: &Field, value: &[u8], record: RecordNumber, adds: bool) {
        if field.attributes.has_keys() {
            let changes = exclusive(self.fields.entry(field.code).or_default());
            super::for_each_key(&field.attributes, value, &mut self.key, |key| {
                changes.push(key, record, adds)
            });
            self.count_pending();
        }
    }

    pub fn note_deleted(&mut self, record: RecordNumber, is_deleted: bool) {
        exclusive(self.fields.entry(DELETED).or_default()).push(NULL_KEY, record, is_deleted);
        self.count_pending();
    }

    #[inline]
    fn count_pending(&mut self) {
        self.pending += 1;
        if self.pending == MOST_PENDING {
            self.settle();
        }
    }

    #[inline(never)]
    fn settle(&mut self) {
        let mut fields: Vec<_> = self.fields.values_mut().map(exclusive).collect();
        let count = fields.iter().map(|changes| changes.pending.1.len() as u64).sum();
        match parallel::parts_for(count) {
            1 => fields.iter_mut().for_each(|changes| changes.settle()),
            _ => drop(parallel::map(fields, FieldChanges::settle)),
        }
        self.pending = 0;
    }

    pub fn touches(&self, field: FieldCode) -> bool {
        self.fields.contains_key(&field)
    }

    /// The record of the last change under the key of `value`.
    pub fn last_under(&mut self, field: &Field, value: &[u8]) -> Option<RecordNumber> {
        let changes = exclusive(self.fields.get_mut(&field.code)?);
        super::set_value_key(&field.attributes, value, &mut self.key);
        changes.settle();
        let id = changes.table.find(&self.key)?;
        Some(changes.log[changes.chains.last_of(id, &changes.log) as usize - 1].record)
    }

    #[inline]
    pub(super) fn of(&self, field: FieldCode) -> Option<MutexGuard<'_, FieldChanges>> {
        let mut changes = self.fields.get(&field)?.lock().unwrap_or_else(PoisonError::into_inner);
        changes.settle();
        Some(changes)
    }

    /// Merges the changes into the stored indexes of `file`.
    pub fn write(&mut self, file: FileName, writer: &mut Writer<'_>) -> Result<(), Fault> {
        self.settle();
        let fields: Vec<_> =
            self.fields.iter_mut().map(|(&code, own)| (code, &*exclusive(own))).collect();
        let count = fields.iter().map(|(_, changes)| changes.log.len() as u64).sum();
        // To group a few fields at a time keeps the cores busy, and bounds the memory.
        for fields in fields.chunks(parallel::parts_for(count)) {
            let groups = parallel::map(fields.iter().collect(), |(_, changes)| changes.grouped());
            for ((code, own), (ends, mut changes)) in fields.iter().zip(groups) {
                if own.is_erased {
                    writer.erase_index(file, *code)?;
                }
                let (mut merge, mut start) = (Merge::new(writer, file, *code), 0);
                for (at, &(id, end)) in ends.iter().enumerate() {
                    if at.is_multiple_of(BATCH) {
                        own.table.keys().prefetch(ends[at..].iter().take(BATCH).map(|&(id, _)| id));
                    }
                    merge.apply(own.table.keys().get(id), &mut changes[start..end as usize])?;
                    start = end as usize;
                }
                merge.finish()?;
            }
        }
        Ok(())
    }
}

#[inline]
fn exclusive(changes: &mut Mutex<FieldChanges>) -> &mut FieldChanges {
    changes.get_mut().unwrap_or_else(PoisonError::into_inner)
}

impl FieldChanges {
    #[inline]
    fn push(&mut self, key: &[u8], record: RecordNumber, adds: bool) {
        self.void.take_if(|(void, _)| adds && *void.start <= *key && *key < *void.end);
        self.pending.0.push(key);
        self.pending.1.push((record, adds));
    }

    /// Moves the pending changes into the log.
    #[inline]
    fn settle(&mut self) {
        let (keys, changes) = &mut self.pending;
        if !changes.is_empty() {
            let mut changes = changes.drain(..);
            self.table.intern_all(keys, |id| {
                let entry = |(record, adds)| Entry { action: 2 * id + u32::from(adds), record };
                self.log.extend(changes.next().map(entry));
            });
            keys.clear();
        }
    }

    #[inline]
    pub fn has_key(&self, key: &[u8]) -> bool {
        self.is_erased || self.table.find(key).is_some()
    }

    /// `keys` without those that are known to be void, if that shortens them at one end.
    pub fn without_void(&self, keys: &Range<Key>, version: Option<u64>) -> Option<Range<Key>> {
        let (void, _) = self.void.as_ref().filter(|void| void.1 == version)?;
        let rest = void.contains(&keys.start).then(|| void.end.clone()..keys.end.clone());
        rest.or_else(|| {
            (void.start < keys.end && keys.end <= void.end)
                .then(|| keys.start.clone()..void.start.clone())
        })
    }

    pub fn within(&mut self, range: &Range<Key>, descending: bool) -> ChangedKeys<'_> {
        let keys = self.table.keys();
        let ids: Box<dyn Iterator<Item = KeyId>> = match super::single(range) {
            Some(key) => Box::new(self.table.find(key).into_iter()),
            None if descending => Box::new(self.order.within(keys, range).rev()),
            None => Box::new(self.order.within(keys, range)),
        };
        ChangedKeys { ids: ids.peekable(), keys, log: &self.log, chains: &mut self.chains }
    }

    /// The keys in order, each with where its changes end; and the changes, which a counting sort has grouped.
    fn grouped(&self) -> (SpillVec<(KeyId, u32)>, SpillVec<Change>) {
        let mut places = SpillVec::filled(0, self.table.keys().count() as usize);
        self.log.iter().for_each(|entry| places[entry.action as usize / 2] += 1);
        let mut end = 0;
        let with_end = |id: KeyId| {
            end += std::mem::replace(&mut places[id as usize], end);
            (id, end)
        };
        let ends = self.table.keys().sorted().map(with_end).collect();
        let mut changes = SpillVec::filled(Change::default(), self.log.len());
        for &Entry { action, record } in self.log.iter() {
            let place = &mut places[action as usize / 2];
            changes[*place as usize] = Change::new(record, *place, action % 2 == 1);
            *place += 1;
        }
        (ends, changes)
    }
}

impl<'a> ChangedKeys<'a> {
    #[inline]
    pub fn peek(&mut self) -> Option<&'a [u8]> {
        self.ids.peek().map(|&id| self.keys.get(id))
    }

    /// Makes the next key's changes to `records`, and moves on.
    pub fn apply_next(&mut self, records: &mut RoaringBitmap) {
        let Some(id) = self.ids.next() else { return };
        let (last, chains) = (self.chains.last_of(id, self.log), &mut *self.chains);
        let known = chains.nets.get(&id).map_or(0, |net| net.last);
        let links = std::iter::successors(Some(last), |&link| {
            chains.previous.get(link.checked_sub(1)? as usize).copied()
        });
        let newer: Vec<_> = links
            .take_while(|&link| link > known)
            .map(|link| self.log[link as usize - 1])
            .collect();
        let replay = |records: &mut RoaringBitmap, action| {
            for entry in newer.iter().rev() {
                _ = if entry.action % 2 == action {
                    records.insert(entry.record)
                } else {
                    records.remove(entry.record)
                };
            }
        };
        if known == 0 && newer.len() < LONG_CHAIN {
            return replay(records, 1);
        }
        let net = chains.nets.entry(id).or_default();
        replay(&mut net.added, 1);
        replay(&mut net.removed, 0);
        net.last = last;
        *records -= &net.removed;
        *records |= &net.added;
    }
}

impl Chains {
    /// Links the entries that are new, and returns the last one of a key.
    fn last_of(&mut self, id: KeyId, log: &[Entry]) -> u32 {
        for entry in &log[self.previous.len()..] {
            // A key is numbered when its first entry is logged.
            let key = entry.action as usize / 2;
            self.last_by_key.extend((key == self.last_by_key.len()).then_some(0));
            let link = self.previous.len() as u32 + 1;
            self.previous.push(std::mem::replace(&mut self.last_by_key[key], link));
        }
        self.last_by_key[id as usize]
    }
}

impl KeyOrder {
    /// Takes in the keys that are new, and returns those in `range`.
    fn within<'a>(
        &'a mut self,
        keys: &Keys,
        range: &Range<Key>,
    ) -> impl DoubleEndedIterator<Item = KeyId> + use<'a> {
        if keys.count() - self.count > self.count / 8 {
            let mut sorted = keys.sorted().peekable();
            let next_run =
                || sorted.peek().is_some().then(|| sorted.by_ref().take(RUN / 2).collect());
            (self.runs, self.count) = (std::iter::from_fn(next_run).collect(), keys.count());
        }
        for id in std::mem::replace(&mut self.count, keys.count())..keys.count() {
            let (run, at) = self.place_of(keys, keys.get(id));
            self.runs[run].insert(at, id);
            if self.runs[run].len() == RUN {
                let upper = self.runs[run].split_off(RUN / 2);
                self.runs.insert(run + 1, upper);
            }
        }
        let [start, end] = [&range.start, &range.end].map(|key| self.place_of(keys, key));
        let runs = self.runs.iter().enumerate().take(end.0 + 1).skip(start.0);
        runs.flat_map(move |(number, run)| {
            let first = if number == start.0 { start.1 } else { 0 };
            run.get(first..if number == end.0 { end.1 } else { run.len() }).unwrap_or_default()
        })
        .copied()
    }

    /// The run in which `key` belongs, and its place there.
    fn place_of(&self, keys: &Keys, key: &[u8]) -> (usize, usize) {
        let run = self.runs.partition_point(|run| keys.get(run[0]) < key).saturating_sub(1);
        (run, self.runs.get(run).map_or(0, |run| run.partition_point(|&id| keys.get(id) < key)))
    }
}
