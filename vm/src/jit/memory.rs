//! Loads and stores of any alignment and of odd lengths. Every integer here is 64 bits wide.

use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{Endianness, InstBuilder, MemFlagsData, Type, Value};

use super::lowering::Lowering;

pub(super) const UNALIGNED: MemFlagsData = MemFlagsData::new().with_notrap();
/// For a cast between vectors of different lanes.
pub(super) const LITTLE: MemFlagsData = MemFlagsData::new().with_endianness(Endianness::Little);

/// `length` bytes as runs of 8, 4, 2 and 1, each with its offset. Loads and stores split alike,
/// so the processor can forward each store to its load.
fn runs(length: usize) -> impl Iterator<Item = (usize, usize)> {
    [8, 4, 2, 1]
        .into_iter()
        .filter(move |size| length & size != 0)
        .map(move |size| (length & !(2 * size - 1), size))
}

impl Lowering<'_> {
    pub fn load(&mut self, kind: Type, address: Value, offset: usize) -> Value {
        self.ins().load(kind, UNALIGNED, address, offset as i32)
    }

    pub fn store(&mut self, value: Value, address: Value, offset: usize) {
        self.ins().store(UNALIGNED, value, address, offset as i32);
    }

    /// From 1 to 8 bytes, as an unsigned little-endian number.
    pub fn load_little(&mut self, address: Value, offset: usize, length: usize) -> Value {
        let zero = self.constant(0);
        runs(length).fold(zero, |sum, (start, size)| {
            let at = (offset + start) as i32;
            let part = match size {
                8 => self.ins().load(I64, UNALIGNED, address, at),
                4 => self.ins().uload32(UNALIGNED, address, at),
                2 => self.ins().uload16(I64, UNALIGNED, address, at),
                _ => self.ins().uload8(I64, UNALIGNED, address, at),
            };
            let part = self.ins().ishl_imm_s(part, 8 * start as i64);
            self.ins().bor(sum, part)
        })
    }

    /// The low `length` bytes of `value`, at most 8.
    pub fn store_little(&mut self, value: Value, address: Value, offset: usize, length: usize) {
        for (start, size) in runs(length) {
            let (part, at) =
                (self.ins().ushr_imm_s(value, 8 * start as i64), (offset + start) as i32);
            match size {
                8 => self.ins().store(UNALIGNED, part, address, at),
                4 => self.ins().istore32(UNALIGNED, part, address, at),
                2 => self.ins().istore16(UNALIGNED, part, address, at),
                _ => self.ins().istore8(UNALIGNED, part, address, at),
            };
        }
    }

    pub fn load_big(
        &mut self,
        address: Value,
        offset: usize,
        length: usize,
        signed: bool,
    ) -> Value {
        let little = self.load_little(address, offset, length);
        let (on_top, excess) = (self.ins().bswap(little), 64 - 8 * length as i64);
        if signed {
            self.ins().sshr_imm_s(on_top, excess)
        } else {
            self.ins().ushr_imm_s(on_top, excess)
        }
    }

    pub fn store_big(&mut self, value: Value, address: Value, offset: usize, length: usize) {
        let on_top = self.ins().ishl_imm_s(value, 64 - 8 * length as i64);
        let little = self.ins().bswap(on_top);
        self.store_little(little, address, offset, length);
    }
}
