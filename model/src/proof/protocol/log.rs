//! The committed batches, and when each may take effect.

use crate::proof::logic::text::Witness::Ballot;
use crate::proof::logic::text::{Chapter, Witness, action};

/// The ballots that decided the batches that a conjunct speaks of.
const DECISIONS: &[Witness] = &[
    Ballot("Y1", "decided_term(X.batch)", "X.batch"),
    Ballot("Y2", "decided_term(B)", "B"),
];

pub(super) const LOG: Chapter = Chapter {
    name: "log",
    rests_on: &["terms", "gathering", "votes", "tenure", "ballots", "storage", "leases"],
    witnesses: DECISIONS,
    state: &[
        "committed(Node): Int = 0",
        // The one copy of the object is the result of this many batches.
        "applied(Node): Int = 0",
        "log_value(Node, Batch): Value",
        "log_promise(Node, Batch): Int",
        // Ghosts. The batches up to `top` are decided, and these are written at the first commit.
        "top: Int = 0",
        "decided_term(Batch): Term",
        "decided_value(Batch): Value",
        // A batch is applied nowhere until every clock has reached this time.
        "due(Batch): Int",
        // The highest batch that any node has ever applied.
        "visible: Int = 0",
    ],
    definitions: &[
        "is_decided(b) = 1 <= b <= top",
        "decides(x) = is_decided(x.batch) && x.term == decided_term(x.batch)",
    ],
    procedures: &[
        (
            "append(n, b, v, promise, is_next)",
            &[
                "committed(n) := if is_next { b } else { committed(n) }",
                "log_value(n, b) := if is_next { v } else { log_value(n, b) }",
                "log_promise(n, b) := if is_next { promise } else { log_promise(n, b) }",
                "pending(n) := pending(n) && !is_next",
            ],
        ),
        (
            "decide(x, b, promise)",
            &[
                "top := max(top, b)",
                "decided_term(b) := if is_decided(b) { decided_term(b) } else { x.term }",
                "decided_value(b) := if is_decided(b) { decided_value(b) } else { value(x) }",
                "due(b) := if is_decided(b) { due(b) } else { max(promise, slowest) }",
                "place(R) := if !is_decided(b) && holds(value(x), R) { b } else { place(R) }",
            ],
        ),
    ],
    actions: &[
        action("learn(n, x)")
            .guards(&[
                "chosen(x) && est(n) != NO_BALLOT",
                "commit_names_estimate(x, est(n))",
                "is_next_batch(x.batch, committed(n))",
            ])
            .updates(&["append(n, x.batch, value(est(n)), final_promise(x), true)"]),
        action("fetch(n, x)")
            .guards(&["chosen(x)", "is_next_batch(x.batch, committed(n))"])
            .updates(&["append(n, x.batch, value(x), final_promise(x), true)"]),
        // A snapshot is some node's object, so it holds only batches that are visible.
        action("install_snapshot(n, last)")
            .guards(&["last <= visible", "snapshot_is_ahead(last, committed(n))"])
            .updates(&[
                "committed(n) := last",
                "applied(n) := last",
                "pending(n) := false",
                "log_value(n, B) := if committed(n) < B <= last { decided_value(B) } else { log_value(n, B) }",
                "log_promise(n, B) := if committed(n) < B <= last { due(B) } else { log_promise(n, B) }",
            ]),
        action("apply(n, b)")
            .guards(&[
                "b == applied(n) + 1 && b <= committed(n)",
                "clock_for_promises(trusts(n), clock(n), leader_clock(n))
                    >= takes_effect_at(log_promise(n, b), tuning(n))",
            ])
            .updates(&["applied(n) := b", "visible := max(visible, b)"]),
    ],
    invariant: &[
        (
            "commits-agree",
            "chosen(X) => is_decided(X.batch) && value(X) == decided_value(X.batch)",
        ),
        ("decisions-are-commits", "decides(X) => chosen(X)"),
        (
            "decisions-have-terms",
            "is_decided(B) => begun(decided_term(B))",
        ),
        (
            "logs-are-prefixes",
            "0 <= applied(N) <= committed(N) <= top && applied(N) <= visible <= top",
        ),
        (
            "logs-agree",
            "1 <= B <= committed(N) => log_value(N, B) == decided_value(B)",
        ),
    ],
};

pub(super) const PROMISES: Chapter = Chapter {
    name: "promises",
    rests_on: &[
        "clocks", "reigns", "terms", "tenure", "ballots", "log", "storage", "votes", "leases",
    ],
    witnesses: DECISIONS,
    state: &[],
    definitions: &[],
    procedures: &[],
    actions: &[],
    invariant: &[
        (
            "promises-rise",
            "promised(P) => proposed(P.ballot) && P.time <= last_promise(P.ballot)",
        ),
        (
            "promises-are-made-in-office",
            "proposed(X) => 0 <= last_promise(X) <= led(X.term) + term_tuning(X.term).alpha",
        ),
        (
            "no-promise-is-after-due",
            "proposed(X) && is_decided(X.batch) => last_promise(X) <= due(X.batch)",
        ),
        (
            "commits-carry-the-last-promise",
            "chosen(X) => final_promise(X) == last_promise(X)
                && due(X.batch) <= max(final_promise(X), slowest)",
        ),
        (
            "due-follows-the-wait",
            "is_decided(B) => due(B) >= waited(decided_term(B))",
        ),
        (
            "logs-know-when-due",
            "1 <= B <= committed(N) => log_promise(N, B) <= due(B) <= max(log_promise(N, B), slowest)",
        ),
        ("visible-is-due", "1 <= B <= visible => due(B) <= slowest"),
    ],
};
