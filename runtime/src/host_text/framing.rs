//! Recognising where the records of an EBCDIC file end.

use std::fmt;

use super::Stated;
use crate::dataset::RecordFormat;
use crate::ebcdic::BLANK;

/// z/OS UNIX ends a line with NL, and iconv with LF.
pub const LINE_ENDS: [u8; 2] = [0x15, 0x25];
const CARD: usize = 80;
/// A record length below this is never guessed: a run of blanks might end there by chance.
const SHORTEST_GUESS: usize = 72;
/// So many blanks in a row are seldom within a value.
const SURE_PADDING: usize = 8;
const DESCRIPTOR_LENGTH: usize = 4;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Framing {
    Fixed(usize),
    Variable,
    /// Variable records, in blocks that have descriptor words of their own.
    Blocked,
    Lines,
}

impl Framing {
    /// An error says what the input is instead.
    pub fn recognize(sample: &[u8], size: u64, stated: &Stated) -> Result<Self, String> {
        let stated_length = stated.record_length.map(usize::from);
        let format = stated.record_format.unwrap_or_else(|| match stated_length {
            None if has_descriptors(sample) => RecordFormat::Variable,
            None if has_line_ends(sample, size) => RecordFormat::Text,
            _ => RecordFormat::Fixed,
        });
        match format {
            RecordFormat::Text => Ok(Self::Lines),
            RecordFormat::Variable if is_blocked(sample) => Ok(Self::Blocked),
            RecordFormat::Variable => Ok(Self::Variable),
            RecordFormat::Fixed => match stated_length.or_else(|| padded_length(sample, size)) {
                Some(length) if size.is_multiple_of(length as u64) => Ok(Self::Fixed(length)),
                Some(length) => Err(format!(
                    "{size} bytes of EBCDIC, which is no whole number of records of {length}: it is \
                     cut short, or needs another --lrecl"
                )),
                None if stated.record_format.is_some() => Self::recognize(
                    sample,
                    size,
                    &Stated { record_length: Some(CARD as u16), ..*stated },
                ),
                None => Err("EBCDIC, with nothing to show where its records end: give --lrecl if \
                             they have one length, or else transfer it with its RDWs"
                    .into()),
            },
        }
    }
}

impl fmt::Display for Framing {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Fixed(length) => write!(f, "fixed records of {length} bytes"),
            Self::Variable => f.write_str("variable records"),
            Self::Blocked => f.write_str("blocks of variable records"),
            Self::Lines => f.write_str("lines"),
        }
    }
}

/// No text begins as a record descriptor word does: with a small length and two zeros.
pub fn has_descriptors(sample: &[u8]) -> bool {
    descriptor(sample).is_some_and(|length| match sample.get(length..) {
        Some(rest) if rest.len() >= DESCRIPTOR_LENGTH => descriptor(rest).is_some(),
        Some(_) => true,
        None => false,
    })
}

/// The length that a descriptor word at the start of `bytes` gives.
pub fn descriptor(bytes: &[u8]) -> Option<usize> {
    let &[high @ ..0x80, low, 0, 0, ..] = bytes else { return None };
    Some(usize::from(u16::from_be_bytes([high, low]))).filter(|&length| length >= DESCRIPTOR_LENGTH)
}

fn is_blocked(sample: &[u8]) -> bool {
    let first = descriptor(sample).and_then(|length| sample.get(DESCRIPTOR_LENGTH..length));
    first.is_some_and(|data| descriptor(data).is_some_and(|length| length <= data.len()))
}

/// Later records may hold any byte, so only a line end within the first is a sign.
fn has_line_ends(sample: &[u8], size: u64) -> bool {
    let end = sample.iter().position(|byte| LINE_ENDS.contains(byte));
    end.is_some_and(|end| {
        padded_length(&sample[..=end], size).is_none_or(|length| end <= length + 1)
    })
}

/// The length of fixed records, from the places where text follows padding. A record begins at
/// such a place, or a byte before it if it has a blank for carriage control.
fn padded_length(sample: &[u8], size: u64) -> Option<usize> {
    let text = sample.iter().position(|&byte| byte != BLANK)?;
    let follows_blanks = |at: usize, blanks: usize| {
        sample[..at].ends_with(&[BLANK; SURE_PADDING][..blanks]) && sample.get(at) != Some(&BLANK)
    };
    let first = (SHORTEST_GUESS.max(text + 2)..=sample.len()).find(|&at| follows_blanks(at, 2))?;
    let later: Vec<_> =
        (first..sample.len()).filter(|&at| follows_blanks(at, SURE_PADDING)).collect();
    // Blank records may lie before the first place, which is then some multiple of the length.
    let shortened = |length: usize| {
        later.iter().flat_map(|&at| [at, at - 1]).fold(length, |length, at| {
            Some(common_divisor(length, at)).filter(|&own| own >= SHORTEST_GUESS).unwrap_or(length)
        })
    };
    [first - 1, first].map(shortened).into_iter().max_by_key(|&length| {
        let explained = later.iter().filter(|&&at| at % length <= 1).count();
        (explained, size.is_multiple_of(length as u64))
    })
}

fn common_divisor(left: usize, right: usize) -> usize {
    if right == 0 { left } else { common_divisor(right, left % right) }
}
