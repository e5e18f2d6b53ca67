//! Requests: each takes effect at most once, in its run's order, and between its call and its reply.

use crate::proof::logic::text::Witness::Ballot;
use crate::proof::logic::text::{Chapter, action};

pub(super) const CHAPTER: Chapter = Chapter {
    name: "requests",
    rests_on: &[
        "terms",
        "gathering",
        "votes",
        "tenure",
        "ballots",
        "log",
        "leases",
        "storage",
    ],
    witnesses: &[Ballot(
        "Y1",
        "decided_term(ballot(N).batch)",
        "ballot(N).batch",
    )],
    state: &[
        "next_sequence(Node): Int = 0",
        // A `Forward` may be on its way.
        "submitted(Request): Bool = false",
        "queued(Node, Request): Bool = false",
        "admitted(Node, Node): Request",
        // Ghosts: the batch that holds a request, or 0, and the last one decided at its submission.
        "place(Request): Int = 0",
        "submitted_after(Request): Int",
    ],
    definitions: &[
        "precedes(r1, r2) = r1.origin == r2.origin && r1.run == r2.run && r1.sequence < r2.sequence",
        "is_at_most(r1, r2) = r1.origin == r2.origin
            && (r1.run < r2.run || r1.run == r2.run && r1.sequence <= r2.sequence)",
        "precedes_tenure(n, r) = 1 <= place(r) <= committed(n) || holds(recommitted(n), r)",
        // Any other leader has been passed by a later term, and will commit nothing new.
        "is_current(n) = leads(n) && top <= ballot(n).batch && !is_dead(ballot(n))",
        "is_ordered(n, r) = place(r) != 0 || holds(value(ballot(n)), r) || queued(n, r)",
    ],
    procedures: &[],
    actions: &[
        action("submit(n, r)")
            .guards(&[
                "may_vote(is_voter(n))",
                "r.origin == n && r.run == run(n) && r.sequence == next_sequence(n)",
            ])
            .updates(&[
                "submitted(r) := true",
                "next_sequence(n) := next_sequence(n) + 1",
                "submitted_after(r) := top",
                "submitted_at(r) := slowest",
                "used_run(n) := run(n)",
            ]),
        action("admit(n, m, r)")
            .guards(&[
                "leads(n) && submitted(r) && r.origin == m",
                "is_next_request(r, admitted(n, m))",
            ])
            .updates(&[
                "queued(n, r) := true",
                "admitted(n, m) := r",
                "admitted_at(n) := slowest",
            ]),
        // The node tells the caller of r1 that it has taken effect, having found r2 in batch b.
        action("reply(n, r1, r2, b)").guards(&[
            "r1.origin == n && r1.run == run(n)",
            "1 <= b <= applied(n) && holds(log_value(n, b), r2)",
            "is_own_request(r2, n, run(n))",
            "settles(r2.sequence, r1.sequence)",
        ]),
    ],
    invariant: &[
        (
            "ids-are-in-use",
            "submitted(R) && R.origin == N
                => R.run <= used_run(N) && (R.run == run(N) => R.sequence < next_sequence(N))",
        ),
        (
            "requests-have-origins",
            "submitted(R) => R.origin >= 1 && submitted_after(R) <= top",
        ),
        (
            "requests-have-one-place",
            "is_decided(B) => holds(decided_value(B), R) == (place(R) == B)",
        ),
        (
            "places-follow-submission",
            "place(R) != 0 => submitted(R) && 1 <= place(R) <= top && submitted_after(R) < place(R)",
        ),
        (
            "places-keep-order",
            "place(R2) != 0 && precedes(R1, R2) => 1 <= place(R1) <= place(R2)",
        ),
        (
            "proposals-hold-new-requests",
            "proposed(X) && X.batch > top && holds(value(X), R) => submitted(R) && place(R) == 0",
        ),
        (
            "proposals-skip-nothing",
            "proposed(X) && X.batch > top && holds(value(X), R2) && precedes(R1, R2)
                => holds(value(X), R1) || place(R1) != 0",
        ),
        (
            "queues-hold-new-requests",
            "is_current(N) && queued(N, R)
                => submitted(R) && place(R) == 0 && !holds(value(ballot(N)), R)",
        ),
        (
            "queues-skip-nothing",
            "is_current(N) && queued(N, R2) && precedes(R1, R2) => is_ordered(N, R1)",
        ),
        (
            "sessions-cover-all-ordered",
            "is_current(N) && is_ordered(N, R) && R.origin == M => is_at_most(R, admitted(N, M))",
        ),
        (
            "sessions-are-ordered",
            "is_current(N) && admitted(N, M) != NO_REQUEST
                => admitted(N, M).origin == M && is_ordered(N, admitted(N, M))",
        ),
    ],
};
