//! Making a small commit durable with one sync, where LMDB needs two.
//!
//! LMDB syncs a commit's pages, writes the meta page that points to them, and syncs again. Without
//! the second sync the file stays sound, but a loss of power can undo the last commit. So a
//! description of the commit goes to disk with the first sync, and the next process to open the
//! region makes the commit again if it is missing.
//!
//! The description lies in the unused part of the previous commit's meta page, which has to be
//! written at that sync anyway. The commit after next overwrites it, when its own meta page is on disk.

use std::fs::File;
use std::os::unix::fs::FileExt;

use heed::{EnvFlags, FlagSetMode, RwTxn};
use m204_values::message::Fault;

use super::Database;
use super::meta::bytes_at;

/// The first sector is LMDB's, so a torn write of the others cannot harm it.
const START: usize = 512;
/// A checksum (u32) of the rest, the commit's number (u64), and the description's length (u16).
const HEADER_SIZE: usize = 14;
pub(crate) const REDO_CAPACITY: usize = 4096 - START - HEADER_SIZE;

impl Database {
    /// Commits durably. `redo` is a description of all that `txn` does, of at most [`REDO_CAPACITY`] bytes.
    pub(super) fn commit(&self, txn: RwTxn<'_>, redo: Option<&[u8]>) -> heed::Result<()> {
        let version = txn.id() as u64;
        let mode = if redo.is_some() { FlagSetMode::Enable } else { FlagSetMode::Disable };
        // SAFETY: only the thread that has the write transaction sets the flag. With it set, the
        // description stands in for the sync.
        unsafe { self.env.set_flags(EnvFlags::NO_META_SYNC, mode) }?;
        let Some(redo) = redo else { return txn.commit() };
        let (file, offset) = self.slot_for(version)?;
        let rest = [&version.to_le_bytes()[..], &(redo.len() as u16).to_le_bytes(), redo].concat();
        file.write_all_at(&[&crc32fast::hash(&rest).to_le_bytes(), &rest[..]].concat(), offset)?;
        // A commit that is reported as failed must not be made later.
        txn.commit().inspect_err(|_| {
            drop(file.write_all_at(&[0; HEADER_SIZE], offset).and_then(|()| file.sync_data()))
        })
    }

    /// The description of a commit that was begun and is not in the region, if there is one.
    pub fn missing_commit(&self) -> Result<Option<Vec<u8>>, Fault> {
        let (version, mut slot) = (self.newest_version() + 1, [0; HEADER_SIZE + REDO_CAPACITY]);
        let read = self
            .slot_for(version)
            .and_then(|(file, offset)| Ok(file.read_exact_at(&mut slot, offset)?));
        read.map_err(|error| self.failed(error))?;
        let rest = slot.get(4..HEADER_SIZE + usize::from(u16::from_le_bytes(bytes_at(&slot, 12))));
        let is_whole = |rest: &&[u8]| {
            rest[..8] == version.to_le_bytes() && slot[..4] == crc32fast::hash(rest).to_le_bytes()
        };
        Ok(rest.filter(is_whole).map(|rest| rest[HEADER_SIZE - 4..].to_vec()))
    }

    /// The data file, and where in it the description of a commit lies.
    fn slot_for(&self, version: u64) -> heed::Result<(&File, u64)> {
        if self.data_file.get().is_none() {
            self.data_file.set(self.env.try_clone_inner_file()?).ok();
        }
        let page = (version + 1) % 2 * u64::from(self.env.unnamed_database_stat().page_size);
        Ok((self.data_file.wait(), page + START as u64))
    }
}
