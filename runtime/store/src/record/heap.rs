//! Records that are in no block: the changed ones of an update unit, and the copies of a sort.

use std::sync::Arc;

use m204_values::memory;

use super::{RecordView, SLACK, read_u32};
use crate::spill::SpillVec;

/// Before each record: the room that it has, the length of its directory, and its whole length.
const HEADER_SIZE: usize = 12;
/// A reader copies a record of up to so many bytes. It shares a larger one, unless that had to spill.
const LARGEST_COPIED: usize = 4096;
/// Marks the name of a record that is an index among the shared ones, and not an offset.
const SHARED: usize = 1 << 42;

#[derive(Default)]
pub(crate) struct RecordHeap {
    /// Records, one after another and then [`SLACK`].
    bytes: SpillVec<u8>,
    shared: Vec<Option<SharedRecord>>,
}

/// A [`RecordView`] that owns its bytes. Clones share them.
#[derive(Clone)]
pub(crate) struct SharedRecord(Arc<[u8]>, usize);

#[derive(Clone, Copy)]
pub(crate) enum HeapRecord<'a> {
    Inline(RecordView<'a>),
    Shared(&'a SharedRecord),
}

impl<'a> HeapRecord<'a> {
    #[inline]
    pub fn view(self) -> RecordView<'a> {
        match self {
            Self::Inline(view) => view,
            Self::Shared(SharedRecord(bytes, body)) => RecordView { bytes, body: *body },
        }
    }
}

impl RecordHeap {
    /// Keeps a copy of `record`, and returns its name.
    #[inline]
    pub fn push(&mut self, record: RecordView<'_>) -> usize {
        self.push_with_room(record, 0)
    }

    /// Puts `record` in the place of the one at `at`. If it is too large for that, it goes to the
    /// end with room to grow, so that a record which keeps growing wastes little.
    pub fn replace(&mut self, at: usize, record: RecordView<'_>) -> usize {
        if at >= SHARED {
            self.shared[at - SHARED] = None;
            self.shared
                .truncate(self.shared.len() - usize::from(at - SHARED + 1 == self.shared.len()));
            return self.push(record);
        }
        let (directory, body, room) =
            (record.directory(), record.body(), read_u32(&self.bytes, at));
        let length = directory.len() + body.len();
        if length > room {
            let is_last = at + HEADER_SIZE + room + SLACK == self.bytes.len();
            self.bytes.truncate(if is_last { at + SLACK } else { usize::MAX });
            return self.push_with_room(record, if is_last { 0 } else { length / 2 });
        }
        let (header, place) = self.bytes[at..].split_at_mut(HEADER_SIZE);
        header.copy_from_slice(&encode_header([room, directory.len(), length]));
        place[..directory.len()].copy_from_slice(directory);
        place[directory.len()..length].copy_from_slice(body);
        at
    }

    #[inline]
    fn push_with_room(&mut self, record: RecordView<'_>, spare: usize) -> usize {
        let (directory, at) = (record.directory(), self.bytes.len().saturating_sub(SLACK));
        let (bytes, body) = record.into_parts();
        let length = directory.len() + record.body().len();
        if length > LARGEST_COPIED && !memory::should_spill(length) {
            self.shared.push(Some(SharedRecord(
                [directory, &bytes[body..]].concat().into(),
                directory.len(),
            )));
            return SHARED + self.shared.len() - 1;
        }
        self.bytes.truncate(at);
        self.bytes.extend_from_slice(&encode_header([length + spare, directory.len(), length]));
        self.bytes.extend_from_slice(directory);
        self.bytes.extend_from_slice(&bytes[body..]);
        self.bytes.extend(std::iter::repeat_n(0, spare));
        at
    }

    #[inline]
    pub fn get(&self, at: usize) -> HeapRecord<'_> {
        let record = if at >= SHARED {
            self.shared[at - SHARED].as_ref().map(HeapRecord::Shared)
        } else {
            let [body, length] = [4, 8].map(|part| read_u32(&self.bytes, at + part));
            RecordView::new(&self.bytes[at + HEADER_SIZE..][..length + SLACK], body)
                .map(HeapRecord::Inline)
        };
        record.expect("a heap gives back the records that it was given")
    }

    pub fn heap_size(&self) -> usize {
        self.bytes.heap_size()
            + self.shared.iter().flatten().map(|record| record.0.len()).sum::<usize>()
    }
}

#[inline]
fn encode_header(parts: [usize; 3]) -> [u8; HEADER_SIZE] {
    parts.map(|part| (part as u32).to_le_bytes()).as_flattened().as_chunks().0[0]
}
