//! Found sets, lists and sorted sets. Files are named by their indexes in an update unit.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::sync::Arc;

use m204_values::collation::Collation;
use m204_values::message::Fault;
use m204_values::pattern::Pattern;
use roaring::RoaringBitmap;

use crate::keys::Keys;
use crate::rows::RowList;
use crate::view::SharedWalk;
use crate::{RecordNumber, View, index};

/// Record numbers, by file.
#[derive(Clone, Debug, Default)]
pub struct RecordSet(pub(super) BTreeMap<usize, RoaringBitmap>);

impl RecordSet {
    pub fn one(file: usize, number: RecordNumber) -> Self {
        Self([(file, RoaringBitmap::from_iter([number]))].into())
    }

    pub fn count(&self) -> u64 {
        self.0.values().map(RoaringBitmap::len).sum()
    }

    pub fn insert(&mut self, file: usize, number: RecordNumber) {
        self.0.entry(file).or_default().insert(number);
    }

    pub fn remove(&mut self, file: usize, number: RecordNumber) {
        self.0.entry(file).or_default().remove(number);
    }

    pub fn unite(&mut self, other: &Self) {
        other.0.iter().for_each(|(file, records)| *self.0.entry(*file).or_default() |= records);
    }

    pub fn subtract(&mut self, other: &Self) {
        other.0.iter().for_each(|(file, records)| *self.0.entry(*file).or_default() -= records);
    }

    /// Keeps the first `count` records, taking the files in the order of `files`.
    pub fn truncate(&mut self, files: &[usize], mut count: u64) {
        for &file in files {
            let records = self.0.entry(file).or_default();
            if let Some(first_dropped) =
                u32::try_from(count).ok().and_then(|count| records.select(count))
            {
                records.remove_range(first_dropped..);
            }
            count -= records.len();
        }
    }

    pub(super) fn of(&self, file: usize) -> RoaringBitmap {
        self.0.get(&file).cloned().unwrap_or_default()
    }

    pub(super) fn take(&mut self, file: usize) -> RoaringBitmap {
        self.0.remove(&file).unwrap_or_default()
    }

    pub(super) fn of_rows(list: &RowList, count: usize) -> Self {
        let mut records = Self::default();
        list.rows()
            .iter()
            .take(count)
            .for_each(|row| records.insert(row.file as usize, row.number));
        records
    }
}

/// Records or values in an order. Those of a walk are only known as far as they have been reached,
/// and have one reader.
#[derive(Clone, Default)]
pub struct Rows {
    pub(super) list: Arc<RowList>,
    pub(super) walk: Option<SharedWalk>,
}

impl Rows {
    pub(super) fn of(list: RowList) -> Self {
        Self { list: list.into(), walk: None }
    }

    /// How many rows are known.
    #[inline]
    pub fn count(&self) -> u64 {
        self.list.rows().len() as u64
    }

    /// Whether there is a row at `index`.
    #[inline]
    pub(super) fn reach(&mut self, view: View<'_>, index: u64) -> Result<bool, Fault> {
        while index >= self.count()
            && let Some(walk) = &self.walk
        {
            if !walk.lock().read_into(view, Arc::make_mut(&mut self.list))? {
                self.walk = None;
            }
        }
        Ok(index < self.count())
    }

    /// The value at `index`, or the one that placed the record there.
    #[inline]
    pub fn value(&self, index: usize) -> Option<Cow<'_, [u8]>> {
        self.list.rows().get(index).map(|&row| index::value_of(self.list.key(row)))
    }
}

/// What a labelled statement or a list holds.
#[derive(Clone)]
pub enum Set {
    Records(RecordSet),
    Rows(Rows),
    Values(Rows),
}

impl Default for Set {
    fn default() -> Self {
        Self::Records(RecordSet::default())
    }
}

impl Set {
    pub fn of_values(values: impl IntoIterator<Item = impl AsRef<[u8]>>) -> Self {
        Self::Values(Rows::of(RowList::of_values(values)))
    }

    pub fn count(&self) -> u64 {
        match self {
            Self::Records(records) => records.count(),
            Self::Rows(rows) | Self::Values(rows) => rows.count(),
        }
    }

    /// Roughly how many bytes of memory the set takes.
    pub fn size(&self) -> usize {
        match self {
            Self::Records(records) => records.0.values().map(RoaringBitmap::serialized_size).sum(),
            Self::Rows(rows) | Self::Values(rows) => rows.list.heap_size(),
        }
    }

    /// The records, without any order that they have.
    pub fn records(&self) -> Cow<'_, RecordSet> {
        match self {
            Self::Records(records) => Cow::Borrowed(records),
            Self::Rows(rows) => Cow::Owned(RecordSet::of_rows(&rows.list, usize::MAX)),
            Self::Values(_) => Cow::Owned(RecordSet::default()),
        }
    }

    /// The records, to be changed. A sorted set loses its order.
    pub fn records_mut(&mut self) -> &mut RecordSet {
        if !matches!(self, Self::Records(_)) {
            *self = Self::Records(self.records().into_owned());
        }
        let Self::Records(records) = self else { unreachable!("it was just made so") };
        records
    }

    /// Keeps the first `count` records, taking the files in the order of `files`. A walk only notes that
    /// so many will be wanted.
    pub fn limit(&mut self, files: &[usize], count: u64) {
        match self {
            Self::Rows(Rows { walk: Some(walk), .. }) => walk.lock().expect(count),
            _ => self.records_mut().truncate(files, count),
        }
    }

    pub fn values(&self) -> impl Iterator<Item = Cow<'_, [u8]>> {
        let rows = if let Self::Values(rows) = self { Some(rows) } else { None };
        rows.into_iter().flat_map(|rows| rows.list.values())
    }

    /// Keeps the values that match, or unless `keeps` those that do not.
    pub fn filter_values(&mut self, pattern: &Pattern, keeps: bool) {
        match self {
            Self::Values(Rows { walk: Some(walk), .. }) => walk.lock().filter(pattern, keeps),
            _ => {
                *self =
                    Self::of_values(self.values().filter(|value| pattern.matches(value) == keeps))
            }
        }
    }

    #[must_use]
    pub fn sorted_values(&self, collation: Collation, descending: bool) -> Self {
        let Self::Values(rows) = self else { return Self::Values(Rows::default()) };
        let (mut places, mut place) = (Keys::default(), Vec::new());
        for value in self.values() {
            place.clear();
            collation.push_key(&value, descending, &mut place);
            places.push(&place);
        }
        Self::of_values(places.sorted().filter_map(|at| rows.value(at as usize)))
    }

    /// Gives each file the index that `place` has for it, and drops its records from the number
    /// that comes with that index. A file with no place is dropped whole.
    pub fn refile(&mut self, place: impl Fn(usize) -> Option<(usize, RecordNumber)>) {
        match self {
            Self::Records(RecordSet(files)) => {
                let placed = std::mem::take(files).into_iter().filter_map(|(file, mut records)| {
                    let (file, end) = place(file)?;
                    records.remove_range(end..);
                    Some((file, records))
                });
                *files = placed.collect();
            }
            Self::Rows(Rows { list, .. }) => {
                list.refiled(0, place).into_iter().for_each(|refiled| *list = refiled.into())
            }
            Self::Values(_) => {}
        }
    }
}
