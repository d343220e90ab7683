//! Blocked Bloom filters: a key's bits all lie in one word, so a test reads one word.
//! The dictionaries store such filters, so both functions are part of the store's format.

/// The key's word in a filter of `words` words. It rises with the key.
#[inline]
pub fn word(key: u64, words: u64) -> u64 {
    ((u128::from(key) * u128::from(words)) >> 64) as u64
}

#[inline]
pub fn bits(key: u64) -> u64 {
    [0, 6, 12, 18, 24].iter().fold(0, |bits, shift| bits | 1 << (key >> shift & 63))
}
