//! Backups change no node, so in every state one is taken of every running node.

use super::{State, World};
use crate::history::Call;
use crate::object::Lists;
use leasehold_specs::backup::{Standing, Watch};
use leasehold_specs::invariants::{Property, Violation};
use leasehold_specs::storage::{Snapshot, Stored};
use leasehold_specs::{NodeId, Object};

impl World {
    pub(super) fn check_backup(&self, state: &State, node: NodeId) -> Result<(), Violation> {
        let (host, rules) = (self.host(state, node), self.scenario().mutant);
        let Some(replica) = host.replica() else {
            return Ok(());
        };
        // At worst a note from when the node last held a lease is about to reach the disk. The next is
        // made no earlier than now, and follows every record so far.
        let (mut watch, mut disk) = (Watch::default(), Stored::clone(&host.disk));
        if !watch.read(rules, &[Standing::Current], &disk) {
            for (record, _) in &host.unsynced {
                (disk.replay(record.clone())).expect("every prefix of a node's records replays");
            }
            let standing = Standing::of(rules, replica, state.clock(node));
            watch.read(rules, &[standing], &disk);
        }
        let backup = watch.finish(rules, disk);
        backup.map_or(Ok(()), |backup| self.check_contents(state, node, &backup))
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
