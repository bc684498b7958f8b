//! Update units: a snapshot, an overlay, cursors and locks, kept in step with one another.

mod constraints;
mod locking;
mod ordering;
mod snapshots;
mod update;

use std::cell::RefCell;
use std::ops::Range;
use std::sync::Arc;

use m204_values::ebcdic::CodePage;
use m204_values::message::{Code, Fault};

pub use constraints::{Conflict, Violation};
pub use update::Edit;

use crate::database::{Snapshot, require_snapshot};
use crate::record::RecordBuilder;
use crate::view::Walks;
use crate::{
    Access, Cursor, DetachedSet, Field, FileDefinition, FileName, Holder, Locks, Overlay, Record,
    RecordNumber, Sequence, Set, Store, View,
};

/// One request's access to its files. Files and cursors are named by their indexes.
///
/// What concerns one part alone is asked of that part, and searches and sorts of [`Self::view`].
pub struct UpdateUnit<'a> {
    /// Native code keeps their address. The last is the unit's own, for updates of whole sets.
    pub cursors: Box<[Cursor]>,
    pub overlay: Overlay,
    /// `None` if there are no files, and from [`Self::release_snapshot`] to [`Self::resume`].
    snapshot: Option<Arc<Snapshot>>,
    /// The version of the last snapshot that the unit took.
    version: u64,
    pub locks: Locks<'a>,
    store: &'a Store,
    walks: Walks,
    /// The record that a STORE RECORD statement is putting together, and its file.
    new_record: RecordBuilder,
    new_record_file: usize,
    /// The last update that a constraint refused. The check that notes it only reads the rest.
    conflict: RefCell<Option<Conflict>>,
}

impl<'a> UpdateUnit<'a> {
    pub fn begin(
        store: &'a Store,
        files: &[FileName],
        access: Access,
        cursors: usize,
    ) -> Result<Self, Fault> {
        let (mut overlay, mut snapshot, mut lock) = (Overlay::default(), None, None);
        if !files.is_empty() {
            let database = store.database()?;
            if access == Access::Update {
                lock = database.lock()?;
            }
            let snapshot = snapshot.insert(Arc::new(database.snapshot()?));
            files.iter().try_for_each(|&name| overlay.add_file(snapshot, name).map(drop))?;
        }
        Ok(Self::new(store, snapshot, overlay, cursors, Locks::new(store, access, lock)))
    }

    /// A unit that only reads a set which was detached from `store`, and that set.
    pub fn begin_detached(store: &'a Store, detached: DetachedSet, cursors: usize) -> (Self, Set) {
        let DetachedSet { snapshot, overlay, set } = detached;
        let locks = Locks::new(store, Access::Read, None);
        (Self::new(store, Some(snapshot), overlay, cursors, locks), set)
    }

    fn new(
        store: &'a Store,
        snapshot: Option<Arc<Snapshot>>,
        overlay: Overlay,
        cursors: usize,
        locks: Locks<'a>,
    ) -> Self {
        Self {
            cursors: (0..=cursors).map(|_| Cursor::default()).collect(),
            overlay,
            version: snapshot.as_deref().map_or(0, Snapshot::version),
            snapshot,
            locks,
            store,
            walks: Walks::default(),
            new_record: RecordBuilder::default(),
            new_record_file: 0,
            conflict: RefCell::default(),
        }
    }

    /// The index of a file, which becomes one of the unit's if it is not.
    pub fn file_named(&mut self, name: FileName) -> Result<usize, Fault> {
        if self.overlay.files.is_empty() {
            self.move_to(self.store.database()?.snapshot()?)?;
        }
        self.synchronize()?;
        match self.overlay.files.iter().position(|file| file.definition.name == name) {
            Some(file) => Ok(file),
            None => self.overlay.add_file(require_snapshot(self.snapshot.as_ref())?, name),
        }
    }

    #[inline]
    pub fn view(&self) -> View<'_> {
        View { snapshot: self.snapshot.as_ref(), overlay: &self.overlay }
    }

    #[inline]
    pub fn definition(&self, file: usize) -> &FileDefinition {
        &self.overlay.files[file].definition
    }

    pub fn code_page(&self) -> CodePage {
        self.store.code_page()
    }

    /// Sets a cursor before those records of `file` that now exist and are among `numbers`.
    pub fn start(&mut self, cursor: usize, file: usize, numbers: Range<RecordNumber>) {
        let numbers = numbers.start..numbers.end.min(self.overlay.end_of(file));
        self.cursors[cursor].start(file, numbers);
    }

    /// Moves a cursor to its next record; false if there is none.
    #[inline(always)]
    pub fn advance(&mut self, cursor: usize) -> Result<bool, Fault> {
        self.cursors[cursor]
            .advance(View { snapshot: self.snapshot.as_ref(), overlay: &self.overlay })
    }

    /// Puts a cursor on the record at `index` of a sequence; false if that record is gone.
    #[inline]
    pub fn place(
        &mut self,
        cursor: usize,
        sequence: &mut Sequence,
        index: u64,
    ) -> Result<bool, Fault> {
        let cursor = &mut self.cursors[cursor];
        if index == 0 {
            cursor.release();
        }
        Ok(sequence.put(cursor, index).is_some()
            && cursor.locate(View { snapshot: self.snapshot.as_ref(), overlay: &self.overlay })?)
    }

    /// A cursor's current record, with the unit's changes.
    #[inline(always)]
    pub fn record(&self, cursor: usize) -> Record<'_> {
        self.cursors[cursor].record(&self.overlay.drafts)
    }

    /// What PAI shows of a cursor's record: the visible pairs, those of preallocated fields first.
    pub fn shown_pairs(&self, cursor: usize) -> Result<Vec<(&Field, &[u8])>, Fault> {
        let (definition, mut pairs) = (self.definition(self.cursors[cursor].file()), Vec::new());
        for (code, value) in self.record(cursor).pairs() {
            let field = definition.field_with_code(code).ok_or_else(|| {
                let text = format!(
                    "a record of file {} has the unknown field code {}",
                    definition.name, code.0
                );
                Fault::new(Code::Store, text)
            })?;
            pairs.extend((!field.attributes.invisible).then_some((field, value)));
        }
        pairs.sort_by_key(
            |(field, _)| if field.attributes.is_preallocated() { field.code.0 } else { u16::MAX },
        );
        Ok(pairs)
    }

    /// Makes the changes durable, in one transaction. An error means that they are not.
    /// Whoever goes on reading calls [`Self::resume`] first.
    pub fn commit(&mut self) -> Result<(), Fault> {
        if !self.overlay.has_changes() {
            self.locks.release(Holder::Update);
            return Ok(());
        }
        let table = self.synchronize()?;
        if let Err(fault) = self.overlay.commit(require_snapshot(self.snapshot.as_ref())?, true) {
            // The changes are still the unit's, to be read, tried again or backed out.
            return self.relocate_cursors().and(Err(fault));
        }
        self.follow_commit();
        if let Some(mut table) = table {
            table.note_commit();
            if self.snapshot.is_some() {
                self.locks.note_commits_seen();
            }
            self.locks.release_in(&mut table, Holder::Update);
        }
        Ok(())
    }

    /// Drops the changes. The numbers of undone records will be used again, so those records are
    /// taken out of `sets` and out of the loops that are running.
    pub fn back_out<'s>(
        &mut self,
        sets: impl IntoIterator<Item = &'s mut Set>,
    ) -> Result<(), Fault> {
        let has_new_records = self.overlay.files.iter().any(|file| file.end != file.committed_end);
        // The changes are dropped even if a walk cannot read on.
        let walked = self.walks.prepare_for_backout(self.view());
        self.overlay.discard();
        self.locks.release(Holder::Update);
        if has_new_records {
            let ends: Vec<_> = self.overlay.files.iter().map(|file| file.end).collect();
            sets.into_iter().for_each(|set| set.refile(|file| Some((file, *ends.get(file)?))));
            self.cursors.iter_mut().for_each(|cursor| cursor.keep_below(&ends));
        }
        self.relocate_cursors().and(walked)
    }

    /// Whether any of the request's cursors has a current record.
    pub fn is_in_loop(&self) -> bool {
        self.cursors.iter().rev().skip(1).any(|cursor| cursor.position().is_some())
    }

    /// Points every cursor at the newest form of its record, after a change that may replace one.
    fn relocate_cursors(&mut self) -> Result<(), Fault> {
        self.cursors.iter_mut().for_each(Cursor::forget_record);
        let view = View { snapshot: self.snapshot.as_ref(), overlay: &self.overlay };
        self.cursors.iter_mut().try_for_each(|cursor| cursor.locate(view).map(drop))
    }
}
