//! What is checked and counted during a run.

pub mod audit;
pub mod branch;
pub mod history;
pub mod refinement;
pub mod signs;
pub mod standing;
pub mod subscriber;

use leasehold_specs::invariants::Violation;
use std::fmt;

/// Why a run failed.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Failure {
    /// A property of `specs`, or one of the simulator's own.
    pub property: &'static str,
    pub detail: String,
}

impl Failure {
    pub fn new(property: &'static str, detail: impl fmt::Display) -> Self {
        let detail = detail.to_string();
        Self { property, detail }
    }
}

impl From<Violation> for Failure {
    fn from(violation: Violation) -> Self {
        Self::new(violation.property.name(), violation.detail)
    }
}

impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}", self.property, self.detail)
    }
}
