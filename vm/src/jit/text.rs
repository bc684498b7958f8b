//! Strings, inline. They move as whole vectors, so a move has no loop and no branch.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I8X16, I64, I64X2};
use cranelift_codegen::ir::{ConstantData, InstBuilder, Value};
use m204_compiler::bytecode::TextReg;
use m204_store::record::SLACK;
use m204_values::text::Text;

use super::lowering::Lowering;
use super::memory::LITTLE;

pub(super) const VECTOR: usize = 16;

/// The longest string that is moved or compared inline without regard to its actual length.
pub(super) const SHORT: usize = SLACK;

/// A string in a register or a record. [`SHORT`] bytes can be read from its start, whatever its
/// length, and so can any vector that begins within it at a multiple of 16 or at its end.
#[derive(Clone, Copy)]
pub(super) struct Slice {
    pub address: Value,
    pub length: Value,
}

impl<'a> Lowering<'a> {
    pub fn text(&mut self, register: TextReg) -> Slice {
        let address = self.text_address(register);
        let length = match self.constant_text(register) {
            Some(bytes) => self.constant(bytes.len() as i64),
            None => self.load_little(address, Text::LENGTH_OFFSET, 1),
        };
        Slice { address, length }
    }

    pub fn short_constant(&self, register: TextReg) -> Option<&'a [u8]> {
        self.constant_text(register).filter(|bytes| bytes.len() <= SHORT)
    }

    /// Whether `text` is `constant`, which is short unless `text` is a whole register.
    pub fn equals_constant(&mut self, text: Slice, constant: &[u8]) -> Value {
        let differences = self.differences(text, constant);
        self.ins().icmp_imm_s(IntCC::Equal, differences, 0)
    }

    /// Zero if [`Self::equals_constant`] holds.
    pub fn differences(&mut self, text: Slice, constant: &[u8]) -> Value {
        let mut differences = self.ins().bxor_imm_s(text.length, constant.len() as i64);
        for (offset, part) in (0..).step_by(8).zip(constant.chunks(8)) {
            let mut expected = [0; 8];
            expected[..part.len()].copy_from_slice(part);
            let found = self.load(I64, text.address, offset);
            let difference = self.ins().bxor_imm_s(found, i64::from_le_bytes(expected));
            let difference = self.ins().ishl_imm_s(difference, 64 - 8 * part.len() as i64);
            differences = self.ins().bor(differences, difference);
        }
        differences
    }

    /// Stores the first `length` bytes of a vector.
    pub fn store_vector(&mut self, vector: Value, address: Value, offset: usize, length: usize) {
        if length == VECTOR {
            return self.store(vector, address, offset);
        }
        let words = self.ins().bitcast(I64X2, LITTLE, vector);
        for start in (0..length).step_by(8) {
            let word = self.ins().extractlane(words, (start / 8) as u8);
            self.store_little(word, address, offset + start, (length - start).min(8));
        }
    }

    /// Copies the vectors that cover `longest` bytes. The two places may overlap.
    pub fn copy_text(&mut self, source: Value, target: Value, longest: usize) {
        let vectors: Vec<_> = (0..longest)
            .step_by(VECTOR)
            .map(|offset| (offset, self.load(I8X16, source, offset)))
            .collect();
        vectors.into_iter().for_each(|(offset, bytes)| self.store(bytes, target, offset));
    }

    /// Copies the rest of a text of more than [`SHORT`] bytes, after its first vector. It touches nothing
    /// past the end, and the two places must be the same or apart.
    pub fn copy_if_long(&mut self, text: Slice, target: Value) {
        let is_long = self.ins().icmp_imm_s(IntCC::UnsignedGreaterThan, text.length, SHORT as i64);
        self.rarely(is_long, |this| {
            let (again, done) = (this.builder.create_block(), this.builder.create_block());
            let offset = this.builder.append_block_param(again, I64);
            let second = this.constant(VECTOR as i64);
            let last = this.ins().isub(text.length, second);
            this.ins().jump(again, &[second.into()]);
            this.builder.switch_to_block(again);
            let at = this.ins().umin(offset, last);
            let (from, to) = (this.ins().iadd(text.address, at), this.ins().iadd(target, at));
            this.copy_text(from, to, VECTOR);
            let next = this.ins().iadd(offset, second);
            let goes_on = this.ins().icmp(IntCC::UnsignedLessThan, offset, last);
            this.ins().brif(goes_on, again, &[next.into()], done, &[]);
            this.builder.seal_block(again);
            this.builder.seal_block(done);
            this.builder.switch_to_block(done);
        });
    }

    /// Sets the register at `target` to a string of at most `longest` bytes.
    pub fn move_text(&mut self, source: Slice, longest: usize, target: Value) {
        self.copy_text(source.address, target, longest.min(SHORT));
        if longest > SHORT {
            self.copy_if_long(source, target);
        }
        self.set_length(target, source.length);
    }

    pub fn set_length(&mut self, register: Value, length: Value) {
        self.store_little(length, register, Text::LENGTH_OFFSET, 1);
    }

    pub fn guard_short(&mut self, length: Value) {
        self.guard_below(length, SHORT as i64 + 1);
    }

    pub fn text_address(&mut self, register: TextReg) -> Value {
        let texts = self.bases.texts;
        self.ins().iadd_imm_s(texts, (register.index() * size_of::<Text>()) as i64)
    }

    pub fn constant_text(&self, register: TextReg) -> Option<&'a [u8]> {
        self.program.texts[register.index()].constant().map(Vec::as_slice)
    }

    pub fn splat_constant(&mut self, byte: u8) -> Value {
        self.vector([byte; VECTOR].into_iter().collect())
    }

    pub fn vector(&mut self, bytes: ConstantData) -> Value {
        let constant = self.builder.func.dfg.constants.insert(bytes);
        self.ins().vconst(I8X16, constant)
    }
}
