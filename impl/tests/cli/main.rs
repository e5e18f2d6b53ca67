//! The `leasehold` command, run as an operator runs it: real processes, files and signals.
#![cfg(feature = "server")]

mod completions;
mod configuration;
mod dev;
mod durability;
mod lifecycle;
mod metrics;
mod names;
mod plan;
mod proxy;
mod recovery;
mod security;
mod status;
mod support;
