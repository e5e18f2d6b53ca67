//! Backups change no node, so in every state one is taken of every leaseholder.

use super::{State, World};
use crate::history::Call;
use crate::object::Lists;
use leasehold_specs::backup::Backup;
use leasehold_specs::invariants::{Property, Violation};
use leasehold_specs::storage::{Record, Snapshot, Stored};
use leasehold_specs::{NodeId, Object};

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
        // The second reading may find any number of the writes that the first did not.
        let (mut later, mut unsynced) = (Stored::clone(&host.disk), host.unsynced.iter());
        loop {
            let backup = match Backup::begin(rules, Stored::clone(&host.disk)) {
                Backup::Empty => return Ok(()),
                Backup::Complete(backup) => return self.check_contents(state, node, &backup),
                Backup::Unsettled(rest) => rest.finish(rules, later.clone()),
            };
            self.check_contents(state, node, &backup)?;
            let Some((record, _)) = unsynced.next() else {
                return Ok(());
            };
            (later.replay(record.clone())).expect("every prefix of a node's records replays");
        }
    }

    /// The observer knows a backup by its sessions. Its object and its batch number must bear them out.
    fn check_contents(
        &self,
        state: &State,
        node: NodeId,
        backup: &Snapshot<Lists>,
    ) -> Result<(), Violation> {
        let observer = &self.tables.observers[state.observer];
        observer.check_backup(node, backup)?;
        let is_held = |call: Call| match call {
            Call::Update(append) => {
                let list = backup.object.read(&append.key);
                let is_owed = state.answered & 1 << call.number() != 0;
                !list.has_repeats() && (list.contains(append.tag) || !is_owed)
            }
            Call::Read(..) => true,
        };
        let mut calls = self.scenario().operations.iter().map(|op| op.call);
        if backup.applied >= self.host(state, node).disk.committed() && calls.all(is_held) {
            return Ok(());
        }
        let detail = format!("a backup of node {node} omits or repeats something: {backup:?}");
        Err(Violation::new(Property::BackupsAreComplete, detail))
    }
}
