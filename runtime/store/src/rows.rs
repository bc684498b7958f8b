//! Records or values in an order: what a sort makes at once, or a walk of an index as it is asked.

use std::borrow::Cow;
use std::sync::Arc;

use crate::copies::Copies;
use crate::keys::{KeyId, Keys};
use crate::spill::SpillVec;
use crate::{RecordNumber, index};

#[derive(Clone, Copy)]
pub(crate) struct Row {
    /// Narrower than an index elsewhere, since a set can have millions of rows.
    pub file: u32,
    pub number: RecordNumber,
    /// The number of the row's key in its list, or where its copy is.
    pub data: u64,
}

#[derive(Clone, Default)]
pub(crate) struct RowList {
    rows: SpillVec<Row>,
    /// The index keys of the values that placed the rows, if they are in the order of one field.
    keys: Keys,
    /// The copies that SORT RECORDS made. Without them, a row stands for its record as that now is.
    pub copies: Option<Arc<Copies>>,
    /// For each file, the number after the highest in any row.
    ends: Vec<RecordNumber>,
}

impl RowList {
    pub fn with_copies(copies: Option<Arc<Copies>>) -> Self {
        Self { copies, ..Self::default() }
    }

    pub fn of_values(values: impl IntoIterator<Item = impl AsRef<[u8]>>) -> Self {
        let (mut list, mut key) = (Self::default(), Vec::new());
        for value in values {
            index::set_text_key(value.as_ref(), &mut key);
            list.push_keyed((0, 0), &key);
        }
        list
    }

    #[inline]
    pub fn rows(&self) -> &[Row] {
        &self.rows
    }

    pub fn reserve(&mut self, rows: usize) {
        self.rows.reserve(rows);
    }

    #[inline]
    pub fn push(&mut self, row: Row) {
        let file = row.file as usize;
        if self.ends.len() <= file {
            self.ends.resize(file + 1, 0);
        }
        self.ends[file] = self.ends[file].max(row.number.saturating_add(1));
        self.rows.push(row);
    }

    /// Adds a row with the index key of the value that placed it.
    #[inline]
    pub fn push_keyed(&mut self, (file, number): (usize, RecordNumber), key: &[u8]) {
        let id =
            if self.keys.last() == Some(key) { self.keys.count() - 1 } else { self.keys.push(key) };
        self.push(Row { file: file as u32, number, data: id.into() });
    }

    pub fn append_keyed(&mut self, other: Self) {
        if self.rows.is_empty() {
            return *self = other;
        }
        other
            .rows
            .iter()
            .for_each(|&row| self.push_keyed((row.file as usize, row.number), other.key(row)));
    }

    /// Turns round each run of rows from `start` on that have the same key.
    pub fn reverse_ties(&mut self, start: usize) {
        self.rows[start..]
            .chunk_by_mut(|left, right| left.data == right.data)
            .for_each(<[Row]>::reverse);
    }

    pub fn clear(&mut self) {
        self.rows.truncate(0);
        self.keys.clear();
    }

    #[inline]
    pub fn key(&self, row: Row) -> &[u8] {
        if self.keys.count() == 0 { &[] } else { self.keys.get(row.data as KeyId) }
    }

    pub fn values(&self) -> impl Iterator<Item = Cow<'_, [u8]>> {
        self.rows.iter().map(|&row| index::value_of(self.key(row)))
    }

    #[inline]
    pub fn has_copies(&self) -> bool {
        self.copies.is_some()
    }

    /// The list after [`Set::refile`](crate::Set::refile), or `None` if that changes nothing.
    /// The first `spared` rows stay whatever their numbers.
    pub fn refiled(
        &self,
        spared: usize,
        place: impl Fn(usize) -> Option<(usize, RecordNumber)>,
    ) -> Option<Self> {
        let places: Vec<_> = (0..self.ends.len()).map(place).collect();
        let is_kept = |number, end| number < end || self.has_copies();
        let stays = |(file, &end): (usize, &RecordNumber)| {
            end == 0
                || places[file].is_some_and(|(new, limit)| new == file && is_kept(end - 1, limit))
        };
        if self.ends.iter().enumerate().all(stays) {
            return None;
        }
        let mut list = Self { keys: self.keys.clone(), ..Self::with_copies(self.copies.clone()) };
        for (at, &row) in self.rows.iter().enumerate() {
            let place = places[row.file as usize]
                .filter(|&(_, end)| at < spared || is_kept(row.number, end));
            place.into_iter().for_each(|(file, _)| list.push(Row { file: file as u32, ..row }));
        }
        Some(list)
    }

    pub fn heap_size(&self) -> usize {
        self.rows.heap_size()
            + self.keys.heap_size()
            + self.copies.as_deref().map_or(0, Copies::heap_size)
    }
}
