//! The quick matcher, for patterns that multiply out to a few globs.
//!
//! A glob is runs of fixed length with `*` between them. The first and the last run have their
//! places, and each other run may as well lie as far left as it can. So nothing is tried twice.

use super::bits::Bits;
use super::tree::{Choice, Part};

/// Beyond this many globs, trying each is no quicker than the general matcher.
const MAX_GLOBS: usize = 64;

/// Bounds the memory of a pattern's globs, however its repeats are nested.
const MAX_CELLS: usize = 2048;

/// The bytes that may stand at one position, or `None` for `*`.
type Cell = Option<Bits>;

#[derive(Clone, Debug)]
pub(super) struct Glob {
    /// The lengths of the strings that can match.
    lengths: std::ops::RangeInclusive<usize>,
    head: Box<[Bits]>,
    middle: Box<[Run]>,
    tail: Box<[Bits]>,
}

/// A run that must be searched for.
#[derive(Clone, Debug)]
struct Run {
    cells: Box<[Bits]>,
    /// The first and the last of the cells that allow only one byte, with their offsets.
    literals: Option<[(usize, u8); 2]>,
}

/// Globs that together match what `choice` does; `None` if they would be too many or too long.
pub(super) fn globs(choice: &Choice) -> Option<Vec<Glob>> {
    Some(expand(choice)?.iter().map(|cells| Glob::new(cells)).collect())
}

fn expand(choice: &Choice) -> Option<Vec<Vec<Cell>>> {
    if let Some(class) = choice.as_class() {
        return Some(vec![vec![Some(class)]]);
    }
    let mut all = Vec::new();
    for parts in &choice.0 {
        let mut rows = vec![Vec::new()];
        for part in parts {
            match part {
                Part::OneOf(bytes) => rows.iter_mut().for_each(|row| row.push(Some(*bytes))),
                Part::AnyRun => rows.iter_mut().for_each(|row| row.push(None)),
                Part::Repeat { least, most, choice } => {
                    rows = repeat(rows, &expand(choice)?, *least, *most)?
                }
            }
        }
        all.append(&mut rows);
        if all.len() > MAX_GLOBS || size(&all) > MAX_CELLS {
            return None;
        }
    }
    Some(all)
}

/// Each of `rows`, followed by any `least` to `most` of `endings`.
fn repeat(
    mut rows: Vec<Vec<Cell>>,
    endings: &[Vec<Cell>],
    least: u8,
    most: u8,
) -> Option<Vec<Vec<Cell>>> {
    let mut all = Vec::new();
    for count in 0..most {
        if count >= least {
            all.extend_from_slice(&rows);
        }
        let cells = size(&all) + size(&rows) * endings.len() + size(endings) * rows.len();
        if all.len() + rows.len() * endings.len() > MAX_GLOBS || cells > MAX_CELLS {
            return None;
        }
        let join = |row: &Vec<Cell>, ending: &Vec<Cell>| [&row[..], ending].concat();
        rows = rows.iter().flat_map(|row| endings.iter().map(|end| join(row, end))).collect();
    }
    all.append(&mut rows);
    Some(all)
}

fn size(rows: &[Vec<Cell>]) -> usize {
    rows.iter().map(Vec::len).sum()
}

impl Glob {
    fn new(cells: &[Cell]) -> Self {
        let mut runs = cells
            .split(Option::is_none)
            .map(|run| run.iter().flatten().copied().collect::<Box<[Bits]>>());
        let (head, tail) = (runs.next().unwrap_or_default(), runs.next_back());
        let least = cells.iter().flatten().count();
        Self {
            lengths: least..=if tail.is_some() { usize::MAX } else { least },
            head,
            middle: runs.filter(|run| !run.is_empty()).map(Run::new).collect(),
            tail: tail.unwrap_or_default(),
        }
    }

    #[inline]
    pub fn matches(&self, text: &[u8]) -> bool {
        if !self.lengths.contains(&text.len()) || !begins(&self.head, text) {
            return false;
        }
        let (body, end) =
            text[self.head.len()..].split_at(text.len() - self.head.len() - self.tail.len());
        begins(&self.tail, end)
            && self.middle.iter().try_fold(body, |rest, run| run.after(rest)).is_some()
    }
}

/// Whether `text`, which is long enough, begins with `cells`.
#[inline]
fn begins(cells: &[Bits], text: &[u8]) -> bool {
    cells.iter().zip(text).all(|(cell, &byte)| cell.contains(byte))
}

impl Run {
    fn new(cells: Box<[Bits]>) -> Self {
        let mut literals =
            cells.iter().enumerate().filter_map(|(at, cell)| Some((at, cell.only()?)));
        let literals = literals.next().map(|first| [first, literals.next_back().unwrap_or(first)]);
        Self { cells, literals }
    }

    /// What follows the first occurrence of the run in `text`.
    #[inline]
    fn after<'t>(&self, text: &'t [u8]) -> Option<&'t [u8]> {
        let last = text.len().checked_sub(self.cells.len())?;
        let is_at = |&start: &usize| begins(&self.cells, &text[start..]);
        let start = match self.literals {
            Some(literals) if last >= 7 => find_by_words(text, last, literals, is_at),
            _ => (0..=last).find(is_at),
        };
        Some(&text[start? + self.cells.len()..])
    }
}

/// The first start up to `last`, which is at least 7, that `is_at` accepts. It tests eight starts at a time
/// for the two literals, and asks only about those that may have both.
#[inline]
fn find_by_words(
    text: &[u8],
    last: usize,
    literals: [(usize, u8); 2],
    is_at: impl Fn(&usize) -> bool,
) -> Option<usize> {
    const ONES: u64 = u64::from_le_bytes([1; 8]);
    let [(first, first_bytes), (second, second_bytes)] =
        literals.map(|(offset, byte)| (&text[offset..=offset + last], ONES * u64::from(byte)));
    let mut start = 0;
    loop {
        let word = |bytes: &[u8]| bytes[start..].first_chunk().copied().map(u64::from_le_bytes);
        let differences = (word(first)? ^ first_bytes) | (word(second)? ^ second_bytes);
        let mut zeros = differences.wrapping_sub(ONES) & !differences & ONES << 7;
        while zeros != 0 {
            let candidate = start + zeros.trailing_zeros() as usize / 8;
            if is_at(&candidate) {
                return Some(candidate);
            }
            zeros &= zeros - 1;
        }
        if start + 7 == last {
            return None;
        }
        start = (start + 8).min(last - 7);
    }
}
