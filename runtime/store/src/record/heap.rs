//! Records that are in no block: the changed ones of an update unit, and the copies of a sort.

use super::{RecordView, SLACK, read_u32};
use crate::spill::SpillVec;

/// Before each record: the room that it has, the length of its directory, and its whole length.
const HEADER_SIZE: usize = 12;

/// Records, one after another and then [`SLACK`]. Each is named by its offset.
#[derive(Clone, Default)]
pub(crate) struct RecordHeap(SpillVec<u8>);

impl RecordHeap {
    #[inline]
    pub fn push(&mut self, record: RecordView<'_>) -> usize {
        self.push_with_room(record, 0)
    }

    /// Puts `record` in the place of the one at `at`. If it is too large for that, it goes to the
    /// end with room to grow, so that a record which keeps growing wastes little.
    pub fn replace(&mut self, at: usize, record: RecordView<'_>) -> usize {
        let (directory, body, room) = (record.directory(), record.body(), read_u32(&self.0, at));
        let length = directory.len() + body.len();
        if length > room {
            let is_last = at + HEADER_SIZE + room + SLACK == self.0.len();
            self.0.truncate(if is_last { at + SLACK } else { usize::MAX });
            return self.push_with_room(record, if is_last { 0 } else { length / 2 });
        }
        let (header, place) = self.0[at..].split_at_mut(HEADER_SIZE);
        header.copy_from_slice(&encode_header([room, directory.len(), length]));
        place[..directory.len()].copy_from_slice(directory);
        place[directory.len()..length].copy_from_slice(body);
        at
    }

    #[inline]
    fn push_with_room(&mut self, record: RecordView<'_>, spare: usize) -> usize {
        let (directory, at) = (record.directory(), self.0.len().saturating_sub(SLACK));
        let (bytes, body) = record.into_parts();
        let length = directory.len() + record.body().len();
        self.0.truncate(at);
        self.0.extend_from_slice(&encode_header([length + spare, directory.len(), length]));
        self.0.extend_from_slice(directory);
        self.0.extend_from_slice(&bytes[body..]);
        self.0.extend(std::iter::repeat_n(0, spare));
        at
    }

    #[inline]
    pub fn get(&self, at: usize) -> RecordView<'_> {
        let [body, length] = [4, 8].map(|part| read_u32(&self.0, at + part));
        RecordView::new(&self.0[at + HEADER_SIZE..][..length + SLACK], body)
            .expect("a heap gives back the records that it was given")
    }

    pub fn heap_size(&self) -> usize {
        self.0.heap_size()
    }
}

#[inline]
fn encode_header(parts: [usize; 3]) -> [u8; HEADER_SIZE] {
    parts.map(|part| (part as u32).to_le_bytes()).as_flattened().as_chunks().0[0]
}
