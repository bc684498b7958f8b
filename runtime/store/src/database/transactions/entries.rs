//! Going through all that is stored, for a dump or a verification. Damage is handed on, not refused.

use std::ops::{Bound, Range};

use super::leaves::{self, Place};
use super::{DEFINITION, GROUP, INDEX, NAMED_LENGTH, PROCEDURE, RECORDS, Snapshot, key, unsealed};
use crate::block::Block;
use crate::database::header;
use crate::leaf::Leaf;
use crate::{FieldCode, FileName, RecordNumber};
use m204_values::message::Fault;

/// Sorts after whatever follows the file's name in an undamaged key.
const AFTER_ALL: [u8; 5] = [u8::MAX; 5];

/// What a key says that its entry is.
#[derive(Clone, Copy)]
pub(crate) enum EntryKind {
    Header,
    Definition(FileName),
    Group(FileName),
    /// With the number of its first record, unless the key is damaged.
    Block(FileName, Option<RecordNumber>),
    Leaf(FileName),
    Procedure(FileName),
    Unknown,
}

impl EntryKind {
    pub fn of(key: &[u8]) -> Self {
        let named = key.split_first().and_then(|(kind, rest)| {
            rest.split_first_chunk().map(|(name, rest)| (*kind, FileName(*name), rest))
        });
        match named {
            Some((DEFINITION, name, [])) => Self::Definition(name),
            Some((GROUP, name, [])) => Self::Group(name),
            Some((INDEX, name, _)) => Self::Leaf(name),
            Some((PROCEDURE, name, _)) => Self::Procedure(name),
            Some((RECORDS, name, first)) => {
                Self::Block(name, first.try_into().map(RecordNumber::from_be_bytes).ok())
            }
            _ if key == header::KEY => Self::Header,
            _ => Self::Unknown,
        }
    }

    /// The file whose contents the entry is a part of, and what messages call that part.
    pub fn contents(self) -> Option<(FileName, &'static str)> {
        match self {
            Self::Block(file, _) => Some((file, "records")),
            Self::Leaf(file) => Some((file, "indexes")),
            Self::Procedure(file) => Some((file, "procedures")),
            _ => None,
        }
    }
}

impl Snapshot {
    /// Gives `visit` each key of the table, and its value.
    pub fn for_each_entry(
        &self,
        mut visit: impl FnMut(&[u8], &[u8]) -> Result<(), Fault>,
    ) -> Result<(), Fault> {
        let failed = |error| self.database.failed(error);
        let mut entries = self.database.table.iter(&self.txn).map_err(failed)?;
        entries
            .try_for_each(|entry| entry.map_err(failed).and_then(|(key, value)| visit(key, value)))
    }

    /// Gives `visit` the subject of each run of keys that begin with the same kind and name.
    pub fn subjects(&self, mut visit: impl FnMut(EntryKind)) -> Result<(), Fault> {
        let mut last = Vec::new();
        self.for_each_entry(|key, _| {
            let start = &key[..key.len().min(NAMED_LENGTH)];
            if last != start {
                start.clone_into(&mut last);
                visit(EntryKind::of(key));
            }
            Ok(())
        })
    }

    /// Gives `visit` each block of `file`, or `None` for one that is damaged.
    pub fn blocks<'s>(
        &'s self,
        file: FileName,
        mut visit: impl FnMut(Option<Block<'s>>) -> Result<(), Fault>,
    ) -> Result<(), Fault> {
        self.scan_all(RECORDS, file, |key, bytes| {
            let first = key[NAMED_LENGTH..].try_into().map(RecordNumber::from_be_bytes).ok();
            visit(first.and_then(|first| Block::new(key, first, bytes)))
        })
    }

    /// Gives `visit` the field and the place of each leaf of `file`, and the leaf. Either is `None` if it is damaged.
    pub fn leaves<'s>(
        &'s self,
        file: FileName,
        mut visit: impl FnMut(Option<(FieldCode, Place)>, Option<Leaf<'s>>) -> Result<(), Fault>,
    ) -> Result<(), Fault> {
        self.scan_all(INDEX, file, |key, bytes| {
            visit(leaves::parse_key(key), leaves::checked_leaf(key, bytes))
        })
    }

    /// Gives `visit` the first number and the contents of each block of `file`, of whatever format
    /// version. They are `None` if the block fails its checksum.
    pub fn sealed_blocks(
        &self,
        file: FileName,
        mut visit: impl FnMut(Option<(RecordNumber, &[u8])>) -> Result<(), Fault>,
    ) -> Result<(), Fault> {
        self.scan_all(RECORDS, file, |key, bytes| {
            let first = key[NAMED_LENGTH..].try_into().map(RecordNumber::from_be_bytes).ok();
            visit(first.zip(unsealed(key, bytes).and(Some(bytes))))
        })
    }

    pub fn block_count(&self, file: FileName) -> Result<u64, Fault> {
        let mut count = 0;
        self.scan_all(RECORDS, file, |_, _| {
            count += 1;
            Ok(())
        })?;
        Ok(count)
    }

    /// Refuses a damaged entry just outside the records or the procedures of `file`: it may be
    /// one of them, whose key no longer says so.
    pub fn require_sound_borders(&self, file: FileName) -> Result<(), Fault> {
        let table = self.database.table;
        for Range { start, end } in [PROCEDURE, RECORDS].map(|kind| keys_of(kind, file)) {
            let before = table.get_lower_than(&self.txn, &start);
            for neighbour in [before, table.get_greater_than_or_equal_to(&self.txn, &end)] {
                let neighbour = neighbour.map_err(|error| self.database.failed(error))?;
                if neighbour.is_some_and(|(key, bytes)| {
                    key != header::KEY && unsealed(key, bytes).is_none()
                }) {
                    return Err(self
                        .database
                        .damaged(format_args!("an entry that may belong to file {file}")));
                }
            }
        }
        Ok(())
    }

    /// Unlike `scan`, this takes in any key with that kind and name, however it goes on.
    fn scan_all<'s>(
        &'s self,
        kind: u8,
        file: FileName,
        mut visit: impl FnMut(&'s [u8], &'s [u8]) -> Result<(), Fault>,
    ) -> Result<(), Fault> {
        let (start, failed) = (key(kind, file, &[]), |error| self.database.failed(error));
        let onward = (Bound::Included(&start[..]), Bound::Unbounded);
        for entry in self.database.table.range(&self.txn, &onward).map_err(failed)? {
            match entry.map_err(failed)? {
                (key, bytes) if key.starts_with(&start) => visit(key, bytes)?,
                _ => break,
            }
        }
        Ok(())
    }
}

fn keys_of(kind: u8, file: FileName) -> Range<Vec<u8>> {
    key(kind, file, &[])..key(kind, file, &AFTER_ALL)
}
