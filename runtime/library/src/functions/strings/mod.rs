//! Strings.
//!
//! The classic $functions tolerate a bad position or length. The `$Lstr_` functions and the methods cancel
//! the request instead.

mod bits;
mod edit;
mod fuel;
mod letters;
mod matching;
mod padding;
mod picture;
mod regex;
mod search;
mod slices;
mod translate;
mod words;

pub(super) use fuel::TABLE as FUEL_TABLE;

pub use search::find as find_text;

use super::{Arguments, Function, refusal};
use m204_values::ebcdic::BLANK;
use m204_values::message::Fault;
use m204_values::text::{MAX_LENGTH, require_long_length};

pub(super) const TABLES: &[&[Function]] = &[
    slices::TABLE,
    padding::TABLE,
    search::TABLE,
    words::TABLE,
    letters::TABLE,
    translate::TABLE,
    bits::TABLE,
    matching::TABLE,
    regex::TABLE,
    edit::TABLE,
];

/// A set of bytes with a constant-time test, however long the string that lists them.
struct ByteSet([bool; 256]);

impl ByteSet {
    #[inline]
    fn of(members: &[u8]) -> Self {
        let mut set = Self([false; 256]);
        members.iter().for_each(|&byte| set.0[usize::from(byte)] = true);
        set
    }

    #[inline]
    fn contains(&self, byte: u8) -> bool {
        self.0[usize::from(byte)]
    }
}

fn truth(holds: bool) -> Result<f64, Fault> {
    Ok(holds.into())
}

/// The position, counted from 1, of an offset that was found; otherwise 0.
fn ordinal(offset: Option<usize>) -> Result<f64, Fault> {
    Ok(offset.map_or(0.0, |offset| (offset + 1) as f64))
}

fn append(out: &mut Vec<u8>, bytes: &[u8]) -> Result<(), Fault> {
    require_long_length(out.len() + bytes.len())?;
    out.extend_from_slice(bytes);
    Ok(())
}

/// Refuses a result of over 255 bytes, for the functions that fail rather than truncate.
fn require_short(result: &[u8], function: &str) -> Result<(), Fault> {
    match result.len() {
        ..=MAX_LENGTH => Ok(()),
        length => Err(refusal(format!(
            "the result of {function} would have {length} bytes, and the most is {MAX_LENGTH}"
        ))),
    }
}

/// Appends `count` of `pad`, if there is one.
fn fill(out: &mut Vec<u8>, pad: Option<u8>, count: usize) -> Result<(), Fault> {
    if let Some(pad) = pad {
        require_long_length(out.len().saturating_add(count))?;
        out.resize(out.len() + count, pad);
    }
    Ok(())
}

/// The offset for a position counted from 1. A position that is omitted or below 1 means the first.
fn lenient_offset(arguments: &Arguments<'_>, at: usize) -> usize {
    arguments.whole(at).map_or(0, |position| position.max(1) as usize - 1)
}

/// The offset for a position counted from 1. An omitted position means the first.
fn strict_offset(arguments: &Arguments<'_>, at: usize) -> Result<usize, Fault> {
    match arguments.whole(at).unwrap_or(1) {
        position @ 1.. => Ok(position as usize - 1),
        position => Err(refusal(format!("the position {position} is less than 1"))),
    }
}

fn strict_length(arguments: &Arguments<'_>, at: usize) -> Result<Option<usize>, Fault> {
    let checked = |length| {
        usize::try_from(length).map_err(|_| refusal(format!("the length {length} is negative")))
    };
    arguments.whole(at).map(checked).transpose()
}

/// A pad argument: a blank if it is omitted, and none if it is null.
fn strict_pad(arguments: &Arguments<'_>, at: usize) -> Result<Option<u8>, Fault> {
    match arguments.text(at) {
        [] => Ok((!arguments.is_given(at)).then_some(BLANK)),
        [pad] => Ok(Some(*pad)),
        _ => Err(refusal("the pad is more than one character")),
    }
}

/// The first byte of an argument, or a blank.
fn byte_or_blank(arguments: &Arguments<'_>, at: usize) -> u8 {
    arguments.text(at).first().copied().unwrap_or(BLANK)
}

/// What follows the first `count` bytes.
fn skip(bytes: &[u8], count: usize) -> &[u8] {
    bytes.get(count..).unwrap_or_default()
}

/// At most the first `count` bytes.
fn take(bytes: &[u8], count: usize) -> &[u8] {
    &bytes[..count.min(bytes.len())]
}

/// Requires US English, which is a region's only language, or `*`, which means the user's language.
#[inline]
fn require_language(arguments: &Arguments<'_>, at: usize) -> Result<(), Fault> {
    if !arguments.is_given(at) || ["US", "*", ""].iter().any(|known| arguments.is_word(at, known)) {
        return Ok(());
    }
    Err(refusal(format!("the language {} is unknown: there is only US", arguments.word(at))))
}
