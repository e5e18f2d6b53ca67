//! Broken links, stalled followers, snapshots and strangers.

use leasehold::Error;
use leasehold::internals::kv::Entry;
use leasehold::internals::wire::SNAPSHOT_CHUNK_BYTES;
use leasehold_model::Mutant;
use leasehold_simulator::checks::branch::Branch;
use leasehold_simulator::checks::history::Action::{Get, Increment, Set};
use leasehold_simulator::checks::history::Answer::{Nil, Number};
use leasehold_simulator::schedule::*;
use leasehold_simulator::script::{FOREVER, formed, setups};
use leasehold_simulator::world::{Replica, Store, World};
use leasehold_specs::BatchNumber;
use leasehold_specs::replica::Role;

fn cramped(setup: Setup) -> Setup {
    let cramped = true;
    Setup { cramped, ..setup }
}

/// Enough batches that a cramped node no longer keeps the earlier ones.
fn write_past_retention(world: &mut World, index: usize) {
    for value in 0..8 {
        let write = world.call(index, 1, Set(value));
        assert!(world.await_call(write).is_ok());
    }
}

/// cockroachdb/cockroach 10602.
#[test]
fn an_increment_whose_reply_is_lost_across_a_failover_and_a_snapshot_is_applied_once() {
    for setup in setups(2).map(cramped) {
        let (mut world, old) = formed(Setup { nodes: 5, ..setup }, Load::NONE);
        let origin = world.after(old, 4);
        // It goes on forwarding the increment, and never hears what became of it.
        world.strike(origin, Harm::cut(Shape::Inbound), FOREVER);
        let increment = world.call(origin, 0, Increment(1));
        let is_applied = |replica: &Replica| replica.object().object().get("a").is_some();
        world.await_that("the increment", |world| world.replica(old, is_applied));
        world.strike(old, Harm::Stop(Stop::PowerCut), FOREVER);
        let new = world.await_successor(old);
        write_past_retention(&mut world, new);
        world.relieve();
        assert_eq!(world.await_call(increment), Err(Error::ResultLost));
        assert!(!Error::ResultLost.is_definite());
        assert_eq!(world.perform(origin, Increment(0)), Number(1));
        world.assert_ends_well();
    }
}

/// cockroachdb/cockroach 92089. The bound is the settling time. A node that cannot talk both ways
/// with the leader is not owed service, but a majority is.
#[test]
fn writes_resume_with_each_directed_link_cut_in_turn() {
    for setup in setups(1).flat_map(|setup| [3, 4].map(|nodes| Setup { nodes, ..setup })) {
        let (mut world, _) = formed(setup, Load::NONE);
        let nodes = setup.nodes;
        for (from, to) in (0..nodes).flat_map(|from| (0..nodes - 1).map(move |to| (from, to))) {
            world.relieve();
            world.strike(from, Harm::cut(Shape::To(to)), FOREVER);
            // Once as the link fails, and once when the election has noticed.
            for _ in 0..2 {
                let writes = world
                    .nodes()
                    .map(|index| world.call(index, 0, Increment(1)));
                let writes: Vec<_> = writes.collect();
                world.await_that("a majority's writes", |world| {
                    let is_done = |write: &&_| matches!(world.outcome(**write), Some(Ok(_)));
                    writes.iter().filter(is_done).count() > nodes / 2
                });
                world.run_for(60);
            }
        }
        world.assert_ends_well();
    }
}

/// hashicorp/raft 697. The store is large enough for the snapshot to take several chunks.
#[test]
fn a_snapshot_over_a_divergent_tail_is_installed_once_and_progress_follows() {
    for setup in setups(1).map(cramped) {
        let mut world = World::new(setup, Load::NONE, Mutant::None);
        world.initial = Store::from_iter([Entry::new("ballast", [7; 2 * SNAPSHOT_CHUNK_BYTES])]);
        world.form();
        let old = world.leader().expect("the cluster has formed");
        world.strike(old, Harm::cut(Shape::Isolate), FOREVER);
        world.call(old, 0, Set(1));
        world.run_for(10);
        world.strike(old, Harm::Stop(Stop::PowerCut), 0);
        let new = world.await_successor(old);
        write_past_retention(&mut world, new);
        world.relieve();
        world.await_that("a restart", |world| world.machines[old].process.is_some());
        assert_eq!(world.perform(old, Get), Nil, "the tail was abandoned");
        assert!(world.has_reached(Branch::SnapshotOverTail));
        write_past_retention(&mut world, old);
        world.assert_ends_well();
        let processes = world.machines.iter().filter_map(|m| m.process.as_ref());
        let sent = processes.map(|process| process.driver.monitor().snapshots_sent());
        assert_eq!(sent.sum::<u64>(), 1);
    }
}

/// tikv/tikv 3529. The connections' own backlog is outside the simulator.
#[test]
fn the_leader_holds_a_bounded_log_while_a_follower_stalls_under_load() {
    let held = |replica: &Replica| -> u64 {
        let numbers = (1..=replica.committed().0).rev().map(BatchNumber);
        let batches = numbers.map_while(|number| replica.batch(number));
        batches.map(|batch| batch.weight()).sum()
    };
    for setup in setups(1).map(cramped) {
        let (mut world, leader) = formed(setup, Load::BUSY);
        let stalled = world.after(leader, 1);
        world.strike(stalled, Harm::Stall, FOREVER);
        let limits = setup.limits();
        for _ in 0..400 {
            world.run_for(10);
            assert!(world.replica(leader, held) <= limits.retained_bytes + 2 * limits.batch_bytes);
            assert!(world.machines[leader].disk.bytes_used() < 32 << 10);
        }
        let lag = |index| world.replica(index, Replica::committed).0;
        assert!(lag(leader) > lag(stalled) + 100, "the load went on");
        world.assert_ends_well();
    }
}

/// hashicorp/nomad 3837.
#[test]
fn a_node_of_another_cluster_on_a_reused_address_is_refused_by_name() {
    let (mut world, leader) = formed(Setup::PLAIN, Load::NONE);
    world.perform(leader, Set(1));
    let address = world.after(leader, 1);
    world.strike(address, Harm::Stop(Stop::Kill), 0);
    world.replace_disk(address);
    world.machines[address].cluster = "billing";
    world.perform(leader, Set(2));
    world.run_for(50);
    for machine in &world.machines {
        let refusal = machine.refusal.as_ref().expect("each side refuses");
        assert!(refusal.contains("\"billing\"") && refusal.contains("\"simulated\""));
    }
    let stranger = world.replica(address, |replica| (replica.role(), replica.committed()));
    assert_eq!(stranger, (Role::Joining, BatchNumber(0)));
    assert_eq!(world.perform(leader, Get), Number(2));
}
