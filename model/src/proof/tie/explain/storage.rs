//! Syncs, starts, and joining from blank storage.

use crate::proof::logic::eval::Slots;
use crate::proof::logic::sorts::Sort;
use crate::proof::logic::valuation::Value;
use crate::proof::tie::elements::{number, term_time};
use crate::proof::tie::occurrence::{Disk, Proposal, ReplicaView, Report, Start};
use crate::proof::tie::walk::{Outcome, Walk};
use leasehold_specs::NodeId;
use leasehold_specs::ids::Incarnation;

impl Walk<'_> {
    pub(super) fn sync(&mut self, disk: &Disk) -> Outcome {
        let this_run = self.own(self.the.first_run);
        if (disk.boot).is_some_and(|boot| number(boot.incarnation.0) >= this_run) {
            let (seen, x) = (term_time(disk.seen), self.ballot(disk.estimate));
            let stored = [disk.voter.into(), seen, x, number(disk.committed.0)];
            self.take(self.the.actions.sync, &stored)?;
        }
        self.compare_disk(disk)
    }

    pub(super) fn start(&mut self, start: &Start) -> Outcome {
        let (the, k) = (self.the, self.tuning(&start.timing));
        self.assume("the axioms", &self.tie.theory.axioms, &mut Slots::default());
        let is_loss = start.is_wiped && self.is(the.disk_started);
        if is_loss {
            let last_chosen = self.of(the.chosen_by, self.at(the.highest_chosen, [0, 0]));
            let quorums = [self.at(the.latest_quorum, [0, 0]), last_chosen];
            self.take(the.actions.wipe, &quorums.map(|q| self.keeper(q)))?;
        }
        let replica = start.view.replica.as_ref();
        if !is_loss || k != self.own(the.tuning) {
            let applied = replica.map_or(0, |replica| number(replica.applied.0));
            self.take(the.actions.restart, &[k, applied])?;
        }
        // An election that runs alone has no disk to wait for.
        if replica.is_none() {
            self.take(the.actions.sync, &[0, -1, 0, 0])?;
        }
        self.estimate(start.estimate.as_ref())?;
        (start.batches.iter()).try_for_each(|entry| self.compare_entry(entry))?;
        self.compare(&start.view)
    }

    /// Some other node, and one in the quorum if that has any.
    fn keeper(&self, quorum: Value) -> Value {
        let bits = self.tie.universe.record(Sort::Set, quorum).bits;
        let others = self.nodes(|m| m != self.n).iter();
        let keeper = others.max_by_key(|node| bits >> node.0 & 1);
        self.node(keeper.unwrap_or(self.id))
    }

    pub(super) fn inquire(&mut self, run: Incarnation) -> Outcome {
        let u = self.record(Sort::Inquiry, &[self.n, number(run.0)]);
        match self.of(self.the.inquired, u) {
            0 => self.take(self.the.actions.inquire, &[u]),
            _ => Ok(()),
        }
    }

    pub(super) fn give_report(&mut self, to: NodeId, run: Incarnation, report: &Report) -> Outcome {
        let u = self.record(Sort::Inquiry, &[self.node(to), number(run.0)]);
        let w = self.report([self.id, to], run, report)?;
        self.take(self.the.actions.report, &[u, w])
    }

    pub(super) fn take_report(
        &mut self,
        from: NodeId,
        run: Incarnation,
        report: &Report,
        after: &ReplicaView,
    ) -> Outcome {
        if self.is(self.the.joined) || self.compare_joining(&after.interior).is_ok() {
            return Ok(());
        }
        let w = self.report([from, self.id], run, report)?;
        self.take(self.the.actions.take_report, &[w])
    }

    pub(super) fn join(&mut self, run: Incarnation, estimate: Option<&Proposal>) -> Outcome {
        self.take(self.the.actions.join, &[number(run.0)])?;
        self.estimate(estimate).map(drop)
    }
}
