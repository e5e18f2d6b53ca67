//! What the simulator has found. Each is staged by script, or kept as its shrunk schedule, since a
//! seed's meaning changes with the generator.

use leasehold_simulator::checks::branch::Branch;
use leasehold_simulator::checks::history::Action::{Get, Set};
use leasehold_simulator::checks::history::Answer::Number;
use leasehold_simulator::schedule::*;
use leasehold_simulator::script::{FOREVER, formed, setups};

/// The recommit cleared its leader's pending batch, which let the read go with the older value.
#[test]
fn a_read_blocked_on_a_batch_stays_blocked_when_its_own_node_recommits_it() {
    for setup in setups(1) {
        let (mut world, old) = formed(setup, Load::NONE);
        let write = world.call(old, 0, Set(1));
        world.strike_at(Cue::Proposed, Harm::cut(Shape::Outbound), FOREVER);
        assert!(world.await_call(write).is_ok());
        let reads = [1, 2].map(|count| world.call(world.after(old, count), 0, Get));
        for read in reads {
            assert_eq!(world.await_call(read), Ok(Number(1)));
        }
        world.assert_ends_well();
    }
}

/// The simulator's sleeps took a slew to last for ever, so a node woke before its clock had reached
/// its ceiling, and fenced itself.
#[test]
fn a_node_that_waits_to_boot_while_its_clock_slews_is_not_fenced() {
    for setup in setups(2) {
        let (mut world, node) = formed(Setup { nodes: 1, ..setup }, Load::NONE);
        for percent in [0, 100] {
            world.strike(node, Harm::Drift(percent), 0);
            world.strike(node, Harm::Stop(Stop::Kill), 0);
            world.await_that("a restart", |world| world.machines[node].process.is_some());
            world.perform(node, Set(percent.into()));
        }
        assert!(world.has_reached(Branch::BootWaitsForClock));
        world.assert_ends_well();
    }
}

/// A clock that gives up a lead may keep under a microsecond of it, which the final check did not
/// allow for when ε is zero.
#[test]
fn a_clock_that_jumped_ahead_is_trusted_again_with_no_epsilon() {
    for mut setup in setups(2) {
        (setup.delta_ms, setup.epsilon) = (500, 0);
        let (mut world, leader) = formed(setup, Load::BUSY);
        let follower = world.after(leader, 1);
        world.strike(follower, Harm::Jump { forwards: true }, 60);
        world.run_for(50);
        assert!(!world.trusts_clock(follower));
        world.assert_ends_well();
        assert!(world.trusts_clock(follower));
    }
}
