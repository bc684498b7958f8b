//! The parts of $list items and unloaded records by which they are sorted and searched.

use std::cmp::Ordering;

use crate::ebcdic::BLANK;
use crate::image::{Format, Image, Item};
use crate::number::Decimal;
use crate::s390::{binary, eformat, hex_float, packed, zoned};
use crate::text::MAX_LONG_LENGTH;

#[derive(Clone, Copy, Debug)]
pub struct Key {
    pub offset: usize,
    pub(crate) length: usize,
    pub(crate) encoding: Encoding,
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Encoding {
    Character,
    Binary { signed: bool },
    Packed,
    Zoned,
    Float,
    Exponent,
}

impl Key {
    /// Reads the words of a sort card. The column counts from 1.
    pub fn parse(column: &str, length: &str, format: &str) -> Option<Self> {
        let (offset, length) =
            (column.parse::<usize>().ok()?.checked_sub(1)?, length.parse().ok()?);
        let encoding = match (format, length) {
            ("CH", 1..=MAX_LONG_LENGTH) => Encoding::Character,
            ("FI", 1..=4) => Encoding::Binary { signed: true },
            ("BI", 1..=4) => Encoding::Binary { signed: false },
            ("FL", 4 | 8 | 16) => Encoding::Float,
            ("PD", 1..=16) => Encoding::Packed,
            ("ZD", 1..=16) => Encoding::Zoned,
            _ => return None,
        };
        Some(Self { offset, length, encoding })
    }

    pub fn of_item(image: &Image, item: &Item) -> Self {
        let encoding = match item.format {
            Format::String(_) | Format::Longstring(..) => Encoding::Character,
            Format::Binary { signed, .. } => Encoding::Binary { signed },
            Format::Packed(_) => Encoding::Packed,
            Format::Zoned(_) => Encoding::Zoned,
            Format::Float { .. } => Encoding::Float,
            Format::Exponent { .. } => Encoding::Exponent,
        };
        Self {
            offset: (item.offset - image.offset) as usize,
            length: item.format.length(),
            encoding,
        }
    }

    /// As much of the key as a list item has.
    #[inline]
    fn part(self, item: &[u8]) -> &[u8] {
        let rest = item.get(self.offset..).unwrap_or_default();
        &rest[..rest.len().min(self.length)]
    }

    /// How the key of a record compares with `value`. Short text is filled with blanks; a short or invalid
    /// number is highest.
    pub fn comparison_with(self, value: Vec<u8>) -> impl Fn(&[u8]) -> Ordering {
        let rank =
            move |bytes: &[u8]| self.ordered_number(bytes).map_or(u128::MAX, |(number, _)| number);
        let wanted = rank(&value);
        move |record| {
            let part = self.part(record);
            let length = part.len().max(value.len());
            match self.encoding {
                Encoding::Character if part.len() == value.len() => part.cmp(&value),
                Encoding::Character => filled(part, length).cmp(filled(&value, length)),
                _ => rank(part).cmp(&wanted),
            }
        }
    }
}

fn filled(text: &[u8], length: usize) -> impl Iterator<Item = u8> {
    text.iter().copied().chain(std::iter::repeat(BLANK)).take(length)
}

/// How many bytes of a key one round of sorting looks at.
const DIGIT_LENGTH: usize = 12;

/// The bits of a sort entry that hold the record's index. The digit and its rank fill the others.
const INDEX_BITS: u32 = 30;

impl Key {
    /// A number that orders records by the bytes of the key from `start` on, as far as a digit goes, and
    /// whether the record's key has more. A numeric key is first put in a form whose bytes are in order.
    #[inline]
    fn digit(self, record: &[u8], start: usize, descends: bool) -> (u128, bool) {
        const INVALID: u128 = 1 << (8 * DIGIT_LENGTH);
        const ABSENT: u128 = 2 * INVALID;
        let number;
        let bytes = match (self.part(record), self.encoding) {
            ([], _) => return (ABSENT, false),
            (text, Encoding::Character) => text,
            (bytes, _) => {
                let Some((ordered, length)) = self.ordered_number(bytes) else {
                    return (INVALID, false);
                };
                number = ordered.to_be_bytes();
                &number[16 - length..]
            }
        };
        let (rest, mut digit) = (bytes.get(start..).unwrap_or_default(), [BLANK; 16]);
        let length = rest.len().min(DIGIT_LENGTH);
        crate::bytes::copy(&rest[..length], &mut digit[..length]);
        let digit = u128::from_be_bytes(digit);
        (if descends { !digit } else { digit } >> (128 - 8 * DIGIT_LENGTH), rest.len() > length)
    }

    /// An unsigned number that is in the same order as the key's value, and its length in bytes.
    #[inline]
    fn ordered_number(self, bytes: &[u8]) -> Option<(u128, usize)> {
        let length = (self.length + 1).min(16);
        let whole = |value: i128| ((value as u128).wrapping_add(1 << (8 * length - 1)), length);
        let real = |value: Decimal| {
            let bits = (value.to_f64() + 0.0).to_bits();
            (u128::from(if bits >> 63 == 0 { bits | 1 << 63 } else { !bits }), 8)
        };
        match self.encoding {
            _ if bytes.len() < self.length => None,
            Encoding::Binary { signed } => Some(whole(binary::read(bytes, signed).into())),
            Encoding::Packed => packed::read(bytes).map(whole),
            Encoding::Zoned => zoned::read(bytes).map(whole),
            Encoding::Float => Some(real(hex_float::read(bytes))),
            Encoding::Exponent => eformat::read(bytes).map(real),
            Encoding::Character => None,
        }
    }
}

/// The indexes of `count` records in the order of `keys`, each of which comes with whether it descends. Equal
/// records keep their order. In either direction, a short or invalid number comes after the others, and a
/// record that ends before a key begins comes last.
///
/// It sorts plain numbers, each with a few bytes of a key, and goes on to further bytes only among equals.
pub fn sort_by<'r>(
    keys: &[(Key, bool)],
    count: usize,
    record: impl Fn(usize) -> &'r [u8],
) -> impl Iterator<Item = usize> {
    assert!(count <= 1 << INDEX_BITS);
    let index_of = |entry: u128| entry as usize & ((1 << INDEX_BITS) - 1);
    let mut entries: Vec<u128> = (0..count as u128).collect();
    // Runs of entries that are equal so far, each with the key and the byte at which they go on.
    let mut pending = vec![(0..count, 0, 0)];
    while let Some((run, key_number, start)) = pending.pop() {
        let Some(&(key, descends)) = keys.get(key_number) else { continue };
        let (mut first, run, mut has_more) = (run.start, &mut entries[run], false);
        for entry in run.iter_mut() {
            let (digit, goes_on) = key.digit(record(index_of(*entry)), start, descends);
            (*entry, has_more) =
                (digit << INDEX_BITS | index_of(*entry) as u128, has_more | goes_on);
        }
        run.sort_unstable();
        let next = if has_more { (key_number, start + DIGIT_LENGTH) } else { (key_number + 1, 0) };
        for equals in run.chunk_by(|one, other| one >> INDEX_BITS == other >> INDEX_BITS) {
            if equals.len() > 1 {
                pending.push((first..first + equals.len(), next.0, next.1));
            }
            first += equals.len();
        }
    }
    entries.into_iter().map(index_of)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::sample::select;
    use proptest::test_runner::RngSeed;

    use super::*;

    fn order(key: Key, left: &[u8], right: &[u8], descends: bool) -> Ordering {
        let parts = [left, right].map(|part| Some(part).filter(|part| part.len() == key.length));
        let whole = |read: &dyn Fn(&[u8]) -> Option<i128>| {
            absent_last(parts.map(|part| part.and_then(read)), descends)
        };
        let real = |read: fn(&[u8]) -> Option<Decimal>| {
            absent_last(parts.map(|part| part.and_then(read).map(Decimal::to_f64)), descends)
        };
        let (left, right) = if descends { (right, left) } else { (left, right) };
        match key.encoding {
            Encoding::Character if left.len() == right.len() => left.cmp(right),
            Encoding::Character => {
                let length = left.len().max(right.len());
                filled(left, length).cmp(filled(right, length))
            }
            Encoding::Binary { signed } => whole(&|bytes| Some(binary::read(bytes, signed).into())),
            Encoding::Packed => whole(&packed::read),
            Encoding::Zoned => whole(&zoned::read),
            Encoding::Float => real(|bytes| Some(hex_float::read(bytes))),
            Encoding::Exponent => real(eformat::read),
        }
    }

    fn absent_last<T: PartialOrd>([left, right]: [Option<T>; 2], descends: bool) -> Ordering {
        let order = if descends { right.partial_cmp(&left) } else { left.partial_cmp(&right) };
        left.is_none().cmp(&right.is_none()).then(order.unwrap_or(Ordering::Equal))
    }

    fn compare_by(keys: &[(Key, bool)], left: &[u8], right: &[u8]) -> Ordering {
        let mut orders = keys.iter().map(|&(key, descends)| {
            let (left, right) = (key.part(left), key.part(right));
            left.is_empty().cmp(&right.is_empty()).then_with(|| order(key, left, right, descends))
        });
        orders.find(|order| order.is_ne()).unwrap_or(Ordering::Equal)
    }

    fn keys() -> impl Strategy<Value = (Key, bool)> {
        let formats =
            ["1,CH", "13,CH", "40,CH", "2,FI", "4,BI", "4,FL", "2,PD", "13,PD", "16,PD", "2,ZD"];
        (1..4_u8, select(formats.to_vec()), any::<bool>()).prop_map(
            |(column, format, descends): (u8, _, _)| {
                let (length, format) = format.split_once(',').unwrap();
                (Key::parse(&column.to_string(), length, format).unwrap(), descends)
            },
        )
    }

    fn records() -> impl Strategy<Value = Vec<u8>> {
        let end = prop::collection::vec(
            select(vec![0x00, 0x1C, 0x2D, BLANK, 0x41, 0xC1, 0xD2, 0xF1]),
            0..5,
        );
        (select(vec![0x00, BLANK, 0x99]), select(vec![0, 0, 12, 15, 25]), end)
            .prop_map(|(byte, count, end)| [vec![byte; count], end].concat())
    }

    proptest! {
        #![proptest_config(ProptestConfig { cases: 300, rng_seed: RngSeed::Fixed(204), failure_persistence: None, ..Default::default() })]

        #[test]
        fn sorting_by_digits_agrees_with_comparing(
            keys in prop::collection::vec(keys(), 1..4),
            records in prop::collection::vec(records(), 0..80),
        ) {
            let records: Vec<_> = records.iter().map(Vec::as_slice).collect();
            let mut expected: Vec<_> = (0..records.len()).collect();
            expected.sort_by(|&left, &right| compare_by(&keys, records[left], records[right]));
            prop_assert_eq!(sort_by(&keys, records.len(), |at| records[at]).collect::<Vec<_>>(), expected);
            let key = keys[0].0;
            for [record, other] in records.array_windows() {
                let comparison = key.comparison_with(key.part(other).to_vec());
                prop_assert_eq!(comparison(record), order(key, key.part(record), key.part(other), false));
            }
        }
    }
}
