//! Items that hold binary fractions, inline: FLOAT, and BINARY with BP.
//!
//! This is [`m204_values::s390::fraction`] and the codecs on top of it, for numbers of at most 16 digits.

use std::mem::offset_of;

use cranelift_codegen::ir::types::{F64, I64};
use cranelift_codegen::ir::{InstBuilder, MemFlagsData, Value};
use m204_compiler::bytecode::FloatReg;
use m204_values::image::Format;
use m204_values::number::power_of_two;
use m204_values::s390::binary;
use m204_values::s390::fraction::{RECIPROCALS, Reciprocal};

use super::lowering::Lowering;
use super::numbers::DecimalDigits;
use super::scaled_int::power_of_ten;

const FRACTION_BITS: i64 = 56;
/// With no more places, one word of the reciprocal is enough. Its error is less than one of the seven
/// bits that a float drops, and the true fraction is a multiple of 1/125.
pub(super) const FEW_PLACES: u8 = 3;
/// The digits that are dropped from 15 to leave the six of a short float.
const SHORT_EXCESS: f64 = 1e9;

#[derive(Clone, Copy)]
pub(super) enum Fraction {
    Float { length: usize },
    Fixed { length: u8, signed: bool, bits: u8 },
}

impl Fraction {
    pub fn of(format: Format) -> Option<Self> {
        match format {
            Format::Float { length } => Some(Self::Float { length: length.into() }),
            Format::Binary { length, signed, fraction_bits: bits @ 1.. } => {
                Some(Self::Fixed { length, signed, bits })
            }
            _ => None,
        }
    }
}

impl Lowering<'_> {
    /// Stores a scaled integer, guarded to fit.
    pub fn store_scaled_fraction(&mut self, kind: Fraction, units: Value, places: u8, item: Value) {
        let (size, negative) = (self.ins().iabs(units), self.ins().ushr_imm_s(units, 63));
        let places = self.constant(places.into());
        self.store_fraction(kind, (size, places), negative, item);
    }

    /// Stores the 15-digit value of a float, guarded to fit.
    pub fn store_float_fraction(&mut self, kind: Fraction, register: FloatReg, item: Value) {
        let value = self.float(register);
        let DecimalDigits { digits, places, .. } = self.digits_of_float(value);
        let (size, bits) = (
            self.ins().fcvt_to_sint(I64, digits),
            self.ins().bitcast(I64, MemFlagsData::new(), value),
        );
        let negative = self.ins().ushr_imm_s(bits, 63);
        self.store_fraction(kind, (size, places), negative, item);
    }

    /// Stores `size * 10^-places`, guarded to fit.
    pub fn store_fraction(
        &mut self,
        kind: Fraction,
        (size, places): (Value, Value),
        negative: Value,
        item: Value,
    ) {
        match kind {
            Fraction::Float { length } => {
                let (significand, scale) = self.significand(size, places);
                let long = self.hex_float(significand, scale, length == 4);
                let sign = self.ins().ishl_imm_s(negative, 63);
                let long = self.ins().bor(long, sign);
                let long = self.ins().select(size, long, size);
                let bytes = self.ins().bswap(long);
                self.store_little(bytes, item, 0, length.min(8));
                let zero = self.constant(0);
                self.store_little(zero, item, 8, length.saturating_sub(8));
            }
            Fraction::Fixed { length, signed, bits } => {
                let units = self.binary_units(size, places, bits);
                let units = self.with_sign(units, negative);
                self.guard_within(units, binary::range(length, signed));
                self.store_big(units, item, 0, length.into());
            }
        }
    }

    pub fn load_fraction(&mut self, kind: Fraction, item: Value) -> Value {
        let value = match kind {
            Fraction::Float { length } => {
                let bytes = self.load_little(item, 0, length.min(8));
                let long = self.ins().bswap(bytes);
                let fraction = self.ins().band_imm_s(long, (1 << FRACTION_BITS) - 1);
                // The power of 16, as that of 2 in the exponent of a float, with the sign above it.
                let exponent = self.ins().band_imm_s(long, 0x7F << FRACTION_BITS);
                let exponent = self.ins().ushr_imm_s(exponent, FRACTION_BITS - 52 - 2);
                let unit = self.ins().iadd_imm_s(exponent, (1023 - 256 - FRACTION_BITS) << 52);
                let sign = self.ins().band_imm_s(long, i64::MIN);
                let unit = self.ins().bor(unit, sign);
                let unit = self.ins().bitcast(F64, MemFlagsData::new(), unit);
                let fraction = self.unscale(fraction, 0);
                self.ins().fmul(fraction, unit)
            }
            Fraction::Fixed { length, signed, bits } => {
                let units = self.load_big(item, 0, length.into(), signed);
                let units = self.unscale(units, 0);
                self.times(units, power_of_two(-i32::from(bits)))
            }
        };
        if !matches!(kind, Fraction::Float { length: 4 }) {
            return self.round(value, &[]);
        }
        let DecimalDigits { digits, unit, .. } = self.digits_of_float(value);
        let [half, excess] =
            [SHORT_EXCESS / 2.0, SHORT_EXCESS].map(|number| self.ins().f64const(number));
        let raised = self.ins().fadd(digits, half);
        let kept = self.ins().fdiv(raised, excess);
        let kept = self.ins().trunc(kept);
        let digits = self.ins().fmul(kept, excess);
        let size = self.ins().fdiv(digits, unit);
        self.ins().fcopysign(size, value)
    }

    /// `size * 10^-places` in units of `2^-bits`, guarded not to overflow.
    fn binary_units(&mut self, size: Value, places: Value, bits: u8) -> Value {
        if let Some(places) = self.constant_of(places).filter(|&places| places <= FEW_PLACES.into())
        {
            let unit = power_of_ten(places as u8);
            self.guard_below(size, (unit << 32 >> bits) + 1);
            let shifted = self.ins().imul_imm_s(size, 1 << bits);
            return self.quotient(shifted, unit, unit << 32);
        }
        // One more bit is shifted out first, so that a count of 63 leaves nothing.
        let (significand, scale) = self.significand(size, places);
        let (half, most) = (self.ins().ushr_imm_s(significand, 1), self.constant(63));
        let excess = self.ins().iadd_imm_s(scale, -1 - i64::from(bits));
        self.guard_within(excess, 1..=i64::MAX);
        let excess = self.ins().umin(excess, most);
        self.ins().ushr(half, excess)
    }

    /// The first 63 or 64 bits of `size * 10^-places`, of which the first 56 are right, and how many are
    /// after the point.
    fn significand(&mut self, size: Value, places: Value) -> (Value, Value) {
        let zeros = self.ins().clz(size);
        let on_top = self.ins().ishl(size, zeros);
        if let Some(places) = self.constant_of(places).filter(|&places| places <= FEW_PLACES.into())
        {
            let Reciprocal { high, scale, .. } = RECIPROCALS[places as usize];
            let rounded_up = self.constant((high + 1) as i64);
            return (self.ins().umulhi(on_top, rounded_up), self.ins().iadd_imm_s(zeros, scale));
        }
        let table = self.address_of(RECIPROCALS.as_ptr());
        let entry = self.entry(table, places, size_of::<Reciprocal>());
        let [high, low, scale] = [
            offset_of!(Reciprocal, high),
            offset_of!(Reciprocal, low),
            offset_of!(Reciprocal, scale),
        ]
        .map(|offset| self.load(I64, entry, offset));
        let (upper, middle) = (self.ins().umulhi(on_top, high), self.ins().imul(on_top, high));
        let lower = self.ins().umulhi(on_top, low);
        let (_, carry) = self.ins().uadd_overflow(middle, lower);
        let carry = self.ins().uextend(I64, carry);
        (self.ins().iadd(upper, carry), self.ins().iadd(scale, zeros))
    }

    /// The long form, without a sign. If it `is_short`, its first half is rounded as by LEDR.
    fn hex_float(&mut self, significand: Value, scale: Value, is_short: bool) -> Value {
        // The number is below 2^(63 + top bit - scale), and the exponent is a quarter of that, rounded up.
        let top_bit = self.ins().ushr_imm_s(significand, 63);
        let bits = self.ins().isub(top_bit, scale);
        let bits = self.ins().iadd_imm_s(bits, 63 + 3 + 256);
        let bits = self.ins().band_imm_s(bits, !3);
        let excess = self.ins().iadd(bits, scale);
        let excess = self.ins().iadd_imm_s(excess, -256 - FRACTION_BITS);
        let mut fraction = self.ins().ushr(significand, excess);
        if is_short {
            // A carry out of the fraction raises the exponent, and leaves a sixteenth.
            fraction = self.ins().iadd_imm_s(fraction, 1 << 31);
            let carry = self.ins().ushr_imm_s(fraction, FRACTION_BITS);
            let sixteenth = self.ins().ishl_imm_s(carry, FRACTION_BITS - 4);
            fraction = self.ins().bor(fraction, sixteenth);
        }
        let exponent = self.ins().ishl_imm_s(bits, FRACTION_BITS - 2);
        self.ins().iadd(exponent, fraction)
    }
}
