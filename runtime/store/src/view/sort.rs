//! SORT RECORDS, and the orders that no index gives.
//!
//! Each core reads a part of the records and makes a key for each, whose bytes sort as the record
//! should. The keys of all parts are then sorted together.

use std::ops::Bound;

use m204_values::collation::{self, Collation};
use m204_values::message::{Code, Fault};
use m204_values::pattern::Pattern;
use roaring::RoaringBitmap;

use super::View;
use crate::copies::{self, BORROWED, Copies, CopyId};
use crate::keys::Keys;
use crate::record::{RecordBuilder, RecordHeap};
use crate::rows::{Row, RowList};
use crate::spill::SpillVec;
use crate::{
    FieldCode, Record, RecordNumber, RecordSet, Rows, Set, Value, index, parallel, sorting,
};

/// Several BY EACH keys multiply the copies of a record.
const MAX_COPIES: usize = 1 << 20;

#[derive(Clone)]
pub struct SortKey {
    /// The field's code by file; `None` where a member of a group lacks it.
    pub codes: Vec<Option<FieldCode>>,
    pub collation: Collation,
    pub descending: bool,
    /// Whether a record appears once for each occurrence.
    pub each: bool,
}

/// The order in which a walk of a field's index meets records or values. A record comes at its first
/// value, or with `each` at every one. With no bounds, the records that lack the field come last.
pub struct Order {
    pub key: SortKey,
    /// Where the walk begins and ends. An empty bound is no bound.
    pub from: Vec<u8>,
    pub to: Vec<u8>,
    /// Only the values that match count, or with false only the others.
    pub pattern: Option<(Pattern, bool)>,
    /// Whether the records that have the same value come in the reverse of their usual order.
    pub reverses_ties: bool,
}

/// What one core has read.
#[derive(Default)]
struct Part {
    rows: SpillVec<Row>,
    /// The sort key of each row.
    places: Keys,
    /// Each row has an entry in one of these, or in neither.
    index_keys: Keys,
    copies: RecordHeap,
    /// Room to work in.
    place: Vec<u8>,
    choices: Vec<(FieldCode, usize)>,
    builder: RecordBuilder,
}

impl SortKey {
    pub(super) fn code(&self, file: usize) -> Option<FieldCode> {
        *self.codes.get(file)?
    }

    /// Appends the bytes that put `value` in its place. A missing value comes last in either direction.
    #[inline]
    fn push_place(&self, value: Option<Value<'_>>, place: &mut Vec<u8>) {
        place.push(value.is_none().into());
        let Some(value) = value else { return };
        match (self.collation == Collation::Numeric).then(|| value.number()).flatten() {
            Some(number) => collation::push_numeric_key(number, self.descending, place),
            None => self.collation.push_key(value.text, self.descending, place),
        }
    }

    fn place_of(&self, value: &[u8]) -> Vec<u8> {
        let mut place = Vec::new();
        self.push_place(Some(Value::plain(value)), &mut place);
        place
    }
}

impl Order {
    pub fn by(key: SortKey, from: &[u8], to: &[u8]) -> Self {
        Self { key, from: from.into(), to: to.into(), pattern: None, reverses_ties: false }
    }

    pub(super) fn admits(&self, value: &[u8]) -> bool {
        self.pattern.as_ref().is_none_or(|(pattern, keeps)| pattern.matches(value) == *keeps)
    }

    pub(super) fn takes_lacking(&self) -> bool {
        self.from.is_empty() && self.to.is_empty() && self.admits(&[])
    }

    /// A function that gives the place of a value, if the value counts.
    fn placing(&self) -> impl Fn(&[u8]) -> Option<Vec<u8>> {
        let [first, last] = [&self.from, &self.to]
            .map(|bound| (!bound.is_empty()).then(|| self.key.place_of(bound)));
        move |value| {
            let place = Some(self.key.place_of(value));
            (place >= first && (last.is_none() || place <= last) && self.admits(value))
                .then_some(place)?
        }
    }
}

impl View<'_> {
    /// Sorts by the first occurrence of each key. Records with equal keys keep their order, which is
    /// that of `files` and then of their numbers.
    pub fn sort(
        self,
        files: &[usize],
        records: &RecordSet,
        keys: &[SortKey],
        makes_copies: bool,
    ) -> Result<Set, Fault> {
        let makes_copies = makes_copies || keys.iter().any(|key| key.each);
        let list =
            self.sort_rows(files, records, makes_copies, |part, (file, number), record| {
                let count_of = |key: &SortKey| {
                    key.code(file).filter(|_| key.each).map_or(1, |code| record.count(code).max(1))
                };
                let copies = keys.iter().map(count_of).fold(1, usize::saturating_mul);
                if copies > MAX_COPIES {
                    let text = format!(
                        "BY EACH would make more than {MAX_COPIES} copies of record {number}"
                    );
                    return Err(Fault::new(Code::Limit, text));
                }
                for mut combination in 0..copies {
                    part.place.clear();
                    part.choices.clear();
                    for key in keys {
                        let mut index = 0;
                        if key.each {
                            (index, combination) =
                                (combination % count_of(key), combination / count_of(key));
                            part.choices
                                .extend(key.code(file).filter(|_| index > 0).zip(Some(index)));
                        }
                        key.push_place(
                            key.code(file).and_then(|code| record.stored_value(code, index)),
                            &mut part.place,
                        );
                    }
                    let is_as_stored = part.choices.is_empty()
                        && matches!(record, Record::Stored(_))
                        && !self.overlay.files[file].changed.has(number);
                    let data =
                        if makes_copies && !is_as_stored { part.copy(record)? } else { BORROWED };
                    part.places.push(&part.place);
                    part.rows.push(Row { file: file as u32, number, data: data as u64 });
                }
                Ok(())
            })?;
        Ok(Set::Rows(Rows::of(list)))
    }

    /// Puts records in `order` without the index.
    pub(super) fn sort_in_order(
        self,
        files: &[usize],
        records: &RecordSet,
        order: &Order,
    ) -> Result<RowList, Fault> {
        let (key, place_of) = (&order.key, order.placing());
        let mut list = self.sort_rows(files, records, false, |part, (file, number), record| {
            let field = key.code(file).and_then(|code| Some((code, self.attributes(file, code)?)));
            let values = field.iter().flat_map(|(code, _)| record.values(*code));
            let mut places: Vec<_> =
                values.filter_map(|value| Some((place_of(value)?, value))).collect();
            places.sort();
            places.dedup_by(|later, earlier| !key.each || later.0 == earlier.0);
            if order.takes_lacking() && field.is_none_or(|(code, _)| record.count(code) == 0) {
                places.push((vec![1], &[]));
            }
            for (place, value) in places {
                match field {
                    Some((_, field)) => index::set_value_key(field, value, &mut part.place),
                    None => index::set_text_key(value, &mut part.place),
                }
                part.index_keys.push(&part.place);
                part.places.push(&place);
                part.rows.push(Row { file: file as u32, number, data: 0 });
            }
            Ok(())
        })?;
        if order.reverses_ties {
            list.reverse_ties(0);
        }
        Ok(list)
    }

    /// The distinct values of the indexes in `order`, which is not their own.
    pub(super) fn sort_values(self, files: &[usize], order: &Order) -> Result<RowList, Fault> {
        let (place_of, mut places, mut values) =
            (order.placing(), Keys::default(), Keys::default());
        for &file in files {
            let Some((code, field)) =
                order.key.code(file).and_then(|code| Some((code, self.attributes(file, code)?)))
            else {
                continue;
            };
            let all = index::value_range(field, Bound::Unbounded, Bound::Unbounded);
            self.index(file, code)?.for_each_key(&all, false, |key, _| {
                let value = index::value_of(key);
                if let Some(mut place) = place_of(&value) {
                    Collation::Character.push_key(&value, order.reverses_ties, &mut place);
                    places.push(&place);
                    values.push(&value);
                }
                true
            })?;
        }
        let (sorted, mut last) = (places.sorted().map(|id| values.get(id)), None);
        Ok(RowList::of_values(sorted.filter(|&value| last.replace(value) != Some(value))))
    }

    /// Has `read` make the rows of each record, and sorts them.
    fn sort_rows(
        self,
        files: &[usize],
        records: &RecordSet,
        makes_copies: bool,
        read: impl Fn(&mut Part, (usize, RecordNumber), Record<'_>) -> Result<(), Fault> + Sync,
    ) -> Result<RowList, Fault> {
        let shares = files.iter().flat_map(|&file| {
            super::cut(records.of(file)).into_iter().map(move |share| (file, share))
        });
        let read_share = |(file, share): &(usize, RoaringBitmap)| {
            let mut part = Part::default();
            part.rows.reserve(share.len() as usize);
            self.for_each_record(*file, share.clone(), |number, record| {
                read(&mut part, (*file, number), record)
            })?;
            Ok(part)
        };
        let shares: Vec<_> = shares.collect();
        let parts = match parallel::parts_for(records.count()) {
            1 => shares.iter().map(read_share).collect(),
            _ => parallel::map(shares.iter().collect(), read_share),
        };
        let mut parts = parts.into_iter().collect::<Result<Vec<_>, Fault>>()?;
        let copied =
            shares.into_iter().zip(&mut parts).map(|((file, records), part)| copies::Part {
                file: self.overlay.name(file),
                end: self.overlay.files[file].committed_end,
                records,
                heap: std::mem::take(&mut part.copies),
            });
        let copies =
            if makes_copies { Some(Copies::new(copied.collect(), self.snapshot()?)) } else { None };

        // Rows are numbered through all the parts.
        let (mut starts, mut count) = (Vec::new(), 0_u32);
        for part in &parts {
            starts.push(count);
            let total =
                u32::try_from(part.rows.len()).ok().and_then(|rows| count.checked_add(rows));
            count = total.ok_or_else(|| {
                Fault::new(Code::Limit, format!("a sort takes at most {} records", u32::MAX))
            })?;
        }
        let locate = |id: u32| {
            let part = starts.partition_point(|&start| start <= id) - 1;
            (part, id - starts[part])
        };
        let place_of = |id| {
            let (part, at) = locate(id);
            parts[part].places.get(at)
        };
        let (sorted, mut list) = (sorting::sorted(count, place_of), RowList::with_copies(copies));
        list.reserve(sorted.len());
        for (part, at) in sorted.map(locate) {
            let (row, keys) = (parts[part].rows[at as usize], &parts[part].index_keys);
            match keys.count() {
                0 => list.push(Row { data: CopyId::new(part, row.data as usize).0, ..row }),
                _ => list.push_keyed((row.file as usize, row.number), keys.get(at)),
            }
        }
        Ok(list)
    }
}

impl Part {
    /// Makes a copy in which the occurrences of each chosen field are rotated to put the chosen one first.
    #[inline]
    fn copy(&mut self, record: Record<'_>) -> Result<usize, Fault> {
        if let (Record::Stored(view), []) = (record, &self.choices[..]) {
            return Ok(self.copies.push(view));
        }
        let mut pairs = record.pairs();
        for &(field, index) in &self.choices {
            let rotated = record.values(field).skip(index).chain(record.values(field));
            let own = pairs.iter_mut().filter(|(code, _)| *code == field);
            own.zip(rotated).for_each(|(pair, value)| pair.1 = value);
        }
        Ok(self.copies.push(self.builder.encode(pairs)?))
    }
}
