//! The records of one file that an update unit has stored, changed or deleted.

use std::collections::HashMap;

use foldhash::fast::RandomState;

use crate::RecordNumber;
use crate::record::{HeapRecord, RecordHeap, RecordView};
use crate::spill::SpillVec;

/// So many consecutive record numbers share an entry of the hash table.
const PAGE: RecordNumber = 32;

const UNCHANGED: usize = usize::MAX;
const DELETED: usize = usize::MAX - 1;

#[derive(Default)]
pub(crate) struct ChangedRecords {
    /// The index in `places` of each page that has a change.
    pages: HashMap<u32, u32, RandomState>,
    /// Where in `heap` each record is.
    places: SpillVec<[usize; PAGE as usize]>,
    heap: RecordHeap,
    /// The number after the highest.
    end: RecordNumber,
}

impl ChangedRecords {
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.end == 0
    }

    #[inline]
    pub fn end(&self) -> RecordNumber {
        self.end
    }

    /// `None` if the record is unchanged, and `Some(None)` if it is deleted.
    #[inline]
    pub fn get(&self, number: RecordNumber) -> Option<Option<HeapRecord<'_>>> {
        self.at(self.place_of(number))
    }

    #[inline]
    pub fn has(&self, number: RecordNumber) -> bool {
        self.place_of(number) != UNCHANGED
    }

    #[inline]
    fn place_of(&self, number: RecordNumber) -> usize {
        let page = if number < self.end { self.pages.get(&(number / PAGE)) } else { None };
        page.map_or(UNCHANGED, |&page| self.places[page as usize][(number % PAGE) as usize])
    }

    /// Keeps a copy of `record`, or with `None` notes that it is deleted.
    #[inline]
    pub fn put(&mut self, number: RecordNumber, record: Option<RecordView<'_>>) {
        let page = *self.pages.entry(number / PAGE).or_insert_with(|| {
            self.places.push([UNCHANGED; PAGE as usize]);
            self.places.len() as u32 - 1
        });
        let place = &mut self.places[page as usize][(number % PAGE) as usize];
        *place = match (record, *place) {
            (None, _) => DELETED,
            (Some(record), UNCHANGED | DELETED) => self.heap.push(record),
            (Some(record), at) => self.heap.replace(at, record),
        };
        self.end = self.end.max(number + 1);
    }

    pub fn heap_size(&self) -> usize {
        self.places.heap_size() + self.heap.heap_size()
    }

    /// All the changes, in the order of their numbers.
    pub fn iter(&self) -> impl Iterator<Item = (RecordNumber, Option<RecordView<'_>>)> {
        let mut pages: Vec<_> = self.pages.iter().map(|(&page, &at)| (page, at)).collect();
        pages.sort_unstable();
        pages.into_iter().flat_map(move |(page, at)| {
            let places = (0..PAGE).zip(&self.places[at as usize]);
            places.filter_map(move |(within, &place)| {
                Some((page * PAGE + within, self.at(place)?.map(HeapRecord::view)))
            })
        })
    }

    #[inline]
    fn at(&self, place: usize) -> Option<Option<HeapRecord<'_>>> {
        (place != UNCHANGED).then(|| (place != DELETED).then(|| self.heap.get(place)))
    }
}
