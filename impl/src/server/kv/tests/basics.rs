//! The first format's commands, scans and limits.

use std::collections::BTreeSet;

use bytes::Bytes;

use super::encode;
use crate::Object;
use crate::server::kv::hash::{self, rank_of, shard_of};
use crate::server::kv::*;

fn numbered(keys: std::ops::Range<u32>) -> Store {
    keys.map(|n| Entry::new(format!("key:{n}"), "v")).collect()
}

fn page(store: &Store, cursor: u64, count: u32) -> (u64, Vec<Vec<u8>>) {
    match store.read(&Read::One(Query::Scan { cursor, count })) {
        Output::Page { next, keys } => (next, keys.iter().map(|key| key.to_vec()).collect()),
        other => panic!("{other:?}"),
    }
}

#[test]
fn reads_of_other_keys_do_not_conflict() {
    let mut footprint = Footprint::default();
    Store::touch(&mut footprint, &Read::get("b").into());
    assert!(!Store::conflicts(&Read::One(Query::Size), &footprint));
    Store::touch(&mut footprint, &Update::set("a", "1"));
    assert!(Store::conflicts(&Read::get("a"), &footprint));
    assert!(!Store::conflicts(&Read::get("b"), &footprint));
}

#[test]
fn equal_stores_serialise_equally_whatever_their_history() {
    let mut store = numbered(0..40_000);
    for n in 20_000..40_000 {
        store.update(&Update::delete(format!("key:{n}")));
    }
    assert_eq!(store, numbered(0..20_000));
    assert_ne!(store, numbered(1..20_001));
    assert!(encode(&store) == encode(&numbered(0..20_000)));
}

/// If this fails, old logs, snapshots or cursors have changed their meaning.
#[test]
fn the_stored_formats_are_fixed() {
    let store: Store = [Entry::new("k", "value")].into_iter().collect();
    assert_eq!(encode(&store), b"\0\x01\x01k\x05value");
    assert!(postcard::from_bytes::<Store>(b"\x02\0").is_err());
    assert!(postcard::from_bytes::<Store>(b"\0\xff\xff\xff\xff\x7f").is_err());

    let (key, entry) = (Bytes::from("k"), Entry::new("k", "v"));
    let queries = [
        Query::Get(key.clone()),
        Query::GetMany(vec![]),
        Query::Exists(vec![]),
        Query::Length(key.clone()),
        Query::Size,
        Query::Keys,
        Query::Scan {
            cursor: 8,
            count: 9,
        },
    ];
    assert_eq!(
        encode(&Update::from(Read::Atomic(queries.into()))),
        b"\x01\x07\0\0\x01k\0\x01\0\0\x02\0\0\x03\x01k\0\x04\0\x05\0\x06\x08\x09"
    );
    let commands = [
        Command::SetMany(vec![entry.clone()]),
        Command::Delete(vec![]),
        Command::Take(key.clone()),
        Command::Append(entry),
        Command::Increment(key.clone(), -1),
        Command::Clear,
    ];
    assert_eq!(
        encode(&commands),
        b"\x02\x01\x01k\x01v\x03\0\x04\x01k\x05\x01k\x01v\x06\x01k\x01\x07"
    );
    assert_eq!(encode(&Update::set("k", "v")), b"\0\x01\x01k\x01v\0\0");
    let conditions = [
        Condition::Absent,
        Condition::Present,
        Condition::Equals(key),
    ];
    assert_eq!(encode(&conditions), b"\x01\x02\x03\x01k");

    let key = b"key:000000012345";
    assert_eq!(
        (shard_of(key), shard_of(b"abc"), rank_of(key)),
        (1000, 1676, 359_200_746_435)
    );
}

#[test]
fn a_scan_returns_each_lasting_key_once_across_writes_and_restarts() {
    let mut store = numbered(0..3000);
    let (mut cursor, mut seen, mut churn) = (0, BTreeSet::new(), 0);
    loop {
        let (next, keys) = page(&store, cursor, 70);
        assert!(next < 1 << 53 && keys.len() <= 70);
        keys.into_iter().for_each(|key| assert!(seen.insert(key)));
        if next == 0 {
            break;
        }
        cursor = next;
        for _ in 0..50 {
            churn += 1;
            store.update(&Update::set(format!("new:{churn}"), ""));
            store.update(&Update::delete(format!("new:{}", churn / 2)));
        }
        store = postcard::from_bytes(&encode(&store)).unwrap();
    }
    assert_eq!(seen.iter().filter(|k| k.starts_with(b"key:")).count(), 3000);
    assert_eq!(page(&store, u64::MAX, 10), (0, vec![]));
}

#[test]
fn keys_aimed_at_one_shard_are_still_paged() {
    let keys = (0_u32..).map(u32::to_le_bytes).filter(|k| shard_of(k) == 7);
    let store: Store = keys.take(500).map(|key| Entry::new(key, "")).collect();
    let (mut cursor, mut sizes) = (0, vec![]);
    while sizes.is_empty() || cursor != 0 {
        let keys;
        (cursor, keys) = page(&store, cursor, 100);
        sizes.push(keys.len());
    }
    assert_eq!(sizes, [100; 5]);
}

#[test]
fn similar_keys_spread_over_the_shards() {
    let mut sizes = vec![0; hash::SHARDS];
    for n in 0..100 * hash::SHARDS {
        sizes[shard_of(format!("key:{n:012}").as_bytes())] += 1;
    }
    assert!(sizes.iter().all(|size| (50..150).contains(size)));
}

#[test]
fn appending_leaves_earlier_outputs_alone_and_rarely_copies() {
    let mut store = Store::new();
    store.update(&Update::set("k", "a"));
    let mut moves = 0;
    for _ in 0..10_000 {
        let place = store.get("k").unwrap().as_ptr();
        store.update(&Update::append("k", "b"));
        moves += usize::from(place != store.get("k").unwrap().as_ptr());
    }
    assert!(moves < 100, "{moves}");
    let (earlier, snapshot) = (store.read(&Read::get("k")), store.clone());
    store.update(&Update::append("k", "c"));
    assert_eq!(earlier.value().unwrap().len(), 10_001);
    assert_eq!(snapshot.get("k"), earlier.value());
    assert!(store.get("k").unwrap().ends_with(b"bc"));
}

#[test]
fn what_is_too_large_is_refused_and_changes_nothing() {
    let mut store = Store::new();
    store.update(&Update::set("full", vec![0; MAX_VALUE_BYTES]));
    let before = store.clone();
    let long_key = vec![0; MAX_KEY_BYTES + 1];
    let entries = vec![Entry::new("a", ""), Entry::new(&long_key, "")];
    for (update, refusal) in [
        (Update::append("full", "x"), Refusal::ValueTooLarge),
        (
            Update::set("a", vec![0; MAX_VALUE_BYTES + 1]),
            Refusal::ValueTooLarge,
        ),
        (Update::increment(&long_key, 1), Refusal::KeyTooLarge),
        (Update::One(Command::SetMany(entries)), Refusal::KeyTooLarge),
    ] {
        assert_eq!(store.update(&update), Output::Refused(refusal));
        assert!(store == before);
    }
}

#[test]
fn the_output_of_a_transaction_is_bounded() {
    let mut store = Store::new();
    store.update(&Update::set("k", vec![0; MAX_VALUE_BYTES]));
    let mut commands = vec![Command::Query(Query::Get("k".into())); 1000];
    commands.push(Command::Take("k".into()));
    let Output::List(outputs) = store.update(&Update::Atomic(commands)) else {
        panic!("not a list");
    };
    let (values, rest) = outputs.split_at(MAX_OUTPUT_BYTES / MAX_VALUE_BYTES);
    assert!(values.iter().all(|output| output.value().is_some()));
    assert!(
        rest.iter()
            .all(|o| *o == Output::Refused(Refusal::OutputTooLarge))
    );
    assert_eq!(store.len(), 1, "a refused removal must not remove");
}
