//! Noticing that replicas differ, as they do if the object is not deterministic.
//!
//! Nodes tell each other the object's [digest](crate::Object::digest) after some batches. This detects
//! and does not prevent: a replica may have answered reads before it learns that it is the odd one.

use crate::config::Config;
use crate::ids::{BatchNumber, NodeId, NodeSet};
use crate::rules::{Rules, Standard};
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

/// Every node takes a digest after each batch whose number is a multiple of this. A runtime takes
/// others as time passes, which agree once writes pause.
pub(crate) const PERIOD: u64 = 64;
/// Digests are kept for this many batches.
const REMEMBERED: usize = 256;

/// The object's digest after a batch.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Digest {
    pub(crate) batch: BatchNumber,
    pub(crate) value: u64,
}

/// The digests that one node has heard, its own among them.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Audit<R = Standard> {
    config: Config,
    rules: R,
    heard: BTreeMap<BatchNumber, BTreeMap<NodeId, u64>>,
    divergence: Option<(BatchNumber, NodeSet)>,
}

impl<R: Rules> Audit<R> {
    /// An audit with no evidence.
    pub fn new(config: Config, rules: R) -> Self {
        Self {
            config,
            rules,
            heard: BTreeMap::new(),
            divergence: None,
        }
    }

    /// Takes in the digest of a member, which may be this node.
    pub fn receive(&mut self, from: NodeId, digest: Digest) {
        let values = self.heard.entry(digest.batch).or_default();
        values.insert(from, digest.value);
        if let Some(own) = values.get(&self.config.id) {
            let differing = values.iter().filter(|&(_, value)| value != own);
            let differing = differing.map(|(&node, _)| node).collect();
            if self.rules.has_diverged(differing, self.config.members) {
                self.divergence.get_or_insert((digest.batch, differing));
            }
        }
        if self.heard.len() > REMEMBERED {
            self.heard.pop_first();
        }
    }

    /// If this node must stop serving: after which batch it differed, and from whom.
    pub fn divergence(&self) -> Option<(BatchNumber, NodeSet)> {
        self.divergence
    }
}
