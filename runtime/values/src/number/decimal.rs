//! The decimal value of a number: the hub of every conversion to and from text and storage.

use std::fmt;

use super::{
    LARGEST, Numeral, PRECISION, SMALLEST, WHOLE_LIMIT, exact_cents, floor_of_scaled,
    is_small_whole, power_of_two, whole_of,
};
use crate::ebcdic::{CodePage, MINUS, NINE, POINT, ZERO};
use crate::text::{MAX_LENGTH, Text};

const COEFFICIENT_LIMIT: i64 = 10_i64.pow(PRECISION);

/// The powers of ten that an `f64` holds exactly.
pub static EXACT_POWERS: [f64; 23] = [
    1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15, 1e16,
    1e17, 1e18, 1e19, 1e20, 1e21, 1e22,
];

/// `coefficient * 10^exponent`, with at most 15 significant digits.
#[derive(Clone, Copy, Debug, Default)]
pub struct Decimal {
    coefficient: i64,
    exponent: i32,
}

impl Decimal {
    pub const ZERO: Self = Self { coefficient: 0, exponent: 0 };

    /// Digits after the fifteenth become zeros, as they do in all of Model 204's input.
    #[inline]
    pub fn new(mut coefficient: i128, mut exponent: i32) -> Self {
        while coefficient.unsigned_abs() >= COEFFICIENT_LIMIT as u128 {
            coefficient /= 10;
            exponent += 1;
        }
        Self { coefficient: coefficient as i64, exponent }
    }

    pub fn coefficient(self) -> i64 {
        self.coefficient
    }

    pub fn exponent(self) -> i32 {
        self.exponent
    }

    pub fn is_negative(self) -> bool {
        self.coefficient < 0
    }

    /// The number that `text` spells, if it spells one that is not too large.
    #[inline]
    pub fn parse(text: &[u8]) -> Option<Self> {
        Self::parse_plain(text).or_else(|| Self::parse_any(text))
    }

    /// Reads what most numbers are: a few digits, perhaps with a minus sign and a point among them.
    #[inline]
    fn parse_plain(text: &[u8]) -> Option<Self> {
        let unsigned = text.strip_prefix(&[MINUS]).unwrap_or(text);
        // So many digits cannot overflow, and they cover 15 with a zero and a point.
        if !(1..=18).contains(&unsigned.len()) {
            return None;
        }
        let (mut magnitude, mut exponent) = (0_i64, 0);
        for (at, &byte) in unsigned.iter().enumerate() {
            match byte {
                ZERO..=NINE => magnitude = magnitude * 10 + i64::from(byte - ZERO),
                POINT if exponent == 0 && at + 1 < unsigned.len() => {
                    exponent = (at + 1) as i32 - unsigned.len() as i32
                }
                _ => return None,
            }
        }
        let coefficient = if unsigned.len() < text.len() { -magnitude } else { magnitude };
        Some(Self::new(coefficient.into(), if magnitude == 0 { 0 } else { exponent }))
    }

    fn parse_any(text: &[u8]) -> Option<Self> {
        let numeral = Numeral::scan(text)?;
        let mut magnitude = 0;
        let mut exponent = numeral.exponent - numeral.fraction.len() as i32;
        for digit in numeral.digits() {
            if magnitude < COEFFICIENT_LIMIT / 10 {
                magnitude = magnitude * 10 + i64::from(digit);
            } else {
                exponent += 1;
            }
        }
        let coefficient = if numeral.negative { -magnitude } else { magnitude };
        let value = Self { coefficient, exponent };
        match exponent {
            _ if magnitude == 0 => Some(Self::ZERO),
            -60..=60 => Some(value),
            ..-100 => Some(Self::ZERO),
            100.. => None,
            _ => match value.to_f64().abs() {
                ..SMALLEST => Some(Self::ZERO),
                ..=LARGEST => Some(value),
                _ => None,
            },
        }
    }

    /// Rounds `value` at the position of the fifteenth digit of `magnitude`, which is no smaller.
    #[inline]
    pub(super) fn rounded_like(value: f64, magnitude: f64) -> Self {
        if value.abs() < SMALLEST {
            return Self::ZERO;
        }
        // 78913 / 2^18 is log10(2). The estimate is the decade or the one below it.
        let binary_exponent = (magnitude.to_bits() >> 52) as i32 - 1023;
        let mut places = PRECISION as i32 - 1 - ((binary_exponent * 78913) >> 18);
        if shifted(magnitude, places) >= WHOLE_LIMIT {
            places -= 1;
        }
        let digits = (shifted(value.abs(), places) + 0.5) as i64;
        Self::new((if value < 0.0 { -digits } else { digits }).into(), -places)
    }

    /// Rounds to `digits` significant digits, with halves away from zero.
    pub fn with_digits(self, digits: u32) -> Self {
        let excess = self.digit_count().saturating_sub(digits);
        let unit = 10_i64.pow(excess);
        let coefficient = (self.coefficient + unit / 2 * self.coefficient.signum()) / unit;
        Self { coefficient, exponent: self.exponent + excess as i32 }
    }

    /// The same value with no zeros at the end of its coefficient.
    pub fn normalized(mut self) -> Self {
        if self.coefficient == 0 {
            return Self::ZERO;
        }
        for (unit, zeros) in [(100_000_000, 8), (10_000, 4), (100, 2), (10, 1)] {
            if self.coefficient % unit == 0 {
                self.coefficient /= unit;
                self.exponent += zeros;
            }
        }
        self
    }

    /// How many digits the coefficient has; none if it is zero.
    #[inline]
    pub fn digit_count(self) -> u32 {
        self.coefficient.unsigned_abs().checked_ilog10().map_or(0, |log| log + 1)
    }

    /// The nearest `f64`.
    #[inline]
    pub fn to_f64(self) -> f64 {
        times_exact_power(self.coefficient as f64, self.exponent)
            .unwrap_or_else(|| self.to_distant_f64())
    }

    #[cold]
    fn to_distant_f64(self) -> f64 {
        // Compute 60 to 110 bits, the last of them sticky, so that the cast rounds correctly.
        let twos = 60 - self.exponent * 3322 / 1000;
        let (bits, inexact) = floor_of_scaled(self.coefficient.unsigned_abs(), twos, self.exponent);
        ((bits | u128::from(inexact)) as f64 * power_of_two(-twos))
            .copysign(self.coefficient as f64)
    }

    /// The value in units of `10^-places`, cut toward zero; `None` if no item could hold it.
    #[inline]
    pub fn to_scaled(self, places: u8) -> Option<i128> {
        let shift = self.exponent + i32::from(places);
        if shift == 0 || self.coefficient == 0 {
            Some(self.coefficient.into())
        } else if shift > 0 {
            10_i128.checked_pow(shift as u32)?.checked_mul(self.coefficient.into())
        } else {
            Some(
                10_i64
                    .checked_pow(shift.unsigned_abs())
                    .map_or(0, |unit| self.coefficient / unit)
                    .into(),
            )
        }
    }

    /// Appends the number in plain decimal: truncated or zero-filled to `places`, or else with just the
    /// decimals that it has.
    #[inline]
    pub fn write(self, places: Option<u8>, out: &mut Text) {
        let (mut rest, mut decimals) =
            (self.coefficient.unsigned_abs(), self.exponent.unsigned_abs());
        if !(-2..=0).contains(&self.exponent)
            || places.is_some_and(|places| u32::from(places) != decimals)
            || out.len() + PRECISION as usize + 2 > MAX_LENGTH
        {
            return self.write_any(places, out);
        }
        while places.is_none() && decimals > 0 && rest.is_multiple_of(10) {
            (rest, decimals) = (rest / 10, decimals - 1);
        }
        if self.is_negative() {
            out.push(MINUS);
        }
        let whole_length = rest.checked_ilog10().unwrap_or(0).saturating_sub(decimals) as usize + 1;
        let length = whole_length + (decimals + u32::from(decimals > 0)) as usize;
        for (at, byte) in out.grow(length).iter_mut().enumerate().rev() {
            (*byte, rest) = if at == whole_length {
                (POINT, rest)
            } else {
                (ZERO + (rest % 10) as u8, rest / 10)
            };
        }
    }

    fn write_any(self, places: Option<u8>, out: &mut Text) {
        let digits = self.digits();
        let (leading, trailing) = (digits.leading_zeros() / 8, digits.trailing_zeros() / 8);
        let bytes = (digits | u128::from_be_bytes([ZERO; 16])).to_be_bytes();
        let significant = bytes.get(leading as usize..16 - trailing as usize).unwrap_or_default();
        let count = significant.len() as i32;
        // Where the point is, counted from the first significant digit.
        let point = if count == 0 { 0 } else { 16 - leading as i32 + self.exponent };
        let places = places.map_or((count - point).max(0), i32::from);
        let put = |from: i32, to: i32, out: &mut Text| {
            (from..to.min(0)).for_each(|_| out.push(ZERO));
            out.append(&significant[from.clamp(0, count) as usize..to.clamp(0, count) as usize]);
            (from.max(count)..to).for_each(|_| out.push(ZERO));
        };
        if self.is_negative() && point + places > 0 {
            out.push(MINUS);
        }
        put((point - 1).min(0), point, out);
        if places > 0 {
            out.push(POINT);
            put(point, point + places, out);
        }
    }

    /// The digits of the coefficient, one in each byte, with the units in the lowest.
    #[inline]
    pub fn digits(self) -> u128 {
        // Each step divides all the lanes of a word at once, and so doubles their number.
        let eight = |number: u64| {
            let fours = (number / 10_000) << 32 | (number % 10_000);
            let hundreds = ((fours * 10_486) >> 20) & 0x0000_007F_0000_007F;
            let twos = hundreds << 16 | (fours - 100 * hundreds);
            let tens = ((twos * 103) >> 10) & 0x000F_000F_000F_000F;
            u128::from(tens << 8 | (twos - 10 * tens))
        };
        let magnitude = self.coefficient.unsigned_abs();
        eight(magnitude / 100_000_000) << 64 | eight(magnitude % 100_000_000)
    }

    pub fn to_text(self, places: Option<u8>) -> Text {
        let mut text = Text::new();
        self.write(places, &mut text);
        text
    }
}

/// `value * 10^tens` with a single rounding, where one operation can do that.
#[inline]
fn times_exact_power(value: f64, tens: i32) -> Option<f64> {
    let power = EXACT_POWERS.get(tens.unsigned_abs() as usize)?;
    Some(if tens < 0 { value / power } else { value * power })
}

/// `magnitude * 10^places`, which is at most 16 digits long, to at least the nearest eighth.
#[inline]
fn shifted(magnitude: f64, places: i32) -> f64 {
    times_exact_power(magnitude, places).unwrap_or_else(|| {
        let bits = magnitude.to_bits();
        let (significand, twos) = (bits & ((1 << 52) - 1) | 1 << 52, (bits >> 52) as i32 - 1075);
        floor_of_scaled(significand, twos + 3, places).0 as f64 / 8.0
    })
}

impl From<f64> for Decimal {
    /// Rounds to 15 digits.
    #[inline]
    fn from(value: f64) -> Self {
        if is_small_whole(value) {
            Self { coefficient: whole_of(value), exponent: 0 }
        } else if let Some(cents) = exact_cents(value) {
            Self { coefficient: cents, exponent: -2 }
        } else {
            Self::rounded_like(value, value.abs())
        }
    }
}

impl From<i64> for Decimal {
    #[inline]
    fn from(value: i64) -> Self {
        Self::new(value.into(), 0)
    }
}

impl fmt::Display for Decimal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&CodePage::default().decode(&self.to_text(None)))
    }
}
