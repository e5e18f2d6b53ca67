//! How a read is answered on its caller's thread, without entering the protocol's queue.

pub mod locks;
pub mod published_state;
