//! Lua scripts. The leader runs each once, on its scratch copy of the store, and the log holds only
//! the writes and the reply. So nothing here need be deterministic, or is part of the stored format.
//!
//! | File | Holds |
//! |---|---|
//! | `resolve` | turning an update's scripts into their results |
//! | `budget` | the limits of a script and of a batch |
//! | `interpreter`, `header` | compiling and running one script |
//! | `sandbox.lua`, `library` | all that a script can reach |
//! | `effects` | its commands |
//! | `reply` | its result |

mod budget;
mod effects;
mod header;
mod interpreter;
mod library;
mod number;
mod reply;
mod resolve;

pub use budget::{SOURCE_BYTES, begin_batch};
pub use effects::{Answer, Effects};
pub use number::hex;
pub use resolve::{needs_resolving, resolve};
