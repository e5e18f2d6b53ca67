//! Disks that fail, and crashes at the worst moment.

use leasehold::Error;
use leasehold_simulator::checks::branch::{Branch, Branches};
use leasehold_simulator::checks::history::Action::{Get, Increment, Set};
use leasehold_simulator::checks::history::Answer::Number;
use leasehold_simulator::schedule::*;
use leasehold_simulator::script::{formed, setups};

/// cockroachdb/cockroach 37102. A lone node, so that its own disk is all that a write waits for.
#[test]
fn nothing_is_acknowledged_after_a_failed_sync_though_the_next_would_succeed() {
    for setup in setups(3) {
        let (mut world, node) = formed(Setup { nodes: 1, ..setup }, Load::NONE);
        world.perform(node, Set(1));
        world.strike(node, Harm::FailSync(0), 50);
        let first = world.call(node, 1, Set(2));
        world.await_that("the failure", |world| world.has_reached(Branch::SyncFailed));
        let second = world.call(node, 1, Set(3));
        for write in [first, second] {
            assert_eq!(world.await_call(write), Err(Error::OutcomeUnknown));
        }
        assert!(world.machines[node].process.is_none(), "the node stops");
        // What the failed sync left in the page cache must not be built on and then lost.
        world.await_that("a restart", |world| world.machines[node].process.is_some());
        world.perform(node, Increment(1));
        world.strike(node, Harm::Stop(Stop::PowerCut), 0);
        world.await_that("a restart", |world| world.machines[node].process.is_some());
        assert_eq!(world.perform(node, Get), Number(2));
        world.assert_ends_well();
    }
}

/// etcd-io/etcd 5230, 6368 and 6378. A lone node, so that no peer can make up for a loss.
#[test]
fn a_node_boots_with_all_it_acknowledged_from_a_spoilt_tail_or_a_lost_rename() {
    let mut reached = Branches::default();
    for seed in 0..240 {
        let setup = Setup {
            seed,
            nodes: 1,
            cramped: true,
            ..Setup::PLAIN
        };
        let (mut world, node) = formed(setup, Load::NONE);
        let (count, power_cut) = ((seed % 60) as u8, true);
        world.strike(node, Harm::CrashAtOperation { count, power_cut }, 0);
        let mut acknowledged = 0;
        loop {
            let write = world.call(node, 0, Increment(1));
            match world.await_call(write) {
                Ok(_) => acknowledged += 1,
                Err(_) => break,
            }
        }
        world.await_that("a restart", |world| world.machines[node].process.is_some());
        let found = world.perform(node, Increment(0));
        assert!([Number(acknowledged), Number(acknowledged + 1)].contains(&found));
        world.assert_ends_well();
        reached = reached.union(world.audit.signs.reached);
    }
    use Branch::*;
    for branch in [SectorTorn, SectorZeroed, SectorsReordered, RenameLost] {
        assert!(reached.contains(branch), "{branch:?}");
    }
}

/// etcd-io/etcd 13967. Each loop goes past the last disk operation of its cue's work.
#[test]
fn replicas_end_identical_after_a_crash_at_each_step_of_applying_and_snapshotting() {
    let mut reached = Branches::default();
    let cues = [
        (Cue::Applied, 4),
        (Cue::Compacting, 26),
        (Cue::SnapshotInstalled, 26),
    ];
    for (cue, count) in (cues.into_iter()).flat_map(|(cue, last)| (0..last).map(move |n| (cue, n)))
    {
        for power_cut in [false, true] {
            let setup = Setup {
                seed: count.into(),
                cramped: true,
                ..Setup::PLAIN
            };
            let (mut world, leader) = formed(setup, Load::BUSY);
            if cue == Cue::SnapshotInstalled {
                world.strike(world.after(leader, 1), Harm::cut(Shape::Isolate), 120);
                world.run_for(115);
            }
            world.strike_at(cue, Harm::CrashAtOperation { count, power_cut }, 0);
            world.run_for(60);
            world.assert_ends_well();
            reached = reached.union(world.audit.signs.reached);
        }
    }
    use Branch::*;
    for branch in [CrashInLogWrite, CrashInCompaction, SnapshotInstalled] {
        assert!(reached.contains(branch), "{branch:?}");
    }
}
