//! The hashes behind the digest, and three hashes of a key, because two needs pull apart.
//!
//! What a client can see (the order of a scan, its cursors, the bytes of a snapshot) must be the same
//! on every node and after every restart, so it follows the fixed [`shard_of`] and [`rank_of`].
//! Lookups must stay fast whatever keys a client picks, so tables use [`secret`], whose order is
//! never shown. A client that aims all its keys at one shard gets one large, well-spread table.

use std::hash::{BuildHasher, Hasher};
use std::sync::LazyLock;

use xxhash_rust::xxh3::{xxh3_64, xxh3_64_with_seed};

pub(super) const SHARD_BITS: u32 = 12;
pub(super) const SHARDS: usize = 1 << SHARD_BITS;
/// With the shard's bits this makes 52, so a cursor survives clients that hold it in a double.
pub(super) const RANK_BITS: u32 = 40;

/// Seeded at random once in each process.
#[inline]
pub(super) fn secret(key: &[u8]) -> u64 {
    static SEED: LazyLock<foldhash::fast::RandomState> = LazyLock::new(Default::default);
    SEED.hash_one(key)
}

/// Fixed for ever. It runs on every lookup, so it is cheap, and it need not resist collisions.
#[inline]
pub(super) fn shard_of(key: &[u8]) -> usize {
    const GOLDEN_RATIO: u64 = 0x9e37_79b9_7f4a_7c15;
    let mix = |state: u64, word: u64| {
        let product = (state ^ word).wrapping_mul(GOLDEN_RATIO);
        product ^ (product >> 32)
    };
    let (words, rest) = key.as_chunks();
    let last = rest.iter().fold(0, |word, &b| word << 8 | u64::from(b));
    let words = words.iter().map(|&word| u64::from_le_bytes(word));
    let state = mix(words.fold(key.len() as u64, mix), last);
    (state.wrapping_mul(GOLDEN_RATIO) >> (64 - SHARD_BITS)) as usize
}

/// A key's place within its shard, fixed for ever. Keys of equal rank must share a page of a scan,
/// so making many of them has to be expensive.
pub(super) fn rank_of(key: &[u8]) -> u64 {
    // Its replacement in `std` does not promise to keep its algorithm.
    #[allow(deprecated)]
    let mut hasher = std::hash::SipHasher::new();
    hasher.write(key);
    hasher.finish() >> (64 - RANK_BITS)
}

/// A value is hashed in pieces of this size, so that changing a part of it rehashes little.
pub(super) const CHUNK: usize = 1024;

/// Fixed for ever. `bytes` is the part of a value that starts with the chunk numbered `first`.
pub(super) fn sum_of_chunks(bytes: &[u8], first: usize) -> u64 {
    let chunks = bytes.chunks(CHUNK).zip(first as u64..);
    chunks.fold(0, |sum, (chunk, number)| {
        sum.wrapping_add(xxh3_64_with_seed(chunk, number))
    })
}

/// Fixed for ever. A store's digest is the sum of these. `bytes` is the key, followed by the value
/// unless that has a sum.
#[inline]
pub(super) fn entry_digest(bytes: &[u8], key_length: usize, value_sum: u64, deadline: u64) -> u64 {
    hash_words([xxh3_64(bytes), key_length as u64, value_sum, deadline])
}

/// Fixed for ever.
#[inline]
pub(super) fn hash_words<const N: usize>(words: [u64; N]) -> u64 {
    xxh3_64(words.map(u64::to_le_bytes).as_flattened())
}
