//! Guessing which actions an occurrence amounts to. A wrong guess can only raise a false alarm.

mod election;
mod follower;
mod leader;
mod storage;

use super::elements::time;
use super::occurrence::{Kind, Occurrence, Output, ReplicaView, Said, Step};
use super::walk::{Outcome, Walk};
use crate::proof::logic::eval::Slots;
use crate::proof::logic::sorts::Sort;
use crate::proof::logic::valuation::Record;
use leasehold_specs::{NodeId, Time};

impl Walk<'_> {
    pub(super) fn follow(mut self, now: Time, slowest: Time, occurrence: &Occurrence) -> Outcome {
        let the = self.the;
        if time(slowest) != self.at(the.slowest, [0, 0]) {
            let mut slots = Slots::default();
            slots[1] = time(slowest);
            self.run(the.actions.elapse, slots)?;
        }
        let is_timed = matches!(occurrence.0, Kind::Started(_) | Kind::Stepped(_));
        // A node may be told to doubt its clock before it first steps by a bad reading.
        if let Kind::Stepped(step) = &occurrence.0
            && (step.view.replica.as_ref()).is_some_and(|after| !after.trusts)
            && self.is(the.trusts)
        {
            self.take(the.actions.judge_clock, &[0])?;
        }
        if is_timed && time(now) != self.own(the.clock) {
            self.take(the.actions.tick, &[time(now)])?;
        }
        match &occurrence.0 {
            Kind::Started(start) => self.start(start),
            Kind::Synced(disk) => self.sync(disk),
            Kind::Stepped(step) => self.step(step),
            &Kind::ReadInvoked(bits) => {
                let query = Record {
                    bits,
                    ..Record::default()
                };
                let query = self.element(Sort::Query, query);
                self.take(the.actions.invoke_read, &[query])
            }
            Kind::ReadStarted(reading) => self.take(the.actions.start_read, &[time(*reading)]),
            Kind::ReadFinished => self.take(the.actions.finish_read, &[]),
        }
    }

    /// A step handles its event, and then does what its effects show, in their order. What leaves no
    /// effect is found from the state that it ends in.
    fn step(&mut self, step: &Step) -> Outcome {
        self.elect(step)?;
        if let Some(after) = &step.view.replica {
            self.settle_doubt(after)?;
            self.take_call(after)?;
            if let Some((from, said)) = &step.input.0 {
                self.receive(*from, said, after)?;
            }
            for output in &step.outputs {
                self.carry_out(output, step, after)?;
            }
            self.settle_office(after)?;
            self.settle_follower(step, after)?;
        }
        for output in &step.outputs {
            match output {
                Output::Send(to, said) => self.compare_sent(*to, said)?,
                Output::Replied(sequence) => self.reply(*sequence)?,
                _ => {}
            }
        }
        self.compare(&step.view)
    }

    fn receive(&mut self, from: NodeId, said: &Said, after: &ReplicaView) -> Outcome {
        match said {
            Said::EstimateReply(term, estimate) => {
                self.take_estimate(from, *term, estimate.as_ref(), after)
            }
            Said::Acknowledge(ballot) => self.take_acknowledgement(from, *ballot, after),
            Said::Prepare((ballot, _), ..) if self.ballot(*ballot) == self.own(self.the.est) => {
                self.attempt(self.the.actions.reaffirm, &[])
            }
            Said::Report(run, report) => self.take_report(from, *run, report, after),
            _ => Ok(()),
        }
    }

    fn carry_out(&mut self, output: &Output, step: &Step, after: &ReplicaView) -> Outcome {
        match output {
            Output::Send(to, Said::Report(run, report)) => self.give_report(*to, *run, report),
            Output::Send(_, Said::Inquiry(run)) => self.inquire(*run),
            Output::Joined(run, estimate) => self.join(*run, estimate.as_ref()),
            Output::Pledged(term) => match &step.input.0 {
                Some((_, Said::EstimateRequest(asked))) if asked == term => {
                    let t = self.term(*term);
                    self.take(self.the.actions.pledge, &[t])
                }
                _ => self.gather(*term),
            },
            Output::Send(_, Said::EstimateReply(term, estimate)) => {
                let a = self.answer(self.id, *term, estimate.as_ref())?;
                self.take(self.the.actions.give_estimate, &[a])
            }
            Output::Accepted(proposal) if self.is_past_wait_in(proposal.0.term) => {
                self.propose(proposal, step, after)
            }
            Output::Drafted(draft, unapplied) => self.draft(draft, *unapplied, after),
            Output::Accepted(proposal) => self.accept(proposal, after),
            Output::Send(_, Said::Acknowledge(ballot)) => self.acknowledge(*ballot),
            Output::Send(_, Said::Status(ballot, promise)) => self.extend(*ballot, *promise),
            Output::Send(_, Said::Commit(commit)) => self.issue(commit),
            Output::Learnt(entry) => self.learn(entry, step),
            Output::Fetched(entry) => self.fetch(entry),
            Output::Installed(last) => self.install(*last),
            Output::Send(..) | Output::Replied(_) => Ok(()),
        }
    }
}
