//! Time. A node's `clock` is the `now` of its steps, which may lag any way behind its real clock.

use crate::proof::logic::text::{Chapter, action};

pub(super) const CHAPTER: Chapter = Chapter {
    name: "clocks",
    rests_on: &["terms", "tenure", "ballots", "leases"],
    witnesses: &[],
    state: &[
        // Every sound clock is between `slowest` and `slowest + skew`.
        "skew: Int",
        "slowest: Int = 0",
        "clock(Node): Int = 0",
        "trusts(Node): Bool = true",
        "leader_clock(Node): Int = 0",
        "tuning(Node): Tuning",
    ],
    definitions: &[
        "max(a, b) = if a >= b { a } else { b }",
        "min(a, b) = if a <= b { a } else { b }",
        "within_skew(time) = time <= slowest + skew",
    ],
    procedures: &[],
    actions: &[
        action("elapse(time)")
            .assumes(&["time >= slowest"])
            .updates(&["slowest := time"]),
        // A clock that has left ε is one that its node doubts, and that node is no leader.
        action("tick(n, now)")
            .assumes(&[
                "now >= clock(n)",
                "within_skew(now) || !trusts(n) && office(n) == FOLLOWING",
            ])
            .updates(&["clock(n) := now"]),
        action("judge_clock(n, is_trusted)")
            .assumes(&["is_trusted => within_skew(clock(n))"])
            .updates(&["trusts(n) := is_trusted"]),
        action("note_leader_clock(n, o)")
            .guards(&["offered(o)", "shares_tuning(n, term_tuning(o.ballot.term))"])
            .updates(&[
                "leader_clock(n) := max(leader_clock(n), leader_clock_reached(o, tuning(n)))",
            ]),
    ],
    invariant: &[
        ("times-are-natural", "0 <= slowest && 0 <= clock(N)"),
        (
            "clocks-in-use-are-sound",
            "trusts(N) || office(N) != FOLLOWING => within_skew(clock(N))",
        ),
        ("leader-clock-is-sound", "within_skew(leader_clock(N))"),
    ],
};
