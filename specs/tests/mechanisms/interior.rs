//! The state that is shown only to the check against the proof.

use crate::fixtures::*;
use crate::rig::Rig;
use leasehold_specs::Message::EstimateReply;
use leasehold_specs::election::{Election, Heartbeat, Standing};
use leasehold_specs::replica::{Interior, OpenProposal};
use leasehold_specs::{BatchNumber, NodeId, Standard, Time};

#[test]
fn a_follower_shows_what_it_owes_its_fence_and_its_leaders_clock() {
    let mut disk = stored("a");
    disk.estimate = Some(estimate(ballot(1, 50), "a"));
    let mut rig = Rig::started(config(2), disk);
    rig.judge_clock(leasehold_specs::step::ClockVerdict::Suspect);
    rig.hear(1, commit(ballot(1, 50), 90));
    rig.hear(1, prepare(ballot(2, 50), "b", 0));
    let expected = Interior {
        owes_acknowledgement: true,
        restart_fence: BatchNumber(1),
        leader_clock: Time(83),
        ..Interior::default()
    };
    assert_eq!(rig.replica.interior(), expected);
}

#[test]
fn a_blank_node_shows_whom_it_has_not_heard() {
    let joining = Rig::started(config(2), blank()).replica.interior().joining;
    assert_eq!(joining.map(|joining| joining.unheard), Some(nodes(&[1, 3])));
}

#[test]
fn a_new_leader_shows_what_it_has_gathered() {
    let mut rig = Rig::gathering(config(1), stored(""));
    rig.hear(
        2,
        EstimateReply(term(100), Some(estimate(ballot(3, 50), "c"))),
    );
    let gathered = rig.replica.interior().gathered;
    assert_eq!(gathered, Some((nodes(&[2]), Some(ballot(3, 50)))));
}

#[test]
fn a_leader_shows_its_proposal_its_lease_and_its_queue() {
    let mut rig = Rig::leader();
    rig.hear(3, forward("a"));
    rig.tick();
    rig.acknowledge(2, 3);
    rig.hear(3, forward("b"));
    let proposal = OpenProposal {
        ballot: ballot(3, 100),
        first_promise: Time(227),
        promise: Time(227),
        acknowledged: nodes(&[2]),
    };
    let expected = Interior {
        proposal: Some(proposal),
        issued: Some(lease(2, 217)),
        queue: vec![id(3, 0, 1)],
        admitted: vec![id(3, 0, 1)],
        ..Interior::default()
    };
    assert_eq!(rig.replica.interior(), expected);
}

#[test]
fn an_election_shows_the_grants_made_and_received() {
    let mut election = Election::new(config(2), Standard, Time(100));
    let heartbeat = Heartbeat {
        hears_you: true,
        standing: Standing::Leading,
        grant: Some(interval(90, 120)),
    };
    election.receive(Time(100), NodeId(1), heartbeat);
    election.tick(Time(105), true, |_, _| {});
    assert_eq!(election.granted(), (Some(NodeId(1)), interval(105, 140)));
    let received: Vec<_> = election.received().collect();
    assert_eq!(received, [(NodeId(1), interval(90, 120))]);
}
