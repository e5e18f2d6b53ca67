use super::host::*;
use crate::fixtures::{nodes, term};
use leasehold_specs::gate::{Papers, Refusal, Wait};
use leasehold_specs::ids::Incarnation;
use leasehold_specs::storage::Doubt;
use leasehold_specs::{NodeId, Time};

/// Node 2 has cast a vote that only node 1 has seen, and starts again on a copy from before it.
fn rolled_back() -> [Host; 3] {
    let mut hosts = cluster();
    let copy = hosts[1].disk.clone();
    let [a, b, _] = &mut hosts;
    b.pledge(900);
    assert!(a.takes_from(b));
    restart(&mut hosts, 1, copy);
    hosts
}

fn restart_as_is(hosts: &mut [Host; 3], index: usize) {
    let disk = hosts[index].disk.clone();
    restart(hosts, index, disk);
}

fn doubt(host: &Host) -> Option<Doubt> {
    host.start.unwrap().doubt
}

#[test]
fn a_clean_log_needs_a_quorum_and_takes_a_run_above_the_clock() {
    let mut hosts = cluster();
    hosts[1].pledge(900);
    talk(&mut hosts.each_mut());
    restart_as_is(&mut hosts, 1);
    let [a, b, _] = &mut hosts;
    b.hear(a);
    assert_eq!(
        b.wait(),
        Some(Wait::Quorum(nodes(&[1, 3]))),
        "it answers the last run"
    );
    assert!(b.gate.address(NodeId(1)).is_none());
    greet(&mut [a, b]);
    assert!(b.node.replica().is_voter() && doubt(b).is_none());
    assert_eq!(b.node.replica().incarnation(), Incarnation(1020));
}

#[test]
fn an_old_copy_is_refused_by_its_witness_and_rejoins_with_every_peer() {
    let mut hosts = rolled_back();
    let [a, b, _] = &mut hosts;
    b.hear(a);
    assert_eq!(b.gate.papers().doubt(), None, "that was not meant for it");
    a.hear(b);
    assert_eq!(
        a.gate.refusal_of(a.moment, NodeId(2)),
        Some(Refusal::Behind)
    );
    b.hear(a);
    assert_eq!(
        b.disk.papers.doubt(),
        Some(Doubt::Behind),
        "the proof is stored at once"
    );
    talk(&mut [a, b]);
    assert_eq!(
        (doubt(b), b.disk.papers.doubt()),
        (Some(Doubt::Behind), Some(Doubt::Behind))
    );
    assert_eq!(b.node.replica().awaited_reports(), nodes(&[3]));
    assert_eq!(a.gate.refusal_of(a.moment, NodeId(2)), None);

    restart_as_is(&mut hosts, 1);
    talk(&mut hosts.each_mut());
    assert_eq!(
        doubt(&hosts[1]),
        Some(Doubt::Behind),
        "the doubt outlasts a crash"
    );
    assert!(hosts[1].node.replica().is_voter() && hosts[1].disk.papers.doubt().is_none());
}

#[test]
fn a_late_witness_halts_a_node_that_a_quorum_let_in() {
    let mut hosts = rolled_back();
    let [_, b, c] = &mut hosts;
    talk(&mut [b, c]);
    assert!(b.node.replica().is_voter());
    let run = b.node.replica().incarnation();

    let [a, b, c] = &mut hosts;
    greet(&mut [a, c]);
    a.hear(b);
    assert!(!a.takes_from(b));
    b.gate
        .receive(b.moment, a.id(), &a.gate.greeting(a.moment, b.id()));
    assert!(!b.gate.is_open());
    b.turn();
    assert!(
        b.gate.is_checking() && !b.node.replica().is_voter(),
        "old answers do not count"
    );
    hosts.iter_mut().for_each(|host| host.pass(20));
    talk(&mut hosts.each_mut());
    assert_eq!((hosts[1].halts, doubt(&hosts[1])), (1, Some(Doubt::Behind)));
    assert!(hosts[1].node.replica().is_voter() && hosts[1].node.replica().incarnation() > run);
}

#[test]
fn a_mark_is_passed_on_and_stored() {
    let mut hosts = rolled_back();
    let [a, _, c] = &mut hosts;
    greet(&mut [a, c]);
    restart_as_is(&mut hosts, 2);
    let [_, b, c] = &mut hosts;
    greet(&mut [b, c]);
    assert_eq!(doubt(b), Some(Doubt::Behind));
}

#[test]
fn a_copy_from_an_earlier_run_is_found_out_with_no_vote_between() {
    let mut hosts = cluster();
    let copy = hosts[1].disk.clone();
    restart_as_is(&mut hosts, 1);
    talk(&mut hosts.each_mut());
    restart(&mut hosts, 1, copy);
    greet(&mut hosts.each_mut());
    assert_eq!(doubt(&hosts[1]), Some(Doubt::Behind));
}

#[test]
fn a_vote_that_was_never_synced_leaves_no_mark() {
    let mut hosts = cluster();
    let [a, b, _] = &mut hosts;
    b.is_stalled = true;
    b.pledge(900);
    assert!(a.takes_from(b));
    restart_as_is(&mut hosts, 1);
    greet(&mut hosts.each_mut());
    assert_eq!(doubt(&hosts[1]), None);
}

#[test]
fn greetings_that_say_nothing_new_store_nothing() {
    let mut hosts = cluster();
    greet(&mut hosts.each_mut());
    let before = hosts[0].disk.papers.clone();
    greet(&mut hosts.each_mut());
    assert_eq!(hosts[0].disk.papers, before);
}

#[test]
fn only_a_new_run_makes_a_mark_urgent() {
    let mut hosts = cluster();
    hosts[0].is_stalled = true;
    let [a, b, _] = &mut hosts;
    assert!(a.takes_from(b) && a.gate.take_papers().is_none());
    b.pledge(900);
    assert!(a.takes_from(b) && !a.gate.has_urgent_papers() && a.gate.take_papers().is_some());
    restart_as_is(&mut hosts, 1);
    talk(&mut hosts.each_mut());
    assert!(hosts[0].gate.has_urgent_papers());
}

#[test]
fn eight_runs_are_remembered_and_older_ones_forgiven() {
    for (restarts, halts) in [(8, 1), (9, 0)] {
        let mut hosts = rolled_back();
        for _ in 0..restarts {
            restart_as_is(&mut hosts, 1);
            let [_, b, c] = &mut hosts;
            talk(&mut [b, c]);
        }
        let [a, b, _] = &mut hosts;
        greet(&mut [a, b]);
        assert_eq!(b.halts, halts);
    }
}

#[test]
fn a_wiped_node_goes_above_a_run_that_was_in_the_future() {
    let mut hosts = cluster();
    restart(&mut hosts, 1, Disk::with(Papers::default()));
    (hosts[1].moment.now, hosts[1].moment.time_of_day) = (Time(5), Time(5));
    greet(&mut hosts.each_mut());
    assert_eq!(
        (hosts[1].start.unwrap().run, doubt(&hosts[1])),
        (Incarnation(1001), None)
    );
}

#[test]
fn logs_that_are_all_torn_heal_once_every_node_is_back() {
    let mut hosts = cluster();
    for index in 0..3 {
        hosts[index].pledge(900 + index as u64);
        hosts[index].disk.papers.note_bad_frame();
        restart_as_is(&mut hosts, index);
    }
    let [a, b, _] = &mut hosts;
    talk(&mut [a, b]);
    assert!(!a.node.replica().is_voter() && !a.node.replica().cannot_join());
    hosts.iter_mut().for_each(|host| host.pass(20));
    talk(&mut hosts.each_mut());
    for host in &hosts {
        assert_eq!(
            (doubt(host), host.node.replica().is_voter()),
            (Some(Doubt::Torn), true)
        );
        assert_eq!(host.disk.stored.highest_term_seen, Some(term(902)));
    }
    restart_as_is(&mut hosts, 0);
    greet(&mut hosts.each_mut());
    assert_eq!(doubt(&hosts[0]), None);
}

#[test]
fn a_bad_frame_in_a_blank_log_does_not_make_a_voter() {
    let mut hosts = cluster();
    let mut papers = Papers::default();
    papers.note_bad_frame();
    restart(&mut hosts, 1, Disk::with(papers));
    greet(&mut hosts.each_mut());
    assert_eq!(doubt(&hosts[1]), None);
}

#[test]
fn two_that_are_proved_behind_stay_out_even_if_also_torn() {
    let mut hosts = cluster();
    let copies = hosts.each_ref().map(|host| host.disk.clone());
    hosts.iter_mut().for_each(|host| host.pledge(900));
    talk(&mut hosts.each_mut());
    for (index, mut copy) in copies.into_iter().enumerate().skip(1) {
        copy.papers.note_bad_frame();
        restart(&mut hosts, index, copy);
    }
    greet(&mut hosts.each_mut());
    hosts.iter_mut().for_each(|host| host.pass(20));
    talk(&mut hosts.each_mut());
    let blocked = hosts
        .each_ref()
        .map(|host| host.node.replica().cannot_join());
    assert_eq!(blocked, [false, true, true]);
}
