//! Proposing a batch, voting for it and committing it.

use super::takeover::{CLASHES, RIVAL};
use crate::proof::logic::text::Witness::Meet;
use crate::proof::logic::text::{Chapter, action};

pub(super) const VOTES: Chapter = Chapter {
    name: "votes",
    rests_on: &[
        "terms",
        "gathering",
        "tenure",
        "ballots",
        "storage",
        "rejoin",
        "reigns",
        "promises",
    ],
    witnesses: &[],
    state: &[
        // The highest term seen, or -1.
        "seen(Node): Int = -1",
        "est(Node): Ballot = NO_BALLOT",
        "owes_ack(Node): Bool = false",
        "pending(Node): Bool = false",
        "pending_promise(Node): Int",
        // It includes a leader's own vote, from its commit on.
        "ack(Node, Ballot): Bool = false",
    ],
    definitions: &[
        "below(x, y) = x.term < y.term || x.term == y.term && x.batch < y.batch",
        "is_estimate(x) = proposed(x) || x == NO_BALLOT",
        "votes_for(n, x) = ack(n, x) || owes_ack(n) && est(n) == x",
        // Only for these do votes matter: a ballot that is chosen, or that its leader m has open.
        "is_viable(m, x) = chosen(x) || is_open(m) && ballot(m) == x",
        "pledge_counts(n) = may_give_estimate(pledge_is_durable(disk_seen(n), seen(n)))",
        "estimate_counts(n) = may_acknowledge(estimate_is_durable(disk_est(n), est(n)))",
    ],
    procedures: &[],
    actions: &[
        action("accept(n, p)")
            .guards(&[
                "promised(p) && !owns(n, p.ballot.term) && p.ballot != est(n)",
                "may_vote(is_voter(n))",
                "accepts_term(p.ballot.term, seen(n))",
                "accepts_ballot(p.ballot, est(n))",
                "holds_all_before(p.ballot.batch, committed(n))",
            ])
            .updates(&[
                "office(n) := office_after(n, p.ballot.term)",
                "est(n) := p.ballot",
                "owes_ack(n) := true",
                "pending(n) := is_pending(p.ballot.batch, committed(n))",
                "pending_promise(n) := p.time",
            ]),
        // The proposal that it holds arrives again.
        action("reaffirm(n)")
            .guards(&[
                "est(n) != NO_BALLOT && !owns(n, est(n).term)",
                "may_vote(is_voter(n))",
                "accepts_term(est(n).term, seen(n))",
            ])
            .updates(&["owes_ack(n) := true"]),
        action("take_status(n, p)")
            .guards(&[
                "promised(p) && pending(n)",
                "status_names_estimate(p.ballot, est(n))",
            ])
            .updates(&["pending_promise(n) := extended_promise(pending_promise(n), p.time)"]),
        action("acknowledge(n, x)")
            .guards(&["owes_ack(n) && x == est(n)", "estimate_counts(n)"])
            .updates(&["ack(n, x) := true", "owes_ack(n) := false"]),
    ],
    invariant: &[
        (
            "estimates-are-real",
            "is_estimate(est(N)) && is_estimate(disk_est(N))",
        ),
        ("acks-are-of-proposals", "ack(N, X) => proposed(X)"),
        (
            "acks-are-durable",
            "ack(N, X) && lost != N && below(disk_est(N), X) => !is_viable(M, X)",
        ),
        (
            "voters-owe-acks",
            "owes_ack(N) => is_voter(N) && proposed(est(N)) && !owns(N, est(N).term)",
        ),
    ],
};

pub(super) const TENURE: Chapter = Chapter {
    name: "tenure",
    rests_on: &["clocks", "terms", "gathering", "votes", "ballots", "log", "leases", "storage", "reigns"],
    witnesses: &[],
    state: &[
        "proposing(Node): Bool",
        // Of the open proposal, or else of the last one.
        "ballot(Node): Ballot",
        "first_promise(Node): Int",
        "acknowledged(Node, Node): Bool",
        // Estimates and commits name their contents by ballot.
        "proposed(Ballot): Bool = false",
        "value(Ballot): Value",
        "promised(Promise): Bool = false",
        "last_promise(Ballot): Int",
        // Its leader has committed it.
        "chosen(Ballot): Bool = false",
        "final_promise(Ballot): Int",
    ],
    definitions: &[
        "leads(n) = office(n) == LEADING",
        "is_open(n) = leads(n) && proposing(n)",
        "is_idle(n) = leads(n) && has_issued(n) && !proposing(n)",
        "promise(n) = last_promise(ballot(n))",
        "learns_own(n) = commit_names_estimate(ballot(n), est(n))
            && is_next_batch(ballot(n).batch, committed(n))",
    ],
    procedures: &[(
        "open_proposal(n, p, v, is_recommit)",
        &[
            "proposed(p.ballot) := true",
            "value(p.ballot) := v",
            "promised(p) := true",
            "last_promise(p.ballot) := p.time",
            "proposing(n) := true",
            "ballot(n) := p.ballot",
            "first_promise(n) := p.time",
            "acknowledged(n, M) := false",
            "est(n) := p.ballot",
            "owes_ack(n) := false",
            "pending(n) := own_proposal_is_pending(is_recommit)",
            "pending_promise(n) := p.time",
        ],
    )],
    actions: &[
        // If v holds resolutions, they came back from the draft for y.
        action("propose(n, p, v, y)")
            .guards(&[
                "is_idle(n)",
                "may_promise(am_leader(n, term(n)))",
                "p.ballot.term == term(n) && p.ballot.batch == issued(n).ballot.batch + 1",
                "p.time == promise_at(clock(n), tuning(n))",
                "holds(v, R) => queued(n, R)",
                "holds(v, R2) && queued(n, R1) && precedes(R1, R2) => holds(v, R1)",
                "v.is_resolved => opened(y) && resolution_counts(y, p.ballot)",
                "v.is_stamped => opened(p.ballot) && has_same_stamp(v, drafted(p.ballot))",
                "v.is_stamped && holds(v, R) => holds(drafted(p.ballot), R)",
            ])
            .updates(&[
                "open_proposal(n, p, v, false)",
                "queued(n, R) := queued(n, R) && !holds(v, R)",
                "met(p.ballot) := if v.is_resolved { basis(y) } else { p.ballot.batch - 1 }",
                "led(term(n)) := clock(n)",
            ])
            .witnesses(&[RIVAL])
            .witnesses(CLASHES),
        action("status_round(n, p)")
            .guards(&[
                "is_open(n) && has_issued(n) && p.ballot == ballot(n)",
                "may_extend_promise(am_leader(n, term(n)))",
                "p.time == promise_at(clock(n), tuning(n))",
            ])
            .updates(&[
                "promised(p) := true",
                "last_promise(p.ballot) := p.time",
                "led(term(n)) := clock(n)",
            ])
            .witnesses(CLASHES),
        action("take_ack(n, m, x)")
            .guards(&[
                "is_open(n) && ack(m, x)",
                "acknowledgement_counts(x, ballot(n))",
            ])
            .updates(&["acknowledged(n, m) := true"]),
        action("commit(n, q, o)")
            .guards(&[
                "is_open(n) && o.ballot == ballot(n) && o.issuer == n",
                "estimate_counts(n)",
                "is_quorum(q)",
                "member(M, q) => M == n || acknowledged(n, M)",
                "!has_issued(n)
                    || holders_are_aware(member(each, issued(n).holders), each == n || acknowledged(n, each))
                    || clock(n) >= silent_holders_wait_ends(issued(n), promise(n), tuning(n))",
                "o.promise == committed_promise(first_promise(n), promise(n)) && o.start == o.promise",
                "acknowledged(n, M) => member(M, o.holders)",
            ])
            .updates(&[
                "proposing(n) := false",
                "ack(n, o.ballot) := true",
                "chosen(o.ballot) := true",
                "final_promise(o.ballot) := o.promise",
                "append(n, o.ballot.batch, value(o.ballot), o.promise, learns_own(n))",
                "issue(n, o)",
                "choose(o.ballot, q)",
                "decide(o.ballot, o.ballot.batch, o.promise)",
                "keep_vote(n, o.ballot)",
            ])
            .witnesses(&[Meet("q", "capped_by(term(n))")]),
    ],
    invariant: &[
        (
            "proposals-follow-the-wait",
            "proposed(X) => begun(X.term) && waited(X.term) <= slowest
                && X.term <= latest_term && 1 <= X.batch <= top + 1",
        ),
        (
            "proposers-are-pledged",
            "proposed(X) && owns(N, X.term) => pledged(N) >= X.term",
        ),
        (
            "ballots-are-used-once",
            "office(N) != FOLLOWING && proposed(X) && X.term == term(N)
                => leads(N) && X.batch <= ballot(N).batch",
        ),
        (
            "leader-holds-its-proposal",
            "leads(N) => est(N) == ballot(N) && ballot(N).term == term(N) && proposed(ballot(N))
                && proposing(N) != chosen(ballot(N)) && (proposing(N) || has_issued(N))
                && committed(N) >= ballot(N).batch - if proposing(N) { 1 } else { 0 }",
        ),
        (
            "one-batch-at-a-time",
            "leads(N) && has_issued(N) => offered(issued(N)) && issued(N).ballot.term == term(N)
                && ballot(N).batch == issued(N).ballot.batch + if proposing(N) { 1 } else { 0 }",
        ),
        (
            "counted-acks-are-real",
            "is_open(N) && acknowledged(N, M) => ack(M, ballot(N))",
        ),
    ],
};
