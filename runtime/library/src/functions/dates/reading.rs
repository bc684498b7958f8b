//! Matching a string against a date format.

use jiff::civil::{Date, DateTime, Time};
use m204_values::bytes;
use m204_values::ebcdic::{BLANK, CodePage, ZERO};

use super::century::Window;
use super::format::{Format, PARTS, Part, Style, Token, names};
use super::from_day_of_year;
use super::plain::WIDTH;

/// Bounds the backtracking in a format with many asterisks, which is otherwise exponential.
const MAX_STEPS: u32 = 20_000;

/// The value of each [`Part`] at the start of 1900, which stands for the parts that a format lacks.
const DEFAULTS: [i16; PARTS] = [1900, 1, 1, 0, 0, 0, 0, 0, 0, 0];

/// A strict match takes each field only as the format would write it. A loose one takes names
/// in any case, and leading zeros and blanks for each other.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Matching {
    Strict,
    Loose,
}

struct Reader<'a> {
    format: &'a Format,
    window: &'a Window<'a>,
    is_loose: bool,
    values: [i16; PARTS],
    steps: u32,
}

impl Format {
    #[inline]
    pub fn read(&self, text: &[u8], window: &Window<'_>, matching: Matching) -> Option<DateTime> {
        if let Some(plain) = self.plain.as_ref().filter(|_| text.len() <= WIDTH) {
            let mut padded = [0; WIDTH];
            bytes::copy(text, &mut padded[..text.len()]);
            if let Some(moment) = plain.read(&padded, text.len(), |digits| window.year(digits)) {
                return Some(moment);
            }
        }
        let is_loose = matching == Matching::Loose;
        Reader { format: self, window, is_loose, values: DEFAULTS, steps: 0 }
            .read(&self.tokens, text)
    }
}

impl Reader<'_> {
    fn read(&mut self, mut tokens: &[Token], mut text: &[u8]) -> Option<DateTime> {
        loop {
            self.steps += 1;
            if self.steps > MAX_STEPS {
                return None;
            }
            match tokens.split_off_first() {
                None => return if text.is_empty() { self.moment() } else { None },
                Some(&Token::Literal(byte)) => text = text.strip_prefix(&[byte])?,
                Some(Token::AnyCharacter) => text = text.get(1..)?,
                Some(&Token::Field(part, Style::Digits(width))) => {
                    text = self.field(part, Style::Digits(width), width, text)?
                }
                Some(&Token::Field(part, Style::ShortYear)) => {
                    text = self.field(part, Style::ShortYear, 2, text)?
                }
                Some(&token) => return self.try_widths(token, tokens, text),
            }
        }
    }

    /// Tries each width that `token` can have, until the rest gives a real date.
    #[inline(never)]
    fn try_widths(&mut self, token: Token, tokens: &[Token], text: &[u8]) -> Option<DateTime> {
        let Token::Field(part, style) = token else {
            return (0..=text.len()).find_map(|at| self.read(tokens, &text[at..]));
        };
        widths(style).rev().find_map(|width| {
            let rest = self.field(part, style, width, text)?;
            self.read(tokens, rest)
        })
    }

    /// Takes the value of a field that begins `text`, and returns what follows it.
    #[inline(always)]
    fn field<'t>(
        &mut self,
        part: Part,
        style: Style,
        width: u8,
        text: &'t [u8],
    ) -> Option<&'t [u8]> {
        let (field, rest) = text.split_at_checked(width.into())?;
        let is_padded = |least: u8| width > least && field[0] == ZERO && !self.is_loose;
        self.values[part as usize] = match (style, field) {
            (Style::Digits(_), [BLANK, digit])
                if self.is_loose && !matches!(part, Part::Minute | Part::Second) =>
            {
                digits(&[*digit])?
            }
            (Style::Blanked, [BLANK, digit]) => digits(&[*digit])?,
            (Style::Blanked | Style::Unpadded, _) if is_padded(1) => return None,
            (Style::Digits(_) | Style::Blanked | Style::Unpadded, _) => digits(field)?,
            (Style::ShortYear, _) => self.window.year(digits(field)?),
            (Style::Since1900(least), _) if is_padded(least) => return None,
            (Style::Since1900(_), _) => 1900 + digits(field)?,
            (Style::Name { is_short, is_upper }, _) => {
                1 + self.word(field, names(part, is_short), is_upper)?
            }
            (Style::Fraction(places), _) => digits(field)? * 10_i16.pow(3 - u32::from(places)),
            (Style::Meridiem, _) => self.word(field, ["AM", "PM"].into_iter(), true)?,
        };
        Some(rest)
    }

    /// The index of `field` among `words`. Letters are the same bytes in every code page.
    fn word(
        &self,
        field: &[u8],
        mut words: impl Iterator<Item = &'static str>,
        is_upper: bool,
    ) -> Option<i16> {
        let is_letter = |(&byte, letter): (&u8, u8)| {
            let (found, letter) = (CodePage::default().decode_byte(byte), char::from(letter));
            match (self.is_loose, is_upper) {
                (true, _) => found.eq_ignore_ascii_case(&letter),
                (_, true) => found == letter.to_ascii_uppercase(),
                _ => found == letter,
            }
        };
        let is_field =
            |word: &str| word.len() == field.len() && field.iter().zip(word.bytes()).all(is_letter);
        words.position(is_field).map(|index| index as i16)
    }

    /// The date and time that were read, if they are real and their parts agree.
    #[inline]
    fn moment(&self) -> Option<DateTime> {
        let (format, value) = (self.format, |part: Part| self.values[part as usize]);
        let (year, small) =
            (Some(value(Part::Year)).filter(|&year| year > 0)?, |part| value(part) as i8);
        let date = if format.has(Part::DayOfYear) {
            from_day_of_year(year, value(Part::DayOfYear))?
        } else {
            Date::new(year, small(Part::Month), small(Part::Day)).ok()?
        };
        let hour = if format.has(Part::Afternoon) {
            small(Part::Hour) % 12 + 12 * small(Part::Afternoon)
        } else {
            small(Part::Hour)
        };
        let nanoseconds = i32::from(value(Part::Millisecond)) * 1_000_000;
        let time = Time::new(hour, small(Part::Minute), small(Part::Second), nanoseconds);
        let moment = date.to_datetime(time.ok()?);
        let may_disagree =
            [Part::DayOfYear, Part::Weekday, Part::Afternoon].map(|part| format.has(part));
        let agrees = |part| !format.has(part) || value(part) == format.value(part, moment);
        let is_real = !may_disagree.contains(&true)
            || [Part::Month, Part::Day, Part::Weekday, Part::Hour].into_iter().all(agrees);
        is_real.then_some(moment)
    }
}

fn widths(style: Style) -> std::ops::RangeInclusive<u8> {
    match style {
        Style::Digits(width) | Style::Fraction(width) => width..=width,
        Style::Blanked | Style::ShortYear | Style::Meridiem => 2..=2,
        Style::Unpadded => 1..=2,
        Style::Since1900(least) => least..=3,
        Style::Name { is_short: true, .. } => 3..=3,
        Style::Name { .. } => "May".len() as u8..="September".len() as u8,
    }
}

/// The value of at most four digits.
#[inline]
pub(super) fn digits(text: &[u8]) -> Option<i16> {
    text.iter().try_fold(0, |sum, byte| {
        let digit = byte.wrapping_sub(ZERO);
        (digit < 10).then(|| sum * 10 + i16::from(digit))
    })
}
