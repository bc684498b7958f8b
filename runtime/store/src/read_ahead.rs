//! Checking blocks on a second core, ahead of a loop that reads them in order.
//!
//! To fault in a block's pages and check it takes longer than to read it afterwards.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::thread::{self, JoinHandle};

use crate::block::Block;
use crate::database::Snapshot;
use crate::{FileName, RecordNumber, parallel};

/// A loop looks ahead each time that it has read so many blocks.
const INTERVAL: u32 = 32;
/// A helper checks so many stretches, each of about so many blocks.
const STRETCHES: u32 = 16;
const STRETCH_BLOCKS: u32 = 128;

#[derive(Default)]
pub(crate) struct ReadAhead {
    blocks_read: u32,
    helper: Option<(JoinHandle<()>, Arc<AtomicBool>)>,
}

impl ReadAhead {
    /// Notes that a loop has come to `block`, in a file whose numbers are below `end`.
    pub fn follow(
        &mut self,
        snapshot: &Arc<Snapshot>,
        file: FileName,
        block: Block<'_>,
        end: RecordNumber,
    ) {
        self.blocks_read += 1;
        if !self.blocks_read.is_multiple_of(INTERVAL)
            || self.helper.as_ref().is_some_and(|helper| !helper.0.is_finished())
        {
            return;
        }
        let length = (block.end() - block.first()).saturating_mul(STRETCH_BLOCKS);
        let (start, far) = (block.end(), block.end().saturating_add(length));
        if far >= end || parallel::cores() == 1 || snapshot.has_checked_block(file, far) {
            return;
        }
        let (snapshot, is_stopped) = (snapshot.clone(), Arc::new(AtomicBool::new(false)));
        let stop = is_stopped.clone();
        // Each stretch is checked from its far end, so the helper and the loop meet in it and do no work twice.
        let check = move || {
            for stretch in 0..STRETCHES {
                let first = start.saturating_add(length.saturating_mul(stretch));
                let mut next = first.saturating_add(length).min(end);
                while next > first
                    && !is_stopped.load(Relaxed)
                    && !snapshot.has_checked_block(file, next - 1)
                {
                    // The loop will meet any damage itself, and report it.
                    next = snapshot.block(file, next - 1).ok().flatten().map_or(0, Block::first);
                }
            }
        };
        self.helper =
            thread::Builder::new().name("read-ahead".into()).spawn(check).ok().zip(Some(stop));
    }
}

impl Drop for ReadAhead {
    fn drop(&mut self) {
        if let Some((thread, is_stopped)) = self.helper.take() {
            is_stopped.store(true, Relaxed);
            thread.join().ok();
        }
    }
}
