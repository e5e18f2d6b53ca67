//! The scripts that `EVALSHA` can name.

use std::collections::BTreeMap;
use std::sync::Arc;

use bytes::Bytes;

/// The SHA-1 of a script's source.
pub type Sha = [u8; 20];

/// The name of a script.
pub fn sha_of(source: &[u8]) -> Sha {
    sha1_smol::Sha1::from(source).digest().bytes()
}

#[derive(Clone, Default)]
pub(super) struct Scripts(pub Arc<BTreeMap<Sha, Bytes>>);
