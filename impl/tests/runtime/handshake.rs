//! Agreeing on a wire version, and on one process for each id. The test plays node 2 against node 1.

use crate::cluster::{Cluster, PATIENCE, timing, until};
use crate::peers::{answer_to, call, call_from, hear, opening};
use leasehold::internals::wire::{Answer, Call, Lane, PREAMBLE, Process, VERSIONS, Versions};
use leasehold_specs::{Span, Timing};
use std::time::Duration;
use tokio::io::AsyncWriteExt;
use tokio::net::TcpStream;
use tokio::task::JoinHandle;

async fn first_of_two() -> Cluster {
    let mut cluster = Cluster::of(2);
    cluster.start(1).await;
    cluster
}

fn versions(lowest: u32, highest: u32) -> Versions {
    Versions { lowest, highest }
}

fn welcome(versions: Versions, process: u64) -> Answer {
    Answer {
        versions,
        process: Process(process),
        welcome: Ok(()),
        is_twin: false,
    }
}

/// Answers every call to node 2 with `bytes`, and then with signs of life.
fn answer_with(cluster: &Cluster, bytes: Vec<u8>) -> JoinHandle<()> {
    let socket = cluster.socket(2);
    tokio::spawn(async move {
        while let Ok((mut caller, _)) = socket.accept().await {
            let _ = caller.write_all(&bytes).await;
            keep_alive(caller);
        }
    })
}

fn keep_alive(mut socket: TcpStream) -> JoinHandle<()> {
    tokio::spawn(async move {
        while socket.write_all(&[0; 8]).await.is_ok() {
            tokio::time::sleep(Duration::from_millis(50)).await;
        }
    })
}

async fn call_as(cluster: &Cluster, process: u64, lane: Lane) -> (TcpStream, Answer) {
    call_with(cluster, process, lane, 40).await
}

async fn call_with(
    cluster: &Cluster,
    process: u64,
    lane: Lane,
    delta_ms: u64,
) -> (TcpStream, Answer) {
    let mut greeting = call_from(2, 2, 1, lane);
    greeting.process = Process(process);
    greeting.hello.timing = Timing::new(Span(delta_ms * 1_000_000), Span::ZERO);
    let mut socket = call(cluster, &opening(&greeting)).await;
    let answer = tokio::time::timeout(PATIENCE, hear(&mut socket)).await;
    (socket, answer.unwrap())
}

fn pinned(version: u32, name: &str) -> Vec<u8> {
    let folder = env!("CARGO_MANIFEST_DIR");
    let file = ["wire", "handshake"][version as usize - 1];
    let path = format!("{folder}/tests/runtime/fixtures/v{version}/{file}.txt");
    let text = std::fs::read_to_string(path).unwrap();
    let mut lines = text.lines().filter_map(|line| line.split_once(' '));
    let hex = lines.find(|line| line.0 == name).unwrap().1;
    let byte = |at| u8::from_str_radix(&hex[at..at + 2], 16).unwrap();
    (0..hex.len()).step_by(2).map(byte).collect()
}

/// Every later release must send these bytes, and at most add to the end of each frame.
#[test]
fn the_handshake_of_version_2_is_pinned() {
    assert_eq!(pinned(2, "preamble"), PREAMBLE);
    let frame = |bytes: Vec<u8>| bytes[PREAMBLE.len()..].to_vec();
    for (name, lane) in [
        ("call-control", Lane::Control),
        ("call-data", Lane::Data),
        ("call-snapshot", Lane::Snapshot),
    ] {
        let mut call = call_from(3, 1, 2, lane);
        (call.versions, call.process) = (versions(2, 3), Process(7));
        assert_eq!(frame(opening(&call)), pinned(2, name), "{name}");
    }
    let mut answer = welcome(versions(2, 3), 7);
    assert_eq!(frame(opening(&answer)), pinned(2, "welcome"));
    (answer.welcome, answer.is_twin) = (Err("no".into()), true);
    assert_eq!(frame(opening(&answer)), pinned(2, "twin"));
}

#[test]
fn the_highest_common_version_is_agreed_from_either_end() {
    for (one, other, agreed) in [
        (versions(2, 2), versions(2, 5), Some(2)),
        (versions(2, 4), versions(3, 9), Some(4)),
        (versions(2, 9), versions(3, 4), Some(4)),
        (versions(2, 3), versions(4, 5), None),
        (versions(2, 9), versions(5, 4), None),
    ] {
        assert_eq!((one.agree(other), other.agree(one)), (agreed, agreed));
    }
}

#[tokio::test]
async fn version_1_is_refused_in_both_directions() {
    let cluster = first_of_two().await;
    let hello = [pinned(1, "preamble"), pinned(1, "hello-control")].concat();
    // Version 1 reads the number in these eight bytes, and says which it is.
    assert_eq!(answer_to(&cluster, &hello).await, b"LHLD\x02\0\0\0");
    answer_with(
        &cluster,
        [pinned(1, "preamble"), pinned(1, "welcome")].concat(),
    );
    let reason = "the other end speaks wire version 1, and this node speaks version 2; upgrade the other end";
    cluster.until_refused(1, reason).await;
}

#[tokio::test]
async fn a_later_release_that_still_speaks_this_version_is_talked_with() {
    let cluster = first_of_two().await;
    let link_error = || cluster.nodes[&1].status().peers.remove(0).link_error;
    until("nobody answers as node 2", link_error).await;
    let (newer, added) = (versions(2, 7), "a field that is yet to come");
    let greeting = Call {
        versions: newer,
        ..call_from(2, 2, 1, Lane::Control)
    };
    let mut socket = call(&cluster, &opening(&(greeting, added))).await;
    let answer: Answer = hear(&mut socket).await;
    assert_eq!((answer.versions, answer.welcome), (VERSIONS, Ok(())));

    answer_with(&cluster, opening(&(welcome(newer, 1), added)));
    until("the link is up", || link_error().is_none().then_some(())).await;
}

#[tokio::test]
async fn a_release_with_no_version_in_common_is_refused_in_both_directions() {
    let cluster = first_of_two().await;
    let greeting = Call {
        versions: versions(8, 9),
        ..call_from(2, 2, 1, Lane::Control)
    };
    let answer = answer_to(&cluster, &opening(&greeting)).await;
    let reason = "node 2 speaks wire versions 8 to 9, but node 1 speaks version 2";
    assert_eq!(
        hear::<Answer>(&mut &answer[..]).await.welcome,
        Err(reason.into())
    );

    answer_with(&cluster, opening(&welcome(versions(8, 9), 1)));
    let reason = "speaks wire versions 8 to 9, and this node speaks version 2; upgrade this node";
    cluster.until_refused(1, reason).await;
}

#[tokio::test]
async fn a_second_process_is_neither_heard_nor_sent_to_while_the_first_talks() {
    let cluster = first_of_two().await;
    let first = keep_alive(call_as(&cluster, 1, Lane::Control).await.0);
    for lane in [Lane::Control, Lane::Data, Lane::Snapshot] {
        let answer = call_as(&cluster, 2, lane).await.1;
        assert!(answer.is_twin && answer.welcome.is_err(), "{answer:?}");
    }
    let twin = cluster.nodes[&1].status().peers[0].twin;
    assert_eq!(twin, Some([127, 0, 0, 1].into()));

    answer_with(&cluster, opening(&welcome(VERSIONS, 2)));
    let link_error = || cluster.nodes[&1].status().peers.remove(0).link_error;
    let is_refused = || link_error().filter(|e| e.starts_with("a second process with the id 2"));
    until("the twin is not sent to", is_refused).await;
    assert!(!first.is_finished());
}

/// With this δ the patience is ten minutes, so nothing here waits for it.
#[tokio::test]
async fn a_restart_is_let_in_at_once_and_ahead_of_a_known_twin() {
    let mut cluster = Cluster::of(2);
    cluster.timing = timing(60_000);
    cluster.start(1).await;
    let call_as = |process| call_with(&cluster, process, Lane::Control, 60_000);
    let first = keep_alive(call_as(1).await.0);
    assert!(call_as(2).await.1.is_twin);
    first.abort();
    assert!(call_as(2).await.1.is_twin);
    assert_eq!(call_as(3).await.1.welcome, Ok(()));
}

#[tokio::test]
async fn a_restart_after_a_host_vanished_is_let_in_and_is_not_called_a_twin() {
    let cluster = first_of_two().await;
    let (_silent, _) = call_as(&cluster, 1, Lane::Control).await;
    // The old connection must be given up before the new one's greeting is.
    tokio::time::sleep(Duration::from_secs(2)).await;
    assert_eq!(call_as(&cluster, 2, Lane::Control).await.1.welcome, Ok(()));
    assert_eq!(cluster.nodes[&1].status().peers[0].twin, None);
}
