//! A few bytes of a key as a number that sorts as they do.

/// The bytes of a key that a word has. Its eighth holds how many there were.
pub(super) const WORD: usize = 7;

/// The word that some bytes start with.
#[inline]
pub(super) fn word(bytes: &[u8]) -> u64 {
    match bytes.first_chunk() {
        Some(eight) => u64::from_be_bytes(*eight) & !0xFF | WORD as u64,
        None => (0..)
            .zip(bytes)
            .fold(bytes.len() as u64, |word, (at, byte)| word | u64::from(*byte) << (56 - 8 * at)),
    }
}
