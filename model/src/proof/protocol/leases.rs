//! Leases: each ends before a later batch is due, unless its holder has acknowledged that batch.

use super::takeover::CLASHES;
use crate::proof::logic::text::{Chapter, action};

pub(super) const CHAPTER: Chapter = Chapter {
    name: "leases",
    rests_on: &[
        "clocks", "reigns", "terms", "votes", "tenure", "ballots", "log", "promises", "storage",
    ],
    witnesses: &[],
    state: &[
        "offered(Offer): Bool = false",
        "has_issued(Node): Bool",
        "issued(Node): Offer",
        "has_lease(Node): Bool = false",
        "lease(Node): Offer",
        "fence(Node): Int = 0",
    ],
    definitions: &[
        "names(o, n) = o.issuer == n || member(n, o.holders)",
        "expiry(o) = o.start + term_tuning(o.ballot.term).lease",
        "is_later(o1, o2) = o1.ballot.batch > o2.ballot.batch
            || o1.ballot.batch == o2.ballot.batch && o1.start > o2.start",
    ],
    procedures: &[(
        "issue(n, o)",
        &[
            "offered(o) := true",
            "has_issued(n) := true",
            "issued(n) := o",
            "has_lease(n) := true",
            "lease(n) := if !has_lease(n) || is_later(o, lease(n)) { o } else { lease(n) }",
        ],
    )],
    actions: &[
        // Any node may have applied to be a holder, here and at a commit.
        action("renew(n, o)")
            .guards(&[
                "is_idle(n) && o.issuer == n && o.start == clock(n)",
                "o.ballot == issued(n).ballot && o.promise == issued(n).promise",
                "may_renew(am_leader(n, term(n)))",
                "clock(n) >= renewal_is_due_at(issued(n), tuning(n))",
                "member(M, issued(n).holders) => member(M, o.holders)",
            ])
            .updates(&["issue(n, o)", "led(term(n)) := clock(n)"])
            .witnesses(CLASHES),
        action("take_lease(n, o)")
            .guards(&[
                "offered(o)",
                "shares_tuning(n, term_tuning(o.ballot.term))",
                "may_vote(is_voter(n))",
                "is_holder(n, member(each, o.holders))",
                "has_batches_for(o, committed(n))",
                "clears_restart_fence(o, fence(n))",
                "is_newer_lease(o, has_lease(n), lease(n))",
            ])
            .updates(&["has_lease(n) := true", "lease(n) := o"]),
    ],
    invariant: &[
        (
            "offers-are-made-in-office",
            "offered(O) => chosen(O.ballot) && O.issuer == owner(O.ballot.term)
                && O.start <= led(O.ballot.term) + term_tuning(O.ballot.term).alpha",
        ),
        (
            "promises-follow-leases",
            "is_open(N) && has_issued(N) => issued(N).start <= promise(N)",
        ),
        (
            "latest-lease-ends-last",
            "leads(N) && offered(O) && O.ballot.term == term(N)
                => has_issued(N) && O.start <= issued(N).start",
        ),
        (
            "dropped-holders-have-expired",
            "leads(N) && offered(O) && O.ballot.term == term(N) && member(M, O.holders)
                => names(issued(N), M) || expiry(O) <= max(issued(N).start, slowest)",
        ),
        (
            "holders-are-told-or-expire",
            "decides(X) && offered(O) && O.ballot.batch < X.batch && expiry(O) > due(X.batch)
                && names(O, N) => ack(N, X)",
        ),
        (
            "leases-were-offered",
            "has_lease(N) => offered(lease(N)) && names(lease(N), N) && is_voter(N)
                && lease(N).ballot.batch <= committed(N)
                && term_tuning(lease(N).ballot.term) == tuning(N)",
        ),
    ],
};
