//! Changes to records, and the changes to indexes that follow.
//! A change that is refused leaves the record and the indexes as they were.

use std::ops::Range;

use m204_values::memory;
use m204_values::message::{Code, Fault};
use roaring::RoaringBitmap;

use super::UpdateUnit;
use super::constraints::Attempt;
use crate::overlay::{OpenDraft, Overlay};
use crate::record::{Placement, RecordBuilder, RecordView};
use crate::{
    Cursor, Draft, FieldCode, FileDefinition, Record, RecordNumber, RecordSet, Value, breach, index,
};

/// A record of up to so many bytes is built anew at each change. A larger one becomes a draft.
const LARGEST_REBUILT: usize = 2048;
/// So does one whose fields have been added or removed so many times in a row, since more will follow.
const LONGEST_STREAK: u32 = 8;

/// A change to one field of a record. Indexes of occurrences count from 0.
#[derive(Clone, Copy)]
pub enum Edit<'a> {
    Add(&'a [u8]),
    /// Goes before that occurrence, or at the end of the record if there is none.
    Insert(usize, &'a [u8]),
    /// Adds the value if there is no such occurrence.
    Change(Option<usize>, &'a [u8]),
    Delete(Option<usize>),
    DeleteEach,
}

impl<'a> Edit<'a> {
    /// Of so many occurrences, those that go; and the value that comes. An empty range says where it is inserted.
    #[inline]
    fn effect(
        self,
        count: usize,
        updates_at_end: bool,
    ) -> (Range<usize>, Option<(&'a [u8], Placement)>) {
        let existing = |index: Option<usize>| {
            index.filter(|&index| index < count).map_or(count..count, |index| index..index + 1)
        };
        match self {
            Self::Add(value) => (count..count, Some((value, Placement::AtEnd))),
            Self::Insert(index, value) => {
                (index.min(count)..index.min(count), Some((value, Placement::InPlace)))
            }
            Self::Change(index, value) if updates_at_end => {
                (existing(index), Some((value, Placement::AtEnd)))
            }
            Self::Change(index, value) => (existing(index), Some((value, Placement::InPlace))),
            Self::Delete(index) => (existing(index), None),
            Self::DeleteEach => (0..count, None),
        }
    }
}

impl UpdateUnit<'_> {
    /// The first occurrence in a cursor's record that is `value`, as the field compares values.
    pub fn occurrence_of(&self, cursor: usize, code: FieldCode, value: &[u8]) -> Option<usize> {
        let field = self.definition(self.cursors[cursor].file()).field_with_code(code)?;
        let value = field.attributes.stored_form(value);
        self.record(cursor)
            .values(code)
            .position(|own| index::are_alike(&field.attributes, own, &value))
    }

    /// Changes a cursor's current record.
    pub fn edit(&mut self, cursor: usize, code: FieldCode, edit: Edit<'_>) -> Result<(), Fault> {
        let (file, number) = self.claim_current(cursor)?;
        let definition = self.overlay.files[file].definition.clone();
        let field = definition.field_with_code(code).ok_or_else(unknown_code)?;
        if field.attributes.is_file_key {
            return Err(Fault::new(
                Code::Update,
                format!(
                    "{} is the key of file {}, and cannot be changed",
                    field.name, definition.name
                ),
            ));
        }
        if let Edit::Add(value) | Edit::Insert(_, value) | Edit::Change(_, value) = edit
            && field.attributes.unique
        {
            self.claim_value(file, field, value)?;
        }
        let count = self.record(cursor).count(code);
        let (removed, new) = edit.effect(count, field.attributes.update_at_end);
        let mut value = new.map(|(value, _)| field.attributes.stored_form(value));
        // An index has a record under a value once, and an INVISIBLE field is no more than its index.
        value.take_if(|value| {
            field.attributes.invisible
                && self.occurrence_of(cursor, code, value).is_some_and(|at| !removed.contains(&at))
        });
        match &value {
            Some(value) => {
                let statement = match edit {
                    Edit::Add(_) => "ADD",
                    Edit::Insert(..) => "INSERT",
                    _ => "CHANGE",
                };
                let original = self.record(cursor).value(code, 0);
                let attempt = Attempt { statement, count: count - removed.len() + 1, original };
                self.require_allowed(file, number, field, value, attempt)?
            }
            None if removed.is_empty() => return Ok(()),
            None => {}
        }

        if field.attributes.has_keys() {
            self.walks.prepare_for_update(self.view(), (file, number), Some(code))?;
            let Overlay { files, drafts, .. } = &mut self.overlay;
            let (record, changes) = (self.cursors[cursor].record(drafts), &mut files[file].index);
            for old in removed.clone().filter_map(|index| record.value(code, index)) {
                let mut indexes = 0..count;
                let keeps_key = |own: Value<'_>| {
                    indexes.next().is_some_and(|index| !removed.contains(&index))
                        && index::are_alike(&field.attributes, own.text, old)
                };
                if removed.len() == count || !record.any(code, keeps_key) {
                    changes.note(field, old, number, false);
                }
            }
            value.iter().for_each(|value| changes.note(field, value, number, true));
        }
        self.splice(
            cursor,
            (code, removed),
            value.as_deref().zip(new.map(|(_, placement)| placement)),
        )
    }

    /// Takes the `removed` occurrences of a field out of a cursor's record, and puts in a `new` one.
    #[inline]
    fn splice(
        &mut self,
        cursor: usize,
        removed: (FieldCode, Range<usize>),
        new: Option<(&[u8], Placement)>,
    ) -> Result<(), Fault> {
        let own = &self.cursors[cursor];
        if let Some((position, record)) = own.position().zip(own.stored_record()) {
            let (last, streak) = &mut self.overlay.streak;
            let is_replaced = removed.1.len() == 1 && matches!(new, Some((_, Placement::InPlace)));
            *streak = if std::mem::replace(last, position) == position {
                *streak + u32::from(!is_replaced)
            } else {
                0
            };
            if record.body().len() <= LARGEST_REBUILT && *streak < LONGEST_STREAK {
                let record = self.overlay.encoder.splice(record, removed, new)?;
                self.overlay.files[position.0].changed.put(position.1, Some(record));
                self.cursors
                    .iter_mut()
                    .for_each(|cursor| cursor.note_change(position, Some(record)));
                return Ok(());
            }
            self.overlay.open_draft(position, record).and(self.relocate_cursors())?;
        }
        let at = self.cursors[cursor].draft_in(&self.overlay.drafts);
        self.overlay.drafts[at.ok_or_else(|| Fault::new(Code::Internal, "no record to edit"))?]
            .draft
            .splice(removed, new);
        Ok(())
    }

    /// Makes all the changes that `edit` makes to a cursor's record, or if it fails none of them.
    pub fn edit_together(
        &mut self,
        cursor: usize,
        edit: impl FnOnce(&mut Self) -> Result<(), Fault>,
    ) -> Result<(), Fault> {
        let (position, mut builder) = (self.claim_current(cursor)?, RecordBuilder::default());
        let original = builder.encode(self.record(cursor).pairs())?;
        let Err(fault) = edit(self) else { return Ok(()) };
        self.replace(cursor, position, Some(original));
        Err(fault)
    }

    /// Puts `new` in the place of a cursor's record, which is at `position`.
    fn replace(
        &mut self,
        cursor: usize,
        position @ (file, number): (usize, RecordNumber),
        new: Option<RecordView<'_>>,
    ) {
        let Overlay { files, drafts, .. } = &mut self.overlay;
        files[file].replace(number, &self.cursors[cursor].record(drafts).pairs(), new);
        drafts.retain(|open| (open.file, open.number) != position);
        self.cursors.iter_mut().for_each(|cursor| cursor.note_change(position, new));
    }

    /// Begins a record for [`Self::store`].
    pub fn begin_record(&mut self, file: usize) {
        self.new_record.clear();
        self.new_record_file = file;
    }

    /// The file of the record that was begun last.
    pub fn new_record_file(&self) -> usize {
        self.new_record_file
    }

    /// Adds an occurrence to the record that has been begun.
    pub fn stage(&mut self, code: FieldCode, value: &[u8]) -> Result<(), Fault> {
        if self.locks.has_joined() {
            let definition = self.overlay.files[self.new_record_file].definition.clone();
            if let Some(field) =
                definition.field_with_code(code).filter(|field| field.attributes.unique)
            {
                self.claim_value(self.new_record_file, field, value)?;
            }
        }
        let file = &self.overlay.files[self.new_record_file];
        let field = file.definition.field_with_code(code).ok_or_else(unknown_code)?;
        let value = field.attributes.stored_form(value);
        let is_counted =
            field.attributes.invisible || field.attributes.most_occurrences() != usize::MAX;
        let earlier = || {
            self.new_record
                .pairs()
                .take_while(|_| is_counted)
                .filter(|(earlier, _)| *earlier == code)
        };
        if field.attributes.invisible
            && earlier().any(|(_, earlier)| index::are_alike(&field.attributes, earlier, &value))
        {
            return Ok(());
        }
        let original = earlier().next().map(|(_, original)| original);
        let attempt = Attempt { statement: "STORE", count: earlier().count() + 1, original };
        self.require_allowed(self.new_record_file, file.end, field, &value, attempt)?;
        self.new_record.push(code, &value);
        Ok(())
    }

    /// Stores the record that has been begun, and returns its number.
    pub fn store(&mut self) -> Result<RecordNumber, Fault> {
        let (number, takes_locks) =
            (self.claim_number(self.new_record_file)?, self.locks.has_joined());
        self.walks.prepare_for_update(self.view(), (self.new_record_file, number), None)?;
        let file = &mut self.overlay.files[self.new_record_file];
        let definition = &file.definition;
        let end = breach::admit_record(definition, number, &self.new_record)?;
        for (code, value) in self.new_record.pairs() {
            definition
                .field_with_code(code)
                .inspect(|field| file.index.note(field, value, number, true));
        }
        file.changed.put(number, Some(self.new_record.finish()?));
        if takes_locks {
            file.holes.insert_range(file.end..number);
            // To a user who commits first, this record is a hole.
            file.index.note_deleted(number, false);
        }
        file.end = end;
        Ok(number)
    }

    /// Deletes a cursor's current record, unless it is gone already.
    pub fn delete_record(&mut self, cursor: usize) -> Result<(), Fault> {
        if matches!(self.record(cursor), Record::Gone) {
            return Ok(());
        }
        let (file, number) = self.claim_current(cursor)?;
        self.walks.prepare_for_update(self.view(), (file, number), None)?;
        self.replace(cursor, (file, number), None);
        self.overlay.files[file].index.note_deleted(number, true);
        Ok(())
    }

    pub fn delete_records(&mut self, records: &RecordSet) -> Result<(), Fault> {
        self.claim(records)?;
        records.0.iter().try_for_each(|(&file, records)| {
            self.for_each_record(file, records.clone(), |unit, cursor, _| {
                unit.delete_record(cursor)
            })
        })
    }

    /// FILE RECORDS UNDER: makes `records` the only ones in `file` whose field has `value`.
    pub fn file_records(
        &mut self,
        file: usize,
        records: &RecordSet,
        code: FieldCode,
        value: &[u8],
    ) -> Result<(), Fault> {
        let field = self.definition(file).field_with_code(code).ok_or_else(unknown_code)?;
        let key = index::value_key(&field.attributes, &field.attributes.stored_form(value));
        let (filed, wanted) =
            (self.view().index(file, code)?.records(&index::only(key))?, records.of(file));
        if !field.attributes.invisible || !field.attributes.is_indexed() {
            return Err(Fault::new(
                Code::Update,
                format!(
                    "field {} must be INVISIBLE, and KEY or ORDERED, for FILE RECORDS",
                    field.name
                ),
            ));
        }
        if field.attributes.unique && wanted.len() > 1 {
            return Err(Fault::new(
                Code::Constraint,
                format!(
                    "{} is UNIQUE, so {} records cannot be filed under one value",
                    field.name,
                    wanted.len()
                ),
            ));
        }
        self.for_each_record(file, &filed - &wanted, |unit, cursor, _| {
            unit.edit(cursor, code, Edit::Delete(unit.occurrence_of(cursor, code, value)))
        })?;
        self.for_each_record(file, wanted - filed, |unit, cursor, _| {
            unit.edit(cursor, code, Edit::Add(value))
        })
    }

    /// Changes a copy of a cursor's record, with no constraints and no index, as an unload does.
    /// The cursor sees the copy, which must be dropped before the cursor moves on.
    pub fn edit_copy(&mut self, cursor: usize, code: FieldCode, edit: Edit<'_>) {
        let cursor = &mut self.cursors[cursor];
        if let Some(((file, number), record)) = cursor.position().zip(cursor.stored_record()) {
            self.overlay.drafts.push(OpenDraft { file, number, draft: Draft::from_record(record) });
            cursor.forget_record();
        }
        let Some(at) = cursor.draft_in(&self.overlay.drafts) else { return };
        let draft = &mut self.overlay.drafts[at].draft;
        let (removed, new) = edit.effect(draft.count(code), false);
        draft.splice((code, removed), new);
    }

    pub fn drop_copies(&mut self) {
        self.overlay.drafts.clear();
    }

    pub(crate) fn redefine(&mut self, file: usize, definition: FileDefinition) {
        let file = &mut self.overlay.files[file];
        (file.definition, file.is_redefined) = (definition.into(), true);
    }

    /// Brings the records and the index into line with a field's new definition, or its lack of one.
    pub(crate) fn rework(&mut self, file: usize, code: FieldCode) -> Result<(), Fault> {
        let field = self.definition(file).field_with_code(code).cloned();
        self.overlay.files[file].index.erase(code);
        self.for_each_record(file, self.view().existing(file)?, |unit, cursor, number| {
            let values: Vec<_> = unit.record(cursor).values(code).map(<[u8]>::to_vec).collect();
            let Some(field) = &field else {
                return if values.is_empty() {
                    Ok(())
                } else {
                    unit.splice(cursor, (code, 0..values.len()), None)
                };
            };
            for (index, old) in values.iter().enumerate() {
                let value = field.attributes.stored_form(old);
                let attempt = Attempt { statement: "REDEFINE", count: index + 1, original: None };
                unit.require_allowed(file, number, field, &value, attempt)?;
                unit.overlay.files[file].index.note(field, &value, number, true);
                if *value != **old {
                    unit.splice(
                        cursor,
                        (code, index..index + 1),
                        Some((&value, Placement::InPlace)),
                    )?;
                }
            }
            Ok(())
        })
    }

    /// Puts the unit's own cursor on each of `records` that exists, and hands it to `update`.
    fn for_each_record(
        &mut self,
        file: usize,
        records: RoaringBitmap,
        mut update: impl FnMut(&mut Self, usize, RecordNumber) -> Result<(), Fault>,
    ) -> Result<(), Fault> {
        let cursor = self.cursors.len() - 1;
        self.cursors[cursor] = Cursor::over(file, records);
        while self.advance(cursor)?
            && let Some((_, number)) = self.cursors[cursor].position()
        {
            memory::require_room()?;
            update(self, cursor, number)?;
        }
        Ok(())
    }

    fn claim_current(&mut self, cursor: usize) -> Result<(usize, RecordNumber), Fault> {
        let (file, number) = self.updatable(cursor)?;
        if !self.locks.has_joined() {
            return Ok((file, number));
        }
        // Another user may have deleted it meanwhile.
        self.claim(&RecordSet::one(file, number)).and_then(|()| self.updatable(cursor))
    }

    fn updatable(&self, cursor: usize) -> Result<(usize, RecordNumber), Fault> {
        match self.cursors[cursor].position() {
            _ if self.cursors[cursor].is_at_copy() => Err(Fault::new(
                Code::Update,
                "the current record is a sorted copy, which cannot be updated",
            )),
            Some(position) if !matches!(self.record(cursor), Record::Gone) => Ok(position),
            _ => Err(Fault::new(
                Code::Update,
                "the current record no longer exists, so it cannot be updated",
            )),
        }
    }
}

fn unknown_code() -> Fault {
    Fault::new(Code::Internal, "an update names a field code that its file lacks")
}
