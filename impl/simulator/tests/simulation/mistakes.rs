//! Operators' mistakes, each staged with what the operator should then see.

use leasehold_model::Mutant;
use leasehold_simulator::checks::branch::Branch;
use leasehold_simulator::checks::history::Action::{Get, Increment, Set};
use leasehold_simulator::checks::history::Answer::Number;
use leasehold_simulator::rules::{GateFault, RunRules};
use leasehold_simulator::schedule::*;
use leasehold_simulator::script::{FOREVER, formed, formed_with, setups};
use leasehold_simulator::world::{Replica, World};

fn strike_all(world: &mut World, harm: Harm, lasts: Tenths) {
    (world.nodes()).for_each(|index| world.strike(index, harm, lasts));
}

fn aim_now(world: &mut World, index: usize, harm: Harm, lasts: Tenths) {
    world.aim(Fault {
        after: 0,
        cue: Cue::Now,
        early: false,
        target: Target::Node(index),
        harm,
        lasts,
    });
}

#[test]
fn a_stranger_is_refused_and_the_rest_go_on() {
    for (setup, is_restored) in setups(1).flat_map(|setup| [(setup, false), (setup, true)]) {
        let (mut world, leader) = formed(setup, Load::NONE);
        world.perform(leader, Set(1));
        world.strike(
            leader,
            Harm::Mistake(Mistake::Stranger { is_restored }),
            FOREVER,
        );
        let new = world.await_successor(leader);
        assert_eq!(world.perform(new, Increment(1)), Number(2));
        world.await_that("a refusal", |world| {
            world.has_reached(Branch::StrangerRefused)
        });
        assert!(!world.is_open(leader));
        world.assert_ends_well();
    }
}

#[test]
fn an_old_copy_rejoins_before_it_votes() {
    let play = |setup, restarts, rules: RunRules| {
        let (mut world, leader) = formed_with(setup, Load::BUSY, rules);
        let node = world.after(leader, 1);
        world.run_for(20);
        world.strike(node, Harm::KeepCopy, 0);
        if restarts {
            world.strike(node, Harm::Stop(Stop::Graceful), 0);
        }
        world.run_for(200);
        world.strike(node, Harm::Mistake(Mistake::OldCopy), 0);
        world.finish(false);
        world
    };
    let cases = [
        (false, Branch::CopyOfSameRunExposed),
        (true, Branch::CopyOfEarlierRunExposed),
    ];
    for (setup, (restarts, branch)) in setups(1).flat_map(|setup| cases.map(|case| (setup, case))) {
        let fault = if restarts {
            GateFault::ForgivesEveryRun
        } else {
            GateFault::IgnoresVotesInMark
        };
        let careless = play(setup, restarts, fault.into());
        assert_eq!(careless.broken_property(), Some("losses-are-noticed"));
        let world = play(setup, restarts, RunRules::default());
        world.assert_sound();
        assert!(world.has_reached(branch), "{branch:?}");
    }
}

/// The third node never hears of the write, so the damaged frame holds one of its two votes.
#[test]
fn a_node_with_a_damaged_frame_waits_for_the_only_other_that_has_the_write() {
    let play = |setup, mutant| {
        let (mut world, leader) = formed_with(setup, Load::NONE, mutant);
        let [voter, absent] = [1, 2].map(|count| world.after(leader, count));
        world.run_for(50);
        world.strike(absent, Harm::Stop(Stop::Kill), 300);
        let write = world.call(leader, 0, Set(1));
        world.strike_at(Cue::Acknowledged, Harm::Mistake(Mistake::DamagedFrame), 300);
        assert!(world.await_call(write).is_ok());
        world.strike(leader, Harm::Stop(Stop::Kill), FOREVER);
        world.run_for(600);
        (world, voter)
    };
    for setup in setups(1) {
        let (mut world, voter) = play(setup, Mutant::None);
        assert!(world.has_reached(Branch::DamagedFrameDoubted));
        assert!(!world.replica(voter, Replica::is_voter) && world.leader().is_none());
        world.assert_ends_well();
        let (careless, _) = play(setup, Mutant::VotesInDoubt);
        assert_eq!(careless.broken_property(), Some("losses-are-noticed"));
    }
}

#[test]
fn a_power_cut_that_tears_every_tail_heals_once_all_are_back() {
    let play = |setup, mutant| {
        let (mut world, leader) = formed_with(setup, Load::BUSY, mutant);
        world.run_for(30);
        for index in world.nodes() {
            world.strike(
                index,
                Harm::TornTail,
                if index == leader { FOREVER } else { 0 },
            );
        }
        world.run_for(300);
        assert_eq!(world.leader(), None);
        world.finish(false);
        world.broken_property()
    };
    for setup in setups(1) {
        assert_eq!(play(setup, Mutant::None), None);
        assert_eq!(play(setup, Mutant::TornIsNoVoter), Some("operations-end"));
    }
}

#[test]
fn a_twin_takes_the_place_of_a_paused_node_which_then_reads_nothing_stale() {
    for setup in setups(2) {
        let (mut world, leader) = formed(setup, Load::NONE);
        let original = world.after(leader, setup.seed as usize % 2);
        world.perform(original, Set(1));
        let twin = world.start_twin(original, false);
        world.run_for(250);
        assert!(!world.is_open(twin));
        world.strike(original, Harm::Pause(ReadStage::Called), FOREVER);
        world.await_that("the twin to start", |world| world.is_open(twin));
        world.perform(twin, Set(2));
        world.relieve();
        let read = world.call(original, 0, Get);
        world.run_for(100);
        assert_eq!(world.outcome(read), None);
        assert_eq!(world.perform(twin, Get), Number(2));
        world.end_twin();
        world.await_that("its exposure", |world| world.is_behind(original));
        world.assert_ends_well();
    }
}

#[test]
fn a_brief_leap_of_every_clock_is_held_and_a_long_one_needs_a_rebase() {
    for (setup, is_long) in setups(1).flat_map(|setup| [(setup, false), (setup, true)]) {
        let (mut world, leader) = formed(setup, Load::BUSY);
        strike_all(&mut world, Harm::Leap, FOREVER);
        world.run_for(if is_long { 500 } else { 100 });
        assert!(world.has_reached(Branch::ClockStepHeld));
        assert_eq!(world.trusts_clock(leader), is_long);
        world.assert_ends_well();
        assert_eq!(world.has_reached(Branch::ClocksRebased), is_long);
        assert!(world.nodes().all(|index| world.trusts_clock(index)));
    }
}

#[test]
fn one_clock_that_leaps_for_long_is_never_followed() {
    for setup in setups(1) {
        let (mut world, old) = formed(setup, Load::BUSY);
        world.strike(old, Harm::Leap, FOREVER);
        world.run_for(500);
        world.await_successor(old);
        assert!(!world.trusts_clock(old));
        world.assert_ends_well();
        assert!(!world.audit.is_leap_followed && world.trusts_clock(old));
    }
}

#[test]
fn a_node_whose_directory_is_deleted_comes_back_blank() {
    for setup in setups(1) {
        let (mut world, leader) = formed(setup, Load::BUSY);
        world.strike(leader, Harm::Mistake(Mistake::DeletedDirectory), 40);
        world.run_for(60);
        world.assert_ends_well();
        assert!(world.has_reached(Branch::WipedNodeRejoins));
    }
}

#[test]
fn a_cluster_whose_syncs_take_seconds_keeps_its_leader_and_its_leases() {
    let setup = Setup {
        delta_ms: 8000,
        latency: (2, 45),
        ..Setup::PLAIN
    };
    let (mut world, leader) = formed(setup, Load::BUSY);
    world.run_for(150);
    assert!(world.has_reached(Branch::SyncTakesASecond));
    assert!(!world.has_reached(Branch::LeaderDeposed) && world.leader() == Some(leader));
    assert!(!world.has_reached(Branch::SilentHolderGivenUp));
    world.assert_ends_well();
}

#[test]
fn a_replica_that_diverges_stops_and_no_other_does() {
    for setup in setups(1) {
        let (mut world, leader) = formed(setup, Load::BUSY);
        aim_now(&mut world, leader, Harm::Diverge, 0);
        world.assert_ends_well();
        assert!(world.has_reached(Branch::DivergedNodeStops));
    }
}
