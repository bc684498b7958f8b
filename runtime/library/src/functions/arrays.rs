//! Whole %variable arrays. Elements are numbered from 1, with the last subscript running fastest.

use std::cmp::Ordering;
use std::ops::Range;

use super::Kind::{Array, Number, Text};
use super::{Arguments, ArrayView, Body, Caller, Function, optional, required};
use m204_values::message::{Code, Fault};
use m204_values::number::{self, Decimal};
use m204_values::text;
use m204_values::variable::{self, VariableType};

pub(super) const TABLES: &[&[Function]] = &[&[
    Function {
        names: &["$ArrSize"],
        parameters: &[required("array", Array), optional("dimension", Number)],
        body: Body::ImpureNumber(size),
        summary: "The number of elements along a dimension, by default the first; 0 if the array has no such dimension.",
    },
    Function {
        names: &["$Arr_Init"],
        parameters: &[required("array", Array), optional("value", Text)],
        body: Body::ImpureNumber(initialize),
        summary: "Sets every element, by default to null or zero; 0.",
    },
    Function {
        names: &["$Arr_Find"],
        parameters: &[
            required("array", Array),
            required("value", Text),
            optional("first", Number),
            optional("last", Number),
        ],
        body: Body::ImpureNumber(find),
        summary: "The number of the first element that equals the value, or 0.",
    },
    Function {
        names: &["$Arr_Max"],
        parameters: &[
            required("array", Array),
            optional("first", Number),
            optional("last", Number),
        ],
        body: Body::ImpureNumber(|arguments, caller| extreme(arguments, caller, Ordering::Greater)),
        summary: "The number of the first of the greatest elements.",
    },
    Function {
        names: &["$Arr_Min"],
        parameters: &[
            required("array", Array),
            optional("first", Number),
            optional("last", Number),
        ],
        body: Body::ImpureNumber(|arguments, caller| extreme(arguments, caller, Ordering::Less)),
        summary: "The number of the first of the least elements.",
    },
]];

#[derive(PartialEq, PartialOrd)]
enum Element<'a> {
    Number(f64),
    Text(&'a [u8]),
}

/// The array that is the first argument.
pub(super) fn given<'a>(arguments: &Arguments<'a>) -> Result<ArrayView<'a>, Fault> {
    match arguments.array(0) {
        Some(array) if array.element == VariableType::Longstring => {
            Err(Fault::not_supported("an array of Longstrings in this function"))
        }
        array => array.ok_or_else(|| Fault::new(Code::Internal, "a call lacks its array")),
    }
}

fn element<'s>(array: ArrayView<'_>, index: usize, storage: &'s [u8]) -> Element<'s> {
    let bytes = &storage[array.element_bytes(index)];
    let word = || bytes.first_chunk().copied().unwrap_or_default();
    match array.element {
        VariableType::String { length, .. } => {
            Element::Text(&bytes[1..=bytes[0].min(length).into()])
        }
        VariableType::Fixed { places } => {
            Element::Number(number::from_scaled(i64::from_ne_bytes(word()), places))
        }
        _ => Element::Number(number::round(f64::from_ne_bytes(word()))),
    }
}

fn set_text(value: &[u8], bytes: &mut [u8]) {
    let length = value.len().min(bytes.len() - 1);
    bytes[0] = length as u8;
    bytes[1..=length].copy_from_slice(&value[..length]);
}

/// Stores a number in an element, as assignment does; false if it does not fit.
pub(super) fn set_number(kind: VariableType, value: Decimal, bytes: &mut [u8]) -> bool {
    match kind {
        VariableType::String { length, places } => {
            let mut text = text::Text::new();
            let fits = variable::to_string(value, length, places, &mut text);
            set_text(&text, bytes);
            fits
        }
        VariableType::Fixed { places } => {
            let units = variable::to_fixed(value, places);
            bytes.copy_from_slice(&units.unwrap_or(0).to_ne_bytes());
            units.is_some()
        }
        _ => {
            bytes.copy_from_slice(&value.to_f64().to_ne_bytes());
            true
        }
    }
}

/// The range of indexes between the element numbers in the arguments at `position` and `position + 1`.
fn index_range(
    arguments: &Arguments<'_>,
    position: usize,
    count: usize,
) -> Result<Range<usize>, Fault> {
    let first = arguments.whole(position).unwrap_or(1);
    let last = arguments.whole(position + 1).unwrap_or(count as i64);
    if first < 1 || first > last || last > count as i64 {
        let text = format!("elements {first} to {last} are not a part of an array of {count}");
        return Err(Fault::new(Code::Subscript, text));
    }
    Ok(first as usize - 1..last as usize)
}

fn size(arguments: &Arguments<'_>, _: &mut Caller<'_, '_>) -> Result<f64, Fault> {
    let dimensions = arguments.array(0).map_or(&[][..], |array| array.dimensions);
    let index = usize::try_from(arguments.whole(1).unwrap_or(1).saturating_sub(1)).ok();
    Ok(index.and_then(|index| dimensions.get(index)).map_or(0.0, |&extent| extent.into()))
}

fn initialize(arguments: &Arguments<'_>, caller: &mut Caller<'_, '_>) -> Result<f64, Fault> {
    let (array, value) = (given(arguments)?, arguments.text(1));
    let first = array.element_bytes(0);
    let bytes = &mut caller.storage[first.clone()];
    if matches!(array.element, VariableType::String { .. }) {
        set_text(value, bytes);
    } else {
        let value = Decimal::from(number::from_text(value));
        if !set_number(array.element, value, bytes) {
            arguments.warn(Fault::too_small(value, format_args!("an array of {}", array.element)));
        }
    }
    let (all, mut filled) =
        (&mut caller.storage[first.start..][..array.count() * first.len()], first.len());
    while filled < all.len() {
        all.copy_within(..filled.min(all.len() - filled), filled);
        filled *= 2;
    }
    Ok(0.0)
}

fn find(arguments: &Arguments<'_>, caller: &mut Caller<'_, '_>) -> Result<f64, Fault> {
    let array = given(arguments)?;
    let wanted = match array.element {
        VariableType::String { .. } => Element::Text(arguments.text(1)),
        _ => Element::Number(number::from_text(arguments.text(1))),
    };
    let found = index_range(arguments, 2, array.count())?
        .find(|&index| element(array, index, caller.storage) == wanted);
    Ok(found.map_or(0.0, |index| (index + 1) as f64))
}

fn extreme(
    arguments: &Arguments<'_>,
    caller: &mut Caller<'_, '_>,
    better: Ordering,
) -> Result<f64, Fault> {
    let array = given(arguments)?;
    let at = |index| element(array, index, caller.storage);
    let best = index_range(arguments, 1, array.count())?.reduce(|best, index| {
        if at(index).partial_cmp(&at(best)) == Some(better) { index } else { best }
    });
    Ok(best.map_or(0.0, |index| (index + 1) as f64))
}
