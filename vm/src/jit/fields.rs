//! The values of fields, inline: read into registers, or put into an unload's record.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{F64, I64};
use cranelift_codegen::ir::{InstBuilder, Value};
use m204_compiler::bytecode::{CursorId, FieldId, FieldUse, IntReg, Op};
use m204_library::unload::{Layout, OutputRecord, PutStatus};
use m204_store::{FieldCode, Tag};
use m204_values::image::StringFormat;
use m204_values::number::EXACT_POWERS;

use super::decimal::Digits;
use super::items::Codec;
use super::lowering::{Lowering, UNCHANGING};
use super::record::Slot;
use super::text::{SHORT, Slice};

impl Lowering<'_> {
    pub fn field_op(&mut self, op: &Op) -> Option<()> {
        match *op {
            Op::FieldCount { dst, cursor, field } => {
                let (code, first) = (self.code_of(cursor, field)?, self.constant(0));
                let mut directory = self.directory(cursor);
                let slot = self.slot_of(&mut directory, code, first);
                let size = self.ins().isub(slot.end, slot.offset);
                let count = self.ins().ushr(size, slot.width.shift);
                self.set(dst, count);
            }
            Op::HasOccurrence { dst, cursor, field, occurrence } => {
                let (_, _, is_there) = self.look_up(cursor, field, occurrence)?;
                let is_there = self.ins().uextend(I64, is_there);
                self.set(dst, is_there);
            }
            Op::FieldValue { dst, cursor, field, occurrence } => {
                let (record, slot, is_there) = self.look_up(cursor, field, occurrence)?;
                let address = self.text_address(dst);
                let copy = |this: &mut Self| {
                    let (text, _) = this.value_in(record, slot);
                    this.guard_short(text.length);
                    this.copy_text(text.address, address, SHORT);
                    text.length
                };
                let length = self.choose(I64, is_there, copy, |this| this.constant(0));
                self.set_length(address, length);
            }
            Op::FieldNumber { dst, cursor, field, occurrence } => {
                let (record, slot, is_there) = self.look_up(cursor, field, occurrence)?;
                let read = |this: &mut Self| {
                    let (_, word) = this.value_in(record, slot);
                    this.recognized_number(word)
                };
                let number = self.choose(F64, is_there, read, |this| this.ins().f64const(0.0));
                self.set(dst, number);
            }
            _ => return None,
        }
        Some(())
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
        let (record, slot, is_there) = self.look_up(cursor, field, occurrence)?;
        self.guard(is_there);
        let (streams, value) = (self.bases.streams, self.value_in(record, slot));
        let output = self.ins().load(I64, UNCHANGING, streams, 8 * i32::from(stream));
        let [start, length] = [OutputRecord::CURSOR_OFFSET, OutputRecord::LENGTH_OFFSET]
            .map(|offset| self.load(I64, output, offset));
        let is_at_end = self.ins().icmp(IntCC::Equal, start, length);
        self.guard(is_at_end);
        self.guard_below(start, (OutputRecord::CAPACITY - size) as i64);
        let place = self.ins().iadd(output, start);
        let place = self.ins().iadd_imm_s(place, OutputRecord::BYTES_OFFSET as i64);
        self.put_value(value, form, place);
        let (end, done) =
            (self.ins().iadd_imm_s(start, size as i64), self.constant(PutStatus::Done as i64));
        [OutputRecord::CURSOR_OFFSET, OutputRecord::LENGTH_OFFSET]
            .into_iter()
            .for_each(|offset| self.store(end, output, offset));
        self.set(dst, done);
        Some(())
    }

    fn put_value(&mut self, (text, word): (Slice, Value), form: Form, place: Value) {
        match form {
            Form::Text(format) => {
                self.guard_below(text.length, i64::from(format.length) + 1);
                self.store_string_item(text, format, place);
            }
            Form::Number(codec, places) => {
                let tag = self.ins().ushr_imm_s(word, 56);
                self.guard(tag);
                let digits = self.recognized_digits(word, codec.digits(), places);
                self.store_digits(codec, digits, place);
            }
        }
    }

    /// The code that a field has in every file of a cursor.
    fn code_of(&self, cursor: CursorId, field: FieldId) -> Option<FieldCode> {
        let FieldUse::Known { codes, .. } = &self.program.fields[field.index()] else {
            return None;
        };
        let mut codes =
            self.program.members_of(cursor).iter().map(|&file| codes.get(file).copied().flatten());
        codes.next()?.filter(|&first| codes.all(|code| code == Some(first)))
    }

    /// The record, the occurrence's slot, and whether it is there.
    fn look_up(
        &mut self,
        cursor: CursorId,
        field: FieldId,
        occurrence: IntReg,
    ) -> Option<(Value, Slot, Value)> {
        let code = self.code_of(cursor, field)?;
        let (index, mut directory) = (self.occurrence_index(occurrence), self.directory(cursor));
        let slot = self.slot_of(&mut directory, code, index);
        Some((
            directory.record,
            slot,
            self.ins().icmp(IntCC::UnsignedLessThan, slot.offset, slot.end),
        ))
    }

    /// The number in the word that ends in a value's [`Tag`], guarded to be there.
    fn recognized_number(&mut self, word: Value) -> Value {
        let tag = self.ins().ushr_imm_s(word, 56);
        let whole = self.ins().ushr_imm_s(tag, i64::from(Tag::WHOLE_SHIFT));
        let (whole, width) = (
            self.ins().band_imm_s(whole, i64::from(Tag::WHOLE_MASK)),
            self.ins().band_imm_s(tag, i64::from(Tag::WIDTH_MASK)),
        );
        let count = self.ins().iadd(width, width);
        let places = self.ins().isub(count, whole);
        self.guard_below(places, i64::from(Tag::MAX_DIGITS) + 1);

        let (bits, room, digits) = (
            self.ins().imul_imm_s(width, 8),
            self.constant(56),
            self.ins().band_imm_s(word, (1 << 56) - 1),
        );
        let foreign = self.ins().isub(room, bits);
        let digits = Digits {
            nibbles: self.ins().ushr(digits, foreign),
            negative: self.ins().ushr_imm_s(word, 63),
        };
        let units = self.digits_to_int(digits, Tag::MAX_DIGITS);
        let (table, offset) =
            (self.address_of(EXACT_POWERS.as_ptr()), self.ins().imul_imm_s(places, 8));
        let entry = self.ins().iadd(table, offset);
        let (units, unit) = (self.unscale(units, 0), self.load(F64, entry, 0));
        self.ins().fdiv(units, unit)
    }
}

#[derive(Clone, Copy)]
enum Form {
    Text(StringFormat),
    /// With how many of the value's decimals the item takes.
    Number(Codec, u8),
}
