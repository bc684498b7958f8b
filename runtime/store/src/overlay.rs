//! The overlay: the changes that an update unit has made and not yet committed.
//!
//! A reader looks for a record first among the drafts, then among the changed records of its file,
//! and last in the snapshot. Files are named by their indexes in the overlay.

use std::sync::Arc;

use m204_values::message::{Code, Fault};
use roaring::RoaringBitmap;

use crate::block::BlockBuilder;
use crate::changed::ChangedRecords;
use crate::database::{Snapshot, Writer};
use crate::index::IndexChanges;
use crate::record::{RecordBuilder, RecordView};
use crate::{Draft, FieldCode, FileDefinition, FileName, RecordNumber, RecordSet, redo};

/// How many records stay in editable form, so that a loop can go back and forth between a few.
const MAX_DRAFTS: usize = 8;

/// The files of an update unit, with their uncommitted changes.
#[derive(Default)]
pub struct Overlay {
    pub(crate) files: Vec<FileOverlay>,
    /// The records that are being edited, the oldest first.
    pub(crate) drafts: Vec<OpenDraft>,
    /// Kept so that each change reuses its buffers.
    pub(crate) encoder: RecordBuilder,
    /// The record that was changed last, and how often in a row that has changed its directory.
    pub(crate) streak: ((usize, RecordNumber), u32),
    redefinitions: u64,
}

pub(crate) struct FileOverlay {
    pub definition: Arc<FileDefinition>,
    /// Whether the definition itself is an uncommitted change.
    pub is_redefined: bool,
    /// The first record number that the snapshot has not used.
    pub committed_end: RecordNumber,
    /// The first record number that neither the snapshot nor the overlay has used.
    pub end: RecordNumber,
    pub changed: ChangedRecords,
    pub index: IndexChanges,
    /// The numbers from `committed_end` to `end` that other users have taken.
    pub holes: RoaringBitmap,
}

pub(crate) struct OpenDraft {
    pub file: usize,
    pub number: RecordNumber,
    pub draft: Draft,
}

impl Overlay {
    /// The first record number that `file` has not used.
    pub fn end_of(&self, file: usize) -> RecordNumber {
        self.files[file].end
    }

    #[inline]
    pub fn has_changes(&self) -> bool {
        !self.drafts.is_empty()
            || self.files.iter().any(|file| !file.changed.is_empty() || file.is_redefined)
    }

    /// How often a newer snapshot has brought a new definition of one of the files.
    #[inline]
    pub fn redefinitions(&self) -> u64 {
        self.redefinitions
    }

    #[inline]
    pub(crate) fn name(&self, file: usize) -> FileName {
        self.files[file].definition.name
    }

    /// Adds a file as `snapshot` has it, and returns its index.
    pub(crate) fn add_file(&mut self, snapshot: &Snapshot, name: FileName) -> Result<usize, Fault> {
        let (definition, end) = stored_file(snapshot, name)?;
        self.files.push(FileOverlay::new(definition, end));
        Ok(self.files.len() - 1)
    }

    /// Makes the overlay lie over a newer snapshot. Unless `allows_new_fields`, it refuses one in
    /// which a field has changed, because a request has the codes of its fields compiled in.
    pub(crate) fn rebase(&mut self, onto: &Snapshot, allows_new_fields: bool) -> Result<(), Fault> {
        let mut stored = Vec::new();
        for FileOverlay { definition: old, is_redefined, .. } in &self.files {
            let (new, end) = stored_file(onto, old.name)?;
            let keeps_fields =
                || old.fields().iter().all(|field| new.field_with_code(field.code) == Some(field));
            let is_new = !is_redefined && new != *old;
            if is_new && !allows_new_fields && !keeps_fields() {
                let text = format!("another user has changed the fields of file {}", old.name);
                return Err(Fault::new(Code::File, text));
            }
            stored.push((is_new.then_some(new), end));
        }
        for (file, (definition, end)) in self.files.iter_mut().zip(stored) {
            if let Some(definition) = definition {
                file.definition = definition;
                self.redefinitions += 1;
            }
            file.set_committed_end(end);
        }
        Ok(())
    }

    /// An overlay of `files` alone, for reading `records`. It has no changes to indexes.
    pub(crate) fn copy_for(&self, files: &[usize], records: &RecordSet) -> Result<Self, Fault> {
        let mut copies = Vec::new();
        for &file in files {
            let (own, wanted) = (&self.files[file], records.of(file));
            let mut copy = FileOverlay::new(own.definition.clone(), 0);
            let changed = own.changed.iter().filter(|(number, _)| wanted.contains(*number));
            changed.for_each(|(number, record)| copy.changed.put(number, record));
            for open in self.drafts.iter().filter(|open| open.file == file) {
                copy.changed
                    .put(open.number, Some(RecordBuilder::default().encode(open.draft.pairs())?));
            }
            copy.set_committed_end(own.committed_end);
            copies.push(copy);
        }
        Ok(Self { files: copies, ..Self::default() })
    }

    /// Makes `record` the last of the drafts, and closes the oldest if there are too many.
    pub(crate) fn open_draft(
        &mut self,
        (file, number): (usize, RecordNumber),
        record: RecordView<'_>,
    ) -> Result<(), Fault> {
        self.drafts.push(OpenDraft { file, number, draft: Draft::from_record(record) });
        self.close_drafts(MAX_DRAFTS)
    }

    /// Turns all but the `kept` newest drafts into changed records.
    fn close_drafts(&mut self, kept: usize) -> Result<(), Fault> {
        while self.drafts.len() > kept {
            let open = self.drafts.remove(0);
            let record = self.encoder.encode(open.draft.pairs())?;
            self.files[open.file].changed.put(open.number, Some(record));
        }
        Ok(())
    }

    /// Writes the changes in one transaction, and then forgets them. `snapshot` is the newest.
    /// After an error the overlay still has them. If `may_describe`, a small commit takes one sync.
    pub(crate) fn commit(&mut self, snapshot: &Snapshot, may_describe: bool) -> Result<(), Fault> {
        self.close_drafts(0)?;
        let mut writer = snapshot.database.writer()?;
        for file in &mut self.files {
            let name = file.definition.name;
            if file.is_redefined {
                writer.put_entry(name, "", Some(&*file.definition))?;
            }
            // Blocks have no gaps, so a hole is a deleted record until its own user commits.
            for number in std::mem::take(&mut file.holes) {
                file.changed.put(number, None);
                file.index.note_deleted(number, true);
            }
            file.write_records(snapshot, &mut writer)?;
            file.index.write(name, &mut writer)?;
        }
        let description = if may_describe { redo::describe(self, snapshot)? } else { None };
        writer.commit_described(description.as_deref())?;
        self.files.iter_mut().for_each(|file| file.committed_end = file.end);
        self.discard();
        Ok(())
    }

    pub(crate) fn discard(&mut self) {
        self.drafts.clear();
        self.streak.1 = 0;
        for file in &mut self.files {
            *file = FileOverlay::new(file.definition.clone(), file.committed_end);
        }
    }
}

/// The index in `drafts` of a record, if it is being edited.
#[inline]
pub(crate) fn draft_of(drafts: &[OpenDraft], position: (usize, RecordNumber)) -> Option<usize> {
    drafts.iter().position(|open| (open.file, open.number) == position)
}

/// A file's definition, and the first record number that it has not used.
fn stored_file(
    snapshot: &Snapshot,
    name: FileName,
) -> Result<(Arc<FileDefinition>, RecordNumber), Fault> {
    let missing = || Fault::new(Code::File, format!("file {name} does not exist"));
    Ok((
        snapshot.cached_entry(name, "")?.ok_or_else(missing)?,
        snapshot.block(name, RecordNumber::MAX)?.map_or(0, |last| last.end()),
    ))
}

impl FileOverlay {
    fn new(definition: Arc<FileDefinition>, end: RecordNumber) -> Self {
        let (changed, index, holes) = Default::default();
        Self { definition, is_redefined: false, committed_end: end, end, changed, index, holes }
    }

    /// Puts `new` in the place of record `number`, which has the `old` pairs.
    pub fn replace(
        &mut self,
        number: RecordNumber,
        old: &[(FieldCode, &[u8])],
        new: Option<RecordView<'_>>,
    ) {
        for (pairs, adds) in [(old, false), (&new.map(RecordView::pairs).unwrap_or_default(), true)]
        {
            for &(code, value) in pairs {
                self.definition
                    .field_with_code(code)
                    .inspect(|field| self.index.note(field, value, number, adds));
            }
        }
        self.changed.put(number, new);
    }

    fn set_committed_end(&mut self, end: RecordNumber) {
        self.committed_end = end;
        self.end = self.changed.end().max(end);
        self.holes.remove_range(..end);
    }

    /// Rewrites each block that has a changed record, and the last if records were added.
    /// Neighbouring blocks are packed together, so that growth leaves no trail of small ones.
    fn write_records(&self, snapshot: &Snapshot, writer: &mut Writer<'_>) -> Result<(), Fault> {
        let (name, mut builder) = (self.definition.name, BlockBuilder::default());
        let mut changes = self.changed.iter().peekable();
        let mut rewritten_end = 0;
        while let Some(&(number, record)) = changes.peek() {
            let is_stored = rewritten_end < self.committed_end;
            let Some(block) = (if is_stored { snapshot.block(name, number)? } else { None }) else {
                writer.append_record(name, &mut builder, number, record)?;
                changes.next();
                continue;
            };
            writer.delete_block(name, block.first())?;
            let mut next = block.first();
            while let Some((number, record)) =
                changes.next_if(|&(number, _)| block.contains(number))
            {
                writer.append_run(name, &mut builder, block, next..number)?;
                writer.append_record(name, &mut builder, number, record)?;
                next = number + 1;
            }
            writer.append_run(name, &mut builder, block, next..block.end())?;
            rewritten_end = block.end();
        }
        writer.put_block(name, &mut builder)
    }
}
