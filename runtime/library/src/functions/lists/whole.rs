//! Making, copying, emptying and printing whole lists.

use super::space::{Space, derive, first_list};
use super::{
    Failure, NO_IMAGE, Outcome, PAGE_ITEM_LENGTH, at_least, coded, given_text, item_index, strict,
};
use crate::functions::Kind::{Array, Image, Number, Text};
use crate::functions::{Arguments, Body, Caller, Function, arrays, images, optional, required};
use crate::state::lists::{Id, Owner};
use m204_values::ebcdic::BLANK;
use m204_values::number::Decimal;

pub(super) const TABLE: &[Function] = &[
    Function {
        names: &["$ListNew"],
        parameters: &[optional("options", Text)],
        body: Body::ImpureNumber(|arguments, caller| strict(new(arguments, caller, None, 0))),
        summary: "The identifier of an empty $list. Each call in the source has one list, which it empties when it runs again. `NOREL` keeps the items through RELEASE ALL RECORDS.",
    },
    Function {
        names: &["$ListNewI"],
        parameters: &[required("image", Image), optional("options", Text)],
        body: Body::ImpureNumber(|arguments, caller| strict(new(arguments, caller, Some(0), 1))),
        summary: "As `$ListNew`, and binds an image to the list.",
    },
    Function {
        names: &["$ListNewA"],
        parameters: &[required("array", Array), optional("options", Text)],
        body: Body::ImpureNumber(|arguments, caller| strict(new_array(arguments, caller, None, 1))),
        summary: "Gives each element of an array an empty $list of its own; 0.",
    },
    Function {
        names: &["$ListNewAI"],
        parameters: &[
            required("array", Array),
            required("image", Image),
            optional("options", Text),
        ],
        body: Body::ImpureNumber(|arguments, caller| {
            strict(new_array(arguments, caller, Some(1), 2))
        }),
        summary: "As `$ListNewA`, and binds an image to each list.",
    },
    Function {
        names: &["$ListImg"],
        parameters: &[optional("list", Number), optional("image", Image)],
        body: Body::ImpureNumber(|arguments, caller| coded(bind(arguments, caller))),
        summary: "Binds an image to a $list, for the functions that are given none; 0.",
    },
    Function {
        names: &["$ListImg_Copy"],
        parameters: &[optional("target", Number), optional("source", Number)],
        body: Body::ImpureNumber(|arguments, caller| strict(copy_binding(arguments, caller))),
        summary: "Binds to one $list the image of another; 0. A bad identifier cancels.",
    },
    Function {
        names: &["$ListChk"],
        parameters: &[optional("list", Number)],
        body: Body::ImpureNumber(|arguments, caller| {
            Ok(first_list(arguments, caller).is_ok().into())
        }),
        summary: "1 if the number identifies a $list, else 0.",
    },
    Function {
        names: &["$ListCnt"],
        parameters: &[optional("list", Number)],
        body: Body::ImpureNumber(|arguments, caller| coded(count(arguments, caller))),
        summary: "The number of items. Like most $list functions, it gives -5 for a missing argument and -6 for a bad identifier.",
    },
    Function {
        names: &["$ListDel"],
        parameters: &[optional("list", Number)],
        body: Body::ImpureNumber(|arguments, caller| coded(delete(arguments, caller))),
        summary: "Empties a $list; 0.",
    },
    Function {
        names: &["$ListCpy"],
        parameters: &[optional("list", Number)],
        body: Body::ImpureNumber(|arguments, caller| {
            coded(derive(arguments, caller, |list| list.with_items(list.iter())))
        }),
        summary: "The identifier of a copy of a $list.",
    },
    Function {
        names: &["$ListMove"],
        parameters: &[optional("target", Number), optional("source", Number)],
        body: Body::ImpureNumber(|arguments, caller| coded(move_items(arguments, caller))),
        summary: "Replaces the items of one $list with those of another, which is left empty; 0.",
    },
    Function {
        names: &["$List_Copy_Items"],
        parameters: &[
            optional("target", Number),
            optional("source", Number),
            optional("first", Number),
            optional("count", Number),
        ],
        body: Body::ImpureNumber(|arguments, caller| coded(copy_items(arguments, caller))),
        summary: "Appends items of one $list to another; the new count, -7 for a bad first item or -8 for a bad count.",
    },
    Function {
        names: &["$List_MaxIL"],
        parameters: &[],
        body: Body::Number(|_| Ok(PAGE_ITEM_LENGTH as f64)),
        summary: "6124, the length of the longest item that a search sees whole.",
    },
    Function {
        names: &["$List_Print"],
        parameters: &[
            required("list", Number),
            optional("number_width", Number),
            optional("length_width", Number),
            optional("first", Number),
            optional("count", Number),
        ],
        body: Body::ImpureNumber(|arguments, caller| strict(print(arguments, caller))),
        summary: "Prints an item a line, after its number and length if they are given widths; how many it printed.",
    },
];

/// The properties that two arguments ask for in a new list.
#[derive(Clone, Copy)]
struct ListOptions {
    image: Option<u16>,
    survives_release: bool,
}

impl ListOptions {
    fn read(
        arguments: &Arguments<'_>,
        caller: &mut Caller<'_, '_>,
        image: Option<usize>,
        options: usize,
    ) -> Outcome<Self> {
        let image = image.map(|at| images::index_named(arguments, caller, at)).transpose()?;
        match arguments.word(options).as_str() {
            word @ ("" | "REL" | "NOREL") => Ok(Self { image, survives_release: word == "NOREL" }),
            word => {
                Err(Failure::cancel(format!("{word} is not an option of a new $list: NOREL is")))
            }
        }
    }

    fn create(self, space: &mut Space<'_>, owner: Owner) -> Outcome<Id> {
        let id = space.id_of(owner)?;
        space.list(id).clear();
        let slot = space.slot(id);
        (slot.image, slot.survives_release) = (self.image.or(slot.image), self.survives_release);
        Ok(id)
    }
}

fn new(
    arguments: &Arguments<'_>,
    caller: &mut Caller<'_, '_>,
    image: Option<usize>,
    options: usize,
) -> Outcome {
    let (traits, owner) =
        (ListOptions::read(arguments, caller, image, options)?, Owner::Call(caller.site, 0));
    Ok(traits.create(&mut Space::of(caller), owner)?.number())
}

fn new_array(
    arguments: &Arguments<'_>,
    caller: &mut Caller<'_, '_>,
    image: Option<usize>,
    options: usize,
) -> Outcome {
    let (traits, site) = (ListOptions::read(arguments, caller, image, options)?, caller.site);
    let (array, mut space) = (arrays::given(arguments)?, Space::of(caller));
    for index in 0..array.count() {
        let id = Decimal::from(traits.create(&mut space, Owner::Call(site, index))?.number());
        if !arrays::set_number(array.element, id, &mut space.storage[array.element_bytes(index)]) {
            let text = format!("a {} element cannot hold the $list identifier {id}", array.element);
            return Err(Failure::cancel(text));
        }
    }
    Ok(0.0)
}

fn bind(arguments: &Arguments<'_>, caller: &mut Caller<'_, '_>) -> Outcome {
    given_text(arguments, 1)?;
    let image = images::index_named(arguments, caller, 1);
    let mut space = Space::of(caller);
    let id = space.id(arguments, 0)?;
    space.slot(id).image = Some(image.map_err(|_| NO_IMAGE)?);
    Ok(0.0)
}

fn copy_binding(arguments: &Arguments<'_>, caller: &mut Caller<'_, '_>) -> Outcome {
    let mut space = Space::of(caller);
    let (target, source) = (space.id(arguments, 0)?, space.id(arguments, 1)?);
    space.slot(target).image = space.slot(source).image;
    Ok(0.0)
}

fn count(arguments: &Arguments<'_>, caller: &mut Caller<'_, '_>) -> Outcome {
    Ok(first_list(arguments, caller)?.len() as f64)
}

fn delete(arguments: &Arguments<'_>, caller: &mut Caller<'_, '_>) -> Outcome {
    first_list(arguments, caller)?.clear();
    Ok(0.0)
}

fn move_items(arguments: &Arguments<'_>, caller: &mut Caller<'_, '_>) -> Outcome {
    let mut space = Space::of(caller);
    let (target, source) = (space.id(arguments, 0)?, space.id(arguments, 1)?);
    *space.list(target) = space.list(source).take();
    Ok(0.0)
}

/// The range of items that a first item number and a count select. A count of 0 means all the rest.
fn index_range(
    arguments: &Arguments<'_>,
    position: usize,
    count: usize,
) -> Outcome<std::ops::Range<usize>> {
    const BAD_COUNT: Failure = Failure::Code(-8, "the count of items is negative");
    let first =
        if arguments.is_given(position) { item_index(arguments, position, count)? } else { 0 };
    let most = at_least(arguments, position + 1, 0, BAD_COUNT)?.filter(|&most| most > 0);
    Ok(first..most.map_or(count, |most| first.saturating_add(most).min(count)))
}

fn copy_items(arguments: &Arguments<'_>, caller: &mut Caller<'_, '_>) -> Outcome {
    let mut space = Space::of(caller);
    let (target, source) = (space.id(arguments, 0)?, space.id(arguments, 1)?);
    let source = space.list(source);
    let copies = source
        .with_items(source.range(index_range(arguments, 2, source.len())?).map(|(_, item)| item))?;
    let target = space.list(target);
    target.append(copies);
    Ok(target.len() as f64)
}

fn print(arguments: &Arguments<'_>, caller: &mut Caller<'_, '_>) -> Outcome {
    const WIDEST: i64 = 32;
    let widths = [1, 2].map(|position| arguments.whole(position).unwrap_or(0));
    if widths.iter().any(|width| !(0..=WIDEST).contains(width)) {
        return Err(Failure::cancel(format!("$List_Print takes widths from 0 to {WIDEST}")));
    }
    let list = first_list(arguments, caller)?;
    let line = |(index, item): (usize, &[u8])| {
        let mut line = Vec::with_capacity(item.len() + (widths[0] + widths[1] + 2) as usize);
        for (number, width) in
            [index + 1, item.len()].into_iter().zip(widths).filter(|&(_, width)| width > 0)
        {
            let digits = Decimal::from(number as i64).to_text(None);
            line.resize(line.len() + (width as usize).saturating_sub(digits.len()), BLANK);
            line.extend_from_slice(&digits);
            line.push(BLANK);
        }
        line.extend_from_slice(item);
        line
    };
    let lines: Vec<_> = list.range(index_range(arguments, 3, list.len())?).map(line).collect();
    let count = lines.len();
    caller.request.printed.extend(lines);
    Ok(count as f64)
}
