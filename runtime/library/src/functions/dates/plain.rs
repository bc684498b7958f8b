//! The quick way with the commonest formats, which have only separators and digits in fixed places.

use jiff::civil::{Date, DateTime, Time};
use m204_values::ebcdic::ZERO;
use m204_values::text::Text;

use super::format::{PARTS, Part, Style, Token};
use super::from_day_of_year;

/// How many bytes of a date are looked at, all at once. Those after its end do not matter.
pub(super) const WIDTH: usize = 32;

/// Where the digits lie in a format that specifies a whole date.
pub(super) struct PlainFormat {
    length: u8,
    /// The text with zeros for all digits.
    template: [u8; WIDTH],
    /// By how much each byte of a date may exceed that of the template.
    slack: [u8; WIDTH],
    /// The offset of the year's last two digits.
    year: u8,
    century: Century,
    day: Day,
    /// The offsets of the hour, the minute and the second.
    time: [Option<u8>; 3],
}

/// What stands before the last two digits of the year.
#[derive(Clone, Copy)]
enum Century {
    Nothing,
    Digits,
    Since1900,
}

#[derive(Clone, Copy)]
enum Day {
    OfMonth { month: u8, day: u8 },
    OfYear(u8),
}

impl PlainFormat {
    pub fn new(tokens: &[Token]) -> Option<Self> {
        let (mut template, mut slack, mut length) = ([0; WIDTH], [u8::MAX; WIDTH], 0);
        let (mut offsets, mut century) = ([None; PARTS], Century::Nothing);
        for &token in tokens {
            let (width, least, most) = match token {
                Token::Literal(byte) => (1, byte, 0),
                Token::Field(_, Style::Digits(width) | Style::Since1900(width @ 3)) => {
                    (width, ZERO, 9)
                }
                Token::Field(_, Style::ShortYear) => (2, ZERO, 9),
                _ => return None,
            };
            let bytes = length.into()..(length + width).into();
            template.get_mut(bytes.clone())?.fill(least);
            slack[bytes].fill(most);
            length += width;
            if let Token::Field(part, _) = token {
                offsets[part as usize] = Some(length - 2);
            }
            if let Token::Field(Part::Year, _) = token {
                century =
                    [Century::Nothing, Century::Since1900, Century::Digits][usize::from(width) - 2];
            }
        }
        let at = |part: Part| offsets[part as usize];
        let day = match [Part::Month, Part::Day, Part::DayOfYear].map(at) {
            [Some(month), Some(day), None] => Day::OfMonth { month, day },
            [None, None, Some(day)] => Day::OfYear(day),
            _ => return None,
        };
        let time = [Part::Hour, Part::Minute, Part::Second].map(at);
        Some(Self { length, template, slack, year: at(Part::Year)?, century, day, time })
    }

    /// The date in the first `length` bytes, if it is real and written just as the format would write it.
    /// `full_year` gives the year for two digits.
    #[inline(always)]
    pub fn read(
        &self,
        bytes: &[u8; WIDTH],
        length: usize,
        full_year: impl FnOnce(i16) -> i16,
    ) -> Option<DateTime> {
        let limits = self.template.iter().zip(&self.slack);
        let excess = bytes
            .iter()
            .zip(limits)
            .map(|(byte, (&least, &slack))| byte.wrapping_sub(least).saturating_sub(slack));
        if length != self.length.into() || excess.fold(0, |all, excess| all | excess) != 0 {
            return None;
        }
        let digit = |at: u8| (bytes[usize::from(at) % WIDTH] & 0xF) as i8;
        // The product has ten times the first digit and once the second in its high byte.
        let pair = |at: u8| {
            let at = usize::from(at).min(WIDTH - 2);
            ((u16::from_le_bytes([bytes[at], bytes[at + 1]]) & 0x0F0F).wrapping_mul(0x0A01) >> 8)
                as i8
        };
        let hundreds = |high: i8, at: u8| 100 * i16::from(high) + i16::from(pair(at));
        let year = match self.century {
            Century::Nothing => full_year(pair(self.year).into()),
            Century::Digits => hundreds(pair(self.year - 2), self.year),
            Century::Since1900 => hundreds(19 + digit(self.year - 1), self.year),
        };
        let date = match self.day {
            _ if year <= 0 => return None,
            Day::OfMonth { month, day } => Date::new(year, pair(month), pair(day)).ok()?,
            Day::OfYear(at) => from_day_of_year(year, hundreds(digit(at - 1), at))?,
        };
        if let [None, None, None] = self.time {
            return Some(date.to_datetime(Time::MIN));
        }
        let [hour, minute, second] = self.time.map(|at| at.map_or(0, pair));
        Some(date.to_datetime(Time::new(hour, minute, second, 0).ok()?))
    }

    /// Sets `out` to a moment whose year fits the format.
    #[inline]
    pub fn write(&self, moment: DateTime, out: &mut Text) {
        out.set(&self.template);
        let mut put_digit = |at: u8, digit: u8| out[usize::from(at) % WIDTH] = ZERO + digit;
        let mut put = |at: u8, width: u8, value: u16| {
            (0..width).fold(value, |rest, place| {
                put_digit(at + 1 - place, (rest % 10) as u8);
                rest / 10
            });
        };
        match self.century {
            Century::Nothing => put(self.year, 2, moment.year() as u16),
            Century::Digits => put(self.year, 4, moment.year() as u16),
            Century::Since1900 => put(self.year, 3, moment.year() as u16 - 1900),
        }
        match self.day {
            Day::OfMonth { month, day } => {
                put(month, 2, moment.month() as u16);
                put(day, 2, moment.day() as u16);
            }
            Day::OfYear(at) => put(at, 3, moment.day_of_year() as u16),
        }
        for (at, value) in
            self.time.into_iter().zip([moment.hour(), moment.minute(), moment.second()])
        {
            at.into_iter().for_each(|at| put(at, 2, value as u16));
        }
        out.truncate(self.length);
    }
}
