//! What follows from the invariant, in every run from blank disks.

use crate::proof::logic::text::Theorem;

pub(super) const ALL: &[Theorem] = &[
    // `chosen` only grows, and no ballot's value is ever replaced, so agreement spans all time.
    Theorem {
        name: "agreement",
        before: None,
        claims: &[
            "chosen(X) && chosen(Y) && X.batch == Y.batch => value(X) == value(Y)",
            "chosen(X) && 1 <= X.batch <= committed(N) => log_value(N, X.batch) == value(X)",
            "1 <= B <= min(committed(N), committed(M)) => log_value(N, B) == log_value(M, B)",
        ],
    },
    Theorem {
        name: "proposals-have-new-ballots",
        before: Some("propose"),
        claims: &["!proposed(p.ballot)"],
    },
    Theorem {
        name: "recommits-have-new-ballots",
        before: Some("recommit"),
        claims: &["!proposed(p.ballot)"],
    },
    Theorem {
        name: "only-committed-batches-are-visible",
        before: None,
        claims: &[
            "applied(N) <= min(committed(N), visible)",
            "1 <= X.batch <= visible && X.term == decided_term(X.batch) => chosen(X)",
        ],
    },
    // A read's node has applied every batch that had been applied anywhere at its invocation, except
    // those that cannot change its answer.
    Theorem {
        name: "no-stale-read",
        before: Some("finish_read"),
        claims: &["applied(n) < B <= floor(n) => !conflicts(query(n), decided_value(B))"],
    },
    // The actions ask `read_must_wait` about one batch at a time. The code hands it a list.
    Theorem {
        name: "reads-wait-for-each-batch",
        before: None,
        claims: &[
            "read_must_wait(I, I1, conflicts(C, V1), true) || read_must_wait(I, I2, conflicts(C, V2), true)
                || read_must_wait(I, I3, conflicts(C, V3), false)
                => read_must_wait_among(I, I1, conflicts(C, V1), I2, conflicts(C, V2), I3, conflicts(C, V3))",
        ],
    },
    Theorem {
        name: "request-ids-are-new",
        before: Some("submit"),
        claims: &["!submitted(r) && place(r) == 0"],
    },
    // A batch is a list of distinct requests, so each must enter the queue only once.
    Theorem {
        name: "requests-are-queued-once",
        before: Some("admit"),
        claims: &["is_current(n) => !is_ordered(n, r)"],
    },
    Theorem {
        name: "at-most-once",
        before: None,
        claims: &[
            "is_decided(B1) && is_decided(B2) && holds(decided_value(B1), R)
                && holds(decided_value(B2), R) => B1 == B2",
        ],
    },
    // Its batch was not even decided when the request was submitted.
    Theorem {
        name: "effect-follows-invocation",
        before: None,
        claims: &[
            "is_decided(B) && holds(decided_value(B), R) => submitted(R) && submitted_after(R) < B",
        ],
    },
    // This also makes a read after a barrier fresh: the barrier's batch is later than all that was
    // visible when it was submitted.
    Theorem {
        name: "effect-precedes-reply",
        before: Some("reply"),
        claims: &[
            "1 <= place(r1) <= applied(n) <= visible && submitted_after(r1) < place(r1)",
            "B == place(r1) => holds(decided_value(B), r1)",
        ],
    },
    Theorem {
        name: "resolutions-are-for-their-ballot",
        before: Some("propose"),
        claims: &["v.is_resolved => y == p.ballot && basis(y) >= p.ballot.batch - 1"],
    },
    // So, by agreement, they were made on the very state that their batch meets.
    Theorem {
        name: "resolutions-follow-every-earlier-batch",
        before: None,
        claims: &["decides(X) => met(X) == X.batch - 1"],
    },
    // A deadline I after one stamp has passed by another only I after its request was submitted.
    Theorem {
        name: "no-deadline-passes-early",
        before: None,
        claims: &[
            "!rebased && chosen(X) && value(X).is_stamped && holds(value(X), R)
                && proposed(Y) && value(Y).is_stamped && value(X).stamp + I <= value(Y).passed
                => submitted_at(R) + I <= slowest",
        ],
    },
    // `AmLeader` says yes only for instants that are this node's, and no instant changes hands.
    Theorem {
        name: "leaders-lead-their-instants",
        before: None,
        claims: &["am_leader(N, T) && T <= I <= clock(N) => leader_at(I) == N"],
    },
    Theorem {
        name: "an-instant-has-one-leader",
        before: Some("win"),
        claims: &["from <= I < until => leader_at(I) == 0 || leader_at(I) == n"],
    },
];
