//! Making a record from its values, or from another record and a change to one field.

use std::ops::Range;

use m204_values::message::{Code, Fault};
use m204_values::text::MAX_LENGTH;

use super::{FIELDS_PER_GROUP, GROUP_BITS, GROUP_SIZE, RecordView, SLACK, Slots, WIDE};
use crate::FieldCode;
use crate::value::{Tag, recognize};

const MAX_RECORD_SIZE: usize = 1 << 30;

/// Where a new occurrence goes in a record's stored order.
#[derive(Clone, Copy)]
pub(crate) enum Placement {
    /// Where the first of the removed occurrences was, or else before the one that has that index.
    InPlace,
    AtEnd,
}

/// Builds records. It keeps its buffers from one record to the next.
#[derive(Default)]
pub(crate) struct RecordBuilder {
    cells: Vec<u8>,
    /// Each value's field, and where in `cells` its length byte is. That value lies within `cells`.
    slots: Vec<(FieldCode, usize)>,
    /// For a splice: where each run of cells that is kept began in the old body, and where it begins in `cells`.
    moves: Vec<(usize, usize)>,
    /// The last record that was finished.
    finished: Vec<u8>,
}

impl RecordBuilder {
    /// Builds a record of `pairs`, after any that have been pushed.
    pub fn encode<'a>(
        &mut self,
        pairs: impl IntoIterator<Item = (FieldCode, &'a [u8])>,
    ) -> Result<RecordView<'_>, Fault> {
        pairs.into_iter().for_each(|(field, value)| self.push(field, value));
        self.finish()
    }

    /// What has been pushed so far.
    pub fn pairs(&self) -> impl Iterator<Item = (FieldCode, &[u8])> {
        self.slots
            .iter()
            .map(|&(field, cell)| (field, &self.cells[cell + 1..][..usize::from(self.cells[cell])]))
    }

    pub fn clear(&mut self) {
        self.cells.clear();
        self.slots.clear();
    }

    #[inline]
    pub fn push(&mut self, field: FieldCode, value: &[u8]) {
        let cell = self.push_cell(value);
        self.slots.push((field, cell));
    }

    /// Returns where the new cell has its length byte.
    #[inline]
    fn push_cell(&mut self, value: &[u8]) -> usize {
        assert!(value.len() <= MAX_LENGTH, "values come from strings");
        let (digits, tag) = recognize(value);
        let (start, width) = (self.cells.len(), usize::from(tag & Tag::WIDTH_MASK));
        self.cells.extend((digits >> 8 >> (56 - 8 * width)).to_le_bytes());
        self.cells.truncate(start + width);
        self.cells.extend([tag, value.len() as u8]);
        self.cells.extend_from_slice(value);
        start + width + 1
    }

    /// Builds `record` again without the `removed` occurrences of `field`, and with a `new` one.
    /// That takes time in proportion to the record's size.
    pub fn splice(
        &mut self,
        record: RecordView<'_>,
        (field, removed): (FieldCode, Range<usize>),
        new: Option<(&[u8], Placement)>,
    ) -> Result<RecordView<'_>, Fault> {
        let body = record.body();
        // A cell begins with its digits. The bounds hold even if a forged record has cells that overlap.
        let cells_start = record.value_count() << record.shift();
        let extent = |cell: usize| {
            let width = usize::from(body[cell.saturating_sub(1)] & Tag::WIDTH_MASK);
            cell.saturating_sub(width + 1)..cell + 1 + usize::from(body[cell])
        };
        self.clear();
        if let (Some((value, Placement::InPlace)), 1, 1) = (new, removed.len(), record.shift()) {
            let cell = record.offset(record.body + record.slots(field).start + 2 * removed.start);
            if let Some(body) = self.replace_cell(record, extent(cell), value) {
                return Ok(RecordView { bytes: &self.finished, body });
            }
        }
        record.for_each_cell(|field, cell| self.slots.push((field, cell)));
        let first = self.slots.partition_point(|slot| slot.0 < field) + removed.start;
        let next = self.slots.get(first).filter(|slot| slot.0 == field);
        let start = next.map_or(body.len(), |slot| extent(slot.1).start).max(cells_start);

        // What precedes the change is copied whole, and the rest between the removed cells.
        self.cells.extend_from_slice(&body[cells_start..start]);
        let mut added = match new {
            Some((value, Placement::InPlace)) => Some((first, self.push_cell(value))),
            _ => None,
        };
        let mut copied = start;
        let moves = &mut self.moves;
        moves.clear();
        moves.push((start, self.cells.len()));
        for (_, cell) in self.slots.drain(first..first + removed.len()) {
            let cut = extent(cell);
            self.cells.extend_from_slice(&body[copied..cut.start.max(copied)]);
            copied = cut.end.max(copied);
            moves.push((copied, self.cells.len()));
        }
        self.cells.extend_from_slice(&body[copied..]);
        let cells = &self.cells;
        self.slots.retain_mut(|(_, cell)| {
            let (old, new) =
                moves.iter().rfind(|(old, _)| old <= cell).copied().unwrap_or((cells_start, 0));
            *cell = (*cell + new).wrapping_sub(old);
            cells.get(*cell).is_some_and(|&length| *cell + usize::from(length) < cells.len())
        });
        if let Some((value, Placement::AtEnd)) = new {
            added =
                Some((self.slots.partition_point(|slot| slot.0 <= field), self.push_cell(value)));
        }
        if let Some((at, cell)) = added {
            self.slots.insert(at.min(self.slots.len()), (field, cell));
        }
        self.finish()
    }

    /// The usual CHANGE, which leaves the directory of a narrow record as it is. Returns where the body
    /// begins, or `None` if the record would not stay narrow and sound.
    #[inline]
    fn replace_cell(
        &mut self,
        record: RecordView<'_>,
        old: Range<usize>,
        value: &[u8],
    ) -> Option<usize> {
        let (directory, body, cell) =
            (record.directory(), record.body(), old.start + self.push_cell(value));
        let (bytes, growth) = (&mut self.finished, self.cells.len().wrapping_sub(old.len()));
        bytes.clear();
        for part in
            [directory, &body[..old.start], &self.cells, &record.bytes[record.body + old.end..]]
        {
            bytes.extend_from_slice(part);
        }
        self.cells.clear();
        let (length, size) = (bytes.len() - directory.len() - SLACK, 2 * record.value_count());
        let new = &mut bytes[directory.len()..][..length];
        for slot in new.get_mut(..size)?.as_chunks_mut().0 {
            let at = usize::from(u16::from_le_bytes(*slot));
            let moved = if at >= old.end {
                at.wrapping_add(growth)
            } else if at >= old.start {
                cell
            } else {
                at
            };
            *slot = (moved as u16).to_le_bytes();
        }
        (length <= u16::MAX.into() && Slots { size, is_wide: false }.fit(new))
            .then_some(directory.len())
    }

    /// Makes a record of the pairs that have been pushed, and forgets them.
    pub fn finish(&mut self) -> Result<RecordView<'_>, Fault> {
        if self.cells.len() + 4 * self.slots.len() > MAX_RECORD_SIZE {
            self.clear();
            let text = format!("a record takes at most {MAX_RECORD_SIZE} bytes");
            return Err(Fault::new(Code::Limit, text));
        }
        if !self.slots.is_sorted_by_key(|slot| slot.0) {
            self.slots.sort_unstable();
        }
        let is_wide = self.cells.len() + 2 * self.slots.len() > u16::MAX.into();
        let body = if is_wide { self.lay_out::<4>() } else { self.lay_out::<2>() };
        self.clear();
        Ok(RecordView { bytes: &self.finished, body })
    }

    /// Writes the record with offsets of this width, and returns where its body begins.
    #[inline]
    fn lay_out<const WIDTH: usize>(&mut self) -> usize {
        let (slots, bytes) = (&self.slots, &mut self.finished);
        let encoded = |offset: usize| (offset as u32).to_le_bytes().as_chunks::<WIDTH>().0[0];
        let groups = slots.last().map_or(0, |slot| usize::from(slot.0.0)) / FIELDS_PER_GROUP + 1;
        bytes.clear();
        bytes.extend((2 * groups as u16 + if WIDTH == 4 { WIDE } else { 0 }).to_le_bytes());
        bytes.resize(groups * GROUP_SIZE + WIDTH, 0);
        let (mut end, mut group) = (0, 0);
        for (lower, run) in (0_u16..).zip(slots.chunk_by(|left, right| left.0 == right.0)) {
            let code = usize::from(run[0].0.0);
            while group < code / FIELDS_PER_GROUP {
                group += 1;
                bytes[group * GROUP_SIZE..][..GROUP_BITS].copy_from_slice(&lower.to_le_bytes());
            }
            bytes[group * GROUP_SIZE + GROUP_BITS + code % FIELDS_PER_GROUP / 8] |= 1 << (code % 8);
            end += run.len() * WIDTH;
            bytes.extend(encoded(end));
        }
        let body = bytes.len();
        bytes.extend(slots.iter().flat_map(|(_, cell)| encoded(end + cell)));
        bytes.extend_from_slice(&self.cells);
        bytes.extend([0; SLACK]);
        body
    }
}
