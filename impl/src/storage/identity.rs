//! Binds a data directory to one node of one cluster, so that no node takes another's votes for its own.

use super::directory::Directory;
use super::image::{self, Tag, Version};
use crate::api::error::StorageError;
use leasehold_specs::{NodeId, NodeSet};
use serde::{Deserialize, Serialize};

pub(super) const NAME: &str = "identity";

/// Whose directory this is.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Identity {
    /// The cluster's name.
    pub cluster: String,
    /// The node.
    pub node: NodeId,
    /// All nodes. Votes cast among other nodes mean nothing among these.
    pub members: NodeSet,
}

impl Identity {
    /// Returns the version of the stored identity, if it is this one.
    pub(super) fn check(&self, directory: &impl Directory) -> Result<Version, StorageError> {
        let (version, stored) = image::read(directory, NAME, Tag::IDENTITY, |image| {
            Ok((image.version, image.decode::<Self>()?))
        })?;
        if stored == *self {
            return Ok(version);
        }
        let problem = format!("this directory belongs to {stored}, not to {self}");
        Err(StorageError::new(directory.path(NAME), problem))
    }

    pub(super) fn write(&self, directory: &impl Directory) -> Result<(), StorageError> {
        image::write(directory, NAME, Tag::IDENTITY, self).map(drop)
    }
}

impl std::fmt::Display for Identity {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let Self {
            cluster,
            node,
            members,
        } = self;
        write!(
            f,
            "node {node} of cluster {cluster:?} with nodes {members:?}"
        )
    }
}
