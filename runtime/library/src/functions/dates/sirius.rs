//! The $Sir_ date functions and the date methods, which count from the start of 1900.
//!
//! A method cancels the request on an error. A $function gives a value that stands for the error,
//! unless its `errors` argument or $Sir_Date_Err says CANCEL.

use jiff::civil::DateTime;

use super::century::{DEFAULT_SPAN, Window, YEARS};
use super::classic::{days, put_asterisks_unless, subtrahend};
use super::format::{Dialect, Format};
use super::reading::Matching::{self, Loose, Strict};
use super::shortcuts::{self, Family};
use super::{
    MILLISECONDS_PER_DAY, NO_DIFFERENCE, OnError, add_days, days_between, from_milliseconds,
    milliseconds,
};
use crate::functions::Kind::{Number, Text};
use crate::functions::numbers::shown;
use crate::functions::{Arguments, Body, Caller, Function, named, optional, refusal, required};
use m204_values::ebcdic::literal;
use m204_values::message::Fault;
use m204_values::number;

pub(super) const TABLE: &[Function] = &[
    Function {
        names: &["$Sir_Date"],
        parameters: &[optional("format", Text), optional("errors", Text)],
        body: Body::ImpureText(now_as_text),
        summary: "The date and time in a format, by default YY-MM-DD; null if that is invalid.",
    },
    Function {
        names: &["$SirTime"],
        parameters: &[],
        body: Body::ImpureText(timestamp),
        summary: "The date and time as YYDDDHHMISSXX.",
    },
    Function {
        names: &["$Sir_DateFmt"],
        parameters: &[required("format", Text)],
        body: Body::Number(|arguments| {
            Ok(with_format(arguments.text(0), arguments, |_| ()).is_ok().into())
        }),
        summary: "1 if the date format is valid, else 0.",
    },
    Function {
        names: &["$Sir_DateN"],
        parameters: &[],
        body: Body::ImpureNumber(now::<TICKS>),
        summary: "Now, in 300ths of a second from 1900.",
    },
    Function {
        names: &["$Sir_DateND"],
        parameters: &[],
        body: Body::ImpureNumber(now::<DAYS>),
        summary: "Today, in days from 1900.",
    },
    Function {
        names: &["$Sir_DateNS"],
        parameters: &[],
        body: Body::ImpureNumber(now::<SECONDS>),
        summary: "Now, in seconds from 1900.",
    },
    Function {
        names: &["$Sir_DateNM"],
        parameters: &[],
        body: Body::ImpureNumber(now::<MILLISECONDS>),
        summary: "Now, in milliseconds from 1900.",
    },
    Function {
        names: &["$Sir_Date2N"],
        parameters: &[
            required("date", Text),
            required("format", Text),
            optional("span", Number),
            optional("errors", Text),
        ],
        body: Body::Shortened(
            |arguments| shortcuts::count::<TICKS>(arguments, Family::sirius(arguments, 2)),
            &Body::ImpureNumber(date_to_count::<TICKS>),
        ),
        summary: "The date in 300ths of a second from 1900; -9E12 on error.",
    },
    Function {
        names: &["$Sir_Date2ND"],
        parameters: &[
            required("date", Text),
            required("format", Text),
            optional("span", Number),
            optional("errors", Text),
        ],
        body: Body::Shortened(
            |arguments| shortcuts::count::<DAYS>(arguments, Family::sirius(arguments, 2)),
            &Body::ImpureNumber(date_to_count::<DAYS>),
        ),
        summary: "The date in days from 1900; -9E12 on error.",
    },
    Function {
        names: &["$Sir_Date2NS"],
        parameters: &[
            required("date", Text),
            required("format", Text),
            optional("span", Number),
            optional("errors", Text),
        ],
        body: Body::Shortened(
            |arguments| shortcuts::count::<SECONDS>(arguments, Family::sirius(arguments, 2)),
            &Body::ImpureNumber(date_to_count::<SECONDS>),
        ),
        summary: "The date in seconds from 1900; -9E12 on error.",
    },
    Function {
        names: &["$Sir_Date2NM"],
        parameters: &[
            required("date", Text),
            required("format", Text),
            optional("span", Number),
            optional("errors", Text),
        ],
        body: Body::Shortened(
            |arguments| shortcuts::count::<MILLISECONDS>(arguments, Family::sirius(arguments, 2)),
            &Body::ImpureNumber(date_to_count::<MILLISECONDS>),
        ),
        summary: "The date in milliseconds from 1900; -9E12 on error.",
    },
    Function {
        names: &["$Sir_N2Date"],
        parameters: &[
            required("number", Number),
            required("format", Text),
            optional("errors", Text),
        ],
        body: Body::ImpureText(count_to_date::<TICKS>),
        summary: "The date so many 300ths of a second from 1900; null on error.",
    },
    Function {
        names: &["$Sir_ND2Date"],
        parameters: &[
            required("number", Number),
            required("format", Text),
            optional("errors", Text),
        ],
        body: Body::ImpureText(count_to_date::<DAYS>),
        summary: "The date so many days from 1900; null on error.",
    },
    Function {
        names: &["$Sir_NS2Date"],
        parameters: &[
            required("number", Number),
            required("format", Text),
            optional("errors", Text),
        ],
        body: Body::ImpureText(count_to_date::<SECONDS>),
        summary: "The date so many seconds from 1900; null on error.",
    },
    Function {
        names: &["$Sir_NM2Date"],
        parameters: &[
            required("number", Number),
            required("format", Text),
            optional("errors", Text),
        ],
        body: Body::ImpureText(count_to_date::<MILLISECONDS>),
        summary: "The date so many milliseconds from 1900; null on error.",
    },
    Function {
        names: &["$Sir_DateChg"],
        parameters: &[
            required("format", Text),
            required("date", Text),
            optional("days", Text),
            optional("span", Number),
            optional("errors", Text),
        ],
        body: Body::Shortened(
            |arguments| shortcuts::change(arguments, Family::sirius(arguments, 3)),
            &Body::ImpureText(change),
        ),
        summary: "The date so many days later, in the same format; asterisks on error.",
    },
    Function {
        names: &["$Sir_DateChk"],
        parameters: &[
            required("format", Text),
            required("date", Text),
            optional("span", Number),
            optional("errors", Text),
        ],
        body: Body::Shortened(
            |arguments| shortcuts::check(arguments, Family::sirius(arguments, 2)),
            &Body::ImpureNumber(check),
        ),
        summary: "1 if the date is real and matches the format strictly, else 0.",
    },
    Function {
        names: &["$Sir_DateCnv"],
        parameters: &[
            required("from", Text),
            required("to", Text),
            required("date", Text),
            optional("span", Number),
            optional("errors", Text),
        ],
        body: Body::Shortened(
            |arguments| shortcuts::convert(arguments, Family::sirius(arguments, 3)),
            &Body::ImpureText(convert),
        ),
        summary: "The date in another format; asterisks on error.",
    },
    Function {
        names: &["$Sir_DateDif"],
        parameters: &[
            required("format", Text),
            required("date", Text),
            optional("format2", Text),
            optional("date2", Text),
            optional("span", Number),
            optional("errors", Text),
        ],
        body: Body::Shortened(
            |arguments| shortcuts::difference(arguments, Family::sirius(arguments, 4)),
            &Body::ImpureNumber(difference),
        ),
        summary: "The first date less the second, in days and ignoring the times; 99999999 on error.",
    },
    Function {
        names: &[":StringToDays"],
        parameters: &[required("date", Text), required("format", Text), named("CentSpan", Number)],
        body: Body::Shortened(
            |arguments| shortcuts::count::<DAYS>(arguments, Family::method(arguments, 2)),
            &Body::ImpureNumber(string_to_count::<DAYS>),
        ),
        summary: "The date in days from 1900.",
    },
    Function {
        names: &[":StringToSeconds"],
        parameters: &[required("date", Text), required("format", Text), named("CentSpan", Number)],
        body: Body::Shortened(
            |arguments| shortcuts::count::<SECONDS>(arguments, Family::method(arguments, 2)),
            &Body::ImpureNumber(string_to_count::<SECONDS>),
        ),
        summary: "The date in seconds from 1900.",
    },
    Function {
        names: &[":StringToMilliseconds"],
        parameters: &[required("date", Text), required("format", Text), named("CentSpan", Number)],
        body: Body::Shortened(
            |arguments| shortcuts::count::<MILLISECONDS>(arguments, Family::method(arguments, 2)),
            &Body::ImpureNumber(string_to_count::<MILLISECONDS>),
        ),
        summary: "The date in milliseconds from 1900.",
    },
    Function {
        names: &[":DaysToString"],
        parameters: &[required("number", Number), required("format", Text)],
        body: Body::Text(count_to_string::<DAYS>),
        summary: "The date so many days after the start of 1900.",
    },
    Function {
        names: &[":SecondsToString"],
        parameters: &[required("number", Number), required("format", Text)],
        body: Body::Text(count_to_string::<SECONDS>),
        summary: "The date so many seconds after the start of 1900.",
    },
    Function {
        names: &[":MillisecondsToString"],
        parameters: &[required("number", Number), required("format", Text)],
        body: Body::Text(count_to_string::<MILLISECONDS>),
        summary: "The date so many milliseconds after the start of 1900.",
    },
    Function {
        names: &[":TimeStringConvert"],
        parameters: &[
            required("date", Text),
            required("from", Text),
            required("to", Text),
            named("CentSpan", Number),
        ],
        body: Body::ImpureText(convert_string),
        summary: "The date in another format.",
    },
];

// Units of time, by how many of them make a day.
const DAYS: i64 = 1;
const SECONDS: i64 = 86_400;
const TICKS: i64 = 300 * SECONDS;
const MILLISECONDS: i64 = MILLISECONDS_PER_DAY;

const NO_COUNT: f64 = -9e12;

#[inline]
pub(super) fn count(moment: DateTime, per_day: i64) -> i64 {
    let milliseconds = milliseconds(moment);
    let (days, rest) =
        (milliseconds.div_euclid(MILLISECONDS), milliseconds.rem_euclid(MILLISECONDS));
    days * per_day + rest * per_day / MILLISECONDS
}

/// The date and time for the first argument, which counts units of `1 / per_day` days since 1900.
#[inline]
fn counted(arguments: &Arguments<'_>, per_day: i64) -> Result<DateTime, Fault> {
    let count = number::round(arguments.number(0).unwrap_or(0.0)).floor() as i64;
    // Round up, so that the millisecond converts back to the same 300th of a second.
    let rest = (count.rem_euclid(per_day) * MILLISECONDS + per_day - 1) / per_day;
    let days = count.div_euclid(per_day).checked_mul(MILLISECONDS);
    in_range(days.and_then(|days| from_milliseconds(days.checked_add(rest)?)))
}

fn in_range(moment: Option<DateTime>) -> Result<DateTime, Fault> {
    moment
        .filter(|moment| YEARS.contains(&moment.year()))
        .ok_or_else(|| refusal("the date lies outside the years 1753 to 9999"))
}

#[inline]
fn with_format<T>(
    text: &[u8],
    arguments: &Arguments<'_>,
    work: impl FnOnce(&Format) -> T,
) -> Result<T, Fault> {
    let invalid = || refusal(format!("'{}' is no date format", arguments.code_page.decode(text)));
    Dialect::Sirius.with_format(text, arguments.code_page, work).ok_or_else(invalid)
}

fn write(
    moment: DateTime,
    format: &[u8],
    arguments: &Arguments<'_>,
    out: &mut Vec<u8>,
) -> Result<(), Fault> {
    with_format(format, arguments, |format| format.append(moment, out))?.ok_or_else(|| {
        let format = arguments.code_page.decode(format);
        refusal(format!("{} cannot be written as '{format}'", moment.date()))
    })
}

fn window<'c>(span: Option<i64>, caller: &'c Caller<'_, '_>) -> Result<Window<'c>, Fault> {
    Window::of_span(span.unwrap_or(DEFAULT_SPAN), caller.environment)
        .ok_or_else(|| refusal("a century span must be from -99 to 99, or from 1753 to 9900"))
}

/// The century window for a method. Only the methods use the CENTSPAN parameter.
fn method_window<'c>(span: Option<i64>, caller: &'c Caller<'_, '_>) -> Result<Window<'c>, Fault> {
    window(span.or(caller.environment.parameters.frequent.century_span), caller)
}

/// Reads the date in one argument, using the format in another.
fn read(
    arguments: &Arguments<'_>,
    (format, date): (usize, usize),
    window: &Window<'_>,
    matching: Matching,
) -> Result<DateTime, Fault> {
    let (format, date) = (arguments.text(format), arguments.text(date));
    let Some(moment) =
        with_format(format, arguments, |format| format.read(date, window, matching))?
    else {
        let [format, date] = [format, date].map(|text| arguments.code_page.decode(text));
        return Err(refusal(format!(
            "InvalidDateString: '{date}' is no date of the form '{format}'"
        )));
    };
    in_range(Some(moment))
}

/// Deals with an error as the argument at `position` asks.
fn controlled<T>(
    result: Result<T, Fault>,
    arguments: &Arguments<'_>,
    position: usize,
    caller: &Caller<'_, '_>,
) -> Result<Option<T>, Fault> {
    let Err(_) = result else { return result.map(Some) };
    OnError::asked(arguments, position, caller).handle(result, arguments)
}

fn now_as_text(
    arguments: &Arguments<'_>,
    caller: &mut Caller<'_, '_>,
    out: &mut Vec<u8>,
) -> Result<(), Fault> {
    const DEFAULT: &[u8] = &literal(b"YY-MM-DD");
    let format = if arguments.is_given(0) { arguments.text(0) } else { DEFAULT };
    controlled(write(caller.environment.now(), format, arguments, out), arguments, 1, caller)
        .map(drop)
}

fn timestamp(
    arguments: &Arguments<'_>,
    caller: &mut Caller<'_, '_>,
    out: &mut Vec<u8>,
) -> Result<(), Fault> {
    write(caller.environment.now(), &const { literal(b"YYDDDHHMISSXX") }, arguments, out)
}

fn now<const PER_DAY: i64>(_: &Arguments<'_>, caller: &mut Caller<'_, '_>) -> Result<f64, Fault> {
    Ok(count(caller.environment.now(), PER_DAY) as f64)
}

fn date_to_count<const PER_DAY: i64>(
    arguments: &Arguments<'_>,
    caller: &mut Caller<'_, '_>,
) -> Result<f64, Fault> {
    let moment = window(arguments.whole(2), caller)
        .and_then(|window| read(arguments, (1, 0), &window, Loose));
    Ok(controlled(moment, arguments, 3, caller)?
        .map_or(NO_COUNT, |moment| count(moment, PER_DAY) as f64))
}

fn count_to_date<const PER_DAY: i64>(
    arguments: &Arguments<'_>,
    caller: &mut Caller<'_, '_>,
    out: &mut Vec<u8>,
) -> Result<(), Fault> {
    let date = counted(arguments, PER_DAY)
        .and_then(|moment| write(moment, arguments.text(1), arguments, out));
    controlled(date, arguments, 2, caller).map(drop)
}

fn change(
    arguments: &Arguments<'_>,
    caller: &mut Caller<'_, '_>,
    out: &mut Vec<u8>,
) -> Result<(), Fault> {
    let changed = window(arguments.whole(3), caller).and_then(|window| {
        let moment = read(arguments, (0, 1), &window, Strict)?;
        let days =
            days(arguments.text(2)).ok_or_else(|| refusal("the days to add are no number"))?;
        write(in_range(add_days(moment, days))?, arguments.text(0), arguments, out)
    });
    put_asterisks_unless(controlled(changed, arguments, 4, caller)?, arguments, 0, out);
    Ok(())
}

/// A bad date is this function's answer and not an error, so it never cancels.
fn check(arguments: &Arguments<'_>, caller: &mut Caller<'_, '_>) -> Result<f64, Fault> {
    let answer = with_format(arguments.text(0), arguments, |format| {
        let moment = format.read(arguments.text(1), &window(arguments.whole(2), caller)?, Strict);
        Ok(moment.is_some_and(|moment| YEARS.contains(&moment.year())))
    });
    Ok(controlled(answer.flatten(), arguments, 3, caller)?.unwrap_or(false).into())
}

fn convert(
    arguments: &Arguments<'_>,
    caller: &mut Caller<'_, '_>,
    out: &mut Vec<u8>,
) -> Result<(), Fault> {
    let converted = window(arguments.whole(3), caller).and_then(|window| {
        write(read(arguments, (0, 2), &window, Strict)?, arguments.text(1), arguments, out)
    });
    put_asterisks_unless(controlled(converted, arguments, 4, caller)?, arguments, 1, out);
    Ok(())
}

fn difference(arguments: &Arguments<'_>, caller: &mut Caller<'_, '_>) -> Result<f64, Fault> {
    let days = window(arguments.whole(4), caller).and_then(|window| {
        let date = |positions| read(arguments, positions, &window, Strict);
        Ok(days_between(date((0, 1))?, date(subtrahend(arguments))?))
    });
    Ok(controlled(days, arguments, 5, caller)?.unwrap_or(NO_DIFFERENCE))
}

fn string_to_count<const PER_DAY: i64>(
    arguments: &Arguments<'_>,
    caller: &mut Caller<'_, '_>,
) -> Result<f64, Fault> {
    let moment = read(arguments, (1, 0), &method_window(arguments.whole(2), caller)?, Loose)?;
    Ok(count(moment, PER_DAY) as f64)
}

fn count_to_string<const PER_DAY: i64>(
    arguments: &Arguments<'_>,
    out: &mut Vec<u8>,
) -> Result<(), Fault> {
    if shown(arguments, 0).is_negative() {
        return Err(refusal(format!("{} counts to a date before 1900", shown(arguments, 0))));
    }
    write(counted(arguments, PER_DAY)?, arguments.text(1), arguments, out)
}

fn convert_string(
    arguments: &Arguments<'_>,
    caller: &mut Caller<'_, '_>,
    out: &mut Vec<u8>,
) -> Result<(), Fault> {
    let moment = read(arguments, (1, 0), &method_window(arguments.whole(3), caller)?, Loose)?;
    write(moment, arguments.text(2), arguments, out)
}
