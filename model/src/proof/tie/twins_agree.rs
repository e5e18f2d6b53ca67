//! The formula of each rule gives what the real rule gives, on seeded values near every boundary.

use super::elements::{number, term_time, time};
use super::walk::Walk;
use super::{Setting, Tie};
use crate::proof::logic::eval::{Range, Slots};
use crate::proof::logic::sorts::Type;
use crate::proof::logic::terms::Scope;
use crate::proof::logic::valuation::{Value, mix};
use leasehold_specs::batch::Lease;
use leasehold_specs::ids::{Ballot, Incarnation, RequestId, Sequence, Term};
use leasehold_specs::message::Commit;
use leasehold_specs::storage::Boot;
use leasehold_specs::time::Interval;
use leasehold_specs::{BatchNumber, NodeId, NodeSet, Rules, Span, Standard, Time, Timing};

const ROUNDS: u64 = 400;
const PARAMETERS: &str =
    "n x1 x2 y1 y2 r1 r2 o1 o2 k1 k2 q1 q2 one two three four maybe other is_so";

struct Dice(u64);

impl Dice {
    fn below(&mut self, bound: u64) -> u64 {
        self.0 += 1;
        mix(mix(self.0)) % bound
    }

    fn ballot(&mut self) -> Ballot {
        let (term, batch) = (Term(Time(self.below(2))), BatchNumber(1 + self.below(2)));
        Ballot { term, batch }
    }

    fn request(&mut self) -> RequestId {
        RequestId {
            origin: NodeId(1 + self.below(2) as u8),
            incarnation: Incarnation(self.below(2)),
            sequence: Sequence(self.below(3)),
        }
    }

    fn commit(&mut self) -> Commit {
        let (batch, start) = (BatchNumber(1 + self.below(2)), Time(self.below(3)));
        Commit {
            term: Term(Time::ZERO),
            promise: start,
            lease: Lease { batch, start },
            holders: NodeSet::EMPTY,
        }
    }

    fn timing(&mut self) -> Timing {
        let mut k = Timing::new(Span(1), Span(self.below(2)));
        [k.alpha, k.lease, k.renewal, k.grant] = [(); 4].map(|()| Span(self.below(3)));
        k
    }

    fn or_none<T>(&mut self, value: T) -> Option<T> {
        (self.below(3) != 0).then_some(value)
    }
}

#[test]
#[rustfmt::skip]
fn each_formula_agrees_with_its_rule() {
    let mut used = std::collections::BTreeSet::new();
    for seed in 0..ROUNDS {
        let d = &mut Dice(seed << 32);
        let members: NodeSet = (1..=2 + d.below(4) as u8).map(NodeId).collect();
        let (k1, x1, x2, r1, r2) = (d.timing(), d.ballot(), d.ballot(), d.request(), d.request());
        let k2 = d.or_none(()).map_or(k1, |()| d.timing());
        let (y1, y2, r2) = (d.or_none(x1), d.or_none(x2), d.or_none(r2));
        let [o1, o2] = [(); 2].map(|()| d.commit());
        let [q1, q2]: [NodeSet; 2] = [(); 2].map(|()| members.iter().filter(|_| d.below(2) == 0).collect());
        let [a, b, c, e, f, g] = [(); 6].map(|()| d.below(4));
        let [maybe, other] = [f, g].map(|t| d.or_none(Term(Time(t))));
        let (is_so, n) = (d.below(2) == 0, NodeId(1));

        let setting = Setting { members, timing: k1, skew: Span::ZERO, oracle: false, branches: false };
        let (mut tie, mut shadow) = Tie::new(setting);
        let w = &mut Walk::new(&mut tie, &mut shadow, n);
        let values = [
            0, w.n, w.ballot(x1), w.ballot(x2), w.ballot(y1), w.ballot(y2),
            w.request(r1), r2.map_or(0, |r| w.request(r)), w.offer(n, &o1), w.offer(n, &o2),
            w.tuning(&k1), w.tuning(&k2), w.set(q1), w.set(q2),
            number(a), number(b), number(c), number(e), term_time(maybe), term_time(other), is_so.into(),
        ];

        let (s, l1, l2) = (Standard, o1.lease, o2.lease);
        let (ta, tb, ba, bb) = (Time(a), Time(b), BatchNumber(a), BatchNumber(b));
        let (first, second) = (Interval { from: ta, until: tb }, Interval { from: Time(c), until: Time(e) });
        let boot = is_so.then_some(Boot { incarnation: Incarnation(b), timing: k1, grants_from: tb });
        let (run, yes) = (|run: Incarnation| number(run.0), Value::from);
        let cases = [
            ("is_quorum(q1)", yes(s.is_quorum(q1, members))),
            ("accepts_term(one, maybe)", yes(s.accepts_term(Term(ta), maybe))),
            ("accepts_ballot(x1, y2)", yes(s.accepts_ballot(x1, y2))),
            ("holds_all_before(one, two)", yes(s.holds_all_before(ba, bb))),
            ("yields_to(one, two)", yes(s.yields_to(Term(ta), Term(tb)))),
            ("pledge_is_durable(maybe, other)", yes(s.pledge_is_durable(maybe, other))),
            ("estimate_is_durable(y1, y2)", yes(s.estimate_is_durable(y1, y2))),
            ("may_give_estimate(is_so)", yes(s.may_give_estimate(is_so))),
            ("may_acknowledge(is_so)", yes(s.may_acknowledge(is_so))),
            ("acknowledgement_counts(x1, x2)", yes(s.acknowledgement_counts(x1, x2))),
            ("commit_names_estimate(x1, x2)", yes(s.commit_names_estimate(x1, x2))),
            ("is_next_batch(one, two)", yes(s.is_next_batch(ba, bb))),
            ("snapshot_is_ahead(one, two)", yes(s.snapshot_is_ahead(ba, bb))),
            ("is_next_request(r1, r2)", yes(s.is_next_request(r1, r2))),
            ("is_own_request(r1, n, one)", yes(s.is_own_request(r1, n, Incarnation(a)))),
            ("settles(one, two)", yes(s.settles(Sequence(a), Sequence(b)))),
            ("promise_at(one, k1)", time(s.promise_at(ta, &k1))),
            ("may_promise(is_so)", yes(s.may_promise(is_so))),
            ("may_extend_promise(is_so)", yes(s.may_extend_promise(is_so))),
            ("status_names_estimate(x1, x2)", yes(s.status_names_estimate(x1, x2))),
            ("extended_promise(one, two)", time(s.extended_promise(ta, tb))),
            ("committed_promise(one, two)", time(s.committed_promise(ta, tb))),
            ("takes_effect_at(one, k1)", time(s.takes_effect_at(ta, &k1))),
            ("clock_for_promises(is_so, one, two)", time(s.clock_for_promises(is_so, ta, tb))),
            ("leader_clock_reached(o1, k1)", time(s.leader_clock_reached(l1, &k1))),
            ("stamp_at(one, k1)", time(s.stamp_at(ta, &k1))),
            ("passed_everywhere(one, k1)", time(s.passed_everywhere(ta, &k1))),
            ("may_stamp(is_so)", yes(s.may_stamp(is_so))),
            ("resolves_after_unapplied(n)", yes(s.resolves_after_unapplied())),
            ("resolution_counts(x1, x2)", yes(s.resolution_counts(x1, x2))),
            ("is_new_term(one, maybe)", yes(s.is_new_term(Term(ta), maybe))),
            ("takeover_wait_ends(one, k1)", time(s.takeover_wait_ends(Term(ta), &k1))),
            ("estimate_reply_counts(one, two)", yes(s.estimate_reply_counts(Term(ta), Term(tb)))),
            ("replaces_estimate(y1, y2)", yes(s.replaces_estimate(y1, y2))),
            ("prefers_own_estimate(y1, y2)", yes(s.prefers_own_estimate(y1, y2))),
            ("may_recommit(y1, one)", yes(s.may_recommit(y1, Term(ta)))),
            ("recommit_promise(one, k1)", time(s.recommit_promise(ta, &k1))),
            ("may_renew(is_so)", yes(s.may_renew(is_so))),
            ("renewal_is_due_at(o1, k1)", time(s.renewal_is_due_at(l1, &k1))),
            ("holders_are_aware(member(each, q1), member(each, q2))", yes(s.holders_are_aware(q1, q2))),
            ("silent_holders_wait_ends(o1, one, k1)", time(s.silent_holders_wait_ends(l1, ta, &k1))),
            ("is_holder(n, member(each, q1))", yes(s.is_holder(n, q1))),
            ("has_batches_for(o1, one)", yes(s.has_batches_for(l1, ba))),
            ("is_newer_lease(o1, is_so, o2)", yes(s.is_newer_lease(l1, is_so.then_some(l2)))),
            ("reads_locally(is_so)", yes(s.reads_locally(is_so))),
            ("lease_is_valid(o1, one, k1)", yes(s.lease_is_valid(l1, ta, &k1))),
            ("is_pending(one, two)", yes(s.is_pending(ba, bb))),
            ("own_proposal_is_pending(is_so)", yes(s.own_proposal_is_pending(is_so))),
            ("may_start_grant(one, two)", yes(s.may_start_grant(ta, tb))),
            ("grant_ends(one, k1)", time(s.grant_ends(ta, &k1))),
            ("grant_is_plausible(one, two, three, k1)", yes(s.grant_is_plausible(first, Time(c), &k1))),
            ("grant_covers(one, two, three, four)", yes(s.grant_covers(first, second))),
            ("may_act(is_so)", yes(s.may_act(is_so))),
            ("forgotten_grants_end(one, k1)", time(s.forgotten_grants_end(ta, &k1))),
            ("retuning_ends(one, k1, k2)", time(s.retuning_ends(ta, &k1, &k2))),
            ("grants_resume_at(one, is_so, two)", time(s.grants_resume_at(ta, boot.as_ref()))),
            ("clears_restart_fence(o1, one)", yes(s.clears_restart_fence(l1, ba))),
            ("next_incarnation(is_so, two)", run(s.next_incarnation(boot.as_ref()))),
            ("blank_incarnation(one, two)", run(s.blank_incarnation(Incarnation(a), tb))),
            ("may_vote(is_so)", yes(s.may_vote(is_so))),
            ("report_is_fresh(one, two)", yes(s.report_is_fresh(Incarnation(a), Incarnation(b)))),
            ("has_caught_up(one, two)", yes(s.has_caught_up(ba, bb))),
            ("adopted_term(maybe, other)", term_time(s.adopted_term(maybe, other))),
            ("may_join(member(each, q1), member(each, q2), is_so)", yes(s.may_join(q1, q2, is_so, members))),
            ("vouches_for_votes(is_so)", yes(s.vouches_for_votes(is_so))),
            ("shares_timing(k1, k2)", yes(s.shares_timing(&k1, &k2))),
        ];
        for (formula, real) in cases {
            assert_eq!(evaluate(w, formula, &values), real, "{formula} with seed {seed}");
            used.extend(formula.split('(').next());
        }
    }
    // Only a replica can make an `Unapplied`, so the model's reads are what test that rule's formula.
    for rule in crate::proof::symbolic::definitions() {
        let name = rule.split('(').next().unwrap();
        assert!(used.contains(name) || name.starts_with("read_must_wait"), "{name} is not tried");
    }
}

/// The formula's value, where its [`PARAMETERS`] have these.
fn evaluate(walk: &Walk, formula: &str, values: &[Value]) -> Value {
    let words: Vec<_> = formula.split(['(', ')', ',', ' ']).collect();
    let given = PARAMETERS.split(' ').zip(&values[1..]);
    let (mut names, mut slots) = (Vec::new(), Slots::default());
    for (name, &value) in given.filter(|(name, _)| words.contains(name)) {
        names.push(name.to_owned());
        slots[names.len()] = value;
    }
    let mut scope = Scope::new(&walk.tie.theory.vocabulary, &names);
    let (syntax, bound) = (
        crate::proof::logic::syntax::parse(formula),
        scope.parameters(),
    );
    let (expr, ty) = scope.check(&syntax, &bound);
    assert!(matches!(ty, Type::Int | Type::Bool));
    let evaluator = walk.tie.evaluator(&walk.shadow.state, Range::Whole);
    evaluator.value(&expr, &mut slots)
}
