//! Where slips come from.

pub mod listed;
pub mod mechanical;
pub mod parts;
pub mod written;
