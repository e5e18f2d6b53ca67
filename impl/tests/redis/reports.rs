//! `INFO`, `TIME` and `RESET`.

use std::time::{Duration, SystemTime, UNIX_EPOCH};

use crate::cluster::{Cluster, PATIENCE, eventually};
use crate::messages::subscriber;
use crate::security::with_password;

fn field<'a>(info: &'a str, name: &str) -> Option<&'a str> {
    let mut lines = info.lines();
    lines.find_map(|line| line.strip_prefix(name)?.strip_prefix(':'))
}

#[test]
fn info_shows_what_the_commands_before_it_did_and_not_those_after() {
    let cluster = Cluster::of(3);
    let mut client = cluster.client_at(1);
    let _listener = subscriber(&cluster, 1, "SUBSCRIBE c");
    client.send("GET a\nGET b\nMSET a 1 b 2\nMGET a b c\nINFO\nSET c 3\n");
    client.expect(&["$-1", "$-1", "+OK", "*3 $1 1 $1 2 $-1"]);
    let info = client.reply();
    for (name, value) in [
        ("db0", "keys=2,expires=0,avg_ttl=0"),
        ("keyspace_hits", "2"),
        ("keyspace_misses", "3"),
        ("pubsub_channels", "1"),
        ("pubsub_clients", "1"),
        ("maxmemory", "0"),
    ] {
        assert_eq!(field(&info, name), Some(value), "{name}");
    }
    client.send("MULTI\nDEL a b\nINFO keyspace\nSET d 4\nEXEC\n");
    client.expect(&["+OK", "+OK", "+QUEUED", "+QUEUED", "+QUEUED"]);
    let keys = field(&client.reply(), "db0").unwrap().to_owned();
    assert!(keys.starts_with("keys=1,"), "{keys}");
}

#[test]
fn info_follows_the_size_of_the_data() {
    let cluster = Cluster::of(1);
    let mut client = cluster.client();
    client.call(&format!("SET a {}", "x".repeat(3 << 20)));
    let info = client.call("INFO memory");
    assert_eq!(field(&info, "used_memory_human"), Some("3.00M"));
    if cfg!(target_os = "linux") {
        let resident: u64 = field(&info, "used_memory_rss").unwrap().parse().unwrap();
        assert!(resident > 3 << 20);
    }
    client.call("DEL a");
    assert_eq!(field(&client.call("INFO memory"), "used_memory"), Some("0"));
}

/// The request timeout is longer than the client's patience.
#[test]
fn without_a_quorum_reports_leave_out_what_they_would_wait_for() {
    let (cluster, switchboard) = Cluster::with_switchboard(PATIENCE * 2);
    let mut client = cluster.client();
    switchboard.isolate(1);
    eventually(|| field(&client.call("INFO"), "used_memory").is_none());
    assert_eq!(field(&client.call("INFO"), "evicted_keys"), Some("0"));
    client.script(
        "TIME => *2 ...
        CONFIG GET maxmem* => *2 $16 maxmemory-policy $10 noeviction
        CONFIG GET notify-keyspace-events => -NOTAPPLIED ...",
    );
}

#[test]
fn time_is_the_time_of_day() {
    let cluster = Cluster::of(1);
    let now = || SystemTime::now().duration_since(UNIX_EPOCH).unwrap();
    let (before, reply, after) = (now(), cluster.client().call("TIME"), now());
    let part = |index| reply.split(' ').nth(index).unwrap().parse().unwrap();
    let time = Duration::from_secs(part(2)) + Duration::from_micros(part(4));
    let slack = Duration::from_millis(100);
    assert!(before - slack < time && time < after + slack, "{reply}");
}

#[test]
fn reset_makes_the_connection_new() {
    let cluster = with_password(None);
    let mut client = cluster.client();
    client.script(
        "RESET => +RESET
        HELLO 3 AUTH default secret SETNAME old => %7 ...
        MULTI => +OK
        SET a 1 => +QUEUED
        RESET => +RESET
        GET a => -NOAUTH ...
        AUTH secret => +OK
        CLIENT GETNAME => $-1
        GET a => $-1",
    );
    for _ in 0..9 {
        client.script(
            "AUTH guess => -WRONGPASS ...
            RESET => +RESET",
        );
    }
    client.script("AUTH guess => -WRONGPASS ...");
    assert_eq!(client.reply(), "");
}
