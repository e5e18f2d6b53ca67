//! Why a command failed, and whether running it again could help.

use crate::{StartError, StopError, StorageError};
use std::fmt::Display;
use std::process::ExitCode;

#[derive(Debug, thiserror::Error)]
pub enum Failure {
    /// The arguments or the configuration are wrong, so a supervisor need not retry.
    #[error("{0}")]
    Usage(String),
    /// The disk, the network or the system failed.
    #[error("{0}")]
    Runtime(String),
    /// The command has already said why, in its own format.
    #[error("see above")]
    Reported(ExitCode),
}

impl Failure {
    pub fn usage(problem: impl Display) -> Self {
        Self::Usage(problem.to_string())
    }

    /// For `map_err`: says what could not be done, and then why.
    pub fn cannot<E: Display>(action: impl Display) -> impl FnOnce(E) -> Self {
        move |cause| Self::Runtime(format!("cannot {action}: {cause}"))
    }

    pub fn exit_code(&self) -> ExitCode {
        match self {
            Self::Runtime(_) => ExitCode::FAILURE,
            Self::Usage(_) => ExitCode::from(2),
            Self::Reported(code) => *code,
        }
    }
}

impl From<StartError> for Failure {
    fn from(error: StartError) -> Self {
        match error {
            StartError::Config(error) => Self::usage(error),
            other => Self::Runtime(other.to_string()),
        }
    }
}

impl From<StopError> for Failure {
    fn from(error: StopError) -> Self {
        Self::Runtime(error.to_string())
    }
}

impl From<StorageError> for Failure {
    fn from(error: StorageError) -> Self {
        Self::Runtime(error.to_string())
    }
}
