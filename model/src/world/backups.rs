//! Backups change no node, so in every state one is taken of every leaseholder.

use super::{State, World};
use leasehold_specs::NodeId;
use leasehold_specs::backup::Backup;
use leasehold_specs::invariants::Violation;
use leasehold_specs::storage::{Record, Stored};

impl World {
    pub(super) fn check_backup(&self, state: &State, node: NodeId) -> Result<(), Violation> {
        let (host, rules) = (self.host(state, node), self.scenario().mutant);
        let Some(replica) = host.replica() else {
            return Ok(());
        };
        let is_behind = host.unsynced.iter().any(|(record, _)| match record {
            Record::Checkpoint(_) => true,
            Record::Committed { requests, .. } => requests.is_some(),
            Record::Accepted(estimate) => estimate.ballot.batch <= replica.committed(),
            _ => false,
        });
        if is_behind || host.doubts_clock() || !replica.holds_valid_lease(state.clock(node)) {
            return Ok(());
        }
        let observer = &self.tables.observers[state.observer];
        // The second reading may find any number of the writes that the first did not.
        let (mut later, mut unsynced) = (Stored::clone(&host.disk), host.unsynced.iter());
        loop {
            let backup = match Backup::begin(rules, Stored::clone(&host.disk)) {
                Backup::Empty => return Ok(()),
                Backup::Complete(backup) => return observer.check_backup(node, &backup),
                Backup::Unsettled(rest) => rest.finish(rules, later.clone()),
            };
            observer.check_backup(node, &backup)?;
            let Some((record, _)) = unsynced.next() else {
                return Ok(());
            };
            (later.replay(record.clone())).expect("every prefix of a node's records replays");
        }
    }
}
