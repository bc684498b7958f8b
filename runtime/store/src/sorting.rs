//! Sorting by keys that are byte strings, on all cores.
//!
//! Each key is represented by one integer, which holds a few of its bytes and its number. The
//! integers are sorted, and only the keys that then tie are read again for their next bytes.

use crate::parallel;
use crate::prefetch::prefetch;
use crate::spill::SpillVec;

/// From the top: so many bytes of the key, how many more it has up to one beyond those, and its number.
type Entry = u128;
const HEAD: usize = 11;

/// The numbers below `count` in the order of their keys, and of themselves where keys are equal.
pub(crate) fn sorted<'k>(
    count: u32,
    key_of: impl Fn(u32) -> &'k [u8] + Sync,
) -> impl ExactSizeIterator<Item = u32> {
    let mut entries: SpillVec<Entry> = (0..count).map(Entry::from).collect();
    sort_from(0, &mut entries, &key_of);
    (0..entries.len()).map(move |at| entries[at] as u32)
}

/// Sorts entries whose keys agree in their first `depth` bytes.
fn sort_from<'k>(depth: usize, entries: &mut [Entry], key_of: &(impl Fn(u32) -> &'k [u8] + Sync)) {
    let load = |part: &mut [Entry]| {
        part.iter_mut().for_each(|entry| *entry = entry_of(key_of(*entry as u32), depth, *entry));
    };
    let settle_ties = |part: &mut [Entry]| {
        for tied in part.chunk_by_mut(|left, right| left >> 32 == right >> 32) {
            if tied.len() > 1 && usize::from((tied[0] >> 32) as u8) > HEAD {
                tied.iter()
                    .take(256)
                    .for_each(|&entry| prefetch(key_of(entry as u32), depth + HEAD));
                sort_from(depth + HEAD, tied, key_of);
            }
        }
    };
    let parts = parallel::parts_for(entries.len() as u64);
    // Long keys that are equal must not recurse without end.
    if depth > 50 * HEAD {
        return entries.sort_unstable_by_key(|&entry| (key_of(entry as u32), entry as u32));
    } else if parts == 1 {
        load(entries);
        entries.sort_unstable();
        return settle_ties(entries);
    }
    let size = entries.len().div_ceil(parts);
    parallel::map(entries.chunks_mut(size).collect(), load);
    sort_in_parts(entries, parts);
    let (mut rest, mut whole_ties) = (entries, Vec::new());
    while let Some(last) = rest.get(size.min(rest.len()).wrapping_sub(1)).map(|last| last >> 32) {
        let end = rest.partition_point(|entry| entry >> 32 <= last);
        whole_ties.extend(rest.split_off_mut(..end));
    }
    parallel::map(whole_ties, settle_ties);
}

fn sort_in_parts(entries: &mut [Entry], parts: usize) {
    if parts == 1 || entries.is_sorted() {
        return entries.sort_unstable();
    }
    let lower = parts / 2;
    let (low, _, high) = entries.select_nth_unstable(entries.len() / parts * lower);
    parallel::map(vec![(low, lower), (high, parts - lower)], |(half, parts)| {
        sort_in_parts(half, parts)
    });
}

#[inline]
fn entry_of(key: &[u8], depth: usize, old: Entry) -> Entry {
    let rest = &key[depth..];
    // Two loads that may overlap take any length, and are quicker than a call of `memcpy`.
    let head = match (rest.first_chunk(), rest[..rest.len().min(HEAD)].last_chunk()) {
        (Some(first), Some(last)) => {
            let [first, last] = [first, last].map(|word| Entry::from(u64::from_be_bytes(*word)));
            first << 64 | last << (128 - 8 * rest.len().min(HEAD))
        }
        _ => (rest.iter().zip((0..16).rev()))
            .fold(0, |head, (&byte, at)| head | Entry::from(byte) << (8 * at)),
    };
    head | (rest.len().min(HEAD + 1) as Entry) << 32 | Entry::from(old as u32)
}

#[cfg(test)]
mod tests {
    use proptest::collection::vec;
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    fn agrees_with_a_stable_sort(keys: &[Vec<u8>]) -> bool {
        let mut expected: Vec<_> = (0..keys.len() as u32).collect();
        expected.sort_by_key(|&at| &keys[at as usize]);
        sorted(keys.len() as u32, |at| &keys[at as usize]).eq(expected)
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(204), failure_persistence: None, ..Default::default() })]

        #[test]
        fn keys_come_in_order_and_equal_ones_keep_theirs(
            tails in vec(vec(0..2_u8, 0..4), 0..40),
            shared in prop::sample::select(&[0, 9, 11, 21, 700][..]),
        ) {
            let keys: Vec<_> = tails.iter().map(|tail| [&vec![0; shared], &tail[..]].concat()).collect();
            prop_assert!(agrees_with_a_stable_sort(&keys));
        }
    }

    #[test]
    fn ties_may_reach_across_the_parts_of_a_large_sort() {
        let key = |at: u32| format!("{:>12}{}", ["A", "B", "B"][at as usize % 3], at * 7919 % 5003);
        let keys: Vec<_> = (0..70_000).map(|at| key(at).into_bytes()).collect();
        assert!(agrees_with_a_stable_sort(&keys));
    }
}
