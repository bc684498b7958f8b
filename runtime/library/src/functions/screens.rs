//! The functions that tell what the operator has done to a screen.

use super::Kind::{self, Text};
use super::images::index_named;
use super::{Arguments, Body, Caller, Function, optional, refusal, required};
use crate::form::Form;
use crate::state::request::Naming;
use m204_values::ebcdic::{BLANK, COLON};
use m204_values::image;
use m204_values::message::Fault;
use m204_values::screen::{Occasion, State};

pub(super) const TABLE: &[Function] = &[
    Function {
        names: &["$ChkMod"],
        parameters: &[required("screen", Text), optional("item", Text)],
        body: Body::ImpureNumber(|arguments, caller| {
            count(arguments, caller, |state| state.is_modified)
        }),
        summary: "How many items the operator has typed in since READ SCREEN; for one item, 1 or 0.",
    },
    Function {
        names: &["$ChkTag"],
        parameters: &[required("screen", Text), optional("item", Text)],
        body: Body::ImpureNumber(|arguments, caller| {
            count(arguments, caller, |state| state.tag.is_some())
        }),
        summary: "How many items are tagged; for one item, 1 or 0.",
    },
    Function {
        names: &["$Screen_Attr"],
        parameters: &[
            required("item", Kind::Image),
            optional("protected", Text),
            optional("invisible", Text),
            optional("tagged", Text),
        ],
        body: Body::ImpureText(attributes),
        summary: "The item's highlighting and colour as words, and those of the three words that apply.",
    },
    Function {
        names: &["$Screen_Clear"],
        parameters: &[required("item", Kind::Image), optional("which", Text)],
        body: Body::ImpureNumber(clear),
        summary: "Clears the tags (`TAG`), the modified marks (`MOD`) or both, in the item's whole screen; 1.",
    },
    Function {
        names: &["$Screen_Mod"],
        parameters: &[required("item", Kind::Image)],
        body: Body::ImpureNumber(|arguments, caller| {
            let (mut form, field) = field_named(arguments, caller)?;
            form.update(field, |state| state.is_modified = true);
            Ok(1.0)
        }),
        summary: "Marks the item as modified; 1.",
    },
];

fn count(
    arguments: &Arguments<'_>,
    caller: &mut Caller<'_, '_>,
    test: fn(State) -> bool,
) -> Result<f64, Fault> {
    let index = image::find_kind("screen", caller.images, caller.visible, &arguments.word(0))?;
    let form = Form::new(&caller.images[usize::from(index)], caller.storage)?;
    let fields = if arguments.is_word(1, "") {
        form.fields()
    } else {
        let (naming, find) =
            (Naming::Field { image: index.into() }, || form.field_named(&arguments.word(1)));
        caller
            .request
            .names
            .try_get(naming, arguments.text(1), find)
            .map(|&field| field..field + 1)?
    };
    Ok(fields.filter(|&field| test(form.state(field))).count() as f64)
}

fn field_named<'a>(
    arguments: &Arguments<'_>,
    caller: &'a mut Caller<'_, '_>,
) -> Result<(Form<'a>, usize), Fault> {
    if !arguments.text(0).contains(&COLON) {
        return Err(refusal("argument 1 must be a screen item"));
    }
    let index = index_named(arguments, caller, 0)?;
    let form = Form::new(&caller.images[usize::from(index)], caller.storage)?;
    let find = || form.field_named(arguments.word(0).split_once(':').unwrap_or_default().1);
    let naming = Naming::FullField { image: index.into() };
    let field = *caller.request.names.try_get(naming, arguments.text(0), find)?;
    Ok((form, field))
}

fn attributes(
    arguments: &Arguments<'_>,
    caller: &mut Caller<'_, '_>,
    out: &mut Vec<u8>,
) -> Result<(), Fault> {
    let (form, field) = field_named(arguments, caller)?;
    let state = form.state(field);
    let look = state.look(Occasion::Read);
    let own = look.emphasis().map(|word| arguments.code_page.encode_lossy(word));
    let applying = (1..)
        .zip([look.is_protected(), look.is_invisible(), state.tag.is_some()])
        .filter(|&(_, applies)| applies);
    let given = applying
        .map(|(position, _)| arguments.text(position).to_vec())
        .filter(|word| !word.is_empty());
    out.extend(own.chain(given).collect::<Vec<_>>().join(&BLANK));
    Ok(())
}

fn clear(arguments: &Arguments<'_>, caller: &mut Caller<'_, '_>) -> Result<f64, Fault> {
    let which = arguments.word(1);
    field_named(arguments, caller)?.0.update_all(|state| {
        state.tag = state.tag.filter(|_| which == "MOD");
        state.is_modified &= which == "TAG";
    });
    Ok(1.0)
}
