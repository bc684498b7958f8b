//! Conversions between the region's code page and ISO 8859-1.

use crate::functions::Kind::{Long, Number, Text};
use crate::functions::{Arguments, Body, Function, named, refusal, required};
use m204_values::ebcdic::CodePage;
use m204_values::message::Fault;

pub(super) const TABLE: &[Function] = &[
    Function {
        names: &["$Ascii"],
        parameters: &[required("string", Text)],
        body: Body::Text(to_ascii),
        summary: "The string in ISO 8859-1.",
    },
    Function {
        names: &["$Ebcdic"],
        parameters: &[required("ascii", Text)],
        body: Body::Text(to_ebcdic),
        summary: "ISO 8859-1 bytes in the region's code page.",
    },
    Function {
        names: &["$E2A"],
        parameters: &[required("string", Text)],
        body: Body::Text(to_ascii),
        summary: "The same as $Ascii.",
    },
    Function {
        names: &["$A2E"],
        parameters: &[required("ascii", Text)],
        body: Body::Text(to_ebcdic),
        summary: "The same as $Ebcdic.",
    },
    Function {
        names: &[":EbcdicToAscii"],
        parameters: &[required("string", Long), named("CharacterDecode", Number)],
        body: Body::Long(to_ascii_exactly),
        summary: "The string in ISO 8859-1, with XML's entity and hexadecimal references resolved on request; cancels for a character that it lacks.",
    },
    Function {
        names: &[":AsciiToEbcdic"],
        parameters: &[required("ascii", Long)],
        body: Body::Long(to_ebcdic),
        summary: "ISO 8859-1 bytes in the region's code page.",
    },
];

/// Code page 1140 has the euro in place of the currency sign, so the two translate to each other.
const CURRENCY_SIGN: u8 = 0xA4;

const ENTITIES: &[(&str, char)] = &[
    ("amp", '&'),
    ("apos", '\''),
    ("gt", '>'),
    ("lt", '<'),
    ("quot", '"'),
    ("lsqb", '['),
    ("rsqb", ']'),
];

pub(super) fn to_latin1(bytes: &[u8], code_page: CodePage) -> impl Iterator<Item = u8> {
    bytes
        .iter()
        .map(move |&byte| u8::try_from(code_page.decode_byte(byte)).unwrap_or(CURRENCY_SIGN))
}

fn to_ascii(arguments: &Arguments<'_>, out: &mut Vec<u8>) -> Result<(), Fault> {
    out.extend(to_latin1(arguments.text(0), arguments.code_page));
    Ok(())
}

fn to_ebcdic(arguments: &Arguments<'_>, out: &mut Vec<u8>) -> Result<(), Fault> {
    let page = arguments.code_page;
    if let Some(text) = str::from_utf8(arguments.text(0)).ok().filter(|text| text.is_ascii()) {
        page.encode_lossy_onto(text, out);
        return Ok(());
    }
    let text: String = arguments.text(0).iter().copied().map(char::from).collect();
    let with_euro = |_| page.encode_lossy(&text.replace(char::from(CURRENCY_SIGN), "€"));
    out.extend(page.encode(&text).unwrap_or_else(with_euro));
    Ok(())
}

fn to_ascii_exactly(arguments: &Arguments<'_>, out: &mut Vec<u8>) -> Result<(), Fault> {
    let resolves = arguments.number(1).is_some_and(|flag| flag != 0.0);
    let text = arguments.code_page.decode(arguments.text(0));
    let untranslatable = |what: &str| refusal(format!("CharacterTranslationException: {what}"));
    let mut characters = text.chars();
    while let Some(mut character) = characters.next() {
        if resolves && character == '&' {
            let (resolved, rest) = reference(characters.as_str())
                .ok_or_else(|| untranslatable("an ampersand begins no known reference"))?;
            (character, characters) = (resolved, rest.chars());
        }
        let lacking = |_| untranslatable(&format!("ISO 8859-1 lacks {character}"));
        out.push(u8::try_from(character).map_err(lacking)?);
    }
    Ok(())
}

/// The character that the text after an ampersand refers to, and what follows the reference.
fn reference(text: &str) -> Option<(char, &str)> {
    let (name, rest) = text.split_once(';')?;
    let character = match name.strip_prefix("#x") {
        Some(digits) if digits.starts_with('+') => return None,
        Some(digits) => char::from_u32(u32::from_str_radix(digits, 16).ok()?)?,
        None => ENTITIES.iter().find(|(known, _)| *known == name)?.1,
    };
    Some((character, rest))
}
