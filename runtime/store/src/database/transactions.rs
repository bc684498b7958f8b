//! Reading and writing the region's table. Each key begins with a letter for its kind.
//!
//! | Key | Value |
//! |---|---|
//! | `F`, file name | the file's definition |
//! | `G`, group name | the permanent group's definition |
//! | `I`, file name, field code, last key, last segment | a [leaf](crate::leaf) of an index |
//! | `P`, file name, procedure name in UTF-8 | the procedure |
//! | `R`, file name, first record number (u32) | a block of records |
//!
//! Each value begins with the CRC-32 of its key and the rest of it.
//! Names are padded to 8 bytes, and numbers in keys are big-endian.

mod blocks;
mod entries;
mod leaves;
mod snapshot;

use std::any::Any;
use std::fmt::Display;
use std::ops::{Bound, Range};

use heed::RwTxn;
use m204_values::frozen::Frozen;
use m204_values::message::Fault;
use serde::Serialize;
use serde::de::DeserializeOwned;

pub(crate) use entries::EntryKind;
pub(crate) use leaves::IndexName;
pub(crate) use snapshot::{Borrower, Snapshot, require_snapshot};

use super::Database;
use crate::block::{self, Block, BlockBuilder};
use crate::procedure::Procedure;
use crate::record::RecordView;
use crate::{FileDefinition, FileName, GroupDefinition, RecordNumber, v1};

const DEFINITION: u8 = b'F';
const GROUP: u8 = b'G';
const INDEX: u8 = b'I';
const PROCEDURE: u8 = b'P';
const RECORDS: u8 = b'R';

const NAMED_LENGTH: usize = 1 + FileName::MAX_LENGTH;

/// A definition or a procedure. Its key has the name of a file or group, and a procedure's its own too.
pub(crate) trait Entry: Any + Send + Sync {
    type Stored: Frozen<Live = Self> + Serialize + DeserializeOwned;
    const KIND: u8;
}

impl Entry for FileDefinition {
    type Stored = v1::FileDefinition;
    const KIND: u8 = DEFINITION;
}

impl Entry for GroupDefinition {
    type Stored = v1::GroupDefinition;
    const KIND: u8 = GROUP;
}

impl Entry for Procedure {
    type Stored = v1::Procedure;
    const KIND: u8 = PROCEDURE;
}

fn key(kind: u8, name: FileName, rest: &[u8]) -> Vec<u8> {
    [&[kind][..], &name.0, rest].concat()
}

/// The key of a block. It does not allocate, since a scan makes one for each block.
fn block_key(file: FileName, first: RecordNumber) -> [u8; NAMED_LENGTH + 4] {
    let mut key = [RECORDS; NAMED_LENGTH + 4];
    key[1..NAMED_LENGTH].copy_from_slice(&file.0);
    key[NAMED_LENGTH..].copy_from_slice(&first.to_be_bytes());
    key
}

/// What follows the checksum, if that is right.
fn unsealed<'b>(key: &[u8], bytes: &'b [u8]) -> Option<&'b [u8]> {
    bytes
        .split_first_chunk()
        .filter(|(sum, body)| u32::from_le_bytes(**sum) == block::checksum(key, body))
        .map(|(_, body)| body)
}

impl Database {
    pub fn writer(&self) -> Result<Writer<'_>, Fault> {
        let failed = |error| self.failed(error);
        // The snapshot of a reader that was killed would keep every page from being used again.
        self.env.clear_stale_readers().map_err(failed)?;
        Ok(Writer { database: self, txn: self.env.write_txn().map_err(failed)?, value: Vec::new() })
    }

    pub fn damaged(&self, what: impl Display) -> Fault {
        self.fault(format_args!("is damaged: {what} fails its check"))
    }
}

/// Changes that become durable together, or not at all.
pub(crate) struct Writer<'a> {
    database: &'a Database,
    txn: RwTxn<'a>,
    /// Room in which to put a value together.
    value: Vec<u8>,
}

impl Writer<'_> {
    /// Stores a definition or a procedure, or with `None` deletes it. Only a procedure has a `name`.
    pub fn put_entry<T: Entry>(
        &mut self,
        file: FileName,
        name: &str,
        entry: Option<&T>,
    ) -> Result<(), Fault> {
        let key = key(T::KIND, file, name.as_bytes());
        let Some(entry) = entry else { return self.delete(&key) };
        let body = v1::encode::<T::Stored>(entry)?;
        self.put_sealed(&key, |value| value.extend(body))
    }

    /// Erases a file's records, indexes and procedures.
    pub fn erase_contents(&mut self, file: FileName) -> Result<(), Fault> {
        [RECORDS, INDEX, PROCEDURE].into_iter().try_for_each(|kind| {
            self.delete_range(&key(kind, file, &[]), &key(kind, file, &[u8::MAX; 5]))
        })
    }

    pub fn delete_block(&mut self, file: FileName, first: RecordNumber) -> Result<(), Fault> {
        self.delete(&block_key(file, first))
    }

    /// Adds a record to `builder`, or with `None` a deleted one. A block that is full is stored.
    #[inline]
    pub fn append_record(
        &mut self,
        file: FileName,
        builder: &mut BlockBuilder,
        number: RecordNumber,
        record: Option<RecordView<'_>>,
    ) -> Result<(), Fault> {
        while !builder.push(number, record) {
            self.put_block(file, builder)?;
        }
        Ok(())
    }

    /// As [`Self::append_record`], for a run of the records of `block`.
    #[inline]
    pub fn append_run(
        &mut self,
        file: FileName,
        builder: &mut BlockBuilder,
        block: Block<'_>,
        mut numbers: Range<RecordNumber>,
    ) -> Result<(), Fault> {
        while !numbers.is_empty() {
            builder.push_run(block, &mut numbers);
            if !numbers.is_empty() {
                self.put_block(file, builder)?;
            }
        }
        Ok(())
    }

    /// Stores what `builder` holds, if anything, and empties it.
    pub fn put_block(&mut self, file: FileName, builder: &mut BlockBuilder) -> Result<(), Fault> {
        let Some(key) = builder.first().map(|first| block_key(file, first)) else { return Ok(()) };
        self.put_sealed(&key, |value| builder.finish(value))
    }

    pub fn commit(self) -> Result<(), Fault> {
        self.commit_described(None)
    }

    /// As [`Self::commit`]. With a [description](super::redo_slot) of all the changes, it takes one sync and not two.
    pub fn commit_described(self, description: Option<&[u8]>) -> Result<(), Fault> {
        self.database.commit(self.txn, description).map_err(|error| self.database.failed(error))
    }

    /// Stores what `write` appends to a value, with its checksum before it.
    fn put_sealed(&mut self, key: &[u8], write: impl FnOnce(&mut Vec<u8>)) -> Result<(), Fault> {
        self.value.clear();
        self.value.extend([0; 4]);
        write(&mut self.value);
        let (sum, body) = self.value.split_at_mut(4);
        sum.copy_from_slice(&block::checksum(key, body).to_le_bytes());
        let put = self.database.table.put(&mut self.txn, key, &self.value);
        put.map_err(|error| self.database.failed(error))
    }

    /// Stores `value` so that it fails its checksum, unless the key is taken.
    pub fn put_damaged(&mut self, key: &[u8], value: &[u8]) -> Result<(), Fault> {
        let body = value.get(4..).unwrap_or_default();
        let value = [&(!block::checksum(key, body)).to_le_bytes(), body].concat();
        let put = self.database.table.get_or_put(&mut self.txn, key, &value);
        put.map(drop).map_err(|error| self.database.failed(error))
    }

    pub fn put(&mut self, key: &[u8], value: &[u8]) -> Result<(), Fault> {
        self.database
            .table
            .put(&mut self.txn, key, value)
            .map_err(|error| self.database.failed(error))
    }

    fn delete(&mut self, key: &[u8]) -> Result<(), Fault> {
        self.database
            .table
            .delete(&mut self.txn, key)
            .map(drop)
            .map_err(|error| self.database.failed(error))
    }

    fn delete_range(&mut self, start: &[u8], end: &[u8]) -> Result<(), Fault> {
        let deleted = self
            .database
            .table
            .delete_range(&mut self.txn, &(Bound::Included(start), Bound::Excluded(end)));
        deleted.map(drop).map_err(|error| self.database.failed(error))
    }
}
