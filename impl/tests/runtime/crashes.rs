//! Crashes and failures of the disk, at every point of writing.

use crate::ledger::Ledger;
use crate::log::{CHECKPOINT_AFTER, Log, written};
use crate::memory::Memory;
use leasehold::StorageError;
use leasehold::internals::storage::Command;
use leasehold_specs::gate::Papers;
use leasehold_specs::storage::{Receipt, Record, Stored};
use leasehold_specs::{BatchNumber, Config, Effect, Node, NodeId, Span, Standard, Time, Timing};
use std::io::{self, ErrorKind};

const FIRST_SEGMENT: &str = "log-000000000000";

#[test]
fn a_tail_torn_at_any_byte_is_dropped_and_written_over() {
    let directory = Memory::default();
    let mut log = Log::open(&directory).unwrap();
    log.add(2).unwrap();
    let start = written(&directory.durable()[FIRST_SEGMENT]);
    log.add(3).unwrap();
    let mut files = directory.durable();
    let whole = files[FIRST_SEGMENT].clone();
    let end = written(&whole);
    assert_eq!(Log::recover(&files).unwrap(), 5);

    for at in start..end {
        let spoilt = |range, byte| {
            let mut segment = whole.clone();
            <[u8]>::fill(&mut segment[range], byte);
            segment
        };
        let cut = whole[..at].to_vec();
        let out_of_order = spoilt(start..at + 1, 0);
        for torn in [cut, spoilt(at..end, 0), spoilt(at..end, 0xA5), out_of_order] {
            files.insert(FIRST_SEGMENT.into(), torn);
            let directory = Memory::holding(&files);
            let mut log = Log::open(&directory).unwrap();
            assert_eq!(log.acknowledged, 2, "torn at {at}");
            log.add(1).unwrap();
            assert_eq!(Log::recover(&directory.durable()).unwrap(), 3);
        }
    }
}

/// Every kind of writing, with snapshots that overtake a compaction and each other.
fn work(log: &mut Log) -> Result<(), StorageError> {
    log.add(2)?;
    let compaction = log.begin_compaction()?;
    log.add(1)?;
    log.finish(compaction)?;
    log.add(1)?;
    let overtaken = log.begin_compaction()?;
    let first = log.begin_install()?;
    log.finish(overtaken)?;
    log.add(1)?;
    log.finish(first)?;
    let given_up = log.begin_install()?;
    log.add(1)?;
    let install = log.begin_install()?;
    log.add(2)?;
    log.finish(given_up)?;
    log.finish(install)?;
    log.add(1)?;
    Ok(())
}

/// Fails each change to the disk in turn, and hands over the directory and what was acknowledged.
fn after_each_failure(kind: ErrorKind, check: impl Fn(&Memory, u64)) {
    for successes in 0.. {
        let directory = Memory::default();
        directory.fail_after(successes, kind);
        let (error, acknowledged) = match Log::open(&directory) {
            Err(error) => (error, 0),
            Ok(mut log) => {
                let Err(error) = work(&mut log) else {
                    assert!(directory.will_fail(), "failure {successes} was ignored");
                    assert!(successes > 80, "only {successes} changes were tried");
                    return;
                };
                let later = log.add(1).expect_err("acknowledged after a failure");
                assert_eq!(later.to_string(), error.to_string());
                (error, log.acknowledged)
            }
        };
        let (message, cause) = (error.to_string(), io::Error::from(kind).to_string());
        assert!(
            message.starts_with("data/") && message.ends_with(&cause),
            "{message}"
        );
        check(&directory, acknowledged);
    }
}

#[test]
fn a_power_cut_at_any_point_keeps_all_that_was_acknowledged() {
    after_each_failure(ErrorKind::Other, |directory, acknowledged| {
        let recovered = Log::recover(&directory.durable()).unwrap();
        assert!(recovered >= acknowledged, "{recovered} of {acknowledged}");
    });
}

/// A restart reads from the cache, and so may build on what never reached the disk.
#[test]
fn a_full_disk_or_a_failed_sync_then_a_restart_then_a_power_cut_loses_nothing() {
    after_each_failure(ErrorKind::StorageFull, |directory, acknowledged| {
        let mut log = Log::open(directory).unwrap();
        assert!(log.acknowledged >= acknowledged);
        assert_eq!(
            Log::recover(&directory.durable()).unwrap(),
            log.acknowledged
        );
        log.add(1).unwrap();
        assert_eq!(
            Log::recover(&directory.durable()).unwrap(),
            log.acknowledged
        );
        work(&mut log).unwrap();
        assert_eq!(
            Log::recover(&directory.durable()).unwrap(),
            log.acknowledged
        );
    });
}

#[test]
fn many_records_share_one_write_and_one_sync_whose_failure_names_the_file() {
    let directory = Memory::default();
    let mut log = Log::open(&directory).unwrap();
    directory.fail_after(3, ErrorKind::Other);
    log.add(1000).unwrap();
    let error = log.add(1).unwrap_err().to_string();
    assert_eq!(
        error,
        format!("data/{FIRST_SEGMENT}: cannot sync: other error")
    );
}

#[test]
fn compaction_is_asked_for_once_and_leaves_only_the_new_files() {
    let directory = Memory::default();
    let mut log = Log::open(&directory).unwrap();
    while !log.add(1).unwrap().wants_checkpoint {}
    assert!(written(&directory.durable()[FIRST_SEGMENT]) as u64 >= CHECKPOINT_AFTER);
    assert!(!log.add(1).unwrap().wants_checkpoint);
    let compaction = log.begin_compaction().unwrap();
    assert!(!log.add(1).unwrap().wants_checkpoint);
    assert!(!log.finish(compaction).unwrap().wants_checkpoint);
    let names = leasehold::internals::storage::Directory::list(&directory).unwrap();
    assert_eq!(
        names,
        ["checkpoint-000000000001", "identity", "log-000000000001"]
    );
}

/// A record that asks for a receipt.
fn vote() -> (Record<Ledger>, Option<Receipt>) {
    let config = Config::new(NodeId(1), &[NodeId(1)], Timing::new(Span(100), Span(2))).unwrap();
    let (blank, mut effects) = (Stored::blank(Ledger::default()), Vec::new());
    Node::boot(config, Standard, blank, Time(1), &mut effects);
    let write = effects.into_iter().find_map(|effect| match effect {
        Effect::Write(record, receipt @ Some(_)) => Some((record, receipt)),
        _ => None,
    });
    write.expect("a node records its start")
}

#[test]
fn while_a_snapshot_is_checkpointed_the_ceiling_is_stored_and_votes_wait() {
    let (directory, (record, receipt)) = (Memory::default(), vote());
    let after_power_cut = || {
        let found = leasehold::internals::storage::read(&Memory::holding(&directory.durable()));
        let found = found.unwrap();
        let stored: Stored<Ledger> = found.stored;
        (found.ceiling, stored.committed().0, stored.boot.is_some())
    };
    let mut log = Log::open(&directory).unwrap();
    log.add(2).unwrap();
    let checkpoint = log.begin_install().unwrap();
    log.add(1).unwrap();
    let commands = vec![Command::Write(record, receipt), Command::Ceiling(Time(9))];
    let progress = log.execute(commands).unwrap();
    assert_eq!((progress.ceiling, progress.receipt), (Time(9), None));
    assert_eq!(after_power_cut(), (Time(9), 2, false));

    let outcome = checkpoint.run();
    assert_eq!(after_power_cut(), (Time(9), 4, true));
    let progress = log.execute(vec![Command::Compacted(outcome)]).unwrap();
    assert_eq!(progress.receipt, receipt);
    assert_eq!(progress.installed, Some(BatchNumber(3)));
}

#[test]
fn a_snapshot_stops_the_checkpoint_of_the_object_that_it_replaces() {
    let directory = Memory::default();
    let mut log = Log::open(&directory).unwrap();
    let overtaken = log.begin_compaction().unwrap();
    let _unfinished = log.begin_install().unwrap();
    assert_eq!(log.finish(overtaken).unwrap().installed, None);
    let names = leasehold::internals::storage::Directory::list(&directory).unwrap();
    assert!(
        !names.concat().contains("checkpoint-000000000001"),
        "{names:?}"
    );
}

#[test]
fn recovery_applies_the_old_batches_that_the_node_had_applied_and_no_others() {
    // Each batch weighs 1 MiB and a little, so 16 of them are kept for peers.
    for (applied, expected) in [(0, 0), (10, 10), (60, 44)] {
        let directory = Memory::default();
        let mut log = Log::open(&directory).unwrap();
        log.request_bytes = 1 << 20;
        log.add(60).unwrap();
        (log.execute(vec![Command::Applied(BatchNumber(applied))])).unwrap();
        let stored = leasehold::internals::storage::read::<Ledger>(&directory)
            .unwrap()
            .stored;
        assert_eq!(stored.snapshot.applied, BatchNumber(expected));
        assert_eq!(Log::recover(&directory.durable()).unwrap(), 60);
    }
}

#[test]
fn papers_wait_for_a_snapshots_checkpoint_only_behind_a_vote() {
    let (directory, (record, receipt)) = (Memory::default(), vote());
    let store = |digest| Command::Papers {
        papers: Papers::restored(digest).into(),
        is_urgent: true,
    };
    let after_power_cut = || {
        let found =
            leasehold::internals::storage::read::<Ledger>(&Memory::holding(&directory.durable()));
        found.unwrap().papers
    };
    let mut log = Log::open(&directory).unwrap();
    log.execute(vec![store(1)]).unwrap();
    let compaction = log.begin_compaction().unwrap();
    log.finish(compaction).unwrap();
    assert_eq!(after_power_cut(), Papers::restored(1));

    let checkpoint = log.begin_install().unwrap();
    log.add(1).unwrap();
    let commands = vec![store(2), Command::Write(record, receipt), store(3)];
    log.execute(commands).unwrap();
    assert_eq!(after_power_cut(), Papers::restored(2));
    log.finish(checkpoint).unwrap();
    assert_eq!(after_power_cut(), Papers::restored(3));
}
