//! Numbers in the storage formats of S/390: scaled binary, packed decimal and floating point.

use crate::functions::Kind::{Number, Text};
use crate::functions::{Arguments, Body, Function, optional, refusal, required};
use m204_values::ebcdic::{MINUS, POINT, ZERO, trim_end};
use m204_values::message::Fault;
use m204_values::number::{Decimal, Numeral, power_of_two};
use m204_values::s390::{binary, hex_float, packed};

pub(super) const TABLE: &[Function] = &[
    Function {
        names: &["$Binary"],
        parameters: &[
            required("number", Text),
            optional("precision", Number),
            optional("scale", Number),
        ],
        body: Body::Text(to_binary),
        summary: "The number in 2 bytes, or 4 for a precision over 15, with `scale` fraction bits; binary -1 on error.",
    },
    Function {
        names: &["$Unbin"],
        parameters: &[required("bytes", Text), optional("scale", Number)],
        body: Body::Text(from_binary),
        summary: "The number in 2 or 4 bytes with `scale` fraction bits; otherwise a warning and null.",
    },
    Function {
        names: &["$Pack"],
        parameters: &[
            required("number", Text),
            required("precision", Number),
            optional("scale", Number),
            optional("sign", Text),
        ],
        body: Body::Text(pack),
        summary: "Packed decimal in half as many bytes as `precision`, rounded up, with `scale` decimals; `sign` may be UNSIGNED. All one bits on error.",
    },
    Function {
        names: &["$Unpack"],
        parameters: &[required("packed", Text), optional("scale", Number)],
        body: Body::Text(unpack),
        summary: "The number in packed decimal of up to 18 digits, `scale` of them decimals; null on error.",
    },
    Function {
        names: &["$Float"],
        parameters: &[optional("number", Number)],
        body: Body::Text(to_float::<4>),
        summary: "The 4 bytes of the short hexadecimal float.",
    },
    Function {
        names: &["$FloatD"],
        parameters: &[optional("number", Number)],
        body: Body::Text(to_float::<8>),
        summary: "The 8 bytes of the long hexadecimal float.",
    },
    Function {
        names: &["$Unfloat"],
        parameters: &[optional("bytes", Text)],
        body: Body::Text(unfloat),
        summary: "The number in a hexadecimal float of 4 or 8 bytes; null for another length.",
    },
    Function {
        names: &[":FloatToBinary"],
        parameters: &[required("number", Number)],
        body: Body::Text(to_float::<8>),
        summary: "The 8 bytes of the long hexadecimal float.",
    },
    Function {
        names: &[":BinaryToFloat"],
        parameters: &[required("bytes", Text)],
        body: Body::Number(binary_to_float),
        summary: "The number in a hexadecimal float of 4, 8 or 16 bytes; another length cancels.",
    },
];

const HALFWORD_BITS: i64 = 15;
const FULLWORD_BITS: i64 = 31;
const MAX_PACK_DIGITS: i64 = 16;
const MAX_UNPACK_DIGITS: u32 = 18;

fn to_binary(arguments: &Arguments<'_>, out: &mut Vec<u8>) -> Result<(), Fault> {
    let precision = arguments.whole(1).unwrap_or(HALFWORD_BITS);
    let scale = arguments.whole(2).unwrap_or(0);
    let (length, bits) =
        if precision > HALFWORD_BITS { (4, FULLWORD_BITS) } else { (2, HALFWORD_BITS) };
    let value = Decimal::parse(arguments.text(0))
        .filter(|_| (1..=FULLWORD_BITS).contains(&precision) && (0..=bits).contains(&scale))
        .map(|value| (value.to_f64() * power_of_two(scale as i32)) as i64)
        .filter(|value| binary::range(length, true).contains(value));
    out.resize(length.into(), 0);
    binary::write(value.unwrap_or(-1), out);
    Ok(())
}

fn from_binary(arguments: &Arguments<'_>, out: &mut Vec<u8>) -> Result<(), Fault> {
    let (bytes, scale) = (arguments.text(0), arguments.whole(1).unwrap_or(0));
    if let (2, 0..=HALFWORD_BITS) | (4, 0..=FULLWORD_BITS) = (bytes.len(), scale) {
        let value = binary::read(bytes, true) as f64 * power_of_two(-scale as i32);
        out.extend_from_slice(&Decimal::from(value).to_text(None));
    } else {
        arguments.warn(refusal("$Unbin needs 2 or 4 bytes, and a scale within their bits"));
    }
    Ok(())
}

fn pack(arguments: &Arguments<'_>, out: &mut Vec<u8>) -> Result<(), Fault> {
    let Some(precision @ 1..=MAX_PACK_DIGITS) = arguments.whole(1) else {
        arguments.warn(refusal("$Pack needs a precision from 1 to 16"));
        return Ok(());
    };
    let scale = arguments.whole(2).unwrap_or(0);
    out.resize((precision as usize).div_ceil(2), 0xFF);
    // The sign takes the place of one digit of an even precision.
    let digits = 2 * out.len() as i64 - 1;
    if (0..=precision).contains(&scale)
        && let Some(units) = scaled_units(arguments.text(0), digits, scale)
    {
        packed::write(units, !arguments.is_word(3, "UNSIGNED"), out);
    }
    Ok(())
}

/// Works on the digits, so that surplus decimals are cut off and never rounded.
fn scaled_units(text: &[u8], precision: i64, scale: i64) -> Option<i128> {
    let numeral = Numeral::scan(text)?;
    let count = numeral.whole.len() as i64 + i64::from(numeral.exponent) + scale;
    let limit = 10_i128.pow(precision as u32);
    let mut digits = numeral.digits().chain(std::iter::repeat(0)).take(count.max(0) as usize);
    let units = digits
        .try_fold(0, |sum, digit| Some(sum * 10 + i128::from(digit)).filter(|&sum| sum < limit))?;
    Some(if numeral.negative { -units } else { units })
}

fn unpack(arguments: &Arguments<'_>, out: &mut Vec<u8>) -> Result<(), Fault> {
    let bytes = arguments.text(0);
    let scale = arguments.whole(1).unwrap_or(0);
    if bytes.len() > packed::MAX_LENGTH.into() || !(0..=MAX_UNPACK_DIGITS.into()).contains(&scale) {
        return Ok(());
    }
    let units = packed::read(bytes).filter(|units| units.abs() < 10_i128.pow(MAX_UNPACK_DIGITS));
    let Some(units) = units else { return Ok(()) };
    let scale = scale as usize;
    let digits = arguments.code_page.encode_lossy(&format!("{:01$}", units.abs(), scale + 1));
    let (whole, fraction) = digits.split_at(digits.len() - scale);
    out.extend((units < 0).then_some(MINUS));
    out.extend_from_slice(whole);
    if let fraction @ [_, ..] = trim_end(fraction, ZERO) {
        out.push(POINT);
        out.extend_from_slice(fraction);
    }
    Ok(())
}

fn to_float<const LENGTH: usize>(
    arguments: &Arguments<'_>,
    out: &mut Vec<u8>,
) -> Result<(), Fault> {
    out.resize(LENGTH, 0);
    hex_float::write(Decimal::from(arguments.number(0).unwrap_or(0.0)), out);
    Ok(())
}

fn unfloat(arguments: &Arguments<'_>, out: &mut Vec<u8>) -> Result<(), Fault> {
    if let 4 | 8 = arguments.text(0).len() {
        out.extend_from_slice(&hex_float::read(arguments.text(0)).to_text(None));
    }
    Ok(())
}

fn binary_to_float(arguments: &Arguments<'_>) -> Result<f64, Fault> {
    match arguments.text(0).len() {
        4 | 8 | 16 => Ok(hex_float::read(arguments.text(0)).to_f64()),
        length => Err(refusal(format!("a float has 4, 8 or 16 bytes, not {length}"))),
    }
}
