//! `WATCH`, across nodes and through faults.

use std::thread;
use std::time::Duration;

use crate::client::Client;
use crate::cluster::{Cluster, PATIENCE, eventually};
use crate::messages::{hear, subscriber};

/// Runs a transaction of one command, and returns the reply to `EXEC`.
fn transact(client: &mut Client, command: &str) -> String {
    client.send(format!("MULTI\n{command}\nEXEC\n"));
    client.expect(&["+OK", "+QUEUED"]);
    client.reply()
}

#[test]
fn a_change_at_any_node_stops_every_kind_of_transaction() {
    let cluster = Cluster::of(3);
    let (mut watcher, mut other) = (cluster.client_at(1), cluster.client_at(2));
    for command in ["SET b 1", "GET b", "PING"] {
        for changes in [
            "SET a 1",
            "SET a 1",
            "DEL a;SET a 1",
            "FLUSHALL",
            "SET a 1;DEL a",
        ] {
            watcher.script("WATCH x a => +OK");
            changes
                .split(';')
                .for_each(|change| drop(other.call(change)));
            // Watching it again must not forget the change.
            watcher.script("WATCH a => +OK");
            assert_eq!(transact(&mut watcher, command), "*-1", "{changes}");
            other.script("EXISTS b => :0");
        }
    }
    watcher.call("HELLO 3");
    watcher.script(
        "WATCH a => +OK
        SET a 2 => +OK
        MULTI => +OK
        EXEC => _
        WATCH a => +OK",
    );
    other.script(
        "SETNX a 3 => :0
        SET b 1 => +OK",
    );
    assert_eq!(transact(&mut watcher, "GET a"), "*1 $1 2");
}

#[test]
fn a_key_that_expires_has_changed() {
    let cluster = Cluster::of(3);
    let (mut watcher, mut other) = (cluster.client_at(1), cluster.client_at(2));
    // The key must outlive the watch's start, which a busy machine can prevent.
    eventually(|| {
        watcher.script(
            "UNWATCH => +OK
            SET a 1 PX 300 => +OK
            WATCH a => +OK",
        );
        watcher.call("EXISTS a") == ":1"
    });
    eventually(|| other.call("EXISTS a") == ":0");
    assert_eq!(transact(&mut watcher, "SET b 1"), "*-1");
}

#[test]
fn a_script_runs_and_publishes_only_if_its_watch_holds() {
    let cluster = Cluster::of(3);
    let mut listener = subscriber(&cluster, 0, "SUBSCRIBE c");
    let mut watcher = cluster.client_at(1);
    let script = r#"EVAL "redis.call('publish', 'c', ARGV[1]) return 7" 0"#;
    watcher.script("WATCH a => +OK");
    cluster.client_at(2).script("SET a 1 => +OK");
    assert_eq!(transact(&mut watcher, &format!("{script} no")), "*-1");
    watcher.script("WATCH a => +OK");
    assert_eq!(transact(&mut watcher, &format!("{script} yes")), "*1 :7");
    assert_eq!(hear(&mut listener), "yes");
}

#[test]
fn watches_end_with_exec_discard_unwatch_and_reset() {
    let cluster = Cluster::of(1);
    let mut client = cluster.client();
    for (commands, lasts) in [
        ("UNWATCH", false),
        ("RESET", false),
        ("MULTI;EXEC", false),
        ("MULTI;DISCARD", false),
        ("MULTI;nonsense;EXEC", false),
        ("EXEC", true),
        ("DISCARD", true),
    ] {
        client.script("WATCH a => +OK");
        commands
            .split(';')
            .for_each(|command| drop(client.call(command)));
        client.script("SET a 1 => +OK");
        let expected = if lasts { "*-1" } else { "*1 +OK" };
        assert_eq!(transact(&mut client, "SET b 1"), expected, "{commands}");
    }
    client.script(
        "WATCH a => +OK
        SET a 2 => +OK
        MULTI => +OK
        WATCH b => -ERR WATCH inside MULTI is not allowed
        UNWATCH => +QUEUED
        EXEC => *-1",
    );
}

#[test]
fn a_pipelined_watch_comes_after_the_writes_before_it_and_before_those_after() {
    let cluster = Cluster::of(1);
    let mut client = cluster.client();
    client.send("INCR a\nWATCH a\nMULTI\nINCR a\nEXEC\n");
    client.expect(&[":1", "+OK", "+OK", "+QUEUED", "*1 :2"]);
    for command in ["INCR b", "GET a"] {
        client.send(format!("WATCH a\nSET a 1\nMULTI\n{command}\nEXEC\n"));
        client.expect(&["+OK", "+OK", "+OK", "+QUEUED", "*-1"]);
    }
}

#[test]
fn optimistic_increments_at_every_node_lose_nothing() {
    let cluster = Cluster::of(3);
    cluster.client().script("SET n 0 => +OK");
    let increment = |client: &mut Client| {
        client.script("WATCH n => +OK");
        let seen: u32 = client
            .call("GET n")
            .split(' ')
            .nth(1)
            .unwrap()
            .parse()
            .unwrap();
        transact(client, &format!("SET n {}", seen + 1)) == "*1 +OK"
    };
    thread::scope(|scope| {
        for index in 0..3 {
            let mut client = cluster.client_at(index);
            scope.spawn(move || (0..30).for_each(|_| eventually(|| increment(&mut client))));
        }
    });
    cluster.client().script("GET n => $2 90");
}

#[test]
fn watches_hold_through_a_snapshot_and_a_change_of_leader() {
    let (cluster, switchboard) = Cluster::with_switchboard(PATIENCE);
    let [leader, _, laggard] = cluster.by_rank();
    let mut writer = cluster.client_at(leader);
    writer.script("MSET kept 1 remade 1 => +OK");
    let [mut kept, mut remade, mut passing] = ["kept", "remade", "passing"].map(|key| {
        let mut client = cluster.client_at(laggard);
        assert_eq!(client.call(&format!("WATCH {key}")), "+OK");
        client
    });
    switchboard.isolate(laggard as u8 + 1);
    writer.script(
        "SET passing 1 => +OK
        DEL remade passing => :2
        SET remade 1 => +OK",
    );
    cluster.outrun_the_log(leader);
    switchboard.heal();
    kept.script("EXISTS ballast => :1");
    assert!((cluster.members.iter()).any(|m| m.node.status().snapshots_sent > 0));
    cluster.stop_node(leader);
    assert_eq!(transact(&mut remade, "INCR n"), "*-1");
    assert_eq!(transact(&mut passing, "GET n"), "*-1");
    assert_eq!(transact(&mut kept, "INCR n"), "*1 :1");
}

#[test]
fn a_watch_that_times_out_fails_the_exec_after_it() {
    let (cluster, switchboard) = Cluster::with_switchboard(Duration::from_secs(1));
    let mut clients = [(); 3].map(|()| cluster.client());
    let [plain, pipelined, retrying] = &mut clients;
    switchboard.isolate(1);
    eventually(|| plain.call("GET a").starts_with("-NOTAPPLIED"));
    pipelined.send("GET a\nWATCH a\n");
    plain.send("WATCH a\n");
    retrying.send("WATCH a\n");
    assert!(pipelined.reply().starts_with("-NOTAPPLIED no quorum"));
    assert!(pipelined.reply().starts_with("-NOTAPPLIED an earlier"));
    for client in [&mut *plain, retrying] {
        assert!(client.reply().starts_with("-NOTAPPLIED no quorum"));
    }
    switchboard.heal();
    eventually(|| plain.call("SET b 1") == "+OK");
    for client in [&mut *plain, pipelined] {
        assert!(transact(client, "SET a 1").starts_with("-EXECABORT "));
    }
    eventually(|| retrying.call("WATCH a") == "+OK");
    assert_eq!(transact(retrying, "SET a 1"), "*-1");
    eventually(|| transact(plain, "EXISTS a") == "*1 :0");
}

#[test]
fn a_watch_past_a_limit_fails_the_exec_after_it() {
    let cluster = Cluster::of(1);
    let mut client = cluster.client();
    let many: String = (0..100_000).map(|n| format!(" {n}")).collect();
    let large: String = (0..128).map(|n| format!(" {n:032768}")).collect();
    for (keys, limit) in [(many, "100000 watched"), (large, "4194304 bytes")] {
        assert_eq!(client.call(&format!("WATCH{keys}")), "+OK");
        assert_eq!(transact(&mut client, "SET a 1"), "*1 +OK");
        assert_eq!(client.call(&format!("WATCH{keys}")), "+OK");
        assert!(client.call("WATCH one-more").contains(limit));
        assert!(transact(&mut client, "SET b 1").starts_with("-EXECABORT "));
    }
    client.script("EXISTS b => :0");
}
