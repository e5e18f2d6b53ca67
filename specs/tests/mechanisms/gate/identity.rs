use super::host::*;
use crate::fixtures::{nodes, timing};
use leasehold_specs::gate::{Origin, Papers, Refusal, Wait};
use leasehold_specs::{Config, NodeId};

fn cluster_of(host: &Host) -> Option<String> {
    (host.gate.papers().allegiance().cluster).map(|id| id.to_string())
}

fn restored(id: u8, digest: u64) -> Host {
    Host::new(id, Disk::with(Papers::restored(digest)))
}

#[test]
fn the_lowest_node_draws_an_id_once_every_peer_has_answered() {
    let [mut a, mut b, mut c] = blanks();
    greet(&mut [&mut a, &mut b]);
    assert_eq!(a.wait(), Some(Wait::EveryPeer(nodes(&[3]))));
    greet(&mut [&mut b, &mut c]);
    assert_eq!((b.wait(), cluster_of(&b)), (Some(Wait::Identity), None));
    assert!(a.gate.take_papers().is_none() && !a.gate.has_urgent_papers());

    greet(&mut [&mut a, &mut b, &mut c]);
    assert_eq!(cluster_of(&a).unwrap().len(), 16);
    for host in [&a, &b, &c] {
        assert_eq!(host.disk.papers.allegiance(), a.gate.papers().allegiance());
        assert!(host.gate.is_open() && host.wait().is_none());
    }
    assert_ne!(cluster_of(&a), cluster_of(&cluster()[0]));
}

#[test]
fn a_node_starts_only_once_its_papers_are_durable() {
    let config = Config::new(NodeId(1), &[NodeId(1)], timing()).unwrap();
    let mut host = Host::on(config, Disk::with(Papers::default()), 1000);
    host.is_stalled = true;
    host.turn();
    assert!(host.gate.has_urgent_papers() && !host.gate.is_checking() && !host.gate.is_open());
    let papers = host.gate.take_papers().unwrap();
    assert!(papers.allegiance().is_settled() && !host.gate.has_urgent_papers());
    host.turn();
    assert!(host.start.is_none());
    host.gate.note_durable(papers.revision());
    host.turn();
    assert!(host.gate.is_open());
}

#[test]
fn a_stranger_is_refused_and_both_sides_know_why() {
    let ([mut a, mut b, _], [_, _, other]) = (cluster(), cluster());
    let mut stranger = other.successor(other.disk.clone());
    [&mut a, &mut b].into_iter().for_each(|host| host.pass(20));
    greet(&mut [&mut a, &mut b, &mut stranger]);
    let refusal = |host: &Host| Some(Refusal::Stranger(host.gate.papers().allegiance()));
    assert_eq!(a.gate.refusal_of(a.moment, NodeId(3)), refusal(&stranger));
    assert_eq!(
        stranger.gate.refusal_of(stranger.moment, NodeId(1)),
        refusal(&a)
    );
    assert_eq!(stranger.gate.refusal_by(NodeId(1)), refusal(&stranger));
    assert_eq!(stranger.wait(), Some(Wait::Quorum(nodes(&[1, 2]))));
    assert_eq!(stranger.gate.papers().doubt(), None);
    assert_eq!((a.halts, a.gate.refusal_by(NodeId(2))), (0, None));
    assert!(a.takes_from(&b));

    greet(&mut [&mut a, &mut blanks()[2]]);
    a.pass(20);
    assert_eq!(
        a.gate.refusal_of(a.moment, NodeId(3)),
        None,
        "another has been served since"
    );
}

#[test]
fn the_id_is_copied_only_from_the_lowest_node() {
    let [mut a, mut b, mut c] = blanks();
    greet(&mut [&mut a, &mut c]);
    let undecided = a.clone();
    greet(&mut [&mut b, &mut c]);
    greet(&mut [&mut a, &mut b]);
    assert!(cluster_of(&b).is_some());
    c.hear(&undecided);
    c.hear(&b);
    assert_eq!(cluster_of(&c), None);

    let mut wiped = a.successor(Disk::with(Papers::default()));
    [&mut b, &mut c].into_iter().for_each(|host| host.pass(20));
    greet(&mut [&mut wiped, &mut b, &mut c]);
    assert!(cluster_of(&wiped) == cluster_of(&b) && cluster_of(&c) == cluster_of(&b));
}

#[test]
fn a_blank_node_takes_no_id_while_its_peers_disagree() {
    let ([mut a, mut b, c], [_, other, _]) = (cluster(), cluster());
    let (mut stranger, mut blank) = (other.successor(other.disk.clone()), blanks()[2].clone());
    [&mut a, &mut b, &mut blank]
        .into_iter()
        .for_each(|host| host.pass(20));
    greet(&mut [&mut a, &mut stranger, &mut blank]);
    assert_eq!(
        (blank.wait(), cluster_of(&blank)),
        (Some(Wait::Identity), None)
    );
    assert!(!blank.takes_from(&a) && a.gate.address(NodeId(3)).is_none());
    [&mut a, &mut b, &mut blank]
        .into_iter()
        .for_each(|host| host.pass(20));
    greet(&mut [&mut a, &mut b, &mut blank]);
    assert_eq!(cluster_of(&blank), cluster_of(&c));
}

#[test]
fn restored_data_forms_a_new_cluster_with_blank_nodes_or_the_same_backup() {
    let [mut a, ..] = blanks();
    let (mut b, mut c) = (restored(2, 7), restored(3, 8));
    greet(&mut [&mut a, &mut b, &mut c]);
    assert_eq!((a.wait(), cluster_of(&a)), (Some(Wait::Identity), None));

    let mut c = restored(3, 7);
    [&mut a, &mut b, &mut c]
        .into_iter()
        .for_each(|host| host.pass(20));
    greet(&mut [&mut a, &mut b, &mut c]);
    assert_eq!(a.gate.papers().allegiance().origin, Origin::Backup(7));
    assert!(cluster_of(&a).is_some() && cluster_of(&a) == cluster_of(&c));
}

#[test]
fn restored_data_joins_no_cluster_that_was_born_without_it() {
    let mut hosts = cluster();
    restart(&mut hosts, 2, Disk::with(Papers::restored(0xab)));
    greet(&mut hosts.each_mut());
    let Some(Refusal::Stranger(theirs)) = hosts[2].gate.refusal_by(NodeId(1)) else {
        panic!("it was not refused");
    };
    assert!(theirs.to_string().ends_with("backup 00000000000000ab"));
    assert!(hosts[2].gate.is_checking());
}

#[test]
fn version_1_runs_on_a_quorum_gets_an_id_from_all_and_is_then_shut_out() {
    let mut hosts = [1, 2, 3].map(|id| Host::new(id, Disk::legacy()));
    let [a, b, _] = &mut hosts;
    greet(&mut [a, b]);
    assert!(a.takes_from(b) && cluster_of(a).is_none());

    greet(&mut hosts.each_mut());
    assert!(
        hosts
            .iter()
            .all(|host| host.disk.papers.allegiance().cluster.is_some())
    );
    restart(&mut hosts, 2, Disk::legacy());
    let first = hosts[0].disk.clone();
    restart(&mut hosts, 0, first);
    greet(&mut hosts.each_mut());
    for peer in [1, 2] {
        let refusal = hosts[2].gate.refusal_by(NodeId(peer));
        assert!(matches!(refusal, Some(Refusal::Stranger(_))));
    }
    assert_eq!(cluster_of(&hosts[2]), None);
}

#[test]
fn version_1_is_not_shut_out_of_a_node_that_has_yet_to_store_the_id() {
    let mut hosts = [1, 2, 3].map(|id| Host::new(id, Disk::legacy()));
    let [_, b, c] = &mut hosts;
    greet(&mut [b, c]);
    c.is_stalled = true;
    greet(&mut hosts.each_mut());
    assert!(cluster_of(&hosts[2]).is_some());
    let disk = hosts[2].disk.clone();
    restart(&mut hosts, 2, disk);
    greet(&mut hosts.each_mut());
    assert!(hosts[2].gate.is_open() && cluster_of(&hosts[2]) == cluster_of(&hosts[0]));
}

#[test]
fn a_greeting_from_outside_the_members_is_ignored() {
    let [mut a, ..] = cluster();
    let before = a.gate.clone();
    let greeting = blanks()[1].gate.greeting(a.moment, NodeId(1));
    a.gate.receive(a.moment, NodeId(9), &greeting);
    assert_eq!(a.gate, before);
}
