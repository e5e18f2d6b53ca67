//! What clients are told when there is no quorum.

use std::time::Duration;

use leasehold::internals::redis::Options;

use crate::client::Client;
use crate::cluster::{Cluster, PATIENCE, eventually};

fn cluster() -> Cluster {
    Cluster::start(3, &Options::default(), Duration::from_millis(500))
}

/// At one timeout for each command, or even for each batch, the client would run out of patience.
#[test]
fn a_long_pipeline_fails_as_a_whole() {
    let cluster = cluster();
    let mut client = cluster.client();
    cluster.stop_node(1);
    cluster.stop_node(2);
    eventually(|| client.call("GET a").starts_with("-NOTAPPLIED "));
    for pipeline in ["GET a\nGET b\n", "GET a\nINCR a\n", "INCR a\nGET a\n"] {
        client.send(pipeline.repeat(100_000) + "PING\n");
        for _ in 0..200_000 {
            let reply = client.reply();
            let code = reply.split(' ').next().unwrap();
            assert!(matches!(code, "-NOTAPPLIED" | "-OUTCOMEUNKNOWN"), "{reply}");
        }
        assert_eq!(client.reply(), "+PONG");
    }
    assert!(
        cluster.counts().write_batches < 10,
        "{:?}",
        cluster.counts()
    );
    // A command sent after the errors were read is tried afresh.
    client.script("GET a => -NOTAPPLIED no quorum...");
    assert!(client.call("INFO").contains("redis_version"));
}

#[test]
fn a_write_that_was_sent_is_never_called_not_applied() {
    // The write has to arrive while the leader still leads, which a busy machine can prevent.
    eventually(|| {
        let cluster = cluster();
        let Some(leader) = cluster.members[0].node.status().leader else {
            return false;
        };
        let leader = usize::from(leader) - 1;
        let mut client = Client::connect(cluster.members[leader].port);
        (1..3).for_each(|step| cluster.stop_node((leader + step) % 3));
        client.send("INCR a\nGET a\n");
        let (write, read) = (client.reply(), client.reply());
        assert!(read.starts_with("-NOTAPPLIED "), "{read}");
        write.starts_with("-OUTCOMEUNKNOWN ")
    });
}

#[test]
fn a_stopped_node_applies_nothing() {
    let cluster = Cluster::of(1);
    cluster.stop_node(0);
    cluster.client().script(
        "SET a 1 => -NOTAPPLIED the node has stopped
        MULTI => +OK
        SET a 1 => +QUEUED
        EXEC => -NOTAPPLIED the node has stopped",
    );
    assert_eq!(cluster.counts().not_applied, 2);
}

/// A client that heard nothing for two waits in a row would time out, and send its writes again.
#[test]
fn replies_that_are_ready_leave_while_a_later_command_waits() {
    let (cluster, switchboard) = Cluster::with_switchboard(PATIENCE * 2);
    let mut client = cluster.client();
    switchboard.isolate(1);
    client.send("PING\nINCR a\n");
    client.expect(&["+PONG"]);
    switchboard.heal();
    client.expect(&[":1"]);
}
