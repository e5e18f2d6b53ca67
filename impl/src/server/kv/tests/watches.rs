//! Transactions that depend on keys not having changed.

use super::{bytes, reloaded, run, set, set_until, stamp, transfer};
use crate::Object;
use crate::server::kv::*;

/// Whether a watch of `key` outlasts the commands, and a snapshot after each.
fn survives(key: &str, commands: &[Command]) -> bool {
    let mut store: Store = [Entry::new("old", "v")].into_iter().collect();
    store.set_time(Some(stamp(1000)));
    run(&mut store, Command::StartVersions(vec![]));
    run(&mut store, set_until("brief", When::After(1)));
    let version = store.version(key.as_bytes()).unwrap();
    for command in commands {
        store.set_time(Some(stamp(2000)));
        run(&mut store, command.clone());
        store = reloaded(&store);
    }
    let watch = Watch {
        key: bytes(key),
        version,
    };
    let output = store.update(&Update::Watched(vec![watch], vec![set("ran", "")]));
    assert_eq!(output == Output::Aborted, store.get("ran").is_none());
    output != Output::Aborted
}

#[test]
fn every_write_to_a_watched_key_aborts_even_if_it_is_undone() {
    let delete = |key| Command::Delete(vec![bytes(key)]);
    assert!(!survives("old", &[set("old", "v")]));
    assert!(!survives("old", &[delete("old"), set("old", "v")]));
    assert!(!survives("old", &[Command::Clear, set("old", "v")]));
    assert!(!survives(
        "old",
        &[Command::GetAndSetDeadline(
            bytes("old"),
            Some(When::After(9))
        )]
    ));
    assert!(!survives("new", &[set("new", ""), delete("new")]));
    assert!(!survives("new", &[set("new", ""), Command::Clear]));
    assert!(!survives(
        "new",
        &[
            Command::Rename(transfer("old", "new")),
            Command::Rename(transfer("new", "old"))
        ]
    ));
    assert!(!survives("brief", &[Command::Expire(vec![bytes("brief")])]));
}

#[test]
fn nothing_else_does() {
    assert!(survives(
        "old",
        &[
            Command::Copy(transfer("old", "new")),
            Command::Persist(bytes("old")),
            Command::Increment(bytes("old"), 1)
        ]
    ));
    assert!(survives(
        "new",
        &[Command::Delete(vec![bytes("new")]), Command::Clear]
    ));
}

#[test]
fn no_watch_holds_before_versions_are_recorded() {
    let mut store = Store::new();
    let versions = store.read(&Read::One(Query::Versions(vec![bytes("k")])));
    assert_eq!(versions, Output::List(vec![Output::Nil]));
    for version in [-1, 0] {
        let watch = Watch {
            key: bytes("k"),
            version,
        };
        assert_eq!(
            store.update(&Update::Watched(vec![watch], vec![])),
            Output::Aborted
        );
    }
}
