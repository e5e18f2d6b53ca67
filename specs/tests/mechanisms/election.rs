//! Whom node 2 trusts, what it grants, and when it leads.

use crate::fixtures::*;
use leasehold_specs::election::Standing::{Candidate, Leading, Unfit};
use leasehold_specs::election::{Election, Heartbeat, Leadership, Standing};
use leasehold_specs::time::Interval;
use leasehold_specs::{NodeId, Standard, Time};

struct Voter(Election);

impl Voter {
    /// It grants nothing before time 100.
    fn new() -> Self {
        Self(Election::new(config(2), Standard, Time(100)))
    }

    fn receive(&mut self, now: u64, from: u8, standing: Standing, grant: Option<Interval>) {
        let heartbeat = Heartbeat {
            hears_you: true,
            standing,
            grant,
        };
        self.0.receive(Time(now), NodeId(from), heartbeat);
    }

    fn hear(&mut self, now: u64, from: u8, standing: Standing) {
        self.receive(now, from, standing, None);
    }

    fn is_granted(&mut self, now: u64, from: u8, grant: Interval) {
        self.receive(now, from, Unfit, Some(grant));
    }

    fn beats(&mut self, now: u64, fit: bool) -> Vec<Heartbeat> {
        let mut sent = Vec::new();
        self.0.tick(Time(now), fit, |_, beat| sent.push(beat));
        sent
    }

    /// The heartbeats for nodes 1 and 3.
    fn tick(&mut self, now: u64) -> [Heartbeat; 2] {
        self.beats(now, true).try_into().unwrap()
    }

    fn grants(&mut self, now: u64) -> [Option<Interval>; 2] {
        self.tick(now).map(|beat| beat.grant)
    }

    fn trusts(&mut self, now: u64) -> Option<u8> {
        self.tick(now);
        self.0.leader().map(|node| node.0)
    }
}

#[test]
fn each_peer_gets_a_heartbeat_once_a_period() {
    let mut voter = Voter::new();
    let sent = [100, 104, 105, 111].map(|now| voter.beats(now, true).len());
    assert_eq!(sent, [2, 0, 2, 2]);
    assert_eq!(voter.0.deadline(), Time(116));
}

#[test]
fn a_peer_is_taken_for_dead_a_grant_after_its_last_word() {
    for (now, is_heard) in [(139, true), (140, false), (141, false)] {
        let mut voter = Voter::new();
        voter.hear(100, 1, Candidate);
        assert_eq!(
            voter.tick(now).map(|beat| beat.hears_you),
            [is_heard, false]
        );
    }
}

#[test]
fn a_node_stands_only_if_it_is_fit_and_a_quorum_hears_it() {
    let mut voter = Voter::new();
    let deaf = Heartbeat {
        hears_you: false,
        standing: Leading,
        grant: None,
    };
    voter.0.receive(Time(100), NodeId(3), deaf);
    assert_eq!(voter.tick(100)[0].standing, Unfit);
    assert_eq!(voter.0.leader(), None);
    voter.hear(105, 3, Unfit);
    assert_eq!(voter.tick(105)[0].standing, Candidate);
    assert_eq!(voter.beats(110, false)[0].standing, Unfit);
}

#[test]
fn a_vacancy_goes_to_the_lowest_id_that_stands() {
    let mut voter = Voter::new();
    voter.hear(100, 1, Unfit);
    voter.hear(100, 3, Candidate);
    assert_eq!(voter.trusts(100), Some(2));
    voter.hear(105, 1, Candidate);
    assert_eq!(voter.trusts(105), Some(1));
}

#[test]
fn trust_stays_with_a_node_that_leads() {
    let mut voter = Voter::new();
    voter.hear(100, 1, Candidate);
    voter.hear(100, 3, Leading);
    assert_eq!(voter.trusts(100), Some(3));
    voter.hear(105, 1, Leading);
    assert_eq!(voter.trusts(105), Some(3));
}

#[test]
fn a_grant_is_extended_from_the_last_word_of_its_holder() {
    let mut voter = Voter::new();
    voter.hear(98, 1, Candidate);
    assert_eq!(voter.grants(100), [Some(interval(100, 138)), None]);
    assert_eq!(voter.grants(105), [Some(interval(100, 138)), None]);
    voter.hear(107, 1, Leading);
    assert_eq!(voter.grants(110), [Some(interval(100, 147)), None]);
}

#[test]
fn nothing_is_granted_until_forgotten_grants_have_ended() {
    let mut voter = Voter::new();
    voter.hear(95, 1, Candidate);
    assert_eq!(voter.grants(99), [None, None]);
}

#[test]
fn a_newly_trusted_node_waits_for_the_last_grant_to_end() {
    let mut voter = Voter::new();
    voter.hear(100, 1, Candidate);
    voter.tick(100);
    voter.hear(130, 3, Leading);
    assert_eq!(voter.grants(135), [None, None]);
    assert_eq!(voter.grants(140), [None, Some(interval(140, 170))]);
}

#[test]
fn a_node_leads_while_its_own_grant_and_a_peers_both_last() {
    let mut voter = Voter::new();
    voter.is_granted(100, 3, interval(90, 130));
    assert_eq!(voter.0.reign(), None);
    assert_eq!(voter.tick(102)[0].standing, Leading);
    assert_eq!(voter.0.reign(), Some(interval(102, 130)));
    voter.is_granted(104, 3, interval(90, 144));
    assert_eq!(voter.0.reign(), Some(interval(102, 142)));

    let leads = |(from, to)| voter.0.am_leader(Time(from), Time(to));
    assert_eq!(
        [(102, 141), (101, 141), (102, 142)].map(leads),
        [true, false, false]
    );
}

#[test]
fn a_gap_between_grants_starts_a_new_reign() {
    let mut voter = Voter::new();
    voter.is_granted(100, 1, interval(100, 140));
    voter.is_granted(100, 3, interval(100, 110));
    voter.is_granted(112, 3, interval(111, 150));
    assert_eq!(voter.0.reign(), Some(interval(112, 140)));
}

#[test]
fn a_late_copy_of_an_old_grant_takes_nothing_back() {
    let mut voter = Voter::new();
    voter.is_granted(100, 1, interval(100, 140));
    voter.is_granted(101, 1, interval(100, 120));
    voter.is_granted(102, 3, interval(100, 141));
    assert_eq!(voter.0.reign(), Some(interval(102, 140)));
}

#[test]
fn a_grant_that_no_sound_clock_could_make_is_dropped_and_shadows_no_later_one() {
    let mut voter = Voter::new();
    voter.is_granted(100, 1, interval(9000, 9040));
    voter.is_granted(100, 3, interval(100, 144));
    voter.is_granted(100, 1, interval(100, 143));
    assert_eq!(voter.0.reign(), None);
    voter.is_granted(100, 3, interval(100, 143));
    assert_eq!(voter.0.reign(), Some(interval(100, 143)));
}

#[test]
fn grants_that_have_just_ended_make_no_reign() {
    let mut voter = Voter::new();
    voter.is_granted(100, 1, interval(90, 100));
    voter.is_granted(100, 3, interval(90, 100));
    assert_eq!(voter.0.reign(), None);
}
