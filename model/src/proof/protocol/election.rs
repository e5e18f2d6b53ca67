//! The election: a node never grants one instant twice, so no instant has two leaders.
//!
//! A node that restarts with other timing also lets the old leases run out before it grants again.
//! So two instants that were led under different timings are a lease period apart.

use crate::proof::logic::text::Witness::Meet;
use crate::proof::logic::text::{Chapter, action};

pub(super) const GRANTS: Chapter = Chapter {
    name: "grants",
    rests_on: &["clocks", "storage", "rejoin"],
    witnesses: &[],
    state: &[
        // A node's id, or 0 for nobody.
        "grantee(Node): Int = 0",
        "granted_from(Node): Int = 0",
        "granted_until(Node): Int = 0",
        "given(Grant): Bool = false",
        "received_from(Node, Node): Int = 0",
        "received_until(Node, Node): Int = 0",
        // Ghosts: to whom a node has granted an instant, and under what timing.
        "backs(Node, Instant): Int = 0",
        "backs_with(Node, Instant): Tuning",
    ],
    definitions: &[
        // How long after a leader's last act its leases may last.
        "aftermath(k) = k.alpha + k.lease",
        // The transport brings a node only the messages of peers that pass this test.
        "shares_tuning(n, k) = shares_timing(k, tuning(n))",
    ],
    procedures: &[],
    actions: &[
        action("grant(n, g)")
            .guards(&[
                "may_act(has_started(n))",
                "g.from == n && g.tuning == tuning(n)",
                "g.to == grantee(n) && g.start == granted_from(n)
                    || g.start == clock(n) && may_start_grant(clock(n), granted_until(n))",
                "granted_until(n) <= g.end <= max(granted_until(n), grant_ends(clock(n), tuning(n)))",
            ])
            .updates(&[
                "grantee(n) := g.to",
                "granted_from(n) := g.start",
                "granted_until(n) := g.end",
                "given(g) := true",
                "backs(n, I) := if g.start <= I < g.end { g.to } else { backs(n, I) }",
                "backs_with(n, I) := if g.start <= I < g.end { g.tuning } else { backs_with(n, I) }",
            ]),
        action("take_grant(n, g)")
            .guards(&[
                "given(g) && g.to == n",
                "grant_is_plausible(g.start, g.end, clock(n), tuning(n))",
                "shares_tuning(n, g.tuning)",
            ])
            .updates(&[
                "received_from(n, g.from) := g.start",
                "received_until(n, g.from) := g.end",
            ]),
    ],
    invariant: &[
        (
            "grants-are-backed",
            "given(G) && G.start <= I < G.end
                => backs(G.from, I) == G.to && backs_with(G.from, I) == G.tuning",
        ),
        (
            "received-grants-are-backed",
            "received_from(N, M) <= I < received_until(N, M)
                => backs(M, I) == N && backs_with(M, I) == tuning(N)",
        ),
        // No theorem needs this one. It bounds how long a grant can shadow its node's later ones.
        (
            "received-grants-end-in-time",
            "received_until(N, M) <= clock(N) + tuning(N).grant + tuning(N).epsilon",
        ),
        (
            "latest-grant-is-backed",
            "grantee(N) != 0 && granted_from(N) <= I < granted_until(N)
                => backs(N, I) == grantee(N) && backs_with(N, I) == tuning(N)",
        ),
        (
            "grants-end-in-time",
            "backs(N, I) != 0 => I < granted_until(N) && I < clock(N) + backs_with(N, I).grant",
        ),
        (
            "grants-follow-the-wait",
            "grants_from(N) <= granted_until(N)
                && (grantee(N) == 0 || grants_from(N) <= granted_from(N))",
        ),
        (
            "wait-outlasts-old-timing",
            "backs(N, I) != 0 && backs_with(N, I) != tuning(N)
                => I + aftermath(backs_with(N, I)) < grants_from(N)",
        ),
        (
            "stored-wait-outlasts-old-timing",
            "backs(N, I) != 0 && backs_with(N, I) != disk_tuning(N)
                => I + aftermath(backs_with(N, I)) < disk_grants_from(N)",
        ),
        (
            "timings-are-granted-apart",
            "backs(N, I1) != 0 && backs(N, I2) != 0 && I1 < I2
                && backs_with(N, I1) != backs_with(N, I2) => I1 + aftermath(backs_with(N, I1)) < I2",
        ),
        (
            "new-nodes-have-granted-nothing",
            "!disk_started(N) && lost != N => backs(N, I) == 0",
        ),
    ],
};

pub(super) const REIGNS: Chapter = Chapter {
    name: "reigns",
    rests_on: &["grants"],
    witnesses: &[],
    state: &[
        "nodes: Int",
        // Whether some other election stands in for the real one, as in most of the model.
        "oracle: Bool",
        "reign_from(Node): Int = 0",
        "reign_until(Node): Int = 0",
        // Ghosts: who has been told that it leads at an instant, and on whose grants.
        "leader_at(Instant): Int = 0",
        "tuning_at(Instant): Tuning",
        "backers(Instant): Set",
    ],
    definitions: &[
        // What the invariant needs of a quorum, whatever `is_quorum` may say.
        "is_majority(q) = 2 * q.size > nodes",
        "am_leader(n, t) = reign_from(n) <= t < reign_until(n)
            && reign_from(n) <= clock(n) < reign_until(n)",
    ],
    procedures: &[(
        "reign(n, first, from, until)",
        &[
            "reign_from(n) := first",
            "reign_until(n) := until",
            "leader_at(I) := if from <= I < until { n } else { leader_at(I) }",
            "tuning_at(I) := if from <= I < until { tuning(n) } else { tuning_at(I) }",
        ],
    )],
    actions: &[
        // A quorum's grants for the times from `from` begin a reign, or extend the one from `first`.
        action("win(n, q, first, from, until)")
            .guards(&[
                "!oracle && is_quorum(q)",
                "member(M, q) => grant_covers(received_from(n, M), received_until(n, M), from, until)",
                "first == from || first == reign_from(n) && from == reign_until(n)",
            ])
            .updates(&[
                "reign(n, first, from, until)",
                "backers(I) := if from <= I < until { q } else { backers(I) }",
            ])
            .witnesses(&[
                Meet("q", "backers(I)"),
                Meet("q", "backers(I1)"),
                Meet("q", "backers(I2)"),
            ]),
        action("appoint(n, from, until)")
            .assumes(&[
                "oracle",
                "from <= I < until => leader_at(I) == 0 || leader_at(I) == n",
                // Waiting out a change of timing is the real election's work.
                "leader_at(I) != 0 => tuning_at(I) == tuning(n)",
            ])
            .updates(&["reign(n, from, from, until)"]),
    ],
    invariant: &[
        (
            "leaders-have-a-majority",
            "!oracle && leader_at(I) != 0 => is_majority(backers(I))",
        ),
        (
            "backers-back-the-leader",
            "!oracle && leader_at(I) != 0 && member(N, backers(I))
                => backs(N, I) == leader_at(I) && backs_with(N, I) == tuning_at(I)",
        ),
        (
            "reigns-are-led",
            "reign_from(N) <= I < reign_until(N) => leader_at(I) == N && tuning_at(I) == tuning(N)",
        ),
        (
            "timings-are-led-apart",
            "leader_at(I1) != 0 && leader_at(I2) != 0 && I1 < I2 && tuning_at(I1) != tuning_at(I2)
                => I1 + aftermath(tuning_at(I1)) < I2",
        ),
    ],
};
