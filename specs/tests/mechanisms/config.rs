//! The defaults, and exactly which configurations are refused.

use crate::fixtures::*;
use leasehold_specs::{Config, ConfigError, Limits, NodeId, Span, Timing};

/// The inequality that the usual timing breaks after a change.
fn broken(change: fn(&mut Timing)) -> Option<&'static str> {
    let mut timing = timing();
    change(&mut timing);
    match timing.validate() {
        Err(ConfigError::Timing { inequality, .. }) => Some(inequality),
        _ => None,
    }
}

#[test]
fn the_default_lease_and_grant_leave_one_delta_to_spare() {
    let timing = Timing::new(Span(11), Span(3));
    assert_eq!([timing.renewal, timing.lease], [Span(11), Span(58)]);
    assert_eq!([timing.heartbeat, timing.grant], [Span(6), Span(48)]);
    assert_eq!(timing.with_renewal(Span(100)).lease, Span(147));
    assert_eq!(timing.round_trip(), Span(22));
}

#[test]
fn the_default_limits_are_in_mebibytes() {
    let limits = Limits::default();
    assert_eq!(limits.batch_bytes, 1024 * 1024);
    assert_eq!(limits.uncommitted_bytes, 16 * 1024 * 1024);
    assert_eq!(limits.retained_bytes, 16 * 1024 * 1024);
}

#[test]
fn a_lease_must_outlast_a_renewal_and_a_commit() {
    let inequality = "lease > renewal + 3 * delta + epsilon";
    assert_eq!(broken(|t| t.lease = Span(83)), Some(inequality));
    assert_eq!(broken(|t| t.lease = Span(84)), None);
}

#[test]
fn a_grant_must_outlast_two_heartbeats_and_a_round_trip() {
    let inequality = "grant > 2 * heartbeat + 2 * delta + epsilon";
    assert_eq!(broken(|t| t.grant = Span(33)), Some(inequality));
    assert_eq!(broken(|t| t.grant = Span(34)), None);
}

#[test]
fn no_period_may_be_zero() {
    assert_eq!(broken(|t| t.delta = Span(0)), Some("delta > 0"));
    assert_eq!(broken(|t| t.renewal = Span(0)), Some("renewal > 0"));
    assert_eq!(broken(|t| t.heartbeat = Span(0)), Some("heartbeat > 0"));
    assert_eq!(broken(|t| t.beta = Some(Span(0))), Some("beta > 0"));
}

#[test]
fn only_a_safety_check_may_have_a_short_lease() {
    let (me, mut timing) = (NodeId(1), timing());
    timing.lease = Span(1);
    assert!(Config::new(me, &[me], timing).is_err());
    assert!(Config::for_safety_checks(me, &[me], timing).is_ok());
    timing.renewal = Span(0);
    assert!(Config::for_safety_checks(me, &[me], timing).is_err());
}

#[test]
fn members_are_distinct_ids_from_1_to_63_that_include_the_node() {
    let error = |ids: [u8; 2]| Config::new(NodeId(1), &ids.map(NodeId), timing()).err();
    assert_eq!(error([1, 63]), None);
    assert_eq!(error([1, 0]), Some(ConfigError::IdOutOfRange(NodeId(0))));
    assert_eq!(error([1, 64]), Some(ConfigError::IdOutOfRange(NodeId(64))));
    assert_eq!(error([1, 1]), Some(ConfigError::RepeatedId(NodeId(1))));
    assert_eq!(error([2, 3]), Some(ConfigError::NotAMember(NodeId(1))));
}

#[test]
fn a_node_is_a_member_and_not_its_own_peer() {
    assert_eq!(config(2).members(), nodes(&[1, 2, 3]));
    assert_eq!(config(2).peers(), nodes(&[1, 3]));
}

#[test]
fn a_configuration_tells_its_limits() {
    let config = limited(1, |limits| limits.retained_bytes = 5);
    assert_eq!(config.limits().retained_bytes, 5);
}
