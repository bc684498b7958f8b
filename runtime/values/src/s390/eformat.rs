//! Numbers as characters in exponent notation, such as `-1.25E3`, padded with blanks.

use crate::bytes;
use crate::ebcdic::{self, BLANK, MINUS, POINT, UPPER_E, ZERO};
use crate::number::Decimal;

/// The length of `0E0`.
pub(crate) const MIN_LENGTH: u8 = 3;

/// Reads a number. Blanks read as zero, and anything else that is not a number gives `None`.
pub(crate) fn read(bytes: &[u8]) -> Option<Decimal> {
    if ebcdic::trim_blanks(bytes).is_empty() { Some(Decimal::ZERO) } else { Decimal::parse(bytes) }
}

/// Writes as many digits as fit. Returns false, and writes nothing, if not even one does.
pub(crate) fn write(value: Decimal, bytes: &mut [u8]) -> bool {
    let nibbles = value.digits().to_be_bytes().into_iter();
    let nibbles = nibbles.fold(0, |word, digit| word << 4 | u64::from(digit));
    write_digits(nibbles, 16 + value.exponent(), value.is_negative(), bytes)
}

/// Like [`write`], for 16 digits in the nibbles of a word, of which `whole` are before the point.
fn write_digits(nibbles: u64, whole: i32, is_negative: bool, bytes: &mut [u8]) -> bool {
    let zeros = nibbles.leading_zeros() / 4;
    let (mut digits, mut exponent, sign) = match nibbles {
        0 => (0, 0, 0),
        _ => (nibbles << (4 * zeros), whole - 1 - zeros as i32, usize::from(is_negative)),
    };
    let mut suffix = spell_exponent(exponent);
    if sign + spelt_length(digits) + suffix.1 > bytes.len() {
        let room = bytes.len().saturating_sub(sign + 1 + suffix.1).max(1);
        digits = rounded(digits, room as u32).unwrap_or_else(|| {
            exponent += 1;
            suffix = spell_exponent(exponent);
            1 << 60
        });
    }
    let end = sign + spelt_length(digits);
    if end + suffix.1 > bytes.len() {
        return false;
    }
    // Each part may run on into the place of the next, which is written after it.
    let mut text = [BLANK; 48];
    text[0] = MINUS;
    text[sign..][..2].copy_from_slice(&[ZERO | (digits >> 60) as u8, POINT]);
    text[sign + 2..][..8].copy_from_slice(&characters((digits >> 28) as u32));
    text[sign + 10..][..8].copy_from_slice(&characters((digits << 4) as u32));
    text[end..][..20].fill(BLANK);
    text[end..][..4].copy_from_slice(&suffix.0);
    let (front, rest) = bytes.split_at_mut(bytes.len().min(32));
    bytes::copy(&text[..front.len()], front);
    bytes::fill(rest, BLANK);
    true
}

/// The length of the significant digits, with a point after the first unless it is the only one.
#[inline]
fn spelt_length(digits: u64) -> usize {
    let after_point = 16 - (digits << 4).trailing_zeros() as usize / 4;
    1 + after_point + usize::from(after_point > 0)
}

/// The first `count` digits, with a half rounded up; `None` if that carries out of the first.
#[inline]
fn rounded(digits: u64, count: u32) -> Option<u64> {
    let (kept, is_up) = (digits >> (64 - 4 * count), digits << (4 * count) >> 60 >= 5);
    let nines = u32::from(is_up) * ((kept ^ 0x9999_9999_9999_9999).trailing_zeros() / 4);
    (nines < count)
        .then(|| ((kept >> (4 * nines)) + u64::from(is_up)) << (64 - 4 * (count - nines)))
}

/// An E and an exponent of at most two digits, padded with blanks, and their length.
pub const fn spell_exponent(exponent: i32) -> ([u8; 4], usize) {
    let size = exponent.unsigned_abs() as u8;
    let [tens, units] = [ZERO | (size / 10), ZERO | (size % 10)];
    match exponent {
        ..=-10 => ([UPPER_E, MINUS, tens, units], 4),
        -9..0 => ([UPPER_E, MINUS, units, BLANK], 3),
        0..10 => ([UPPER_E, units, BLANK, BLANK], 2),
        10.. => ([UPPER_E, tens, units, BLANK], 3),
    }
}

#[inline]
fn characters(nibbles: u32) -> [u8; 8] {
    let word = u64::from(nibbles);
    let word = (word | word << 16) & 0x0000_FFFF_0000_FFFF;
    let word = (word | word << 8) & 0x00FF_00FF_00FF_00FF;
    (word | word << 4 | u64::from_ne_bytes([ZERO; 8])).to_be_bytes()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::ebcdic::CodePage;

    #[test]
    fn a_number_keeps_the_most_digits_that_fit() {
        let sizes = [0, 1, 5, 95, 949, 1_299_612, 999_999_999_999_999, 123_456_789_012_345];
        for size in sizes.into_iter().flat_map(|size: i64| [size, -size]) {
            for (exponent, length) in (-26..=12).flat_map(|at| (3..40).map(move |len| (at, len))) {
                let value = Decimal::new(size.into(), exponent);
                let spellings = (1..=15).rev().map(|digits| value.with_digits(digits).to_f64());
                let expected = spellings
                    .map(|number| format!("{number:<length$E}"))
                    .find(|text| text.len() == length);
                let mut bytes = vec![0; length];
                let written = write(value, &mut bytes).then(|| CodePage::default().decode(&bytes));
                assert_eq!(written, expected);
            }
        }
    }
}
