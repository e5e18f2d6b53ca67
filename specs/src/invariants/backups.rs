//! The property of a backup.

use super::Observer;
use super::property::{Violation, require};
use crate::batch::LEADER;
use crate::ids::NodeId;
use crate::storage::Snapshot;

impl Observer {
    /// Checks a backup that was begun just now at the running `node`, and that succeeded.
    ///
    /// # Errors
    /// It lacks a request that has taken effect.
    pub fn check_backup<O>(&self, node: NodeId, backup: &Snapshot<O>) -> Result<(), Violation> {
        for (batch, locked) in self.batches.range(..=self.in_effect) {
            for &id in locked.requests.iter().filter(|id| id.origin != LEADER) {
                require!(
                    BackupsAreComplete,
                    backup.sessions.latest(id.origin) >= Some(id),
                    "batch {} is in effect, but a backup of node {node} lacks its {id:?}",
                    batch.0
                );
            }
        }
        Ok(())
    }
}
