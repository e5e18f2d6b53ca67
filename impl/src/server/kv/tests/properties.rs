//! What holds for every sequence of updates, on seeded samples.

use bytes::Bytes;
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::{Config, RngAlgorithm, TestCaseResult, TestRng, TestRunner};

use super::{bytes, encode, reloaded, stamp};
use crate::Object;
use crate::server::kv::hash::shard_of;
use crate::server::kv::*;

/// Two of them share a shard.
fn keys() -> Vec<Bytes> {
    let mut others = (0..).map(|n| format!("k{n}"));
    let beside = others.find(|key| shard_of(key.as_bytes()) == shard_of(b"a"));
    ["", "a", "b", &beside.unwrap()].map(bytes).into()
}

fn key() -> impl Strategy<Value = Bytes> {
    select(keys())
}

fn value() -> impl Strategy<Value = Bytes> {
    let long = |length| Bytes::from_iter((0..length).map(|n: u32| (n % 251) as u8));
    select(vec![
        bytes(""),
        bytes("a"),
        bytes("1"),
        bytes("-7"),
        long(70),
        long(1024),
        long(4500),
    ])
}

fn entry() -> impl Strategy<Value = Entry> {
    (key(), value()).prop_map(|(key, value)| Entry::new(key, value))
}

fn when() -> impl Strategy<Value = When> {
    prop_oneof![
        (-1..20_i64).prop_map(When::After),
        (990..1030_i64).prop_map(When::At)
    ]
}

fn query() -> impl Strategy<Value = Query> {
    prop_oneof![
        key().prop_map(Query::Get),
        vec(key(), 0..3).prop_map(Query::GetMany),
        vec(key(), 0..3).prop_map(Query::Exists),
        key().prop_map(Query::Length),
        select(vec![
            Query::Size,
            Query::Keys,
            Query::Figures,
            Query::HasScripts(vec![sha_of(b"a")])
        ]),
        (1..4_u32).prop_map(|count| Query::Scan { cursor: 0, count }),
        vec(key(), 1..3).prop_map(Query::Versions),
        key().prop_map(Query::Deadline),
        key().prop_map(Query::TimeLeft),
        (key(), -3..3_i64, -3..3_i64).prop_map(|(key, first, last)| Query::Range {
            key,
            first,
            last
        }),
        any::<u64>().prop_map(Query::AnyKey),
    ]
}

fn plain_command() -> impl Strategy<Value = Command> {
    let condition = || {
        let fixed = select(vec![
            Condition::Always,
            Condition::Absent,
            Condition::Present,
        ]);
        prop_oneof![3 => fixed, 1 => value().prop_map(Condition::Equals)]
    };
    let lifetime = prop_oneof![1 => Just(Lifetime::Kept), 3 => when().prop_map(Lifetime::Until)];
    let transfer = || {
        (key(), key(), any::<bool>())
            .prop_map(|(from, to, replace)| Box::new(Transfer { from, to, replace }))
    };
    let only_if = (0..8).prop_map(|n| OnlyIf {
        lasting: n == 0,
        expiring: n == 1,
        later: n == 2,
        sooner: n == 3,
    });
    let offset = select(vec![0, 1, 64, 1023, 1024, 3000, 5000]);
    let flags = select(&["", "KEAn"][..]).prop_map(|s| EventFlags::parse(s.as_bytes()).unwrap());
    prop_oneof![
        query().prop_map(Command::Query),
        (entry(), condition(), any::<bool>()).prop_map(|(entry, condition, return_old)| {
            Command::Set {
                entry,
                condition,
                return_old,
            }
        }),
        (entry(), condition(), any::<bool>(), lifetime).prop_map(
            |(entry, condition, return_old, lifetime)| {
                Command::SetTimed(Box::new(TimedSet {
                    entry,
                    condition,
                    return_old,
                    lifetime,
                }))
            }
        ),
        vec(entry(), 0..3).prop_map(Command::SetMany),
        vec(entry(), 0..3).prop_map(Command::SetManyIfAbsent),
        vec(key(), 0..3).prop_map(Command::Delete),
        key().prop_map(Command::Take),
        entry().prop_map(Command::Append),
        (entry(), offset).prop_map(|(patch, offset)| Command::SetRange(patch, offset)),
        (key(), -2..3_i64).prop_map(|(key, amount)| Command::Increment(key, amount)),
        entry().prop_map(Command::IncrementFloat),
        transfer().prop_map(Command::Rename),
        transfer().prop_map(Command::Copy),
        (key(), when(), only_if).prop_map(|(key, when, only_if)| Command::SetDeadline {
            key,
            when,
            only_if
        }),
        key().prop_map(Command::Persist),
        (key(), proptest::option::of(when()))
            .prop_map(|(key, when)| Command::GetAndSetDeadline(key, when)),
        vec(key(), 0..4).prop_map(Command::Expire),
        select(vec![
            Command::Clear,
            Command::FlushScripts,
            Command::LoadScript(bytes("a")),
            Command::Publish(bytes("c"), bytes("m"))
        ]),
        vec(key(), 0..2).prop_map(Command::StartVersions),
        flags.prop_map(Command::SetEventFlags),
        select(vec![150, 300, 5000, 1 << 30]).prop_map(Command::SetQuota),
    ]
}

fn command() -> impl Strategy<Value = Command> {
    let resolved = vec(plain_command(), 0..4).prop_map(|writes| Command::Resolved {
        writes,
        reply: bytes("r"),
    });
    prop_oneof![8 => plain_command(), 1 => resolved]
}

fn update() -> impl Strategy<Value = Update> {
    let watch = (key(), -1..3_i64).prop_map(|(key, version)| Watch { key, version });
    prop_oneof![
        5 => command().prop_map(Update::One),
        2 => vec(command(), 0..4).prop_map(Update::Atomic),
        1 => (vec(watch, 0..2), vec(command(), 0..3)).prop_map(|(w, c)| Update::Watched(w, c)),
    ]
}

/// Checks each step of random histories, given the store before it and the update.
fn for_each_step(check: impl Fn(&mut Store, &Update) -> TestCaseResult) {
    let config = Config {
        failure_persistence: None,
        ..Config::with_cases(200)
    };
    let mut runner =
        TestRunner::new_with_rng(config, TestRng::deterministic_rng(RngAlgorithm::ChaCha));
    let history = vec((update(), proptest::bool::weighted(0.9)), 1..30);
    let outcome = runner.run(&history, |history| {
        let mut store = Store::new();
        for (now, (update, is_stamped)) in (1000..).zip(history) {
            store.set_time(is_stamped.then(|| stamp(now)));
            check(&mut store, &update)?;
            store.take_events();
        }
        Ok(())
    });
    outcome.unwrap();
}

#[test]
#[cfg(feature = "testing")]
fn the_conflict_relation_is_sound() {
    let reads = prop_oneof![
        query().prop_map(Read::One),
        vec(query(), 0..3).prop_map(Read::Atomic)
    ];
    // Time stands still here, so a key has to be overdue from the start for `Expire` to matter.
    let mut store = Store::new();
    store.set_time(Some(stamp(900)));
    super::run(&mut store, super::set_until("a", When::After(1)));
    store.set_time(Some(stamp(1000)));
    crate::testing::check_conflicts(&store, reads, update(), 3000).unwrap();
}

/// The restored replica works out its totals, its index and its digest afresh.
#[test]
fn a_replica_restored_from_bytes_agrees_and_snapshots_do_not_change() {
    for_each_step(|store, update| {
        let (snapshot, before) = (store.clone(), encode(store));
        let mut restored = reloaded(store);
        restored.set_time(store.stamp());
        let received = postcard::from_bytes(&encode(update)).unwrap();
        prop_assert_eq!(store.update(update), restored.update(&received));
        prop_assert_eq!(store.take_events(), restored.take_events());
        prop_assert!(encode(store) == encode(&restored) && encode(&snapshot) == before);
        let fresh = reloaded(store);
        prop_assert_eq!(
            (store.digest(), store.figures()),
            (fresh.digest(), fresh.figures())
        );
        prop_assert_eq!(store.due_update(stamp(2000)), fresh.due_update(stamp(2000)));
        prop_assert!(*store == snapshot || store.digest() != snapshot.digest());
        Ok(())
    });
}

#[test]
fn a_refusal_changes_nothing_and_nothing_grows_past_the_quota() {
    for_each_step(|store, update| {
        let (before, figures) = (encode(store), store.figures());
        let output = store.update(update);
        if matches!(output, Output::Refused(_) | Output::Aborted) {
            prop_assert!(encode(store) == before && store.take_events().is_empty());
        }
        let grown = store
            .figures()
            .data_bytes
            .saturating_sub(figures.data_bytes);
        prop_assert!(grown <= update.commands().iter().map(Command::most_growth).sum());
        if grown > 0 && !format!("{update:?}").contains("SetQuota") {
            prop_assert!(figures.data_bytes + grown <= figures.quota.unwrap_or(u64::MAX));
        }
        Ok(())
    });
}

#[test]
fn a_trial_answers_as_an_update_does_and_leaves_no_trace() {
    for_each_step(|store, update| {
        let before = (encode(store), store.digest(), store.figures());
        let mut real = store.clone();
        let mut outer = store.trial();
        for command in update.commands() {
            outer.trial().run(command);
            let mut inner = outer.trial();
            prop_assert_eq!(inner.run(command), super::run(&mut real, command.clone()));
            inner.keep();
        }
        prop_assert!(encode(outer.store()) == encode(&real));
        drop(outer);
        prop_assert!((encode(store), store.digest(), store.figures()) == before);
        prop_assert!(store.take_events().is_empty());
        store.update(update);
        Ok(())
    });
}

#[test]
fn a_key_that_changes_gets_a_version_that_it_never_had() {
    let keys = keys();
    for_each_step(|store, update| {
        let before = store.clone();
        store.update(update);
        for key in keys
            .iter()
            .filter(|key| store.find(key) != before.find(key))
        {
            if before.version(key).is_some() {
                let version = store.version(key).unwrap();
                prop_assert!(version.max(!version) as u64 > before.keys.last_version);
            }
        }
        Ok(())
    });
}

#[test]
fn writing_in_place_gives_the_value_and_the_digest_of_writing_whole() {
    let patches = vec((0..6000_usize, value()), 1..8);
    let check = |patches: Vec<(usize, Bytes)>| {
        let (mut entry, mut expected) = (Entry::new("k", ""), Vec::new());
        for (offset, patch) in patches {
            entry.write_at(offset, &patch);
            expected.resize(expected.len().max(offset + patch.len()), 0);
            expected[offset..][..patch.len()].copy_from_slice(&patch);
            prop_assert!(entry.value() == expected);
            prop_assert_eq!(entry.digest(), Entry::new("k", &expected).digest());
        }
        Ok(())
    };
    TestRunner::deterministic().run(&patches, check).unwrap();
}
