//! A linearizability checker that explains its verdicts.
//!
//! Describe the object with a [`Model`], record what clients saw as [`Operation`]s, and call
//! [`check`], or [`check_with`] for limits and threads. A [`Report`] turns the [`Verdict`] into
//! text or a timeline, and [`write_history`] saves the history. To check a file against a
//! built-in model, as the `lincheck` command does, start from [`History`].
//!
//! ```
//! use leasehold_lincheck::{ClientId, Model, Operation, Report, Time, check};
//!
//! #[derive(Debug, PartialEq, Eq, Hash)]
//! enum Call {
//!     Read,
//!     Write(u8),
//! }
//!
//! struct Register;
//!
//! impl Model for Register {
//!     type State = u8;
//!     type Input = Call;
//!     type Output = u8;
//!
//!     fn init(&self) -> u8 {
//!         0
//!     }
//!
//!     fn step(&self, state: &u8, call: &Call, output: Option<&u8>) -> impl IntoIterator<Item = u8> {
//!         match call {
//!             Call::Read => output.is_none_or(|seen| seen == state).then_some(*state),
//!             Call::Write(value) => Some(*value),
//!         }
//!     }
//!
//!     fn is_read_only(&self, call: &Call, _: Option<&u8>) -> bool {
//!         *call == Call::Read
//!     }
//!
//!     fn is_overwrite(&self, call: &Call, _: Option<&u8>) -> bool {
//!         matches!(call, Call::Write(_))
//!     }
//! }
//!
//! // The write timed out. It may have happened, but it cannot happen and then be undone.
//! let history = [
//!     Operation::unknown(ClientId(0), Time(0), Call::Write(1)),
//!     Operation::returned(ClientId(1), Time(1), Call::Read, Time(2), 1),
//!     Operation::returned(ClientId(2), Time(3), Call::Read, Time(4), 0),
//! ];
//! assert!(check(&Register, &history[..2]).is_linearizable());
//! let verdict = check(&Register, &history);
//! assert!(!verdict.is_linearizable());
//! println!("{}", Report::new(&history, &verdict));
//! ```

mod builtin;
mod history;
mod model;
mod operation;
mod options;
mod report;
mod search;
mod value;
mod verdict;
mod verify;

pub use builtin::{BuiltinModel, Interpretation, UpdateResults};
pub use history::{Dialect, History, ParseError, Record, write_history};
pub use model::Model;
pub use operation::{Annotation, ClientId, Operation, Outcome, Time};
pub use options::Options;
pub use report::{Checked, Report};
pub use search::{check, check_with};
pub use value::Value;
pub use verdict::{Limit, Verdict, Violation};
pub use verify::verify;
