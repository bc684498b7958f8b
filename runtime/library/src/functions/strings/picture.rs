//! Numeric edit masks, which are COBOL pictures without P, S, B or repeat counts.

use std::hint::select_unpredictable;

use m204_values::ebcdic::{
    ASTERISK, BLANK, CodePage, MINUS, PLUS, POINT, ZERO, syntax_character, trim_start,
};
use m204_values::number::Decimal;
use m204_values::text::Text;

/// A position in a numeric mask.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Cell {
    /// The mask character `9`, which always shows its digit.
    Digit,
    /// A digit that is not shown if it is a leading zero.
    Suppressed,
    /// The first of a floating run, which has room for the symbol but not for a digit.
    Lead,
    Point {
        is_shown: bool,
    },
    Insertion(u8),
    /// A sign or currency symbol that does not float.
    Symbol(u8),
    /// A letter of CR or DB.
    Credit(u8),
}

impl Cell {
    fn is_digit(self) -> bool {
        matches!(self, Self::Digit | Self::Suppressed)
    }

    fn is_point(self) -> bool {
        matches!(self, Self::Point { .. })
    }
}

struct Picture {
    cells: Vec<Cell>,
    /// What stands for a leading zero.
    filler: u8,
    /// The symbol that goes just before the first digit shown.
    floating: Option<u8>,
}

impl Picture {
    fn read(mask: &[u8], code_page: CodePage) -> Result<Self, &'static str> {
        let (body, credit) = match mask.split_last_chunk::<2>() {
            Some((body, end))
                if matches!(
                    end.map(|byte| code_page.decode_byte(byte)),
                    ['C', 'R'] | ['D', 'B']
                ) =>
            {
                (body, &end[..])
            }
            _ => (mask, &[][..]),
        };
        let signs = [body.contains(&PLUS), body.contains(&MINUS), !credit.is_empty()];
        if signs.into_iter().filter(|&is_used| is_used).count() > 1 {
            return Err("it has two kinds of sign");
        }
        let mut picture = Self { cells: Vec::new(), filler: BLANK, floating: None };
        let mut suppressor = None;
        for &byte in body {
            let is_repeated = || body.iter().filter(|&&other| other == byte).count() > 1;
            let cell = match syntax_character(code_page.decode_byte(byte), code_page) {
                '9' => Cell::Digit,
                'Z' | '*' => Cell::Suppressed,
                '$' | '+' | '-' if !is_repeated() => Cell::Symbol(byte),
                '$' | '+' | '-' if picture.floating.replace(byte).is_none() => Cell::Lead,
                '$' | '+' | '-' => Cell::Suppressed,
                '.' | 'V' => Cell::Point { is_shown: byte == POINT },
                ',' | '/' | ':' | '0' | ' ' => Cell::Insertion(byte),
                _ => return Err("it has a character with no meaning"),
            };
            if matches!(cell, Cell::Suppressed | Cell::Lead)
                && *suppressor.get_or_insert(byte) != byte
            {
                return Err("it suppresses zeros in two ways");
            }
            picture.cells.push(cell);
        }
        if suppressor == Some(ASTERISK) {
            picture.filler = ASTERISK;
        }
        picture.cells.extend(credit.iter().copied().map(Cell::Credit));
        picture.check_order().map(|()| picture)
    }

    fn check_order(&self) -> Result<(), &'static str> {
        let (mut has_begun, mut has_ended, mut has_nine, mut has_point) =
            (false, false, false, false);
        for &cell in &self.cells {
            match cell {
                Cell::Insertion(_) | Cell::Credit(_) => {}
                Cell::Symbol(_) => has_ended = has_begun,
                _ if has_ended => return Err("a sign or $ stands among its digits"),
                Cell::Suppressed | Cell::Lead if has_nine => {
                    return Err("it suppresses zeros after a 9");
                }
                Cell::Lead if has_point => return Err("a floating symbol begins after the point"),
                Cell::Point { .. } if has_point => return Err("it has two points"),
                _ => {
                    has_begun = true;
                    has_nine |= cell == Cell::Digit;
                    has_point |= cell.is_point();
                }
            }
        }
        if self.cells.iter().any(|cell| cell.is_digit()) { Ok(()) } else { Err("it has no digits") }
    }
}

/// A number as decimal digits, one in each byte, with the least significant in the lowest.
#[derive(Clone, Copy)]
pub(super) struct Digits {
    bytes: u128,
    exponent: i32,
    is_negative: bool,
}

impl From<Decimal> for Digits {
    fn from(value: Decimal) -> Self {
        Self { bytes: value.digits(), exponent: value.exponent(), is_negative: value.is_negative() }
    }
}

impl Digits {
    /// The number that `text` spells, if it spells one.
    #[inline]
    pub fn parse(text: &Text) -> Option<Self> {
        Self::parse_plain(text).or_else(|| Decimal::parse(text).map(Self::from))
    }

    /// Takes a short numeral's digits as they are, with no loop and no arithmetic.
    #[inline]
    fn parse_plain(text: &Text) -> Option<Self> {
        const ONES: u128 = u128::from_le_bytes([1; 16]);
        let (padded, length @ 2..16) = (text.padded::<16>(), text.len() as u32) else {
            return None;
        };
        let is_negative = padded[0] == MINUS;
        let all = (u128::from_be_bytes(*padded) ^ (ONES * u128::from(ZERO)))
            << (8 * u32::from(is_negative));
        let bytes = all >> (8 * (16 - length + u32::from(is_negative)));
        let others = (bytes | (bytes + 6 * ONES)) & (0xF0 * ONES);
        if others == 0 {
            return Some(Self { bytes, exponent: 0, is_negative });
        }
        let decimals = others.trailing_zeros() / 8;
        let (whole, fraction) = (bytes >> (8 * decimals), bytes & ((1 << (8 * decimals)) - 1));
        let is_point =
            decimals > 0 && whole as u8 == POINT ^ ZERO && others >> (8 * decimals) < 0x100;
        let bytes = whole >> 8 << (8 * decimals) | fraction;
        is_point.then_some(Self { bytes, exponent: -(decimals as i32), is_negative })
    }
}

/// A picture made ready for many numbers.
pub(super) struct Template {
    /// The result with every digit a zero that is shown, for a positive number and for a negative one.
    forms: [Vec<u8>; 2],
    /// The floating symbol, likewise.
    floating: Option<[u8; 2]>,
    /// The offset of each digit.
    places: Vec<u8>,
    /// How many digits come before the point.
    whole_digits: i32,
    /// The offsets where the filler replaces whatever comes before the first significant digit.
    suppressible: std::ops::Range<usize>,
    filler: u8,
    /// The result for zero, if the picture has no `9`.
    zero: Option<Vec<u8>>,
    overflow: Vec<u8>,
}

impl Template {
    /// An error says why the mask is not numeric.
    pub fn new(mask: &[u8], code_page: CodePage) -> Result<Self, &'static str> {
        let Picture { cells, filler, floating } = Picture::read(mask, code_page)?;
        let shown = || cells.iter().filter(|&&cell| cell != Cell::Point { is_shown: false });
        let symbol = |byte, is_negative| match byte {
            PLUS | MINUS if is_negative => MINUS,
            MINUS => BLANK,
            _ => byte,
        };
        let form = |is_negative| {
            let byte = |cell: &Cell| match *cell {
                Cell::Point { .. } => POINT,
                Cell::Symbol(byte) => symbol(byte, is_negative),
                Cell::Credit(_) if !is_negative => BLANK,
                Cell::Credit(byte) | Cell::Insertion(byte) => byte,
                Cell::Digit | Cell::Suppressed | Cell::Lead => ZERO,
            };
            shown().map(byte).collect()
        };
        let first =
            |is_wanted: fn(&Cell) -> bool| cells.iter().position(is_wanted).unwrap_or(cells.len());
        let whole_part = &cells[..first(|cell| cell.is_point())];
        let zero = |cell: &Cell| if cell.is_point() && filler == ASTERISK { POINT } else { filler };
        Ok(Self {
            forms: [false, true].map(form),
            floating: floating
                .map(|byte| [false, true].map(|is_negative| symbol(byte, is_negative))),
            places: (0..=u8::MAX)
                .zip(shown())
                .filter(|(_, cell)| cell.is_digit())
                .map(|(at, _)| at)
                .collect(),
            whole_digits: whole_part.iter().filter(|cell| cell.is_digit()).count() as i32,
            suppressible: first(|cell| matches!(cell, Cell::Suppressed | Cell::Lead))
                ..first(|cell| matches!(cell, Cell::Digit | Cell::Point { .. })),
            filler,
            zero: (!cells.contains(&Cell::Digit)).then(|| shown().map(zero).collect()),
            overflow: code_page.encode_lossy("#").repeat(shown().count()),
        })
    }

    /// Sets `out` to the edited number. Decimals that have no place are cut off.
    #[inline]
    pub fn write(&self, value: Digits, is_left: bool, out: &mut Text) {
        self.write_in_place(value, out);
        if is_left {
            let blanks = out.len() - trim_start(out, BLANK).len();
            out.rotate_left(blanks);
        }
    }

    /// The loops run as often for any number, so that the processor can predict them.
    #[inline]
    fn write_in_place(&self, value: Digits, out: &mut Text) {
        let count = 16 - value.bytes.leading_zeros() as i32 / 8;
        let first = match usize::try_from(self.whole_digits - count - value.exponent) {
            _ if count == 0 => None,
            Ok(first) => self.places.get(first).map(|&place| usize::from(place)),
            Err(_) => return out.set(&self.overflow),
        };
        if let (Some(zero), None) = (&self.zero, first) {
            return out.set(zero);
        }
        let sign = usize::from(value.is_negative && first.is_some());
        out.set(&self.forms[sign]);
        let (out, mut digits) = (&mut **out, [0; 17]);
        digits[..16].copy_from_slice(&value.bytes.to_le_bytes());
        let mut index = self.whole_digits - value.exponent;
        for &place in &self.places {
            index -= 1;
            out[usize::from(place)] = ZERO + digits[(index as usize).min(16)];
        }
        let end = self.suppressible.end.min(first.unwrap_or(usize::MAX));
        for (at, byte) in
            out.iter_mut().enumerate().take(self.suppressible.end).skip(self.suppressible.start)
        {
            *byte = select_unpredictable(at < end, self.filler, *byte);
        }
        if let Some(floating) = self.floating {
            out[end - 1] = floating[sign];
        }
    }
}
