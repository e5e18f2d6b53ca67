//! A bad frame at the end of a log, which may be a torn write or a damaged vote.

use crate::support::{Cluster, set};
use std::ops::Range;

const SEGMENT_HEADER_BYTES: usize = 28;
const FRAME_HEADER_BYTES: usize = 12;

/// Hands `change` the bytes of a stopped node's last segment, and where each frame's payload is.
fn alter_log(cluster: &Cluster, id: u8, change: impl FnOnce(&mut [u8], &[Range<usize>])) {
    let files = std::fs::read_dir(cluster.path(&format!("node-{id}"))).unwrap();
    let logs = (files.map(Result::unwrap))
        .filter(|file| file.file_name().to_string_lossy().starts_with("log-"));
    let path = logs.map(|file| file.path()).max().unwrap();
    let (mut bytes, mut frames) = (std::fs::read(&path).unwrap(), Vec::new());
    let mut at = SEGMENT_HEADER_BYTES;
    while let length @ 1.. = u32::from_le_bytes(*bytes[at..].first_chunk().unwrap()) {
        let start = at + FRAME_HEADER_BYTES;
        at = start + length as usize;
        frames.push(start..at);
    }
    change(&mut bytes, &frames);
    std::fs::write(path, bytes).unwrap();
}

#[test]
fn a_flipped_bit_in_the_last_vote_loses_nothing() {
    const VALUE: &str = "the leader and one follower";
    let mut cluster = Cluster::impatient();
    cluster.start_all();
    let leader = cluster.wait_until_ready();
    let (follower, absent) = (leader % 3 + 1, (leader + 1) % 3 + 1);
    cluster.kill(absent);
    set(cluster.ports.client(leader), "held by", VALUE);
    cluster.kill(follower);
    cluster.kill(leader);
    alter_log(&cluster, follower, |bytes, frames| {
        let has_value = |frame: &&Range<usize>| {
            let mut windows = bytes[frame.start..frame.end].windows(VALUE.len());
            windows.any(|window| window == VALUE.as_bytes())
        };
        let vote = frames.iter().find(has_value).unwrap();
        // As if the kill had come before any later frame.
        bytes[vote.end..].fill(0);
        bytes[vote.start + 1] ^= 1;
    });

    cluster.start(follower, "");
    cluster.start(absent, "");
    for id in [follower, absent, follower, absent, follower] {
        assert_eq!(cluster.try_get(id, "held by"), Err("NOTAPPLIED".into()));
    }
    cluster.table_with(&format!(
        "node {follower}: waiting for every other node to answer; nodes {{{leader}}} have not"
    ));
    cluster.start(leader, "");
    cluster.wait_until_ready();
    cluster.assert_everywhere("held by", VALUE);
}

#[test]
fn a_power_cut_that_tears_every_tail_heals_with_no_operator() {
    let mut cluster = Cluster::running(3);
    set(cluster.ports.client(1), "before", "1");
    cluster.nodes.clear();
    for id in 1..=3 {
        alter_log(&cluster, id, |bytes, frames| {
            let last = frames.last().unwrap();
            let begun = last.start - FRAME_HEADER_BYTES..last.start.midpoint(last.end);
            bytes.copy_within(begun, last.end);
        });
    }
    cluster.start_all();
    cluster.assert_everywhere("before", "1");
    set(cluster.ports.client(2), "after", "2");
    for node in cluster.nodes.values() {
        node.log_with("the log ended in a bad frame");
    }
}
