//! The items of one $list, and the accounting of their memory.

use std::ops::Deref;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use hashbrown::HashTable;

use super::lists::{FULL, Outcome};
use super::pages::Pages;
use crate::memo::hash;
use m204_values::ebcdic::BLANK;
use m204_values::text::MAX_LONG_LENGTH;

/// The limit on all of a user's $lists together, in bytes. It stands in for the size of CCATEMP.
const QUOTA: usize = 1 << 30;

/// What an item counts toward the limit beyond its bytes, so that null items count too.
const ITEM_OVERHEAD: usize = 48;

/// To index a list costs about as much as to search it this many times.
const SEARCHES_BEFORE_INDEX: u32 = 16;

/// The bytes that a user's $lists count toward the limit.
#[derive(Clone, Default)]
pub struct Quota(Arc<AtomicUsize>);

/// A $list. A change that would pass the memory limit leaves it as it was.
pub struct List {
    items: Pages,
    index: ValueIndex,
    size: usize,
    quota: Quota,
}

/// Where each value first occurs in a list that is searched often. It lasts while the list is only added to.
#[derive(Default)]
struct ValueIndex {
    /// The index of an item, and the low half of its hash.
    firsts: HashTable<(u32, u32)>,
    /// How many items it has taken in.
    covered: usize,
    searches: u32,
}

impl Deref for List {
    type Target = Pages;

    fn deref(&self) -> &Pages {
        &self.items
    }
}

impl Drop for List {
    fn drop(&mut self) {
        self.give_back(self.size);
    }
}

impl List {
    pub fn new(quota: &Quota) -> Self {
        Self {
            items: Pages::default(),
            index: ValueIndex::default(),
            size: 0,
            quota: quota.clone(),
        }
    }

    /// A new list under the same quota.
    pub fn with_items<'i>(&self, items: impl IntoIterator<Item = &'i [u8]>) -> Outcome<Self> {
        let mut list = Self::new(&self.quota);
        items.into_iter().try_for_each(|item| list.push(item))?;
        Ok(list)
    }

    /// Leaves the list empty, and returns what it was.
    pub fn take(&mut self) -> Self {
        let empty = Self::new(&self.quota);
        std::mem::replace(self, empty)
    }

    pub fn clear(&mut self) {
        (self.items, self.index) = Default::default();
        self.give_back(self.size);
    }

    #[inline]
    pub fn push(&mut self, value: &[u8]) -> Outcome<()> {
        self.insert(self.len(), value, value.len())
    }

    pub fn append(&mut self, mut other: Self) {
        if self.is_empty() {
            *self = other;
        } else {
            other.iter().for_each(|item| self.items.insert(self.len(), item, item.len()));
            self.size += std::mem::take(&mut other.size);
        }
    }

    /// Inserts `value`, truncated or padded with blanks to `length`.
    #[inline]
    pub fn insert(&mut self, index: usize, value: &[u8], length: usize) -> Outcome<()> {
        self.claim(length, 0, ITEM_OVERHEAD)?;
        let items = if index == self.len() { &mut self.items } else { self.unindexed() };
        items.insert(index, value, length);
        Ok(())
    }

    pub fn replace(&mut self, index: usize, value: &[u8], length: usize) -> Outcome<()> {
        self.resize(index, length)?;
        let (kept, padding) = self.item_mut(index).split_at_mut(value.len().min(length));
        kept.copy_from_slice(&value[..kept.len()]);
        padding.fill(BLANK);
        Ok(())
    }

    pub fn resize(&mut self, index: usize, length: usize) -> Outcome<()> {
        let old_length = self[index].len();
        self.claim(length, old_length, 0)?;
        if length != old_length {
            self.unindexed().resize(index, length);
        }
        Ok(())
    }

    pub fn remove(&mut self, index: usize) {
        self.give_back(self[index].len() + ITEM_OVERHEAD);
        self.unindexed().remove(index);
    }

    pub fn item_mut(&mut self, index: usize) -> &mut [u8] {
        self.unindexed().item_mut(index)
    }

    /// The index of the first item that equals `value`.
    pub fn position(&mut self, value: &[u8]) -> Option<usize> {
        let Self { items, index, .. } = self;
        if index.searches < SEARCHES_BEFORE_INDEX {
            index.searches += 1;
            return items.iter().position(|item| item == value);
        }
        let spread = |hash: u32| u64::from(hash) << 32 | u64::from(hash);
        let find = |firsts: &HashTable<(u32, u32)>, value: &[u8]| {
            let wanted = hash((), value) as u32;
            let is_same = |&(at, hash): &(u32, u32)| hash == wanted && items[at as usize] == *value;
            firsts.find(spread(wanted), is_same).map(|&(at, _)| at as usize).ok_or(wanted)
        };
        for at in index.covered..items.len() {
            if let Err(hash) = find(&index.firsts, &items[at]) {
                index
                    .firsts
                    .insert_unique(spread(hash), (at as u32, hash), |&(_, hash)| spread(hash));
            }
        }
        index.covered = items.len();
        find(&index.firsts, value).ok()
    }

    /// The number of items up to `value`, in a list that is in order.
    pub fn count_up_to(&self, value: &[u8]) -> usize {
        let (mut base, mut size) = (0, self.len());
        while size > 1 {
            if self[base + size / 2] <= *value {
                base += size / 2;
            }
            size -= size / 2;
        }
        base + usize::from(size == 1 && self[base] <= *value)
    }

    /// The items, for a change that the index cannot follow.
    fn unindexed(&mut self) -> &mut Pages {
        self.index = ValueIndex::default();
        &mut self.items
    }

    /// Accounts for an item that goes from `old_length` to `length`.
    #[inline]
    fn claim(&mut self, length: usize, old_length: usize, overhead: usize) -> Outcome<()> {
        let others = self.quota.0.load(Relaxed) - old_length;
        if length > MAX_LONG_LENGTH || others + length + overhead > QUOTA {
            return Err(FULL);
        }
        if length + overhead > old_length {
            m204_values::memory::require_room_to_keep(length + overhead - old_length)?;
        }
        self.quota.0.store(others + length + overhead, Relaxed);
        self.size = self.size - old_length + length + overhead;
        Ok(())
    }

    fn give_back(&mut self, size: usize) {
        self.quota.0.store(self.quota.0.load(Relaxed) - size, Relaxed);
        self.size -= size;
    }
}
