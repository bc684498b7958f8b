//! Work on a few bytes, for which calling `memcpy` or `memcmp` would cost more than the work.

/// Like `copy_from_slice`. Two fixed-size moves, which may overlap, cover any length up to twice their size.
#[inline(always)]
pub fn copy(source: &[u8], place: &mut [u8]) {
    #[inline(always)]
    fn ends<const N: usize>(source: &[u8], place: &mut [u8]) {
        let last = source.len() - N;
        place[..N].copy_from_slice(&source[..N]);
        place[last..last + N].copy_from_slice(&source[last..]);
    }
    assert_eq!(source.len(), place.len());
    match source.len() {
        0 => {}
        length @ 1..4 => {
            [0, length / 2, length - 1].into_iter().for_each(|at| place[at] = source[at])
        }
        4..8 => ends::<4>(source, place),
        8..16 => ends::<8>(source, place),
        16..=32 => ends::<16>(source, place),
        _ => place.copy_from_slice(source),
    }
}

/// Like `==`, in the manner of [`copy`].
#[inline(always)]
pub fn equal(one: &[u8], other: &[u8]) -> bool {
    #[inline(always)]
    fn ends<const N: usize>(one: &[u8], other: &[u8]) -> bool {
        one.first_chunk::<N>() == other.first_chunk() && one.last_chunk::<N>() == other.last_chunk()
    }
    match one.len() {
        length if length != other.len() => false,
        4..8 => ends::<4>(one, other),
        8..=16 => ends::<8>(one, other),
        _ => one == other,
    }
}

#[inline(always)]
pub fn fill(place: &mut [u8], byte: u8) {
    match [byte; 32].get(..place.len()) {
        Some(source) => copy(source, place),
        None => place.fill(byte),
    }
}

/// Writes the low bytes of `word`, the most significant first. `place` has at most 8 bytes.
#[inline(always)]
pub fn put_big_endian(word: u64, place: &mut [u8]) {
    let length = place.len();
    if length < 4 {
        return place.iter_mut().rev().zip(word.to_le_bytes()).for_each(|(byte, new)| *byte = new);
    }
    place[..4].copy_from_slice(&((word >> (8 * (length - 4))) as u32).to_be_bytes());
    place[length - 4..].copy_from_slice(&(word as u32).to_be_bytes());
}

#[cfg(test)]
mod tests {
    #[test]
    fn every_length_is_moved_whole() {
        let source: Vec<u8> = (1..=40).collect();
        for length in 0..=source.len() {
            let mut place = vec![0; length];
            super::copy(&source[..length], &mut place);
            assert_eq!(place, source[..length]);
            assert!(super::equal(&place, &source[..length]));
            for at in 0..length {
                let mut other = place.clone();
                other[at] = 0;
                assert!(!super::equal(&place, &other) && !super::equal(&place, &place[..at]));
            }
            super::fill(&mut place, 7);
            assert_eq!(place, vec![7; length]);
            if length <= 8 {
                super::put_big_endian(0x0102_0304_0506_0708, &mut place);
                assert_eq!(place, source[8 - length..8]);
            }
        }
    }
}
