//! The code's values as elements of the proof's sorts.

use super::occurrence::{Contents, Proposal, Report};
use super::walk::{Outcome, Walk};
use crate::proof::logic::sorts::Sort;
use crate::proof::logic::valuation::{Record, Universe, Value, WINDOW};
use leasehold_specs::ids::{Ballot, Incarnation, RequestId, Term};
use leasehold_specs::message::Commit;
use leasehold_specs::time::Interval;
use leasehold_specs::{BatchNumber, NodeId, NodeSet, Time, Timing};

/// A time or a count. The largest stands for "never", in both types.
pub(super) fn number(value: u64) -> Value {
    value.try_into().unwrap_or(Value::MAX)
}

pub(super) fn time(time: Time) -> Value {
    number(time.0)
}

pub(super) fn term_time(term: Option<Term>) -> Value {
    term.map_or(-1, |term| time(term.0))
}

fn tuning(timing: &Timing) -> Record {
    let Timing {
        delta,
        epsilon,
        alpha,
        lease,
        renewal,
        heartbeat,
        grant,
        ..
    } = *timing;
    let spans = [delta, epsilon, alpha, lease, renewal, heartbeat, grant];
    Record {
        bits: timing.beta.map_or(0, |beta| beta.0),
        ..Record::new(&spans.map(|span| number(span.0)))
    }
}

/// The nodes, and the first element of each other sort: its constant, or a stand-in for "any".
pub(super) fn first(members: &[NodeId], timing: &Timing) -> Universe {
    let mut universe = Universe::default();
    for member in members {
        universe.element(Sort::Node, Record::new(&[member.0.into()]));
    }
    for &sort in Sort::ALL {
        let record = match sort {
            Sort::Node => continue,
            Sort::Term | Sort::Instant => Record::new(&[-1]),
            Sort::Tuning => tuning(timing),
            Sort::Sessions => Record {
                requests: members.iter().map(|_| 0).collect(),
                ..Record::default()
            },
            _ => Record::default(),
        };
        universe.element(sort, record);
    }
    universe
}

impl Walk<'_> {
    pub(super) fn element(&mut self, sort: Sort, record: Record) -> Value {
        let element = self.tie.universe.element(sort, record);
        self.shadow.state.mention(sort, element);
        element
    }

    pub(super) fn record(&mut self, sort: Sort, fields: &[Value]) -> Value {
        self.element(sort, Record::new(fields))
    }

    pub(super) fn node(&self, id: NodeId) -> Value {
        let place = self.tie.members.iter().position(|&member| member == id);
        place.expect("nodes speak only of members") as Value
    }

    /// The nodes, as elements, that pass a test.
    pub(super) fn nodes(&self, test: impl Fn(Value) -> bool) -> NodeSet {
        let members = (0..).zip(&self.tie.members);
        (members.filter(|&(m, _)| test(m)).map(|(_, &id)| id)).collect()
    }

    pub(super) fn set(&mut self, nodes: NodeSet) -> Value {
        let record = Record {
            bits: nodes.iter().fold(0, |bits, node| bits | 1 << node.0),
            ..Record::new(&[nodes.len() as Value])
        };
        self.element(Sort::Set, record)
    }

    pub(super) fn term(&mut self, term: Term) -> Value {
        self.record(Sort::Term, &[time(term.0)])
    }

    pub(super) fn batch(&mut self, batch: BatchNumber) -> Value {
        self.record(Sort::Batch, &[number(batch.0)])
    }

    pub(super) fn ballot(&mut self, ballot: impl Into<Option<Ballot>>) -> Value {
        ballot.into().map_or(0, |ballot| {
            let fields = [self.term(ballot.term), self.batch(ballot.batch)];
            self.record(Sort::Ballot, &fields)
        })
    }

    /// The number of a ballot's batch.
    pub(super) fn batch_of(&self, ballot: Value) -> Value {
        self.fields(Sort::Batch, self.fields(Sort::Ballot, ballot)[1])[0]
    }

    pub(super) fn tuning(&mut self, timing: &Timing) -> Value {
        self.element(Sort::Tuning, tuning(timing))
    }

    pub(super) fn request(&mut self, id: RequestId) -> Value {
        let (run, sequence) = (number(id.incarnation.0), number(id.sequence.0));
        self.record(Sort::Request, &[id.origin.0.into(), run, sequence])
    }

    /// The requests, which the proof takes to be distinct, and in order within each run.
    pub(super) fn requests(&mut self, ids: &[RequestId]) -> Outcome<Vec<Value>> {
        for (index, id) in ids.iter().enumerate() {
            let run = |id: &RequestId| (id.origin, id.incarnation);
            if (ids[..index].iter()).any(|earlier| run(earlier) == run(id) && earlier >= id) {
                return Err(format!("{id:?} is repeated or out of order in {ids:?}"));
            }
        }
        Ok(ids.iter().map(|&id| self.request(id)).collect())
    }

    pub(super) fn value(&mut self, contents: &Contents) -> Outcome<Value> {
        let opening = contents.opening.unwrap_or_default();
        let fields = [
            opening.stamp.is_some().into(),
            opening.stamp.map_or(0, |stamp| time(stamp.now())),
            opening.stamp.map_or(0, |stamp| time(stamp.passed())),
            opening.is_resolved.into(),
            opening.digest as Value,
        ];
        let record = Record {
            bits: contents.footprint,
            requests: self.requests(&contents.requests)?.into(),
            ..Record::new(&fields)
        };
        Ok(self.element(Sort::Value, record))
    }

    /// The ballot of an estimate, whose contents must be those that were proposed.
    pub(super) fn estimate(&mut self, estimate: Option<&Proposal>) -> Outcome<Value> {
        let Some((ballot, contents)) = estimate else {
            return Ok(0);
        };
        let (x, v) = (self.ballot(*ballot), self.value(contents)?);
        self.expect_at(self.the.value, [x, 0], v).map(|()| x)
    }

    pub(super) fn promise(&mut self, x: Value, promise: Value) -> Value {
        self.record(Sort::Promise, &[x, promise])
    }

    pub(super) fn offer(&mut self, issuer: NodeId, commit: &Commit) -> Value {
        let (term, batch) = (commit.term, commit.lease.batch);
        let (x, holders) = (
            self.ballot(Ballot { term, batch }),
            self.set(commit.holders),
        );
        let (promise, start) = (time(commit.promise), time(commit.lease.start));
        self.record(Sort::Offer, &[issuer.0.into(), x, promise, start, holders])
    }

    /// The batch and the start of an offer's lease.
    pub(super) fn lease_of(&self, offer: Value) -> [Value; 2] {
        let [_, x, _, start, ..] = self.fields(Sort::Offer, offer);
        [self.batch_of(x), start]
    }

    /// A grant under this node's timing, which is the only kind that it may make or take.
    pub(super) fn grant(&mut self, from: NodeId, to: NodeId, times: Interval) -> Value {
        let (start, end, k) = (
            time(times.from),
            time(times.until),
            self.own(self.the.tuning),
        );
        self.record(
            Sort::Grant,
            &[self.node(from), self.node(to), start, end, k],
        )
    }

    pub(super) fn report(
        &mut self,
        [from, to]: [NodeId; 2],
        run: Incarnation,
        report: &Report,
    ) -> Outcome<Value> {
        let fields = [
            self.node(from),
            self.node(to),
            number(run.0),
            report.voter.into(),
            term_time(report.seen),
            self.estimate(report.estimate.as_ref())?,
            number(report.committed.0),
        ];
        Ok(self.record(Sort::Report, &fields))
    }

    /// Samples the ends of times that are about to be granted. The ghosts of an instant are right
    /// only if it is known before anything covers it, and stays in the window from then on.
    pub(super) fn foresee(&mut self, times: Interval) {
        let grant = self.fields(Sort::Tuning, self.own(self.the.tuning))[6];
        let spacing = if self.at(self.the.oracle, [0, 0]) == 0 {
            grant / (WINDOW as Value - 2)
        } else {
            0
        };
        for instant in [time(times.from), time(times.until) - 1] {
            if instant >= self.shadow.frontier && instant - spacing > self.shadow.latest_instant {
                self.shadow.latest_instant = instant;
                self.record(Sort::Instant, &[instant]);
            }
        }
        self.shadow.frontier = self.shadow.frontier.max(time(times.until));
    }
}
