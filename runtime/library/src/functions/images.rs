//! Images, and the items that a request chooses by name as it runs.

use super::Kind::{self, Long, Number, Text};
use super::{Arguments, Body, Caller, Function, Intrinsic, optional, required};
use crate::state::request::Naming;
use m204_values::ebcdic::COLON;
use m204_values::image::{self, Image, Item, TooLarge};
use m204_values::message::{Code, Fault};
use m204_values::text;

pub(super) const TABLES: &[&[Function]] = &[&[
    Function {
        names: &["$Field_Image"],
        parameters: &[
            required("image", Text),
            optional("occurrence", Number),
            optional("options", Text),
            optional("null", Text),
            optional("null", Text),
        ],
        body: Body::Intrinsic(Intrinsic::FieldImage),
        summary: "Moves one occurrence of several fields into an image; 1 if it was found, else 0.",
    },
    Function {
        names: &["$ImgInf"],
        parameters: &[required("image", Kind::Image), required("item", Text)],
        body: Body::ImpureText(get_item),
        summary: "The value of the item with that name, in an image with NAMESAVE.",
    },
    Function {
        names: &["$ImgOvl"],
        parameters: &[
            required("image", Kind::Image),
            required("item", Text),
            required("value", Long),
        ],
        body: Body::ImpureNumber(set_item),
        summary: "Sets the item with that name, in an image with NAMESAVE; 0.",
    },
    Function {
        names: &["$Lstr_Get_Image"],
        parameters: &[required("image", Kind::Image)],
        body: Body::ImpureLong(get_image),
        summary: "The bytes of an image, as a Longstring.",
    },
    Function {
        names: &["$Lstr_Set_Image"],
        parameters: &[required("image", Kind::Image), required("value", Long)],
        body: Body::ImpureNumber(set_image),
        summary: "Copies a Longstring into an image, as far as the shorter goes; the number of bytes.",
    },
]];

/// The index of the image that an argument names, as `IMAGE` or `IMAGE:ITEM`.
pub(super) fn index_named(
    arguments: &Arguments<'_>,
    caller: &mut Caller<'_, '_>,
    position: usize,
) -> Result<u16, Fault> {
    let find = || {
        let word = arguments.word(position);
        let name = word.split_once(':').map_or(&*word, |(image, _)| image);
        image::find(caller.images, caller.visible, name.strip_prefix('%').unwrap_or(name))
            .map(usize::from)
    };
    let naming = Naming::Image { scope: caller.scope };
    Ok(*caller.request.names.try_get(naming, arguments.text(position), find)? as u16)
}

pub(super) fn image_named<'a>(
    arguments: &Arguments<'_>,
    caller: &mut Caller<'a, '_>,
    position: usize,
) -> Result<&'a Image, Fault> {
    Ok(&caller.images[usize::from(index_named(arguments, caller, position)?)])
}

/// The item that an argument names, as `IMAGE:ITEM`.
pub(super) fn item_named<'a>(
    arguments: &Arguments<'_>,
    caller: &mut Caller<'a, '_>,
    position: usize,
) -> Result<(&'a Image, &'a Item), Fault> {
    let text = arguments.text(position);
    if !text.contains(&COLON) {
        return Err(Fault::new(
            Code::Function,
            format!("argument {} must be an image item", position + 1),
        ));
    }
    let index = index_named(arguments, caller, position)?;
    let image = &caller.images[usize::from(index)];
    let find =
        || image.position_of_single(arguments.word(position).split_once(':').unwrap_or_default().1);
    let item =
        caller.request.names.try_get(Naming::FullItem { image: index.into() }, text, find)?;
    Ok((image, &image.items[*item]))
}

/// Puts `value` into `bytes` in the format of `item`.
pub(super) fn write(
    image: &Image,
    item: &Item,
    value: &[u8],
    bytes: &mut [u8],
) -> Result<(), Fault> {
    item.format
        .write_text(value, bytes)
        .map_err(|TooLarge(value)| Fault::too_small(value, image.describe(item)))
}

pub(super) fn active_image<'a>(
    arguments: &Arguments<'_>,
    caller: &mut Caller<'a, '_>,
) -> Result<&'a Image, Fault> {
    let image = image_named(arguments, caller, 0)?;
    image.require_active(caller.storage)?;
    Ok(image)
}

fn chosen_item<'a>(
    arguments: &Arguments<'_>,
    caller: &mut Caller<'a, '_>,
) -> Result<(&'a Image, &'a Item), Fault> {
    let index = index_named(arguments, caller, 0)?;
    let (image, naming) =
        (&caller.images[usize::from(index)], Naming::Item { image: index.into() });
    image.require_active(caller.storage)?;
    let find = || image.position_by_saved_name(&arguments.word(1));
    Ok((image, &image.items[*caller.request.names.try_get(naming, arguments.text(1), find)?]))
}

fn get_item(
    arguments: &Arguments<'_>,
    caller: &mut Caller<'_, '_>,
    out: &mut Vec<u8>,
) -> Result<(), Fault> {
    let ((image, item), mut value) = (chosen_item(arguments, caller)?, text::Text::new());
    let bytes = &caller.storage[item.element(0)];
    image.require_short(item, bytes)?;
    item.format.read_text(bytes, &mut value).ok_or_else(|| {
        let text = format!(
            "{} holds {}, which is not valid",
            image.describe(item),
            text::hex_literal(bytes)
        );
        Fault::new(Code::InvalidData, text)
    })?;
    out.extend_from_slice(&value);
    Ok(())
}

fn set_item(arguments: &Arguments<'_>, caller: &mut Caller<'_, '_>) -> Result<f64, Fault> {
    let (image, item) = chosen_item(arguments, caller)?;
    write(image, item, arguments.text(2), &mut caller.storage[item.element(0)])?;
    Ok(0.0)
}

fn get_image(
    arguments: &Arguments<'_>,
    caller: &mut Caller<'_, '_>,
    out: &mut Vec<u8>,
) -> Result<(), Fault> {
    let extent = active_image(arguments, caller)?.extent();
    out.extend_from_slice(&caller.storage[extent]);
    Ok(())
}

fn set_image(arguments: &Arguments<'_>, caller: &mut Caller<'_, '_>) -> Result<f64, Fault> {
    let (extent, value) = (active_image(arguments, caller)?.extent(), arguments.text(1));
    let length = value.len().min(extent.len());
    caller.storage[extent][..length].copy_from_slice(&value[..length]);
    Ok(length as f64)
}
