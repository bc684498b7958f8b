//! EBCDIC code pages. Text is EBCDIC from the moment it is read until it is printed.

mod tables;

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

// These bytes mean the same in every supported code page.
pub const BLANK: u8 = 0x40;
pub const POINT: u8 = 0x4B;
pub const PLUS: u8 = 0x4E;
pub const ASTERISK: u8 = 0x5C;
pub const MINUS: u8 = 0x60;
pub const QUESTION_MARK: u8 = 0x6F;
pub const COLON: u8 = 0x7A;
pub const EQUALS: u8 = 0x7E;
pub const LOWER_E: u8 = 0x85;
pub const UPPER_A: u8 = 0xC1;
pub const UPPER_E: u8 = 0xC5;
pub const UPPER_F: u8 = 0xC6;
pub const ZERO: u8 = 0xF0;
pub const NINE: u8 = 0xF9;

// Model 204 knows these by their bytes, which some code pages show as other characters.
pub(crate) const EXCLAMATION_MARK: u8 = 0x5A;
pub(crate) const DOLLAR_SIGN: u8 = 0x5B;
pub(crate) const AT_SIGN: u8 = 0x7C;

/// The EBCDIC code page of a region.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[non_exhaustive]
pub enum CodePage {
    /// Latin-1 for open systems.
    #[default]
    Ibm1047,
    /// The United States and Canada.
    Ibm037,
    /// Germany and Austria.
    Ibm273,
    /// The United Kingdom.
    Ibm285,
    /// International.
    Ibm500,
    /// 037 with the euro sign.
    Ibm1140,
}

struct Table {
    to_unicode: [u16; 256],
    /// The byte for each Latin-1 character that the page has; zero for the others.
    from_latin1: [u8; 256],
    /// 0xFF for a character that is not ASCII.
    to_ascii: [u8; 256],
}

impl Table {
    const fn new(to_unicode: [u16; 256]) -> Self {
        let mut from_latin1 = [0; 256];
        let mut byte = 0;
        while byte < 256 {
            if to_unicode[byte] < 256 {
                from_latin1[to_unicode[byte] as usize] = byte as u8;
            }
            byte += 1;
        }
        let (mut to_ascii, mut ascii) = ([0xFF; 256], 0);
        while ascii < 128 {
            assert!(
                to_unicode[from_latin1[ascii] as usize] == ascii as u16,
                "a page has all ASCII"
            );
            to_ascii[from_latin1[ascii] as usize] = ascii as u8;
            ascii += 1;
        }
        Self { to_unicode, from_latin1, to_ascii }
    }
}

/// In the order of [`CodePage::ALL`].
static TABLES: [Table; 6] = [
    Table::new(tables::IBM1047),
    Table::new(tables::IBM037),
    Table::new(tables::IBM273),
    Table::new(tables::IBM285),
    Table::new(tables::IBM500),
    Table::new(tables::IBM1140),
];

impl CodePage {
    const ALL: [Self; 6] =
        [Self::Ibm1047, Self::Ibm037, Self::Ibm273, Self::Ibm285, Self::Ibm500, Self::Ibm1140];

    /// IBM's number for the code page.
    pub fn number(self) -> u16 {
        [1047, 37, 273, 285, 500, 1140][self as usize]
    }

    /// The character that `byte` stands for.
    #[inline]
    pub fn decode_byte(self, byte: u8) -> char {
        let code_point = TABLES[self as usize].to_unicode[usize::from(byte)];
        char::from_u32(code_point.into()).unwrap_or(char::REPLACEMENT_CHARACTER)
    }

    /// The text that `bytes` stand for.
    pub fn decode(self, bytes: &[u8]) -> String {
        let mut text = String::new();
        self.decode_into(bytes, &mut text);
        text
    }

    /// Like [`Self::decode`], but replaces `text`, whose buffer it uses.
    #[doc(hidden)]
    pub fn decode_into(self, bytes: &[u8], text: &mut String) {
        // No UTF-8 has the byte 0xFF, so the conversion fails unless all is ASCII.
        let (table, mut ascii) =
            (&TABLES[self as usize].to_ascii, std::mem::take(text).into_bytes());
        ascii.clear();
        ascii.extend(bytes.iter().map(|&byte| table[usize::from(byte)]));
        *text = String::from_utf8(ascii)
            .unwrap_or_else(|_| bytes.iter().map(|&byte| self.decode_byte(byte)).collect());
    }

    /// The bytes of `text`, or the first character that the code page lacks.
    pub fn encode(self, text: &str) -> Result<Vec<u8>, char> {
        let mut bytes = Vec::with_capacity(text.len());
        self.encode_onto(text, &mut bytes).map(|()| bytes)
    }

    /// Like [`Self::encode`], but appends to `bytes`.
    #[doc(hidden)]
    #[inline]
    pub fn encode_onto(self, text: &str, bytes: &mut Vec<u8>) -> Result<(), char> {
        if text.is_ascii() {
            let table = &TABLES[self as usize].from_latin1;
            bytes.extend(text.bytes().map(|ascii| table[usize::from(ascii)]));
            return Ok(());
        }
        for character in text.chars() {
            bytes.push(self.encode_char(character).ok_or(character)?);
        }
        Ok(())
    }

    /// Encodes text of our own, such as a message. A character that the code page lacks becomes `?`.
    #[doc(hidden)]
    pub fn encode_lossy(self, text: &str) -> Vec<u8> {
        let mut bytes = Vec::new();
        self.encode_lossy_onto(text, &mut bytes);
        bytes
    }

    /// Like [`Self::encode_lossy`], but appends to `bytes`.
    #[doc(hidden)]
    pub fn encode_lossy_onto(self, text: &str, bytes: &mut Vec<u8>) {
        if !text.is_ascii() || self.encode_onto(text, bytes).is_err() {
            bytes.extend(text.chars().map(|each| self.encode_char(each).unwrap_or(QUESTION_MARK)));
        }
    }

    fn encode_char(self, character: char) -> Option<u8> {
        let latin1 = TABLES[self as usize].from_latin1.get(character as usize).copied();
        latin1.into_iter().chain(0..=u8::MAX).find(|&byte| self.decode_byte(byte) == character)
    }
}

impl fmt::Display for CodePage {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:03}", self.number())
    }
}

impl FromStr for CodePage {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        Self::ALL.into_iter().find(|page| text.parse() == Ok(page.number())).ok_or_else(|| {
            let known = Self::ALL.map(|page| page.to_string()).join(", ");
            format!("the code pages are {known}")
        })
    }
}

/// The bytes of a constant. It may have only letters, digits and signs that all code pages agree on.
pub const fn literal<const N: usize>(ascii: &[u8; N]) -> [u8; N] {
    let (mut bytes, mut at) = ([0; N], 0);
    while at < N {
        bytes[at] = TABLES[0].from_latin1[ascii[at] as usize];
        at += 1;
    }
    bytes
}

/// The character that `written` stands for in SOUL's syntax: `£` is `$` in code page 285, and `§` is `@` in
/// 273.
#[inline]
pub fn syntax_character(written: char, code_page: CodePage) -> char {
    match written {
        _ if written.is_ascii() => written,
        _ if written == code_page.decode_byte(DOLLAR_SIGN) => '$',
        _ if written == code_page.decode_byte(AT_SIGN) => '@',
        _ => written,
    }
}

/// Whether `written` is `!`, or what the code page shows in its place: `Ü` in 273, and `]` in 500.
pub fn is_exclamation_mark(written: char, code_page: CodePage) -> bool {
    written == '!' || written == code_page.decode_byte(EXCLAMATION_MARK)
}

/// `bytes` without the run of `pad` that begins them.
#[inline]
pub fn trim_start(bytes: &[u8], pad: u8) -> &[u8] {
    &bytes[bytes.iter().position(|&byte| byte != pad).unwrap_or(bytes.len())..]
}

/// `bytes` without the run of `pad` that ends them.
#[inline]
pub fn trim_end(bytes: &[u8], pad: u8) -> &[u8] {
    &bytes[..bytes.iter().rposition(|&byte| byte != pad).map_or(0, |last| last + 1)]
}

/// `bytes` without the blanks at either end.
#[inline]
pub fn trim_blanks(bytes: &[u8]) -> &[u8] {
    trim_end(trim_start(bytes, BLANK), BLANK)
}

/// The upper case of `character`, unless that is outside Latin-1 or is two letters, as for `ß`.
#[inline]
pub fn upper_case(character: char) -> char {
    if character.is_ascii() {
        return character.to_ascii_uppercase();
    }
    let mut capitals = character.to_uppercase();
    let single =
        capitals.next().filter(|&capital| capitals.next().is_none() && u32::from(capital) <= 0xFF);
    single.unwrap_or(character)
}
