//! A pattern as it is written, and the matcher that defines what it means.
//!
//! Matching carries the set of positions that the text so far can have reached, so it never
//! backtracks and its cost does not explode with the number of wildcards.

use super::bits::Bits;

#[derive(Clone, Debug)]
pub(super) enum Part {
    OneOf(Bits),
    AnyRun,
    Repeat { least: u8, most: u8, choice: Choice },
}

/// Alternatives, each a sequence of parts.
#[derive(Clone, Debug)]
pub(super) struct Choice(pub Vec<Vec<Part>>);

impl Choice {
    /// Whether the whole of `text`, which has at most 255 bytes, matches.
    pub fn matches(&self, text: &[u8]) -> bool {
        self.ends(text, Bits::range(0, 0)).contains(text.len() as u8)
    }

    /// The positions in `text` at which a match can end, if it begins at one of `starts`.
    fn ends(&self, text: &[u8], starts: Bits) -> Bits {
        let step =
            |reached: Bits, part: &Part| (!reached.is_empty()).then(|| part.ends(text, reached));
        self.0.iter().filter_map(|parts| parts.iter().try_fold(starts, step)).sum()
    }

    /// The most steps that a match can take.
    pub fn cost(&self) -> u64 {
        let cost = |part: &Part| match part {
            Part::Repeat { most, choice, .. } => choice.cost().saturating_mul((*most).into()),
            _ => 1,
        };
        self.0.iter().flatten().map(cost).fold(1, u64::saturating_add)
    }

    /// The bytes that match, if each alternative is a single byte of some set.
    pub fn as_class(&self) -> Option<Bits> {
        let class = |parts: &Vec<Part>| match parts[..] {
            [Part::OneOf(bytes)] => Some(bytes),
            _ => None,
        };
        self.0.iter().map(class).sum()
    }
}

impl Part {
    fn ends(&self, text: &[u8], starts: Bits) -> Bits {
        match self {
            Self::OneOf(bytes) => {
                let fits =
                    |&at: &u8| text.get(usize::from(at)).is_some_and(|&byte| bytes.contains(byte));
                starts.members().filter(fits).map(|at| at + 1).collect()
            }
            Self::AnyRun => {
                starts.members().next().map_or(starts, |first| Bits::range(first, text.len() as u8))
            }
            Self::Repeat { least, most, choice } if let Some(bytes) = choice.as_class() => {
                let mut run_end = 0;
                let ends = |start: u8| {
                    run_end = run_end.max(start);
                    run_end += text[run_end.into()..]
                        .iter()
                        .take_while(|&&byte| bytes.contains(byte))
                        .count() as u8;
                    Some(Bits::range(
                        start.checked_add(*least)?,
                        start.saturating_add(*most).min(run_end),
                    ))
                };
                starts.members().filter_map(ends).sum()
            }
            Self::Repeat { least, most, choice } => {
                let mut left = *most;
                let passes = std::iter::successors(Some(starts), |reached| {
                    left = left.checked_sub(1)?;
                    Some(choice.ends(text, *reached)).filter(|reached| !reached.is_empty())
                });
                passes.skip((*least).into()).sum()
            }
        }
    }
}
