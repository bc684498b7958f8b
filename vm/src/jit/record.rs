//! Finding a value in the stored form of a record.

use std::collections::HashMap;

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{InstBuilder, Value};
use m204_compiler::bytecode::{CursorId, IntReg};
use m204_store::record::{FIELDS_PER_GROUP, GROUP_BITS, GROUP_SIZE, WIDE};
use m204_store::{Cursor, FieldCode, Tag};

use super::decimal::Digits;
use super::lowering::Lowering;
use super::text::Slice;

/// No record has this many occurrences, and a slot's offset stays far from overflowing.
const OCCURRENCE_LIMIT: i64 = 1 << 30;

/// What has been loaded of a record's directory.
pub(super) struct Directory {
    /// The address of the record's body.
    pub record: Value,
    address: Value,
    width: Width,
    group_count: Value,
    /// The address of the table of where each field's slots begin.
    run_starts: Value,
    /// For each group: which fields are present, and the address of its first entry in that table.
    groups: HashMap<usize, (Value, Value)>,
}

/// The size of a record's offsets: its binary logarithm, and the bits of a u32 that belong to one.
#[derive(Clone, Copy)]
pub(super) struct Width {
    pub shift: Value,
    mask: Value,
}

/// Where in the record one occurrence's slot would be, and whether it is there.
#[derive(Clone, Copy)]
pub(super) struct Slot {
    pub offset: Value,
    pub end: Value,
    pub width: Width,
}

impl Lowering<'_> {
    /// An occurrence counted from 0, guarded to be one that a record could have.
    pub fn occurrence_index(&mut self, occurrence: IntReg) -> Value {
        let occurrence = self.int(occurrence);
        let index = self.ins().iadd_imm_s(occurrence, -1);
        self.guard_below(index, OCCURRENCE_LIMIT);
        index
    }

    pub fn file_of(&mut self, cursor: CursorId) -> Value {
        self.load(
            I64,
            self.bases.cursors,
            cursor.index() * size_of::<Cursor>() + Cursor::FILE_OFFSET,
        )
    }

    /// The text in a slot that is there, and the word that ends in its [`Tag`].
    pub fn value_in(&mut self, record: Value, slot: Slot) -> (Slice, Value) {
        let address = self.ins().iadd(record, slot.offset);
        let cell = self.load_offset(address, slot.width);
        let cell = self.ins().iadd(record, cell);
        let before = self.ins().iadd_imm_s(cell, -8);
        (
            Slice { address: self.ins().iadd_imm_s(cell, 1), length: self.load_little(cell, 0, 1) },
            self.load(I64, before, 0),
        )
    }

    /// Guards that the cursor's record is in its stored form.
    pub fn directory(&mut self, cursor: CursorId) -> Directory {
        let [record, address] = [Cursor::BODY_OFFSET, Cursor::DIRECTORY_OFFSET].map(|offset| {
            self.load(I64, self.bases.cursors, cursor.index() * size_of::<Cursor>() + offset)
        });
        self.guard(record);
        let head = self.load_little(address, 0, 2);
        let (group_count, is_wide) =
            (self.ins().ushr_imm_s(head, 1), self.ins().band_imm_s(head, i64::from(WIDE)));
        let high_bits = self.ins().imul_imm_s(is_wide, 0xFFFF_0000);
        let width = Width {
            shift: self.ins().iadd_imm_s(is_wide, 1),
            mask: self.ins().iadd_imm_s(high_bits, 0xFFFF),
        };
        let groups_size = self.ins().imul_imm_s(group_count, GROUP_SIZE as i64);
        let run_starts = self.ins().iadd(address, groups_size);
        Directory { record, address, width, group_count, run_starts, groups: HashMap::new() }
    }

    /// An absent field comes out as an empty run, so there is no branch for it.
    pub fn slot_of(&mut self, directory: &mut Directory, field: FieldCode, index: Value) -> Slot {
        let (group, bit) =
            (usize::from(field.0) / FIELDS_PER_GROUP, usize::from(field.0) % FIELDS_PER_GROUP);
        let (present, entries) = match directory.groups.get(&group) {
            Some(loaded) => *loaded,
            None => {
                let loaded = self.group(directory, group);
                *directory.groups.entry(group).insert_entry(loaded).get()
            }
        };
        let [start, end] = [bit, bit + 1].map(|bit| {
            let lower = self.ins().band_imm_s(present, (1 << bit) - 1);
            let rank = if bit == 0 { self.constant(0) } else { self.ins().popcnt(lower) };
            let entry = self.offset_entry(entries, rank, directory.width);
            self.load_offset(entry, directory.width)
        });
        Slot {
            offset: self.offset_entry(start, index, directory.width),
            end,
            width: directory.width,
        }
    }

    fn group(&mut self, directory: &Directory, group: usize) -> (Value, Value) {
        if group == 0 {
            return (self.load_little(directory.address, GROUP_BITS, 4), directory.run_starts);
        }
        // A record without the group is read at its first group instead, with no field present.
        let exists =
            self.ins().icmp_imm_s(IntCC::UnsignedGreaterThan, directory.group_count, group as i64);
        let own = self.ins().iadd_imm_s(directory.address, (group * GROUP_SIZE) as i64);
        let base = self.ins().select(exists, own, directory.address);
        let (present, none) = (self.load_little(base, GROUP_BITS, 4), self.constant(0));
        let rank = self.load_little(base, 0, 2);
        let rank = self.ins().select(exists, rank, none);
        (
            self.ins().select(exists, present, none),
            self.offset_entry(directory.run_starts, rank, directory.width),
        )
    }

    fn offset_entry(&mut self, table: Value, index: Value, width: Width) -> Value {
        let distance = self.ins().ishl(index, width.shift);
        self.ins().iadd(table, distance)
    }

    fn load_offset(&mut self, address: Value, width: Width) -> Value {
        let word = self.load_little(address, 0, 4);
        self.ins().band(word, width.mask)
    }

    /// The scaled integer with these places in the word that ends in a value's [`Tag`], guarded to have at most `most` digits.
    pub fn recognized_digits(&mut self, word: Value, most: u8, places: u8) -> Digits {
        let tag = self.ins().ushr_imm_s(word, 56);
        let whole = self.ins().ushr_imm_s(tag, i64::from(Tag::WHOLE_SHIFT));
        let whole = self.ins().band_imm_s(whole, i64::from(Tag::WHOLE_MASK));
        self.guard_below(whole, i64::from(most.min(Tag::MAX_DIGITS) - places) + 1);

        // Clear the tag and what lies below the digits, then drop the decimals that are not kept.
        let width = self.ins().band_imm_s(tag, i64::from(Tag::WIDTH_MASK));
        let (width, all) = (self.ins().imul_imm_s(width, 8), self.constant((1 << 56) - 1));
        let foreign = self.ins().ushr(all, width);
        let own = self.ins().bxor(all, foreign);
        let digits = self.ins().band(word, own);
        let (whole_bits, room) =
            (self.ins().imul_imm_s(whole, 4), self.constant(56 - 4 * i64::from(places)));
        let excess = self.ins().isub(room, whole_bits);
        let nibbles = self.ins().ushr(digits, excess);

        const _: () = assert!(Tag::NEGATIVE == 0x80);
        let (minus, zero) = (self.ins().ushr_imm_s(word, 63), self.constant(0));
        Digits { nibbles, negative: self.ins().select(nibbles, minus, zero) }
    }
}
