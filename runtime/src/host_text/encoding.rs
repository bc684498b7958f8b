//! Recognising how a file's characters are encoded.

use std::str::FromStr;

use encoding_rs::{UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use super::framing::{LINE_ENDS, has_descriptors};
use crate::ebcdic::{BLANK, CodePage};

const UTF_32: &str = "in UTF-32; convert it to UTF-8";

/// How files begin that hold text in a way that is not read, and what to do about each.
const PACKAGINGS: [(&[u8], &str); 5] = [
    (b"\x1F\x8B", "compressed with gzip; pipe it through zcat"),
    (b"\x28\xB5\x2F\xFD", "compressed with zstd; pipe it through zstdcat"),
    (b"%PDF-", "a PDF document"),
    (b"\xFF\xFE\0\0", UTF_32),
    (b"\0\0\xFE\xFF", UTF_32),
];
/// INMR01 in EBCDIC, after the length and flags of a first segment.
const TRANSMITTED: &[u8] = b"\xC9\xD5\xD4\xD9\xF0\xF1";

/// The encoding of a host file. It is parsed from a name such as `utf-16le`, `windows-1252`,
/// `ebcdic` or `037`.
#[derive(Clone, Copy, Debug)]
pub enum Encoding {
    /// Unicode, or a code page that extends ASCII.
    #[doc(hidden)]
    Host(&'static encoding_rs::Encoding),
    /// `None` for the region's code page.
    Ebcdic(Option<CodePage>),
}

impl FromStr for Encoding {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let label = text.to_ascii_lowercase();
        let number =
            label.trim_start_matches("ibm").trim_start_matches("cp").trim_start_matches('-');
        match number.parse() {
            Ok(page) => Ok(Self::Ebcdic(Some(page))),
            Err(_) if label == "ebcdic" => Ok(Self::Ebcdic(None)),
            Err(_) => encoding_rs::Encoding::for_label_no_replacement(label.as_bytes())
                .map(Self::Host)
                .ok_or(
                    "the encodings are utf-8, utf-16le, utf-16be, windows-1252 and others that web \
                     browsers know; ebcdic; and 1047, 037, 273, 285, 500 and 1140",
                ),
        }
    }
}

/// What the beginning of a file shows of its encoding.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Appearance {
    /// UTF-16, or UTF-8 with a byte-order mark.
    Unicode(&'static encoding_rs::Encoding),
    /// UTF-8 or a code page, which a [`Utf8Census`] tells apart.
    ExtendedAscii,
    Ebcdic,
    Binary,
}

impl Appearance {
    pub fn of(sample: &[u8]) -> Self {
        match encoding_rs::Encoding::for_bom(sample) {
            Some((marked, _)) => Self::Unicode(marked),
            None if has_descriptors(sample) => Self::Ebcdic,
            None => match unmarked_utf16(sample) {
                Some(utf16) => Self::Unicode(utf16),
                None if resembles_ebcdic(sample) => Self::Ebcdic,
                None if is_binary(sample) => Self::Binary,
                None => Self::ExtendedAscii,
            },
        }
    }
}

/// What a file is, and what to do about it, if its text must first be got out of it.
pub fn packaging(sample: &[u8]) -> Option<&'static str> {
    if sample.get(2..).is_some_and(|rest| rest.starts_with(TRANSMITTED)) {
        return Some("the output of TSO TRANSMIT; RECEIVE it, and transfer what it holds");
    }
    let signed = PACKAGINGS.iter().find(|(magic, _)| sample.starts_with(magic));
    signed.map(|&(_, what)| what).or_else(|| is_unmarked_utf32(sample).then_some(UTF_32))
}

fn is_unmarked_utf32(sample: &[u8]) -> bool {
    let units = sample.as_chunks::<4>().0;
    // Empty records have descriptor words like these, but with the length 4.
    let all_are_text = |read: fn([u8; 4]) -> u32| {
        units.iter().take(16).all(|&unit| (u32::from(b'\t')..0x100).contains(&read(unit)))
    };
    !units.is_empty() && (all_are_text(u32::from_le_bytes) || all_are_text(u32::from_be_bytes))
}

/// Text that a region can hold is nearly all Latin-1, so in UTF-16 every other byte is zero.
fn unmarked_utf16(sample: &[u8]) -> Option<&'static encoding_rs::Encoding> {
    let units = sample.as_chunks::<2>().0;
    let is_high_byte = |at: usize| {
        2 * units.iter().filter(|unit| unit[at] == 0 && unit[1 - at] >= b'\t').count() > units.len()
    };
    [UTF_16BE, UTF_16LE]
        .into_iter()
        .enumerate()
        .find(|&(at, _)| is_high_byte(at))
        .map(|found| found.1)
}

/// EBCDIC has its letters and digits above ASCII, and its blank where ASCII has `@`.
fn resembles_ebcdic(sample: &[u8]) -> bool {
    let count = |is_meant: fn(u8) -> bool| sample.iter().filter(|&&byte| is_meant(byte)).count();
    let breaks = count(|byte| byte == BLANK || LINE_ENDS.contains(&byte));
    let host_breaks = count(|byte| matches!(byte, b' ' | b'\n'));
    // In ASCII these are common letters, and in EBCDIC rare signs.
    let host_letters = count(|byte| matches!(byte, b'A'..=b'I' | b'b'..=b'i' | b'0'..=b'9'));
    let letters = count(|byte| byte >= 0x80);
    breaks >= host_breaks
        && letters + breaks > 2 * (host_letters + host_breaks)
        && letters + breaks > 0
}

/// A value may hold any character, but the first line of a text does not.
fn is_binary(sample: &[u8]) -> bool {
    let first_line = sample.iter().take_while(|byte| !matches!(byte, b'\n' | b'\r'));
    first_line.copied().any(|byte| matches!(byte, 0..=8 | 0x0E..=0x19))
}

/// Tells UTF-8 from Windows-1252. It needs the whole file, whose only accented letter may be on
/// the last line.
#[derive(Default)]
pub struct Utf8Census {
    lines_passed: u64,
    first_utf8_line: Option<u64>,
    first_other_line: Option<u64>,
}

impl Utf8Census {
    /// Takes the next part of the file, which ends with a whole character. An error is the number
    /// of a line that is not UTF-8 although another is, and the complaint about it.
    pub fn take(&mut self, part: &[u8]) -> Result<(), (u64, String)> {
        if !part.is_ascii() {
            for (line, number) in part.split(|&byte| byte == b'\n').zip(self.lines_passed + 1..) {
                match str::from_utf8(line) {
                    Ok(text) if text.is_ascii() => {}
                    Ok(_) => _ = self.first_utf8_line.get_or_insert(number),
                    Err(_) => _ = self.first_other_line.get_or_insert(number),
                }
            }
        }
        self.lines_passed += memchr::memchr_iter(b'\n', part).count() as u64;
        let (Some(utf8), Some(other)) = (self.first_utf8_line, self.first_other_line) else {
            return Ok(());
        };
        let complaint = format!(
            "this line is not UTF-8, though line {utf8} is; if the file has one encoding \
             throughout, name it with --encoding"
        );
        Err((other, complaint))
    }

    pub fn encoding(&self) -> &'static encoding_rs::Encoding {
        if self.first_other_line.is_some() { WINDOWS_1252 } else { UTF_8 }
    }
}
