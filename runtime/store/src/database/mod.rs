//! The region as LMDB sees it: one ordered table, of a [`header`] and what [`transactions`] lists.

#![allow(unsafe_code)]

mod checked;
mod decoded;
mod folder;
mod header;
mod limits;
mod meta;
mod outdated;
mod pages;
mod readers;
mod redo_slot;
mod transactions;

use std::fs::File;
use std::io;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, OnceLock, PoisonError, Weak};
use std::time::Duration;

use heed::types::Bytes;
use heed::{CommitOrAbort, Env, EnvFlags, EnvOpenOptions, MdbError, WithoutTls};

pub(super) use outdated::Outdated;
pub use readers::Reader;
pub(super) use redo_slot::REDO_CAPACITY;
pub(super) use transactions::{
    Borrower, Entry, EntryKind, IndexName, Snapshot, Writer, require_snapshot,
};

use super::LockMode;
use super::lock_files::{FileLock, LockFolder, LockName};
use checked::CheckCache;
use decoded::DecodedEntries;
use folder::Contents;
use limits::{LARGEST_MAP, SMALLEST_MAP};
use m204_values::ebcdic::CodePage;
use m204_values::message::{Code, Fault};
use pages::Pages;

const DATA_FILE: &str = "data.mdb";

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Opener {
    Any,
    /// A child of `fork`, whose parent may have had the region open.
    ForkedChild,
}

pub(super) enum Opened {
    /// With the data file, whose lock keeps other processes from opening the region.
    Current(Database, CodePage, File),
    Outdated(Outdated),
}

pub(super) struct Database {
    env: Env<WithoutTls>,
    table: heed::Database<'static, Bytes, Bytes>,
    /// `None` for a throw-away region, which no other process can reach.
    directory: Option<PathBuf>,
    checked: CheckCache,
    decoded: DecodedEntries,
    /// `None` for a throw-away region.
    pub lock_folder: Option<Arc<LockFolder>>,
    /// `lock.mdb`, once it has been read. It stays open, since
    /// closing any descriptor of that file drops this process's locks on it.
    readers_file: OnceLock<Option<File>>,
    /// LMDB's own descriptor of `data.mdb`, once a [`redo_slot`] has been used.
    data_file: OnceLock<File>,
    /// The update lock, while some user of this process holds it.
    update_lock: Mutex<Weak<FileLock>>,
}

impl Database {
    pub fn exists(directory: &Path) -> bool {
        !matches!(folder::contents(directory), Contents::Nothing)
    }

    pub fn open(
        directory: &Path,
        wanted: Option<CodePage>,
        opener: Opener,
    ) -> Result<Opened, Fault> {
        let refusal = |why: String| region_fault(Some(directory), why);
        match folder::contents(directory) {
            Contents::Region => {}
            Contents::Nothing => {
                folder::create(directory, wanted.unwrap_or_default()).map_err(|error| {
                    refusal(format!(
                        "cannot be created: {}",
                        cause(error, directory, folder::NEW_SIZE)
                    ))
                })?
            }
            Contents::Other(why) => return Err(refusal(format!("cannot be opened: {why}"))),
        }
        let unopened =
            |error: heed::Error| refusal(format!("cannot be opened: {}", obstacle(error)));
        let path = directory.join(DATA_FILE);
        // To open a pipe would be to wait for its writer.
        if !path.is_file() {
            return Err(refusal(format!("cannot be opened: its {DATA_FILE} is not a file")));
        }
        let file = lock_to_open(&path).map_err(|error| unopened(error.into()))?;
        if let Some(why) = meta::objection(&file).map_err(|error| unopened(error.into()))? {
            return Err(refusal(why));
        }
        let database = Self::map_folder(directory, opener).map_err(unopened)?;
        let (version, code_page) = database.read_header(&file)?;
        if let Some(wanted) = wanted.filter(|&wanted| wanted != code_page) {
            return Err(refusal(format!("was created with code page {code_page}, not {wanted}")));
        } else if version < header::FORMAT_VERSION {
            let directory = directory.to_owned();
            return Ok(Opened::Outdated(Outdated {
                database,
                directory,
                locked_data: file,
                code_page,
            }));
        }
        Ok(Opened::Current(database, code_page, file))
    }

    pub fn temporary() -> Result<Self, Fault> {
        // The directory is gone when this returns, so not even a kill leaves anything behind.
        let directory = tempfile::tempdir().map_err(heed::Error::Io);
        directory
            .and_then(|directory| Self::map(directory.path(), None))
            .map_err(|error| region_fault(None, format_args!("cannot be created: {error}")))
    }

    fn map_folder(directory: &Path, opener: Opener) -> heed::Result<Self> {
        folder::provide_readers_file(directory)?;
        let alias =
            (opener == Opener::ForkedChild).then(|| folder::alias(directory)).transpose()?;
        let path = alias.as_ref().map_or(directory, |alias| alias.path());
        Self::map(path, Some(directory.to_owned()))
    }

    fn map(path: &Path, directory: Option<PathBuf>) -> heed::Result<Self> {
        let mut options = EnvOpenOptions::new().read_txn_without_tls();
        if directory.is_none() {
            // SAFETY: without syncing a system crash may damage the file, which nothing reopens.
            unsafe { options.flags(EnvFlags::NO_SYNC) };
        }
        let mut size = limits::map_size();
        let env = loop {
            // SAFETY: the map is sound as long as only LMDB changes the file, with its locks on.
            match unsafe { options.map_size(size).open(path) } {
                Err(heed::Error::Io(error))
                    if lacks_address_space(&error) && size > SMALLEST_MAP =>
                {
                    size = (size / 2).next_multiple_of(SMALLEST_MAP)
                }
                result => break result?,
            }
        };
        env.clear_stale_readers()?;
        let opened = env.open_databases_and_commit(env.read_txn()?, |opener, txn| {
            opener.open_database(txn, None).map(CommitOrAbort::<_, ()>::Commit)
        })?;
        let table = opened.unwrap_commit().ok_or(MdbError::Corrupted)?;
        let (checked, decoded, readers_file, data_file, update_lock) = Default::default();
        let lock_folder = directory.as_deref().map(LockFolder::new);
        Ok(Self {
            env,
            table,
            directory,
            checked,
            decoded,
            lock_folder,
            readers_file,
            data_file,
            update_lock,
        })
    }

    /// Reads the header without LMDB, which must follow no page unless this succeeds.
    fn read_header(&self, file: &File) -> Result<(u32, CodePage), Fault> {
        let (_txn, pages) = Pages::latest(&self.env, file).map_err(|error| self.failed(error))?;
        if let Some((size, needed)) = pages.shortfall() {
            return Err(self.fault(format_args!(
                "is damaged: {DATA_FILE} is cut short, at {size} of {needed} bytes"
            )));
        }
        match pages.first_value(header::KEY) {
            Ok(Some(bytes)) => header::decode(&bytes).map_err(|why| self.fault(why)),
            Ok(None) => Err(self.fault(meta::FOREIGN)),
            Err(flaw) => Err(self.fault(format_args!("is damaged: {flaw}"))),
        }
    }

    /// A snapshot in which LMDB can follow every page safely, or else what is wrong with the pages.
    pub fn sound_snapshot(self: &Arc<Self>) -> Result<Result<Snapshot, Vec<String>>, Fault> {
        let file = self.env.try_clone_inner_file().map_err(|error| self.failed(error))?;
        let (txn, pages) = Pages::latest(&self.env, &file).map_err(|error| self.failed(error))?;
        let describe = |flaw: &pages::Flaw| match EntryKind::of(&flaw.near).contents() {
            Some((file, what)) => format!("{flaw}, among the {what} of file {file}"),
            None => flaw.to_string(),
        };
        Ok(match &pages.flaws()[..] {
            [] => Ok(self.snapshot_of(txn)),
            flaws => Err(flaws.iter().map(describe).collect()),
        })
    }

    pub fn directory(&self) -> Option<&Path> {
        self.directory.as_deref()
    }

    /// Takes the update lock, which the users of this process share.
    pub fn lock(&self) -> Result<Option<Arc<FileLock>>, Fault> {
        let Some(folder) = &self.lock_folder else { return Ok(None) };
        let mut held = self.update_lock.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(lock) = held.upgrade() {
            return Ok(Some(lock));
        }
        let lock = Arc::new(folder.lock_for_update()?);
        self.notice_last_commit()?;
        *held = Arc::downgrade(&lock);
        Ok(Some(lock))
    }

    /// Takes the update lock if it is free, for a region that has just been opened.
    pub fn try_lock(&self) -> Result<Option<FileLock>, Fault> {
        let Some(folder) = &self.lock_folder else { return Ok(None) };
        let lock = folder.lock(LockName::Update, LockMode::Exclusive, Duration::ZERO)?;
        lock.iter().try_for_each(|_| self.notice_last_commit())?;
        Ok(lock)
    }

    /// The last holder of the update lock may have been killed with its commit on disk but not yet announced.
    /// Only the start of a write makes LMDB notice, and an older snapshot would undo part of that commit.
    fn notice_last_commit(&self) -> Result<(), Fault> {
        self.env.write_txn().map(drop).map_err(|error| self.failed(error))
    }

    fn fault(&self, what: impl std::fmt::Display) -> Fault {
        region_fault(self.directory.as_deref(), what)
    }

    #[cold]
    fn failed(&self, error: heed::Error) -> Fault {
        let mapped = self.env.info().map_size;
        let limit = if mapped < LARGEST_MAP {
            format!("the {} MiB that this process can map (see ulimit -v)", mapped >> 20)
        } else {
            format!("the {} GiB that a region can have", mapped >> 30)
        };
        self.fault(match error {
            heed::Error::Mdb(MdbError::MapFull) => {
                format!("is full: it has reached {limit}; it keeps its last commit")
            }
            heed::Error::Mdb(MdbError::MapResized) => format!("has grown beyond {limit}"),
            heed::Error::Mdb(MdbError::Corrupted | MdbError::PageNotFound) => {
                format!("is damaged: a page of {DATA_FILE} is wrong; m204 verify says more")
            }
            heed::Error::Mdb(MdbError::ReadersFull) => {
                format!("has its limit of {} readers at once", self.env.max_readers())
            }
            heed::Error::Io(_) => {
                let directory = self.directory.clone().unwrap_or_else(std::env::temp_dir);
                let cause = cause(error, &directory, self.env.real_disk_size().unwrap_or(0));
                format!("cannot be written: {cause}; it keeps its last commit")
            }
            error => format!("cannot be read or written: {error}"),
        })
    }
}

/// Opens the data file, and waits until no other process is opening or upgrading the region.
///
/// The first process to open a region sets up LMDB's locks. One that waited for it inside LMDB
/// would take them as set up, even if it had been killed halfway.
fn lock_to_open(path: &Path) -> io::Result<File> {
    loop {
        let file = File::open(path)?;
        file.lock()?;
        if file.metadata()?.ino() == path.metadata()?.ino() {
            return Ok(file);
        }
    }
}

/// Why a write has failed.
fn cause(error: heed::Error, directory: &Path, file_size: u64) -> String {
    let heed::Error::Io(error) = error else { return error.to_string() };
    limits::true_cause(error, directory, file_size).to_string()
}

/// Why a region cannot be opened.
fn obstacle(error: heed::Error) -> String {
    use io::ErrorKind::{OutOfMemory, PermissionDenied, ReadOnlyFilesystem, WouldBlock};
    match error {
        heed::Error::Io(error) if matches!(error.kind(), PermissionDenied | ReadOnlyFilesystem) => {
            format!("{error}; even to read a region, a process must be allowed to write its files")
        }
        heed::Error::Io(error) if error.kind() == OutOfMemory => {
            format!("this process lacks the address space to map {DATA_FILE} (see ulimit -v)")
        }
        // LMDB marks a process as alive by a lock on the byte of `lock.mdb` that has its ID.
        heed::Error::Io(error) if error.kind() == WouldBlock => format!(
            "another process with the same process ID, {}, has it open; containers that share a region must share one PID namespace",
            std::process::id()
        ),
        heed::Error::Mdb(MdbError::ReadersFull) => "it has its limit of readers at once".into(),
        error => error.to_string(),
    }
}

fn lacks_address_space(error: &io::Error) -> bool {
    matches!(error.kind(), io::ErrorKind::OutOfMemory | io::ErrorKind::InvalidInput)
}

fn region_fault(directory: Option<&Path>, what: impl std::fmt::Display) -> Fault {
    let text = match directory {
        Some(directory) => format!("region {} {what}", directory.display()),
        None => format!("the temporary region {what}"),
    };
    Fault::new(Code::Store, text)
}
