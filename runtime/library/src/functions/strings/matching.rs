//! Tests of a whole string against a list, a pattern or the form of a number.

use super::{ByteSet, byte_or_blank, require_language, truth};
use crate::functions::Kind::{Long, Text};
use crate::functions::{Arguments, Body, Function, MAX_PARAMETERS, optional, required};
use crate::name_pattern;
use m204_values::message::Fault;
use m204_values::pattern::Pattern;

pub(super) const TABLE: &[Function] = &[
    Function {
        names: &["$Verify"],
        parameters: &[required("string", Text), required("allowed", Text)],
        body: Body::Number(verify),
        summary: "1 if every character of the string is among the allowed ones, else 0.",
    },
    Function {
        names: &["$OneOf"],
        parameters: &[
            required("string", Text),
            required("list", Text),
            required("delimiter", Text),
        ],
        body: Body::Number(is_listed),
        summary: "1 if the string equals an element of the delimited list, else 0.",
    },
    Function {
        names: &[":IsOneOf"],
        parameters: &[
            required("string", Long),
            required("a", Long),
            optional("b", Long),
            optional("c", Long),
            optional("d", Long),
            optional("e", Long),
            optional("f", Long),
            optional("g", Long),
        ],
        body: Body::Number(is_one_of),
        summary: "1 if the string equals one of the arguments, else 0.",
    },
    Function {
        names: &["$Sir_Wild"],
        parameters: &[optional("string", Text), optional("pattern", Text)],
        body: Body::Number(wild),
        summary: "1 if the string matches, else 0: `*` is any run, `?` any byte, and `\"` escapes the next.",
    },
    Function {
        names: &["$ChkPat"],
        parameters: &[required("pattern", Text), optional("language", Text)],
        body: Body::Text(check_pattern),
        summary: "Null if the pattern is valid for LIKE; otherwise the message that it would draw.",
    },
];

fn verify(arguments: &Arguments<'_>) -> Result<f64, Fault> {
    let allowed = ByteSet::of(arguments.text(1));
    truth(arguments.text(0).iter().all(|&byte| allowed.contains(byte)))
}

fn is_listed(arguments: &Arguments<'_>) -> Result<f64, Fault> {
    let delimiter = byte_or_blank(arguments, 2);
    let mut elements = arguments.text(1).split(|&byte| byte == delimiter);
    truth(elements.any(|element| element == arguments.text(0)))
}

fn is_one_of(arguments: &Arguments<'_>) -> Result<f64, Fault> {
    truth(
        (1..MAX_PARAMETERS)
            .any(|at| arguments.is_given(at) && arguments.text(at) == arguments.text(0)),
    )
}

fn wild(arguments: &Arguments<'_>) -> Result<f64, Fault> {
    truth(name_pattern::matches(arguments.text(1), arguments.text(0)))
}

fn check_pattern(arguments: &Arguments<'_>, out: &mut Vec<u8>) -> Result<(), Fault> {
    require_language(arguments, 1)?;
    if let Err(fault) = Pattern::check(arguments.text(0), arguments.code_page) {
        arguments.code_page.encode_lossy_onto(&fault.to_string(), out);
    }
    Ok(())
}
