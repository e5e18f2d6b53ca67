//! Version 1 of every stored and sent format, pinned by the files in `fixtures/v1`.
//!
//! Data directories and running peers exist in these formats, so a failure here is cured by a new
//! version and never by new files.

use crate::cluster::Cluster;
use crate::log::{identity, requests};
use bytes::Bytes;
use leasehold::internals::kv::{Command as Kv, Condition, Entry, Query, Store, Update};
use leasehold::internals::storage::{self, DiskDirectory, Storage};
use leasehold::internals::wire::{self, Hello, Lane, Welcome};
use leasehold_specs::batch::{Batch, Estimate, Lease};
use leasehold_specs::clock_guard::{Probe, Sighting};
use leasehold_specs::election::{Heartbeat, Standing};
use leasehold_specs::ids::{Ballot, Incarnation, Term};
use leasehold_specs::message::{Commit, Prepare, Report};
use leasehold_specs::storage::{Boot, Record, Stored};
use leasehold_specs::time::Interval;
use leasehold_specs::{BatchNumber, Message, NodeId, Span, Time, Timing};
use std::fs;
use std::path::{Path, PathBuf};

pub const TERM: Term = Term(Time(1_700_000_000_000_000_000));
pub const CEILING: Time = Time(1_700_000_009_000_000_000);

fn fixture(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR"))
        .join("tests/runtime/fixtures/v1")
        .join(name)
}

#[track_caller]
fn assert_pinned(name: &str, bytes: &[u8]) {
    let path = fixture(name);
    assert_eq!(
        bytes,
        fs::read(path).unwrap(),
        "the format of {name} has changed"
    );
}

pub fn timing() -> Timing {
    let mut timing = Timing::new(Span(100_000_000), Span(2_000_000));
    (timing.alpha, timing.beta) = (Span(3_000_000), Some(Span(4_000_000)));
    timing
}

pub fn every_update() -> Vec<Update> {
    let key = |key: &'static str| Bytes::from(key);
    let queries = [
        Query::Get(key("a")),
        Query::GetMany(vec![key("a"), key("b")]),
        Query::Exists(vec![key("a")]),
        Query::Length(key("a")),
        Query::Size,
        Query::Keys,
        Query::Scan {
            cursor: 0,
            count: 10,
        },
    ];
    let entries = ["many", "deleted", "taken"].map(|key| Entry::new(key, b"\0\xFF"));
    vec![
        Update::set("always", "1"),
        Update::set_if("absent", "2", Condition::Absent),
        Update::set_if("present", "never", Condition::Present),
        Update::One(Kv::Set {
            entry: Entry::new("always", "3"),
            condition: Condition::Equals(key("1")),
            return_old: true,
        }),
        Update::One(Kv::SetMany(entries.into())),
        Update::delete("deleted"),
        Update::One(Kv::Take(key("taken"))),
        Update::append("checkpointed", "!"),
        Update::increment("count", -300),
        Update::Atomic(queries.map(Kv::Query).into()),
    ]
}

fn expected_store() -> Store {
    let entries: [(&str, &[u8]); 6] = [
        ("absent", b"2"),
        ("always", b"3"),
        ("checkpointed", b"yes!"),
        ("count", b"-299"),
        ("fetched", b""),
        ("many", b"\0\xFF"),
    ];
    entries.map(|(k, v)| Entry::new(k, v)).into_iter().collect()
}

fn estimate(batch: u64, updates: Vec<Update>) -> Estimate<Update> {
    Estimate {
        ballot: Ballot {
            term: TERM,
            batch: BatchNumber(batch),
        },
        requests: requests(batch, updates),
    }
}

fn committed(batch: u64, updates: Option<Vec<Update>>) -> Record<Store> {
    Record::Committed {
        batch: BatchNumber(batch),
        promise: TERM.0 + Span(batch),
        requests: updates.map(|updates| requests(batch, updates)),
    }
}

pub fn boot(incarnation: u64) -> Boot {
    Boot {
        incarnation: Incarnation(incarnation),
        timing: timing(),
        grants_from: TERM.0,
    }
}

/// A checkpoint with every field set.
pub fn checkpoint() -> Stored<Store> {
    let mut stored = Stored::blank(Store::new());
    let first = vec![
        Update::set("cleared", ""),
        Update::One(Kv::Clear),
        Update::set("checkpointed", "yes"),
    ];
    stored.replay(committed(1, Some(first))).unwrap();
    let mut stored = Stored::from_snapshot(stored.into_snapshot());
    stored
        .replay(committed(2, Some(vec![Update::increment("count", 1)])))
        .unwrap();
    (stored.boot, stored.voter) = (Some(boot(4)), true);
    stored.highest_term_seen = Some(Term(Time(5)));
    stored.estimate = Some(estimate(3, vec![Update::One(Kv::Clear)]));
    stored
}

#[test]
fn a_version_1_directory_opens() {
    let copy = tempfile::tempdir().unwrap();
    for file in fs::read_dir(fixture("data")).unwrap().map(Result::unwrap) {
        fs::copy(file.path(), copy.path().join(file.file_name())).unwrap();
    }
    let directory = DiskDirectory::lock(copy.path()).unwrap();
    let (_, recovered) = Storage::open(directory, &identity(), Store::new(), 0, 1 << 20).unwrap();
    let stored = recovered.stored;
    assert_eq!(recovered.ceiling, CEILING);
    assert_eq!((stored.boot, stored.voter), (Some(boot(6)), true));
    assert_eq!(stored.highest_term_seen, Some(TERM));
    assert_eq!(stored.estimate, Some(estimate(3, every_update())));
    assert_eq!(stored.committed(), BatchNumber(4));
    assert_eq!(stored.into_snapshot().object, expected_store());
}

#[test]
fn a_version_1_backup_is_restored() {
    let cluster = Cluster::of(1);
    let batch = leasehold::restore::<Store>(&fixture("backup"), &cluster.config(1));
    assert_eq!(batch.unwrap(), 4);
    let restored = storage::read_managed::<Store>(&DiskDirectory::unlocked(&cluster.path(1)));
    assert_eq!(
        *restored.unwrap().stored.snapshot.object.object(),
        expected_store()
    );
}

fn every_message() -> Vec<(&'static str, Message<Store>)> {
    let estimate = estimate(3, vec![Update::set("k", "v")]);
    let (ballot, requests, promise) = (estimate.ballot, estimate.requests.clone(), Time(300));
    let heartbeat = |standing| {
        Message::Heartbeat(Heartbeat {
            hears_you: true,
            standing,
            grant: Some(Interval {
                from: Time(1),
                until: Time(2),
            }),
        })
    };
    let prepare = Prepare {
        ballot,
        promise,
        requests: requests.clone(),
        previous_promise: Some(Time(4)),
    };
    let commit = Commit {
        term: TERM,
        promise,
        lease: Lease {
            batch: ballot.batch,
            start: Time(5),
        },
        holders: identity().members,
    };
    let report = Report {
        voter: true,
        highest_term_seen: Some(TERM),
        estimate: Some(estimate.clone()),
        committed: BatchNumber(2),
    };
    let request = requests[0].clone();
    vec![
        ("heartbeat-unfit", heartbeat(Standing::Unfit)),
        ("heartbeat-candidate", heartbeat(Standing::Candidate)),
        ("heartbeat-leading", heartbeat(Standing::Leading)),
        ("forward", Message::Forward(request)),
        ("estimate-request", Message::EstimateRequest(TERM)),
        (
            "estimate-reply",
            Message::EstimateReply(TERM, Some(estimate)),
        ),
        ("prepare", Message::Prepare(prepare)),
        ("status", Message::Status(ballot, promise)),
        ("acknowledge", Message::Acknowledge(ballot)),
        ("commit", Message::Commit(commit)),
        ("lease-request", Message::LeaseRequest(TERM)),
        ("fetch", Message::Fetch(ballot.batch)),
        (
            "batches",
            Message::Batches(ballot.batch, [Batch { promise, requests }].into()),
        ),
        ("inquiry", Message::Inquiry(Incarnation(6))),
        ("report", Message::Report(Incarnation(6), report)),
    ]
}

#[test]
fn messages_are_still_encoded_as_in_version_1() {
    fn framed<T: serde::Serialize + serde::de::DeserializeOwned>(value: &T) -> Vec<u8> {
        let (mut bytes, mut again) = (Vec::new(), Vec::new());
        wire::put(value, &mut bytes).unwrap();
        let (payload, _) = wire::split(&bytes, wire::MAX_FRAME_BYTES).unwrap().unwrap();
        wire::put(&wire::decode::<T>(payload).unwrap(), &mut again).unwrap();
        assert_eq!(again, bytes);
        bytes
    }
    let hello = |lane| Hello {
        cluster: "orders".into(),
        from: NodeId(1),
        to: NodeId(2),
        members: identity().members,
        timing: timing(),
        lane,
    };
    let probe = Probe {
        sent: Time(3),
        sighting: Some(Sighting {
            sent: Time(1),
            received: Time(2),
        }),
    };
    let mut snapshot = Vec::new();
    let collect = |chunk| {
        snapshot.extend(chunk);
        Ok(())
    };
    wire::put_chunked(&checkpoint().snapshot, collect).unwrap();
    let mut lines = vec![
        // The handshake is no longer this one: `handshake.rs` shows that it is refused.
        ("preamble", b"LHLD\x01\0\0\0".to_vec()),
        ("hello-control", framed(&hello(Lane::Control))),
        ("hello-data", framed(&hello(Lane::Data))),
        ("hello-snapshot", framed(&hello(Lane::Snapshot))),
        ("welcome", framed(&Welcome::Ok(()))),
        ("refusal", framed(&Welcome::Err("no".into()))),
        ("snapshot", snapshot),
        // A frame now has an address after its kind. What it carries is as it was.
        ("probe", framed(&(1_u8, probe))),
    ];
    let messages = every_message().into_iter();
    lines.extend(messages.map(|(name, message)| (name, framed(&(0_u8, message)))));
    let line = |(name, bytes): (&str, Vec<u8>)| {
        let hex: Vec<_> = bytes.iter().map(|byte| format!("{byte:02x}")).collect();
        format!("{name} {}\n", hex.concat())
    };
    assert_pinned(
        "wire.txt",
        String::from_iter(lines.into_iter().map(line)).as_bytes(),
    );
}
