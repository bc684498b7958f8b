//! STRING items, inline: padded on either side, and stripped again.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I8, I8X16, I32, I64};
use cranelift_codegen::ir::{InstBuilder, Value};
use m204_compiler::bytecode::TextReg;
use m204_values::image::StringFormat;

use super::callbacks;
use super::lowering::Lowering;
use super::text::{SHORT, Slice, VECTOR};

/// The most bytes of an item whose pad is stripped inline: one bit of a word for each byte.
pub(super) const LONGEST_STRIPPED: usize = 64;
/// The longest item that is stored without a branch on the length of its text.
const LONGEST_BLENDED: usize = 64;
/// The C library fills a longer item with wider vectors.
const LONGEST_FILLED: usize = 256;

impl Lowering<'_> {
    /// Sets a register from an item. If that is stripped, all but [`LONGEST_STRIPPED`] bytes are guarded to be pad.
    pub fn load_string_item(&mut self, dst: TextReg, format: StringFormat, mut item: Value) {
        let mut size = usize::from(format.length);
        if format.strip && size > LONGEST_STRIPPED {
            let kept = LONGEST_STRIPPED.min(size - VECTOR);
            let (start, end) = if format.right_justified { (0, size - kept) } else { (kept, size) };
            self.guard_pad(format.pad, item, start, end);
            (item, size) =
                (self.ins().iadd_imm_s(item, if start == 0 { end as i64 } else { 0 }), kept);
        }
        let mut text = Slice { address: item, length: self.constant(size as i64) };
        if format.strip {
            let kept = self.bytes_other_than(format.pad, item, size);
            if format.right_justified {
                let dropped = self.ins().ctz(kept);
                let dropped = self.ins().umin(dropped, text.length);
                text.address = self.ins().iadd(item, dropped);
                text.length = self.ins().isub(text.length, dropped);
            } else {
                let (dropped, all) = (self.ins().clz(kept), self.constant(64));
                text.length = self.ins().isub(all, dropped);
            }
        }
        let address = self.text_address(dst);
        self.copy_text(text.address, address, size);
        self.set_length(address, text.length);
    }

    /// Stores `text` in an item of `size` bytes, cut or padded to fit.
    pub fn store_string_item(
        &mut self,
        text: Slice,
        format: StringFormat,
        size: usize,
        item: Value,
    ) {
        let limit = self.constant(size as i64);
        let count = self.ins().umin(text.length, limit);
        let mut start = item;
        if format.right_justified {
            self.store_right(Slice { length: count, ..text }, format.pad, size, item);
            let padding = self.ins().isub(limit, count);
            start = self.ins().iadd(item, padding);
        } else if size <= LONGEST_BLENDED {
            return self.store_left(text, format.pad, size, item);
        } else {
            self.fill(format.pad, item, SHORT, size);
            self.store_left(text, format.pad, SHORT, item);
        }
        if size > SHORT {
            self.copy_if_long(Slice { length: count, ..text }, start);
        }
    }

    fn store_left(&mut self, text: Slice, pad: u8, size: usize, item: Value) {
        let (pad, length) = (self.splat_constant(pad), self.splat_byte(text.length));
        for offset in (0..size).step_by(VECTOR) {
            let bytes = if offset < SHORT {
                self.load(I8X16, text.address, offset)
            } else {
                // Past the end of the text all is pad, and memory there may not be readable.
                let offset = self.constant(offset as i64);
                let offset = self.ins().umin(offset, text.length);
                let address = self.ins().iadd(text.address, offset);
                self.load(I8X16, address, 0)
            };
            let positions = self.positions_from(offset);
            let is_pad = self.ins().icmp(IntCC::UnsignedGreaterThanOrEqual, positions, length);
            let padded = self.ins().bitselect(is_pad, pad, bytes);
            self.store_vector(padded, item, offset, (size - offset).min(VECTOR));
        }
    }

    /// Stores the pad, and the first and the last vector of a text that fits.
    fn store_right(&mut self, text: Slice, pad: u8, size: usize, item: Value) {
        let last = size.saturating_sub(VECTOR);
        let width = self.constant((size - last) as i64);
        let (mut tail, mut covered) = (text.address, width);
        if last > 0 {
            // A text that is shorter than a vector is stored in the last one, and then once more.
            self.fill(pad, item, 0, last.max(VECTOR));
            covered = self.ins().umax(text.length, width);
            let (head, place) = (self.load(I8X16, text.address, 0), self.ins().isub(item, covered));
            self.store(head, place, size);
            let before = self.ins().isub(covered, width);
            tail = self.ins().iadd(text.address, before);
        }
        // A position before the text gives a zero, which the second `bxor` turns into pad.
        let (padding, positions) = (self.ins().isub(covered, text.length), self.positions_from(0));
        let (padding, pad) = (self.splat_byte(padding), self.splat_constant(pad));
        let (positions, bytes) = (self.ins().isub(positions, padding), self.load(I8X16, tail, 0));
        let bytes = self.ins().bxor(bytes, pad);
        let moved = self.ins().swizzle(bytes, positions);
        let padded = self.ins().bxor(moved, pad);
        self.store_vector(padded, item, last, size - last);
    }

    /// Fills the bytes from `start` to `end`, which are at least a vector.
    pub fn fill(&mut self, pad: u8, item: Value, start: usize, end: usize) {
        if end > LONGEST_FILLED {
            let place = self.ins().iadd_imm_s(item, start as i64);
            let [pad, count] = [pad.into(), (end - start) as i64].map(|value| self.constant(value));
            self.call(callbacks::fill as *const (), &[place, pad, count]);
            return;
        }
        let pad = self.splat_constant(pad);
        (start..end).step_by(VECTOR).for_each(|at| self.store(pad, item, at.min(end - VECTOR)));
    }

    /// Guards that the bytes from `start` to `end`, which are at least a vector, are all `pad`.
    fn guard_pad(&mut self, pad: u8, item: Value, start: usize, end: usize) {
        let (pad, none) = (self.splat_constant(pad), self.splat_constant(0));
        let differences = (start..end).step_by(VECTOR).fold(none, |all, at| {
            let bytes = self.load(I8X16, item, at.min(end - VECTOR));
            let difference = self.ins().bxor(bytes, pad);
            self.ins().bor(all, difference)
        });
        let has_other = self.ins().vany_true(differences);
        self.guard_below(has_other, 1);
    }

    /// A bit for each byte of an item that is not `pad`.
    fn bytes_other_than(&mut self, pad: u8, item: Value, size: usize) -> Value {
        let (pad, none) = (self.splat_constant(pad), self.constant(0));
        let all = (0..size).step_by(VECTOR).fold(none, |all, offset| {
            let bytes = self.load(I8X16, item, offset);
            let is_other = self.ins().icmp(IntCC::NotEqual, bytes, pad);
            let bits = self.ins().vhigh_bits(I32, is_other);
            let bits = self.ins().uextend(I64, bits);
            let bits = self.ins().ishl_imm_s(bits, offset as i64);
            self.ins().bor(all, bits)
        });
        self.ins().band_imm_s(all, (u64::MAX >> (64 - size)) as i64)
    }

    pub fn splat_byte(&mut self, value: Value) -> Value {
        let byte = self.ins().ireduce(I8, value);
        self.ins().splat(I8X16, byte)
    }

    pub fn positions_from(&mut self, first: usize) -> Value {
        self.vector((first..first + VECTOR).map(|position| position as u8).collect())
    }
}
