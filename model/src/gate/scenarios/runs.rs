//! Old copies, damaged logs, honest crashes and twins.

use super::{ALL, all, each, formed, formed_under, recovery};
use crate::gate::plot::{Move, Scenario};
use crate::gate::property::Goal;
use crate::gate::step::Step::*;

pub(super) fn quick() -> Vec<Scenario> {
    vec![
        rollback("gate-rollback", 4),
        damage("gate-damage", 4),
        crashes(),
        power_cut(),
        two_behind(),
        twin("gate-twin", &[1, 2, 3, 2], 2),
        twin("gate-twin-leader", &[1, 2, 3, 1], 2),
    ]
}

pub(super) fn nightly() -> Vec<Scenario> {
    vec![
        rollback("gate-rollback-wide", 6),
        damage("gate-damage-wide", 6),
        twin("gate-twin-wide", &[1, 2, 3, 2], 4),
    ]
}

/// Node 3 is cut off and given up, so that nodes 1 and 2 commit alone. Either leads.
fn without_third() -> [Move; 2] {
    let alone = vec![Isolate(3), Write(1), Run(8), Copy(2)];
    [1, 2].map(|leader| [formed_under(leader), alone.clone()].concat())
}

fn restarts() -> Vec<Move> {
    let starts = each(|m| vec![Start(m), Run(1)]);
    let others = vec![
        vec![Crash(1)],
        vec![Crash(2), Start(2), Run(1)],
        vec![Write(2), Run(1)],
        vec![Run(16)],
    ];
    [starts, others].concat()
}

fn rollback(name: &'static str, budget: u8) -> Scenario {
    let about = "Nodes 1 and 2 commit and crash, and node 2 is rolled back";
    let roll_back = |witnesses| {
        let steps = vec![Install(2, 2), Pause, MendLinks, Witnesses(2, witnesses)];
        [all(Crash), steps].concat()
    };
    let new_run = vec![Crash(2), Start(2), ExpectReads(&[1, 2])];
    let told = vec![Start(1), Start(2), Greet(2, 1), Greet(1, 2), Sync(2)];
    let pasts = [
        // To an earlier run, and to earlier in the same run.
        [new_run, vec![Write(2), Run(1)], roll_back(&[1])].concat(),
        [vec![Write(2), Run(3)], roll_back(&[1])].concat(),
        // Node 1 crashes before the mark is synced.
        [vec![Write(2), Run(1)], roll_back(&[])].concat(),
        // Node 3 has it by hearsay.
        [
            vec![Write(2), Run(3), Greet(1, 3), Run(2)],
            roll_back(&[1, 3]),
        ]
        .concat(),
        // Node 2 is told, and crashes with its witness.
        [vec![Write(2), Run(3)], roll_back(&[1, 2]), told, all(Crash)].concat(),
    ];
    Scenario::new(name, about, ALL)
        .one_of(without_third())
        .one_of(pasts)
        .up_to(budget, restarts())
        .then(recovery())
        .reaching(&[Goal::Behind, Goal::Halt, Goal::Loss])
}

fn damage(name: &'static str, budget: u8) -> Scenario {
    let about = "Nodes 1 and 2 commit and crash, and node 2's vote becomes a bad frame";
    Scenario::new(name, about, ALL)
        .one_of(without_third())
        .one_of([vec![Write(2), Run(1)], vec![Write(2), Run(3)]])
        .then(all(Crash))
        .then([Install(2, 2), Tear(2), Pause, MendLinks, Start(2)])
        .up_to(budget, restarts())
        .then(recovery())
        .reaching(&[Goal::Torn, Goal::Behind])
}

fn crashes() -> Scenario {
    let about = "Any nodes crash amid a write, with or without a torn tail";
    let fates = |m| [vec![], vec![Crash(m)], vec![CrashMidway(m), Tear(m)]];
    Scenario::new("gate-crashes", about, ALL)
        .one_of([formed_under(1), formed_under(2)])
        .then([Write(2)])
        .one_of((0..=5).map(|rounds| vec![Rounds(rounds)]))
        .one_of(fates(1))
        .one_of(fates(2))
        .one_of(fates(3))
        .then(recovery())
        .reaching(&[Goal::Torn])
}

fn power_cut() -> Scenario {
    let about = "Every tail is torn amid a write, and again amid the recovery";
    let second = [each(|m| vec![Tear(m)]), vec![all(Tear), all(CrashMidway)]];
    Scenario::new("gate-power-cut", about, ALL)
        .then(formed())
        .then([Write(2)])
        .one_of((1..=5).map(|rounds| vec![Rounds(rounds)]))
        .then(all(Tear))
        .then([Pause, Heal])
        .one_of((3..=10).map(|rounds| vec![Begin(rounds)]))
        .one_of(second.concat())
        .then(recovery())
        .reaching(&[Goal::Torn])
}

fn two_behind() -> Scenario {
    let about = "Two nodes are rolled back or wiped, while the third is up";
    let fates = |m| [vec![Install(m, m)], vec![Wipe(m)]];
    Scenario::new("gate-two-behind", about, ALL)
        .then(formed())
        .then([Copy(1), Copy(2), Write(1), Run(3)])
        .one_of(fates(1))
        .one_of(fates(2))
        .then([Pause])
        .up_to(2, each(|m| vec![Start(m), Run(4)]))
        .then([Heal, Run(6)])
        .up_to(1, each(|m| vec![Crash(m), Start(m)]))
        .then([Run(20), ExpectBlocked(1), ExpectBlocked(2)])
        .reaching(&[Goal::Behind])
}

/// The twin is on machine 4.
fn twin(name: &'static str, ids: &'static [u8], budget: u8) -> Scenario {
    let about = "A second process has a node's id, and then the first is cut off or frozen";
    let (first, other) = (ids[3], 3 - ids[3]);
    let directories = [
        vec![Install(4, first)],
        vec![Write(3), Run(2), Install(4, first)],
        vec![Install(4, first), Wipe(4)],
    ];
    let moves = [
        vec![Write(3), Run(1)],
        vec![Run(3), Write(3), Run(1)],
        vec![Run(8), Write(3), Run(1)],
        vec![Thaw(first), Link(first, other), Link(first, 3), Run(1)],
        vec![Crash(3), Start(3), Run(4)],
    ];
    Scenario::new(name, about, ids)
        .then(formed())
        .then([Copy(first), MayFallBehind(first)])
        .one_of(directories)
        .then([Link(other, 4), Link(3, 4), Start(4)])
        .then([Run(5), ExpectTwinRefused(4)])
        .one_of([
            vec![],
            vec![Isolate(first)],
            vec![Mute(first)],
            vec![Freeze(first)],
        ])
        .up_to(budget, moves)
        .then([Crash(4)])
        .then(recovery())
        .reaching(&[Goal::TwinTakesOver, Goal::Behind])
}
