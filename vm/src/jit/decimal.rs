//! Packed and zoned decimal without loops or branches: all the digits are worked on at once, as the
//! nibbles of a word. An item may be wider, but a number that is read has at most 15 digits.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I8X16, I64, I64X2};
use cranelift_codegen::ir::{InstBuilder, Value};
use m204_values::s390::{SIGN_MINUS, SIGN_NONE, SIGN_PLUS};

use super::lowering::Lowering;
use super::memory::LITTLE;

/// The most digits that fit a word together with a sign.
pub(super) const MAX_DIGITS: u8 = 15;

pub(super) const WORD_DIGITS: u8 = 16;

const ZONES: i64 = 0xF0F0_F0F0_F0F0_F0F0_u64 as i64;

/// The lower half of each lane, for lanes of 8, 16, 32 and 64 bits.
const LOW_HALVES: [i64; 4] =
    [0x0F0F_0F0F_0F0F_0F0F, 0x00FF_00FF_00FF_00FF, 0x0000_FFFF_0000_FFFF, 0xFFFF_FFFF];

/// A decimal number in registers.
#[derive(Clone, Copy)]
pub(super) struct Digits {
    /// A digit to a nibble, the units lowest.
    pub nibbles: Value,
    /// The digits above those, which only a stored value with many places has.
    pub upper: Value,
    /// 1 or 0. A zero that has been read may be negative; one to be stored is not.
    pub negative: Value,
}

impl Lowering<'_> {
    /// Guards that the item's bytes are valid.
    pub fn load_packed(&mut self, address: Value, length: usize) -> Digits {
        let mut parts = words(length);
        let (offset, size) = parts.next().expect("an item has at least one byte");
        for (offset, size) in parts {
            let higher = self.load_little(address, offset, size);
            self.guard_below(higher, 1);
        }
        let packed = self.load_big(address, offset, size, false);
        let (nibbles, sign) =
            (self.ins().ushr_imm_s(packed, 4), self.ins().band_imm_s(packed, 0xF));
        self.validated(nibbles, sign)
    }

    pub fn store_packed(&mut self, digits: Digits, signed: bool, address: Value, length: usize) {
        let mut low = self.sign_nibble(digits, signed);
        for ((offset, size), nibbles) in words(length).zip([digits.nibbles, digits.upper]) {
            let shifted = self.ins().ishl_imm_s(nibbles, 4);
            let packed = self.ins().bor(shifted, low);
            self.store_big(packed, address, offset, size);
            low = self.ins().ushr_imm_s(nibbles, 60);
        }
    }

    /// Guards that the item's bytes are valid.
    pub fn load_zoned(&mut self, address: Value, length: usize) -> Digits {
        let (mut nibbles, mut sign) = (self.constant(0), None);
        for (word, (offset, size)) in words(length).enumerate() {
            let bytes = self.load_big(address, offset, size, false);
            let mut zones = ZONES & (u64::MAX >> (64 - 8 * size)) as i64;
            if word == 0 {
                zones &= !0xF0;
                let zone = self.ins().ushr_imm_s(bytes, 4);
                sign = Some(self.ins().band_imm_s(zone, 0xF));
            }
            // The places of the digits after the fifteenth must hold zeros.
            let zeros = [0, 0xF << 56].get(word).copied().unwrap_or(LOW_HALVES[0]);
            let found = self.ins().band_imm_s(bytes, zones | zeros);
            let has_zones = self.ins().icmp_imm_s(IntCC::Equal, found, zones);
            self.guard(has_zones);
            if word >= 2 {
                continue;
            }
            let digits = self.ins().band_imm_s(bytes, LOW_HALVES[0]);
            let gathered = self.gather(digits, 0);
            let placed = self.ins().ishl_imm_s(gathered, 32 * word as i64);
            nibbles = self.ins().bor(nibbles, placed);
        }
        self.validated(nibbles, sign.expect("an item has at least one byte"))
    }

    pub fn store_zoned(&mut self, digits: Digits, signed: bool, address: Value, length: usize) {
        let [low, high] = [digits.nibbles, digits.upper].map(|nibbles| self.characters(nibbles));
        for (word, (offset, size)) in words(length).enumerate() {
            let mut bytes = self.ins().extractlane([low, high][word / 2], 1 - word as u8 % 2);
            if word == 0 {
                let sign = self.sign_nibble(digits, signed);
                let change = self.ins().bxor_imm_s(sign, 0xF);
                let change = self.ins().ishl_imm_s(change, 60);
                bytes = self.ins().bxor(bytes, change);
            }
            let bytes = self.ins().ushr_imm_s(bytes, 64 - 8 * size as i64);
            self.store_little(bytes, address, offset, size);
        }
    }

    /// The 16 digits of a word as EBCDIC characters, in two lanes.
    pub fn characters(&mut self, nibbles: Value) -> Value {
        const INTERLEAVED: [u8; 16] = [0, 16, 1, 17, 2, 18, 3, 19, 4, 20, 5, 21, 6, 22, 7, 23];
        let bytes = self.ins().bswap(nibbles);
        let second = self.ins().scalar_to_vector(I64X2, bytes);
        let first = self.ins().ushr_imm_s(second, 4);
        let [first, second] = [first, second].map(|lanes| self.ins().bitcast(I8X16, LITTLE, lanes));
        let order = self.builder.func.dfg.immediates.push(INTERLEAVED[..].into());
        let (digits, zones) = (self.ins().shuffle(first, second, order), self.splat_constant(0xF0));
        let characters = self.ins().bor(digits, zones);
        self.ins().bitcast(I64X2, LITTLE, characters)
    }

    /// The integer that `count` digits stand for.
    pub fn digits_to_int(&mut self, digits: Digits, count: u8) -> Value {
        let size = self.nibbles_to_int(digits.nibbles, count);
        let value = self.with_sign(size, digits.negative);
        self.digits_of.insert(value, digits);
        value
    }

    pub fn with_sign(&mut self, size: Value, negative: Value) -> Value {
        let negated = self.ins().ineg(size);
        self.ins().select(negative, negated, size)
    }

    pub fn nibbles_to_int(&mut self, mut value: Value, count: u8) -> Value {
        // In each lane the upper half counts as 16^n where it should as 10^n: take off the excess.
        for level in (0..4).take_while(|level| count > 1 << level) {
            let (width, digits_per_half) = (4 << level, 1 << level);
            // A rotation, unlike a shift, leaves its operand alone on x86.
            let upper = self.ins().rotr_imm_s(value, width);
            let upper = self.ins().band_imm_s(upper, LOW_HALVES[level]);
            let excess = self.ins().imul_imm_s(upper, (1 << width) - 10_i64.pow(digits_per_half));
            value = self.ins().isub(value, excess);
        }
        value
    }

    /// The digits of an integer that is known to have at most 15.
    pub fn int_to_digits(&mut self, value: Value) -> Digits {
        const EIGHT_DIGITS: i64 = 100_000_000;
        let ((least, most), upper) = (self.bounds(value), self.constant(0));
        let (size, negative) = match least {
            0.. => (value, upper),
            _ => (self.ins().iabs(value), self.ins().ushr_imm_s(value, 63)),
        };
        let most = most.max(-least) as i64;
        if most < EIGHT_DIGITS {
            return Digits { nibbles: self.eight_digits(size, most), upper, negative };
        }
        let high = self.quotient(size, EIGHT_DIGITS, most);
        let taken = self.ins().imul_imm_s(high, EIGHT_DIGITS);
        let low = self.ins().isub(size, taken);
        let (high, low) = (
            self.eight_digits(high, most / EIGHT_DIGITS),
            self.eight_digits(low, EIGHT_DIGITS - 1),
        );
        let high = self.ins().ishl_imm_s(high, 32);
        Digits { nibbles: self.ins().bor(high, low), upper, negative }
    }

    /// The nibbles of a number that is at most `most`, which has at most eight digits.
    fn eight_digits(&mut self, mut value: Value, most: i64) -> Value {
        // Each step divides every lane by multiplying, and moves the quotient into a lane of its own.
        const STEPS: [(i64, i64, i64, i64); 3] = [
            (109_951_163, 40, 0x3FFF, (1 << 32) - 10_000),
            (10_486, 20, 0x0000_007F_0000_007F, (1 << 16) - 100),
            (103, 10, 0x000F_000F_000F_000F, (1 << 4) - 10),
        ];
        let needless = [10_000, 100, 10].iter().filter(|&&divisor| most < divisor).count();
        for &(reciprocal, shift, mask, promotion) in &STEPS[needless..] {
            let quotients = self.ins().imul_imm_s(value, reciprocal);
            let quotients = self.ins().ushr_imm_s(quotients, shift);
            let quotients = self.ins().band_imm_s(quotients, mask);
            let promoted = self.ins().imul_imm_s(quotients, promotion);
            value = self.ins().iadd(value, promoted);
        }
        if needless < 2 { self.gather(value, 1) } else { value }
    }

    /// Closes up lanes whose upper halves are empty, from the lanes of `LOW_HALVES[first]` on.
    fn gather(&mut self, value: Value, first: usize) -> Value {
        (first..3).fold(value, |value, level| {
            let moved = self.ins().ushr_imm_s(value, 4 << level);
            let both = self.ins().bor(value, moved);
            self.ins().band_imm_s(both, LOW_HALVES[level + 1])
        })
    }

    fn validated(&mut self, nibbles: Value, sign: Value) -> Digits {
        /// Bit *n* is set if *n* is a minus sign.
        const MINUS_SIGNS: i64 = 1 << 0xB | 1 << 0xD;
        // Adding 6 to a nibble carries exactly when it is no digit.
        let sum = self.ins().iadd_imm_s(nibbles, 0x0666_6666_6666_6666);
        let changed = self.ins().bxor(sum, nibbles);
        let carries = self.ins().band_imm_s(changed, 0x1111_1111_1111_1110);
        let are_digits = self.ins().icmp_imm_s(IntCC::Equal, carries, 0);
        self.guard(are_digits);
        let is_sign = self.ins().icmp_imm_s(IntCC::UnsignedGreaterThan, sign, 9);
        self.guard(is_sign);
        let minus_signs = self.constant(MINUS_SIGNS);
        let negative = self.ins().ushr(minus_signs, sign);
        Digits { nibbles, upper: self.constant(0), negative: self.ins().band_imm_s(negative, 1) }
    }

    fn sign_nibble(&mut self, digits: Digits, signed: bool) -> Value {
        const _: () = assert!(SIGN_MINUS == SIGN_PLUS + 1);
        if signed {
            self.ins().iadd_imm_s(digits.negative, i64::from(SIGN_PLUS))
        } else {
            self.ins().iconst(I64, i64::from(SIGN_NONE))
        }
    }
}

/// The offset and size of each run of up to 8 bytes, from the right.
fn words(length: usize) -> impl Iterator<Item = (usize, usize)> {
    (1..=length).rev().step_by(8).map(|end| (end.saturating_sub(8), end.min(8)))
}
