//! Pairs of instructions that are lowered as one, so that the string between them is never made.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{InstBuilder, Value};
use m204_compiler::bytecode::{AnyReg, Comparison, IntReg, Op, Pc, Register, TextReg};
use m204_values::image::Format;

use super::lowering::Lowering;
use super::string_items::LONGEST_STRIPPED;

impl<'a> Lowering<'a> {
    /// Emits `op` together with the next instruction, and gives the one after them; or returns `None`
    /// having emitted nothing. A guard must be a side exit, after which the interpreter does both.
    pub fn pair(&mut self, op: &Op, pc: Pc) -> Option<Pc> {
        let Some(AnyReg::Text(between)) = op.output() else { return None };
        let next = self.program.code.get(pc.index() + 1)?;
        if self.is_jumped_to(Pc(pc.0 + 1)) || !self.is_read_only_next(between, pc) {
            return None;
        }
        match (*op, *next) {
            (
                Op::FieldValue { cursor, field, occurrence, .. },
                Op::TextToItem { item, index, value },
            ) if value == between => {
                let cell = self.field_cell(cursor, field, occurrence)?;
                let address = self.item_address(item, index);
                self.move_value(cell, &self.program.item(item).1.format, address);
            }
            (Op::FieldValue { cursor, field, occurrence, .. }, _) => {
                let (dst, test, constant) = self.test_of(between, next)?;
                let cell = self.field_cell(cursor, field, occurrence)?;
                let text = self.text_in(cell);
                let differences = self.differences(text, constant);
                self.set_if_same(dst, test, differences);
            }
            (Op::ItemToText { item, index, .. }, _) => {
                let (dst, test, constant) = self.test_of(between, next)?;
                let expected = bytes_that_read_as(constant, self.program.item(item).1.format)?;
                let (address, none) = (self.item_address(item, index), self.constant(0));
                let differences =
                    (0..).step_by(8).zip(expected.chunks(8)).fold(none, |all, (at, part)| {
                        let word = part.iter().rfold(0, |word, &byte| word << 8 | i64::from(byte));
                        let found = self.load_little(address, at, part.len());
                        let difference = self.ins().bxor_imm_s(found, word);
                        self.ins().bor(all, difference)
                    });
                self.set_if_same(dst, test, differences);
            }
            _ => return None,
        }
        Some(Pc(pc.0 + 2))
    }

    /// Whether `register` is a temporary that no instruction after the next one reads.
    fn is_read_only_next(&self, register: TextReg, pc: Pc) -> bool {
        let program = self.program;
        if !matches!(program.texts[register.index()], Register::Temporary) {
            return false;
        }
        let Some(later) = program.code.get(pc.index() + 2..program.next_statement(pc).index())
        else {
            return false;
        };
        for op in later {
            let mut is_read = false;
            program.for_each_read(op, |other| is_read |= other == register.into());
            if is_read || op.output() == Some(register.into()) {
                return !is_read;
            }
        }
        true
    }

    /// The parts of `op`, if it tests whether `register` is a short constant.
    fn test_of(&self, register: TextReg, op: &Op) -> Option<(IntReg, IntCC, &'a [u8])> {
        let Op::CompareText { dst, left, test, right } = *op else { return None };
        let test = match test {
            Comparison::Equal => IntCC::Equal,
            Comparison::NotEqual => IntCC::NotEqual,
            _ => return None,
        };
        let other = (left == register).then_some(right).or((right == register).then_some(left))?;
        Some((dst, test, self.short_constant(other)?))
    }

    fn set_if_same(&mut self, dst: IntReg, test: IntCC, differences: Value) {
        let holds = self.ins().icmp_imm_s(test, differences, 0);
        let holds = self.ins().uextend(I64, holds);
        self.set(dst, holds);
    }
}

/// The only contents of a short STRING item that read as `text`, if there are any.
fn bytes_that_read_as(text: &[u8], format: Format) -> Option<Vec<u8>> {
    let string = format.string().filter(|_| format.length() <= LONGEST_STRIPPED)?;
    let mut bytes = vec![0; format.length()];
    format.write_text(text, &mut bytes).ok()?;
    (string.read(&bytes) == text).then_some(bytes)
}
