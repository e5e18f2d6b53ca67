//! Each stated limit, from both sides.

use std::io::Write;
use std::time::Duration;

use leasehold::internals::kv::{MAX_KEY_BYTES, MAX_VALUE_BYTES};
use leasehold::internals::redis::Options;

use crate::client::encode;
use crate::cluster::{Cluster, PATIENCE, eventually};

#[test]
fn keys_values_and_replies() {
    let cluster = Cluster::of(3);
    let mut client = cluster.client();
    let (key, value) = ("k".repeat(MAX_KEY_BYTES), "v".repeat(MAX_VALUE_BYTES));
    // Two such writes do not fit one request to the log.
    client.send(encode(&["SET", "a", &value]).repeat(3));
    assert_eq!([(); 3].map(|()| client.reply()), ["+OK"; 3]);
    client.script(&format!(
        "SET {key} 1 => +OK
        SET {key}k 1 => -ERR key is longer than the limit of 65536 bytes
        SET a {value}v => -ERR value is longer than the limit of 4194304 bytes
        APPEND a v => -ERR value is longer...
        KEYS {key} => -ERR pattern is longer...
        MGET{} => -ERR reply would exceed...",
        " a".repeat(17)
    ));
    assert!(client.call("GET a") == format!("${MAX_VALUE_BYTES} {value}"));
}

#[test]
fn an_oversized_request_is_refused_on_its_header_and_the_error_arrives() {
    let cluster = Cluster::of(1);
    let whole = encode(&["SET", "a", &"v".repeat(9 << 20)]);
    for request in [&whole[..40], &whole] {
        let mut client = cluster.client();
        client.send([b"INCR n\n", request].concat());
        assert!(client.reply().starts_with(':'));
        let error = "-ERR Protocol error: request is longer than the limit of 8388608 bytes";
        assert_eq!([client.reply(), client.reply()], [error, ""]);
    }
    assert_eq!(cluster.counts().protocol_errors, 2);
}

#[test]
fn an_oversized_transaction_applies_nothing() {
    let cluster = Cluster::of(1);
    let mut client = cluster.client();
    let large = encode(&["SET", "a", &"v".repeat(3 << 20)]);
    for (command, most) in [(&large[..], 2), (b"INCR n\n", 100_000)] {
        client.script("MULTI => +OK");
        client.send(command.repeat(most + 1));
        (0..most).for_each(|_| assert_eq!(client.reply(), "+QUEUED"));
        assert!(client.reply().starts_with("-ERR transaction exceeds"));
        client.script("EXEC => -EXECABORT...\nDBSIZE => :0");
    }
}

#[test]
fn connections() {
    let options = Options {
        max_connections: 2,
        ..Options::default()
    };
    let cluster = Cluster::start(1, &options, PATIENCE);
    let mut clients = [cluster.client(), cluster.client()];
    clients.iter_mut().for_each(|c| c.script("PING => +PONG"));
    let refusal = cluster.client().reply();
    assert_eq!(refusal, "-ERR max number of clients reached");
    assert_eq!(cluster.counts().connections_refused, 1);
    drop(clients);
    eventually(|| cluster.counts().connections_open == 0);
    cluster.client().script("PING => +PONG");
}

#[test]
fn a_client_that_never_reads_is_pushed_back_and_then_dropped() {
    let cluster = Cluster::of(1);
    let mut client = cluster.client();
    let burst = encode(&["ECHO", &"v".repeat(1 << 20)]);
    let socket = client.0.get_mut();
    let megabytes = (0..400).take_while(|_| socket.write_all(&burst).is_ok());
    assert!((128..300).contains(&megabytes.count()));
    eventually(|| cluster.counts().connections_dropped == 1);
    cluster.client().script("PING => +PONG");
}

#[test]
#[cfg(target_os = "linux")]
fn the_kernel_probes_an_idle_client_within_a_minute() {
    const KEEP_ALIVE_TIMER: &str = "02:";
    let cluster = Cluster::of(1);
    let mut client = cluster.client();
    client.script("PING => +PONG");
    let own_port = client.0.get_ref().local_addr().unwrap().port();
    let ends = format!(":{:04X} 0100007F:{own_port:04X} ", cluster.port());
    let mut hundredths = None;
    eventually(|| {
        let sockets = std::fs::read_to_string("/proc/net/tcp").unwrap();
        let socket = sockets.lines().find(|line| line.contains(&ends));
        let timer = socket.and_then(|line| line.split_whitespace().nth(5));
        let left = timer.and_then(|timer| timer.strip_prefix(KEEP_ALIVE_TIMER));
        hundredths = left.map(|left| u64::from_str_radix(left, 16).unwrap());
        hundredths.is_some()
    });
    assert!(hundredths <= Some(6000), "{hundredths:?}");
}

#[test]
fn a_client_that_asks_little_and_never_reads_is_dropped_and_an_idle_one_is_not() {
    let options = Options {
        unread_time: Duration::from_secs(2),
        ..Options::default()
    };
    let cluster = Cluster::start(1, &options, PATIENCE);
    let (mut idle, mut deaf) = (cluster.client(), cluster.client());
    idle.send(encode(&["SET", "a", &"v".repeat(MAX_VALUE_BYTES)]));
    assert_eq!(idle.reply(), "+OK");
    // These are more than a socket holds, so the server is kept waiting by both clients.
    idle.send(b"GET a\n".repeat(4));
    (0..4).for_each(|_| assert!(idle.reply().len() > MAX_VALUE_BYTES));
    deaf.send(b"GET a\n".repeat(12));
    eventually(|| cluster.counts().connections_open == 1);
    assert_eq!(cluster.counts().connections_dropped, 1);
    idle.script("PING => +PONG");
}
