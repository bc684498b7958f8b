//! Hexadecimal floating point: a sign, a power of 16 in excess-64, and a fraction.
//!
//! It is a storage format only. A value goes in from its 15-digit decimal form, cut off rather
//! than rounded, and comes out rounded to 15 digits, or to 6 from the short form.

use super::fraction::shifted;
use crate::number::{Decimal, LARGEST, power_of_two};

const SHORT_LENGTH: usize = 4;
const SHORT_DIGITS: u32 = 6;
const LONG_LENGTH: usize = 8;
const FRACTION_BITS: i32 = 56;
const SIGN: u64 = 1 << 63;

/// Reads 4, 8 or 16 bytes. The second half of the extended form is ignored.
pub fn read(bytes: &[u8]) -> Decimal {
    let bits = match bytes.first_chunk() {
        Some(&long) => u64::from_be_bytes(long),
        None => bytes.iter().zip((0..8).rev()).map(|(&byte, at)| u64::from(byte) << (8 * at)).sum(),
    };
    let exponent = (bits >> FRACTION_BITS & 0x7F) as i32 - 64;
    let fraction = (bits & ((1 << FRACTION_BITS) - 1)) as f64;
    let magnitude = (fraction * power_of_two(4 * exponent - FRACTION_BITS)).min(LARGEST);
    let value = Decimal::from(if bits & SIGN == 0 { magnitude } else { -magnitude });
    // Rounding the very largest short values would take them out of range.
    let short = (bytes.len() == SHORT_LENGTH).then(|| value.with_digits(SHORT_DIGITS));
    short.filter(|short| short.exponent() < 0 || short.to_f64().abs() <= LARGEST).unwrap_or(value)
}

/// Writes 4, 8 or 16 bytes. The second half of the extended form is zeros.
pub fn write(value: Decimal, bytes: &mut [u8]) {
    let long = to_long(value);
    let bits = if bytes.len() == SHORT_LENGTH { round_to_short(long) } else { long };
    let length = bytes.len().min(LONG_LENGTH);
    crate::bytes::fill(bytes, 0);
    crate::bytes::copy(&bits.to_be_bytes()[..length], &mut bytes[..length]);
}

fn to_long(value: Decimal) -> u64 {
    if value.coefficient() == 0 {
        return 0;
    }
    let binary_exponent = (value.to_f64().abs().to_bits() >> 52) as i32 - 1023;
    let fraction_at = |exponent| shifted(value, FRACTION_BITS - 4 * exponent);
    let mut exponent = binary_exponent.div_euclid(4) + 1;
    let mut fraction = fraction_at(exponent);
    // The nearest `f64` may be a power of 16 that the decimal value falls just short of.
    if fraction >> (FRACTION_BITS - 4) == 0 {
        exponent -= 1;
        fraction = fraction_at(exponent);
    }
    let sign = if value.is_negative() { SIGN } else { 0 };
    sign | ((exponent + 64).clamp(0, 127) as u64) << FRACTION_BITS | fraction
}

/// What the LEDR instruction does, except that the top of the range saturates.
fn round_to_short(long: u64) -> u64 {
    let magnitude = (long & !SIGN) + (1 << 31);
    let carried = (magnitude ^ long & !SIGN) >> FRACTION_BITS != 0;
    match carried {
        true if magnitude & SIGN != 0 => long,
        true => long & SIGN | magnitude | 1 << (FRACTION_BITS - 4),
        false => long & SIGN | magnitude,
    }
}
