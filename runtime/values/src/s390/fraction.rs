//! Decimal fractions as binary ones, exactly and without dividing.
//!
//! A number is multiplied by a 128-bit reciprocal of its unit, which is a little too large. The true
//! product is a multiple of `5^-places`, and the error is smaller than that, so the whole part is right.

use crate::number::{Decimal, floor_of_scaled};

/// `10^-places`, as `(high * 2^64 + low) * 2^-(128 + scale)` with the top bit set. Native code reads it.
#[derive(Clone, Copy)]
#[repr(C, align(32))]
pub struct Reciprocal {
    pub high: u64,
    pub low: u64,
    pub scale: i64,
}

/// By the number of places.
pub static RECIPROCALS: [Reciprocal; 23] = {
    let (mut table, mut places) = ([Reciprocal { high: 0, low: 0, scale: 0 }; 23], 0);
    while places < table.len() {
        let unit = 10_u128.pow(places as u32);
        let (mut quotient, mut rest, mut scale) = (0_u128, 1, -129);
        while quotient >> 127 == 0 {
            (quotient, rest, scale) = (2 * quotient + rest / unit, 2 * (rest % unit), scale + 1);
        }
        // One rounds it up, and two make up for the low word of the product, which is dropped.
        quotient += 3;
        table[places] = Reciprocal { high: (quotient >> 64) as u64, low: quotient as u64, scale };
        places += 1;
    }
    table
};

/// The whole part of the size of `value` times `2^twos`, or `u64::MAX` if that has more than 62 bits.
#[inline]
pub(crate) fn shifted(value: Decimal, twos: i32) -> u64 {
    let size = value.coefficient().unsigned_abs();
    let Some(unit) = RECIPROCALS.get(-value.exponent() as usize).filter(|_| size != 0) else {
        let (whole, _) = floor_of_scaled(size, twos, value.exponent());
        return if whole >> 62 == 0 { whole as u64 } else { u64::MAX };
    };
    let zeros = size.leading_zeros();
    let times = |factor: u64| u128::from(size << zeros) * u128::from(factor);
    let significand = ((times(unit.high) + (times(unit.low) >> 64)) >> 64) as u64;
    let excess = u32::try_from(unit.scale + i64::from(zeros) - i64::from(twos));
    let whole = excess.map_or(u64::MAX, |excess| significand.checked_shr(excess).unwrap_or(0));
    if whole >> 62 == 0 { whole } else { u64::MAX }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn multiplying_gives_what_dividing_gives() {
        let sizes = (0..15).flat_map(|digits| {
            let unit = 10_i64.pow(digits);
            [unit - 1, unit, unit + 1, 5_i64.pow(digits), 7 * unit / 3, (1 << (3 * digits)) - 1]
        });
        for (size, places) in sizes.flat_map(|size| (0..25).map(move |places| (size, places))) {
            for twos in -8..140 {
                let (exact, _) = floor_of_scaled(size as u64, twos, -places);
                let expected = if exact >> 62 == 0 { exact as u64 } else { u64::MAX };
                assert_eq!(shifted(Decimal::new(size.into(), -places), twos), expected);
            }
        }
    }
}
