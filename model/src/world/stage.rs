//! A scenario with its times made absolute.

use super::envelope::Envelope;
use super::oracle::Oracle;
use super::time_of_day::StoredCeiling;
use crate::scenario::{Fault, Scenario, Stack};
use leasehold_specs::peering::Introduction;
use leasehold_specs::{Config, Limits, NodeId, Span, Time};

/// What a request of no bytes counts towards the limits.
const REQUEST_WEIGHT: u64 = 128;

pub(crate) struct Stage {
    pub(crate) scenario: Scenario,
    pub(crate) origin: Time,
    /// The oracle's leaders, each from its time on.
    pub(crate) reigns: Vec<(Time, NodeId)>,
    /// How far apart clocks really get.
    pub(crate) skew: Span,
}

impl Stage {
    pub(crate) fn new(scenario: Scenario) -> Self {
        let timing = &scenario.timing;
        let takeover = timing.alpha + timing.lease + timing.epsilon;
        // The NoOp's promise, and then the first renewal by which it has been applied.
        let noop = timing.alpha + timing.renewal * timing.epsilon.0.div_ceil(timing.renewal.0);
        let election = timing.grant + timing.heartbeat * 2;
        let origin = Time::ZERO
            + match scenario.stack {
                _ if scenario.cold => Span::ZERO,
                Stack::Oracle(_) => takeover + noop,
                Stack::Election => election,
                Stack::Node => election + takeover + noop,
            };
        let mut reigns = Vec::new();
        if let Stack::Oracle(later) = &scenario.stack {
            reigns.push((Time::ZERO, NodeId(1)));
            reigns.extend(
                later
                    .iter()
                    .map(|&(from, node)| (origin + Span(from.into()), node)),
            );
        }
        let skew = timing.epsilon + Span(scenario.mutant.exceeds_epsilon().into());
        Self {
            scenario,
            origin,
            reigns,
            skew,
        }
    }

    /// The clock time of one of the scenario's times.
    pub(crate) fn time(&self, ticks: u8) -> Time {
        self.origin + Span(ticks.into())
    }

    pub(super) fn oracle(&self, id: NodeId, now: Time) -> Oracle<'_> {
        let reigns = &self.reigns;
        Oracle { reigns, id, now }
    }

    /// Whether the receiver, running with that timing, takes the message.
    pub(super) fn admits(&self, envelope: &Envelope, retuned: bool) -> bool {
        let introduce = |id, retuned| {
            let config = self.config(id, retuned);
            Introduction::new(self.scenario.name, id, config.members(), *config.timing())
        };
        let caller = introduce(envelope.from, envelope.retuned);
        let callee = introduce(envelope.to, retuned);
        (callee.admit(self.scenario.mutant, &caller, envelope.to)).is_ok()
    }

    /// The ceiling of a run that starts `now`. Only a node that may be set back needs one.
    pub(super) fn ceiling(&self, id: NodeId, now: Time) -> Option<StoredCeiling> {
        let scenario = &self.scenario;
        let stall = scenario.ceilings_stall.map(|ticks| self.time(ticks));
        (scenario.faults.contains(&Fault::SetBack(id)))
            .then(|| StoredCeiling::boot(scenario.mutant, now, stall.filter(|&stall| stall > now)))
    }

    pub(crate) fn config(&self, id: NodeId, retuned: bool) -> Config {
        let scenario = &self.scenario;
        let timing = if retuned {
            scenario.retuned
        } else {
            scenario.timing
        };
        let mut limits = Limits::default();
        // Room for every request, and so an end to the duplicates that a mutant can queue.
        limits.uncommitted_bytes = REQUEST_WEIGHT * scenario.operations.len().max(1) as u64;
        if scenario.small_batches {
            limits.batch_bytes = 1;
        }
        if scenario.compacts {
            limits.retained_bytes = 0;
        }
        let members: Vec<_> = scenario.ids().collect();
        let config = Config::for_safety_checks(id, &members, timing);
        config
            .expect("a scenario's periods are positive")
            .with_limits(limits)
    }
}
