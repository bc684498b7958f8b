//! The instructions on strings that are inline.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I8, I8X16, I32, I64};
use cranelift_codegen::ir::{InstBuilder, Value};
use m204_compiler::bytecode::{
    AnyReg, CallArgument, CallId, Comparison, FloatReg, IntReg, Op, TextReg,
};
use m204_library::functions::Special;
use m204_values::text::{MAX_LENGTH, Text};

use super::callbacks;
use super::lowering::Lowering;
use super::numbers::signed;
use super::text::{SHORT, Slice, VECTOR};

/// A short string that begins before this ends before its register's length.
const LAST_START: i64 = (MAX_LENGTH - SHORT) as i64;

impl Lowering<'_> {
    pub fn text_op(&mut self, op: &Op) -> Option<()> {
        match *op {
            Op::Length { dst, value } => {
                let length = self.text(value).length;
                self.set(dst, length);
            }
            Op::MoveText { dst, value, length } => self.move_register(dst, value, length),
            Op::LoadTextThrough { dst, reference } => {
                let (address, target) = (self.text_referent(reference), self.text_address(dst));
                let length = self.load_little(address, Text::LENGTH_OFFSET, 1);
                self.move_text(Slice { address, length }, MAX_LENGTH, target);
            }
            Op::StoreTextThrough { reference, value } => {
                let (source, target) = (self.text(value), self.text_referent(reference));
                self.move_text(source, self.longest(value), target);
            }
            Op::Concatenate { dst, left, right } if dst != right => {
                self.concatenate(dst, left, right)
            }
            Op::CompareText { dst, left, test, right } => {
                let holds = self.compare_texts(left, test, right);
                let holds = self.ins().uextend(I64, holds);
                self.set(dst, holds);
            }
            Op::CallText { dst, call }
                if self.program.calls[call.index()].function.0.is(Special::Substring) =>
            {
                self.substring(dst, call)?
            }
            _ => return None,
        }
        Some(())
    }

    /// Copies at most `length` bytes.
    pub fn move_register(&mut self, dst: TextReg, value: TextReg, length: u8) {
        let (source, limit, target) =
            (self.text(value), self.constant(length.into()), self.text_address(dst));
        let source = Slice { length: self.ins().umin(source.length, limit), ..source };
        self.move_text(source, self.longest(value).min(length.into()), target);
    }

    /// $Index. The first byte is sought in the whole of a short string at once, which often settles it.
    pub fn index_call(&mut self, call: CallId) -> Option<Value> {
        let (text, sought) = (self.text_argument(call, 0)?, self.text_argument(call, 1)?);
        let (text, sought) = (self.text(text), self.text(sought));
        let search = |this: &mut Self, offset| {
            this.call_for(
                I64,
                callbacks::position as *const (),
                &[text.address, sought.address, offset],
            )
        };
        if let Some(start) = self.number_argument(call, 2) {
            let offset = self.offset_of(start);
            return Some(search(self, offset));
        }
        let first = self.load(I8, sought.address, 0);
        let first = self.ins().splat(I8X16, first);
        let matches = self.equal_bytes(text.address, |_, _| first);
        let offset = self.first_of(matches);
        let (is_short, is_single) = (
            self.ins().icmp_imm_s(IntCC::UnsignedLessThanOrEqual, text.length, SHORT as i64),
            self.ins().icmp_imm_s(IntCC::Equal, sought.length, 1),
        );
        let is_absent = self.ins().icmp(IntCC::UnsignedGreaterThanOrEqual, offset, text.length);
        let is_plain = self.ins().bor(is_single, is_absent);
        let is_settled = self.ins().band(is_short, is_plain);
        let settled = |this: &mut Self| {
            let (none, position) = (this.constant(0), this.ins().iadd_imm_s(offset, 1));
            this.ins().select(is_absent, none, position)
        };
        Some(self.choose(I64, is_settled, settled, |this| search(this, offset)))
    }

    fn substring(&mut self, dst: TextReg, call: CallId) -> Option<()> {
        let (text, start) = (self.text_argument(call, 0)?, self.number_argument(call, 1)?);
        let is_in_place = text == dst;
        let (text, offset) = (self.text(text), self.offset_of(start));
        self.guard_below(offset, LAST_START);
        let (mut length, zero) = (self.ins().isub(text.length, offset), self.constant(0));
        if let Some(most) = self.number_argument(call, 2) {
            let most = self.guarded_whole(most);
            length = self.ins().smin(length, most);
        }
        let (part, target) = (
            Slice {
                address: self.ins().iadd(text.address, offset),
                length: self.ins().smax(length, zero),
            },
            self.text_address(dst),
        );
        if is_in_place {
            self.guard_short(part.length);
        }
        self.move_text(part, if is_in_place { SHORT } else { MAX_LENGTH }, target);
        Some(())
    }

    fn concatenate(&mut self, dst: TextReg, left: TextReg, right: TextReg) {
        let (first, second, target) = (self.text(left), self.text(right), self.text_address(dst));
        self.guard_below(first.length, LAST_START);
        if dst != left {
            self.move_text(first, self.longest(left), target);
        }
        let (end, longest) = (self.ins().iadd(target, first.length), self.longest(right));
        let mut added = second.length;
        self.copy_text(second.address, end, longest.min(SHORT));
        if longest > SHORT {
            let room = self.ins().bxor_imm_s(first.length, MAX_LENGTH as i64);
            added = self.ins().umin(added, room);
            self.copy_if_long(Slice { length: added, ..second }, end);
        }
        let length = self.ins().iadd(first.length, added);
        self.set_length(target, length);
    }

    fn compare_texts(&mut self, left: TextReg, test: Comparison, right: TextReg) -> Value {
        let with_constant = self
            .short_constant(right)
            .map(|bytes| (left, bytes))
            .or(self.short_constant(left).map(|bytes| (right, bytes)));
        if let (Some((text, constant)), Comparison::Equal | Comparison::NotEqual) =
            (with_constant, test)
        {
            let text = self.text(text);
            let is_equal = self.equals_constant(text, constant);
            return self.ins().bxor_imm_s(is_equal, i64::from(test == Comparison::NotEqual));
        }
        let (left, right) = (self.text(left), self.text(right));
        let common = self.ins().umin(left.length, right.length);
        let same =
            self.equal_bytes(left.address, |this, offset| this.load(I8X16, right.address, offset));
        let different = self.ins().bnot(same);
        let offset = self.first_of(different);
        let is_within = self.ins().icmp(IntCC::UnsignedLessThan, offset, common);
        let compared = self.ins().iadd_imm_s(offset, 1);
        let needed = self.ins().umin(compared, common);
        self.guard_short(needed);
        // The first bytes that differ decide, and where none do the lengths.
        let [left, right] = [left, right].map(|text| {
            let address = self.ins().iadd(text.address, offset);
            let byte = self.load_little(address, 0, 1);
            self.ins().select(is_within, byte, text.length)
        });
        self.ins().icmp(signed(test), left, right)
    }

    /// A bit for each of the [`SHORT`] bytes at `address` that is the same in the vectors of `other`.
    fn equal_bytes(&mut self, address: Value, other: impl Fn(&mut Self, usize) -> Value) -> Value {
        let none = self.constant(0);
        (0..SHORT).step_by(VECTOR).fold(none, |mask, offset| {
            let (ours, theirs) = (self.load(I8X16, address, offset), other(self, offset));
            let same = self.ins().icmp(IntCC::Equal, ours, theirs);
            let bits = self.ins().vhigh_bits(I32, same);
            let bits = self.ins().uextend(I64, bits);
            let bits = self.ins().ishl_imm_s(bits, offset as i64);
            self.ins().bor(mask, bits)
        })
    }

    /// The lowest bit that is set, or [`SHORT`] if that is lower.
    fn first_of(&mut self, bits: Value) -> Value {
        let bounded = self.ins().bor_imm_s(bits, 1 << SHORT);
        self.ins().ctz(bounded)
    }

    /// The offset for a position, where one below 1 counts as 1.
    fn offset_of(&mut self, position: FloatReg) -> Value {
        let (position, zero) = (self.guarded_whole(position), self.constant(0));
        let offset = self.ins().iadd_imm_s(position, -1);
        self.ins().smax(offset, zero)
    }

    fn longest(&self, register: TextReg) -> usize {
        self.constant_text(register).map_or(MAX_LENGTH, <[u8]>::len)
    }

    fn text_referent(&mut self, reference: IntReg) -> Value {
        self.register_at(self.bases.texts, self.program.texts.len(), size_of::<Text>(), reference)
    }

    fn text_argument(&self, call: CallId, at: usize) -> Option<TextReg> {
        let Some(CallArgument::Register(AnyReg::Text(register))) =
            self.program.calls[call.index()].arguments[at]
        else {
            return None;
        };
        Some(register)
    }

    fn number_argument(&self, call: CallId, at: usize) -> Option<FloatReg> {
        let Some(CallArgument::Register(AnyReg::Float(register))) =
            self.program.calls[call.index()].arguments[at]
        else {
            return None;
        };
        Some(register)
    }
}
