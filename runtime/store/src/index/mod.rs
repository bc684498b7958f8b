//! Indexes: for each value of a field, the records that have it.
//!
//! A *key* is a byte for the kind of a value and then the value, so that keys sort as the field's
//! values do. The stored (key, record) pairs lie in [leaves](crate::leaf), and an update unit logs
//! its [`changes`] to them. Every pair follows from the records alone; an INVISIBLE field is in its
//! record too, where only searches look.

mod changes;
mod merge;
mod packing;
mod reading;

use std::borrow::Cow;
use std::ops::{Bound, Range};

pub(crate) use changes::IndexChanges;
use m204_values::collation::{self, Collation};
use m204_values::number::{self, Decimal};
#[cfg(test)]
pub(crate) use reading::Holders;
pub(crate) use reading::Index;

use crate::{Attributes, FieldCode};

const NULL: u8 = 0;
const NUMBER: u8 = 1;
const TEXT: u8 = 2;
/// The second key that NUMERIC RANGE gives a number, in a field whose values are text.
const RANGED: u8 = 3;

/// The deleted records of a file are indexed as if they had a null value of this field.
pub(crate) const DELETED: FieldCode = FieldCode(u16::MAX);
pub(crate) const NULL_KEY: &[u8] = &[NULL];

pub(crate) type Key = Vec<u8>;

#[inline]
pub(crate) fn set_text_key(text: &[u8], key: &mut Key) {
    key.clear();
    key.push(if text.is_empty() { NULL } else { TEXT });
    key.extend_from_slice(text);
}

#[inline]
fn set_number_key(kind: u8, number: f64, key: &mut Key) {
    key.clear();
    key.push(kind);
    collation::push_number(number, key);
    // Whole numbers end in zeros, which make no difference to the order.
    key.truncate(key.iter().rposition(|&byte| byte != 0).map_or(1, |last| last + 1));
}

/// Makes `key` the one under which an indexed field has `value`.
#[inline]
pub(crate) fn set_value_key(field: &Attributes, value: &[u8], key: &mut Key) {
    match field.is_numeric().then(|| Decimal::parse(value)).flatten() {
        Some(number) => set_number_key(NUMBER, number.to_f64(), key),
        None => set_text_key(value, key),
    }
}

pub(crate) fn value_key(field: &Attributes, value: &[u8]) -> Key {
    made(|key| set_value_key(field, value, key))
}

fn made(make: impl FnOnce(&mut Key)) -> Key {
    let mut key = Key::with_capacity(24);
    make(&mut key);
    key
}

/// Whether two values of a field have the same key.
#[inline]
pub(crate) fn are_alike(field: &Attributes, left: &[u8], right: &[u8]) -> bool {
    let number = |text| Decimal::parse(text).map(Decimal::to_f64);
    left == right
        || (field.is_numeric() && number(left).is_some_and(|own| Some(own) == number(right)))
}

fn number_kind(field: &Attributes) -> u8 {
    if field.is_numeric() && field.is_indexed() { NUMBER } else { RANGED }
}

/// Gives `visit` each key under which a field has `value`. It makes them in `key`.
#[inline]
pub(crate) fn for_each_key(
    field: &Attributes,
    value: &[u8],
    key: &mut Key,
    mut visit: impl FnMut(&[u8]),
) {
    if field.is_indexed() {
        set_value_key(field, value, key);
        visit(key);
    }
    if field.numeric_range
        && number_kind(field) == RANGED
        && let Some(number) = Decimal::parse(value)
    {
        set_number_key(RANGED, number.to_f64(), key);
        visit(key);
    }
}

/// Whether `key` is the second one of its value, and so is not held to UNIQUE.
pub(crate) fn is_range_key(key: &[u8]) -> bool {
    key.first() == Some(&RANGED)
}

/// Whether the keys of a field are in the order of `collation`.
pub(crate) fn follows(field: &Attributes, collation: Collation) -> bool {
    let own = if field.is_numeric() { Collation::Numeric } else { Collation::Character };
    field.is_indexed() && own == collation
}

/// The value that `key` stands for. A damaged key may have a number that no value can be: that gives null.
#[inline]
pub(crate) fn value_of(key: &[u8]) -> Cow<'_, [u8]> {
    let [NUMBER | RANGED, digits @ ..] = key else {
        return key.get(1..).unwrap_or_default().into();
    };
    let number =
        collation::read_number(&std::array::from_fn::<_, 8, _>(|at| *digits.get(at).unwrap_or(&0)));
    let is_possible = number == 0.0 || (number::SMALLEST..=number::LARGEST).contains(&number.abs());
    if is_possible { Decimal::from(number).to_text(None).to_vec() } else { Vec::new() }.into()
}

/// The least key after `key`.
pub(crate) fn after(mut key: Key) -> Key {
    key.push(0);
    key
}

/// The range that has `key` alone.
pub(crate) fn only(key: Key) -> Range<Key> {
    let end = [&key[..], &[0]].concat();
    key..end
}

/// The one key that `keys` has, if it has no other.
pub(crate) fn single(keys: &Range<Key>) -> Option<&[u8]> {
    keys.end.strip_suffix(&[0]).filter(|key| *key == keys.start)
}

/// The keys of the values between two bounds, as the field orders them.
pub(crate) fn value_range(field: &Attributes, low: Bound<&[u8]>, high: Bound<&[u8]>) -> Range<Key> {
    let key_of = |value| value_key(field, value);
    range(NULL..RANGED, low.map(key_of), high.map(key_of))
}

pub(crate) fn number_range(field: &Attributes, low: Bound<f64>, high: Bound<f64>) -> Range<Key> {
    let kind = number_kind(field);
    let key_of = |number| made(|key| set_number_key(kind, number, key));
    range(kind..kind + 1, low.map(key_of), high.map(key_of))
}

/// The keys of the values that begin with `prefix`, in a field whose values are text.
pub(crate) fn prefix_range(prefix: &[u8]) -> Range<Key> {
    let last = [&[TEXT], prefix, &[u8::MAX; m204_values::text::MAX_LENGTH]].concat();
    made(|key| set_text_key(prefix, key))..after(last[..=m204_values::text::MAX_LENGTH].into())
}

fn range(kinds: Range<u8>, low: Bound<Key>, high: Bound<Key>) -> Range<Key> {
    let start = match low {
        Bound::Included(key) => key,
        Bound::Excluded(key) => after(key),
        Bound::Unbounded => vec![kinds.start],
    };
    let end = match high {
        Bound::Included(key) => after(key),
        Bound::Excluded(key) => key,
        Bound::Unbounded => vec![kinds.end],
    };
    start..end
}

#[cfg(test)]
mod tests;
