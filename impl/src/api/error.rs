//! What can go wrong, in terms that say what to do next.

use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// Why a read or an update has no result.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The node had no leader or no lease for the whole request timeout. Nothing was applied.
    #[error("no quorum was reached in time")]
    Unavailable,
    /// Too many updates are queued at this node. Nothing was applied.
    #[error("too many writes are queued")]
    Overloaded,
    /// The updates encode to more than [`MAX_REQUEST_BYTES`](crate::MAX_REQUEST_BYTES). Nothing was
    /// applied.
    #[error("the request takes {bytes} bytes, and the limit is {limit}")]
    TooLarge {
        /// Their size.
        bytes: usize,
        /// The limit.
        limit: usize,
    },
    /// An update could not be serialised, or not be read back. Nothing was applied.
    #[error("the update cannot be serialised: {0}")]
    Unencodable(String),
    /// The node has stopped. Nothing was applied.
    #[error("the node has stopped")]
    Stopped,
    /// The update was sent, and not seen to commit in time. It may take effect, once, at any later
    /// time, or never.
    #[error("the write was sent but not confirmed; it may or may not take effect")]
    OutcomeUnknown,
    /// The update was applied, but the node learnt so from a snapshot, which holds no outputs.
    #[error("the write was applied, but its result was lost")]
    ResultLost,
}

impl Error {
    /// Whether the operation certainly had no effect, and so can safely be tried again.
    pub fn is_definite(&self) -> bool {
        !matches!(self, Self::OutcomeUnknown | Self::ResultLost)
    }
}

/// A setting that cannot work.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct ConfigError(pub(crate) String);

/// A file that could not be read or written, or whose contents cannot be trusted.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{}: {problem}", path.display())]
pub struct StorageError {
    path: PathBuf,
    problem: String,
}

impl StorageError {
    pub(crate) fn new(path: impl Into<PathBuf>, problem: impl Into<String>) -> Self {
        Self {
            path: path.into(),
            problem: problem.into(),
        }
    }

    /// The file or directory at fault.
    pub fn path(&self) -> &Path {
        &self.path
    }
}

/// Why a node did not start.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum StartError {
    /// The configuration is invalid.
    #[error(transparent)]
    Config(#[from] ConfigError),
    /// The data directory is unusable.
    #[error(transparent)]
    Storage(#[from] StorageError),
    /// The peer address cannot be listened on.
    #[error("cannot listen for peers on {address}: {cause}")]
    Listen {
        /// The address.
        address: String,
        /// What the system said.
        cause: io::Error,
    },
    /// The system refused a thread or a timer.
    #[error("cannot start the node: {0}")]
    System(io::Error),
}

/// Why a node stopped by itself.
#[derive(Clone, Debug, thiserror::Error)]
#[non_exhaustive]
pub enum StopError {
    /// A write or a sync failed. Nothing was acknowledged afterwards.
    #[error(transparent)]
    Storage(#[from] StorageError),
    /// One of the node's tasks panicked, or its runtime was shut down.
    #[error("the node's task ended unexpectedly")]
    Aborted,
    /// Its object's [digest](crate::Object::digest) differed from a majority's.
    #[error(
        "after batch {batch} this node's contents differ from those of nodes {peers:?}: the object is \
         not deterministic, or this copy is damaged; empty the data directory to take theirs"
    )]
    Diverged {
        /// The batch after which it did.
        batch: u64,
        /// The nodes that it differed from.
        peers: Vec<u8>,
    },
    /// The system's timer failed.
    #[error("the timer failed: {0}")]
    Timer(Arc<io::Error>),
}
