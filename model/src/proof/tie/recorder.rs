//! Turning what a real node does into [`Occurrence`]s.

use super::occurrence::*;
use leasehold_specs::batch::{Estimate, Request};
use leasehold_specs::election::Election;
use leasehold_specs::object::Control;
use leasehold_specs::replica::Replica;
use leasehold_specs::step::ClockVerdict;
use leasehold_specs::storage::{Record, Stored};
use leasehold_specs::time::Interval;
use leasehold_specs::{BatchNumber, Effect, Event, Message, Object, Rules, Time, Timing};
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};

impl View {
    /// The state of a node that has either part, or both.
    pub fn of<O: Object, R: Rules>(
        replica: Option<&Replica<O, R>>,
        election: Option<&Election<R>>,
    ) -> Self {
        let replica = replica.map(|replica| ReplicaView {
            run: replica.incarnation(),
            grants_from: replica.grants_from(),
            is_voter: replica.is_voter(),
            trusts: replica.clock_verdict() == ClockVerdict::Trusted,
            role: replica.role(),
            seen: replica.highest_term_seen(),
            estimate: replica.accepted_ballot(),
            committed: replica.committed(),
            applied: replica.applied(),
            pending: replica.pending_promise(),
            lease: replica.lease(),
            holders: replica.leaseholders(),
            next_sequence: replica.next_sequence(),
            interior: replica.interior(),
        });
        let election = election.map(|election| ElectionView {
            granted: election.granted(),
            received: election.received().collect(),
            reign: election.reign(),
        });
        Self {
            replica,
            election,
            appointed: None,
        }
    }

    /// Adds the reign that an oracle gives the node at this time.
    #[must_use]
    pub fn appointed(self, appointed: Option<Interval>) -> Self {
        Self { appointed, ..self }
    }
}

impl Disk {
    fn of<O: Object>(stored: &Stored<O>) -> Self {
        Self {
            boot: stored.boot,
            voter: stored.voter,
            seen: stored.highest_term_seen,
            estimate: stored.estimate.as_ref().map(|estimate| estimate.ballot),
            committed: stored.committed(),
        }
    }
}

impl Opening {
    fn of<O: Object>(request: &Request<O::Update>) -> Self {
        let stamp = match request.updates.first().and_then(O::as_control) {
            Some(Control::Begin(stamp)) => stamp,
            _ => None,
        };
        let resolved = request.updates.get(1..).unwrap_or_default();
        let said = (request.id, serde_json::to_vec(resolved).ok());
        Self {
            stamp,
            is_resolved: !resolved.is_empty(),
            digest: BuildHasherDefault::<DefaultHasher>::new().hash_one(said),
        }
    }
}

impl Occurrence {
    /// A crash would now leave this in the node's storage.
    pub fn synced<O: Object>(stored: &Stored<O>) -> Self {
        Self(Kind::Synced(Disk::of(stored)))
    }

    /// Adds to a [start](Recorder::started) that the node's disk had gone back to `stored`, from what
    /// it was last shown to have synced. The proof assumes that such a node starts in doubt.
    #[must_use]
    pub fn after_rollback<O: Object>(mut self, stored: &Stored<O>) -> Self {
        if let Kind::Started(start) = &mut self.0 {
            start.remains = Some(Disk::of(stored));
        }
        self
    }

    /// A client asked the query with this bit.
    pub fn read_invoked(query: u64) -> Self {
        Self(Kind::ReadInvoked(query))
    }

    /// Its read found a valid lease, by this reading of the clock.
    pub fn read_started(time: Time) -> Self {
        Self(Kind::ReadStarted(time))
    }

    /// Its read was answered.
    pub fn read_finished() -> Self {
        Self(Kind::ReadFinished)
    }
}

/// Records the nodes of one object. It holds a function that says which of up to 64 queries an
/// update conflicts with, as bits.
pub struct Recorder<O: Object>(pub fn(&O::Update) -> u64);

impl<O: Object> Recorder<O> {
    /// A node started, from what it was last shown to have [`synced`](Occurrence::synced) unless it
    /// was wiped. What its gate added to the start shows in the view.
    pub fn started<R: Rules>(
        &self,
        is_wiped: bool,
        timing: Timing,
        replica: Option<&Replica<O, R>>,
        view: View,
    ) -> Occurrence {
        let unapplied = replica.into_iter().flat_map(|replica| {
            let numbers = (replica.applied().0..replica.committed().0).map(|n| BatchNumber(n + 1));
            numbers.filter_map(|number| self.kept(replica, number))
        });
        Occurrence(Kind::Started(Box::new(Start {
            remains: is_wiped.then(Disk::default),
            timing,
            view,
            estimate: replica.and_then(|replica| self.proposal(replica.estimate())),
            batches: unapplied.collect(),
        })))
    }

    /// Notes an event before the node consumes it.
    pub fn input(&self, event: &Event<O>) -> Input {
        match event {
            Event::Message(from, message) => {
                let (said, name) = self.said(message);
                Input(Some((*from, said)), name, None)
            }
            Event::Submit { .. } => Input(None, "a submission", None),
            Event::Durable(_) => Input(None, "a sync", None),
            Event::Tick => Input(None, "a tick", None),
            Event::Resolved(resolved) => Input(None, "a resolution", Some(resolved.ballot())),
            _ => Input(None, "a verdict on its clock", None),
        }
    }

    /// A node handled one event.
    pub fn stepped<R: Rules>(
        &self,
        input: Input,
        effects: &[Effect<O>],
        replica: Option<&Replica<O, R>>,
        view: View,
    ) -> Occurrence {
        let outputs = effects.iter().filter_map(|effect| match effect {
            Effect::Send(to, message) => Some(Output::Send(*to, self.said(message).0)),
            Effect::Write(record, _) => self.written(record, replica?),
            Effect::Reply(sequence, _) => Some(Output::Replied(*sequence)),
            Effect::Resolve(draft) => {
                let (ballot, stamp, requests, unapplied) = draft.outline();
                let mut contents = self.contents(requests);
                contents.opening.get_or_insert_default().stamp = stamp;
                Some(Output::Drafted((ballot, contents), unapplied))
            }
            _ => None,
        });
        Occurrence(Kind::Stepped(Box::new(Step {
            input,
            outputs: outputs.collect(),
            view,
        })))
    }

    fn contents(&self, requests: &[Request<O::Update>]) -> Contents {
        let updates = requests.iter().flat_map(|request| request.updates.iter());
        let opening = requests.first().filter(|first| first.is_opening());
        let submitted = &requests[usize::from(opening.is_some())..];
        Contents {
            opening: opening.map(Opening::of::<O>),
            requests: submitted.iter().map(|request| request.id).collect(),
            footprint: updates.map(self.0).fold(0, |all, one| all | one),
        }
    }

    fn proposal(&self, estimate: Option<&Estimate<O::Update>>) -> Option<Proposal> {
        estimate.map(|estimate| (estimate.ballot, self.contents(&estimate.requests)))
    }

    fn kept<R>(&self, replica: &Replica<O, R>, number: BatchNumber) -> Option<Entry> {
        replica.batch(number).map(|batch| Entry {
            batch: number,
            promise: batch.promise,
            contents: Some(self.contents(&batch.requests)),
        })
    }

    fn written<R>(&self, record: &Record<O>, replica: &Replica<O, R>) -> Option<Output> {
        Some(match record {
            Record::Joined {
                incarnation,
                estimate,
                ..
            } => Output::Joined(*incarnation, self.proposal(estimate.as_ref())),
            Record::TermSeen(term) => Output::Pledged(*term),
            Record::Accepted(estimate) => Output::Accepted(self.proposal(Some(estimate))?),
            // Memory is judged now, and the record when a node starts from it.
            Record::Committed {
                batch,
                promise,
                requests,
            } => {
                let entry = self.kept(replica, *batch).unwrap_or_else(|| Entry {
                    batch: *batch,
                    promise: *promise,
                    contents: requests.as_ref().map(|requests| self.contents(requests)),
                });
                match requests {
                    Some(_) => Output::Fetched(entry),
                    None => Output::Learnt(entry),
                }
            }
            Record::Checkpoint(stored) => Output::Installed(stored.snapshot.applied),
            _ => return None,
        })
    }

    fn said(&self, message: &Message<O>) -> (Said, &'static str) {
        match message {
            Message::Heartbeat(beat) => (beat.grant.map_or(Said::Other, Said::Grant), "Heartbeat"),
            Message::Forward(request) => (Said::Forward(request.id), "Forward"),
            Message::EstimateRequest(term) => (Said::EstimateRequest(*term), "EstimateRequest"),
            Message::EstimateReply(term, estimate) => {
                let estimate = self.proposal(estimate.as_ref());
                (Said::EstimateReply(*term, estimate), "EstimateReply")
            }
            Message::Prepare(prepare) => {
                let proposal = (prepare.ballot, self.contents(&prepare.requests));
                let said = Said::Prepare(proposal, prepare.promise, prepare.previous_promise);
                (said, "Prepare")
            }
            Message::Status(ballot, promise) => (Said::Status(*ballot, *promise), "Status"),
            Message::Acknowledge(ballot) => (Said::Acknowledge(*ballot), "Acknowledge"),
            Message::Commit(commit) => (Said::Commit(*commit), "Commit"),
            Message::Inquiry(run) => (Said::Inquiry(*run), "Inquiry"),
            Message::Report(run, report) => {
                let report = Report {
                    voter: report.voter,
                    seen: report.highest_term_seen,
                    estimate: self.proposal(report.estimate.as_ref()),
                    committed: report.committed,
                };
                (Said::Report(*run, report.into()), "Report")
            }
            Message::Batches(..) => (Said::Other, "Batches"),
            Message::Snapshot(_) => (Said::Other, "Snapshot"),
            _ => (Said::Other, "a message"),
        }
    }
}
