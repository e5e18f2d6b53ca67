//! Steps and assertions for tests that tell one story. The invariants are checked all the while.

use crate::checks::branch::Branch;
use crate::checks::history::{Action, Answer};
use crate::rules::RunRules;
use crate::schedule::{Cue, Fault, Harm, Load, Setup, Target, Tenths, Tuning};
use crate::world::{CallId, Replica, World};
use leasehold::Error;
use leasehold_model::Mutant;
use leasehold_specs::replica::Role;
use leasehold_specs::step::ClockVerdict;

/// Until the script ends the faults.
pub const FOREVER: Tenths = 30_000;

/// The plain setup under each algorithm, with `seeds` seeds each.
pub fn setups(seeds: u64) -> impl Iterator<Item = Setup> {
    let tunings = [Tuning::CHT, Tuning::ALGORITHM_1, Tuning::ALGORITHM_2];
    (0..3 * seeds).map(move |seed| Setup {
        seed,
        tuning: tunings[seed as usize % 3],
        ..Setup::PLAIN
    })
}

/// A cluster in which every node has a lease, and its leader.
pub fn formed(setup: Setup, load: Load) -> (World, usize) {
    formed_with(setup, load, Mutant::None)
}

pub fn formed_with(setup: Setup, load: Load, rules: impl Into<RunRules>) -> (World, usize) {
    let mut world = World::new(setup, load, rules);
    world.form();
    world.assert_sound();
    let leader = world.leader().expect("leases come from a leader");
    (world, leader)
}

impl World {
    /// The node that is `count` places on from `index`.
    pub fn after(&self, index: usize, count: usize) -> usize {
        (index + count) % self.setup.nodes
    }

    /// Strikes the node that next gives `cue`, once it has sent and stored what it meant to.
    pub fn strike_at(&mut self, cue: Cue, harm: Harm, lasts: Tenths) {
        self.aim(Fault {
            after: 0,
            cue,
            early: false,
            target: Target::Actor,
            harm,
            lasts,
        });
    }

    #[track_caller]
    pub fn await_that(&mut self, awaited: &str, is_done: impl FnMut(&Self) -> bool) {
        self.within_settling_time(awaited, self.now(), is_done);
        self.assert_sound();
    }

    /// Waits until a node other than `old` has taken over and has a lease.
    #[track_caller]
    pub fn await_successor(&mut self, old: usize) -> usize {
        let serves = |world: &Self, index: usize| {
            let serves = world.inspect(index, |node, now| {
                let replica = node.replica();
                matches!(replica.role(), Role::Leading(_)) && replica.holds_valid_lease(now)
            });
            index != old && serves == Some(true)
        };
        let successor = |world: &Self| world.nodes().find(|&index| serves(world, index));
        self.await_that("a new leader", |world| successor(world).is_some());
        successor(self).expect("it was awaited")
    }

    #[track_caller]
    pub fn await_call(&mut self, call: CallId) -> Result<Answer, Error> {
        self.await_that("a call to end", |world| world.outcome(call).is_some());
        self.outcome(call).expect("it was awaited")
    }

    /// Makes a call on key 0 that must succeed.
    #[track_caller]
    pub fn perform(&mut self, index: usize, action: Action) -> Answer {
        let call = self.call(index, 0, action);
        self.await_call(call).expect("the call succeeds")
    }

    #[track_caller]
    pub fn replica<T>(&self, index: usize, look: impl FnOnce(&Replica) -> T) -> T {
        let seen = self.inspect(index, |node, _| look(node.replica()));
        seen.expect("the node is running")
    }

    pub fn trusts_clock(&self, index: usize) -> bool {
        self.replica(index, Replica::clock_verdict) == ClockVerdict::Trusted
    }

    pub fn has_reached(&self, branch: Branch) -> bool {
        self.audit.signs.reached.contains(branch)
    }

    /// The property that has failed, if one has.
    pub fn broken_property(&self) -> Option<&'static str> {
        (self.audit.failure.as_ref()).map(|failure| failure.property)
    }

    #[track_caller]
    pub fn assert_sound(&self) {
        if let Some(failure) = &self.audit.failure {
            panic!("{failure}\nwith {:?}", self.setup);
        }
    }

    /// Ends the faults. Every call must end, the replicas agree and the history be linearizable.
    #[track_caller]
    pub fn assert_ends_well(&mut self) {
        self.finish(false);
        self.assert_sound();
    }
}
