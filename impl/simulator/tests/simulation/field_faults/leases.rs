//! Restarts, pauses and clocks, against leases and leadership.

use leasehold_model::Mutant;
use leasehold_simulator::checks::branch::Branch;
use leasehold_simulator::checks::history::Action::{Get, Set};
use leasehold_simulator::checks::history::Answer::Number;
use leasehold_simulator::schedule::*;
use leasehold_simulator::script::{FOREVER, formed, formed_with, setups};
use leasehold_simulator::world::World;

/// tikv/tikv 15035.
#[test]
fn a_restarted_backer_starts_no_election_inside_its_old_grant() {
    let play = |setup, mutant| {
        let (mut world, leader) = formed_with(setup, Load::BUSY, mutant);
        // The next node loses the leader and stands, so the leader rests on one backer's grant.
        world.strike(leader, Harm::cut(Shape::Between(0)), FOREVER);
        world.run_for(100);
        world.strike(leader, Harm::cut(Shape::Isolate), FOREVER);
        world.strike(world.after(leader, 2), Harm::Stop(Stop::Graceful), 0);
        world.run_for(150);
        (world, leader)
    };
    for setup in setups(2) {
        let (mut world, old) = play(setup, Mutant::None);
        world.await_successor(old);
        world.assert_ends_well();
    }
    // A split vote can delay the election past the old grant, so only some seeds show the danger.
    let careless = |setup| play(setup, Mutant::ForgetsGrants).0.broken_property();
    assert!(setups(4).any(|setup| careless(setup) == Some("disjoint-leadership")));
}

/// cockroachdb/cockroach 59874.
#[test]
fn writes_wait_out_the_leases_and_promises_of_a_restarted_leader() {
    for mut setup in setups(2) {
        setup.tuning.extra_lease = 100;
        let (mut world, leader) = formed(setup, Load::NONE);
        world.call(leader, 0, Set(1));
        world.strike_at(Cue::Committed, Harm::Stop(Stop::Graceful), 0);
        world.run_for(2);
        let holder = world.after(leader, 1);
        world.strike(holder, Harm::cut(Shape::Isolate), FOREVER);
        let has_lease = |world: &World| {
            world.inspect(holder, |node, now| node.replica().holds_valid_lease(now)) == Some(true)
        };
        let write = world.call(leader, 0, Set(2));
        assert!(has_lease(&world));
        world.await_that("the old lease to end", |world| !has_lease(world));
        assert_eq!(world.outcome(write), None);
        assert!(world.await_call(write).is_ok());
        world.assert_ends_well();
    }
}

/// etcd-io/etcd 20418.
#[test]
fn a_node_paused_past_an_election_reads_nothing_stale_from_old_messages() {
    for setup in setups(2) {
        let (mut world, old) = formed(Setup { nodes: 5, ..setup }, Load::NONE);
        world.perform(old, Set(1));
        let sleeper = world.after(old, 4);
        world.strike(sleeper, Harm::Stall, FOREVER);
        // Renewals pile up for it, and then it hears nothing new.
        world.run_for(60);
        world.strike(sleeper, Harm::cut(Shape::Inbound), FOREVER);
        world.strike(old, Harm::Stop(Stop::Kill), FOREVER);
        let new = world.await_successor(old);
        world.perform(new, Set(2));

        let lease = world.replica(sleeper, |replica| replica.lease());
        world.relieve();
        world.strike(sleeper, Harm::cut(Shape::Inbound), 20);
        world.strike(sleeper, Harm::Echo, 0);
        world.run_for(5);
        assert!(world.replica(sleeper, |replica| replica.lease()) > lease);
        assert_eq!(world.perform(sleeper, Get), Number(2));
        world.assert_ends_well();
    }
}

/// tikv/tikv 10011. A read holds the node's lock from its reading of the clock to that of the
/// object, so a pause anywhere between the two is the stage `ClockRead`.
#[test]
fn a_pause_between_any_two_steps_of_a_read_returns_nothing_stale() {
    use ReadStage::*;
    for (setup, stage) in setups(1).flat_map(|s| [Called, ClockRead, Attempted].map(|at| (s, at))) {
        for place in [0, 1] {
            let (mut world, leader) = formed(setup, Load::NONE);
            world.perform(leader, Set(1));
            let paused = world.after(leader, place);
            world.perform(paused, Get);
            world.strike(paused, Harm::Pause(stage), FOREVER);
            world.perform(world.after(paused, 1), Set(2));
            let late = world.call(paused, 0, Get);
            world.relieve();
            assert_eq!(world.await_call(late), Ok(Number(2)));
            // The paused read began before the second write, so it may return either value.
            let operations = world.history.operations.iter();
            let reads = operations.filter(|op| op.input.action == Get && op.input.key == 0);
            let answers: Vec<_> = reads.map(|op| op.output().copied()).collect();
            let value = if stage == Called { 2 } else { 1 };
            assert_eq!(answers[1], Some(Number(value)), "{stage:?}");
            world.assert_ends_well();
        }
    }
}

/// cockroachdb/docs 10399. This breaks the assumption about clocks, so the read is stale.
#[test]
fn a_frozen_clock_gives_a_stale_read_that_is_caught_and_is_then_fenced() {
    for setup in setups(1) {
        let (mut world, leader) = formed(setup, Load::NONE);
        let frozen = world.after(leader, 1);
        world.perform(frozen, Set(1));
        world.strike(frozen, Harm::cut(Shape::Isolate), FOREVER);
        world.run_for(2);
        world.strike(frozen, Harm::Freeze, 200);
        world.perform(leader, Set(2));
        assert_eq!(world.history.check(), Ok(()));
        assert_eq!(world.perform(frozen, Get), Number(1));
        let failure = world.history.check().expect_err("the read is stale");
        assert_eq!(failure.property, "linearizable");

        assert!(world.trusts_clock(frozen), "it has heard from nobody");
        world.relieve();
        // One probe period, and the probe's delay.
        world.run_for(7);
        assert!(!world.trusts_clock(frozen));
        assert_eq!(world.perform(frozen, Get), Number(2));
        assert!(world.trusts_clock(leader));
        world.assert_ends_well();
    }
}

/// cockroachdb/cockroach 123442.
#[test]
fn a_lease_shortened_across_a_restart_overlaps_no_older_one() {
    let play = |mut setup: Setup, mutant| {
        let short = setup.tuning;
        setup.tuning.extra_lease = 200;
        let (mut world, leader) = formed_with(setup, Load::BUSY, mutant);
        // The third node keeps the old timing, and its long lease.
        for index in [leader, world.after(leader, 1)] {
            world.strike(index, Harm::Retune(short), 0);
        }
        world.run_for(450);
        world
    };
    for setup in setups(1) {
        let mut world = play(setup, Mutant::None);
        assert!(world.has_reached(Branch::RetuningWait) && world.leader().is_some());
        world.assert_ends_well();
        let careless = play(setup, Mutant::NoRetuningWait);
        assert_eq!(careless.broken_property(), Some("old-leases-expired"));
    }
}

/// etcd-io/etcd 7331.
#[test]
fn reads_during_a_takeover_see_the_last_acknowledged_write() {
    for setup in setups(2) {
        let (mut world, leader) = formed(setup, Load::NONE);
        let write = world.call(leader, 0, Set(1));
        // The followers never hear that it is committed.
        world.strike_at(Cue::Proposed, Harm::cut(Shape::Outbound), FOREVER);
        assert!(world.await_call(write).is_ok());
        world.strike(leader, Harm::Stop(Stop::PowerCut), FOREVER);
        let mut reads = Vec::new();
        for _ in 0..40 {
            reads.extend([1, 2].map(|count| world.call(world.after(leader, count), 0, Get)));
            world.run_for(5);
        }
        for read in reads {
            assert_eq!(world.await_call(read), Ok(Number(1)));
        }
        assert!(world.has_reached(Branch::RecommitOfUncommitted));
        world.assert_ends_well();
    }
}

/// RedisLabs/redisraft 18.
#[test]
fn reads_all_through_the_recovery_of_every_node_are_never_empty_or_old() {
    for setup in setups(2) {
        let (mut world, leader) = formed(setup, Load::NONE);
        world.perform(leader, Set(1));
        world.perform(leader, Set(2));
        for index in world.nodes() {
            world.strike(index, Harm::Stop(Stop::PowerCut), 100 * index as Tenths);
        }
        let mut reads = Vec::new();
        for _ in 0..60 {
            reads.extend(world.nodes().map(|index| world.call(index, 0, Get)));
            world.run_for(7);
        }
        let answers = reads.iter().filter_map(|&read| world.await_call(read).ok());
        let answers: Vec<_> = answers.collect();
        assert!(answers.len() > 60 && answers.iter().all(|&answer| answer == Number(2)));
        world.assert_ends_well();
    }
}
