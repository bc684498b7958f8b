//! The quick way with the commonest formats, which have only separators and pairs of digits.

use jiff::civil::{Date, DateTime, Time};
use m204_values::ebcdic::ZERO;

use super::century::Window;
use super::format::{Part, Style, Token};

/// Where the pairs of digits lie in a format that has a year, a month and a day.
pub(super) struct PlainFormat {
    /// The text with zeros for all digits.
    template: Vec<u8>,
    separators: Vec<u8>,
    century: Option<u8>,
    /// The year, the month and the day.
    date: [u8; 3],
    /// The hour, the minute and the second.
    time: [Option<u8>; 3],
}

impl PlainFormat {
    pub fn new(tokens: &[Token]) -> Option<Self> {
        let (mut template, mut separators, mut pairs) = (Vec::new(), Vec::new(), [None; 7]);
        for &token in tokens {
            let indexes = match token {
                Token::Literal(byte) => {
                    separators.push(template.len() as u8);
                    template.push(byte);
                    continue;
                }
                Token::Field(Part::Year, Style::Digits(4)) => 0..=1,
                Token::Field(Part::Year, Style::ShortYear) => 1..=1,
                Token::Field(Part::Month, Style::Digits(2)) => 2..=2,
                Token::Field(Part::Day, Style::Digits(2)) => 3..=3,
                Token::Field(Part::Hour, Style::Digits(2)) => 4..=4,
                Token::Field(Part::Minute, Style::Digits(2)) => 5..=5,
                Token::Field(Part::Second, Style::Digits(2)) => 6..=6,
                _ => return None,
            };
            for pair in &mut pairs[indexes] {
                *pair = Some(template.len() as u8);
                template.extend([ZERO; 2]);
            }
        }
        let [century, year, month, day, time @ ..] = pairs;
        Some(Self { template, separators, century, date: [year?, month?, day?], time })
    }

    /// The date, if it is real and written just as the format would write it.
    #[inline]
    pub fn read(&self, text: &[u8], window: &Window<'_>) -> Option<DateTime> {
        let is_separator = |&at: &u8| text[usize::from(at)] == self.template[usize::from(at)];
        if text.len() != self.template.len() || !self.separators.iter().all(is_separator) {
            return None;
        }
        let pair = |at: u8| {
            let [tens, units] =
                text.get(at.into()..)?.first_chunk()?.map(|byte| byte.wrapping_sub(ZERO));
            (tens < 10 && units < 10).then(|| (10 * tens + units) as i8)
        };
        let [year, month, day] = self.date;
        let year = match self.century {
            Some(century) => 100 * i16::from(pair(century)?) + i16::from(pair(year)?),
            None => window.year(pair(year)?.into()),
        };
        let date = Date::new(year, pair(month)?, pair(day)?).ok().filter(|_| year > 0)?;
        let time = match self.time {
            [None, None, None] => Time::MIN,
            time => {
                let [hour, minute, second] = time.map(|at| at.map_or(Some(0), pair));
                Time::new(hour?, minute?, second?, 0).ok()?
            }
        };
        Some(date.to_datetime(time))
    }

    /// Fills `out`, which is empty, with a moment whose year is positive.
    #[inline]
    pub fn write(&self, moment: DateTime, out: &mut Vec<u8>) {
        out.extend_from_slice(&self.template);
        let mut put = |at: Option<u8>, value: i8| {
            if let Some(pair) = at.and_then(|at| out.get_mut(at.into()..)?.first_chunk_mut()) {
                *pair = [ZERO + value as u8 / 10, ZERO + value as u8 % 10];
            }
        };
        let ([year, month, day], [hour, minute, second]) = (self.date.map(Some), self.time);
        put(self.century, (moment.year() / 100) as i8);
        put(year, (moment.year() % 100) as i8);
        put(month, moment.month());
        put(day, moment.day());
        put(hour, moment.hour());
        put(minute, moment.minute());
        put(second, moment.second());
    }
}
