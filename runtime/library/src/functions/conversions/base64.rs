//! Base 64, written in EBCDIC characters.

use base64::engine::general_purpose::STANDARD;
use base64::engine::{DecodePaddingMode, GeneralPurpose, GeneralPurposeConfig};
use base64::{DecodeError, Engine, alphabet};

use super::ascii::to_latin1;
use crate::functions::Kind::{Long, Text};
use crate::functions::{Arguments, Body, Function, refusal, required};
use m204_values::message::Fault;
use m204_values::text::require_long_length;

pub(super) const TABLE: &[Function] = &[
    Function {
        names: &["$Base64_Encode"],
        parameters: &[required("string", Text)],
        body: Body::Text(encode_short),
        summary: "The bytes in base 64; more than 189 cancel.",
    },
    Function {
        names: &["$Base64_Decode"],
        parameters: &[required("base64", Text)],
        body: Body::Text(decode_or_null),
        summary: "The bytes that base 64 stands for; null if it is invalid.",
    },
    Function {
        names: &["$Lstr_Base64_Encode"],
        parameters: &[required("string", Long)],
        body: Body::Long(encode),
        summary: "As $Base64_Encode, for any length.",
    },
    Function {
        names: &["$Lstr_Base64_Decode"],
        parameters: &[required("base64", Long)],
        body: Body::Long(decode_or_null),
        summary: "As $Base64_Decode, for any length.",
    },
    Function {
        names: &[":StringToBase64"],
        parameters: &[required("string", Long)],
        body: Body::Long(encode),
        summary: "The bytes in base 64, padded with equals signs.",
    },
    Function {
        names: &[":Base64ToString"],
        parameters: &[required("base64", Long)],
        body: Body::Long(decode),
        summary: "The bytes that base 64 stands for, padded or not; invalid data cancels.",
    },
];

/// The most bytes whose encoding fits in a string.
const MAX_SHORT_BYTES: usize = 189;

const LENIENT: GeneralPurpose = GeneralPurpose::new(
    &alphabet::STANDARD,
    GeneralPurposeConfig::new()
        .with_decode_padding_mode(DecodePaddingMode::Indifferent)
        .with_decode_allow_trailing_bits(true),
);

fn encode(arguments: &Arguments<'_>, out: &mut Vec<u8>) -> Result<(), Fault> {
    let bytes = arguments.text(0);
    require_long_length(bytes.len().div_ceil(3) * 4)?;
    arguments.code_page.encode_lossy_onto(&STANDARD.encode(bytes), out);
    Ok(())
}

fn encode_short(arguments: &Arguments<'_>, out: &mut Vec<u8>) -> Result<(), Fault> {
    if arguments.text(0).len() > MAX_SHORT_BYTES {
        return Err(refusal(format!("$Base64_Encode takes at most {MAX_SHORT_BYTES} bytes")));
    }
    encode(arguments, out)
}

fn decode(arguments: &Arguments<'_>, out: &mut Vec<u8>) -> Result<(), Fault> {
    let text: Vec<u8> = to_latin1(arguments.text(0), arguments.code_page).collect();
    LENIENT.decode_vec(&text, out).map_err(|error| {
        let position =
            if let DecodeError::InvalidByte(at, _) = error { at + 1 } else { text.len() };
        refusal(format!("InvalidBase64Data: the encoding is invalid at position {position}"))
    })
}

fn decode_or_null(arguments: &Arguments<'_>, out: &mut Vec<u8>) -> Result<(), Fault> {
    if decode(arguments, out).is_err() {
        out.clear();
    }
    Ok(())
}
