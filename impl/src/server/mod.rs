//! The server: a key-value object, a Redis front end for it, and the `leasehold` command.

pub mod cli;
pub mod kv;
pub mod redis;
