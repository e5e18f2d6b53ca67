//! Forming a cluster, upgrading one, and keeping it from its namesake on machines 4 to 6.

use super::{ALL, all, each, formed, recovery};
use crate::gate::plot::{Move, Scenario};
use crate::gate::property::Goal;
use crate::gate::step::Step::*;

const TWO_CLUSTERS: &[u8] = &[1, 2, 3, 1, 2, 3];

pub(super) fn quick() -> Vec<Scenario> {
    vec![
        formation("gate-formation", each(|m| vec![Crash(m), Start(m), Pause])),
        second_draw(),
        troubled_formation(),
        strangers("gate-strangers", 2),
        upgrade("gate-upgrade", 3),
        legacy_stranger(),
    ]
}

pub(super) fn nightly() -> Vec<Scenario> {
    let pairs = [(1, 2), (1, 3), (2, 3)];
    let crashes = pairs.map(|(a, b)| vec![Crash(a), Crash(b), Start(a), Start(b), Pause]);
    vec![
        formation("gate-formation-pairs", crashes.into()),
        strangers("gate-strangers-wide", 4),
        upgrade("gate-upgrade-wide", 5),
    ]
}

fn greetings() -> Vec<Move> {
    let pairs = [(1, 2), (1, 3), (2, 1), (2, 3), (3, 1), (3, 2)];
    pairs.map(|(from, to)| vec![Greet(from, to)]).into()
}

fn namesake() -> Move {
    let start = [Start(4), Start(5), Start(6)];
    [
        &start[..],
        &[ExpectReads(&[4, 5, 6]), Write(4), Run(2), Copy(6)],
    ]
    .concat()
}

/// Nothing is synced, so a crash is as bad as a wipe.
fn formation(name: &'static str, crashes: Vec<Move>) -> Scenario {
    let about = "Blank nodes greet in every order, around crashes that forget the id";
    Scenario::new(name, about, ALL)
        .then(all(Start))
        .amid(greetings(), 1, crashes)
        .then([ExpectOneIdentity])
        .reaching(&[Goal::Identity])
}

fn second_draw() -> Scenario {
    let about = "Two nodes forget an id that the third has heard of";
    let drawn = [Greet(1, 2), Greet(1, 3), Greet(2, 1), Greet(3, 1)];
    Scenario::new("gate-second-draw", about, ALL)
        .then(all(Start))
        .then(drawn)
        .then([Greet(2, 3), Greet(3, 2), Greet(1, 2), Greet(2, 3)])
        .then([Crash(1), Crash(2), Start(1), Start(2), Pause])
        .amid(greetings(), 0, [])
        .then([ExpectOneIdentity])
        .reaching(&[Goal::Identity])
}

fn troubled_formation() -> Scenario {
    let about = "A cluster forms, blank or restored, with a crossed link and a crash or a wipe";
    let restored = vec![Restore(1, 6), Restore(2, 6), Restore(3, 6)];
    let faults = [each(|m| vec![Crash(m)]), vec![vec![Wipe(1)], vec![Wipe(2)]]];
    Scenario::new("gate-troubled-formation", about, TWO_CLUSTERS)
        .then(namesake())
        .one_of([vec![], vec![Restore(3, 6)], restored])
        .one_of([vec![], vec![Link(1, 5)], vec![Cut(2, 3), Link(3, 5)]])
        .then(all(Start))
        .one_of([3, 4, 5, 7, 9].map(|rounds| vec![Begin(rounds)]))
        .one_of(faults.concat())
        .then(all(Start))
        .then([Run(4), Crash(4), Crash(5), Crash(6)])
        .then(recovery())
        .then([ExpectOneIdentity])
        .reaching(&[Goal::Identity])
}

fn strangers(name: &'static str, budget: u8) -> Scenario {
    let about = "Node 3 gets a namesake's directory or peers, or is restored alone";
    let mistakes = [
        vec![Install(3, 6), Start(3)],
        vec![Restore(3, 6), Start(3)],
        vec![Restore(3, 1), Start(3)],
        vec![Wipe(3), Start(3)],
        vec![Isolate(3), Crash(6), Link(3, 4), Link(3, 5)],
        vec![Link(1, 5), Link(1, 6)],
        vec![Crash(1), Start(1)],
        vec![Crash(2), Start(2)],
    ];
    Scenario::new(name, about, TWO_CLUSTERS)
        .then(namesake())
        .then(formed())
        .then([Copy(1)])
        .up_to(budget, mistakes.map(|steps| [steps, vec![Run(6)]].concat()))
        .then([Crash(4), Crash(5), Crash(6), Wipe(3)])
        .then(recovery())
        .reaching(&[Goal::Stranger])
}

fn upgrade(name: &'static str, budget: u8) -> Scenario {
    let about = "Directories of version 1 start in any order, with crashes and a wipe";
    let moves = [
        each(|m| vec![Start(m), Begin(4)]),
        each(|m| vec![Crash(m), Start(m), Pause, Begin(3)]),
        vec![vec![Rounds(1)], vec![Run(14), Write(2), Run(1)]],
    ];
    Scenario::new(name, about, ALL)
        .then(formed())
        .then(all(Downgrade))
        .one_of([vec![], vec![Wipe(1)], vec![Wipe(3)]])
        .then([Start(2)])
        .up_to(budget, moves.concat())
        .then([Heal, Run(5), ExpectOneIdentity])
        .then(recovery())
        .reaching(&[Goal::Identity])
}

fn legacy_stranger() -> Scenario {
    let about = "After the upgrade, node 3 gets a namesake's directory of version 1";
    Scenario::new("gate-legacy-stranger", about, TWO_CLUSTERS)
        .then(namesake())
        .then([Downgrade(4), Downgrade(5), Downgrade(6), Copy(6)])
        .then(formed())
        .then(all(Downgrade))
        .then([Heal, ExpectReads(ALL), Install(3, 6)])
        .one_of([vec![], vec![Crash(1)], vec![Wipe(1)], vec![Wipe(2)]])
        .then([Pause, Heal])
        .one_of((1..=6).map(|rounds| vec![Begin(rounds)]))
        .one_of([vec![], vec![Cut(1, 2)], vec![Mute(1)], vec![Mute(2)]])
        .then([Run(6)])
        .reaching(&[Goal::Stranger])
}
