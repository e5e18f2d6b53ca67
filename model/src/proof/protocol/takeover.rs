//! Terms, and the gathering of estimates that opens each.

use crate::proof::logic::text::Witness::{Ballot, Instant, Meet};
use crate::proof::logic::text::{Chapter, Witness, action};

/// The instants at which a leader that acts now could clash with another term.
pub(super) const CLASHES: &[Witness] = &[
    Instant("clock(n)"),
    Instant("T2"),
    Instant("led(T1)"),
    Instant("decided_term(B)"),
    Instant("decided_term(X.batch)"),
];

/// The ballot, if any, that has already decided the batch that a leader proposes.
pub(super) const RIVAL: Witness = Ballot("Y3", "decided_term(p.ballot.batch)", "p.ballot.batch");

pub(super) const TERMS: Chapter = Chapter {
    name: "terms",
    rests_on: &["clocks", "reigns", "storage", "grants"],
    witnesses: &[],
    state: &[
        "office(Node): Int = FOLLOWING",
        "term(Node): Term",
        // Ghosts: who began a term, and the last time at which `AmLeader` let it act in it.
        "owner(Term): Int = 0",
        "term_tuning(Term): Tuning",
        "led(Term): Int",
    ],
    definitions: &[
        "FOLLOWING = 0",
        "WAITING = 1",
        "GATHERING = 2",
        "LEADING = 3",
        "begun(t) = owner(t) != 0",
        "owns(n, t) = owner(t) == n",
        // When the takeover's wait is over on every clock.
        "waited(t) = t + aftermath(term_tuning(t))",
        "office_after(n, t) = if yields_to(t, term(n)) { FOLLOWING } else { office(n) }",
    ],
    procedures: &[],
    actions: &[
        action("step_down(n)").updates(&["office(n) := FOLLOWING"]),
        action("begin_term(n, t)")
            .assumes(&["within_skew(clock(n))"])
            .guards(&[
                "office(n) == FOLLOWING && t == clock(n)",
                "may_vote(is_voter(n))",
                "is_new_term(t, seen(n))",
                "am_leader(n, t)",
            ])
            .updates(&[
                "office(n) := WAITING",
                "term(n) := t",
                "owner(t) := n",
                "term_tuning(t) := tuning(n)",
                "led(t) := clock(n)",
                // A node that has stalled may begin a term that a quorum has already left behind.
                "capped(t) := capped(t) || t < latest_term",
                "cap(t) := if capped(t) { cap(t) } else { 0 }",
                "capped_by(t) := if capped(t) { capped_by(t) } else { latest_quorum }",
            ])
            .witnesses(CLASHES),
    ],
    invariant: &[
        (
            "terms-are-past",
            "begun(T) => 0 <= T <= led(T) && within_skew(led(T))",
        ),
        ("own-terms-are-past", "owns(N, T) => led(T) <= clock(N)"),
        (
            "terms-are-led",
            "begun(T) && T <= I <= led(T)
                => leader_at(I) == owner(T) && tuning_at(I) == term_tuning(T)",
        ),
        (
            "leases-end-within-later-waits",
            "begun(T1) && begun(T2) && T1 < T2
                => led(T1) <= T2 && led(T1) + aftermath(term_tuning(T1)) <= waited(T2)",
        ),
        (
            "office-is-of-own-term",
            "office(N) != FOLLOWING => owns(N, term(N)) && term_tuning(term(N)) == tuning(N)
                && seen(N) <= term(N) && is_voter(N) && WAITING <= office(N) <= LEADING",
        ),
        (
            "office-is-of-latest-term",
            "office(N) != FOLLOWING && owns(N, T) => T <= term(N)",
        ),
        (
            "wait-is-over",
            "office(N) >= GATHERING
                => seen(N) == term(N) && waited(term(N)) <= slowest && requested(term(N))",
        ),
        ("requests-have-owners", "requested(T) => begun(T)"),
        (
            "requests-follow-the-wait",
            "requested(T) && owns(N, T) => T + term_tuning(T).lease <= clock(N)",
        ),
        (
            "terms-gather-once",
            "office(N) == WAITING && requested(term(N)) => tuning(N).lease == 0",
        ),
    ],
};

pub(super) const GATHERING: Chapter = Chapter {
    name: "gathering",
    rests_on: &["terms", "votes", "tenure", "ballots", "storage", "rejoin", "promises"],
    witnesses: &[],
    state: &[
        "requested(Term): Bool = false",
        "answered(Answer): Bool = false",
        "replied(Node, Node): Bool",
        "highest(Node): Ballot",
    ],
    definitions: &[
        "gathers(n) = office(n) == GATHERING",
        "best(n) = if prefers_own_estimate(est(n), highest(n)) { est(n) } else { highest(n) }",
        "recommitted(n) = if best(n) == NO_BALLOT { EMPTY } else { value(best(n)) }",
        // A wiped node forgets its answers, and keeps faith only with those that are still awaited.
        "binds(m, t) = !has_lost || gathers(m) && term(m) == t",
    ],
    procedures: &[],
    actions: &[
        action("gather(n)")
            .guards(&[
                "gathers(n)
                    || office(n) == WAITING && clock(n) >= takeover_wait_ends(term(n), tuning(n))",
            ])
            .updates(&[
                "office(n) := GATHERING",
                "seen(n) := max(seen(n), term(n))",
                "requested(term(n)) := true",
                "replied(n, M) := false",
                "highest(n) := NO_BALLOT",
            ]),
        action("pledge(n, t)")
            .guards(&[
                "requested(t)",
                "may_vote(is_voter(n))",
                "accepts_term(t, seen(n))",
            ])
            .updates(&["seen(n) := t", "office(n) := office_after(n, t)"]),
        action("give_estimate(n, a)")
            .guards(&[
                "a.from == n && a.term == seen(n) && a.ballot == est(n) && requested(a.term)",
                "may_vote(is_voter(n))",
                "pledge_counts(n)",
            ])
            .updates(&["answered(a) := true"]),
        action("take_estimate(n, a)")
            .guards(&[
                "gathers(n) && answered(a)",
                "estimate_reply_counts(a.term, term(n))",
            ])
            .updates(&[
                "replied(n, a.from) := true",
                "highest(n) := if replaces_estimate(a.ballot, highest(n)) { a.ballot } else { highest(n) }",
            ]),
        action("recommit(n, q, p, s)")
            .guards(&[
                "gathers(n)",
                "pledge_counts(n)",
                "is_quorum(q)",
                "member(M, q) => M == n || replied(n, M)",
                "may_recommit(best(n), term(n))",
                "p.ballot.term == term(n)
                    && p.ballot.batch == if best(n) == NO_BALLOT { committed(n) + 1 } else { best(n).batch }",
                "holds_all_before(p.ballot.batch, committed(n))",
                "p.time == recommit_promise(clock(n), tuning(n))",
                // The sessions are those of its log and this batch. If the log is longer, a later
                // term has passed this one, and what it admits no longer matters.
                "committed(n) <= p.ballot.batch && precedes_tenure(n, R) && R.origin == M
                    => is_at_most(R, latest(s, M))",
                "committed(n) <= p.ballot.batch && latest(s, M) != NO_REQUEST
                    => latest(s, M).origin == M && precedes_tenure(n, latest(s, M))",
            ])
            .updates(&[
                "office(n) := LEADING",
                "has_issued(n) := false",
                "open_proposal(n, p, recommitted(n), is_pending(p.ballot.batch, committed(n)))",
                "queued(n, R) := false",
                "met(p.ballot) := if best(n) == NO_BALLOT { committed(n) } else { met(best(n)) }",
                "admitted(n, M) := latest(s, M)",
                "leave_behind(n, q)",
                "keep_term(n)",
            ])
            .witnesses(&[Meet("q", "chosen_by(X)"), RIVAL, Meet("q", "chosen_by(Y3)")]),
    ],
    invariant: &[
        (
            "answers-are-real",
            "answered(A) => requested(A.term) && is_estimate(A.ballot)",
        ),
        (
            "answers-are-pledges",
            "answered(A) && lost != A.from && binds(M, A.term) => disk_seen(A.from) >= A.term",
        ),
        (
            "answers-bound-votes",
            "answered(A) && X.term < A.term && votes_for(A.from, X) && below(A.ballot, X)
                && binds(M1, A.term) => !is_viable(M2, X)",
        ),
        ("highest-is-real", "gathers(N) => is_estimate(highest(N))"),
        (
            "replies-are-pledges",
            "gathers(N) && replied(N, M) && lost != M => disk_seen(M) >= term(N)",
        ),
        (
            "highest-bounds-votes",
            "gathers(N) && replied(N, M) && X.term < term(N) && votes_for(M, X)
                && below(highest(N), X) => !is_viable(M2, X)",
        ),
    ],
};
