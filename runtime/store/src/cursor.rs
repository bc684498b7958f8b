//! Cursors: the current records of a request's loops.
//!
//! A cursor points straight at its record: in a block of the snapshot, or at its own copy of a changed
//! or sorted record. Whoever changes the overlay has the cursors locate their records again. One that
//! was missed would show an old form of its record, but never freed memory.

use std::borrow::Cow;
use std::mem::offset_of;
use std::ops::Range;
use std::sync::Arc;

use m204_values::message::Fault;
use roaring::RoaringBitmap;

use crate::copies::CopyId;
use crate::handle::RecordHandle;
use crate::overlay::{OpenDraft, draft_of};
use crate::prefetch::PREFETCHED;
use crate::read_ahead::ReadAhead;
use crate::record::{HeapRecord, RecordView};
use crate::rows::Row;
use crate::{FieldCode, Record, RecordNumber, Rows, Set, View};

/// A record this near to the end of the last block is taken to be the next step of a scan.
const SCAN_DISTANCE: RecordNumber = 4;
/// A loop whose steps are this short reads most blocks.
const READ_AHEAD_DISTANCE: RecordNumber = 128;

/// A position among the records of a loop.
#[derive(Default)]
#[repr(C)]
pub struct Cursor {
    /// The current record in its stored form. There is none if the record is a draft or is gone.
    handle: RecordHandle,
    /// An index into the overlay's files.
    file: usize,
    current: Option<RecordNumber>,
    /// The numbers that come next, without a gap.
    run: Range<RecordNumber>,
    remaining: Remaining,
    /// `None` for one of several cursors that read a file side by side.
    read_ahead: Option<ReadAhead>,
}

/// The records yet to visit, after a cursor's run.
#[derive(Default)]
enum Remaining {
    #[default]
    Nothing,
    Numbers(Box<Numbers>),
    /// The rows, and those that have not been taken. A walk has only its latest rows in the list.
    Rows(Rows, Range<usize>),
}

struct Numbers {
    /// The numbers in each file, with the next file last.
    files: Vec<(usize, roaring::bitmap::IntoIter)>,
    /// The next few of that file, and those of them that have not been taken.
    batch: [RecordNumber; PREFETCHED],
    untaken: Range<usize>,
}

impl Cursor {
    /// Where native code finds the current record's body, which is null if there is none; its directory; and its file.
    pub const BODY_OFFSET: usize = offset_of!(Self, handle) + RecordHandle::BODY_OFFSET;
    pub const DIRECTORY_OFFSET: usize = offset_of!(Self, handle) + RecordHandle::DIRECTORY_OFFSET;
    pub const FILE_OFFSET: usize = offset_of!(Self, file);

    /// A cursor before the first of `records`.
    pub(super) fn over(file: usize, records: RoaringBitmap) -> Self {
        let mut cursor = Self { file, ..Self::default() };
        match run_of(&records) {
            Some(run) => cursor.run = run,
            None => cursor.remaining = Numbers::of(vec![(file, records.into_iter())]),
        }
        cursor
    }

    /// The file that the cursor is in, or was in last.
    #[inline]
    pub fn file(&self) -> usize {
        self.file
    }

    /// The file and number of the current record.
    #[inline]
    pub fn position(&self) -> Option<(usize, RecordNumber)> {
        Some((self.file, self.current?))
    }

    /// The field and the value by which IN ORDER BY placed the current record. A number is in its plainest spelling.
    pub(super) fn ordering(&self) -> Option<(FieldCode, Cow<'_, [u8]>)> {
        let Remaining::Rows(rows, untaken) = &self.remaining else { return None };
        let field = rows.walk.as_ref()?.lock().field_in(self.position()?.0)?;
        Some((field, rows.value(untaken.start.checked_sub(1)?)?))
    }

    /// Goes before the records that `set` now has. An unsorted set is taken in the order of `files`.
    pub fn start_set(&mut self, files: &[usize], set: &Set) {
        let first = files.first().copied().unwrap_or(0);
        if let Set::Rows(rows) = set {
            self.start(first, 0..0);
            return self.remaining = Remaining::Rows(rows.clone(), 0..rows.count() as usize);
        }
        let records = set.records();
        let run = records.0.get(&first).filter(|_| files.len() == 1).and_then(run_of);
        self.start(first, run.clone().unwrap_or(0..0));
        if run.is_none() {
            let numbers = |&file: &usize| (file, records.of(file).into_iter());
            self.remaining = Numbers::of(files.iter().rev().map(numbers).collect());
        }
    }

    /// Goes before a run of numbers.
    #[inline]
    pub(super) fn start(&mut self, file: usize, run: Range<RecordNumber>) {
        self.move_to(file, None);
        // A scan asks for its first block anew, so that no check of a block is trusted for ever.
        if run.len() != 1 {
            self.handle.forget_block();
            self.read_ahead = Some(ReadAhead::default());
        }
        (self.run, self.remaining) = (run, Remaining::Nothing);
    }

    /// Goes to a record, with none to follow.
    #[inline]
    pub(super) fn rest_on(&mut self, file: usize, number: RecordNumber) {
        self.move_to(file, Some(number));
        self.run = 0..0;
        if !matches!(self.remaining, Remaining::Nothing) {
            self.remaining = Remaining::Nothing;
        }
    }

    pub(super) fn rest_on_row(&mut self, rows: &Rows, index: usize) {
        let Row { file, number, .. } = rows.list.rows()[index];
        self.rest_on(file as usize, number);
        self.remaining = Remaining::Rows(Rows { walk: None, ..rows.clone() }, index + 1..index + 1);
    }

    /// Moves to the next record that exists; false if there is none.
    #[inline(always)]
    pub(super) fn advance(&mut self, view: View<'_>) -> Result<bool, Fault> {
        loop {
            if let Some(number) = self.run.next() {
                self.current = Some(number);
            } else if !self.step_beyond_run(view)? {
                return Ok(false);
            }
            if self.locate(view)? {
                return Ok(true);
            }
        }
    }

    /// Moves to the next record number; false if there is none.
    #[inline]
    fn step_beyond_run(&mut self, view: View<'_>) -> Result<bool, Fault> {
        let next = match &mut self.remaining {
            Remaining::Nothing => None,
            Remaining::Numbers(numbers) => numbers.next(view),
            Remaining::Rows(rows, untaken) => {
                next_row(rows, untaken, view)?.map(|row| (row.file as usize, row.number))
            }
        };
        self.move_to(next.map_or(self.file, |(file, _)| file), next.map(|(_, number)| number));
        Ok(next.is_some())
    }

    /// Stays at the current record, with none to follow.
    pub fn exhaust(&mut self) {
        (self.run, self.read_ahead) = (0..0, None);
        match &mut self.remaining {
            Remaining::Rows(rows, untaken) if self.current.is_some() => {
                (rows.walk, untaken.end) = (None, untaken.start)
            }
            remaining => *remaining = Remaining::Nothing,
        }
    }

    /// Drops the records whose numbers are not below the end given for their file.
    pub(super) fn keep_below(&mut self, ends: &[RecordNumber]) {
        if !self.is_at_copy() {
            self.current = self.current.filter(|&number| number < ends[self.file]);
        }
        self.run.end = self.run.end.min(ends[self.file]);
        match &mut self.remaining {
            Remaining::Nothing => {}
            Remaining::Numbers(numbers) => numbers.keep_below(ends),
            Remaining::Rows(rows, untaken) => {
                if let Some(kept) =
                    rows.list.refiled(untaken.start, |file| Some((file, ends[file])))
                {
                    untaken.end = untaken.end.min(kept.rows().len());
                    rows.list = kept.into();
                }
            }
        }
    }

    #[inline]
    pub(super) fn is_at_copy(&self) -> bool {
        self.current.is_some()
            && matches!(&self.remaining, Remaining::Rows(rows, _) if rows.list.has_copies())
    }

    #[inline(always)]
    pub(super) fn record<'a>(&'a self, drafts: &'a [OpenDraft]) -> Record<'a> {
        match self.stored_record() {
            Some(view) => Record::Stored(view),
            None => {
                self.draft_in(drafts).map_or(Record::Gone, |at| Record::Edited(&drafts[at].draft))
            }
        }
    }

    #[inline]
    pub(super) fn stored_record(&self) -> Option<RecordView<'_>> {
        self.handle.get()
    }

    /// The index of the current record among the overlay's drafts, if it is one.
    #[inline]
    pub(super) fn draft_in(&self, drafts: &[OpenDraft]) -> Option<usize> {
        draft_of(drafts, self.position()?)
    }

    /// Points at the newest form of the current record. Returns false if there is no such record.
    #[inline(always)]
    pub(super) fn locate(&mut self, view: View<'_>) -> Result<bool, Fault> {
        let Some(number) = self.current else { return Ok(false) };
        let is_as_stored = view.overlay.drafts.is_empty()
            && number >= view.overlay.files[self.file].changed.end()
            && !matches!(self.remaining, Remaining::Rows(..));
        if is_as_stored && self.handle.seek(number) {
            return Ok(self.handle.get().is_some());
        }
        self.locate_anywhere(number, view)
    }

    #[inline(never)]
    fn locate_anywhere(&mut self, number: RecordNumber, view: View<'_>) -> Result<bool, Fault> {
        self.handle.clear();
        let file = &view.overlay.files[self.file];
        if let Remaining::Rows(Rows { list, .. }, untaken) = &self.remaining
            && let Some(copies) = &list.copies
            && let Some(row) = list.rows().get(untaken.start.wrapping_sub(1))
        {
            copies.read(CopyId(row.data), number, |copy| self.handle.hold(copy))?;
        } else if self.draft_in(&view.overlay.drafts).is_some() {
            return Ok(true);
        } else if let Some(changed) = file.changed.get(number) {
            changed.into_iter().for_each(|record| self.handle.hold(record));
        // Beyond the committed end, another user has taken this number or has emptied the file.
        } else if !self.handle.seek(number) && number < file.committed_end {
            let (snapshot, name, end) =
                (view.snapshot()?, file.definition.name, file.committed_end);
            let gap = self
                .handle
                .block()
                .map_or(RecordNumber::MAX, |last| number.wrapping_sub(last.end()));
            let is_scanning = gap < SCAN_DISTANCE || !self.run.is_empty();
            self.handle.load_block(snapshot, |snapshot| {
                if is_scanning {
                    snapshot.block(name, number)
                } else {
                    snapshot.mapped_block(name, number, end)
                }
            })?;
            is_scanning.then(|| self.handle.expect_scan());
            if !self.handle.seek(number) {
                return Err(snapshot.damaged(name, number));
            }
            if let Some(block) = self.handle.block().filter(|_| gap < READ_AHEAD_DISTANCE) {
                self.read_ahead
                    .iter_mut()
                    .for_each(|ahead| ahead.follow(snapshot, name, block, end));
            }
        }
        Ok(self.handle.get().is_some())
    }

    /// Takes `record` as the new form of the record at `position`, if the cursor is there.
    #[inline]
    pub(super) fn note_change(
        &mut self,
        position: (usize, RecordNumber),
        record: Option<RecordView<'_>>,
    ) {
        if self.position() == Some(position) && !self.is_at_copy() {
            self.handle.clear();
            record.into_iter().for_each(|record| self.handle.hold(HeapRecord::Inline(record)));
        }
    }

    #[inline]
    fn move_to(&mut self, file: usize, number: Option<RecordNumber>) {
        if file == self.file {
            self.handle.clear()
        } else {
            self.handle.forget_block()
        }
        (self.file, self.current) = (file, number);
    }

    /// Keeps the position, but drops the pointer to the record.
    #[inline]
    pub(super) fn forget_record(&mut self) {
        self.handle.clear();
    }

    /// Keeps the position, but lets go of the record and of the snapshot.
    pub(super) fn release(&mut self) {
        (self.handle, self.read_ahead) = (RecordHandle::default(), Some(ReadAhead::default()));
    }
}

/// The numbers of `records`, if they have no gap.
fn run_of(records: &RoaringBitmap) -> Option<Range<RecordNumber>> {
    Some(records.min()?..records.max()?.checked_add(1)?)
        .filter(|run| run.len() as u64 == records.len())
}

#[inline(never)]
fn next_row(
    rows: &mut Rows,
    untaken: &mut Range<usize>,
    view: View<'_>,
) -> Result<Option<Row>, Fault> {
    if untaken.start >= untaken.end && rows.walk.is_some() {
        Arc::make_mut(&mut rows.list).clear();
        *untaken = 0..0;
        rows.reach(view, 0)?;
        untaken.end = rows.count() as usize;
    }
    let Some(at) = untaken.next() else { return Ok(None) };
    if at.is_multiple_of(PREFETCHED) {
        let ahead = rows.list.rows()[at..untaken.end.min(at + PREFETCHED)].iter();
        match &rows.list.copies {
            Some(copies) => copies.prefetch(ahead.map(|row| (CopyId(row.data), row.number))),
            None => prefetch(ahead.map(|row| (row.file as usize, row.number)), view),
        }
    }
    Ok(Some(rows.list.rows()[at]))
}

/// Starts to load records that lie far apart, so that their cache misses overlap.
fn prefetch(records: impl Iterator<Item = (usize, RecordNumber)>, view: View<'_>) {
    let Some(snapshot) = view.snapshot else { return };
    let files = &view.overlay.files;
    snapshot
        .prefetch(records.map(|(file, number)| {
            (files[file].definition.name, number, files[file].committed_end)
        }));
}

impl Numbers {
    fn of(files: Vec<(usize, roaring::bitmap::IntoIter)>) -> Remaining {
        Remaining::Numbers(Box::new(Self { files, batch: [0; PREFETCHED], untaken: 0..0 }))
    }

    #[inline]
    fn next(&mut self, view: View<'_>) -> Option<(usize, RecordNumber)> {
        if self.untaken.is_empty() {
            self.refill(view)?;
        }
        Some((self.files.last()?.0, self.batch[self.untaken.next()?]))
    }

    #[inline(never)]
    fn refill(&mut self, view: View<'_>) -> Option<()> {
        loop {
            let (file, numbers) = self.files.last_mut()?;
            let batch = numbers.next_many(&mut self.batch);
            self.untaken = 0..batch.len();
            match *batch {
                [] => drop(self.files.pop()),
                [first, .., last] if (last - first) as usize > 2 * batch.len() => {
                    break prefetch(batch.iter().map(|&number| (*file, number)), view);
                }
                _ => break,
            }
        }
        Some(())
    }

    fn keep_below(&mut self, ends: &[RecordNumber]) {
        for (file, numbers) in &mut self.files {
            match ends[*file].checked_sub(1) {
                Some(last) => numbers.advance_back_to(last),
                None => *numbers = RoaringBitmap::new().into_iter(),
            }
        }
        if let Some(&(file, _)) = self.files.last() {
            let kept =
                self.batch[self.untaken.clone()].partition_point(|&number| number < ends[file]);
            self.untaken.end = self.untaken.start + kept;
        }
    }
}
