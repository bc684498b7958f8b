//! The storage formats of S/390, byte for byte. Each codec knows bytes and numbers only:
//! ranges, scales and messages belong to [`crate::image`].

pub mod binary;
pub mod eformat;
pub mod fraction;
pub mod hex_float;
pub mod packed;
pub mod zoned;

/// The sign nibbles that decimal instructions write. They read any of A to F.
pub const SIGN_PLUS: u8 = 0xC;
pub const SIGN_MINUS: u8 = 0xD;
pub const SIGN_NONE: u8 = 0xF;

fn sign_nibble(value: i128, signed: bool) -> u8 {
    match (signed, value < 0) {
        (false, _) => SIGN_NONE,
        (true, false) => SIGN_PLUS,
        (true, true) => SIGN_MINUS,
    }
}

fn apply_sign(magnitude: i128, nibble: u8) -> Option<i128> {
    match nibble {
        0xB | 0xD => Some(-magnitude),
        0xA..=0xF => Some(magnitude),
        _ => None,
    }
}

/// The value of at most 31 digits; `None` if one is not a digit.
fn from_digits(mut digits: impl Iterator<Item = u8>) -> Option<i128> {
    digits.try_fold(0, |sum, digit| (digit <= 9).then(|| sum * 10 + i128::from(digit)))
}

/// Yields the digits of `value` from the right, and then zeros.
fn digit_source(value: i128) -> impl FnMut() -> u8 {
    let mut rest = value.unsigned_abs();
    move || {
        // Division is many times faster in 64 bits, where nearly every value fits.
        let quotient =
            u64::try_from(rest).map_or_else(|_| rest / 10, |narrow| (narrow / 10).into());
        let digit = (rest - quotient * 10) as u8;
        rest = quotient;
        digit
    }
}
