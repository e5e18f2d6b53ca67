//! The leader's own request at the head of a batch. Here it is no request, but part of the value.
//!
//! A leader *opens* a ballot when it reads the clock for its stamp and copies the object for its
//! draft. It may propose at once, or when the draft comes back resolved.

use crate::proof::logic::text::{Chapter, action};

pub(super) const RESOLUTIONS: Chapter = Chapter {
    name: "resolutions",
    rests_on: &["terms", "gathering", "votes", "tenure", "ballots", "log"],
    witnesses: &[],
    state: &[
        "opened(Ballot): Bool = false",
        // The requests and the stamp, and how many batches the copy of the object has had.
        "drafted(Ballot): Value",
        "basis(Ballot): Int",
        // A ghost: the same for the resolutions that a proposal holds, whoever made them.
        "met(Ballot): Int",
    ],
    definitions: &[],
    procedures: &[],
    actions: &[action("open_batch(n, x, v, last, offset)")
        .assumes(&["trusts(n) => is_read_after_admission(n)"])
        .guards(&[
            "is_idle(n) && !opened(x)",
            "x.term == term(n) && x.batch == issued(n).ballot.batch + 1",
            "holds(v, R) => queued(n, R)",
            "last == if resolves_after_unapplied(n) { committed(n) } else { applied(n) }",
            "v.is_stamped => may_stamp(trusts(n))
                && v.stamp == stamp_at(max(clock(n) - offset, 0), tuning(n))
                && v.passed == passed_everywhere(max(clock(n) - offset, 0), tuning(n))",
        ])
        .updates(&[
            "opened(x) := true",
            "drafted(x) := v",
            "basis(x) := last",
            "rebased := rebased || offset != 0",
        ])],
    invariant: &[
        (
            "drafts-follow-the-log",
            "opened(X) => X.batch - 1 <= basis(X) <= top",
        ),
        // A leader that has been passed may draft on a longer log, but that batch is decided.
        (
            "resolutions-meet-their-state",
            "proposed(X) && (X.batch > top || decides(X)) => met(X) == X.batch - 1",
        ),
    ],
};

pub(super) const STAMPS: Chapter = Chapter {
    name: "stamps",
    rests_on: &["clocks", "gathering", "votes", "requests", "storage"],
    witnesses: &[],
    // All ghosts. The times are those of the slowest clock.
    state: &[
        "submitted_at(Request): Int",
        "admitted_at(Node): Int = 0",
        // A rebase sets stamps back on purpose.
        "rebased: Bool = false",
    ],
    definitions: &[
        "is_read_after_admission(n) = clock(n) >= admitted_at(n)",
        "has_same_stamp(v1, v2) = v2.is_stamped && v1.stamp == v2.stamp && v1.passed == v2.passed",
        "is_dated(v, r) = v.passed <= slowest
            && (holds(v, r) => submitted(r) && submitted_at(r) <= v.stamp)",
    ],
    procedures: &[],
    actions: &[],
    invariant: &[
        (
            "submissions-are-past",
            "submitted(R) => submitted_at(R) <= slowest",
        ),
        (
            "admission-follows-submission",
            "queued(N, R) => submitted(R) && submitted_at(R) <= admitted_at(N)",
        ),
        (
            "drafts-are-dated",
            "!rebased && opened(X) && drafted(X).is_stamped => is_dated(drafted(X), R)",
        ),
        (
            "proposals-are-dated",
            "!rebased && proposed(X) && value(X).is_stamped => is_dated(value(X), R)",
        ),
    ],
};
