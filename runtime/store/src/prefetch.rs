//! Loading memory into the processor's cache ahead of its use, so that cache misses overlap.

#![allow(unsafe_code)]

pub(crate) const CACHE_LINE: usize = 64;

/// Starts to load `items[at]`, if there is such an item.
#[inline(always)]
pub(crate) fn prefetch<T: Copy>(items: &[T], at: usize) {
    let Some(item) = items.get(at) else { return };
    #[cfg(target_arch = "x86_64")]
    // SAFETY: every x86-64 processor has the instruction, and it changes nothing.
    unsafe {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        _mm_prefetch::<_MM_HINT_T0>(std::ptr::from_ref(item).cast());
    }
    #[cfg(not(target_arch = "x86_64"))]
    std::hint::black_box(*item);
}
