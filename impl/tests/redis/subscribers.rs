//! When a subscriber is disconnected and when it is not, and the limits on subscribing.

use std::io::Read;
use std::time::Duration;

use leasehold::internals::redis::Options;

use crate::client::{Client, encode};
use crate::cluster::{Cluster, PATIENCE, eventually};
use crate::messages::{hear, subscriber};

#[test]
fn a_snapshot_disconnects_subscribers_before_the_gap() {
    let (cluster, switchboard) = Cluster::with_switchboard(PATIENCE);
    let [leader, _, laggard] = cluster.by_rank();
    let mut listener = subscriber(&cluster, laggard, "SUBSCRIBE c");
    cluster.client_at(laggard).script("PUBLISH c 1 => :1");
    switchboard.isolate(laggard as u8 + 1);
    let mut speaker = cluster.client_at(leader);
    speaker.script("PUBLISH c 2 => :0");
    cluster.outrun_the_log(leader);
    switchboard.heal();
    let mut later = subscriber(&cluster, laggard, "SUBSCRIBE c");
    speaker.script("PUBLISH c 3 => :0");
    assert_eq!([(); 2].map(|()| hear(&mut listener)), ["1", ""]);
    assert_eq!(hear(&mut later), "3");
}

#[test]
fn a_slow_reader_is_disconnected_with_no_gap_and_costs_the_others_nothing() {
    let cluster = Cluster::of(1);
    let [mut slow, mut quick] = [(); 2].map(|()| subscriber(&cluster, 0, "SUBSCRIBE c"));
    let mut speaker = cluster.client();
    let message = |number: u8| vec![b'0' + number; 1 << 20];
    let mut expected = Vec::new();
    for number in 0..64 {
        speaker.send(encode(&[&b"PUBLISH"[..], b"c", &message(number)]));
        assert!(speaker.reply().starts_with(':'));
        assert!(hear(&mut quick).as_bytes() == message(number));
        expected.extend(encode(&[&b"message"[..], b"c", &message(number)]));
    }
    eventually(|| cluster.counts().connections_dropped == 1);
    speaker.script("PUBSUB NUMSUB c => *2 $1 c :1");
    let mut heard = Vec::new();
    slow.0.read_to_end(&mut heard).unwrap();
    assert!(heard.len() < expected.len() && expected.starts_with(&heard));
}

#[test]
fn a_batch_with_too_many_events_disconnects_subscribers() {
    let cluster = Cluster::of(1);
    let mut listener = subscriber(&cluster, 0, "SUBSCRIBE __keyspace@0__:last");
    let mut writer = cluster.client();
    writer.script("CONFIG SET notify-keyspace-events KEA => +OK");
    let pairs = "k v ".repeat(70_000);
    assert_eq!(writer.call(&format!("MSET {pairs}last v")), "+OK");
    assert_eq!(hear(&mut listener), "");
}

#[test]
fn an_idle_subscriber_stays() {
    let options = Options {
        unread_time: Duration::from_millis(100),
        ..Options::default()
    };
    let cluster = Cluster::start(1, &options, PATIENCE);
    let mut listener = subscriber(&cluster, 0, "SUBSCRIBE c");
    for message in ["1", "2"] {
        std::thread::sleep(options.unread_time * 4);
        cluster.client().call(&format!("PUBLISH c {message}"));
        assert_eq!(hear(&mut listener), message);
    }
    drop(listener);
    eventually(|| cluster.client().call("PUBSUB CHANNELS") == "*0");
}

#[test]
fn without_a_quorum_subscribing_fails_and_unsubscribing_disconnects() {
    let (cluster, switchboard) = Cluster::with_switchboard(Duration::from_secs(1));
    let mut listener = cluster.client();
    eventually(|| listener.call("SUBSCRIBE c").ends_with(":1"));
    switchboard.isolate(1);
    listener.script("SUBSCRIBE d => -NOTAPPLIED no quorum...");
    assert_eq!(listener.call("UNSUBSCRIBE c"), "");
}

fn subscribe_to_all(client: &mut Client, command: &str, names: &[String]) -> String {
    client.send(encode(&[&[command.to_owned()], names].concat()));
    let first = client.reply();
    match first.starts_with('-') {
        true => first,
        false => (1..names.len()).fold(first, |_, _| client.reply()),
    }
}

#[test]
fn subscriptions_have_limits_and_a_refused_command_changes_nothing() {
    let cluster = Cluster::of(1);
    let refused = |reply: String, limit: &str| {
        assert!(
            reply.starts_with("-ERR ") && reply.contains(limit),
            "{reply}"
        );
    };
    let mut client = cluster.client();
    let long = "x".repeat((65 << 10) + 1);
    refused(client.call(&format!("SUBSCRIBE a {long}")), "66560 bytes");
    refused(client.call(&format!("PUBLISH {long} a")), "66560 bytes");
    refused(
        client.call(&format!("PSUBSCRIBE {}", &long[..1025])),
        "1024 bytes",
    );
    client.script("PUBSUB CHANNELS => *0");

    let patterns: Vec<_> = (0..256).map(|n| format!("{n:01024}")).collect();
    assert!(subscribe_to_all(&mut client, "PSUBSCRIBE", &patterns).ends_with(":256"));
    refused(
        cluster.client().call("PSUBSCRIBE x"),
        "262144 bytes of patterns",
    );
    drop(subscriber(
        &cluster,
        0,
        &format!("PSUBSCRIBE {}", patterns[0]),
    ));
    client.script("RESET => +RESET");
    eventually(|| client.call("PUBSUB NUMPAT") == ":0");

    let channels: Vec<_> = (0..50_000).map(|n| n.to_string()).collect();
    let mut full = [(); 4].map(|()| cluster.client());
    for client in &mut full {
        assert!(subscribe_to_all(client, "SUBSCRIBE", &channels).ends_with(":50000"));
    }
    refused(full[0].call("SUBSCRIBE 0 x"), "for a connection");
    refused(
        client.call("PSUBSCRIBE x"),
        "200000 subscriptions for a node",
    );
    full[0].script("UNSUBSCRIBE 0 => *3 $11 unsubscribe $1 0 :49999");
    client.script("PSUBSCRIBE x => *3 $10 psubscribe $1 x :1");
}

#[test]
fn a_listing_of_channels_gives_up_on_the_worst_pattern() {
    let cluster = Cluster::of(1);
    let channels: Vec<_> = (0..2)
        .map(|n| format!("{n}{}", "a".repeat(64 << 10)))
        .collect();
    let mut listener = cluster.client();
    subscribe_to_all(&mut listener, "SUBSCRIBE", &channels);
    let listing = format!("PUBSUB CHANNELS *{}b", "a".repeat(1000));
    assert!(
        cluster
            .client()
            .call(&listing)
            .ends_with("steps of matching")
    );
}

/// Matching these takes minutes, and the test's runtime has only two threads.
#[test]
fn the_worst_patterns_hold_up_no_other_command() {
    let cluster = Cluster::of(1);
    let patterns: Vec<_> = (0..250)
        .map(|n| format!("*{}{n}", "a".repeat(1000)))
        .collect();
    let mut listener = cluster.client();
    subscribe_to_all(&mut listener, "PSUBSCRIBE", &patterns);
    let mut client = cluster.client();
    client.script("CONFIG SET notify-keyspace-events KA => +OK");
    let key = "a".repeat(64 << 10);
    for number in 1..=50 {
        assert_eq!(client.call(&format!("INCR {key}")), format!(":{number}"));
        client.script("PUBSUB NUMPAT => :250");
    }
    assert_eq!(client.call(&format!("PUBLISH {key} x")), ":0");
}
