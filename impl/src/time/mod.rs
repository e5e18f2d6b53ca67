//! Time: a clock that the protocol can trust, and a way to be woken by it.

pub mod clock;
pub mod wakeup;
