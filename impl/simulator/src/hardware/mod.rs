//! What stands in for the machines. None of it knows the protocol.

pub mod clock;
pub mod disk;
pub mod network;
