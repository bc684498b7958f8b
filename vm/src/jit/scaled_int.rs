//! What the compiler of native code knows about a float that it keeps as an integer.

use m204_values::number::{self, EXACT_POWERS, WHOLE_LIMIT};

/// The largest scaled integer that has 15 digits.
pub(super) const MOST_UNITS: i64 = WHOLE_LIMIT as i64 - 1;
/// More places would leave a variable too few digits for its whole part.
pub(super) const MOST_KEPT_PLACES: u8 = 6;
/// With the most places, a larger divisor could overflow.
const MOST_DIVISOR: i64 = 1_000_000_000;

/// A float that stands for `units / divisor * 10^-places`, where native code has the units.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct ScaledInt {
    pub places: u8,
    /// 1, except in a quotient such as `%A / 12`, which waits to be cut or rounded.
    pub divisor: i64,
    /// How many roundings lie between the true value and the float that the interpreter would have.
    pub errors: u8,
    /// No units are further from zero. Past [`MOST_UNITS`], they need a guard.
    pub most: i64,
}

impl ScaledInt {
    pub fn exact(places: u8, most: i64) -> Self {
        Self { places, divisor: 1, errors: (places > 0).into(), most }
    }

    /// The units and the shape of a constant.
    pub fn of(value: f64) -> Option<(i64, Self)> {
        as_scaled(value).map(|(units, places)| (units, Self::exact(places, units.abs())))
    }

    /// The units and the shape of `1 / value`. That of a divisor of a power of ten is a decimal.
    pub fn reciprocal_of(value: f64) -> Option<(i64, Self)> {
        let (divisor @ 1.., Self { places, errors, .. }) = Self::of(value)? else { return None };
        let more = (0..=MOST_KEPT_PLACES).find(|&more| power_of_ten(more) % divisor == 0);
        let (units, divisor) = more.map_or((1, divisor), |more| (power_of_ten(more) / divisor, 1));
        let more = more.unwrap_or(0);
        let units = units * power_of_ten(places.saturating_sub(more));
        Some((units, Self { places: more.saturating_sub(places), divisor, errors, most: units }))
    }

    /// The shape of a product that the interpreter rounds once.
    pub fn times(self, other: Self) -> Option<Self> {
        Some(Self {
            places: self.places + other.places,
            divisor: self.divisor.checked_mul(other.divisor).filter(|&all| all <= MOST_DIVISOR)?,
            errors: self.errors.saturating_add(other.errors).saturating_add(1),
            most: self.most.saturating_mul(other.most),
        })
    }

    pub fn is_decimal(self) -> bool {
        self.divisor == 1
    }

    /// Whether the float is the one nearest to the decimal.
    pub fn is_exact(self) -> bool {
        self.is_decimal() && self.errors <= 1
    }

    /// Whether rounding the float to 15 digits is sure to give the true value, when that has at most
    /// `places` decimals. Three errors stay below half a unit in the last digit. Four exceed it only
    /// just below a power of ten that is just above a power of two, and the largest such is 0.001.
    pub fn rounds_true(self, places: u8) -> bool {
        self.errors <= if places <= 3 { 4 } else { 3 }
    }

    pub fn is_whole(self) -> bool {
        self.errors == 0
    }

    pub fn most_at(self, places: u8) -> i64 {
        self.most.saturating_mul(power_of_ten(places - self.places))
    }

    pub fn guarded(self) -> Self {
        Self { most: self.most.min(MOST_UNITS), ..self }
    }
}

pub(super) fn power_of_ten(exponent: u8) -> i64 {
    10_i64.pow(exponent.into())
}

/// `value` as a scaled integer with the fewest places, if it is one.
pub(super) fn as_scaled(value: f64) -> Option<(i64, u8)> {
    (0..=MOST_KEPT_PLACES).find_map(|places| {
        let units = (value * EXACT_POWERS[usize::from(places)]).round();
        (units.abs() < WHOLE_LIMIT && number::from_scaled(units as i64, places) == value)
            .then_some((units as i64, places))
    })
}
