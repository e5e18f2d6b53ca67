//! Disks and restarts. A node that is down simply takes no steps until it restarts.
//!
//! A node that is halted in place syncs all that it holds, and then restarts. A disk counts as a voter's
//! only while no doubt stands against it.

use crate::proof::logic::text::{Chapter, action};

pub(super) const CHAPTER: Chapter = Chapter {
    name: "storage",
    rests_on: &["clocks", "terms", "gathering", "votes", "tenure", "log", "promises", "rejoin"],
    witnesses: &[],
    state: &[
        // The incarnation, which joining may raise above the one that the node started with.
        "run(Node): Int = 0",
        "first_run(Node): Int = 0",
        "grants_from(Node): Int = 0",
        "disk_started(Node): Bool = false",
        "disk_run(Node): Int",
        "disk_tuning(Node): Tuning",
        "disk_grants_from(Node): Int",
        "disk_voter(Node): Bool = false",
        "disk_seen(Node): Int = -1",
        "disk_est(Node): Ballot = NO_BALLOT",
        "disk_committed(Node): Int = 0",
        // A ghost: the last incarnation that the node has named in an inquiry or a request.
        "used_run(Node): Int = -1",
    ],
    definitions: &[
        "has_started(n) = disk_started(n) && disk_run(n) == run(n)",
        "is_voter(n) = disk_voter(n) && has_started(n)",
        "earlier_tuning(n, k, has_boot) = if has_boot { disk_tuning(n) } else { k }",
        "new_grants_from(n, k, has_boot, least_wait) = max(least_wait, grants_resume_at(
            retuning_ends(
                forgotten_grants_end(clock(n), earlier_tuning(n, k, has_boot)),
                earlier_tuning(n, k, has_boot),
                k),
            has_boot,
            disk_grants_from(n)))",
        "new_run(n, has_boot, has_votes, least_run) = max(least_run,
            if has_votes { next_incarnation(has_boot, disk_run(n)) }
            else { blank_incarnation(next_incarnation(has_boot, disk_run(n)), clock(n)) })",
    ],
    procedures: &[(
        "boot(n, k, has_boot, has_votes, term_seen, x, last_committed, last_applied, least_run, least_wait)",
        &[
            "tuning(n) := k",
            "run(n) := new_run(n, has_boot, has_votes, least_run)",
            "first_run(n) := new_run(n, has_boot, has_votes, least_run)",
            "grants_from(n) := new_grants_from(n, k, has_boot, least_wait)",
            "granted_from(n) := new_grants_from(n, k, has_boot, least_wait)",
            "granted_until(n) := new_grants_from(n, k, has_boot, least_wait)",
            "joined(n) := has_votes",
            "seen(n) := term_seen",
            "est(n) := x",
            "fence(n) := x.batch",
            "committed(n) := last_committed",
            "applied(n) := last_applied",
            // The rest is forgotten.
            "trusts(n) := true",
            "leader_clock(n) := 0",
            "grantee(n) := 0",
            "received_from(n, M) := 0",
            "received_until(n, M) := 0",
            "reign_from(n) := 0",
            "reign_until(n) := 0",
            "office(n) := FOLLOWING",
            "owes_ack(n) := false",
            "pending(n) := false",
            "has_lease(n) := false",
            "read(n) := IDLE",
            "next_sequence(n) := 0",
        ],
    )],
    actions: &[
        // The disk catches up part of the way. This covers every prefix of the writes.
        action("sync(n, is_joined, term_seen, x, last_committed)")
            .guards(&[
                "disk_seen(n) <= term_seen <= seen(n)",
                "is_estimate(x) && !below(x, disk_est(n)) && !below(est(n), x)",
                "disk_committed(n) <= last_committed <= committed(n)",
                "(disk_voter(n) => is_joined) && (is_joined => joined(n))",
                "!is_joined => term_seen == disk_seen(n) && x == disk_est(n)",
                "is_joined && !disk_voter(n) => term_seen == seen(n) && x == est(n)",
            ])
            .updates(&[
                "disk_started(n) := true",
                "disk_run(n) := if is_joined { run(n) } else { first_run(n) }",
                "disk_tuning(n) := tuning(n)",
                "disk_grants_from(n) := grants_from(n)",
                "disk_voter(n) := is_joined",
                "disk_seen(n) := term_seen",
                "disk_est(n) := x",
                "disk_committed(n) := last_committed",
                "lost := if lost == n && is_joined { 0 } else { lost }",
            ]),
        // The gate may raise the run and the wait as it likes, and doubt any disk.
        action("restart(n, k, last_applied, least_run, least_wait, is_doubted, is_torn)")
            .assumes(&[
                "within_skew(clock(n))",
                // A node that has lost its disk cannot know that its timing has changed.
                "lost == n && !disk_started(n) => k == disk_tuning(n)",
            ])
            .guards(&["0 <= last_applied <= min(disk_committed(n), visible)"])
            .updates(&[
                "boot(n, k, disk_started(n), disk_voter(n) && !is_doubted, disk_seen(n), disk_est(n),
                    disk_committed(n), last_applied, least_run, least_wait)",
                "begin_reports(n, disk_seen(n), disk_est(n), is_torn)",
                "disk_voter(n) := disk_voter(n) && !is_doubted",
                "kept_seen(n) := min(kept_seen(n), disk_seen(n))",
                "kept_est(n) := if below(disk_est(n), kept_est(n)) { disk_est(n) } else { kept_est(n) }",
            ]),
    ],
    invariant: &[
        (
            "disk-trails-memory",
            "-1 <= disk_seen(N) <= seen(N) && !below(est(N), disk_est(N))
                && 0 <= disk_committed(N) <= committed(N)",
        ),
        (
            "stored-start-is-this-one",
            "has_started(N) => disk_tuning(N) == tuning(N) && disk_grants_from(N) == grants_from(N)",
        ),
        (
            "stored-votes-mean-joined",
            "if disk_voter(N) { joined(N) && disk_started(N) && lost != N }
            else { used_run(N) <= first_run(N) }",
        ),
        (
            "runs-are-new",
            "used_run(N) <= run(N) && first_run(N) <= run(N) && next_sequence(N) >= 0
                && (joined(N) || first_run(N) == run(N))",
        ),
        (
            "used-runs-are-stored",
            "if disk_started(N) { used_run(N) <= disk_run(N) <= run(N) }
            else { used_run(N) < min(clock(N), first_run(N)) }",
        ),
        (
            "stored-runs-rise",
            "disk_started(N) && !disk_voter(N) => disk_run(N) <= first_run(N)",
        ),
    ],
};
