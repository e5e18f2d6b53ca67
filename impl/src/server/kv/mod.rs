//! The key-value object that the server replicates: binary keys and values, with the meaning that
//! Redis gives to its string commands.
//!
//! Start with [`Read`] and [`Update`]. Every replica applies every update while it holds its write
//! lock, so an operation costs little more than its own size, and its [`Output`] shares the stored
//! bytes. Work in proportion to the whole store, such as matching keys against a pattern, is left to
//! whoever receives the output.
//!
//! | Files | Hold |
//! |---|---|
//! | `operation`, `operands`, `deadline`, `output` | what is asked and answered |
//! | `queries`, `scan`, `execute`, `writes`, `expiry`, `float` | what it means |
//! | `footprint`, `forecast`, `budget` | what it may change and cost |
//! | `store`, `keys`, `entry`, `timers`, `scripts`, `events` | the state |
//! | `journal`, `savepoint`, `trial` | taking changes back |
//! | `format`, `hash` | what is fixed for ever |

mod budget;
mod deadline;
mod disposal;
mod entry;
mod events;
mod execute;
mod expiry;
mod float;
mod footprint;
mod forecast;
mod format;
mod hash;
mod journal;
mod keys;
mod operands;
mod operation;
mod output;
mod queries;
mod savepoint;
mod scan;
mod scripts;
mod store;
#[cfg(test)]
mod tests;
mod timers;
mod trial;
mod value;
mod writes;

pub use deadline::{Deadline, When};
pub use entry::Entry;
pub use events::{Event, EventFlags};
pub use footprint::Footprint;
pub use operands::{Condition, Lifetime, OnlyIf, Script, Source, TimedSet, Transfer, Watch};
pub use operation::{Command, Query, Read, Update};
pub use output::{Figures, KeySet, Output, Refusal};
pub use scripts::{Sha, sha_of};
pub use store::Store;
pub use trial::Trial;
pub use value::Value;
pub(crate) use writes::parse_integer;

// Replicas must agree on which updates are refused, so these limits are part of the stored format.

/// The longest key that can be stored.
pub const MAX_KEY_BYTES: usize = 64 << 10;
/// The longest value that can be stored.
pub const MAX_VALUE_BYTES: usize = 4 << 20;
/// The most that one operation returns, all the commands of a transaction together.
pub const MAX_OUTPUT_BYTES: usize = 64 << 20;
/// The most that one operation copies between keys, or fills with zeros.
pub const MAX_COPIED_BYTES: usize = 256 << 20;
