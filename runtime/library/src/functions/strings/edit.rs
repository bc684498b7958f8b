//! Editing by a mask.

use std::cell::RefCell;

use super::picture::{Digits, Template};
use super::refusal;
use crate::functions::Kind::Text;
use crate::functions::{Arguments, Body, Function, Shortcut, optional, required};
use crate::memo::Memo;
use m204_values::ebcdic::{BLANK, CodePage};
use m204_values::message::Fault;
use m204_values::number::Decimal;
use m204_values::text;

pub(super) const TABLE: &[Function] = &[
    Function {
        names: &["$Edit"],
        parameters: &[
            required("input", Text),
            required("mask", Text),
            optional("justification", Text),
            optional("type", Text),
        ],
        body: Body::Shortened(
            |arguments| shortcut(arguments, arguments.is_word(3, "") || arguments.is_word(3, "N")),
            &Body::Text(edit),
        ),
        summary: "As $EditN for type N and $EditA for type A. With no type, numeric if both input and mask are.",
    },
    Function {
        names: &["$EditN"],
        parameters: &[
            required("input", Text),
            required("mask", Text),
            optional("justification", Text),
        ],
        body: Body::Shortened(|arguments| shortcut(arguments, true), &Body::Text(edit_number)),
        summary: "A number edited by a picture of `9 Z * $ + - . V CR DB` and the insertions `, / : 0` and blank; all `#` on overflow.",
    },
    Function {
        names: &["$EditA"],
        parameters: &[
            required("input", Text),
            required("mask", Text),
            optional("justification", Text),
        ],
        body: Body::Text(edit_text),
        summary: "The mask with each X, A or 9 replaced by a byte of the input, from the left (L) or right (R); `!` escapes.",
    },
];

/// A numeric mask, or why it is not one.
type Mask = Result<Template, &'static str>;

thread_local! {
    static MASKS: RefCell<Memo<CodePage, Mask>> = const { RefCell::new(Memo::new()) };
}

fn with_mask<T>(arguments: &Arguments<'_>, work: impl FnOnce(&Mask) -> T) -> T {
    let (text, code_page) = (arguments.text(1), arguments.code_page);
    MASKS.with_borrow_mut(|masks| {
        work(masks.get(code_page, text, || Template::new(text, code_page)))
    })
}

fn edit(arguments: &Arguments<'_>, out: &mut Vec<u8>) -> Result<(), Fault> {
    if arguments.is_word(3, "") {
        let input = arguments.text(0);
        match Decimal::parse(input).or(input.is_empty().then_some(Decimal::ZERO)) {
            Some(value) => with_mask(arguments, |mask| match mask {
                Ok(_) => put_number(value, mask, arguments, out),
                Err(_) => edit_text(arguments, out),
            }),
            None => edit_text(arguments, out),
        }
    } else if arguments.is_word(3, "N") {
        edit_number(arguments, out)
    } else if arguments.is_word(3, "A") {
        edit_text(arguments, out)
    } else {
        let kind = arguments.word(3);
        arguments.warn(refusal(format!("the edit type {kind} is not N or A: null is used")));
        Ok(())
    }
}

/// Whether the call asks for left justification; `None`, after a warning, if it makes no sense.
#[inline]
fn is_left(arguments: &Arguments<'_>, default: bool) -> Option<bool> {
    let choices = [("", default), ("L", true), ("R", false)];
    let chosen = choices.into_iter().find(|(word, _)| arguments.is_word(2, word));
    if chosen.is_none() {
        let word = arguments.word(2);
        arguments.warn(refusal(format!("the justification {word} is not L or R: null is used")));
    }
    chosen.map(|(_, is_left)| is_left)
}

fn edit_text(arguments: &Arguments<'_>, out: &mut Vec<u8>) -> Result<(), Fault> {
    let Some(is_left) = is_left(arguments, true) else { return Ok(()) };
    // Each byte of the result, or `None` for a place that the input fills.
    let cells = || {
        let mut mask = arguments.text(1).iter().copied();
        std::iter::from_fn(move || {
            let byte = mask.next()?;
            Some(match arguments.code_page.decode_byte(byte) {
                'X' | 'A' | '9' => None,
                '!' => Some(mask.next().unwrap_or(byte)),
                _ => Some(byte),
            })
        })
    };
    let input = arguments.text(0);
    let mut next =
        if is_left { 0 } else { input.len().wrapping_sub(cells().filter(Option::is_none).count()) };
    out.extend(cells().map(|cell| {
        cell.unwrap_or_else(|| {
            let byte = input.get(next).copied();
            next = next.wrapping_add(1);
            byte.unwrap_or(BLANK)
        })
    }));
    Ok(())
}

fn edit_number(arguments: &Arguments<'_>, out: &mut Vec<u8>) -> Result<(), Fault> {
    let value = Decimal::parse(arguments.text(0)).unwrap_or(Decimal::ZERO);
    with_mask(arguments, |mask| put_number(value, mask, arguments, out))
}

fn put_number(
    value: Decimal,
    mask: &Mask,
    arguments: &Arguments<'_>,
    out: &mut Vec<u8>,
) -> Result<(), Fault> {
    let Some(is_left) = is_left(arguments, false) else { return Ok(()) };
    match mask {
        Ok(template) => {
            let mut edited = text::Text::new();
            template.write(value.into(), is_left, &mut edited);
            out.extend_from_slice(&edited);
        }
        Err(why) => {
            let mask = arguments.code_page.decode(arguments.text(1));
            arguments
                .warn(refusal(format!("the mask '{mask}' is not numeric: {why}; null is used")));
        }
    }
    Ok(())
}

fn shortcut(arguments: &Arguments<'_>, is_numeric: bool) -> Option<Shortcut> {
    let template =
        Template::new(arguments.text(1), arguments.code_page).ok().filter(|_| is_numeric)?;
    let is_left = is_left(arguments, false)?;
    Some(Shortcut::text([0, 0], move |input, _, _, out| {
        Digits::parse(input).map(|value| template.write(value, is_left, out))
    }))
}
