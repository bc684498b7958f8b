//! A set of records by position, for cursors that skip and go backward. Finding one reads no record.

use m204_values::message::Fault;
use roaring::RoaringBitmap;

use super::{Cursor, RecordNumber, RecordSet, Rows, Set, View};

/// Selecting in a bitmap is slow beside stepping through it, so numbers are taken out in runs.
const WINDOW: u64 = 2048;

pub struct Sequence {
    members: Members,
    length: u64,
    window: Window,
    /// For each file, the number from which its records count as gone.
    limits: Vec<(usize, RecordNumber)>,
}

enum Members {
    /// The records of each file, with the files in the order in which they are visited.
    Numbers(Vec<(usize, RoaringBitmap)>),
    Rows(Rows),
}

/// Consecutive members in one file.
#[derive(Default)]
struct Window {
    start: u64,
    file: usize,
    numbers: Vec<RecordNumber>,
}

impl Sequence {
    /// An unsorted set is taken in the order of `files`.
    pub fn new(files: &[usize], set: &Set) -> Self {
        let members = match set {
            Set::Rows(rows) => Members::Rows(rows.clone()),
            _ => {
                Members::Numbers(files.iter().map(|&file| (file, set.records().of(file))).collect())
            }
        };
        Self { members, length: set.count(), window: Window::default(), limits: Vec::new() }
    }

    /// How many positions are known. Those of a walk are known as far as they have been reached.
    #[inline]
    pub fn length(&self) -> u64 {
        self.length
    }

    /// Whether the sequence has position `index`.
    #[inline]
    pub(super) fn reach(&mut self, view: View<'_>, index: u64) -> Result<bool, Fault> {
        if let (Members::Rows(rows), true) = (&mut self.members, index >= self.length) {
            rows.reach(view, index)?;
            self.length = rows.count();
        }
        Ok(index < self.length)
    }

    /// Takes the records of each file from its end onward as gone, after a backout. They keep their
    /// positions, but are not found even if their numbers are used again.
    pub fn forget_from(&mut self, ends: impl Iterator<Item = (usize, RecordNumber)>) {
        self.limits.extend(ends);
        self.limits.sort_unstable();
        self.limits.dedup_by_key(|(file, _)| *file);
    }

    /// The records at the first `count` positions.
    pub fn first(&self, count: u64) -> RecordSet {
        match &self.members {
            Members::Rows(rows) => RecordSet::of_rows(&rows.list, count as usize),
            Members::Numbers(parts) => {
                let mut records = RecordSet(parts.iter().cloned().collect());
                records.truncate(&parts.iter().map(|(file, _)| *file).collect::<Vec<_>>(), count);
                records
            }
        }
    }

    /// Takes a cursor to the record at `index`; `None` if that counts as gone.
    #[inline]
    pub(super) fn put(&mut self, cursor: &mut Cursor, index: u64) -> Option<()> {
        let is_kept =
            |file, number| self.limits.iter().all(|&(own, limit)| own != file || number < limit);
        match &self.members {
            Members::Rows(rows) => {
                let row = rows.list.rows().get(index as usize)?;
                let (file, number) = (row.file as usize, row.number);
                is_kept(file, number).then(|| match rows.list.has_copies() {
                    true => cursor.rest_on_row(rows, index as usize),
                    false => cursor.rest_on(file, number),
                })
            }
            Members::Numbers(parts) => {
                if index.wrapping_sub(self.window.start) >= self.window.numbers.len() as u64 {
                    self.window.move_over(index, parts)?;
                }
                let (file, number) =
                    (self.window.file, self.window.numbers[(index - self.window.start) as usize]);
                is_kept(file, number).then(|| cursor.rest_on(file, number))
            }
        }
    }
}

impl Window {
    #[inline(never)]
    fn move_over(&mut self, index: u64, parts: &[(usize, RoaringBitmap)]) -> Option<()> {
        let mut before = 0;
        for (file, records) in parts {
            let count = records.len();
            if index < before + count {
                let skipped = (index - before) / WINDOW * WINDOW;
                self.numbers.clear();
                let first = records.select(skipped as u32)?;
                match first
                    .checked_add(WINDOW as u32)
                    .map(|end| first..end)
                    .filter(|run| records.contains_range(run.clone()))
                {
                    Some(run) => self.numbers.extend(run),
                    None => self.numbers.extend(records.range(first..).take(WINDOW as usize)),
                }
                (self.start, self.file) = (before + skipped, *file);
                return Some(());
            }
            before += count;
        }
        None
    }
}
