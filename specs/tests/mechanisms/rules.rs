//! Each rule, on both sides of its boundary.

use crate::fixtures::*;
use leasehold_specs::{BatchNumber, Rules, Span, Standard, Time};

#[test]
fn a_quorum_is_more_than_half() {
    let ids = [1, 2, 3, 4, 5];
    let smallest = |size: usize| {
        (0..=size).find(|&count| Standard.is_quorum(nodes(&ids[..count]), nodes(&ids[..size])))
    };
    assert_eq!([1, 2, 3, 4, 5].map(smallest), [1, 2, 2, 3, 3].map(Some));
}

#[test]
fn no_term_below_the_highest_seen_is_accepted() {
    let accepted = [4, 5, 6].map(|time| Standard.accepts_term(term(time), Some(term(5))));
    assert_eq!(accepted, [false, true, true]);
    assert!(Standard.accepts_term(term(0), None));
}

#[test]
fn a_request_must_follow_its_predecessor_or_open_a_later_incarnation() {
    let is_next = |run, sequence| Standard.is_next_request(id(1, run, sequence), Some(id(1, 5, 7)));
    assert_eq!(
        [0, 7, 8, 9].map(|n| is_next(5, n)),
        [false, false, true, false]
    );
    assert_eq!([0, 8].map(|n| is_next(4, n)), [false, false]);
    assert_eq!([0, 8].map(|n| is_next(6, n)), [true, false]);
    let is_first = |sequence| Standard.is_next_request(id(1, 5, sequence), None);
    assert_eq!([0, 1].map(is_first), [true, false]);
}

#[test]
fn silent_holders_are_waited_out_unless_the_promise_outlasts_their_lease() {
    let ends = |promise| Standard.silent_holders_wait_ends(lease(1, 10), Time(promise), &timing());
    assert_eq!([109, 110, 111].map(ends), [Time(113), Time(0), Time(0)]);
}

#[test]
fn a_lease_needs_its_batch_and_must_reach_the_restart_fence() {
    let batches = [4, 5, 6].map(BatchNumber);
    let has_batches = batches.map(|committed| Standard.has_batches_for(lease(5, 0), committed));
    assert_eq!(has_batches, [false, true, true]);
    let clears = batches.map(|fence| Standard.clears_restart_fence(lease(5, 0), fence));
    assert_eq!(clears, [true, true, false]);
}

#[test]
fn leases_are_ordered_by_batch_and_then_by_start() {
    let offers = [lease(4, 99), lease(5, 10), lease(5, 11), lease(6, 0)];
    let is_newer = offers.map(|offer| Standard.is_newer_lease(offer, Some(lease(5, 10))));
    assert_eq!(is_newer, [false, false, true, true]);
}

#[test]
fn a_lease_is_valid_until_lambda_after_its_start() {
    let is_valid = |now| Standard.lease_is_valid(lease(1, 10), Time(now), &timing());
    assert_eq!([0, 109, 110, 111].map(is_valid), [true, true, false, false]);
}

#[test]
fn a_grant_may_start_as_the_last_one_ends() {
    let may_start = [9, 10, 11].map(|now| Standard.may_start_grant(Time(now), Time(10)));
    assert_eq!(may_start, [false, true, true]);
}

#[test]
fn only_a_change_of_timing_makes_a_restart_wait_out_old_leases() {
    let mut shorter = timing();
    shorter.lease = Span(90);
    assert_eq!(
        Standard.retuning_ends(Time(5), &timing(), &timing()),
        Time(5)
    );
    assert_eq!(
        Standard.retuning_ends(Time(5), &timing(), &shorter),
        Time(115)
    );
}

#[test]
fn joining_needs_every_report_and_once_a_term_is_seen_a_voter_in_every_quorum() {
    let may_join = |unheard: &[u8], voters: &[u8], any_term_seen| {
        Standard.may_join(
            nodes(unheard),
            nodes(voters),
            any_term_seen,
            nodes(&[1, 2, 3]),
        )
    };
    assert!(may_join(&[], &[], false));
    assert!(!may_join(&[3], &[1], false));
    assert!(may_join(&[], &[1, 3], true));
    assert!(!may_join(&[], &[1], true));
}

#[test]
fn only_a_strictly_higher_estimate_displaces_another() {
    let kept = Some(ballot(2, 50));
    let heard = [None, Some(ballot(3, 49)), kept, Some(ballot(1, 51))];
    let expected = [false, false, false, true];
    assert_eq!(heard.map(|x| Standard.replaces_estimate(x, kept)), expected);
    let prefers_own = heard.map(|own| Standard.prefers_own_estimate(own, kept));
    assert_eq!(prefers_own, expected);
}
