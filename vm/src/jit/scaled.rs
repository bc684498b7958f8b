//! Arithmetic on the floats that [`scale_inference`](super::scale_inference) has found to be scaled integers.
//!
//! A guard of an instruction that gives a scaled integer is a miss when it fails. The float of a scaled integer is
//! worked out only where something needs it.

use cranelift_codegen::ir::condcodes::{FloatCC, IntCC};
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{InstBuilder, MemFlagsData, Value};
use m204_compiler::bytecode::{AnyReg, CallId, FloatReg, Op};
use m204_library::functions::Special;
use m204_values::number::{EXACT_POWERS, SURELY_SAME, WHOLE_LIMIT};

use super::division::Rounding;
use super::feedback::aliasing;
use super::items::Codec;
use super::lowering::Lowering;
use super::scale_inference::{constant, numbers_of, reciprocal, rounding};
use super::scaled_int::{MOST_UNITS, ScaledInt, power_of_ten};

impl Lowering<'_> {
    /// Lowers an instruction whose result is a scaled integer of this `shape`.
    pub fn scaled_op(&mut self, op: &Op, dst: AnyReg, shape: ScaledInt) {
        let units = self
            .scaled_result(op, shape)
            .expect("the operands have the shapes that gave the result its own");
        self.assume(units, -shape.most..=shape.most);
        self.guard_within(units, -MOST_UNITS..=MOST_UNITS);
        let places = self.scales.variables.get(&dst).copied().unwrap_or(shape.places);
        let kept = self.rescaled(units, shape, places, MOST_UNITS);
        match dst {
            AnyReg::Text(dst) => self.set_numeral(op, dst, units, shape.places),
            _ if self.scales.variables.contains_key(&dst) => self.defer(dst, kept),
            _ => {
                let float = self.float_of(op, units, shape);
                self.set(dst, float);
            }
        }
        self.set_units(dst, kept);
    }

    /// An operand of the current instruction, if it is a scaled integer or a quotient of one.
    pub fn scaled_or_quotient(&mut self, register: AnyReg) -> Option<(Value, ScaledInt)> {
        let shape = self.shape(register)?;
        let units = match (constant(self.program, register), register) {
            (Some((units, _)), _) => self.constant(units),
            (None, AnyReg::Float(float)) if aliasing(self.program, register) == Some(true) => {
                let value = self.float(float);
                self.float_to_scaled(value, shape.places)
            }
            _ => self.units_in(register),
        };
        self.assume(units, -shape.most..=shape.most);
        Some((units, shape))
    }

    /// An operand of the current instruction, if it is a scaled integer.
    pub fn scaled(&mut self, register: impl Into<AnyReg>) -> Option<(Value, ScaledInt)> {
        self.scaled_or_quotient(register.into()).filter(|(_, shape)| shape.is_decimal())
    }

    /// Two operands as scaled integers with the same places, if comparing those is the same as comparing the floats.
    pub fn comparable_scaled(&mut self, left: FloatReg, right: FloatReg) -> Option<[Value; 2]> {
        let shapes = [self.shape(left)?, self.shape(right)?];
        let places = shapes[0].places.max(shapes[1].places);
        if !shapes.iter().all(|shape| shape.is_exact() && shape.most_at(places) < i64::MAX) {
            return None;
        }
        Some([self.scaled_at(left, places, i64::MAX)?, self.scaled_at(right, places, i64::MAX)?])
    }

    /// A float as a scaled integer, guarded to be one.
    pub fn float_to_scaled(&mut self, value: Value, places: u8) -> Value {
        /// Adding this to a number of at most 15 digits leaves the nearest whole number in the low bits.
        const NO_FRACTION: f64 = (3_u64 << 51) as f64;
        let unit = EXACT_POWERS[usize::from(places)];
        let (scaled, bias) = (self.times(value, unit), self.ins().f64const(NO_FRACTION));
        let biased = self.ins().fadd(scaled, bias);
        let bits = self.ins().bitcast(I64, MemFlagsData::new(), biased);
        // The low 50 bits are a signed number of 15 digits. A larger number does not come back the same.
        let on_top = self.ins().ishl_imm_s(bits, 14);
        let units = self.ins().sshr_imm_s(on_top, 14);
        let again = self.unscale(units, places);
        self.guard_same(again, value);
        units
    }

    /// The float that the interpreter would have for the result of `op`.
    fn float_of(&mut self, op: &Op, units: Value, shape: ScaledInt) -> Value {
        match *op {
            _ if shape.is_exact() => self.unscale(units, shape.places),
            Op::MultiplyFloat { left, right, .. } | Op::DivideFloat { left, right, .. } => {
                let (left, right) = (self.float(left), self.float(right));
                if matches!(op, Op::MultiplyFloat { .. }) {
                    self.ins().fmul(left, right)
                } else {
                    self.ins().fdiv(left, right)
                }
            }
            Op::MoveFloat { value, .. } => self.float(value),
            _ => unreachable!("the others round"),
        }
    }

    fn scaled_result(&mut self, op: &Op, shape: ScaledInt) -> Option<Value> {
        Some(match *op {
            Op::MoveFloat { value, .. } => self.scaled(value)?.0,
            Op::TextToFloat { value, .. } | Op::MoveText { value, .. } => self.scaled(value)?.0,
            Op::IntToFloat { value, .. } => self.int(value),
            Op::ItemToFloat { item, index, .. } => {
                let address = self.item_address(item, index);
                self.load_units(Codec::of(self.program.item(item).1.format)?, address)
            }
            Op::LoadFloat { .. } | Op::LoadFloatThrough { .. } => {
                let value = self.load_float(op)?;
                self.float_to_scaled(value, shape.places)
            }
            Op::FieldNumber { cursor, field, occurrence, .. } => {
                let cell = self.field_cell(cursor, field, occurrence)?;
                let word = self.word_in(cell);
                self.stored_units(word, shape.places)
            }
            Op::FloatToString { value, length, places, .. } => {
                let units = match places {
                    Some(places) => self.units_of(value, places, Rounding::Cut),
                    None => self.rounded(value)?,
                };
                self.guard_within(units, super::numerals::range(length, shape.places)?);
                units
            }
            Op::RoundFloat { value, .. } => self.rounded(value)?,
            Op::CutFloat { value, .. } => self
                .rounded(value)
                .unwrap_or_else(|| self.units_of(value, shape.places, Rounding::Cut)),
            Op::AddFloat { left, right, .. } | Op::SubtractFloat { left, right, .. } => {
                self.sum([left, right], matches!(op, Op::SubtractFloat { .. }), shape.places)?
            }
            Op::MultiplyFloat { left, right, .. } => {
                let (left, _) = self.scaled_or_quotient(left.into())?;
                let (right, _) = self.scaled_or_quotient(right.into())?;
                self.product(left, right)
            }
            Op::DivideFloat { left, right, .. } => {
                let (left, _) = self.scaled_or_quotient(left.into())?;
                let factor = self.constant(reciprocal(self.program, right)?.0);
                self.product(left, factor)
            }
            Op::RemainderFloat { left, right, .. } => {
                let (left, right) = (self.guarded_whole(left), self.guarded_whole(right));
                self.remainder(left, right)
            }
            Op::CallNumber { call, .. } => self.scaled_call(call, shape.places)?,
            _ => return None,
        })
    }

    fn scaled_call(&mut self, call: CallId, places: u8) -> Option<Value> {
        let mut numbers = numbers_of(self.program, call);
        match self.program.calls[call.index()].function.0.special()? {
            Special::Index => self.index_call(call),
            Special::Round => {
                Some(self.units_of(rounding(self.program, call)?.0, places, Rounding::Nearest))
            }
            Special::Absolute => self.rounded(numbers.next()?).map(|units| self.ins().iabs(units)),
            extreme => {
                let first = self.scaled_at(numbers.next()?, places, i64::MAX / 2)?;
                numbers.try_fold(first, |best, number| {
                    let other = self.scaled_at(number, places, i64::MAX / 2)?;
                    Some(match extreme {
                        Special::Least => self.ins().smin(best, other),
                        _ => self.ins().smax(best, other),
                    })
                })
            }
        }
    }

    /// A product, guarded not to overflow.
    fn product(&mut self, left: Value, right: Value) -> Value {
        if self.product_bounds(left, right).is_none() {
            let size = |value| self.bounds(value).1.max(-self.bounds(value).0);
            let (small, large) =
                if size(left) < size(right) { (left, right) } else { (right, left) };
            if self.constant_of(small).is_none() {
                let (product, overflows) = self.ins().smul_overflow(left, right);
                self.guard_below(overflows, 1);
                return product;
            }
            let most = MOST_UNITS / size(small) as i64;
            self.guard_within(large, -most..=most);
        }
        self.ins().imul(left, right)
    }

    /// The units of an operand that is rounded to 15 digits.
    fn rounded(&mut self, register: FloatReg) -> Option<Value> {
        let (units, shape) = self.scaled(register)?;
        let confirm = |this: &mut Self| {
            let float = this.float(register);
            this.confirm(float, &[], units, shape.places);
        };
        if !shape.rounds_true(0) {
            confirm(self);
        } else if !shape.rounds_true(shape.places) {
            let size = self.ins().iabs(units);
            let unless_zero = self.ins().iadd_imm_s(size, -1);
            let is_tiny = self.is_under(unless_zero, power_of_ten(shape.places - 3));
            self.rarely(is_tiny, confirm);
        }
        Some(units)
    }

    fn sum(&mut self, operands: [FloatReg; 2], subtracts: bool, places: u8) -> Option<Value> {
        let shapes = [self.shape(operands[0])?, self.shape(operands[1])?];
        let [a, b] = operands.map(|operand| self.scaled_at(operand, places, i64::MAX / 2));
        let (a, b) = (a?, b?);
        let units = if subtracts { self.ins().isub(a, b) } else { self.ins().iadd(a, b) };
        let confirm = |this: &mut Self| {
            let [a, b] = operands.map(|operand| this.float(operand));
            let float = if subtracts { this.ins().fsub(a, b) } else { this.ins().fadd(a, b) };
            this.confirm(float, &[a, b], units, places);
        };
        // The sum has at most three errors, and so rounds true, if its operands have one sign and two
        // errors each, or if one has a single error and is eight times the other with six.
        let is_doubtful = match shapes.map(|shape| shape.errors) {
            [..=1, ..=1] => return Some(units),
            [..=2, ..=2] if !subtracts && self.bounds(a).0.min(self.bounds(b).0) >= 0 => {
                return Some(units);
            }
            [..=2, ..=2] if !subtracts => {
                let signs = self.ins().bxor(a, b);
                self.ins().icmp_imm_s(IntCC::SignedLessThan, signs, 0)
            }
            errors @ ([..=1, ..=6] | [..=6, ..=1]) => {
                let [exact, other] = if errors[0] <= 1 { [a, b] } else { [b, a] };
                let (exact, other) = (self.ins().iabs(exact), self.ins().iabs(other));
                let eighth = self.ins().ushr_imm_s(exact, 3);
                self.ins().icmp(IntCC::UnsignedLessThan, eighth, other)
            }
            _ => self.constant(1),
        };
        self.rarely(is_doubtful, confirm);
        Some(units)
    }

    /// Guards that rounding `float`, which is the sum of `operands` if there are any, gives the scaled integer.
    fn confirm(&mut self, float: Value, operands: &[Value], units: Value, places: u8) {
        let (expected, size) = (self.unscale(units, places), self.ins().fabs(float));
        let distance = self.distance(float, expected);
        let is_same = self.is_within(distance, size, SURELY_SAME);
        // Operands that are much larger than their sum leave it fewer digits.
        let is_same = operands.iter().fold(is_same, |is_same, &operand| {
            let size = self.ins().fabs(operand);
            let is_small = self.is_below(size, WHOLE_LIMIT / EXACT_POWERS[usize::from(places)]);
            self.ins().band(is_same, is_small)
        });
        let round_and_compare = |this: &mut Self| {
            let rounded = this.round(float, operands);
            this.guard_same(rounded, expected);
        };
        self.expect(&[is_same], |_| {}, round_and_compare);
    }

    fn scaled_at(&mut self, register: FloatReg, places: u8, most: i64) -> Option<Value> {
        let (units, shape) = self.scaled(register)?;
        Some(self.rescaled(units, shape, places, most))
    }

    /// The same number with at least as many places, guarded to be no further from zero than `most`.
    fn rescaled(&mut self, units: Value, shape: ScaledInt, places: u8, most: i64) -> Value {
        self.scale_int(units, places - shape.places, -most..=most)
    }

    fn guard_same(&mut self, left: Value, right: Value) {
        let is_same = self.ins().fcmp(FloatCC::Equal, left, right);
        self.guard(is_same);
    }
}
