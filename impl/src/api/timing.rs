//! The protocol's timing parameters, in real units.

use crate::api::error::ConfigError;
use crate::time::clock::{duration, span};
use leasehold_specs as specs;
use std::fmt;
use std::time::Duration;

/// Longer periods are surely mistakes, and this keeps all sums far from overflow.
const MAX_PERIOD: Duration = Duration::from_secs(3600);

/// A cluster's timing. Nodes whose timing differs refuse each other.
///
/// The default is the CHT algorithm, whose writes are quickest. [`alpha`](Self::alpha) selects the
/// paper's Algorithm 1, and [`beta`](Self::beta) with it Algorithm 2: both make conflicting reads
/// wait less, and writes more.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Timing {
    delta: Duration,
    epsilon: Duration,
    alpha: Duration,
    beta: Option<Duration>,
    lease: Option<Duration>,
    renewal: Option<Duration>,
}

impl Timing {
    /// `delta` is the longest that a message takes, a disk sync included, while the network is
    /// stable; only progress depends on it. `epsilon` is the most by which any two nodes' clocks
    /// differ; safety depends on it.
    pub fn new(delta: Duration, epsilon: Duration) -> Self {
        Self {
            delta,
            epsilon,
            alpha: Duration::ZERO,
            beta: None,
            lease: None,
            renewal: None,
        }
    }

    /// The promise period α: a write takes effect no sooner than this after it is proposed, and
    /// reads need not wait for it until then. The default is zero.
    #[must_use]
    pub fn alpha(self, alpha: Duration) -> Self {
        Self { alpha, ..self }
    }

    /// The time β between status rounds, each of which extends the promise. The default is none.
    #[must_use]
    pub fn beta(self, beta: Duration) -> Self {
        let beta = Some(beta);
        Self { beta, ..self }
    }

    /// The lease period λ. The default is the renewal period + 4 `delta` + `epsilon`.
    #[must_use]
    pub fn lease(self, lease: Duration) -> Self {
        let lease = Some(lease);
        Self { lease, ..self }
    }

    /// The time between lease renewals. The default is `delta`.
    #[must_use]
    pub fn renewal(self, renewal: Duration) -> Self {
        let renewal = Some(renewal);
        Self { renewal, ..self }
    }

    /// Checks the parameters, as starting a node does.
    ///
    /// # Errors
    /// The inequality that they break.
    pub fn validate(&self) -> Result<(), ConfigError> {
        self.resolve().map(drop)
    }

    /// The parameters in nanoseconds, with the defaults filled in. This is what
    /// [`leasehold_specs::bounds`] works out blocking times from.
    ///
    /// # Errors
    /// As for [`validate`](Self::validate).
    pub fn resolve(&self) -> Result<specs::Timing, ConfigError> {
        let periods = [
            ("delta", Some(self.delta)),
            ("epsilon", Some(self.epsilon)),
            ("alpha", Some(self.alpha)),
            ("beta", self.beta),
            ("lease", self.lease),
            ("renewal", self.renewal),
        ];
        if let Some((name, _)) = periods.iter().find(|(_, p)| *p > Some(MAX_PERIOD)) {
            return Err(ConfigError(format!("timing must satisfy {name} <= 1h")));
        }
        let timing = self.with_defaults();
        timing.validate().map_err(explain)?;
        Ok(timing)
    }

    fn with_defaults(&self) -> specs::Timing {
        let mut timing = specs::Timing::new(span(self.delta), span(self.epsilon));
        timing = timing.with_renewal(self.renewal.map_or(timing.renewal, span));
        timing.alpha = span(self.alpha);
        timing.beta = self.beta.map(span);
        timing.lease = self.lease.map_or(timing.lease, span);
        timing
    }
}

/// Every parameter, defaults included.
impl fmt::Display for Timing {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&describe(&self.with_defaults()))
    }
}

/// The protocol's complaint, with its numbers in real units.
pub(crate) fn explain(error: specs::ConfigError) -> ConfigError {
    ConfigError(match error {
        specs::ConfigError::Timing {
            inequality,
            left,
            right,
        } => {
            let (left, right) = (duration(left), duration(right));
            format!("timing must satisfy {inequality}, but {left:?} is not above {right:?}")
        }
        other => other.to_string(),
    })
}

/// The parameters as a configuration file would give them.
pub(crate) fn describe(timing: &specs::Timing) -> String {
    let beta = (timing.beta).map_or("off".to_owned(), |beta| format!("{:?}", duration(beta)));
    format!(
        "delta {:?}, epsilon {:?}, alpha {:?}, beta {beta}, lease {:?}, renewal {:?}",
        duration(timing.delta),
        duration(timing.epsilon),
        duration(timing.alpha),
        duration(timing.lease),
        duration(timing.renewal),
    )
}
