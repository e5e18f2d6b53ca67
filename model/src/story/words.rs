//! States, steps and messages in the paper's terms.

use crate::object::{Append, Key, Lists};
use crate::scenario::{Cut, Schedule};
use crate::world::{Action, Comeback, Envelope, Host, Input, State, World};
use leasehold_specs::batch::{Estimate, Lease, Request};
use leasehold_specs::ids::Ballot;
use leasehold_specs::replica::Role;
use leasehold_specs::{Message, Object};

const HOLDS: &str = "holds";
const ELECTED: &str = "is elected for";

fn list(items: impl IntoIterator<Item = String>, separator: &str) -> String {
    items.into_iter().collect::<Vec<_>>().join(separator)
}

fn requests(requests: &[Request<Append>]) -> String {
    let name = |request: &Request<Append>| match request.updates.first() {
        Some(append) => append.to_string(),
        None => format!("barrier {}.{}", request.id.origin, request.id.sequence.0),
    };
    format!("{{{}}}", list(requests.iter().map(name), ", "))
}

fn ballot(ballot: Ballot) -> String {
    format!("batch {} of term {}", ballot.batch.0, ballot.term.0.0)
}

fn lease(lease: Lease) -> String {
    format!("lease ({}, {})", lease.batch.0, lease.start.0)
}

fn estimate(estimate: Option<&Estimate<Append>>) -> String {
    estimate.map_or("no estimate".into(), |e| {
        format!("{} as {}", requests(&e.requests), ballot(e.ballot))
    })
}

/// Says enough to tell any two messages on a link apart, since a saved step is found by its words.
fn message(message: &Message<Lists>) -> String {
    match message {
        Message::Forward(request) => {
            format!("OpRequest{}", requests(std::slice::from_ref(request)))
        }
        Message::EstimateRequest(term) => format!("EstRequest(term {})", term.0.0),
        Message::EstimateReply(term, e) => {
            format!("EstReply(term {}, {})", term.0.0, estimate(e.as_ref()))
        }
        Message::Prepare(p) => {
            format!(
                "Prepare({} as {}, promise {})",
                requests(&p.requests),
                ballot(p.ballot),
                p.promise.0
            )
        }
        Message::Status(b, promise) => format!("Status({}, promise {})", ballot(*b), promise.0),
        Message::Acknowledge(b) => format!("P-ack({})", ballot(*b)),
        Message::Commit(c) => format!(
            "Commit&Lease(term {}, promise {}, {} for {:?})",
            c.term.0.0,
            c.promise.0,
            lease(c.lease),
            c.holders
        ),
        Message::LeaseRequest(term) => format!("LeaseRequest(term {})", term.0.0),
        Message::Fetch(first) => format!("MissingBatches(from {})", first.0),
        Message::Batches(first, batches) => {
            let promises = list(
                batches.iter().map(|batch| batch.promise.0.to_string()),
                ", ",
            );
            format!("Batches(from {}, promises {promises})", first.0)
        }
        Message::Snapshot(snapshot) => format!("Snapshot(to batch {})", snapshot.applied.0),
        Message::Inquiry(run) => format!("Inquiry(incarnation {})", run.0),
        Message::Report(run, report) => format!(
            "Report(incarnation {}, {}, {}, {}, committed {})",
            run.0,
            if report.voter { "voter" } else { "no voter" },
            (report.highest_term_seen)
                .map_or("no term".into(), |term| format!("term {}", term.0.0)),
            estimate(report.estimate.as_ref()),
            report.committed.0
        ),
        Message::Heartbeat(beat) => format!(
            "Heartbeat({:?}{}{})",
            beat.standing,
            if beat.hears_you { "" } else { ", deaf" },
            (beat.grant).map_or(String::new(), |g| format!(
                ", grants [{}, {})",
                g.from.0, g.until.0
            ))
        ),
        other => format!("{other:?}"),
    }
}

fn envelope(e: &Envelope) -> String {
    format!(
        "{} from node {} to node {}",
        message(&e.message),
        e.from,
        e.to
    )
}

/// Whether one fact only renews the lease, or prolongs the reign, of the other.
fn extends(old: &str, new: &str) -> bool {
    [HOLDS, ELECTED].iter().any(|verb| new.starts_with(verb))
        && old.split(',').next() == new.split(',').next()
}

/// What is true of a host, one fact to a place, so that two hosts can be compared place by place.
fn facts(host: &Host) -> Vec<Option<String>> {
    let reign = (host.reign()).map(|r| format!("{ELECTED} [{}, {})", r.from.0, r.until.0));
    let Some(replica) = host.replica() else {
        return vec![reign];
    };
    let role = match replica.role() {
        Role::Joining => "is joining".into(),
        Role::Waiting(term) => format!("waits out old leases for term {}", term.0.0),
        Role::Gathering(term) => format!("gathers estimates for term {}", term.0.0),
        Role::Leading(term) => format!("leads term {}", term.0.0),
        _ => "follows".into(),
    };
    let lists = list(
        Key::ALL.map(|key| format!("{key:?} = {}", replica.object().read(&key))),
        ", ",
    );
    vec![
        reign,
        Some(role),
        (replica.highest_term_seen()).map(|term| format!("pledges to term {}", term.0.0)),
        replica
            .estimate()
            .map(|e| format!("accepts {}", estimate(Some(e)))),
        (replica.pending_promise())
            .map(|promise| format!("has it pending with promise {}", promise.0)),
        Some(format!("commits batch {}", replica.committed().0)),
        Some(format!("applies batch {} ({lists})", replica.applied().0)),
        replica
            .lease()
            .map(|held| format!("{HOLDS} {}", lease(held))),
    ]
}

impl World {
    /// An action in words, which differ for any two that are possible in one state.
    pub(crate) fn label(&self, action: Action) -> String {
        let (node, input) = match action {
            Action::At(node, input) => (node, input),
            Action::AdvanceAll => return "a tick passes".into(),
            Action::Advance(node) => return format!("a tick passes on node {node}'s clock"),
            Action::SetBack(node, time) => {
                return format!(
                    "node {node} crashes, has its time of day set back and restarts at {}",
                    time.0
                );
            }
            Action::Lose => return "the next message is lost".into(),
            Action::Hold => return "the next message is held back".into(),
            Action::Cut(Cut::None) => return "the network heals".into(),
            Action::Cut(Cut::Isolate(node)) => return format!("node {node} is cut off"),
            Action::Cut(Cut::Deafen(node)) => return format!("node {node} stops hearing"),
            Action::Cut(Cut::Split(a, b)) => {
                return format!("nodes {a} and {b} are cut off together");
            }
            Action::Cut(Cut::Links(node, others)) => {
                return format!("node {node} loses touch with {others:?}");
            }
            Action::Cut(Cut::Link(a, b)) => return format!("nodes {a} and {b} lose touch"),
        };
        let event = match input.map(|envelope| &self.tables.envelopes[envelope]) {
            Input::Deliver(e) => format!("gets {} from node {}", message(&e.message), e.from),
            Input::Tick => "runs its timers".into(),
            Input::Poke => "wakes".into(),
            Input::Sync => "syncs".into(),
            Input::Invoke(call) => format!("is asked to {call}"),
            Input::AttemptRead => "tries its read".into(),
            Input::Clock(verdict) => format!("finds its clock {verdict:?}").to_lowercase(),
            Input::Restart { kept, retuned } => {
                let timing = if retuned { " with the new timing" } else { "" };
                format!("crashes, keeps {kept} of its unsynced writes and restarts{timing}")
            }
            Input::Wipe => "is wiped and restarts".into(),
            Input::ComeBack(Comeback::Torn { kept }) => {
                format!(
                    "crashes, keeps {kept} of its unsynced writes and restarts with a bad frame"
                )
            }
            Input::ComeBack(Comeback::Damaged) => "restarts with its last record damaged".into(),
            Input::ComeBack(Comeback::RolledBack { records }) => {
                format!("restarts from a copy of its disk that lacks {records} of its records")
            }
            Input::ComeBack(Comeback::Halted) => "is halted and starts again".into(),
        };
        format!("node {node} {event}")
    }

    /// A state in words.
    pub(crate) fn portrait(&self, state: &State) -> String {
        let nodes = self.scenario().ids().map(|node| {
            let facts = list(facts(self.host(state, node)).into_iter().flatten(), "; ");
            format!("  node {node}, clock {}: {facts}\n", state.clock(node).0)
        });
        let loose = (state.loose.iter())
            .map(|&e| format!("  on its way: {}\n", envelope(&self.tables.envelopes[e])));
        let violation = state
            .violation
            .iter()
            .map(|violation| format!("{violation}\n"));
        nodes.chain(loose).chain(violation).collect()
    }

    /// What a step did to its node and whom it answered, or which message it kept back.
    fn news(&mut self, state: &State, action: Action) -> Vec<String> {
        let (node, input) = match action {
            Action::At(node, input) => (node, input),
            Action::Lose | Action::Hold => {
                return vec![envelope(&self.tables.envelopes[state.queue[0].0])];
            }
            _ => return Vec::new(),
        };
        let step = self.step(state, node, input);
        let step = &self.tables[step];
        let (before, after) = (
            facts(self.host(state, node)),
            facts(&self.tables.hosts[step.host]),
        );
        let is_timely = self.scenario().schedule != Schedule::Free;
        let changed = before.into_iter().zip(after).filter_map(|(old, new)| {
            let (old, new) = (old.unwrap_or_default(), new?);
            (old != new && !(is_timely && extends(&old, &new))).then_some(new)
        });
        let answers = step.answers.iter().map(|(call, output)| match output {
            Some(list) => format!("answers \"{call}\" with {list}"),
            None => format!("answers \"{call}\""),
        });
        changed.chain(answers).collect()
    }

    /// A run in words. The passing of time shows in the clocks, and a timely run's heartbeats and
    /// renewals are left out.
    pub(crate) fn narrate(&mut self, start: &State, path: &[Action]) -> String {
        let mut story = format!("At first:\n{}Then:\n", self.portrait(start));
        let mut state = start.clone();
        for (index, &action) in path.iter().enumerate() {
            let is_routine = matches!(action, Action::AdvanceAll | Action::Advance(_))
                || (self.scenario().schedule != Schedule::Free
                    && self.due_action(&state) == Some(action));
            let news = self.news(&state, action);
            state = self.next(&state, action);
            if !is_routine || !news.is_empty() || index + 1 == path.len() {
                let clocks = list(
                    self.scenario()
                        .ids()
                        .map(|n| format!("{:2}", state.clock(n).0)),
                    " ",
                );
                let colon = if news.is_empty() { "" } else { ": " };
                story += &format!(
                    "  [{clocks}] {}{colon}{}\n",
                    self.label(action),
                    list(news, "; ")
                );
            }
        }
        match state.violation {
            Some(violation) => story + &format!("So {violation}.\n"),
            None => story + "No property is violated.\n",
        }
    }
}
