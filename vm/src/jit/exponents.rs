//! A stored number into an EFORMAT item, inline: [`m204_values::s390::eformat`] without a branch.

use std::mem::offset_of;

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I8X16, I64X2};
use cranelift_codegen::ir::{InstBuilder, Value};
use m204_values::ebcdic::{BLANK, MINUS, POINT, ZERO};
use m204_values::s390::eformat::spell_exponent;

use super::lowering::Lowering;
use super::memory::LITTLE;
use super::text::{SHORT, VECTOR};

/// The length of `-1.2345678901234E-14`. An item so long has room for every stored number.
const LONGEST: usize = 20;
/// The exponent of the first of [`SUFFIXES`].
const LOWEST: i32 = -16;

/// An E and its exponent. The bytes are XORed with blanks, so that zeros pad them.
#[derive(Clone, Copy)]
#[repr(C)]
struct Suffix {
    bytes: u32,
    length: u32,
}

static SUFFIXES: [Suffix; 32] = {
    let (mut table, mut at) = ([Suffix { bytes: 0, length: 0 }; 32], 0);
    while at < table.len() {
        let (bytes, length) = spell_exponent(LOWEST + at as i32);
        let bytes = u32::from_le_bytes(bytes) ^ u32::from_le_bytes([BLANK; 4]);
        table[at] = Suffix { bytes, length: length as u32 };
        at += 1;
    }
    table
};

impl Lowering<'_> {
    /// Stores the number of a value's `word`, which has one, guarded to fit.
    pub fn store_exponent(&mut self, word: Value, size: usize, item: Value) {
        let (on_top, whole_bits) = (self.digits_on_top(word), self.whole_bits(word));
        let zeros = self.ins().clz(on_top);
        let zeros = self.ins().band_imm_s(zeros, 60);
        let mut digits = self.ins().ishl(on_top, zeros);
        // Zero is 0E0, with one digit before the point and no sign.
        let (bits, one_digit) = (self.ins().isub(whole_bits, zeros), self.constant(4));
        let (bits, minus) =
            (self.ins().select(on_top, bits, one_digit), self.ins().ushr_imm_s(word, 63));
        let negative = self.ins().select(on_top, minus, on_top);
        let first = self.address_of(&SUFFIXES[(-1 - LOWEST) as usize]);
        let mut suffix = self.entry(first, bits, size_of::<Suffix>() / 4);
        if size < LONGEST {
            let taken = self.load_little(suffix, offset_of!(Suffix, length), 4);
            let (taken, all) = (self.ins().iadd(taken, negative), self.constant(size as i64 - 1));
            let room = self.ins().isub(all, taken);
            let (rounded, carry) = self.round_nibbles(digits, room);
            digits = rounded;
            suffix = self.entry(suffix, carry, size_of::<Suffix>());
        }

        // A zero digit holds the place of the point, and another that of the sign.
        let lead = self.ins().band_imm_s(digits, 0xF << 60);
        let rest = self.ins().bxor(digits, lead);
        let rest = self.ins().ushr_imm_s(rest, 4);
        let (spaced, sign_bits) = (self.ins().bor(lead, rest), self.ins().ishl_imm_s(negative, 2));
        let spaced = self.ins().ushr(spaced, sign_bits);
        let unused = self.ins().bor_imm_s(spaced, i64::MIN);
        let unused = self.ins().ctz(unused);
        let (unused, all) = (self.ins().ushr_imm_s(unused, 2), self.constant(VECTOR as i64));
        let end = self.ins().isub(all, unused);
        if size < LONGEST {
            let length = self.load_little(suffix, offset_of!(Suffix, length), 4);
            let length = self.ins().iadd(end, length);
            self.guard_below(length, size as i64 + 1);
        }
        let body = self.punctuated(spaced, negative);
        let suffix = self.load_little(suffix, offset_of!(Suffix, bytes), 4);
        self.store_joined(body, end, suffix, size, item);
    }

    /// The first `count` digits, but at least one, with a half rounded up; and 1 if that has carried out of
    /// the first, else 0.
    fn round_nibbles(&mut self, digits: Value, count: Value) -> (Value, Value) {
        const SIXES: i64 = 0x0666_6666_6666_6666;
        let [one, most, five, kept] =
            [1, 14, 5 << 56, i64::MIN >> 3].map(|value| self.constant(value));
        let count = self.ins().smax(count, one);
        let count = self.ins().smin(count, most);
        let bits = self.ins().ishl_imm_s(count, 2);
        let (half, kept) = (self.ins().ushr(five, bits), self.ins().sshr(kept, bits));
        // With 6 added, a nibble carries as a digit would. Those that have not carried give the 6 back.
        let digits = self.ins().ushr_imm_s(digits, 4);
        let raised = self.ins().iadd_imm_s(digits, SIXES);
        let (sum, uncarried) = (self.ins().iadd(raised, half), self.ins().bxor(raised, half));
        let (carries, lowest_bits) =
            (self.ins().bxor(sum, uncarried), self.constant(0x1111_1111_1111_1110));
        let quiet = self.ins().band_not(lowest_bits, carries);
        let quiet = self.ins().ushr_imm_s(quiet, 4);
        let sixes = self.ins().imul_imm_s(quiet, 6);
        let sum = self.ins().isub(sum, sixes);
        let sum = self.ins().band(sum, kept);
        let (carry, on_top) = (self.ins().ushr_imm_s(sum, 60), self.ins().ishl_imm_s(sum, 4));
        (self.ins().select(carry, sum, on_top), carry)
    }

    /// The digits as characters, with the point and any sign in place of their zeros.
    fn punctuated(&mut self, nibbles: Value, negative: Value) -> Value {
        let [signed, unsigned] = [[MINUS ^ ZERO, 0, POINT ^ ZERO, 0], [0, POINT ^ ZERO, 0, 0]]
            .map(|changes| self.constant(u32::from_le_bytes(changes).into()));
        let changes = self.ins().select(negative, signed, unsigned);
        let (changes, characters) =
            (self.ins().scalar_to_vector(I64X2, changes), self.characters(nibbles));
        let body = self.ins().bxor(characters, changes);
        self.ins().bitcast(I8X16, LITTLE, body)
    }

    /// Stores the bytes of `body` before `end`, then the suffix, and then blanks.
    fn store_joined(&mut self, body: Value, end: Value, suffix: Value, size: usize, item: Value) {
        if size > SHORT {
            self.fill(BLANK, item, SHORT.min(size - VECTOR), size);
        }
        let suffix = self.ins().scalar_to_vector(I64X2, suffix);
        let (suffix, blanks) =
            (self.ins().bitcast(I8X16, LITTLE, suffix), self.splat_constant(BLANK));
        let end = self.splat_byte(end);
        for offset in (0..size.min(SHORT)).step_by(VECTOR) {
            let positions = self.positions_from(offset);
            let in_suffix = self.ins().isub(positions, end);
            let bytes = self.ins().swizzle(suffix, in_suffix);
            let mut bytes = self.ins().bxor(bytes, blanks);
            if offset == 0 {
                let is_body = self.ins().icmp(IntCC::SignedLessThan, positions, end);
                bytes = self.ins().bitselect(is_body, body, bytes);
            }
            self.store_vector(bytes, item, offset, (size - offset).min(VECTOR));
        }
    }
}
