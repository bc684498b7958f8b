//! Moving a field's value into an item of any type, as $Field_Image does.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I8X16, I32, I64};
use cranelift_codegen::ir::{InstBuilder, Value};
use m204_compiler::bytecode::TextReg;
use m204_store::Tag;
use m204_values::image::Format;

use super::callbacks;
use super::decimal::MAX_DIGITS;
use super::fractions::{FEW_PLACES, Fraction};
use super::items::Codec;
use super::lowering::Lowering;
use super::text::{Slice, VECTOR};

/// The value that stands for null.
#[derive(Clone, Copy)]
pub(super) enum Null<'a> {
    Constant(&'a [u8]),
    /// Its length, its first vector, and a bit for each byte of it in that vector.
    Variable {
        length: Value,
        bytes: Value,
        mask: Value,
    },
}

impl<'a> Lowering<'a> {
    pub fn null_in(&mut self, register: TextReg) -> Null<'a> {
        if let Some(constant) = self.short_constant(register) {
            return Null::Constant(constant);
        }
        let (Slice { address, length }, one) = (self.text(register), self.constant(1));
        let width = self.constant(VECTOR as i64);
        let count = self.ins().umin(length, width);
        let beyond = self.ins().ishl(one, count);
        let mask = self.ins().isub(beyond, one);
        Null::Variable { length, bytes: self.load(I8X16, address, 0), mask }
    }

    /// The cell of a value, or that of the empty string if the value stands for null.
    pub fn unless_null(&mut self, cell: Value, null: Null<'_>) -> Value {
        if let Null::Constant([]) = null {
            return cell;
        }
        let (text, zero) = (self.text_in(cell), self.constant(0));
        let differences = match null {
            Null::Constant(constant) => self.differences(text, constant),
            Null::Variable { length, bytes, mask } => {
                let ours = self.load(I8X16, text.address, 0);
                let same = self.ins().icmp(IntCC::Equal, ours, bytes);
                let same = self.ins().vhigh_bits(I32, same);
                let same = self.ins().uextend(I64, same);
                let (bytes_differ, lengths_differ) =
                    (self.ins().band_not(mask, same), self.ins().bxor(text.length, length));
                let differs = self.ins().bor(bytes_differ, lengths_differ);
                let needed = self.ins().select(differs, zero, length);
                self.guard_below(needed, VECTOR as i64 + 1);
                differs
            }
        };
        let empty = self.empty_cell();
        self.ins().select(differences, cell, empty)
    }

    /// Stores the value of a cell in an item of the program, guarded to fit.
    pub fn move_value(&mut self, cell: Value, format: &Format, item: Value) {
        if let Some(string) = format.string() {
            let text = self.text_in(cell);
            return self.store_string_item(text, string, format.length(), item);
        }
        let word = self.word_in(cell);
        let from_text = |this: &mut Self| {
            let text = this.text_in(cell);
            let arguments = [this.address_of(format), text.address, text.length, word, item];
            let fits = this.call(callbacks::write_value as *const (), &arguments);
            this.guard(fits);
        };
        let (codec, fraction) = (Codec::of(*format), Fraction::of(*format));
        let Some(most_whole) =
            codec.map_or(Some(Tag::MAX_DIGITS), |codec| codec.digits().checked_sub(codec.places()))
        else {
            return from_text(self);
        };
        let from_word = |this: &mut Self| match (codec, fraction) {
            (Some(codec), _) => this.store_word(codec, word, codec.places(), item),
            (_, Some(kind)) => {
                let (number, negative) = (this.stored_size(word), this.ins().ushr_imm_s(word, 63));
                this.store_fraction(kind, number, negative, item);
            }
            _ => this.store_exponent(word, format.length(), item),
        };
        let any_number = |this: &mut Self| {
            let has_digits = this.has_digits(word, most_whole);
            this.expect(&[has_digits], from_word, from_text);
        };
        let Some(kind) = fraction else { return any_number(self) };
        let amount = |this: &mut Self| {
            let digits = this.stored_digits(word, FEW_PLACES, MAX_DIGITS);
            let (size, places) =
                (this.nibbles_to_int(digits.nibbles, MAX_DIGITS), this.constant(FEW_PLACES.into()));
            this.store_fraction(kind, (size, places), digits.negative, item);
        };
        let conditions = self.is_scaled(word, FEW_PLACES);
        self.expect(&conditions, amount, any_number);
    }
}
