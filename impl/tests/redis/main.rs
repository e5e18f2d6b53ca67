//! The Redis front end, tested over loopback against nodes in this process.

mod client;
mod cluster;
mod commands;
mod conversations;
mod differential;
mod limits;
mod memory;
mod messages;
mod outages;
mod parser;
mod pipelines;
mod real_clients;
mod reports;
mod script_cases;
mod scripts;
mod scripts_differential;
mod scripts_hostile;
mod security;
mod subscribers;
#[path = "../runtime/switchboard.rs"]
mod switchboard;
mod watches;
