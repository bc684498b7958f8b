//! Leaves: the parts into which a field's index is cut, each one LMDB value.
//!
//! An index is a sorted run of (key, record) pairs. A key with many records in one segment has a
//! *dense* leaf for them. All other pairs are in *packed* leaves, which hold many keys each.
//!
//! ```text
//! u32              CRC-32 of the leaf's LMDB key and of all that follows
//! u16, u16         K, the number of keys, or 0 in a dense leaf; and the length of the prefix
//! prefix           what all of the keys begin with; in a dense leaf, the whole key
//! packed: K x (u16, u16)   where each key's suffix ends, and how many records it and the earlier keys have
//!         suffixes, and then each record's number as a u32
//! dense:  u16              the segment, and then its halves or bits
//! ```

use std::ops::Range;

use crate::postings::Postings;
use crate::record::number;

/// The size of all that precedes the prefix.
pub(crate) const HEADER_SIZE: usize = 8;
pub(crate) const ENTRY_SIZE: usize = 4;

/// A leaf whose parts lie within it. If it is not also [well formed](Self::is_well_formed), reading it may panic.
#[derive(Clone, Copy)]
pub(crate) struct Leaf<'a> {
    prefix: &'a [u8],
    /// A dense leaf has one entry too, whose suffix is empty.
    entries: &'a [[u8; ENTRY_SIZE]],
    suffixes: &'a [u8],
    postings: Postings<'a>,
}

impl<'a> Leaf<'a> {
    #[inline]
    pub fn new(bytes: &'a [u8]) -> Option<Self> {
        let (header, rest) = bytes.split_first_chunk::<HEADER_SIZE>()?;
        let (count, (prefix, rest)) =
            (number(&header[4..6]), rest.split_at_checked(number(&header[6..]))?);
        if count == 0 {
            let (segment, rest) = rest.split_first_chunk()?;
            let postings = Postings::of_segment(u16::from_le_bytes(*segment), rest)?;
            return Some(Self { prefix, entries: &[[0; ENTRY_SIZE]], suffixes: &[], postings });
        }
        let (entries, rest) = rest.split_at_checked(count * ENTRY_SIZE)?;
        let entries = entries.as_chunks::<ENTRY_SIZE>().0;
        let (suffixes, numbers) = rest.split_at_checked(number(&entries[count - 1][..2]))?;
        let postings = Postings::Numbers(numbers.as_chunks().0);
        (numbers.len() == 4 * number(&entries[count - 1][2..])).then_some(Self {
            prefix,
            entries,
            suffixes,
            postings,
        })
    }

    /// Whether its entries follow one another, and each has records.
    pub fn is_well_formed(self) -> bool {
        let follows = |pair: &[[u8; ENTRY_SIZE]]| {
            (number(&pair[0][..2]) <= number(&pair[1][..2]))
                & (number(&pair[0][2..]) < number(&pair[1][2..]))
        };
        self.entries
            .windows(2)
            .fold(self.is_dense() || self.ends(1).1 > 0, |all, pair| all & follows(pair))
    }

    #[inline]
    pub fn is_dense(self) -> bool {
        !matches!(self.postings, Postings::Numbers(_))
    }

    /// The number of keys.
    #[inline]
    pub fn count(self) -> usize {
        self.entries.len()
    }

    /// Makes `key` the key at `at`.
    #[inline]
    pub fn copy_key(self, at: usize, key: &mut Vec<u8>) {
        key.clear();
        key.extend_from_slice(self.prefix);
        key.extend_from_slice(self.suffix(at));
    }

    #[inline]
    pub fn has_key(self, at: usize, key: &[u8]) -> bool {
        at < self.count() && key.strip_prefix(self.prefix) == Some(self.suffix(at))
    }

    /// How many of the keys come before `key`.
    #[inline]
    pub fn rank(self, key: &[u8]) -> usize {
        let Some(wanted) = key.strip_prefix(self.prefix) else {
            return if key < self.prefix { 0 } else { self.count() };
        };
        let (mut low, mut high) = (0, self.count());
        while low < high {
            let middle = (low + high) / 2;
            // Suffixes are too short to be worth a call of `memcmp`.
            if self.suffix(middle).iter().lt(wanted) { low = middle + 1 } else { high = middle }
        }
        low
    }

    /// The records of a run of keys that is not empty.
    #[inline]
    pub fn postings(self, keys: Range<usize>) -> Postings<'a> {
        match self.postings {
            Postings::Numbers(all) => {
                Postings::Numbers(&all[self.ends(keys.start).1..self.ends(keys.end).1])
            }
            dense => dense,
        }
    }

    #[inline(always)]
    fn suffix(self, at: usize) -> &'a [u8] {
        &self.suffixes[self.ends(at).0..self.ends(at + 1).0]
    }

    /// Where the suffixes and the records of the first `count` keys end.
    #[inline(always)]
    fn ends(self, count: usize) -> (usize, usize) {
        let last = count.checked_sub(1).map_or([0; ENTRY_SIZE], |last| self.entries[last]);
        (number(&last[..2]), number(&last[2..]))
    }
}
