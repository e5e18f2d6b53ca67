//! The second half of a turn, which runs after the state is published. Copies of the object are taken
//! under the read lock, so reads go on meanwhile.

use super::subscribers::Missed;
use super::{Driver, Output};
use crate::storage::Command;
use crate::time::clock::Clocks;
use crate::transport::wire::Frame;
use leasehold_specs::audit::Digest;
use leasehold_specs::gate::Address;
use leasehold_specs::storage::Record;
use leasehold_specs::{Effect, Message, NodeId, Object, Rules};

impl<O: Object, R: Rules, C: Clocks> Driver<O, R, C> {
    pub(super) fn carry_out_effects(&mut self, outputs: &mut Vec<Output<O>>) {
        let mut effects = std::mem::take(&mut self.effects);
        for effect in effects.drain(..) {
            self.carry_out(effect, outputs);
        }
        self.effects = effects;
        let is_urgent = self.gate.has_urgent_papers();
        if is_urgent || std::mem::take(&mut self.wants_papers) {
            self.store_papers(is_urgent);
        }
        if std::mem::take(&mut self.wants_checkpoint) {
            let checkpoint = self.shared.inspect(|s| s.node.replica().checkpoint());
            self.unstored.push(Command::Compact(Box::new(checkpoint)));
        }
        if self.unstored.iter().any(Command::is_urgent) {
            let applied = self.shared.inspect(|s| s.node.replica().applied());
            self.unstored.push(Command::Applied(applied));
            outputs.push(Output::Store(std::mem::take(&mut self.unstored)));
        }
    }

    fn carry_out(&mut self, effect: Effect<O>, outputs: &mut Vec<Output<O>>) {
        match effect {
            // Its votes wait for the checkpoint, and every write would wait for a leaseholder's.
            Effect::Send(_, Message::LeaseRequest(_)) if self.installing.is_some() => {}
            Effect::Send(to, message) => {
                self.monitor.count_message();
                outputs.extend(self.addressed(to, |address| Frame::Message(address, message)));
            }
            Effect::SendSnapshot(to) if !self.retention.is_sending_snapshot(to) => {
                if let Some(address) = self.gate.address(to) {
                    self.retention.snapshot_began(to);
                    self.monitor.count_snapshot();
                    let snapshot = self.shared.inspect(|s| s.node.replica().snapshot());
                    outputs.push(Output::Snapshot(to, address, snapshot));
                }
            }
            Effect::Write(record, receipt) => {
                if let Record::Checkpoint(stored) = &record {
                    self.installing = Some(stored.snapshot.applied);
                }
                self.unstored.push(Command::Write(record, receipt));
            }
            Effect::Reply(sequence, results) => self.submissions.answer(sequence, results),
            Effect::Notify(events) => self.subscribers.notify(events),
            Effect::EventsLost => self.subscribers.end_all(Missed::Snapshot),
            Effect::Resolve(draft) => outputs.push(Output::Resolve(draft)),
            Effect::Compare(digest) => self.compare(digest, outputs),
            // Requests are submitted only when there is room, so none is refused.
            _ => {}
        }
    }

    /// What the gate would not let through is dropped.
    pub(super) fn addressed(
        &self,
        to: NodeId,
        frame: impl FnOnce(Address) -> Frame<O>,
    ) -> Option<Output<O>> {
        Some(Output::Send(to, frame(self.gate.address(to)?)))
    }

    fn compare(&mut self, digest: Digest, outputs: &mut Vec<Output<O>>) {
        self.audit.receive(self.settings.protocol.id(), digest);
        for peer in self.settings.protocol.peers().iter() {
            outputs.extend(self.addressed(peer, |address| Frame::Digest(address, digest)));
        }
    }

    pub(super) fn store_papers(&mut self, is_urgent: bool) {
        if let Some(papers) = self.gate.take_papers().map(Box::new) {
            self.unstored.push(Command::Papers { papers, is_urgent });
        }
    }
}
