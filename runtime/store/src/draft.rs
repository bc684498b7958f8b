//! A large record while it is being changed.

use std::collections::BTreeMap;
use std::ops::Range;

use super::FieldCode;
use super::record::{Placement, RecordView};

/// A record in a form where reading, adding or changing an occurrence does not depend on how
/// many others there are. Indexes of occurrences count from 0.
#[derive(Default)]
pub struct Draft {
    fields: BTreeMap<FieldCode, Vec<Occurrence>>,
    next_place: u64,
}

struct Occurrence {
    /// Sorting all the occurrences by this number gives the stored order.
    place: u64,
    value: Vec<u8>,
}

impl Draft {
    pub(super) fn from_record(record: RecordView<'_>) -> Self {
        let mut draft = Self::default();
        record.pairs().into_iter().for_each(|(field, value)| draft.add(field, value));
        draft
    }

    pub fn count(&self, field: FieldCode) -> usize {
        self.occurrences(field).len()
    }

    pub fn value(&self, field: FieldCode, index: usize) -> Option<&[u8]> {
        self.occurrences(field).get(index).map(|occurrence| &occurrence.value[..])
    }

    pub fn values(&self, field: FieldCode) -> impl Iterator<Item = &[u8]> {
        self.occurrences(field).iter().map(|occurrence| &occurrence.value[..])
    }

    /// Every field-value pair, in stored order.
    pub fn pairs(&self) -> Vec<(FieldCode, &[u8])> {
        let mut pairs: Vec<_> = self
            .fields
            .iter()
            .flat_map(|(field, occurrences)| {
                occurrences.iter().map(move |occurrence| (*field, occurrence))
            })
            .collect();
        pairs.sort_unstable_by_key(|(_, occurrence)| occurrence.place);
        pairs.into_iter().map(|(field, occurrence)| (field, &occurrence.value[..])).collect()
    }

    /// Takes out the `removed` occurrences of `field`, and puts in a `new` one.
    pub(super) fn splice(
        &mut self,
        (field, removed): (FieldCode, Range<usize>),
        new: Option<(&[u8], Placement)>,
    ) {
        let occurrences = self.fields.entry(field).or_default();
        match new {
            Some((value, Placement::InPlace)) if removed.is_empty() => {
                self.insert(field, removed.start, value)
            }
            Some((value, Placement::InPlace)) => {
                value.clone_into(&mut occurrences[removed.start].value);
                occurrences.drain(removed.start + 1..removed.end);
            }
            _ => {
                occurrences.drain(removed);
                new.into_iter().for_each(|(value, _)| self.add(field, value));
            }
        }
    }

    /// Adds an occurrence at the end of the record.
    fn add(&mut self, field: FieldCode, value: &[u8]) {
        self.fields
            .entry(field)
            .or_default()
            .push(Occurrence { place: self.next_place, value: value.to_vec() });
        self.next_place += 1;
    }

    /// Adds an occurrence just before the one at `index`, or at the end if there is no such one.
    fn insert(&mut self, field: FieldCode, index: usize, value: &[u8]) {
        let Some(place) = self.occurrences(field).get(index).map(|following| following.place)
        else {
            return self.add(field, value);
        };
        self.fields
            .values_mut()
            .flatten()
            .filter(|other| other.place >= place)
            .for_each(|later| later.place += 1);
        self.next_place += 1;
        self.fields
            .entry(field)
            .or_default()
            .insert(index, Occurrence { place, value: value.to_vec() });
    }

    fn occurrences(&self, field: FieldCode) -> &[Occurrence] {
        self.fields.get(&field).map_or(&[], Vec::as_slice)
    }
}
