use super::host::*;
use leasehold_specs::NodeId;
use leasehold_specs::gate::Refusal;

#[test]
fn a_second_process_is_refused_until_the_first_has_fallen_silent() {
    let [mut a, b, _] = cluster();
    let mut twin = b.successor(b.disk.clone());
    a.pass(19);
    greet(&mut [&mut a, &mut twin]);
    assert_eq!(twin.gate.refusal_by(NodeId(1)), Some(Refusal::Twin));
    assert_eq!(
        a.gate.refusal_of(a.moment, NodeId(2)),
        None,
        "node 2 is still served"
    );
    assert!(twin.gate.is_checking() && a.takes_from(&b));

    a.pass(1);
    greet(&mut [&mut a, &mut twin]);
    assert_eq!(twin.gate.refusal_by(NodeId(1)), None);
    assert!(!a.takes_from(&b) && a.takes_from(&twin));
}

#[test]
fn what_was_meant_for_one_process_does_not_reach_the_next() {
    let mut hosts = cluster();
    let (earlier, disk) = (hosts[0].clone(), hosts[1].disk.clone());
    restart(&mut hosts, 1, disk);
    greet(&mut hosts.each_mut());
    let [a, b, _] = &mut hosts;
    assert!(!b.takes_from(&earlier) && b.takes_from(a));
}

#[test]
fn a_process_that_was_replaced_comes_back_only_by_rejoining() {
    let mut hosts = cluster();
    let (mut older, disk) = (hosts[1].clone(), hosts[1].disk.clone());
    restart(&mut hosts, 1, disk);
    talk(&mut hosts.each_mut());
    hosts[0].pass(20);
    greet(&mut [&mut hosts[0], &mut older]);
    assert!(older.halts == 1 && !older.node.replica().is_voter());
}

#[test]
fn news_is_what_a_peer_should_hear_at_once() {
    let [mut a, mut b, _] = blanks();
    assert!(a.gate.take_news() && !a.gate.take_news());
    a.hear(&b);
    assert!(a.gate.take_news(), "a peer is served");
    a.hear(&b);
    assert!(!a.gate.take_news());
    b = b.successor(b.disk.clone());
    a.hear(&b);
    assert!(a.gate.take_news(), "a twin is refused");
    a.hear(&b);
    assert!(!a.gate.take_news());
}

#[test]
fn a_process_heard_beside_its_twin_must_lose_its_lease_before_the_twin_is_let_in() {
    let [mut a, b, _] = cluster();
    let twin = b.successor(b.disk.clone());
    a.hear(&twin);
    a.pass(19);
    a.hear(&b);
    // Its silence ends after 20, and α + λ + ε is 110.
    for (time, is_addressed, is_refused) in [
        (19, true, true),
        (1, false, true),
        (109, false, true),
        (1, false, false),
    ] {
        a.pass(time);
        a.hear(&twin);
        let mut twin = twin.clone();
        twin.hear(&a);
        assert_eq!(twin.gate.refusal_by(NodeId(1)).is_some(), is_refused);
        assert_eq!(b.clone().takes_from(&a), is_addressed);
    }
}

#[test]
fn a_twin_that_has_gone_delays_no_later_restart() {
    let mut hosts = cluster();
    let [a, b, _] = &mut hosts;
    a.hear(&b.successor(b.disk.clone()));
    a.pass(20);
    a.hear(b);
    let disk = hosts[1].disk.clone();
    restart(&mut hosts, 1, disk);
    let [a, b, _] = &mut hosts;
    greet(&mut [a, b]);
    assert!(b.gate.is_open());
}
