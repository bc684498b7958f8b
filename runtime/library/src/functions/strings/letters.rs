//! The functions that depend on the language. That is always US English, whose letters are A to Z.

use super::{append, require_language, truth};
use crate::functions::Kind::{Long, Text};
use crate::functions::{Arguments, Body, Function, optional, required};
use m204_values::ebcdic::{NINE, ZERO, literal};
use m204_values::message::Fault;

pub(super) const TABLE: &[Function] = &[
    Function {
        names: &["$Upcase"],
        parameters: &[required("string", Text), optional("language", Text)],
        body: Body::Text(upper),
        summary: "The string with a to z in upper case.",
    },
    Function {
        names: &[":ToUpper"],
        parameters: &[required("string", Long)],
        body: Body::Long(upper),
        summary: "The string with a to z in upper case.",
    },
    Function {
        names: &["$Lowcase"],
        parameters: &[required("string", Text), optional("language", Text)],
        body: Body::Text(capitalized),
        summary: "The string with A to Z in lower case, except that a letter at its start is a capital.",
    },
    Function {
        names: &[":ToLower"],
        parameters: &[required("string", Long)],
        body: Body::Long(lower),
        summary: "The string with A to Z in lower case.",
    },
    Function {
        names: &["$Alpha"],
        parameters: &[required("string", Text), optional("language", Text)],
        body: Body::Number(is_alphabetic),
        summary: "1 if the string is not null and has only A to Z, else 0.",
    },
    Function {
        names: &["$AlphNum"],
        parameters: &[required("string", Text), optional("language", Text)],
        body: Body::Number(is_alphanumeric),
        summary: "1 if the string is not null and has only A to Z and 0 to 9, else 0.",
    },
    Function {
        names: &["$LangSrt"],
        parameters: &[required("string", Text), optional("language", Text)],
        body: Body::Text(sort_form),
        summary: "The form of a string that sorts in the language's order; for US, the string itself.",
    },
    Function {
        names: &["$LangUst"],
        parameters: &[required("string", Text), optional("language", Text)],
        body: Body::Text(sort_form),
        summary: "The string that $LangSrt was given.",
    },
    Function {
        names: &["$Sndx"],
        parameters: &[required("string", Text)],
        body: Body::Text(soundex),
        summary: "The first character, and a digit for the sound of each later consonant.",
    },
];

/// The bit by which a capital differs from its small letter. Letters are the same bytes in every
/// supported code page.
const CAPITAL_BIT: u8 = 0x40;

fn is_capital(byte: u8) -> bool {
    matches!(byte, 0xC1..=0xC9 | 0xD1..=0xD9 | 0xE2..=0xE9)
}

pub(super) fn capital(byte: u8) -> u8 {
    if is_capital(byte | CAPITAL_BIT) { byte | CAPITAL_BIT } else { byte }
}

pub(super) fn small(byte: u8) -> u8 {
    if is_capital(byte) { byte & !CAPITAL_BIT } else { byte }
}

fn upper(arguments: &Arguments<'_>, out: &mut Vec<u8>) -> Result<(), Fault> {
    require_language(arguments, 1)?;
    out.extend(arguments.text(0).iter().copied().map(capital));
    Ok(())
}

fn lower(arguments: &Arguments<'_>, out: &mut Vec<u8>) -> Result<(), Fault> {
    require_language(arguments, 1)?;
    out.extend(arguments.text(0).iter().copied().map(small));
    Ok(())
}

fn capitalized(arguments: &Arguments<'_>, out: &mut Vec<u8>) -> Result<(), Fault> {
    lower(arguments, out)?;
    out.iter_mut().take(1).for_each(|first| *first = capital(*first));
    Ok(())
}

fn consists_of(arguments: &Arguments<'_>, is_member: impl Fn(u8) -> bool) -> Result<f64, Fault> {
    require_language(arguments, 1)?;
    let string = arguments.text(0);
    truth(!string.is_empty() && string.iter().copied().all(is_member))
}

fn is_alphabetic(arguments: &Arguments<'_>) -> Result<f64, Fault> {
    consists_of(arguments, is_capital)
}

fn is_alphanumeric(arguments: &Arguments<'_>) -> Result<f64, Fault> {
    consists_of(arguments, |byte| is_capital(byte) || (ZERO..=NINE).contains(&byte))
}

/// US English sorts by its EBCDIC bytes.
fn sort_form(arguments: &Arguments<'_>, out: &mut Vec<u8>) -> Result<(), Fault> {
    require_language(arguments, 1)?;
    append(out, arguments.text(0))
}

fn soundex(arguments: &Arguments<'_>, out: &mut Vec<u8>) -> Result<(), Fault> {
    const SOUNDS: [&[u8]; 6] = [
        &literal(b"BFPV"),
        &literal(b"CGJKQSXZ"),
        &literal(b"DT"),
        &literal(b"L"),
        &literal(b"MN"),
        &literal(b"R"),
    ];
    let runs = arguments.text(0).chunk_by(|&one, &next| capital(one) == capital(next));
    let mut letters = runs.map(|run| capital(run[0]));
    out.extend(letters.next());
    out.extend(letters.filter_map(|letter| {
        SOUNDS.iter().position(|sound| sound.contains(&letter)).map(|index| ZERO + 1 + index as u8)
    }));
    Ok(())
}
