//! The patterns of IS LIKE.

mod bits;
mod glob;
mod syntax;
mod tree;

use crate::ebcdic::CodePage;
use crate::message::{Code, Fault};
use crate::text::MAX_LENGTH;
use glob::Glob;
use tree::{Choice, Part};

/// The most steps that nested repeats may multiply up to.
const MAX_COST: u64 = 1 << 16;

#[derive(Clone, Debug)]
pub struct Pattern {
    tree: Choice,
    /// The same pattern in a form that is quicker to match, if it has one.
    globs: Option<Vec<Glob>>,
}

impl Pattern {
    pub fn new(text: &[u8], code_page: CodePage) -> Result<Self, Fault> {
        let tree = read(text, code_page)?;
        Ok(Self { globs: glob::globs(&tree), tree })
    }

    /// Gives the error that [`Self::new`] would, at less cost.
    pub fn check(text: &[u8], code_page: CodePage) -> Result<(), Fault> {
        read(text, code_page).map(drop)
    }

    /// Whether the whole of `text` matches.
    #[inline]
    pub fn matches(&self, text: &[u8]) -> bool {
        match &self.globs {
            _ if text.len() > MAX_LENGTH => false,
            Some(globs) => globs.iter().any(|glob| glob.matches(text)),
            None => self.tree.matches(text),
        }
    }

    /// The bytes that every match begins with.
    pub fn prefix(&self) -> Vec<u8> {
        let [parts] = &self.tree.0[..] else { return Vec::new() };
        let literal = |part: &Part| if let Part::OneOf(bytes) = part { bytes.only() } else { None };
        parts.iter().map_while(literal).collect()
    }
}

fn read(text: &[u8], code_page: CodePage) -> Result<Choice, Fault> {
    let tree = syntax::read(text, code_page).and_then(|tree| match tree.cost() {
        ..=MAX_COST => Ok(tree),
        _ => Err("its nested repeats are too many"),
    });
    tree.map_err(|why| {
        let shown = code_page.decode(text);
        Fault::new(Code::Pattern, format!("the pattern '{shown}' is not valid: {why}"))
    })
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    fn ebcdic(text: &str) -> Vec<u8> {
        CodePage::default().encode(text).unwrap()
    }

    fn patterns() -> impl Strategy<Value = String> {
        let group = r"(/[0-2](-[2-3])?)?\((A-B|[AB1*#]{0,2})(,[BC1+]{1,2})?\)";
        proptest::string::string_regex(&format!(r"([ABC1]{{1,3}}|\*|\*|[+#@,]|{group}){{0,7}}"))
            .unwrap()
    }

    proptest! {
        #![proptest_config(ProptestConfig { cases: 1000, rng_seed: RngSeed::Fixed(204), failure_persistence: None, ..Default::default() })]

        #[test]
        fn globs_match_what_the_tree_does(
            written in patterns(),
            texts in prop::collection::vec("[ABC1]{0,5}|[ABC1]{6,40}", 20),
        ) {
            for written in [format!("*{written}*"), written] {
                let pattern = Pattern::new(&ebcdic(&written), CodePage::default()).unwrap();
                for text in &texts {
                    let bytes = ebcdic(text);
                    prop_assert_eq!(pattern.matches(&bytes), pattern.tree.matches(&bytes), "{} {}", written, text);
                }
            }
        }
    }

    #[test]
    fn ordinary_patterns_become_globs() {
        for written in ["*SON*", "A*B*C", "@@###*", "(A-M,X)*,*Z", "/3(#)-/1-4(#)", "(MR,MRS) *"] {
            assert!(Pattern::new(&ebcdic(written), CodePage::default()).unwrap().globs.is_some());
        }
    }

    #[test]
    fn the_classes_are_the_same_in_every_code_page() {
        for code_page in
            ["037", "273", "285", "500", "1047", "1140"].map(|name| name.parse().unwrap())
        {
            let class = |symbol| {
                Pattern::new(&CodePage::encode(code_page, symbol).unwrap(), code_page).unwrap()
            };
            let (letter, digit) = (class("@"), class("#"));
            for byte in 0..=u8::MAX {
                assert_eq!(
                    letter.matches(&[byte]),
                    code_page.decode_byte(byte).is_ascii_alphabetic()
                );
                assert_eq!(digit.matches(&[byte]), code_page.decode_byte(byte).is_ascii_digit());
            }
        }
    }
}
