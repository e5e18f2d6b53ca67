//! Why two terms never commit different batches. Everything here is a ghost.
//!
//! The quorum behind a recommit will never vote for an earlier term's ballot above the estimate that
//! it showed. So each earlier term gets a *cap*, the last batch that it can still commit, and its
//! ballots beyond that are *dead*.

use crate::proof::logic::text::Chapter;

pub(super) const CHAPTER: Chapter = Chapter {
    name: "ballots",
    rests_on: &[
        "terms",
        "gathering",
        "votes",
        "tenure",
        "storage",
        "rejoin",
        "leases",
        "reigns",
    ],
    witnesses: &[],
    state: &[
        "capped(Term): Bool = false",
        "cap(Term): Int",
        "capped_by(Term): Set",
        "chosen_by(Ballot): Set",
        "highest_chosen: Ballot = NO_BALLOT",
        // The highest term that has recommitted, and the highest that has relied on each node.
        "latest_term: Int = -1",
        "latest_quorum: Set",
        "pledged(Node): Int = -1",
    ],
    definitions: &[
        "is_dead(x) = capped(x.term) && x.batch > cap(x.term)",
        "new_cap(n, t) = if t == best(n).term { best(n).batch } else { 0 }",
        "lowers_cap(n, t) = begun(t) && best(n).term <= t < term(n)
            && (!capped(t) || new_cap(n, t) < cap(t))",
    ],
    procedures: &[
        (
            "leave_behind(n, q)",
            &[
                "capped(T) := capped(T) || lowers_cap(n, T)",
                "cap(T) := if lowers_cap(n, T) { new_cap(n, T) } else { cap(T) }",
                "capped_by(T) := if lowers_cap(n, T) { q } else { capped_by(T) }",
                "latest_term := max(latest_term, term(n))",
                "latest_quorum := if term(n) > latest_term { q } else { latest_quorum }",
                "pledged(M) := if M == n || member(M, q) { max(pledged(M), term(n)) } else { pledged(M) }",
            ],
        ),
        (
            "choose(x, q)",
            &[
                "chosen_by(x) := q",
                "highest_chosen := if below(highest_chosen, x) { x } else { highest_chosen }",
            ],
        ),
    ],
    actions: &[],
    invariant: &[
        (
            "caps-have-a-majority",
            "capped(T) => begun(T) && is_majority(capped_by(T)) && cap(T) >= 0",
        ),
        (
            "cappers-have-moved-on",
            "capped(T) && member(N, capped_by(T)) => pledged(N) > T",
        ),
        (
            "cappers-shun-dead-ballots",
            "is_open(M) && is_dead(ballot(M)) && member(N, capped_by(term(M)))
                => !votes_for(N, ballot(M))",
        ),
        (
            "chosen-ballots-live",
            "chosen(X) => proposed(X) && !is_dead(X) && is_majority(chosen_by(X))
                && !below(highest_chosen, X)",
        ),
        (
            "choosers-have-voted",
            "chosen(X) && member(N, chosen_by(X)) => ack(N, X)",
        ),
        (
            "highest-chosen-is-chosen",
            "highest_chosen == NO_BALLOT || chosen(highest_chosen)",
        ),
        (
            "proposals-cap-earlier-terms",
            "proposed(Y) && begun(T) && T < Y.term => capped(T) && cap(T) <= Y.batch",
        ),
        (
            "live-ballots-are-recommitted",
            "proposed(Y) && X.batch == Y.batch && X.term < Y.term && begun(X.term) && !is_dead(X)
                => proposed(X) && value(X) == value(Y) && last_promise(Y) == 0",
        ),
        (
            "pledges-are-durable",
            "-1 <= pledged(N) <= latest_term && (lost == N || pledged(N) <= disk_seen(N))",
        ),
        (
            "latest-term-has-a-majority",
            "latest_term >= 0 => is_majority(latest_quorum)
                && (member(N, latest_quorum) => pledged(N) >= latest_term)",
        ),
    ],
};
