use super::host::*;
use crate::fixtures::{nodes, timing};
use leasehold_specs::gate::{Papers, Wait};
use leasehold_specs::step::ClockVerdict::{Broken, Suspect, Trusted};
use leasehold_specs::{Config, NodeId, Span, Time};

fn follows(host: &mut Host) -> bool {
    host.gate.may_follow(host.moment)
}

fn jump(host: &mut Host, by: u64) {
    host.moment.time_of_day.0 += by;
}

/// Time passes for both, and `a` hears from `b`.
fn after(time: u64, a: &mut Host, b: &mut Host) -> bool {
    a.pass(time);
    b.pass(time);
    a.hear(b);
    follows(a)
}

#[test]
fn a_step_of_more_than_a_grant_is_held_and_breaks_the_clock_until_it_is_undone() {
    let [mut a, mut b, _] = cluster();
    jump(&mut a, 40);
    assert!(follows(&mut a) && a.gate.clock_verdict(Suspect) == Suspect);
    jump(&mut a, 1);
    assert!(!follows(&mut a) && a.gate.clock_verdict(Suspect) == Broken);
    jump(&mut a, 9000);
    assert!(!after(600, &mut a, &mut b), "nobody else has seen it");
    a.moment.time_of_day = a.moment.now;
    assert!(follows(&mut a) && !a.gate.is_holding());
}

#[test]
fn a_step_is_followed_at_once_to_where_a_running_quorum_is() {
    for (by, is_followed) in [(8959, false), (8960, true), (9040, true), (9041, false)] {
        let [mut a, mut b, _] = cluster();
        b.pass(9000);
        a.hear(&b);
        a.pass(10);
        jump(&mut a, by);
        assert_eq!(follows(&mut a), is_followed, "{by}");
    }
}

#[test]
fn after_following_a_step_a_node_keeps_out_for_a_grant_and_a_promise() {
    let [mut a, mut b, _] = cluster();
    b.pass(9000);
    a.hear(&b);
    jump(&mut a, 9000);
    assert!(follows(&mut a));
    for (time, takes_part) in [(49, false), (1, true)] {
        a.pass(time);
        a.turn();
        assert_eq!(a.takes_from(&b), takes_part);
        assert_eq!(a.gate.clock_verdict(Suspect) == Suspect, takes_part);
    }
}

#[test]
fn a_running_peer_far_ahead_puts_the_clock_in_doubt_for_one_grant() {
    let [mut a, mut b, _] = cluster();
    b.pass(40);
    a.hear(&b);
    assert_eq!(a.gate.clock_verdict(Trusted), Trusted);
    b.pass(1);
    for (time, verdict) in [(0, Suspect), (39, Suspect), (1, Trusted)] {
        after(time, &mut a, &mut b);
        assert_eq!(a.gate.clock_verdict(Trusted), verdict);
        assert_eq!(a.gate.clock_verdict(Broken), Broken);
    }
}

#[test]
fn a_peer_that_is_silent_or_yet_to_start_is_not_there() {
    let [mut a, mut b, _] = cluster();
    b.pass(9000);
    a.hear(&b);
    a.pass(20);
    jump(&mut a, 9000);
    assert!(!follows(&mut a));
    a.hear(&b.successor(b.disk.clone()));
    assert!(!follows(&mut a));
}

#[test]
fn a_step_that_a_quorum_shows_is_followed_once_it_has_lasted() {
    let [mut a, mut b, _] = cluster();
    jump(&mut a, 9000);
    assert!(!after(0, &mut a, &mut b) && !after(300, &mut a, &mut b));
    jump(&mut b, 9000);
    assert!(!after(0, &mut a, &mut b) && !after(499, &mut a, &mut b));
    assert!(after(1, &mut a, &mut b));
}

#[test]
fn a_node_alone_follows_a_step_once_it_has_lasted() {
    let config = Config::new(NodeId(1), &[NodeId(1)], timing()).unwrap();
    let mut host = Host::on(config, Disk::with(Papers::default()), 1000);
    host.turn();
    jump(&mut host, 9000);
    let outcomes = [0, 499, 1].map(|time| {
        host.pass(time);
        follows(&mut host)
    });
    assert_eq!(outcomes, [false, false, true]);
}

#[test]
fn a_node_does_not_start_far_ahead_of_a_quorum() {
    let mut hosts = cluster();
    let disk = hosts[1].disk.clone();
    restart(&mut hosts, 1, disk);
    jump(&mut hosts[1], 41);
    assert!(follows(&mut hosts[1]), "nothing is stored yet");
    // Node 1's own time of day has jumped too, but its clock has not.
    jump(&mut hosts[0], 41);
    greet(&mut hosts.each_mut());
    assert_eq!(hosts[1].wait(), Some(Wait::Clock(nodes(&[1, 3]))));
    hosts[1].moment.time_of_day.0 -= 1;
    hosts[1].turn();
    assert!(hosts[1].gate.is_open());
}

#[test]
fn a_rebase_is_needed_only_below_the_ceiling() {
    let mut papers = Papers::default();
    assert!(!papers.rebase(Time(1000), Time(1000), Span(50)));
    assert!(papers.rebase(Time(9000), Time(1000), Span(50)));
    assert_eq!(papers.offset(), Span(8050));
    assert!(!papers.rebase(Time(9050), Time(1000), Span(50)));
}

#[test]
fn an_offset_spreads_by_halting_and_each_node_waits_out_the_old_leases_once() {
    let mut hosts = cluster();
    let mut disk = hosts[0].disk.clone();
    disk.papers.rebase(Time(9000), Time(1000), Span(50));
    restart(&mut hosts, 0, disk);
    let [a, b, _] = &mut hosts;
    greet(&mut [a, b]);
    assert!(b.halts == 1 && b.gate.papers().offset() == Span(8050));
    hosts.iter_mut().for_each(|host| host.pass(20));
    let [a, b, c] = &mut hosts;
    greet(&mut [a, b]);
    // Twice a grant, α, λ and ε.
    assert_eq!(b.node.replica().grants_from(), Time(1040 + 8050 + 2 * 150));
    assert!(a.takes_from(b) && !b.takes_from(c));

    let disk = hosts[1].disk.clone();
    restart(&mut hosts, 1, disk);
    let [a, b, _] = &mut hosts;
    greet(&mut [a, b]);
    let start = b.start.unwrap();
    assert_eq!((start.grants_from, start.offset), (Time::ZERO, Span(8050)));
}
