//! The stored form of a record, designed for the loop that reads it.
//!
//! A record has a *directory*, which says how often it has each field, and a *body*. The records of
//! a block that have the same directory share it.
//!
//! ```text
//! directory
//!   G x (u16, u32)   for each 32 field codes: how many lower ones are present, and which of these are.
//!                    In place of the first count is 2 G, plus 1 if the record is wide
//!   (F + 1) x offset where the slots of each of the F present fields begin, and where the last end
//! body
//!   offset ...       slots, by field and then by occurrence: where the value's length byte is
//!   cells            in stored order: digits (0 to 7 bytes), tag, length, text
//! ```
//!
//! Integers are little-endian. Offsets count from the start of the body, and are u16, or u32 in a
//! *wide* record. Occurrence *n* of any field is three dependent loads away, however many there are.
//!
//! The digits and the tag repeat the number that the text spells, ready to be shifted into a
//! packed item: see [`Tag`](crate::Tag). The text alone is the value.

#![allow(unsafe_code)]

mod builder;
mod heap;

use std::ops::Range;

pub(crate) use builder::{Placement, RecordBuilder};
pub(crate) use heap::{HeapRecord, RecordHeap, SharedRecord};

use crate::{FieldCode, Value};

pub const GROUP_SIZE: usize = 6;
/// Where, in a group, the bits of its fields lie. The count of lower fields is at its start.
pub const GROUP_BITS: usize = 2;
pub const FIELDS_PER_GROUP: usize = 32;
/// The bit of a directory's first u16 that marks a wide record. The rest count its groups.
pub const WIDE: u16 = 1;

/// This many bytes after any record can be read, so that a value moves in whole vectors.
pub const SLACK: usize = 32;

/// A record in its stored form, whose offsets are known to be sound.
#[derive(Clone, Copy)]
pub struct RecordView<'a> {
    /// From the start of the directory to the end of the [`SLACK`] after the body.
    bytes: &'a [u8],
    /// Where in `bytes` the body begins.
    body: usize,
}

impl PartialEq for RecordView<'_> {
    fn eq(&self, other: &Self) -> bool {
        self.directory() == other.directory() && self.body() == other.body()
    }
}

impl<'a> RecordView<'a> {
    /// `bytes` reach from the directory to the end of the slack, and the body begins at `body`.
    #[inline]
    pub(crate) fn new(bytes: &'a [u8], body: usize) -> Option<Self> {
        let (front, rest) = bytes.split_at_checked(body)?;
        let is_sound = Slots::of(front)?.fit(rest.get(..rest.len().checked_sub(SLACK)?)?);
        is_sound.then_some(Self { bytes, body })
    }

    /// # Safety
    ///
    /// [`Self::new`] would accept the arguments.
    #[inline]
    pub(crate) unsafe fn new_unchecked(bytes: &'a [u8], body: usize) -> Self {
        Self { bytes, body }
    }

    /// The arguments of [`Self::new`].
    #[inline]
    pub(crate) fn into_parts(self) -> (&'a [u8], usize) {
        (self.bytes, self.body)
    }

    #[inline]
    pub(crate) fn directory(self) -> &'a [u8] {
        let (present, lower) = self.group(self.group_count() - 1);
        let runs = lower + present.count_ones() as usize + 1;
        self.part(0..self.group_count() * GROUP_SIZE + (runs << self.shift()))
    }

    #[inline]
    pub(crate) fn body(self) -> &'a [u8] {
        self.part(self.body..self.bytes.len() - SLACK)
    }

    #[inline]
    pub fn count(self, field: FieldCode) -> usize {
        self.slots(field).len() >> self.shift()
    }

    /// The occurrence at `index`, counted from 0.
    #[inline(always)]
    pub fn value(self, field: FieldCode, index: usize) -> Option<Value<'a>> {
        let slots = self.slots(field);
        (index < slots.len() >> self.shift())
            .then(|| self.value_in(slots.start + (index << self.shift())))
    }

    /// Whether any occurrence of `field` passes `test`.
    #[inline(always)]
    pub(crate) fn any(self, field: FieldCode, mut test: impl FnMut(Value<'a>) -> bool) -> bool {
        let Range { mut start, end } = self.slots(field);
        // The result for the last occurrence, which is mostly the only one, decides no branch.
        while start + (1 << self.shift()) < end {
            if test(self.value_in(start)) {
                return true;
            }
            start += 1 << self.shift();
        }
        start < end && test(self.value_in(start))
    }

    /// A quicker way to the first occurrences, if the record has just one of each field up to its last.
    #[inline(always)]
    pub fn as_row(self) -> Option<impl Fn(FieldCode) -> Option<Value<'a>>> {
        let (present, _) = self.group(0);
        let count = present.trailing_ones() as usize;
        let is_row = self.chunk(0) == [2, 0]
            && present & present.wrapping_add(1) == 0
            && self.offset(GROUP_SIZE + 2 * count) == 2 * count;
        is_row.then_some(move |field: FieldCode| {
            let slot = 2 * usize::from(field.0);
            (slot < 2 * count)
                .then(|| self.value_at(u16::from_le_bytes(self.chunk(self.body + slot)).into()))
        })
    }

    /// Every field-value pair, in stored order.
    pub fn pairs(self) -> Vec<(FieldCode, &'a [u8])> {
        let mut pairs = Vec::with_capacity(self.value_count());
        self.for_each_cell(|field, cell| pairs.push((field, self.value_at(cell).text)));
        pairs.sort_unstable_by_key(|(_, text)| text.as_ptr());
        pairs
    }

    /// How many occurrences the record has, of all its fields together.
    #[inline]
    pub(crate) fn value_count(self) -> usize {
        self.offset(self.directory().len() - (1 << self.shift())) >> self.shift()
    }

    /// Gives `visit` each value's field and the offset of its length, by field and then by occurrence.
    #[inline]
    fn for_each_cell(self, mut visit: impl FnMut(FieldCode, usize)) {
        let (width, mut run, mut slot) = (1 << self.shift(), self.group_count() * GROUP_SIZE, 0);
        for group in 0..self.group_count() {
            let mut present = self.group(group).0;
            while present != 0 {
                let code = group * FIELDS_PER_GROUP + present.trailing_zeros() as usize;
                (present, run) = (present & (present - 1), run + width);
                while slot < self.offset(run) {
                    visit(FieldCode(code as u16), self.offset(self.body + slot));
                    slot += width;
                }
            }
        }
    }

    /// Where in the body the slots of `field` lie.
    #[inline(always)]
    fn slots(self, field: FieldCode) -> Range<usize> {
        let (group, bit) =
            (usize::from(field.0) / FIELDS_PER_GROUP, usize::from(field.0) % FIELDS_PER_GROUP);
        if group >= self.group_count() {
            return 0..0;
        }
        let (present, lower) = self.group(group);
        if present >> bit & 1 == 0 {
            return 0..0;
        }
        // Most records have all of the earlier fields, and not every processor counts bits quickly.
        let missing = !present & ((1 << bit) - 1);
        let rank = lower + bit - if missing == 0 { 0 } else { count_bits(missing) };
        let run = |rank| self.offset(self.group_count() * GROUP_SIZE + (rank << self.shift()));
        run(rank)..run(rank + 1)
    }

    #[inline(always)]
    fn value_in(self, slot: usize) -> Value<'a> {
        self.value_at(self.offset(self.body + slot))
    }

    #[inline(always)]
    fn value_at(self, cell: usize) -> Value<'a> {
        let at = self.body + cell;
        let [length] = self.chunk(at);
        Value {
            text: self.part(at + 1..at + 1 + usize::from(length)),
            word: u64::from_le_bytes(self.chunk(at - 8)),
        }
    }

    /// The binary logarithm of the size of an offset.
    #[inline(always)]
    fn shift(self) -> usize {
        1 + usize::from(u16::from_le_bytes(self.chunk(0)) & WIDE)
    }

    #[inline(always)]
    fn offset(self, at: usize) -> usize {
        let word = u32::from_le_bytes(self.chunk(at));
        (if self.shift() == 1 { word & 0xFFFF } else { word }) as usize
    }

    #[inline(always)]
    fn group_count(self) -> usize {
        (u16::from_le_bytes(self.chunk(0)) / 2).into()
    }

    /// Which fields of a group are present, and how many lower ones are.
    #[inline(always)]
    fn group(self, group: usize) -> (u32, usize) {
        let at = group * GROUP_SIZE;
        let lower = if group == 0 { 0 } else { u16::from_le_bytes(self.chunk(at)) };
        (u32::from_le_bytes(self.chunk(at + GROUP_BITS)), lower.into())
    }

    #[inline(always)]
    fn chunk<const N: usize>(self, at: usize) -> [u8; N] {
        self.part(at..at + N).as_chunks().0[0]
    }

    #[inline(always)]
    fn part(self, range: Range<usize>) -> &'a [u8] {
        debug_assert!(self.bytes.get(range.clone()).is_some());
        // SAFETY: each caller follows the record's own offsets, which the type promises are sound.
        unsafe { self.bytes.get_unchecked(range) }
    }
}

/// What a sound directory says of its records' slots.
#[derive(Clone, Copy)]
pub(crate) struct Slots {
    size: usize,
    is_wide: bool,
}

impl Slots {
    /// `None` unless `bytes` begin with a directory whose counts agree and whose runs follow one another.
    #[inline]
    pub fn of(bytes: &[u8]) -> Option<Self> {
        let head = u16::from_le_bytes(*bytes.first_chunk()?);
        let (groups, runs) = bytes.split_at_checked(usize::from(head / 2) * GROUP_SIZE)?;
        let count = |group: &[u8; GROUP_SIZE]| read_u32(group, GROUP_BITS).count_ones() as usize;
        let (first, others) = groups.as_chunks().0.split_first()?;
        let fields = others.iter().try_fold(count(first), |lower, group| {
            (number(&group[..GROUP_BITS]) == lower).then_some(lower + count(group))
        })?;
        let is_wide = head & WIDE != 0;
        let size = if is_wide { runs_end::<4>(runs, fields) } else { runs_end::<2>(runs, fields) };
        Some(Self { size: size?, is_wide })
    }

    /// Whether each slot of `body` leads to a value within it.
    #[inline]
    pub fn fit(self, body: &[u8]) -> bool {
        let Some(slots) = body.get(..self.size) else { return false };
        let is_within = |slot: &[u8]| {
            let cell = number(slot);
            body.get(cell).is_some_and(|&length| cell + usize::from(length) < body.len())
        };
        if self.is_wide {
            slots.as_chunks::<4>().0.iter().all(|slot| is_within(slot))
        } else {
            slots.as_chunks::<2>().0.iter().all(|slot| is_within(slot))
        }
    }
}

/// Where the last of so many runs of slots ends, if they begin at 0 and none is empty.
#[inline]
fn runs_end<const WIDTH: usize>(runs: &[u8], count: usize) -> Option<usize> {
    let (first, ends) = runs.as_chunks::<WIDTH>().0.get(..=count)?.split_first()?;
    let follow = |start, end: &[u8; WIDTH]| {
        Some(number(end)).filter(|&end| end > start && end.is_multiple_of(WIDTH))
    };
    ends.iter().try_fold(0, follow).filter(|_| number(first) == 0)
}

#[inline(never)]
fn count_bits(bits: u32) -> usize {
    bits.count_ones() as usize
}

/// The little-endian number in a few bytes.
#[inline(always)]
pub(crate) fn number(bytes: &[u8]) -> usize {
    let mut word = [0; 8];
    word[..bytes.len()].copy_from_slice(bytes);
    u64::from_le_bytes(word) as usize
}

#[inline]
pub(crate) fn read_u32(bytes: &[u8], at: usize) -> usize {
    number(&bytes[at..at + 4])
}

#[cfg(test)]
mod tests;
