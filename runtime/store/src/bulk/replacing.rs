//! A load that takes the place of a whole file, with records that were once in one.

use super::{BulkLoad, unknown_field};
use crate::procedure::Procedure;
use crate::{FieldCode, FileDefinition, RecordNumber, Store, index};
use m204_values::message::{Code, Fault};

impl<'a> BulkLoad<'a> {
    /// Begins the file anew, with no records or procedures. Nothing of the old one is read.
    pub(crate) fn replacing(store: &'a Store, definition: FileDefinition) -> Result<Self, Fault> {
        let database = store.database()?;
        let (lock, mut writer) = (database.lock()?, database.writer()?);
        writer.erase_contents(definition.name)?;
        Ok(Self::at(0, store, writer, definition, lock))
    }

    /// Adds a record exactly as it is given: it met its file's rules when it was stored.
    pub(crate) fn put_record(&mut self, pairs: &[(FieldCode, &[u8])]) -> Result<(), Fault> {
        let number = self.take_number()?;
        for &(code, value) in pairs {
            let field = self.definition.field_with_code(code).ok_or_else(unknown_field)?;
            self.record.push(code, value);
            self.index.note(field, value, number, true);
        }
        self.append(number, false)
    }

    /// Uses up a record number.
    pub(crate) fn put_deleted(&mut self) -> Result<(), Fault> {
        let number = self.take_number()?;
        self.index.note_deleted(number, true);
        self.append(number, true)
    }

    /// Leaves out the records before `number`, which are lost. Returns how many they are.
    pub(crate) fn skip_to(&mut self, number: RecordNumber) -> u32 {
        number - std::mem::replace(&mut self.number, number)
    }

    /// Makes every search of the file's indexes fail, since it would miss the lost records in silence.
    pub(crate) fn abandon_indexes(&mut self) -> Result<(), Fault> {
        self.index = Default::default();
        let indexed = self.definition.fields().iter().filter(|field| field.attributes.has_keys());
        let mut codes = indexed.map(|field| field.code).chain([index::DELETED]);
        codes.try_for_each(|code| self.writer.put_damaged_leaf((self.definition.name, code)))
    }

    pub(crate) fn put_procedure(&mut self, name: &str, procedure: &Procedure) -> Result<(), Fault> {
        self.writer.put_entry(self.definition.name, name, Some(procedure))
    }

    fn take_number(&mut self) -> Result<RecordNumber, Fault> {
        let next = self.number.checked_add(1).ok_or_else(|| {
            let text = format!("file {} has used all its record numbers", self.definition.name);
            Fault::new(Code::Limit, text)
        })?;
        Ok(std::mem::replace(&mut self.number, next))
    }
}
