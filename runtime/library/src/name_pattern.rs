//! The wildcards that choose fields and global objects by name.

use std::ops::Bound;

use m204_values::ebcdic::{ASTERISK, QUESTION_MARK, trim_end};

const QUOTATION_MARK: u8 = 0x7F;

/// `*` stands for any run of bytes and `?` for one; `"` makes the next byte ordinary.
pub fn matches(mut pattern: &[u8], mut name: &[u8]) -> bool {
    // Only the latest `*` ever needs to be retried with a longer match.
    let mut retry = None;
    loop {
        (pattern, name) = match (pattern, name) {
            ([], []) => return true,
            ([ASTERISK, rest @ ..], _) => *retry.insert((rest, name)),
            ([QUOTATION_MARK, wanted, rest @ ..], [found, tail @ ..]) if wanted == found => {
                (rest, tail)
            }
            ([wanted, rest @ ..], [found, tail @ ..])
                if *wanted == QUESTION_MARK
                    || (wanted == found && (*wanted != QUOTATION_MARK || rest.is_empty())) =>
            {
                (rest, tail)
            }
            _ => match retry {
                Some((rest, [_, tail @ ..])) => *retry.insert((rest, tail)),
                _ => return false,
            },
        };
    }
}

/// Bytes that every match begins with.
pub fn prefix(pattern: &[u8]) -> &[u8] {
    let mut runs = pattern.split(|byte| [ASTERISK, QUESTION_MARK, QUOTATION_MARK].contains(byte));
    runs.next().unwrap_or_default()
}

/// The range of the names that begin with `prefix`.
pub fn beginning_with(prefix: Vec<u8>) -> (Bound<Vec<u8>>, Bound<Vec<u8>>) {
    let end = match trim_end(&prefix, u8::MAX) {
        [before @ .., last] => Bound::Excluded([before, &[last + 1]].concat()),
        [] => Bound::Unbounded,
    };
    (Bound::Included(prefix), end)
}
