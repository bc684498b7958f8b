//! A set of bytes, or of positions in a string.

use std::iter::Sum;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Bits([u64; 4]);

impl Bits {
    /// The members from `low` to `high`, inclusive.
    pub fn range(low: u8, high: u8) -> Self {
        let at_least = |least: u32, word: usize| {
            u64::MAX.unbounded_shl(least.saturating_sub(64 * word as u32))
        };
        Self(std::array::from_fn(|word| {
            at_least(low.into(), word) & !at_least(u32::from(high) + 1, word)
        }))
    }

    #[inline]
    pub fn contains(&self, member: u8) -> bool {
        self.0[usize::from(member / 64)] >> (member % 64) & 1 != 0
    }

    pub fn is_empty(&self) -> bool {
        *self == Self::default()
    }

    /// The member of a set that has exactly one.
    pub fn only(self) -> Option<u8> {
        let mut members = self.members();
        members.next().filter(|_| members.next().is_none())
    }

    pub fn members(self) -> impl Iterator<Item = u8> {
        let (mut words, mut word) = (self.0, 0);
        std::iter::from_fn(move || {
            while *words.get(word)? == 0 {
                word += 1;
            }
            let bit = words[word].trailing_zeros();
            words[word] &= words[word] - 1;
            Some(64 * word as u8 + bit as u8)
        })
    }
}

impl FromIterator<u8> for Bits {
    fn from_iter<I: IntoIterator<Item = u8>>(members: I) -> Self {
        let mut words = [0; 4];
        members
            .into_iter()
            .for_each(|member| words[usize::from(member / 64)] |= 1 << (member % 64));
        Self(words)
    }
}

/// The union.
impl Sum for Bits {
    fn sum<I: Iterator<Item = Self>>(sets: I) -> Self {
        sets.fold(Self::default(), |all, set| Self(std::array::from_fn(|at| all.0[at] | set.0[at])))
    }
}
