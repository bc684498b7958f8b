//! Changes by words and lines. They leave a program valid far more often than changes by bytes do,
//! and so reach what comes after the parser.

use std::hash::{DefaultHasher, Hash, Hasher};

const EDGES: &str = "0 -1 1 2 15 16 31 32 255 256 32767 65536 2147483647 -2147483648 4294967296 \
    999999999999999 9223372036854775807 -9223372036854775808 1E75 -1E75 1E-75 0.5 '' %UNSET *";

pub fn mutate_text(text: &[u8], seed: u32) -> Vec<u8> {
    let mut hasher = DefaultHasher::new();
    let mut below = |bound: usize| {
        seed.hash(&mut hasher);
        hasher.finish() as usize % bound
    };
    let is_in_word = |byte: u8| byte.is_ascii_alphanumeric() || b"%$#._".contains(&byte);
    let by_words = below(3) > 0;
    let mut parts: Vec<&[u8]> = if by_words {
        text.chunk_by(|&left, &right| is_in_word(left) && is_in_word(right)).collect()
    } else {
        text.split_inclusive(|&byte| byte == b'\n').collect()
    };
    let places: Vec<_> =
        (0..parts.len()).filter(|&at| !by_words || is_in_word(parts[at][0])).collect();
    if places.is_empty() {
        return text.to_vec();
    }
    let [here, there] = [(); 2].map(|()| places[below(places.len())]);
    let number = places.iter().find(|&&at| at >= here && parts[at][0].is_ascii_digit());
    match below(4) {
        0 | 1 if by_words => {
            let edges: Vec<_> = EDGES.split(' ').collect();
            parts[*number.unwrap_or(&here)] = edges[below(edges.len())].as_bytes();
        }
        0 => parts.swap(here, there),
        1 => parts.insert(here, parts[there]),
        2 => parts[here] = parts[there],
        _ => drop(parts.remove(here)),
    }
    parts.concat()
}
