//! Finding a value in the stored form of a record.

use std::collections::HashMap;

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{InstBuilder, Value};
use m204_compiler::bytecode::{CursorId, IntReg};
use m204_store::record::{FIELDS_PER_GROUP, GROUP_BITS, GROUP_SIZE, SLACK, WIDE};
use m204_store::{Cursor, FieldCode};

use super::lowering::Lowering;
use super::text::Slice;

/// A record's body, from which its offsets count.
#[derive(Clone, Copy)]
pub(super) struct Body {
    pub address: Value,
    /// The binary logarithm of the size of an offset, and the bits of a u32 that belong to one.
    pub shift: Value,
    pub mask: Value,
}

/// The slots of one field's occurrences.
#[derive(Clone, Copy)]
pub(super) struct Run {
    pub address: Value,
    pub count: Value,
}

/// What has been loaded of a record's directory.
struct Directory {
    address: Value,
    /// Twice the number of its groups.
    head: Value,
    /// The address of the table of where each field's slots begin.
    run_starts: Value,
}

impl Lowering<'_> {
    /// An occurrence counted from 0. Taken as unsigned, one below the first is beyond any run.
    pub fn occurrence_index(&mut self, occurrence: IntReg) -> Value {
        let occurrence = self.int(occurrence);
        self.ins().iadd_imm_s(occurrence, -1)
    }

    pub fn file_of(&mut self, cursor: CursorId) -> Value {
        self.load_from_cursor(cursor, Cursor::FILE_OFFSET)
    }

    /// The current record's body and the runs of some fields. It is guarded to be in its stored form,
    /// and where that can be a side exit, to be narrow. An absent field has an empty run.
    pub fn runs(
        &mut self,
        cursor: CursorId,
        fields: impl IntoIterator<Item = FieldCode>,
    ) -> (Body, Vec<Run>) {
        let (body, directory) = self.directory(cursor);
        let mut groups = HashMap::new();
        let runs = fields.into_iter().map(|FieldCode(code)| {
            let (group, bit) =
                (usize::from(code) / FIELDS_PER_GROUP, usize::from(code) % FIELDS_PER_GROUP);
            let (present, entries) =
                *groups.entry(group).or_insert_with(|| self.group(body, &directory, group));
            let [start, end] = [bit, bit + 1].map(|bit| {
                let lower = self.ins().band_imm_s(present, (1 << bit) - 1);
                let rank = if bit < 2 { lower } else { self.ins().popcnt(lower) };
                self.offset_at(body, entries, rank)
            });
            let size = self.ins().isub(end, start);
            Run {
                address: self.ins().iadd(body.address, start),
                count: self.ins().ushr(size, body.shift),
            }
        });
        (body, runs.collect())
    }

    pub fn narrow_body(&mut self, address: Value) -> Body {
        Body { address, shift: self.constant(1), mask: self.constant(0xFFFF) }
    }

    pub fn is_in(&mut self, run: Run, index: Value) -> Value {
        self.ins().icmp(IntCC::UnsignedLessThan, index, run.count)
    }

    /// The address of the length of an occurrence that is there.
    pub fn cell_in(&mut self, body: Body, run: Run, index: Value) -> Value {
        let offset = self.offset_at(body, run.address, index);
        self.ins().iadd(body.address, offset)
    }

    /// A cell that holds the empty string.
    pub fn empty_cell(&mut self) -> Value {
        /// A word without a number, and then a length of 0 and the slack.
        static EMPTY: [u8; 9 + SLACK] = [0; _];
        self.address_of(EMPTY[8..].as_ptr())
    }

    pub fn text_in(&mut self, cell: Value) -> Slice {
        Slice { address: self.ins().iadd_imm_s(cell, 1), length: self.load_little(cell, 0, 1) }
    }

    /// The word that ends in the value's tag.
    pub fn word_in(&mut self, cell: Value) -> Value {
        let before = self.ins().iadd_imm_s(cell, -8);
        self.load(I64, before, 0)
    }

    fn directory(&mut self, cursor: CursorId) -> (Body, Directory) {
        let body = self.load_from_cursor(cursor, Cursor::BODY_OFFSET);
        self.guard(body);
        let address = self.load_from_cursor(cursor, Cursor::DIRECTORY_OFFSET);
        let mut head = self.load_little(address, 0, 2);
        let is_wide = self.ins().band_imm_s(head, i64::from(WIDE));
        let mut body = self.narrow_body(body);
        if self.has_side_exits {
            self.guard_below(is_wide, 1);
        } else {
            head = self.ins().bxor(head, is_wide);
            let high_bits = self.ins().imul_imm_s(is_wide, 0xFFFF_0000);
            body.shift = self.ins().iadd(body.shift, is_wide);
            body.mask = self.ins().iadd(body.mask, high_bits);
        }
        let run_starts = self.entry(address, head, GROUP_SIZE / 2);
        (body, Directory { address, head, run_starts })
    }

    /// Which fields of a group are present, and the address of its first entry in the table of runs.
    fn group(&mut self, body: Body, directory: &Directory, group: usize) -> (Value, Value) {
        if group == 0 {
            return (self.load_little(directory.address, GROUP_BITS, 4), directory.run_starts);
        }
        // A record without the group is read at its first group instead, with no field present.
        let exists =
            self.ins().icmp_imm_s(IntCC::UnsignedGreaterThan, directory.head, 2 * group as i64);
        let own = self.ins().iadd_imm_s(directory.address, (group * GROUP_SIZE) as i64);
        let (base, none) = (self.ins().select(exists, own, directory.address), self.constant(0));
        let [present, rank] = [(GROUP_BITS, 4), (0, 2)].map(|(offset, length)| {
            let loaded = self.load_little(base, offset, length);
            self.ins().select(exists, loaded, none)
        });
        let distance = self.ins().ishl(rank, body.shift);
        (present, self.ins().iadd(directory.run_starts, distance))
    }

    /// Entry number `index` of a table of offsets.
    fn offset_at(&mut self, body: Body, table: Value, index: Value) -> Value {
        let distance = self.ins().ishl(index, body.shift);
        let address = self.ins().iadd(table, distance);
        if self.constant_of(body.mask).is_some() {
            return self.load_little(address, 0, 2);
        }
        let word = self.load_little(address, 0, 4);
        self.ins().band(word, body.mask)
    }

    fn load_from_cursor(&mut self, cursor: CursorId, offset: usize) -> Value {
        self.load(I64, self.bases.cursors, cursor.index() * size_of::<Cursor>() + offset)
    }
}
