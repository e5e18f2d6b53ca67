//! Joining: at the first start, after a lost or rolled-back disk, and with votes in doubt.
//!
//! A node's forgotten pledge or vote matters only if a leader has counted it or may yet. In the
//! first case another member of that quorum, the *keeper*, has it on disk. In the second the leader
//! has had it in memory ever since the loss. Either way, some fresh report shows as much.
//!
//! A doubted node that has lost nothing needs no report at all: it counts what it holds, so joining
//! only raises its pledge and its estimate. Any number may do that at once, and beside a loss.

use crate::proof::logic::text::{Chapter, action};

pub(super) const CHAPTER: Chapter = Chapter {
    name: "rejoin",
    rests_on: &["clocks", "terms", "gathering", "votes", "tenure", "ballots", "storage"],
    witnesses: &[],
    state: &[
        "joined(Node): Bool = false",
        "inquired(Inquiry): Bool = false",
        "reported(Report): Bool = false",
        "heard(Node, Node): Bool = false",
        "heard_voter(Node, Node): Bool = false",
        "heard_seen(Node): Int = -1",
        "heard_est(Node): Ballot = NO_BALLOT",
        "heard_committed(Node): Int = 0",
        // Ghosts: the node whose disk is lost or has gone back, or 0, until it has stored its right to vote again.
        "lost: Int = 0",
        "has_lost: Bool = false",
        "lost_run: Int",
        // The least that each node has held in memory since the loss.
        "kept_seen(Node): Int",
        "kept_est(Node): Ballot",
        "term_keeper: Node",
        "vote_keeper: Node",
    ],
    definitions: &[
        "keeps_term(m, t) = t <= min(kept_seen(m), disk_seen(m))",
        "keeps_vote(m, x) = !below(kept_est(m), x) && !below(disk_est(m), x)",
        "shows_kept(m, term_seen, x) = kept_seen(m) <= term_seen && !below(x, kept_est(m))",
        "counted_term(term_seen, x) = adopted_term(term_seen, x.term)",
        "counted_estimate(x) = x",
        "starts_in_doubt(is_noticed) = is_noticed",
        "is_only_loss(n) = lost == 0 || lost == n",
        "has_ticked_since_start(n) = clock(n) > used_run(n)",
        "has_waited_out_retuning(n) = disk_grants_from(n) <= clock(n) + disk_tuning(n).grant",
    ],
    procedures: &[
        (
            "begin_reports(n, term_seen, x, is_torn)",
            &[
                "heard(n, M) := false",
                "heard_voter(n, M) := M == n && vouches_for_votes(is_torn)",
                "heard_seen(n) := counted_term(term_seen, x)",
                "heard_est(n) := counted_estimate(x)",
                "heard_committed(n) := 0",
            ],
        ),
        (
            "keep_term(n)",
            &[
                "term_keeper := if keeps_term(n, term(n)) && !keeps_term(term_keeper, term(n))
                    { n } else { term_keeper }",
            ],
        ),
        (
            "keep_vote(n, x)",
            &[
                "vote_keeper := if keeps_vote(n, x) && !keeps_vote(vote_keeper, x)
                    { n } else { vote_keeper }",
            ],
        ),
    ],
    actions: &[
        // The disk is left with any votes and a part of its log, which may be none. What is left of its
        // last start counts for nothing, though it may raise the next run and wait.
        action("lose_disk(n, m1, m2, term_seen, x, last_committed, is_noticed)")
            .assumes(&[
                "starts_in_doubt(is_noticed)",
                "term_seen >= -1 && is_estimate(x) && 0 <= last_committed <= disk_committed(n)",
                "within_skew(clock(n))",
                "is_only_loss(n)",
                "has_ticked_since_start(n)",
                "disk_started(n) || lost == n",
                "has_waited_out_retuning(n)",
                "K.lease > 0",
                // Such keepers exist in any cluster of two or more, where every quorum has two.
                "m1 != n && (latest_term >= 0 => member(m1, latest_quorum))",
                "m2 != n && (highest_chosen != NO_BALLOT => member(m2, chosen_by(highest_chosen)))",
            ])
            .updates(&[
                "boot(n, disk_tuning(n), false, false, term_seen, x, last_committed, 0, 0, 0)",
                "begin_reports(n, term_seen, x, false)",
                "disk_started(n) := false",
                "disk_voter(n) := !is_noticed",
                "disk_seen(n) := term_seen",
                "disk_est(n) := x",
                "disk_committed(n) := last_committed",
                "lost := n",
                "has_lost := true",
                "lost_run := used_run(n)",
                "kept_seen(M) := seen(M)",
                "kept_est(M) := est(M)",
                "term_keeper := m1",
                "vote_keeper := m2",
            ]),
        action("inquire(n, u)")
            .guards(&[
                "!joined(n) && u.from == n && u.run == run(n)",
                "may_act(has_started(n))",
            ])
            .updates(&["inquired(u) := true", "used_run(n) := run(n)"]),
        action("report(n, u, w)")
            .guards(&[
                "inquired(u) && w.from == n && w.to == u.from && w.run == u.run",
                "w.seen == seen(n) && w.ballot == est(n) && w.committed == committed(n)",
                "w.is_voter => is_voter(n) || !joined(n) && heard_voter(n, n)",
            ])
            .updates(&["reported(w) := true"]),
        action("take_report(n, w)")
            .guards(&[
                "!joined(n) && reported(w) && w.to == n",
                "report_is_fresh(w.run, run(n))",
            ])
            .updates(&[
                "heard(n, w.from) := true",
                "heard_voter(n, w.from) := heard_voter(n, w.from) || w.is_voter",
                "heard_seen(n) := adopted_term(heard_seen(n), max(w.seen, w.ballot.term))",
                "heard_est(n) := if replaces_estimate(w.ballot, heard_est(n)) { w.ballot } else { heard_est(n) }",
                "heard_committed(n) := max(heard_committed(n), w.committed)",
            ]),
        action("join(n, later_run)")
            .guards(&[
                "!joined(n) && later_run >= run(n)",
                "may_act(has_started(n))",
                "may_join(each != n && !heard(n, each), heard_voter(n, each), heard_seen(n) != -1)",
                // No theorem needs this one. It keeps a majority's disks holding the log.
                "has_caught_up(committed(n), heard_committed(n))",
            ])
            .updates(&[
                "joined(n) := true",
                "run(n) := later_run",
                "seen(n) := heard_seen(n)",
                "est(n) := heard_est(n)",
                "fence(n) := if heard_est(n) == NO_BALLOT { committed(n) } else { heard_est(n).batch }",
            ]),
    ],
    invariant: &[
        (
            "joiners-count-what-they-hold",
            "!joined(N) => !pending(N) && is_estimate(heard_est(N))
                && heard_seen(N) >= seen(N) && !below(heard_est(N), est(N))",
        ),
        ("inquiries-are-past", "inquired(U) => U.run <= used_run(U.from)"),
        (
            "reports-are-real",
            "reported(W) => is_estimate(W.ballot) && W.run <= used_run(W.to)",
        ),
        (
            "losses-need-leases",
            "(lost != 0 => has_lost) && (has_lost => K.lease > 0)",
        ),
        (
            "lost-runs-are-over",
            "lost == N => lost_run < first_run(N) && lost_run <= used_run(N)
                && (disk_started(N) || has_waited_out_retuning(N))",
        ),
        (
            "peers-hold-what-they-kept",
            "lost == N && M != N => shows_kept(M, seen(M), est(M))",
        ),
        (
            "fresh-reports-show-it",
            "reported(W) && lost == W.to && W.from != W.to && W.run > lost_run
                => shows_kept(W.from, W.seen, W.ballot)",
        ),
        (
            "merged-reports-show-it",
            "lost == N && !joined(N) && M != N && heard(N, M)
                => shows_kept(M, heard_seen(N), heard_est(N))",
        ),
        (
            "joiners-adopt-it",
            "lost == N && joined(N) && M != N => shows_kept(M, seen(N), est(N))",
        ),
        (
            "leaders-keep-open-ballots",
            "lost == N && is_open(M) && ack(N, ballot(M)) => !below(kept_est(M), ballot(M))",
        ),
        (
            "leaders-keep-replied-terms",
            "lost == N && gathers(M) && replied(M, N) => term(M) <= kept_seen(M)",
        ),
        (
            "leaders-keep-answered-terms",
            "answered(A) && lost == A.from && gathers(M) && term(M) == A.term
                => term(M) <= kept_seen(M)",
        ),
        (
            "a-keeper-has-the-pledge",
            "lost == N => term_keeper != N && vote_keeper != N && keeps_term(term_keeper, pledged(N))",
        ),
        (
            "a-keeper-has-the-votes",
            "lost == N && chosen(X) && ack(N, X) => keeps_vote(vote_keeper, X)",
        ),
    ],
};
