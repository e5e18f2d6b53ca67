//! A scenario's bounds: stating them, and changing them.

use super::definition::{MAX_NODES, NEVER, Scenario, Schedule, Stack};
use crate::history::Call;
use crate::object::Key;
use clap::value_parser;
use leasehold_specs::Span;
use serde::{Deserialize, Serialize};

/// Operations are numbered with one digit.
const MAX_OPERATIONS: usize = 9;

/// Changes to a scenario's bounds. Times are in ticks.
#[derive(Clone, Debug, Default, PartialEq, Eq, clap::Args, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Bounds {
    /// Number of nodes, from 3 to 5
    #[arg(long)]
    pub nodes: Option<u8>,
    /// How far clocks run past the scenario's origin
    #[arg(long)]
    pub ticks: Option<u8>,
    /// How many of the scenario's faults one run may have
    #[arg(long)]
    pub faults: Option<u8>,
    /// Further updates, spread over the nodes and both keys
    #[arg(long)]
    pub extra_updates: Option<u8>,
    /// Clock skew ε
    #[arg(long)]
    pub epsilon: Option<u8>,
    /// Promise period α
    #[arg(long)]
    pub alpha: Option<u8>,
    /// Time β between status rounds; 0 selects Algorithm 1
    #[arg(long)]
    pub beta: Option<u8>,
    /// Lease period λ
    #[arg(long, value_parser = value_parser!(u8).range(1..))]
    pub lease: Option<u8>,
}

impl Scenario {
    /// The same scenario within other bounds.
    ///
    /// # Errors
    /// The model has no room for them.
    pub fn within(mut self, bounds: &Bounds) -> Result<Self, String> {
        let span = |ticks: u8| Span(ticks.into());
        let least = self.nodes;
        self.nodes = bounds.nodes.unwrap_or(self.nodes);
        self.horizon = bounds.ticks.unwrap_or(self.horizon);
        self.budget = bounds.faults.unwrap_or(self.budget);
        let timing = &mut self.timing;
        timing.epsilon = bounds.epsilon.map_or(timing.epsilon, span);
        timing.alpha = bounds.alpha.map_or(timing.alpha, span);
        timing.lease = bounds.lease.map_or(timing.lease, span);
        if let Some(beta) = bounds.beta {
            timing.beta = (beta > 0).then_some(span(beta));
        }

        let name = self.name;
        let extra = bounds.extra_updates.unwrap_or(0);
        if !(least..=MAX_NODES as u8).contains(&self.nodes) {
            return Err(format!("{name} takes from {least} to {MAX_NODES} nodes"));
        }
        if self.horizon < self.start() {
            return Err(format!("{name} starts at tick {}", self.start()));
        }
        if self.operations.len() + usize::from(extra) > MAX_OPERATIONS {
            return Err(format!(
                "{name} would have over {MAX_OPERATIONS} operations"
            ));
        }
        if extra > 0 && self.stack == Stack::Election {
            return Err(format!("{name} has no object to update"));
        }
        if self.stabilises {
            let unfit = |error| format!("{name} checks progress, so its {error}");
            self.timing.validate().map_err(unfit)?;
        }
        for n in 0..extra {
            let (node, window) = (
                n % self.nodes + 1,
                self.start()..=self.horizon.min(self.faults_until),
            );
            self = self.update(node, Key::ALL[usize::from(n % 2)], window);
        }
        Ok(self)
    }

    /// Its bounds, in one line.
    pub fn bounds(&self) -> String {
        let timing = &self.timing;
        let mut parts = vec![format!("n={}", self.nodes)];
        let elects = !matches!(self.stack, Stack::Oracle(_));
        let replicates = self.stack != Stack::Election;
        let periods = [
            ("ε", Some(timing.epsilon)),
            ("δ", replicates.then_some(timing.delta)),
            ("α", replicates.then_some(timing.alpha)),
            ("β", timing.beta),
            ("λ", replicates.then_some(timing.lease)),
            ("grant", elects.then_some(timing.grant)),
        ];
        for (symbol, span) in periods {
            parts.extend(
                span.filter(|&span| span != NEVER)
                    .map(|span| format!("{symbol}={}", span.0)),
            );
        }
        let is_update = |call| matches!(call, Call::Update(_));
        let updates = self
            .operations
            .iter()
            .filter(|op| is_update(op.call))
            .count();
        let takeovers = match &self.stack {
            Stack::Oracle(reigns) => reigns.len(),
            _ => 0,
        };
        let counts = [
            ("tick", usize::from(self.horizon - self.start())),
            ("RMW", updates),
            ("slow read", self.operations.len() - updates),
            ("takeover", takeovers),
            ("fault", self.budget.into()),
        ];
        let mut line = parts.join(" ");
        for (noun, count) in counts.into_iter().filter(|&(_, count)| count > 0) {
            line += &format!(", {count} {noun}{}", if count == 1 { "" } else { "s" });
        }
        match self.schedule {
            Schedule::Free => line + ", free",
            Schedule::Timely(_) => line + ", timely",
        }
    }
}
