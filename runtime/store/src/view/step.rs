//! One step of a [walk](super::walk): the next few (key, record) pairs of several files, in order.
//!
//! Each file gives its next pairs and says where it stopped. Pairs beyond the first such stop are
//! dropped, and are read again by a later step.

use std::cmp::Ordering;
use std::ops::Range;

use m204_values::message::Fault;
use roaring::RoaringBitmap;

use super::Order;
use crate::RecordNumber;
use crate::index::{self, Index, Key};
use crate::keys::{KeyId, Keys};

/// A key, the place of a file among those of the walk, and a record. A walk meets pairs in that order.
pub(super) type Position<K> = (K, usize, RecordNumber);

pub(super) struct Step<'a> {
    order: &'a Order,
    /// The keys that are left. The first of them goes on at this file and record.
    range: &'a Range<Key>,
    resumes_at: (usize, RecordNumber),
    /// How many pairs to look at in each file.
    length: u64,
    keys: Keys,
    pairs: Vec<Position<KeyId>>,
    /// The first pair that the step does not take, if there is one.
    pub stop: Option<Position<Key>>,
}

impl<'a> Step<'a> {
    pub fn new(
        order: &'a Order,
        range: &'a Range<Key>,
        resumes_at: (usize, RecordNumber),
        length: u64,
    ) -> Self {
        Self {
            order,
            range,
            resumes_at,
            length,
            keys: Keys::default(),
            pairs: Vec::new(),
            stop: None,
        }
    }

    /// Takes the next pairs of the file at `place` whose records are `members`, or with `None` one pair
    /// for each key. Returns how many it has looked at.
    pub fn read(
        &mut self,
        place: usize,
        index: Index<'_>,
        members: Option<&RoaringBitmap>,
    ) -> Result<u64, Fault> {
        let (order, range, mut passed) = (self.order, self.range, 0);
        let first_key =
            if order.key.descending { &range.end[..range.end.len() - 1] } else { &range.start };
        index.for_each_key(range, order.key.descending, |key, holders| {
            let start = match place.cmp(&self.resumes_at.0) {
                _ if self.resumes_at == (0, 0) || key != first_key => 0,
                Ordering::Less => return true,
                Ordering::Equal => self.resumes_at.1,
                Ordering::Greater => 0,
            };
            if !self.is_before_stop((key, place, 0)) {
                return false;
            } else if passed >= self.length {
                self.stop = Some((key.into(), 0, 0));
                return false;
            }
            let is_admitted = order.pattern.is_none() || order.admits(&index::value_of(key));
            let Some(members) = members.filter(|_| is_admitted) else {
                self.pairs.extend(is_admitted.then(|| (self.keys.push(key), place, 0)));
                passed += 1;
                return true;
            };
            let mut id = None;
            holders.all_from(start, |record| {
                // Ties that are to be turned round must be read together.
                if passed >= self.length && !order.reverses_ties {
                    self.stop = Some((key.into(), place, record));
                    return false;
                }
                passed += 1;
                if members.contains(record) {
                    self.pairs.push((
                        *id.get_or_insert_with(|| self.keys.push(key)),
                        place,
                        record,
                    ));
                }
                true
            })
        })?;
        Ok(passed)
    }

    /// Puts the pairs of several files in order. With `keeps_first`, only the first of each key stays.
    pub fn merge(&mut self, keeps_first: bool) {
        let mut pairs = std::mem::take(&mut self.pairs);
        pairs.retain(|&pair| self.is_before_stop(self.position(pair)));
        pairs.sort_by(|&left, &right| self.compare(self.position(left), self.position(right)));
        pairs.dedup_by(|later, earlier| {
            keeps_first && self.keys.get(later.0) == self.keys.get(earlier.0)
        });
        self.pairs = pairs;
    }

    pub fn pairs(&self) -> impl Iterator<Item = Position<&[u8]>> {
        self.pairs.iter().map(|&pair| self.position(pair))
    }

    fn position(&self, (id, place, record): Position<KeyId>) -> Position<&[u8]> {
        (self.keys.get(id), place, record)
    }

    fn is_before_stop(&self, position: Position<&[u8]>) -> bool {
        self.stop
            .as_ref()
            .is_none_or(|stop| self.compare(position, (&stop.0, stop.1, stop.2)).is_lt())
    }

    fn compare(&self, left: Position<&[u8]>, right: Position<&[u8]>) -> Ordering {
        let by_key =
            if self.order.key.descending { right.0.cmp(left.0) } else { left.0.cmp(right.0) };
        by_key.then((left.1, left.2).cmp(&(right.1, right.2)))
    }
}
