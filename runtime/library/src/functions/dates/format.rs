//! Date formats, and the writing of dates in them.
//!
//! The classic functions know a few tokens and take any other character literally. The $Sir_
//! functions and the methods know many more, and reserve all letters for them.

use std::cell::RefCell;
use std::ops::Range;

use jiff::civil::DateTime;
use m204_values::ebcdic::{BLANK, CodePage, ZERO, literal};
use m204_values::text::Text;

use super::plain::PlainFormat;
use crate::memo::Memo;

pub(super) const MONTHS: &[&str] = &[
    "January",
    "February",
    "March",
    "April",
    "May",
    "June",
    "July",
    "August",
    "September",
    "October",
    "November",
    "December",
];
pub(super) const WEEKDAYS: &[&str] =
    &["Sunday", "Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday"];

const MAX_CLASSIC_LENGTH: usize = 32;
const MAX_SIRIUS_LENGTH: usize = 100;

/// The part of a date or time that a token stands for. A format has each part at most once.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Part {
    Year,
    Month,
    Day,
    DayOfYear,
    Weekday,
    Hour,
    Minute,
    Second,
    Millisecond,
    Afternoon,
}

pub(super) const PARTS: usize = Part::Afternoon as usize + 1;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Style {
    /// This many digits, with leading zeros.
    Digits(u8),
    /// Two places, with a leading blank.
    Blanked,
    /// One digit or two.
    Unpadded,
    ShortYear,
    /// The year minus 1900, in at least this many digits.
    Since1900(u8),
    Name {
        is_short: bool,
        is_upper: bool,
    },
    /// This many decimals of a second.
    Fraction(u8),
    Meridiem,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Token {
    Field(Part, Style),
    Literal(u8),
    AnyCharacter,
    AnyRun,
}

const fn name(part: Part, is_short: bool, is_upper: bool) -> Token {
    Token::Field(part, Style::Name { is_short, is_upper })
}

// In both lists, a token comes before any other that is a prefix of it.
const CLASSIC_TOKENS: &[(&str, Token)] = &[
    ("YYYY", Token::Field(Part::Year, Style::Digits(4))),
    ("CYY", Token::Field(Part::Year, Style::Since1900(3))),
    ("YY", Token::Field(Part::Year, Style::ShortYear)),
    ("MONTH", name(Part::Month, false, true)),
    ("MON", name(Part::Month, true, true)),
    ("MM", Token::Field(Part::Month, Style::Digits(2))),
    ("DDD", Token::Field(Part::DayOfYear, Style::Digits(3))),
    ("DD", Token::Field(Part::Day, Style::Digits(2))),
];
const SIRIUS_TOKENS: &[(&str, Token)] = &[
    ("ZYY", Token::Field(Part::Year, Style::Since1900(2))),
    ("Month", name(Part::Month, false, false)),
    ("Mon", name(Part::Month, true, false)),
    ("BM", Token::Field(Part::Month, Style::Blanked)),
    ("BD", Token::Field(Part::Day, Style::Blanked)),
    ("DAY", Token::Field(Part::Day, Style::Unpadded)),
    ("WKDAY", name(Part::Weekday, false, true)),
    ("Wkday", name(Part::Weekday, false, false)),
    ("WKD", name(Part::Weekday, true, true)),
    ("Wkd", name(Part::Weekday, true, false)),
    ("HH", Token::Field(Part::Hour, Style::Digits(2))),
    ("BH", Token::Field(Part::Hour, Style::Blanked)),
    ("MI", Token::Field(Part::Minute, Style::Digits(2))),
    ("SS", Token::Field(Part::Second, Style::Digits(2))),
    ("XXX", Token::Field(Part::Millisecond, Style::Fraction(3))),
    ("XX", Token::Field(Part::Millisecond, Style::Fraction(2))),
    ("X", Token::Field(Part::Millisecond, Style::Fraction(1))),
    ("AM", Token::Field(Part::Afternoon, Style::Meridiem)),
    ("PM", Token::Field(Part::Afternoon, Style::Meridiem)),
    ("I", Token::AnyCharacter),
    ("*", Token::AnyRun),
];

/// The tokens that a format may have.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Dialect {
    /// That of the classic functions. A format must specify a whole date.
    Classic,
    /// The same, with YY for CYY.
    ClassicWithoutCentury,
    /// That of the $Sir_ functions. A double quote makes the next character a literal.
    Sirius,
}

pub(super) struct Format {
    pub tokens: Vec<Token>,
    /// A bit for each [`Part`] that it has.
    parts: u16,
    pub plain: Option<PlainFormat>,
    /// The years that can be written in it.
    years: Range<i16>,
}

thread_local! {
    static FORMATS: RefCell<Memo<(Dialect, CodePage), Option<Format>>> = const { RefCell::new(Memo::new()) };
}

impl Dialect {
    /// Does `work`, which needs no other format, with the one that `text` spells; `None` if it spells none.
    #[inline]
    pub fn with_format<T>(
        self,
        text: &[u8],
        code_page: CodePage,
        work: impl FnOnce(&Format) -> T,
    ) -> Option<T> {
        FORMATS.with_borrow_mut(|formats| {
            formats.get((self, code_page), text, || self.parse(text, code_page)).as_ref().map(work)
        })
    }

    pub fn parse(self, mut text: &[u8], code_page: CodePage) -> Option<Format> {
        let longest = if self == Self::Sirius { MAX_SIRIUS_LENGTH } else { MAX_CLASSIC_LENGTH };
        if text.len() > longest {
            return None;
        }
        let mut format = Format { tokens: Vec::new(), parts: 0, plain: None, years: 1..i16::MAX };
        while !text.is_empty() {
            let (token, length) = self.token(text, code_page)?;
            if let Token::Field(part, _) = token {
                if format.has(part) {
                    return None;
                }
                format.parts |= 1 << part as u8;
            }
            match token {
                Token::Field(_, Style::Since1900(_)) => {
                    format.years = 1900..format.years.end.min(2900)
                }
                Token::AnyCharacter | Token::AnyRun => format.years.end = 0,
                _ => {}
            }
            format.tokens.push(token);
            text = &text[length..];
        }
        format.plain = PlainFormat::new(&format.tokens);
        let has = |part| format.has(part);
        let is_valid = match self {
            Self::Sirius => format.parts != 0 && (has(Part::Hour) || !has(Part::Afternoon)),
            _ => has(Part::Year) && (has(Part::DayOfYear) || has(Part::Month) && has(Part::Day)),
        };
        is_valid.then_some(format)
    }

    /// The token that begins `text`, and its length.
    fn token(self, text: &[u8], code_page: CodePage) -> Option<(Token, usize)> {
        let characters = || text.iter().map(|&byte| code_page.decode_byte(byte));
        let others = if self == Self::Sirius { SIRIUS_TOKENS } else { &[] };
        let mut tokens = CLASSIC_TOKENS.iter().chain(others);
        let known =
            tokens.find(|(spelling, _)| characters().take(spelling.len()).eq(spelling.chars()));
        match (self, known, characters().next()?) {
            (Self::ClassicWithoutCentury, Some((spelling @ "CYY", _)), _) => {
                Some((Token::Field(Part::Year, Style::ShortYear), spelling.len()))
            }
            (_, Some(&(spelling, token)), _) => Some((token, spelling.len())),
            (Self::Sirius, _, '"') => Some((Token::Literal(*text.get(1)?), 2)),
            (Self::Sirius, _, first) if first.is_alphabetic() => None,
            _ => Some((Token::Literal(text[0]), 1)),
        }
    }
}

impl Format {
    #[inline]
    pub fn has(&self, part: Part) -> bool {
        self.parts >> part as u8 & 1 != 0
    }

    /// Sets `out`, unless the year does not fit or the format is only for reading.
    #[inline]
    pub fn write(&self, moment: DateTime, out: &mut Text) -> Option<()> {
        self.years.contains(&moment.year()).then(|| match &self.plain {
            Some(plain) => plain.write(moment, out),
            None => self.write_tokens(moment, out),
        })
    }

    /// Like [`Self::write`], for the result of a function.
    pub fn append(&self, moment: DateTime, out: &mut Vec<u8>) -> Option<()> {
        let mut text = Text::new();
        self.write(moment, &mut text).map(|()| out.extend_from_slice(&text))
    }

    fn write_tokens(&self, moment: DateTime, out: &mut Text) {
        out.clear();
        for &token in &self.tokens {
            match token {
                Token::Field(part, style) => {
                    write_field(part, style, self.value(part, moment), out)
                }
                Token::Literal(byte) => out.push(byte),
                Token::AnyCharacter | Token::AnyRun => {}
            }
        }
    }

    #[inline]
    pub fn value(&self, part: Part, moment: DateTime) -> i16 {
        match part {
            Part::Year => moment.year(),
            Part::Month => moment.month().into(),
            Part::Day => moment.day().into(),
            Part::DayOfYear => moment.day_of_year(),
            Part::Weekday => moment.weekday().to_sunday_one_offset().into(),
            Part::Hour if self.has(Part::Afternoon) => ((moment.hour() + 11) % 12 + 1).into(),
            Part::Hour => moment.hour().into(),
            Part::Minute => moment.minute().into(),
            Part::Second => moment.second().into(),
            Part::Millisecond => moment.millisecond(),
            Part::Afternoon => (moment.hour() >= 12).into(),
        }
    }
}

pub(super) fn names(part: Part, is_short: bool) -> impl Iterator<Item = &'static str> {
    let names = if part == Part::Month { MONTHS } else { WEEKDAYS };
    names.iter().map(move |&name| if is_short { &name[..3] } else { name })
}

#[inline]
fn write_field(part: Part, style: Style, value: i16, out: &mut Text) {
    match style {
        Style::Digits(width) => write_digits(value, width, out),
        Style::Blanked if value < 10 => out.append(&[BLANK, ZERO + value as u8]),
        Style::Blanked | Style::Unpadded => write_digits(value, 1 + u8::from(value >= 10), out),
        Style::ShortYear => write_digits(value, 2, out),
        Style::Since1900(least) => {
            write_digits(value - 1900, if value < 2000 { least } else { 3 }, out)
        }
        Style::Name { is_short, is_upper } => {
            letters(names(part, is_short).nth(value as usize - 1).unwrap_or_default(), is_upper)
                .for_each(|byte| out.push(byte))
        }
        Style::Fraction(places) => {
            write_digits(value / 10_i16.pow(3 - u32::from(places)), places, out)
        }
        Style::Meridiem => {
            letters(if value == 0 { "AM" } else { "PM" }, true).for_each(|byte| out.push(byte))
        }
    }
}

/// Appends the last `width` digits of a number of at most four.
#[inline]
fn write_digits(value: i16, width: u8, out: &mut Text) {
    let digits = [1000, 100, 10, 1].map(|unit| ZERO + (value as u16 / unit % 10) as u8);
    out.append(&digits[4 - usize::from(width)..]);
}

/// The bytes of a name, which are the same in every code page.
pub(super) fn letters(name: &str, is_upper: bool) -> impl Iterator<Item = u8> {
    name.bytes()
        .map(move |ascii| literal(&[if is_upper { ascii.to_ascii_uppercase() } else { ascii }])[0])
}
