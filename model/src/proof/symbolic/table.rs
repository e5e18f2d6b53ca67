//! How the proof's terms are handed to each rule.

use super::paths::{Formula, decide, explore};
use super::rules::{Rules, Standard};
use super::twins::*;

macro_rules! rules {
    ($($head:literal => $method:ident($($argument:expr),*),)*) => {
        /// `rule(parameter, ...) = formula`, for each rule that the proof uses.
        pub(crate) fn definitions() -> Vec<String> {
            vec![$(format!("{} = {}", $head, explore(&|| Standard.$method($($argument),*).show()))),*]
        }
    };
}

// A missing term is -1, and a set is a test of the node `each`.
rules! {
    "is_quorum(q)" => is_quorum(named_set("q"), everyone()),
    "accepts_term(t, seen)" => accepts_term(term("t"), term_or_none("seen")),
    "accepts_ballot(x, y)" => accepts_ballot(ballot("x"), ballot_or_none("y")),
    "holds_all_before(b, held)" => holds_all_before(batch("b"), batch("held")),
    "yields_to(t, own)" => yields_to(term("t"), term("own")),
    "pledge_is_durable(stored, seen)" => pledge_is_durable(term_or_none("stored"), term_or_none("seen")),
    "estimate_is_durable(x, y)" => estimate_is_durable(ballot_or_none("x"), ballot_or_none("y")),
    "may_give_estimate(durable)" => may_give_estimate(decide("durable")),
    "may_acknowledge(durable)" => may_acknowledge(decide("durable")),
    "acknowledgement_counts(x, y)" => acknowledgement_counts(ballot("x"), ballot("y")),
    "commit_names_estimate(x, y)" => commit_names_estimate(ballot("x"), ballot("y")),
    "is_next_batch(b, held)" => is_next_batch(batch("b"), batch("held")),
    "snapshot_is_ahead(last, held)" => snapshot_is_ahead(batch("last"), batch("held")),
    "is_next_request(r, last)" => is_next_request(request("r"), request_or_none("last")),
    "is_own_request(r, n, own)" => is_own_request(request("r"), node("n"), run("own")),
    "settles(logged, asked)" => settles(sequence("logged"), sequence("asked")),
    "promise_at(now, k)" => promise_at(time("now"), &timing("k")),
    "may_promise(leading)" => may_promise(decide("leading")),
    "may_extend_promise(leading)" => may_extend_promise(decide("leading")),
    "status_names_estimate(x, y)" => status_names_estimate(ballot("x"), ballot("y")),
    "extended_promise(held, later)" => extended_promise(time("held"), time("later")),
    "committed_promise(first, last)" => committed_promise(time("first"), time("last")),
    "takes_effect_at(time, k)" => takes_effect_at(time("time"), &timing("k")),
    "clock_for_promises(trusted, own, leaders)" =>
        clock_for_promises(decide("trusted"), time("own"), time("leaders")),
    "leader_clock_reached(o, k)" => leader_clock_reached(lease("o"), &timing("k")),
    "stamp_at(now, k)" => stamp_at(time("now"), &timing("k")),
    "passed_everywhere(now, k)" => passed_everywhere(time("now"), &timing("k")),
    "may_stamp(trusted)" => may_stamp(decide("trusted")),
    "resolves_after_unapplied(n)" => resolves_after_unapplied(),
    "resolution_counts(x, y)" => resolution_counts(ballot("x"), ballot("y")),
    "is_new_term(t, seen)" => is_new_term(term("t"), term_or_none("seen")),
    "takeover_wait_ends(t, k)" => takeover_wait_ends(term("t"), &timing("k")),
    "estimate_reply_counts(t, own)" => estimate_reply_counts(term("t"), term("own")),
    "replaces_estimate(x, y)" => replaces_estimate(ballot_or_none("x"), ballot_or_none("y")),
    "prefers_own_estimate(x, y)" => prefers_own_estimate(ballot_or_none("x"), ballot_or_none("y")),
    "may_recommit(x, t)" => may_recommit(ballot_or_none("x"), term("t")),
    "recommit_promise(now, k)" => recommit_promise(time("now"), &timing("k")),
    "may_renew(leading)" => may_renew(decide("leading")),
    "renewal_is_due_at(o, k)" => renewal_is_due_at(lease("o"), &timing("k")),
    "holders_are_aware(holders, aware)" => holders_are_aware(set("holders"), set("aware")),
    "silent_holders_wait_ends(o, time, k)" =>
        silent_holders_wait_ends(lease("o"), time("time"), &timing("k")),
    "is_holder(n, holders)" => is_holder(node("n"), set("holders")),
    "has_batches_for(o, held)" => has_batches_for(lease("o"), batch("held")),
    "is_newer_lease(o, has_one, held)" =>
        is_newer_lease(lease("o"), decide("has_one").then(|| lease("held"))),
    "reads_locally(trusted)" => reads_locally(decide("trusted")),
    "lease_is_valid(o, now, k)" => lease_is_valid(lease("o"), time("now"), &timing("k")),
    "read_must_wait(started, time, conflict, is_committed)" => read_must_wait(
        time("started"),
        [unapplied("time", "conflict", decide("is_committed"))].into_iter()
    ),
    "read_must_wait_among(started, time1, conflict1, time2, conflict2, time3, conflict3)" =>
        read_must_wait(
            time("started"),
            [
                unapplied("time1", "conflict1", true),
                unapplied("time2", "conflict2", true),
                unapplied("time3", "conflict3", false),
            ]
            .into_iter()
        ),
    "is_pending(b, held)" => is_pending(batch("b"), batch("held")),
    "own_proposal_is_pending(is_recommit)" => own_proposal_is_pending(decide("is_recommit")),
    "may_start_grant(now, end)" => may_start_grant(time("now"), time("end")),
    "grant_ends(now, k)" => grant_ends(time("now"), &timing("k")),
    "grant_is_plausible(start, end, now, k)" =>
        grant_is_plausible(interval("start", "end"), time("now"), &timing("k")),
    "grant_covers(start, end, from, until)" =>
        grant_covers(interval("start", "end"), interval("from", "until")),
    "may_act(durable)" => may_act(decide("durable")),
    "forgotten_grants_end(now, k)" => forgotten_grants_end(time("now"), &timing("k")),
    "retuning_ends(end, k1, k2)" => retuning_ends(time("end"), &timing("k1"), &timing("k2")),
    "grants_resume_at(end, has_boot, earlier)" =>
        grants_resume_at(time("end"), boot("has_boot", "0", "earlier").as_ref()),
    "clears_restart_fence(o, lowest)" => clears_restart_fence(lease("o"), batch("lowest")),
    "next_incarnation(has_boot, earlier)" =>
        next_incarnation(boot("has_boot", "earlier", "0").as_ref()),
    "blank_incarnation(counted, now)" => blank_incarnation(run("counted"), time("now")),
    "may_vote(remembers)" => may_vote(decide("remembers")),
    "report_is_fresh(asked, own)" => report_is_fresh(run("asked"), run("own")),
    "has_caught_up(held, told)" => has_caught_up(batch("held"), batch("told")),
    "adopted_term(kept, told)" => adopted_term(term_or_none("kept"), term_or_none("told")),
    "may_join(unheard, voters, any_term)" =>
        may_join(set("unheard"), set("voters"), decide("any_term"), everyone()),
    "vouches_for_votes(is_torn)" => vouches_for_votes(decide("is_torn")),
    "shares_timing(k1, k2)" => shares_timing(&timing("k1"), &timing("k2")),
}

fn time(name: &str) -> Time {
    Time(Number::named(name))
}

fn node(name: &str) -> NodeId {
    NodeId(Number::named(name))
}

fn batch(name: &str) -> BatchNumber {
    BatchNumber(Number::named(name))
}

fn run(name: &str) -> Incarnation {
    Incarnation(Number::named(name))
}

fn sequence(name: &str) -> Sequence {
    Sequence(Number::named(name))
}

fn term(name: &str) -> Term {
    Term(time(name))
}

fn term_or_none(name: &str) -> Option<Term> {
    decide(format!("{name} != -1")).then(|| term(name))
}

fn interval(from: &str, until: &str) -> Interval {
    let (from, until) = (time(from), time(until));
    Interval { from, until }
}

fn ballot(name: &str) -> Ballot {
    Ballot {
        term: term(&format!("{name}.term")),
        batch: batch(&format!("{name}.batch")),
    }
}

fn ballot_or_none(name: &str) -> Option<Ballot> {
    decide(format!("{name} != NO_BALLOT")).then(|| ballot(name))
}

fn request(name: &str) -> RequestId {
    RequestId {
        origin: node(&format!("{name}.origin")),
        incarnation: run(&format!("{name}.run")),
        sequence: sequence(&format!("{name}.sequence")),
    }
}

fn request_or_none(name: &str) -> Option<RequestId> {
    decide(format!("{name} != NO_REQUEST")).then(|| request(name))
}

fn lease(offer: &str) -> Lease {
    Lease {
        batch: batch(&format!("{offer}.ballot.batch")),
        start: time(&format!("{offer}.start")),
    }
}

fn timing(tuning: &'static str) -> Timing {
    let span = |field| Span(Number::named(format!("{tuning}.{field}")));
    Timing {
        tuning: Formula::Fixed(tuning),
        delta: span("delta"),
        epsilon: span("epsilon"),
        alpha: span("alpha"),
        lease: span("lease"),
        renewal: span("renewal"),
        heartbeat: span("heartbeat"),
        grant: span("grant"),
    }
}

fn boot(exists: &str, incarnation: &str, grants_from: &str) -> Option<Boot> {
    decide(exists).then(|| Boot {
        incarnation: run(incarnation),
        grants_from: time(grants_from),
    })
}

fn set(test: &str) -> NodeSet {
    NodeSet::such_that(test)
}

fn named_set(name: &str) -> NodeSet {
    let size = Number::named(format!("{name}.size"));
    let test = Formula::new(format!("member(each, {name})"));
    NodeSet { test, size }
}

fn everyone() -> NodeSet {
    let (test, size) = (Formula::Fixed("true"), Number::named("nodes"));
    NodeSet { test, size }
}

fn unapplied<'a>(promise: &str, conflict: &'a str, committed: bool) -> Unapplied<'a> {
    Unapplied {
        promise: time(promise),
        committed,
        conflict,
    }
}

/// A rule's result on one path.
trait Show {
    fn show(self) -> String;
}

impl Show for bool {
    fn show(self) -> String {
        self.to_string()
    }
}

impl Show for Time {
    fn show(self) -> String {
        self.number.0.to_string()
    }
}

impl Show for Incarnation {
    fn show(self) -> String {
        self.number.0.to_string()
    }
}

impl Show for Option<Term> {
    fn show(self) -> String {
        self.map_or("-1".to_owned(), |term| term.0.show())
    }
}
