//! Numbers, strings and item formats, crowded toward the edges of the JIT's guards.

use proptest::prelude::*;
use proptest::sample::select;

/// A numeral without a sign.
pub fn magnitude() -> impl Strategy<Value = String> {
    const EDGES: &[&str] = &[
        "0",
        "1",
        "0.5",
        "0.005",
        "0.1",
        "127",
        "128",
        "255",
        "256",
        "32767",
        "32768",
        "65535",
        "8388608",
        "2147483647",
        "2147483648",
        "4294967295",
        "21474836.47",
        "21474836.48",
        "99999999",
        "100000000",
        "9999999999999.99",
        "10000000000000",
        "99999999999999",
        "999999999999999",
        "1E15",
        "1E22",
        "1E37",
        "7.2E75",
        "1E-8",
        "1E-9",
        "6E-79",
    ];
    prop_oneof![
        3 => select(EDGES).prop_map(str::to_owned),
        3 => "[0-9]{1,3}",
        3 => "[0-9]{1,13}\\.[0-9]{2}",
        2 => "[0-9]{1,9}\\.[0-9]{1,9}",
        1 => "[0-9]{8,18}",
        2 => "[0-9]{0,3}\\.[0-9]{0,2}(9{9,14}|0{9,14})[0-9]",
        1 => "9{1,15}(\\.9{1,6})?",
        1 => "[1-9]\\.[0-9]{1,14}E-?[0-9]{1,2}".prop_filter("in range", |text| text.parse::<f64>().unwrap() < 7e75),
    ]
}

pub fn numeral() -> impl Strategy<Value = String> {
    ("-?", magnitude()).prop_map(|(sign, magnitude)| sign + &magnitude)
}

/// The text of a string or of a field's value.
pub fn text() -> impl Strategy<Value = String> {
    prop_oneof![
        6 => numeral(),
        1 => " {0,2}[+-]? ?0{0,3}[0-9]{0,4}\\.?[0-9]{0,3} {0,2}",
        3 => "[AB* ]{0,5}",
        2 => "[A-Za-z *]{6,40}",
        1 => "[A-Z ]{41,255}",
        1 => Just("NONE".to_owned()),
    ]
}

/// What follows `IS` in an item's definition, and the item's length.
pub fn format() -> impl Strategy<Value = (String, usize)> {
    let sign = || select(&["", "", " UNSIGNED"][..]);
    let places = || prop_oneof![3 => Just(0), 3 => Just(2), 2 => 0..=9];
    let digits = || prop_oneof![5 => 1..=16_usize, 2 => 17..=31_usize];
    prop_oneof![
        5 => (prop_oneof![4 => 1..=34_usize, 2 => 35..=70_usize, 1 => 71..=255_usize], "( PAD '\\*')?( JUSTIFY RIGHT| JUSTIFY RIGHT| DP 2|||)( NO STRIP|||)")
            .prop_map(|(length, options)| (format!("STRING LEN {length}{options}"), length)),
        3 => (1..=4_usize, sign(), "( BP [1-8]||)").prop_map(|(length, sign, point)| (format!("BINARY LEN {length}{sign}{point}"), length)),
        4 => (digits(), places(), sign()).prop_map(|(digits, places, sign)| (format!("PACKED DIGITS {digits} DP {places}{sign}"), digits / 2 + 1)),
        3 => (digits(), places(), sign()).prop_map(|(digits, places, sign)| (format!("ZONED LEN {digits} DP {places}{sign}"), digits)),
        3 => select(&[4_usize, 8, 16][..]).prop_map(|length| (format!("FLOAT LEN {length}"), length)),
        2 => (3..=40_usize).prop_map(|length| (format!("EFORMAT LEN {length}"), length)),
    ]
}
