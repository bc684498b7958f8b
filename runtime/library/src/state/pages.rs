//! A sequence of strings in which one is found, inserted or removed in about the same time at any length.
//!
//! The strings lie end to end in small pages, so a change moves the bytes of one page only.

use std::cell::Cell;
use std::ops::{Index, Range};

use m204_values::ebcdic::BLANK;

const PAGE_ITEMS: usize = 256;

/// Only a page with a single item is longer than this.
const PAGE_BYTES: usize = 8192;

#[derive(Default)]
pub struct Pages {
    /// None of them is empty.
    pages: Vec<Page>,
    /// For each page, how many items it and the earlier ones have.
    totals: Vec<u32>,
    /// The page that was used last, which is likely to be used next.
    latest: Cell<usize>,
}

#[derive(Default)]
struct Page {
    bytes: Vec<u8>,
    /// Where each item ends.
    ends: Vec<u32>,
}

/// The range from the total before `index` to the total at it.
#[inline]
fn span(totals: &[u32], index: usize) -> Range<usize> {
    index.checked_sub(1).map_or(0, |before| totals[before] as usize)..totals[index] as usize
}

fn add(totals: &mut [u32], change: i32) {
    totals.iter_mut().for_each(|total| *total = total.wrapping_add_signed(change));
}

impl Page {
    #[inline]
    fn item(&self, index: usize) -> &[u8] {
        &self.bytes[span(&self.ends, index)]
    }

    /// Cuts an item, or fills it with blanks.
    fn resize(&mut self, index: usize, length: usize) {
        let (old, total) = (span(&self.ends, index), self.bytes.len());
        let (end, new_total) = (old.start + length, total - old.len() + length);
        self.bytes.resize(total.max(new_total), BLANK);
        self.bytes.copy_within(old.end..total, end);
        self.bytes[old.end.min(end)..end].fill(BLANK);
        self.bytes.truncate(new_total);
        add(&mut self.ends[index..], length as i32 - old.len() as i32);
        if new_total < self.bytes.capacity() / 4 {
            self.bytes.shrink_to(2 * new_total);
        }
    }

    fn split_off(&mut self, index: usize) -> Self {
        let start = span(&self.ends, index).start;
        let mut rest =
            Self { bytes: self.bytes.split_off(start), ends: self.ends.split_off(index) };
        self.bytes.shrink_to(PAGE_BYTES);
        add(&mut rest.ends, -(start as i32));
        rest
    }
}

impl Index<usize> for Pages {
    type Output = [u8];

    #[inline]
    fn index(&self, index: usize) -> &[u8] {
        let (page, at) = self.place_of(index);
        self.pages[page].item(at)
    }
}

impl Pages {
    #[inline]
    pub fn len(&self) -> usize {
        self.totals.last().map_or(0, |&total| total as usize)
    }

    pub fn is_empty(&self) -> bool {
        self.pages.is_empty()
    }

    /// The approximate memory in use.
    pub fn memory(&self) -> usize {
        self.pages.iter().map(|page| 128 + page.bytes.capacity() + 4 * page.ends.capacity()).sum()
    }

    pub fn iter(&self) -> impl Iterator<Item = &[u8]> {
        self.range(0..self.len()).map(|(_, item)| item)
    }

    /// The items at `indexes`, each after its index.
    pub fn range(&self, indexes: Range<usize>) -> impl DoubleEndedIterator<Item = (usize, &[u8])> {
        let page_of = |index| self.totals.partition_point(|&total| total as usize <= index);
        let pages = page_of(indexes.start)..self.pages.len().min(page_of(indexes.end) + 1);
        pages.flat_map(move |number| {
            let (page, own) = (&self.pages[number], span(&self.totals, number));
            let wanted = own.start.max(indexes.start)..own.end.min(indexes.end);
            wanted.map(move |index| (index, page.item(index - own.start)))
        })
    }

    pub fn item_mut(&mut self, index: usize) -> &mut [u8] {
        let (page, at) = self.place_of(index);
        let page = &mut self.pages[page];
        &mut page.bytes[span(&page.ends, at)]
    }

    /// Inserts `value`, cut or filled with blanks to `length`.
    pub fn insert(&mut self, index: usize, value: &[u8], length: usize) {
        let value = &value[..value.len().min(length)];
        if index == self.len() {
            return self.push(value, length);
        }
        let (number, at) = self.place_of(index);
        let page = &mut self.pages[number];
        page.ends.insert(at, span(&page.ends, at).start as u32);
        add(&mut self.totals[number..], 1);
        self.resize(index, length);
        self.item_mut(index)[..value.len()].copy_from_slice(value);
    }

    #[inline]
    fn push(&mut self, value: &[u8], length: usize) {
        let has_room =
            |page: &Page| page.ends.len() < PAGE_ITEMS && page.bytes.len() + length <= PAGE_BYTES;
        if !self.pages.last().is_some_and(has_room) {
            // A page is likely to come out like the one before it.
            let like = |full: &mut Page| {
                full.bytes.shrink_to_fit();
                let bytes = Vec::with_capacity(full.bytes.len().min(PAGE_BYTES));
                Page { bytes, ends: Vec::with_capacity(full.ends.len()) }
            };
            let page = self.pages.last_mut().map(like).unwrap_or_default();
            self.totals.push(self.len() as u32);
            self.pages.push(page);
        }
        let last = self.pages.len() - 1;
        let (page, end) =
            (&mut self.pages[last], |page: &Page| page.bytes.len() + length - value.len());
        page.bytes.extend_from_slice(value);
        page.bytes.resize(end(page), BLANK);
        page.ends.push(page.bytes.len() as u32);
        self.totals[last] += 1;
    }

    /// Cuts an item, or fills it with blanks.
    pub fn resize(&mut self, index: usize, length: usize) {
        let (page, at) = self.place_of(index);
        self.pages[page].resize(at, length);
        self.split_if_full(page);
    }

    pub fn remove(&mut self, index: usize) {
        let (number, at) = self.place_of(index);
        let page = &mut self.pages[number];
        page.resize(at, 0);
        page.ends.remove(at);
        add(&mut self.totals[number..], -1);
        if page.ends.is_empty() {
            self.pages.remove(number);
            self.totals.remove(number);
        }
    }

    fn split_if_full(&mut self, number: usize) {
        let page = &mut self.pages[number];
        let count = page.ends.len();
        if count > PAGE_ITEMS || (count > 1 && page.bytes.len() > PAGE_BYTES) {
            let rest = page.split_off(count / 2);
            self.totals.insert(number, self.totals[number] - rest.ends.len() as u32);
            self.pages.insert(number + 1, rest);
            self.split_if_full(number + 1);
            self.split_if_full(number);
        }
    }

    /// The page of an item, and its index there.
    #[inline]
    fn place_of(&self, index: usize) -> (usize, usize) {
        let mut page = self.latest.get();
        if page >= self.totals.len() || !span(&self.totals, page).contains(&index) {
            page = self.totals.partition_point(|&total| total as usize <= index);
            self.latest.set(page);
        }
        (page, index - span(&self.totals, page).start)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::state::random::Generator;

    #[test]
    fn random_changes_agree_with_a_vector() {
        let mut generator = Generator(204);
        let mut below = |limit: usize| generator.between(0, limit as i64) as usize % limit;
        let (mut pages, mut model) = (Pages::default(), Vec::<Vec<u8>>::new());
        for step in 0..12_000 {
            let longest =
                [4, 4, 4, 40, 40, 300][below(6)] + if below(200) == 0 { 20_000 } else { 0 };
            let (value, length) = (vec![step as u8; below(longest)], below(longest));
            let index = [0, model.len(), below(model.len() + 1)][below(3)];
            let removals = if step < 6000 { 2 } else { 7 };
            match below(10) {
                0 if index < model.len() => {
                    pages.resize(index, length);
                    model[index].resize(length, BLANK);
                }
                choice if choice <= removals && !model.is_empty() => {
                    pages.remove(index % model.len());
                    model.remove(index % model.len());
                }
                _ => {
                    pages.insert(index, &value, length);
                    model.insert(index, value);
                    model[index].resize(length, BLANK);
                }
            }
            assert_eq!(pages.len(), model.len());
            if step % 100 == 0 {
                assert!(pages.iter().eq(model.iter().map(Vec::as_slice)));
                let range = below(model.len() + 1)..below(model.len() + 1);
                assert!(
                    pages.range(range.clone()).rev().eq(range.rev().map(|at| (at, &pages[at])))
                );
            }
        }
    }
}
