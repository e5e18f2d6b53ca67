//! The words in which scenarios are written. Nodes are given by number.

use super::definition::{Cue, Cut, Fault, NEVER, Planned, Reductions, Scenario, Schedule, Stack};
use crate::goal::Goal;
use crate::history::Call;
use crate::mutant::Mutant;
use crate::object::{Append, Key};
use leasehold_specs::{NodeId, NodeSet, Span, Timing};
use std::ops::RangeInclusive;

/// Algorithm 1 with no retries, which the free schedule makes needless: it keeps every message.
pub(super) fn timing(alpha: u64, lease: u64, epsilon: u64) -> Timing {
    let mut timing = Timing::new(NEVER, Span(epsilon));
    timing.alpha = Span(alpha);
    timing.lease = Span(lease);
    timing.renewal = Span(lease);
    timing
}

impl Scenario {
    pub(super) fn new(name: &'static str, about: &'static str, timing: Timing) -> Self {
        Self {
            name,
            about,
            mutant: Mutant::None,
            only: None,
            reductions: Reductions {
                dead_messages: true,
                eager_answers: true,
                compact_history: true,
            },
            nodes: 3,
            timing,
            retuned: timing,
            stack: Stack::Oracle(Vec::new()),
            schedule: Schedule::Free,
            cold: false,
            prelude: Vec::new(),
            echoes: false,
            horizon: 0,
            operations: Vec::new(),
            faults: Vec::new(),
            budget: 0,
            faults_until: u8::MAX,
            stabilises: false,
            slow_disks: NodeSet::EMPTY,
            compacts: false,
            checkpoints: false,
            small_batches: false,
            ceilings_stall: None,
            backs_up: false,
            goals: Vec::new(),
        }
    }

    pub(super) fn with(mut self, change: impl FnOnce(&mut Self)) -> Self {
        change(&mut self);
        self
    }

    pub(super) fn until(self, horizon: u8) -> Self {
        Self { horizon, ..self }
    }

    pub(super) fn beta(self, beta: u64) -> Self {
        self.with(|s| s.timing.beta = Some(Span(beta)))
    }

    pub(super) fn delta(self, delta: u64) -> Self {
        self.with(|s| s.timing.delta = Span(delta))
    }

    pub(super) fn renewal(self, renewal: u64) -> Self {
        self.with(|s| s.timing.renewal = Span(renewal))
    }

    pub(super) fn leaders(self, reigns: &[(u8, u8)]) -> Self {
        let reigns = reigns.iter().map(|&(from, node)| (from, NodeId(node)));
        self.with(|s| s.stack = Stack::Oracle(reigns.collect()))
    }

    pub(super) fn timely(self, stack: Stack, latency: u8) -> Self {
        self.with(|s| (s.stack, s.schedule) = (stack, Schedule::Timely(latency)))
    }

    pub(super) fn next_number(&self) -> u8 {
        self.operations.len() as u8 + 1
    }

    pub(super) fn plan(self, node: u8, call: Call, window: RangeInclusive<u8>) -> Self {
        let node = NodeId(node);
        self.with(|s| s.operations.push(Planned { node, call, window }))
    }

    pub(super) fn update(self, node: u8, key: Key, window: RangeInclusive<u8>) -> Self {
        let tag = self.next_number();
        self.plan(node, Call::Update(Append { key, tag }), window)
    }

    pub(super) fn read(self, node: u8, key: Key, window: RangeInclusive<u8>) -> Self {
        let call = Call::Read(key, self.next_number());
        self.plan(node, call, window)
    }

    pub(super) fn cue(self, time: u8, cue: Cue) -> Self {
        self.with(|s| s.prelude.push((time, cue)))
    }

    pub(super) fn cue_cut(self, time: u8, cut: Cut) -> Self {
        self.cue(time, Cue::Cut(cut))
    }

    pub(super) fn echoing(self) -> Self {
        self.with(|s| s.echoes = true)
    }

    pub(super) fn cue_update(self, time: u8, node: u8, key: Key) -> Self {
        let tag = self.next_number();
        let cue = Cue::Invoke(NodeId(node), Call::Update(Append { key, tag }));
        self.update(node, key, time..=time).cue(time, cue)
    }

    pub(super) fn cue_delay(self, time: u8, nodes: &[u8]) -> Self {
        self.cue(
            time,
            Cue::Delay(nodes.iter().copied().map(NodeId).collect()),
        )
    }

    pub(super) fn faults(self, budget: u8, faults: impl IntoIterator<Item = Fault>) -> Self {
        self.with(|s| (s.budget, s.faults) = (budget, faults.into_iter().collect()))
    }

    pub(super) fn faults_until(self, faults_until: u8) -> Self {
        Self {
            faults_until,
            ..self
        }
    }

    pub(super) fn stable_from(self, time: u8) -> Self {
        self.faults_until(time).with(|s| s.stabilises = true)
    }

    pub(super) fn slow_disks(self, nodes: &[u8]) -> Self {
        self.with(|s| s.slow_disks = nodes.iter().copied().map(NodeId).collect())
    }

    pub(super) fn reaching(self, goals: &[Goal]) -> Self {
        self.with(|s| s.goals = goals.to_vec())
    }
}
