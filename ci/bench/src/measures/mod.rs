//! One module for each thing measured.

pub mod baseline;
pub mod cache;
pub mod coordination;
pub mod distant;
pub mod embedded;
pub mod failover;
pub mod latency;
pub mod memory;
pub mod scale;
pub mod throughput;
pub mod tradeoff;
