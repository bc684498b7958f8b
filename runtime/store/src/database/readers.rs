//! LMDB's table of readers. A page that a reader's snapshot has cannot be used again, so an old
//! snapshot makes the file grow with each commit.

use std::fs::File;
use std::io;
use std::os::unix::fs::FileExt;

use rustix::process::{Flock, FlockType, Pid, fcntl_getlk};

use super::Database;
use super::folder::READERS_FILE;
use super::meta::bytes_at;

/// The slots fill the end of the file. Each begins with a version (u64) and a process ID (u32).
const SLOT_SIZE: usize = 64;

/// A process that holds a snapshot.
#[derive(Clone, Copy)]
pub struct Reader {
    pub process: u32,
    /// How many commits have been made since the snapshot was taken.
    pub commits_behind: u64,
}

impl Database {
    /// Any other process that has the region open. LMDB has each of them lock the file's first byte.
    pub(super) fn other_process(&self) -> io::Result<Option<i32>> {
        let file = self.readers_file().ok_or(io::ErrorKind::NotFound)?;
        let other = fcntl_getlk(file, &Flock { length: 1, ..FlockType::WriteLock.into() })?;
        Ok(other.map(|lock| Pid::as_raw(lock.pid)))
    }

    fn readers_file(&self) -> Option<&File> {
        let path = self.directory()?.join(READERS_FILE);
        self.readers_file.get_or_init(|| File::open(path).ok()).as_ref()
    }

    /// The other process whose snapshot is oldest.
    /// heed has no call for this, so the table is read from its file.
    pub fn oldest_reader(&self) -> Option<Reader> {
        self.env.clear_stale_readers().ok()?;
        let file = self.readers_file()?;
        let mut table = vec![0; self.env.max_readers() as usize * SLOT_SIZE];
        let start = file.metadata().ok()?.len().checked_sub(table.len() as u64)?;
        file.read_exact_at(&mut table, start - start % SLOT_SIZE as u64).ok()?;
        let info = self.env.info();
        let readers =
            table.chunks(SLOT_SIZE).take(info.number_of_readers as usize).filter_map(|slot| {
                let version = u64::from_ne_bytes(bytes_at(slot, 0));
                let commits_behind = (info.last_txn_id as u64).checked_sub(version)?;
                Some(Reader { process: u32::from_ne_bytes(bytes_at(slot, 8)), commits_behind })
            });
        readers
            .filter(|reader| ![0, std::process::id()].contains(&reader.process))
            .max_by_key(|reader| reader.commits_behind)
    }
}
