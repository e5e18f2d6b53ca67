//! The paper's choices of α and β, under the names that `dev` and `plan` take.

use super::failure::Failure;
use super::units::{duration, exact};
use crate::Timing;
use clap::ValueEnum;
use leasehold_specs::Span;
use leasehold_specs::bounds::{self, Blocking, Period, worst_blocking};
use std::fmt;
use std::time::Duration;

/// When redis-py gives up. Below this, the default request timeout is worth keeping.
const CLIENTS_PATIENCE: Duration = Duration::from_secs(5);

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub enum Setting {
    /// α = 0: the fastest writes and the slowest conflicting reads
    Cht,
    /// Algorithm 1, α = 2δ
    PromiseShortReads,
    /// Algorithm 2, α = β = 2δ*
    StatusShortReads,
    /// Algorithm 1, α = 3δ: reads wait at most ε
    PromiseFreeReads,
    /// Algorithm 2, α = β = 3δ*: reads wait at most ε while messages take δ*
    StatusFreeNiceReads,
    /// Algorithm 2, α = δ + 3δ*, β = 3δ*: reads wait at most ε
    StatusFreeReads,
}

impl Setting {
    pub fn in_paper(self) -> bounds::Setting {
        match self {
            Self::Cht => bounds::Setting::Cht,
            Self::PromiseShortReads => bounds::Setting::PromiseShortReads,
            Self::StatusShortReads => bounds::Setting::StatusShortReads,
            Self::PromiseFreeReads => bounds::Setting::PromiseFreeReads,
            Self::StatusFreeNiceReads => bounds::Setting::StatusFreeNiceReads,
            Self::StatusFreeReads => bounds::Setting::StatusFreeReads,
        }
    }
}

impl fmt::Display for Setting {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let value = self.to_possible_value().ok_or(fmt::Error)?;
        f.pad(value.get_name())
    }
}

/// What is known of a network and its clocks.
#[derive(Clone, Copy)]
pub struct Network {
    pub delta: Duration,
    pub delta_star: Duration,
    pub epsilon: Duration,
}

/// A setting worked out for one network.
pub struct Tuning {
    pub timing: leasehold_specs::Timing,
    /// While messages take δ*.
    pub nice: Blocking,
    /// While they take δ.
    pub stable: Blocking,
}

impl Network {
    pub fn tune(&self, setting: Setting) -> Result<Tuning, Failure> {
        if self.delta_star.is_zero() || self.delta_star > self.delta {
            return Err(Failure::Usage(format!(
                "--delta-star ({}) must be above zero and at most --delta ({})",
                exact(self.delta_star),
                exact(self.delta),
            )));
        }
        let untuned = Timing::new(self.delta, self.epsilon).resolve();
        let delta_star = Span(self.delta_star.as_nanos().try_into().unwrap_or(u64::MAX));
        let timing = (setting.in_paper()).apply(untuned.map_err(Failure::usage)?, delta_star);
        Ok(Tuning {
            timing,
            nice: worst_blocking(&timing, Period::Nice(delta_star)),
            stable: worst_blocking(&timing, Period::Stable),
        })
    }
}

impl Tuning {
    /// A configuration file with this timing, for nodes on loopback whose client ports are `ports`.
    pub fn configuration(&self, cluster: &str, ports: impl Iterator<Item = u16>) -> String {
        let timing = &self.timing;
        let show = |span| exact(duration(span));
        let mut text = format!(
            "cluster = \"{cluster}\"\n\n[timing]\ndelta = \"{}\"\nepsilon = \"{}\"\n\
             alpha = \"{}\"\nbeta = \"{}\"\n",
            show(timing.delta),
            show(timing.epsilon),
            show(timing.alpha),
            timing.beta.map_or("off".to_owned(), show),
        );
        // Long enough to sit out a change of leader.
        let patience = duration((timing.grant + timing.lease + timing.alpha) * 2);
        if patience > CLIENTS_PATIENCE {
            text += &format!("\n[clients]\nrequest_timeout = \"{}\"\n", exact(patience));
        }
        for (id, port) in (1..).zip(ports) {
            let peer = u32::from(port) + u32::from(PEER_PORT_OFFSET);
            text += &format!(
                "\n[[node]]\nid = {id}\npeer = \"127.0.0.1:{peer}\"\nclient = \"127.0.0.1:{port}\"\n"
            );
        }
        text
    }
}

pub const FIRST_CLIENT_PORT: u16 = 7379;
pub const PEER_PORT_OFFSET: u16 = 100;

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_setting_of_the_paper_has_a_name() {
        let named = Setting::value_variants().iter().map(|s| s.in_paper());
        assert_eq!(named.collect::<Vec<_>>(), bounds::Setting::ALL);
    }
}
