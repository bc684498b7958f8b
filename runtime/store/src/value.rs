//! A stored value, which carries the digits of the number that it spells.

use std::ops::{Bound, RangeInclusive};

use m204_values::bytes::put_big_endian;
use m204_values::ebcdic::{MINUS, NINE, POINT, ZERO};
use m204_values::image::{Format, TooLarge};
use m204_values::number::{self, Decimal, Numeral};
use m204_values::s390::{SIGN_MINUS, SIGN_NONE, SIGN_PLUS, binary};

/// The byte before a value's length.
///
/// The 8 bytes that end with the tag, read as a little-endian word, hold the tag on top and then
/// the digits, a nibble each, from the first that is before the point or else the first after it.
/// Bytes below the tag's width belong to something else. Only text that is no number has tag 0, which
/// reads as the number 0.
pub struct Tag;

impl Tag {
    /// The low bits: how many bytes of digits there are.
    pub const WIDTH_MASK: u8 = 0b111;
    /// The next four: how many of the digits are before the point.
    pub const WHOLE_SHIFT: u8 = 3;
    pub const WHOLE_MASK: u8 = 0xF;
    pub const NEGATIVE: u8 = 0x80;
    pub const MAX_DIGITS: u8 = 2 * Self::WIDTH_MASK;
    /// For a number with an exponent or too many digits: it claims more whole digits than any
    /// tag can hold, so readers turn to the text.
    const SEE_TEXT: u8 = Self::WHOLE_MASK << Self::WHOLE_SHIFT;
}

#[derive(Clone, Copy)]
pub struct Value<'a> {
    pub text: &'a [u8],
    /// The 8 bytes that end with its [`Tag`].
    pub(super) word: u64,
}

impl<'a> Value<'a> {
    /// A value without stored digits, whose number must be read from its text.
    #[inline]
    pub fn plain(text: &'a [u8]) -> Self {
        Self { text, word: u64::from(Tag::SEE_TEXT) << 56 }
    }

    /// A value as it lies in a record. `word` is the 8 bytes that end with its [`Tag`].
    #[inline]
    pub fn stored(text: &'a [u8], word: u64) -> Self {
        Self { text, word }
    }

    /// The same as `number::from_text`, but from the stored digits where that is possible.
    #[inline]
    pub fn to_number(self) -> f64 {
        match self.scaled() {
            Some((units, places)) => units as f64 / number::EXACT_POWERS[usize::from(places)],
            None => number::from_text(self.text),
        }
    }

    /// `None` if the value is no number.
    #[inline]
    pub(super) fn number(self) -> Option<f64> {
        match self.tag() {
            0 => None,
            Tag::SEE_TEXT => number::Decimal::parse(self.text).map(number::Decimal::to_f64),
            _ => Some(self.to_number()),
        }
    }

    /// An integer that orders numbers as their values do, if the value has its digits.
    #[inline(always)]
    pub(super) fn ordinal(self) -> Option<i64> {
        const DIGITS: u64 = (1 << 56) - 1;
        let (tag, width) = (self.tag(), self.tag() & Tag::WIDTH_MASK);
        let whole = u64::from(tag >> Tag::WHOLE_SHIFT & Tag::WHOLE_MASK);
        let size = (whole << 56 | self.word & (DIGITS ^ DIGITS >> (8 * width))) as i64;
        (width != 0).then_some(if tag & Tag::NEGATIVE == 0 { size } else { -size })
    }

    /// The same as `Format::write_text`, but from the stored digits where that is possible.
    #[inline(always)]
    pub fn write(self, format: Format, bytes: &mut [u8]) -> Result<(), TooLarge> {
        match format {
            Format::String(_) | Format::Longstring(..) => format.write_text(self.text, bytes),
            _ if self.write_digits(format, bytes) => Ok(()),
            _ => self.write_decimal(format, bytes),
        }
    }

    /// Stores a number that fits a packed or binary item. Otherwise it does nothing, and returns false.
    #[inline(always)]
    pub fn write_digits(self, format: Format, bytes: &mut [u8]) -> bool {
        let word = match format {
            Format::Packed(format) if bytes.len() <= 8 => self
                .digits(format.places, format.digits)
                .filter(|&(_, is_negative)| format.signed || !is_negative)
                .map(|(nibbles, is_negative)| {
                    nibbles << 4
                        | u64::from(if is_negative {
                            SIGN_MINUS
                        } else if format.signed {
                            SIGN_PLUS
                        } else {
                            SIGN_NONE
                        })
                }),
            Format::Binary { length, signed: is_signed, fraction_bits: 0 } => {
                let whole = self
                    .digits(0, Tag::MAX_DIGITS)
                    .map(|(nibbles, is_negative)| signed(nibbles, is_negative));
                whole
                    .filter(|whole| binary::range(length, is_signed).contains(whole))
                    .map(|whole| whole as u64)
            }
            _ => None,
        };
        let Some(word) = word else { return false };
        put_big_endian(word, bytes);
        true
    }

    fn write_decimal(self, format: Format, bytes: &mut [u8]) -> Result<(), TooLarge> {
        match self.scaled() {
            Some((units, places)) => {
                format.write_number(Decimal::new(units.into(), -i32::from(places)), bytes)
            }
            None if self.cut(format).is_some_and(|cut| cut.write_digits(format, bytes)) => Ok(()),
            None => format.write_text(self.text, bytes),
        }
    }

    /// A number with too many digits for a tag, such as a third, without those that `format` would drop.
    fn cut(self, format: Format) -> Option<Self> {
        let unsigned = self.text.strip_prefix(&[MINUS]).unwrap_or(self.text);
        let (whole, rest) = unsigned.split_at(unsigned.iter().position(|&byte| byte == POINT)?);
        let kept = rest[1..].get(..format.shown_places().unwrap_or(0).into())?;
        let count = whole.len() + kept.len();
        let are_digits = |part: &[u8]| part.iter().all(|byte| (ZERO..=NINE).contains(byte));
        if !(1..=Tag::MAX_DIGITS.into()).contains(&count)
            || !are_digits(whole)
            || !are_digits(&rest[1..])
        {
            return None;
        }
        let nibbles =
            whole.iter().chain(kept).fold(0, |word, digit| word << 4 | u64::from(digit - ZERO));
        let sign = if unsigned.len() < self.text.len() { Tag::NEGATIVE } else { 0 };
        let tag = sign | (whole.len() as u8) << Tag::WHOLE_SHIFT | Tag::WIDTH_MASK;
        Some(Self { word: u64::from(tag) << 56 | nibbles << (56 - 4 * count), ..self })
    }

    /// The number as a count of `10^-places`, and those places; `None` unless the tag has a number.
    #[inline]
    fn scaled(self) -> Option<(i64, u8)> {
        let count = 2 * (self.tag() & Tag::WIDTH_MASK);
        let places = count.checked_sub(self.whole())?;
        let (nibbles, is_negative) = self.digits(places, count)?;
        Some((signed(nibbles, is_negative), places))
    }

    #[inline]
    fn whole(self) -> u8 {
        self.tag() >> Tag::WHOLE_SHIFT & Tag::WHOLE_MASK
    }

    #[inline]
    fn tag(self) -> u8 {
        (self.word >> 56) as u8
    }

    /// The count of `10^-places`, a digit to a nibble, and whether it is below zero; `None` unless
    /// the tag has a number and that count has at most `most` digits.
    #[inline]
    fn digits(self, places: u8, most: u8) -> Option<(u64, bool)> {
        const ALL: u64 = (1 << 56) - 1;
        let tag = self.tag();
        let count = self.whole() + places;
        (tag != 0 && count <= most.min(Tag::MAX_DIGITS)).then(|| {
            let nibbles =
                (self.word & (ALL ^ ALL >> (8 * (tag & Tag::WIDTH_MASK)))) >> (56 - 4 * count);
            (nibbles, nibbles != 0 && tag & Tag::NEGATIVE != 0)
        })
    }
}

/// In each lane the upper half counts as 16^n where it should as 10^n: this takes off the excess.
#[inline]
fn signed(mut nibbles: u64, is_negative: bool) -> i64 {
    nibbles -= (nibbles >> 4 & 0x0F0F_0F0F_0F0F_0F0F) * (16 - 10);
    nibbles -= (nibbles >> 8 & 0x00FF_00FF_00FF_00FF) * (256 - 100);
    nibbles -= (nibbles >> 16 & 0x0000_FFFF_0000_FFFF) * (65_536 - 10_000);
    nibbles -= (nibbles >> 32) * ((1 << 32) - 100_000_000);
    if is_negative { -(nibbles as i64) } else { nibbles as i64 }
}

/// The [ordinals](Value::ordinal) of the numbers between two bounds, if the bounds have ordinals.
pub(super) fn ordinals(low: Bound<f64>, high: Bound<f64>) -> Option<RangeInclusive<i64>> {
    let of = |number: f64| {
        let (digits, tag) = recognize(&number::Decimal::from(number).to_text(None));
        Value::stored(&[], u64::from(tag) << 56 | digits >> 8).ordinal()
    };
    let end = |bound, inward: i64| match bound {
        Bound::Included(number) => of(number),
        Bound::Excluded(number) => Some(of(number)? + inward),
        Bound::Unbounded => Some(-inward * i64::MAX),
    };
    Some(end(low, 1)?..=end(high, -1)?)
}

/// The digits of `value`, from the top nibble down, and its tag.
#[inline]
pub(super) fn recognize(value: &[u8]) -> (u64, u8) {
    let Some(numeral) = Numeral::scan(value) else { return (0, 0) };
    let count = numeral.whole.len() + numeral.fraction.len();
    if numeral.exponent != 0 || count > usize::from(Tag::MAX_DIGITS) {
        return (0, Tag::SEE_TEXT);
    }
    let word = numeral
        .digits()
        .zip((0..16).rev())
        .fold(0, |word, (digit, at)| word | u64::from(digit) << (4 * at));
    let sign = if numeral.negative { Tag::NEGATIVE } else { 0 };
    (word, sign | (numeral.whole.len() as u8) << Tag::WHOLE_SHIFT | count.max(1).div_ceil(2) as u8)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;
    use m204_values::ebcdic::CodePage;
    use m204_values::image::DecimalFormat;

    fn any_format() -> impl Strategy<Value = Format> {
        prop_oneof![
            (1..=17_u8, 0..=9_u8, any::<bool>()).prop_map(|(digits, places, signed)| {
                Format::Packed(DecimalFormat { digits, places, signed })
            }),
            (1..=4_u8, any::<bool>(), prop_oneof![Just(0), 1..=8_u8]).prop_map(
                |(length, signed, fraction_bits)| Format::Binary { length, signed, fraction_bits }
            ),
            (3..=24_u8).prop_map(|length| Format::Exponent { length }),
            Just(Format::Float { length: 8 }),
        ]
    }

    proptest! {
        #![proptest_config(ProptestConfig { cases: 4000, rng_seed: RngSeed::Fixed(204), failure_persistence: None, ..Default::default() })]

        #[test]
        fn ordinals_compare_as_numbers_do(texts in ["-?[0019]{1,8}([.][0059]{0,6})?"; 2], foreign: u64) {
            let [value, bound] = texts.map(|text| CodePage::default().encode(text.as_str()).unwrap());
            let (digits, tag) = recognize(&value);
            let word = u64::from(tag) << 56 | digits >> 8 | foreign >> 8 >> (8 * (tag & Tag::WIDTH_MASK));
            let ([number, bound], ordinal) = ([&value, &bound].map(|text| number::from_text(text)), Value::stored(&value, word).ordinal().unwrap());
            prop_assert_eq!(ordinals(Bound::Excluded(bound), Bound::Unbounded).unwrap().contains(&ordinal), number > bound);
            prop_assert_eq!(ordinals(Bound::Unbounded, Bound::Included(bound)).unwrap().contains(&ordinal), number <= bound);
        }

        #[test]
        fn the_digits_give_what_the_text_gives(text in " ?-?[0019]{0,15}([.][0059]{0,16})?(E1|X)?", foreign: u64, format in any_format()) {
            let text = CodePage::default().encode(&text).unwrap();
            let (digits, tag) = recognize(&text);
            let word = u64::from(tag) << 56 | digits >> 8 | foreign >> 8 >> (8 * (tag & Tag::WIDTH_MASK));
            let (value, mut ours, mut theirs) = (Value { text: &text, word }, vec![0; format.length()], vec![0; format.length()]);
            prop_assert_eq!(value.to_number(), number::from_text(&text));
            prop_assert_eq!(value.write(format, &mut ours).is_ok(), format.write_text(&text, &mut theirs).is_ok());
            prop_assert_eq!(ours, theirs);
        }
    }
}
