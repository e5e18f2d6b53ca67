//! Expiry, scripts, transactions, the quota and backups, each at its most awkward moment.

use leasehold_simulator::checks::branch::Branch;
use leasehold_simulator::checks::history::Action::*;
use leasehold_simulator::checks::history::Answer::{Aborted, Done, Number, OverQuota};
use leasehold_simulator::schedule::*;
use leasehold_simulator::script::{FOREVER, formed, setups};

#[test]
fn a_script_whose_leader_stalls_over_it_runs_once_on_what_the_next_leader_wrote() {
    for setup in setups(2) {
        let (mut world, old) = formed(setup, Load::NONE);
        let script = world.call(old, 0, AddByScript(1));
        world.strike_at(Cue::Drafted, Harm::Stall, FOREVER);
        let new = world.await_successor(old);
        world.perform(new, Set(10));
        world.relieve();
        assert_eq!(world.await_call(script), Ok(Number(11)));
        assert!(world.has_reached(Branch::DraftOutlivesTerm));
        world.assert_ends_well();
    }
}

#[test]
fn of_two_transactions_that_watch_one_version_one_is_aborted() {
    for setup in setups(1) {
        let (mut world, leader) = formed(setup, Load::NONE);
        // The first only starts the versions.
        world.perform(leader, AddIfUnchanged(0));
        world.run_for(40);
        let calls = [0, 1].map(|index| world.call(index, 0, AddIfUnchanged(5)));
        let answers = calls.map(|call| world.await_call(call));
        assert!(answers.contains(&Ok(Aborted)) && answers.contains(&Ok(Number(5))));
        world.assert_ends_well();
    }
}

#[test]
fn a_full_quota_outlasts_its_leader_and_lets_reads_and_deletes_through() {
    for setup in setups(1) {
        let (mut world, old) = formed(setup, Load::NONE);
        world.perform(old, Set(1));
        world.strike(old, Harm::FullQuota, 0);
        assert_eq!(world.perform(old, Set(i64::MAX)), OverQuota);
        world.strike(old, Harm::Stop(Stop::PowerCut), FOREVER);
        let new = world.await_successor(old);
        assert_eq!(world.perform(new, Get), Number(1));
        assert_eq!(world.perform(new, Delete), Number(1));
        assert_eq!(world.perform(new, Set(2)), OverQuota);
        world.perform(new, LimitData(1 << 20));
        assert_eq!(world.perform(new, Set(2)), Done);
        world.assert_ends_well();
    }
}

#[test]
fn a_backup_of_a_node_that_is_cut_off_waits_until_it_has_caught_up() {
    for setup in setups(1) {
        let (mut world, leader) = formed(setup, Load::NONE);
        let node = world.after(leader, 1);
        world.strike(node, Harm::cut(Shape::Isolate), FOREVER);
        world.perform(leader, Set(1));
        world.strike(node, Harm::Backup, 0);
        world.run_for(300);
        assert!(!world.has_reached(Branch::BackupTaken));
        world.relieve();
        world.await_that("the backup", |world| world.has_reached(Branch::BackupTaken));
        world.assert_ends_well();
    }
}
