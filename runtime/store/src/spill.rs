//! A growing array that moves to disk when its request runs short of memory.
//!
//! On disk it is a mapped file without a name, so its users see a slice either way, and the system
//! decides which parts stay in memory.

#![allow(unsafe_code)]

use std::ops::{Deref, DerefMut};
use std::path::PathBuf;
use std::ptr::NonNull;
use std::{env, io, slice};

use m204_values::memory::{self, Refusal};
use memmap2::MmapMut;
use rustix::fs::{FallocateFlags, fallocate};
use rustix::process::{Resource, getrlimit};

/// A smaller array is not worth a file.
const SMALLEST_FILE: usize = 1 << 17;

pub(crate) struct SpillVec<T: Copy> {
    /// The start of the memory that `heap` or `disk` owns. The first `length` items are initialised.
    start: NonNull<T>,
    length: usize,
    /// The length beyond which the array asks for more room.
    limit: usize,
    heap: Vec<T>,
    disk: Option<MmapMut>,
}

// SAFETY: the array owns what its pointer points to, as a `Vec` does.
unsafe impl<T: Copy + Send> Send for SpillVec<T> {}
// SAFETY: a shared array gives out only shared items.
unsafe impl<T: Copy + Sync> Sync for SpillVec<T> {}

impl<T: Copy> SpillVec<T> {
    pub fn filled(item: T, count: usize) -> Self {
        let mut array = Self::default();
        array.reserve(count);
        array.extend(std::iter::repeat_n(item, count));
        array
    }

    #[inline]
    pub fn push(&mut self, item: T) {
        self.extend_from_slice(&[item]);
    }

    #[inline]
    pub fn extend_from_slice(&mut self, items: &[T]) {
        self.reserve(items.len());
        // SAFETY: there is now room for them, and they cannot be part of this borrowed array.
        unsafe {
            let end = self.start.add(self.length).as_ptr();
            end.copy_from_nonoverlapping(items.as_ptr(), items.len());
        }
        self.length += items.len();
    }

    #[inline]
    pub fn truncate(&mut self, length: usize) {
        self.length = self.length.min(length);
    }

    #[inline]
    pub fn reserve(&mut self, more: usize) {
        if more > self.limit - self.length {
            self.grow(self.length.checked_add(more).expect("an array fits in memory"));
        }
    }

    #[cold]
    fn grow(&mut self, needed: usize) {
        let capacity = needed.max(2 * self.limit).max(16);
        let size = capacity.saturating_mul(size_of::<T>());
        let growth = size - self.heap.capacity() * size_of::<T>();
        if size >= SMALLEST_FILE && (self.disk.is_some() || memory::should_spill(growth)) {
            // The margin is for a request that has been refused more, until it notices.
            let with_margin = size.saturating_add(size / 8);
            let map = if needed.saturating_mul(size_of::<T>()) > memory::spill_limit() {
                Err(Refusal::SpillLimit)
            } else {
                map_new_file(with_margin).map_err(|_| Refusal::Disk)
            };
            match (map, &self.disk) {
                (Ok(mut map), _) => {
                    let start = NonNull::from(&mut map[..]).cast::<T>();
                    // SAFETY: the map begins at a page, and has room for more than the items.
                    unsafe { start.copy_from_nonoverlapping(self.start, self.length) };
                    (self.start, self.limit) = (start, capacity);
                    return (self.heap, self.disk) = (Vec::new(), Some(map));
                }
                (Err(refusal), Some(map)) => {
                    memory::refuse(refusal);
                    if needed <= map.len() / size_of::<T>() {
                        return self.limit = map.len() / size_of::<T>();
                    }
                }
                // With no disk to use, the limit on memory has its say.
                (Err(_), None) => {}
            }
        }
        if self.disk.is_some() {
            self.heap = self.to_vec();
        }
        // SAFETY: the vector has the items, whether they were just copied or were written through `start`.
        unsafe { self.heap.set_len(self.length) };
        self.heap.reserve_exact(capacity - self.length);
        self.start = NonNull::new(self.heap.as_mut_ptr()).expect("a vector's pointer is not null");
        (self.limit, self.disk) = (capacity, None);
    }

    /// How many bytes of the heap the array takes.
    pub fn heap_size(&self) -> usize {
        self.heap.capacity() * size_of::<T>()
    }
}

/// The room is taken at once, so that a full disk is an error here and not a signal later.
fn map_new_file(size: usize) -> io::Result<MmapMut> {
    // Beyond `ulimit -f` the system sends a signal, which would end a host program.
    if getrlimit(Resource::Fsize).current.is_some_and(|limit| size as u64 > limit) {
        return Err(io::ErrorKind::FileTooLarge.into());
    }
    // `/tmp` is often in memory itself.
    let folder = env::var_os("TMPDIR").map_or_else(|| "/var/tmp".into(), PathBuf::from);
    let file = tempfile::tempfile_in(folder).or_else(|_| tempfile::tempfile())?;
    fallocate(&file, FallocateFlags::empty(), 0, size as u64)?;
    // SAFETY: the file has no name, so nothing else changes it.
    unsafe { MmapMut::map_mut(&file) }
}

impl<T: Copy> Default for SpillVec<T> {
    fn default() -> Self {
        Self { start: NonNull::dangling(), length: 0, limit: 0, heap: Vec::new(), disk: None }
    }
}

impl<T: Copy> Clone for SpillVec<T> {
    fn clone(&self) -> Self {
        let mut copy = Self::default();
        copy.extend_from_slice(self);
        copy
    }
}

impl<T: Copy> Deref for SpillVec<T> {
    type Target = [T];

    #[inline]
    fn deref(&self) -> &[T] {
        // SAFETY: so many items are initialised, in memory that the array owns.
        unsafe { slice::from_raw_parts(self.start.as_ptr(), self.length) }
    }
}

impl<T: Copy> DerefMut for SpillVec<T> {
    #[inline]
    fn deref_mut(&mut self) -> &mut [T] {
        // SAFETY: as for `deref`, and the array is borrowed exclusively.
        unsafe { slice::from_raw_parts_mut(self.start.as_ptr(), self.length) }
    }
}

impl<T: Copy> Extend<T> for SpillVec<T> {
    #[inline]
    fn extend<I: IntoIterator<Item = T>>(&mut self, items: I) {
        let items = items.into_iter();
        self.reserve(items.size_hint().0);
        items.for_each(|item| self.push(item));
    }
}

impl<T: Copy> FromIterator<T> for SpillVec<T> {
    fn from_iter<I: IntoIterator<Item = T>>(items: I) -> Self {
        let mut array = Self::default();
        array.extend(items);
        array
    }
}

#[cfg(test)]
mod tests {
    use m204_values::interrupt::Interrupt;

    use super::*;

    #[test]
    fn an_array_keeps_its_items_on_disk_and_beyond_its_limit() {
        const LIMIT: usize = 1 << 18;
        memory::within(Some(LIMIT), &Interrupt::default(), || {
            let mut array = SpillVec::default();
            (0..500_000_u64).for_each(|item| array.push(item));
            assert!(array.disk.is_some() && array.heap_size() == 0);
            assert_eq!(memory::require_room(), Ok(()));
            (500_000..3_000_000).for_each(|item| array.push(item));
            assert!(memory::require_room().unwrap_err().text().contains("32 times"));
            assert!(array.iter().copied().eq(0..3_000_000));
        });
    }
}
