//! Finding items, and making lists of those that match.

use std::cmp::Ordering;
use std::ops::Range;

use super::key::ItemValue;
use super::space::{derive, first_list};
use super::{
    BAD_COLUMN, Failure, NO_ITEM, Outcome, PAGE_ITEM_LENGTH, at_least, coded, given_text,
    item_index, strict,
};
use crate::functions::Kind::{Image, Long, Number, Text};
use crate::functions::{
    Arguments, Body, Caller, Function, Parameter, find_text, optional, required,
};
use crate::state::list::List;
use m204_values::ebcdic::{CodePage, upper_case};

const LOCATING: &[Parameter] = &[
    optional("list", Number),
    optional("start", Number),
    optional("string", Text),
    optional("first_column", Number),
    optional("last_column", Number),
    optional("ignore_case", Number),
];

pub(super) const TABLE: &[Function] = &[
    Function {
        names: &["$ListFind"],
        parameters: &[
            required("list", Number),
            required("string", Long),
            optional("start", Number),
        ],
        body: Body::ImpureNumber(|arguments, caller| strict(find(arguments, caller))),
        summary: "The number of the first item that is the string, or 0.",
    },
    Function {
        names: &["$ListLoc"],
        parameters: LOCATING,
        body: Body::ImpureNumber(|arguments, caller| {
            coded(locate(arguments, caller, Direction::Down))
        }),
        summary: "The number of the first item that contains the string; -8 if none does, -9 for bad columns.",
    },
    Function {
        names: &["$ListLup"],
        parameters: LOCATING,
        body: Body::ImpureNumber(|arguments, caller| {
            coded(locate(arguments, caller, Direction::Up))
        }),
        summary: "As `$ListLoc`, backward.",
    },
    Function {
        names: &["$ListSub"],
        parameters: &[
            optional("list", Number),
            optional("string", Text),
            optional("first_column", Number),
            optional("last_column", Number),
            optional("ignore_case", Number),
        ],
        body: Body::ImpureNumber(|arguments, caller| coded(subset(arguments, caller))),
        summary: "The identifier of a $list of the items that contain the string.",
    },
    Function {
        names: &["$ListFindI"],
        parameters: &[
            required("list", Number),
            required("item", Image),
            optional("value", Long),
            optional("start", Number),
            optional("operator", Text),
        ],
        body: Body::ImpureNumber(|arguments, caller| {
            strict(find_item(arguments, caller, Direction::Down))
        }),
        summary: "The number of the first list item that matches a value where an image item lies, or 0. The operator is EQ, NE, LT, LE, GT or GE.",
    },
    Function {
        names: &["$ListFindI_Up"],
        parameters: &[
            required("list", Number),
            required("item", Image),
            optional("value", Long),
            optional("start", Number),
            optional("operator", Text),
        ],
        body: Body::ImpureNumber(|arguments, caller| {
            strict(find_item(arguments, caller, Direction::Up))
        }),
        summary: "As `$ListFindI`, backward.",
    },
    Function {
        names: &["$ListFindI_Sub"],
        parameters: &[
            required("list", Number),
            required("item", Image),
            optional("value", Long),
            optional("start", Number),
            optional("operator", Text),
        ],
        body: Body::ImpureNumber(|arguments, caller| strict(item_subset(arguments, caller))),
        summary: "The identifier of a $list of all the items that `$ListFindI` would find.",
    },
];

#[derive(Clone, Copy)]
enum Direction {
    Down,
    Up,
}

impl Direction {
    /// The indexes to search, when the argument at `position` is the item to start from.
    fn indexes(
        self,
        arguments: &Arguments<'_>,
        position: usize,
        list: &List,
    ) -> Outcome<Range<usize>> {
        if !arguments.is_given(position) {
            return Ok(0..list.len());
        }
        let start = item_index(arguments, position, list.len())?;
        Ok(match self {
            Self::Down => start..list.len(),
            Self::Up => 0..start + 1,
        })
    }

    /// The number of the first item that matches.
    fn search(
        self,
        arguments: &Arguments<'_>,
        position: usize,
        list: &List,
        matches: impl Fn(&[u8]) -> bool,
    ) -> Outcome<Option<f64>> {
        let mut items = list.range(self.indexes(arguments, position, list)?);
        let found = match self {
            Self::Down => items.find(|(_, item)| matches(item)),
            Self::Up => items.rfind(|(_, item)| matches(item)),
        };
        Ok(found.map(|(index, _)| (index + 1) as f64))
    }
}

/// A string to look for within some columns.
struct Substring<'a> {
    text: &'a [u8],
    columns: Range<usize>,
    /// The code page for making items upper case, if they are compared so. The string itself is unchanged.
    folding: Option<CodePage>,
}

impl<'a> Substring<'a> {
    /// Reads the four arguments that begin at `position`.
    fn read(arguments: &Arguments<'a>, position: usize) -> Outcome<Self> {
        const WIDEST_FOLDED: usize = 256;
        let text = given_text(arguments, position)?;
        let first = at_least(arguments, position + 1, 1, BAD_COLUMN)?.unwrap_or(1);
        let last = at_least(arguments, position + 2, first, BAD_COLUMN)?.unwrap_or(usize::MAX);
        if first > PAGE_ITEM_LENGTH {
            return Err(BAD_COLUMN);
        }
        let folds = arguments.whole(position + 3).is_some_and(|flag| flag != 0);
        let last =
            last.min(PAGE_ITEM_LENGTH).min(if folds { first - 1 + WIDEST_FOLDED } else { last });
        Ok(Self { text, columns: first - 1..last, folding: folds.then_some(arguments.code_page) })
    }

    fn is_in(&self, item: &[u8]) -> bool {
        let part =
            item.get(self.columns.start..self.columns.end.min(item.len())).unwrap_or_default();
        let Some(page) = self.folding.filter(|_| !self.text.is_empty()) else {
            return self.text.is_empty() || find_text(part, self.text).is_some();
        };
        let is_same =
            |(&found, &wanted)| upper_case(page.decode_byte(found)) == page.decode_byte(wanted);
        part.windows(self.text.len()).any(|window| window.iter().zip(self.text).all(is_same))
    }
}

/// The test that the arguments of $ListFindI describe.
fn item_test(
    arguments: &Arguments<'_>,
    caller: &mut Caller<'_, '_>,
) -> Outcome<impl Fn(&[u8]) -> bool + use<>> {
    let ItemValue { key, bytes } = ItemValue::read(arguments, caller, 1)?;
    let holds = match arguments.word(4).as_str() {
        "" | "EQ" | "=" => Ordering::is_eq,
        "NE" | "¬=" | "^=" | "<>" => Ordering::is_ne,
        "LT" | "<" => Ordering::is_lt,
        "LE" | "<=" => Ordering::is_le,
        "GT" | ">" => Ordering::is_gt,
        "GE" | ">=" => Ordering::is_ge,
        other => {
            let text = format!("{other} is not an operator: they are EQ, NE, LT, LE, GT and GE");
            return Err(Failure::cancel(text));
        }
    };
    let comparison = key.comparison_with(bytes);
    Ok(move |item: &[u8]| holds(comparison(item)))
}

fn find(arguments: &Arguments<'_>, caller: &mut Caller<'_, '_>) -> Outcome {
    let (list, wanted) = (first_list(arguments, caller)?, arguments.text(1));
    if arguments.whole(2).is_none_or(|start| start == 1 && !list.is_empty()) {
        return Ok(list.position(wanted).map_or(0.0, |index| (index + 1) as f64));
    }
    Ok(Direction::Down.search(arguments, 2, list, |item| item == wanted)?.unwrap_or(0.0))
}

fn locate(arguments: &Arguments<'_>, caller: &mut Caller<'_, '_>, direction: Direction) -> Outcome {
    const NOT_FOUND: Failure = Failure::Code(-8, "no item contains the string");
    let (list, wanted) = (first_list(arguments, caller)?, Substring::read(arguments, 2)?);
    if list.is_empty() {
        return Err(NO_ITEM);
    }
    direction.search(arguments, 1, list, |item| wanted.is_in(item))?.ok_or(NOT_FOUND)
}

fn subset(arguments: &Arguments<'_>, caller: &mut Caller<'_, '_>) -> Outcome {
    let wanted = Substring::read(arguments, 1)?;
    derive(arguments, caller, |list| list.with_items(list.iter().filter(|item| wanted.is_in(item))))
}

fn find_item(
    arguments: &Arguments<'_>,
    caller: &mut Caller<'_, '_>,
    direction: Direction,
) -> Outcome {
    let matches = item_test(arguments, caller)?;
    Ok(direction.search(arguments, 3, first_list(arguments, caller)?, matches)?.unwrap_or(0.0))
}

fn item_subset(arguments: &Arguments<'_>, caller: &mut Caller<'_, '_>) -> Outcome {
    let matches = item_test(arguments, caller)?;
    derive(arguments, caller, |list| {
        let indexes = Direction::Down.indexes(arguments, 3, list)?;
        list.with_items(list.range(indexes).map(|(_, item)| item).filter(|item| matches(item)))
    })
}
