//! Arithmetic, inline.
//!
//! Rounding to 15 digits has three tiers, cheapest first: whole numbers need none; amounts within
//! a rounding error of whole cents snap to them; anything else is rounded as the interpreter
//! does it. The first two are branches that the processor predicts, so a running total does not
//! wait for a look-up of its own size.

use std::ops::RangeInclusive;

use cranelift_codegen::ir::condcodes::{FloatCC, IntCC};
use cranelift_codegen::ir::types::{F64, I64};
use cranelift_codegen::ir::{InstBuilder, MemFlagsData, Value};
use m204_compiler::bytecode::{Comparison, FloatReg, IntReg, Op};
use m204_library::functions::Special;
use m204_values::number::{EXACT_POWERS, LARGEST, MAX_PLACES, PRECISION, SURELY_SAME, WHOLE_LIMIT};

use super::division::Rounding;
use super::lowering::Lowering;
use super::scale_inference::numbers_of;

/// The size of a float as `digits / unit`. These two are floats, and `unit` is `10^places`.
pub(super) struct DecimalDigits {
    pub digits: Value,
    pub unit: Value,
    pub places: Value,
}

pub(super) fn signed(test: Comparison) -> IntCC {
    match test {
        Comparison::Equal => IntCC::Equal,
        Comparison::NotEqual => IntCC::NotEqual,
        Comparison::Less => IntCC::SignedLessThan,
        Comparison::LessOrEqual => IntCC::SignedLessThanOrEqual,
        Comparison::Greater => IntCC::SignedGreaterThan,
        Comparison::GreaterOrEqual => IntCC::SignedGreaterThanOrEqual,
    }
}

impl Lowering<'_> {
    pub fn number_op(&mut self, op: &Op) -> Option<()> {
        if let Some((dst, value)) = self.int_result(op) {
            self.set(dst, value);
        } else {
            let (dst, value) = self.float_result(op)?;
            self.set(dst, value);
        }
        Some(())
    }

    pub fn compare_ints(&mut self, left: IntReg, test: Comparison, right: IntReg) -> Value {
        let (left, right) = (self.int(left), self.int(right));
        self.ins().icmp(signed(test), left, right)
    }

    pub fn compare_floats(&mut self, left: FloatReg, test: Comparison, right: FloatReg) -> Value {
        if let Some([left, right]) = self.comparable_scaled(left, right) {
            return self.ins().icmp(signed(test), left, right);
        }
        let (left, right) = (self.float(left), self.float(right));
        let condition = match test {
            Comparison::Equal => FloatCC::Equal,
            Comparison::NotEqual => FloatCC::NotEqual,
            Comparison::Less => FloatCC::LessThan,
            Comparison::LessOrEqual => FloatCC::LessThanOrEqual,
            Comparison::Greater => FloatCC::GreaterThan,
            Comparison::GreaterOrEqual => FloatCC::GreaterThanOrEqual,
        };
        self.ins().fcmp(condition, left, right)
    }

    /// The value of `units` of `10^-places`.
    pub fn unscale(&mut self, units: Value, places: u8) -> Value {
        let value = self.ins().fcvt_from_sint(F64, units);
        if places == 0 {
            return value;
        }
        let unit = self.ins().f64const(EXACT_POWERS[usize::from(places)]);
        self.ins().fdiv(value, unit)
    }

    /// An integer in units of `10^-places`, guarded to lie in `range`.
    pub fn scale_int(&mut self, value: Value, places: u8, range: RangeInclusive<i64>) -> Value {
        let unit = 10_i64.pow(places.into());
        self.guard_within(value, range.start() / unit..=range.end() / unit);
        self.shifted(value, places)
    }

    fn int_result(&mut self, op: &Op) -> Option<(IntReg, Value)> {
        const FIXED: RangeInclusive<i64> = i32::MIN as i64..=i32::MAX as i64;
        Some(match *op {
            Op::MoveInt { dst, value } => (dst, self.int(value)),
            Op::AddInt { dst, left, right }
            | Op::SubtractInt { dst, left, right }
            | Op::MultiplyInt { dst, left, right }
            | Op::RemainderInt { dst, left, right } => {
                let (left, right) = (self.int(left), self.int(right));
                let result = match op {
                    Op::AddInt { .. } => self.ins().iadd(left, right),
                    Op::SubtractInt { .. } => self.ins().isub(left, right),
                    Op::MultiplyInt { .. } => self.ins().imul(left, right),
                    _ => self.remainder(left, right),
                };
                (dst, result)
            }
            Op::CompareInt { dst, left, test, right } => {
                let holds = self.compare_ints(left, test, right);
                (dst, self.ins().uextend(I64, holds))
            }
            Op::CompareFloat { dst, left, test, right } => {
                let holds = self.compare_floats(left, test, right);
                (dst, self.ins().uextend(I64, holds))
            }
            Op::FloatToInt { dst, value } => (dst, self.units_of(value, 0, Rounding::Cut)),
            Op::IntToFixed { dst, value, places, .. } => {
                let value = self.int(value);
                (dst, self.scale_int(value, places, FIXED))
            }
            Op::FloatToFixed { dst, value, places, .. } => {
                let units = self.units_of(value, places, Rounding::Cut);
                self.guard_within(units, FIXED);
                (dst, units)
            }
            _ => return None,
        })
    }

    fn float_result(&mut self, op: &Op) -> Option<(FloatReg, Value)> {
        Some(match *op {
            Op::MoveFloat { dst, value } => (dst, self.float(value)),
            Op::AddFloat { dst, left, right } | Op::SubtractFloat { dst, left, right } => {
                let (left, right) = (self.float(left), self.float(right));
                let sum = if matches!(op, Op::AddFloat { .. }) {
                    self.ins().fadd(left, right)
                } else {
                    self.ins().fsub(left, right)
                };
                (dst, self.round(sum, &[left, right]))
            }
            Op::MultiplyFloat { dst, left, right } | Op::DivideFloat { dst, left, right } => {
                let (left, right) = (self.float(left), self.float(right));
                let result = if matches!(op, Op::MultiplyFloat { .. }) {
                    self.ins().fmul(left, right)
                } else {
                    self.ins().fdiv(left, right)
                };
                // This also fails for the infinity or NaN of a division by zero.
                let size = self.ins().fabs(result);
                let is_in_range = self.is_below(size, LARGEST);
                self.guard(is_in_range);
                (dst, result)
            }
            Op::RemainderFloat { dst, left, right } => {
                let (left, right) = (self.guarded_whole(left), self.guarded_whole(right));
                let remainder = self.remainder(left, right);
                (dst, self.unscale(remainder, 0))
            }
            Op::RoundFloat { dst, value } => {
                let value = self.float(value);
                (dst, self.round(value, &[]))
            }
            Op::CutFloat { dst, value } => {
                let value = self.float(value);
                let value = self.round(value, &[]);
                (dst, self.cut_to_fixed_point(value))
            }
            Op::CallNumber { dst, call } => {
                let mut numbers = numbers_of(self.program, call);
                let keeps_first = match self.program.calls[call.index()].function.0.special()? {
                    Special::Absolute => None,
                    Special::Least => Some(FloatCC::LessThan),
                    Special::Greatest => Some(FloatCC::GreaterThan),
                    _ => return None,
                };
                let first = self.float(numbers.next()?);
                let Some(keeps_first) = keeps_first else {
                    let size = self.ins().fabs(first);
                    return Some((dst, self.round(size, &[])));
                };
                let extreme = numbers.fold(first, |best, number| {
                    let other = self.float(number);
                    let is_kept = self.ins().fcmp(keeps_first, best, other);
                    self.ins().select(is_kept, best, other)
                });
                (dst, extreme)
            }
            Op::IntToFloat { dst, value, places } => {
                let units = self.int(value);
                (dst, self.unscale(units, places))
            }
            _ => return None,
        })
    }

    /// A rounded number without its decimals after the ninth. One from 100,000 up has none.
    fn cut_to_fixed_point(&mut self, value: Value) -> Value {
        let unit = EXACT_POWERS[usize::from(MAX_PLACES)];
        // Three steps above the unit make up for two roundings, and are less than one in 15 digits.
        let scaled = self.times(value, f64::from_bits(unit.to_bits() + 3));
        let (units, divisor) = (self.ins().trunc(scaled), self.ins().f64const(unit));
        let (cut, size) = (self.ins().fdiv(units, divisor), self.ins().fabs(value));
        let has_more = self.is_below(size, WHOLE_LIMIT / 10.0 / unit);
        self.ins().select(has_more, cut, value)
    }

    /// A float as an integer, guarded to be whole and of at most 15 digits.
    pub fn guarded_whole(&mut self, register: FloatReg) -> Value {
        if let Some((units, _)) = self.scaled(register).filter(|(_, shape)| shape.is_whole()) {
            return units;
        }
        let value = self.float(register);
        let is_whole = self.is_whole(value);
        self.guard(is_whole);
        self.ins().fcvt_to_sint(I64, value)
    }

    /// Rounds `value`, which is the sum of `operands` if there are any.
    pub fn round(&mut self, value: Value, operands: &[Value]) -> Value {
        let is_whole = self.is_whole(value);
        self.choose(
            F64,
            is_whole,
            |_| value,
            |this| {
                let size = this.ins().fabs(value);
                let magnitude = operands.iter().fold(size, |largest, &operand| {
                    let size = this.ins().fabs(operand);
                    let half = this.times(size, 0.5);
                    // In this form, unlike `fmax`, it is one instruction.
                    let is_larger = this.ins().fcmp(FloatCC::LessThan, largest, half);
                    this.ins().select(is_larger, half, largest)
                });
                let hundred = this.ins().f64const(100.0);
                let cents = this.ins().fmul(value, hundred);
                let cents = this.ins().nearest(cents);
                let snapped = this.ins().fdiv(cents, hundred);
                let distance = this.distance(value, snapped);
                let (is_near, has_cents) = (
                    this.is_within(distance, magnitude, SURELY_SAME),
                    this.is_below(magnitude, WHOLE_LIMIT / 100.0),
                );
                let snaps = this.ins().band(is_near, has_cents);
                this.choose(F64, snaps, |_| snapped, |this| this.round_like(value, magnitude))
            },
        )
    }

    fn round_like(&mut self, value: Value, magnitude: Value) -> Value {
        let DecimalDigits { digits, unit, .. } = self.decimal_digits(value, magnitude);
        let rounded = self.ins().fdiv(digits, unit);
        self.ins().fcopysign(rounded, value)
    }

    /// The 15 digits of a float, guarded as in [`Self::decimal_digits`] unless it is zero.
    pub fn digits_of_float(&mut self, value: Value) -> DecimalDigits {
        let (size, zero, one) =
            (self.ins().fabs(value), self.ins().f64const(0.0), self.ins().f64const(1.0));
        let has_digits = self.ins().fcmp(FloatCC::GreaterThan, size, zero);
        let magnitude = self.ins().select(has_digits, size, one);
        self.decimal_digits(value, magnitude)
    }

    /// `Decimal::rounded_like`, guarded to have a magnitude whose unit is an exact power of ten.
    fn decimal_digits(&mut self, value: Value, magnitude: Value) -> DecimalDigits {
        let bits = self.ins().bitcast(I64, MemFlagsData::new(), magnitude);
        let exponent = self.ins().ushr_imm_s(bits, 52);
        let exponent = self.ins().iadd_imm_s(exponent, -1023);
        let decade = self.ins().imul_imm_s(exponent, 78913);
        let decade = self.ins().sshr_imm_s(decade, 18);
        let highest = self.constant(i64::from(PRECISION) - 2);
        let fewer_places = self.ins().isub(highest, decade);
        self.guard_below(fewer_places, EXACT_POWERS.len() as i64 - 1);

        let table = self.address_of(EXACT_POWERS.as_ptr());
        let entry = self.entry(table, fewer_places, 8);
        let (coarse, fine) = (self.load(F64, entry, 0), self.load(F64, entry, 8));
        let trial = self.ins().fmul(magnitude, fine);
        let fits = self.is_below(trial, WHOLE_LIMIT);
        let unit = self.ins().select(fits, fine, coarse);

        let (size, half) = (self.ins().fabs(value), self.ins().f64const(0.5));
        let digits = self.ins().fmul(size, unit);
        let digits = self.ins().fadd(digits, half);
        let one_more = self.ins().uextend(I64, fits);
        DecimalDigits {
            digits: self.ins().trunc(digits),
            unit,
            places: self.ins().iadd(fewer_places, one_more),
        }
    }

    fn is_whole(&mut self, value: Value) -> Value {
        let size = self.ins().fabs(value);
        let cut = self.ins().trunc(size);
        let (is_whole, is_small) = (
            self.ins().fcmp(FloatCC::GreaterThanOrEqual, cut, size),
            self.is_below(size, WHOLE_LIMIT),
        );
        self.ins().band(is_whole, is_small)
    }

    pub fn is_below(&mut self, value: Value, limit: f64) -> Value {
        let limit = self.ins().f64const(limit);
        self.ins().fcmp(FloatCC::LessThan, value, limit)
    }

    pub fn is_within(&mut self, distance: Value, size: Value, tolerance: f64) -> Value {
        let limit = self.times(size, tolerance);
        self.ins().fcmp(FloatCC::LessThanOrEqual, distance, limit)
    }

    pub fn distance(&mut self, left: Value, right: Value) -> Value {
        let difference = self.ins().fsub(left, right);
        self.ins().fabs(difference)
    }

    pub fn times(&mut self, value: Value, factor: f64) -> Value {
        if factor == 1.0 {
            return value;
        }
        let factor = self.ins().f64const(factor);
        self.ins().fmul(value, factor)
    }
}
