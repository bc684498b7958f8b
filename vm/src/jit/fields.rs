//! The values of fields, inline: read into registers, or put into an unload's record.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{InstBuilder, Value};
use m204_compiler::bytecode::{CursorId, FieldId, FieldUse, IntReg, Op, Program};
use m204_library::unload::{Layout, OutputRecord, PutStatus};
use m204_store::{FieldCode, Tag};
use m204_values::image::StringFormat;
use m204_values::text::MAX_LENGTH;

use super::items::Codec;
use super::lowering::{Lowering, UNCHANGING};
use super::record::{Body, Run};

impl Lowering<'_> {
    pub fn field_op(&mut self, op: &Op) -> Option<()> {
        match *op {
            Op::FieldCount { dst, cursor, field } => {
                let (_, run) = self.run_of(cursor, field)?;
                self.set(dst, run.count);
            }
            Op::HasOccurrence { dst, cursor, field, occurrence } => {
                let ((_, run), index) =
                    (self.run_of(cursor, field)?, self.occurrence_index(occurrence));
                let is_there = self.is_in(run, index);
                let is_there = self.ins().uextend(I64, is_there);
                self.set(dst, is_there);
            }
            Op::FieldValue { dst, cursor, field, occurrence } => {
                let cell = self.field_cell(cursor, field, occurrence)?;
                let (text, target) = (self.text_in(cell), self.text_address(dst));
                self.move_text(text, MAX_LENGTH, target);
            }
            Op::FieldNumber { dst, cursor, field, occurrence } => {
                let cell = self.field_cell(cursor, field, occurrence)?;
                let word = self.word_in(cell);
                let number = self.stored_float(word);
                self.set(dst, number);
            }
            _ => return None,
        }
        Some(())
    }

    /// The cell of a field's value, or if that is missing, one of the empty string.
    pub fn field_cell(
        &mut self,
        cursor: CursorId,
        field: FieldId,
        occurrence: IntReg,
    ) -> Option<Value> {
        let ((body, run), index) = (self.run_of(cursor, field)?, self.occurrence_index(occurrence));
        let is_there = self.is_in(run, index);
        Some(self.choose(I64, is_there, |this| this.cell_in(body, run, index), Self::empty_cell))
    }

    /// PUT of a field. The fast path needs a value that suits its format, and no gap in the output record.
    pub fn put_op(&mut self, op: &Op) -> Option<()> {
        let Op::PutField { dst, put, cursor, field, occurrence } = *op else { return None };
        let put = self.program.puts[put.index()];
        let stream = Some(put.stream).filter(|&stream| usize::from(stream) < self.stream_count)?;
        let (size, form) = match put.layout {
            Layout::String {
                length: Some(length @ 1..),
                right_justified: false,
                pad,
                skipped: 0,
                ..
            } => (
                length.into(),
                Form::Text(StringFormat {
                    length: length.try_into().ok()?,
                    places: None,
                    pad,
                    right_justified: false,
                    strip: false,
                }),
            ),
            Layout::Number { format, scale } => {
                let codec = Codec::of(format)?;
                let places = codec
                    .places()
                    .checked_add_signed(scale)
                    .filter(|&places| places <= codec.digits().min(Tag::MAX_DIGITS))?;
                (format.length(), Form::Number(codec, places))
            }
            Layout::String { .. } => return None,
        };
        let ((body, run), index) = (self.run_of(cursor, field)?, self.occurrence_index(occurrence));
        let is_there = self.is_in(run, index);
        self.guard(is_there);
        let (streams, cell) = (self.bases.streams, self.cell_in(body, run, index));
        let output = self.ins().load(I64, UNCHANGING, streams, 8 * i32::from(stream));
        let [start, length] = [OutputRecord::CURSOR_OFFSET, OutputRecord::LENGTH_OFFSET]
            .map(|offset| self.load(I64, output, offset));
        let is_at_end = self.ins().icmp(IntCC::Equal, start, length);
        self.guard(is_at_end);
        self.guard_below(start, (OutputRecord::CAPACITY - size) as i64);
        let place = self.ins().iadd(output, start);
        let place = self.ins().iadd_imm_s(place, OutputRecord::BYTES_OFFSET as i64);
        self.put_value(cell, form, place);
        let (end, done) =
            (self.ins().iadd_imm_s(start, size as i64), self.constant(PutStatus::Done as i64));
        [OutputRecord::CURSOR_OFFSET, OutputRecord::LENGTH_OFFSET]
            .into_iter()
            .for_each(|offset| self.store(end, output, offset));
        self.set(dst, done);
        Some(())
    }

    fn put_value(&mut self, cell: Value, form: Form, place: Value) {
        match form {
            Form::Text(format) => {
                let text = self.text_in(cell);
                self.guard_below(text.length, i64::from(format.length) + 1);
                self.store_string_item(text, format, format.length.into(), place);
            }
            Form::Number(codec, places) => {
                let word = self.word_in(cell);
                let tag = self.ins().ushr_imm_s(word, 56);
                self.guard(tag);
                let has_digits = self.has_digits(word, codec.digits() - places);
                self.guard(has_digits);
                self.store_word(codec, word, places, place);
            }
        }
    }

    fn run_of(&mut self, cursor: CursorId, field: FieldId) -> Option<(Body, Run)> {
        let (body, runs) = self.runs(cursor, [code_of(self.program, cursor, field)?]);
        Some((body, runs[0]))
    }
}

/// The code that a field has in every file of a cursor.
pub(super) fn code_of(program: &Program, cursor: CursorId, field: FieldId) -> Option<FieldCode> {
    let FieldUse::Known { codes, .. } = &program.fields[field.index()] else { return None };
    let mut codes =
        program.members_of(cursor).iter().map(|&file| codes.get(file).copied().flatten());
    codes.next()?.filter(|&first| codes.all(|code| code == Some(first)))
}

#[derive(Clone, Copy)]
enum Form {
    Text(StringFormat),
    /// With how many of the value's decimals the item takes.
    Number(Codec, u8),
}
