//! `WATCH`: the keys that must be unchanged for the next `EXEC` to run.

use std::collections::BTreeMap;

use bytes::Bytes;

use super::limits;
use super::reply::Reply;
use super::request::Arguments;
use crate::server::kv::{Command, Output, Query, Read, Store, Update, Watch};
use crate::{Error, Node};

#[derive(Default)]
pub struct Watches {
    versions: BTreeMap<Bytes, i64>,
    bytes: usize,
    failure: Option<Failure>,
}

/// A `WATCH` failed, so a key that the client counts on may have changed unseen.
#[derive(Clone, Copy)]
pub enum Failure {
    Latest,
    /// A later one succeeded, so the client is ready for an `EXEC` that tells it to start again.
    Earlier,
}

impl Watches {
    pub fn bytes(&self) -> usize {
        self.bytes
    }

    /// The keys that are not yet watched. One that is keeps its earlier version.
    pub fn new_keys(&mut self, arguments: Arguments) -> Result<Vec<Bytes>, Reply> {
        let new = arguments.filter(|key| !self.versions.contains_key(*key));
        let mut keys: Vec<_> = new.collect();
        keys.sort_unstable();
        keys.dedup();
        let bytes = self.bytes + keys.iter().map(|key| key.len()).sum::<usize>();
        let refusal = if self.versions.len() + keys.len() > limits::WATCHED_KEYS {
            Reply::over_limit(limits::WATCHED_KEYS, "watched keys")
        } else if bytes > limits::WATCHED_BYTES {
            Reply::over_limit(limits::WATCHED_BYTES, "bytes of watched keys")
        } else {
            return Ok(keys.into_iter().map(Bytes::copy_from_slice).collect());
        };
        self.fail();
        Err(refusal)
    }

    pub async fn add(&mut self, keys: Vec<Bytes>, node: &Node<Store>) -> Result<(), Error> {
        let versions = (read_versions(&keys, node).await).inspect_err(|_| self.fail())?;
        self.bytes += keys.iter().map(Bytes::len).sum::<usize>();
        self.versions.extend(keys.into_iter().zip(versions));
        self.failure = self.failure.map(|_| Failure::Earlier);
        Ok(())
    }

    pub fn fail(&mut self) {
        *self = Self {
            failure: Some(Failure::Latest),
            ..Self::default()
        };
    }

    pub fn finish(self) -> Result<Vec<Watch>, Failure> {
        let watches = (self.versions.into_iter()).map(|(key, version)| Watch { key, version });
        self.failure.map_or_else(|| Ok(watches.collect()), Err)
    }
}

/// A local read, but for the first `WATCH` of a store that records no versions yet.
async fn read_versions(keys: &[Bytes], node: &Node<Store>) -> Result<Vec<i64>, Error> {
    let read = Read::One(Query::Versions(keys.to_vec()));
    if let Some(versions) = versions_in(node.read(read).await?) {
        return Ok(versions);
    }
    let start = Update::One(Command::StartVersions(keys.to_vec()));
    match node.update(start).await {
        Err(error) if error.is_definite() => Err(error),
        result => result.ok().and_then(versions_in).ok_or(Error::Unavailable),
    }
}

pub fn versions_in(output: Output) -> Option<Vec<i64>> {
    let Output::List(outputs) = output else {
        return None;
    };
    let version = |output| match output {
        Output::Integer(version) => Some(version),
        _ => None,
    };
    outputs.into_iter().map(version).collect()
}
