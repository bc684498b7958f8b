//! Finding and storing the leaves of an index.
//!
//! A leaf lies under its last key and the segment of its last record. So the first leaf from any
//! key and segment on is the only one that can have their records.

use std::ops::{Bound, Range};

use heed::RoTxn;
use m204_values::collation;
use m204_values::message::Fault;

use super::{Database, INDEX, NAMED_LENGTH, Snapshot, Writer, unsealed};
use crate::leaf::Leaf;
use crate::postings::segment_of;
use crate::prefetch::{CACHE_LINE, prefetch};
use crate::{FieldCode, FileName, RecordNumber};

/// The file and the field of an index.
pub(crate) type IndexName = (FileName, FieldCode);
/// A key and a segment.
pub(crate) type Place = (Vec<u8>, u32);

/// The length of what names the index in a leaf's key.
const INDEX_LENGTH: usize = NAMED_LENGTH + 2;
/// Sorts after any key of an index.
const AFTER_KEYS: &[u8] = &[u8::MAX];

fn leaf_key((file, field): IndexName, (key, segment): (&[u8], u32)) -> Vec<u8> {
    let mut bytes = Vec::with_capacity(INDEX_LENGTH + 2 * key.len() + 16);
    bytes.push(INDEX);
    bytes.extend(file.0);
    bytes.extend(field.0.to_be_bytes());
    collation::push_text(key, &mut bytes);
    bytes.extend(segment.to_be_bytes());
    bytes
}

/// The field and the place that the key of a leaf names.
pub(super) fn parse_key(key: &[u8]) -> Option<(FieldCode, Place)> {
    let (field, rest) = key.get(NAMED_LENGTH..)?.split_first_chunk()?;
    let (text, segment) = rest.split_last_chunk()?;
    let segment = Some(u32::from_be_bytes(*segment)).filter(|&segment| segment < 1 << 16)?;
    Some((FieldCode(u16::from_be_bytes(*field)), (collation::read_text(text), segment)))
}

/// The leaf that is stored under `key`, if it is undamaged.
pub(super) fn checked_leaf<'b>(key: &[u8], bytes: &'b [u8]) -> Option<Leaf<'b>> {
    unsealed(key, bytes).and(Leaf::new(bytes)).filter(|leaf| leaf.is_well_formed())
}

type Stored<'t> = Option<(&'t [u8], &'t [u8])>;

impl Database {
    /// The first entry from `wanted` on, if it is of the same index.
    #[inline]
    fn entry_from<'t>(&self, txn: &'t RoTxn<'_>, wanted: &[u8]) -> Result<Stored<'t>, Fault> {
        self.of_index(self.table.get_greater_than_or_equal_to(txn, wanted), wanted)
    }

    #[inline]
    fn of_index<'t>(
        &self,
        found: heed::Result<Stored<'t>>,
        wanted: &[u8],
    ) -> Result<Stored<'t>, Fault> {
        let found = found.map_err(|error| self.failed(error))?;
        Ok(found.filter(|(key, _)| key.starts_with(&wanted[..INDEX_LENGTH])))
    }

    #[cold]
    fn damaged_index(&self, (file, _): IndexName) -> Fault {
        self.damaged(format_args!("an index entry of file {file}"))
    }
}

impl Snapshot {
    /// Gives `visit` each leaf that has some of `keys`, and which of its keys they are, until it returns false.
    #[inline]
    pub fn for_each_leaf<'s>(
        &'s self,
        index: IndexName,
        keys: &Range<Vec<u8>>,
        descending: bool,
        mut visit: impl FnMut(Leaf<'s>, Range<usize>) -> bool,
    ) -> Result<(), Fault> {
        let (database, start) = (&self.database, leaf_key(index, (&keys.start, 0)));
        let failed = |error| database.failed(error);
        let mut end = leaf_key(index, (if descending { &keys.end } else { AFTER_KEYS }, 0));
        if descending && let Some((last, _)) = database.entry_from(&self.txn, &end)? {
            end = last.into();
        }
        let range = (Bound::Included(&start[..]), Bound::Included(&end[..]));
        let entries: &mut dyn Iterator<Item = _> = if descending {
            &mut database.table.rev_range(&self.txn, &range).map_err(failed)?
        } else {
            &mut database.table.range(&self.txn, &range).map_err(failed)?
        };
        for entry in entries {
            let leaf = self.leaf(index, entry.map_err(failed)?)?;
            let run = leaf.rank(&keys.start)..leaf.rank(&keys.end);
            let is_last = !descending && run.end < leaf.count();
            if (!run.is_empty() && !visit(leaf, run)) || is_last {
                break;
            }
        }
        Ok(())
    }

    /// The first record from `start` on that the index has under `key`, if it is in the leaf for `start`.
    #[inline]
    pub fn first_indexed(
        &self,
        index: IndexName,
        key: &[u8],
        start: RecordNumber,
    ) -> Result<Option<RecordNumber>, Fault> {
        let wanted = leaf_key(index, (key, segment_of(start).into()));
        let Some(entry) = self.database.entry_from(&self.txn, &wanted)? else { return Ok(None) };
        // A binary search of a leaf that is not in the cache would wait for one line after another.
        (0..entry.1.len().min(4096)).step_by(CACHE_LINE).for_each(|at| prefetch(entry.1, at));
        let (leaf, mut first) = (self.leaf(index, entry)?, None);
        let at = leaf.rank(key);
        if leaf.has_key(at, key) {
            leaf.postings(at..at + 1).all_from(start, |record| first.replace(record).is_some());
        }
        Ok(first)
    }

    /// The bytes of the leaves that end within `keys`, counted up to `most`.
    pub fn index_size(
        &self,
        index: IndexName,
        keys: &Range<Vec<u8>>,
        most: usize,
    ) -> Result<usize, Fault> {
        let [start, end] = [&keys.start, &keys.end].map(|key| leaf_key(index, (key, 0)));
        let (range, failed) = ((Bound::Included(&start[..]), Bound::Excluded(&end[..])), |error| {
            self.database.failed(error)
        });
        let (mut entries, mut size) =
            (self.database.table.range(&self.txn, &range).map_err(failed)?, 0);
        while size < most
            && let Some(entry) = entries.next()
        {
            size += entry.map_err(failed)?.1.len();
        }
        Ok(size)
    }

    #[inline]
    fn leaf<'s>(
        &self,
        index: IndexName,
        (key, bytes): (&[u8], &'s [u8]),
    ) -> Result<Leaf<'s>, Fault> {
        let is_sound = self.database.checked.passes(bytes, || checked_leaf(key, bytes).is_some());
        Leaf::new(bytes).filter(|_| is_sound).ok_or_else(|| self.database.damaged_index(index))
    }
}

impl Writer<'_> {
    /// The first leaf at or after a place, and its own place.
    pub fn leaf_from(
        &self,
        index: IndexName,
        at: (&[u8], u32),
    ) -> Result<Option<(Place, Leaf<'_>)>, Fault> {
        self.placed(index, self.database.entry_from(&self.txn, &leaf_key(index, at))?)
    }

    /// The place of that leaf, which is not read.
    pub fn place_from(&self, index: IndexName, at: (&[u8], u32)) -> Result<Option<Place>, Fault> {
        let entry = self.database.entry_from(&self.txn, &leaf_key(index, at))?;
        Ok(entry.and_then(|(key, _)| parse_key(key)).map(|(_, place)| place))
    }

    pub fn leaf_before(
        &self,
        index: IndexName,
        at: (&[u8], u32),
    ) -> Result<Option<(Place, Leaf<'_>)>, Fault> {
        let (database, wanted) = (self.database, leaf_key(index, at));
        self.placed(
            index,
            database.of_index(database.table.get_lower_than(&self.txn, &wanted), &wanted)?,
        )
    }

    fn placed<'t>(
        &self,
        index: IndexName,
        entry: Stored<'t>,
    ) -> Result<Option<(Place, Leaf<'t>)>, Fault> {
        let Some((key, bytes)) = entry else { return Ok(None) };
        let placed = parse_key(key).map(|(_, place)| place).zip(checked_leaf(key, bytes));
        placed.map(Some).ok_or_else(|| self.database.damaged_index(index))
    }

    pub fn put_leaf(
        &mut self,
        index: IndexName,
        (key, segment): (&[u8], u16),
        leaf: &[u8],
    ) -> Result<(), Fault> {
        self.put_sealed(&leaf_key(index, (key, segment.into())), |value| {
            value.extend_from_slice(leaf)
        })
    }

    /// Stores a leaf that cannot be read, where any search of an index without other leaves finds it.
    pub fn put_damaged_leaf(&mut self, index: IndexName) -> Result<(), Fault> {
        self.put_leaf(index, (&[u8::MAX - 1], 0), &[])
    }

    pub fn delete_leaf(&mut self, index: IndexName, at: (&[u8], u32)) -> Result<(), Fault> {
        self.delete(&leaf_key(index, at))
    }

    pub fn erase_index(&mut self, file: FileName, field: FieldCode) -> Result<(), Fault> {
        let [start, end] = [&[][..], AFTER_KEYS].map(|key| leaf_key((file, field), (key, 0)));
        self.delete_range(&start, &end)
    }
}
