//! Some of the records that an index has under one key, read where they are stored.
//!
//! Record numbers are cut into *segments* of 65,536. Where a key has many records in a segment, only
//! the low halves of their numbers are kept: as ascending u16, or as bits if that is shorter.

use roaring::RoaringBitmap;

use super::RecordNumber;

pub(crate) const BITS_SIZE: usize = 1 << 13;

/// Integers are little-endian, and the lowest bit comes first.
#[derive(Clone, Copy)]
pub(crate) enum Postings<'a> {
    /// Whole numbers, of any segments.
    Numbers(&'a [[u8; 4]]),
    Halves(u16, &'a [[u8; 2]]),
    Bits(u16, &'a [u8; BITS_SIZE]),
}

#[inline]
pub(crate) fn segment_of(record: RecordNumber) -> u16 {
    (record >> 16) as u16
}

/// Appends the halves or the bits of `records`, which ascend within one segment.
pub(crate) fn encode_segment(records: &[RecordNumber], bytes: &mut Vec<u8>) {
    if 2 * records.len() < BITS_SIZE {
        return bytes.extend(records.iter().flat_map(|&record| (record as u16).to_le_bytes()));
    }
    let start = bytes.len();
    bytes.resize(start + BITS_SIZE, 0);
    records.iter().for_each(|&record| set_bit(&mut bytes[start..], record & 0xFFFF));
}

#[inline]
fn set_bit(bits: &mut [u8], at: u32) {
    bits[at as usize / 8] |= 1 << (at % 8);
}

impl<'a> Postings<'a> {
    /// What [`encode_segment`] has made, if `bytes` can be that.
    pub fn of_segment(number: u16, bytes: &'a [u8]) -> Option<Self> {
        match (bytes.try_into(), bytes.as_chunks()) {
            (Ok(bits), _) => Some(Self::Bits(number, bits)),
            (_, (halves @ [_, ..], [])) if bytes.len() < BITS_SIZE => {
                Some(Self::Halves(number, halves))
            }
            _ => None,
        }
    }

    /// How many records there are; for bits, the fewest that there can be.
    #[inline]
    pub fn least_count(self) -> usize {
        match self {
            Self::Numbers(numbers) => numbers.len(),
            Self::Halves(_, halves) => halves.len(),
            Self::Bits(..) => BITS_SIZE / 2,
        }
    }

    /// Gives `visit` the records from `start` on, in order, until it returns false. Returns whether it never did.
    #[inline]
    pub fn all_from(
        self,
        start: RecordNumber,
        mut visit: impl FnMut(RecordNumber) -> bool,
    ) -> bool {
        let mut offer = |record| record < start || visit(record);
        match self {
            Self::Numbers(numbers) => numbers.iter().all(|own| offer(u32::from_le_bytes(*own))),
            Self::Halves(segment, _) | Self::Bits(segment, _) if segment < segment_of(start) => {
                true
            }
            Self::Halves(segment, halves) => (halves.iter())
                .all(|half| offer(u32::from(segment) << 16 | u32::from(u16::from_le_bytes(*half)))),
            Self::Bits(segment, bits) => {
                let firsts = (0..).map(|word| u32::from(segment) << 16 | word << 6);
                bits.as_chunks().0.iter().zip(firsts).all(|(word, first)| {
                    let mut word = if first | 63 < start { 0 } else { u64::from_le_bytes(*word) };
                    while word != 0 && offer(first + word.trailing_zeros()) {
                        word &= word - 1;
                    }
                    word == 0
                })
            }
        }
    }

    #[inline]
    pub fn for_each(self, mut visit: impl FnMut(RecordNumber)) {
        self.all_from(0, |record| {
            visit(record);
            true
        });
    }

    /// The postings of each segment apart, with its number.
    pub fn by_segment(self) -> impl Iterator<Item = (u16, Self)> {
        let segment = |number: &[u8; 4]| segment_of(u32::from_le_bytes(*number));
        let (numbers, whole) = match self {
            Self::Numbers(numbers) => (numbers, None),
            Self::Halves(number, _) | Self::Bits(number, _) => (&[][..], Some((number, self))),
        };
        let runs = numbers.chunk_by(move |left, right| segment(left) == segment(right));
        runs.map(move |run| (segment(&run[0]), Self::Numbers(run))).chain(whole)
    }

    /// Adds to `found` the records that are in all of `parts`, which are postings of one `segment`.
    pub fn intersect(segment: u16, parts: &mut [Self], found: &mut Collector) {
        parts.sort_unstable_by_key(|part| part.least_count());
        let Some((&first, others)) = parts.split_first() else { return };
        if let Self::Bits(_, bits) = first {
            let mut common = *bits;
            for other in others {
                other.with_bits(|bits| {
                    common.iter_mut().zip(bits).for_each(|(own, bits)| *own &= bits)
                });
            }
            return found.add(Postings::Bits(segment, &common));
        }
        let mut common = match first {
            Self::Halves(_, halves) => halves.to_vec(),
            Self::Numbers(numbers) => numbers.iter().map(|&[low, high, ..]| [low, high]).collect(),
            Self::Bits(..) => Vec::new(),
        };
        others.iter().for_each(|other| other.with_bits(|bits| keep_those_in(bits, &mut common)));
        found.add(Postings::Halves(segment, &common));
    }

    fn with_bits(self, read: impl FnOnce(&[u8; BITS_SIZE])) {
        if let Self::Bits(_, bits) = self {
            return read(bits);
        }
        let mut bits = [0; BITS_SIZE];
        self.for_each(|record| set_bit(&mut bits, record & 0xFFFF));
        read(&bits)
    }
}

/// A filter without branches: each number is copied, since no processor could predict which stay.
fn keep_those_in(bits: &[u8; BITS_SIZE], halves: &mut Vec<[u8; 2]>) {
    let mut kept = 0;
    for at in 0..halves.len() {
        let half = u16::from_le_bytes(halves[at]);
        halves[kept] = half.to_le_bytes();
        kept += usize::from(bits[usize::from(half / 8)] >> (half % 8) & 1);
    }
    halves.truncate(kept);
}

/// Makes a bitmap of records that come in any order.
pub(crate) struct Collector {
    /// No record has this number or a higher one.
    end: RecordNumber,
    /// Whole segments that came in ascending order, as those of one key do.
    segments: RoaringBitmap,
    /// The other records: in a list while they are few, and then as bits from record 0.
    list: Vec<RecordNumber>,
    bits: Vec<u8>,
}

impl Collector {
    pub fn new(end: RecordNumber) -> Self {
        Self { end, segments: RoaringBitmap::new(), list: Vec::new(), bits: Vec::new() }
    }

    #[inline]
    pub fn add(&mut self, postings: Postings<'_>) {
        let is_next = |segment| self.segments.max().is_none_or(|last| segment_of(last) < segment);
        match postings {
            Postings::Bits(segment, bits) => {
                self.segments |= RoaringBitmap::from_lsb0_bytes(u32::from(segment) << 16, bits);
            }
            Postings::Halves(segment, halves) if halves.len() >= 16 && is_next(segment) => {
                // A list is quicker to hand over whole, as the one container of a bitmap in roaring's own format.
                let header =
                    [12346, 0, 1, 0, segment, halves.len() as u16 - 1, 16, 0].map(u16::to_le_bytes);
                let bytes = std::io::Read::chain(header.as_flattened(), halves.as_flattened());
                match RoaringBitmap::deserialize_from(bytes) {
                    Ok(part) => self.segments |= &part,
                    Err(_) => self.add_each(postings),
                }
            }
            _ => self.add_each(postings),
        }
    }

    /// Once the records are many it takes no branch on `is_wanted`, which no processor could predict.
    #[inline(always)]
    pub fn insert_if(&mut self, is_wanted: bool, record: RecordNumber) {
        match self.bits.get_mut(record as usize / 8) {
            Some(byte) => *byte |= u8::from(is_wanted) << (record % 8),
            None if is_wanted => self.add_each(Postings::Numbers(&[record.to_le_bytes()])),
            None => {}
        }
    }

    pub fn add_bitmap(&mut self, records: &RoaringBitmap) {
        if records.len() > 256 {
            return self.segments |= records;
        }
        records.iter().for_each(|record| self.insert_if(true, record));
    }

    #[inline]
    fn add_each(&mut self, postings: Postings<'_>) {
        if self.bits.is_empty() {
            postings.for_each(|record| self.list.push(record));
            // To sort a record takes as long as to clear and to read a few hundred bits.
            if self.list.len() > 64 + self.end as usize / 512 {
                self.bits = vec![0; (self.end as usize).div_ceil(64) * 8 + 8];
                let list: Vec<_> = self.list.drain(..).map(u32::to_le_bytes).collect();
                self.add_each(Postings::Numbers(&list));
            }
            return;
        }
        let bits = &mut self.bits[..];
        postings.for_each(|record| {
            if let Some(byte) = bits.get_mut(record as usize / 8) {
                *byte |= 1 << (record % 8);
            }
        });
    }

    pub fn finish(mut self) -> RoaringBitmap {
        self.list.sort_unstable();
        self.list.dedup();
        let mut records = match &self.bits[..] {
            [] if self.list.is_empty() => return self.segments,
            [] => RoaringBitmap::from_sorted_iter(self.list).unwrap_or_default(),
            bits => RoaringBitmap::from_lsb0_bytes(0, &bits[..bits.len().min(1 << 29)]),
        };
        records |= &self.segments;
        records
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig { cases: 60, rng_seed: RngSeed::Fixed(204), failure_persistence: None, ..Default::default() })]

        #[test]
        fn stored_postings_intersect_and_unite_as_sets_do(
            lists in prop::collection::vec((prop::sample::select(&[1_u32, 15, 16, 900, 4095, 4096, 4097, 30_000][..]), 0..20_000_u32), 1..4),
            number in 0..3_u16,
        ) {
            // An odd stride visits each number of the segment once.
            let set_of = |&(count, stride): &(u32, u32)| (0..count).map(|at| (u32::from(number) << 16) | (at * (2 * stride + 1) % 65_536)).collect();
            let sets: Vec<RoaringBitmap> = lists.iter().map(set_of).collect();
            let mut stored = vec![Vec::new(); sets.len()];
            sets.iter().zip(&mut stored).for_each(|(set, bytes)| encode_segment(&set.iter().collect::<Vec<_>>(), bytes));
            let mut parts: Vec<_> = stored.iter().map(|bytes| Postings::of_segment(number, bytes).unwrap()).collect();
            let [mut all, mut common] = [(); 2].map(|()| Collector::new(3 << 16));
            parts.iter().for_each(|&part| all.add(part));
            Postings::intersect(number, &mut parts, &mut common);
            prop_assert!(all.finish().iter().eq(sets.iter().fold(RoaringBitmap::new(), |all, set| all | set)));
            prop_assert!(common.finish().iter().eq(sets.into_iter().reduce(|all, set| all & set).unwrap()));
        }
    }
}
