//! Dates and times, in the Gregorian calendar and without time zones.

pub(super) mod century;
mod classic;
mod errors;
mod format;
mod plain;
mod reading;
mod shortcuts;
mod sirius;

use jiff::civil::{Date, DateTime, Time};

use super::Function;
use crate::state::request::OnError;

pub(super) const TABLES: &[&[Function]] = &[classic::TABLE, sirius::TABLE, errors::TABLE];

const MILLISECONDS_PER_DAY: i64 = 86_400_000;

/// The result of a date difference that fails.
const NO_DIFFERENCE: f64 = 99_999_999.0;

// The arithmetic of days is our own, because that of `jiff` takes as long as the rest of a call. It counts from
// 1 March of the year -10000, so that no number is negative and a leap day ends its year.
const FIRST_YEAR: i32 = -10_000;
const DAYS_BEFORE_1900: i64 = 4_346_326;
const DAYS_IN_400_YEARS: u32 = 146_097;
const DAYS_IN_4_YEARS: u32 = 1461;

/// Days from the start of 1900.
#[inline]
fn day_number(date: Date) -> i64 {
    let month = date.month() as u32;
    let year = (i32::from(date.year()) - FIRST_YEAR) as u32 - u32::from(month < 3);
    let before_month = (153 * ((month + 9) % 12) + 2) / 5;
    let before_year = year * DAYS_IN_4_YEARS / 4 - year / 100 + year / 400;
    i64::from(before_year + before_month + date.day() as u32 - 1) - DAYS_BEFORE_1900
}

#[inline]
fn from_day_number(number: i64) -> Option<Date> {
    let quarters = u32::try_from(number + DAYS_BEFORE_1900).ok()?.checked_mul(4)? | 3;
    let (century, quarters) = (quarters / DAYS_IN_400_YEARS, (quarters % DAYS_IN_400_YEARS) | 3);
    let (year, day) = (100 * century + quarters / DAYS_IN_4_YEARS, quarters % DAYS_IN_4_YEARS / 4);
    let month = (5 * day + 2) / 153;
    let year = i16::try_from((year + u32::from(month >= 10)) as i32 + FIRST_YEAR).ok()?;
    Date::new(year, ((month + 2) % 12 + 1) as i8, (day - (153 * month + 2) / 5 + 1) as i8).ok()
}

/// Milliseconds from the start of 1900.
#[inline]
fn milliseconds(moment: DateTime) -> i64 {
    let seconds = [moment.hour(), moment.minute(), moment.second()]
        .iter()
        .fold(0, |sum, &part| 60 * sum + i64::from(part));
    day_number(moment.date()) * MILLISECONDS_PER_DAY
        + 1000 * seconds
        + i64::from(moment.millisecond())
}

#[inline]
fn from_milliseconds(count: i64) -> Option<DateTime> {
    let rest = count.rem_euclid(MILLISECONDS_PER_DAY) as u32;
    let [hour, minute, second] = [3_600_000, 60_000, 1000].map(|unit| (rest / unit % 60) as i8);
    let time = Time::new(hour, minute, second, (rest % 1000) as i32 * 1_000_000).ok()?;
    Some(from_day_number(count.div_euclid(MILLISECONDS_PER_DAY))?.to_datetime(time))
}

#[inline]
fn add_days(moment: DateTime, days: i64) -> Option<DateTime> {
    from_milliseconds(days.checked_mul(MILLISECONDS_PER_DAY)?.checked_add(milliseconds(moment))?)
}

/// The number of days between two dates, ignoring the times of day.
fn days_between(later: DateTime, earlier: DateTime) -> f64 {
    (day_number(later.date()) - day_number(earlier.date())) as f64
}

#[inline]
fn from_day_of_year(year: i16, day: i16) -> Option<Date> {
    let number = day_number(Date::new(year, 1, 1).ok()?) + i64::from(day) - 1;
    from_day_number(number).filter(|date| date.year() == year)
}

#[cfg(test)]
mod tests {
    use jiff::SignedDuration;

    use super::*;

    #[test]
    fn the_arithmetic_of_days_agrees_with_jiff() {
        let start = DateTime::constant(1900, 1, 1, 0, 0, 0, 0);
        for day in (-4_400_000..3_000_000).step_by(1009).chain(-400..40_000) {
            let count =
                day * MILLISECONDS_PER_DAY + (day * 7_919_311).rem_euclid(MILLISECONDS_PER_DAY);
            let moment = start.checked_add(SignedDuration::from_millis(count)).ok();
            assert_eq!(from_milliseconds(count), moment);
            assert!(moment.is_none_or(|moment| milliseconds(moment) == count));
        }
    }
}
