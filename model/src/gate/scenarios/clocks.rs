//! Times of day that jump ahead, and machines that stand still.

use super::{ALL, all, each, formed, recovery};
use crate::gate::plot::{Move, Scenario};
use crate::gate::property::Goal;
use crate::gate::step::Step::{self, *};

pub(super) fn quick() -> Vec<Scenario> {
    vec![
        jumps("gate-jumps", 2),
        last_moment(),
        left_behind(),
        cut_in_jump(),
        alone(),
        frozen(),
        future_grants(),
        rebase("gate-rebase", 1),
        offsets(),
    ]
}

pub(super) fn nightly() -> Vec<Scenario> {
    vec![jumps("gate-jumps-wide", 5), rebase("gate-rebase-wide", 3)]
}

/// The step at the leader, at a follower, at either kind of pair, and everywhere.
fn groups(step: fn(u8) -> Step) -> [Move; 5] {
    let groups: [&[u8]; 5] = [&[1], &[2], &[1, 2], &[2, 3], ALL];
    groups.map(|group| group.iter().copied().map(step).collect())
}

/// The operator corrects the clocks, and rebases if a jump was followed.
fn correction() -> Move {
    [all(Correct), vec![Heal, Run(1), Rebase], recovery()].concat()
}

fn jumps(name: &'static str, budget: u8) -> Scenario {
    let about = "Clocks jump for less or more than the patience, with restarts and a node down";
    let moves = [
        vec![Run(3)],
        vec![Run(10)],
        vec![Write(2), Run(1)],
        vec![Crash(1), Start(1), Run(4)],
        vec![Crash(2), Start(2), Run(4)],
        vec![Correct(2), Run(1)],
    ];
    Scenario::new(name, about, ALL)
        .then(formed())
        .one_of([vec![], vec![Crash(3)]])
        .one_of(groups(Jump))
        .up_to(budget, moves)
        .then(correction())
        .reaching(&[Goal::Hold, Goal::Follow, Goal::Rebase])
}

fn last_moment() -> Scenario {
    let about = "Two clocks jump, and one comes back or falls silent at any tick";
    Scenario::new("gate-last-moment", about, ALL)
        .then(formed())
        .then([Jump(2), Jump(3)])
        .one_of((0..=12).map(|ticks| vec![Run(ticks)]))
        .one_of([vec![Correct(2)], vec![Correct(2), Mute(2)]])
        .then([Run(4)])
        .then(correction())
        .reaching(&[Goal::Hold, Goal::Follow])
}

fn left_behind() -> Scenario {
    let about = "A node restarts, with its own clock right, while the others follow a jump";
    Scenario::new("gate-left-behind", about, ALL)
        .then(formed())
        .then([Jump(2), Jump(3), Run(10)])
        .then([Crash(1), Start(1), Run(4), Write(2)])
        .one_of((0..=16).map(|ticks| vec![Run(ticks)]))
        .then([Crash(1), Start(1), Run(8)])
        .then(correction())
        .reaching(&[Goal::Follow])
}

fn cut_in_jump() -> Scenario {
    let about = "A leader or a leaseholder is cut off at any tick of a jump";
    let cuts = [vec![Isolate(1)], vec![Mute(1)], vec![Isolate(3)]];
    // Nodes in step would each back themselves at first, and so wait a grant period by chance.
    let stagger = vec![Mute(3), Run(1), Link(2, 3)];
    Scenario::new("gate-cut-in-jump", about, ALL)
        .with_grant(10)
        .then(formed())
        .one_of(groups(Jump))
        .one_of((0..=12).map(|ticks| vec![Run(ticks)]))
        .one_of(cuts)
        .one_of([vec![], stagger])
        .then([Write(2), Run(36)])
        .then(correction())
        .reaching(&[Goal::Follow, Goal::Rebase])
}

fn alone() -> Scenario {
    Scenario::new("gate-alone", "The clock of a cluster of one jumps", &[1])
        .then([Heal, ExpectService(&[1]), Jump(1)])
        .one_of((1..=12).map(|ticks| vec![Run(ticks)]))
        .then([Correct(1), Run(1), Rebase, ExpectService(&[1])])
        .reaching(&[Goal::Hold, Goal::Rebase])
}

fn frozen() -> Scenario {
    let about = "Machines stand still while the rest go on";
    Scenario::new("gate-frozen", about, ALL)
        .then(formed())
        .one_of(groups(Freeze))
        .then([Write(3)])
        .one_of([2, 5, 6, 9, 16].map(|ticks| vec![Run(ticks)]))
        .up_to(2, each(|m| vec![Thaw(m), Run(2)]))
        .then(recovery())
        .reaching(&[Goal::Hold, Goal::Follow])
}

fn future_grants() -> Scenario {
    let about = "A node with a ceiling in the future runs and is wiped, and then another dies";
    let deaths = [
        vec![Crash(3), Run(6), ExpectService(&[1, 2])],
        vec![Crash(1), Run(6), ExpectService(&[2, 3])],
    ];
    Scenario::new("gate-future-grants", about, ALL)
        .then(formed())
        .then([Crash(2), FutureCeiling(2), Start(2)])
        .one_of([4, 10, 20].map(|ticks| vec![Run(ticks)]))
        .then([Wipe(2), Heal, ExpectReads(ALL)])
        .one_of(deaths)
}

fn rebase(name: &'static str, budget: u8) -> Scenario {
    let about = "A followed jump is undone and rebased, with a node down or cut off";
    let absences = [vec![], vec![Crash(3)], vec![Isolate(3)], vec![Isolate(1)]];
    let moves = [
        each(|m| vec![Crash(m), Start(m), Run(4)]),
        vec![vec![Run(32), Write(2), Run(1)], vec![MendLinks, Run(1)]],
    ];
    Scenario::new(name, about, ALL)
        .then(formed())
        .one_of([vec![], vec![Isolate(3)]])
        .then(all(Jump))
        .then([Run(30), Write(2), Run(1)])
        .one_of(absences)
        .one_of([all(Correct), vec![Correct(2), Correct(3)]])
        .one_of([vec![], [all(Crash), all(Start), vec![Run(4)]].concat()])
        .then([Run(1), Rebase, Pause])
        .one_of([2, 4, 6].map(|rounds| vec![Begin(rounds)]))
        .up_to(budget, moves.concat())
        .then(all(Correct))
        .then(recovery())
        .reaching(&[Goal::Rebase, Goal::Halt])
}

fn offsets() -> Scenario {
    let about = "A node that missed the jump and the rebase gets messages, and loses greetings";
    let pair = |step: fn(u8) -> Step| [step(1), step(2)];
    Scenario::new("gate-offsets", about, ALL)
        .then(formed())
        .then([Isolate(3), Jump(1), Jump(2), Run(30)])
        .then(pair(Correct))
        .then([Run(1), Rebase, ExpectReads(&[1, 2])])
        .then([pair(Crash), pair(Start)].concat())
        .then([ExpectReads(&[1, 2]), LoseGreetings(3)])
        .one_of([1, 2].map(|m| vec![Greet(m, 3), Link(m, 3)]))
        .one_of([1, 4, 8].map(|ticks| vec![Run(ticks)]))
        .then([Isolate(3), Write(1), Run(10)])
        .then(recovery())
        .reaching(&[Goal::Rebase])
}
