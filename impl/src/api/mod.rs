//! What an embedder sees. The crate's root exports it.

pub mod backup;
pub mod config;
pub mod error;
#[cfg(feature = "server")]
pub mod fault_hooks;
pub mod node;
pub mod rebase;
pub mod status;
#[cfg(feature = "testing")]
pub mod testing;
pub mod timing;
