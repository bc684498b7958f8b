//! The types of image items, and how values go into and come out of their bytes.

use std::fmt;

use crate::ebcdic;
use crate::number::{Decimal, MAX_PLACES};
use crate::s390::{binary, eformat, fraction, hex_float, packed, zoned};
use crate::text::Text;
use crate::variable::{self, PlacesClause};

/// The most fraction bits that BP can ask for.
pub const MAX_FRACTION_BITS: u8 = 31;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    String(StringFormat),
    Binary {
        length: u8,
        signed: bool,
        fraction_bits: u8,
    },
    Packed(DecimalFormat),
    Zoned(DecimalFormat),
    Float {
        length: u8,
    },
    Exponent {
        length: u8,
    },
    /// A STRING item of more than 255 bytes, with its length. The format's own length is 255.
    Longstring(StringFormat, u32),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct StringFormat {
    pub length: u8,
    /// The decimals of a number that is assigned to the item, as for a STRING variable.
    pub places: Option<u8>,
    pub pad: u8,
    pub right_justified: bool,
    /// Whether reading drops the pad on the padded side.
    pub strip: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct DecimalFormat {
    /// The number of digits, including the decimal places.
    pub digits: u8,
    pub places: u8,
    pub signed: bool,
}

/// A number was too large for its item, which now holds zero or, if it is a string, what fitted.
#[derive(Clone, Copy, Debug)]
pub struct TooLarge(pub Decimal);

impl Format {
    /// The item's size in bytes.
    #[inline]
    pub fn length(self) -> usize {
        usize::from(match self {
            Self::String(StringFormat { length, .. })
            | Self::Binary { length, .. }
            | Self::Float { length }
            | Self::Exponent { length } => length,
            Self::Packed(format) => format.digits / 2 + 1,
            Self::Zoned(format) => format.digits,
            Self::Longstring(_, length) => return length as usize,
        })
    }

    /// The format of a STRING item of any length.
    #[inline]
    pub fn string(self) -> Option<StringFormat> {
        if let Self::String(format) | Self::Longstring(format, _) = self {
            Some(format)
        } else {
            None
        }
    }

    /// The boundary that ALIGN moves the item to.
    pub fn alignment(self) -> usize {
        match self {
            Self::Binary { .. } | Self::Float { .. } => self.length().next_power_of_two().min(8),
            _ => 1,
        }
    }

    /// The decimal places that the item's number is shown with; `None` for all that it has.
    pub fn shown_places(self) -> Option<u8> {
        match self {
            Self::Packed(format) | Self::Zoned(format) => Some(format.places),
            _ => None,
        }
    }

    /// Says which rule the format breaks, if any. The other methods assume that it breaks none.
    pub fn validate(self) -> Result<(), String> {
        let within = |what: &str, value: u8, lowest: u8, highest: u8| {
            if (lowest..=highest).contains(&value) {
                return Ok(());
            }
            Err(format!("{what} must be from {lowest} to {highest}, not {value}"))
        };
        match self {
            Self::String(format) => {
                within("LEN of a STRING item", format.length, 1, u8::MAX)?;
                within("DP", format.places.unwrap_or(0), 0, MAX_PLACES)
            }
            Self::Longstring(format, 256..=super::MAX_LENGTH) => Self::String(format).validate(),
            Self::Longstring(_, length) => {
                Err(format!("a long STRING item cannot have LEN {length}"))
            }
            Self::Binary { length, fraction_bits, .. } => {
                within("LEN of a BINARY item", length, 1, binary::MAX_LENGTH)?;
                within("BP of this item", fraction_bits, 0, MAX_FRACTION_BITS.min(8 * length))
            }
            Self::Packed(format) => {
                within("DIGITS of a PACKED item", format.digits, 1, 2 * packed::MAX_LENGTH - 1)?;
                within("DP", format.places, 0, MAX_PLACES)
            }
            Self::Zoned(format) => {
                within("LEN of a ZONED item", format.digits, 1, zoned::MAX_LENGTH)?;
                within("DP", format.places, 0, MAX_PLACES)
            }
            Self::Float { length: 4 | 8 | 16 } => Ok(()),
            Self::Float { length } => {
                Err(format!("LEN of a FLOAT item must be 4, 8 or 16, not {length}"))
            }
            Self::Exponent { length } => {
                within("LEN of an EFORMAT item", length, eformat::MIN_LENGTH, u8::MAX)
            }
        }
    }

    /// The item's number; `None` if its bytes are not valid for its type.
    #[inline]
    pub fn read_number(self, bytes: &[u8]) -> Option<Decimal> {
        match self {
            Self::String(format) | Self::Longstring(format, _) => {
                Some(Decimal::parse(format.read(bytes)).unwrap_or_default())
            }
            Self::Binary { signed, fraction_bits: 0, .. } => {
                Some(binary::read(bytes, signed).into())
            }
            Self::Binary { signed, fraction_bits, .. } => {
                Some((binary::read(bytes, signed) as f64 / (1_u64 << fraction_bits) as f64).into())
            }
            Self::Packed(format) => {
                Some(Decimal::new(packed::read(bytes)?, -i32::from(format.places)))
            }
            Self::Zoned(format) => {
                Some(Decimal::new(zoned::read(bytes)?, -i32::from(format.places)))
            }
            Self::Float { .. } => Some(hex_float::read(bytes)),
            Self::Exponent { .. } => eformat::read(bytes),
        }
    }

    /// Sets `out` to the item's text; `None` if its bytes are not valid for its type.
    #[inline]
    pub fn read_text(self, bytes: &[u8], out: &mut Text) -> Option<()> {
        out.clear();
        match self.string() {
            Some(format) => out.append(format.read(bytes)),
            None => self.read_number(bytes)?.write(self.shown_places(), out),
        }
        Some(())
    }

    /// Stores a number. Decimals that the item has no room for are cut off.
    #[inline]
    pub fn write_number(self, value: Decimal, bytes: &mut [u8]) -> Result<(), TooLarge> {
        let fits = match self {
            Self::String(format) | Self::Longstring(format, _) => {
                let mut text = Text::new();
                let fits = variable::to_string(value, format.length, format.places, &mut text);
                format.write(&text, bytes);
                fits
            }
            Self::Binary { length, signed, fraction_bits } => {
                let units = binary_units(value, fraction_bits);
                let units = units.filter(|units| binary::range(length, signed).contains(units));
                binary::write(units.unwrap_or(0), bytes);
                units.is_some()
            }
            Self::Packed(format) | Self::Zoned(format) => {
                let units = format.units(value);
                let write =
                    if matches!(self, Self::Packed(_)) { packed::write } else { zoned::write };
                write(units.unwrap_or(0), format.signed, bytes);
                units.is_some()
            }
            Self::Float { .. } => {
                hex_float::write(value, bytes);
                true
            }
            Self::Exponent { .. } => {
                eformat::write(value, bytes) || !eformat::write(Decimal::ZERO, bytes)
            }
        };
        if fits { Ok(()) } else { Err(TooLarge(value)) }
    }

    /// Stores a string. A numeric item takes its value, which is 0 if it spells no number.
    #[inline]
    pub fn write_text(self, text: &[u8], bytes: &mut [u8]) -> Result<(), TooLarge> {
        let Some(format) = self.string() else {
            return self.write_number(Decimal::parse(text).unwrap_or_default(), bytes);
        };
        format.write(text, bytes);
        Ok(())
    }
}

impl StringFormat {
    /// The string that an item's `bytes` hold.
    #[inline]
    pub fn read(self, bytes: &[u8]) -> &[u8] {
        let is_pad = |run: &&[u8; 16]| **run == [self.pad; 16];
        match (self.strip, self.right_justified) {
            (false, _) => bytes,
            // Most of a long item is often pad, which is dropped 16 bytes at a time.
            (true, false) => {
                let runs = bytes.as_rchunks().1.iter().rev().take_while(is_pad).count();
                ebcdic::trim_end(&bytes[..bytes.len() - 16 * runs], self.pad)
            }
            (true, true) => {
                let runs = bytes.as_chunks().0.iter().take_while(is_pad).count();
                ebcdic::trim_start(&bytes[16 * runs..], self.pad)
            }
        }
    }

    #[inline]
    fn write(self, text: &[u8], bytes: &mut [u8]) {
        justify(text, self.right_justified, self.pad, bytes);
    }
}

/// Fills `bytes` with as much of the start of `text` as fits, and with `pad`.
#[inline]
pub fn justify(text: &[u8], to_the_right: bool, pad: u8, bytes: &mut [u8]) {
    let count = text.len().min(bytes.len());
    let start = if to_the_right { bytes.len() - count } else { 0 };
    crate::bytes::fill(bytes, pad);
    crate::bytes::copy(&text[..count], &mut bytes[start..start + count]);
}

impl DecimalFormat {
    #[inline]
    fn units(self, value: Decimal) -> Option<i128> {
        let units = value.to_scaled(self.places)?;
        (units.unsigned_abs() < 10_u128.pow(self.digits.into()) && (self.signed || units >= 0))
            .then_some(units)
    }
}

/// `value` in units of `2^-fraction_bits`, cut toward zero.
#[inline]
fn binary_units(value: Decimal, fraction_bits: u8) -> Option<i64> {
    let whole = i64::try_from(value.to_scaled(0)?).ok()?;
    if fraction_bits == 0 {
        return Some(whole);
    }
    let units = fraction::shifted(value, fraction_bits.into());
    Some(i64::try_from(units).ok()? * value.coefficient().signum())
}

impl fmt::Display for Format {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let length = self.length();
        let sign = |signed| if signed { "" } else { " UNSIGNED" };
        match *self {
            Self::String(format) | Self::Longstring(format, _) => {
                write!(f, "STRING LEN {length}{}", PlacesClause(format.places))
            }
            Self::Binary { signed, fraction_bits: 0, .. } => {
                write!(f, "BINARY LEN {length}{}", sign(signed))
            }
            Self::Binary { signed, fraction_bits, .. } => {
                write!(f, "BINARY LEN {length} BP {fraction_bits}{}", sign(signed))
            }
            Self::Packed(format) | Self::Zoned(format) => {
                match self {
                    Self::Zoned(_) => write!(f, "ZONED LEN {length}")?,
                    _ if format.digits % 2 == 0 => write!(f, "PACKED DIGITS {}", format.digits)?,
                    _ => write!(f, "PACKED LEN {length}")?,
                }
                write!(f, "{}{}", PlacesClause(Some(format.places)), sign(format.signed))
            }
            Self::Float { .. } => write!(f, "FLOAT LEN {length}"),
            Self::Exponent { .. } => write!(f, "EFORMAT LEN {length}"),
        }
    }
}
