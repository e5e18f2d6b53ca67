//! The `leasehold` command, run as an operator runs it: real processes, files and signals.
#![cfg(feature = "server")]

mod backups;
mod certificates;
mod clocks;
mod completions;
mod configuration;
mod dev;
mod durability;
mod expiry;
mod hung_disk;
mod libraries;
mod lifecycle;
mod metrics;
mod names;
mod old_copies;
mod plan;
mod proxy;
mod quota;
mod recovery;
mod reload;
mod security;
mod status;
mod strangers;
mod support;
mod torn_logs;
mod twins;
mod versions;
