//! The procedures of files, and the locks that keep them as they are while they are read.
//!
//! A lock is the operating system's on a file in the region's folder `locks`: one for each
//! procedure, and one for all those of a file. Readers share both, so a lock ends with its holder.

use std::fs::{self, File, TryLockError};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};
use std::thread;
use std::time::{Duration, Instant};

use super::{FileName, Store};
use crate::message::{Code, Fault};
use crate::procedure::{OpenProcedure, Procedure, Reason, Unavailable, fault};

/// Long enough for another user to finish saving.
const PATIENCE: Duration = Duration::from_millis(250);
const RETRY_INTERVAL: Duration = Duration::from_millis(2);

type Key = (FileName, String);

/// Held until it is dropped.
pub struct ProcedureLock {
    _files: [Option<File>; 2],
    _key: Arc<Key>,
}

/// What this user is reading. A throw-away region has no other locks.
#[derive(Default)]
pub(super) struct BeingRead(Mutex<Vec<Weak<Key>>>);

impl BeingRead {
    fn keys(&self) -> MutexGuard<'_, Vec<Weak<Key>>> {
        let mut keys = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        keys.retain(|key| key.strong_count() > 0);
        keys
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Mode {
    Share,
    Exclusive,
}

impl Store {
    /// In the order of their UTF-8.
    pub fn procedure_names(&self, file: FileName) -> Result<Vec<String>, Fault> {
        self.database
            .get()
            .map_or(Ok(Vec::new()), |database| database.snapshot()?.procedure_names(file))
    }

    pub fn open_procedure(
        &self,
        file: FileName,
        name: &str,
    ) -> Result<Option<OpenProcedure>, Unavailable> {
        let Some(database) = self.database.get() else { return Ok(None) };
        // The first look spares the folder a lock file for each name that is merely tried.
        if !database.snapshot()?.has_procedure(file, name)? {
            return Ok(None);
        }
        let files =
            [self.lock(file, None, Mode::Share)?, self.lock(file, Some(name), Mode::Share)?];
        let key = Arc::new((file, name.to_owned()));
        self.being_read.keys().push(Arc::downgrade(&key));
        Ok(database.snapshot()?.procedure(file, name)?.map(|procedure| OpenProcedure {
            procedure: Arc::new(procedure),
            origin: format!("{file}/{name}").into(),
            numbering: Default::default(),
            lock: Some(ProcedureLock { _files: files, _key: key }),
        }))
    }

    /// Stores procedures, or with `None` deletes them, in one durable step.
    pub fn put_procedures(
        &self,
        file: FileName,
        changes: &[(String, Option<Procedure>)],
    ) -> Result<(), Fault> {
        let locks = changes.iter().map(|(name, _)| self.exclude_readers(file, Some(name)));
        let _locks = locks.collect::<Result<Vec<_>, _>>()?;
        let database = self.database()?;
        let (_lock, mut writer) = (database.lock()?, database.writer()?);
        for (name, procedure) in changes {
            writer.put_procedure(file, name, procedure.as_ref())?;
        }
        writer.commit()
    }

    /// Locks a procedure for a change, or with `None` all those of the file.
    pub(super) fn exclude_readers(
        &self,
        file: FileName,
        name: Option<&str>,
    ) -> Result<Option<File>, Fault> {
        let is_meant = |key: &Arc<Key>| key.0 == file && name.is_none_or(|name| name == key.1);
        let included = self.being_read.keys().iter().filter_map(Weak::upgrade).find(is_meant);
        match included {
            Some(key) => Err(fault(format!(
                "procedure {} of file {file} is in use: it is being included",
                key.1
            ))),
            None => Ok(self.lock(file, name, Mode::Exclusive)?),
        }
    }

    fn lock(
        &self,
        file: FileName,
        name: Option<&str>,
        mode: Mode,
    ) -> Result<Option<File>, Unavailable> {
        let Some(directory) = self.database()?.directory() else { return Ok(None) };
        let folder = directory.join("locks");
        // A name may hold anything, so its checksum stands for it.
        let suffix = name.map(|name| format!("-{:08X}", crc32fast::hash(name.as_bytes())));
        let path = folder.join(format!("{file}{}.lock", suffix.unwrap_or_default()));
        let failed =
            |error| Fault::new(Code::Store, format!("cannot lock {}: {error}", path.display()));
        fs::create_dir_all(&folder).map_err(failed)?;
        let lock = File::options().append(true).create(true).open(&path).map_err(failed)?;
        let deadline = Instant::now() + PATIENCE;
        loop {
            match if mode == Mode::Share { lock.try_lock_shared() } else { lock.try_lock() } {
                Ok(()) => return Ok(Some(lock)),
                Err(TryLockError::Error(error)) => return Err(failed(error).into()),
                Err(TryLockError::WouldBlock) if Instant::now() < deadline => {
                    thread::sleep(RETRY_INTERVAL)
                }
                Err(TryLockError::WouldBlock) => {
                    let what =
                        name.map_or("a procedure".into(), |name| format!("procedure {name}"));
                    let text =
                        format!("{what} of file {file} is in use: another user has it locked");
                    return Err(Reason::Locked.because(fault(text)));
                }
            }
        }
    }
}
