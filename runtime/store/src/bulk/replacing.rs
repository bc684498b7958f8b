//! A load that takes the place of a whole file, with records that were once in one.

use super::{BulkLoad, unknown_field};
use crate::procedure::Procedure;
use crate::{FieldCode, FileDefinition, RecordNumber, Store};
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
