//! The key-value object that the server replicates: binary keys and values, with the meaning that
//! Redis gives to its string commands.
//!
//! Start with [`Read`] and [`Update`]. Every replica applies every update while it holds its write
//! lock, so an operation costs little more than its own size, and its [`Output`] shares the stored
//! bytes. Work in proportion to the whole store, such as matching keys against a pattern, is left to
//! whoever receives the output.

mod disposal;
mod entry;
mod events;
mod execute;
mod footprint;
mod hash;
mod operation;
mod output;
mod scan;
mod scripts;
mod store;
#[cfg(test)]
mod tests;
mod trial;

pub use entry::{Entry, Value};
pub use events::{Event, EventFlags};
pub(crate) use execute::parse_integer;
pub use footprint::Footprint;
pub use operation::{Command, Condition, Query, Read, Script, Source, Update, Watch};
pub use output::{Figures, KeySet, Output, Refusal};
pub use scripts::{Sha, sha_of};
pub use store::Store;
pub use trial::Trial;

// Replicas must agree on which updates are refused, so these limits are part of the stored format.

/// The longest key that can be stored.
pub const MAX_KEY_BYTES: usize = 64 << 10;
/// The longest value that can be stored.
pub const MAX_VALUE_BYTES: usize = 4 << 20;
/// The most that one operation returns, all the commands of a transaction together.
pub const MAX_OUTPUT_BYTES: usize = 64 << 20;
