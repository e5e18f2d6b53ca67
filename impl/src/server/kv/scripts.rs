//! The scripts that `EVALSHA` can name. When there are too many, the oldest are forgotten, which a
//! client mends by sending its script again.

use std::collections::{BTreeMap, VecDeque};
use std::sync::Arc;

use bytes::Bytes;
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use xxhash_rust::xxh3::xxh3_64;

use super::keys::weight;

// Part of the stored format.
const MAX_SCRIPTS: usize = 1024;
const MAX_BYTES: u64 = 16 << 20;

/// The SHA-1 of a script's source.
pub type Sha = [u8; 20];

/// The name of a script.
pub fn sha_of(source: &[u8]) -> Sha {
    sha1_smol::Sha1::from(source).digest().bytes()
}

#[derive(Clone, Default, PartialEq)]
pub(super) struct Scripts(Arc<Contents>);

#[derive(Clone, Default, PartialEq)]
struct Contents {
    sources: BTreeMap<Sha, Bytes>,
    oldest_first: VecDeque<Sha>,
    bytes: u64,
    digest: u64,
}

impl Scripts {
    /// What a script counts as towards the quota.
    pub fn weight(source: &[u8]) -> u64 {
        weight(2 * size_of::<Sha>() + source.len(), false)
    }

    pub fn get(&self, sha: &Sha) -> Option<&Bytes> {
        self.0.sources.get(sha)
    }

    pub fn len(&self) -> usize {
        self.0.sources.len()
    }

    pub fn bytes(&self) -> u64 {
        self.0.bytes
    }

    pub fn digest(&self) -> u64 {
        self.0.digest
    }

    pub fn insert(&mut self, sha: Sha, source: &[u8]) {
        if self.get(&sha).is_some() {
            return;
        }
        let all = Arc::make_mut(&mut self.0);
        // A copy, so that no larger buffer is kept alive.
        all.sources.insert(sha, Bytes::copy_from_slice(source));
        all.oldest_first.push_back(sha);
        all.bytes += Self::weight(source);
        all.digest = all.digest.wrapping_add(xxh3_64(&sha));
        while (all.sources.len() > MAX_SCRIPTS || all.bytes > MAX_BYTES)
            && let Some(oldest) = all.oldest_first.pop_front()
        {
            all.bytes -= all.sources.remove(&oldest).map_or(0, |s| Self::weight(&s));
            all.digest = all.digest.wrapping_sub(xxh3_64(&oldest));
        }
    }
}

/// The stored form is the sources, oldest first.
impl Serialize for Scripts {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(self.0.oldest_first.iter().map(|sha| &self.0.sources[sha]))
    }
}

impl<'de> Deserialize<'de> for Scripts {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let mut scripts = Self::default();
        for source in Vec::<Bytes>::deserialize(deserializer)? {
            scripts.insert(sha_of(&source), &source);
        }
        Ok(scripts)
    }
}
