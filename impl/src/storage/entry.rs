//! What the log holds.

use leasehold_specs::backup::Standing;
use leasehold_specs::gate::Papers;
use leasehold_specs::storage::Record;
use leasehold_specs::{BatchNumber, Object, Time};
use serde::{Deserialize, Serialize};

/// A frame holds a sequence of these.
#[derive(Serialize, Deserialize)]
#[serde(bound = "")]
pub(super) enum Entry<O: Object> {
    Record(Record<O>),
    Ceiling(Time),
    /// The log goes on in the next segment, so that the loss of that file is noticed.
    Seal,
    /// The node had applied the batches up to this one, so recovery need not keep them apart.
    Applied(BatchNumber),
    /// The records from here on build on this segment's checkpoint, and are void without it.
    Installing,
    /// That checkpoint, or a later one, is durable.
    Installed,
    /// It was never finished. The records from here on build on those before the void ones.
    Abandoned,
    Papers(Box<Papers>),
    /// Papers that follow a vote which builds on the checkpoint, and so are void with it.
    DependentPapers(Box<Papers>),
    /// For a backup that is watching.
    Standing(Standing),
}
