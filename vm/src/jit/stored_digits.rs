//! The number in the word that ends in a stored value's [`Tag`].

use cranelift_codegen::ir::types::F64;
use cranelift_codegen::ir::{InstBuilder, Value};
use m204_store::Tag;
use m204_values::number::EXACT_POWERS;

use super::decimal::{Digits, MAX_DIGITS, WORD_DIGITS};
use super::lowering::Lowering;

const _: () = assert!(Tag::NEGATIVE == 0x80 && Tag::WIDTH_MASK == 7 && Tag::WHOLE_SHIFT == 3);

impl Lowering<'_> {
    /// Whether the word has the number, with at most `most` digits before the point.
    pub fn has_digits(&mut self, word: Value, most: u8) -> Value {
        let bits = self.whole_bits(word);
        self.is_under(bits, 4 * i64::from(most.min(Tag::MAX_DIGITS)) + 1)
    }

    /// The number cut to `places`, which then has at most `count` digits. It may be a negative zero.
    pub fn stored_digits(&mut self, word: Value, places: u8, count: u8) -> Digits {
        let (on_top, whole_bits) = (self.digits_on_top(word), self.whole_bits(word));
        let (zero, negative) = (self.constant(0), self.ins().ushr_imm_s(word, 63));
        let excess = |this: &mut Self, width: i64| {
            let room = this.constant(width - 4 * i64::from(places));
            this.ins().isub(room, whole_bits)
        };
        let (nibbles, upper) = if count.min(Tag::MAX_DIGITS + places) > WORD_DIGITS {
            let (both, excess) = (self.ins().iconcat(zero, on_top), excess(self, 128));
            let both = self.ins().ushr(both, excess);
            self.ins().isplit(both)
        } else {
            // With no digits to keep, one shift would be of the whole word, and would do nothing.
            let first = i64::from(places == 0);
            let (digits, excess) = (self.ins().ushr_imm_s(on_top, first), excess(self, 64 - first));
            (self.ins().ushr(digits, excess), zero)
        };
        Digits { nibbles, upper, negative }
    }

    /// The number as a scaled integer, guarded to be one with these places.
    pub fn stored_units(&mut self, word: Value, places: u8) -> Value {
        for holds in self.is_scaled(word, places) {
            self.guard(holds);
        }
        let digits = self.stored_digits(word, places, MAX_DIGITS);
        self.digits_to_int(digits, MAX_DIGITS)
    }

    /// The two conditions for the number to be a scaled integer with these places.
    pub fn is_scaled(&mut self, word: Value, places: u8) -> [Value; 2] {
        let (on_top, whole_bits) = (self.digits_on_top(word), self.whole_bits(word));
        let after_places = self.ins().ishl_imm_s(on_top, 4 * i64::from(places));
        let dropped = self.ins().ishl(after_places, whole_bits);
        [self.has_digits(word, MAX_DIGITS - places), self.is_under(dropped, 1)]
    }

    /// The number as a float, guarded to be there.
    pub fn stored_float(&mut self, word: Value) -> Value {
        let is_there = self.has_digits(word, Tag::MAX_DIGITS);
        self.guard(is_there);
        let (size, places) = self.stored_size(word);
        let (negative, table) =
            (self.ins().ushr_imm_s(word, 63), self.address_of(EXACT_POWERS.as_ptr()));
        let (units, entry) = (self.with_sign(size, negative), self.entry(table, places, 8));
        let (units, unit) = (self.unscale(units, 0), self.load(F64, entry, 0));
        self.ins().fdiv(units, unit)
    }

    /// The size of the number in units of `10^-places`, and those places. A float holds it exactly.
    pub fn stored_size(&mut self, word: Value) -> (Value, Value) {
        let (on_top, whole_bits) = (self.digits_on_top(word), self.whole_bits(word));
        let (all, whole) =
            (self.constant(WORD_DIGITS.into()), self.ins().ushr_imm_s(whole_bits, 2));
        (self.nibbles_to_int(on_top, WORD_DIGITS), self.ins().isub(all, whole))
    }

    /// Four times the count of the digits before the point.
    pub fn whole_bits(&mut self, word: Value) -> Value {
        let shifted = self.ins().rotr_imm_s(word, 56 + i64::from(Tag::WHOLE_SHIFT) - 2);
        self.ins().band_imm_s(shifted, i64::from(Tag::WHOLE_MASK) << 2)
    }

    /// The digits from the top nibble down, without the tag or the foreign bytes below them.
    pub fn digits_on_top(&mut self, word: Value) -> Value {
        // A shift takes only the low six bits of its count, which are eight times the width in the tag.
        let digits = self.ins().rotr_imm_s(word, 56);
        let (width, all) = (self.ins().ishl_imm_s(digits, 3), self.constant(-1));
        let foreign = self.ins().ushr(all, width);
        self.ins().band_not(digits, foreign)
    }
}
