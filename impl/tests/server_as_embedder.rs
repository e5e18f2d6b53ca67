//! Compiles the server outside the library, where only what the library exports is in reach.
//!
//! To compile is to pass. Nothing is called, so no code is generated.

#![allow(dead_code, unused_imports, reason = "nothing is called")]

use leasehold::*;

/// Hides the library's module of this name, which tests turn on and embedders do not.
mod internals {}

#[path = "../src/server/mod.rs"]
mod server;

fn main() {}
