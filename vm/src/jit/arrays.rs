//! Elements of numeric arrays, and numbers that parameters refer to, inline.

use cranelift_codegen::ir::types::{F64, I64};
use cranelift_codegen::ir::{InstBuilder, Value};
use m204_compiler::bytecode::{ArrayId, IntReg, Op, Operand};

use super::lowering::Lowering;

impl Lowering<'_> {
    pub fn array_op(&mut self, op: &Op) -> Option<()> {
        let mut has_parameter = false;
        op.for_each_input(|_, operand| has_parameter |= matches!(operand, Operand::Array(array) if self.program.arrays[array.index()].is_formal));
        match *op {
            _ if has_parameter => return None,
            Op::LoadIntThrough { dst, reference } => {
                let address = self.referent(self.bases.ints, self.program.ints.len(), reference);
                let value = self.load(I64, address, 0);
                self.set(dst, value);
            }
            Op::LoadFloatThrough { dst, .. } | Op::LoadFloat { dst, .. } => {
                let value = self.load_float(op)?;
                self.set(dst, value);
            }
            Op::StoreIntThrough { reference, value } => {
                let (address, value) = (
                    self.referent(self.bases.ints, self.program.ints.len(), reference),
                    self.int(value),
                );
                self.store(value, address, 0);
            }
            Op::StoreFloatThrough { reference, value } => {
                let (address, value) = (
                    self.referent(self.bases.floats, self.program.floats.len(), reference),
                    self.float(value),
                );
                self.store(value, address, 0);
            }
            Op::Subscript { dst, array, dimension, outer, subscript } => {
                let extent = i64::from(
                    self.program.arrays[array.index()].dimensions[usize::from(dimension)],
                );
                let (outer, subscript) = (self.int(outer), self.int(subscript));
                self.guard_within(subscript, 1..=extent);
                let before = self.ins().iadd_imm_s(outer, -1);
                let before = self.ins().imul_imm_s(before, extent);
                let index = self.ins().iadd(before, subscript);
                self.set(dst, index);
            }
            Op::LoadInt { dst, array, index } => {
                let address = self.array_element(array, index);
                let value = self.load(I64, address, 0);
                self.set(dst, value);
            }
            Op::StoreInt { array, index, value } => {
                let (address, value) = (self.array_element(array, index), self.int(value));
                self.store(value, address, 0);
            }
            Op::StoreFloat { array, index, value } => {
                let (address, value) = (self.array_element(array, index), self.float(value));
                self.store(value, address, 0);
            }
            _ => return None,
        }
        Some(())
    }

    /// The float that `op` reads from an array, or through a parameter.
    pub fn load_float(&mut self, op: &Op) -> Option<Value> {
        let address = match *op {
            Op::LoadFloat { array, index, .. } => self.array_element(array, index),
            Op::LoadFloatThrough { reference, .. } => {
                self.referent(self.bases.floats, self.program.floats.len(), reference)
            }
            _ => return None,
        };
        Some(self.load(F64, address, 0))
    }

    /// The address of an element of something that repeats in the storage, with its index guarded.
    pub fn element(&mut self, offset: u32, count: usize, stride: usize, index: IntReg) -> Value {
        let storage = self.bases.storage;
        let first = self.ins().iadd_imm_s(storage, i64::from(offset));
        if self.program.ints[index.index()].constant() == Some(&1) {
            return first;
        }
        let index = self.int(index);
        let index = self.ins().iadd_imm_s(index, -1);
        self.guard_below(index, count as i64);
        self.entry(first, index, stride)
    }

    /// The address of the register that `reference` names, guarded to be in a bank of `count`.
    fn referent(&mut self, bank: Value, count: usize, reference: IntReg) -> Value {
        self.register_at(bank, count, 8, reference)
    }

    pub fn register_at(
        &mut self,
        bank: Value,
        count: usize,
        size: usize,
        reference: IntReg,
    ) -> Value {
        let number = self.int(reference);
        self.guard_below(number, count as i64);
        self.entry(bank, number, size)
    }

    fn array_element(&mut self, array: ArrayId, index: IntReg) -> Value {
        let array = &self.program.arrays[array.index()];
        self.element(array.offset, array.view().count(), array.view().stride(), index)
    }
}
