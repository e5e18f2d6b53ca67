//! Broken rules and assumptions, each of which the proof must refute. They show that it is not
//! vacuous, and that each of these conditions is one that it needs.

/// One definition, replaced.
pub(crate) struct Broken {
    /// If the model has a mutant of this name, it breaks the same rule.
    pub(crate) name: &'static str,
    /// An obligation that then has a counterexample.
    pub(crate) breaks: &'static str,
    pub(crate) definition: &'static str,
}

macro_rules! broken {
    ($($name:literal $breaks:literal $definition:literal)*) => {
        pub(crate) const ALL: &[Broken] = &[
            $(Broken { name: $name, breaks: $breaks, definition: $definition },)*
        ];
    };
}

broken! {
    // Assumptions.
    "skew-above-epsilon" "apply/promises" "within_skew(time) = time <= slowest + skew + 1"
    "reads-by-stale-clock" "start_read/reads" "is_fresh_reading(n, now) = true"
    "wipes-two-disks" "lose_disk/ballots" "is_only_loss(n) = true"
    "wipes-within-a-tick" "lose_disk/storage" "has_ticked_since_start(n) = true"
    "wipes-amid-retuning" "lose_disk/grants" "has_waited_out_retuning(n) = true"
    "rollback-goes-unnoticed" "lose_disk/storage" "starts_in_doubt(is_noticed) = true"
    "stamps-by-stale-clock" "open_batch/stamps" "is_read_after_admission(n) = true"

    // Votes.
    "disjoint-quorums" "commit/ballots" "is_quorum(q) = true"
    "quorum-one-short" "commit/ballots" "is_quorum(q) = q.size >= nodes / 2"
    "accepts-stale-term" "accept/gathering" "accepts_term(t, seen) = true"
    "accepts-lower-ballot" "accept/storage" "accepts_ballot(x, y) = true"
    "accepts-over-a-gap" "accept/reads" "holds_all_before(b, held) = true"
    "leads-past-a-later-term" "pledge/terms" "yields_to(t, own) = false"
    "any-pledge-is-durable" "give_estimate/gathering" "pledge_is_durable(stored, seen) = stored != -1"
    "batch-alone-is-durable" "acknowledge/votes" "estimate_is_durable(x, y) = x.batch == y.batch"
    "estimate-before-sync" "give_estimate/gathering" "may_give_estimate(durable) = true"
    "acknowledges-before-sync" "acknowledge/votes" "may_acknowledge(durable) = true"
    "counts-ack-of-any-term" "take_ack/tenure" "acknowledgement_counts(x, y) = x.batch == y.batch"
    "counts-ack-of-any-batch" "take_ack/tenure" "acknowledgement_counts(x, y) = x.term == y.term"

    // The log.
    "learns-from-any-term" "learn/log" "commit_names_estimate(x, y) = x.batch == y.batch"
    "skips-a-batch" "fetch/log" "is_next_batch(b, held) = b > held"
    "installs-old-snapshot" "install_snapshot/storage" "snapshot_is_ahead(last, held) = last >= 0"

    // Requests.
    "admits-duplicates" "admit/requests"
        "is_next_request(r, last) = r == last || r.run > last.run && r.sequence == 0
            || r.run == last.run && r.sequence == last.sequence + 1"
    "admits-over-a-gap" "admit/requests"
        "is_next_request(r, last) = last == NO_REQUEST || !is_at_most(r, last)"
    "admits-an-earlier-run" "admit/requests"
        "is_next_request(r, last) = if last != NO_REQUEST && r.run == last.run
            { r.sequence == last.sequence + 1 } else { r.sequence == 0 }"
    "answers-for-an-earlier-run" "theorem/effect-precedes-reply"
        "is_own_request(r, n, own) = r.origin == n"
    "answers-ahead" "theorem/effect-precedes-reply" "settles(logged, asked) = asked <= logged + 1"

    // Promises.
    "promises-too-far" "propose/promises" "promise_at(now, k) = now + k.alpha + 1"
    "proposes-unchecked" "propose/terms" "may_promise(leading) = true"
    "status-round-unchecked" "status_round/terms" "may_extend_promise(leading) = true"
    "takes-status-of-any-term" "take_status/reads" "status_names_estimate(x, y) = x.batch == y.batch"
    "overstates-a-promise" "take_status/reads" "extended_promise(held, later) = max(held, later) + 1"
    "commits-earlier-promise" "commit/promises" "committed_promise(first, last) = first"
    "promise-without-epsilon" "apply/promises" "takes_effect_at(time, k) = time"
    "uses-doubted-clock" "apply/promises" "clock_for_promises(trusted, own, leaders) = own"
    "leader-clock-without-alpha" "note_leader_clock/clocks" "leader_clock_reached(o, k) = o.start"

    // Openings.
    "stamps-with-zero-promise" "open_batch/stamps" "stamp_at(now, k) = 0"
    "passes-without-epsilon" "open_batch/stamps" "passed_everywhere(now, k) = now"
    "stamps-by-doubted-clock" "open_batch/stamps" "may_stamp(trusted) = true"
    "resolves-without-unapplied" "open_batch/resolutions" "resolves_after_unapplied(n) = false"
    "resolution-of-any-ballot" "propose/resolutions" "resolution_counts(x, y) = true"
    "resolution-of-any-term" "theorem/resolutions-are-for-their-ballot"
        "resolution_counts(x, y) = x.batch == y.batch"

    // Takeover.
    "overlapping-reigns" "begin_term/terms" "am_leader(n, t) = true"
    "resumes-a-term" "begin_term/tenure" "is_new_term(t, seen) = t >= seen"
    "takeover-without-alpha" "gather/terms" "takeover_wait_ends(t, k) = t + k.lease + k.epsilon"
    "takeover-without-lambda" "gather/terms" "takeover_wait_ends(t, k) = t + k.alpha + k.epsilon"
    "takeover-without-epsilon" "gather/terms" "takeover_wait_ends(t, k) = t + k.alpha + k.lease"
    "counts-reply-of-any-term" "take_estimate/gathering" "estimate_reply_counts(t, own) = true"
    "keeps-last-estimate" "take_estimate/gathering" "replaces_estimate(x, y) = true"
    "ranks-estimates-by-batch" "take_estimate/gathering" "replaces_estimate(x, y) = x.batch > y.batch"
    "ranks-estimates-by-term" "take_estimate/gathering" "replaces_estimate(x, y) = x.term > y.term"
    "ignores-own-estimate" "recommit/ballots" "prefers_own_estimate(x, y) = false"
    "recommits-a-later-term" "recommit/storage" "may_recommit(x, t) = true"
    "fresh-promise-on-recommit" "recommit/ballots" "recommit_promise(now, k) = now + k.alpha"

    // Leases.
    "renews-unchecked" "renew/terms" "may_renew(leading) = true"
    "renews-before-last-start" "renew/leases" "renewal_is_due_at(o, k) = 0"
    "no-leaseholder-wait" "commit/leases" "holders_are_aware(holders, aware) = true"
    "silent-holder-without-epsilon" "commit/leases"
        "silent_holders_wait_ends(o, time, k) =
            if time >= o.start + k.lease { 0 } else { o.start + k.lease }"
    "lease-to-non-holder" "take_lease/leases" "is_holder(n, holders) = true"
    "lease-before-gaps-filled" "take_lease/leases" "has_batches_for(o, held) = true"

    // Reads.
    "reads-by-doubted-clock" "start_read/reads" "reads_locally(trusted) = true"
    "lease-valid-at-expiry" "start_read/reads" "lease_is_valid(o, now, k) = now <= o.start + k.lease"
    "ignores-pending-batch" "theorem/no-stale-read" "waits_for_pending(n, time, v) = false"
    "ignores-committed-batches" "theorem/no-stale-read" "waits_for_committed(n, time, v) = false"
    "read-passes-promise-at-start" "theorem/no-stale-read"
        "waits_for_pending(n, time, v) = time < read_time(n) && conflicts(query(n), v)"
    "checks-only-last-batch" "theorem/reads-wait-for-each-batch"
        "read_must_wait_among(started, time1, conflict1, time2, conflict2, time3, conflict3) =
            time3 <= started && conflict3"
    "nothing-is-pending" "accept/reads" "is_pending(b, held) = false"
    "recommit-releases-reads" "recommit/reads" "own_proposal_is_pending(is_recommit) = false"

    // Election.
    "overlapping-grants" "grant/grants" "may_start_grant(now, end) = true"
    "mixes-timings" "take_grant/grants" "shares_timing(k1, k2) = true"
    "keeps-future-grants" "take_grant/grants" "grant_is_plausible(start, end, now, k) = true"
    "grants-too-far" "grant/grants" "grant_ends(now, k) = now + k.grant + 1"
    "reigns-before-a-grant" "win/reigns" "grant_covers(start, end, from, until) = until <= end"
    "reigns-after-a-grant" "win/reigns" "grant_covers(start, end, from, until) = start <= from < end"

    // Restart.
    "acts-before-start-is-durable" "inquire/storage" "may_act(durable) = true"
    "forgets-grants" "restart/grants" "forgotten_grants_end(now, k) = now"
    "no-retuning-wait" "restart/grants" "retuning_ends(end, k1, k2) = end"
    "second-restart-cuts-the-wait" "restart/grants" "grants_resume_at(end, has_boot, earlier) = end"
    "no-restart-fence" "take_lease/reads" "clears_restart_fence(o, lowest) = true"
    "reuses-request-ids" "restart/requests"
        "next_incarnation(has_boot, earlier) = if has_boot { earlier } else { 0 }"

    // Blank and doubted storage.
    "doubt-forgets-term" "restart/rejoin" "counted_term(term_seen, x) = x.term"
    "doubt-forgets-estimate" "restart/rejoin" "counted_estimate(x) = NO_BALLOT"
    "counts-runs-from-zero" "lose_disk/storage" "blank_incarnation(counted, now) = counted"
    "votes-while-blank" "accept/votes" "may_vote(remembers) = true"
    "takes-stale-report" "take_report/rejoin" "report_is_fresh(asked, own) = true"
    "adopts-last-term" "take_report/rejoin" "adopted_term(kept, told) = told"
    "joins-unheard" "join/rejoin" "may_join(unheard, voters, any_term) = true"
}
