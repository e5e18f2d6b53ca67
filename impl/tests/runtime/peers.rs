//! The peer port: whom it refuses, and what it survives.

use crate::cluster::{Cluster, PATIENCE, refusal_to_start, timing, until};
use leasehold::internals::wire::{
    self, Answer, Call, Hello, Lane, MAX_FRAME_BYTES, PREAMBLE, Process, VERSIONS, Welcome,
};
use leasehold::{Config, Role, StartError};
use leasehold_specs::{NodeId, Span, Timing};
use tokio::io::{AsyncRead, AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;

async fn assert_refuse_each_other(other: impl FnOnce(&mut Cluster) -> Config, reasons: [&str; 2]) {
    let mut cluster = Cluster::of(2);
    cluster.start(1).await;
    let config = other(&mut cluster);
    cluster.start_with(config).await;
    for (id, reason) in [1, 2].into_iter().zip(reasons) {
        cluster.until_refused(id, reason).await;
        assert_eq!(cluster.nodes[&id].status().role, Role::Joining);
    }
}

#[tokio::test]
async fn another_cluster_is_refused_by_name() {
    let other = |cluster: &mut Cluster| {
        cluster.name = "stock";
        cluster.config(2)
    };
    let reasons = [
        r#"refused: node 1 has the cluster name "orders", but node 2 has "stock""#,
        r#"refused: node 2 has the cluster name "stock", but node 1 has "orders""#,
    ];
    assert_refuse_each_other(other, reasons).await;
}

#[tokio::test]
async fn another_node_list_is_refused() {
    let other = |cluster: &mut Cluster| cluster.config(2).node(3, cluster.address(1).to_string());
    let reasons = [
        "node 1 has the node list {1, 2}, but node 2 has {1, 2, 3}",
        "node 2 has the node list {1, 2, 3}, but node 1 has {1, 2}",
    ];
    assert_refuse_each_other(other, reasons).await;
}

#[tokio::test]
async fn other_timing_is_refused() {
    let other = |cluster: &mut Cluster| {
        cluster.timing = timing(41);
        cluster.config(2)
    };
    let reasons = ["but node 2 has (delta 41ms", "but node 1 has (delta 40ms"];
    assert_refuse_each_other(other, reasons).await;
}

/// What the process of node `from` says to open a connection in a [`Cluster`] of `size`.
pub fn call_from(size: u8, from: u8, to: u8, lane: Lane) -> Call {
    Call {
        versions: VERSIONS,
        process: Process(1),
        hello: Hello {
            cluster: "orders".into(),
            from: NodeId(from),
            to: NodeId(to),
            members: (1..=size).map(NodeId).collect(),
            timing: Timing::new(Span(40_000_000), Span::ZERO),
            lane,
        },
    }
}

pub fn opening(greeting: &impl serde::Serialize) -> Vec<u8> {
    let mut bytes = PREAMBLE.to_vec();
    wire::put(greeting, &mut bytes).unwrap();
    bytes
}

pub fn greeting(size: u8, from: u8, to: u8, lane: Lane) -> Vec<u8> {
    opening(&call_from(size, from, to, lane))
}

/// Reads the other end's preamble and greeting, and no more.
pub async fn hear<T: serde::de::DeserializeOwned>(stream: &mut (impl AsyncRead + Unpin)) -> T {
    let mut bytes = Vec::new();
    loop {
        bytes.push(stream.read_u8().await.unwrap());
        if let Some(frames) = bytes.strip_prefix(&PREAMBLE)
            && let Some((payload, _)) = wire::split(frames, 4096).unwrap()
        {
            return wire::decode(payload).unwrap();
        }
    }
}

/// All that a node says until it hangs up, which it must do though it is kept from timing out.
async fn until_hung_up(mut socket: TcpStream) -> Vec<u8> {
    let (mut reader, mut writer) = socket.split();
    let mut answer = Vec::new();
    let keep_alive = async {
        loop {
            tokio::time::sleep(std::time::Duration::from_secs(1)).await;
            let _ = writer.write_all(&[0; 8]).await;
        }
    };
    tokio::select! {
        _closed_or_reset = reader.read_to_end(&mut answer) => answer,
        _ = tokio::time::timeout(PATIENCE, keep_alive) => panic!("the node did not hang up"),
    }
}

pub async fn call(cluster: &Cluster, bytes: &[u8]) -> TcpStream {
    let mut socket = TcpStream::connect(cluster.address(1)).await.unwrap();
    // The node may hang up before it has heard everything.
    let _ = socket.write_all(bytes).await;
    socket
}

pub async fn answer_to(cluster: &Cluster, bytes: &[u8]) -> Vec<u8> {
    until_hung_up(call(cluster, bytes).await).await
}

async fn welcome_in(mut answer: &[u8]) -> Welcome {
    hear::<Answer>(&mut answer).await.welcome
}

#[tokio::test]
async fn a_caller_that_is_no_peer_or_wants_another_node_is_told_so() {
    let mut cluster = Cluster::of(3);
    cluster.start(1).await;
    for (from, to, reason) in [
        (1, 1, "node 1 is not a peer of node 1"),
        (200, 1, "node 200 is not a peer of node 1"),
        (2, 3, "node 3 was called, but this is node 1"),
    ] {
        let answer = answer_to(&cluster, &greeting(3, from, to, Lane::Data)).await;
        assert_eq!(welcome_in(&answer).await, Err(reason.to_owned()));
    }
}

#[tokio::test]
async fn garbage_and_huge_lengths_end_the_connection_and_nothing_else() {
    let mut cluster = Cluster::running(3).await;
    cluster.stop(3).await;
    let claim = |length: usize| (length as u64).to_le_bytes().to_vec();
    let framed = |payload: &[u8]| {
        let mut frame = Vec::new();
        wire::put_bytes(payload, &mut frame);
        wire::put_bytes(&[], &mut frame);
        frame
    };
    let endless_list = [0, 10, 1, 0xFF, 0xFF, 0xFF, 0xFF, 0xFF, 0xFF, 0xFF, 0x7F];
    let probe_and_more = [1, 1, 0, 9];
    let garbage = [
        b"GET / HTTP/1.1\r\n\r\n".to_vec(),
        vec![0xFF; 1 << 20],
        claim(u32::MAX as usize),
        claim(MAX_FRAME_BYTES + 1),
        [claim(3), b"bad checksum".to_vec()].concat(),
        framed(&[0xFF; 100]),
        framed(&endless_list),
        framed(&probe_and_more),
    ];
    for garbage in garbage {
        for opening in [&[][..], &PREAMBLE] {
            let answer = answer_to(&cluster, &[opening, &garbage].concat()).await;
            assert!(PREAMBLE.starts_with(&answer));
        }
        for lane in [Lane::Control, Lane::Data, Lane::Snapshot] {
            answer_to(&cluster, &[&greeting(3, 3, 1, lane), &garbage[..]].concat()).await;
        }
    }
    cluster.add(1, 1).await;
    cluster.assert_entries(&[1]).await;
}

#[tokio::test]
async fn a_lane_has_one_connection_and_the_newest_wins() {
    let mut cluster = Cluster::of(2);
    cluster.start(1).await;
    let greeting = greeting(2, 2, 1, Lane::Data);
    let mut first = call(&cluster, &greeting).await;
    assert_eq!(hear::<Answer>(&mut first).await.welcome, Ok(()));
    let _second = call(&cluster, &greeting).await;
    until_hung_up(first).await;
}

#[tokio::test]
async fn silent_callers_are_limited_and_do_not_lock_a_peer_out() {
    let mut cluster = Cluster::of(2);
    // With this delta they are not timed out for ten minutes.
    cluster.timing = timing(60_000);
    cluster.start(1).await;
    let mut silent = Vec::new();
    for _ in 0..220 {
        let mut socket = call(&cluster, &[]).await;
        socket.read_exact(&mut [0; PREAMBLE.len()]).await.unwrap();
        silent.push(socket);
    }
    for socket in &mut silent[..20] {
        let displaced = tokio::time::timeout(PATIENCE, socket.read(&mut [0])).await;
        assert_eq!(displaced.unwrap().unwrap(), 0);
    }
    cluster.start(2).await;
    until("the peer is heard", || {
        cluster.nodes[&1].status().peers[0].last_heard
    })
    .await;
}

/// The port is taken on loopback, which on Linux fails any wider bind: nothing ever listens there.
#[cfg(target_os = "linux")]
#[tokio::test]
async fn listening_beyond_loopback_takes_tls_or_a_setting() {
    let cluster = Cluster::of(1);
    let exposed = || (cluster.config(1)).listen(format!("0.0.0.0:{}", cluster.address(1).port()));
    match refusal_to_start(exposed()).await {
        StartError::Config(error) => assert!(error.to_string().contains("is not loopback")),
        other => panic!("{other}"),
    }
    let tls = crate::tls::Authority::new().tls();
    for allowed in [exposed().allow_insecure(true), exposed().tls(tls)] {
        match refusal_to_start(allowed).await {
            StartError::Listen { cause, .. } => {
                assert_eq!(cause.kind(), std::io::ErrorKind::AddrInUse)
            }
            other => panic!("{other}"),
        }
    }
}
