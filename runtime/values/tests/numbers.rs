//! The 15-digit rules, against the standard library's exact decimal conversions and against
//! integer arithmetic.

use m204_values::ebcdic::CodePage;
use m204_values::image::Format;
use m204_values::number::{self, Decimal};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

const DIGITS: std::ops::Range<i64> = -999_999_999_999_999..1_000_000_000_000_000;

fn nearest(coefficient: i64, exponent: i32) -> f64 {
    format!("{coefficient}e{exponent}").parse().unwrap()
}

fn parse(text: &str) -> Option<f64> {
    Decimal::parse(&CodePage::default().encode(text).unwrap()).map(Decimal::to_f64)
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 5000, rng_seed: RngSeed::Fixed(204), failure_persistence: None, ..Default::default() })]

    #[test]
    fn text_becomes_the_nearest_float_and_prints_as_itself(coefficient in DIGITS, exponent in -78..=60) {
        let expected = nearest(coefficient, exponent);
        prop_assert_eq!(parse(&format!("{coefficient}E{exponent}")), Some(expected));
        prop_assert_eq!(number::round(expected), expected);
        prop_assert_eq!(Decimal::from(expected).to_string(), expected.to_string());
    }

    #[test]
    fn short_numerals_are_read_as_padded_ones_are(text in r"-?[0-9]{0,9}\.?[0-9]{0,8}\.?") {
        prop_assert_eq!(parse(&text), parse(&format!(" {text}")));
    }

    #[test]
    fn places_are_cut_or_filled(coefficient in DIGITS, cut in 0..16_u32, exponent in prop_oneof![-2..=0, -20..=3], places in prop_oneof![0..=2_u8, 0..=9_u8]) {
        let coefficient = coefficient / 10_i64.pow(cut);
        let units = i128::from(coefficient.abs()) * 10_i128.pow((exponent + 20) as u32) / 10_i128.pow(20 - u32::from(places));
        let mut expected = format!("{units:0width$}", width = usize::from(places) + 1);
        if places > 0 {
            expected.insert(expected.len() - usize::from(places), '.');
        }
        if coefficient < 0 && units > 0 {
            expected.insert(0, '-');
        }
        let text = Decimal::new(coefficient.into(), exponent).to_text(Some(places));
        prop_assert_eq!(CodePage::default().decode(&text), expected);
    }

    #[test]
    fn rounding_agrees_with_exact_formatting_away_from_ties(significand in 1.0..10.0_f64, exponent in -78..=74) {
        let value = significand * 10_f64.powi(exponent);
        let next_digits: u32 = format!("{value:.20e}")[16..18].parse().unwrap();
        prop_assume!(!(42..=57).contains(&next_digits));
        prop_assert_eq!(number::round(value), format!("{value:.14e}").parse::<f64>().unwrap());
    }

    #[test]
    fn sums_of_decimals_are_exact(left in DIGITS, right in DIGITS, cut in 1..14_u32, near: bool, exponent in -30..=0) {
        let left = left / 10;
        let right = if near { right / 10_i64.pow(cut + 1) - left } else { right / 10_i64.pow(cut) };
        let sum = number::add(nearest(left, exponent), nearest(right, exponent));
        prop_assert_eq!(sum, Ok(nearest(left + right, exponent)));
    }

    #[test]
    fn long_floats_give_back_fifteen_digits(coefficient in DIGITS, exponent in -78..=60, length in prop::sample::select(&[8, 16])) {
        let (format, mut bytes) = (Format::Float { length }, vec![0xFF; length.into()]);
        format.write_number(Decimal::new(coefficient.into(), exponent), &mut bytes).unwrap();
        prop_assert_eq!(format.read_number(&bytes).map(Decimal::to_f64), Some(nearest(coefficient, exponent)));
        prop_assert!(bytes[8..].iter().all(|&byte| byte == 0));
    }
}

#[test]
fn only_numerals_are_numbers() {
    for (text, value) in [
        (" 12 ", 12.0),
        ("- 1.5", -1.5),
        ("+.5", 0.5),
        ("7.", 7.0),
        ("1e3", 1000.0),
        ("1E-999", 0.0),
    ] {
        assert_eq!(parse(text), Some(value), "{text}");
    }
    for text in [
        "",
        " ",
        ".",
        "-",
        "1 2",
        "1,000",
        "1.2.3",
        "E5",
        "1E",
        "1E+",
        "5-",
        "7.3E75",
        "1E99999999999",
    ] {
        assert_eq!(parse(text), None, "{text}");
    }
}

#[test]
fn the_ends_of_the_range_fit_hexadecimal_float() {
    for (value, first_bytes) in [(number::LARGEST, [0x7F, 0xFF]), (number::SMALLEST, [0x00, 0x10])]
    {
        for length in [4, 8] {
            let mut bytes = vec![0; length.into()];
            Format::Float { length }.write_number(value.into(), &mut bytes).unwrap();
            assert_eq!(bytes[..2], first_bytes);
        }
    }
}
