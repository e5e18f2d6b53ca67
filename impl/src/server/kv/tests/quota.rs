//! The quota, and the other limits on what a store holds and does.

use super::{bytes, reloaded, run, set, transfer};
use crate::Object;
use crate::server::kv::*;

const OVER: Output = Output::Refused(Refusal::OverQuota);

#[test]
fn the_quota_can_be_filled_to_the_byte() {
    let mut store = Store::new();
    run(&mut store, Command::SetQuota(1000));
    assert_eq!(store.update(&Update::set("k", [0; 952])), OVER);
    assert_eq!(store.update(&Update::set("k", [0; 951])), Output::Done);
    assert_eq!(store.figures().data_bytes, 1000);
    assert_eq!(store.update(&Update::append("k", "x")), OVER);
    assert_eq!(run(&mut store, Command::LoadScript(bytes(""))), OVER);
}

#[test]
fn data_above_the_quota_loads_whole_and_takes_writes_that_do_not_grow_it() {
    let entries = [("a", "10"), ("b", "22"), ("c", "99")].map(|(k, v)| Entry::new(k, v));
    let mut store: Store = entries.into_iter().collect();
    run(&mut store, Command::SetQuota(1));
    let mut store = reloaded(&store);
    for growing in [
        set("d", ""),
        Command::Increment(bytes("c"), 1),
        Command::Copy(transfer("a", "d")),
        Command::Rename(transfer("a", "aa")),
        Command::SetRange(Entry::new("a", "x"), 2),
        Command::SetMany(vec![
            Entry::new("a", ""),
            Entry::new("a", ""),
            Entry::new("b", "12345"),
        ]),
    ] {
        assert_eq!(run(&mut store, growing), OVER);
    }
    for other in [
        Command::Increment(bytes("a"), 1),
        Command::SetRange(Entry::new("a", "x"), 1),
        Command::SetMany(vec![Entry::new("b", "1234"), Entry::new("a", "")]),
        Command::Copy(transfer("c", "b")),
        Command::Rename(transfer("a", "z")),
        Command::Take(bytes("c")),
    ] {
        assert!(!matches!(run(&mut store, other), Output::Refused(_)));
    }
    assert_eq!(
        format!("{:?}", (store.len(), store.get("b"))),
        "(2, Some([57, 57]))"
    );
}

#[test]
fn a_transaction_that_meets_the_quota_changes_nothing() {
    let mut store: Store = [Entry::new("from", "5"), Entry::new("to", "9")]
        .into_iter()
        .collect();
    run(&mut store, Command::SetQuota(1));
    let before = store.clone();
    let writes = vec![
        Command::Increment(bytes("from"), -1),
        Command::Increment(bytes("to"), 1),
    ];
    assert_eq!(store.update(&Update::Atomic(writes.clone())), OVER);
    assert_eq!(
        run(
            &mut store,
            Command::Resolved {
                writes,
                reply: bytes("")
            }
        ),
        OVER
    );
    assert_eq!(store, before);
}

#[test]
fn a_transaction_copies_only_so_much() {
    let mut store = Store::new();
    run(&mut store, set("a", vec![0; MAX_VALUE_BYTES]));
    let copies = vec![Command::Copy(transfer("a", "b")); 1000];
    let Output::List(outputs) = store.update(&Update::Atomic(copies)) else {
        panic!("not a list");
    };
    let done = outputs.iter().filter(|output| **output == Output::Done);
    assert_eq!(done.count(), MAX_COPIED_BYTES / MAX_VALUE_BYTES);
}

#[test]
fn the_oldest_scripts_are_forgotten_and_none_by_clearing() {
    let mut store = Store::new();
    for n in 0..1025 {
        run(&mut store, Command::LoadScript(n.to_string().into()));
    }
    run(&mut store, Command::Clear);
    let mut store = reloaded(&store);
    run(&mut store, Command::LoadScript(bytes("last")));
    let has = ["0", "1", "2", "last"].map(|text| store.script(&sha_of(text.as_bytes())).is_some());
    assert_eq!(has, [false, false, true, true]);
    run(&mut store, Command::FlushScripts);
    assert_eq!(
        (store.figures(), store.digest()),
        (Figures::default(), Store::new().digest())
    );
}
