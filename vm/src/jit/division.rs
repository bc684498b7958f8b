//! Dropping digits: remainders, and numbers that are cut or rounded to some places.
//!
//! Most amounts are not negative, and a division by a constant is then one multiplication. Where a
//! guard can be a side exit, the code counts on that.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{InstBuilder, Value};
use m204_compiler::bytecode::FloatReg;
use m204_values::number::{EXACT_POWERS, SURELY_SAME};

use super::callbacks;
use super::lowering::Lowering;
use super::scaled_int::{MOST_UNITS, power_of_ten};

/// A number this far from a decimal, relative to its size, does not round to that decimal. Half a
/// unit in the fifteenth digit is at most 5E-15.
const SURELY_DIFFERENT: f64 = 1e-14;
/// A fraction with no larger a numerator is surely different from each half that it is not equal to.
const MOST_NUMERATOR: i64 = (0.5 / SURELY_DIFFERENT) as i64;
/// So many errors fit in the margin of [`SURELY_DIFFERENT`].
const MOST_ERRORS: u8 = 32;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Rounding {
    /// Toward zero.
    Cut,
    /// With halves away from zero.
    Nearest,
}

impl Lowering<'_> {
    /// The 15-digit value of a float in units of `10^-places`, guarded to have at most 15 digits.
    pub fn units_of(&mut self, register: FloatReg, places: u8, rounding: Rounding) -> Value {
        let from_float = |this: &mut Self| this.units_of_float(register, places, rounding);
        let Some((units, shape)) = self
            .scaled_or_quotient(register.into())
            .filter(|(_, shape)| shape.errors <= MOST_ERRORS)
        else {
            return from_float(self);
        };
        let (factor, divisor) =
            lowest_terms(power_of_ten(places), shape.divisor * power_of_ten(shape.places));
        let is_true = shape.is_decimal() && shape.rounds_true(shape.places);
        let most = if is_true { MOST_UNITS } else { MOST_NUMERATOR } / factor;
        // Only a true value at which the result steps can be spoilt by the errors of its float.
        let is_nearest = rounding == Rounding::Nearest;
        let is_safe = is_true
            || shape.rounds_true(places + u8::from(is_nearest))
            || (is_nearest && divisor % 2 == 1);
        if divisor == 1 && is_true {
            self.guard_within(units, -most..=most);
            return self.ins().imul_imm_s(units, factor);
        }

        let (size, mut is_sure) = self.size_up_to(units, most);
        let numerator = self.ins().imul_imm_s(size, factor);
        let numerator = self.ins().iadd_imm_s(numerator, if is_nearest { divisor / 2 } else { 0 });
        let mut quotient = self.quotient(numerator, divisor, most * factor + divisor);
        if !is_safe {
            let step = self.ins().imul_imm_s(quotient, divisor);
            let is_between = self.ins().icmp(IntCC::NotEqual, step, numerator);
            is_sure = Some(is_sure.map_or(is_between, |other| self.ins().band(other, is_between)));
        }
        if size != units {
            let is_negative = self.ins().icmp_imm_s(IntCC::SignedLessThan, units, 0);
            let negated = self.ins().ineg(quotient);
            quotient = self.ins().select(is_negative, negated, quotient);
        }
        let Some(is_sure) = is_sure else { return quotient };
        self.choose(I64, is_sure, |_| quotient, |this| this.cold(from_float))
    }

    /// $Mod of whole numbers of at most 15 digits.
    pub fn remainder(&mut self, dividend: Value, divisor: Value) -> Value {
        match self.constant_of(divisor) {
            Some(divisor @ 1..) if self.has_side_exits || self.bounds(dividend).0 >= 0 => {
                self.guard_below(dividend, MOST_UNITS + 1);
                let quotient = self.quotient(dividend, divisor, MOST_UNITS);
                let taken = self.ins().imul_imm_s(quotient, divisor);
                let rest = self.ins().isub(dividend, taken);
                self.assume(rest, 0..=divisor - 1);
                return rest;
            }
            Some(1..) => {}
            _ => {
                let is_positive = self.ins().icmp_imm_s(IntCC::SignedGreaterThan, divisor, 0);
                self.guard(is_positive);
            }
        }
        self.ins().srem(dividend, divisor)
    }

    /// The size of `units`, and whether it is at most `most` unless that is certain.
    fn size_up_to(&mut self, units: Value, most: i64) -> (Value, Option<Value>) {
        if self.has_side_exits {
            self.guard_below(units, most + 1);
        }
        let size = if self.bounds(units).0 >= 0 { units } else { self.ins().iabs(units) };
        (size, (self.bounds(size).1 > most.into()).then(|| self.is_under(size, most + 1)))
    }

    /// Divides a number that is not negative by multiplying. The result is right if it is at most `most`.
    pub fn quotient(&mut self, dividend: Value, divisor: i64, most: i64) -> Value {
        let (least, known) = self.bounds(dividend);
        let quotient = match divisor.count_ones() {
            1 => self.ins().ushr_imm_s(dividend, i64::from(divisor.ilog2())),
            _ => self.times_reciprocal(dividend, divisor, known.clamp(0, most.into()) as i64),
        };
        if least >= 0 && known <= most.into() {
            self.assume(quotient, 0..=known as i64 / divisor);
        }
        quotient
    }

    fn times_reciprocal(&mut self, dividend: Value, divisor: i64, most: i64) -> Value {
        // The reciprocal is too large by less than 1. Times the dividend, that must not add up to a step.
        let reach = most as u128 * divisor as u128;
        let shift = (reach >> 64).checked_ilog2().map_or(0, |log| log + 1);
        let reciprocal = self.constant((1_u128 << (64 + shift)).div_ceil(divisor as u128) as i64);
        let high = self.ins().umulhi(dividend, reciprocal);
        self.ins().ushr_imm_s(high, i64::from(shift))
    }

    /// Only a float that is very near to a step of the result needs its decimal digits.
    fn units_of_float(&mut self, register: FloatReg, places: u8, rounding: Rounding) -> Value {
        let value = self.float(register);
        let scaled = self.times(value, EXACT_POWERS[usize::from(places)]);
        let (size, nearest) = (self.ins().fabs(scaled), self.ins().nearest(scaled));
        let is_small = self.is_below(size, MOST_UNITS as f64);
        self.guard(is_small);
        let (distance, units) =
            (self.distance(scaled, nearest), self.ins().fcvt_to_sint(I64, nearest));
        let (is_sure, units, routine) = match rounding {
            Rounding::Cut => {
                let is_same = self.is_within(distance, size, SURELY_SAME);
                let is_near = self.is_within(distance, size, SURELY_DIFFERENT);
                let cut = self.ins().fcvt_to_sint(I64, scaled);
                let is_sure = self.ins().icmp(IntCC::Equal, is_same, is_near);
                (is_sure, self.ins().select(is_same, units, cut), callbacks::cut_units as *const ())
            }
            Rounding::Nearest => {
                let doubt = self.times(size, SURELY_DIFFERENT);
                let reach = self.ins().fadd(distance, doubt);
                (self.is_below(reach, 0.5), units, callbacks::nearest_units as *const ())
            }
        };
        let from_digits = |this: &mut Self| {
            let places = this.constant(places.into());
            this.call_for(I64, routine, &[value, places])
        };
        self.choose(I64, is_sure, |_| units, |this| this.cold(from_digits))
    }
}

fn lowest_terms(numerator: i64, denominator: i64) -> (i64, i64) {
    let (mut common, mut rest) = (numerator, denominator);
    while rest != 0 {
        (common, rest) = (rest, common % rest);
    }
    (numerator / common, denominator / common)
}
