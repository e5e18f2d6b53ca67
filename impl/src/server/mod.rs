//! The server: a key-value object, a Redis front end for it, and the `leasehold` command.
//!
//! It uses the library only as an embedder could. `tests/server_as_embedder.rs` holds it to that.

pub mod cli;
pub mod kv;
mod object;
pub mod redis;
mod script;
