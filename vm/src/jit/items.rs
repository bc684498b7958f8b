//! Image items, inline: the choice of a codec, and those of whole binary numbers and of decimals.

use std::ops::RangeInclusive;

use cranelift_codegen::ir::{InstBuilder, Value};
use m204_compiler::bytecode::{IntReg, ItemId, Op};
use m204_store::Tag;
use m204_values::image::{DecimalFormat, Format, Image};
use m204_values::s390::binary;

use super::callbacks;
use super::decimal::{Digits, MAX_DIGITS, WORD_DIGITS};
use super::division::Rounding;
use super::fractions::Fraction;
use super::lowering::Lowering;
use super::scaled_int::MOST_UNITS;

/// A numeric format that has an inline codec. It holds a whole number of `10^-places`.
#[derive(Clone, Copy)]
pub(super) enum Codec {
    Binary { length: u8, signed: bool },
    Decimal { format: DecimalFormat, length: usize, is_packed: bool },
}

impl Codec {
    pub fn of(format: Format) -> Option<Self> {
        match format {
            Format::Binary { length, signed, fraction_bits: 0 } => {
                Some(Self::Binary { length, signed })
            }
            Format::Packed(decimal) | Format::Zoned(decimal) => Some(Self::Decimal {
                format: decimal,
                length: format.length(),
                is_packed: matches!(format, Format::Packed(_)),
            }),
            _ => None,
        }
    }

    pub fn places(self) -> u8 {
        if let Self::Decimal { format, .. } = self { format.places } else { 0 }
    }

    /// The scaled integers of at most 15 digits that can be stored.
    pub fn range(self) -> RangeInclusive<i64> {
        match self {
            Self::Binary { length, signed } => binary::range(length, signed),
            Self::Decimal { format, .. } => {
                let highest = 10_i64.pow(format.digits.min(MAX_DIGITS).into()) - 1;
                if format.signed { -highest..=highest } else { 0..=highest }
            }
        }
    }

    /// How many digits the item has.
    pub fn digits(self) -> u8 {
        match self {
            Self::Binary { .. } => self.range().end().ilog10() as u8 + 1,
            Self::Decimal { format, .. } => format.digits,
        }
    }
}

impl Lowering<'_> {
    pub fn item_op(&mut self, op: &Op) -> Option<()> {
        let format = |item| self.program.item(item).1.format;
        match *op {
            Op::ItemToInt { dst, item, index } => {
                let codec = Codec::of(format(item)).filter(|codec| codec.places() == 0)?;
                let address = self.item_address(item, index);
                let value = self.load_units(codec, address);
                self.set(dst, value);
            }
            Op::ItemToFloat { dst, item, index } => {
                let value = match Codec::of(format(item)) {
                    Some(codec) => {
                        let address = self.item_address(item, index);
                        let units = self.load_units(codec, address);
                        self.unscale(units, codec.places())
                    }
                    None => {
                        let (kind, address) =
                            (Fraction::of(format(item))?, self.item_address(item, index));
                        self.load_fraction(kind, address)
                    }
                };
                self.set(dst, value);
            }
            Op::ItemToText { dst, item, index } => {
                let Format::String(format) = format(item) else { return None };
                let address = self.item_address(item, index);
                self.load_string_item(dst, format, address);
            }
            Op::IntToItem { item, index, value } => {
                let format = &self.program.item(item).1.format;
                let (address, value) = (self.item_address(item, index), self.int(value));
                self.store_whole(format, value, address);
            }
            Op::FloatToItem { item, index, value } => match Codec::of(format(item)) {
                Some(codec) => {
                    let address = self.item_address(item, index);
                    let known = self.scaled(value).filter(|(_, shape)| shape.is_exact());
                    if known.is_none_or(|(units, shape)| {
                        self.copy_digits(codec, units, shape.places, address).is_none()
                    }) {
                        let units = self.units_of(value, codec.places(), Rounding::Cut);
                        self.guard_within(units, codec.range());
                        self.store_units(codec, units, address);
                    }
                }
                None => {
                    let kind = Fraction::of(format(item))?;
                    let address = self.item_address(item, index);
                    match self.scaled(value).filter(|(_, shape)| shape.rounds_true(shape.places)) {
                        Some((units, shape)) => {
                            self.store_scaled_fraction(kind, units, shape.places, address)
                        }
                        None => self.store_float_fraction(kind, value, address),
                    }
                }
            },
            Op::TextToItem { item, index, value } => {
                let (size, format) = (format(item).length(), format(item).string()?);
                let (address, text) = (self.item_address(item, index), self.text(value));
                self.store_string_item(text, format, size, address);
            }
            _ => return None,
        }
        Some(())
    }

    pub fn guard_active(&mut self, image: &Image) {
        if !self.facts.active_images.contains(&image.active_flag) {
            let is_active = self.load_little(self.bases.storage, image.active_flag as usize, 1);
            self.guard(is_active);
            self.facts.active_images.push(image.active_flag);
        }
    }

    /// Stores a whole number in an item of the program, guarded to fit.
    pub fn store_whole(&mut self, format: &Format, value: Value, address: Value) {
        if let Some(codec) = Codec::of(*format) {
            if self.copy_digits(codec, value, 0, address).is_none() {
                let units = self.scale_int(value, codec.places(), codec.range());
                self.store_units(codec, units, address);
            }
        } else if let Some(kind) = Fraction::of(*format) {
            self.guard_within(value, -MOST_UNITS..=MOST_UNITS);
            self.store_scaled_fraction(kind, value, 0, address);
        } else {
            let format = self.address_of(format);
            let fits = self.call(callbacks::write_whole as *const (), &[format, value, address]);
            self.guard(fits);
        }
    }

    /// Stores the number of a value's `word`, guarded to fit. With `places` decimals, it has at most
    /// [`Codec::digits`] digits.
    pub fn store_word(&mut self, codec: Codec, word: Value, places: u8, address: Value) {
        let store = |this: &mut Self, count| {
            let digits = this.stored_digits(word, places, count);
            this.store_read_digits(codec, digits, address);
        };
        if let Codec::Binary { .. } = codec {
            let digits = self.stored_digits(word, places, codec.digits());
            let units = self.digits_to_int(digits, codec.digits());
            self.guard_within(units, codec.range());
            self.store_units(codec, units, address);
        } else if codec.digits().min(Tag::MAX_DIGITS + places) <= WORD_DIGITS {
            store(self, codec.digits());
        } else {
            let fits_word = self.has_digits(word, WORD_DIGITS - places);
            self.branch(
                fits_word,
                |this| store(this, WORD_DIGITS),
                |this| store(this, codec.digits()),
            );
        }
    }

    /// Stores a scaled integer that was made from digits in a decimal item, without converting it back.
    fn copy_digits(
        &mut self,
        codec: Codec,
        units: Value,
        places: u8,
        address: Value,
    ) -> Option<()> {
        let Codec::Decimal { format, .. } = codec else { return None };
        let mut digits = *self.digits_of.get(&units)?;
        let [cut, added] =
            [places.saturating_sub(format.places), format.places.saturating_sub(places)];
        let room = format.digits.min(MAX_DIGITS).checked_sub(added)?;
        let kept = self.ins().ushr_imm_s(digits.nibbles, 4 * i64::from(cut));
        self.guard_below(kept, 1 << (4 * room));
        digits.nibbles = self.ins().ishl_imm_s(kept, 4 * i64::from(added));
        self.store_read_digits(codec, digits, address);
        Some(())
    }

    /// Stores digits that may be a negative zero, guarded to have a sign that suits the item.
    fn store_read_digits(&mut self, codec: Codec, mut digits: Digits, address: Value) {
        let any = self.ins().bor(digits.nibbles, digits.upper);
        digits.negative = self.ins().select(any, digits.negative, any);
        if *codec.range().start() == 0 {
            self.guard_below(digits.negative, 1);
        }
        self.store_digits(codec, digits, address);
    }

    fn store_digits(&mut self, codec: Codec, digits: Digits, address: Value) {
        if let Codec::Decimal { format, length, is_packed } = codec {
            let store = if is_packed { Self::store_packed } else { Self::store_zoned };
            store(self, digits, format.signed, address, length);
        }
    }

    /// Stores a scaled integer that is known to fit.
    fn store_units(&mut self, codec: Codec, units: Value, address: Value) {
        match codec {
            Codec::Binary { length, .. } => self.store_big(units, address, 0, length.into()),
            Codec::Decimal { .. } => {
                let digits = self.int_to_digits(units);
                self.store_digits(codec, digits, address);
            }
        }
    }

    pub fn load_units(&mut self, codec: Codec, address: Value) -> Value {
        let (digits, count) = match codec {
            Codec::Binary { length, signed } => {
                return self.load_big(address, 0, length.into(), signed);
            }
            Codec::Decimal { length, is_packed: true, .. } => {
                (self.load_packed(address, length), 2 * length - 1)
            }
            Codec::Decimal { length, .. } => (self.load_zoned(address, length), length),
        };
        self.digits_to_int(digits, count as u8)
    }

    /// Guards that the image is active and the subscript in range.
    pub fn item_address(&mut self, id: ItemId, index: IntReg) -> Value {
        let (image, item) = self.program.item(id);
        self.guard_active(image);
        let stride = item.repetition.map_or(0, |repetition| repetition.stride);
        self.element(item.offset, item.count() as usize, stride as usize, index)
    }
}
