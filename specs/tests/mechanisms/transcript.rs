//! A step's effects as one line of text.
//!
//! `sync` is a write that asks to hear when it is durable, and `write` is one that does not.

use crate::fixtures::Word;
use leasehold_specs::batch::{Estimate, Request};
use leasehold_specs::ids::Ballot;
use leasehold_specs::storage::Record;
use leasehold_specs::{Effect, Message};

pub fn describe(effects: &[Effect<Word>]) -> String {
    let is_broadcast = |a: &Effect<Word>, b: &Effect<Word>| match (a, b) {
        (Effect::Send(_, a), Effect::Send(_, b)) => message(a) == message(b),
        _ => false,
    };
    let mut parts = Vec::new();
    for group in effects.chunk_by(is_broadcast) {
        let mut text = effect(&group[0]);
        for effect in &group[1..] {
            if let Effect::Send(to, _) = effect {
                text += &format!(",{to}");
            }
        }
        parts.push(text);
    }
    parts.join("; ")
}

fn effect(effect: &Effect<Word>) -> String {
    match effect {
        Effect::Send(to, sent) => format!("{} to {to}", message(sent)),
        Effect::SendSnapshot(to) => format!("Snapshot to {to}"),
        Effect::Write(written, Some(_)) => format!("sync {}", record(written)),
        Effect::Write(written, None) => format!("write {}", record(written)),
        Effect::Reply(sequence, outputs) => format!("Reply({}, {outputs:?})", sequence.0),
        Effect::Refuse => "Refuse".into(),
        Effect::EventsLost => "EventsLost".into(),
        _ => "an unknown effect".into(),
    }
}

fn message(message: &Message<Word>) -> String {
    match message {
        Message::Heartbeat(heartbeat) => format!("Heartbeat({:?})", heartbeat.standing),
        Message::Forward(request) => format!("Forward({})", letters(std::slice::from_ref(request))),
        Message::EstimateRequest(term) => format!("EstimateRequest({})", term.0.0),
        Message::EstimateReply(term, held) => {
            format!("EstimateReply({}, {})", term.0.0, estimate(held.as_ref()))
        }
        Message::Prepare(prepare) => format!(
            "Prepare({} '{}', promise {})",
            ballot(prepare.ballot),
            letters(&prepare.requests),
            prepare.promise.0
        ),
        Message::Status(of, promise) => format!("Status({}, promise {})", ballot(*of), promise.0),
        Message::Acknowledge(of) => format!("Acknowledge({})", ballot(*of)),
        Message::Commit(commit) => format!(
            "Commit({}@{}, lease {} for {:?})",
            commit.lease.batch.0, commit.term.0.0, commit.lease.start.0, commit.holders
        ),
        Message::LeaseRequest(term) => format!("LeaseRequest({})", term.0.0),
        Message::Fetch(first) => format!("Fetch({})", first.0),
        Message::Batches(first, batches) => {
            let contents: Vec<_> = batches.iter().map(|b| letters(&b.requests)).collect();
            format!("Batches({}, {})", first.0, contents.join(" "))
        }
        Message::Inquiry(incarnation) => format!("Inquiry({})", incarnation.0),
        Message::Report(incarnation, report) => format!(
            "Report({}, voter {}, term {:?}, {}, committed {})",
            incarnation.0,
            report.voter,
            report.highest_term_seen.map(|term| term.0.0),
            estimate(report.estimate.as_ref()),
            report.committed.0
        ),
        _ => "an unknown message".into(),
    }
}

fn record(record: &Record<Word>) -> String {
    match record {
        Record::Booted(_) => "Booted".into(),
        Record::Joined { .. } => "Joined".into(),
        Record::TermSeen(term) => format!("TermSeen({})", term.0.0),
        Record::Accepted(accepted) => format!("Accepted({})", ballot(accepted.ballot)),
        Record::Committed { batch, .. } => format!("Committed({})", batch.0),
        Record::Checkpoint(stored) => format!("Checkpoint({})", stored.committed().0),
        _ => "an unknown record".into(),
    }
}

fn estimate(estimate: Option<&Estimate<char>>) -> String {
    match estimate {
        Some(held) => format!("{} '{}'", ballot(held.ballot), letters(&held.requests)),
        None => "no estimate".into(),
    }
}

fn ballot(ballot: Ballot) -> String {
    format!("{}@{}", ballot.batch.0, ballot.term.0.0)
}

fn letters(requests: &[Request<char>]) -> String {
    requests.iter().flat_map(|r| r.updates.iter()).collect()
}
