//! Many keys in memory, without an allocation for each.

use std::hash::BuildHasher;
use std::ops::Range;

use foldhash::fast::RandomState;

use crate::prefetch::prefetch;
use crate::sorting;
use crate::spill::SpillVec;

/// So many keys are fetched together, so that their cache misses overlap.
pub(crate) const BATCH: usize = 32;
/// A table of so many slots stays in the processor's cache, with its keys.
const CACHED: usize = 1 << 14;

/// Keys are numbered from 0 as they come.
pub(crate) type KeyId = u32;

#[derive(Clone, Default)]
pub(crate) struct Keys {
    bytes: SpillVec<u8>,
    ends: SpillVec<usize>,
}

/// A set of keys, which gives the same number to the same key.
#[derive(Default)]
pub(crate) struct KeyTable {
    keys: Keys,
    /// An open-addressed table of each key's hash and number, so it grows without reading keys.
    /// A free slot has hash 0.
    slots: SpillVec<(u32, KeyId)>,
    hasher: RandomState,
}

impl Keys {
    #[inline]
    pub fn count(&self) -> KeyId {
        self.ends.len() as KeyId
    }

    #[inline]
    pub fn get(&self, id: KeyId) -> &[u8] {
        let start = id.checked_sub(1).map_or(0, |before| self.ends[before as usize]);
        &self.bytes[start..self.ends[id as usize]]
    }

    /// Starts to load some keys into the processor's cache.
    #[inline]
    pub fn prefetch(&self, ids: impl Iterator<Item = KeyId>) {
        ids.for_each(|id| prefetch(self.get(id), 0));
    }

    #[inline]
    pub fn last(&self) -> Option<&[u8]> {
        self.count().checked_sub(1).map(|id| self.get(id))
    }

    #[inline]
    pub fn push(&mut self, key: &[u8]) -> KeyId {
        self.bytes.extend_from_slice(key);
        self.ends.push(self.bytes.len());
        self.count() - 1
    }

    /// Pushes some consecutive keys of `other`.
    pub fn extend_from(&mut self, other: &Self, ids: Range<usize>) {
        let (bytes, start) = (other.span(ids.clone()), self.bytes.len());
        self.ends.extend(other.ends[ids].iter().map(|end| start + end - bytes.start));
        self.bytes.extend_from_slice(&other.bytes[bytes]);
    }

    /// Where some consecutive keys lie among the bytes of all.
    #[inline]
    pub fn span(&self, ids: Range<usize>) -> Range<usize> {
        let end_of = |count: usize| count.checked_sub(1).map_or(0, |last| self.ends[last]);
        end_of(ids.start)..end_of(ids.end)
    }

    pub fn clear(&mut self) {
        self.bytes.truncate(0);
        self.ends.truncate(0);
    }

    /// How many bytes the keys have together.
    #[inline]
    pub fn size(&self) -> usize {
        self.bytes.len()
    }

    pub fn heap_size(&self) -> usize {
        self.bytes.heap_size() + self.ends.heap_size()
    }

    /// Every key's number, in the order of the keys.
    pub fn sorted(&self) -> impl ExactSizeIterator<Item = KeyId> {
        sorting::sorted(self.count(), |id| self.get(id))
    }
}

impl KeyTable {
    pub fn keys(&self) -> &Keys {
        &self.keys
    }

    #[inline]
    pub fn find(&self, key: &[u8]) -> Option<KeyId> {
        if self.slots.is_empty() { None } else { self.probe(self.hash(key), key).ok() }
    }

    /// Gives `visit` the number of each of `keys`.
    pub fn intern_all(&mut self, keys: &Keys, mut visit: impl FnMut(KeyId)) {
        for start in (0..keys.count()).step_by(BATCH) {
            let batch = start..keys.count().min(start + BATCH as KeyId);
            let needed = self.keys.count() as usize + batch.len();
            if 3 * needed >= 2 * self.slots.len() {
                self.resize((3 * needed / 2 + 1).next_power_of_two());
            }
            let mut hashes = [0; BATCH];
            batch.clone().zip(&mut hashes).for_each(|(at, hash)| *hash = self.hash(keys.get(at)));
            if self.slots.len() > CACHED && batch.len() > 1 {
                let homes = hashes.map(|hash| self.slots[self.home(hash)]);
                let hits =
                    homes.iter().zip(hashes).filter(|(slot, hash)| slot.0 == *hash && slot.0 != 0);
                self.keys.prefetch(hits.map(|(slot, _)| slot.1));
            }
            for (key, hash) in batch.map(|at| keys.get(at)).zip(hashes) {
                visit(self.probe(hash, key).unwrap_or_else(|free| {
                    self.slots[free] = (hash, self.keys.push(key));
                    self.slots[free].1
                }));
            }
        }
    }

    #[inline]
    fn hash(&self, key: &[u8]) -> u32 {
        self.hasher.hash_one(key) as u32 | 1
    }

    /// Slots follow the order of hashes, so a table that grows is copied from start to end.
    #[inline]
    fn home(&self, hash: u32) -> usize {
        ((u64::from(hash) * self.slots.len() as u64) >> 32) as usize
    }

    /// The number of `key`, or else the free slot for it.
    #[inline]
    fn probe(&self, hash: u32, key: &[u8]) -> Result<KeyId, usize> {
        let mut at = self.home(hash);
        loop {
            match self.slots[at] {
                (0, _) => return Err(at),
                (own, id) if own == hash && self.keys.get(id) == key => return Ok(id),
                _ => at = (at + 1) & (self.slots.len() - 1),
            }
        }
    }

    fn resize(&mut self, size: usize) {
        let old = std::mem::replace(&mut self.slots, SpillVec::filled((0, 0), size));
        for &slot in old.iter().filter(|slot| slot.0 != 0) {
            let mut at = self.home(slot.0);
            while self.slots[at].0 != 0 {
                at = (at + 1) & (size - 1);
            }
            self.slots[at] = slot;
        }
    }
}
