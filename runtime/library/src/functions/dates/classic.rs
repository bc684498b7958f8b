//! The date functions that Model 204 has always had.

use jiff::civil::DateTime;

use super::century::Window;
use super::format::{Dialect, WEEKDAYS, letters};
use super::reading::{Matching, digits};
use super::shortcuts::{self, Family};
use super::{NO_DIFFERENCE, OnError, add_days, days_between, from_day_of_year};
use crate::functions::Kind::{Number, Text};
use crate::functions::{
    Arguments, Body, Caller, Environment, Function, optional, refusal, required,
};
use crate::parameters::Custom;
use m204_values::ebcdic::{ASTERISK, BLANK, CodePage, MINUS, literal, trim_blanks};
use m204_values::message::Fault;
use m204_values::number::{Decimal, whole_part};

pub(super) const TABLE: &[Function] = &[
    Function {
        names: &["$Date"],
        parameters: &[optional("yearform", Number), optional("fill", Text)],
        body: Body::ImpureText(today),
        summary: "Today as yy-mm-dd. `yearform` 1 gives YYYY and 2 CYY; `fill` replaces the hyphens.",
    },
    Function {
        names: &["$DateJ"],
        parameters: &[optional("yearform", Number), optional("fill", Text)],
        body: Body::ImpureText(today_julian),
        summary: "Today as yyddd, with any `fill` before the day of the year.",
    },
    Function {
        names: &["$DateP"],
        parameters: &[optional("yearform", Number), optional("fill", Text)],
        body: Body::ImpureText(today_printable),
        summary: "Today as dd MON yy; `fill` replaces the blanks.",
    },
    Function {
        names: &["$Time"],
        parameters: &[],
        body: Body::ImpureText(time),
        summary: "The time of day as hh:mm:ss.",
    },
    Function {
        names: &["$DateChg"],
        parameters: &[required("format", Text), required("date", Text), required("days", Text)],
        body: Body::Shortened(
            |arguments| shortcuts::change(arguments, Family::Parameters),
            &Body::ImpureText(change),
        ),
        summary: "The date so many days later, in the same format; asterisks on error.",
    },
    Function {
        names: &["$DateChk"],
        parameters: &[required("format", Text), required("date", Text)],
        body: Body::Shortened(
            |arguments| shortcuts::check(arguments, Family::Parameters),
            &Body::ImpureNumber(check),
        ),
        summary: "1 if the date is real and matches the format, else 0.",
    },
    Function {
        names: &["$DateCnv"],
        parameters: &[
            required("from", Text),
            required("to", Text),
            required("date", Text),
            optional("defcent", Number),
            optional("centsplt", Number),
        ],
        body: Body::Shortened(
            |arguments| shortcuts::convert(arguments, Family::classic(arguments, 3)),
            &Body::ImpureText(convert),
        ),
        summary: "The date in another format; asterisks on error.",
    },
    Function {
        names: &["$DateDif"],
        parameters: &[
            required("format", Text),
            required("date", Text),
            optional("format2", Text),
            optional("date2", Text),
            optional("defcent", Number),
            optional("centsplt", Number),
        ],
        body: Body::Shortened(
            |arguments| shortcuts::difference(arguments, Family::classic(arguments, 4)),
            &Body::ImpureNumber(difference),
        ),
        summary: "The first date less the second, in days; 99999999 on error.",
    },
    Function {
        names: &["$Day"],
        parameters: &[required("number", Number)],
        body: Body::ImpureText(day_name),
        summary: "The weekday that $DayI numbers so, as SUN to SAT; null if there is none. CUSTOM=3 gives full names, and MON-FRI for 9.",
    },
    Function {
        names: &["$DayI"],
        parameters: &[required("cyyddd", Text), optional("centsplt", Number)],
        body: Body::ImpureNumber(day_number),
        summary: "The weekday of a CYYDDD, YYDDD or DDD date, from 1 for Sunday (8 with CUSTOM=3); 0 on error.",
    },
];

const MAX_ASTERISKS: usize = 32;

/// Unless a date has been written, puts an asterisk for each character of the format at `position`.
pub(super) fn put_asterisks_unless(
    written: Option<()>,
    arguments: &Arguments<'_>,
    position: usize,
    out: &mut Vec<u8>,
) {
    if written.is_none() {
        out.resize(arguments.text(position).len().clamp(1, MAX_ASTERISKS), ASTERISK);
    }
}

/// Parses a number of days. It is passed as a string, so that a non-number is an error and not 0.
pub(super) fn days(text: &[u8]) -> Option<i64> {
    Decimal::parse(text).map(|days| whole_part(days.to_f64()))
}

/// Writes today's date by the first of `layouts`, or by the one that the argument `yearform` chooses. A slash
/// stands for the separator.
fn put_today(
    layouts: [&[u8]; 3],
    separator: Option<u8>,
    arguments: &Arguments<'_>,
    caller: &Caller<'_, '_>,
    out: &mut Vec<u8>,
) {
    const SLASH: u8 = literal(b"/")[0];
    let layout =
        layouts[arguments.whole(0).filter(|form| (1..=2).contains(form)).unwrap_or(0) as usize];
    write(layout, CodePage::default(), caller.environment.now(), caller.environment, out);
    match arguments.text(1).first().copied().or(separator) {
        Some(fill) => out.iter_mut().filter(|byte| **byte == SLASH).for_each(|byte| *byte = fill),
        None => out.retain(|&byte| byte != SLASH),
    }
}

fn today(
    arguments: &Arguments<'_>,
    caller: &mut Caller<'_, '_>,
    out: &mut Vec<u8>,
) -> Result<(), Fault> {
    const LAYOUTS: [&[u8]; 3] =
        [&literal(b"YY/MM/DD"), &literal(b"YYYY/MM/DD"), &literal(b"CYY/MM/DD")];
    put_today(LAYOUTS, Some(MINUS), arguments, caller, out);
    Ok(())
}

fn today_julian(
    arguments: &Arguments<'_>,
    caller: &mut Caller<'_, '_>,
    out: &mut Vec<u8>,
) -> Result<(), Fault> {
    const LAYOUTS: [&[u8]; 3] = [&literal(b"YY/DDD"), &literal(b"YYYY/DDD"), &literal(b"CYY/DDD")];
    put_today(LAYOUTS, None, arguments, caller, out);
    Ok(())
}

fn today_printable(
    arguments: &Arguments<'_>,
    caller: &mut Caller<'_, '_>,
    out: &mut Vec<u8>,
) -> Result<(), Fault> {
    const LAYOUTS: [&[u8]; 3] =
        [&literal(b"DD/MON/YY"), &literal(b"DD/MON/YYYY"), &literal(b"DD/MON/CYY")];
    put_today(LAYOUTS, Some(BLANK), arguments, caller, out);
    Ok(())
}

fn time(
    arguments: &Arguments<'_>,
    caller: &mut Caller<'_, '_>,
    out: &mut Vec<u8>,
) -> Result<(), Fault> {
    const LAYOUT: &[u8] = &literal(b"HH:MI:SS");
    let now = caller.environment.now();
    Dialect::Sirius.with_format(LAYOUT, arguments.code_page, |format| format.append(now, out));
    Ok(())
}

fn write(
    format: &[u8],
    code_page: CodePage,
    moment: DateTime,
    environment: &Environment,
    out: &mut Vec<u8>,
) -> Option<()> {
    let omits_century = environment.parameters.is_custom(Custom::CenturyIsOmitted);
    let dialect = if omits_century { Dialect::ClassicWithoutCentury } else { Dialect::Classic };
    dialect.with_format(format, code_page, |format| format.append(moment, out))?
}

/// Handles a missing result as $Sir_Date_Err has asked.
#[inline]
fn controlled<T>(
    result: Option<T>,
    function: &str,
    arguments: &Arguments<'_>,
    caller: &Caller<'_, '_>,
) -> Result<Option<T>, Fault> {
    if result.is_some() || matches!(caller.request.on_date_error, OnError::Off | OnError::Ignore) {
        return Ok(result);
    }
    let wrong = refusal(format!("{function} was given a bad date, format or number"));
    caller.request.on_date_error.handle(Err(wrong), arguments)
}

/// Reads the date in one argument, using the format in another.
#[inline]
fn read(
    arguments: &Arguments<'_>,
    (format, date): (usize, usize),
    window: &Option<Window<'_>>,
    environment: &Environment,
) -> Option<DateTime> {
    let (format, date, window) = (arguments.text(format), arguments.text(date), window.as_ref()?);
    let read = |dialect: Dialect| {
        dialect.with_format(format, arguments.code_page, |format| {
            format.read(date, window, Matching::Strict)
        })?
    };
    let is_optional = || environment.parameters.is_custom(Custom::CenturyIsOptional);
    read(Dialect::Classic)
        .or_else(|| is_optional().then(|| read(Dialect::ClassicWithoutCentury))?)
}

fn change(
    arguments: &Arguments<'_>,
    caller: &mut Caller<'_, '_>,
    out: &mut Vec<u8>,
) -> Result<(), Fault> {
    let changed =
        read(arguments, (0, 1), &Window::of_parameters(caller.environment), caller.environment)
            .and_then(|moment| add_days(moment, days(arguments.text(2))?))
            .and_then(|moment| {
                write(arguments.text(0), arguments.code_page, moment, caller.environment, out)
            });
    put_asterisks_unless(controlled(changed, "$DateChg", arguments, caller)?, arguments, 0, out);
    Ok(())
}

fn check(arguments: &Arguments<'_>, caller: &mut Caller<'_, '_>) -> Result<f64, Fault> {
    let window = Window::of_parameters(caller.environment);
    Ok(read(arguments, (0, 1), &window, caller.environment).is_some().into())
}

fn convert(
    arguments: &Arguments<'_>,
    caller: &mut Caller<'_, '_>,
    out: &mut Vec<u8>,
) -> Result<(), Fault> {
    let window = Window::classic(arguments.whole(3), arguments.whole(4), caller.environment);
    let converted = read(arguments, (0, 2), &window, caller.environment).and_then(|moment| {
        write(arguments.text(1), arguments.code_page, moment, caller.environment, out)
    });
    put_asterisks_unless(controlled(converted, "$DateCnv", arguments, caller)?, arguments, 1, out);
    Ok(())
}

/// The positions of the format and the date that a difference subtracts. A call with only three
/// arguments has left out the second format.
pub(super) fn subtrahend(arguments: &Arguments<'_>) -> (usize, usize) {
    match (arguments.text(2), arguments.is_given(3)) {
        (_, false) => (0, 2),
        ([], true) => (0, 3),
        _ => (2, 3),
    }
}

fn difference(arguments: &Arguments<'_>, caller: &mut Caller<'_, '_>) -> Result<f64, Fault> {
    let window = Window::classic(arguments.whole(4), arguments.whole(5), caller.environment);
    let date = |positions| read(arguments, positions, &window, caller.environment);
    let dates = date((0, 1)).zip(date(subtrahend(arguments)));
    let dates = controlled(dates, "$DateDif", arguments, caller)?;
    Ok(dates.map_or(NO_DIFFERENCE, |(first, second)| days_between(first, second)))
}

fn day_name(
    arguments: &Arguments<'_>,
    caller: &mut Caller<'_, '_>,
    out: &mut Vec<u8>,
) -> Result<(), Fault> {
    let is_custom = caller.environment.parameters.is_custom(Custom::WeekBeginsOnMonday);
    let name = match (arguments.whole(0), is_custom) {
        (Some(number @ 1..=7), false) => &WEEKDAYS[number as usize - 1][..3],
        (Some(number @ 1..=8), true) => WEEKDAYS[(number as usize - 1) % 7],
        (Some(9), true) => "Mon-Fri",
        _ => "",
    };
    out.extend(letters(name, true));
    Ok(())
}

fn day_number(arguments: &Arguments<'_>, caller: &mut Caller<'_, '_>) -> Result<f64, Fault> {
    Ok(match weekday(arguments, caller.environment) {
        Some(1) if caller.environment.parameters.is_custom(Custom::WeekBeginsOnMonday) => 8.0,
        number => number.unwrap_or(0).into(),
    })
}

fn weekday(arguments: &Arguments<'_>, environment: &Environment) -> Option<i8> {
    let text = trim_blanks(arguments.text(0));
    let (year, day) = text.split_at(text.len().saturating_sub(3));
    let year = match year.len() {
        0 => environment.clock.year(),
        1 | 2 => Window::classic(None, arguments.whole(1), environment)?.year(digits(year)?),
        3 => 1900 + digits(year)?,
        _ => return None,
    };
    Some(from_day_of_year(year, digits(day)?)?.weekday().to_sunday_one_offset())
}
