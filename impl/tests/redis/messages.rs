//! Publish and subscribe: the commands, and what subscribers hear across a cluster.

use std::thread;

use leasehold::internals::kv::{Command, EventFlags};
use leasehold::internals::redis::Options;

use crate::client::Client;
use crate::cluster::{Cluster, PATIENCE, eventually};

pub fn subscriber(cluster: &Cluster, index: usize, command: &str) -> Client {
    let mut client = cluster.client_at(index);
    let confirmation = client.call(command);
    assert!(confirmation.ends_with(" :1"), "{confirmation}");
    client
}

/// The text of the next message, which has no spaces. Empty once the server has closed.
pub fn hear(client: &mut Client) -> String {
    client.reply().rsplit(' ').next().unwrap().to_owned()
}

#[test]
fn in_resp2_a_subscriber_only_listens() {
    let cluster = Cluster::of(1);
    let (mut listener, mut speaker) = (cluster.client(), cluster.client());
    listener.script(
        "UNSUBSCRIBE => *3 $11 unsubscribe $-1 :0
        SUBSCRIBE news => *3 $9 subscribe $4 news :1
        PSUBSCRIBE n* => *3 $10 psubscribe $2 n* :2
        PING => *2 $4 pong $0 ...
        PING x => *2 $4 pong $1 x
        GET a => -ERR Can't execute 'get'...",
    );
    speaker.script(
        "PUBLISH other 0 => :0
        PUBLISH news 1 => :2
        PUBSUB CHANNELS => *1 $4 news
        PUBSUB CHANNELS x* => *0
        PUBSUB NUMSUB news n* => *4 $4 news :1 $2 n* :0
        PUBSUB NUMPAT => :1",
    );
    listener.expect(&[
        "*3 $7 message $4 news $1 1",
        "*4 $8 pmessage $2 n* $4 news $1 1",
    ]);
    listener.script(
        "PUNSUBSCRIBE => *3 $12 punsubscribe $2 n* :1
        UNSUBSCRIBE news => *3 $11 unsubscribe $4 news :0
        PUBLISH news 2 => :0
        PING => +PONG",
    );
}

#[test]
fn in_resp3_a_subscriber_goes_on_with_other_commands() {
    let cluster = Cluster::of(1);
    let mut client = cluster.client();
    client.call("HELLO 3");
    client.send("SET a 1\nSUBSCRIBE x y\nINCR a\nPING\n");
    client.expect(&[
        "+OK",
        ">3 $9 subscribe $1 x :1",
        ">3 $9 subscribe $1 y :2",
        ":2",
        "+PONG",
    ]);
    client.send("MULTI\nPUBLISH x 1\nPUBLISH y 2\nEXEC\nUNSUBSCRIBE x\nGET a\n");
    client.expect(&[
        "+OK",
        "+QUEUED",
        "+QUEUED",
        "*2 :1 :1",
        ">3 $7 message $1 x $1 1",
        ">3 $7 message $1 y $1 2",
        ">3 $11 unsubscribe $1 x :1",
        "$1 2",
    ]);
    client.script(
        "MULTI => +OK
        SUBSCRIBE z => -ERR Command not allowed inside a transaction
        RESET => +RESET
        PUBLISH y 3 => :0
        GET none => $-1",
    );
}

#[test]
fn every_node_gives_each_message_once_and_in_one_order() {
    let cluster = Cluster::of(3);
    let commands = ["SUBSCRIBE c", "PSUBSCRIBE *", "PSUBSCRIBE [a-c]"];
    let mut listeners = [0, 1, 2].map(|index| subscriber(&cluster, index, commands[index]));
    thread::scope(|scope| {
        for index in 0..3 {
            let mut speaker = cluster.client_at(index);
            scope.spawn(move || {
                for number in index * 100..(index + 1) * 100 {
                    assert_eq!(speaker.call(&format!("PUBLISH c {number}")), ":1");
                }
            });
        }
    });
    let hear_all = |client| -> Vec<u32> {
        let client: &mut Client = client;
        (0..300).map(|_| hear(client).parse().unwrap()).collect()
    };
    let [mut first, second, third] = listeners.each_mut().map(hear_all);
    assert_eq!((&first, &first), (&second, &third));
    // The sort is stable, so this also shows that each speaker's messages kept their order.
    first.sort_by_key(|number| number / 100);
    assert_eq!(first, Vec::from_iter(0..300));
}

/// The node is behind both times, and another subscriber keeps its stream of events open.
#[test]
fn a_subscription_holds_exactly_the_messages_between_its_two_commands() {
    let (cluster, switchboard) = Cluster::with_switchboard(PATIENCE);
    let [leader, _, laggard] = cluster.by_rank();
    let mut earlier = subscriber(&cluster, laggard, "SUBSCRIBE c");
    let (mut speaker, mut listener) = (cluster.client_at(leader), cluster.client_at(laggard));
    let mut publish_before = |message: &str, listener: &mut Client, command: &str| {
        switchboard.isolate(laggard as u8 + 1);
        assert_eq!(speaker.call(&format!("PUBLISH c {message}")), ":0");
        listener.send(command);
        switchboard.heal();
    };
    publish_before("1", &mut listener, "SUBSCRIBE c\n");
    listener.expect(&["*3 $9 subscribe $1 c :1"]);
    publish_before("2", &mut listener, "UNSUBSCRIBE c\n");
    listener.expect(&["*3 $7 message $1 c $1 2", "*3 $11 unsubscribe $1 c :0"]);
    speaker.script("PUBLISH c 3 => :0");
    assert_eq!([(); 3].map(|()| hear(&mut earlier)), ["1", "2", "3"]);
    listener.script("PING => +PONG");
}

/// Slow patterns keep the node's own delivery behind its log.
#[test]
fn a_subscription_gets_nothing_that_was_still_being_handed_out() {
    let cluster = Cluster::of(1);
    let _slow = subscriber(&cluster, 0, &format!("PSUBSCRIBE *{}b", "a".repeat(100)));
    let mut client = cluster.client();
    for round in 0..5 {
        let publish = |channel: String| {
            let command = Command::Publish(channel.into(), "early".into());
            let update = leasehold::internals::kv::Update::One(command);
            (cluster
                .runtime
                .block_on(cluster.members[0].node.update(update)))
            .unwrap();
        };
        publish("a".repeat(60_000));
        (0..3).for_each(|_| publish(format!("c{round}")));
        assert!(
            client
                .call(&format!("SUBSCRIBE c{round}"))
                .contains("subscribe")
        );
        cluster.client().call(&format!("PUBLISH c{round} late"));
        assert_eq!(hear(&mut client), "late");
    }
}

#[test]
fn subscribers_outlive_the_leader_and_go_with_their_own_node() {
    let cluster = Cluster::of(3);
    let [leader, second, third] = cluster.by_rank();
    let mut doomed = subscriber(&cluster, leader, "SUBSCRIBE c");
    let mut lasting = subscriber(&cluster, third, "SUBSCRIBE c");
    cluster.client_at(leader).script("PUBLISH c 1 => :1");
    cluster.stop_node(leader);
    cluster.client_at(second).script("PUBLISH c 2 => :0");
    assert_eq!([(); 2].map(|()| hear(&mut lasting)), ["1", "2"]);
    assert_eq!([(); 2].map(|()| hear(&mut doomed)), ["1", ""]);
    (cluster.client_at(leader)).script("SUBSCRIBE c => -NOTAPPLIED the node has stopped");
}

#[test]
fn keyspace_events_are_switched_on_for_the_whole_cluster() {
    let cluster = Cluster::of(3);
    let mut listener = subscriber(&cluster, 2, "PSUBSCRIBE __key*__:*");
    let mut writer = cluster.client_at(1);
    writer.script("SET quiet 1 => +OK");
    cluster.client().script(
        "CONFIG SET notify-keyspace-events K? => -ERR CONFIG SET failed...
        CONFIG SET notify-keyspace-events KE$ => +OK",
    );
    writer.script(
        "CONFIG GET notify-keyspace-events => *2 $22 notify-keyspace-events $3 $KE
        SET a 1 => +OK",
    );
    listener.expect(&[
        "*4 $8 pmessage $10 __key*__:* $16 __keyspace@0__:a $3 set",
        "*4 $8 pmessage $10 __key*__:* $18 __keyevent@0__:set $1 a",
    ]);
}

#[test]
fn opening_settings_are_applied_unasked_and_only_at_the_start() {
    let options = Options {
        opening: vec![Command::SetEventFlags(EventFlags::parse(b"KA").unwrap())],
        ..Options::default()
    };
    let cluster = Cluster::start(1, &options, PATIENCE);
    let mut client = cluster.client();
    eventually(|| client.call("CONFIG GET notify*").ends_with(" AK"));
    client.script(
        "CONFIG SET notify-keyspace-events Ex => +OK
        INCR a => :1
        CONFIG GET notify* => *2 $22 notify-keyspace-events $2 xE",
    );
}
