//! Which field an instruction means, and the instructions that read fields.

use m204_compiler::bytecode::{ArrayId, ContextId, CursorId, FieldId, FieldUse, IntReg, TextReg};
use m204_store::{FieldCode, FileDefinition, Value, undefined_field};
use m204_values::ebcdic::{trim_blanks, upper_case};
use m204_values::message::{Code, Fault};

use super::Machine;
use super::frame::{Frame, set_element};

impl Machine<'_, '_> {
    /// The field's code in `file`; `None` if that member of a group lacks the field.
    #[inline]
    pub(super) fn code(&self, field: FieldId, file: usize) -> Result<Option<FieldCode>, Fault> {
        match &self.program.fields[field.index()] {
            FieldUse::Known { codes, .. } => Ok(codes.get(file).copied().flatten()),
            &FieldUse::Named { name, context, is_read } => {
                self.code_named(name, context, is_read, file)
            }
        }
    }

    /// Like [`Self::code`], for an update, which needs the field to exist.
    #[inline]
    pub(super) fn required_code(&self, field: FieldId, file: usize) -> Result<FieldCode, Fault> {
        self.code(field, file)?
            .ok_or_else(|| undefined_field(&self.field_name(field), &[self.unit.definition(file)]))
    }

    pub(super) fn field_name(&self, field: FieldId) -> String {
        match &self.program.fields[field.index()] {
            FieldUse::Known { name, .. } => name.clone(),
            FieldUse::Named { name, .. } => self.program.code_page.decode(&self.frame[*name]),
        }
    }

    /// The field's code in each of the program's files that is in `context`.
    pub(super) fn codes(
        &self,
        field: FieldId,
        context: ContextId,
    ) -> Result<Vec<Option<FieldCode>>, Fault> {
        let mut codes = vec![None; self.program.files.len()];
        for &file in &self.program.contexts[context.index()].members {
            codes[file] = self.code(field, file)?;
        }
        Ok(codes)
    }

    pub(super) fn definitions(&self, context: ContextId) -> Vec<&FileDefinition> {
        self.program.contexts[context.index()]
            .members
            .iter()
            .map(|&file| self.unit.definition(file))
            .collect()
    }

    #[inline]
    pub(super) fn code_at(
        &self,
        cursor: CursorId,
        field: FieldId,
    ) -> Result<Option<FieldCode>, Fault> {
        self.code(field, self.unit.cursors[cursor.index()].file())
    }

    /// An occurrence number counted from 0; `None` for one below 1, which no field has.
    #[inline]
    pub(super) fn index(&self, occurrence: IntReg) -> Option<usize> {
        usize::try_from(self.frame[occurrence]).ok()?.checked_sub(1)
    }

    #[inline]
    pub(super) fn stored_value(
        &self,
        cursor: CursorId,
        field: FieldId,
        occurrence: IntReg,
    ) -> Result<Option<Value<'_>>, Fault> {
        let place = self.code_at(cursor, field)?.zip(self.index(occurrence));
        Ok(place
            .and_then(|(code, index)| self.unit.record(cursor.index()).stored_value(code, index)))
    }

    #[inline]
    pub(super) fn field_value(
        &mut self,
        dst: TextReg,
        cursor: CursorId,
        field: FieldId,
        occurrence: IntReg,
    ) -> Result<(), Fault> {
        let (record, place) = (
            self.unit.record(cursor.index()),
            self.code_at(cursor, field)?.zip(self.index(occurrence)),
        );
        self.frame[dst]
            .set(place.and_then(|(code, index)| record.value(code, index)).unwrap_or_default());
        Ok(())
    }

    #[inline]
    pub(super) fn field_count(&self, cursor: CursorId, field: FieldId) -> Result<i64, Fault> {
        Ok(self
            .code_at(cursor, field)?
            .map_or(0, |code| self.unit.record(cursor.index()).count(code) as i64))
    }

    pub(super) fn find_occurrence(
        &self,
        cursor: CursorId,
        field: FieldId,
        value: TextReg,
    ) -> Result<i64, Fault> {
        let index = self
            .code_at(cursor, field)?
            .and_then(|code| self.unit.occurrence_of(cursor.index(), code, &self.frame[value]));
        Ok(index.map_or(0, |index| index as i64 + 1))
    }

    pub(super) fn pairs_into(
        &mut self,
        cursor: CursorId,
        names: ArrayId,
        values: ArrayId,
        first: IntReg,
    ) -> Result<i64, Fault> {
        let (names, values, mut count) =
            (self.bound_array(names).view(), self.bound_array(values).view(), 0);
        let pairs =
            self.unit.shown_pairs(cursor.index())?.into_iter().skip(self.index(first).unwrap_or(0));
        let Frame { storage, scratch: name, .. } = &mut self.frame;
        for (index, (field, value)) in pairs.take(names.count().min(values.count())).enumerate() {
            name.clear();
            self.program.code_page.encode_lossy_onto(&field.name, name);
            set_element(&mut storage[names.element_bytes(index)], name);
            set_element(&mut storage[values.element_bytes(index)], value);
            count += 1;
        }
        Ok(count)
    }

    #[inline(never)]
    fn code_named(
        &self,
        name: TextReg,
        context: ContextId,
        is_read: bool,
        file: usize,
    ) -> Result<Option<FieldCode>, Fault> {
        let (mut known, find) =
            (self.names.fields.borrow_mut(), || self.find_code(name, context, is_read, file));
        known.try_get((context.index(), file, is_read), &self.frame[name], find).copied()
    }

    fn find_code(
        &self,
        name: TextReg,
        context: ContextId,
        is_read: bool,
        file: usize,
    ) -> Result<Option<FieldCode>, Fault> {
        let (given, members) = (
            self.program.code_page.decode(trim_blanks(&self.frame[name])),
            self.definitions(context),
        );
        let is_defined = |name: &str| members.iter().any(|member| member.field(name).is_some());
        let name = if is_defined(&given) { given } else { given.chars().map(upper_case).collect() };
        match self.unit.definition(file).field(&name) {
            Some(field) if is_read && field.attributes.invisible => Err(Fault::new(
                Code::Misplaced,
                format!("field {name} is INVISIBLE: it can be searched, but not read"),
            )),
            None if name.is_empty() => {
                Err(Fault::new(Code::Undefined, "the field name variable is null"))
            }
            None if !is_defined(&name) => Err(undefined_field(&name, &members)),
            field => Ok(field.map(|field| field.code)),
        }
    }
}
