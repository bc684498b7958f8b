//! The durable store: definitions, records, indexes and procedures, on LMDB.
//!
//! - A file's records lie in [`block`]s, so that a loop pays for one LMDB look-up in some
//!   hundreds of values. Each [`record`] has a directory of its fields. An [`index`] lies in [`leaf`] values.
//! - A record is only reached through a block that has passed its checksum and a check of every
//!   offset. Readers, native code among them, check nothing again.
//! - A request works through an [`UpdateUnit`], which has a snapshot, an [`Overlay`] of its own
//!   changes, [`Cursor`]s and [`Locks`]. Searches and sorts only need a [`View`] of the first two.
//! - Whoever changes anything holds the region's update lock from before the snapshot is taken, so
//!   no update is lost. Readers take no lock. The users of one process share that lock, and keep
//!   out of each other's way by [`record_locks`].

mod attributes;
mod block;
mod breach;
mod bulk;
mod changed;
pub mod condition;
mod copies;
mod current;
mod cursor;
mod database;
mod definition;
mod draft;
mod dump;
mod handle;
mod index;
mod keys;
mod leaf;
mod lock_files;
mod locks;
mod overlay;
mod parallel;
mod postings;
mod prefetch;
pub mod procedure;
mod read_ahead;
pub mod record;
mod record_locks;
mod redo;
mod rows;
mod sequence;
mod set;
mod sorting;
mod spill;
mod unit;
mod upgrade;
pub mod v1;
mod value;
mod verify;
mod view;

use std::path::Path;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

pub use attributes::{Attribute, Attributes, Representation};
pub use bulk::{BulkLoad, RejectedValue};
pub use current::Record;
pub use cursor::Cursor;
pub use database::Reader;
pub use definition::{
    Field, FieldCode, FileDefinition, FileName, GroupDefinition, Organization, Records,
    undefined_field,
};
pub use draft::Draft;
pub use dump::{Dump, DumpCounts};
pub use lock_files::LockFiles;
pub use locks::{Access, Locks};
pub use overlay::Overlay;
pub use record_locks::{Holder, LockConflict, LockMode, LockOwner};
pub use sequence::Sequence;
pub use set::{RecordSet, Rows, Set};
pub use unit::{Conflict, Edit, UpdateUnit, Violation};
pub use upgrade::{UpgradeProgress, watch_upgrades};
pub use view::{DetachedSet, FindEffort, Order, SortKey, View};

pub use value::{Tag, Value};
pub use verify::{FileCounts, Finding};

use database::{Database, Entry, Opened, Opener};
use m204_values::ebcdic::CodePage;
use m204_values::message::Fault;

/// A record's number in its file, from 0.
pub type RecordNumber = u32;

/// The files of a region.
pub struct Store {
    code_page: CodePage,
    /// A throw-away region gets its database with its first file, so small jobs start fast.
    database: OnceLock<Arc<Database>>,
    being_read: procedure::BeingRead,
    /// `None` if this process has one user.
    record_locks: Option<record_locks::RecordLocks>,
    /// Held while a definition is changed.
    defining: Mutex<()>,
}

impl Store {
    /// Opens the region in `directory`, creating it if there is none. A `code_page` other than
    /// that of an existing region is refused. A region of an earlier format is upgraded first.
    pub fn open(directory: &Path, code_page: Option<CodePage>) -> Result<Self, Fault> {
        Self::open_as(Opener::Any, directory, code_page)
    }

    /// [`Self::open`] for a forked child, which has leaked the store that its parent had open.
    /// LMDB's state is void in the child, and even to drop it would release the parent's snapshots.
    pub fn open_after_fork(directory: &Path) -> Result<Self, Fault> {
        Self::open_as(Opener::ForkedChild, directory, None)
    }

    fn open_as(
        opener: Opener,
        directory: &Path,
        code_page: Option<CodePage>,
    ) -> Result<Self, Fault> {
        loop {
            match Database::open(directory, code_page, opener)? {
                Opened::Outdated(old) => upgrade::upgrade(old)?,
                Opened::Current(database, code_page, turn) => {
                    let store =
                        Self { database: Arc::new(database).into(), ..Self::temporary(code_page) };
                    store.recover()?;
                    // A child that was forked meanwhile has the descriptor too, so to close it would not be enough.
                    turn.unlock().ok();
                    return Ok(store);
                }
            }
        }
    }

    /// Whether `directory` holds a region, or at least something in a region's place.
    pub fn exists(directory: &Path) -> bool {
        Database::exists(directory)
    }

    /// A region that leaves nothing behind.
    pub fn temporary(code_page: CodePage) -> Self {
        let (database, being_read, defining) = Default::default();
        Self { code_page, database, being_read, record_locks: None, defining }
    }

    /// Lets several users of this process work at once, under record locks.
    #[must_use]
    pub fn shared(self) -> Self {
        Self { record_locks: Some(Default::default()), ..self }
    }

    pub fn code_page(&self) -> CodePage {
        self.code_page
    }

    /// `None` for a throw-away region.
    pub fn directory(&self) -> Option<&Path> {
        self.database.get()?.directory()
    }

    /// The other process whose snapshot is oldest, if any has one.
    pub fn oldest_reader(&self) -> Option<Reader> {
        self.database.get()?.oldest_reader()
    }

    pub fn file(&self, name: FileName) -> Result<Option<FileDefinition>, Fault> {
        self.definition(name)
    }

    pub fn group(&self, name: FileName) -> Result<Option<GroupDefinition>, Fault> {
        self.definition(name)
    }

    fn definition<T: Entry + Clone>(&self, name: FileName) -> Result<Option<T>, Fault> {
        let Some(database) = self.database.get() else { return Ok(None) };
        Ok(database.newest_entry(name, "")?.map(Arc::unwrap_or_clone))
    }

    /// The names of all files and permanent groups.
    pub fn names(&self) -> Result<Vec<FileName>, Fault> {
        self.database.get().map_or(Ok(Vec::new()), |database| database.snapshot()?.names())
    }

    /// Makes a new, empty file, in place of any of the same name.
    pub fn create(&self, definition: &FileDefinition) -> Result<(), Fault> {
        let _lock = self.database()?.lock()?;
        if self.record_locks.is_none() || self.file(definition.name)?.is_none() {
            return self.put_empty(definition);
        }
        self.redefine(definition.name, |old| {
            old.clone_from(definition);
            Ok(Records::Erase)
        })
    }

    /// Changes the definition of a file, and its records to match, in one durable step.
    pub fn redefine(
        &self,
        name: FileName,
        change: impl FnOnce(&mut FileDefinition) -> Result<Records, Fault>,
    ) -> Result<(), Fault> {
        let _alone = self.defining.lock().unwrap_or_else(PoisonError::into_inner);
        let mut unit = UpdateUnit::begin(self, &[name], Access::Update, 0)?;
        unit.locks.join(LockOwner::default);
        let mut definition = unit.definition(0).clone();
        let records = change(&mut definition)?;
        if records != Records::Keep {
            unit.lock_whole_file()?;
        }
        if records == Records::Erase {
            return self.put_empty(&definition);
        }
        unit.redefine(0, definition);
        if let Records::Rework(field) = records {
            unit.rework(0, field)?;
        }
        unit.commit()
    }

    /// Defines a permanent group, or with `None` deletes it.
    pub fn put_group(&self, name: FileName, group: Option<&GroupDefinition>) -> Result<(), Fault> {
        let database = self.database()?;
        let (_lock, mut writer) = (database.lock()?, database.writer()?);
        writer.put_entry(name, "", group)?;
        writer.commit()
    }

    /// Stores `definition` with no records or procedures. The caller holds the update lock.
    fn put_empty(&self, definition: &FileDefinition) -> Result<(), Fault> {
        let _procedures = self.exclude_readers(definition.name, None)?;
        let mut writer = self.database()?.writer()?;
        writer.erase_contents(definition.name)?;
        writer.put_entry(definition.name, "", Some(definition))?;
        writer.commit()
    }

    fn database(&self) -> Result<&Arc<Database>, Fault> {
        if let Some(database) = self.database.get() {
            return Ok(database);
        }
        let database = Database::temporary()?;
        Ok(self.database.get_or_init(|| Arc::new(database)))
    }
}
