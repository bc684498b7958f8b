//! $LstProc, which lists the procedures of a file.

use std::ops::Range;

use crate::functions::Kind::{Image, Number, Text};
use crate::functions::{Arguments, Body, Caller, Function, optional, required};
use crate::state::procedures::Directory;
use m204_store::FileName;
use m204_store::procedure::{Moment, OpenProcedure, ProcedureName, Reason, Unavailable};
use m204_values::ebcdic::BLANK;
use m204_values::image;
use m204_values::message::{Code, Fault};
use m204_values::pattern::Pattern;
use m204_values::s390::{binary, packed};

pub(super) const TABLE: &[Function] = &[Function {
    names: &["$LstProc"],
    parameters: &[
        required("image", Image),
        optional("name", Text),
        optional("loop", Number),
        optional("alias", Text),
        optional("file", Text),
        optional("pattern", Text),
    ],
    body: Body::ImpureNumber(describe),
    summary: "Describes the named procedure, or the one after position `loop`, in an image: 0; 1 there is none, 2 no such open file.",
}];

const LOOP: Range<usize> = 0..4;
const DATE: Range<usize> = 4..8;
const TIME: Range<usize> = 8..16;
const LENGTH: Range<usize> = 16..20;
const CLASS: usize = 20;
const NAME: usize = 21;

impl Directory {
    fn read(
        context: String,
        arguments: &Arguments<'_>,
        caller: &Caller<'_, '_>,
    ) -> Result<Self, Unavailable> {
        let names = caller.services.procedure_names(&context)?.into_iter();
        let mut entries: Vec<_> = names
            .map(|(file, name)| (arguments.code_page.encode_lossy(&name), file, name))
            .collect();
        entries.sort_by(|one, other| one.0.cmp(&other.0));
        Ok(Self { context, entries })
    }

    /// Opens the procedure that the arguments ask for, among those after the first `passed`.
    fn open(
        &self,
        passed: usize,
        arguments: &Arguments<'_>,
        caller: &Caller<'_, '_>,
    ) -> Result<Option<Found>, Fault> {
        let (wanted, pattern, code_page) =
            (arguments.word(1), arguments.text(5), arguments.code_page);
        let pattern =
            (!pattern.is_empty()).then(|| Pattern::new(pattern, code_page)).transpose()?;
        let least = code_page.encode_lossy(&wanted);
        let first = passed.max(self.entries.partition_point(|entry| entry.0 < least));
        let found = self.entries.iter().enumerate().skip(first).find(|(_, (bytes, _, name))| {
            (wanted.is_empty() || *name == wanted)
                && pattern.as_ref().is_none_or(|pattern| pattern.matches(bytes))
        });
        let Some((index, (_, file, name))) = found else { return Ok(None) };
        let permanent = ProcedureName::Permanent(name.clone());
        let open = caller.services.open_procedure(&format!("FILE {file}"), &permanent)?;
        Ok(Some(Found { position: index as i64 + 1, file: *file, name: name.clone(), open }))
    }
}

struct Found {
    position: i64,
    file: FileName,
    name: String,
    open: OpenProcedure,
}

fn describe(arguments: &Arguments<'_>, caller: &mut Caller<'_, '_>) -> Result<f64, Fault> {
    let code_page = arguments.code_page;
    let image = &caller.images
        [usize::from(image::find(caller.images, caller.visible, &arguments.word(0))?)];
    let name_item = image.items.iter().find(|item| item.offset == image.offset + NAME as u32);
    let Some(name_length) = name_item.map(|item| item.element(0).len()) else {
        let text =
            format!("$LstProc needs an item for the name at position 22 of image {}", image.name);
        return Err(Fault::new(Code::Function, text));
    };
    let stored_position = || binary::read(&caller.storage[image.extent()][LOOP], true);
    let (context, is_named) = (arguments.word(4), !arguments.is_word(1, ""));
    let passed = if is_named {
        0
    } else {
        arguments.whole(2).unwrap_or_else(stored_position).max(0) as usize
    };
    // The directory is read at the start of a listing, and again if it no longer leads to a procedure.
    let known = caller.request.procedures.directory.as_ref();
    let known = known.filter(|known| known.context == context && (is_named || passed > 0));
    let mut found = known.and_then(|known| known.open(passed, arguments, caller).ok()?);
    if found.is_none() {
        let directory = match Directory::read(context, arguments, caller) {
            Err(Unavailable { reason: Reason::Context | Reason::NoProcedureFile, .. }) => {
                return Ok(2.0);
            }
            directory => directory?,
        };
        found = directory.open(passed, arguments, caller)?;
        caller.request.procedures.directory = Some(directory);
    }
    let Some(Found { position, file, name, open }) = found else { return Ok(1.0) };
    let Moment { year, day_of_year, clock: [hour, minute, second] } = open.procedure.saved;

    image.identify(caller.storage);
    let bytes = &mut caller.storage[image.extent()];
    let put = |target: &mut [u8], text: &str| {
        let padded = code_page.encode_lossy(text).into_iter().chain(std::iter::repeat(BLANK));
        target.iter_mut().zip(padded).for_each(|(slot, byte)| *slot = byte);
    };
    binary::write(position, &mut bytes[LOOP]);
    packed::write(i128::from(year % 100) * 1000 + i128::from(day_of_year), true, &mut bytes[DATE]);
    put(&mut bytes[TIME], &format!("{hour:02}:{minute:02}:{second:02}"));
    let length = open.procedure.lines.iter().map(|line| line.chars().count() as i64 + 1).sum();
    binary::write(length, &mut bytes[LENGTH]);
    bytes[CLASS] = 0;
    let (name_bytes, rest) = bytes[NAME..].split_at_mut(name_length);
    put(name_bytes, &name);
    // Then come the file's name, and blanks for the user who saved it, as far as the image has room.
    let room = rest.len().min(8 + 10);
    put(&mut rest[..room], file.as_ref());
    Ok(0.0)
}
