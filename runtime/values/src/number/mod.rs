//! Arithmetic with Model 204's 15 significant decimal digits.
//!
//! A number is an `f64` no larger than [`LARGEST`]; there is no NaN or infinity. It is *rounded*
//! when it is the `f64` nearest to a [`Decimal`]. Sums and stored values are rounded; products
//! and quotients are not until they are stored or printed.

mod decimal;
mod exact;
mod numeral;

pub use decimal::{Decimal, EXACT_POWERS};
pub(crate) use exact::floor_of_scaled;
pub use exact::power_of_two;
pub use numeral::Numeral;

use crate::message::{Code, Fault};

/// Significant decimal digits in a number.
pub const PRECISION: u32 = 15;

/// Whole numbers below this need no rounding, so integer arithmetic on them is exact.
pub const WHOLE_LIMIT: f64 = 1e15;

/// The largest 15-digit number that S/390 hexadecimal floating point can hold.
pub const LARGEST: f64 = 7.237_005_577_332_26e75;

/// The smallest such number above zero. Anything smaller becomes zero.
pub const SMALLEST: f64 = 5.397_605_346_934_03e-79;

/// The most decimal places that DP can ask for.
pub const MAX_PLACES: u8 = 9;

/// A number this near to a decimal, relative to its size, rounds to that decimal. Half a unit in
/// the fifteenth digit is at least 5E-16; the margin covers the errors of the test and of rounding.
pub const SURELY_SAME: f64 = 3e-16;

/// Adding this to a number of at most 15 digits leaves the nearest whole number in the low bits.
const NO_FRACTION: f64 = (3_u64 << 51) as f64;

/// Why an operation has no result.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ArithmeticError {
    Overflow,
    DivisionByZero,
}

impl From<ArithmeticError> for Fault {
    fn from(error: ArithmeticError) -> Self {
        let text = match error {
            ArithmeticError::Overflow => {
                "arithmetic overflow: the result is beyond 7.2E75, and 0 is used"
            }
            ArithmeticError::DivisionByZero => "division by zero: 0 is used as the result",
        };
        Self::new(Code::Arithmetic, text)
    }
}

/// The result of an arithmetic operation.
pub type Arithmetic = Result<f64, ArithmeticError>;

/// Moves `value` to the nearest number of 15 digits.
#[inline]
pub fn round(value: f64) -> f64 {
    if is_small_whole(value) { value } else { round_like(value, value.abs()) }
}

/// Rounds `value` at the fifteenth digit of `magnitude`. Most amounts are nearly whole cents, which has a
/// fast path.
#[inline]
fn round_like(value: f64, magnitude: f64) -> f64 {
    let snapped = (value * 100.0 + NO_FRACTION - NO_FRACTION) / 100.0;
    if (value - snapped).abs() <= magnitude * SURELY_SAME && magnitude < WHOLE_LIMIT / 100.0 {
        snapped
    } else {
        round_slowly(value, magnitude)
    }
}

#[inline(never)]
fn round_slowly(value: f64, magnitude: f64) -> f64 {
    Decimal::rounded_like(value, magnitude).to_f64()
}

/// `$Round`: halves go away from zero.
pub fn to_places(value: f64, places: i64) -> f64 {
    let decimal = Decimal::from(value);
    let excess = -i64::from(decimal.exponent()).saturating_add(places);
    if excess <= 0 {
        return decimal.to_f64();
    }
    let Some(unit) = 10_i64.checked_pow(excess as u32) else { return 0.0 };
    let units = (decimal.coefficient() + unit / 2 * decimal.coefficient().signum()) / unit;
    Decimal::new(units.into(), -places as i32).to_f64()
}

/// The rounded sum.
///
/// When the operands nearly cancel, the last of the sum's own 15 digits are binary noise:
/// 100.1 - 100 would be 0.0999999999999943. So the sum is never rounded more finely than half the
/// larger operand would be, which is as fine as the operands' own errors allow. That floor is
/// never coarser than units.
#[inline]
pub fn add(left: f64, right: f64) -> Arithmetic {
    let sum = left + right;
    if is_small_whole(sum) {
        return Ok(sum);
    }
    // No number is NaN, so avoid the time that `f64::max` spends on it.
    let larger = |left: f64, right: f64| if left < right { right } else { left };
    let noise_floor = larger(left.abs(), right.abs()) / 2.0;
    in_range(round_like(
        sum,
        larger(
            sum.abs(),
            if noise_floor < WHOLE_LIMIT / 10.0 { noise_floor } else { WHOLE_LIMIT / 10.0 },
        ),
    ))
}

#[inline]
pub fn subtract(left: f64, right: f64) -> Arithmetic {
    add(left, -right)
}

#[inline]
pub fn multiply(left: f64, right: f64) -> Arithmetic {
    in_range(left * right)
}

#[inline]
pub fn divide(left: f64, right: f64) -> Arithmetic {
    if right == 0.0 { Err(ArithmeticError::DivisionByZero) } else { in_range(left / right) }
}

/// `$Mod`: the operands are made whole first, and the result has the sign of the dividend.
/// A divisor of 0 leaves the dividend.
#[inline]
pub fn remainder(dividend: f64, divisor: f64) -> f64 {
    if is_small_whole(dividend) && is_small_whole(divisor) && divisor != 0.0 {
        return (whole_of(dividend) % whole_of(divisor)) as f64;
    }
    remainder_of_any(dividend, divisor)
}

#[inline(never)]
fn remainder_of_any(dividend: f64, divisor: f64) -> f64 {
    let (dividend, divisor) = (nearest_whole(dividend), nearest_whole(divisor));
    if divisor == 0.0 {
        dividend
    } else if dividend.abs() < WHOLE_LIMIT && divisor.abs() < WHOLE_LIMIT {
        (dividend as i64 % divisor as i64) as f64
    } else {
        exact::remainder(Decimal::from(dividend), Decimal::from(divisor)).to_f64()
    }
}

/// The nearest whole number, judged on the decimal value, with halves away from zero.
#[inline]
pub fn nearest_whole(value: f64) -> f64 {
    if is_small_whole(value) { value } else { round(value).round() }
}

/// The whole part of the decimal value, saturating at 15 digits.
#[inline]
pub fn whole_part(value: f64) -> i64 {
    if is_small_whole(value) {
        whole_of(value)
    } else {
        round(value).clamp(1.0 - WHOLE_LIMIT, WHOLE_LIMIT - 1.0) as i64
    }
}

/// The value of a scaled integer, `units * 10^-places`, for at most 15 digits and [`MAX_PLACES`].
#[inline]
pub fn from_scaled(units: i64, places: u8) -> f64 {
    if places == 0 { units as f64 } else { units as f64 / 10_i64.pow(places.into()) as f64 }
}

/// `value` without the decimals after the ninth, as an intermediate result in fixed point.
pub fn cut_to_fixed_point(value: f64) -> f64 {
    let units = Decimal::from(value).to_scaled(MAX_PLACES);
    units.map_or(value, |units| Decimal::new(units, -i32::from(MAX_PLACES)).to_f64())
}

/// The value of a string used as a number: 0 unless it spells one.
#[inline]
pub fn from_text(text: &[u8]) -> f64 {
    Decimal::parse(text).map_or(0.0, Decimal::to_f64)
}

#[inline]
fn is_small_whole(value: f64) -> bool {
    value.abs() < WHOLE_LIMIT && value + NO_FRACTION - NO_FRACTION == value
}

/// The number of cents to which `value` is the nearest `f64`, as most amounts are.
#[inline]
fn exact_cents(value: f64) -> Option<i64> {
    let cents = value * 100.0 + NO_FRACTION - NO_FRACTION;
    (cents.abs() < WHOLE_LIMIT && cents / 100.0 == value).then(|| whole_of(cents))
}

/// Like `as i64` for a small whole number, but without the cast's range checks.
#[inline]
fn whole_of(value: f64) -> i64 {
    ((value + NO_FRACTION).to_bits()).wrapping_sub(NO_FRACTION.to_bits()) as i64
}

#[inline]
fn in_range(value: f64) -> Arithmetic {
    if value.abs() <= LARGEST { Ok(value) } else { Err(ArithmeticError::Overflow) }
}
