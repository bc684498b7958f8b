//! Sorting lists, and adding to lists that are kept in order or free of duplicates.

use super::space::{bound_image, derive, first_list};
use super::{Failure, Outcome, coded, given_text, strict};
use crate::functions::Kind::{Long, Number, Text};
use crate::functions::{Arguments, Body, Caller, Function, optional, required};
use m204_values::image::Image;
use m204_values::sort_key::{Key, sort_by};

pub(super) const TABLE: &[Function] = &[
    Function {
        names: &["$ListSort", "$ListSrt"],
        parameters: &[optional("list", Number), optional("order", Text)],
        body: Body::ImpureNumber(|arguments, caller| coded(sort(arguments, caller))),
        summary: "The identifier of a sorted copy, or -10 for a bad order. Blanks separate the keys, each `column,length,[CH|FI|BI|FL|PD|ZD,]A|D` or, with a bound image, `item,A|D`.",
    },
    Function {
        names: &["$List_Add_Ordered"],
        parameters: &[required("list", Number), required("string", Long)],
        body: Body::ImpureNumber(|arguments, caller| strict(add_ordered(arguments, caller, false))),
        summary: "Inserts an item into a $list that is in EBCDIC order, after its equals; its number.",
    },
    Function {
        names: &["$List_Add_Unique"],
        parameters: &[required("list", Number), required("string", Long)],
        body: Body::ImpureNumber(|arguments, caller| strict(add_unique(arguments, caller))),
        summary: "Appends an item unless the $list has it; its number, negated if it was there.",
    },
    Function {
        names: &["$List_Add_Unique_Ordered"],
        parameters: &[required("list", Number), required("string", Long)],
        body: Body::ImpureNumber(|arguments, caller| strict(add_ordered(arguments, caller, true))),
        summary: "As `$List_Add_Unique`, for a $list that is kept in EBCDIC order.",
    },
];

const BAD_ORDER: Failure = Failure::Code(-10, "the sort order is malformed");

/// A key, and whether it descends.
fn sort_key(text: &str, image: Option<&Image>) -> Option<(Key, bool)> {
    let (place, direction) = text.rsplit_once(',')?;
    let key = match place.split(',').collect::<Vec<_>>()[..] {
        [name] => Key::of_item(image?, image?.items.iter().find(|item| item.name == name)?),
        [column, length] => Key::parse(column, length, "CH")?,
        [column, length, format] => Key::parse(column, length, format)?,
        _ => return None,
    };
    matches!(direction, "A" | "D").then_some((key, direction == "D"))
}

fn sort(arguments: &Arguments<'_>, caller: &mut Caller<'_, '_>) -> Outcome {
    given_text(arguments, 1)?;
    let (image, order) = (bound_image(arguments, caller)?, arguments.word(1));
    let keys: Option<Vec<_>> = order.split_whitespace().map(|key| sort_key(key, image)).collect();
    let keys = keys.filter(|keys| !keys.is_empty()).ok_or(BAD_ORDER)?;
    derive(arguments, caller, |list| {
        let items: Vec<_> = list.iter().collect();
        list.with_items(sort_by(&keys, items.len(), |index| items[index]).map(|index| items[index]))
    })
}

fn add_ordered(arguments: &Arguments<'_>, caller: &mut Caller<'_, '_>, is_unique: bool) -> Outcome {
    let (list, value) = (first_list(arguments, caller)?, arguments.text(1));
    let index = list.count_up_to(value);
    if is_unique && index > 0 && list[index - 1] == *value {
        return Ok(-(index as f64));
    }
    list.insert(index, value, value.len())?;
    Ok((index + 1) as f64)
}

fn add_unique(arguments: &Arguments<'_>, caller: &mut Caller<'_, '_>) -> Outcome {
    let (list, value) = (first_list(arguments, caller)?, arguments.text(1));
    if let Some(index) = list.position(value) {
        return Ok(-((index + 1) as f64));
    }
    list.push(value)?;
    Ok(list.len() as f64)
}
