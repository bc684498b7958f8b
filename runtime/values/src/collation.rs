//! Collation keys: byte strings that sort as their values do. Indexes and sorts both use them.

use crate::ebcdic::{self, BLANK};
use crate::number::Decimal;

/// Text is split into groups of this many bytes, each followed by the number of bytes in use. No key is then
/// a prefix of another, so keys can be concatenated.
const GROUP: usize = 8;
const MORE_FOLLOWS: u8 = GROUP as u8 + 1;
const SIGN: u64 = 1 << 63;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Collation {
    /// By EBCDIC bytes, unpadded.
    Character,
    /// Null, then numbers by value, then other text by its bytes.
    Numeric,
    /// As if padded on the left with blanks.
    RightAdjusted,
}

impl Collation {
    /// Appends the key of `value`.
    #[inline]
    pub fn push_key(self, value: &[u8], descending: bool, key: &mut Vec<u8>) {
        let start = key.len();
        match self {
            Self::Character => push_text(value, key),
            Self::Numeric => match Decimal::parse(value) {
                Some(number) => push_numeric_key(number.to_f64(), false, key),
                None => {
                    key.push(if value.is_empty() { 0 } else { 2 });
                    push_text(value, key);
                }
            },
            Self::RightAdjusted => {
                let value = ebcdic::trim_start(value, BLANK);
                key.push(value.len() as u8);
                key.extend_from_slice(value);
            }
        }
        if descending {
            key[start..].iter_mut().for_each(|byte| *byte = !*byte);
        }
    }

    pub fn key(self, value: &[u8], descending: bool) -> Vec<u8> {
        let mut key = Vec::new();
        self.push_key(value, descending, &mut key);
        key
    }
}

/// [`Collation::push_key`] of a value that is known to be `number`, in numeric order.
#[inline]
pub fn push_numeric_key(number: f64, descending: bool, key: &mut Vec<u8>) {
    key.push(if descending { !1 } else { 1 });
    let bits = ordered_bits(number);
    key.extend((if descending { !bits } else { bits }).to_be_bytes());
}

#[inline]
pub fn push_text(mut text: &[u8], key: &mut Vec<u8>) {
    while text.len() > GROUP {
        key.extend_from_slice(&text[..GROUP]);
        key.push(MORE_FOLLOWS);
        text = &text[GROUP..];
    }
    key.extend_from_slice(text);
    key.extend_from_slice(&[0; GROUP][text.len()..]);
    key.push(text.len() as u8);
}

pub fn read_text(key: &[u8]) -> Vec<u8> {
    let groups = key.as_chunks::<{ GROUP + 1 }>().0;
    groups
        .iter()
        .flat_map(|group| &group[..usize::from(group[GROUP]).min(GROUP)])
        .copied()
        .collect()
}

#[inline]
pub fn push_number(number: f64, key: &mut Vec<u8>) {
    key.extend(ordered_bits(number).to_be_bytes());
}

#[inline]
fn ordered_bits(number: f64) -> u64 {
    // Adding zero makes a negative zero positive.
    let bits = (number + 0.0).to_bits();
    if bits & SIGN == 0 { bits | SIGN } else { !bits }
}

pub fn read_number(key: &[u8]) -> f64 {
    let bits = key.first_chunk().map_or(SIGN, |bytes| u64::from_be_bytes(*bytes));
    f64::from_bits(if bits & SIGN == 0 { !bits } else { bits & !SIGN })
}
