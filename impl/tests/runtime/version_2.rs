//! Version 2 of the stored and sent formats, pinned by the files in `fixtures/v2`.
//!
//! Until version 2 is released, `LEASEHOLD_WRITE_FIXTURES=2` writes them anew. After that a failure
//! here is cured by a new version, and never by new files.

use crate::cluster::Cluster;
use crate::formats::{CEILING, TERM, boot, checkpoint, every_update, timing};
use crate::log::{identity, requests};
use crate::memory::{Files, Memory, files_in};
use bytes::Bytes;
use leasehold::internals::kv::{
    self, Command as Kv, Condition, EventFlags, Lifetime, OnlyIf, Query, Script, Source, Store,
    TimedSet, Transfer, Update, Watch, When, sha_of,
};
use leasehold::internals::storage::{self, Command, DiskDirectory, Storage};
use leasehold::internals::wire::{self, Frame};
use leasehold_specs::backup::Standing;
use leasehold_specs::batch::Estimate;
use leasehold_specs::clock_guard::Probe;
use leasehold_specs::gate::{Gate, Moment, Papers};
use leasehold_specs::ids::{Ballot, Incarnation};
use leasehold_specs::managed::{Entry, Managed};
use leasehold_specs::object::Control;
use leasehold_specs::storage::{Receipt, Record, Stored};
use leasehold_specs::{BatchNumber, Config, Effect, Message, Node, NodeId, Span, Stamp, Standard};
use std::path::{Path, PathBuf};

type Object = Managed<Store>;

const NODES: [NodeId; 2] = [NodeId(1), NodeId(2)];
const MOMENT: Moment = Moment {
    steady: TERM.0,
    now: TERM.0,
    time_of_day: TERM.0,
};

fn fixture(name: &str) -> PathBuf {
    (Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/runtime/fixtures/v2")).join(name)
}

#[track_caller]
fn assert_pinned(name: &str, bytes: &[u8]) {
    let path = fixture(name);
    if std::env::var_os("LEASEHOLD_WRITE_FIXTURES").is_some_and(|version| version == "2") {
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(&path, bytes).unwrap();
    }
    let pinned = std::fs::read(path).unwrap();
    assert!(
        bytes == pinned,
        "the format of {name} has changed; see the top of this file"
    );
}

/// Node 1's gate once it has formed a cluster with node 2, and the receipt of its start.
fn open_gate() -> (Gate, Option<Receipt>) {
    let mut pair = NODES.map(|id| {
        let config = Config::new(id, &NODES, timing()).unwrap();
        let node = Node::halted(config, Standard, Stored::blank(Store::new()));
        (
            Gate::new(&node, Standard, Papers::default(), id.0.into(), Span(1)),
            node,
        )
    });
    let mut effects = Vec::new();
    for (own, other) in [(0, 1), (1, 0)].repeat(8) {
        let greeting = pair[other].0.greeting(MOMENT, NODES[own]);
        let (gate, node) = &mut pair[own];
        gate.receive(MOMENT, NODES[other], &greeting);
        gate.advance(MOMENT);
        if let Some(papers) = gate.take_papers() {
            gate.note_durable(papers.revision());
        }
        gate.start_if_stored(MOMENT.now, node, &mut effects);
    }
    let receipt = effects.into_iter().find_map(|effect| match effect {
        Effect::Write(_, receipt) => receipt,
        _ => None,
    });
    let [(gate, _), _] = pair;
    assert!(gate.is_open() && receipt.is_some());
    (gate, receipt)
}

/// Those that version 1 lacked. They leave the store with every kind of state.
fn every_new_command() -> Vec<Kv> {
    let (key, entry) = (Bytes::from, kv::Entry::new);
    let (source, soon) = ("return 1", When::After(60_000));
    let timed = |name, lifetime| {
        Kv::SetTimed(Box::new(TimedSet {
            entry: entry(name, "1"),
            condition: Condition::Always,
            return_old: false,
            lifetime,
        }))
    };
    let transfer = |from, to| {
        let (from, to, replace) = (key(from), key(to), true);
        Box::new(Transfer { from, to, replace })
    };
    let queries = [
        Query::Versions(vec![key("a")]),
        Query::Figures,
        Query::HasScripts(vec![sha_of(source.as_bytes())]),
        Query::Deadline(key("a")),
        Query::TimeLeft(key("a")),
        Query::Range {
            key: key("a"),
            first: 1,
            last: -1,
        },
        Query::AnyKey(3),
    ];
    let mut commands = vec![
        Kv::StartVersions(vec![key("lock")]),
        Kv::Publish(key("channel"), key("news")),
        Kv::SetEventFlags(EventFlags::parse(b"KEA").unwrap()),
        Kv::SetQuota(1 << 30),
        Kv::FlushScripts,
        Kv::LoadScript(key(source)),
        timed("lock", Lifetime::Until(soon)),
        timed("lock", Lifetime::Kept),
        timed("lasting", Lifetime::Until(When::At(1_800_000_000_000))),
        Kv::SetDeadline {
            key: key("lasting"),
            when: soon,
            only_if: OnlyIf {
                sooner: true,
                ..OnlyIf::default()
            },
        },
        Kv::GetAndSetDeadline(key("lasting"), Some(soon)),
        Kv::Append(kv::Entry::new("large", [7; 5000])),
        Kv::Persist(key("lasting")),
        Kv::SetManyIfAbsent(vec![entry("old", "1")]),
        Kv::SetRange(entry("old", "5"), 1),
        Kv::IncrementFloat(entry("old", "0.5")),
        Kv::Rename(transfer("old", "new")),
        Kv::Copy(transfer("new", "copy")),
    ];
    commands.extend(queries.map(Kv::Query));
    commands
}

/// A proposal that is displaced, so that no fixture depends on how scripts are run.
fn script_entries() -> Vec<Entry<Update>> {
    let script = |source| {
        Entry::Update(Update::One(Kv::Script(Box::new(Script {
            source,
            keys: vec!["k".into()],
            arguments: vec!["a".into()],
            read_only: false,
        }))))
    };
    let resolved = Kv::Resolved {
        writes: vec![Kv::Increment("scripted".into(), 1)],
        reply: ":1\r\n".into(),
    };
    vec![
        Entry::Resolution(Update::One(resolved).into()),
        Entry::Control(Control::Unresolved),
        script(Source::Text("return 1".into())),
        script(Source::Sha(sha_of(b"return 1"))),
    ]
}

fn other_entries() -> Vec<Entry<Update>> {
    let watch = Watch {
        key: "a".into(),
        version: 0,
    };
    let mut entries = vec![
        Entry::Control(Control::Begin(None)),
        Entry::Control(Control::Begin(Some(Stamp::new(TERM.0, Span(2))))),
        Entry::Due(Update::One(Kv::Expire(vec!["a".into()]))),
        Entry::Update(Update::Watched(vec![watch], Vec::new())),
    ];
    let new = every_new_command().into_iter().map(Update::One);
    entries.extend(new.chain(every_update()).map(Entry::Update));
    entries
}

/// An installed snapshot, entries of every kind, and a second snapshot that a crash abandoned.
fn write_directory() -> Files {
    let (directory, (gate, receipt)) = (Memory::default(), open_gate());
    let open = || {
        let opened = Storage::open_managed(
            directory.clone(),
            &identity(),
            Store::new(),
            0x5A17,
            1 << 20,
        );
        opened.unwrap().0
    };
    let write = |record| Command::<Object>::Write(record, None);
    let papers = |papers: &Papers| Command::Papers {
        papers: papers.clone().into(),
        is_urgent: true,
    };
    let stored = Managed::wrap_stored(checkpoint(), |update| Ok::<_, ()>(update.clone())).unwrap();
    let install = || write(Record::Checkpoint(stored.clone().into()));
    let (batch, mut begun) = (BatchNumber(3), None);
    let estimate = |entries| Estimate {
        ballot: Ballot { term: TERM, batch },
        requests: requests(3, entries),
    };

    let mut storage = open();
    (storage.execute([install()], |checkpoint| begun = Some(checkpoint))).unwrap();
    let mut commands = vec![
        Command::Compacted(begun.unwrap().run()),
        write(Record::Booted(boot(5))),
        write(Record::Joined {
            incarnation: Incarnation(6),
            highest_term_seen: None,
            estimate: None,
        }),
        write(Record::TermSeen(TERM)),
        write(Record::Accepted(estimate(script_entries()))),
        write(Record::Accepted(estimate(other_entries()))),
        write(Record::Committed {
            batch,
            promise: TERM.0,
            requests: None,
        }),
        Command::Applied(BatchNumber(2)),
        papers(gate.papers()),
        install(),
        Command::Write(Record::Booted(boot(7)), receipt),
        papers(&Papers::restored(9)),
    ];
    commands.extend(
        [Standing::Current, Standing::NoLease, Standing::ClockInDoubt].map(Command::Standing),
    );
    commands.push(Command::Ceiling(CEILING));
    storage.execute(commands, drop).unwrap();
    drop((storage, open()));
    directory.durable()
}

#[test]
fn files_are_written_as_version_2_and_read_back() {
    let files = write_directory();
    for (name, bytes) in &files {
        assert_pinned(&format!("data/{name}"), bytes);
    }
    assert!(files == files_in(&fixture("data")));
    let found = storage::read_managed::<Store>(&Memory::holding(&files)).unwrap();
    assert_eq!(
        (found.ceiling, &found.papers),
        (CEILING, open_gate().0.papers())
    );
    assert_eq!(found.stored.boot, Some(boot(6)));
    let expected = found.stored.into_snapshot();
    let store = expected.object.object();
    let values = ["copy", "lock", "checkpointed"].map(|key| store.get(key).unwrap());
    assert_eq!(values, [&b"15.5"[..], b"1", b"yes!"]);

    let cluster = Cluster::of(1);
    leasehold::backup::<Store>(&fixture("data"), &cluster.path("backup")).unwrap();
    assert_pinned("backup", &std::fs::read(cluster.path("backup")).unwrap());
    leasehold::restore::<Store>(&fixture("backup"), &cluster.config(1)).unwrap();
    let restored = storage::read_managed(&DiskDirectory::unlocked(&cluster.path(1))).unwrap();
    assert_eq!(restored.stored.snapshot, expected);
    let digest = xxhash_rust::xxh3::xxh3_64(&std::fs::read(fixture("backup")).unwrap());
    assert_eq!(restored.papers, Papers::restored(digest));
}

#[test]
fn frames_are_sent_and_understood_as_version_2() {
    let (gate, _) = open_gate();
    let address = gate.address(NODES[1]).unwrap();
    let request = requests(3, script_entries())[0].clone();
    let probe = Probe {
        sent: TERM.0,
        sighting: None,
    };
    let frames: [(_, Frame<Object>); 3] = [
        (
            "greeting",
            Frame::Greeting(gate.greeting(MOMENT, NODES[1]).into()),
        ),
        (
            "forward",
            Frame::Message(address, Message::Forward(request)),
        ),
        ("probe", Frame::Probe(address, probe)),
    ];
    let line = |(name, frame)| {
        let (mut bytes, mut again) = (Vec::new(), Vec::new());
        wire::put(&frame, &mut bytes).unwrap();
        let (payload, _) = wire::split(&bytes, wire::MAX_FRAME_BYTES).unwrap().unwrap();
        wire::put(&wire::decode::<Frame<Object>>(payload).unwrap(), &mut again).unwrap();
        assert_eq!(again, bytes);
        let hex: Vec<_> = bytes.iter().map(|byte| format!("{byte:02x}")).collect();
        format!("{name} {}\n", hex.concat())
    };
    assert_pinned("wire.txt", frames.map(line).concat().as_bytes());
}
