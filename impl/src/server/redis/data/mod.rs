//! The commands that reach the store: from their arguments, already counted, to its operations.

mod expiry;
mod keys;
mod parsing;
mod strings;
mod table;

pub use parsing::{Invalid, Parsed, is};
pub use table::{COMMANDS, NO_KEYS, Parse};
