//! Walking an index for an ordered loop, which then costs what it visits.
//!
//! A walk holds no snapshot. It remembers the key at which it stopped, and goes on from there in
//! whatever its update unit sees by then. Before the unit changes what a walk has yet to reach, it
//! has the walk read all the rest, so a loop's own updates never alter its order.

use std::cmp::Ordering;
use std::ops::{Bound, Range};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};

use m204_values::collation::Collation;
use m204_values::memory;
use m204_values::message::Fault;
use m204_values::pattern::Pattern;
use roaring::RoaringBitmap;

use super::{Order, View};
use crate::index::{self, Key};
use crate::keys::{KeyId, Keys};
use crate::rows::RowList;
use crate::{Attributes, FieldCode, Overlay, RecordNumber, RecordSet};

/// How many (key, record) pairs a step looks at in each file. It begins small, since many loops end early.
const FIRST_STEP: u64 = 24;
const LONGEST_STEP: u64 = 1 << 13;
/// To read and sort a record takes as long as to pass over so many pairs.
const PAIRS_PER_RECORD: u64 = 32;

/// A walk, which a loop and its update unit share.
#[derive(Clone)]
pub(crate) struct Walk(Arc<Mutex<Progress>>);

/// The walks of an update unit that are still in use.
#[derive(Default)]
pub(crate) struct Walks(Vec<Weak<Mutex<Progress>>>);

pub(crate) struct Progress {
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
    met: RoaringBitmap,
}

/// A key, a leg and a record. A walk meets pairs in that order.
type Position<'k> = (&'k [u8], usize, RecordNumber);

impl Progress {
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
            met: RoaringBitmap::new(),
        };
        let (legs, keys) = (
            files.iter().map(leg).collect(),
            fields.first().map_or_else(Range::default, |field| keys_of(&order, field)),
        );
        let (resumes_at, rest) = Default::default();
        let mut progress = Self {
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
            progress.rest = progress.sort_the_rest(view, false)?;
        }
        Ok(progress)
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
        let (order, descending) = (&self.order, self.order.key.descending);
        let in_order = |left: Position<'_>, right: Position<'_>| {
            let by_key = if descending { right.0.cmp(left.0) } else { left.0.cmp(right.0) };
            by_key.then((left.1, left.2).cmp(&(right.1, right.2)))
        };
        // Each leg gives its next pairs, and says where it stopped. Pairs beyond the first stop are read again later.
        let (mut keys, mut pairs) = (Keys::default(), Vec::<(KeyId, usize, RecordNumber)>::new());
        let mut stop: Option<(Key, usize, RecordNumber)> = None;
        for (at, Leg { file, field, members, .. }) in self.legs.iter().enumerate() {
            let (Some(field), mut passed) = (*field, 0) else { continue };
            let first_key = if descending {
                &self.keys.end[..self.keys.end.len() - 1]
            } else {
                &self.keys.start
            };
            view.index(*file, field)?.for_each_key(&self.keys, descending, |key, holders| {
                let start = match at.cmp(&self.resumes_at.0) {
                    _ if self.resumes_at == (0, 0) || key != first_key => 0,
                    Ordering::Less => return true,
                    Ordering::Equal => self.resumes_at.1,
                    Ordering::Greater => 0,
                };
                let is_after =
                    |stop: &(Key, _, _)| in_order((key, at, 0), (&stop.0, stop.1, stop.2)).is_ge();
                if stop.as_ref().is_some_and(is_after) {
                    return false;
                } else if passed >= self.step {
                    stop = Some((key.into(), 0, 0));
                    return false;
                }
                let mut id = None;
                let mut take =
                    |record| pairs.push((*id.get_or_insert_with(|| keys.push(key)), at, record));
                let is_admitted = order.pattern.is_none() || order.admits(&index::value_of(key));
                let Some(members) = members.as_ref().filter(|_| is_admitted) else {
                    is_admitted.then(|| take(0));
                    passed += 1;
                    return true;
                };
                holders.all_from(start, |record| {
                    // Ties that are to be turned round must be read together.
                    if passed >= self.step && !order.reverses_ties {
                        stop = Some((key.into(), at, record));
                        return false;
                    }
                    passed += 1;
                    members.contains(record).then(|| take(record));
                    true
                })
            })?;
            self.patience = self.patience.saturating_sub(passed);
        }
        let position =
            |&(id, leg, record): &(KeyId, usize, RecordNumber)| (keys.get(id), leg, record);
        if self.legs.len() > 1 {
            pairs.retain(|pair| {
                stop.as_ref()
                    .is_none_or(|stop| in_order(position(pair), (&stop.0, stop.1, stop.2)).is_lt())
            });
            pairs.sort_by(|left, right| in_order(position(left), position(right)));
            pairs.dedup_by(|later, earlier| {
                self.is_of_values && keys.get(later.0) == keys.get(earlier.0)
            });
        }
        let start = list.rows().len();
        for (key, leg, record) in pairs.iter().map(position) {
            let leg = &mut self.legs[leg];
            if self.is_of_values || leg.met.insert(record) || order.key.each {
                list.push_keyed((leg.file, record), key);
            }
        }
        if order.reverses_ties {
            list.reverse_ties(start);
        }
        let (key, leg, record) = stop.unwrap_or_default();
        let has_met_all =
            |leg: &Leg| leg.members.as_ref().is_some_and(|all| all.len() == leg.met.len());
        match (key.is_empty() || (!order.key.each && self.legs.iter().all(has_met_all)), descending)
        {
            (true, _) => self.keys = Range::default(),
            (false, true) => self.keys.end = index::after(key),
            (false, false) => self.keys.start = key,
        }
        (self.resumes_at, self.step) = ((leg, record), LONGEST_STEP.min(4 * self.step));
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
        let unmet = |leg: Leg| Some((leg.file, leg.members? - leg.met));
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

impl Walk {
    pub fn lock(&self) -> MutexGuard<'_, Progress> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Walks {
    pub fn add(&mut self, progress: Progress) -> Walk {
        let walk = Walk(Arc::new(Mutex::new(progress)));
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
        for walk in self.0.iter().filter_map(Weak::upgrade).map(Walk) {
            let progress = &mut *walk.lock();
            for leg in &mut progress.legs {
                leg.members
                    .iter_mut()
                    .for_each(|members| _ = members.remove_range(files[leg.file].committed_end..));
            }
            let kept =
                progress.rest.refiled(0, |file| Some((file, files.get(file)?.committed_end)));
            if let Some(kept) = kept.filter(|_| !progress.is_of_values) {
                progress.rest = kept;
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
        for walk in self.0.iter().filter_map(Weak::upgrade).map(Walk) {
            let progress = &mut *walk.lock();
            if progress.legs.iter().any(|leg| is_disturbed(&progress.order, leg)) {
                progress.rest = progress.read_all(view)?;
            }
        }
        Ok(())
    }
}
