//! Finding one string in another, and replacing it. A null string is found nowhere.

use super::{
    ByteSet, append, lenient_offset, ordinal, refusal, require_short, skip, strict_offset, take,
    truth,
};
use crate::functions::Kind::{Long, Number, Text};
use crate::functions::{Arguments, Body, Function, Special, named, optional, required};
use m204_values::message::Fault;
use m204_values::number::Decimal;

pub(super) const TABLE: &[Function] = &[
    Function {
        names: &["$Index"],
        parameters: &[
            required("string", Text),
            required("sought", Text),
            optional("start", Number),
        ],
        body: Body::Special(Special::Index, &Body::Number(index)),
        summary: "The position of the first occurrence at or after the start, or 0.",
    },
    Function {
        names: &["$Scan"],
        parameters: &[
            required("string", Text),
            required("sought", Text),
            optional("start", Number),
        ],
        body: Body::Number(index),
        summary: "The same as $Index.",
    },
    Function {
        names: &["$Lstr_Index"],
        parameters: &[
            required("string", Long),
            required("sought", Long),
            optional("start", Number),
        ],
        body: Body::Number(position_of),
        summary: "The position in a Longstring of the first occurrence at or after the start, or 0.",
    },
    Function {
        names: &[":PositionOf"],
        parameters: &[required("string", Long), required("sought", Long), named("Start", Number)],
        body: Body::Number(position_of),
        summary: "The position of the argument in the string, or 0.",
    },
    Function {
        names: &[":PositionIn"],
        parameters: &[required("string", Long), required("searched", Long), named("Start", Number)],
        body: Body::Number(position_in),
        summary: "The position of the string in the argument, or 0.",
    },
    Function {
        names: &[":StartsWith"],
        parameters: &[required("string", Long), required("prefix", Long)],
        body: Body::Number(starts_with),
        summary: "1 if the string begins with the argument, else 0.",
    },
    Function {
        names: &[":EndsWith"],
        parameters: &[required("string", Long), required("suffix", Long)],
        body: Body::Number(ends_with),
        summary: "1 if the string ends with the argument, else 0.",
    },
    Function {
        names: &[":IsStartOf"],
        parameters: &[required("string", Long), required("whole", Long)],
        body: Body::Number(is_start_of),
        summary: "1 if the argument begins with the string, else 0.",
    },
    Function {
        names: &[":Before"],
        parameters: &[required("string", Long), required("sought", Long), named("Start", Number)],
        body: Body::Long(before),
        summary: "What lies between the start and the first occurrence; all the rest if there is none.",
    },
    Function {
        names: &[":After"],
        parameters: &[required("string", Long), required("sought", Long), named("Start", Number)],
        body: Body::Long(after),
        summary: "What follows the first occurrence; null if there is none.",
    },
    Function {
        names: &["$Parse"],
        parameters: &[
            required("string", Text),
            required("delimiters", Text),
            optional("start", Number),
        ],
        body: Body::Text(before_delimiter),
        summary: "What lies between the start and the first of any delimiter; all the rest if there is none.",
    },
    Function {
        names: &["$ParseX"],
        parameters: &[
            required("string", Text),
            required("delimiters", Text),
            optional("start", Number),
        ],
        body: Body::Text(after_delimiter),
        summary: "What follows the first of any delimiter; null if there is none.",
    },
    Function {
        names: &["$Lstr_Parse"],
        parameters: &[
            required("string", Long),
            required("delimiters", Text),
            optional("start", Number),
        ],
        body: Body::Long(before_delimiter),
        summary: "$Parse for a Longstring.",
    },
    Function {
        names: &["$Lstr_ParseX"],
        parameters: &[
            required("string", Long),
            required("delimiters", Text),
            optional("start", Number),
        ],
        body: Body::Long(after_delimiter),
        summary: "$ParseX for a Longstring.",
    },
    Function {
        names: &["$SubCnt"],
        parameters: &[required("string", Text), required("sought", Text)],
        body: Body::Number(count),
        summary: "The number of occurrences that do not overlap.",
    },
    Function {
        names: &["$SubErs"],
        parameters: &[
            required("string", Text),
            required("sought", Text),
            optional("start", Number),
        ],
        body: Body::Text(erase),
        summary: "The string without the first occurrence at or after the start.",
    },
    Function {
        names: &["$SubRep"],
        parameters: &[
            required("string", Text),
            required("sought", Text),
            required("replacement", Text),
            optional("start", Number),
            optional("count", Number),
        ],
        body: Body::Text(substitute),
        summary: "The string with the occurrences from the start replaced: all, or so many. A result of more than 255 bytes cancels.",
    },
    Function {
        names: &[":Remove"],
        parameters: &[required("string", Long), required("sought", Long), optional("Count", Text)],
        body: Body::Long(remove),
        summary: "The string without the first occurrence, or Count of them, which may be 'All'.",
    },
    Function {
        names: &[":Replace"],
        parameters: &[
            required("string", Long),
            required("sought", Long),
            required("replacement", Long),
            optional("Count", Text),
        ],
        body: Body::Long(replace),
        summary: "The string with the first occurrence replaced, or Count of them, which may be 'All'.",
    },
];

pub fn find(string: &[u8], sought: &[u8]) -> Option<usize> {
    let (first, starts) = (*sought.first()?, &string[..=string.len().checked_sub(sought.len())?]);
    let is_at =
        |&start: &usize| string[start..].iter().zip(sought).all(|(one, other)| one == other);
    // The quicker a search is, the longer it takes to prepare.
    match starts.len() {
        ..16 => (0..starts.len()).find(is_at),
        16..256 => memchr::memchr_iter(first, starts).find(is_at),
        _ => memchr::memmem::find(string, sought),
    }
}

fn find_from(string: &[u8], sought: &[u8], start: usize) -> Option<usize> {
    find(skip(string, start), sought).map(|offset| start + offset)
}

/// The offsets of occurrences that do not overlap.
fn occurrences(string: &[u8], sought: &[u8], start: usize) -> impl Iterator<Item = usize> {
    std::iter::successors(find_from(string, sought, start), move |offset| {
        find_from(string, sought, offset + sought.len())
    })
}

fn index(arguments: &Arguments<'_>) -> Result<f64, Fault> {
    ordinal(find_from(arguments.text(0), arguments.text(1), lenient_offset(arguments, 2)))
}

fn position_of(arguments: &Arguments<'_>) -> Result<f64, Fault> {
    ordinal(find_from(arguments.text(0), arguments.text(1), strict_offset(arguments, 2)?))
}

fn position_in(arguments: &Arguments<'_>) -> Result<f64, Fault> {
    ordinal(find_from(arguments.text(1), arguments.text(0), strict_offset(arguments, 2)?))
}

fn starts_with(arguments: &Arguments<'_>) -> Result<f64, Fault> {
    truth(arguments.text(0).starts_with(arguments.text(1)))
}

fn ends_with(arguments: &Arguments<'_>) -> Result<f64, Fault> {
    truth(arguments.text(0).ends_with(arguments.text(1)))
}

fn is_start_of(arguments: &Arguments<'_>) -> Result<f64, Fault> {
    truth(arguments.text(1).starts_with(arguments.text(0)))
}

fn around_occurrence<'a>(arguments: &Arguments<'a>) -> Result<(&'a [u8], &'a [u8]), Fault> {
    let (rest, sought) = (skip(arguments.text(0), strict_offset(arguments, 2)?), arguments.text(1));
    let offset = find(rest, sought).unwrap_or(rest.len());
    Ok((take(rest, offset), skip(rest, offset + sought.len())))
}

fn before(arguments: &Arguments<'_>, out: &mut Vec<u8>) -> Result<(), Fault> {
    append(out, around_occurrence(arguments)?.0)
}

fn after(arguments: &Arguments<'_>, out: &mut Vec<u8>) -> Result<(), Fault> {
    append(out, around_occurrence(arguments)?.1)
}

fn around_delimiter<'a>(arguments: &Arguments<'a>) -> (&'a [u8], &'a [u8]) {
    let rest = skip(arguments.text(0), lenient_offset(arguments, 2));
    let delimiters = ByteSet::of(arguments.text(1));
    let offset = rest.iter().position(|&byte| delimiters.contains(byte)).unwrap_or(rest.len());
    (take(rest, offset), skip(rest, offset + 1))
}

fn before_delimiter(arguments: &Arguments<'_>, out: &mut Vec<u8>) -> Result<(), Fault> {
    append(out, around_delimiter(arguments).0)
}

fn after_delimiter(arguments: &Arguments<'_>, out: &mut Vec<u8>) -> Result<(), Fault> {
    append(out, around_delimiter(arguments).1)
}

fn count(arguments: &Arguments<'_>) -> Result<f64, Fault> {
    Ok(occurrences(arguments.text(0), arguments.text(1), 0).count() as f64)
}

/// Replaces, in the first argument, at most `most` occurrences of the second.
fn replace_from(
    arguments: &Arguments<'_>,
    replacement: &[u8],
    start: usize,
    most: usize,
    out: &mut Vec<u8>,
) -> Result<(), Fault> {
    let (string, sought) = (arguments.text(0), arguments.text(1));
    let mut copied = 0;
    for offset in occurrences(string, sought, start).take(most) {
        append(out, &string[copied..offset])?;
        append(out, replacement)?;
        copied = offset + sought.len();
    }
    append(out, &string[copied..])
}

fn erase(arguments: &Arguments<'_>, out: &mut Vec<u8>) -> Result<(), Fault> {
    replace_from(arguments, &[], lenient_offset(arguments, 2), 1, out)
}

fn substitute(arguments: &Arguments<'_>, out: &mut Vec<u8>) -> Result<(), Fault> {
    let most = arguments.whole(4).map_or(usize::MAX, |most| most.max(0) as usize);
    replace_from(arguments, arguments.text(2), lenient_offset(arguments, 3), most, out)?;
    require_short(out, "$SubRep")
}

fn remove(arguments: &Arguments<'_>, out: &mut Vec<u8>) -> Result<(), Fault> {
    replace_from(arguments, &[], 0, count_option(arguments, 2)?, out)
}

fn replace(arguments: &Arguments<'_>, out: &mut Vec<u8>) -> Result<(), Fault> {
    replace_from(arguments, arguments.text(2), 0, count_option(arguments, 3)?, out)
}

fn count_option(arguments: &Arguments<'_>, at: usize) -> Result<usize, Fault> {
    match Decimal::parse(arguments.text(at)) {
        Some(count) if !count.is_negative() => Ok(count.to_f64().round() as usize),
        _ if !arguments.is_given(at) => Ok(1),
        _ if arguments.is_word(at, "ALL") => Ok(usize::MAX),
        _ => Err(refusal("Count is neither 'All' nor a number from 0 up")),
    }
}
