//! Regular expressions.
//!
//! The engine knows ASCII's classes and line ends, so it searches a Latin-1 copy of the string.
//! That has a byte for each byte, and so the offsets of a match hold for the original.

mod replacement;
mod syntax;

use std::cell::RefCell;
use std::rc::Rc;

use regex::bytes::{Regex, RegexBuilder};

use self::replacement::Replacement;
use super::{append, ordinal, refusal};
use crate::functions::Kind::{Long, Status, Text};
use crate::functions::{Arguments, Body, Function, named, optional, required};
use crate::memo::Memo;
use m204_values::ebcdic::CodePage;
use m204_values::message::{Code, Fault};

pub(super) const TABLE: &[Function] = &[
    Function {
        names: &["$RegexMatch"],
        parameters: &[
            required("string", Long),
            required("regex", Long),
            optional("options", Text),
            optional("status", Status),
        ],
        body: Body::Number(position_after),
        summary: "The position after the first match, or 0. Options: I any case, S dot matches line ends, M multi-line. `status` gets 1, 0, or -1000 for a bad regex.",
    },
    Function {
        names: &[":RegexMatch"],
        parameters: &[
            required("string", Long),
            required("regex", Long),
            named("Options", Text),
            named("Status", Status),
        ],
        body: Body::Number(position_after),
        summary: "The position after the first match, or 0. The options are those of $RegexMatch.",
    },
    Function {
        names: &["$RegexReplace"],
        parameters: &[
            required("string", Long),
            required("regex", Long),
            required("replacement", Long),
            optional("options", Text),
            optional("status", Status),
        ],
        body: Body::Long(replace),
        summary: "The string with the first match replaced; `$1` is a group, and `$U1` and `$L1` change its case. Further options: G every match, A replacement as it is. `status` gets the count of replacements, -5 for a bad replacement or -1000 for a bad regex.",
    },
    Function {
        names: &[":RegexReplace"],
        parameters: &[
            required("string", Long),
            required("regex", Long),
            required("replacement", Long),
            named("Options", Text),
            named("Status", Status),
        ],
        body: Body::Long(replace),
        summary: "The string with the first match replaced. The options are those of $RegexReplace.",
    },
];

// A search takes memory in proportion to the compiled size times the number of groups.
const MAX_SOURCE_LENGTH: usize = 6000;
const MAX_COMPILED_SIZE: usize = 1 << 20;
const MAX_GROUPS: usize = 99;

const BAD_REPLACEMENT: i64 = -5;
const BAD_REGEX: i64 = -1000;

/// How many compiled expressions are kept, so that a loop compiles its own just once.
const MAX_CACHED: usize = 64;

thread_local! {
    static CACHE: RefCell<Memo<(Options, CodePage), Rc<Regex>, MAX_CACHED>> = const { RefCell::new(Memo::new()) };
}

#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
struct Options {
    ignores_case: bool,
    dot_matches_all: bool,
    is_multi_line: bool,
    is_global: bool,
    is_literal: bool,
}

impl Options {
    fn read(letters: &str, is_replacing: bool) -> Result<Self, Fault> {
        let mut options = Self::default();
        for letter in letters.chars() {
            match letter {
                ' ' => {}
                'I' => options.ignores_case = true,
                'S' => options.dot_matches_all = true,
                'M' => options.is_multi_line = true,
                'G' if is_replacing => options.is_global = true,
                'A' if is_replacing => options.is_literal = true,
                'C' => return Err(Fault::not_supported("the regex option C, XML Schema mode,")),
                _ => return Err(refusal(format!("{letter} is not a regex option here"))),
            }
        }
        Ok(options)
    }
}

fn latin1(byte: u8, code_page: CodePage) -> u8 {
    // A page with a character beyond Latin-1 has it in place of the currency sign or the macron.
    match code_page.decode_byte(byte) {
        '€' => 0xA4,
        character => u8::try_from(character).unwrap_or(0xAF),
    }
}

fn transcoded(bytes: &[u8], code_page: CodePage) -> Vec<u8> {
    bytes.iter().map(|&byte| latin1(byte, code_page)).collect()
}

fn compiled(arguments: &Arguments<'_>, options: Options) -> Result<Rc<Regex>, Fault> {
    let (source, code_page) = (arguments.text(1), arguments.code_page);
    let make = || compile(source, options, code_page).map(Rc::new);
    CACHE.with_borrow_mut(|cache| cache.try_get((options, code_page), source, make).cloned())
}

fn compile(source: &[u8], options: Options, code_page: CodePage) -> Result<Regex, Fault> {
    if source.len() > MAX_SOURCE_LENGTH {
        return Err(Fault::new(
            Code::Limit,
            format!("a regex has at most {MAX_SOURCE_LENGTH} bytes"),
        ));
    }
    let malformed = |why: &str| {
        let shown = code_page.decode(source);
        Fault::new(Code::Pattern, format!("the regex '{shown}' cannot be used: {why}"))
    };
    let translated =
        syntax::translate(&transcoded(source, code_page), options.ignores_case, code_page)?;
    let regex = RegexBuilder::new(&translated)
        .unicode(false)
        .case_insensitive(options.ignores_case)
        .dot_matches_new_line(options.dot_matches_all)
        .multi_line(options.is_multi_line)
        .crlf(true)
        .size_limit(MAX_COMPILED_SIZE)
        .build()
        .map_err(|error| {
            // The earlier lines of the error show our translation of the expression, which the user never
            // wrote.
            let text = error.to_string();
            let why = text.lines().last().unwrap_or_default().trim_start_matches("error: ");
            if why.ends_with("not supported") {
                Fault::not_supported("look-around or a back-reference in a regex")
            } else {
                malformed(why)
            }
        })?;
    if regex.captures_len() > MAX_GROUPS + 1 {
        return Err(malformed(&format!("it has more than {MAX_GROUPS} capturing groups")));
    }
    Ok(regex)
}

/// Passes an error to the status argument at `position`, and then gives `None`. An unsupported feature is not
/// the program's mistake, so it always cancels.
fn or_status<T>(
    outcome: Result<T, Fault>,
    arguments: &Arguments<'_>,
    position: usize,
    status: i64,
) -> Result<Option<T>, Fault> {
    match outcome {
        Err(fault) if fault.code() != Code::NotSupported => {
            arguments.fail(position, status, fault).map(|()| None)
        }
        outcome => outcome.map(Some),
    }
}

fn position_after(arguments: &Arguments<'_>) -> Result<f64, Fault> {
    const STATUS: usize = 3;
    let regex = compiled(arguments, Options::read(&arguments.word(2), false)?);
    let Some(regex) = or_status(regex, arguments, STATUS, BAD_REGEX)? else { return Ok(0.0) };
    let end = regex.find(&transcoded(arguments.text(0), arguments.code_page)).map(|m| m.end());
    arguments.set_status(STATUS, end.is_some().into());
    ordinal(end)
}

fn replace(arguments: &Arguments<'_>, out: &mut Vec<u8>) -> Result<(), Fault> {
    const STATUS: usize = 4;
    let (string, options) = (arguments.text(0), Options::read(&arguments.word(3), true)?);
    let Some(regex) = or_status(compiled(arguments, options), arguments, STATUS, BAD_REGEX)? else {
        return append(out, string);
    };
    let replacement = if options.is_literal {
        Ok(Replacement::literal(arguments.text(2)))
    } else {
        Replacement::parse(arguments.text(2), regex.captures_len(), arguments.code_page)
    };
    let Some(replacement) = or_status(replacement, arguments, STATUS, BAD_REPLACEMENT)? else {
        return append(out, string);
    };
    let searched = transcoded(string, arguments.code_page);
    let (mut copied, mut start, mut count) = (0, 0, 0);
    // Unlike the crate's iterator, Perl allows an empty match just after another match.
    while start <= string.len()
        && (options.is_global || count == 0)
        && let Some(groups) = regex.captures_at(&searched, start)
    {
        let whole = groups.get_match();
        append(out, &string[copied..whole.start()])?;
        replacement.expand(&groups, string, out)?;
        (copied, count) = (whole.end(), count + 1);
        start = copied + usize::from(whole.is_empty());
    }
    arguments.set_status(STATUS, count);
    append(out, &string[copied..])
}
