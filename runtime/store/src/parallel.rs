//! Work on all of the machine's cores.
//!
//! Threads last for one job. A pool would not survive a host program's `fork`, and a job that is
//! worth sharing takes far longer than starting them does.

use std::sync::{LazyLock, Mutex, PoisonError};
use std::thread;

use m204_values::memory;

/// Beyond so many threads, memory is the bottleneck.
const MAX_THREADS: usize = 16;
/// Fewer records or keys than this are not worth a thread.
const SMALLEST_PART: u64 = 1 << 14;

pub(crate) fn cores() -> usize {
    static CORES: LazyLock<usize> =
        LazyLock::new(|| thread::available_parallelism().map_or(1, usize::from).min(MAX_THREADS));
    *CORES
}

/// Into how many parts a job on `count` records or keys should be cut.
pub(crate) fn parts_for(count: u64) -> usize {
    match count / SMALLEST_PART {
        0 | 1 => 1,
        most => cores().min(most as usize),
    }
}

/// The results of `work` for each of `parts`, in their order.
pub(crate) fn map<P: Send, R: Send>(parts: Vec<P>, work: impl Fn(P) -> R + Sync) -> Vec<R> {
    if parts.len() <= 1 {
        return parts.into_iter().map(work).collect();
    }
    let mut results: Vec<_> = parts.iter().map(|_| None).collect();
    let (threads, queue) =
        (parts.len().min(cores()), Mutex::new(parts.into_iter().zip(&mut results)));
    let next = || queue.lock().unwrap_or_else(PoisonError::into_inner).next();
    memory::sharing(threads, |share| {
        let serve = || {
            share.within(|| std::iter::from_fn(next).for_each(|(part, to)| *to = Some(work(part))))
        };
        thread::scope(|scope| {
            // If the system refuses a thread, the others do its part.
            (1..threads).for_each(|_| drop(thread::Builder::new().spawn_scoped(scope, serve)));
            serve();
        });
    });
    results.into_iter().flatten().collect()
}
