//! Walking an index for an ordered loop, which then costs what it visits.
//!
//! A walk holds no snapshot. It remembers the key at which it stopped, and goes on from there in
//! whatever its update unit sees by then. Before the unit changes what a walk has yet to reach, it
//! has the walk read all the rest, so a loop's own updates never alter its order.

use std::ops::{Bound, Range};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};

use m204_values::collation::Collation;
use m204_values::memory;
use m204_values::message::Fault;
use m204_values::pattern::Pattern;
use roaring::RoaringBitmap;

use super::step::Step;
use super::{Order, View};
use crate::index::{self, Key};
use crate::rows::RowList;
use crate::{Attributes, FieldCode, Overlay, RecordNumber, RecordSet};

/// How many (key, record) pairs a step looks at in each file. It begins small, since many loops end early.
const FIRST_STEP: u64 = 24;
const LONGEST_STEP: u64 = 1 << 13;
/// To read and sort a record takes as long as to pass over so many pairs.
const PAIRS_PER_RECORD: u64 = 32;

/// A walk, which a loop and its update unit share.
#[derive(Clone)]
pub(crate) struct SharedWalk(Arc<Mutex<Walk>>);

/// The walks of an update unit that are still in use.
#[derive(Default)]
pub(crate) struct Walks(Vec<Weak<Mutex<Walk>>>);

pub(crate) struct Walk {
    order: Order,
    /// The files that are walked side by side. There are none once the walk has read all.
    legs: Vec<Leg>,
    /// The keys that are left. The first of them goes on in this leg, at this record.
    keys: Range<Key>,
    resumes_at: (usize, RecordNumber),
    step: u64,
    /// How many more pairs a walk of records may pass over before it had better sort.
    patience: u64,
    /// How many more rows the loop is expected to want. It wants more if some are deleted meanwhile.
    wanted: u64,
    is_of_values: bool,
    /// Rows that were read before they were asked for.
    rest: RowList,
}

struct Leg {
    file: usize,
    /// `None` if this file of a group lacks the field.
    field: Option<FieldCode>,
    /// The records to be ordered, or `None` in a walk of values; and those that have been met.
    members: Option<RoaringBitmap>,
    met: Met,
}

/// Records that come in no order. Plain bits take them quicker than a roaring bitmap does, once they are many.
#[derive(Default)]
struct Met {
    count: u64,
    few: RoaringBitmap,
    bits: Vec<u8>,
}

impl Met {
    const FEW: u64 = 1024;

    /// Returns whether the record is new.
    #[inline]
    fn insert(&mut self, record: RecordNumber) -> bool {
        let (at, is_new) = (record as usize / 8, !self.contains(record));
        self.count += u64::from(is_new);
        if self.count <= Self::FEW {
            return self.few.insert(record);
        }
        self.bits.resize(self.bits.len().max(at + 1), 0);
        self.bits[at] |= 1 << (record % 8);
        if !self.few.is_empty() {
            let few = std::mem::take(&mut self.few);
            self.bits
                .resize(self.bits.len().max(few.max().map_or(0, |last| last as usize / 8 + 1)), 0);
            few.iter().for_each(|record| self.bits[record as usize / 8] |= 1 << (record % 8));
        }
        is_new
    }

    #[inline]
    fn contains(&self, record: RecordNumber) -> bool {
        self.bits
            .get(record as usize / 8)
            .map_or_else(|| self.few.contains(record), |byte| byte >> (record % 8) & 1 != 0)
    }

    fn into_bitmap(self) -> RoaringBitmap {
        self.few | RoaringBitmap::from_lsb0_bytes(0, &self.bits)
    }
}

impl Walk {
    /// A walk of the `records` of `files`, or with `None` of their values.
    pub fn new(
        view: View<'_>,
        files: &[usize],
        mut records: Option<RecordSet>,
        order: Order,
    ) -> Result<Self, Fault> {
        let fields: Vec<_> =
            files.iter().filter_map(|&file| view.attributes(file, order.key.code(file)?)).collect();
        let count = records.as_ref().map(RecordSet::count);
        let patience = count.map_or(u64::MAX, |count| count * PAIRS_PER_RECORD);
        let is_walked = fields.iter().all(|field| index::follows(field, order.key.collation))
            && count.is_none_or(|count| {
                let size: u64 =
                    files.iter().map(|&file| u64::from(view.overlay.end_of(file))).sum();
                // An index has a number but not its spelling. A walk with EACH cannot turn into a sort,
                // and the first records of a small set lie too far apart.
                (order.pattern.is_none() || !fields.iter().any(|field| field.is_numeric()))
                    && (patience >= size
                        || (count.saturating_mul(8 * count) > size && !order.key.each))
            });
        let leg = |&file: &usize| Leg {
            file,
            field: order.key.code(file),
            members: records.as_mut().map(|records| records.take(file)),
            met: Met::default(),
        };
        let (legs, keys) = (
            files.iter().map(leg).collect(),
            fields.first().map_or_else(Range::default, |field| keys_of(&order, field)),
        );
        let (resumes_at, rest) = Default::default();
        let mut walk = Self {
            order,
            legs,
            keys,
            resumes_at,
            step: FIRST_STEP,
            patience,
            wanted: u64::MAX,
            is_of_values: count.is_none(),
            rest,
        };
        if !is_walked {
            walk.rest = walk.sort_the_rest(view, false)?;
        }
        Ok(walk)
    }

    /// Adds rows to `list`. Returns false if there are none left.
    pub fn read_into(&mut self, view: View<'_>, list: &mut RowList) -> Result<bool, Fault> {
        let start = list.rows().len();
        list.append_keyed(std::mem::take(&mut self.rest));
        while list.rows().len() == start && !self.legs.is_empty() {
            memory::require_room()?;
            if self.keys.is_empty() || (self.patience == 0 && !self.order.key.each) {
                list.append_keyed(self.sort_the_rest(view, self.keys.is_empty())?);
            } else {
                self.take_step(view, list)?;
            }
        }
        self.wanted = self.wanted.saturating_sub((list.rows().len() - start) as u64);
        Ok(list.rows().len() > start)
    }

    /// All the rows that are still wanted.
    pub fn read_all(&mut self, view: View<'_>) -> Result<RowList, Fault> {
        let (mut list, wanted) = (std::mem::take(&mut self.rest), self.wanted);
        while (list.rows().len() as u64) < wanted && self.read_into(view, &mut list)? {}
        self.wanted = wanted;
        Ok(list)
    }

    /// Notes that the loop wants at most `limit` rows. It still looks for one more, before it ends.
    pub fn expect(&mut self, limit: u64) {
        (self.wanted, self.step) = (limit, FIRST_STEP.min(limit.saturating_add(1)));
    }

    pub fn field_in(&self, file: usize) -> Option<FieldCode> {
        self.order.key.code(file)
    }

    /// Keeps only the values that match, or unless `keeps` those that do not. The walk has not begun.
    pub fn filter(&mut self, pattern: &Pattern, keeps: bool) {
        self.order.pattern = Some((pattern.clone(), keeps));
        self.rest = RowList::of_values(self.rest.values().filter(|value| self.order.admits(value)));
    }

    fn take_step(&mut self, view: View<'_>, list: &mut RowList) -> Result<(), Fault> {
        self.skip_unmatched_keys();
        let (order, start) = (&self.order, list.rows().len());
        let mut step = Step::new(order, &self.keys, self.resumes_at, self.step);
        for (place, Leg { file, field, members, .. }) in self.legs.iter().enumerate() {
            let Some(field) = *field else { continue };
            let passed = step.read(place, view.index(*file, field)?, members.as_ref())?;
            self.patience = self.patience.saturating_sub(passed);
        }
        if self.legs.len() > 1 {
            step.merge(self.is_of_values);
        }
        for (key, place, record) in step.pairs() {
            let leg = &mut self.legs[place];
            if self.is_of_values || leg.met.insert(record) || order.key.each {
                list.push_keyed((leg.file, record), key);
            }
        }
        if order.reverses_ties {
            list.reverse_ties(start);
        }
        let has_met_all =
            |leg: &Leg| leg.members.as_ref().is_some_and(|all| all.len() == leg.met.count);
        let stop = step.stop.filter(|_| order.key.each || !self.legs.iter().all(has_met_all));
        self.resumes_at = stop.as_ref().map_or((0, 0), |&(_, place, record)| (place, record));
        match stop {
            None => self.keys = Range::default(),
            Some((key, ..)) if order.key.descending => self.keys.end = index::after(key),
            Some((key, ..)) => self.keys.start = key,
        }
        self.step = LONGEST_STEP.min(4 * self.step);
        Ok(())
    }

    /// Narrows the keys to those that begin as the pattern does.
    fn skip_unmatched_keys(&mut self) {
        if let Some((pattern, true)) = &self.order.pattern
            && self.order.key.collation == Collation::Character
        {
            let Range { start, end } = index::prefix_range(&pattern.prefix());
            self.keys = start.max(self.keys.start.clone())..end.min(self.keys.end.clone());
        }
    }

    /// Ends the walk, and orders by a sort what it has not met. After the last key, those are the
    /// records that lack the field.
    fn sort_the_rest(&mut self, view: View<'_>, is_after_keys: bool) -> Result<RowList, Fault> {
        let legs = std::mem::take(&mut self.legs);
        let files: Vec<_> = legs.iter().map(|leg| leg.file).collect();
        let unmet = |leg: Leg| Some((leg.file, leg.members? - leg.met.into_bitmap()));
        match (self.is_of_values, is_after_keys) {
            (true, false) => view.sort_values(&files, &self.order),
            (false, _) if !is_after_keys || self.order.takes_lacking() => {
                let records = RecordSet(legs.into_iter().filter_map(unmet).collect());
                view.sort_in_order(&files, &records, &self.order)
            }
            _ => Ok(RowList::default()),
        }
    }
}

/// The keys between the bounds of `order`.
fn keys_of(order: &Order, field: &Attributes) -> Range<Key> {
    let [from, to] = [&order.from, &order.to]
        .map(|bound| if bound.is_empty() { Bound::Unbounded } else { Bound::Included(&bound[..]) });
    if order.key.descending {
        index::value_range(field, to, from)
    } else {
        index::value_range(field, from, to)
    }
}

impl SharedWalk {
    pub fn lock(&self) -> MutexGuard<'_, Walk> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Walks {
    pub fn add(&mut self, walk: Walk) -> SharedWalk {
        let walk = SharedWalk(Arc::new(Mutex::new(walk)));
        self.0.retain(|walk| walk.strong_count() > 0);
        self.0.push(Arc::downgrade(&walk.0));
        walk
    }

    /// To be called before `field` changes in a record, or with `None` before that record is stored or deleted.
    #[inline]
    pub fn prepare_for_update(
        &self,
        view: View<'_>,
        (file, record): (usize, RecordNumber),
        field: Option<FieldCode>,
    ) -> Result<(), Fault> {
        self.read_ahead_if(view, |order, leg| {
            let is_ahead = |members: &RoaringBitmap| {
                members.contains(record) && (order.key.each || !leg.met.contains(record))
            };
            leg.file == file
                && (field.is_none() || field == leg.field)
                && leg.members.as_ref().is_none_or(is_ahead)
        })
    }

    /// To be called before the changes in `view` are dropped.
    pub fn prepare_for_backout(&self, view: View<'_>) -> Result<(), Fault> {
        let Overlay { files, .. } = view.overlay;
        self.read_ahead_if(view, |_, leg| {
            leg.field.is_some_and(|field| files[leg.file].index.touches(field))
        })?;
        for shared in self.0.iter().filter_map(Weak::upgrade).map(SharedWalk) {
            let walk = &mut *shared.lock();
            for leg in &mut walk.legs {
                leg.members
                    .iter_mut()
                    .for_each(|members| _ = members.remove_range(files[leg.file].committed_end..));
            }
            let kept = walk.rest.refiled(0, |file| Some((file, files.get(file)?.committed_end)));
            if let Some(kept) = kept.filter(|_| !walk.is_of_values) {
                walk.rest = kept;
            }
        }
        Ok(())
    }

    #[inline]
    fn read_ahead_if(
        &self,
        view: View<'_>,
        is_disturbed: impl Fn(&Order, &Leg) -> bool,
    ) -> Result<(), Fault> {
        for shared in self.0.iter().filter_map(Weak::upgrade).map(SharedWalk) {
            let walk = &mut *shared.lock();
            if walk.legs.iter().any(|leg| is_disturbed(&walk.order, leg)) {
                walk.rest = walk.read_all(view)?;
            }
        }
        Ok(())
    }
}
