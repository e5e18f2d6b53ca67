//! Syncs, starts, and joining from blank or doubted storage.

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
        let run = disk.boot.map(|boot| number(boot.incarnation.0));
        if run >= Some(this_run) {
            // A doubted node's records say "voter" all along, so only a change shows that it has joined.
            if !disk.voter || run > Some(this_run) || self.compare_stored_votes(disk).is_err() {
                self.set_doubted(false);
            }
            let is_joined = disk.voter && !self.shadow.doubted.contains(self.id);
            let (seen, x) = (term_time(disk.seen), self.ballot(disk.estimate));
            let stored = [is_joined.into(), seen, x, number(disk.committed.0)];
            self.take(self.the.actions.sync, &stored)?;
        }
        self.compare_disk(disk)
    }

    /// If joining changed nothing on the disk, it shows when the node takes itself for a voter.
    pub(super) fn settle_doubt(&mut self, after: &ReplicaView) -> Outcome {
        let the = self.the;
        if !after.is_voter || !self.shadow.doubted.contains(self.id) {
            return Ok(());
        }
        self.set_doubted(false);
        let [seen, x, committed] =
            [the.disk_seen, the.disk_est, the.disk_committed].map(|stored| self.own(stored));
        self.take(the.actions.sync, &[1, seen, x, committed])
    }

    fn set_doubted(&mut self, is_doubted: bool) {
        let others = self.shadow.doubted.without(self.id);
        self.shadow.doubted = if is_doubted {
            others.with(self.id)
        } else {
            others
        };
    }

    fn lose_disk(&mut self, remains: &Disk, is_noticed: bool) -> Outcome {
        let the = self.the;
        let is_same = self.compare_stored_votes(remains).is_ok()
            && self.own(the.disk_committed) == number(remains.committed.0);
        self.set_doubted(remains.voter && is_noticed);
        if is_same && !self.is(the.disk_started) {
            return Ok(());
        }
        let last_chosen = self.of(the.chosen_by, self.at(the.highest_chosen, [0, 0]));
        let [m1, m2] = [self.at(the.latest_quorum, [0, 0]), last_chosen].map(|q| self.keeper(q));
        let (seen, x) = (term_time(remains.seen), self.ballot(remains.estimate));
        let committed = number(remains.committed.0);
        let loss = [m1, m2, seen, x, committed, is_noticed.into()];
        self.take(the.actions.lose_disk, &loss)
    }

    pub(super) fn start(&mut self, start: &Start) -> Outcome {
        let (the, k) = (self.the, self.tuning(&start.timing));
        self.assume("the axioms", &self.tie.theory.axioms, &mut Slots::default());
        let replica = start.view.replica.as_ref();
        let joining = replica.and_then(|replica| replica.interior.joining);
        if let Some(remains) = &start.remains {
            self.lose_disk(remains, joining.is_some())?;
        }
        if joining.is_some() && self.is(the.disk_voter) {
            self.set_doubted(true);
        }
        // A gate may raise the run and the wait to anything, so only too low a one is a fault.
        let [applied, run, wait] = replica.map_or([0; 3], |r| {
            [r.applied.0, r.run.0, r.grants_from.0].map(number)
        });
        let is_torn = joining.is_some_and(|joining| joining.voters.contains(self.id));
        let (is_doubted, is_torn) = (joining.is_some().into(), is_torn.into());
        self.take(
            the.actions.restart,
            &[k, applied, run, wait, is_doubted, is_torn],
        )?;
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
