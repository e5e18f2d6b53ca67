//! Local reads. They change nothing, so what holds of one read at each node holds of all.

use crate::proof::logic::text::Witness::Ballot;
use crate::proof::logic::text::{Chapter, action};

pub(super) const CHAPTER: Chapter = Chapter {
    name: "reads",
    rests_on: &[
        "clocks",
        "terms",
        "gathering",
        "votes",
        "tenure",
        "ballots",
        "log",
        "promises",
        "leases",
        "storage",
        "rejoin",
        "reigns",
    ],
    witnesses: &[Ballot("Y2", "decided_term(B)", "B")],
    state: &[
        "read(Node): Int = IDLE",
        "query(Node): Query",
        "read_time(Node): Int",
        "horizon(Node): Int",
        // Ghosts: the slowest clock and the last visible batch when the read was invoked.
        "read_invoked(Node): Int",
        "floor(Node): Int",
    ],
    definitions: &[
        "IDLE = 0",
        "INVOKED = 1",
        "STARTED = 2",
        "knows(n, b) = committed(n) >= b || pending(n) && est(n).batch == b",
        "is_fenced(n, b) = fence(n) >= b && !has_lease(n)",
        "is_fresh_reading(n, now) = now >= read_invoked(n)",
        "waits_for_committed(n, promise, v) =
            read_must_wait(read_time(n), promise, conflicts(query(n), v), true)",
        "waits_for_pending(n, promise, v) =
            read_must_wait(read_time(n), promise, conflicts(query(n), v), false)",
    ],
    procedures: &[],
    actions: &[
        action("invoke_read(n, c)").updates(&[
            "read(n) := INVOKED",
            "query(n) := c",
            "read_invoked(n) := slowest",
            "floor(n) := visible",
        ]),
        // The reader may stall between its invocation, its reading of the clock and each attempt.
        action("start_read(n, now)")
            .assumes(&["trusts(n) => is_fresh_reading(n, now)"])
            .guards(&[
                "read(n) == INVOKED",
                "reads_locally(trusts(n))",
                "has_lease(n) && lease_is_valid(lease(n), now, tuning(n))",
            ])
            .updates(&[
                "read(n) := STARTED",
                "read_time(n) := now",
                "horizon(n) := committed(n) + if pending(n) { 1 } else { 0 }",
            ]),
        action("finish_read(n)")
            .guards(&[
                "read(n) == STARTED",
                "applied(n) < B <= min(committed(n), horizon(n))
                    => !waits_for_committed(n, log_promise(n, B), log_value(n, B))",
                "pending(n) && committed(n) < horizon(n)
                    => !waits_for_pending(n, pending_promise(n), value(est(n)))",
            ])
            .updates(&["read(n) := IDLE"])
            .witnesses(&[Ballot("Y3", "decided_term(B)", "B")]),
    ],
    invariant: &[
        (
            "pending-is-the-next-batch",
            "pending(N) => proposed(est(N)) && est(N).batch == committed(N) + 1
                && pending_promise(N) <= last_promise(est(N))",
        ),
        (
            "followers-know-their-estimate",
            "!owns(N, est(N).term) => knows(N, est(N).batch) || is_fenced(N, est(N).batch)",
        ),
        (
            "acknowledgers-stay-aware",
            "ack(N, X) && joined(N) && !knows(N, X.batch) && !is_fenced(N, X.batch) && !is_dead(X)
                => !is_viable(M, X)",
        ),
        (
            "floor-was-visible",
            "read(N) != IDLE => floor(N) <= visible",
        ),
        (
            "floor-was-due",
            "read(N) != IDLE && 1 <= B <= floor(N) => due(B) <= read_invoked(N)",
        ),
        (
            "readers-know-the-floor",
            "read(N) == STARTED && 1 <= B <= floor(N)
                => due(B) <= read_time(N) && B <= horizon(N) && knows(N, B) && joined(N)
                && (committed(N) >= B || est(N).term >= decided_term(B))",
        ),
    ],
};
