//! Loading memory into the processor's cache ahead of its use, so that cache misses overlap.

#![allow(unsafe_code)]

pub(crate) const CACHE_LINE: usize = 64;
/// So many records that lie far apart are fetched together.
pub(crate) const PREFETCHED: usize = 24;

/// Starts to load `items[at]`, if there is such an item.
#[inline(always)]
pub(crate) fn prefetch<T: Copy>(items: &[T], at: usize) {
    let Some(item) = items.get(at) else { return };
    if cfg!(target_arch = "x86_64") {
        prefetch_address(std::ptr::from_ref(item).cast());
    } else {
        std::hint::black_box(*item);
    }
}

/// Starts to load whatever is at `address`, on processors for which Rust has the instruction.
#[inline(always)]
pub(crate) fn prefetch_address(_address: *const u8) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: every x86-64 processor has the instruction, which changes nothing and never faults.
    unsafe {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        _mm_prefetch::<_MM_HINT_T0>(_address.cast());
    }
}
