//! Snapshots: the region as it was at one moment.

use std::ops::Bound;
use std::sync::{Arc, Mutex, PoisonError, Weak};

use heed::{MdbError, RoTxn, WithoutTls};
use m204_values::message::{Code, Fault};

use super::blocks::BlockMaps;
use super::{DEFINITION, Database, Entry, GROUP, NAMED_LENGTH, PROCEDURE, key, unsealed};
use crate::{FileName, v1};

/// A read transaction, which threads can share. What it gives out borrows from it.
pub(crate) struct Snapshot {
    /// They borrow from `txn`.
    pub(super) maps: BlockMaps,
    borrowers: Mutex<Vec<Weak<dyn Borrower>>>,
    pub(super) txn: RoTxn<'static, WithoutTls>,
    pub database: Arc<Database>,
}

// SAFETY: LMDB confines a transaction to one thread at a time, except a read-only one that has no
// thread-local slot. Each look-up in it has a cursor of its own. The other fields are `Sync`.
unsafe impl Sync for Snapshot {}

/// Something that needs a snapshot's data, but must not keep the snapshot alive.
pub(crate) trait Borrower: Send + Sync {
    /// Is the last chance to read `snapshot`.
    fn give_back(&self, snapshot: &Snapshot);
}

impl Drop for Snapshot {
    fn drop(&mut self) {
        let borrowers =
            std::mem::take(self.borrowers.get_mut().unwrap_or_else(PoisonError::into_inner));
        borrowers.iter().filter_map(Weak::upgrade).for_each(|borrower| borrower.give_back(self));
    }
}

/// Refuses to read for an update unit that has given up its snapshot and could not take another.
#[inline]
pub(crate) fn require_snapshot(snapshot: Option<&Arc<Snapshot>>) -> Result<&Arc<Snapshot>, Fault> {
    let text = "the files cannot be read, since no new snapshot could be taken";
    snapshot.ok_or_else(|| Fault::new(Code::Store, text))
}

impl Database {
    pub fn snapshot(self: &Arc<Self>) -> Result<Snapshot, Fault> {
        let begin = || self.env.clone().static_read_txn();
        let txn = match begin() {
            // Processes that were killed may have left slots taken.
            Err(heed::Error::Mdb(MdbError::ReadersFull)) => {
                self.env.clear_stale_readers().and_then(|_| begin())
            }
            begun => begun,
        };
        Ok(self.snapshot_of(txn.map_err(|error| self.failed(error))?))
    }

    pub(in crate::database) fn snapshot_of(
        self: &Arc<Self>,
        txn: RoTxn<'static, WithoutTls>,
    ) -> Snapshot {
        Snapshot {
            maps: BlockMaps::default(),
            borrowers: Mutex::default(),
            txn,
            database: self.clone(),
        }
    }

    /// [`Snapshot::cached_entry`] of the newest version. It takes no snapshot unless some process
    /// has committed since the entry was last read.
    pub fn newest_entry<T: Entry>(
        self: &Arc<Self>,
        file: FileName,
        name: &str,
    ) -> Result<Option<Arc<T>>, Fault> {
        let key = key(T::KIND, file, name.as_bytes());
        let known = self.decoded.in_version(&key, self.newest_version());
        known.map_or_else(|| self.snapshot()?.cached_entry(file, name), Ok)
    }

    pub(in crate::database) fn newest_version(&self) -> u64 {
        self.env.info().last_txn_id as u64
    }
}

impl Snapshot {
    /// How many commits the region had when the snapshot was taken.
    pub fn version(&self) -> u64 {
        self.txn.id() as u64
    }

    pub fn lend_to(&self, borrower: Weak<dyn Borrower>) {
        let mut borrowers = self.borrowers.lock().unwrap_or_else(PoisonError::into_inner);
        borrowers.retain(|borrower| borrower.strong_count() > 0);
        borrowers.push(borrower);
    }

    pub fn is_newest(&self) -> bool {
        self.database.newest_version() == self.version()
    }

    /// Reads, checks and decodes a definition or a procedure. Only a procedure has a `name`.
    pub fn entry<T: Entry>(&self, file: FileName, name: &str) -> Result<Option<T>, Fault> {
        let key = key(T::KIND, file, name.as_bytes());
        self.get(&key)?.map(|bytes| self.decode((file, name), &key, bytes)).transpose()
    }

    /// As [`Self::entry`], but it gives the same `Arc` again while the stored bytes are the same.
    pub fn cached_entry<T: Entry>(
        &self,
        file: FileName,
        name: &str,
    ) -> Result<Option<Arc<T>>, Fault> {
        let (key, decoded) = (key(T::KIND, file, name.as_bytes()), &self.database.decoded);
        if let Some(known) = decoded.in_version(&key, self.version()) {
            return Ok(known);
        }
        let decode = |bytes: &[u8]| self.decode((file, name), &key, bytes);
        decoded.get_or_decode((&key, self.get(&key)?), self.version(), decode)
    }

    fn decode<T: Entry>(
        &self,
        (file, name): (FileName, &str),
        key: &[u8],
        bytes: &[u8],
    ) -> Result<T, Fault> {
        let value = unsealed(key, bytes).and_then(v1::decode::<T::Stored>);
        value.ok_or_else(|| match T::KIND {
            PROCEDURE => self.database.damaged(format_args!("procedure {name} of file {file}")),
            _ => self.database.damaged(format_args!("the definition of {file}")),
        })
    }

    pub fn procedure_names(&self, file: FileName) -> Result<Vec<String>, Fault> {
        let mut names = Vec::new();
        self.scan(&key(PROCEDURE, file, &[]), &key(PROCEDURE, file, &[u8::MAX]), |key, _| {
            let name = key.get(NAMED_LENGTH..).unwrap_or_default();
            names.push(String::from_utf8_lossy(name).into_owned());
            Ok(())
        })?;
        Ok(names)
    }

    /// The names of all files and permanent groups.
    pub fn names(&self) -> Result<Vec<FileName>, Fault> {
        let mut names = Vec::new();
        self.scan(&[DEFINITION], &[GROUP + 1], |key, _| {
            names.extend(key.get(1..).and_then(|name| name.try_into().ok()).map(FileName));
            Ok(())
        })?;
        Ok(names)
    }

    pub(super) fn get(&self, key: &[u8]) -> Result<Option<&[u8]>, Fault> {
        self.database.table.get(&self.txn, key).map_err(|error| self.database.failed(error))
    }

    fn scan<'s>(
        &'s self,
        start: &[u8],
        end: &[u8],
        mut visit: impl FnMut(&'s [u8], &'s [u8]) -> Result<(), Fault>,
    ) -> Result<(), Fault> {
        let failed = |error| self.database.failed(error);
        let mut entries = self
            .database
            .table
            .range(&self.txn, &(Bound::Included(start), Bound::Excluded(end)))
            .map_err(failed)?;
        entries
            .try_for_each(|entry| entry.map_err(failed).and_then(|(key, value)| visit(key, value)))
    }
}
